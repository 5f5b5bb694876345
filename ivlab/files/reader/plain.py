"""Read a plain two-column file quickly.

Looking at each cell in turn takes most of the general reader's time. Where all rows are two plain
numbers, only the header needs that, and files from one program share their header. All decisions
about the table remain those of the general reader.
"""

import os
import re
import stat
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ivlab.curves import Curve
from ivlab.errors import ReadError
from ivlab.files.reader import makers
from ivlab.files.reader.curves.job import Job
from ivlab.files.reader.general import curves_of
from ivlab.files.reader.meaning.facts import Facts, facts_for
from ivlab.files.reader.meaning.plan import FEW_ROWS, plans_for
from ivlab.files.reader.request import Request
from ivlab.files.reader.tables.columns import OVERFLOW, Column
from ivlab.files.reader.tables.header import find_entries, header_text
from ivlab.files.reader.tables.table import Table, find_tables
from ivlab.files.reader.text.decoding import decode
from ivlab.files.reader.text.sheet import sheet_from_text

_LARGEST_FILE = 4_000_000  # bytes: too few to pass any limit on rows or cells
_LONGEST_HEADER = 1000  # bytes
_FIRST_ROW = re.compile(
    rb"^[-+]?[\d.][-+\d.eE]*(?:,\d[-+\deE]*(?=[;\t ]))?([,;\t ]) ?[-+]?[\d.][-+\d.,eE]*$", re.M
)
_DECIMAL_COMMA = re.compile(rb"(?<!\d)0,|,(?!\d{3}(?!\d))")  # which cannot separate thousands
_IN_NUMBERS = b"0123456789.eE+-"
_MODEL_ROWS = 40


class _Header(NamedTuple):
    """What the general reader makes of a header above some model rows."""

    table: Table
    facts: Facts


def read_plain(name: str, request: Request) -> list[Curve] | None:
    """Return the curves of a plain two-column file, or None to leave it to the general reader."""
    data = _contents(name).replace(b"\r\n", b"\n")
    if not (first := _FIRST_ROW.search(data, 0, _LONGEST_HEADER)):
        return None
    separator, body, mark = first[1], data[first.start() :], b"."
    if separator != b"," and b"." not in body and _DECIMAL_COMMA.search(body):
        body, mark = body.replace(b",", b"."), b","
    # Without its line end, the last number may have lost its exponent.
    if not body.endswith(b"\n") and b"e" not in body.lower():
        body += b"\n"
    count = body.count(b"\n")
    marks = body.translate(None, _IN_NUMBERS + b" " * (separator != b" "))
    is_whole = body.endswith(b"\n") and marks == (separator + b"\n") * count
    if not is_whole or count < FEW_ROWS:
        return None
    cells = body.replace(separator, b"\n").decode().split("\n")[:-1]
    try:
        values = np.array(list(map(float, cells)))
        header = _header(data[: first.start()], separator, mark)
        if not header or not np.abs(values).max() < OVERFLOW or len(body) > 100 * count:
            return None
        plans = plans_for(_table(header.table, cells, values), request)
        curves = curves_of(Job(plans[0], header.facts, request)) if plans else []
        return curves or None
    except (ValueError, ReadError):
        return None  # the general reader says what is wrong


def _contents(name: str) -> bytes:
    """Return the bytes of an ordinary file that is not too large, and otherwise none."""
    try:
        status = os.stat(name)  # noqa: PTH116
        if stat.S_ISREG(status.st_mode) and status.st_size <= _LARGEST_FILE:
            with open(name, "rb", buffering=0) as file:  # noqa: PTH123
                return file.read()
    except (OSError, ValueError):
        pass
    return b""


def _table(model: Table, cells: list[str], values: np.ndarray) -> Table:
    columns = [
        Column(c.number, c.title, c.meaning, cells[index::2], values[index::2].copy())
        for index, c in enumerate(model.columns)
    ]
    rows = list(range(model.rows[0], model.rows[0] + len(cells) // 2))
    return Table(model.sheet, rows, model.titles, columns)


@lru_cache(maxsize=32)
def _header(text: bytes, separator: bytes, mark: bytes) -> _Header | None:
    """Return the titles and facts of a header, or None if it holds anything but those."""
    model = b"".join(b"%d.5%s0.5\n" % (row, separator) for row in range(_MODEL_ROWS))
    whole = decode(text + model.replace(b".", mark))
    sheet = sheet_from_text(whole)
    tables, start = find_tables(sheet), len(sheet.rows) - _MODEL_ROWS - 1
    has_other_commas = b"," not in (separator, mark) and re.search(r"\d,\d", whole)
    if len(tables) != 1 or has_other_commas or makers.layout_of(whole) or "#Procedure" in whole:
        return None
    (table,) = tables
    if table.rows != list(range(start, start + _MODEL_ROWS)) or table.skipped:
        return None
    if sheet.separator != separator.decode() or len(table.columns) != 2:
        return None
    taken = {row: {0, 1} for row in (*table.titles.rows, *table.rows)}
    facts = facts_for(find_entries(sheet, taken), header_text(sheet, taken), [start], 0, "")
    return _Header(table, facts)
