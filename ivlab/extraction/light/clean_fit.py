"""Fit one diode to a light curve, and keep the fit only if it leaves nothing but noise.

Such a fit proves that the curve has the right signs, no bad reading, no clipping and no breakdown.
It also gives the figures of merit more surely than the few points round each could. So does a fit
that is merely close, once they are corrected by its residuals.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ivlab.curves import FloatArray
from ivlab.extraction.fitting.circuit_fit import lit_one_diode
from ivlab.extraction.fitting.constraints import SATURATION_LIMITS, ideality_limits
from ivlab.extraction.fitting.estimates import LEAST_SCATTER
from ivlab.extraction.fitting.selection import NEGLIGIBLE
from ivlab.extraction.fitting.solver import Solution, least_squares
from ivlab.extraction.fitting.starts import integral_start
from ivlab.extraction.fitting.uncertainty import covariance
from ivlab.extraction.fitting.verdict import systematic_misfit
from ivlab.extraction.iv.neighbours import LEAST_ERROR
from ivlab.extraction.iv.sweep import Sweep, largest_size
from ivlab.extraction.light.circuit_figures import CONVERGED, Figures, circuit_figures
from ivlab.extraction.light.corrected_figures import corrected_figures
from ivlab.extraction.light.models import CLOSE, QUICK_STEPS, TOLERANCE
from ivlab.extraction.light.readings import REACHED
from ivlab.results import Estimate

FEWEST_POINTS = 31  # on a coarser sweep a misfit looks like noise
LARGEST_RESIDUAL = 4.2  # times the rms
EVEN_NOISE = 0.7  # mean size over rms: 0.8 for normal noise, and less with outliers
MOST_NOISE = 0.03  # of the photocurrent
HIDDEN_MISFIT = 0.2  # of the rms: what a model's error may add to a figure, unseen in the noise
_LOG_LIMITS = tuple(map(math.log, SATURATION_LIMITS))
_COORDINATES = np.eye(5).tolist()


class CleanFit(NamedTuple):
    """A solution in (Iph, ln I0, 1/n, Rs, 1/Rsh), with Voc, Isc and the maximum power point."""

    solution: Solution
    covariance: FloatArray
    figures: dict[str, Estimate]


def clean_fit(sweep: Sweep, unit: float) -> CleanFit | None:
    """Return None unless one diode follows the sweep from Isc to Voc. ``unit`` is Ns·kT/q."""
    whole = _whole_fit(sweep, unit)
    return whole and _if_clean(sweep, *whole)


def modelled_figures(sweep: Sweep, unit: float) -> dict[str, Estimate] | None:
    """Return the figures of merit, if one diode is at least close to the sweep from Isc to Voc."""
    if (whole := _whole_fit(sweep, unit)) is None:
        return None
    if clean := _if_clean(sweep, *whole):
        return clean.figures
    solution, found, rms = whole
    photocurrent = solution.x.item(0)
    if (
        rms > MOST_NOISE * photocurrent
        or systematic_misfit(solution.residuals) > CLOSE * photocurrent
    ):
        return None
    values, errors = corrected_figures(found, sweep.voltage, solution.residuals)
    return _estimates(list(map(float, values)), list(map(float, errors)))


def _whole_fit(sweep: Sweep, unit: float) -> tuple[Solution, Figures, float] | None:
    """Return the solution, its figures and its rms, for a sweep from Isc to Voc."""
    voltage, current = sweep.voltage, sweep.current
    first, top = voltage.item(0), voltage.item(-1)
    if len(voltage) < FEWEST_POINTS or first > REACHED * top or sweep.groups is not None:
        return None
    if (solution := _solved(voltage, current, unit)) is None or not solution.converged:
        return None
    try:
        found = circuit_figures(solution.x.tolist(), unit, math.exp, math.log)
    except (ArithmeticError, ValueError):
        return None
    rms = math.sqrt(solution.cost / len(voltage))
    last = current.item(-1) + min(solution.residuals.item(-1), 0.0)
    reached = found.unsettled < CONVERGED and last <= REACHED * found.i_sc + rms
    return (solution, found, rms) if reached else None


def _if_clean(sweep: Sweep, solution: Solution, found: Figures, rms: float) -> CleanFit | None:
    largest = max(sweep.current.item(0), -sweep.current.item(-1))
    exact = rms < NEGLIGIBLE * largest
    if not (exact or _is_noise(solution, rms)):
        return None
    matrix = covariance(
        solution.jacobian,
        solution.residuals,
        floor=LEAST_SCATTER * largest,
        widening=None if exact else 1.0,
        of=np.array(_COORDINATES + found.gradients),
    )
    doubt = HIDDEN_MISFIT * rms
    pairs = zip(matrix.diagonal().tolist()[5:], found.per_ampere, strict=True)
    errors = [math.sqrt(variance + (doubt * gain) ** 2) for variance, gain in pairs]
    return CleanFit(solution, matrix[:5, :5], _estimates(found[:4], errors))


def _estimates(values: Sequence[float], errors: Sequence[float]) -> dict[str, Estimate]:
    v_oc, i_sc, v_mp, i_mp = values
    return {
        "v_oc": Estimate(v_oc, errors[0], "V"),
        "i_sc": Estimate(i_sc, errors[1], "A"),
        "v_mp": Estimate(v_mp, None, "V"),
        "i_mp": Estimate(i_mp, None, "A"),
        "p_mp": Estimate(v_mp * i_mp, errors[2], "W"),
    }


def _solved(voltage: FloatArray, current: FloatArray, unit: float) -> Solution | None:
    if not (start := integral_start(voltage, current, unit)):
        return None
    photocurrent, saturation, ideality, series, shunt = start.values()
    low, high = ideality_limits(voltage.item(-1), unit)
    model = lit_one_diode(voltage, unit)

    def evaluate(x: FloatArray) -> tuple[FloatArray, FloatArray]:
        modelled, slopes = model(x)
        return modelled - current, slopes.T

    return least_squares(
        evaluate,
        [photocurrent, math.log(saturation), 1 / ideality, series, 1 / shunt],
        [-math.inf, _LOG_LIMITS[0], 1 / high, 0.0, 0.0],
        [math.inf, _LOG_LIMITS[1], 1 / low, math.inf, math.inf],
        tolerance=TOLERANCE,
        max_steps=QUICK_STEPS,
    )


def _is_noise(solution: Solution, rms: float) -> bool:
    photocurrent, largest = solution.x.item(0), largest_size(solution.residuals)
    if not (solution.looks_like_noise and largest <= LARGEST_RESIDUAL * rms):
        return False
    if largest <= LEAST_ERROR * photocurrent:
        return True
    return rms < MOST_NOISE * photocurrent and np.abs(solution.residuals).mean() > EVEN_NOISE * rms
