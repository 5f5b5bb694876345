"""The base class of SCPI drivers: identity, error queue, and reading settings back."""

import math
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from typing import ClassVar

from drivers.bus.base import Driver, number, parse_number, split_fields
from drivers.bus.link import Link, UnexpectedValueError
from drivers.bus.settings import Marker, Wire
from drivers.errors import LinkError, MismatchError, ReplyError

# A word may be a tuple: the spelling to send, then others that the instrument may answer.
Value = bool | float | str | tuple[str, ...]

# Three commas, and a maker's name where a reading would have a number.
IDENTITY_MARKER = Marker("*IDN?", r"[A-Za-z]{3}[^,]*,[^,]*,[^,]*,")
OVERFLOW = 9.9e37
_ERROR_QUEUE_LENGTH = 32


def join(*commands: str) -> str:
    return ";".join(commands)


def spell(settings: Mapping[str, Value]) -> list[str]:
    """Return the commands that make these settings."""
    return [f"{header} {_spell(value)}" for header, value in settings.items()]


def _spell(value: Value) -> str:
    if isinstance(value, bool):
        return "ON" if value else "OFF"
    if isinstance(value, tuple):
        return value[0]
    return value if isinstance(value, str) else number(value)


def parse_switch(reply: str) -> bool:
    word = reply.strip().upper().removeprefix("+")
    if word not in ("0", "1", "OFF", "ON"):
        raise ValueError("expected 0 or 1")
    return word in ("1", "ON")


def parse_identity(reply: str, model_pattern: str) -> str:
    """Match the model's field alone, since a serial number may look like a model."""
    fields = [field.strip() for field in reply.split(",")]
    if len(fields) < 4 or not (reply.isascii() and reply.isprintable()):
        raise ValueError("expected maker, model, serial number and firmware")
    if not re.fullmatch(model_pattern, fields[1], re.I):
        raise UnexpectedValueError(
            f"the instrument there is another model, {reply!r}. "
            "Correct the address or the driver in the bench file."
        )
    return reply


def has_model(identity: str, model_pattern: str) -> bool:
    try:
        return bool(parse_identity(identity, model_pattern))
    except ValueError:
        return False


def _agrees(value: Value, answer: str, step: float) -> bool:
    if isinstance(value, bool):
        return parse_switch(answer) == value
    if isinstance(value, str | tuple):
        return answer.strip('"').upper().startswith(value)
    return math.isclose(parse_number(answer), value, rel_tol=1e-3, abs_tol=step)


def _parse_error(reply: str) -> str | None:
    found = re.fullmatch(r"([+-]?[0-9]+)\s*(?:,\s*(.*))?", reply)
    if not found:
        raise ValueError("expected an error code and its text")
    return reply if int(found[1]) else None


def serial_local_commands(link: Link) -> tuple[str, ...]:
    """Keithley's ``:SYST:LOC`` is for RS-232 only. A socket then leads to a serial server."""
    return (":SYST:LOC",) if link.settings.transport in ("serial", "socket") else ()


class IdnDriver(Driver):
    """The driver of an instrument that answers ``*IDN?``, whatever its other commands are."""

    wire: ClassVar[Wire] = Wire(marker=IDENTITY_MARKER)
    model_pattern: ClassVar[str]  # matches the whole second field of that answer

    @classmethod
    def recognises(cls, identity: str) -> bool:
        return has_model(identity, cls.model_pattern)

    def read_identity(self) -> str:
        parse = partial(parse_identity, model_pattern=self.model_pattern)
        return self.link.query("*IDN?", parse, repeatable=True)


