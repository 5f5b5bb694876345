"""Fit lists and tables to the width of a terminal, without breaking a value in two."""

import textwrap
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, zip_longest
from operator import itemgetter

from rich.cells import cell_len

GAP = "  "
_LONGEST_NAME = 24

Row = Sequence[str]


def filled(parts: Iterable[str], width: int) -> list[str]:
    """Return the parts on as few lines as will hold them."""
    lines: list[str] = []
    for part in parts:
        if lines and cell_len(lines[-1] + GAP + part) <= width:
            lines[-1] += GAP + part
        else:
            lines.append(part)
    return lines


def wrapped(text: str, width: int) -> list[str]:
    """Return the text broken at spaces only, so that paths and options can be copied."""
    return textwrap.wrap(text, max(width, 20), break_long_words=False, break_on_hyphens=False)


def aligned(rows: Sequence[Row]) -> list[str]:
    """Return the rows with their cells in columns."""
    widths = _widths(rows)
    return [
        GAP.join(c + " " * (w - cell_len(c)) for c, w in zip(row, widths, strict=True)).rstrip()
        for row in rows
    ]


def table_lines(headings: Row, rows: Sequence[Row], width: int) -> Iterator[str]:
    """Yield a table. Columns that do not fit go into a further table below."""
    is_grouped = _span(headings, rows) > width and _narrowest(headings, rows)[0] > _LONGEST_NAME
    is_grouped = is_grouped and len(headings) > 1
    room = width - len(GAP) * is_grouped
    naming = _naming_columns(headings, rows, width)
    lead = naming[1:] if is_grouped else naming
    blocks = [lead]
    for column in range(len(naming), len(headings)):
        if blocks[-1] != lead and _span(*_chosen(headings, rows, [*blocks[-1], column])) > room:
            blocks.append(lead)
        blocks[-1] = [*blocks[-1], column]
    for number, block in enumerate(blocks):
        # A further table repeats only the rows that have something to add.
        kept = [row for row in rows if not number or any(row[c] != "–" for c in block[len(lead) :])]
        lines = _plain(*_chosen(headings, kept, block), room)
        yield from [""] * (number > 0)
        yield from _grouped(lines, [row[0] for row in kept], width) if is_grouped else lines


def _naming_columns(headings: Row, rows: Sequence[Row], width: int) -> list[int]:
    """Return the first columns, which tell the rows apart. Each part of a table repeats them."""
    choices = [list(range(count)) for count in range(2, len(headings))]
    narrow = [each for each in choices if _span(*_chosen(headings, rows, each)) <= width / 2]
    return max([[0], *narrow], key=lambda each: len({tuple(row[: len(each)]) for row in rows}))


def _chosen(headings: Row, rows: Sequence[Row], columns: list[int]) -> tuple[Row, list[Row]]:
    return [headings[c] for c in columns], [[row[c] for c in columns] for row in rows]


def _grouped(lines: list[str], names: list[str], width: int) -> Iterator[str]:
    """Yield a table's lines with each long name above its rows rather than beside them."""
    yield from (GAP + line for line in lines[: -len(names)])
    for name, members in groupby(zip(names, lines[-len(names) :], strict=True), itemgetter(0)):
        yield from wrapped(name, width)
        yield from (GAP + line for _, line in members)


def _widths(rows: Sequence[Row]) -> list[int]:
    return [max(map(cell_len, column)) for column in zip(*rows, strict=True)]


def _narrowest(headings: Row, rows: Sequence[Row]) -> list[int]:
    return _widths([[max(heading.split(" "), key=len) for heading in headings], *rows])


def _span(headings: Row, rows: Sequence[Row]) -> int:
    return sum(_narrowest(headings, rows)) + len(GAP) * (len(headings) - 1)


def _plain(headings: Row, rows: Sequence[Row], width: int) -> list[str]:
    top: Sequence[Row] = [headings]
    if max(map(cell_len, aligned([headings, *rows]))) > width:
        limits = zip(headings, _narrowest(headings, rows), strict=True)
        stacks = [textwrap.wrap(heading, limit or 1)[::-1] for heading, limit in limits]
        top = list(zip_longest(*stacks, fillvalue=""))[::-1]
    rule = ["─" * size for size in _widths([*top, *rows])]
    return aligned([*top, rule, *rows])
