"""One process to an instrument, and a note left behind by one that did not end safely."""

import getpass
import hashlib
import os
import sys
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from filelock import FileLock, Timeout
from pyvisa import rname

from ivlab.bench.connection import Connection
from ivlab.errors import BenchError
from ivlab.folders import state_folder


class BenchLock:
    """The locks of all of a bench's addresses. The system frees them if the process dies."""

    def __init__(self, connection: Connection) -> None:
        shared = not (connection.rack or connection.replayed)
        sections = connection.config.instruments.on_bus.values() if shared else ()
        # A Prologix adapter serves one client, so it is held as a whole.
        names = {section.gateway or section.resource for section in sections}
        self._addresses = sorted({_canonical(name) for name in names if name})
        self._held: dict[str, FileLock] = {}
        self._earlier_notes: dict[str, str] = {}

    def acquire(self, *, sign: bool = True) -> str | None:
        """Take every lock. Return who last held one without leaving the bench safe, if anyone.

        ``sign`` leaves this process's name, which only a safe release removes.
        """
        try:
            for address in self._addresses:
                self._take(address)
            self._earlier_notes = {a: note for a in self._addresses if (note := _owner(a))}
            for address in self._addresses if sign else ():
                _file(address, "owner").write_text(_this_process(), "utf-8", "replace")
        except OSError as error:
            self.release(safe=False)
            raise BenchError(
                f"Cannot keep instrument locks in {state_folder()}: {error.strerror}. "
                "Set IVLAB_HOME to a folder that you can write to."
            ) from None
        return next(iter(self._earlier_notes.values()), None)

    def forget_last_owner(self) -> None:
        """Until this, even a safe release leaves the note about the last owner."""
        self._earlier_notes = {}

    def release(self, *, safe: bool) -> None:
        for address, lock in self._held.items():
            with suppress(OSError):
                if safe and address in self._earlier_notes:
                    _file(address, "owner").write_text(self._earlier_notes[address], "utf-8")
                elif safe:
                    _file(address, "owner").unlink(missing_ok=True)
            lock.release()
        self._held.clear()

    def _take(self, address: str) -> None:
        lock = FileLock(_file(address, "lock"), thread_local=False)
        try:
            lock.acquire(blocking=False)
        except Timeout:
            self.release(safe=False)
            raise BenchError(
                f"{address} is in use by {_owner(address) or 'another ivlab process'}. "
                "Wait for it, or stop it, and try again."
            ) from None
        self._held[address] = lock


def _canonical(resource: str) -> str:
    return rname.to_canonical_name(resource).upper().replace("LOCALHOST", "127.0.0.1")


def _file(address: str, suffix: str) -> Path:
    return (
        state_folder() / "locks" / f"{hashlib.sha256(address.encode()).hexdigest()[:16]}.{suffix}"
    )


def _owner(address: str) -> str | None:
    try:
        return _file(address, "owner").read_text("utf-8", "replace")
    except OSError:
        return None


def _this_process() -> str:
    try:
        user = getpass.getuser()
    except (OSError, KeyError):
        user = "an unknown user"
    command = " ".join([Path(sys.argv[0]).name, *sys.argv[1:3]])
    return f"process {os.getpid()} ({command}) of {user}, since {datetime.now():%Y-%m-%d %H:%M:%S}"