class ScpiDriver(IdnDriver):
    """The base class of a driver for an instrument that speaks SCPI.

    It has everything that ``Driver`` has. It also reads the identity for you, and has methods that
    make settings and prove that the instrument took them. Start each header with a colon, because
    several commands may share one message.

    Attributes
    ----------
    model_pattern
        A regular expression for the whole second field of the answer to ``*IDN?``, which is the
        model. Any other instrument is refused.

    Examples
    --------
    >>> class Heater(ivlab.plugins.ScpiDriver):
    ...     role, model, title = "heater", "h2", "H2 heater"
    ...     model_pattern, evidence = "H2", "Its commands are from the manual."
    ...
    ...     def switch_on(self, watts):
    ...         self.apply({":POW": watts})
    ...         self.apply({":OUTP": True})
    ...         self.record(watts=watts)
    ...
    ...     def switch_off(self):
    ...         self.link.force(":OUTP OFF")
    ...
    ...     def is_live(self):
    ...         return self.ask_switch(":OUTP")
    >>> ivlab.plugins.check_driver(Heater)
    []
    """

    def command(self, *commands: str) -> None:
        """Send commands, once, and raise any error that the instrument reports for them.

        The instrument must answer ``:SYST:ERR?``. That query goes in the same message, so its
        answer proves that the commands arrived.

        Parameters
        ----------
        *commands
            Commands that have no reply, such as ":OUTP ON".
        """
        # The queue is emptied first, as an earlier time-out may have left an entry there.
        with self.explaining_silence():
            error = self.link.query(join("*CLS", *commands, ":SYST:ERR?"), _parse_error)
        if error is not None:
            errors = "; ".join([error, *self.check_errors()])
            raise self.failure(f"after {join(*commands)!r} it reports {errors}.")

    def check_errors(self) -> list[str]:
        """Empty the instrument's error queue, and return its entries as a list of texts."""
        errors: list[str] = []
        while len(errors) < _ERROR_QUEUE_LENGTH:
            error = self.link.query(":SYST:ERR?", _parse_error)
            if error is None:
                break
            errors.append(error)
        return errors

    @contextmanager
    def explaining_silence(self) -> Iterator[None]:
        """Use this in a ``with`` statement, to add the error queue's entries to a time-out.

        An instrument that refuses a query sends no reply, and only its error queue says why.
        """
        try:
            yield
        except LinkError as silence:
            errors = []
            with suppress(LinkError, ReplyError):
                errors = self.check_errors()
            if errors:
                raise LinkError(f"{silence} It reports {'; '.join(errors)}.") from silence
            raise

    def confirm(self, settings: Mapping[str, Value], *first: str, step: float = 0.0) -> None:
        """Read settings back, and raise an error unless they are as given.

        Parameters
        ----------
        settings
            The expected value for each header, as in ``{":VOLT": 0.5, ":OUTP": True}``. A number
            may differ by 0.1 %. A word, in capitals, must be the start of the answer.
        *first
            Commands that go before the queries, in the same message. They must be safe to repeat.
        step
            A number may also differ by this much, in its own unit. Give the instrument's step.
        """

        def compare(reply: str) -> None:
            answers = split_fields(reply, len(settings), ";")
            for (header, value), answer in zip(settings.items(), answers, strict=True):
                if not _agrees(value, answer, step):
                    raise UnexpectedValueError(
                        f"{header} reads back as {answer!r}, not {_spell(value)}. The instrument "
                        "refused or changed the setting; look for an error on its panel."
                    )

        message = join(*first, *(f"{header}?" for header in settings))
        with self.explaining_silence():
            self.link.query(message, compare, repeatable=True)

    def still_has(self, settings: Mapping[str, Value], *, step: float = 0.0) -> bool:
        """Return True if settings read back as given, and False if they do not.

        The arguments are those of ``confirm``. Use it in ``state_is_intact``.
        """
        try:
            self.confirm(settings, step=step)
        except MismatchError:
            return False
        return True

    def apply(self, settings: Mapping[str, Value], *, step: float = 0.0) -> None:
        """Make settings and read them back in one exchange. Raise an error if they differ.

        The arguments are those of ``confirm``. True and False are sent as ON and OFF. After a
        fault the message is sent a second time, so the settings must be safe to repeat.
        """
        self.confirm(settings, *spell(settings), step=step)

    def ask_switch(self, header: str) -> bool:
        """Return True if the setting with this header, such as ":OUTP", reads back as 1 or ON."""
        return self.link.query(f"{header}?", parse_switch, repeatable=True)
