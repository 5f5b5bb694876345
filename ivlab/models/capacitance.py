"""Depletion capacitance of an abrupt one-sided junction: ``1/C² = 2 (Vbi − V) / (q ε A² N)``."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from ivlab.curves import FloatArray
from ivlab.models.constants import ELEMENTARY_CHARGE, VACUUM_PERMITTIVITY

_M_PER_CM = 1e-2


def junction_capacitance(parameters: Mapping[str, float], voltage: ArrayLike) -> FloatArray:
    """Return the depletion capacitance at each junction voltage; NaN from Vbi upward. [F]

    ``parameters`` are those of a C-V result. ``built_in_voltage`` is per cell.
    """
    barrier = parameters["built_in_voltage"] * parameters.get("cells_in_series", 1)
    remaining = 1 - np.asarray(voltage, dtype=float) / barrier
    return parameters["capacitance_zero_bias"] / np.sqrt(np.where(remaining > 0, remaining, np.nan))


def depletion_width(
    capacitance: ArrayLike, area_cm2: float, relative_permittivity: float
) -> FloatArray:
    """Return the width of the depleted layer, ``ε A / C``. [m]

    Not valid in forward bias, where diffusion capacitance dominates.
    """
    area = area_cm2 * _M_PER_CM**2
    return relative_permittivity * VACUUM_PERMITTIVITY * area / np.asarray(capacitance, dtype=float)


def doping_from_slope(
    slope: ArrayLike, area_cm2: float, relative_permittivity: float
) -> FloatArray:
    """Return the doping at the edge of the depleted layer from d(1/C²)/dV in 1/(F² V). [cm⁻³]"""
    area = area_cm2 * _M_PER_CM**2
    constant = ELEMENTARY_CHARGE * relative_permittivity * VACUUM_PERMITTIVITY * area**2 / 2
    return -(_M_PER_CM**3) / (constant * np.asarray(slope, dtype=float))
