"""Find the dropouts and spikes in a sweep.

A reading is bad if it lies far outside what its neighbours allow. Every function takes rising
voltages. The sign of the current is not known beforehand.
"""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ivlab.curves import FloatArray
from ivlab.extraction.iv.gaps import gap_readings
from ivlab.extraction.iv.local_polynomials import off_polynomials
from ivlab.extraction.iv.neighbours import (
    LEAST_ERROR,
    LONGEST_RUN,
    allowed_range,
    range_near_end,
    running_median,
    step_slopes,
)
from ivlab.extraction.iv.orientation import light_signs

_FEWEST_POINTS, _SHORT = 10, 45
NOISES = 8.0  # how many times the usual deviation a bad reading is off
_OFF_POLYNOMIAL = 6.0  # errors of a prediction
_MOST_BAD = 0.2  # of the points: more than this are no accidents
_MOST_RETRIED = 20  # keeps the time for a very long sweep in proportion to its length
_LEAST_RISE = 0.04  # of Isc from one point to the next: more than drift or slow ions give
_MOST_RISES = 4
_DARK_NOISES = 12.0  # more, because the noise changes so fast along a logarithmic scale
_LEAST_DARK_ERROR = 0.15  # of the reading
_FOURTH_DIFFERENCE = np.array([1.0, -4.0, 6.0, -4.0, 1.0])


