"""The lifetimes of the ISOS protocols (Khenkin 2020): T95, T80, Ts80, and the power at 1000 h."""

import math
from dataclasses import dataclass

import numpy as np

from ivlab.curves import FloatArray
from ivlab.extraction.draft import Draft
from ivlab.extraction.tracking.daily_cycle import daily_cycle
from ivlab.extraction.tracking.decay import Bins, Decay, early_decay, fit_decay, fit_trend
from ivlab.extraction.tracking.readings import (
    Track,
    ends_in_an_outage,
    has_signal,
    outages,
    spikes,
    stays_gone,
    sudden_end,
)
from ivlab.extraction.tracking.smoothing import smoothed
from ivlab.notices import Notice
from ivlab.results import Estimate, Series
from ivlab.wording import listed, percent, quantity

_HOUR = 3600.0
_FEWEST_POINTS = 5
_LONGEST_BURN_IN = 0.2  # its time constant, as a share of the record
_SLIGHT_BURN_IN = 0.003
_THOUSAND_HOURS = 1000 * _HOUR
_SURE_WITHIN = {"t80": 0.04, "ts80": 0.05}  # twice the standard error, as a share of the lifetime
_GRID = np.unique(np.concatenate((np.linspace(0, 1, 500), np.geomspace(1e-6, 1, 300))))


@dataclass
class Stability(Draft):
    """What a record says of the cell's ageing."""

    failure: Estimate | None = None  # when the power vanished at once and for good


@dataclass(frozen=True, eq=False)
class _Level:
    """A power that a lifetime refers to, with its gradient in the parameters of a fit."""

    power: float
    time: float
    fit: Decay
    gradient: FloatArray
    is_measured: bool = True  # a power that the cell had, and not a trend taken back


def _in_words(seconds: float) -> str:
    """Return a duration in hours, or in seconds if it is short."""
    return f"{seconds / _HOUR:.4g} h" if seconds >= 2 * _HOUR else quantity(seconds, "s")


def stability_of(track: Track, power_at_full_efficiency: float | None) -> Stability:
    """Return the lifetimes that the record reaches. Time counts from its first reading.

    ``power_at_full_efficiency`` is the light that falls on the cell, if that is known. [W]
    """
    found = Stability()
    if not has_signal(track.at_usual_light[track.lit]):
        found.findings.append("The power is too near its noise to give a lifetime.")
        return found
    time, power = _own_readings(track, found)
    if len(np.unique(time)) < _FEWEST_POINTS:
        found.findings.append(f"A lifetime needs power at {_FEWEST_POINTS} or more times.")
        found.values |= {"t80": found.failure} if found.failure else {}
        return found
    length, scale = float(time[-1]), float(power.max())
    whole = _fit(time, power / scale, found)
    smooth, errors = smoothed(whole, _GRID)
    early = early_decay(whole)
    start = _highest(early, smooth, errors)
    found.series["smoothed_power"] = Series(_GRID * length, smooth * scale, "Time (s)", "Power (W)")
    levels = {"t95": (0.95, start), "t80": (0.8, start)}
    if stabilised := _stabilised(early, start, length, found):
        levels["ts80"] = (0.8, stabilised)
    for name, (share, level) in levels.items():
        if crossing := _crossing(share, level, whole, smooth, errors):
            found.values[name] = Estimate(crossing[0] * length, crossing[1] * length, "s")
        elif found.failure:
            found.values[name] = found.failure
        elif smooth[-1] >= share * level.power:
            found.values[f"{name}_lower_bound"] = Estimate(length, None, "s")
    _describe(found, start, length)
    if (
        time[0] <= _THOUSAND_HOURS <= 1.001 * length
        and np.abs(time / _THOUSAND_HOURS - 1).min() < 0.1
    ):
        left = float(np.interp(_THOUSAND_HOURS / length, _GRID, smooth))
        found.values["power_share_1000_h"] = Estimate(left / start.power)
        if power_at_full_efficiency:
            found.values["efficiency_1000_h"] = Estimate(left * scale / power_at_full_efficiency)
    return found


def _own_readings(track: Track, found: Stability) -> tuple[FloatArray, FloatArray]:
    """Return the time and the power at the usual light, without outages and spikes."""
    time, power = (track.time - track.time[0])[track.lit], track.at_usual_light[track.lit]
    if (end := sudden_end(power)) and not ends_in_an_outage(time, power, end):
        _note_sudden_end(time, end, found, light_was_read=track.light is not None)
    time, power = time[:end], power[:end]
    out = outages(power)
    if dark := int(out.sum() + (~track.lit).sum()):
        message = (
            f"The lifetimes leave out {dark} of {len(track.time)} readings, at which the light "
            "was off or the power had dropped out. The clock runs on through them."
        )
        found.warnings.append(Notice("light-outages", message))
    time, power = time[~out], power[~out]
    keep = ~spikes(power) if len(power) > 4 * _FEWEST_POINTS else slice(None)
    return time[keep], power[keep]


