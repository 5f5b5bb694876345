"""Write a run file so that a crash at any moment loses no point that was reported."""

import itertools
import math
import os
import re
import time
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from datetime import datetime
from io import FileIO
from pathlib import Path

from ivlab.errors import WriteError
from ivlab.files.runs.format import FORMAT, GOOD, INCOMPLETE, Point, column_titles, escape
from ivlab.folders import state_folder
from ivlab.notices import Notice

_SYNC_SECONDS = 1.0  # what a power cut, unlike a crash, can cost
_AMENDED = ("Status", "Route")  # padded, so that they can be rewritten in place
_LONGEST_NAME_BYTES = 80


class RunWriter:
    """A new run file in ``folder``. An existing file is never touched."""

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
        self._numbers = numbers
        self._stem = f"{_now():%Y%m%d-%H%M%S}_{safe_file_name(name)}"
        self._header = _header(procedure, settings, metadata, numbers)
        self._synced = time.monotonic()
        self._torn = False
        try:
            self.path, self._file = _create(folder, self._stem, self._header)
        except (OSError, ValueError) as error:
            raise WriteError(
                f"Cannot write a run file in {folder}: {_cause(error)}. Choose another folder, "
                "or free space or fix the permissions there. Nothing was measured."
            ) from None

    def write(self, points: Sequence[Point]) -> None:
        """Hand rows to the operating system before returning."""
        rows = "".join(map(self._row, points)).encode()
        try:
            _write_all(self._file, rows)
            if time.monotonic() - self._synced > _SYNC_SECONDS:
                os.fsync(self._file.fileno())
                self._synced = time.monotonic()
        except OSError as error:
            self._torn = True
            raise WriteError(
                f"Cannot write to {self.path}: {_cause(error)}. {self._rescue(rows)}"
                "Free some space or choose another folder, then measure again."
            ) from None

    def close(self, status: str, facts: Mapping[str, str], warnings: Iterable[Notice]) -> None:
        """Record how the run ended. If that fails, the file stays marked incomplete."""
        # Comments between rows make PyMeasure repeat rows, so all of these come last.
        ending = [f"#Warning: {w.code}: {escape(w.message)}" for w in warnings]
        ending += [f"#{key}: {escape(value)}" for key, value in facts.items()]
        ending += [f"#Ended: {_now().isoformat(timespec='seconds')}"]
        with suppress(OSError), self._file as file:
            if not self._torn:
                _write_all(file, _lines(ending))
            self.amend("Status", status)
            os.fsync(file.fileno())

    def amend(self, key: str, value: str) -> None:
        """Rewrite the header's status or route."""
        start = f"\n#\t{key}: ".encode()
        with suppress(OSError):  # the next row would fail too, and say so
            try:
                self._file.seek(self._header.index(start) + len(start))
                _write_all(self._file, value.ljust(len(INCOMPLETE)).encode())
            finally:
                self._file.seek(0, os.SEEK_END)

    def _row(self, point: Point) -> str:
        numbers = (float(getattr(point, name)) for name in self._numbers)
        cells = ["" if math.isnan(number) else repr(number) for number in numbers]
        cells += [str(point.curve), point.kind, point.label, "|".join(point.flags) or GOOD]
        return ",".join(cells) + "\n"

    def _rescue(self, rows: bytes) -> str:
        try:
            path, file = _create(state_folder() / "rescued", self._stem, self._header + rows)
        except OSError:
            return f"The last readings were:\n{rows.decode()}"
        file.close()
        return f"The last readings are in {path}. "


def safe_file_name(text: str) -> str:
    """Return a name for any file system, which cannot lead out of its folder."""
    name = re.sub(r"[^\w-]+", "-", text)
    try:
        os.fsencode(name)
    except UnicodeEncodeError:
        name = re.sub(r"[^\w-]+", "-", name, flags=re.ASCII)
    return name.encode()[-_LONGEST_NAME_BYTES:].decode(errors="ignore").strip("-_") or "run"


def _header(
    procedure: str,
    settings: Mapping[str, str],
    metadata: Mapping[str, str],
    numbers: tuple[str, ...],
) -> bytes:
    def block(entries: Mapping[str, str]) -> list[str]:
        return [
            f"#\t{key}: {escape(value):{len(INCOMPLETE) if key in _AMENDED else 1}}"
            for key, value in entries.items()
        ]

    started = _now().isoformat(timespec="milliseconds")
    return _lines(
        [
            f"#Procedure: <{procedure}>",
            "#Parameters:",
            *block(settings),
            "#Metadata:",
            *block({"Format": str(FORMAT), "Status": INCOMPLETE, "Started": started, **metadata}),
            "#Data:",
            ",".join(column_titles(numbers)),
        ]
    )


def _create(folder: Path, stem: str, content: bytes) -> tuple[Path, FileIO]:
    folder.mkdir(parents=True, exist_ok=True)
    for count in itertools.count(1):
        path = folder / (f"{stem}.csv" if count == 1 else f"{stem}_{count}.csv")
        with suppress(FileExistsError):
            file = FileIO(path, "x")
            break
    try:
        _write_all(file, content)
        os.fsync(file.fileno())
    except OSError:
        file.close()
        path.unlink(missing_ok=True)
        raise
    return path, file


def _write_all(file: FileIO, data: bytes) -> None:
    while data:
        data = data[file.write(data) :]


def _lines(lines: Iterable[str]) -> bytes:
    return "".join(f"{line}\n" for line in lines).encode()


def _now() -> datetime:
    return datetime.now().astimezone()


def _cause(error: Exception) -> str:
    return getattr(error, "strerror", None) or str(error)
