"""Write a run file so that a crash at any moment loses no point that was reported."""

import math
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from ivlab.errors import WriteError
from ivlab.files.runs.format import FORMAT, GOOD, INCOMPLETE, Point, column_titles, escape
from ivlab.files.runs.storage import GrowingFile
from ivlab.notices import Notice

_LONGEST_NAME_BYTES = 80
_STATUS = b"\n#\tStatus: "
# Whatever would end a cell or a row, begin a comment, or begin a spreadsheet formula.
_NOT_IN_A_CELL = re.compile(r'[,;"#\x00-\x1f\x7f-\x9f\u2028\u2029]|^[\s=+@]+|^-(?![\d.]+ \w+$)')


class NoRunFileError(WriteError):
    """The run file cannot be created, so nothing was measured."""


class RunWriter:
    """A new run file in ``folder``. The file of another run is never touched."""

    def __init__(
        self,
        folder: Path,
        *,
        name: str,
        procedure: str,
        settings: Mapping[str, str],
        metadata: Mapping[str, str],
        numbers: tuple[str, ...],
    ) -> None:
        started = _now()
        self._procedure, self._settings, self._numbers = procedure, settings, numbers
        self._metadata = {
            "Format": str(FORMAT),
            "Status": INCOMPLETE,  # the longest, so that any other can be written over it
            "Started": started.isoformat(timespec="milliseconds"),
            **metadata,
        }
        self._header = self._header_text()
        self.warnings: list[Notice] = []  # about the file itself, once it is closed
        stem = f"{started:%Y%m%d-%H%M%S}_{safe_file_name(name)}"
        try:
            self._file = GrowingFile(folder, stem, self._header)
        except (OSError, ValueError) as error:
            raise NoRunFileError(
                f"Cannot write a run file in {folder}: {_cause(error)}. Choose another folder, "
                "or free space or fix the permissions there. Nothing was measured."
            ) from None

    @property
    def path(self) -> Path:
        """The file that holds every row so far."""
        return self._file.path

    def describe(self, facts: Mapping[str, str]) -> None:
        """Add to the header what was learnt while preparing. Call this before the first row."""
        self._metadata |= facts
        self._header = self._header_text(at_least=len(self._header))
        with suppress(OSError):  # the first row fails too, and says so
            self._file.write(self._header, at=0)

    def write(self, points: Sequence[Point]) -> None:
        """Hand rows to the operating system before returning."""
        rows = "".join(map(self._row, points))
        try:
            self._file.write(rows.encode(errors="replace"))
        except OSError as error:
            raise WriteError(
                f"Cannot write to {self.path}: {_cause(error)}. The last readings were:\n{rows}"
                "Free some space or choose another folder, then measure again."
            ) from None

    def close(
        self,
        status: str,
        facts: Mapping[str, str],
        warnings: Iterable[Notice],
        curve_warnings: Iterable[tuple[int, Notice]] = (),
    ) -> None:
        """Record how the run ended. If that fails, the file stays marked incomplete."""
        self._file.repair()
        if self.path != self._file.first_path:
            moved = (
                f"{self._file.first_path} could not be kept whole ({self._file.trouble}). "
                f"All the readings are in {self.path}."
            )
            self.warnings.append(Notice("run-file-moved", moved))
        keyed = [("Warning", warning) for warning in (*warnings, *self.warnings)]
        keyed += [(f"Curve {curve} Warning", warning) for curve, warning in curve_warnings]
        # Comments between rows make PyMeasure repeat rows, so all of these come last.
        ending = [f"#{key}: {w.code}: {escape(w.message)}" for key, w in keyed]
        ending += [
            f"#{_key(key)}: {escape(value)}"
            for key, value in facts.items()
            if value != self._metadata.get(key)
        ]
        ending += [f"#Ended: {_now().isoformat(timespec='seconds')}"]
        with suppress(OSError):
            self._file.write(_lines(ending))
            place = self._header.index(_STATUS) + len(_STATUS)
            self._file.write(status.ljust(len(INCOMPLETE)).encode(), at=place)
        self._file.close()

    def _row(self, point: Point) -> str:
        numbers = (float(getattr(point, name)) for name in self._numbers)
        cells = ["" if math.isnan(number) else repr(number) for number in numbers]
        words = (point.kind, point.label, "|".join(point.flags) or GOOD)
        return (
            ",".join([*cells, str(point.curve), *(_NOT_IN_A_CELL.sub("_", w) for w in words)])
            + "\n"
        )

    def _header_text(self, at_least: int = 0) -> bytes:
        def block(entries: Mapping[str, str]) -> list[str]:
            return [f"#\t{_key(key)}: {escape(value) or ' '}" for key, value in entries.items()]

        lines = [f"#Procedure: <{self._procedure}>", "#Parameters:", *block(self._settings)]
        entries = _lines([*lines, "#Metadata:", *block(self._metadata)])
        titles = _lines(["#Data:", ",".join(column_titles(self._numbers))])
        # Spaces after the last entry let this header cover a longer one.
        return entries[:-1].ljust(at_least - len(titles) - 1) + b"\n" + titles


def safe_file_name(text: str) -> str:
    """Return a name for any file system, which cannot lead out of its folder."""
    name = re.sub(r"[^\w-]+", "-", text)
    try:
        os.fsencode(name)
    except UnicodeEncodeError:
        name = re.sub(r"[^\w-]+", "-", name, flags=re.ASCII)
    return name.encode()[-_LONGEST_NAME_BYTES:].decode(errors="ignore").strip("-_") or "run"


def _key(text: str) -> str:
    return escape(text.replace(":", " "))


def _lines(lines: Iterable[str]) -> bytes:
    return "".join(f"{line}\n" for line in lines).encode()


def _now() -> datetime:
    return datetime.now().astimezone()


def _cause(error: Exception) -> str:
    return getattr(error, "strerror", None) or str(error)
