"""Raise a lit cell's voltage in steps that never pass Voc, without knowing where Voc is."""

import math
from collections.abc import Callable, Iterator

from drivers.roles import SourceReading

# A diode's current grows e-fold in n·kT/q a cell. That is never less than these.
_LEAST_E_FOLD, _LEAST_SHARE_OF_VOLTAGE = 0.02, 1 / 45
_MOST_E_FOLDS = 8.0
_SHARE_OF_DISTANCE = 0.35  # allows for a slope that is taken over the previous step
_FINEST_STEP = 0.01  # e-folds
_MOST_STEPS = 400


def climb(
    read: Callable[[float], SourceReading], level: float, top: float
) -> Iterator[tuple[float, SourceReading]]:
    """Yield levels and their readings, rising from ``level`` while the cell gives current.

    A diode that gives a current I with a slope g is at least a·ln(1 + I/(a·g)) below its Voc,
    where a is the e-fold voltage. Each step takes a part of that distance.
    """
    last: tuple[float, float] | None = None
    for _ in range(_MOST_STEPS):
        reading = read(level)
        yield level, reading
        current = -reading.current
        e_fold = max(_LEAST_E_FOLD, _LEAST_SHARE_OF_VOLTAGE * level)
        if level >= top or not current > 0:
            return
        if reading.flags:
            # At its current limit a source leaves the cell at a higher voltage than was set.
            level, last, e_folds = max(level, reading.voltage), None, 0.5
        elif last is None:
            last, e_folds = (level, current), 0.5
        else:
            slope = (last[1] - current) / (level - last[0])
            e_folds = math.log1p(current / (e_fold * slope)) if slope > 0 else math.inf
            last = level, current
        step = max(_SHARE_OF_DISTANCE * min(e_folds, _MOST_E_FOLDS), _FINEST_STEP) * e_fold
        level = min(round(level + step, 5), top)
