"""Record the traffic on the bus, and play it back.

A trace is JSON lines. The first is ``{"format": 1}``. Each further one has ``time`` (bench
seconds), ``resource``, ``direction`` (open, write, read, clear, poll or local) and ``text``, and
on failure ``failure`` (timeout, connection or interrupt) with its ``detail``. An open has
``alias`` too if the bench file names the resource by one.
"""

import json
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

from drivers.bus.ports import Port
from drivers.errors import DriverError, ReplayError
from drivers.roles import Clock

__all__ = ["Replay", "Trace"]

T = TypeVar("T")

FORMAT = 1
_FAILURES: dict[str, type[BaseException]] = {
    "timeout": TimeoutError,
    "connection": ConnectionError,
    "interrupt": KeyboardInterrupt,
}


class Trace:
    """A trace being written. If the file fails, recording ends and ``error`` says why."""

    def __init__(self, path: str | PathLike[str]) -> None:
        self.path = Path(path)
        self.error: str | None = None
        try:
            self._file = self.path.open("w", encoding="ascii", newline="\n")
        except OSError as error:
            raise DriverError(f"Cannot write the trace {self.path}: {error.strerror}.") from error
        self.record(format=FORMAT)

    def record(self, **entry: object) -> None:
        if self._file.closed:
            return
        try:
            self._file.write(json.dumps(entry) + "\n")
            self._file.flush()
        except (OSError, RuntimeError) as error:  # RuntimeError: re-entered by a signal handler
            self.error = f"The trace {self.path} is incomplete: {error}."
            self.close()

    def close(self) -> None:
        with suppress(OSError, RuntimeError):
            self._file.close()


class TracedPort:
    """A port that writes down all it does."""

    def __init__(self, port: Port, trace: Trace, clock: Clock, resource: str) -> None:
        self._port = port
        self._trace = trace
        self._clock = clock
        self._resource = resource

    def send(self, text: str) -> None:
        self._traced("write", lambda: self._port.send(text), text)

    def receive(self, timeout: float) -> str:
        return self._traced("read", lambda: self._port.receive(timeout))

    def clear(self) -> None:
        self._traced("clear", self._port.clear)

    def poll(self) -> int:
        return self._traced("poll", self._port.poll)

    def go_local(self) -> None:
        self._traced("local", self._port.go_local)

    def close(self) -> None:
        self._port.close()

    def _traced(self, direction: str, action: Callable[[], T], text: str = "") -> T:
        try:
            result = action()
        except BaseException as error:
            kinds = (name for name, kind in _FAILURES.items() if isinstance(error, kind))
            self._record(direction, text=text, failure=next(kinds, "interrupt"), detail=str(error))
            raise
        self._record(direction, text=text if result is None else str(result))
        return result

    def _record(self, direction: str, **entry: str) -> None:
        now = self._clock.now()
        self._trace.record(time=now, resource=self._resource, direction=direction, **entry)


class _ReplayClock:
    def __init__(self, start: float) -> None:
        self.time = start

    def now(self) -> float:
        return self.time

    def sleep(self, seconds: float) -> None:
        self.time += max(seconds, 0.0)


class Replay:
    """A recorded trace that stands in for the instruments."""

    def __init__(self, path: str | PathLike[str]) -> None:
        self.path = Path(path)
        entries = _load(self.path)
        self._clock = _ReplayClock(entries[0]["time"] if entries else 0.0)
        self._entries = deque(entry for entry in entries if entry["direction"] != "open")
        self._difference: str | None = None
        self.aliases = {each["alias"]: each["resource"] for each in entries if "alias" in each}

    @property
    def clock(self) -> Clock:
        """Bench time as it was recorded. Sleeping takes no real time."""
        return self._clock

    @property
    def remaining(self) -> int:
        """The number of recorded steps not played yet."""
        return len(self._entries)

    def play(self, resource: str, direction: str, text: str = "") -> str:
        """Return the recorded outcome of the next step, provided that it is this one."""
        self._difference = self._difference or self._compare(resource, direction, text)
        if self._difference:
            raise ReplayError(self._difference)
        entry = self._entries.popleft()
        self._clock.time = max(self._clock.time, entry["time"])
        if "failure" in entry:
            raise _FAILURES[entry["failure"]](entry.get("detail", ""))
        return str(entry["text"])

    def _compare(self, resource: str, direction: str, text: str) -> str | None:
        step = _describe(resource, direction, text)
        if not self._entries:
            return f"The trace {self.path} has ended, but the program goes on: {step}."
        entry = self._entries[0]
        recorded = _describe(entry["resource"], entry["direction"], entry["text"])
        if step == recorded:
            return None
        return f"Line {entry['line']} of {self.path} has {recorded}, but the program does {step}."


class ReplayPort:
    def __init__(self, replay: Replay, resource: str) -> None:
        self._replay = replay
        self._resource = resource

    def send(self, text: str) -> None:
        self._replay.play(self._resource, "write", text)

    def receive(self, timeout: float) -> str:
        return self._replay.play(self._resource, "read")

    def clear(self) -> None:
        self._replay.play(self._resource, "clear")

    def poll(self) -> int:
        return int(self._replay.play(self._resource, "poll"))

    def go_local(self) -> None:
        self._replay.play(self._resource, "local")

    def close(self) -> None:
        """Nothing is connected."""


def _describe(resource: str, direction: str, text: str) -> str:
    what = f"a write of {text!r}" if direction == "write" else f"a {direction}"
    return f"{what} at {resource}"


def _load(path: Path) -> list[dict[str, Any]]:
    try:
        lines = path.read_text(encoding="utf-8-sig", errors="replace").splitlines()
    except OSError as error:
        raise ReplayError(f"Cannot read the trace {path}: {error.strerror}.") from error
    objects = [_json_object(line) for line in lines]
    if not objects or objects[0].get("format") != FORMAT:
        raise ReplayError(f"{path} is not a trace of format {FORMAT}. Record one with --trace.")
    if not objects[-1]:
        objects.pop()  # torn by the end of the recording process
    entries = [entry | {"line": line} for line, entry in enumerate(objects[1:], start=2)]
    for entry in entries:
        whole = {"resource", "direction", "text"} <= entry.keys()
        timed = isinstance(entry.get("time"), int | float)
        if not (whole and timed and entry.get("failure", "timeout") in _FAILURES):
            raise ReplayError(f"Line {entry['line']} of the trace {path} is damaged.")
    return entries


def _json_object(line: str) -> dict[str, Any]:
    with suppress(ValueError, RecursionError):
        if isinstance(value := json.loads(line), dict):
            return value
    return {}
