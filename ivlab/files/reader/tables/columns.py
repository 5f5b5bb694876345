"""The columns of a table: their cells as numbers, and what their titles say."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ivlab.curves import FloatArray
from ivlab.files.reader.tables.titles import Titles
from ivlab.files.reader.text import clock
from ivlab.files.reader.text.numbers import STAMP
from ivlab.files.reader.text.sheet import Sheet
from ivlab.files.reader.words.units import Unit, parse_unit
from ivlab.files.reader.words.vocabulary import Meaning, split_unit, understand

MIN_ROWS = 3
OVERFLOW = 9e37  # SCPI instruments send 9.9e37 for a reading out of range
TIME_STAMPS = Unit("s", text="time stamps")
_SAMPLE_NAME = re.compile(r"[A-Za-z]+\d[^ _]*[ _]")
_LETTER = re.compile(r"([a-hA-H])(?: ?\(.*\))?")


@dataclass(frozen=True, eq=False)
class Column:
    """One column. ``values`` are as written, in ``meaning.unit``, with NaN for anything else."""

    number: int  # from 1, as users count
    title: str
    meaning: Meaning
    cells: list[str]
    values: FloatArray

    @property
    def name(self) -> str:
        """The column as messages call it."""
        return f"column {self.number}" + (f" ('{self.title[:60]}')" if self.title else "")

    @property
    def scale(self) -> float:
        """The factor from its unit to the base of that unit, or 1 if it has no unit."""
        return self.meaning.unit.scale if self.meaning.unit else 1.0

    @cached_property
    def finite(self) -> FloatArray:
        """The values that are finite numbers."""
        return self.values[np.isfinite(self.values)]

    @cached_property
    def varies(self) -> bool:
        """Whether it holds readings of more than two values, unlike a setting or a switch."""
        start = set(self.finite[:20].tolist())
        return self.is_numeric and (len(start) > 2 or len(np.unique(self.finite)) > 2)

    @cached_property
    def is_numeric(self) -> bool:
        """Whether it holds a run of readings rather than text or a few notes."""
        count = len(self.finite)
        return count >= MIN_ROWS and 2 * count >= len(self.cells) - self.cells.count("")

    def with_meaning(self, **changes: object) -> "Column":
        """Return this column with part of its meaning replaced."""
        meaning = replace(self.meaning, **changes)  # type: ignore[arg-type]
        return Column(self.number, self.title, meaning, self.cells, self.values)


def columns_of(sheet: Sheet, rows: list[int], titles: Titles) -> list[Column]:
    """Return the columns that these rows of a sheet make."""
    width = max(len(sheet.kinds[row]) for row in rows)
    if width * len(rows) > 20 * sum(len(sheet.kinds[row]) for row in rows):
        width = int(np.percentile([len(sheet.kinds[row]) for row in rows], 95))
    texts = [[sheet.cell(row, index) for row in rows] for index in range(width)]
    columns: list[Column] = []
    for index, cells in enumerate(texts):
        title, label = titles.of(index)
        if 2 * sum(sheet.kinds[row][index : index + 1] == STAMP for row in rows) > len(rows):
            columns.append(_clock_column(index + 1, title, cells, columns[-1:]))
            continue
        values, unit = _values(sheet, cells)
        if not title and np.isfinite(values).any():  # a second table that starts lower down
            title = " ".join(cells[: int(np.isfinite(values).argmax())][-2:]).strip()
        if label and not title and columns and titles.recognised:  # one title over several labels
            title = columns[-1].title
        if not unit and index + 1 < width and not np.isnan(values).all():
            values, unit = _unit_column(values, texts[index + 1])
        meaning = understand(f"{title} ({unit.text})" if unit else title)
        meaning = replace(meaning, label=" ".join(filter(None, (label, meaning.label))))
        columns.append(Column(index + 1, title, meaning, cells, values))
    return _with_lettered_pixels(_without_shared_name(columns))


def _clock_column(number: int, title: str, cells: list[str], before: list[Column]) -> Column:
    """Return a column of time stamps. A time of day takes its date from the column before it."""
    stamps = cells
    if before and before[0].meaning.unit is TIME_STAMPS and ":" not in before[0].cells[0]:
        joined = [f"{day} {time}" for day, time in zip(before[0].cells, cells, strict=True)]
        stamps = joined if clock.is_stamp(joined[0]) else cells
    return Column(number, title, Meaning("time", TIME_STAMPS), cells, clock.seconds(stamps))


def _without_shared_name(columns: list[Column]) -> list[Column]:
    """Keep a sample's name that starts every title, as in "A12J_V", from naming the quantity."""
    if not (name := _SAMPLE_NAME.match(columns[0].title)) or len(columns) < 2:
        return columns
    quantity = columns[0].meaning.quantity
    if not all(c.title.startswith(name[0]) and c.meaning.quantity == quantity for c in columns):
        return columns
    return [replace(c, meaning=understand(c.title[name.end() :])) for c in columns]


def _with_lettered_pixels(columns: list[Column]) -> list[Column]:
    """Keep the titles a, b, c... from being read as amperes, susceptance and capacitance."""
    letters = {c: m[1].lower() for c in columns if (m := _LETTER.fullmatch(c.title))}
    if not {"a", "b"} <= set(letters.values()):
        return columns

    def as_label(column: Column) -> Column:
        meaning = understand(column.title[1:])
        return replace(
            column, meaning=replace(meaning, label=split_unit(column.title)[0] or column.title)
        )

    return [as_label(column) if column in letters else column for column in columns]


def _values(sheet: Sheet, cells: list[str]) -> tuple[FloatArray, Unit | None]:
    number = sheet.notation.number
    values = np.array([number(cell) for cell in cells], dtype=float)
    units: list[Unit | None] = [None] * len(cells)
    for index in np.flatnonzero(np.isnan(values)):
        if cells[index] and (found := sheet.notation.quantity(cells[index])):
            values[index], units[index] = found
    values[np.abs(values) > OVERFLOW] = np.inf
    return _in_one_unit(values, units)


def _unit_column(values: FloatArray, neighbour: list[str]) -> tuple[FloatArray, Unit | None]:
    """Take the unit from the next column, where that spells one in each row."""
    spellings = set(neighbour) - {""}
    if not 0 < len(spellings) < 6 or spellings <= {"F", "T"}:  # F is false before it is farad
        return values, None
    units = {text: parse_unit(text) for text in spellings}
    if len({unit and unit.base for unit in units.values()}) > 1:
        return values, None
    return _in_one_unit(values, [units.get(text) for text in neighbour])


def _in_one_unit(values: FloatArray, units: list[Unit | None]) -> tuple[FloatArray, Unit | None]:
    stated = [unit for unit in units if unit]
    if not stated:
        return values, None
    common = Counter(stated).most_common(1)[0][0]
    if len(stated) < 0.5 * np.isfinite(values).sum():  # a stray unit among plain numbers
        return np.where([unit is None for unit in units], values, np.nan), None
    factors = [
        1.0 if not u else u.scale / common.scale if u.base == common.base else np.nan for u in units
    ]
    return values * np.array(factors), common
