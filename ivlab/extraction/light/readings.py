"""Isc, Voc and the maximum power point, from the points round each and no circuit model.

Every function takes distinct, rising voltages and the generated current at each.
"""

import math
from operator import itemgetter

import numpy as np
from scipy.linalg.lapack import dposv

from ivlab.curves import FloatArray
from ivlab.extraction.fitting.uncertainty import student_factor
from ivlab.extraction.iv.sweep import point_noise
from ivlab.results import Estimate

REACHED = 0.003  # of Isc or Voc: a sweep that ends this near an axis has reached it
_FURTHEST = 0.4  # of Isc or Voc: the widest gap that is bridged by extrapolation
_SHAPE_DOUBT = 0.3  # of an extrapolated stretch: how far the curve may leave the assumed shape
_COARSE = 30  # points: too few to tell scatter from shape
_MISFIT = 0.0015  # of Isc: a local fit that is further off may have reached across a step
_VOC_BANDS = (0.3, 0.12, 0.05, 0.0)  # of Isc: ever narrower windows
_POWER_BANDS = (0.93, 0.97, 0.99, 1.0)  # of Pmp
_PEAK_GRID = np.vander(np.linspace(-1, 1, 161), 5, increasing=True).T.copy()
_FIRST_TERM = np.eye(5)[0]


def short_circuit(voltage: FloatArray, current: FloatArray, v_oc: float) -> Estimate | None:
    """Fit a straight line to the points near 0 V."""
    gap = max(voltage.item(0), 0.0) / v_oc
    if gap > _FURTHEST:
        return None
    # A flat curve is straight for longer, and more points beat the noise down.
    behind, at_zero, ahead = np.interp((-0.3 * v_oc, 0.0, 0.3 * v_oc), voltage, current).tolist()
    width = 0.3 if abs(behind - ahead) < 0.015 * ahead else 0.15 if gap else 0.1
    reach = (width + gap) * v_oc
    start, zero, stop = voltage.searchsorted((-reach, 0.0, reach)).tolist()
    start = min(start, max(zero - 1, 0))
    window = slice(start, max(stop, zero + 1, start + 2))
    v, i = voltage[window], current[window]
    basis = np.empty((2, len(v)))
    basis[0], basis[1] = 1.0, v
    line, stderr, _ = _regress(basis, i)
    i_sc = line.item(0)
    off = abs(i_sc - at_zero)
    if gap > REACHED:
        if gap > 0.1 and off > 0.15 * at_zero:
            return None
        stderr = stderr and math.hypot(stderr, _SHAPE_DOUBT * line.item(1) * v.item(0))
    elif off > 0.004 * at_zero and off > 2.5 * point_noise(voltage, current):
        i_sc, stderr = at_zero, None  # the curve really does bend here
    return Estimate(i_sc, stderr, "A", gap > REACHED) if i_sc > 0 else None


def open_circuit(
    voltage: FloatArray, current: FloatArray, crossing: int, plateau: float
) -> Estimate | None:
    """Find Voc round ``crossing``, the first point with no current left or else the last."""
    share = current / plateau
    gap = share.item(crossing)
    before, after = voltage.item(crossing - 1), voltage.item(crossing)
    if gap == 0 and len(voltage) <= _COARSE:
        return Estimate(after, None, "V")
    if gap > _FURTHEST:
        return None
    for band in _VOC_BANDS:
        v_oc, stderr, scatter = _diode_shape(voltage, share, crossing, band)
        if gap > REACHED or not _misses(scatter, voltage, share, crossing, 1.0):
            break
    slack = 3 * (stderr or 0.0) + 1e-4 * after
    fall = share.item(crossing - 1) - gap
    if gap > 0:
        if not after - slack <= v_oc <= after * (1 + gap) + slack:
            v_oc, stderr = after + gap * (after - before) / fall if fall > 0 else math.inf, None
        if v_oc > after * (1 + _FURTHEST):
            return None
    elif not before - slack <= v_oc <= after + slack:
        v_oc, stderr = _between(before, after, gap + fall, gap), None
    if stderr is None and fall > 0:
        # Too few points to show their scatter: take the curve's, and doubt the bend.
        per_share = (after - before) / fall
        noise = point_noise(voltage, share) * per_share
        bend = 0.1 * (after + gap * per_share - v_oc)
        stderr = math.hypot(noise, bend, _SHAPE_DOUBT * min(gap + fall, 1.0) ** 4 * (after - v_oc))
    if gap > REACHED:
        stderr = math.hypot(stderr or 0.0, _SHAPE_DOUBT * gap * (v_oc - after))
    return Estimate(v_oc, stderr or None, "V", gap > REACHED)


