"""The safe state: which sources may be on, and bringing them all down."""

from collections.abc import Callable, Iterable, Mapping

from drivers.errors import ReplayError
from drivers.roles import Source
from ivlab.bench.safety import signals
from ivlab.errors import BenchError, UnsafeBenchError

ELECTRICAL = ("smu", "load", "source", "lcr")
SOURCES = (*ELECTRICAL, "light")
_ATTEMPTS = 3


class Interlock:
    """Tracks every source from just before it is driven until it is confirmed off."""

    def __init__(self, sources: Mapping[str, Source]) -> None:
        self._sources = sources
        self._by_hand: dict[str, Callable[[], None]] = {}
        self.live: frozenset[str] = frozenset()  # replaced whole, as other threads read it

    def arm(self, role: str) -> None:
        self.live |= {role}

    def arm_by_hand(self, role: str, alert: Callable[[], None]) -> None:
        """Note a source that only the operator can switch off."""
        self._by_hand[role] = alert
        self.arm(role)

    def disarm(self, role: str) -> None:
        self._by_hand.pop(role, None)
        self.live -= {role}

    def switch_off(self, roles: Iterable[str] = SOURCES, *, also_idle: bool = False) -> None:
        """Switch off those of these roles that may be on, then confirm it.

        ``also_idle`` includes those that were last seen off. Raises UnsafeBenchError, after trying
        them all, if one that may be on could not be confirmed off.
        """
        with signals.shielded():
            wanted = [role for role in roles if also_idle or role in self.live]
            # A dead instrument's time-outs must not delay those that are live and listening.
            on_bus = sorted(
                (role for role in wanted if role in self._sources),
                key=lambda role: (role not in self.live, not self._sources[role].responsive),
            )
            for role in on_bus:
                self._send_off(role)
            for role in set(wanted) & set(self._by_hand):
                self._by_hand[role]()
                self.disarm(role)
            problems = self._confirm_all(on_bus)
        unsafe = [f"the {r} ({problem})" for r, problem in problems.items() if r in self.live]
        if unsafe:
            raise UnsafeBenchError(
                f"NOT CONFIRMED SAFE: {'; '.join(unsafe)}. It may still be driving the cell. "
                "Switch it off at its front panel now; `ivlab off` tries again."
            )

    def _send_off(self, role: str) -> str:
        try:
            self._sources[role].switch_off()
        except Exception as error:  # whatever went wrong, the other sources come next
            return str(error)
        return ""

    def _confirm_all(self, roles: list[str]) -> dict[str, str]:
        """Ask in rounds, so that the retries of one do not hold up the next."""
        problems, asked = {}, roles
        for _ in range(_ATTEMPTS):
            for role in asked:
                # On a bus that has gone silent, each idle source would cost its own time-out.
                if role in self.live or all(self._sources[each].responsive for each in roles):
                    problems[role] = self._confirm(role)
            # One that is silent has had two tries already, and the operator must hear of it soon.
            asked = [role for role in asked if role in self.live and self._sources[role].responsive]
        return problems

    def _confirm(self, role: str) -> str:
        """Disarm a source that is off. Otherwise tell it again, and return what is wrong."""
        try:
            live = self._sources[role].is_live()
        except ReplayError as error:
            was_live, self.live = self.live, frozenset()  # a recording drives no cell
            if was_live:
                raise BenchError(str(error)) from None
            return ""
        except Exception as error:
            self._send_off(role)
            return str(error)
        if live:
            self.arm(role)
            self._send_off(role)
            return "it reports that its output is still on"
        # One that cannot report its state is told twice, in case a message was lost.
        if live is None and (problem := self._send_off(role)):
            return problem
        self.disarm(role)
        return ""
