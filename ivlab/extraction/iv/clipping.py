"""Find where an instrument's current limit has flattened the ends of a sweep."""

import numpy as np

from ivlab.curves import FloatArray

_FLAT = 2e-3  # of the range of current: how steady a reading at the limit is
_FLAT_PHOTOCURRENT = 2e-4  # stricter, because a good cell's own plateau is nearly as flat


def clipped_points(voltage: FloatArray, forward: FloatArray, *, lit: bool) -> tuple[int, int]:
    """Return how many points are clipped at the start and at the end.

    The voltages are distinct and rising, and forward current is positive.
    """
    if len(voltage) < 6:
        return 0, 0
    if lit:
        first = _cut_photocurrent(voltage, forward)
    elif -forward[0] > 0.5 * forward[-1]:
        first = _plateau(-voltage[::-1], -forward[::-1])
    else:
        first = 0
    return first, _plateau(voltage, forward)


def _plateau(voltage: FloatArray, current: FloatArray) -> int:
    """Count the last points that stay level although the curve came up to them steeply."""
    level, rise = current.item(-1), current.item(-1) - current.item(0)
    tolerance = _FLAT * rise
    if level - current.item(-2) > tolerance or rise <= 0 or level < -0.02 * rise:
        return 0
    count = int((np.abs(current[::-1] - level) > tolerance).argmax())
    if count < 2:
        return 0
    start = len(current) - count
    below = int(np.flatnonzero(current[:start] <= level - 0.1 * rise)[-1])
    slope = (level - current[below]) / (voltage[start] - voltage[below])
    # A plateau of two or three points is weak evidence, so it needs a sharper corner.
    end, least = (start, 0.3) if count > 3 else (start - 1, 0.6)
    arrival = (current[end] - current[start - 2]) / (voltage[end] - voltage[start - 2])
    if start >= 2 and arrival < least * slope:
        return 0  # it levels off gradually, as behind a blocking contact
    scatter = np.median(np.abs(np.diff(current[: len(current) // 3 + 1])))
    expected = slope * (voltage[-1] - voltage[start])
    # Two noisy points can be level by chance.
    return count if expected > 5 * tolerance and (count > 3 or expected > 6 * scatter) else 0


def _cut_photocurrent(voltage: FloatArray, current: FloatArray) -> int:
    """Count the first points, if they are level and end in a corner instead of a knee."""
    size = abs(current.item(0))
    if abs(current.item(1) - current.item(0)) > _FLAT_PHOTOCURRENT * size:
        return 0
    drop = current - current[0]
    count = int((np.abs(drop) > _FLAT_PHOTOCURRENT * size).argmax())
    if count < 3 or count + 3 > len(current):
        return 0
    first, second = np.diff(drop[count : count + 3])
    before, after = np.diff(voltage[count : count + 3])
    if first < 0.005 * size or first + second > 0.6 * size or not 0.8 < after / before < 1.25:
        return 0
    # An exponential knee, traced back from the next three points, would level off on the plateau.
    overshoot = first * first / (second - first) - drop[count] if second > first else size
    coarsely_read = len(np.unique(current[count : count + 6])) < min(6, len(current) - count)
    return count if overshoot > max(0.02 * size, first) and not coarsely_read else 0
