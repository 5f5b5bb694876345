"""Turn the entries of the run index into the rows of the Runs view, off the GUI thread."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from ivlab.files.runs.format import FINISHED
from ivlab.gui.background.runs.run_entry import Entry, Figures
from ivlab.gui.views import figure_columns
from ivlab.gui.views.figure_columns import COLUMNS, DO_NOT_QUOTE, directions_of
from ivlab.gui.widgets import theme
from ivlab.gui.widgets.tables import Row
from ivlab.gui.widgets.words import natural_order
from ivlab.report.formatting import label_of

# The verdict comes before the figures, so that a narrow window never shows them without it.
_FIRST = ("Started", "Sample", "Pixel", "Group", "Measurement", "Verdict", "Sweep")
HEADINGS = (*_FIRST, *(each.heading for each in COLUMNS), "Hysteresis\nindex", "Status")
ISC_COLUMN = len(_FIRST) + len(COLUMNS) - 1
# Where the cells of each column go on in a second line, in a narrow window.
BREAKS = {
    **{_FIRST.index(heading): " " for heading in ("Started", "Sample", "Group")},
    **dict.fromkeys(range(_FIRST.index("Sweep"), ISC_COLUMN + 1), " / "),
    HEADINGS.index("Status"): ", ",
}
_SHORT = {"reverse": "rev", "forward": "fwd"}


class _Line(NamedTuple):
    """All that is worked out once for a run."""

    entry: Entry
    row: Row
    searched: str
    order: tuple[str | float | None, ...]  # what each column is sorted by
    shows_isc: bool


@dataclass(frozen=True)
class Listing:
    rows: list[Row]  # those that match the search, sorted; their keys are those of ``entries``
    entries: dict[str, Entry]  # all, by path; a Path would be far slower to look up
    shows_isc: bool
    unanalysed: int


class Lister:
    """Remembers each row, as only a few of many thousands change from one call to the next."""

    def __init__(self) -> None:
        self._lines: dict[int, _Line] = {}  # by the identity of the entry, which a line holds

    def listing(
        self, entries: Sequence[Entry], search: str, column: int, descending: bool
    ) -> Listing:
        """``entries`` has the newest first. Runs that are equal in the column stay by time."""
        self._lines = {id(e): self._lines.get(id(e)) or _line(e) for e in entries}
        lines = found = list(self._lines.values())[:: 1 if descending else -1]
        for word in search.casefold().split():
            found = [line for line in found if word in line.searched]
        known: list[Any] = [line for line in found if line.order[column] is not None]
        known.sort(key=lambda line: line.order[column], reverse=descending)
        return Listing(
            [line.row for line in known] + [n.row for n in found if n.order[column] is None],
            {line.row.key: line.entry for line in lines},
            any(line.shows_isc for line in lines),
            sum(entry.figures is None for entry in entries),
        )


def _line(entry: Entry) -> _Line:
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
    order = (
        entry.started,
        *map(natural_order, cells[1 : len(_FIRST)]),
        *(next((each.number(figures, d) for d in directions), None) for each in COLUMNS),
        figures.hysteresis,
        cells[-1],
    )
    row = Row(cells, str(entry.path), colour, note)
    return _Line(entry, row, searched, order, figure_columns.lacks_area(figures))


def _title(entry: Entry) -> str:
    return label_of(entry.measurement).replace("Maximum power tracking", "Tracking")
