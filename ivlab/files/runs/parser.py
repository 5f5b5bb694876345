"""Read a run file's header and rows. Nothing that the file names is imported or run."""

import codecs
import math
import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import TextIO

from ivlab.errors import ReadError
from ivlab.files.runs.format import (
    FORMAT,
    GOOD,
    INCOMPLETE,
    NUMBER_TITLES,
    SIGNATURE,
    TEXT_TITLES,
    Point,
    unescape,
)
from ivlab.notices import Notice

_RESAVED = "If another program saved it again, use the original run file."


@dataclass
class RunFile:
    """A run file. ``header`` and ``warnings`` are whole once ``points`` has been read through."""

    path: Path
    header: dict[str, str] = field(default_factory=dict)
    warnings: list[Notice] = field(default_factory=list)

    @property
    def status(self) -> str:
        return self.header.get("Status", INCOMPLETE)

    def read_header(self) -> dict[str, str]:
        """Read only as far as the first row."""
        next(self.points(), None)
        return self.header

    def points(self) -> Iterator[Point]:
        """Yield the rows, one at a time."""
        self.warnings.clear()
        try:
            with self._open() as file:
                yield from self._parse(file)
        except OSError as error:
            raise ReadError(
                f"Cannot read {self.path}: {error.strerror}. Check the name and its permissions."
            ) from None

    def _open(self) -> TextIO:
        with self.path.open("rb") as file:
            encoding = _encoding(file.read(4))
        return self.path.open(encoding=encoding, errors="replace")

    def _parse(self, file: TextIO) -> Iterator[Point]:
        titles: list[str] = []
        for number, line in enumerate(file, start=1):
            text = line.strip()
            if text.startswith("#"):
                self._take_comment(text)
            elif not text.strip(",\0"):
                continue
            elif not titles:
                titles = self._take_titles(text)
            elif line.endswith("\n") or self._ends_whole(text, titles):
                yield self._point(text, titles, number)
            else:
                self.warnings.append(
                    Notice("torn-row", f"Line {number}, the last, was cut short and is left out.")
                )

    def _ends_whole(self, text: str, titles: list[str]) -> bool:
        # An editor may strip the last line end; only a crash cuts into the row itself.
        return text.endswith(f",{GOOD}") and text.count(",") == len(titles) - 1

    def _take_comment(self, text: str) -> None:
        key, _, value = text[1:].strip().rstrip(",").partition(":")
        value = unescape(value.strip())
        if key == "Warning":
            code, _, message = value.partition(": ")
            self.warnings.append(Notice(code, message))
        elif value and key != "Procedure":
            self.header[key] = value

    def _take_titles(self, text: str) -> list[str]:
        version = self.header.get("Format", "missing")
        if version.isdecimal() and int(version) > FORMAT:
            raise ReadError(
                f"{self.path} has run format {version}, newer than this ivlab's {FORMAT}. "
                "Upgrade ivlab to read it."
            )
        titles = [title.strip() for title in text.split(",")]
        known = {*NUMBER_TITLES.values(), *TEXT_TITLES}
        if version != str(FORMAT) or not set(TEXT_TITLES) <= set(titles) <= known:
            raise ReadError(
                f"{self.path} begins like a run file, but its format number or column titles "
                f"are not ivlab's. {_RESAVED}"
            )
        return titles

    def _point(self, text: str, titles: list[str], number: int) -> Point:
        try:
            row = dict(zip(titles, map(str.strip, text.split(",")), strict=True))
            numbers = {
                name: float(row[title] or math.nan)
                for name, title in NUMBER_TITLES.items()
                if title in row
            }
            flags = () if row["Flag"] in (GOOD, "") else tuple(row["Flag"].split("|"))
            return Point(
                curve=int(row["Curve"]),
                kind=row["Kind"],
                label=row["Label"],
                flags=flags,
                **numbers,
            )
        except ValueError:
            raise ReadError(
                f"Line {number} of {self.path} is not a row of this run: {text[:80]!r}. "
                f"Mend or remove that line in a copy. {_RESAVED}"
            ) from None


def is_run_file(path: str | os.PathLike[str]) -> bool:
    """Tell whether ivlab wrote this file."""
    try:
        with Path(path).open("rb") as file:
            start = file.read(256)
    except OSError:
        return False
    return start.decode(_encoding(start), errors="ignore").lstrip('" \r\n').startswith(SIGNATURE)


def _encoding(start: bytes) -> str:
    is_utf16 = start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return "utf-16" if is_utf16 else "utf-8-sig"
