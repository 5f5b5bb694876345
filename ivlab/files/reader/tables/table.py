"""Finding the tables of numbers among the rows of a sheet."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from ivlab.curves import FloatArray
from ivlab.errors import ReadError
from ivlab.files.reader.limits import MAX_TABLES, check_limit
from ivlab.files.reader.tables.titles import Titles, find_titles
from ivlab.files.reader.text.numbers import BLANK, MISSING, NUMBER, TEXT, WITH_UNIT
from ivlab.files.reader.text.sheet import Sheet, count_numbers
from ivlab.files.reader.words.units import Unit, parse_unit
from ivlab.files.reader.words.vocabulary import Meaning, split_unit, understand

MIN_ROWS = 3
OVERFLOW = 9e37  # SCPI instruments send 9.9e37 for a reading out of range
_NUMERIC = (NUMBER, WITH_UNIT)
_STATISTIC = re.compile(r"(?:(?:grand |sub)?totals?|sum(?:me)?|mean|average|std\.?|median):?", re.I)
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
    def is_numeric(self) -> bool:
        """Whether it holds a run of readings rather than text or a few notes."""
        count = int(np.isfinite(self.values).sum())
        return count >= MIN_ROWS and count >= 0.5 * sum(map(bool, self.cells))

    def meant(self, **changes: object) -> "Column":
        """Return this column with part of its meaning replaced."""
        return replace(self, meaning=replace(self.meaning, **changes))  # type: ignore[arg-type]


@dataclass(eq=False)
class Table:
    """Rows of numbers under one set of titles. ``rows`` are indices into the sheet."""

    sheet: Sheet
    rows: list[int]
    titles: Titles
    columns: list[Column] = field(default_factory=list)
    skipped: list[int] = field(default_factory=list)  # rows within it that hold stray numbers


def find_tables(sheet: Sheet) -> list[Table]:
    """Return every table of the sheet, from the top."""
    tables: list[Table] = []
    for count, block in enumerate(_blocks(sheet)):
        check_limit(count, 20 * MAX_TABLES, "separate runs of numbers")
        numeric = _numeric_columns(sheet, block)
        rows = _trimmed(sheet, block, numeric)
        if not rows or len(numeric) < 2:
            continue
        above = tables[-1] if tables else None
        titles = find_titles(sheet, rows[0], above.rows[-1] + 1 if above else 0, numeric)
        if above and _numeric_columns(sheet, above.rows[-20:]) == numeric:
            if not titles.recognised and len(rows) >= MIN_ROWS:
                titles = replace(above.titles, heading=titles.heading, rows=())
            same_titles = titles.names == above.titles.names or not titles.recognised
            if same_titles and _continues(sheet, above.rows, rows, numeric):
                between = range(above.rows[-1] + 1, rows[0])
                above.skipped += [row for row in between if count_numbers(sheet.kinds[row])]
                above.rows += rows
                continue
        if len(rows) >= MIN_ROWS or titles.recognised:
            below_titles = range(max(titles.rows, default=rows[0]) + 1, rows[0])
            unread = [row for row in below_titles if count_numbers(sheet.kinds[row])]
            tables.append(Table(sheet, rows, titles, skipped=unread))
    tables = [table for table in tables if len(table.rows) >= MIN_ROWS]
    for table in tables:
        _check_widths(table)
        table.columns = _columns(table)
    return tables


def _blocks(sheet: Sheet) -> Iterator[list[int]]:
    """Yield runs of rows that hold numbers in the same columns. Blank rows do not end one."""
    block: list[int] = []
    for row, kinds in enumerate(sheet.kinds):
        if not kinds.strip(BLANK + MISSING):
            continue
        first = len(kinds) - len(kinds.lstrip())
        if kinds[first] == TEXT and _STATISTIC.fullmatch(sheet.rows[row][first]):
            continue
        if block and not _belongs(sheet, row, sheet.kinds[block[-1]]):
            yield block
            block = []
        if block or count_numbers(kinds) + (MISSING in kinds) > 1:
            block.append(row)
    if block:
        yield block


def _belongs(sheet: Sheet, row: int, previous: str) -> bool:
    kinds = sheet.kinds[row]
    if kinds == previous:
        return True
    first = len(kinds) - len(kinds.lstrip())
    if kinds[first] != TEXT:
        after_gap = sheet.rows[row] if TEXT in kinds and not sheet.kinds[row - 1] else []
        is_title = any(understand(cell).quantity == "voltage" for cell in after_gap)
        return count_numbers(kinds) > 0 and not is_title
    if kinds[: first + 1] == previous[: first + 1] and len(kinds) == len(previous):
        shared = sum(a == b == NUMBER for a, b in zip(kinds, previous, strict=True))
        if shared and not understand(sheet.rows[row][first]).quantity:
            return True  # a named row in which one reading is spoilt
    if previous[first : first + 1] in _NUMERIC and understand(sheet.rows[row][first]).quantity:
        return False  # a title with numbers for labels, or a result below the data
    return sum(a in _NUMERIC and b in _NUMERIC for a, b in zip(kinds, previous, strict=False)) > 1


def _numeric_columns(sheet: Sheet, rows: list[int]) -> list[int]:
    numbers: Counter[int] = Counter()
    for kinds, count in Counter(sheet.kinds[row] for row in rows).items():
        for column, kind in enumerate(kinds):
            numbers[column] += count * ((kind in _NUMERIC) - (kind == TEXT))
    return sorted(c for c, count in numbers.items() if count >= min(2, len(rows) / 2))


def _trimmed(sheet: Sheet, block: list[int], numeric: list[int]) -> list[int]:
    """Leave out titles and footers that hold numbers themselves."""
    if not numeric:
        return []
    usual = Counter(sheet.kinds[row] for row in block).most_common(1)[0][0]
    main = next((c for c in numeric if usual[c : c + 1] in _NUMERIC), numeric[0])

    def is_data(row: int) -> bool:
        kinds = sheet.kinds[row]
        labels = WITH_UNIT in kinds and WITH_UNIT not in usual and kinds[main : main + 1] != NUMBER
        texts = (
            sheet.rows[row][c] for c in numeric if kinds[c : c + 1] == TEXT != usual[c : c + 1]
        )
        is_title = TEXT in kinds and any(understand(text).quantity == "voltage" for text in texts)
        return kinds[main : main + 1] != TEXT and not labels and not is_title

    inside = [index for index, row in enumerate(block) if is_data(row)]
    return block[inside[0] : inside[-1] + 1] if inside else []


def _continues(sheet: Sheet, above: list[int], below: list[int], numeric: list[int]) -> bool:
    """Tell whether a sweep runs on after a remark or a repeated title."""
    runs_on = False
    for column in numeric[:4]:
        before = np.diff([_value(sheet, row, column) for row in above[-6:]])
        across = np.diff([_value(sheet, row, column) for row in (above[-1], *below[:2])])
        steps = before if len(before) else across
        if np.all(steps > 0) or np.all(steps < 0):
            if np.all(across * np.sign(steps[0]) > 0):
                runs_on = True
            elif np.ptp(steps) < 0.3 * abs(steps[0]) or column == numeric[0]:
                return False
    return runs_on


def _value(sheet: Sheet, row: int, column: int) -> float:
    value = sheet.notation.number(sheet.cell(row, column))
    return math.nan if value is None or abs(value) > OVERFLOW else value


def _check_widths(table: Table) -> None:
    """Refuse commas that serve both as the separator and as the decimal mark."""
    sheet, titled = table.sheet, len(table.titles.names)
    if sheet.separator != "," or any("." in sheet.lines[row] for row in table.rows):
        return
    wide = [row for row in table.rows if len(sheet.kinds[row]) > titled > 1]
    if len(wide) > len(table.rows) / 2:
        raise ReadError(
            f"Line {wide[0] + 1} ('{sheet.lines[wide[0]][:60]}') has more values than there are "
            "titles, so commas seem to be both separator and decimal mark. Export the file with "
            "tabs or semicolons."
        )


def _columns(table: Table) -> list[Column]:
    sheet = table.sheet
    width = max(len(sheet.kinds[row]) for row in table.rows)
    if width * len(table.rows) > 20 * sum(len(sheet.kinds[row]) for row in table.rows):
        width = int(np.percentile([len(sheet.kinds[row]) for row in table.rows], 95))
    texts = [[sheet.cell(row, index) for row in table.rows] for index in range(width)]
    columns = []
    for index, cells in enumerate(texts):
        title, label = table.titles.of(index)
        values, unit = _values(sheet, cells)
        if not title and np.isfinite(values).any():  # a second table that starts lower down
            title = " ".join(cells[: int(np.isfinite(values).argmax())][-2:]).strip()
        if not unit and index + 1 < width and not np.isnan(values).all():
            values, unit = _unit_column(values, texts[index + 1])
        meaning = understand(f"{title} ({unit.text})" if unit else title)
        meaning = replace(meaning, label=" ".join(filter(None, (label, meaning.label))))
        columns.append(Column(index + 1, title, meaning, cells, values))
    return _with_lettered_pixels(columns)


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
