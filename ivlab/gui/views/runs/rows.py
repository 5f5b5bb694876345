"""Turn the entries of the run index into the rows of the Runs view, off the GUI thread."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ivlab.files.runs.format import FINISHED
from ivlab.gui.background.run_entry import Entry, Figures
from ivlab.gui.views import figure_columns
from ivlab.gui.views.figure_columns import COLUMNS, DO_NOT_QUOTE, directions_of
from ivlab.gui.widgets import theme
from ivlab.gui.widgets.tables import Row
from ivlab.report.formatting import label_of

# The verdict comes before the figures, so that a narrow window never shows them without it.
_FIRST = ("Started", "Sample", "Pixel", "Group", "Measurement", "Verdict", "Sweep")
HEADINGS = (*_FIRST, *(each.heading for each in COLUMNS), "Hysteresis\nindex", "Status")
ISC_COLUMN = len(_FIRST) + len(COLUMNS) - 1
_SHORT = {"reverse": "rev", "forward": "fwd"}


@dataclass(frozen=True)
class Listing:
    rows: list[Row]  # those that match the search, sorted
    entries: dict[Path, Entry]  # all
    shows_isc: bool
    unanalysed: int


class Lister:
    """Remembers each row, as only a few of many thousands change from one call to the next."""

    def __init__(self) -> None:
        self._made: dict[Path, tuple[Entry, Row, str]] = {}

    def listing(
        self, entries: Sequence[Entry], search: str, column: int, descending: bool
    ) -> Listing:
        known = self._made
        self._made = {
            entry.path: made
            if (made := known.get(entry.path)) and made[0] is entry
            else _made(entry)
            for entry in entries
        }
        words, key = search.casefold().split(), _sort_key(column, descending)
        found = [made for made in self._made.values() if all(word in made[2] for word in words)]
        found.sort(
            key=lambda made: (key(*made[:2]), made[0].started, made[0].stamp), reverse=descending
        )
        return Listing(
            [row for _, row, _ in found],
            {entry.path: entry for entry in entries},
            len(figure_columns.columns_for(entry.figures for entry in entries)) == len(COLUMNS),
            sum(entry.figures is None for entry in entries),
        )


def _made(entry: Entry) -> tuple[Entry, Row, str]:
    figures = entry.figures or Figures()
    directions = directions_of(figures)
    marks = (
        f"{figures.state} cell" if figures.state else entry.status,
        "excluded" * (entry.excluded is not None),
        "corrected" * bool(entry.corrections),
        "simulated" * entry.simulated,
    )
    cells = (
        *(entry.started[:16], entry.substrate, entry.pixel, entry.group, _title(entry)),
        DO_NOT_QUOTE if figures.serious else figures.verdict,
        figures.state
        or (" / ".join(_SHORT.get(d, "") for d in directions) if entry.figures else "…"),
        *(" / ".join(each.text(figures, d) for d in directions) for each in COLUMNS),
        figure_columns.hysteresis_text(figures),
        ", ".join(mark for mark in marks if mark and mark != FINISHED) or FINISHED,
    )
    troubled = figures.state or entry.status != FINISHED
    colour = theme.RED if figures.serious else theme.AMBER * bool(troubled)
    colour = colour if entry.excluded is None else theme.MUTED
    note = "\n".join(
        filter(None, (figure_columns.remark(entry, figures), entry.notes, entry.path.name))
    )
    searched = " ".join([*cells[: len(_FIRST)], cells[-1], entry.status, note]).casefold()
    return entry, Row(cells, entry.path, colour, note), searched


def _title(entry: Entry) -> str:
    return label_of(entry.measurement).replace("Maximum power tracking", "Tracking")


def _sort_key(column: int, descending: bool) -> Callable[[Entry, Row], Any]:
    missing = -math.inf if descending else math.inf  # a run without the figure comes last
    figure = column - len(_FIRST)

    def number(entry: Entry, _: Row) -> float:
        figures = entry.figures or Figures()
        numbers = [figures.hysteresis]
        if figure < len(COLUMNS):
            numbers = [COLUMNS[figure].number(figures, each) for each in directions_of(figures)]
        return next((each for each in numbers if each is not None), missing)

    return number if 0 <= figure <= len(COLUMNS) else lambda _, row: row.cells[column].casefold()
