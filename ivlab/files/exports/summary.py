"""A table of results, one row a curve, as CSV or xlsx. Text never becomes a formula."""

import csv
import json
import math
import os
import re
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from ivlab.errors import SettingError
from ivlab.files.exports.replacing import replacing
from ivlab.results import Cell, Result

CREATOR = "ivlab summary"
LEADING_TITLES = ("file", "label", "sample", "kind", "simulated", "points")
_MIDDLE_TITLES = ("model", "method", "area_cm2", "temperature_c", "irradiance", "rmse", "error")
_LAST_TITLES = ("extrapolated", "held", "warnings", "warning_messages", "assumptions")
_UNWRITABLE = re.compile("[\x00-\x1f\x7f\ud800-\udfff\ufffe\uffff]")
# A spreadsheet set to split at semicolons starts a new cell there, quotes or not.
_FORMULA_START = re.compile(r"(^|;)(?=\s*[=+@-])")
_LONGEST_CELL = 32_000  # Excel's limit, nearly


class Summary:
    """Collects rows on disk, since the columns are known only after the last result."""

    def __init__(self, spool: IO[str]) -> None:
        self._spool = spool
        self._values: dict[str, None] = {}

    def add(self, result: Result) -> None:
        """Add the row of one result."""
        values: dict[str, Cell] = {}
        for name, estimate in result.values.items():
            values |= {name: _finite(estimate.value), f"{name}_stderr": _finite(estimate.stderr)}
        values = {name: v for name, v in values.items() if name not in _MIDDLE_TITLES}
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
    suffix = Path(path).suffix.lower()
    if suffix not in (".csv", ".xlsx"):
        raise SettingError(f"A summary cannot be written as '{path}'. End it in .csv or .xlsx.")
    with replacing(path) as scratch, tempfile.TemporaryFile("w+", encoding="ascii") as spool:
        summary = Summary(spool)
        yield summary
        (_write_csv if suffix == ".csv" else _write_workbook)(summary.rows(), scratch)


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
        "sample": result.curve.sample if result.curve else "",
        "simulated": "yes" if result.simulated else "no",
        "points": int(result.points),
        "rmse": _finite(result.rmse),
        "error": result.error,
        "warnings": " ".join(warning.code for warning in result.warnings),
        "warning_messages": " | ".join(warning.message for warning in result.warnings),
        "assumptions": " | ".join(result.assumptions),
    }


def _plain(text: str) -> str:
    return _UNWRITABLE.sub(" ", text)[:_LONGEST_CELL]


def _write_csv(rows: Iterable[list[Cell]], path: Path) -> None:
    # Without the byte-order mark, Excel reads UTF-8 as a Windows code page.
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        csv.writer(file).writerows(
            [_FORMULA_START.sub(r"\1'", _plain(c)) if isinstance(c, str) else c for c in row]
            for row in rows
        )


def _write_workbook(rows: Iterable[list[Cell]], path: Path) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    book = Workbook(write_only=True)
    book.properties.creator = CREATOR
    sheet = book.create_sheet("Summary")
    sheet.freeze_panes = "C2"
    sheet.column_dimensions["A"].width = 40

    def as_text(text: str) -> Any:
        cell = WriteOnlyCell(sheet, _plain(text))
        cell.data_type = "s"
        return cell

    for row in rows:
        sheet.append([(as_text(c) if c else None) if isinstance(c, str) else c for c in row])
    book.save(path)
