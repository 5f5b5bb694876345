"""The base class of shutters."""

from drivers.bus.base import Driver
from drivers.bus.link import Link

TRAVEL_SECONDS = 0.1


class ShutterDriver(Driver):
    """``travel_seconds`` is how long the blade takes to open or close."""

    reports_state = True

    def __init__(self, link: Link, *, travel_seconds: float = TRAVEL_SECONDS) -> None:
        super().__init__(link)
        self.require_range("travel_seconds", travel_seconds, 0, 60, "s")
        self._travel_seconds = travel_seconds

    def set_open(self, is_open: bool) -> None:
        self.require_choice("the shutter's state", is_open, (True, False))
        self._move(is_open)
        self.clock.sleep(self._travel_seconds)
        if self._reads_open() not in (is_open, None):
            raise self.failure(
                f"the shutter did not {'open' if is_open else 'close'}. "
                "Check its cable, its key or interlock, and that the blade is free."
            )
        self.record(open=is_open, travel_seconds=self._travel_seconds, read_back=self.reports_state)

    def is_live(self) -> bool | None:
        return self._reads_open()

    def _move(self, is_open: bool) -> None:
        raise NotImplementedError

    def _reads_open(self) -> bool | None:
        raise NotImplementedError
