"""Find the dropouts and spikes in a sweep.

A real curve passes between three lines: the chord across a point, and the lines that continue its
neighbours from either side. That holds at a knee, at a bypass diode's step and on a coarse sweep,
where a polynomial would fail. A reading that lies well outside them is bad. Its neighbours may be
bad too, so each point is judged by those neighbours that agree best with each other.

Every function takes rising voltages. The sign of the current is not known beforehand.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ivlab.curves import FloatArray
from ivlab.extraction.iv.orientation import light_signs

_FEWEST_POINTS = 10
LEAST_ERROR = 0.007  # of Isc: a smaller error moves no figure of merit by 0.5 %
NOISES = 8.0  # how many times the usual deviation a bad reading is off
_MOST_BAD = 0.2  # of the points: more than this are no accidents
_LONGEST_RUN = 4  # bad readings in a row
_MOST_RETRIED = 20  # keeps the time for a very long sweep in proportion to its length
_STEEPEST_DIODE = 70.0  # V over n·Ns·kT/q
_FOURTH_DIFFERENCE = np.array([1.0, -4.0, 6.0, -4.0, 1.0])
# How far the two inner neighbours lie before and after the point that they judge.
_BEFORE, _AFTER = np.array(
    [(k, gap + 1 - k) for gap in range(1, _LONGEST_RUN + 1) for k in range(1, gap + 1)]
).T[:, :, None]


def is_smooth(voltage: FloatArray, current: FloatArray) -> bool:
    """Say quickly whether a light curve certainly has no bad reading."""
    count = len(current)
    if count < _FEWEST_POINTS:
        return True
    bends = np.abs(np.correlate(current, _FOURTH_DIFFERENCE))
    bends.sort()
    usual = bends.item(count // 2 - 2)
    least = LEAST_ERROR * abs(current.item(min(int(voltage.searchsorted(0.0)), count - 1)))
    # An end point counts for little in a fourth difference, but for much in Isc.
    a, b, c = (current[:3] if -voltage.item(0) < voltage.item(-1) else current[-3:]).tolist()
    return bends.item(-1) <= max(3 * least, 6 * usual) and abs(a - 2 * b + c) <= least + usual


def bad_light_readings(voltage: FloatArray, current: FloatArray) -> NDArray[np.bool_]:
    """Return a mask of the bad readings of a light curve."""
    steady = running_median(current, 5 if len(current) < 25 else 7)
    voltage_sign, current_sign = light_signs(voltage, steady)
    i_sc = abs(float(np.interp(0.0, voltage, steady)))
    if not i_sc or voltage[0] == voltage[-1]:
        return np.zeros(len(voltage), dtype=bool)
    order = slice(None, None, voltage_sign)
    share = current_sign * current[order] / i_sc
    return _search(voltage_sign * voltage[order], share)[order]


def running_median(values: FloatArray, width: int) -> FloatArray:
    """Return the median of the ``width`` values round each, mirrored at the ends."""
    half = width // 2
    padded = np.concatenate((values[half:0:-1], values, values[-2 : -half - 2 : -1]))
    return np.sort(sliding_window_view(padded, width))[:, half]


def _search(voltage: FloatArray, share: FloatArray) -> NDArray[np.bool_]:
    """Take out the worst reading of each stretch and look again, since one can hide another."""
    bad = np.zeros(len(voltage), dtype=bool)
    with np.errstate(all="ignore"):
        while len(kept := np.flatnonzero(~bad)) >= _FEWEST_POINTS - 2:
            excess = _excess(voltage[kept], share[kept])
            if not excess.any():
                break
            worst = sliding_window_view(np.pad(excess, _LONGEST_RUN), 2 * _LONGEST_RUN + 1)
            bad[kept[(excess > 0) & (excess == worst.max(axis=1))]] = True
            if np.count_nonzero(bad) > max(_MOST_BAD * len(bad), 3):
                return np.zeros_like(bad)
        # A good reading may have been taken out because of a bad neighbour.
        crowded = np.convolve(bad, np.ones(2 * _LONGEST_RUN - 1), "same") > 1
        for place in np.flatnonzero(bad & crowded)[:_MOST_RETRIED]:
            bad[place] = False
            bad[place] = _excess(voltage[~bad], share[~bad]).any()
    return bad


def _excess(voltage: FloatArray, share: FloatArray) -> FloatArray:
    """Return how far each point lies outside what its neighbours allow, or 0 if not far."""
    count = len(voltage)
    least_step = 0.02 * (voltage[-2] - voltage[1]) / count
    steps = np.diff(voltage)
    slopes = np.diff(share) * steps / (steps**2 + least_step**2)  # finite where voltages repeat
    low, high, expected = _between_neighbours(voltage, share, slopes)
    width = high - low
    # Neighbours that disagree with each other are weak witnesses.
    low, high = low - width / 2, high + width / 2
    deviation = np.abs(share - expected)
    # The points at the ends have too few neighbours to do without a bad one.
    deviation[:3], deviation[-3:] = np.median(deviation[3:10]), np.median(deviation[-10:-3])
    usual = np.maximum(running_median(deviation, 9), np.sort(deviation)[count // 2])
    for place in range(3):
        for point, inward in ((place, 1), (count - 1 - place, -1)):
            anchors = range(point + inward, point + _LONGEST_RUN * inward, inward)
            ranges = [
                _beyond_neighbours(voltage, share, slopes, point, anchor, usual.item(point))
                for anchor in anchors
                if 2 <= anchor < count - 2
            ]
            least, most = min(ranges, key=lambda ends: ends[1] - ends[0])
            if not place or most - least < width[point]:
                low[point], high[point] = least, most
    size = np.maximum(np.minimum(np.abs(low), np.abs(high)), 1.0)
    excess = np.maximum(low - share, share - high)
    return np.where(excess > np.maximum(LEAST_ERROR * size, NOISES * usual), excess, 0.0)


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


def _beyond_neighbours(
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
    return level - steepest * distance, level - 2 * min(near, far, 0.0) * distance
