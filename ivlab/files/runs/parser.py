"""Read a run file's header and rows, also after a spreadsheet has saved it again.

Nothing that the file names is imported or run.
"""

import codecs
import csv
import io
import math
import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TextIO

from ivlab.errors import ReadError
from ivlab.files.runs.format import (
    FORMAT,
    GOOD,
    INCOMPLETE,
    NUMBER_TITLES,
    OF_ONE_CURVE,
    SIGNATURE,
    TEXT_TITLES,
    Point,
    unescape,
)
from ivlab.notices import Notice

_RESAVED = "If another program saved it again, use the original run file."
_SEPARATOR_LINE = r"sep=.\r?\n"  # some spreadsheets begin a file so
# A spreadsheet's "#N/A" or "#VALUE!" is a damaged row, and must not be passed over.
_COMMENT = re.compile(rf'[" \t]*#(?!N/A|[A-Z/0]+[!?]|#)|{_SEPARATOR_LINE}')
_HEADER_BYTES = 1 << 20  # a long list of levels is one line of the header
_FIELD_OF_TITLE = {title: name for name, title in NUMBER_TITLES.items()}
# Spreadsheets on Windows save in the local code page. Western European is the commonest.
_NOT_UTF8 = "ivlab-cp1252"


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_NOT_UTF8, _as_cp1252)


@dataclass
class RunFile:
    """A run file. ``header`` and ``warnings`` are whole once ``points`` has been read through."""

    path: Path
    text: str | None = None  # read in place of the file
    header: dict[str, str] = field(default_factory=dict)
    warnings: list[Notice] = field(default_factory=list)
    _curve_headers: dict[int, dict[str, str]] = field(default_factory=dict)
    _curve_warnings: dict[int, list[Notice]] = field(default_factory=dict)

    @property
    def status(self) -> str:
        return self.header.get("Status", INCOMPLETE)

    def header_of(self, curve: int) -> dict[str, str]:
        own = self._curve_headers.get(curve)
        return self.header | own if own else self.header

    def warnings_of(self, curve: int) -> list[Notice]:
        return self.warnings + self._curve_warnings.get(curve, [])

    def read_header(self) -> dict[str, str]:
        """Read only as far as the first row."""
        next(self.points(), None)
        return self.header

    def points(self) -> Iterator[Point]:
        """Yield the rows, one at a time."""
        self.warnings.clear()
        self._curve_warnings.clear()
        try:
            with self._open() as file:
                yield from self._parse(file)
        except OSError as error:
            raise ReadError(
                f"Cannot read {self.path}: {error.strerror}. Check the name and its permissions."
            ) from None

    def _open(self) -> TextIO:
        if self.text is not None:
            return io.StringIO(self.text, newline=None)
        with self.path.open("rb") as file:
            encoding = _encoding(file.read(4))
        return self.path.open(encoding=encoding, errors=_NOT_UTF8)

    def _parse(self, file: Iterable[str]) -> Iterator[Point]:
        lines = ((n, line) for n, line in enumerate(file, start=1) if line.strip(',;"\0 \t\r\n'))
        comments, title_row = [], ""
        for _, line in lines:
            if not _is_comment(line):
                title_row = line
                break
            comments.append(line)
        separator = next((mark for mark in ";\t" if mark in title_row), ",")
        for line in comments:
            self._take_comment(_cells(line, separator))
        every_title = _row(title_row, separator)
        titles = self._check_titles(every_title) if title_row else []
        for number, line in lines:
            if _is_comment(line):
                self._take_comment(_cells(line, separator))
                continue
            cells = _row(line, separator)
            if len(cells) <= len(every_title):
                del cells[len(titles) :]
            # An editor may strip the last line end; only a crash cuts into the row itself.
            if line.endswith("\n") or (len(cells) == len(titles) and cells[-1] == GOOD):
                yield self._point(cells, titles, number)
            else:
                self.warnings.append(
                    Notice("torn-row", f"Line {number}, the last, was cut short and is left out.")
                )

    def _take_comment(self, cells: list[str]) -> None:
        # A spreadsheet splits the text at its commas, and pads the line with empty cells.
        key, _, value = ",".join(cells).strip(", \t").lstrip("#, \t").partition(":")
        value = unescape(value.strip().rstrip(";"))
        header, warnings = self.header, self.warnings
        if of_curve := OF_ONE_CURVE.fullmatch(key):
            curve, key = int(of_curve[1]), of_curve[2]
            header = self._curve_headers.setdefault(curve, {})
            warnings = self._curve_warnings.setdefault(curve, [])
        if key == "Warning":
            code, _, message = value.partition(": ")
            warnings.append(Notice(code, message))
        elif value and key != "Procedure":
            header[key] = value

    def _check_titles(self, titles: list[str]) -> list[str]:
        version = self.header.get("Format", "missing")
        if re.fullmatch(r"\d{1,9}", version) and int(version) > FORMAT:
            raise ReadError(
                f"{self.path} has run format {version}, newer than this ivlab's {FORMAT}. "
                "Upgrade ivlab to read it."
            )
        if TEXT_TITLES[-1] in titles:  # a user may have added columns of their own on the right
            titles = titles[: titles.index(TEXT_TITLES[-1]) + 1]
        known = {*NUMBER_TITLES.values(), *TEXT_TITLES}
        if version != str(FORMAT) or not set(TEXT_TITLES) <= set(titles) <= known:
            raise ReadError(
                f"{self.path} begins like a run file, but its format number or column titles "
                f"are not ivlab's. {_RESAVED}"
            )
        return titles

    def _point(self, cells: list[str], titles: list[str], number: int) -> Point:
        try:
            row = dict(zip(titles, cells, strict=True))
            numbers: dict[str, Any] = {
                name: parse_number(cell)
                for title, cell in row.items()
                if (name := _FIELD_OF_TITLE.get(title))
            }
            return Point(
                curve=int(parse_number(row["Curve"])),
                kind=row["Kind"],
                label=row["Label"],
                flags=() if row["Flag"] == GOOD else tuple(row["Flag"].split("|")),
                **numbers,
            )
        except (ValueError, OverflowError):
            raise ReadError(
                f"Line {number} of {self.path} is not a row of this run: "
                f"{','.join(cells)[:80]!r}. Mend or remove that line in a copy. {_RESAVED}"
            ) from None


