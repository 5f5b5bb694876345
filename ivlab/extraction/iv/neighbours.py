"""The range in which its neighbours allow a reading of a sweep to lie.

A real curve passes between three lines: the chord across a point, and the lines that continue its
neighbours from either side. That holds at a knee, at a bypass diode's step and on a coarse sweep,
where a polynomial would fail. A reading that lies well outside them is bad. Its neighbours may be
bad too, so each point is judged by those neighbours that agree best with each other.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ivlab.curves import FloatArray

LEAST_ERROR = 0.007  # of Isc: a smaller error moves no figure of merit by 0.5 %
LONGEST_RUN = 4  # bad readings in a row
_STEEPEST_DIODE = 70.0  # V over n·Ns·kT/q
_SUDDEN_BEND = 0.6  # of the slope before it
# How far the two inner neighbours lie before and after the point that they judge.
_BEFORE, _AFTER = np.array(
    [(k, gap + 1 - k) for gap in range(1, LONGEST_RUN + 1) for k in range(1, gap + 1)]
).T[:, :, None]


def running_median(values: FloatArray, width: int) -> FloatArray:
    """Return the median of the ``width`` values round each, mirrored at the ends."""
    half = width // 2
    padded = np.concatenate((values[half:0:-1], values, values[-2 : -half - 2 : -1]))
    return np.sort(sliding_window_view(padded, width))[:, half]


def step_slopes(voltage: FloatArray, share: FloatArray) -> FloatArray:
    """Return the slope of each step, which stays finite where voltages repeat."""
    steps, least_step = np.diff(voltage), 0.02 * (voltage[-2] - voltage[1]) / len(voltage)
    return np.asarray(np.diff(share) * steps / (steps**2 + least_step**2))


def allowed_range(
    voltage: FloatArray, share: FloatArray, slopes: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return the range that its neighbours allow each inner point, and the usual deviation."""
    low, high, expected = _between_neighbours(voltage, share, slopes)
    deviation = np.abs(share - expected)
    # The points at the ends have too few neighbours to do without a bad one.
    deviation[:3], deviation[-3:] = np.median(deviation[3:10]), np.median(deviation[-10:-3])
    usual = np.maximum(running_median(deviation, 9), np.sort(deviation)[len(share) // 2])
    # Neighbours that disagree with each other are weak witnesses.
    return low - (high - low) / 2, high + (high - low) / 2, usual


def _between_neighbours(
    voltage: FloatArray, share: FloatArray, slopes: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return the lowest and highest of the three lines at each point, and its likeliest value."""
    last = len(voltage) - 1
    points = np.arange(last + 1)
    left, right = points - _BEFORE, points + _AFTER
    # Three witnesses can agree by chance, so only the nearest ones may do without a fourth.
    spare = (_BEFORE + _AFTER > 2).astype(int)
    possible = (left >= spare) & (right <= last - spare)
    left, right = np.maximum(left, 0), np.minimum(right, last)
    behind, ahead = voltage - voltage[left], voltage[right] - voltage
    along = np.where(behind + ahead > 0, behind / (behind + ahead), 0.5)
    chord = share[left] + along * (share[right] - share[left])
    # With no second neighbour on one side, the line from the other side is mirrored in the chord.
    from_left = share[left] + slopes[left - 1] * behind
    from_right = share[right] - slopes[np.minimum(right, last - 1)] * ahead
    from_left = np.where(left > 0, from_left, 2 * chord - from_right)
    from_right = np.where(right < last, from_right, 2 * chord - from_left)
    lines = np.array((chord, from_left, from_right))
    low, high = lines.min(axis=0), lines.max(axis=0)
    spread = high - low + np.abs(share[right] - share[left]) * (behind + ahead == 0)
    best = np.where(possible, spread, np.inf).argmin(axis=0), points
    return low[best], high[best], (4 * chord + from_left + from_right)[best] / 6


def range_near_end(
    voltage: FloatArray,
    share: FloatArray,
    slopes: FloatArray,
    point: int,
    anchor: int,
    noise: float,
) -> tuple[float, float]:
    """Return the range of a point near an end, from the three points that begin at ``anchor``."""
    level, distance = share.item(anchor), abs(voltage.item(point) - voltage.item(anchor))
    if point < anchor:  # towards reverse bias, where the curve is nearly straight
        near, far = -slopes.item(anchor), -slopes.item(anchor + 1)
        step = voltage.item(anchor + 2) - voltage.item(anchor)
        fall = 2 * min(near, far, 0.0) * min(distance, 2 * step)
        return level + fall, level + 2 * max(near, far, 0.0) * distance
    near, far = -slopes.item(anchor - 1), -slopes.item(anchor - 2)
    step = max((voltage.item(anchor) - voltage.item(anchor - 2)) / 2, 1e-3 * distance, 1e-12)
    # Towards forward bias the current falls, but no faster than the sharpest diode lets it.
    exponent = _STEEPEST_DIODE * max(step, distance) / max(voltage.item(anchor), step)
    steepest = max(near, far, max(0.002, noise) / step) * math.exp(min(exponent, 30.0))
    highest = level - 2 * min(near, far, 0.0) * distance
    last = point == anchor + 2 == len(voltage) - 1
    if last and near > far > 0 and share.item(point) > -LEAST_ERROR:
        # A curve that is still getting steeper does not level off at once, short of open circuit.
        highest = level - _SUDDEN_BEND * near * distance
    return level - steepest * distance, highest
