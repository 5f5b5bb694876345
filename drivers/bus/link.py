"""A driver's connection to its instrument, which matches each reply to the right query."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import groupby
from typing import Any, TypeVar

from pymeasure.adapters import Adapter

from drivers.bus.ports import Port
from drivers.bus.settings import LinkSettings, Wire
from drivers.bus.stale_replies import MOST_STALE_LINES, StaleReplies
from drivers.errors import DriverError, LinkError, MismatchError, ReplyError
from drivers.roles import Clock

__all__ = ["Link", "LinkSettings", "UnexpectedValueError"]

T = TypeVar("T")

_HUNG_SECONDS = 0.5  # a write that takes this long to fail has waited for a time-out
_LIKELY_CAUSE = {
    "bus": "Check that it is switched on, its cable, and the address on its panel.",
    "usb": "Check that it is switched on, its cable, and that no other program holds it.",
    "prologix": "Check that it is switched on, its GPIB address, and the adapter's connection.",
    "socket": "Check that it is switched on, the host and port, and that nothing else holds it.",
    "serial": "Check the port, the cable, and that baud rate and terminators match its menu.",
}


class UnexpectedValueError(ValueError):
    """Raised by a parser for a reply that is well formed but wrong. The text is a full sentence."""


class Link(Adapter):
    """One instrument's connection, which the drivers of its channels share.

    An exchange counts as unfinished until its reply has been accepted. Whatever cuts it short,
    KeyboardInterrupt included, the next one starts by clearing the instrument.
    """

    def __init__(
        self, port: Port, clock: Clock, settings: LinkSettings, title: str, wire: Wire
    ) -> None:
        self._port = port
        super().__init__()
        self.clock = clock
        self.settings = wire.completed(settings)
        self.where = f"{title} at {settings.address}"
        # Gives the commands that put back what a device clear may have reset.
        self.restore: Callable[[], Sequence[str]] = tuple
        # Recognises a reply that answers no query, such as an acknowledgement.
        self.is_noise: Callable[[str], bool] = lambda reply: False
        self.lone_queries = False  # True sends each query of a SCPI message by itself
        self.responsive = True  # false from a failure of the link until the next reply
        self._wire = wire
        self._on_bus = settings.transport in ("bus", "prologix")
        self._may_clear = wire.bears_device_clear or not self._on_bus
        self._stale = StaleReplies(None if self._on_bus and self._may_clear else wire.marker)
        self._unfinished = False
        self._unanswered_write = False  # a lost connection may have swallowed it unnoticed
        self._unconfirmed_off: list[Sequence[str]] = []
        self._last_command = ""
        self._last_traffic = -math.inf
        self._in_remote = False
        if settings.transport == "serial" and wire.connection == "gpib":
            raise LinkError(f"{self.where}: this driver does not work over RS-232. Use GPIB.")

    def query(
        self,
        command: str,
        parse: Callable[[str], T],
        *,
        first: str | Sequence[str] = (),
        lines: int = 1,
        seconds: float = 0.0,
        repeatable: bool = False,
    ) -> T:
        """Send a command and return its parsed reply; ``parse`` raises ValueError to refuse it.

        The messages ``first`` have no reply and go before it. The reply has ``lines`` lines.
        ``seconds`` is how long the job should take. A repeatable exchange gets a second try, unless
        an earlier command may have been lost along with it.
        """
        first = _as_messages(first)
        if repeatable and not self._unanswered_write:
            with suppress(LinkError, ReplyError):
                return self._exchange(first, command, parse, lines, seconds)
        return self._exchange(first, command, parse, lines, seconds)

    def tell(self, command: str) -> None:
        """Write to a device that never answers, so that a write that succeeds is all there is."""
        self.write(command)
        self.responsive = True

    def force(self, commands: str | Sequence[str], *, interrupt: bool = False) -> None:
        """Get one switch-off command, or several, through from any state, without reading.

        ``interrupt`` first stops what the instrument is doing, even if another program began it.
        The commands are sent again should the link fail before the instrument next answers.
        A write that times out is raised at once, as other sources may be waiting their turn.
        """
        commands = _as_messages(commands)
        if commands not in self._unconfirmed_off:
            self._unconfirmed_off.append(commands)
        self._unanswered_write = False
        is_socket = self.settings.transport == "socket"
        if self._unfinished and is_socket:
            # A new connection could overtake a switch-on that is still queued in the old one.
            self._try_each(commands, clear=False)
        clear = self._unfinished or (interrupt and not is_socket)
        if self._try_each(commands, clear=clear) and (
            failure := self._try_each(commands, clear=True)
        ):
            raise failure

    def serial_poll(self) -> int | None:
        """Return the status byte, or None where the transport has none."""
        if not self._on_bus:
            return None
        with self._explained("a serial poll"):
            self._recover()
            self._unfinished = True
            status = self._port.poll()
            self._unfinished = False
        return status

    def wait(self, seconds: float) -> None:
        """Wait briefly. Stop must not cut this short, since switching off comes here too."""
        if seconds > 0:
            getattr(self.clock, "base", self.clock).sleep(seconds)

    def start_afresh(self) -> None:
        """Have the next exchange connect again and clear the instrument."""
        if self._wire.connection != "control-lines":  # closing would drop the lines
            self.close()
        self._unfinished, self._unanswered_write = True, False

    def go_local(self, commands: str | Sequence[str]) -> None:
        """Unlock the front panel of an instrument that was used and still answers."""
        if self._in_remote and self.responsive:
            with suppress(OSError, DriverError):
                for command in _as_messages(commands):
                    self._send(command)
                if self.settings.transport not in ("serial", "socket"):
                    self._port.go_local()
        self._in_remote = False

    def close(self) -> None:
        with suppress(Exception):
            self._port.close()

    def _write(self, command: str, **kwargs: Any) -> None:
        with self._explained(repr(command)):
            self._begin()
            self._send_unanswered(command)
        self._last_command = command
        self._unconfirmed_off = []
        self._unanswered_write = True
        self._unfinished = False

    def _read(self, **kwargs: Any) -> str:
        """Serve scripts that write and read in two steps, as PyMeasure allows."""
        self._unfinished = True
        with self._explained(repr(self._last_command)):
            reply = self._reply_to(self._last_command, 0.0)
        return self._accept(self._last_command, reply, str)

    def _exchange(
        self,
        first: Sequence[str],
        command: str,
        parse: Callable[[str], T],
        lines: int,
        seconds: float,
    ) -> T:
        replies = []
        with self._explained(repr(command)):
            self._begin()
            for message in first:
                self._send(message)
            for message in _separated(command) if self.lone_queries else [command]:
                self._send(message)
                if "?" in message or not self.lone_queries:
                    replies += [self._reply_to(message, seconds) for _ in range(lines)]
        return self._accept(command, ";".join(replies), parse)

    def _begin(self) -> None:
        self._recover()
        self._unfinished = True
        self._stale.skip(self._send, lambda count: self._receive(count * self._timeout("", 0.0)))

    def _reply_to(self, message: str, seconds: float) -> str:
        self._stale.note_awaited(message)
        for _ in range(MOST_STALE_LINES):
            reply = self._receive(self._timeout(message, seconds)).strip(" \t\r\n")
            if not (self.is_noise(reply) or self._stale.is_late_marker(message, reply)):
                self.responsive = True
                return reply
        raise ConnectionError("it keeps sending without being asked")

    def _accept(self, command: str, reply: str, parse: Callable[[str], T]) -> T:
        try:
            value = parse(reply)
        except UnexpectedValueError as error:
            text = f"{self.where}, asked {_short(command)!r}: {error}"
            raise MismatchError(text, reply) from None
        except ValueError as error:
            raise ReplyError(
                f"{self.where} answered {_short(command)!r} with {_short(reply)!r}: {error}. "
                "Suspect a bad cable, wrong terminators, or another model at this address.",
                reply,
            ) from None
        self._stale.note_accepted(command)
        self._unconfirmed_off = []
        self._unanswered_write = self._unfinished = False
        return value

    def _send(self, message: str) -> None:
        if self._wire.pause and message:
            self.wait(self._last_traffic + self._wire.pause - self.clock.now())
        self._port.send(message)
        self._stale.note_sent(message)
        self._in_remote = True
        if message:
            self._last_traffic = (
                self.clock.now() + len(message) * self.settings.seconds_per_character
            )

    def _send_unanswered(self, message: str) -> None:
        self._send(message)
        if self._wire.answers_commands:
            self._stale.note_unread()

    def _receive(self, timeout: float) -> str:
        reply = self._port.receive(timeout)
        self._last_traffic = self.clock.now()
        return reply

    def _timeout(self, command: str, seconds: float) -> float:
        # Automatic ranging can make a job several times longer than its nominal time.
        transfer = (len(command) + 100) * self.settings.seconds_per_character
        return (self.settings.timeout or self._wire.timeout) + 3 * seconds + transfer

    def _recover(self) -> None:
        if self._unfinished:
            self._clear()
            for commands in (*self._unconfirmed_off, self.restore()):
                for command in commands:
                    self._send_unanswered(command)
            self._unfinished = False

    def _clear(self) -> None:
        self._stale.note_failure()
        if not self._may_clear:
            return
        try:
            self._port.clear()
        except ConnectionError:
            self._port.clear()  # on the new connection that a port makes after a failure

    def _try_each(self, commands: Sequence[str], *, clear: bool) -> DriverError | None:
        """Send every command whatever became of the others, and return the first failure."""
        failures: list[DriverError] = []
        was_unfinished, self._unfinished = self._unfinished, True
        if clear:
            # A bus that cannot clear may still deliver the commands.
            with suppress(OSError):
                self._clear()
                # The next exchange must still repeat another channel's switch-off.
                was_unfinished = was_unfinished and len(self._unconfirmed_off) > 1
        for command in commands:
            began = self.clock.now()
            try:
                with self._explained(repr(command)):
                    self._send_unanswered(command)
            except LinkError as failure:
                if self.clock.now() - began > _HUNG_SECONDS:
                    raise
                failures.append(failure)
        self._unfinished = was_unfinished or bool(failures)
        return failures[0] if failures else None

    @contextmanager
    def _explained(self, action: str) -> Iterator[None]:
        cause = _LIKELY_CAUSE[self.settings.transport]
        try:
            yield
        except OSError as error:
            self.responsive = False
            if isinstance(error, TimeoutError):
                problem = f"did not answer {_short(action)} in time"
            else:
                problem = f"could not be reached for {_short(action)} ({error})"
            raise LinkError(f"{self.where} {problem}. {cause}") from error


def _as_messages(commands: str | Sequence[str]) -> tuple[str, ...]:
    """A text is one message, and not a sequence of letters."""
    return (commands,) if isinstance(commands, str) else tuple(commands)


def _separated(message: str) -> Iterator[str]:
    """Split a SCPI message so that each query stands alone. Other commands stay joined."""
    for is_query, group in groupby(message.split(";"), lambda command: "?" in command):
        commands = list(group)
        yield from commands if is_query else [";".join(commands)]


def _short(text: str) -> str:
    return text if len(text) <= 160 else f"{text[:90]} ... {text[-60:]}"
