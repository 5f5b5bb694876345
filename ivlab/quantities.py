"""Read the numbers that people type, in the window, on the command line and in recipes.

Text that could mean two numbers is refused, never guessed. A number that is probably in another
customary unit is accepted, and ``likely_mistake`` names that unit.
"""

import re
from decimal import Decimal

_PREFIXES = {"p": -12, "n": -9, "u": -6, "µ": -6, "μ": -6, "m": -3, "k": 3, "M": 6, "G": 9}
# Other spellings of a unit, and other customary units, with the factor that converts them.
_OTHER_UNITS: dict[str, dict[str, str]] = {
    "s": {"sec": "1", "min": "60", "h": "3600", "d": "86400"},
    "Ω": {"ohm": "1", "kohm": "1e3", "Mohm": "1e6", "mohm": "1e-3"},
    "V/s": {"mV/s": "1e-3"},
    "cm2": {"mm2": "1e-2", "m2": "1e4"},
    "W/m2": {"mW/cm2": "10", "kW/m2": "1e3", "W/cm2": "1e4", "sun": "1e3", "suns": "1e3"},
    "": {"%": "1e-2"},
    "suns": {"sun": "1"},
    "°C": {"C": "1", "degC": "1"},
}
_WITHOUT_PREFIX = ("cm2", "°C")
_ZERO_CELSIUS = Decimal("273.15")
_HOTTEST_USUAL_C = 150.0
_HOTTEST_USUAL_K = 500.0
_LONGEST = 200
_LARGEST = 1e290
_NUMBER = re.compile(r"([-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d{1,3})?)\s*(.*)", re.ASCII)
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_COMMA_IN_DIGITS = re.compile(r"(?<=\d),(?=\d)")
_SPACE_BEFORE_A_NUMBER = r"\s+(?=[-+−.\d])"
_LIKE_ONE_NUMBER = re.compile(r"[-+−]?(?:0,\d+|\d{1,2},\d{1,3}|\d+,\d{1,2})(?!\d)[^,]*")
_ZERO_COMMA = re.compile(r"(?<!\d)0,\d")


class AmbiguousNumberError(ValueError):
    """The text can mean two different numbers. The message says how to write each of them."""


def parse_quantity(text: str, unit: str = "", *, short_time: bool = False) -> float:
    """Return the number in text such as "20 mA", "20m", "0,02" or "8 h", in ``unit``.

    For a time, a bare "m" could be minutes or milliseconds, and is refused. ``short_time`` says
    that the setting is never minutes long, so that "20m" is 20 ms.

    Raises ValueError, with a reason that can be shown, for anything else.
    """
    match = _NUMBER.fullmatch(text.strip().replace("−", "-")) if len(text) <= _LONGEST else None
    if not match:
        raise ValueError(f"{text[:_LONGEST]!r} is not a number.")
    digits, ending, unit = match[1], _plain(match[2]), _plain(unit)
    if _THOUSANDS.fullmatch(digits):
        raise AmbiguousNumberError(
            f"{text!r} is ambiguous. Write {digits.replace(',', '.')} or {digits.replace(',', '')}."
        )
    if unit == "s" and ending == "m" and not short_time:
        raise AmbiguousNumberError(f"{text!r} is ambiguous. Write {digits} min or {digits} ms.")
    number = Decimal(digits.replace(",", "."))
    if unit == "°C" and ending == "K":
        return float(number - _ZERO_CELSIUS)
    factor = _factor(ending, unit)
    if factor is None or abs(number) > _LARGEST:
        raise ValueError(f"{text!r} is not a number{f' in {unit}' if unit else ''}.")
    return float(number * factor)


def split_quantities(text: str) -> list[str]:
    """Split a list of numbers at semicolons, spaces or commas.

    A comma between two digits is a decimal comma where something else separates the numbers, as
    in "0,1; 0,5". Where it could be either, as in "0,5", AmbiguousNumberError is raised.
    """
    text = text.strip()
    if "." in text or not _COMMA_IN_DIGITS.search(text):
        return re.split(rf"\s*[,;]\s*|{_SPACE_BEFORE_A_NUMBER}", text)
    parts = re.split(rf"\s*;\s*|\s*,\s+|\s+,\s*|{_SPACE_BEFORE_A_NUMBER}", text)
    if len(parts) > 1:
        return parts
    items = text.split(",")
    # Nobody writes -0 or 05 as an item of a list, so these can only be halves of a number.
    halves = any(re.match(r"[-−]0$|0\d", item) for item in items)
    if halves and len(items) == 2:
        return [text]
    if (
        halves
        or _LIKE_ONE_NUMBER.fullmatch(text)
        or (_ZERO_COMMA.search(text) and not _is_ordered(items))
    ):
        raise AmbiguousNumberError(
            f"In {text!r} a comma may be a decimal comma or may separate two numbers. "
            "Write decimals with a point, and separate the numbers with spaces or semicolons."
        )
    return items


def kelvin_for_celsius(temperature_c: float) -> str | None:
    """Return a sentence if this temperature looks like one in kelvin."""
    if not _HOTTEST_USUAL_C < temperature_c < _HOTTEST_USUAL_K:
        return None
    return (
        f"A temperature of {temperature_c:g} °C is very hot for a solar cell. "
        f"If you meant {temperature_c:g} K, that is {temperature_c - 273.15:.4g} °C."
    )


def likely_mistake(name: str, value: float) -> str | None:
    """Return a sentence that names the unit which was probably meant, or None.

    This is for asking the user as they type. Such a value may still be right.
    """
    if name.endswith(("temperature", "temperature_c")):
        return kelvin_for_celsius(value)
    if name.endswith("irradiance") and value in (1, 100):
        other = "1 sun" if value == 1 else "100 mW/cm²"
        return f"{value:g} W/m² is dim light. If you meant {other}, that is 1000 W/m²."
    if name == "suns" and value in (100, 1000):
        other = "100 mW/cm²" if value == 100 else "1000 W/m²"
        return f"{value:g} suns is concentrated light. If you meant {other}, that is 1 sun."
    if name == "area_cm2" and value < 1e-4:
        return f"{value:g} cm² is a very small cell. If you meant m², that is {value * 1e4:g} cm²."
    return None


def _is_ordered(items: list[str]) -> bool:
    """Say whether the items rise or fall throughout, as in "-1,0,1" and unlike "0,5,1"."""
    try:
        numbers = [float(item) for item in items]
    except ValueError:
        return False
    return sorted(set(numbers)) in (numbers, numbers[::-1])


def _plain(unit: str) -> str:
    return unit.replace("²", "2").replace("^2", "2").replace("\u2126", "Ω")


def _factor(ending: str, unit: str) -> Decimal | None:
    if ending in ("", unit):
        return Decimal(1)
    if ending in _OTHER_UNITS.get(unit, ()):
        return Decimal(_OTHER_UNITS[unit][ending])
    prefix = ending.removesuffix(unit).rstrip()
    if prefix in _PREFIXES and unit not in _WITHOUT_PREFIX:
        return Decimal(10) ** _PREFIXES[prefix]
    return None
