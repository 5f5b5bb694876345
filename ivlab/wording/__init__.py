"""Write numbers and names for use in a sentence."""

from collections.abc import Iterable

from ivlab.wording.labels import within_sentence
from ivlab.wording.rounding import format_number


def quantity(value: float, unit: str = "", digits: int = 3) -> str:
    """Return a number with its unit and an SI prefix, such as "30.0 kΩ"."""
    return format_number(float(value), None, unit, digits)


def percent(fraction: float) -> str:
    """Return a fraction in percent, to two digits however small it is."""
    return quantity(100 * fraction, "%", 2 if abs(fraction) < 0.995 else 3)


def listed(names: Iterable[str], last: str = "and") -> str:
    """Return the words for values, such as "ideality and shunt resistance"."""
    *first, final = (within_sentence(name).replace(", diode", " of diode") for name in names)
    return f"{', '.join(first)} {last} {final}" if first else final
