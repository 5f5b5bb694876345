"""Read a batch of curves a part at a time, so that a large one is never copied whole."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ivlab.arguments import wrong_type
from ivlab.curves import FloatArray
from ivlab.errors import AnalysisError
from ivlab.extraction.options import Options

_POINTS_AT_ONCE = 400_000
_WANTED = "a 2-D array with one row for each curve, or a list of arrays"


class Rows:
    """The voltages or the currents of a batch: a row for each curve, or one that all share."""

    def __init__(self, name: str, values: Any) -> None:
        if hasattr(values, "to_numpy"):  # a pandas table, whose [] would select columns
            values = values.to_numpy()
        indexed = isinstance(values, Sequence) or getattr(values, "ndim", 0) in (1, 2)
        if not indexed or isinstance(values, str | bytes | Mapping):
            raise wrong_type(name, values, _WANTED)
        self._name, self._values = name, values
        self.shared = len(values) > 0 and np.isscalar(values[0])
        self.count = 1 if self.shared else len(values)

    def widest(self, start: int, stop: int) -> int:
        """Return the length of the longest of these rows."""
        if self.shared or getattr(self._values, "ndim", 1) == 2:
            return len(self._values if self.shared else self._values[0])
        return max(len(row) if hasattr(row, "__len__") else 0 for row in self._values[start:stop])

    def part(self, start: int, stop: int) -> tuple[FloatArray, NDArray[np.intp]]:
        """Return these rows, padded with NaN, and their lengths: −1 for a row of no numbers."""
        rows = [self._values] if self.shared else self._values[start:stop]
        try:
            table = np.asarray(rows, dtype=float)
        except (TypeError, ValueError, OverflowError):
            table = np.empty(0)
        if table.ndim == 2:
            lengths = np.full(len(table), table.shape[1])
        else:
            columns = [_as_column(row) for row in rows]
            lengths = np.array([-1 if each is None else len(each) for each in columns])
            table = np.full((len(columns), max(lengths.max(), 0)), np.nan)
            for row, column in zip(table, columns, strict=True):
                if column is not None:
                    row[: len(column)] = column
        count = stop - start
        return np.broadcast_to(table, (count, table.shape[1])), np.broadcast_to(lengths, count)


def parts(voltage: Rows, current: Rows) -> Iterator[tuple[int, int]]:
    """Yield the start and the stop of each part of the batch."""
    start = 0
    while start < current.count:
        stop = min(start + _POINTS_AT_ONCE // 50, current.count)
        width = max(voltage.widest(start, stop), current.widest(start, stop), 1)
        stop = min(stop, start + max(_POINTS_AT_ONCE // width, 1))
        yield start, stop
        start = stop


def for_each_curve(name: str, value: Any, default: float, count: int) -> FloatArray:
    """Return a checked condition for each curve, from one value or from one for each."""
    if isinstance(value, str) or not (isinstance(value, Sequence) or getattr(value, "ndim", 0) > 0):
        checked = getattr(Options.from_keywords({name: value}), name)
        return np.broadcast_to(float(default if checked is None else checked), count)
    values = _as_column(value)
    if values is None:
        raise wrong_type(name, value, "one number, or one for each curve")
    if len(values) != count:
        raise AnalysisError(
            f"There are {len(values)} values of {name} for {count} curves. Give one number, or one "
            "for each curve."
        )
    known = values[~np.isnan(values)]  # a gap in a log fails only its own curve
    if len(known):
        for extreme in (known.min(), known.max(), known[np.argmax(known != known.round())]):
            Options.from_keywords({name: float(extreme)})
    return values


def _as_column(row: Any) -> FloatArray | None:
    try:
        column = np.asarray(row, dtype=float)
    except (TypeError, ValueError, OverflowError):
        return None
    return column if column.ndim == 1 else None
