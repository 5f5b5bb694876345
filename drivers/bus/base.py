"""The base class of every driver, and helpers that read and write numbers."""

import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from numbers import Real
from typing import Any, ClassVar

from pymeasure.instruments import Instrument

from drivers.bus.link import Link
from drivers.bus.settings import Wire
from drivers.errors import DriverError, IdentityError, MismatchError, RangeError, ReplyError
from drivers.roles import Setting

NUMBER = r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[Ee][+-]?[0-9]{1,3})?"


def parse_number(text: str, form: str = NUMBER) -> float:
    """Read a number of a known form. float() alone would take "nan", "1_0" and cut numbers."""
    if not re.fullmatch(form, text.strip(), re.I | re.ASCII):
        raise ValueError(f"{text!r} is not a whole, well-formed number")
    return float(text)


def parse_bits(text: str) -> int:
    """Read a status word or a code, which is a whole number without a minus sign."""
    return int(parse_number(text, r"\+?[0-9]{1,9}"))


def split_fields(reply: str, count: int, separator: str = ",") -> list[str]:
    fields = [field.strip() for field in reply.split(separator)]
    if len(fields) != count or not all(fields):
        raise ValueError(f"expected {count} values")
    return fields


def number(value: float) -> str:
    """Write a number with seven significant digits, whatever its size."""
    return f"{value + 0.0:.7g}"


def _shown(value: object) -> str:
    with suppress(ValueError):  # Python refuses to print an integer of thousands of digits
        return repr(value)[:60]
    return "a huge number"


class Driver(Instrument):
    """A PyMeasure instrument on a Link. Making one sends nothing.

    A subclass gives ``title``, ``evidence``, ``read_identity`` and the methods of its role. The
    keyword-only arguments of its constructor are its keys in a bench file.
    """

    title: ClassVar[str]
    evidence: ClassVar[str]  # which of its commands are confirmed, and by what kind of source
    tried_on_hardware: ClassVar[bool] = False
    must_ask_to_switch_off: ClassVar[bool] = False  # true only for what can only be toggled
    wire: ClassVar[Wire] = Wire()
    default_resource: ClassVar[str | None] = None

    def __init__(self, link: Link) -> None:
        # Not super(): PyMeasure's model classes disagree on whether they pass includeSCPI.
        Instrument.__init__(self, link, self.title, includeSCPI=False)
        self.link = link
        self.clock = link.clock
        self.identity: str | None = None  # as last read
        self._applied: dict[str, Setting] = {}

    @classmethod
    def wire_for(cls, options: Mapping[str, Any]) -> Wire:
        """Return the wire, for a driver whose options choose among several."""
        return cls.wire

    @classmethod
    def recognises(cls, identity: str) -> bool:
        """Tell whether an answer to an identity query is that of an instrument of this driver."""
        return False

    @property
    def responsive(self) -> bool:
        return self.link.responsive

    @property
    def status(self) -> Any:
        """Hide PyMeasure's property, whose NotImplementedError would break isinstance on a role."""
        raise AttributeError("status")

    def identify(self) -> str:
        self.identity = self.read_identity()
        return self.identity

    def read_identity(self) -> str:
        """Ask who is there, and raise ReplyError unless it is the right model."""
        raise NotImplementedError

    def applied_settings(self) -> dict[str, Setting]:
        return dict(self._applied)

    def record(self, **settings: Setting) -> None:
        """Note settings that were made, or were found and are relied on, for the run file."""
        self._applied |= settings

    def reconnect(self) -> bool:
        self.link.start_afresh()
        self._require_same_identity()
        return self.state_is_intact()

    def state_is_intact(self) -> bool:
        """Read back what was set. Drivers that cannot do so return False, to be set up again."""
        return False

    def go_local(self) -> None:
        self.link.go_local(self.local_commands())

    def local_commands(self) -> tuple[str, ...]:
        """Return the commands, if any, that unlock the front panel."""
        return ()

    def ask(self, command: str, query_delay: float | None = None) -> str:
        """Make PyMeasure's properties one exchange, which nothing can split."""
        return self.link.query(command, str, seconds=query_delay or 0.0)

    def close(self) -> None:
        self.link.close()

    def shutdown(self) -> None:
        """Switch off, if this is a source, and disconnect. PyMeasure calls it after ``with``."""
        try:
            if hasattr(self, "switch_off"):
                self.switch_off()
        finally:
            self.go_local()
            self.close()
            super().shutdown()

    def require_range(self, name: str, value: float, low: float, high: float, unit: str) -> None:
        if not isinstance(value, Real) or isinstance(value, bool):
            raise self.refusal(f"{name} must be a number, not {_shown(value)}.")
        if not low <= value <= high:
            limits = f"{low:g} to {high:g} {unit}".strip()
            shown = _shown(value) if isinstance(value, int) else f"{value:.7g}"
            raise self.refusal(f"{name} must be from {limits}, not {shown}.")

    def require_index(self, name: str, value: int, low: int, high: int) -> None:
        if not isinstance(value, int):
            raise self.refusal(f"{name} must be a whole number, not {_shown(value)}.")
        self.require_range(name, value, low, high, "")

    def require_choice(self, name: str, value: object, choices: Collection[object]) -> None:
        if value not in list(choices):
            allowed = ", ".join(repr(choice) for choice in choices)
            raise self.refusal(f"{name} must be one of {allowed}, not {_shown(value)}.")

    def refusal(self, text: str) -> RangeError:
        return RangeError(f"{self.link.where}: {text}")

    def failure(self, text: str) -> DriverError:
        return DriverError(f"{self.link.where}: {text}")

    def _require_same_identity(self) -> None:
        known = self.identity
        answers = []
        try:
            for _ in range(2):  # only an answer that comes twice is sure not to be garbled
                try:
                    answers.append(self.identify())
                except MismatchError as error:
                    answers.append(error.reply)
                else:
                    if known in (None, answers[-1]):
                        return
        finally:
            self.identity = known or self.identity
        if answers[0] != answers[1]:
            raise ReplyError(f"{self.link.where}: its identity arrives garbled. Check the cable.")
        raise IdentityError(
            f"{self.link.where}: another instrument answers here, {answers[0]!r}. "
            "Connect the one that was there before, or open the bench again."
        )
