"""A pool of worker processes that is safe to start from any script."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from contextlib import contextmanager
from types import ModuleType
from typing import Any

_MOST_WORKERS = 8  # each holds its own NumPy and SciPy, about 100 MB
_THREAD_SETTINGS = (
    "OPENBLAS_NUM_THREADS",
    "OMP_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
_starting = threading.Lock()


def worker_count() -> int:
    """Return how many workers this process can usefully start."""
    if multiprocessing.current_process().daemon or getattr(sys, "frozen", False):
        return 1
    affinity = getattr(os, "sched_getaffinity", None)
    return min(len(affinity(0)) if affinity else os.cpu_count() or 1, _MOST_WORKERS)


class WorkerPool(ProcessPoolExecutor):
    """Spawned workers that import ivlab alone, never the caller's script."""

    def __init__(self, workers: int) -> None:
        super().__init__(workers, multiprocessing.get_context("spawn"), initializer=_prepare)

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        with _worker_settings():  # workers start on demand, within this call
            return super().submit(fn, *args, **kwargs)


@contextmanager
def _worker_settings() -> Iterator[None]:
    # A spawned process runs the main script again unless that has an `if __name__` guard. A script
    # that also measures would then drive the bench a second time, so the workers never see it.
    with _starting:
        script = sys.modules["__main__"]
        unset = [name for name in _THREAD_SETTINGS if name not in os.environ]
        sys.modules["__main__"] = ModuleType("__main__")
        os.environ.update(dict.fromkeys(unset, "1"))
        try:
            yield
        finally:
            sys.modules["__main__"] = script
            for name in unset:
                del os.environ[name]


def _prepare() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C means
    threading.Thread(target=_leave_with_parent, daemon=True).start()


def _leave_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
