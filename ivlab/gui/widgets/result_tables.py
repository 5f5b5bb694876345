"""A result's values, tables and remarks, in words."""

from html import escape

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QScrollArea

from ivlab import results
from ivlab.extraction.options import PARAMETERS
from ivlab.gui.widgets import theme
from ivlab.gui.widgets.basic import column, label, panel
from ivlab.gui.widgets.tables import Row, Table
from ivlab.report import facts
from ivlab.report.formatting import format_estimate, format_table, label_of, mark_of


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

    widest, narrowest = 165, 80

    def __init__(self) -> None:
        super().__init__(stretch=0, wrap=True)
        self.heads.hide()
        self.copied_headings = ("Quantity", "Value", "Standard error", "Unit", "Note")

    def show_values(self, values: dict[str, results.Estimate]) -> None:
        # The tiles have the figures of merit, so the fit comes first here.
        names = sorted(values, key=lambda name: not name.startswith(PARAMETERS))
        self.fill(("Quantity", "Value"), (_value_row(name, values[name]) for name in names))


def _value_row(name: str, estimate: results.Estimate) -> Row:
    error = "" if estimate.stderr is None else repr(float(estimate.stderr))
    copied = (label_of(name), repr(float(estimate.value)), error, estimate.unit, mark_of(estimate))
    colour = theme.AMBER if mark_of(estimate) else ""
    text = format_estimate(name, estimate).replace(")×", ") ×")  # a place to break the line
    return Row(
        (label_of(name).replace("diode ", "diode\N{NO-BREAK SPACE}"), text),
        colour=colour,
        copied=copied,
    )


class Remarks(QScrollArea):
    """What must be read beside the numbers: errors, warnings, findings and assumptions."""

    def __init__(self) -> None:
        super().__init__()
        self.words = label(wrap=True)
        self.words.setTextFormat(Qt.TextFormat.RichText)
        self.setWidget(panel(column(self.words, None, margins=(0, 0, 4, 0))))
        self.setMinimumHeight(30)
        self.setWidgetResizable(True)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)

    def show_result(self, result: results.Result | None) -> None:
        if result is None:
            self.words.clear()
            return
        method = [f"{name}: {text}" for name, text in facts.method_facts(result)]
        method += filter(None, [facts.error_caveat(result)])
        groups = (
            ("No result", theme.RED, [result.error] if result.error else []),
            ("Warnings", theme.AMBER, [warning.message for warning in result.warnings]),
            ("Findings", theme.INK, result.findings),
            ("Assumed", theme.MUTED, result.assumptions),
            ("Method", theme.MUTED, method),
        )
        self.words.setText(
            "".join(
                f'<p style="color:{colour}; margin:0 0 5px; font-size:12px">{paragraph}</p>'
                for title, colour, texts in groups
                if texts
                for paragraph in (f"<b>{title}</b>", *map(escape, texts))
            )
        )
        self.ensureVisible(0, 0)
