"""Find how long a cell needs to settle after a step of voltage."""

from collections.abc import Callable

from drivers.roles import SourceReading
from ivlab.bench.clock import BenchClock

QUICK_DELAY = 1e-3  # enough for the source-meter and a cell of a few microfarads
SLOW_DELAY = 0.1  # for a cell that no usable delay would settle
_DELAYS = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5)
_FIRST_LOOK, _LAST_LOOK = 0.1, 0.8  # in less than the first, slow ions hardly show
_AT_ONCE, _IN_THE_END = 1e-3, 3e-3  # the second allows for a lamp's flicker


def settling_delay(
    read: Callable[[], SourceReading], clock: BenchClock, scale: float, noise: float
) -> float | None:
    """Watch the current after a step. Return a delay, or None if the cell does not settle.

    Changes are judged against the current itself, or against ``scale`` if that is larger. Delays
    come from a short list, so that similar cells are swept alike.
    """
    began, first = clock.now(), read()
    scale = max(scale, abs(first.current))
    currents = {QUICK_DELAY: first.current}
    for delay in (*_DELAYS, _LAST_LOOK):
        if delay < clock.now() - began and delay != _LAST_LOOK:
            continue
        clock.sleep(began + delay - clock.now())
        currents[delay] = read().current
        is_still = max(currents.values()) - min(currents.values()) < _AT_ONCE * scale + noise
        if is_still and delay >= _FIRST_LOOK:
            return QUICK_DELAY
    final, settled = currents.pop(_LAST_LOOK), None
    for delay, current in reversed(currents.items()):
        if abs(current - final) > _IN_THE_END * scale + noise:
            break
        settled = delay
    return settled
