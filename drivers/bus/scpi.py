"""The base class of SCPI drivers: identity, error queue, and reading settings back."""

import math
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from typing import ClassVar

from drivers.bus.base import Driver, number, parse_number, split_fields
from drivers.bus.link import UnexpectedValueError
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


class ScpiDriver(Driver):
    wire: ClassVar[Wire] = Wire(marker=IDENTITY_MARKER)
    model_pattern: ClassVar[str]  # matches the whole second field of *IDN?

    @classmethod
    def recognises(cls, identity: str) -> bool:
        return has_model(identity, cls.model_pattern)

    def read_identity(self) -> str:
        parse = partial(parse_identity, model_pattern=self.model_pattern)
        return self.link.query("*IDN?", parse, repeatable=True)

    def command(self, *commands: str) -> None:
        """Send commands, once, and raise whatever the instrument has against them.

        The error query goes in the same message, so that its answer proves that they arrived.
        The queue is emptied first, as an earlier time-out may have left an entry there.
        """
        with self.explaining_silence():
            error = self.link.query(join("*CLS", *commands, ":SYST:ERR?"), _parse_error)
        if error is not None:
            errors = "; ".join([error, *self.check_errors()])
            raise self.failure(f"after {join(*commands)!r} it reports {errors}.")

    def check_errors(self) -> list[str]:
        """Empty the error queue and return its entries."""
        errors: list[str] = []
        while len(errors) < _ERROR_QUEUE_LENGTH:
            error = self.link.query(":SYST:ERR?", _parse_error)
            if error is None:
                break
            errors.append(error)
        return errors

    @contextmanager
    def explaining_silence(self) -> Iterator[None]:
        """A refused message gets no reply; add the reason from the error queue, if there is one."""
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
        """Raise unless the settings read back as given, to within the instrument's ``step``.

        The commands ``first`` lead the same message, and must be safe to repeat.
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
        """Tell whether the settings read back as given."""
        try:
            self.confirm(settings, step=step)
        except MismatchError:
            return False
        return True

    def apply(self, settings: Mapping[str, Value], *, step: float = 0.0) -> None:
        """Make settings and read them back, in one exchange."""
        self.confirm(settings, *spell(settings), step=step)

    def ask_switch(self, header: str) -> bool:
        return self.link.query(f"{header}?", parse_switch, repeatable=True)
