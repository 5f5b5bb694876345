"""The current through one diode, and the voltage across several in parallel."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import wrightomega

from ivlab.curves import FloatArray

_LARGEST_EXPONENT = 600.0  # keeps an unresisted diode's current and its slope finite
_MOST_NEWTON_STEPS = 100


class Diode(NamedTuple):
    """One diode behind its own resistance; ``slope`` is n·Ns·kT/q."""

    key: str
    saturation_current: float
    slope: float
    resistance: float = 0.0

    def forward(self, voltage: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the forward current and dI/dV at the voltage across diode and resistance."""
        _, saturation, slope, resistance = self
        if resistance:
            omega = self._omega(voltage, resistance)
            # Subtracting I0 loses digits near 0 V, where the inner voltage still has them.
            current = omega * (slope / resistance) - saturation
            inner = np.minimum((voltage - current * resistance) / slope, 1.0)
            near_zero = (omega < 1) & (inner < 1)
            current = np.where(near_zero, saturation * np.expm1(inner), current)
            return current, omega / (resistance * (1 + omega))
        current = saturation * np.expm1(np.minimum(voltage / slope, _LARGEST_EXPONENT))
        return current, (current + saturation) / slope

    def loaded_voltage(self, supply: FloatArray, conductance: float) -> FloatArray:
        """Return the voltage at which this branch and ``conductance`` share ``supply``."""
        _, saturation, slope, resistance = self
        if conductance == 0:
            forward = np.maximum(supply, 0.0)
            return slope * np.log1p(forward / saturation) + forward * resistance
        total = resistance + 1 / conductance
        omega = self._omega(supply / conductance, total)
        current = omega * (slope / total) - saturation
        # Each form is free of cancellation on its own side of omega = 1.
        conducting = slope * np.log(np.maximum(omega, 1.0) * (slope / total / saturation))
        if resistance:
            conducting = conducting + current * resistance
        return np.where(omega > 1, conducting, (supply - current) / conductance)

    def _omega(self, voltage: FloatArray, resistance: float) -> FloatArray:
        """Return Lambert's W for this diode behind ``resistance``, by a form with no overflow."""
        drop = self.saturation_current * resistance / self.slope
        offset = math.log(self.saturation_current) + math.log(resistance / self.slope) + drop
        return wrightomega(voltage / self.slope + offset)


def shared_voltage(diodes: list[Diode], supply: FloatArray, conductance: float) -> FloatArray:
    """Return the voltage at which the diodes and a conductance together carry ``supply``."""
    if not diodes:
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(supply == 0, 0.0, supply / conductance)
    if len(diodes) == 1 and conductance:
        return diodes[0].loaded_voltage(supply, conductance)
    blocked = (supply <= -sum(diode.saturation_current for diode in diodes)) & (conductance == 0)
    supply = np.where(blocked, 0.0, supply)
    # The sum of the currents is convex, so Newton's method descends safely from the voltage that
    # the strongest diode would reach alone.
    voltage = np.min([diode.loaded_voltage(supply, conductance) for diode in diodes], axis=0)
    tolerance = 1e-8 * min(diode.slope for diode in diodes)
    for _ in range(_MOST_NEWTON_STEPS):
        excess, slope = voltage * conductance - supply, np.full_like(voltage, conductance + 1e-300)
        for diode in diodes:
            current, diode_conductance = diode.forward(voltage)
            excess, slope = excess + current, slope + diode_conductance
        step = excess / slope
        voltage = voltage - step
        if not (np.abs(step) > tolerance).any():
            break
    return np.where(blocked, -np.inf, voltage)
