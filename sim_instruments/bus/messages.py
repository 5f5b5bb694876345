"""Carries messages to the instruments, through the planned faults, and keeps them all in step."""

import math
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from sim_instruments.bus.clocks import Clock
from sim_instruments.bus.faults import REPLY_FAULTS, Faults
from sim_instruments.bus.instrument import Client, Instrument
from sim_instruments.physics.patch_panel import Panel


class LinkDropped(Exception):
    """The planned end of a connection."""


class Bus:
    """Nothing runs in the background: whoever touches the rack first works off the time that
    has passed, event by event. Work is thus paced by deadlines, and oversleeping never adds up."""

    def __init__(
        self, instruments: Mapping[str, Instrument], panel: Panel, faults: Faults, clock: Clock
    ) -> None:
        self._instruments = list(instruments.values())
        self._panel = panel
        self._faults = faults
        self._clock = clock
        self._lock = threading.RLock()

    @contextmanager
    def present(self) -> Iterator[None]:
        """Hold the rack, brought up to the clock's time."""
        with self._lock:
            now = self._clock.now()
            while (due := min(self._instruments, key=_wake_time)).wake_time <= now:
                self._panel.advance(due.wake_time)
                due.step()
            self._panel.advance(now)
            yield

    def next_event(self) -> float:
        return min(map(_wake_time, self._instruments), default=math.inf)

    def reaches(self, instrument: Instrument) -> bool:
        return instrument.role not in self._faults.unreachable

    def write(self, instrument: Instrument, data: bytes, client: Client) -> None:
        """Deliver whole messages. Raises LinkDropped."""
        for line in self.after_break(instrument, data).splitlines():
            if message := line.decode("latin-1").strip():
                self._deliver(instrument, message, client)

    def after_break(self, instrument: Instrument, data: bytes) -> bytes:
        """Act on a break character, which cancels all before it, and return what follows it."""
        place = max(map(data.rfind, instrument.break_bytes), default=-1)
        if place >= 0:
            self.clear(instrument)
        return data[place + 1 :]

    def _deliver(self, instrument: Instrument, message: str, client: Client) -> None:
        fault = None if instrument.role == "hands" else self._faults.count(instrument.role)
        if fault == "drop":
            raise LinkDropped
        if fault == "lost" or not self.reaches(instrument):
            return
        with self.present():
            self._panel.solve()
            if fault == "error":
                instrument.refuse()
                return
            if fault in REPLY_FAULTS:
                instrument.reply_faults.append(fault)
            instrument.receive(message, client)

    def begin_read(self, instrument: Instrument, client: Client) -> None:
        if self.reaches(instrument):
            with self.present():
                instrument.address_to_talk(client)

    def take(
        self, instrument: Instrument, count: int | None = None, until: int | None = None
    ) -> tuple[bytes, bool] | None:
        """Return bytes of the next reply and whether they end it, or None if none is ready."""
        with self.present():
            reply = instrument.next_reply() if self.reaches(instrument) else None
            if reply is None:
                return None
            data = reply.data[:count]
            if until is not None and until in data:
                data = data[: data.index(until) + 1]
            reply.data = reply.data[len(data) :]
            if not reply.data:
                instrument.output.popleft()
            return data, not reply.data

    def give_up_read(self, instrument: Instrument) -> None:
        with self.present():
            if not (instrument.release_late_replies() or instrument.busy):
                instrument.nothing_to_say()

    def clear(self, instrument: Instrument) -> None:
        if self.reaches(instrument):
            with self.present():
                instrument.device_clear()
                self._panel.solve()

    def trigger(self, instrument: Instrument, client: Client) -> None:
        with self.present():
            if self.reaches(instrument) and (message := instrument.trigger_message()):
                instrument.receive(message, client)

    def poll(self, instrument: Instrument) -> int | None:
        with self.present():
            return instrument.status_byte() if self.reaches(instrument) else None


def _wake_time(instrument: Instrument) -> float:
    return instrument.wake_time
