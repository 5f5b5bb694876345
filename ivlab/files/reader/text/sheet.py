"""Turn text into rows of cells, whatever the separator."""

import csv
import re
from dataclasses import dataclass, replace
from functools import cached_property

from ivlab.files.reader import limits
from ivlab.files.reader.limits import check_limit
from ivlab.files.reader.text.numbers import (
    NUMBER,
    NUMERIC,
    STAMP,
    TEXT,
    WITH_UNIT,
    Notation,
    find_notation,
)
from ivlab.files.reader.text.padding import is_padded
from ivlab.files.reader.text.records import as_rows

SPACES = " "
# In order of preference. Spaces come last because they also separate words.
_SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", SPACES: "spaces"}
_SAMPLE_LINES = 120
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t])"[^"]*$')
_EXPONENT = re.compile(r"[eE][-+]?\d+$")
_CLOSE_QUOTE = re.compile(r'[^"]*"(?:$|[,;\t])')


@dataclass(frozen=True, eq=False)
class Sheet:
    """A text file or one worksheet. ``rows`` and ``lines`` have one entry a line."""

    name: str
    rows: list[list[str]]
    lines: list[str]
    notation: Notation
    separator: str = "\t"
    layout: str = "The cells are those of a workbook."  # for the evidence

    @cached_property
    def kinds(self) -> list[str]:
        """One letter a cell for what it holds, without trailing blanks."""
        kind = self.notation.kind
        rows = ("".join(map(kind, row)).rstrip() if row else "" for row in self.rows)
        # A date with no number beside it belongs to a header.
        return [
            row if NUMBER in row or WITH_UNIT in row else row.replace(STAMP, TEXT) for row in rows
        ]

    def cell(self, row: int, column: int) -> str:
        """Return a cell, or "" beyond the end of its row."""
        cells = self.rows[row]
        return cells[column] if 0 <= column < len(cells) else ""


def count_numbers(kinds: str) -> int:
    """Return how many cells of a row hold a number or a time."""
    return sum(map(kinds.count, NUMERIC))


def sheet_from_text(text: str, name: str = "") -> Sheet:
    """Split text with the separator that reveals the most numbers."""
    check_limit(text.count("\n"), limits.MAX_ROWS, "rows")
    check_limit(sum(map(text.count, "\t;|")), limits.MAX_CELLS, "cells")
    lines = as_rows(text).split("\n")
    limits.check_lines(lines)
    lines, separator = _lines_and_separator(_with_cut_end_marked(_join_quoted(lines)))
    rows, cells = [], 0
    for line in lines:
        rows.append(split_line(line, separator) if line else [])
        check_limit(len(rows[-1]), limits.MAX_COLUMNS, "columns")
        check_limit(cells := cells + len(rows[-1]), limits.MAX_CELLS, "cells")
    data = (row for row in rows if sum(cell[-1:].isdigit() for cell in row) > 1)
    notation = find_notation(cell for row in data for cell in row) if "," in text else Notation()
    layout = f"The cells are separated by {_SEPARATORS[separator]}."
    sheet = Sheet(name, rows, lines, notation, separator, layout)
    if separator == SPACES or not is_padded(sheet.kinds, separator):
        return sheet
    closed = [[cell for cell in row if cell] for row in rows]
    return replace(sheet, rows=closed, layout=f"{sheet.layout} Several in a row count as one.")


def split_line(line: str, separator: str) -> list[str]:
    """Return the trimmed cells of one line."""
    if '"' in line and len(line) < csv.field_size_limit():
        source = line.replace("\t", " ").strip() if separator == SPACES else line
        cells = next(csv.reader([source], delimiter=separator, skipinitialspace=True), [])
    else:
        cells = line.split(None if separator == SPACES else separator, limits.MAX_COLUMNS)
    return [cell.strip() for cell in cells]


def transposed(sheet: Sheet) -> Sheet | None:
    """Return the sheet with its long rows of numbers turned into columns, below the other rows."""
    long = {index for index, kinds in enumerate(sheet.kinds) if count_numbers(kinds) >= 5}
    width = max((len(sheet.rows[index]) for index in long), default=0)
    if not 2 <= len(long) < width or width * len(long) > limits.MAX_CELLS:
        return None
    rest = [index for index in range(len(sheet.rows)) if index not in long]
    turned = [[sheet.cell(row, column) for row in sorted(long)] for column in range(width)]
    rows = [sheet.rows[index] for index in rest] + turned
    lines = [sheet.lines[index] for index in rest] + ["\t".join(row) for row in turned]
    return Sheet(sheet.name, rows, lines, sheet.notation, layout=sheet.layout)


def _join_quoted(lines: list[str]) -> list[str]:
    """Mend a quoted title that holds a line break. Blank lines keep the numbering right."""
    for index in range(len(lines) - 1, 0, -1):
        before, line = lines[index - 1], lines[index]
        if '"' in before and _OPEN_QUOTE.search(before) and _CLOSE_QUOTE.match(line):
            lines[index - 1], lines[index] = f"{before} {line}", ""
    return lines


def _with_cut_end_marked(lines: list[str]) -> list[str]:
    """Make a last number unreadable if it has lost part of its exponent, as in a cut-off copy."""
    ends = [_EXPONENT.search(line[-8:]) for line in lines[-6:]]
    *whole, last = [len(end[0]) if end else 0 for end in ends]
    if len(whole) == 5 and last < min(whole) and lines[-1][-1:].isdigit():
        numbers = [re.split(r"[\s;,|]", line[-40:])[-1].lstrip("+-") for line in lines[-6:]]
        if len(numbers[-1]) < min(map(len, numbers[:-1])) == max(map(len, numbers[:-1])):
            return [*lines[:-1], lines[-1] + "…"]
    return lines


def _lines_and_separator(lines: list[str]) -> tuple[list[str], str]:
    """Choose the separator, first undoing what a spreadsheet that saw one column has added."""
    separator, share = _best_separator(lines)
    if share < 0.2:
        unquoted = [line.strip().rstrip(",;").replace('"', "") for line in lines]
        has_points = any("." in line for line in lines[-5:])
        mixed = [re.sub("[,;]", "\t", line) for line in unquoted if has_points]
        for mended in (unquoted, mixed):
            other, better = _best_separator(mended)
            if better > max(0.5, 3 * share):
                return mended, other
    return lines, separator


def _best_separator(lines: list[str]) -> tuple[str, float]:
    """Return the separator, and the share of the text that it turns into numbers."""
    filled = [line for line in lines if line.strip()]
    sample = [line[:2000] for line in filled[:: max(1, len(filled) // _SAMPLE_LINES)]]
    text = "".join(sample)
    scores = {
        separator: sum(_numeric_length(line, separator) for line in sample)
        for separator in _SEPARATORS
        if separator in text or (separator == SPACES and not text.isascii())
    }
    best = max(scores.values(), default=0)
    chosen = next((s for s, score in scores.items() if score >= 0.85 * best), "\t")
    return chosen, best / max(len(text), 1)


def _numeric_length(line: str, separator: str) -> int:
    kind = Notation().kind
    kinds = [(kind(cell), len(cell)) for cell in split_line(line, separator)]
    numbers = [length for letter, length in kinds if letter in NUMERIC]
    return (
        sum(numbers)
        if len(numbers) > 1 and any(each in (NUMBER, WITH_UNIT) for each, _ in kinds)
        else 0
    )
