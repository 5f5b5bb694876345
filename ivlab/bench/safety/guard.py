"""Start and dismiss the guard: a process that makes the bench safe if this one dies."""

import os
import pickle
import subprocess
import sys
import tempfile
import weakref
from contextlib import suppress
from typing import Any

from ivlab.folders import state_folder

_running: "weakref.WeakSet[Guard]" = weakref.WeakSet()


class Guard:
    """The guard waits on a pipe. The system closes this end, however the process dies."""

    def __init__(self, orders: dict[str, Any]) -> None:
        """Raises OSError if no process can be started."""
        self._process = _start()
        _running.add(self)
        assert self._process.stdin
        self._pipe = self._process.stdin
        try:
            self._pipe.write(pickle.dumps(orders))
        except OSError:
            self.dismiss()
            raise

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def dismiss(self) -> None:
        _running.discard(self)
        self._process.kill()
        self._process.wait()
        self._pipe.close()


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


def _let_go_after_fork() -> None:
    """A forked worker that kept the pipe open would hide its parent's death."""
    for guard in _running:
        with suppress(OSError):
            guard._pipe.close()


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_let_go_after_fork)
