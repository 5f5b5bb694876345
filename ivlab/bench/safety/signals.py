"""Handle Ctrl-C and SIGTERM while a bench is open.

During a run the first signal asks it to stop, so that readings under way are kept. Any other signal
raises at once, unless sources are being switched off or rows written: then it waits its turn.
"""

import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from types import FrameType
from typing import Any

_ABORTED = 130
# An exception that is still on its way to the switch-off must not be overtaken by another.
_UNWINDING_SECONDS = 1.0
_NAMES = ("SIGINT", "SIGTERM", "SIGBREAK", "SIGHUP", "SIGQUIT")


class _CommandInterrupted(KeyboardInterrupt):
    """If KeyboardInterrupt itself passes through exec(), as it can during an import, Python ends
    by SIGINT whatever exit code was asked for. A subclass does not have that effect."""


@dataclass
class _State:
    previous: dict[int, Any] = field(default_factory=dict)
    mode: str = "raise"
    pending: int | None = None
    raised_at: float | None = None
    count: int = 0  # of all signals handled
    watchers: int = 0
    in_command: bool = False


_state = _State()


@contextmanager
def watched() -> Iterator[None]:
    """Handle the signals that the program does not handle itself."""
    if not _in_main_thread():
        yield
        return
    if not _state.watchers:
        _state.pending = _state.raised_at = None
        _state.previous |= {n: signal.signal(n, _handle) for n in _unhandled_signals()}
    _state.watchers += 1
    try:
        yield
    finally:
        _state.watchers -= 1
        if not _state.watchers and _in_main_thread():
            while _state.previous:
                signal.signal(*_state.previous.popitem())


@contextmanager
def ending_the_command() -> Iterator[None]:
    """Like ``watched``, for a command that ends after a signal.

    It is interrupted only once. Later signals are ignored, with no moment in which Python's own
    handler is back, so that the command ends with its own words and exit code.
    """
    count, _state.in_command = _state.count, True
    try:
        with watched():
            try:
                yield
            finally:
                if _state.count != count:
                    _state.raised_at = time.monotonic()
                    _state.previous = dict.fromkeys(_state.previous, signal.SIG_IGN)
    finally:
        _state.in_command = False


def cooperative() -> AbstractContextManager[None]:
    """Within this, the first signal only asks the run to stop."""
    return _mode("ask")


def shielded() -> AbstractContextManager[None]:
    """Within this, no signal raises."""
    return _mode("wait")


def interruptible() -> AbstractContextManager[None]:
    """Within this, a signal raises at once, as it must while waiting for a key."""
    return _mode("raise")


def received() -> bool:
    return _state.pending is not None and _in_main_thread()


def from_now_on() -> Callable[[], bool]:
    """Return a function that tells whether the program was interrupted after this call.

    Only the main thread can handle signals. Another thread sees Ctrl-C by the KeyboardInterrupt
    that the main thread is handling, or that has ended it.
    """
    count = _state.count
    if _in_main_thread():
        return lambda: _state.count != count
    earlier, interrupted = _interrupts_of_main_thread(), False

    def was_interrupted() -> bool:
        nonlocal interrupted
        interrupted |= any(each not in earlier for each in _interrupts_of_main_thread())
        return interrupted or _state.count != count

    return was_interrupted


def raise_received() -> None:
    """Raise for a signal that had to wait, unless an outer scope is still waiting."""
    if _in_main_thread() and _state.pending is not None and _state.mode == "raise":
        _raise(_state.pending)


def _interrupts_of_main_thread() -> list[KeyboardInterrupt]:
    handled: Any = sys._current_exceptions().get(threading.main_thread().ident or 0)
    if isinstance(handled, tuple):  # Python 3.11
        handled = handled[1]
    candidates = (handled, getattr(handled, "__context__", None), getattr(sys, "last_value", None))
    return [each for each in candidates if isinstance(each, KeyboardInterrupt)]


@contextmanager
def _mode(mode: str) -> Iterator[None]:
    if not _in_main_thread():
        yield
        return
    outer = _state.mode
    try:
        _state.mode = "wait" if outer == "wait" else mode
        yield
    finally:
        _state.mode = outer


def _handle(number: int, frame: FrameType | None) -> None:
    _state.count += 1
    if _state.mode == "wait" or (_state.mode == "ask" and not received()):
        _state.pending = number
    elif _state.raised_at is None or not (
        _state.in_command or time.monotonic() - _state.raised_at < _UNWINDING_SECONDS
    ):
        _raise(number)


def _raise(number: int) -> None:
    _state.pending, _state.raised_at = None, time.monotonic()
    if number != signal.SIGINT:
        raise SystemExit(_ABORTED)
    raise _CommandInterrupted if _state.in_command else KeyboardInterrupt


def _unhandled_signals() -> Iterator[int]:
    for name in _NAMES:
        if (number := getattr(signal, name, None)) is None:
            continue
        handler = signal.getsignal(number)
        # An ignored hang-up is `nohup`, under which a long run is meant to go on.
        ignored = handler == signal.SIG_IGN and name != "SIGHUP"
        if ignored or handler in (signal.SIG_DFL, signal.default_int_handler):
            yield number


def _in_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()
