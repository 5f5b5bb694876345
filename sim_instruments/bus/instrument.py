"""What all simulated instruments share: an input queue, work that takes time, an output queue."""

import math
import random
import re
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Generator
from dataclasses import dataclass, field

from sim_instruments.bus.faults import Faults
from sim_instruments.physics.patch_panel import Panel

# Yields the seconds that each step takes, and returns the reply if there is one.
Work = Generator[float, None, str | None]

DECIMAL = re.compile(r"[+-]?\d+\.\d*(?:E[+-]?\d+)?")


@dataclass
class Client:
    """Whoever sent a message. A socket is sent its replies; on GPIB they wait to be read."""

    streams: bool = False
    closed: bool = False
    outbox: bytearray = field(default_factory=bytearray)


@dataclass
class Reply:
    data: bytes
    client: Client
    late: bool = False


@dataclass(frozen=True)
class Context:
    role: str
    model: str
    panel: Panel
    faults: Faults
    seed: int


class Instrument(ABC):
    terminator = "\n"
    overflow_text = "+9.900000E+37"
    break_bytes = b""  # stand for device clear where the link has none

    def __init__(self, context: Context) -> None:
        self.role = context.role
        self.model = context.model
        self.panel = context.panel
        self.faults = context.faults
        self.random = random.Random(f"{context.seed} {context.role}")
        self.wake_time = math.inf  # when the work in hand takes its next step
        self.reply_faults: deque[str] = deque()
        self.output: deque[Reply] = deque()
        self._inbox: deque[tuple[str, Client]] = deque()
        self._job: Generator[float, None, None] | None = None
        self._withheld: list[Reply] = []

    @abstractmethod
    def execute(self, message: str) -> Work:
        """Act on one message."""

    @abstractmethod
    def refuse(self) -> None:
        """Note that a message was not executed, in whatever way this model can."""

    def status_byte(self) -> int:
        return 0

    def trigger_message(self) -> str | None:
        """Return the command that a bus trigger stands for."""
        return None

    def free_run_message(self) -> str | None:
        """Return the command that an unprompted read stands for."""
        return None

    def interrupt(self, message: str) -> bool:
        """See a message that arrives while busy; return whether that used it up."""
        return False

    def discard_unread(self) -> None:
        self.output = deque(reply for reply in self.output if reply.late)

    def nothing_to_say(self) -> None:
        """Note that a read found the instrument idle and silent."""
        return

    def overflowed(self, reply: str) -> str:
        spoiled, count = DECIMAL.subn(self.overflow_text, reply, count=1)
        return spoiled if count else self.overflow_text

    def noise(self, deviation: float) -> float:
        return self.random.gauss(0.0, deviation)

    @property
    def busy(self) -> bool:
        return self._job is not None

    def receive(self, message: str, client: Client) -> None:
        self.release_late_replies()
        if self.busy and self.interrupt(message):
            return
        self._inbox.append((message, client))
        if not self.busy:
            self.step()

    def step(self) -> None:
        """Work until something takes time or nothing is left to do."""
        self.wake_time = self.panel.time  # should Ctrl-C land in here, the rest is still due
        while self._job or self._inbox:
            self._job = self._job or self._serve(*self._inbox.popleft())
            seconds = next(self._job, None)
            if seconds is not None:
                self.wake_time = self.panel.time + seconds
                return
            self._job = None
        self.wake_time = math.inf

    def cancel_work(self) -> None:
        if self._job:
            self._job.close()
        self._job = None
        self.wake_time = math.inf

    def device_clear(self) -> None:
        self.cancel_work()
        self._inbox.clear()
        self.output.clear()
        self._withheld.clear()

    def release_late_replies(self) -> bool:
        """Let out the replies that were held back until the client had given up."""
        withheld, self._withheld = self._withheld, []
        for reply in withheld:
            self._post(reply)
        return bool(withheld)

    def next_reply(self) -> Reply | None:
        while self.output and self.output[0].client.closed:
            self.output.popleft()
        return self.output[0] if self.output else None

    def address_to_talk(self, client: Client) -> None:
        """Begin a read on GPIB, at which a free-running meter offers its next reading."""
        if self.busy or self._withheld or self.next_reply():
            return
        if message := self.free_run_message():
            self.receive(message, client)

    def _serve(self, message: str, client: Client) -> Generator[float, None, None]:
        text = yield from self.execute(message)
        self.panel.solve()
        if text is None:
            return
        fault = self.reply_faults.popleft() if self.reply_faults else None
        if fault == "overflow":
            text = self.overflowed(text)
        elif fault in ("garbled", "short", "empty"):
            text = self.faults.damage(fault, text)
        reply = Reply((text + self.terminator).encode("latin-1"), client, late=fault == "late")
        if reply.late:
            self._withheld.append(reply)
        elif fault != "timeout":
            self._post(reply)

    def _post(self, reply: Reply) -> None:
        if reply.client.streams:
            reply.client.outbox += reply.data
        else:
            self.output.append(reply)
