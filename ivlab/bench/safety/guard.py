"""Start and dismiss the guard: a process that makes the bench safe if this one dies."""

import os
import pickle
import subprocess
import sys
import tempfile
import weakref
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from drivers.catalogue import DRIVERS
from ivlab.bench.config.bench_file import BenchConfig
from ivlab.bench.safety.locks import BenchLock
from ivlab.folders import state_folder

_guards: "weakref.WeakSet[Guard]" = weakref.WeakSet()


class Guard:
    """Holds one end of a pipe, on which the guard process waits.

    The system closes this end however this process dies, and the guard then acts.
    """

    def __init__(self, config: BenchConfig, lock: BenchLock, warn: Callable[[str], None]) -> None:
        self._config, self._lock, self._warn = config, lock, warn
        self.process: subprocess.Popen[bytes] | None = None
        _guards.add(self)

    def start(self, absent: frozenset[str]) -> None:
        """Start a guard for all but the absent instruments, in place of any earlier one."""
        if not (self._lock.addresses and self._config.safety.guard):
            return
        entries = self._driver_entries()
        orders = {
            "config": pickle.dumps(self._config),
            "drivers": entries,
            "absent": absent,
            "leave_alone": absent | self._config.instruments.on_bus.keys() - entries.keys(),
            "addresses": self._lock.addresses,
            "signature": self._lock.signature,
        }
        self.dismiss()
        try:
            self.process = _start()
            assert self.process.stdin
            self.process.stdin.write(pickle.dumps(orders))
        except OSError as error:
            self.dismiss()
            self._warn(f"If this process is killed, sources stay on: no guard started ({error}).")

    def has_ended(self) -> bool:
        return self.process is not None and self.process.poll() is not None

    def dismiss(self) -> None:
        process, self.process = self.process, None
        if process:
            with process:  # closes the pipe, and waits
                process.kill()

    def _driver_entries(self) -> dict[str, tuple[str, bytes]]:
        """Say where each driver's class is, since a script may have registered its own."""
        entries = {}
        for role, section in self._config.instruments.on_bus.items():
            entry = DRIVERS[section.driver]
            with suppress(pickle.PicklingError, AttributeError):
                if entry.driver.__module__ != "__main__":  # to load that would run the script
                    entries[role] = (section.driver, pickle.dumps(entry))
            if role not in entries and hasattr(entry.driver, "switch_off"):
                self._warn(
                    f"If this process is killed, the {role} stays on: its driver is defined in the "
                    "script itself. Move it to a module that the script imports."
                )
        return entries


def _start() -> "subprocess.Popen[bytes]":
    paths = os.pathsep.join(os.path.abspath(path) for path in sys.path)  # noqa: PTH100
    own = {"PYTHONPATH": paths, "IVLAB_HOME": str(state_folder().absolute())}
    options: dict[str, Any] = {
        "args": [sys.executable, "-P", "-m", "ivlab.bench.guard_process", str(os.getpid())],
        "stdin": subprocess.PIPE,
        "stdout": subprocess.DEVNULL,
        "stderr": subprocess.DEVNULL,
        "bufsize": 0,
        "cwd": tempfile.gettempdir(),
        "env": os.environ | own | {"OPENBLAS_NUM_THREADS": "1"},
    }
    if sys.platform == "win32":
        # With a hidden console of its own, it outlives the user's console and editor.
        flags = subprocess.CREATE_NO_WINDOW | subprocess.CREATE_NEW_PROCESS_GROUP
        with suppress(OSError):  # not every job lets a process leave
            leaving = flags | subprocess.CREATE_BREAKAWAY_FROM_JOB
            return subprocess.Popen(**options, creationflags=leaving)
        return subprocess.Popen(**options, creationflags=flags)
    return subprocess.Popen(**options, start_new_session=True)


def _close_pipes_after_fork() -> None:
    """Close the pipes in a forked child. If it kept them, no guard would see its parent die."""
    for guard in _guards:
        if guard.process and guard.process.stdin:
            guard.process.stdin.close()
        guard.process = None


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_close_pipes_after_fork)
