"""A table of results with one row a result: as CSV, as xlsx, or as a pandas DataFrame."""

import json
import math
import os
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import IO, TYPE_CHECKING

from ivlab.arguments import as_list
from ivlab.files.exports.replacing import replacing
from ivlab.files.exports.tables import writer_for
from ivlab.results import Cell, Result

if TYPE_CHECKING:
    from pandas import DataFrame

LEADING_TITLES = ("file", "label", "sample", "kind", "simulated", "points")
_MIDDLE_TITLES = (
    *("model", "method", "area_cm2", "temperature_c", "irradiance", "rmse", "error"),
    *("group", "pixel", "direction", "verdict", "excluded"),
)
_LAST_TITLES = ("extrapolated", "held", "warnings", "warning_messages", "assumptions")
_FIRST_IN_A_FRAME = ("file", "sample", "group", "pixel", "kind", "label", "direction", "verdict")


class Summary:
    """Collects rows on disk, since the columns are known only after the last result."""

    def __init__(self, spool: IO[str]) -> None:
        self._spool = spool
        self._values: dict[str, None] = {}

    def add(self, result: Result) -> None:
        """Add the row of one result."""
        values = _values(result)
        self._values |= dict.fromkeys(values)
        self._spool.write(json.dumps(_description(result) | values) + "\n")

    def rows(self) -> Iterator[list[Cell]]:
        """Yield the titles, then each row."""
        titles = [*LEADING_TITLES, *_MIDDLE_TITLES, *self._values, *_LAST_TITLES]
        yield list(titles)
        self._spool.seek(0)
        for row in map(json.loads, self._spool):
            yield [row.get(title) for title in titles]


@contextmanager
def writing_summary(path: str | os.PathLike[str]) -> Iterator[Summary]:
    """Yield a summary to add results to. The file appears, whole, when the block ends."""
    write = writer_for(path)
    with replacing(path) as scratch, tempfile.TemporaryFile("w+", encoding="ascii") as spool:
        summary = Summary(spool)
        yield summary
        write(summary.rows(), scratch)


def to_dataframe(results: Result | Iterable[Result]) -> "DataFrame":
    """Return a pandas DataFrame with one row a result.

    Parameters
    ----------
    results
        Results from any analysis, such as ``ivlab.analyze_files``.

    Returns
    -------
    pandas.DataFrame
        It starts with the columns ``file``, ``sample`` (the substrate), ``group``, ``pixel``,
        ``kind``, ``label``, ``direction`` and ``verdict``. Each value has a column, in the unit of
        the result, beside ``NAME_stderr`` and, where there is a budget, ``NAME_uncertainty``. A
        value that a result lacks is NaN. The conditions, errors and warnings come last.

    Examples
    --------
    >>> with ivlab.open_bench() as bench:
    ...     run = bench.measure("light-iv", sample=ivlab.Sample(name="s1", group="control"))
    >>> ivlab.to_dataframe(run.results).loc[0, ["sample", "group"]].tolist()
    ['s1', 'control']
    """
    from pandas import DataFrame

    given = as_list("results", results, Result, "results, such as ivlab.analyze_files yields")
    values = [_values(result) for result in given]
    rows = [
        _description(result)
        | {name: math.nan if number is None else number for name, number in numbers.items()}
        | {"sample": result.curve.substrate if result.curve else "", "simulated": result.simulated}
        for result, numbers in zip(given, values, strict=True)
    ]
    names = (name for numbers in values for name in numbers)
    titles = (*_FIRST_IN_A_FRAME, *names, *LEADING_TITLES, *_MIDDLE_TITLES, *_LAST_TITLES)
    return DataFrame(rows, columns=list(dict.fromkeys(titles)))


def _values(result: Result) -> dict[str, Cell]:
    values: dict[str, Cell] = {}
    for name, estimate in result.values.items():
        values |= {name: _finite(estimate.value), f"{name}_stderr": _finite(estimate.stderr)}
        if estimate.uncertainty is not None:
            values[f"{name}_uncertainty"] = _finite(estimate.uncertainty)
    return {name: value for name, value in values.items() if name not in _MIDDLE_TITLES}


def _finite(number: float | None) -> float | None:
    return float(number) if number is not None and math.isfinite(number) else None


def _description(result: Result) -> dict[str, Cell]:
    def marked(mark: str) -> str:
        return " ".join(name for name, value in result.values.items() if getattr(value, mark))

    details = ("area_cm2", "temperature_c", "irradiance")
    return {
        **{name: getattr(result, name) for name in ("file", "label", "kind", "model", "method")},
        **{name: _finite(getattr(result.curve, name, None)) for name in details},
        **{mark: marked(mark) for mark in ("extrapolated", "held")},
        **{name: getattr(result.curve, name, "") for name in ("sample", "group", "pixel")},
        **{name: getattr(result.curve, name, None) for name in ("direction", "excluded")},
        "verdict": result.verdict,
        "simulated": "yes" if result.simulated else "no",
        "points": int(result.points),
        "rmse": _finite(result.rmse),
        "error": result.error,
        "warnings": " ".join(warning.code for warning in result.warnings),
        "warning_messages": " | ".join(warning.message for warning in result.warnings),
        "assumptions": " | ".join(result.assumptions),
    }
