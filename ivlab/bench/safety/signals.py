"""Ctrl-C and SIGTERM while a bench is open.

During a run the first signal asks it to stop, so that readings under way are kept. Any other signal
raises at once, unless sources are being switched off or rows written: then it waits its turn.
"""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from types import FrameType
from typing import Any

_ABORTED = 130
# An exception that is still on its way to the switch-off must not be overtaken by another.
_UNWINDING_SECONDS = 1.0
_NAMES = ("SIGINT", "SIGTERM", "SIGBREAK", "SIGHUP", "SIGQUIT")


@dataclass
class _State:
    previous: dict[int, Any] = field(default_factory=dict)
    mode: str = "raise"
    pending: int | None = None
    raised_at: float = -_UNWINDING_SECONDS
    benches: int = 0


_state = _State()


@contextmanager
def watched() -> Iterator[None]:
    """Handle the signals that the program does not handle itself."""
    if not _in_main_thread():
        yield
        return
    if not _state.benches:
        _state.pending, _state.raised_at = None, -_UNWINDING_SECONDS
        _state.previous = {n: signal.signal(n, _handle) for n in _unhandled_signals()}
    _state.benches += 1
    try:
        yield
    finally:
        _state.benches -= 1
        if not _state.benches and _in_main_thread():
            for number, handler in _state.previous.items():
                signal.signal(number, handler)


def cooperative() -> Any:
    """Within this, the first signal only sets ``received``."""
    return _mode("ask")


def shielded() -> Any:
    """Within this, no signal raises."""
    return _mode("wait")


def interruptible() -> Any:
    """Within this, a signal raises at once, as it must while waiting for a key."""
    return _mode("raise")


def ignore_further() -> None:
    """For a program that is safe and on its way out, so that it ends with its own words."""
    for number in _unhandled_signals() if _in_main_thread() else ():
        signal.signal(number, signal.SIG_IGN)


def received() -> bool:
    return _state.pending is not None


def raise_received() -> None:
    """Raise for a signal that had to wait, unless an outer scope is still waiting."""
    if _in_main_thread() and _state.pending is not None and _state.mode == "raise":
        _raise(_state.pending)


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
    unwinding = time.monotonic() - _state.raised_at < _UNWINDING_SECONDS
    if _state.mode == "wait" or (_state.mode == "ask" and not received()):
        _state.pending = number
    elif not unwinding:
        _raise(number)


def _raise(number: int) -> None:
    _state.pending, _state.raised_at = None, time.monotonic()
    raise KeyboardInterrupt if number == signal.SIGINT else SystemExit(_ABORTED)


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
