"""Isc, Voc and the maximum power point of a one-diode circuit, with their gradients.

The functions take floats for one curve, or arrays for many. ``exp`` and ``log`` are then those of
``math`` or of NumPy.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

Number = Any  # a float or an array of them

_STEPS = range(5)
CONVERGED = 1e-4  # of the diode's slope: a last Newton step this small leaves no error that shows


class Figures(NamedTuple):
    """``gradients`` are those of Voc, Isc and Pmp by the solver's five coordinates."""

    v_oc: Number
    i_sc: Number
    v_mp: Number
    i_mp: Number
    gradients: list[list[Number]]
    per_ampere: tuple[Number, Number, Number]  # how each follows a current added to the curve
    power_bend: Number  # d²P/dV² at the peak
    unsettled: Number  # the last Newton steps, over the diode's slope


def circuit_figures(
    coordinates: list[Number],
    unit: Number,
    exp: Callable[[Number], Number],
    log: Callable[[Number], Number],
) -> Figures:
    """Solve for the three points in the junction's voltage. ``unit`` is Ns·kT/q."""
    photocurrent, log_saturation, inverse_ideality, series, shunt = coordinates
    saturation, slope = exp(log_saturation), unit / inverse_ideality
    supply = photocurrent + saturation
    at_open = slope * (log(supply) - log_saturation)
    at_short = series * photocurrent / (1 + series * shunt)
    for _ in _STEPS:
        diode = exp(at_open / slope + log_saturation)
        to_open = (supply - diode - shunt * at_open) / (diode / slope + shunt)
        diode = exp(at_short / slope + log_saturation)
        current, conductance = supply - diode - shunt * at_short, diode / slope + shunt
        to_short = (series * current - at_short) / (1 + series * conductance)
        at_open, at_short = at_open + to_open, at_short + to_short
    # The power is greatest where I (1 + 2 Rs g) = Vd g, with g the junction's conductance.
    free_voltage = at_open - 2 * series * photocurrent
    at_peak = at_open - slope * log(2 + (free_voltage + abs(free_voltage)) / (2 * slope))
    for _ in _STEPS:
        diode = exp(at_peak / slope + log_saturation)
        current, conductance = supply - diode - shunt * at_peak, diode / slope + shunt
        excess = current * (1 + 2 * series * conductance) - at_peak * conductance
        bend = (at_peak - 2 * series * current) * diode / (slope * slope)
        to_peak = excess / (2 * conductance * (1 + series * conductance) + bend)
        at_peak = at_peak + to_peak

    currents, per_ampere, gradients = [], [], []
    for junction in (at_open, at_short, at_peak):
        diode = exp(junction / slope + log_saturation)
        current, conductance = supply - diode - shunt * junction, diode / slope + shunt
        response = 1 / (1 + series * conductance)
        if junction is at_open:
            gain = 1 / (conductance * response)
        else:
            gain = junction - series * current if junction is at_peak else 1.0
        pull = gain * response
        by_diode = pull * (saturation - diode), -pull * diode * junction / unit
        gradients.append([pull, *by_diode, -pull * conductance * current, -pull * junction])
        currents.append(current)
        per_ampere.append(gain)
    unsettled = (abs(to_open) + abs(to_short) + abs(to_peak)) / slope
    by_open, by_short, v_mp = per_ampere
    bend = -2 * conductance * response - v_mp * diode * response * (response / slope) ** 2
    gains = by_open, by_short, v_mp
    return Figures(at_open, currents[1], v_mp, currents[2], gradients, gains, bend, unsettled)
