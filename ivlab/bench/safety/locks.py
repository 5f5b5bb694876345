"""Lock each instrument to one process, and keep a note of an owner that did not end safely."""

import getpass
import hashlib
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import datetime
from pathlib import Path

from filelock import FileLock, Timeout

from ivlab.errors import BenchError
from ivlab.folders import state_folder

_MADE_SAFE = "\nmade safe by the guard"
_LONGEST_GUARD_ATTEMPT = 90.0  # s, on a rack where every instrument times out


class BenchLock:
    """The locks of all of a bench's addresses. The system frees them if the process dies."""

    def __init__(self, addresses: Iterable[str]) -> None:
        self.addresses = sorted(addresses)
        self.signature = _this_process()
        self._folder = state_folder().absolute() / "locks"
        self._held: dict[str, FileLock] = {}
        self._earlier_notes: dict[str, str] = {}

    @property
    def last_owner(self) -> str | None:
        """Who held an address before without closing the bench safely, if anyone."""
        notes = (note.removesuffix(_MADE_SAFE) for note in self._earlier_notes.values())
        return next(notes, None)

    @property
    def left_unsafe(self) -> bool:
        """Whether there is such an owner, and its guard could not switch off either."""
        return not all(note.endswith(_MADE_SAFE) for note in self._earlier_notes.values())

    def acquire(self, *, sign: bool = True) -> None:
        """Take every lock. ``sign`` leaves this process's name, which a safe release removes."""
        try:
            with self._turn():
                for address in self.addresses:
                    self._take(address)
                self._earlier_notes = {a: note for a in self.addresses if (note := self._owner(a))}
                if sign:
                    self._write_notes(self.signature)
        except OSError as error:
            self.release(safe=False)
            raise BenchError(
                f"Cannot keep instrument locks in {state_folder()}: {error.strerror or error}. "
                "Set IVLAB_HOME to a folder that you can write to."
            ) from None

    @contextmanager
    def in_place_of(self, signature: str) -> Iterator[bool]:
        """Hold the locks for a guard. Yield False if another process has taken the bench since.

        A process that wants the bench meanwhile waits, and is not refused.
        """
        with self._turn():
            untouched = all(self._owner(address) == signature for address in self.addresses)
            try:
                for address in self.addresses if untouched else ():
                    self._take(address)
                yield untouched
            finally:
                self.release(safe=False)

    def note_made_safe(self, signature: str) -> None:
        self._write_notes(signature + _MADE_SAFE)

    def forget_last_owner(self) -> None:
        """Until this, even a safe release leaves the note about the last owner."""
        self._earlier_notes = {}

    def release(self, *, safe: bool) -> None:
        for address, lock in self._held.items():
            with suppress(OSError):
                if safe and address in self._earlier_notes:
                    self._file(address, "owner").write_text(self._earlier_notes[address], "utf-8")
                elif safe:
                    self._file(address, "owner").unlink(missing_ok=True)
            lock.release()
        self._held.clear()

    @contextmanager
    def _turn(self) -> Iterator[None]:
        with ExitStack() as stack:
            for address in self.addresses:
                stack.enter_context(FileLock(self._file(address, "turn"), _LONGEST_GUARD_ATTEMPT))
            yield

    def _take(self, address: str) -> None:
        lock = FileLock(self._file(address, "lock"), thread_local=False)
        try:
            lock.acquire(blocking=False)
        except Timeout:
            self.release(safe=False)
            raise BenchError(
                f"{address} is in use by {self._owner(address) or 'another ivlab process'}. "
                "Wait for it, or stop it, and try again."
            ) from None
        self._held[address] = lock

    def _write_notes(self, note: str) -> None:
        for address in self.addresses:
            self._file(address, "owner").write_text(note, "utf-8")

    def _owner(self, address: str) -> str | None:
        try:
            return self._file(address, "owner").read_text("utf-8", "replace")
        except OSError:
            return None

    def _file(self, address: str, suffix: str) -> Path:
        return self._folder / f"{hashlib.sha256(address.encode()).hexdigest()[:16]}.{suffix}"


def _this_process() -> str:
    try:
        user = getpass.getuser()
    except (OSError, KeyError):
        user = "an unknown user"
    command = " ".join([Path(sys.argv[0]).name, *sys.argv[1:3]])
    command = "".join(letter if letter.isprintable() else "?" for letter in command)
    return f"process {os.getpid()} ({command}) of {user}, since {datetime.now():%Y-%m-%d %H:%M:%S}"
