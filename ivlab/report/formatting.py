"""Write values and tables as text, in the same way for the terminal, window and report."""

import math
from dataclasses import replace
from itertools import pairwise
from numbers import Integral, Real
from pathlib import PureWindowsPath

from ivlab.results import Cell, Estimate, Table
from ivlab.wording.labels import LOWER_BOUND_ENDINGS, UPPER_BOUND_ENDINGS, label_of
from ivlab.wording.rounding import DEFAULT_DIGITS, format_number

_SLIGHT_ERROR = 1e-3
_ERRORS = ("stderr", "interval")
_AT_95 = " (±\u00a0at\u00a095\u00a0%)"
_TWO_DIGITS = ("p_value", "p_adjusted", "yield")
_LONGEST_IN_SECONDS = 7200.0
# In a table with a column "value_name", these columns hold the value that it names.
_STATISTICS = ("value", "median", "best", "mean", "difference", "forward", "reverse")
_SHOWN_AS_PERCENT = (
    "fill_factor",
    "efficiency",
    "deviation_",
    "drift",
    "dispersion",
    "kramers_kronig",
    "rated_power_ratio",
    "yield",
    "_share",
    "current_excess",
    "burn_in_loss",
    "stored_charge_correction",
)


def format_quantity(value: float, unit: str = "", *, digits: int = DEFAULT_DIGITS) -> str:
    """Return a number with its unit and an SI prefix, such as "35.12 mA"."""
    return format_number(float(value), None, unit, digits)


def format_estimate(name: str, estimate: Estimate, *, marks: bool = True) -> str:
    """Return a value rounded to suit its error, such as "1.302 ± 0.004" or "≥ 12 kΩ".

    Fill factors and efficiencies are in percent. The error is the expanded uncertainty where the
    value has one, and otherwise its standard error. ``marks`` adds "(extrapolated)" or "(held)".
    """
    factor, unit = display_unit(name, estimate.unit)
    if unit == "s" and abs(estimate.value) > _LONGEST_IN_SECONDS:
        factor, unit = 1 / 3600, "h"
    value = factor * float(estimate.value)
    if name.endswith(LOWER_BOUND_ENDINGS):
        text = "≥ " + format_number(value, None, unit, 3)
    elif name.endswith(UPPER_BOUND_ENDINGS):
        text = "≤ " + format_number(value, None, unit, 3)
    else:
        error = estimate.uncertainty or estimate.stderr
        text = format_number(
            value, None if error is None else factor * float(error), unit, DEFAULT_DIGITS
        )
    return f"{text} ({mark})" if marks and (mark := mark_of(estimate)) else text


def format_brief(name: str, estimate: Estimate) -> str:
    """Return a value for a headline or a wide table: unmarked, and without a slight error."""
    slight = (estimate.stderr or 0.0) < _SLIGHT_ERROR * abs(estimate.value)
    return format_estimate(
        name, replace(estimate, stderr=None) if slight else estimate, marks=False
    )


def mark_of(estimate: Estimate) -> str:
    """Return the words for a value that was not simply measured or fitted, else ""."""
    return ", ".join(mark for mark in ("extrapolated", "held") if getattr(estimate, mark))


def display_unit(name: str, unit: str) -> tuple[float, str]:
    """Return the factor and the unit in which the value of this name is shown."""
    if not unit and any(word in name for word in _SHOWN_AS_PERCENT):
        return 100.0, "%"
    return 1.0, unit


def format_cell(cell: Cell, unit: str = "", *, name: str = "") -> str:
    """Return one cell of a table, whose column has this ``unit`` and ``name``."""
    plain = cell.item() if cell is not None and hasattr(cell, "item") else cell
    if plain is None:
        return "–"
    if isinstance(plain, bool):
        return "yes" if plain else "no"
    if isinstance(plain, Integral) and not unit:
        return str(plain)
    if isinstance(plain, Real) and unit == "%":  # a term of a budget
        return f"{float(plain):.2f} %"
    if isinstance(plain, Real):
        return format_estimate(name, Estimate(float(plain), unit=unit))
    return str(plain)


def format_table(table: Table) -> tuple[list[str], list[list[str]]]:
    """Return a table's headings and rows as text, with errors and units joined to their values.

    A column "stderr" or "interval" belongs to the column before it, and "X_stderr" to column "X".
    A column "unit" gives the unit of the numbers in its row whose columns have none. Empty columns
    are left out.
    """
    error_columns = _error_columns(table.columns)
    joined = {*error_columns.values(), "unit", "value_name"}
    units = dict(zip(table.columns, table.units, strict=True))
    records = [dict(zip(table.columns, row, strict=True)) for row in table.rows]
    filled = {name for record in records for name, cell in record.items() if cell is not None}
    shown = [column for column in table.columns if column in filled - joined]
    rows = [
        [_format_field(record, name, units[name], error_columns.get(name)) for name in shown]
        for record in records
    ]
    ending = {name: _AT_95 for name, error in error_columns.items() if error == "interval"}
    return [label_of(column) + ending.get(column, "") for column in shown], rows


def _error_columns(columns: tuple[str, ...]) -> dict[str, str]:
    pairs = {name: f"{name}_stderr" for name in columns if f"{name}_stderr" in columns}
    return pairs | {name: after for name, after in pairwise(columns) if after in _ERRORS}


def _format_field(record: dict[str, Cell], name: str, unit: str, error_column: str | None) -> str:
    cell = record[name]
    if name in ("quantity", "parameter", "method", "kind") and isinstance(cell, str):
        return label_of(cell)
    if isinstance(cell, float):
        unit = unit or str(record.get("unit") or "")
    if name == "file" and isinstance(cell, str):
        return PureWindowsPath(cell).name
    if name in _TWO_DIGITS and isinstance(cell, float):
        factor, unit = display_unit(name, unit)
        return format_quantity(factor * cell, unit, digits=2)
    if "value_name" in record and name.startswith(_STATISTICS):
        name = str(record["value_name"])
    elif name == "value":
        name = str(record.get("quantity") or record.get("parameter") or name)
    error = record[error_column] if error_column else None
    if isinstance(cell, float) and isinstance(error, float) and math.isfinite(error):
        write = format_estimate if error_column == "interval" else format_brief
        return write(name, Estimate(cell, error, unit))
    return format_cell(cell, unit, name=name)
