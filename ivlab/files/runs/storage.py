"""Keep a growing file whole when it is replaced, or when its folder vanishes or fills up.

Every byte also goes to a spare copy in the user's state folder. The spare is deleted at the end
if the file in the chosen folder is whole.
"""

import itertools
import os
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from io import FileIO
from pathlib import Path

from ivlab.folders import state_folder

_SYNC_SECONDS = 1.0  # what a power cut, unlike a crash, can cost
_REPAIR_SECONDS = 10.0
_BLOCK = 1 << 20


def rescue_folder() -> Path:
    """Return the folder for readings that cannot be kept where the user asked."""
    return state_folder() / "rescued"


class _Copy:
    """One open file, which knows whether its name still leads to it."""

    def __init__(self, path: Path, mode: str) -> None:
        self.path, self.file = path, FileIO(path, mode)
        try:
            self.size = self.file.seek(0, os.SEEK_END)
            self._identity = path.stat().st_ino
        except OSError:
            self.file.close()
            raise

    @classmethod
    def create(cls, folder: Path, stem: str) -> "_Copy":
        for count in itertools.count(1):
            with suppress(FileExistsError):
                return cls(folder / (f"{stem}.csv" if count == 1 else f"{stem}_{count}.csv"), "x+")
        raise AssertionError

    def write(self, data: bytes, at: int | None = None) -> None:
        self.file.seek(self.size if at is None else at)
        _write_all(self.file, data)
        self.size = max(self.size, self.file.tell())

    def blocks(self, start: int = 0) -> Iterator[bytes]:
        for at in range(start, self.size, _BLOCK):
            self.file.seek(at)
            yield self.file.read(min(_BLOCK, self.size - at))

    def check(self) -> None:
        replaced = self.path.stat().st_ino != self._identity
        if replaced or os.fstat(self.file.fileno()).st_size != self.size:
            raise OSError("another program replaced or changed it")

    def begins(self, whole: "_Copy") -> bool:
        pairs = zip(self.blocks(), whole.blocks(), strict=False)
        return self.size <= whole.size and all(full.startswith(own) for own, full in pairs)

    def close(self, *, delete: bool = False) -> None:
        with suppress(OSError):
            self.file.close()
            if delete:
                self.path.unlink()


class GrowingFile:
    """A new file in ``folder``. ``path`` always names a file that holds all that was written.

    Methods raise OSError only if neither that file nor the spare takes the data.
    """

    def __init__(self, folder: Path, stem: str, start: bytes) -> None:
        self._folder, self._stem = folder, stem
        self._main: _Copy | None = _started(folder, stem, start)
        self.path = self.first_path = self._main_path = self._main.path
        self._spare: _Copy | None = None
        with suppress(OSError):
            self._spare = _started(rescue_folder(), stem, start)
        self._synced = time.monotonic()
        self._repaired = -_REPAIR_SECONDS
        self.trouble = ""  # why the first file was given up

    def write(self, data: bytes, at: int | None = None) -> None:
        """Hand bytes to the operating system: at the end, or over those from ``at`` on."""
        failure = None
        if spare := self._spare:
            try:
                spare.write(data, at)
            except OSError as error:
                self._spare, failure = None, error
                spare.close(delete=self._main is not None)
        failure = self._on_main(lambda main: main.write(data, at)) or failure
        if self._main is None and time.monotonic() - self._repaired > _REPAIR_SECONDS:
            self.repair()
        if not (self._main or self._spare):
            raise failure or OSError(self.trouble)
        if time.monotonic() - self._synced > _SYNC_SECONDS:
            self._sync()

    def repair(self) -> None:
        """If the file in the chosen folder is lost, try to make it whole again from the spare."""
        self._on_main(lambda main: None)
        if self._main or not self._spare:
            return
        self._repaired, main, is_new = time.monotonic(), None, False
        try:
            # The folder is not made again: that could hide the file under a drive that comes back.
            main = self._older_version(self._spare)
            is_new = main is None
            main = main or _Copy.create(self._folder, self._stem)
            for block in self._spare.blocks(main.size):
                main.write(block)
        except OSError:
            if main:
                main.close(delete=is_new)
            return
        self._main, self._main_path, self.path = main, main.path, main.path

    def close(self) -> None:
        self.repair()
        self._sync()
        if self._main:
            self._main.close()
        if self._spare:
            self._spare.close(delete=self._main is not None)

    def _on_main(self, action: Callable[[_Copy], object]) -> OSError | None:
        if not (main := self._main):
            return None
        try:
            main.check()
            action(main)
        except OSError as error:
            main.close()
            self._main, self.trouble = None, error.strerror or str(error)
            self.path = self._spare.path if self._spare else self.path
            return error
        return None

    def _older_version(self, whole: _Copy) -> _Copy | None:
        """Open what is under the file's name, if it is only an earlier state of this file."""
        try:
            found = _Copy(self._main_path, "r+")
        except OSError:
            return None
        with suppress(OSError):
            if found.begins(whole):
                return found
        found.close()
        return None

    def _sync(self) -> None:
        self._on_main(lambda main: os.fsync(main.file.fileno()))
        if self._spare and not self._main:
            with suppress(OSError):  # the next write fails too, and says so
                os.fsync(self._spare.file.fileno())
        self._synced = time.monotonic()


def _started(folder: Path, stem: str, content: bytes) -> _Copy:
    folder.mkdir(parents=True, exist_ok=True)
    copy = _Copy.create(folder, stem)
    try:
        copy.write(content)
    except OSError:
        copy.close(delete=True)
        raise
    return copy


def _write_all(file: FileIO, data: bytes) -> None:
    while data:
        data = data[file.write(data) :]
