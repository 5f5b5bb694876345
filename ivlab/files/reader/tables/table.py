"""Find the tables of numbers among the rows of a sheet."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from ivlab.errors import ReadError
from ivlab.files.reader.limits import MAX_TABLES, check_limit
from ivlab.files.reader.tables.columns import MIN_ROWS, OVERFLOW, Column, columns_of
from ivlab.files.reader.tables.titles import Titles, find_titles, is_setting, states_a_figure
from ivlab.files.reader.text import clock
from ivlab.files.reader.text.numbers import BLANK, MISSING, NUMBER, NUMERIC, STAMP, TEXT, WITH_UNIT
from ivlab.files.reader.text.sheet import Sheet, count_numbers
from ivlab.files.reader.words.vocabulary import understand

_STATISTIC = re.compile(r"(?:(?:grand |sub)?totals?|sum(?:me)?|mean|average|std\.?|median):?", re.I)


@dataclass(eq=False)
class Table:
    """Rows of numbers under one set of titles. ``rows`` are indices into the sheet."""

    sheet: Sheet
    rows: list[int]
    titles: Titles
    columns: list[Column] = field(default_factory=list)
    skipped: list[int] = field(default_factory=list)  # rows within it that hold stray numbers

    @property
    def place(self) -> str:
        """Where the table starts, for messages."""
        return f"line {self.rows[0] + 1}" + f" of '{self.sheet.name}'" * bool(self.sheet.name)

    def part(self, indices: list[int]) -> "Table":
        """Return a table of some of the rows, counted from the first of this table."""
        columns = [
            replace(column, cells=[column.cells[i] for i in indices], values=column.values[indices])
            for column in self.columns
        ]
        return replace(self, rows=[self.rows[i] for i in indices], columns=columns)


def find_tables(sheet: Sheet) -> list[Table]:
    """Return every table of the sheet, from the top."""
    tables: list[Table] = []
    for count, block in enumerate(_blocks(sheet)):
        check_limit(count, 20 * MAX_TABLES, "separate runs of numbers")
        numeric = _numeric_columns(sheet, block)
        rows = _trimmed(sheet, block, numeric)
        if not rows or len(numeric) < 2:
            continue
        # Results that stand between titles and readings must not take the titles for themselves.
        is_followed = any(map(count_numbers, sheet.kinds[block[-1] + 1 : block[-1] + 4]))
        if is_followed and all(states_a_figure(sheet, row) for row in rows):
            continue
        above = tables[-1] if tables else None
        titles = find_titles(sheet, rows[0], above.rows[-1] + 1 if above else 0, numeric)
        if above and _numeric_columns(sheet, above.rows[-20:]) == numeric:
            if not titles.recognised and len(rows) >= MIN_ROWS:
                titles = replace(above.titles, heading=titles.heading, rows=())
            same_titles = titles.names == above.titles.names or not titles.recognised
            if same_titles and _continues(sheet, above.rows, rows, numeric):
                between = range(above.rows[-1] + 1, rows[0])
                above.skipped += _stray(sheet, between)
                above.rows += rows
                continue
        if len(rows) >= MIN_ROWS or titles.recognised:
            below_titles = range(max(titles.rows, default=rows[0]) + 1, rows[0])
            tables.append(Table(sheet, rows, titles, skipped=_stray(sheet, below_titles)))
    tables = [table for table in tables if len(table.rows) >= MIN_ROWS]
    for table in tables:
        _check_widths(table)
        table.columns = columns_of(sheet, table.rows, table.titles)
    return tables


def _stray(sheet: Sheet, rows: range) -> list[int]:
    """Return the rows that may be spoilt readings: they hold a number, but are no settings."""
    return [row for row in rows if count_numbers(sheet.kinds[row]) and not is_setting(sheet, row)]


def _blocks(sheet: Sheet) -> Iterator[list[int]]:
    """Yield runs of rows that hold numbers in the same columns. Blank rows do not end one."""
    block: list[int] = []
    for row, kinds in enumerate(sheet.kinds):
        if not kinds.strip(BLANK + MISSING):
            continue
        first = len(kinds) - len(kinds.lstrip())
        if kinds[first] == TEXT and _STATISTIC.fullmatch(sheet.rows[row][first]):
            continue
        if sheet.rows[row][first].startswith("#") and is_setting(sheet, row):
            yield from [block] * bool(block)
            block = []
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
    if previous[first : first + 1] in NUMERIC and understand(sheet.rows[row][first]).quantity:
        return False  # a title with numbers for labels, or a result below the data
    return sum(a in NUMERIC and b in NUMERIC for a, b in zip(kinds, previous, strict=False)) > 1


def _numeric_columns(sheet: Sheet, rows: list[int]) -> list[int]:
    numbers: Counter[int] = Counter()
    for kinds, count in Counter(sheet.kinds[row] for row in rows).items():
        for column, kind in enumerate(kinds):
            numbers[column] += count * ((kind in NUMERIC) - (kind == TEXT))
    return sorted(c for c, count in numbers.items() if count >= min(2, len(rows) / 2))


def _trimmed(sheet: Sheet, block: list[int], numeric: list[int]) -> list[int]:
    """Leave out titles and footers that hold numbers themselves."""
    if not numeric:
        return []
    usual = Counter(sheet.kinds[row] for row in block).most_common(1)[0][0]
    main = next((c for c in numeric if usual[c : c + 1] in NUMERIC), numeric[0])

    def is_data(row: int) -> bool:
        kinds = sheet.kinds[row]
        labels = WITH_UNIT in kinds and WITH_UNIT not in usual and kinds[main : main + 1] != NUMBER
        texts = (
            sheet.rows[row][c] for c in numeric if kinds[c : c + 1] == TEXT != usual[c : c + 1]
        )
        is_title = TEXT in kinds and any(understand(text).quantity == "voltage" for text in texts)
        return kinds[main : main + 1] != TEXT and not labels and not is_title

    inside = [index for index, row in enumerate(block) if is_data(row)]
    first = [sheet.cell(block[inside[0]], column) for column in numeric] if inside else []
    if len(set(first)) > 1 and first[::2] == first[1::2]:  # each pair of columns has its number
        inside = inside[1:]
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
    if sheet.kinds[row][column : column + 1] == STAMP:
        return float(clock.seconds([sheet.cell(row, column)])[0])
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