def is_smooth(voltage: FloatArray, current: FloatArray) -> bool:
    """Say quickly whether a light curve certainly has no bad reading."""
    count = len(current)
    if count < _FEWEST_POINTS:
        return True
    bends = np.abs(np.correlate(current, _FOURTH_DIFFERENCE))
    bends.sort()
    # A few bad readings enter most of the differences of a short sweep.
    usual = bends.item(count // 2 - 2) if count >= _SHORT else 0.0
    least = LEAST_ERROR * abs(current.item(min(int(voltage.searchsorted(0.0)), count - 1)))
    # An end point counts for little in a fourth difference, but for much in Isc.
    a, b, c = (current[:3] if -voltage.item(0) < voltage.item(-1) else current[-3:]).tolist()
    return bends.item(-1) <= max(3 * least, 6 * usual) and abs(a - 2 * b + c) <= least + usual


def bad_light_readings(
    voltage: FloatArray, current: FloatArray, *, one_pass: bool = False
) -> NDArray[np.bool_]:
    """Return a mask of the bad readings of a light curve, which may be ``one_pass`` over it."""
    # Repeats at one voltage would pass for a level stretch, and those at Voc for a gap.
    bad = gap_readings(current) if one_pass else np.zeros(len(current), dtype=bool)
    bad[~bad] = _spikes_and_dropouts(voltage[~bad], current[~bad], one_pass=one_pass)
    return bad


def _spikes_and_dropouts(
    voltage: FloatArray, current: FloatArray, *, one_pass: bool
) -> NDArray[np.bool_]:
    steady = running_median(current, 5 if len(current) < 25 else 7)
    at_zero = float(np.interp(0.0, voltage, steady))
    if not at_zero or voltage[0] == voltage[-1]:
        return np.zeros(len(voltage), dtype=bool)
    # Spikes can mislead about the signs, and a median can smooth away the whole knee.
    reach = {1: voltage.item(-1), -1: -voltage.item(0)}
    others = [(side, int(np.sign(at_zero))) for side in reach if reach[side] > 0.1 * reach[-side]]
    tried = []
    for side, sign in dict.fromkeys((light_signs(voltage, steady), *others)):
        v, share = side * voltage[::side], sign * current[::side] / abs(at_zero)
        bad = _search_light(v, share)
        if one_pass and _rises(share[~bad]):
            # The bad readings were so many, or so near the knee, that they passed for its bend.
            bad = _against_the_fall(v, share)
            bad[~bad] = _search(v[~bad], share[~bad], _excess)
        bad[~bad] = _search(v[~bad], share[~bad], _slight_excess)
        bad = sparing_first_step(share, bad)
        kept = share[~bad]
        rising = kept[-1] - kept[0] > _rise_limit(kept)
        if not (rising or bad.any()):
            return bad
        tried.append(((rising, np.count_nonzero(bad)), bad[::side]))
    return min(tried, key=lambda each: each[0])[1]


def bad_dark_readings(voltage: FloatArray, current: FloatArray) -> NDArray[np.bool_]:
    """Return a mask of the bad readings of a dark curve, judged on a logarithmic scale."""
    if len(voltage) < _FEWEST_POINTS or voltage[0] == voltage[-1]:
        return np.zeros(len(voltage), dtype=bool)
    nearest = current[np.argsort(np.abs(voltage))[:7]]
    floor = float(np.median(np.abs(nearest))) or float(np.median(np.abs(current))) or 1.0
    return _search(voltage, np.arcsinh(current / floor), _dark_excess)


def sparing_first_step(current: FloatArray, bad: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Clear the first readings if they are the top of a bypass diode's step.

    Such a top is too short to have neighbours of its own. Unlike spikes, it bends like a knee.
    """
    count = int(bad.argmin())
    if count < 2:
        return bad
    falls = -np.diff(current[: count + 1])
    usual = float(np.median(np.abs(np.diff(current[~bad][:6]))))
    height, rounding = falls.sum(), falls[:-1].sum()
    is_knee = falls.min() > -3 * usual and falls[0] < 0.4 * height and rounding > 2 * count * usual
    return bad & (np.arange(len(bad)) >= count) if is_knee else bad


def _rise_limit(share: FloatArray) -> float:
    """Return the largest step up that noise can make."""
    return max(_LEAST_RISE, 2 * NOISES * float(np.quantile(np.abs(np.diff(share)), 0.3)))


def _rises(share: FloatArray) -> bool:
    """Say whether the current jumps up in a few places. More would be no accidents."""
    return bool(0 < np.count_nonzero(np.diff(share) > _rise_limit(share)) <= _MOST_RISES)


def _against_the_fall(voltage: FloatArray, share: FloatArray) -> NDArray[np.bool_]:
    """Return the fewest readings without which the current never jumps up as the voltage rises."""
    limit, count = _rise_limit(share), len(share)
    bad = np.zeros(count, dtype=bool)
    # For each point, the best chain that ends there: points left out, roughness, the point before.
    chains: list[tuple[int, float, int]] = []
    v, i = voltage.tolist(), share.tolist()
    for k in range(count):
        ways = [(k, 0.0, -1)]
        for j in range(max(k - LONGEST_RUN - 1, 0), k):
            if i[k] - i[j] <= limit:
                skipped, roughness, _ = chains[j]
                ways.append(
                    (skipped + k - j - 1, roughness + (i[k] - i[j]) ** 2 / (v[k] - v[j]), j)
                )
        chains.append(min(ways))
    place = min(range(count), key=lambda k: (chains[k][0] - k, chains[k][1]))
    while place >= 0:
        bad[place], place = True, chains[place][2]
    return ~bad if np.count_nonzero(~bad) <= _MOST_RISES else np.zeros_like(bad)


def _search_light(voltage: FloatArray, share: FloatArray) -> NDArray[np.bool_]:
    """A bad last reading can make good ones before it look bad, so try without it as well."""
    bad = _search(voltage, share, _excess)
    if bad[-1] or not bad[-LONGEST_RUN:].any():
        return bad

    def cost(left_out: NDArray[np.bool_]) -> tuple[int, float]:
        last = np.flatnonzero(~left_out)[-5:]
        parabola = np.vander(voltage[last] - voltage[-1], 3)
        return int(left_out.sum()), float(np.linalg.lstsq(parabola, share[last])[1].sum())

    return min(bad, np.append(_search(voltage[:-1], share[:-1], _excess), True), key=cost)


def _search(
    voltage: FloatArray,
    share: FloatArray,
    excess_of: Callable[[FloatArray, FloatArray], FloatArray],
) -> NDArray[np.bool_]:
    """Take out the worst reading of each stretch and look again, since one can hide another."""
    bad = np.zeros(len(voltage), dtype=bool)
    with np.errstate(all="ignore"):
        while len(kept := np.flatnonzero(~bad)) >= _FEWEST_POINTS - 2:
            excess = excess_of(voltage[kept], share[kept])
            if not excess.any():
                break
            worst = sliding_window_view(np.pad(excess, LONGEST_RUN), 2 * LONGEST_RUN + 1)
            bad[kept[(excess > 0) & (excess == worst.max(axis=1))]] = True
            if np.count_nonzero(bad) > max(_MOST_BAD * len(bad), 3):
                return np.zeros_like(bad)
        # A good reading may have been taken out because of a bad neighbour.
        nearby = sliding_window_view(np.pad(bad, LONGEST_RUN - 1), 2 * LONGEST_RUN - 1)
        crowded = nearby.sum(axis=1) > 1
        for place in np.flatnonzero(bad & crowded)[:_MOST_RETRIED]:
            bad[place] = False
            bad[place] = excess_of(voltage[~bad], share[~bad]).any()
    return bad


def _excess(voltage: FloatArray, share: FloatArray) -> FloatArray:
    """Return how far each point lies outside what its neighbours allow, or 0 if not far."""
    count, slopes = len(voltage), step_slopes(voltage, share)
    low, high, usual = allowed_range(voltage, share, slopes)
    width = (high - low) / 2
    for place in range(3):
        for point, inward in ((place, 1), (count - 1 - place, -1)):
            anchors = range(point + inward, point + LONGEST_RUN * inward, inward)
            ranges = [
                range_near_end(voltage, share, slopes, point, anchor, usual.item(point))
                for anchor in anchors
                if 2 <= anchor < count - 2
            ]
            least, most = min(ranges, key=lambda ends: ends[1] - ends[0])
            if not place or most - least < width[point]:
                low[point], high[point] = least, most
    size = np.maximum(np.minimum(np.abs(low), np.abs(high)), 1.0)
    excess = np.maximum(low - share, share - high)
    return np.where(excess > np.maximum(LEAST_ERROR * size, NOISES * usual), excess, 0.0)


def _slight_excess(voltage: FloatArray, share: FloatArray) -> FloatArray:
    """Find the errors that are small enough to pass for the bend of the knee."""
    off, error = off_polynomials(voltage, share)
    off = np.abs(off)
    # Six neighbours can agree by chance, so the errors further along the curve count too.
    usual = np.maximum(error, running_median(error, min(len(error) // 2 * 2 - 1, 19)))
    least = np.maximum(LEAST_ERROR * np.maximum(np.abs(share), 1.0), NOISES * np.median(off))
    far = off > np.maximum(least, _OFF_POLYNOMIAL * usual)
    far[-2:] = False  # a diode leaves any polynomial there
    return np.where(far, off / usual, 0.0)


def _dark_excess(voltage: FloatArray, level: FloatArray) -> FloatArray:
    """Do the same for the logarithm of a dark current."""
    low, high, usual = allowed_range(voltage, level, step_slopes(voltage, level))
    excess = np.maximum(low - level, level - high)
    rising = 1.0 if np.median(level[-5:]) > np.median(level[:5]) else -1.0
    for inward in (1, -1):
        v, y = voltage[::inward], level[::inward] * -inward * rising  # it rises towards the end
        slope = abs(y[1] - y[3]) / max(abs(v[1] - v[3]), 1e-12)
        # The current can run away in reverse bias, which is the end with less of it.
        forward = abs(y[1]) > abs(y[-2])
        too_high = y[0] - y[1] - 3 * slope * abs(v[0] - v[1]) if forward else 0.0
        excess[::inward][0] = max(min(y[1], y[2]) - y[0], too_high)
    return np.where(excess > np.maximum(_LEAST_DARK_ERROR, _DARK_NOISES * usual), excess, 0.0)
