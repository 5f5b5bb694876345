"""Fit a long-base diode: ``Y = √(1 + jωτ)/rj + jω·Cj``, behind a series resistance.

Its base is thicker than the diffusion length. At low frequency it looks like one arc whose time
constant is half the lifetime, and it differs only in a flank at 45°.
"""

import math

import numpy as np

from ivlab.curves import ComplexArray, FloatArray
from ivlab.extraction.fitting.solver import least_squares, numerical_jacobian
from ivlab.extraction.fitting.uncertainty import covariance
from ivlab.extraction.impedance.arcs import ROUNDING, ArcFit, relative_residuals
from ivlab.models.impedance import arcs_of

_LOGARITHMIC = ("resistance_junction", "lifetime")
_REACH = 12.0  # of those two from their starts, as a natural logarithm


def fit_long_base(
    frequency: FloatArray,
    impedance: ComplexArray,
    arc: dict[str, float],
    held: dict[str, float],
) -> ArcFit | None:
    """Start from the parameters of one ``arc``, and keep those in ``held`` fixed.

    Returns None where that arc gives no start.
    """
    time, resistance = arcs_of(arc).get("", 0.0), arc.get("resistance_junction", 0.0)
    if not time > 0:
        return None
    smallest = float(np.abs(impedance).min())
    sizes = {
        "resistance_series": smallest,
        "inductance": smallest / (2 * np.pi * frequency[-1]),
        "resistance_junction": resistance,
        "lifetime": time,
        "junction_capacitance": time / resistance,
    }
    names = [name for name in sizes if name not in held and (name != "inductance" or name in arc)]
    is_log = np.array([name in _LOGARITHMIC for name in names])
    scale = np.array([sizes[name] for name in names])

    def parameters_at(x: FloatArray) -> dict[str, float]:
        numbers = scale * np.where(is_log, np.exp(x * is_log), x)
        return dict(zip(names, numbers.tolist(), strict=True)) | held

    def start(depletion_share: float) -> list[float]:
        leads = {name: arc.get(name, 0.0) / sizes[name] for name in list(sizes)[:2]}
        x = {"lifetime": math.log(2 - 2 * depletion_share), "junction_capacitance": depletion_share}
        return [(leads | x).get(name, 0.0) for name in names]

    evaluate = numerical_jacobian(
        lambda x: relative_residuals(parameters_at(x), frequency, impedance)
    )
    bounds = np.where(is_log, -_REACH, 0.0), np.where(is_log, _REACH, np.inf)
    solutions = [least_squares(evaluate, start(share), *bounds) for share in (0.0, 0.5, 0.95)]
    best = min(solutions, key=lambda solution: solution.cost)
    jacobian = best.jacobian / np.where(is_log, 1.0, scale)
    matrix = covariance(jacobian, best.residuals, floor=ROUNDING)
    return ArcFit(parameters_at(best.x), tuple(names), matrix, best.residuals)
