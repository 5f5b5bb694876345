"""Planned failures of the bus and the instruments."""

import random
from collections.abc import Callable, Collection
from typing import NamedTuple

# These spoil the reply to the message or, if it asks for none, the instrument's next reply.
REPLY_FAULTS = ("timeout", "late", "garbled", "short", "empty", "overflow")
FAULT_KINDS = (*REPLY_FAULTS, "lost", "error", "drop", "dead")

# No digit, sign or separator: a digit turned into another is beyond any client's notice.
JUNK = "#$&@~^\x7f\xb5\xff"


class Fault(NamedTuple):
    kind: str
    at: int
    role: str | None


class Faults:
    """Exchanges are the messages written to instruments, numbered from 1."""

    def __init__(self, roles: Collection[str], seed: int) -> None:
        self.exchanges = 0
        self.fired: list[Fault] = []
        self.unreachable: list[str] = []
        self._roles = roles
        self._planned: list[Fault] = []
        self._calls: list[tuple[int, Callable[[], object]]] = []
        self._limit_factors: dict[str, float] = {}
        self._seed = seed

    def inject(self, kind: str, at: int | None = None, role: str | None = None) -> None:
        """Fail exchange ``at`` (by default the next), or the first to ``role`` from there on."""
        if kind not in FAULT_KINDS:
            raise ValueError(f"Unknown fault {kind!r}. Choose from {', '.join(FAULT_KINDS)}.")
        if role is not None:
            self._check_role(role)
        self._planned.append(Fault(kind, self.exchanges + 1 if at is None else at, role))

    def call_at(self, at: int, function: Callable[[], object]) -> None:
        """Call a function once, just before exchange ``at`` reaches its instrument."""
        self._calls.append((at, function))

    def misreport_limit(self, role: str, factor: float = 10.0) -> None:
        """Make a source's limits read back as ``factor`` times what was set."""
        self._check_role(role)
        self._limit_factors[role] = factor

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

    def _check_role(self, role: str) -> None:
        if role not in self._roles:
            raise ValueError(f"Unknown role {role!r}. Choose from {', '.join(self._roles)}.")