def _diode_shape(
    voltage: FloatArray, share: FloatArray, crossing: int, band: float
) -> tuple[float, float | None, float]:
    """Fit V = Voc + b·x + c·ln(1 − x), with x = I/Isc, which is a diode's own shape near Voc.

    Return Voc, its error, and the scatter of x about the fit.
    """
    # Only on a coarse sweep, which has nothing nearer, do points up in the knee take part.
    gap = share.item(crossing)
    start, stop = max(crossing - (2 if gap < 0 else 3), 0), crossing + 2
    near = (np.abs(share - max(gap, 0.0)) < band).nonzero()[0]
    if len(near):
        start, stop = min(start, near.item(0)), max(stop, near.item(-1) + 1)
    wanted = 6 if band else 0
    while start and min(stop, len(share)) - start < wanted and share.item(start - 1) < 0.65:
        start -= 1
    x, y = share[start:stop], voltage[start:stop]
    if max(x.tolist()) >= 0.93:
        usable = x < (0.93 if np.count_nonzero(x < 0.93) >= 3 else 0.985)
        x, y = x[usable], y[usable]
    if len(x) < 3:
        return math.nan, None, 0.0
    left = 1 - x
    weights = np.sqrt(left)  # towards the knee, noise in the current moves the voltage more
    basis = np.array([weights, x * weights, np.log(left) * weights])
    shape, stderr, scatter = _regress(basis, y * weights)
    v_oc, by_share, by_logarithm = shape.tolist()
    return v_oc, stderr, scatter / (abs(by_share - by_logarithm) or 1.0)


