"""The levels of a sweep."""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from ivlab.errors import SettingError

_DECADES_ON_ONE_RANGE = 2


def evenly_spaced(first: float, last: float, points: int) -> list[float]:
    # Rounding keeps 0 V from becoming 1e-17 V; the ends are put back so that limits hold exactly.
    inner = np.linspace(first, last, points)[1:-1].round(12) + 0.0
    return [first, *inner.clip(min(first, last), max(first, last)).tolist(), last]


def in_equal_ratios(first: float, last: float, points: int) -> list[float]:
    if not first * last > 0:
        raise SettingError(
            f"A logarithmic sweep cannot go from {first:g} to {last:g}. Give two ends of the same "
            "sign, neither of them zero."
        )
    inner = np.geomspace(first, last, points)[1:-1]
    return [first, *inner.clip(min(first, last), max(first, last)).tolist(), last]


def direction_of(levels: Sequence[float]) -> str:
    """Return "forward" for levels that only rise, "reverse" for those that only fall, or ""."""
    steps = np.diff(levels)
    rises, falls = (steps > 0).any(), (steps < 0).any()
    return "" if rises == falls else "forward" if rises else "reverse"


def by_source_range(levels: Sequence[float]) -> Iterator[list[float]]:
    """Split currents that span many decades into stretches that each suit one source range."""
    largest = max(map(abs, levels))

    def stretch(level: float) -> int:
        return int(math.log10(largest / abs(level)) / _DECADES_ON_ONE_RANGE) if level else 0

    if max(map(stretch, levels)) < 2:
        yield list(levels)
    else:
        yield from (list(group) for _, group in itertools.groupby(levels, stretch))
