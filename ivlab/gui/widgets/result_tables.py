"""A result's values and tables, as tables on screen."""

from collections.abc import Mapping
from dataclasses import replace

from ivlab import results
from ivlab.gui.widgets import theme
from ivlab.gui.widgets.tables import Row, Table
from ivlab.report import facts
from ivlab.report.formatting import format_estimate, format_table, label_of, mark_of
from ivlab.report.ordering import main_names, per_area_name
from ivlab.wording.labels import without_bound

_HEADINGS = ("Quantity", "Value")
VALUE_TITLES = ("Quantity", "Value", "Standard error", "Unit", "Note", "Uncertainty (k = 2)")


def fill_with_table(view: Table, table: results.Table, *, columns: int | None = None) -> None:
    headings, rows = format_table(table)
    marked = facts.disagreeing_rows(table)
    colours = (theme.RED * (number in marked) for number in range(len(rows)))
    view.fill(
        headings[:columns],
        (Row(cells[:columns], colour=c) for cells, c in zip(rows, colours, strict=True)),
    )


class Values(Table):
    """A result's values. They are copied as plain numbers, at full precision."""

    widest, narrowest = 170, 80

    def __init__(self) -> None:
        super().__init__(stretch=0, wrap=True)
        self.heads.hide()
        self.copied_headings = VALUE_TITLES

    def show_result(self, result: results.Result) -> None:
        """The tiles have the figures of merit, so the fit comes first here."""
        main = sorted(main_names(result), key=lambda n: without_bound(n) not in result.parameters)
        rows: dict[str, Row] = {}
        for name in (*main, *result.values):
            rows.setdefault(name, _value_row(name, result.values[name]))
            if (other := per_area_name(name, result)) and other not in rows:
                row = _value_row(other, result.values[other])
                rows[other] = replace(row, cells=("     per area", row.cells[1]))
        self.fill(_HEADINGS, rows.values())

    def show_values(self, values: Mapping[str, results.Estimate]) -> None:
        self.fill(_HEADINGS, (_value_row(*pair) for pair in values.items()))


def value_cells(name: str, estimate: results.Estimate) -> tuple[results.Cell, ...]:
    """Return a value at full precision, in the order of VALUE_TITLES."""
    numbers = (estimate.value, estimate.stderr, estimate.uncertainty)
    value, stderr, uncertainty = (None if each is None else float(each) for each in numbers)
    return label_of(name), value, stderr, estimate.unit, mark_of(estimate), uncertainty


def _value_row(name: str, estimate: results.Estimate) -> Row:
    copied = ["" if cell is None else str(cell) for cell in value_cells(name, estimate)]
    colour = theme.AMBER if mark_of(estimate) else ""
    text = format_estimate(name, estimate).replace(")×", ") ×")  # a place to break the line
    return Row(
        (label_of(name).replace("diode ", "diode\N{NO-BREAK SPACE}"), text),
        colour=colour,
        copied=copied,
    )
