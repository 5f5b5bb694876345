"""Solve a circuit's equation at many points at once."""

from collections.abc import Callable

import numpy as np

from ivlab.curves import FloatArray

_MOST_STEPS = 200


def rising_root(
    function: Callable[[FloatArray], tuple[FloatArray, FloatArray]],
    start: FloatArray,
    low: FloatArray,
    high: FloatArray,
) -> FloatArray:
    """Find where a rising function of voltage is zero, by Newton's method within a bracket.

    A step that leaves the bracket, or is more than half of the one before last, halves it instead.
    """
    voltage = start
    last = before_last = np.full_like(start, np.inf)
    with np.errstate(all="ignore"):
        for _ in range(_MOST_STEPS):
            value, slope = function(voltage)
            low, high = np.where(value < 0, voltage, low), np.where(value > 0, voltage, high)
            step = -value / slope
            size, settled = np.abs(step), 1e-10 * (1 + np.abs(voltage))
            inside = (voltage + step >= low) & (voltage + step <= high)
            trusted = (inside & (2 * size <= before_last)) | (size <= settled)
            step = np.where(trusted, step, (low + high) / 2 - voltage)
            voltage, last, before_last = voltage + step, np.abs(step), last
            if not (last > settled).any():
                break
    return voltage
