"""Split a column into the sweeps that run on in it."""

from collections.abc import Callable
from itertools import pairwise
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from ivlab.curves import FloatArray

Rows = NDArray[np.intp]
Direction = Literal["forward", "reverse"]

_SHORTEST = 4  # points in a sweep
_RETREAT = 0.15  # of the whole span: less than this is noise rather than a turn


def split_sweeps(axis: FloatArray) -> list[Rows]:
    """Return the indices of each sweep. Points in no order at all stay together."""
    if len(axis) < _SHORTEST or strict_direction(axis):
        return [np.arange(len(axis))]
    axis = _without_spikes(axis)
    parts = _legs(axis)
    sweeps = [part for part in parts if len(part) >= _SHORTEST]
    if len(sweeps) < 2 or sum(map(len, sweeps)) < 0.8 * len(axis) or _is_shuffled(axis, parts):
        return [np.arange(len(axis))]
    span = np.ptp(axis)

    def is_stray(one: Rows, two: Rows) -> bool:
        return bool(min(np.ptp(axis[one]), np.ptp(axis[two])) < _RETREAT * span)

    def are_halves(one: Rows, two: Rows) -> bool:
        """They were measured outwards from 0 V, or round a loop."""
        a, b = axis[one], axis[two]
        return bool(min(a.max(), b.max()) - max(a.min(), b.min()) < 0.02 * span)

    sweeps = _merged(parts, lambda one, two: min(len(one), len(two)) < _SHORTEST)
    sweeps = _merged(sweeps, are_halves)
    if len(sweeps) > 2 and are_halves(sweeps[0], sweeps[-1]) and abs(axis[0] - axis[-1]) < span / 2:
        sweeps[0] = np.concatenate([sweeps.pop(), sweeps[0]])
    return _merged(_merged(sweeps, is_stray), lambda one, two: _runs_on(axis[one], axis[two], span))


def strict_direction(axis: FloatArray) -> Direction | None:
    """Return the direction of a sweep in which every step goes the same way, as most do."""
    if len(axis) > 1 and axis[0] < axis[-1]:
        return "forward" if (axis[1:] > axis[:-1]).all() else None
    return "reverse" if len(axis) > 1 and (axis[1:] < axis[:-1]).all() else None


def direction_of(axis: FloatArray) -> Direction | None:
    """Return "forward" for a rising sweep, "reverse" for a falling one, or None for neither."""
    if strict := strict_direction(axis):
        return strict
    steps = np.sign(np.diff(axis))
    balance = steps.sum() / max(np.count_nonzero(steps), 1)
    if abs(balance) <= 0.5 and len(axis) > 20 and np.ptp(axis):  # noise hides the steps
        trend = np.corrcoef(axis, np.arange(len(axis)))[0, 1]
        balance = trend * (abs(trend) > 0.85)
    return "forward" if balance > 0.5 else "reverse" if balance < -0.5 else None


def _without_spikes(axis: FloatArray) -> FloatArray:
    """Replace each lone reading that lies far from both of its neighbours."""
    between, gap = (axis[2:] + axis[:-2]) / 2, np.abs(axis[2:] - axis[:-2])
    is_spike = np.abs(axis[1:-1] - between) > 3 * np.maximum(gap, _usual_step(axis))
    return np.r_[axis[0], np.where(is_spike, between, axis[1:-1]), axis[-1]]


def _usual_step(axis: FloatArray) -> float:
    """Return the size of the steps that cover the distance, unlike jitter and jumps back."""
    steps = np.sort(np.abs(np.diff(axis)))
    travel = np.cumsum(np.minimum(steps, 0.1 * np.ptp(axis)))
    return float(steps[np.searchsorted(travel, 0.5 * travel[-1])])


def _runs_on(one: FloatArray, two: FloatArray, span: float) -> bool:
    """Tell whether the second sweep only continues the first, after some stray readings."""
    is_close = abs(np.median(two[:7]) - np.median(one[-7:])) < 2 * _RETREAT * span
    same_way = direction_of(one) == direction_of(two) is not None
    return bool(same_way and is_close and min(len(one), len(two)) > 10)


def _turns(values: list[float], threshold: float) -> list[int]:
    turns: list[int] = []
    heading, extreme = 0, 0
    for index, value in enumerate(values):
        change = value - values[extreme]
        if heading == 0:
            if abs(change) > threshold:
                heading, extreme = (1 if change > 0 else -1), index
        elif change * heading > 0:
            extreme = index
        elif abs(change) > threshold:
            turns.append(extreme)
            heading, extreme = -heading, index
    return turns


def _legs(axis: FloatArray) -> list[Rows]:
    """Cut at each jump and each turn. A turning point measured once belongs to both sides."""
    steps, span, usual = np.abs(np.diff(axis)), float(np.ptp(axis)), _usual_step(axis)
    jumps = np.flatnonzero(steps > min(max(3 * usual, 0.3 * span), 0.6 * span)) + 1
    ways = np.sign(np.diff(axis))[steps > 0]
    retreat = _RETREAT * span
    if np.count_nonzero(np.diff(ways)) < 0.1 * len(ways):  # with no noise, small turns count
        retreat = min(retreat, max(2.5 * usual, 0.2 * retreat))
    legs: list[Rows] = []
    for begin, stop in pairwise([0, *jumps, len(axis)]):
        start = begin
        for turn in (begin + each for each in _turns(axis[begin:stop].tolist(), retreat)):
            first = last = turn
            while first > start and steps[first - 1] < 0.2 * usual:
                first -= 1
            while last < stop - 1 and steps[last] < 0.2 * usual:
                last += 1
            middle = (first + last) // 2 + 1
            legs.append(np.arange(start, middle))
            start = middle if last > first else turn
        legs.append(np.arange(start, stop))
    return [leg for leg in legs if len(leg)]


def _is_shuffled(axis: FloatArray, legs: list[Rows]) -> bool:
    return sum(direction_of(axis[leg]) is None for leg in legs) > len(legs) / 2


def _merged(legs: list[Rows], belong_together: Callable[[Rows, Rows], bool]) -> list[Rows]:
    """Join neighbours that are one sweep, such as a sweep and its return to 0 V."""
    sweeps = legs[:1]
    for leg in legs[1:]:
        if belong_together(sweeps[-1], leg):
            sweeps[-1] = np.union1d(sweeps[-1], leg)
        else:
            sweeps.append(leg)
    return sweeps
