"""Which signs turn a curve into ivlab's convention.

Both functions take points by rising voltage and return the factors for voltage and current.
"""

import numpy as np

from ivlab.curves import FloatArray


def light_signs(voltage: FloatArray, current: FloatArray) -> tuple[int, int]:
    """Find the signs for which the current falls with voltage, through the first quadrant."""
    low, high = voltage.item(0), voltage.item(-1)
    change = abs(current.item(0) - current.item(-1))
    wider_side = 1 if high >= -low else -1
    level = abs(current.item(0))
    if change < 0.1 * level and np.ptp(current) < 0.1 * level:
        return wider_side, _sign(current[0])  # only the flat part was swept
    # Stored charge can lift the knee of a fast sweep far above Isc, which would reverse the trend.
    crosses = current.item(0) * current.item(-1) < 0 and change > 0.3 * np.ptp(current)
    falling = _sign(current.item(0)) if crosses else -_trend(voltage, current)
    if low > 0 or high < 0:
        return wider_side, falling * wider_side
    at_zero = falling * (float(np.interp(0.0, voltage, current)) if low else current.item(0))
    side = _sign(at_zero)
    if abs(at_zero) < 0.1 * change and max(high, -low) > 4 * min(high, -low):
        # A mere offset is no reason to put most of the sweep in reverse bias. Little current is.
        wide, narrow = (falling * current[end] for end in (-1, 0)[::wider_side])
        side = wider_side if abs(wide - at_zero) > abs(narrow - at_zero) else side
    return side, falling * side


def dark_signs(voltage: FloatArray, current: FloatArray) -> tuple[int, int]:
    """Find the signs for which the current rises with voltage, most steeply in forward bias."""
    rising = _trend(voltage, current)
    side = -1 if _conducts_backwards(voltage, rising * current) else 1
    return side, rising * side


def _conducts_backwards(voltage: FloatArray, current: FloatArray) -> bool:
    low, high = voltage[0], voltage[-1]
    if -low < 0.1 * high:
        return False
    zero = min(high, 0.0)
    reach = min(-low, max(high, 0.0))
    at_zero, half, behind, ahead = np.interp(
        [zero, (low + zero) / 2, -reach, reach], voltage, current
    )
    if reach < -0.05 * low:
        return bool(half - current[0] > 2 * (at_zero - half))
    # Breakdown also conducts backwards, but only beyond where the forward current has taken off.
    steeper = (at_zero - current[0]) / -low > 2 * (current[-1] - at_zero) / high
    margin = 1e-3 * (at_zero - current[0]) if reach < -0.4 * low else 0.0
    return bool(steeper and at_zero - behind + margin > 0.7 * (ahead - at_zero))


def _trend(voltage: FloatArray, current: FloatArray) -> int:
    return _sign((voltage - np.add.reduce(voltage) / len(voltage)).dot(current))


def _sign(value: float) -> int:
    return -1 if value < 0 else 1
