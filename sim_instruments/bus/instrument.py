"""The base of all simulated instruments: an input queue, work that takes time, an output queue."""

import math
import random
import re
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Generator, Mapping
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple

from sim_instruments.bus.faults import Faults
from sim_instruments.physics.patch_panel import PatchPanel

# Yields the seconds that each step takes, and returns the reply if there is one.
Work = Generator[float, None, str | None]
Waits = Generator[float, None, None]

DECIMAL = re.compile(r"[+-]?\d+\.\d*(?:E[+-]?\d+)?", re.IGNORECASE)
LINE_END = re.compile(rb"[\r\n]")


@dataclass
class Client:
    """Whoever sent a message, and over which link: gpib, usb, serial or socket."""

    link: str = "gpib"
    closed: bool = False
    unfinished: bytes = b""  # the start of a message
    outbox: bytearray = field(default_factory=bytearray)

    @property
    def streams(self) -> bool:
        """Whether replies are sent at once. Otherwise they wait until they are read."""
        return self.link in ("serial", "socket")


@dataclass
class Reply:
    data: bytes
    client: Client
    late: bool = False


class SerialFormat(NamedTuple):
    baud_rate: int
    data_bits: int = 8
    parity: str = "none"


@dataclass(frozen=True)
class Context:
    """What a model is given when it is put into a rack."""

    role: str
    model: str
    panel: PatchPanel
    faults: Faults
    seed: int
    instruments: Mapping[str, "Instrument"]  # those that are fitted already, by role


class Attachment(NamedTuple):
    """A model with no link of its own. It is reached through the instrument in ``host``, if any."""

    host: str | None


class Task:
    """Work that goes on in the background, while the instrument still answers messages."""

    def __init__(self, panel: PatchPanel) -> None:
        self.wake_time = math.inf
        self._panel = panel
        self._work: Waits | None = None

    @property
    def running(self) -> bool:
        return self._work is not None

    def start(self, work: Waits) -> None:
        self.cancel()
        self._work = work
        self.step()

    def step(self) -> None:
        seconds = next(self._work, None) if self._work else None
        self.wake_time = math.inf if seconds is None else self._panel.time + seconds
        if seconds is None:
            self._work = None
            self._panel.solve()

    def cancel(self) -> None:
        if self._work:
            self._work.close()
        self._work, self.wake_time = None, math.inf

    def finish(self) -> Waits:
        """Wait until the work has ended."""
        while self.running:
            yield self.wake_time - self._panel.time


class Instrument(ABC):
    terminator = "\n"
    overflow_text = "+9.900000E+37"
    break_bytes = b""  # stand for device clear where the link has none
    link = "gpib"  # the usual one: gpib, usb, serial, or caller for one that calls the computer
    usb_id = "0x0000::0x0000"
    serial_format: SerialFormat | None = None  # None for a port that works at any setting
    locks_panel = True  # whether a message over GPIB puts it in remote
    # What the operator can choose at the panel, or what differs between units; defaults first.
    choices: ClassVar[Mapping[str, tuple[str, ...]]] = {}
    # Awkward settings that another program might have left.
    leftovers: tuple[str, ...] = ()

    def __init__(self, context: Context) -> None:
        self.role = context.role
        self.model = context.model
        self.panel = context.panel
        self.faults = context.faults
        self.random = random.Random(f"{context.seed} {context.role}")
        self.options = {name: values[0] for name, values in self.choices.items()}
        self.powered = True
        self.remote = False
        self.client = Client()  # who sent the message in hand
        self.tasks: list[Task] = []
        self.wake_time = math.inf  # when the work in hand takes its next step
        self.reply_faults: deque[str] = deque()
        self.output: deque[Reply] = deque()
        self._inbox: deque[tuple[str, Client]] = deque()
        self._job: Waits | None = None
        self._withheld: list[Reply] = []

    @abstractmethod
    def execute(self, message: str) -> Work:
        """Act on one message."""

    def refuse(self) -> None:
        """Note that a message was not executed, in whatever way this model can."""
        return

    def restart(self) -> None:
        """Go to the state that the instrument has when it is switched on."""
        return

    def after_option(self, name: str) -> None:
        """Carry out the side effects of a choice that the operator made."""
        return

    def set_power(self, is_on: bool) -> None:
        if self.powered and not is_on:
            self.device_clear()
            for task in self.tasks:
                task.cancel()
            self.reply_faults.clear()
            self.remote = False
            self.restart()
        self.powered = is_on

    def go_to_local(self) -> None:
        self.remote = False

    def take_leftovers(self) -> None:
        for message in self.leftovers:
            deque(self.execute(message), maxlen=0)

    def split_messages(self, data: bytes, link: str) -> tuple[list[str], bytes]:
        """Return the whole messages in the bytes received, and the start of the next one."""
        lines = LINE_END.split(data)
        rest = lines.pop() if link in ("serial", "socket") else b""
        return [text for line in lines if (text := line.decode("latin-1").strip())], rest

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

    def _serve(self, message: str, client: Client) -> Waits:
        self.client = client
        self.remote |= self.locks_panel and client.link == "gpib"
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
