"""Student's interval and Welch's test, on the means of substrates."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean, variance

from scipy.special import stdtr, stdtrit

CONFIDENCE = 0.95


@dataclass(frozen=True)
class Difference:
    """One mean minus another. ``interval`` is the half width at 95 %; None if it cannot be told."""

    value: float
    interval: float | None = None
    p_value: float | None = None


def interval_of_mean(means: Sequence[float]) -> float | None:
    """Return the half width of the 95 % interval of the mean. One substrate gives none."""
    if len(means) < 2:
        return None
    return _t_factor(len(means) - 1) * math.sqrt(variance(means) / len(means))


def welch_difference(first: Sequence[float], second: Sequence[float]) -> Difference:
    """Compare two means without assuming that the groups scatter equally (Welch 1947)."""
    value = fmean(first) - fmean(second)
    if min(len(first), len(second)) < 2:
        return Difference(value)
    parts = [(variance(means) / len(means), len(means) - 1) for means in (first, second)]
    total = sum(part for part, _ in parts)
    if total == 0:
        return Difference(value)
    freedom = 1 / sum((part / total) ** 2 / count for part, count in parts)
    error = math.sqrt(total)
    p_value = 2 * float(stdtr(freedom, -abs(value) / error))
    return Difference(value, _t_factor(freedom) * error, p_value)


def holm_adjusted(p_values: Sequence[float | None]) -> list[float | None]:
    """Raise p-values to allow for the number of pairs that were tested (Holm 1979)."""
    ranked = sorted((p, place) for place, p in enumerate(p_values) if p is not None)
    adjusted: list[float | None] = [None] * len(p_values)
    highest = 0.0
    for rank, (p, place) in enumerate(ranked):
        adjusted[place] = highest = max(highest, min(1.0, (len(ranked) - rank) * p))
    return adjusted


def _t_factor(freedom: float) -> float:
    return float(stdtrit(freedom, (1 + CONFIDENCE) / 2))
