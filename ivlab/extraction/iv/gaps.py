"""Find a stretch of a light curve with no current, as when a probe lifts or a shutter is late."""

import numpy as np
from numpy.typing import NDArray

from ivlab.curves import FloatArray

_SHORTEST = 3  # readings: the neighbours show a shorter gap, and it may be a crossing of zero
_LONGEST = 0.25  # of the points
_NO_CURRENT, _LEVEL = 0.03, 0.1  # of the current beside the gap


def gap_readings(current: FloatArray) -> NDArray[np.bool_]:
    """Return a mask of the runs near zero that begin or end with a jump from a level stretch."""
    found = np.zeros(len(current), dtype=bool)
    for order in (1, -1):
        values, marks = current[::order], found[::order]
        size = np.abs(values)
        for start in (np.flatnonzero(size[3:] < _NO_CURRENT * size[2:-1]) + 3).tolist():
            beside = values[start - 3 : start]
            flowing = np.append(size[start:] >= _NO_CURRENT * size[start - 1], True)
            length = int(flowing.argmax())
            if np.ptp(beside) < _LEVEL * size[start - 1]:
                marks[start : start + length] |= _SHORTEST <= length <= _LONGEST * len(current)
    return found
