"""Models of an ageing record, which are a burn-in and a slow trend, and the choice among them.

The model is ``A exp(−t/τ) + B s(t)``, where ``s`` is a line or an exponential that starts at 1.
Where the readings ask for it, the burn-in has a second term, or there is none and the time in ``s``
is stretched, as in ``B exp(−(rt)^β)``.
Time is in units of the record's length here, and power in units of its highest.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import least_squares

from ivlab.curves import FloatArray

_MOST_BINS = 600
_FEWEST_FOR_BURN_IN = 7
_FEWEST_FOR_TWO_TERMS = 30
_SIGNIFICANT = 14.0  # fall in χ² for each burn-in term or a stretch: two parameters at 0.1 %
_FEWEST_FOR_SCATTER = 40
_LESS_USUAL = 3.0  # further, for a stretched line, which looks much like a stretched exponential
_SHAPES = (False, True)  # a line, an exponential
_LEAST_NOISE = 1e-5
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
    """The fitted model. ``parameters`` are B and the rate, then β, or each term's A and ln τ."""

    parameters: FloatArray
    exponential: bool
    bins: Bins
    rivals: tuple[tuple[float, "Decay"], ...] = ()  # the other models, each with its probability

    def at(self, time: FloatArray) -> FloatArray:
        """Return the model's power."""
        level, rate = self.parameters[:2]
        aged = (abs(rate) * time) ** self.parameters[2] if self.stretched else rate * time
        slow = level * (np.exp(-aged) if self.exponential else 1 - aged)
        return np.asarray(slow + sum(size * np.exp(-time / tau) for size, tau in self.terms))

    @property
    def terms(self) -> list[tuple[float, float]]:
        """The size and the time constant of each term of the burn-in."""
        rest = self.parameters[2:].tolist()
        return list(zip(rest[::2], map(math.exp, rest[1::2]), strict=False))

    @property
    def stretched(self) -> bool:
        return len(self.parameters) == 3

    @property
    def slow_start(self) -> float:
        """B, the slow trend at the start."""
        return float(self.parameters[0])

    @property
    def burn_in(self) -> float:
        """The power that the burn-in takes. It is negative for a first rise."""
        return sum(size for size, _ in self.terms)

    @property
    def tau(self) -> float:
        """The longest time constant of the burn-in."""
        return max((tau for _, tau in self.terms), default=0.0)

    @property
    def residuals(self) -> FloatArray:
        """The residuals, scaled so that each has the scatter of one reading."""
        return (self.bins.power - self.at(self.bins.time)) * np.sqrt(self.bins.count)

    @property
    def squares(self) -> float:
        return float(np.sum(self.residuals**2))

    @property
    def variance(self) -> float:
        """The variance of one reading, widened where neighbouring residuals go together."""
        residuals, free = self.residuals, max(len(self.bins.time) - len(self.parameters), 1)
        alike = float(residuals[1:] @ residuals[:-1]) / (self.squares or 1.0)
        alike = min(max(alike, 0.0), 0.9)
        return max(self.squares / free * (1 + alike) / (1 - alike), _LEAST_NOISE**2)

    @property
    def early_scatter(self) -> float:
        """How much more the first readings scatter, as they do if noise grows with the power."""
        early = self.residuals[: max(len(self.bins.time) // 4, _FEWEST_FOR_SCATTER)]
        ratio = float(np.mean(early**2)) * len(self.bins.time) / (self.squares or 1.0)
        return math.sqrt(min(max(ratio, 1.0), 2.0))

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
        """Return the standard error of a quantity with this gradient in the parameters."""
        design = self.gradient(self.bins.time) * np.sqrt(self.bins.count)[:, None]
        scatter = math.sqrt(self.variance) * self.early_scatter
        return scatter * float(np.linalg.norm(gradient @ np.linalg.pinv(design)))

    def doubt_at(self, time: float) -> float:
        """Return how far the other models that the readings allow lie from this one."""
        here = np.array(time)
        squares = (share * float(fit.at(here) - self.at(here)) ** 2 for share, fit in self.rivals)
        return math.sqrt(sum(squares))


def fit_decay(bins: Bins) -> Decay:
    """Return the best of all the models."""
    fits = _trends(bins)
    if len(bins.time) >= _FEWEST_FOR_BURN_IN:
        rate = min(max(-math.log(max(bins.power[-1], 0.01)), 0.01) / bins.time[-1], 50.0)
        fits += [_refined(Decay(np.array([1.0, rate, 0.8]), shape, bins)) for shape in _SHAPES]
    return _most_likely(fits)


def fit_trend(bins: Bins) -> Decay:
    """Return the best line or exponential, with or without a burn-in."""
    return _most_likely(_trends(bins))


def _trends(bins: Bins) -> list[Decay]:
    fits = [_refined(_plain(bins, shape)) for shape in _SHAPES]
    if len(bins.time) >= _FEWEST_FOR_BURN_IN:
        fits += [_refined(_with_term(fit)) for fit in fits]
    if len(bins.time) >= _FEWEST_FOR_TWO_TERMS:
        fits += [_refined(_with_term(fit)) for fit in fits[len(_SHAPES) :]]
    return fits


def _most_likely(fits: list[Decay]) -> Decay:
    """Choose by χ². A burn-in or a stretch must be significant to count."""
    variance = min(fits, key=_squares).variance
    costs = np.array([fit.squares / variance + _penalty(fit) for fit in fits])
    odds = np.exp((costs.min() - costs) / 2)
    rivals = tuple(zip((odds / odds.sum()).tolist(), fits, strict=True))
    return replace(fits[int(np.argmin(costs))], rivals=rivals)


def _penalty(fit: Decay) -> float:
    if fit.stretched:
        return _SIGNIFICANT + (0.0 if fit.exponential else _LESS_USUAL)
    return _SIGNIFICANT * len(fit.terms)


def early_decay(whole: Decay) -> Decay:
    """Return the fit of the longest first part that the model describes, or else ``whole``.

    A cell that fails late must not change what its start and its burn-in were.
    """
    if whole.fits:
        return whole
    parts = (whole.bins.until(share) for share in _EARLY_PARTS)
    fits = (fit_decay(part) for part in parts if len(part.time) >= 24)
    return next((each for each in fits if each.fits), whole)


def _squares(decay: Decay) -> float:
    return decay.squares


def _plain(bins: Bins, exponential: bool) -> Decay:
    start, fall = _linear(bins, np.ones_like(bins.time), -bins.time)
    return Decay(np.array([start, _rate(fall, start)]), exponential, bins)


def _with_term(fit: Decay) -> Decay:
    """Add a term of burn-in. Its time constant has no good first guess, so try the whole range."""
    bins, time, tries = fit.bins, fit.bins.time, []
    for added in np.geomspace(*_tau_range(bins), 16):
        taus = [*(tau for _, tau in fit.terms), added]
        columns = (np.exp(-time / tau) for tau in taus)
        start, fall, *sizes = _linear(bins, np.ones_like(time), -time, *columns)
        terms = np.column_stack((sizes, np.log(taus))).ravel()
        tries.append(Decay(np.array([start, _rate(fall, start), *terms]), False, bins))
    return replace(min(tries, key=_squares), exponential=fit.exponential)


def _tau_range(bins: Bins) -> tuple[float, float]:
    """Return the limits of τ. A burn-in must show at the first readings, or it has any size."""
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
    low = np.array([0.0, -10.0, *[-10.0, shortest] * 2])[:count]
    high = np.array([10.0, 200.0, *[10.0, longest] * 2])[:count]
    if start.stretched:
        low[1:], high[2] = (1e-9, 0.25), 8.0
    found = least_squares(
        lambda parameters: replace(start, parameters=parameters).residuals,
        np.clip(start.parameters, low, high),
        bounds=(low, high),
        max_nfev=40,
    )
    return replace(start, parameters=found.x)
