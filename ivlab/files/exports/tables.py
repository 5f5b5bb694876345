"""Write tables and curves as CSV or xlsx. Text never becomes a formula."""

import csv
import os
import re
from collections.abc import Callable, Iterable, Sequence
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from ivlab.arguments import as_path
from ivlab.curves import Curve
from ivlab.errors import SettingError
from ivlab.files.exports.replacing import replacing
from ivlab.results import Cell, Table, plain_cell

CREATOR = "ivlab summary"  # lets a batch tell ivlab's own workbooks from data
Rows = Iterable[Sequence[Cell]]

_UNWRITABLE = re.compile("[\x00-\x1f\x7f\ud800-\udfff\ufffe\uffff]")
# A spreadsheet set to split at semicolons starts a new cell there, quotes or not.
_FORMULA_START = re.compile(r"(^|;)(?=\s*[=+@-])")
_LONGEST_CELL = 32_000  # Excel's limit, nearly
_MOST_ROWS, _MOST_COLUMNS = 1_048_576, 16_384  # of an Excel sheet
_COLUMN_TITLES = {
    "time": "Time (s)",
    "frequency": "Frequency (Hz)",
    "wavelength_nm": "Wavelength (nm)",
    "voltage": "Voltage (V)",
    "current": "Current (A{per_area})",
    "capacitance": "Capacitance (F{per_area})",
    "impedance": "Z (ohm{times_area})",
    "power": "Power (W{per_area})",
    "eqe": "EQE",
    "suns": "Light (suns)",
    "light": "Irradiance (W/m2)",
}


def writer_for(path: str | os.PathLike[str]) -> Callable[[Rows, Path], None]:
    """Return the function that writes rows in the format that the path ends in."""
    suffix = as_path("path", path).suffix.lower()
    if suffix not in (".csv", ".xlsx"):
        raise SettingError(f"A table cannot be written as '{path}'. End it in .csv or .xlsx.")
    return _write_csv if suffix == ".csv" else _write_workbook


def write_rows(rows: Rows, path: str | os.PathLike[str]) -> Path:
    """Write rows of numbers and text, the titles first."""
    write = writer_for(path)
    with replacing(path) as scratch:
        write(([plain_cell(cell) for cell in row] for row in rows), scratch)
    return as_path("path", path)


def write_table(table: Table, path: str | os.PathLike[str]) -> Path:
    """Write one of a result's tables at full precision, with the units in its titles."""
    pairs = zip(table.columns, table.units, strict=True)
    titles = [f"{column} ({unit})" if unit else column for column, unit in pairs]
    return write_rows([titles, *table.rows], path)


def write_curves(curves: Iterable[Curve], path: str | os.PathLike[str]) -> Path:
    """Write the readings of curves side by side, under a row of names and a row of titles."""
    columns: list[list[Any]] = []
    for curve in curves:
        stem = Path(curve.file or "").stem
        parts = (curve.sample or stem, curve.label or curve.kind, "SIMULATED" * curve.simulated)
        name = " ".join(filter(None, parts))
        columns += ([name, title, *values] for title, values in _columns_of(curve).items())
    return write_rows(zip_longest(*columns), path)


def _columns_of(curve: Curve) -> dict[str, Any]:
    ends = {"per_area": "/cm2" * curve.per_area, "times_area": " cm2" * curve.per_area}
    columns: dict[str, Any] = {}
    for name, pattern in _COLUMN_TITLES.items():
        values, title = getattr(curve, name, None), pattern.format(**ends)
        if not isinstance(values, np.ndarray) or not np.isfinite(values).any():
            continue
        if np.iscomplexobj(values):
            columns |= {f"Re {title}": values.real, f"Im {title}": values.imag}
        else:
            columns[title] = values
        if name == "current" and curve.area_cm2 and not curve.per_area:
            columns["Current density (mA/cm2)"] = 1000 * values / curve.area_cm2
    return columns | ({"Flag": curve.flags} if curve.flags else {})


def _writable(text: str) -> str:
    return _UNWRITABLE.sub(" ", text)[:_LONGEST_CELL]


def _write_csv(rows: Rows, path: Path) -> None:
    # Without the byte-order mark, Excel reads UTF-8 as a Windows code page.
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        csv.writer(file).writerows(
            [_FORMULA_START.sub(r"\1'", _writable(c)) if isinstance(c, str) else c for c in row]
            for row in rows
        )


def _write_workbook(rows: Rows, path: Path) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    book = Workbook(write_only=True)
    book.properties.creator = CREATOR
    sheet = book.create_sheet("Summary")
    sheet.freeze_panes = "A2"
    sheet.column_dimensions["A"].width = 40

    def as_text(text: str) -> Any:
        cell = WriteOnlyCell(sheet, _writable(text))
        cell.data_type = "s"
        return cell

    for number, row in enumerate(rows, 1):
        if number > _MOST_ROWS or len(row) > _MOST_COLUMNS:
            sheet.close()
            raise SettingError("This table is too large for an Excel sheet. Write it as .csv.")
        sheet.append([(as_text(c) if c else None) if isinstance(c, str) else c for c in row])
    book.save(path)
