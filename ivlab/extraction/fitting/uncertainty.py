"""Standard errors that stay honest when the noise is uneven or the residuals are correlated."""

import math
from collections.abc import Sequence
from functools import lru_cache
from operator import mul, truediv
from typing import TypeVar

import numpy as np
from scipy.linalg.lapack import dgesdd, dposv

from ivlab.curves import FloatArray

Number = TypeVar("Number", float, FloatArray)

OFFSET_IN_ERRORS = 1.5  # a known offset counts as this many errors: well inside a 95 % interval
UNCORRELATED = 1.5  # over √N: the correlation of neighbours that noise alone seldom passes
_POOLED_WEIGHT = 1.0  # degrees of freedom that the pooled variance lends to each parameter
_WELL_CONDITIONED = 1e-6  # above this, the quicker Cholesky factor keeps enough digits
_SMALLEST_COLUMN = 1e-20  # keeps the fourth power of a pull from overflowing
_ROUNDING = 1e-16  # singular values below this share of the largest are rounding error


def covariance(
    jacobian: FloatArray,
    residuals: FloatArray,
    *,
    floor: float = 0.0,
    widening: float | None = None,
    of: FloatArray | None = None,
) -> FloatArray:
    """Return the covariance of the parameters of a least-squares fit.

    Each variance rests on the scatter of the points that decide that parameter (a sandwich
    estimate), so the weights need not be right. It is widened where those points are few, so that
    1.96 standard errors make a 95 % interval, and where neighbouring residuals are correlated.
    A combination of parameters that the data cannot see gets an enormous variance.

    Parameters
    ----------
    jacobian, residuals
        Weighted, at the solution, in the order of the sweep.
    floor
        The least credible scatter of a weighted residual, for data with no noise.
    widening
        The ``correlation_factor`` of the residuals, if it is known already.
    of
        The gradients of other quantities, a row each, to get their covariance instead.
    """
    points, count = jacobian.shape
    normal = jacobian.T.dot(jacobian)
    sizes = normal.diagonal().tolist()
    if not count or points <= count or not math.isfinite(sum(sizes)):
        return np.diag(np.full(count if of is None else len(of), math.inf))
    pulls, inverse, leverage = _pseudo_inverse(jacobian, normal, sizes)
    if of is not None:
        pulls = of.dot(pulls)
        inverse = pulls.dot(pulls.T)
    influence = pulls * pulls  # of each point's variance on each parameter's
    squares, spare = residuals * residuals, points - count
    pooled = float(residuals.dot(residuals)) / spare
    widening, least = widening or correlation_factor(residuals), max(floor * floor, 1e-60)
    unbiased = squares / np.maximum(1 - leverage, 0.02)
    concentration = influence * influence
    scales = []
    for plain, uneven, local, local_uneven in zip(
        inverse.diagonal().tolist(),
        concentration.dot(_ones(points)).tolist(),
        influence.dot(unbiased).tolist(),
        concentration.dot(unbiased * unbiased).tolist(),
        strict=True,
    ):
        # How many points decide this parameter: more, if those that pull hardest are the quietest.
        freedom = min(max(plain * plain / uneven, local * local / (local_uneven + 1e-300)), spare)
        scatter = (freedom * local / plain + _POOLED_WEIGHT * pooled) / (freedom + _POOLED_WEIGHT)
        student = student_factor(min(freedom + _POOLED_WEIGHT, spare))
        scales.append(student * math.sqrt(max(scatter * widening, least)))
    scale = np.array(scales)
    return inverse * scale * scale[:, None]


def _pseudo_inverse(
    jacobian: FloatArray, normal: FloatArray, sizes: list[float]
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return each point's pull on each parameter, the inverse of ``normal``, and the leverages."""
    count = len(sizes)
    factor, inverse, failed = dposv(normal, _identity(count))
    pivots = factor.diagonal().tolist()
    in_range = not failed and min(sizes) > _SMALLEST_COLUMN**2
    if in_range and min(map(truediv, map(mul, pivots, pivots), sizes)) > _WELL_CONDITIONED:
        pulls = inverse.dot(jacobian.T)
        return pulls, inverse, _ones(count).dot(pulls * jacobian.T)
    units = 1 / (np.sqrt(sizes) + _SMALLEST_COLUMN)
    left, singular, right, _ = dgesdd(jacobian * units, full_matrices=False)
    spread = units[:, None] * right.T / np.maximum(singular, _ROUNDING)
    return spread.dot(left.T), spread.dot(spread.T), (left * left).sum(axis=1)


# On a short curve, making these arrays again for each fit takes as long as using them.
_identity, _ones = lru_cache(maxsize=16)(np.eye), lru_cache(maxsize=16)(np.ones)


def student_factor(freedom: Number) -> Number:
    """Return Student's 95 % quantile over the normal one, to 3 % from two degrees of freedom."""
    return 1 + 1.2 / freedom + 2.2 / freedom**2


def standard_errors(matrix: FloatArray) -> FloatArray:
    """Return the square roots of a covariance's diagonal."""
    return np.sqrt(matrix.diagonal())


def correlations(
    names: Sequence[str], matrix: FloatArray, signs: Sequence[float] | None = None
) -> dict[str, dict[str, float]]:
    """Return the correlation of every pair of parameters, as ``Result.correlations`` holds it.

    ``signs`` are −1 for the parameters that fall as the matrix's coordinates rise.
    """
    variances = matrix.diagonal().tolist()
    if not (variances and min(variances) > 0 and sum(variances) < math.inf):
        return {}
    pairs = zip(signs or [1.0] * len(names), variances, strict=True)
    scale = np.array([sign / math.sqrt(variance) for sign, variance in pairs])
    rows = (matrix * (scale * scale[:, None])).tolist()
    for place, row in enumerate(rows):
        row[place] = 1.0
    if max(map(max, rows)) > 1 or min(map(min, rows)) < -1:  # by rounding
        rows = np.clip(rows, -1.0, 1.0).tolist()
    return {name: dict(zip(names, row, strict=True)) for name, row in zip(names, rows, strict=True)}


def neighbour_correlation(residuals: FloatArray) -> float:
    """Return the correlation of each residual with the next: near 0 for noise, 1 for a misfit."""
    total = float(residuals.dot(residuals))
    return float(residuals[1:].dot(residuals[:-1])) / total if total > 0 else 0.0


def has_structure(residuals: FloatArray) -> bool:
    """Say whether the residuals follow a pattern that noise would hardly ever make."""
    return neighbour_correlation(residuals) > max(3 / math.sqrt(len(residuals)), 0.3)


def correlation_factor(residuals: FloatArray) -> float:
    """Return how many points count as one, for first-order autoregressive residuals."""
    points = len(residuals)
    correlation = neighbour_correlation(residuals)
    if correlation < UNCORRELATED / math.sqrt(points):
        return 1.0
    # A fit absorbs the slowest part of the noise, so its residuals understate the correlation.
    correlation = min(correlation + (4 + 8 * correlation) / points, 0.9999)
    return min((1 + correlation) / (1 - correlation), max(points / 6, 1.0))
