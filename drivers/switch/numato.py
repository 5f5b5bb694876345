"""Driver for Numato USB relay boards, after the maker's sample code."""

import re
import string
from collections.abc import Collection

from drivers.bus.link import Link
from drivers.bus.prompted import ask_prompted, prompted_wire, require_no_text
from drivers.switch.base import RelayBoard

_INDICES = string.digits + string.ascii_uppercase  # letters go on past F


class Numato(RelayBoard):
    """``relays`` is how many the board has. They are counted from 0."""

    title = "Numato relay board"
    evidence = "The commands are from the maker's sample code, and the replies from public drivers."
    wire = prompted_wire("ver", 19200)

    def __init__(self, link: Link, *, relays: int = 8) -> None:
        super().__init__(link, ())
        self.require_index("relays", relays, 1, 32)
        self.relays = self._in_use = tuple(range(relays))

    @classmethod
    def recognises(cls, identity: str) -> bool:
        return bool(re.fullmatch(r"ver[\r\n]+\w{8}[\r\n]+>", identity))

    def read_identity(self) -> str:
        self.closed_among([0])
        firmware, label = (ask_prompted(self.link, each, _parse_text) for each in ("ver", "id get"))
        return f"Numato relay board {label}, firmware {firmware}"

    def command_for(self, relay: int, closed: bool) -> str:
        return f"relay {'on' if closed else 'off'} {_INDICES[relay]}"

    def send(self, command: str) -> None:
        ask_prompted(self.link, command, require_no_text)

    def closed_among(self, relays: Collection[int]) -> set[int]:
        return {
            relay
            for relay in relays
            if ask_prompted(self.link, f"relay read {_INDICES[relay]}", _parse_state)
        }


def _parse_state(reply: str) -> bool:
    if reply not in ("on", "off"):
        raise ValueError("expected on or off; the board may have fewer relays")
    return reply == "on"


def _parse_text(reply: str) -> str:
    if not (reply.isascii() and reply.isprintable()):
        raise ValueError("expected one line of text")
    return reply
