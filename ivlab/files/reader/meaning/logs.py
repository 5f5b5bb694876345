"""Tell a log of one operating point in time from a sweep of the voltage."""

from itertools import permutations

import numpy as np

from ivlab.curves import FloatArray
from ivlab.files.reader.meaning.shape import ratio_of
from ivlab.files.reader.meaning.sweeps import direction_of, split_sweeps, strict_direction
from ivlab.files.reader.tables.columns import TIME_STAMPS, Column

_HOUR = 3600.0


def clock_of(times: list[Column]) -> Column | None:
    """Return the best of the columns of time: elapsed time with a unit, then the finest."""

    def quality(column: Column) -> tuple[int, int]:
        unit = column.meaning.unit
        return (0 if not unit else 1 if unit is TIME_STAMPS else 2), len(np.unique(column.finite))

    # A column of settling or integration times does not run one way.
    running = [column for column in times if column.varies and _one_way(column.finite) > 0.8]
    finest = max((quality(column)[1] for column in running), default=0)
    return max((c for c in running if quality(c)[1] > 0.9 * finest), key=quality, default=None)


def guess_log(
    unknown: list[Column], named: dict[str, Column], *, is_asked: bool
) -> dict[Column, str]:
    """Return the roles of the columns if they make a log. ``is_asked``: the caller says so.

    The proof is a clock, a steady voltage of one cell, a current, and their product.
    """
    guessed = {} if "time" in named else dict.fromkeys(unknown[:1], "time")
    readings = [column for column in unknown if column not in guessed]
    if 3 <= len(readings) <= 6 and all(strict_direction(c.finite) == "forward" for c in guessed):
        for voltage, current, power in permutations(readings, 3):
            v, i = voltage.values, current.values
            is_cell = 0.3 < abs(np.median(voltage.finite)) < 2.2 and current.number < power.number
            # A steady voltage hardly changes the shape of the current, so the size must fit too.
            factor, misfit = ratio_of(np.abs(power.values), np.abs(v * i))
            is_product = misfit < 0.02 and abs((np.log10(factor) + 0.5) % 1 - 0.5) < 0.005
            if is_cell and is_product and stays_at_one_point(v, i):
                is_clear = not 0.3 < abs(np.median(current.finite)) < 2.2
                return guessed | {voltage: "voltage", current: "current"} if is_clear else {}
    is_clear = is_asked and ("time" in named or len(readings) == 1)
    return guessed | dict.fromkeys(readings, "power") if is_clear else {}


def is_swept(voltage: FloatArray, current: FloatArray, *, is_part: bool) -> bool:
    """Tell whether the voltage covers a curve. ``is_part`` says that other sweeps adjoin it."""
    if strict_direction(voltage) and abs(voltage[-1] - voltage[0]) > 0.3 * abs(voltage[0]):
        return True
    v, i = _finite(voltage, current)
    if len(np.unique(v)) < 3:
        return False
    low, middle, high = np.percentile(v, [2, 50, 98])
    if high - low > 0.3 * abs(middle):
        return not stays_at_one_point(v, i)
    # A tracker's steps to and fro have directions too.
    return _follows(v, i) or (_one_way(v) > 0.9 and (not is_part or high - low > 0.1 * abs(middle)))


def stays_at_one_point(voltage: FloatArray, current: FloatArray) -> bool:
    """Tell whether the later half of the readings stays near one point that carries power."""
    v, i = _finite(voltage, current)
    if len(v) < 3:
        return False
    late_v, late_i = v[len(v) // 2 :], i[len(v) // 2 :]
    middle, largest = np.median(late_v), np.percentile(np.abs(i), 98)
    is_near = np.abs(late_v - middle) < 0.15 * abs(middle)
    if is_near.mean() < 0.7 or abs(np.median(late_i)) <= 0.1 * largest:
        return False
    is_stepped = _one_way(late_v) > 0.9 and np.ptp(late_v) > 0.1 * abs(middle)
    at_limit = np.mean(np.abs(late_i) > 0.998 * largest) > 0.5 and np.ptp(v) > 0.5 * abs(middle)
    return not (
        is_stepped or at_limit or _follows(late_v, late_i) or _misses_the_peak(v, i, middle)
    )


def is_too_slow_for_a_sweep(seconds: FloatArray, voltage: FloatArray) -> bool:
    """Tell whether the voltage takes hours to move, as through days and nights."""
    t, v = _finite(seconds, voltage)
    if len(t) < 3 or np.ptp(t) < 2 * _HOUR:
        return False
    parts = split_sweeps(v)
    is_orderly = all(direction_of(v[part]) and _one_way(v[part]) > 0.9 for part in parts[:4])
    return bool(np.median([np.ptp(t[part]) for part in parts]) > (24 if is_orderly else 2) * _HOUR)


def _finite(one: FloatArray, other: FloatArray) -> tuple[FloatArray, FloatArray]:
    good = np.isfinite(one) & np.isfinite(other)
    return one[good], other[good]


def _one_way(values: FloatArray) -> float:
    """Return 1 if all steps go the same way, and 0 if as many go up as down."""
    steps = np.sign(np.diff(values))
    return float(abs(steps.sum()) / max(np.count_nonzero(steps), 1))


def _follows(v: FloatArray, i: FloatArray) -> bool:
    """Tell whether the current changes greatly, and does so with the voltage."""
    low, middle, high = np.percentile(i, [10, 50, 90])
    moves = np.ptp(v) > 0.03 * np.abs(v).max() and high - low > 0.5 * abs(middle)
    return bool(moves and abs(np.corrcoef(v, i)[0, 1]) > 0.8)


def _misses_the_peak(v: FloatArray, i: FloatArray, rest: float) -> bool:
    """Tell whether a sweep from 0 V went past the peak of power and rests well beyond it."""
    start = int(np.abs(v).argmin())
    if abs(v[start]) > 0.2 * abs(rest) or abs(i[start]) < 0.05 * np.abs(i).max():
        return False
    power = np.abs(v) * i * np.sign(i[start])
    is_beyond = abs(v[power.argmax()]) < 0.9 * abs(rest)
    return bool(is_beyond and np.median(power[len(v) // 2 :]) < 0.5 * power.max())
