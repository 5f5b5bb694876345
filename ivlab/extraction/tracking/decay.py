"""A smooth curve through an ageing record: a burn-in, a slow trend, and what they leave over.

The model is ``A exp(−t/τ) + B s(t)``, where ``s`` is a line or an exponential that starts at 1. A
stretched exponential, ``B exp(−(rt)^β)``, takes its place where it fits clearly better.
Time is in units of the record's length here, and power in units of its highest.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.optimize import least_squares

from ivlab.curves import FloatArray

_MOST_BINS = 600
_FEWEST_FOR_BURN_IN = 7
_SIGNIFICANT = 14.0  # fall in χ² for the two further parameters, at 0.1 %
_CLEARLY_BETTER = 2.0  # the same, for a model that has one parameter fewer
_LEAST_NOISE = 1e-5
_WINDOW = 0.1  # of the elapsed time, each way
_SMOOTH_TO = 0.002  # the scatter that the running line aims for
_EARLY_PARTS = (0.7, 0.5, 0.35, 0.25)


@dataclass(frozen=True, eq=False)
class Bins:
    """Means of neighbouring readings. Early bins are short, so that a burn-in stays resolved."""

    time: FloatArray
    power: FloatArray
    count: FloatArray
    noise: float  # of one reading

    @classmethod
    def of(cls, time: FloatArray, power: FloatArray) -> "Bins":
        shares = np.linspace(0, 1, _MOST_BINS + 1) ** 2
        edges = np.unique(np.round(shares * len(time)).astype(int))
        if len(time) <= _MOST_BINS:
            edges = np.arange(len(time) + 1)
        count = np.diff(edges).astype(float)
        means = (np.add.reduceat(column, edges[:-1]) / count for column in (time, power))
        # Second differences ignore a trend, and their median ignores a bend.
        noise = 1.4826 / math.sqrt(6) * float(np.median(np.abs(np.diff(power, 2))))
        return cls(next(means), next(means), count, max(noise, _LEAST_NOISE))

    def until(self, end: float) -> "Bins":
        keep = self.time <= end
        return Bins(self.time[keep], self.power[keep], self.count[keep], self.noise)


@dataclass(frozen=True, eq=False)
class Decay:
    """The fitted model. ``parameters`` are B and the rate, then β, or A and ln τ, or nothing."""

    parameters: FloatArray
    exponential: bool
    bins: Bins

    def at(self, time: FloatArray) -> FloatArray:
        level, rate, *burn_in = self.parameters
        if self.stretched:
            return np.asarray(level * np.exp(-((abs(rate) * time) ** burn_in[0])))
        slow = level * (np.exp(-rate * time) if self.exponential else 1 - rate * time)
        return np.asarray(slow + burn_in[0] * np.exp(-time / self.tau) if burn_in else slow)

    @property
    def stretched(self) -> bool:
        return len(self.parameters) == 3

    @property
    def slow_start(self) -> float:
        return float(self.parameters[0])

    @property
    def burn_in(self) -> float:
        return float(self.parameters[2]) if len(self.parameters) == 4 else 0.0

    @property
    def tau(self) -> float:
        return math.exp(self.parameters[3]) if len(self.parameters) == 4 else 0.0

    @property
    def residuals(self) -> FloatArray:
        """Scaled so that each has the scatter of one reading."""
        return (self.bins.power - self.at(self.bins.time)) * np.sqrt(self.bins.count)

    @property
    def squares(self) -> float:
        return float(np.sum(self.residuals**2))

    @property
    def variance(self) -> float:
        """Of one reading, widened where neighbouring residuals go together."""
        residuals, free = self.residuals, max(len(self.bins.time) - len(self.parameters), 1)
        alike = float(residuals[1:] @ residuals[:-1]) / (self.squares or 1.0)
        alike = min(max(alike, 0.0), 0.9)
        return max(self.squares / free * (1 + alike) / (1 - alike), _LEAST_NOISE**2)

    @property
    def fits(self) -> bool:
        """Whether the residuals are only noise, also when they are averaged in a dozen blocks."""
        residuals = self.residuals
        blocks = np.array_split(residuals, min(12, len(residuals)))
        noise = max(float(np.mean(np.diff(residuals) ** 2)) / 2, _LEAST_NOISE**2)
        squares = sum(float(block.sum()) ** 2 / len(block) for block in blocks)
        return len(residuals) >= 24 and squares < 26 * noise

    def gradient(self, time: FloatArray) -> FloatArray:
        """Return the change at each time for each parameter, a row a time."""
        steps = 1e-6 * np.eye(len(self.parameters))
        moved = [replace(self, parameters=self.parameters + step).at(time) for step in steps]
        return np.asarray((np.array(moved) - self.at(time)).T / 1e-6)

    def error_of(self, gradient: FloatArray) -> float:
        design = self.gradient(self.bins.time) * np.sqrt(self.bins.count)[:, None]
        return math.sqrt(self.variance) * float(np.linalg.norm(gradient @ np.linalg.pinv(design)))


def fit_decay(bins: Bins) -> Decay:
    """Return the best model."""
    usual = fit_trend(bins)
    if len(bins.time) < _FEWEST_FOR_BURN_IN:
        return usual
    rate = min(max(-math.log(max(bins.power[-1], 0.01)), 0.01) / bins.time[-1], 50.0)
    other = _refined(Decay(np.array([1.0, rate, 0.8]), True, bins))
    needed = _SIGNIFICANT if not usual.burn_in else _CLEARLY_BETTER
    return other if usual.squares - other.squares > needed * other.variance else usual


def fit_trend(bins: Bins) -> Decay:
    """Return the best line or exponential. It has a burn-in only if that is significant."""
    plain = min((_refined(_plain(bins, shape)) for shape in (False, True)), key=_squares)
    if len(bins.time) < _FEWEST_FOR_BURN_IN:
        return plain
    full = min((_refined(_with_burn_in(bins, shape)) for shape in (False, True)), key=_squares)
    return full if plain.squares - full.squares > _SIGNIFICANT * full.variance else plain


def early_decay(whole: Decay) -> Decay:
    """Return the fit of the longest first part that the model describes, or else ``whole``.

    A cell that fails late must not change what its start and its burn-in were.
    """
    if whole.fits:
        return whole
    parts = (whole.bins.until(share) for share in _EARLY_PARTS)
    fits = (fit_decay(part) for part in parts if len(part.time) >= 24)
    return next((each for each in fits if each.fits), whole)


def smoothed(decay: Decay, time: FloatArray) -> tuple[FloatArray, FloatArray | None]:
    """Return the smooth power, and its standard error where that is not the model's.

    Where the model misses the readings, a running line through its residuals is added to it.
    """
    if decay.fits:
        return decay.at(time), None
    bins = decay.bins
    nodes = np.unique(np.concatenate(([0.0], bins.time, [1.0])))
    power, errors = _running_line(decay, nodes)
    # Rounded, since the interpolator overflows on a slope that is almost zero.
    return PchipInterpolator(nodes, power.round(12))(time), np.interp(time, nodes, errors)


def _running_line(decay: Decay, time: FloatArray) -> tuple[FloatArray, FloatArray]:
    bins = decay.bins
    residuals = bins.power - decay.at(bins.time)
    readings = min(max((bins.noise / _SMOOTH_TO) ** 2, 2.0), max(bins.count.sum() / 10, 2.0))
    distance = np.abs(bins.time - time[:, None])
    order = np.argsort(distance, axis=1)
    enough = np.maximum(np.argmax(np.cumsum(bins.count[order], axis=1) >= readings, axis=1), 1)
    reach = np.take_along_axis(distance, order, axis=1)[np.arange(len(time)), enough]
    # Clean readings need no wide window, which would round off a sudden failure.
    window = _WINDOW * time * min(bins.noise / _SMOOTH_TO, 1.0)
    weights = bins.count * (distance <= np.maximum(reach, window)[:, None])
    total = weights.sum(axis=1)
    centre = weights @ bins.time / total
    offsets = bins.time - centre[:, None]
    spread = np.maximum((weights * offsets**2).sum(axis=1), 1e-30)
    lever = np.clip(time - centre, -2 * np.sqrt(spread / total), 2 * np.sqrt(spread / total))
    line = weights @ residuals / total + (weights * offsets) @ residuals / spread * lever
    return decay.at(time) + line, bins.noise * np.sqrt(1 / total + lever**2 / spread)


def _squares(decay: Decay) -> float:
    return decay.squares


def _plain(bins: Bins, exponential: bool) -> Decay:
    start, fall = _linear(bins, np.ones_like(bins.time), -bins.time)
    return Decay(np.array([start, _rate(fall, start)]), exponential, bins)


def _with_burn_in(bins: Bins, exponential: bool) -> Decay:
    """Try time constants over the whole range, since the best has no good first guess."""
    time, tries = bins.time, []
    for tau in np.geomspace(*_tau_range(bins), 16):
        start, fall, size = _linear(bins, np.ones_like(time), -time, np.exp(-time / tau))
        parameters = np.array([start, _rate(fall, start), size, math.log(tau)])
        tries.append(Decay(parameters, False, bins))
    return replace(min(tries, key=_squares), exponential=exponential)


def _tau_range(bins: Bins) -> tuple[float, float]:
    """A burn-in must still show at the first readings, or its size could be anything."""
    longest = float(bins.time[-1]) / 2
    return min(max(float(bins.time[0]), float(bins.time[2]) / 3, 1e-7), longest / 2), longest


def _rate(fall: float, start: float) -> float:
    return min(max(fall / start, -5.0), 50.0) if start > 0 else 0.0


def _linear(bins: Bins, *columns: FloatArray) -> list[float]:
    weights = np.sqrt(bins.count)
    design = np.column_stack(columns) * weights[:, None]
    return list(np.linalg.lstsq(design, bins.power * weights)[0].tolist())


def _refined(start: Decay) -> Decay:
    shortest, longest = np.log(_tau_range(start.bins))
    count = len(start.parameters)
    low, high = np.array([[0.0, -10.0, -10.0, shortest], [10.0, 200.0, 10.0, longest]])[:, :count]
    if start.stretched:
        low[1:], high[2] = (1e-9, 0.25), 8.0
    found = least_squares(
        lambda parameters: replace(start, parameters=parameters).residuals,
        np.clip(start.parameters, low, high),
        bounds=(low, high),
        max_nfev=40,
    )
    return replace(start, parameters=found.x)
