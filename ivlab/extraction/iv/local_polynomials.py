"""Predict each reading of a sweep from a polynomial through its nearest neighbours."""

import numpy as np

from ivlab.curves import FloatArray

_NEIGHBOURS = 6
_TERMS = 4  # a cubic
_FEWEST_TERMS = 2  # a line


def off_polynomials(voltage: FloatArray, current: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return how far each reading is from its prediction, and the error of that prediction.

    Of a line, a parabola and a cubic, the one with the smallest error is taken. That error comes
    from the neighbours' scatter about it, so it is large at a step, which no polynomial follows.
    """
    places = np.arange(len(voltage))[:, None]
    window = np.clip(places - _NEIGHBOURS // 2, 0, len(voltage) - _NEIGHBOURS - 1)
    window = window + np.arange(_NEIGHBOURS)
    window += window >= places
    offsets = voltage[window] - voltage[:, None]
    offsets /= np.abs(offsets).max(axis=1, keepdims=True)
    left = current[window] - current[:, None]
    # Orthogonal polynomials by Forsythe's recurrence, at the neighbours and at the reading itself.
    term, before = np.ones_like(offsets), np.zeros_like(offsets)
    term_here, before_here = np.ones(len(voltage)), np.zeros(len(voltage))
    predicted, leverage, size_before = np.zeros(len(voltage)), np.ones(len(voltage)), 1.0
    off, error = np.zeros(len(voltage)), np.full(len(voltage), np.inf)
    for terms in range(1, _TERMS + 1):
        size = (term * term).sum(axis=1)
        amount = (term * left).sum(axis=1) / size
        left = left - amount[:, None] * term
        predicted, leverage = predicted + amount * term_here, leverage + term_here**2 / size
        own = np.sqrt((left * left).sum(axis=1) * leverage / (_NEIGHBOURS - terms))
        if terms >= _FEWEST_TERMS:
            off, error = np.where(own < error, -predicted, off), np.fmin(own, error)
        centre, ratio = (offsets * term * term).sum(axis=1) / size, size / size_before
        term, before = (offsets - centre[:, None]) * term - ratio[:, None] * before, term
        term_here, before_here = -centre * term_here - ratio * before_here, term_here
        size_before = size
    return off, error
