"""What ``fitting.uncertainty`` and ``fitting.estimates`` give, for many one-diode fits at once."""

import numpy as np

from ivlab.curves import FloatArray
from ivlab.extraction.fitting import estimates
from ivlab.extraction.fitting.uncertainty import OFFSET_IN_ERRORS, UNCORRELATED, student_factor
from ivlab.extraction.many.rivals import Rivals
from ivlab.extraction.many.solver import Mask, Solutions

Columns = dict[str, FloatArray]
NAMES = ("photocurrent", "saturation_current", "ideality", "resistance_series", "resistance_shunt")


def correlation_factors(residuals: FloatArray) -> FloatArray:
    """Return how many points count as one. It is exactly 1 where they look like noise."""
    points = residuals.shape[1]
    shared = np.einsum("ij,ij->i", residuals[:, 1:], residuals[:, :-1])
    seen = shared / np.maximum(np.einsum("ij,ij->i", residuals, residuals), 1e-300)
    correlation = np.minimum(seen + (4 + 8 * seen) / points, 0.9999)
    widening = np.minimum((1 + correlation) / (1 - correlation), points / 6)
    return np.where(seen * np.sqrt(points) > UNCORRELATED, widening, 1.0)


def standard_errors(
    found: Solutions,
    inverse: FloatArray,
    gradients: FloatArray,
    widening: FloatArray,
    floor: FloatArray,
) -> FloatArray:
    """Do what ``covariance`` does, for the five coordinates and then for each gradient."""
    points, pulls = found.residuals.shape[1], inverse @ found.slopes
    leverage = np.einsum("ijk,ijk->ik", pulls, found.slopes)
    influence = np.concatenate((pulls, gradients @ pulls), axis=1) ** 2
    squares, spare = found.residuals**2, points - 5
    unbiased = squares / np.maximum(1 - leverage, 0.02)
    weights = np.stack((np.ones_like(unbiased), unbiased), axis=2)
    plain, local = (influence @ weights).T
    uneven, local_uneven = (influence**2 @ weights**2).T
    freedom = np.minimum(np.maximum(plain**2 / uneven, local**2 / (local_uneven + 1e-300)), spare)
    scatter = widening * (freedom * local / plain + squares.sum(axis=1) / spare) / (freedom + 1)
    student = student_factor(np.minimum(freedom + 1, spare))
    return np.asarray(student * np.sqrt(plain * np.maximum(scatter, np.maximum(floor**2, 1e-60))))


def appraise(
    x: FloatArray,
    errors: FloatArray,
    widening: FloatArray,
    rivals: Rivals,
    patterned: Mask,
    chord: FloatArray,
) -> Columns:
    """Return the parameters and their errors, with NaN for a value that the data cannot fix.

    The rivals count only where the residuals are ``patterned``.
    """
    shows = rivals.shows & patterned[:, None]
    offsets = np.where(shows[..., None], np.abs(rivals.shifts) / OFFSET_IN_ERRORS, 0.0)
    doubts = np.where(shows[:, :1], np.hypot(offsets[:, 0], rivals.resolution[:, 0]), 0.0).T
    errors = np.concatenate((errors[:3], np.hypot(errors[3:], doubts[3:])))
    lenience = np.where(shows[:, 0], 1.0, np.minimum(np.sqrt(widening), estimates.MOST_LENIENCE))
    fixed = np.abs(x) > estimates.SIGNIFICANT * errors
    fixed[1] = errors[1] < estimates.WIDEST_LOG_ERROR
    fixed[4] = x[4] * lenience > estimates.SIGNIFICANT * errors[4]
    values = np.where(fixed, [x[0], np.exp(x[1]), 1 / x[2], x[3], 1 / x[4]], np.nan)
    shift, own = offsets.max(axis=1).T, _of_parameters(values, errors)
    widened = np.minimum(_of_parameters(values, shift), estimates.WIDEST_ERROR * values)
    stderrs = np.where(shift > errors, np.maximum(own, widened), own)
    most_series, most_leak = np.where(fixed[3:], np.nan, x[3:] + 2 * errors[3:])
    return {
        **dict(zip(NAMES, values, strict=True)),
        **{f"{name}_stderr": each for name, each in zip(NAMES, stderrs, strict=True)},
        "resistance_series_upper_bound": np.where(most_series * chord < 1, most_series, np.nan),
        "resistance_shunt_lower_bound": np.where(most_leak < chord, 1 / most_leak, np.nan),
    }


def _of_parameters(values: FloatArray, errors: FloatArray) -> FloatArray:
    """Do what ``estimates.standard_error`` does."""
    z, share = estimates.Z95, values[4] * errors[4]
    stderrs = errors * (1 + 2 * (errors / values) ** 2)
    stderrs[1] = values[1] * np.sinh(z * np.minimum(errors[1], 100.0)) / z
    stderrs[2] = values[2] ** 2 * errors[2]
    stderrs[4] = values[4] * np.where(share < 0.25, share / (1 - z * share), np.maximum(share, 0.5))
    return stderrs
