"""The bus: carries messages through the planned faults, and keeps the instruments in step."""

import threading
from collections.abc import Mapping
from operator import attrgetter
from typing import Protocol

from sim_instruments.bus.clocks import Clock
from sim_instruments.bus.faults import REPLY_FAULTS, Faults
from sim_instruments.bus.instrument import Client, Instrument, Task
from sim_instruments.physics.patch_panel import PatchPanel

_wake_time = attrgetter("wake_time")


class LinkDropped(Exception):
    """The planned end of a connection."""


class RackLike(Protocol):
    """What a VISA library or a server needs of a rack."""

    bus: "Bus"
    clock: Clock
    instruments: dict[str, Instrument]
    hosts: dict[str, str]
    addresses: dict[str, int]
    resources: dict[str, str]

    def at_address(self, address: int) -> Instrument | None: ...

    def restore_daylight(self) -> None: ...


class Bus:
    """Nothing runs in the background: whoever touches the rack first works off the time that
    has passed, event by event. Work is thus paced by deadlines, and oversleeping never adds up."""

    def __init__(
        self, instruments: Mapping[str, Instrument], panel: PatchPanel, faults: Faults, clock: Clock
    ) -> None:
        self.faults = faults
        self._instruments = instruments
        tasks = [task for instrument in instruments.values() for task in instrument.tasks]
        self._workers: list[Task | Instrument] = [*tasks, *instruments.values()]
        self._timed: list[Faults | Task | Instrument] = [faults, *self._workers]
        self._panel = panel
        self._clock = clock
        self._lock = threading.RLock()
        self._depth = 0
        faults.present, faults.set_power = self.present, self._set_power

    def present(self) -> "Bus":
        """Return a context that holds the rack, brought up to the clock's time."""
        return self

    def __enter__(self) -> float:
        self._lock.acquire()
        try:
            self._depth += 1
            if self._depth == 1:  # what an instrument or a timed call does, it does at its own time
                self._catch_up()
        except BaseException:
            self.__exit__()
            raise
        return self._panel.time

    def __exit__(self, *exception: object) -> None:
        self._depth -= 1
        self._lock.release()

    def _catch_up(self) -> None:
        now = self._clock.now()
        while (due := min(self._timed, key=_wake_time)).wake_time <= now:
            self._panel.advance(due.wake_time)
            due.step()
        self._panel.advance(now)

    def next_event(self) -> float:
        """Return when an instrument next does something. Planned faults are not waited for."""
        return min(worker.wake_time for worker in self._workers)

    def reaches(self, instrument: Instrument) -> bool:
        return self.faults.reaches(instrument.role)

    def _set_power(self, role: str, is_on: bool) -> None:
        self._panel.solve()
        self._instruments[role].set_power(is_on)
        self._panel.solve()

    def write(self, instrument: Instrument, data: bytes, client: Client) -> None:
        """Deliver the messages that these bytes complete. Raises LinkDropped."""
        data = self._after_break(instrument, client.unfinished + data, client)
        messages, client.unfinished = instrument.split_messages(data, client.link)
        for message in messages:
            self._deliver(instrument, message, client)

    def _after_break(self, instrument: Instrument, data: bytes, client: Client) -> bytes:
        """Act on a break character, which cancels all before it, and return what follows it."""
        place = max(map(data.rfind, instrument.break_bytes), default=-1)
        if place < 0:
            return data
        if client.streams:  # whole messages in front of it have arrived already
            for message in instrument.split_messages(data[:place], client.link)[0]:
                self._deliver(instrument, message, client)
        self.clear(instrument)
        return data[place + 1 :]

    def count_exchange(self, instrument: Instrument) -> str | None:
        """Return the fault that strikes this exchange, or "lost" in an outage."""
        fault = self.faults.count(instrument.role) if instrument.role in self.faults.roles else None
        with self:
            if fault == "drop":
                raise LinkDropped
            return fault if self.reaches(instrument) else "lost"

    def _deliver(self, instrument: Instrument, message: str, client: Client) -> None:
        fault = self.count_exchange(instrument)
        if fault == "lost":
            return
        with self:
            self._panel.solve()
            if fault == "error":
                instrument.refuse()
                return
            if fault in REPLY_FAULTS:
                instrument.reply_faults.append(fault)
            instrument.receive(message, client)

    def begin_read(self, instrument: Instrument, client: Client) -> None:
        with self:
            if self.reaches(instrument):
                instrument.address_to_talk(client)

    def take(
        self, instrument: Instrument, count: int | None = None, until: int | None = None
    ) -> tuple[bytes, bool] | None:
        """Return bytes of the next reply and whether they end it, or None if none is ready."""
        with self:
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

    def give_up_read(self, instrument: Instrument, client: Client) -> None:
        with self:
            waiting = instrument.release_late_replies() or instrument.busy
            if not (waiting or client.streams) and self.reaches(instrument):
                instrument.nothing_to_say()

    def clear(self, instrument: Instrument) -> None:
        with self:
            if self.reaches(instrument):
                instrument.device_clear()
                self._panel.solve()

    def go_to_local(self, instrument: Instrument) -> None:
        with self:
            if self.reaches(instrument):
                instrument.go_to_local()

    def trigger(self, instrument: Instrument, client: Client) -> None:
        with self:
            if self.reaches(instrument) and (message := instrument.trigger_message()):
                instrument.receive(message, client)

    def poll(self, instrument: Instrument) -> int | None:
        with self:
            return instrument.status_byte() if self.reaches(instrument) else None
