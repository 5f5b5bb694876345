"""Driver for a shutter on one relay of a USB relay board, which may also switch the pixels."""

from collections.abc import Mapping
from typing import Any

from drivers.bus.link import Link
from drivers.bus.settings import Wire
from drivers.shutter.base import TRAVEL_SECONDS, ShutterDriver
from drivers.switch.base import RelayBoard
from drivers.switch.lcus import Lcus
from drivers.switch.numato import Numato


class RelayShutter(ShutterDriver):
    """``relay`` is the board's own number: from 0 on a Numato board, and from 1 on an LCUS."""

    title = "Shutter on a relay"
    evidence = (
        "The commands are those of the Numato or the LCUS driver. A Numato board reports its "
        "relay, but not the blade; an LCUS board reports nothing."
    )
    wire = Numato.wire

    def __init__(
        self,
        link: Link,
        *,
        board: str = "numato",
        relay: int = 1,
        open_when: str = "on",
        travel_seconds: float = TRAVEL_SECONDS,
    ) -> None:
        super().__init__(link, travel_seconds=travel_seconds)
        self.require_choice("board", board, ("numato", "lcus"))
        self.require_choice("open_when", open_when, ("on", "off"))
        self._board: RelayBoard = (
            Numato(link, relays=32) if board == "numato" else Lcus(link, relays=16)
        )
        self._board.use_relays([relay])
        self._relay = relay
        self._on_opens = open_when == "on"
        self.reports_state = self._board.reports_state
        self.record(board=board, relay=relay, open_when=open_when)

    @classmethod
    def wire_for(cls, options: Mapping[str, Any]) -> Wire:
        return Lcus.wire if options.get("board") == "lcus" else Numato.wire

    def read_identity(self) -> str:
        return f"Shutter on relay {self._relay} of the {self._board.identify()}"

    def switch_off(self) -> None:
        # Without read-back, a second frame is the only guard against a lost one.
        command = self._board.command_for(self._relay, not self._on_opens)
        self.link.force([command] * (1 if self.reports_state else 2))

    def _move(self, is_open: bool) -> None:
        self._board.send(self._board.command_for(self._relay, is_open == self._on_opens))

    def _reads_open(self) -> bool | None:
        is_on = self._board.is_live()
        return None if is_on is None else is_on == self._on_opens
