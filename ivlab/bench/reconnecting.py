"""Wait for lost instruments, check that they are the same ones, and bring the bench back."""

import math
from collections.abc import Callable
from contextlib import suppress

from drivers.errors import DriverError
from ivlab.bench.failures import ExplainedError, is_outage, outage_error
from ivlab.bench.hardware import BenchHardware
from ivlab.bench.safety.interlock import CONDITIONS
from ivlab.errors import BenchError

_FIRST_PAUSE, _LONGEST_PAUSE = 0.25, 5.0


def reconnect(
    hardware: BenchHardware,
    within: float | None = None,
    say: Callable[[str], object] | None = None,
    restore: Callable[[], None] = lambda: None,
) -> float:
    """Wait until the instruments in use answer, and return the seconds that this took.

    The electrical sources end off. The light is left alone until then, because a source that holds
    a lit cell near its maximum power would drive that cell in the dark.
    """
    clock, instruments = hardware.clock, hardware.instruments
    patience = min(hardware.config.safety.reconnect_timeout, math.inf if within is None else within)
    began, pause = clock.now(), _FIRST_PAUSE
    needed = (instruments.used | hardware.interlock.live) & instruments.identities.keys()
    while True:
        instruments.doubted |= instruments.identities.keys()
        try:
            check_and_switch_off(hardware, needed)
            restore()
            return clock.now() - began
        except (DriverError, BenchError) as error:
            if not is_outage(error):
                raise
            if (waited := clock.now() - began) >= patience:
                details = f"ivlab tried to reconnect for {waited:.0f} s, and gave up. {error}"
                raise ExplainedError(details, outage_error(error).summary) from None
        if say:
            say(f"Reconnecting, for {waited:.0f} s so far")
        clock.sleep(pause)
        pause = min(1.5 * pause, _LONGEST_PAUSE)


def reconnect_idle(hardware: BenchHardware) -> None:
    """Make one attempt on every instrument, also the absent ones, and leave the bench safe."""
    instruments = hardware.instruments
    check_and_switch_off(hardware, set(instruments.identities))
    for role in instruments.absent:
        with suppress(ExplainedError):  # it is still silent
            instruments.admit(role)
    hardware.make_safe()


def check_and_switch_off(hardware: BenchHardware, roles: set[str]) -> None:
    """Make one attempt. Each electrical source goes off as soon as it is back."""
    interlock, failures = hardware.interlock, []
    for role in sorted(roles, key=lambda role: (role not in interlock.live, role in CONDITIONS)):
        drives = role in interlock.live and role not in CONDITIONS
        try:
            hardware.instruments.check_again(role)
        except DriverError as error:
            failures.append(error)
            if drives and role in interlock.sources:  # it may hear, although it does not answer
                with suppress(DriverError):
                    interlock.sources[role].switch_off()
        else:
            if drives:
                interlock.switch_off([role], patient=False)
        hardware.clock.check_stop()
    if failures:
        raise failures[0]