def parse_number(cell: str) -> float:
    """Return the number in a cell, which may have a decimal comma. An empty cell is NaN."""
    return float(cell.replace(",", ".")) if cell else math.nan


def is_run_file(path: str | os.PathLike[str]) -> bool:
    """Tell whether ivlab wrote this file, for one of its own measurements or a plug-in's."""
    try:
        with Path(path).open("rb") as file:
            start = file.read(256)
            if b"#Procedure" not in start.replace(b"\0", b""):
                return False
            start += file.read(_HEADER_BYTES)
    except OSError:
        return False
    return is_run_text(start.decode(_encoding(start), errors="ignore"))


def is_run_text(text: str) -> bool:
    """Tell whether a text begins as a run file does."""
    start = re.sub(f"^{_SEPARATOR_LINE}", "", text).lstrip('" \r\n')
    # Other programs that are built on PyMeasure begin their files with "#Procedure" too.
    return start.startswith(SIGNATURE) or (
        start.startswith("#Procedure: <") and "Software: ivlab " in start
    )


def _is_comment(line: str) -> bool:
    return _COMMENT.match(line) is not None


def _cells(line: str, separator: str) -> list[str]:
    line = line.rstrip("\r\n\0")
    try:
        return (
            next(csv.reader([line], delimiter=separator)) if '"' in line else line.split(separator)
        )
    except csv.Error:
        return [line]


def _row(line: str, separator: str) -> list[str]:
    cells = [cell.strip() for cell in _cells(line, separator)]
    while cells and not cells[-1]:
        cells.pop()
    # A spreadsheet that expects semicolons takes a whole line for one cell, and may quote it.
    return [cell.strip() for cell in cells[0].split(",")] if len(cells) == 1 else cells


def _encoding(start: bytes) -> str:
    is_utf16 = start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return "utf-16" if is_utf16 else "utf-8-sig"