def _note_sudden_end(time: FloatArray, end: int, found: Stability, *, light_was_read: bool) -> None:
    last, first = time[end - 1 : end + 1].tolist()
    drop = f"The power drops to almost nothing at {_in_words(first)}"
    if not stays_gone(time, end):
        message = f"{drop}, as the record ends. The lifetimes count only the time before."
        found.warnings.append(Notice("ends-without-power", message))
        return
    found.failure = Estimate((last + first) / 2, (first - last) / math.sqrt(12), "s")
    if light_was_read:
        found.findings.append(f"{drop} while the light stays on, so the cell or a contact failed.")
        return
    message = (
        f"{drop} and stays there. This is taken as the failure of the cell. If the lamp or a "
        "contact failed instead, a lifetime that ends there is only a lower bound."
    )
    found.warnings.append(Notice("ends-without-power", message))


def _fit(time: FloatArray, power: FloatArray, found: Stability) -> Decay:
    """Fit the record, without the daily cycle of the room if it shows one."""
    shares = time / time[-1]
    fit = fit_decay(Bins.of(shares, power))
    size = 0.0
    for _ in range(2):  # the first fit follows a part of the cycle, which then reads too small
        if (cycle := daily_cycle(time, power, fit.at(shares))) is None:
            return fit
        fit, size = fit_decay(Bins.of(shares, power / cycle)), float(np.ptp(cycle)) / 2
    found.assumptions.append(f"A daily cycle of ±{percent(size)} is taken out of the power.")
    return fit


def _highest(fit: Decay, smooth: FloatArray, errors: FloatArray | None) -> _Level:
    """Return the start, or the peak if the power clearly rises first."""
    grid = _GRID[fit.bins.time[-1] >= _GRID] if fit.fits else _GRID
    power = fit.at(grid) if fit.fits else smooth
    # The highest of many noisy values is too high, so a peak must stand clear of the noise.
    margin = np.zeros(len(grid)) if fit.fits or errors is None else 2 * errors
    peak = int(np.argmax(power - margin))
    peak = peak if power[peak] - margin[peak] > power[0] + margin[0] else 0
    return _Level(float(power[peak]), float(grid[peak]), fit, fit.gradient(grid[[peak]])[0])


def _stabilised(fit: Decay, start: _Level, length: float, found: Stability) -> _Level | None:
    """Return the slow trend taken back to the start, and note the burn-in."""
    if fit.stretched:
        fit = fit_trend(fit.bins)
    slow = fit.tau > _LONGEST_BURN_IN * fit.bins.time[-1]
    # After a first rise, the burn-in is the slower of two terms.
    size = max(fit.terms, key=lambda term: term[1])[0] if fit.terms else 0.0
    if max(abs(size), abs(fit.burn_in)) < _SLIGHT_BURN_IN or (slow and size < 0):
        return start
    if slow:
        found.findings.append("The decay is still slowing at the end, so there is no Ts80.")
        return None
    found.values["burn_in_time"] = Estimate(3 * fit.tau * length, None, "s")
    if fit.burn_in > _SLIGHT_BURN_IN:
        found.values["burn_in_loss"] = Estimate(fit.burn_in / (fit.burn_in + fit.slow_start))
    return _Level(fit.slow_start, 0.0, fit, np.eye(len(fit.parameters))[0], is_measured=False)


def _crossing(
    share: float, level: _Level, whole: Decay, smooth: FloatArray, errors: FloatArray | None
) -> tuple[float, float] | None:
    """Return when the power falls below a share of a level for good, and the error of that."""
    threshold = share * level.power
    above = np.flatnonzero(smooth >= threshold)
    if not len(above) or (last := int(above[-1])) == len(smooth) - 1:
        return None
    time = float(np.interp(threshold, smooth[[last + 1, last]], _GRID[[last + 1, last]]))
    gradient = whole.gradient(np.array([time]))[0]
    if errors is None and level.fit is whole:
        error = whole.error_of(gradient - share * level.gradient)
    else:
        of_level = level.fit.error_of(level.gradient)
        of_level = of_level if errors is None or level.fit.fits else float(errors[0])
        of_power = whole.error_of(gradient) if errors is None else errors[last]
        error = math.hypot(of_power, share * of_level)
    if level.is_measured and level.fit.fits:
        error = math.hypot(error, share * level.fit.doubt_at(level.time))
    # The times at which the power is within that error of the threshold.
    since = level.time <= _GRID
    earliest = _GRID[since][np.argmax(smooth[since] < threshold + error)]
    latest = _GRID[np.flatnonzero(smooth >= threshold - error)[-1]]
    slope = (smooth[last] - smooth[last + 1]) / (_GRID[last + 1] - _GRID[last])
    return time, max(float(latest - earliest) / 2, min(float(error / slope), 1 / 500))


def _describe(found: Stability, start: _Level, length: float) -> None:
    reference = f"its peak at {_in_words(start.time * length)}" if start.time else "its start"
    found.assumptions.append(
        f"T95 and T80 refer to the smoothed power at {reference}, and Ts80 to the slow trend taken "
        "back to the start. All count from the first reading."
    )
    if "t80" not in found.values:
        found.findings.append(
            f"T80 is not reached: it is longer than the {_in_words(length)} recorded."
        )
    unsure = [
        f"{name.capitalize()} only within {percent(2 * each.stderr / each.value)}"
        for name, limit in _SURE_WITHIN.items()
        if (each := found.values.get(name)) and each.stderr and 2 * each.stderr > limit * each.value
    ]
    if unsure:
        message = (
            f"The readings fix {listed(unsure)} (95 % confidence). Take more readings, above all "
            "in the first hours, and keep the light and the temperature steady."
        )
        found.warnings.append(Notice("lifetime-uncertain", message))
