"""The columns of headline figures that the Runs and Substrate views show and export."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from ivlab.gui.background.runs.run_entry import DIRECTIONS, Entry, Figures, with_figures
from ivlab.gui.widgets.words import without_flags
from ivlab.report.formatting import label_of
from ivlab.results import Cell

DO_NOT_QUOTE = "do not quote"


class Column(NamedTuple):
    name: str  # of the value
    title: str
    unit: str
    factor: float
    decimals: int

    @property
    def heading(self) -> str:
        return f"{self.title}\n{self.unit}"

    def number(self, figures: Figures, direction: str) -> float | None:
        value = figures.sweeps.get(direction, {}).get(self.name)
        return None if value is None else self.factor * value

    def text(self, figures: Figures, direction: str) -> str:
        if (number := self.number(figures, direction)) is None:
            return "–"
        digits = f"{number:.{self.decimals}f}" if abs(number) >= 1 else f"{number:.3g}"
        return digits + "*" * (self.name in figures.extrapolated)


EFFICIENCY = Column("efficiency", "Efficiency", "%", 100, 2)
COLUMNS = (
    EFFICIENCY,
    Column("v_oc", "Voc", "mV", 1000, 0),
    Column("j_sc_ma_cm2", "Jsc", "mA/cm²", 1, 2),
    Column("fill_factor", "FF", "%", 100, 1),
    Column("i_sc", "Isc", "mA", 1000, 2),
)


def lacks_area(figures: Figures) -> bool:
    return any("i_sc" in each and "j_sc_ma_cm2" not in each for each in figures.sweeps.values())


def columns_for(figures: Iterable[Figures]) -> Sequence[Column]:
    """Return the columns worth showing: Isc only if some run has no area, and so no Jsc."""
    return COLUMNS if any(map(lacks_area, figures)) else COLUMNS[:-1]


def directions_of(figures: Figures) -> list[str]:
    """Return the directions that have any figure, the reverse sweep first."""
    return [each for each in (*DIRECTIONS, "") if figures.sweeps.get(each)]


def hysteresis_text(figures: Figures) -> str:
    return "" if figures.hysteresis is None else f"{round(figures.hysteresis, 3) + 0.0:.3f}"


def remark(entry: Entry, figures: Figures) -> str:
    """Return what must be known beside a run's figures, in sentences."""
    parts = (
        figures.serious and f"Do not quote: {without_flags(figures.serious)}",
        figures.extrapolated
        and f"Extrapolated (*): {', '.join(map(label_of, figures.extrapolated))}.",
        entry.corrections and f"Corrected: {entry.corrections}.",
        entry.excluded is not None and f"Excluded: {entry.excluded or 'no reason was given'}.",
    )
    return " ".join(str(part) for part in parts if part)


def export_rows(entries: Iterable[Entry]) -> Iterator[Sequence[Cell]]:
    """Yield titles and then a row a sweep, at full precision. Call it off the GUI thread."""
    yield (
        *("Started", "Sample", "Pixel", "Group", "Measurement", "Area (cm2)", "Direction"),
        *(f"{each.title} ({each.unit.replace('²', '2')})" for each in COLUMNS),
        *("Hysteresis index", "Verdict", "Status", "Simulated", "Remarks", "Notes", "File"),
    )
    for entry in map(with_figures, entries):
        figures = entry.figures or Figures()
        for direction in directions_of(figures) or [""]:
            yield (
                *(entry.started, entry.substrate, entry.pixel, entry.group, entry.measurement),
                *(
                    entry.area_cm2,
                    direction,
                    *(each.number(figures, direction) for each in COLUMNS),
                ),
                *(figures.hysteresis, figures.verdict, figures.state or entry.status),
                *(entry.simulated, remark(entry, figures), entry.notes, entry.path.name),
            )
