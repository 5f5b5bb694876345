"""The PyMeasure adapter under every driver: it keeps questions and answers in step."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from pymeasure.adapters import Adapter

from drivers.bus.ports import Port
from drivers.bus.settings import LinkSettings, Wire
from drivers.errors import DriverError, LinkError, ReplyError
from drivers.roles import Clock

__all__ = ["Link", "LinkSettings", "UnexpectedValueError"]

T = TypeVar("T")

DEFAULT_TIMEOUT = 2.0
_MOST_STALE_LINES = 20
_HUNG_SECONDS = 0.5  # a write that takes this long to fail has waited for a time-out
_LIKELY_CAUSE = {
    "bus": "Check that it is switched on, its cable, and the address on its panel.",
    "prologix": "Check that it is switched on, its GPIB address, and the adapter's connection.",
    "socket": "Check that it is switched on, the host and port, and that nothing else holds it.",
    "serial": "Check the port, the cable, and that baud rate and terminators match its menu.",
}


class UnexpectedValueError(ValueError):
    """Raised by a parser for a reply that is well formed but wrong. The text is a full sentence."""


class Link(Adapter):
    """One instrument's connection.

    An exchange counts as unfinished until its reply has been accepted. Whatever cuts it short,
    KeyboardInterrupt included, the next one starts by clearing the instrument.
    """

    def __init__(
        self, port: Port, clock: Clock, settings: LinkSettings, title: str, wire: Wire
    ) -> None:
        self._port = port
        super().__init__()
        self.clock = clock
        self.settings = settings
        self.where = f"{title} at {settings.address}"
        # Gives the commands that put back what a device clear may have reset.
        self.restore: Callable[[], Sequence[str]] = tuple
        self.responsive = True  # false from a failure of the link until the next reply
        self._on_bus = settings.transport in ("bus", "prologix")
        self._may_clear = wire.bears_device_clear or not self._on_bus
        self._fence = None if self._on_bus and self._may_clear else wire.fence
        self._unfinished = False
        self._stale_replies = False
        self._unanswered_write = False  # a lost connection may have swallowed it unnoticed
        self._unconfirmed_off: Sequence[str] = ()
        self._last_command = ""
        if settings.transport == "serial" and wire.fence is None:
            raise LinkError(f"{self.where}: this driver does not work over RS-232. Use GPIB.")

    def query(
        self,
        command: str,
        parse: Callable[[str], T],
        *,
        seconds: float = 0.0,
        repeatable: bool = False,
    ) -> T:
        """Send a command and return its parsed reply; ``parse`` raises ValueError to refuse it.

        ``seconds`` is how long the job should take. A repeatable command gets a second try, unless
        an earlier command may have been lost along with it.
        """
        if repeatable and not self._unanswered_write:
            with suppress(LinkError, ReplyError):
                return self._exchange(command, parse, seconds)
        return self._exchange(command, parse, seconds)

    def force(self, commands: Sequence[str], *, interrupt: bool = False) -> None:
        """Get switch-off commands through from any state, without reading.

        ``interrupt`` first stops what the instrument is doing, even if another program began it.
        The commands are sent again should the link fail before the instrument next answers.
        A write that times out is raised at once, as other sources may be waiting their turn.
        """
        self._unconfirmed_off = commands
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

    def close(self) -> None:
        with suppress(Exception):
            self._port.close()

    def _write(self, command: str, **kwargs: Any) -> None:
        with self._explained(repr(command)):
            self._begin(command)
        self._unconfirmed_off = ()
        self._unanswered_write = True
        self._unfinished = False

    def _read(self, **kwargs: Any) -> str:
        """Serve scripts that write and read in two steps, as PyMeasure allows."""
        self._unfinished = True
        return self._finish(self._last_command, str, 0.0)

    def _exchange(self, command: str, parse: Callable[[str], T], seconds: float) -> T:
        with self._explained(repr(command)):
            self._begin(command)
        return self._finish(command, parse, seconds)

    def _begin(self, command: str) -> None:
        self._recover()
        self._unfinished = True
        if self._stale_replies:
            self._skip_stale_replies()
        self._last_command = command
        self._port.send(command)

    def _finish(self, command: str, parse: Callable[[str], T], seconds: float) -> T:
        with self._explained(repr(command)):
            reply = self._port.receive(self._timeout(command, seconds)).strip(" \t\r\n")
        self.responsive = True
        try:
            value = parse(reply)
        except UnexpectedValueError as error:
            raise ReplyError(f"{self.where}, asked {_short(command)!r}: {error}", reply) from None
        except ValueError as error:
            raise ReplyError(
                f"{self.where} answered {_short(command)!r} with {_short(reply)!r}: {error}. "
                "Suspect a bad cable, wrong terminators, or another model at this address.",
                reply,
            ) from None
        self._unconfirmed_off = ()
        self._unanswered_write = self._unfinished = False
        return value

    def _timeout(self, command: str, seconds: float) -> float:
        # Automatic ranging can make a job several times longer than its nominal time.
        transfer = (len(command) + 100) * self.settings.seconds_per_character
        return (self.settings.timeout or DEFAULT_TIMEOUT) + 3 * seconds + transfer

    def _recover(self) -> None:
        if self._unfinished:
            self._clear()
            for command in (*self._unconfirmed_off, *self.restore()):
                self._port.send(command)
            self._unfinished = False

    def _clear(self) -> None:
        self._stale_replies = True
        if not self._may_clear:
            return
        try:
            self._port.clear()
        except ConnectionError:
            self._port.clear()  # on the new connection that a port makes after a failure

    def _skip_stale_replies(self) -> None:
        if self._fence is not None:
            self._port.send(self._fence.query)
            timeout = self._timeout(self._fence.query, 0.0)
            replies = (self._port.receive(timeout) for _ in range(_MOST_STALE_LINES))
            if not any(re.search(self._fence.reply_pattern, reply) for reply in replies):
                raise ConnectionError("it keeps sending without being asked")
        self._stale_replies = False

    def _try_each(self, commands: Sequence[str], *, clear: bool) -> DriverError | None:
        """Send every command whatever became of the others, and return the first failure."""
        failures: list[DriverError] = []
        was_unfinished, self._unfinished = self._unfinished, True
        if clear:
            # A bus that cannot clear may still deliver the commands.
            with suppress(OSError):
                self._clear()
                was_unfinished = False
        for command in commands:
            began = self.clock.now()
            try:
                with self._explained(repr(command)):
                    self._port.send(command)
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


def _short(text: str) -> str:
    return text if len(text) <= 160 else f"{text[:90]} ... {text[-60:]}"
