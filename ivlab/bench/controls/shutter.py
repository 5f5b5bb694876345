"""Open and close the shutter, through its driver or by asking the operator."""

from drivers.roles import Shutter
from ivlab.bench.controls.operator import Operator
from ivlab.bench.safety.interlock import Interlock

_SHUTTER = {
    True: ("Open the shutter.", "SHUTTER OPEN"),
    False: ("Close the shutter.", "SHUTTER CLOSED"),
}
_COVER = {True: ("Uncover the cell.", ""), False: ("Cover the cell.", "SUNS 0")}


class DrivenShutter:
    """A shutter that has a driver. It counts as a live source while it is open."""

    by_hand = False

    def __init__(self, shutter: Shutter, interlock: Interlock) -> None:
        self._shutter, self._interlock = shutter, interlock

    def set_open(self, is_open: bool) -> None:
        if is_open and "shutter" not in self._interlock.live:
            self._shutter.is_live()  # one that does not answer is not noted as open
            self._interlock.arm("shutter")
        self._shutter.set_open(is_open)
        if not is_open:
            self._interlock.disarm("shutter")

    def has_closed(self) -> bool:
        """Ask whether a shutter that should be open is closed, as it is after a power cut."""
        return self._shutter.is_live() is False


class ManualShutter:
    """A shutter that the operator moves, and is asked to move only when it must.

    With ``is_cover`` there is no shutter: the cell is lit until the operator covers it.
    """

    by_hand = True

    def __init__(self, operator: Operator, interlock: Interlock, *, is_cover: bool = False) -> None:
        self._operator, self._interlock, self._is_cover = operator, interlock, is_cover
        self._confirmed: bool | None = True if is_cover else None

    def set_open(self, is_open: bool) -> None:
        if is_open == self._confirmed:
            return
        self._confirmed = None
        if is_open and not self._is_cover:
            self._interlock.arm_by_hand("shutter", self._remind)
        self._operator.request(*(_COVER if self._is_cover else _SHUTTER)[is_open])
        self._confirmed = is_open
        if not is_open:
            self._interlock.disarm("shutter")

    def has_closed(self) -> bool:
        return False

    def _remind(self) -> None:
        self._confirmed = None
        self._operator.alert(*_SHUTTER[False])
