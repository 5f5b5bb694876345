"""Series resistance from light curves at several intensities (Wolf and Rauschenbach 1963).

A fixed step below each curve's photocurrent the junction is in the same state, so the voltages
there differ only by Rs times the currents. No diode model is assumed.

The paper steps down from Isc. That is the photocurrent less what the shunt takes at short circuit,
which lowers the slope by the shunt's share of the junction's conductance. Here the curves are laid
on the dimmest one to find the photocurrents, and the paper's value is given beside.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ivlab.curves import FloatArray
from ivlab.extraction.fitting.regression import fit_near, known
from ivlab.extraction.fitting.uncertainty import student_factor
from ivlab.results import Estimate, Table

_WINDOW = 0.8  # half-width, in the logarithm of the step, of the points that give a voltage
_VOLTAGE_WINDOW = 0.06  # the same, as a share of Voc
_FLAT_PART = 0.5  # of the dimmest curve's Voc
_MOST_SHUNT_SHARE = 0.8  # beyond it a step sees the shunt alone, and any Rs fits
_LEAST_SPREAD = 1.1  # of the brightest Isc over the dimmest
_MOST_STEPS = 8
_UNSEEN_WANDER = 5e-4  # of Voc, about 0.15 K: two or three curves can lie on a line by chance
_COLUMNS = {
    "current_step": "A",
    "curves": "",
    "resistance_series": "Ω",
    "stderr": "Ω",
    "uncorrected": "Ω",
    "temperature_correction": "Ω",
}


@dataclass(frozen=True, eq=False)
class Level:
    """One light curve, in order of voltage. ``correction`` [V] brings it to one temperature."""

    voltage: FloatArray
    current: FloatArray
    i_sc: float
    v_oc: float
    correction: float = 0.0


@dataclass(frozen=True)
class _Slope:
    value: float
    stderr: float
    curves: int
    temperature_correction: float  # already in ``value``
    wander: float  # V: how far the curves lie off the line, beyond their own noise


def wolf_rauschenbach(levels: Sequence[Level], guess: float) -> tuple[Estimate, Table] | None:
    """Return the weighted mean Rs and that of each step, or None if no step can be taken.

    ``levels`` run from dim to bright. ``guess`` is any rough Rs; the answer does not rest on it.
    """
    steps, wander = _steps(levels), 0.0
    for _ in range(3):
        slopes = _consistent_slopes(levels, steps, guess, wander)
        if not slopes:
            return None
        # A step on two curves has no scatter of its own, so all take that of the fullest step.
        fullest = max(reversed(slopes.values()), key=lambda slope: slope.curves)
        wander = max(fullest.wander, _UNSEEN_WANDER * levels[0].v_oc * (fullest.curves <= 3))
        mean = _weighted_mean(list(slopes.values()))
        guess = max(mean.value, 0.0)
    short_circuit = [(level.i_sc, 0.0) for level in levels]
    rows = []
    for step, slope in slopes.items():
        plain = _slope(levels, short_circuit, step, guess, wander)
        papers = plain.value - plain.temperature_correction if plain else None
        error = known(slope.stderr)
        rows.append((step, slope.curves, slope.value, error, papers, slope.temperature_correction))
    title = "Series resistance by Wolf and Rauschenbach"
    return mean, Table(title, tuple(_COLUMNS), tuple(_COLUMNS.values()), tuple(rows))


def _steps(levels: Sequence[Level]) -> list[float]:
    """Return steps along the dimmest curve, and the deepest that each brighter one allows."""
    steps = [share * levels[0].i_sc for share in (0.25, 0.5)]
    for level in levels:
        step = 0.9 * level.i_sc
        if level.i_sc * _LEAST_SPREAD <= levels[-1].i_sc and step > _LEAST_SPREAD * steps[-1]:
            steps.append(step)
    chosen = np.unique(np.linspace(0, len(steps) - 1, _MOST_STEPS).round().astype(int))
    return [steps[index] for index in chosen]


def _consistent_slopes(
    levels: Sequence[Level], steps: list[float], guess: float, wander: float
) -> dict[float, _Slope]:
    """Solve each step for the Rs that the shunt correction assumes and the slope returns."""
    nudge = 1e-3 * levels[-1].v_oc / levels[-1].i_sc
    assumed = [(rs, _photocurrents(levels, rs)) for rs in (guess, guess + nudge)]
    slopes = {}
    for step in steps:
        first, second = (_slope(levels, currents, step, rs, wander) for rs, currents in assumed)
        if first and second and (share := (second.value - first.value) / nudge) < _MOST_SHUNT_SHARE:
            gain = 1 / (1 - max(share, 0.0))
            value = guess + gain * (first.value - guess)
            slopes[step] = _Slope(
                value,
                gain * first.stderr,
                first.curves,
                gain * first.temperature_correction,
                first.wander,
            )
    return slopes


def _photocurrents(levels: Sequence[Level], resistance: float) -> list[tuple[float, float]]:
    """Return each photocurrent, less one common offset, with its error."""
    dimmest = levels[0]
    known_voltage = dimmest.voltage + resistance * dimmest.current
    order = np.argsort(known_voltage)
    found = []
    for level in levels:
        junction = level.voltage + resistance * level.current
        flat = np.flatnonzero((junction >= known_voltage.min()) & (level.voltage > -level.v_oc / 4))
        flat = flat[: max(int((junction[flat] < _FLAT_PART * dimmest.v_oc).sum()), 3)]
        if len(flat) < 2 or junction[flat[0]] > known_voltage.max():
            found.append((math.nan, math.nan))
            continue
        dim = np.interp(junction[flat], known_voltage[order], dimmest.current[order])
        gap = level.current[flat] - dim
        found.append((dimmest.i_sc + gap.mean(), gap.std(ddof=1) / math.sqrt(len(gap))))
    return found


def _slope(
    levels: Sequence[Level],
    tops: Sequence[tuple[float, float]],
    step: float,
    resistance: float,
    wander: float,
) -> _Slope | None:
    """Return minus the slope of voltage against current, ``step`` below each of ``tops``.

    ``wander`` is a further error of each curve's voltage, from its temperature or its light.
    """
    points = [
        (top - step, *reading, level.correction)
        for level, (top, error) in zip(levels, tops, strict=True)
        if (reading := _voltage_at(level, top, error, step, resistance))
    ]
    if len(points) < 2:
        return None
    current, voltage, error, correction = np.array(points).T
    if np.ptp(current) < (_LEAST_SPREAD - 1) * levels[0].i_sc:
        return None
    # Each error rests on a few points, so their mean steadies the weights.
    noise = float(np.mean(error**2))
    variance = (error**2 + noise) / 2 + wander**2 + (1e-9 * levels[0].v_oc) ** 2
    centred = current - np.average(current, weights=1 / variance)
    influence = -centred / variance / np.sum(centred**2 / variance)
    voltage = voltage + correction
    value = float(influence @ voltage)
    left = voltage - np.average(voltage, weights=1 / variance) + value * centred
    spare = max(len(points) - 2, 1)
    excess = max(float(np.sum(left**2 / variance)) / spare, 1.0)
    stderr = math.sqrt(excess * float(influence**2 @ variance))
    seen = student_factor(spare) * math.sqrt(max(float(left @ left) / spare - noise, 0.0))
    return _Slope(value, stderr, len(points), float(influence @ correction), seen)


def _voltage_at(
    level: Level, top: float, top_error: float, step: float, resistance: float
) -> tuple[float, float] | None:
    """Return the voltage ``step`` below ``top`` and its error, if the sweep passed there."""
    drawn = top - level.current
    usable = drawn > 0.02 * step
    if usable.sum() < 4 or not drawn[usable].min() < step < drawn[usable].max():
        return None
    # The junction's voltage is almost a straight line of the logarithm of its current.
    x = np.log(drawn[usable] / step)
    junction = (level.voltage + resistance * level.current)[usable]
    # Where the shunt rules, a small change of current is a long way in voltage.
    away = np.abs(junction - junction[np.abs(x).argmin()]) / (_VOLTAGE_WINDOW * level.v_oc)
    away = np.maximum(away, np.abs(x) / _WINDOW)
    near = np.flatnonzero(away <= max(np.sort(away)[3], 1.0))
    fit = fit_near(x[near], junction[near], 0.0, len(near), 2 if len(near) < 7 else 3)
    if len(fit.coefficients) < 3:
        return None
    error = math.hypot(
        fit.error_of(*np.eye(len(fit.coefficients))[0]), fit.coefficients[1] * top_error / step
    )
    return float(fit.coefficients[0]) - resistance * (top - step), error


def _weighted_mean(slopes: list[_Slope]) -> Estimate:
    values, errors = np.array([(slope.value, slope.stderr) for slope in slopes]).T
    mean = float(np.average(values, weights=errors**-2))
    # The steps share their readings, so together they are no surer than the best of them.
    scatter = math.sqrt(np.average((values - mean) ** 2, weights=errors**-2))
    return Estimate(mean, max(float(errors.min()), scatter), "Ω")
