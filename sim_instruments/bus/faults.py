"""Planned failures of the bus and the instruments."""

import heapq
import itertools
import math
import random
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import NamedTuple

# These spoil the reply to the message or, if it asks for none, the instrument's next reply.
REPLY_FAULTS = ("timeout", "late", "garbled", "short", "empty", "overflow")
FAULT_KINDS = (*REPLY_FAULTS, "lost", "error", "drop", "dead")
OUTAGE_KINDS = ("cable", "silent", "power")

# No digit, sign or separator: a digit turned into another is beyond any client's notice.
JUNK = "#$&@~^\x7f\xb5\xff"


class Fault(NamedTuple):
    kind: str
    at: int
    role: str | None


@dataclass
class Outage:
    """A time during which an instrument cannot be reached."""

    role: str
    kind: str
    start: float
    end: float


class Faults:
    """Exchanges are the messages written to instruments, numbered from 1."""

    def __init__(self, seed: int) -> None:
        self.exchanges = 0
        self.fired: list[Fault] = []
        self.unreachable: list[str] = []
        self._planned: list[Fault] = []
        self._calls: list[tuple[int, Callable[[], object]]] = []
        self._limit_factors: dict[str, float] = {}
        self._seed = seed
        self.outages: list[Outage] = []
        self.wake_time = math.inf  # of the next timed call
        self._ongoing: list[Outage] = []
        self._breaks: dict[str, int] = {}
        self._timers: list[tuple[float, int, Callable[[], object]]] = []
        self._timer_numbers = itertools.count()
        # The bus fills these in.
        self.roles: list[str] = []
        self.hosts: dict[str, str] = {}
        self.present: Callable[[], AbstractContextManager[float]] = lambda: nullcontext(0.0)
        self.set_power: Callable[[str, bool], None] = lambda role, is_on: None

    def inject(self, kind: str, at: int | None = None, role: str | None = None) -> None:
        """Fail exchange ``at`` (by default the next), or the first to ``role`` from there on."""
        if kind not in FAULT_KINDS:
            raise ValueError(f"Unknown fault {kind!r}. Choose from {', '.join(FAULT_KINDS)}.")
        if role is not None:
            role = self._instrument_of(role)
        self._planned.append(Fault(kind, self.exchanges + 1 if at is None else at, role))

    def burst(
        self, kinds: str | Sequence[str], count: int, at: int | None = None, role: str | None = None
    ) -> None:
        """Fail ``count`` exchanges in a row, taking the kinds of fault in turn."""
        names = [kinds] if isinstance(kinds, str) else kinds
        for kind in itertools.islice(itertools.cycle(names), count):
            self.inject(kind, at, role)

    def outage(
        self,
        role: str | None,
        seconds: float,
        kind: str = "cable",
        *,
        at: int | None = None,
        after: float = 0.0,
        every: float | None = None,
    ) -> None:
        """Make an instrument unreachable for a time, or all of them if ``role`` is None.

        The outage begins ``after`` seconds from now, or from exchange ``at``, and comes again
        every ``every`` seconds.
        """
        if kind not in OUTAGE_KINDS:
            raise ValueError(f"Unknown outage {kind!r}. Choose from {', '.join(OUTAGE_KINDS)}.")
        if not (seconds >= 0 and after >= 0 and (every is None or every > seconds)):
            raise ValueError("An outage needs times of at least 0 s, and must end before the next.")
        roles = list(self.roles) if role is None else [self._instrument_of(role)]

        def begin() -> None:
            for each in roles:
                self._begin_outage(each, kind, seconds)
            if every is not None:
                self.call_after(every, begin)

        def plan() -> None:
            self.call_after(after, begin)

        if at is None:
            plan()
        else:
            self.call_at(at, plan)

    def restore(self, role: str | None = None) -> None:
        """End the present outages of an instrument, or of all instruments."""
        roles = self.roles if role is None else [self._instrument_of(role)]
        for outage in [outage for outage in self._ongoing if outage.role in roles]:
            self._end_outage(outage)

    def is_out(self, role: str) -> bool:
        with self.present():
            return not self.reaches(self._instrument_of(role))

    def reaches(self, role: str) -> bool:
        if role in self.unreachable:
            return False
        return not self._ongoing or all(outage.role != role for outage in self._ongoing)

    def is_unplugged(self, role: str) -> bool:
        """Return whether the computer can tell at once that the instrument is gone."""
        return any(each.role == role and each.kind != "silent" for each in self._ongoing)

    def breaks(self, role: str) -> int:
        """Return how often the link has broken. A connection from before a break is dead."""
        return self._breaks.get(role, 0)

    def _begin_outage(self, role: str, kind: str, seconds: float) -> None:
        with self.present() as now:
            outage = Outage(role, kind, now, now + seconds)
            self.outages.append(outage)
            self._ongoing.append(outage)
            self._breaks[role] = self.breaks(role) + (kind != "silent")
            if kind == "power":
                self.set_power(role, False)
            self.call_after(seconds, lambda: self._end_outage(outage))

    def _end_outage(self, outage: Outage) -> None:
        with self.present() as now:
            if outage not in self._ongoing:
                return
            self._ongoing.remove(outage)
            outage.end = now
            if not any((each.role, each.kind) == (outage.role, "power") for each in self._ongoing):
                self.set_power(outage.role, True)

    def call_after(self, seconds: float, function: Callable[[], object]) -> None:
        """Call a function once, when this much time has passed on the rack's clock."""
        with self.present() as now:
            heapq.heappush(self._timers, (now + seconds, next(self._timer_numbers), function))
            self.wake_time = self._timers[0][0]

    def step(self) -> None:
        """Make the timed call that is due."""
        function = heapq.heappop(self._timers)[2]
        self.wake_time = self._timers[0][0] if self._timers else math.inf
        function()

    def call_at(self, at: int, function: Callable[[], object]) -> None:
        """Call a function once, just before exchange ``at`` reaches its instrument."""
        self._calls.append((at, function))

    def misreport_limit(self, role: str, factor: float = 10.0) -> None:
        """Make a source's limits read back as ``factor`` times what was set."""
        self._limit_factors[self._instrument_of(role)] = factor

    def reported_limit(self, role: str, limit: float) -> float:
        return limit * self._limit_factors.get(role, 1.0)

    def count(self, role: str) -> str | None:
        """Count one exchange, and return the kind of fault that strikes it."""
        self.exchanges += 1
        for call in [call for call in self._calls if call[0] <= self.exchanges]:
            self._calls.remove(call)
            call[1]()
        for fault in self._planned:
            if fault.at <= self.exchanges and fault.role in (None, role):
                self._planned.remove(fault)
                self.fired.append(Fault(fault.kind, self.exchanges, role))
                if fault.kind == "dead" and role not in self.unreachable:
                    self.unreachable.append(role)
                return fault.kind
        return None

    def damage(self, kind: str, text: str) -> str:
        """Return a reply garbled, cut short or emptied."""
        if kind == "empty" or not text:
            return ""
        chance = random.Random(f"{self._seed} {self.exchanges}")
        digits = [index for index, character in enumerate(text) if character.isdigit()]
        place = chance.choice(digits or range(len(text)))
        if kind == "short":
            return text[:place]
        return text[:place] + chance.choice(JUNK) + text[place + 1 :]

    def _instrument_of(self, role: str) -> str:
        role = self.hosts.get(role, role)
        if role not in self.roles:
            raise ValueError(f"Unknown role {role!r}. Choose from {', '.join(self.roles)}.")
        return role
