"""Track which sources may be on, and switch them off."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

from drivers.errors import ReplayError
from drivers.roles import Clock
from ivlab.bench.safety import signals
from ivlab.errors import BenchError, UnsafeBenchError

ELECTRICAL = ("smu", "load", "source", "lcr")  # those that a route connects to the cell
# These stay on between runs, and while relays move. A plug-in's own role counts as electrical.
CONDITIONS = ("light", "shutter", "stage")
_ATTEMPTS = 3
_FIRST_PAUSE, _LONGEST_PAUSE = 0.25, 1.0


def is_source(role: str, driver: object) -> bool:
    """Tell whether a driver must be switched off. Pixel relays open later, and are no source."""
    return role != "switch" and hasattr(driver, "switch_off")


def is_live(source: Any) -> bool | None:
    """Ask a source whether it is on. A plug-in's driver need not be able to tell."""
    return source.is_live() if hasattr(source, "is_live") else None


class Interlock:
    """Tracks every source from just before it is driven until it is confirmed off."""

    def __init__(self, clock: Clock, timeout: float, announce: Callable[[str], None]) -> None:
        self.sources: dict[str, Any] = {}
        self.timeout = timeout
        # Puts a source back into ``sources`` if the right instrument answers for it again.
        self.identify_again: Callable[[str], None] = lambda role: None
        self.live: frozenset[str] = frozenset()  # replaced whole, as other threads read it
        self._clock, self._announce = clock, announce
        self._by_hand: dict[str, Callable[[], None]] = {}
        self._failing_since: dict[str, float] = {}

    def arm(self, role: str) -> None:
        self.live |= {role}

    def arm_by_hand(self, role: str, alert: Callable[[], None]) -> None:
        """Note a source that only the operator can switch off."""
        self._by_hand[role] = alert
        self.arm(role)

    def disarm(self, role: str) -> None:
        self._by_hand.pop(role, None)
        self._failing_since.pop(role, None)
        self.live -= {role}

    def switch_off_electrical(self, but: str = "", *, patient: bool = True) -> None:
        self.switch_off(sorted(self.live - {*CONDITIONS, but}), patient=patient)

    def switch_off(
        self, roles: Iterable[str] | None = None, *, also_idle: bool = False, patient: bool = True
    ) -> None:
        """Switch off those of these roles that may be on, then confirm it.

        ``also_idle`` includes those that were last seen off. ``patient`` keeps trying until a
        source has failed for ``timeout`` seconds. Raises UnsafeBenchError, after trying them all,
        if one that may be on could not be confirmed off.
        """
        with signals.shielded():
            known = dict.fromkeys([*self.sources, *self.live] if roles is None else roles)
            unsafe = self._try([role for role in known if also_idle or role in self.live])
            if unsafe and patient:
                unsafe = self._keep_trying(unsafe)
        if unsafe:
            named = "; ".join(f"the {role} ({problem})" for role, problem in unsafe.items())
            raise UnsafeBenchError(
                f"NOT CONFIRMED SAFE: {named}. It may still be acting on the cell. "
                "Switch it off at its front panel now."
            )

    def _keep_trying(self, unsafe: dict[str, str]) -> dict[str, str]:
        deadline = max(self._failing_since[role] for role in unsafe) + self.timeout
        if (left := deadline - self._clock.now()) <= 0:
            return unsafe
        interrupted = signals.from_now_on()
        self._announce(
            f"The {' and the '.join(unsafe)} may still be on. Check the cable, or switch it off "
            f"at its panel. ivlab keeps trying for {left:.0f} s."
        )
        pause = _FIRST_PAUSE
        while unsafe and self._clock.now() < deadline and not interrupted():
            self._clock.sleep(pause)
            pause = min(1.2 * pause, _LONGEST_PAUSE)
            for role in unsafe.keys() - self.sources.keys():
                with suppress(Exception):  # it stays unsafe
                    self.identify_again(role)
            unsafe = self._try(list(unsafe))
        if not unsafe:
            self._announce("Contact is back, and it is confirmed off.")
        return unsafe

    def _try(self, wanted: list[str]) -> dict[str, str]:
        """Make one attempt. Return what is wrong with each source that may still be on."""
        began = self._clock.now()
        # A dead instrument's time-outs must not delay those that are live and listening.
        on_bus = sorted(
            (role for role in wanted if role in self.sources),
            key=lambda role: (
                role not in self.live,
                not self.sources[role].responsive,
                getattr(self.sources[role], "must_ask_to_switch_off", False),
                role in CONDITIONS,
            ),
        )
        for role in on_bus:
            self._send_off(role)
        for role in set(wanted) & set(self._by_hand):
            self._by_hand[role]()
            self.disarm(role)
        problems = self._confirm_all(on_bus)
        unsafe = {
            role: problems.get(role, "another instrument answers in its place")
            for role in wanted
            if role in self.live
        }
        for role in unsafe:
            self._failing_since.setdefault(role, began)
        return unsafe

    def _send_off(self, role: str) -> str:
        try:
            self.sources[role].switch_off()
        except Exception as error:  # whatever went wrong, the other sources come next
            return str(error)
        return ""

    def _confirm_all(self, roles: list[str]) -> dict[str, str]:
        """Ask in rounds, so that the retries of one do not hold up the next."""
        problems, asked = {}, roles
        for _ in range(_ATTEMPTS):
            for role in asked:
                # On a bus that has gone silent, each idle source would cost its own time-out.
                if role in self.live or all(self.sources[each].responsive for each in roles):
                    problems[role] = self._confirm(role)
            # One that is silent has had two tries already, and the operator must hear of it soon.
            asked = [role for role in asked if role in self.live and self.sources[role].responsive]
        return problems

    def _confirm(self, role: str) -> str:
        """Disarm a source that is off. Otherwise tell it again, and return what is wrong."""
        try:
            live = is_live(self.sources[role])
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
