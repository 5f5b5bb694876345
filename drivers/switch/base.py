"""The base class of relay boards: break before make, wait, and read back."""

import math
from collections.abc import Collection

from drivers.bus.base import Driver
from drivers.bus.link import Link

SETTLING_SECONDS = 0.02  # longer than a small relay takes to move and to stop bouncing


class SwitchDriver(Driver):
    """Until ``use_relays`` says otherwise, all relays are in use."""

    reports_state = True
    max_current = math.inf  # A; the rating of its relays, where that is known

    def __init__(self, link: Link, relays: Collection[int]) -> None:
        super().__init__(link)
        self.relays = tuple(relays)
        self._in_use = self.relays

    def use_relays(self, relays: Collection[int]) -> None:
        self._in_use = self._checked(relays, self.relays)

    def _checked(self, relays: Collection[int], allowed: Collection[int]) -> tuple[int, ...]:
        if not isinstance(relays, Collection):
            raise self.refusal("the relays must be given as a list of numbers.")
        for relay in relays:
            self.require_index("a relay", relay, self.relays[0], self.relays[-1])
            self.require_choice("a relay", relay, allowed)
        return tuple(sorted(set(relays)))


class RelayBoard(SwitchDriver):
    """A board whose relays are switched one by one. A closed relay is an energised one."""

    def close_only(self, relays: Collection[int]) -> None:
        chosen = self._checked(relays, self._in_use)
        others = [relay for relay in self._in_use if relay not in chosen]
        self.move(others, closed=False)
        self.move(chosen, closed=True)
        self.record(closed_relays=" ".join(map(str, chosen)), read_back=self.reports_state)

    def move(self, relays: Collection[int], *, closed: bool) -> None:
        """Switch relays, wait for them, and raise if one is seen not to have moved."""
        if not relays:
            return
        for relay in relays:
            self.send(self.command_for(relay, closed))
        self.clock.sleep(SETTLING_SECONDS)
        found = self.closed_among(relays)
        stuck = [] if found is None else [each for each in relays if (each in found) != closed]
        if stuck:
            raise self.failure(f"relay {stuck[0]} did not {'close' if closed else 'open'}.")

    def switch_off(self) -> None:
        self.link.force([self.command_for(relay, False) for relay in self._in_use])

    def is_live(self) -> bool | None:
        found = self.closed_among(self._in_use)
        return None if found is None else bool(found)

    def command_for(self, relay: int, closed: bool) -> str:
        raise NotImplementedError

    def send(self, command: str) -> None:
        raise NotImplementedError

    def closed_among(self, relays: Collection[int]) -> set[int] | None:
        """Ask which of these relays are closed; None if the board cannot tell."""
        raise NotImplementedError