def _misses(
    scatter: float, voltage: FloatArray, current: FloatArray, centre: int, plateau: float
) -> bool:
    """Say whether a local fit's scatter is more than the noise of the points round ``centre``."""
    if not scatter > _MISFIT * plateau:
        return False
    reach = max(len(voltage) // 12, 8)
    near = slice(max(centre - reach, 0), centre + reach)
    if len(voltage) <= _COARSE:  # its bends look like noise, but for those of the flat part
        near = slice(max(len(voltage) // 2, 4))
    return scatter > 2.5 * _noise_on_a_bend(voltage[near], current[near])


def _noise_on_a_bend(voltage: FloatArray, current: FloatArray) -> float:
    """Estimate the noise from changes of curvature, which a smooth bend hardly has."""
    share = (voltage[1:-1] - voltage[:-2]) / (voltage[2:] - voltage[:-2])
    off_chord = current[1:-1] - current[:-2] - share * (current[2:] - current[:-2])
    changes = np.abs(off_chord[1:] - off_chord[:-1])
    changes.sort()
    return changes.item(len(changes) // 2) / 1.5


def _between(before: float, after: float, first: float, second: float) -> float:
    """Interpolate for Voc between two shares of Isc, as a diode if the step spans the knee."""
    if 0.7 < first < 0.999:
        first, second = math.log1p(-first), math.log1p(-second)
    return after + second * (after - before) / (first - second)


def maximum_power(
    voltage: FloatArray, current: FloatArray, peak: int, plateau: float
) -> dict[str, Estimate]:
    """Return Vmp, Imp and Pmp round the best point, ``peak``, if the sweep passed it."""
    power = voltage * current
    v_mp, p_mp, stderr = voltage.item(peak), power.item(peak), None
    if peak == 0 or (power.item(-1) > 0.98 * p_mp and power[peak:].min() > 0.98 * p_mp):
        return {}
    for band in _POWER_BANDS:
        smooth = _smooth_peak(voltage, current, power, peak, plateau, band)
        if smooth and not _misses(smooth[3], voltage, current, peak, plateau):
            break
    if smooth and (len(voltage) > _COARSE or smooth[1] > p_mp):
        v_mp, p_mp, stderr, _ = smooth
        if p_mp > 1.001 * power.item(peak):
            v_mp, p_mp = min(
                (v_mp, p_mp), _highest_possible(voltage, current, peak), key=itemgetter(1)
            )
        if stderr is None and len(voltage) > _COARSE:
            gained = p_mp - power.item(peak)
            stderr = math.hypot(point_noise(voltage, current) * v_mp, _SHAPE_DOUBT * gained)
    return {
        "v_mp": Estimate(v_mp, None, "V"),
        "i_mp": Estimate(p_mp / v_mp, None, "A"),
        "p_mp": Estimate(p_mp, stderr, "W"),
    }


def _highest_possible(voltage: FloatArray, current: FloatArray, peak: int) -> tuple[float, float]:
    """Return the voltage and power that no curve bending one way can pass, beside ``peak``.

    Between two points, such a curve stays below the lines that continue their neighbours.
    """
    slopes = np.diff(current) / np.diff(voltage)
    best = voltage.item(peak), voltage.item(peak) * current.item(peak)
    for gap in (peak - 1, peak):
        grid = np.linspace(voltage[gap], voltage[gap + 1], 41)
        lines = [
            current[point] + slopes[beyond] * (grid - voltage[point])
            for point, beyond in ((gap, gap - 1), (gap + 1, gap + 1))
            if 0 <= beyond < len(slopes)
        ]
        power = grid * np.min(lines, axis=0)
        best = max(best, (grid.item(power.argmax()), float(power.max())), key=itemgetter(1))
    return best


def _smooth_peak(
    voltage: FloatArray,
    current: FloatArray,
    power: FloatArray,
    peak: int,
    plateau: float,
    band: float,
) -> tuple[float, float, float | None, float] | None:
    """Fit a polynomial to the logarithm of the lost current, which is nearly straight.

    Return Vmp, Pmp, the error of Pmp, and the scatter of the current about the fit.
    """
    highest = power.item(peak)
    low = (power < band * highest).nonzero()[0]
    place = int(low.searchsorted(peak))
    start = min(max(peak - 2, 0), low.item(place - 1) + 1 if place else 0)
    stop = max(peak + 3, low.item(place) if place < len(low) else len(power))
    v, i = voltage[start:stop], current[start:stop]
    if len(v) < 4:
        return None
    # Measuring the loss from the shunt's line leaves the diode's part alone.
    flat = min(int(voltage.searchsorted(0.4 * voltage.item(peak))), peak)
    fall = max(plateau - current.item(flat), 0.0) / voltage.item(flat)
    tilt = min(fall, 0.7 * (plateau - i.item(0)) / max(v.item(0), 1e-9))
    i = i + tilt * v
    ceiling = max(plateau, i.item(i.argmax())) * 1.01
    centre, half = (v.item(-1) + v.item(0)) / 2, (v.item(-1) - v.item(0)) / 2
    terms = 4 if len(v) < 12 else 5
    lost = ceiling - i
    weights = np.minimum(lost, lost.item(peak - start))
    basis = np.empty((terms, len(v)))
    basis[0], basis[1:] = weights, (v - centre) / half
    coefficients, stderr, scatter = _regress(np.multiply.accumulate(basis), np.log(lost) * weights)
    grid = centre + half * _PEAK_GRID[1]
    losses = np.exp(np.minimum(coefficients.dot(_PEAK_GRID[:terms]), 50.0))
    fitted = grid * (ceiling - tilt * grid - losses)
    best = int(fitted.argmax())
    v_mp, p_mp = grid.item(best), fitted.item(best)
    if not (0 < best < len(grid) - 1 and 0.9 < p_mp / highest < 1.1):
        return None
    return v_mp, p_mp, stderr and stderr * v_mp * losses.item(best), scatter


def _regress(basis: FloatArray, target: FloatArray) -> tuple[FloatArray, float | None, float]:
    """Return the rows' least-squares coefficients, the first one's error, and the scatter."""
    terms, points = basis.shape
    sides = np.array((basis.dot(target), _FIRST_TERM[:terms]))
    _, solved, failed = dposv(basis.dot(basis.T), sides.T)
    if failed:
        return np.full(terms, math.nan), None, 0.0
    coefficients, spare = solved[:, 0], points - terms
    if spare < 2:
        return coefficients, None, 0.0
    residuals = target - coefficients.dot(basis)
    scatter = math.sqrt(residuals.dot(residuals) / spare)
    stderr = student_factor(spare) * scatter * math.sqrt(abs(solved.item(0, 1)))
    return coefficients, stderr, scatter
