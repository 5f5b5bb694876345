"""Straight lines and short polynomials, with errors."""

import math
from dataclasses import dataclass

import numpy as np

from ivlab.curves import FloatArray
from ivlab.extraction.fitting.uncertainty import covariance


@dataclass(frozen=True, eq=False)
class Polynomial:
    """Coefficients from the constant upward, their covariance, and the weighted residuals."""

    coefficients: FloatArray
    covariance: FloatArray
    residuals: FloatArray

    def error_of(self, *gradient: float) -> float:
        """Return the standard error of a function with this gradient in the coefficients."""
        if not np.isfinite(self.covariance).all():
            return math.inf
        return math.sqrt(max(float(np.array(gradient) @ self.covariance @ gradient), 0.0))


def fit_polynomial(
    x: FloatArray, y: FloatArray, degree: int = 1, weights: FloatArray | None = None
) -> Polynomial:
    """Fit by least squares. ``weights`` are proportional to one over each point's error."""
    weights = np.ones_like(x) if weights is None else weights
    design = np.vander(x, degree + 1, increasing=True) * weights[:, None]
    norms = np.maximum(np.linalg.norm(design, axis=0), 1e-300)
    coefficients = np.linalg.lstsq(design / norms, y * weights)[0] / norms
    residuals = y * weights - design @ coefficients
    return Polynomial(coefficients, covariance(design, residuals), residuals)


def fit_near(x: FloatArray, y: FloatArray, at: float, points: int, degree: int) -> Polynomial:
    """Fit the points nearest to ``at``; the coefficients are the value and slope there."""
    nearest = np.sort(np.argsort(np.abs(x - at), kind="stable")[:points])
    degree = min(degree, len(np.unique(x[nearest])) - 1)
    return fit_polynomial(x[nearest] - at, y[nearest], degree)


def mean_at_each(x: FloatArray, y: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the distinct ``x`` in rising order and the mean ``y`` at each."""
    distinct, which, counts = np.unique(x, return_inverse=True, return_counts=True)
    return distinct, np.bincount(which, y) / counts


def known(error: float) -> float | None:
    """Return a standard error as an ``Estimate`` holds it: None where it is not finite."""
    return float(error) if math.isfinite(error) else None
