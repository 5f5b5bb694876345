"""Bounded least squares for a few parameters and an analytic Jacobian.

SciPy's ``least_squares`` spends longer on its own bookkeeping than a whole fit takes here.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from operator import add, le, mul, sub

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg.lapack import dposv

from ivlab.curves import FloatArray
from ivlab.errors import AnalysisError
from ivlab.extraction.fitting.uncertainty import UNCORRELATED

# Parameters -> weighted residuals (n) and their Jacobian (n × parameters).
Evaluate = Callable[[FloatArray], tuple[FloatArray, FloatArray]]

LEAST_DAMPING = 1e-14
FIRST_DAMPING = 1e-9
_MOST_DAMPING = 1e6


@dataclass(eq=False)
class Solution:
    """The best point found. ``cost`` is the sum of the squared residuals."""

    x: FloatArray
    residuals: FloatArray
    jacobian: FloatArray
    cost: float
    converged: bool

    @property
    def looks_like_noise(self) -> bool:
        """Whether neighbouring residuals are too little correlated to widen any error."""
        shared = float(self.residuals[1:].dot(self.residuals[:-1]))
        return shared * math.sqrt(len(self.residuals)) <= UNCORRELATED * self.cost


def least_squares(
    evaluate: Evaluate,
    start: ArrayLike,
    lower: ArrayLike = -math.inf,
    upper: ArrayLike = math.inf,
    *,
    tolerance: float = 1e-8,
    max_steps: int = 200,
) -> Solution:
    """Minimise the squared residuals within the bounds, by Levenberg and Marquardt's method.

    The parameters need no scaling. It stops when a further step promises less than ``tolerance``
    of the cost. A trial point may overflow or give NaN: it is then rejected.
    """
    x = start if isinstance(start, list) else np.asarray(start, dtype=float).tolist()
    if not (isinstance(lower, list) and isinstance(upper, list)):
        lower, upper = (np.full(len(x), bound).tolist() for bound in (lower, upper))
    return _descend(evaluate, x, lower, upper, tolerance, max_steps)


def numerical_jacobian(
    residuals: Callable[[FloatArray], FloatArray], steps: ArrayLike = 1e-6
) -> Evaluate:
    """Wrap a residual function for ``least_squares``, with forward differences of these sizes."""

    def evaluate(x: FloatArray) -> tuple[FloatArray, FloatArray]:
        centre = residuals(x)
        shifts = np.diag(np.full_like(x, steps))
        columns = [(residuals(x + shift) - centre) / shift.sum() for shift in shifts]
        return centre, np.array(columns).T

    return evaluate


@np.errstate(all="ignore")
def _descend(
    evaluate: Evaluate,
    start: list[float],
    lower: list[float],
    upper: list[float],
    tolerance: float,
    max_steps: int,
) -> Solution:
    # The few parameters are kept in lists, where arithmetic is quicker than in arrays.
    place = list(map(min, map(max, start, lower), upper))
    x = np.array(place, dtype=float)
    residuals, jacobian = evaluate(x)
    cost = float(residuals.dot(residuals))
    if not math.isfinite(cost):
        raise AnalysisError("The model cannot be evaluated for this data. Check its units.")
    damping, converged, rounding = FIRST_DAMPING, not place, None
    for _ in range(max_steps if place else 0):
        normal, gradient = jacobian.T.dot(jacobian), residuals.dot(jacobian)
        moved, promised = _step(normal, gradient, damping, place, lower, upper)
        if rounding is None:  # what the parameters' last digits are worth
            rounding = 1e-31 * sum(map(mul, normal.diagonal().tolist(), map(mul, place, place)))
        settled = 0 <= promised <= tolerance * cost + rounding
        if settled and damping <= FIRST_DAMPING:
            converged = True
            break
        trial = np.array(moved, dtype=float)
        trial_residuals, trial_jacobian = evaluate(trial)
        trial_cost = float(trial_residuals.dot(trial_residuals))
        if trial_cost < cost:
            gain = (cost - trial_cost) / promised if promised > 0 else 1.0
            damping = max(damping * (0.03 if gain > 0.7 else 0.5), LEAST_DAMPING)
            place, x = moved, trial
            residuals, jacobian, cost = trial_residuals, trial_jacobian, trial_cost
        elif damping > _MOST_DAMPING or settled:
            converged = True  # only rounding error is left to gain
            break
        else:
            damping = max(damping * 10, 1e-10)
    return Solution(x, residuals, jacobian, cost, converged)


def _step(
    normal: FloatArray,
    gradient: FloatArray,
    damping: float,
    place: list[float],
    lower: list[float],
    upper: list[float],
) -> tuple[list[float], float]:
    """Return the next point within the bounds, and the fall in cost that it promises."""
    _, back, failed = dposv(normal * _damper(len(place), damping), gradient)
    moved = list(map(sub, place, back.tolist()))
    if not failed and all(map(le, lower, moved)) and all(map(le, moved, upper)):
        if damping <= FIRST_DAMPING:
            return moved, float(back.dot(gradient))
        step = -back
    else:
        rooms = [[low - at, high - at] for low, at, high in zip(lower, place, upper, strict=True)]
        step = _bounded_step(normal, gradient, damping, rooms)
        moved = list(map(min, map(max, map(add, place, step.tolist()), lower), upper))
    return moved, -2 * float(step.dot(gradient)) - float(step.dot(normal.dot(step)))


@lru_cache(maxsize=64)
def _damper(count: int, damping: float) -> FloatArray:
    return 1 + damping * np.eye(count)


def _bounded_step(
    normal: FloatArray, gradient: FloatArray, damping: float, rooms: list[list[float]]
) -> FloatArray:
    """Solve the damped normal equations, pinning each parameter that meets its bound.

    ``rooms`` say how far each parameter may fall and rise.
    """
    count = len(gradient)
    matrix, pull = normal.copy(), -gradient
    sizes = normal.diagonal().tolist()
    matrix.flat[:: count + 1] = [size * (1 + damping) + 1e-300 for size in sizes]
    step = [0.0] * count
    pinned = [k for k, push in enumerate(pull.tolist()) if push and not rooms[k][push > 0]]
    for _ in range(count + 1):
        for k in pinned:
            matrix[k] = matrix[:, k] = pull[k] = 0.0
            matrix[k, k] = 1.0
        direction = dposv(matrix, pull)[1].tolist()
        if not math.isfinite(sum(direction)):
            break
        share, blocker = _first_bound(step, direction, rooms)
        step = [done + share * move for done, move in zip(step, direction, strict=True)]
        if blocker is None:
            break
        step[blocker] = rooms[blocker][direction[blocker] > 0]
        pull, pinned = pull * (1 - share), [blocker]
    return np.array(step)


def _first_bound(
    step: list[float], direction: list[float], rooms: list[list[float]]
) -> tuple[float, int | None]:
    """Return how much of the direction fits, and which parameter meets its bound there."""
    share, blocker = 1.0, None
    for k, (done, move, (below, above)) in enumerate(zip(step, direction, rooms, strict=True)):
        if move and not below <= done + move * share <= above:
            share, blocker = ((above if move > 0 else below) - done) / move, k
    return share, blocker
