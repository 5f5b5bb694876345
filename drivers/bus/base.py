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


def _may_be_damaged(answer: str, known: str) -> bool:
    """Tell whether an answer is the known text with characters lost, or turned into junk.

    A letter or digit that differs is not taken for damage: the next unit's serial number does too.
    """
    remaining = iter(known)
    return all(character in remaining for character in re.findall("[A-Za-z0-9]", answer))


class Driver(Instrument):
    """The base class of every driver. For an instrument that speaks SCPI, use ``ScpiDriver``.

    A subclass sets ``role``, ``model``, ``title`` and ``evidence``, and writes ``read_identity``
    and the methods of its role. With ``switch_off`` and ``is_live`` it is a source, which the bench
    makes safe after every run and every error.

    Its constructor takes ``link`` and must send nothing. Any keyword-only arguments after ``link``
    become keys of the bench file. A driver is also a PyMeasure ``Instrument``.

    Attributes
    ----------
    role
        Its place on the bench, such as "smu" or "shutter", or a word of your own.
    model
        The value of ``driver`` in a bench file, in small letters, digits, - and _.
    title
        The instrument's name in messages.
    evidence
        One or two sentences that say which commands are confirmed, and by what kind of source.
    tried_on_hardware
        Set it to True once the driver has worked with the real instrument.
    link
        The connection. ``link.query(text, parse)`` asks a question and returns ``parse(reply)``;
        ``parse`` raises ValueError for a damaged reply. ``link.write(text)`` sends a command.
        ``link.force(text)`` sends a switch-off command, or a list of them, even after a fault.
    clock
        The bench's clock. Wait only with ``clock.sleep(seconds)``, so that Stop can end the wait.
        Never wait in ``switch_off``.

    Examples
    --------
    >>> class Thermometer(ivlab.plugins.Driver):
    ...     role, model, title = "thermometer", "t3", "T3 thermometer"
    ...     evidence = "Its commands are from the manual."
    ...
    ...     def read_identity(self):
    ...         if self.link.query("ID", str, repeatable=True) != "T3":
    ...             raise self.failure("another instrument answers here.")
    ...         return "T3"
    ...
    ...     def read_celsius(self):
    ...         return self.link.query("T", float, repeatable=True)
    >>> ivlab.plugins.check_driver(Thermometer)
    []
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
        # For a driver whose options choose among several wires.
        return cls.wire

    @classmethod
    def recognises(cls, identity: str) -> bool:
        """Return True if this answer to an identity query comes from this driver's instrument.

        ivlab asks each driver when it finds instruments. ``ScpiDriver`` has this method ready.
        """
        return False

    @property
    def responsive(self) -> bool:
        """False from a time-out or a lost connection until the instrument next answers."""
        return self.link.responsive

    @property
    def status(self) -> Any:
        # Hides PyMeasure's property, whose NotImplementedError would break isinstance on a role.
        raise AttributeError("status")

    def identify(self) -> str:
        """Call ``read_identity``, keep its text as ``identity``, and return it."""
        self.identity = self.read_identity()
        return self.identity

    def read_identity(self) -> str:
        """Ask the instrument who it is, and return a text that describes it. Write this method.

        It must switch nothing on, and must raise an error for any other model. Put the serial
        number in the text, so that another unit is noticed after an outage.
        """
        raise NotImplementedError

    def applied_settings(self) -> dict[str, Setting]:
        """Return a dictionary of everything that was given to ``record``. Sends nothing."""
        return dict(self._applied)

    def record(self, **settings: Setting) -> None:
        """Note settings for the run file: those that were made, and those found and relied on.

        Parameters
        ----------
        **settings
            A number, a text, True or False for each name. It replaces an earlier value.
        """
        self._applied |= settings

    def reconnect(self) -> bool:
        """Try once to connect again after an outage, and check that it is the same instrument.

        It switches nothing on, and returns what ``state_is_intact`` returns.
        """
        self.link.start_afresh()
        self._require_same_identity()
        return self.state_is_intact()

    def state_is_intact(self) -> bool:
        """Return True if the instrument is still set up as it was before an outage.

        Unless you write this method, it returns False, and the instrument is set up again.
        """
        return False

    def go_local(self) -> None:
        """Give the front panel back to the user. It waits for no reply and never raises."""
        self.link.go_local(self.local_commands())

    def local_commands(self) -> tuple[str, ...]:
        """Return the commands that unlock the front panel. Write it if the instrument has any."""
        return ()

    def ask(self, command: str, query_delay: float | None = None) -> str:
        """Send a command and return its reply as a text. PyMeasure's properties use this.

        ``query_delay`` is how long the instrument needs for the job, in seconds.
        """
        return self.link.query(command, str, seconds=query_delay or 0.0)

    def close(self) -> None:
        """Release the connection. It switches nothing off and never raises."""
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
        """Raise an error unless ``value`` is a number from ``low`` to ``high``.

        ``name`` and ``unit`` are the words for the message, such as "the level" and "V".
        """
        if not isinstance(value, Real) or isinstance(value, bool):
            raise self.refusal(f"{name} must be a number, not {_shown(value)}.")
        if not low <= value <= high:
            limits = f"{low:g} to {high:g} {unit}".strip()
            shown = _shown(value) if isinstance(value, int) else f"{value:.7g}"
            raise self.refusal(f"{name} must be from {limits}, not {shown}.")

    def require_index(self, name: str, value: int, low: int, high: int) -> None:
        """Raise an error that gives ``name``, unless ``value`` is a whole number in this range."""
        if not isinstance(value, int):
            raise self.refusal(f"{name} must be a whole number, not {_shown(value)}.")
        self.require_range(name, value, low, high, "")

    def require_choice(self, name: str, value: object, choices: Collection[object]) -> None:
        """Raise an error that gives ``name``, unless ``value`` is one of ``choices``."""
        if value not in list(choices):
            allowed = ", ".join(repr(choice) for choice in choices)
            raise self.refusal(f"{name} must be one of {allowed}, not {_shown(value)}.")

    def refusal(self, text: str) -> RangeError:
        """Return the error to raise for a request that the instrument cannot meet.

        Its message is the instrument's name and address, followed by ``text``.
        """
        return RangeError(f"{self.link.where}: {text}")

    def failure(self, text: str) -> DriverError:
        """Return the error to raise when the instrument has not done what it was told.

        Its message is the instrument's name and address, followed by ``text``.
        """
        return DriverError(f"{self.link.where}: {text}")

    def _require_same_identity(self) -> None:
        known = self.identity
        answers = []
        try:
            for _ in range(3):  # an answer that does not come each time was garbled
                try:
                    answers.append(self.identify())
                except MismatchError as error:
                    answers.append(error.reply)
                else:
                    if known in (None, answers[-1]):
                        return
        finally:
            self.identity = known or self.identity
        if len(set(answers)) > 1 or _may_be_damaged(answers[0], known or ""):
            raise ReplyError(f"{self.link.where}: its identity arrives garbled. Check the cable.")
        raise IdentityError(
            f"{self.link.where}: another instrument answers here, {answers[0]!r}. "
            "Connect the one that was there before, or open the bench again."
        )
