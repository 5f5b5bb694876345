"""Driver for "LCUS" USB relay boards, which take frames of four bytes and acknowledge nothing."""

import re
from collections.abc import Collection

from drivers.bus.link import Link
from drivers.bus.settings import Wire
from drivers.switch.base import RelayBoard

_START = 0xA0
_ASK_STATE = "\xff"


class Lcus(RelayBoard):
    """``relays`` is how many the board has, counted from 1.

    Set ``read_back`` for a board that answers with a line such as ``CH1:OFF`` for each relay.
    """

    title = "LCUS relay board"
    evidence = (
        "No manual was seen: the frames are from public drivers. Many of these boards cannot "
        "report their state, so a lost frame or a stuck relay goes unnoticed."
    )
    wire = Wire(write_termination="", pause=0.05)

    def __init__(self, link: Link, *, relays: int = 8, read_back: bool = False) -> None:
        super().__init__(link, ())
        self.require_index("relays", relays, 1, 16)
        self.require_choice("read_back", read_back, (True, False))
        self.relays = self._in_use = tuple(range(1, relays + 1))
        self.reports_state = read_back
        self._only_closed: Collection[int] | None = None  # None: any of them may be closed

    def close_only(self, relays: Collection[int]) -> None:
        self._only_closed = None
        super().close_only(relays)
        self._only_closed = tuple(relays)

    def switch_off(self) -> None:
        # Each frame takes 50 ms, and Stop waits for them. A second call opens every relay.
        closed, self._only_closed = self._only_closed, None
        if closed:
            self.link.force([self.command_for(relay, False) for relay in closed] * 2)
        else:
            super().switch_off()

    def read_identity(self) -> str:
        if self.closed_among(()) is None:
            return "LCUS relay board (its port opens; the board itself cannot be recognised)"
        return "LCUS relay board (recognised by the form of its state)"

    def command_for(self, relay: int, closed: bool) -> str:
        frame = (_START, relay, int(closed))
        return bytes((*frame, sum(frame) & 0xFF)).decode("latin-1")

    def send(self, command: str) -> None:
        # Without read-back, a second frame is the only guard against a lost one.
        for _ in range(1 if self.reports_state else 2):
            self.clock.sleep(0)  # lets Stop in between frames
            self.link.tell(command)

    def closed_among(self, relays: Collection[int]) -> set[int] | None:
        if not self.reports_state:
            self.link.tell("")  # sends nothing, but fails if the port is gone
            return None
        closed = self.link.query(
            _ASK_STATE, self._parse_state, lines=len(self.relays), repeatable=True
        )
        return closed.intersection(relays)

    def _parse_state(self, reply: str) -> set[int]:
        found = re.findall(r"CH(\d+): ?(ON|OFF)", reply)
        if [int(relay) for relay, _ in found] != list(self.relays):
            raise ValueError(f"expected the state of {len(self.relays)} relays")
        return {int(relay) for relay, state in found if state == "ON"}
