"""Splitting a column into the sweeps that run on in it."""

from collections.abc import Callable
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
    parts = _legs(axis)
    sweeps = [part for part in parts if len(part) >= _SHORTEST]
    if len(sweeps) < 2 or sum(map(len, sweeps)) < 0.8 * len(axis) or _is_shuffled(axis, parts):
        return [np.arange(len(axis))]
    whole = _joined(axis, _with_strays(parts, lambda leg: len(leg) < _SHORTEST))
    return _with_strays(whole, lambda leg: bool(np.ptp(axis[leg]) < _RETREAT * np.ptp(axis)))


def direction_of(axis: FloatArray) -> Direction | None:
    """Return "forward" for a rising sweep, "reverse" for a falling one, or None for neither."""
    steps = np.sign(np.diff(axis))
    balance = steps.sum() / max(np.count_nonzero(steps), 1)
    return "forward" if balance > 0.5 else "reverse" if balance < -0.5 else None


def _turns(axis: FloatArray) -> list[int]:
    values, threshold = axis.tolist(), _RETREAT * float(np.ptp(axis))
    steps = np.diff(axis)[np.diff(axis) != 0]
    if len(steps) and np.mean(np.diff(np.sign(steps), prepend=np.sign(steps[0])) != 0) < 0.1:
        threshold = min(threshold, max(2.5 * np.median(np.abs(steps)), 0.2 * threshold))  # no noise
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
    """Cut at each turn. A turning point measured once belongs to the sweeps on both sides."""
    steps = np.abs(np.diff(axis))
    usual = float(np.median(steps[steps > 0])) if steps.any() else 0.0
    jump = min(max(3 * usual, 0.3 * np.ptp(axis)), 0.6 * np.ptp(axis))
    legs: list[Rows] = []
    start = 0
    for turn in _turns(axis):
        first = last = turn
        while first > start and steps[first - 1] < 0.2 * usual:
            first -= 1
        while last < len(steps) and steps[last] < 0.2 * usual:
            last += 1
        if first <= start and legs:  # the far end of a jump back to the start
            continue
        if last >= len(steps) or steps[last] > jump:
            stop = following = last + 1
        elif first and steps[first - 1] > jump:
            stop = following = first
        else:
            stop = (first + last) // 2 + 1
            following = stop if last > first else turn
        legs.append(np.arange(start, stop))
        start = following
    legs.append(np.arange(start, len(axis)))
    return [leg for leg in legs if len(leg)]


def _is_shuffled(axis: FloatArray, legs: list[Rows]) -> bool:
    return sum(direction_of(axis[leg]) is None for leg in legs) > len(legs) / 2


def _with_strays(legs: list[Rows], is_stray: Callable[[Rows], bool]) -> list[Rows]:
    """Attach the odd point, such as a return to 0 V, to the sweep beside it."""
    sweeps: list[Rows] = []
    for leg in legs:
        if sweeps and (is_stray(leg) or is_stray(sweeps[-1])):
            sweeps[-1] = np.union1d(sweeps[-1], leg)
        else:
            sweeps.append(leg)
    return sweeps


def _joined(axis: FloatArray, sweeps: list[Rows]) -> list[Rows]:
    """Join the halves of a curve that was measured outwards from 0 V, or round a loop."""

    def are_halves(one: Rows, other: Rows) -> bool:
        a, b = axis[one], axis[other]
        return bool(min(a.max(), b.max()) - max(a.min(), b.min()) < 0.02 * np.ptp(axis))

    joined = [sweeps[0]]
    for sweep in sweeps[1:]:
        if are_halves(joined[-1], sweep):
            joined[-1] = np.union1d(joined[-1], sweep)
        else:
            joined.append(sweep)
    if len(joined) > 2 and are_halves(joined[0], joined[-1]):
        joined[0] = np.concatenate([joined.pop(), joined[0]])
    return joined
