"""Numbers as people read them: SI prefixes, and a value rounded to suit its error."""

import math

DEFAULT_DIGITS = 4
_MOST_DIGITS = 6  # an exact fit's error of 1e-15 must not print fifteen digits
_OVERFLOWED = 1e300

_PREFIXES = dict(zip(range(-15, 13, 3), [*"fpnµm", "", *"kMGT"], strict=True))
_PREFIXED_UNITS = {"V", "A", "W", "Ω", "F", "H", "S", "s", "Hz", "m", "A/cm²", "W/cm²", "F/cm²"}
_PREFIXED_UNITS |= {"V/K", "A/K", "V/s", "J", "Ω cm²", "eV", "W/K", "Ω/K"}
_SPELLINGS = {
    "ohm": "Ω",
    "Ohm": "Ω",
    "cm^-3": "cm⁻³",
    "cm-3": "cm⁻³",
    "cm^2": "cm²",
    "cm2": "cm²",
    "m^2": "m²",
    "m2": "m²",
    "degC": "°C",
    "1/F²": "F⁻²",
}
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def spelled(unit: str) -> str:
    """Return the unit in the signs that are printed, such as Ω for ohm."""
    for plain, sign in _SPELLINGS.items():
        unit = unit.replace(plain, sign)
    return unit


def power_of_ten(exponent: int) -> str:
    return "10" + str(exponent).translate(_SUPERSCRIPTS)


def prefixed(magnitude: float, unit: str) -> tuple[int, str] | None:
    """Return the power of ten and the prefixed unit that suit this size, if the unit has one."""
    if unit not in _PREFIXED_UNITS:
        return None
    exponent = 3 * (_decade(magnitude) // 3)
    if unit == "s":
        exponent = min(exponent, 0)  # nobody reads kiloseconds
    return (exponent, _PREFIXES[exponent] + unit) if exponent in _PREFIXES else None


def format_number(value: float, stderr: float | None, unit: str, digits: int) -> str:
    """Return ``value ± stderr unit``, or ``digits`` significant digits if there is no error."""
    unit = spelled(unit)
    if not abs(value) < _OVERFLOWED:
        return "–" if math.isnan(value) else f"{'-' * (value < 0)}∞ {unit}".rstrip()
    error = stderr if stderr is not None and 0 < stderr < _OVERFLOWED else None
    if value == 0 and error is None:
        return f"0 {unit}".rstrip()
    last_place = _last_place(value, error, digits)
    numbers = [value] if error is None else [value, max(error, 10.0**last_place)]
    numbers = [round(number, -last_place) + 0.0 for number in numbers]  # + 0.0 clears a -0.0
    size = max(map(abs, numbers))
    if error is None:
        last_place = _last_place(size, None, digits)  # 999.97 has become 1000
    if scale := prefixed(size, unit):
        return f"{_joined(numbers, scale[0], last_place)} {scale[1]}"
    if 1e-3 <= size < 1e5:
        return f"{_joined(numbers, 0, last_place)} {unit}".rstrip()
    exponent = _decade(size)
    mantissa = _joined(numbers, exponent, last_place)
    mantissa = mantissa if error is None else f"({mantissa})"
    return f"{mantissa}×{power_of_ten(exponent)} {unit}".rstrip()


def _last_place(value: float, error: float | None, digits: int) -> int:
    """Return the power of ten of the last digit worth printing."""
    if error is None:
        return _decade(value) - digits + 1
    # The Particle Data Group's rule: two digits of an error that starts below 3.55, else one.
    leading = _shifted(error, -_decade(error))
    place = _decade(error) - (leading < 3.55)
    return max(place, _decade(value) - _MOST_DIGITS + 1) if value else place


def _joined(numbers: list[float], exponent: int, last_place: int) -> str:
    decimals = max(exponent - last_place, 0)
    return " ± ".join(f"{_shifted(number, -exponent):.{decimals}f}" for number in numbers)


def _shifted(number: float, places: int) -> float:
    mantissa, exponent = f"{number:.15e}".split("e")  # as text, since 10.0**places can overflow
    return float(f"{mantissa}e{int(exponent) + places}")


def _decade(number: float) -> int:
    return int(f"{number:.12e}".split("e")[1])  # log10 puts 1e-3 * (1 - 1e-16) a decade too low
