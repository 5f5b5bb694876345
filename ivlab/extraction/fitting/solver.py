"""Bounded least squares for a few parameters and an analytic Jacobian.

SciPy's ``least_squares`` spends longer on its own bookkeeping than a whole fit takes here.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg.lapack import dposv

from ivlab.curves import FloatArray
from ivlab.errors import AnalysisError

# Parameters -> weighted residuals (n) and their Jacobian (n × parameters).
Evaluate = Callable[[FloatArray], tuple[FloatArray, FloatArray]]

_LEAST_DAMPING = 1e-14
_MOST_DAMPING = 1e6


@dataclass(frozen=True, eq=False)
class Solution:
    """The best point found. ``cost`` is the sum of the squared residuals."""

    x: FloatArray
    residuals: FloatArray
    jacobian: FloatArray
    cost: float
    converged: bool

    @property
    def neighbour_correlation(self) -> float:
        """The correlation of each residual with the next: near 0 for noise, 1 for a misfit."""
        return float(self.residuals[1:].dot(self.residuals[:-1])) / (self.cost or 1.0)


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
    x = np.array(start, dtype=float)
    box = np.empty((2, len(x)))
    box[0], box[1] = lower, upper
    with np.errstate(all="ignore"):
        return _descend(evaluate, _inside(x, box), box, tolerance, max_steps)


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


def _inside(x: FloatArray, box: FloatArray) -> FloatArray:
    return np.minimum(np.maximum(x, box[0]), box[1])


def _descend(
    evaluate: Evaluate,
    x: FloatArray,
    box: FloatArray,
    tolerance: float,
    max_steps: int,
) -> Solution:
    residuals, jacobian = evaluate(x)
    cost = float(residuals.dot(residuals))
    if not math.isfinite(cost):
        raise AnalysisError("The model cannot be evaluated for this data. Check its units.")
    damping, converged = 1e-9, not len(x)
    reach = jacobian.dot(np.abs(x))
    rounding = 1e-31 * float(reach.dot(reach))  # what the parameters' last digits are worth
    for _ in range(max_steps if len(x) else 0):
        normal, gradient = jacobian.T.dot(jacobian), residuals.dot(jacobian)
        step = _bounded_step(normal, gradient, damping, (box - x).T.tolist())
        promised = -2 * float(step.dot(gradient)) - float(step.dot(normal.dot(step)))
        settled = 0 <= promised <= tolerance * cost + rounding
        if settled and damping <= 1e-9:
            converged = True
            break
        trial = _inside(x + step, box)
        trial_residuals, trial_jacobian = evaluate(trial)
        trial_cost = float(trial_residuals.dot(trial_residuals))
        if trial_cost < cost:
            gain = (cost - trial_cost) / promised if promised > 0 else 1.0
            damping = max(damping * (0.03 if gain > 0.7 else 0.5), _LEAST_DAMPING)
            x, residuals, jacobian, cost = trial, trial_residuals, trial_jacobian, trial_cost
        elif damping > _MOST_DAMPING or settled:
            converged = True  # only rounding error is left to gain
            break
        else:
            damping = max(damping * 10, 1e-10)
    return Solution(x, residuals, jacobian, cost, converged)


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
