"""What all drivers share."""

import re
from collections.abc import Collection
from numbers import Real
from typing import ClassVar

from pymeasure.instruments import Instrument

from drivers.bus.link import Link
from drivers.bus.settings import Wire
from drivers.errors import DriverError, RangeError
from drivers.roles import Setting

NUMBER = r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[Ee][+-]?[0-9]{1,3})?"


def parse_number(text: str, form: str = NUMBER) -> float:
    """Read a number of a known form. float() alone would take "nan", "1_0" and cut numbers."""
    if not re.fullmatch(form, text.strip(), re.I | re.ASCII):
        raise ValueError(f"{text!r} is not a whole, well-formed number")
    return float(text)


def split_fields(reply: str, count: int, separator: str = ",") -> list[str]:
    fields = [field.strip() for field in reply.split(separator)]
    if len(fields) != count or not all(fields):
        raise ValueError(f"expected {count} values")
    return fields


def number(value: float) -> str:
    """Write a number with seven significant digits, whatever its size."""
    return f"{value + 0.0:.7g}"


class Driver(Instrument):
    """A PyMeasure instrument on a Link. Making one sends nothing.

    The keyword-only arguments of a subclass are its keys in a bench file.
    """

    title: ClassVar[str]
    evidence: ClassVar[str]
    wire: ClassVar[Wire] = Wire()

    def __init__(self, link: Link) -> None:
        # Not super(): PyMeasure's model classes disagree on whether they pass includeSCPI.
        Instrument.__init__(self, link, self.title, includeSCPI=False)
        self.link = link
        self.clock = link.clock

    @property
    def responsive(self) -> bool:
        return self.link.responsive

    def ask(self, command: str, query_delay: float | None = None) -> str:
        """Make PyMeasure's properties one exchange, which nothing can split."""
        return self.link.query(command, str, seconds=query_delay or 0.0)

    def applied_settings(self) -> dict[str, Setting]:
        return {}

    def reconnect(self) -> bool:
        self.link.close()
        self.identify()
        return False

    def go_local(self) -> None:
        """Give the front panel back to the user."""

    def close(self) -> None:
        self.link.close()

    def shutdown(self) -> None:
        """Switch off, if this is a source, and disconnect. PyMeasure calls it after ``with``."""
        try:
            if hasattr(self, "switch_off"):
                self.switch_off()
        finally:
            self.close()
            super().shutdown()

    def require_range(self, name: str, value: float, low: float, high: float, unit: str) -> None:
        if not isinstance(value, Real):
            raise self.refusal(f"{name} must be a number, not {value!r}.")
        if not low <= value <= high:
            limits = f"{low:g} to {high:g} {unit}".strip()
            raise self.refusal(f"{name} must be from {limits}, not {value:.7g}.")

    def require_choice(self, name: str, value: object, choices: Collection[object]) -> None:
        if value not in list(choices):
            allowed = ", ".join(repr(choice) for choice in choices)
            raise self.refusal(f"{name} must be one of {allowed}, not {value!r}.")

    def refusal(self, text: str) -> RangeError:
        return RangeError(f"{self.link.where}: {text}")

    def failure(self, text: str) -> DriverError:
        return DriverError(f"{self.link.where}: {text}")
