"""The daily rise and fall of the power in an ageing record, which follows the room."""

import numpy as np

from ivlab.curves import FloatArray

_DAY = 86400.0  # s
_FEWEST_DAYS = 4
_FEWEST_A_DAY = 3
_SIGNIFICANT = 30.0  # fall in χ² for four parameters


def daily_cycle(time: FloatArray, power: FloatArray, trend: FloatArray) -> FloatArray | None:
    """Return the factor by which the time of day changes each reading, if it clearly does.

    Left in, the cycle would pose as a part of the burn-in and move the starting power.
    """
    days = float(np.ptp(time)) / _DAY
    if days < _FEWEST_DAYS or len(time) < _FEWEST_A_DAY * days:
        return None
    angle = 2 * np.pi * time / _DAY
    waves = np.column_stack([wave(k * angle) for k in (1, 2) for wave in (np.sin, np.cos)])
    waves -= waves.mean(axis=0)
    design, residuals = waves * trend[:, None], power - trend
    # Readings that crowd into a few days, as on a logarithmic scale, must not decide alone.
    weights = np.sqrt(np.minimum(np.gradient(time), _DAY / _FEWEST_A_DAY))
    design, residuals = design * weights[:, None], residuals * weights
    sizes = np.linalg.lstsq(design, residuals, rcond=1e-2)[0]
    explained, left = (float(np.sum(x**2)) for x in (design @ sizes, residuals - design @ sizes))
    readings = np.sum(weights**2) ** 2 / np.sum(weights**4)
    cycle = 1 + waves @ sizes
    return cycle if explained * readings > _SIGNIFICANT * left and cycle.min() > 0.5 else None
