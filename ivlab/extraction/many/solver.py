"""The steps of ``light.clean_fit``, for many curves of one length at once.

Each function follows its single-curve original step for step, so that both stop at the same point.
A curve that would leave that common path is marked as not solved. Arrays have a row for each curve.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import wrightomega

from ivlab.curves import FloatArray
from ivlab.extraction.fitting.solver import FIRST_DAMPING, LEAST_DAMPING
from ivlab.extraction.light.models import TOLERANCE

Mask = NDArray[np.bool_]
_MOST_STEPS = 12
_SERIES, _SHUNT = 3, 4  # the coordinates that cannot be negative


class Solutions(NamedTuple):
    """The coordinates (Iph, ln I0, 1/n, Rs, 1/Rsh), the residuals and their slopes."""

    x: FloatArray
    residuals: FloatArray
    slopes: FloatArray  # curve × coordinate × point
    solved: Mask


def solve(voltage: FloatArray, current: FloatArray, unit: FloatArray) -> Solutions:
    """Take Gauss-Newton steps from the integral start, for as long as each lowers the cost."""
    count, points = voltage.shape
    x, started = _integral_starts(voltage, current, unit)
    found = Solutions(x, np.zeros((count, points)), np.zeros((count, 5, points)), started & False)
    rows = np.flatnonzero(started)
    damping, before, promised = np.full(len(rows), FIRST_DAMPING), None, np.ones(len(rows))
    for _ in range(_MOST_STEPS):
        residuals, slopes = _evaluate(x[rows], voltage[rows], current[rows], unit[rows])
        cost = np.einsum("ij,ij->i", residuals, residuals)
        better = cost < (np.inf if before is None else before)
        if before is not None:
            eased = np.where(before - cost > 0.7 * promised, 0.03, 0.5)
            damping = np.maximum(damping * eased, LEAST_DAMPING)
        normal = slopes @ slopes.transpose(0, 2, 1)
        step, promised = _steps(normal, (slopes @ residuals[..., None])[..., 0], damping, x[rows])
        rounding = 1e-31 * np.einsum("ijj,ij->i", normal, x[rows] ** 2)
        settled = better & (promised >= 0) & (promised <= TOLERANCE * cost + rounding)
        done = rows[settled]
        found.solved[done], found.residuals[done] = True, residuals[settled]
        found.slopes[done] = slopes[settled]
        going = better & ~settled & (promised > 0)
        rows, damping, before, promised = rows[going], damping[going], cost[going], promised[going]
        x[rows] += step[going]
        if not len(rows):
            break
    return found


def inverses(normal: FloatArray) -> FloatArray:
    """Return the inverse of each symmetric matrix, with NaN for one that is not positive."""
    size = normal.shape[1]
    work = normal.transpose(1, 2, 0).copy()  # Gauss-Jordan, since NumPy raises for a single failure
    for k in range(size):
        pivot = 1 / np.where(work[k, k] > 0, work[k, k], np.nan)
        column, row = work[:, k].copy(), work[k] * pivot
        work -= column[:, None] * row
        work[k], work[:, k], work[k, k] = row, -column * pivot, pivot
    return np.ascontiguousarray(work.transpose(2, 0, 1))


def _integral_starts(
    voltage: FloatArray, current: FloatArray, unit: FloatArray
) -> tuple[FloatArray, Mask]:
    """Do what ``fitting.starts.integral_start`` does."""
    volts, amperes = voltage[:, -1], current[:, 0]
    v, i = voltage / volts[:, None], current / amperes[:, None]
    integral = np.zeros_like(v)
    np.cumsum((i[:, 1:] + i[:, :-1]) * np.diff(v) / 2, axis=1, out=integral[:, 1:])
    rows = np.stack((np.ones_like(v), v, i, v * v, i * i, integral, v * i), axis=1)
    sums = rows[:, :5] @ rows.transpose(0, 2, 1)
    plain, coupled = (inverses(sums[:, :, :5]) @ sums[:, :, 5:]).transpose(2, 1, 0)
    coupling = np.minimum(4 * np.maximum(-plain[3], 0) * np.maximum(-plain[4], 0), 0.2)
    _, by_v, by_i, by_vv, by_ii = plain + coupling * coupled
    shunt, loaded = np.maximum(-2 * by_vv, 0), np.maximum(-2 * by_ii, 0)
    divider = (1 + np.sqrt(1 + 4 * shunt * loaded)) / 2
    series = loaded / divider
    slope = (by_i - series * by_v) / (divider - series * shunt)
    supply = by_v - shunt * slope
    diode, junction = supply - divider * i[:, -1] - shunt, 1 + series * i[:, -1]
    physical = (diode > 0.05) & (3 * slope < junction) & (junction < 100 * slope)
    x = (
        supply * amperes,
        np.log(diode * amperes) - junction / slope,
        unit / (slope * volts),
        series * volts / amperes,
        shunt * amperes / volts,
    )
    return np.stack(x, axis=1), physical & (volts > 0) & (amperes > 0)


def _evaluate(
    x: FloatArray, voltage: FloatArray, measured: FloatArray, unit: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Do what ``fitting.circuit_fit.lit_one_diode`` does, and return the residuals."""
    photocurrent, log_saturation, inverse_ideality, series, shunt = x.T[:, :, None]
    saturation, steepness = np.exp(log_saturation), inverse_ideality / unit[:, None]
    divider = 1 / (1 + series * shunt)
    gain = np.maximum(series, 1e-30) * divider * steepness
    supply = photocurrent + saturation
    offset = log_saturation + np.log(gain) + gain * supply
    omega = wrightomega(voltage * (steepness * divider) + offset)
    diode = omega / gain
    current = (supply - diode - shunt * voltage) * divider
    slopes = np.empty((len(x), 5, voltage.shape[1]))
    response = np.divide(divider, 1 + omega, out=slopes[:, 0])
    np.multiply(saturation - diode, response, out=slopes[:, 1])
    by_shunt = np.multiply(-series * current - voltage, response, out=slopes[:, 4])
    np.multiply(diode / unit[:, None], by_shunt, out=slopes[:, 2])
    np.multiply((-shunt - steepness * diode) * current, response, out=slopes[:, 3])
    return current - measured, slopes


def _steps(
    normal: FloatArray, gradient: FloatArray, damping: FloatArray, x: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Return the steps and the fall in cost that each promises, which is NaN for an odd one."""
    inverse = inverses(normal * (1 + damping[:, None, None] * np.eye(5)))
    step = -(inverse @ gradient[..., None])[..., 0]
    for k in (_SHUNT, _SERIES):
        # The best step that ends on the bound is the free one, moved along a column of the inverse.
        below = np.minimum(x[:, k] + step[:, k], 0.0)
        step -= inverse[:, k] * (below / inverse[:, k, k])[:, None]
        step[:, k] = np.where(below < 0, -x[:, k], step[:, k])
    curved = np.einsum("ij,ijk,ik->i", step, normal, step)
    promised = -2 * np.einsum("ij,ij->i", step, gradient) - curved
    both_bounds = (below < 0) & (x[:, _SHUNT] + step[:, _SHUNT] <= 0)
    return step, np.where(both_bounds, np.nan, promised)
