"""Read units as people and instruments spell them."""

import math
import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

PREFIXES = {"f": 1e-15, "p": 1e-12, "n": 1e-9, "u": 1e-6, "m": 1e-3, "k": 1e3, "M": 1e6, "G": 1e9}


@dataclass(frozen=True)
class Unit:
    """A value times ``scale`` is in ``base``; with ``per_area`` it is that of 1 cm²."""

    base: str  # V, A, F, ohm, S, Hz, W, s, deg, sun, cm2, nm, eV, A/W, C, K, Fahrenheit, % or other
    scale: float = 1.0
    per_area: bool = False
    text: str = ""


_BASES = {
    "V": r"v|volts?|vdc",
    "A": r"a|amps?|amperes?|adc",
    "F": r"f|farads?",
    "ohm": r"ω|ohms?",
    "S": r"siemens|mhos?|(?:ohm|ω)-1|1/(?:ohm|ω)",
    "Hz": r"hz|hertz",
    "W": r"w|watts?",
    "s": r"s|secs?|seconds?",
}
_PLAIN = {
    r"°|o|deg\.?|degrees?|grad": ("deg", 1.0),
    r"rad|radians?": ("deg", 180 / math.pi),
    r"rad/s(?:ec)?|rads-1": ("Hz", 1 / (2 * math.pi)),
    r"suns?|sonnen?|soles": ("sun", 1.0),
    r"%suns?": ("sun", 0.01),
    r"(?:[°o'?*∞]|deg\.?|degrees?|grad)?(?:c|celsius)": ("C", 1.0),
    r"°?k|kelvin": ("K", 1.0),
    r"(?:°|deg\.?)f|fahrenheit": ("Fahrenheit", 1.0),
    r"%|pct\.?|percent": ("%", 1.0),
    r"min|minutes?": ("s", 60.0),
    r"h|hrs?|hours?": ("s", 3600.0),
    r"d|days?": ("s", 86400.0),
    r"wks?|weeks?": ("s", 7 * 86400.0),
    r"months?": ("s", 365.25 / 12 * 86400.0),
    r"yrs?|years?": ("s", 365.25 * 86400.0),
    r"fraction": ("%", 100.0),
    r"nm": ("nm", 1.0),
    r"um": ("nm", 1e3),
    r"å|angstroms?": ("nm", 0.1),
    r"ev": ("eV", 1.0),
    r"a/w|aw-1": ("A/W", 1.0),
    r"ma/w|maw-1": ("A/W", 1e-3),
}
# Units that cannot be converted. Knowing them keeps their values from passing as bare numbers.
_OTHERS = re.compile(r"k?(?:[Ll]ux|lx)|[Cc]ounts|[Cc]n?ts\.?|cps|px|pixels|dB|mm|ft2|m?[AW]h")
_AREAS = {"cm": 1.0, "mm": 1e-2, "um": 1e-8, "m": 1e4, "dm": 1e2, "in": 6.4516}
_LENGTH = "(cm|mm|um|dm|m|in)"
_SPELLINGS = [
    (re.compile(pattern, re.IGNORECASE), replacement)
    for pattern, replacement in (
        (r"\s+vs\.?\s.*|\s+(?:dc|rms)$", ""),
        (r"\\\+\((-?2)\)|<sup>(-?2)</sup>", r"\1\2"),
        (r"\\g\(m\)|\\mu\s*|micro|μ|^[?æ](?=[AF]\b)|^мк", "u"),
        (r"\\g\(W\)|\\omega", "ohm"),
        ("milli", "m"),
        ("kilo", "k"),
        ("nano", "n"),
        ("pico", "p"),
        (r"[\s_]per[\s_]", "/"),
        (rf"sq\.?\s*{_LENGTH}\b", r"\g<1>2"),
        (r"(?<=cm)\?|(?<=/m)\?|(?<=cm)\s*sq\b|\*\*2", "2"),
        (r"(?<=[AFW])[_p](?=[cm]?m\^?2)", "/"),
        (r"[\s_^{}$·⋅*()]|(?<=[a-zω])[.-](?=[cm]?m)", ""),
    )
]
_CYRILLIC = {"Ом": "ohm", "Гц": "Hz", "Вт": "W", "см": "cm", "В": "V", "А": "A", "Ф": "F"}
_CYRILLIC |= {"м": "m", "к": "k", "н": "n", "п": "p", "С": "C"}
_SIGNS = str.maketrans("−–‐’‘′”“\ufffd˚", "---'''\"\"?°")
_FACTOR = re.compile(r"\s*[x×*]?\s*(?:10\^?|1[eE])\{?([-+]\d{1,2}|(?<=[\^eE])\d{1,2})\}?\s*")


def normalise(text: str) -> str:
    """Return ``text`` with one form of each sign: ² as 2, µ as μ, − as -, primes as quotes."""
    if text.isascii():
        return text
    return unicodedata.normalize("NFKC", text.replace("˚", "°").replace("´", "'")).translate(_SIGNS)


def split_factor(text: str) -> tuple[float, str]:
    """Separate a leading power of ten, as in "10^-3 A", from the rest."""
    match = _FACTOR.match(text)
    return (10.0 ** int(match[1]), text[match.end() :]) if match else (1.0, text)


@lru_cache(maxsize=4096)
def parse_unit(text: str) -> Unit | None:
    """Return the unit that all of ``text`` spells, if any."""
    if not 0 < len(text) <= 40:
        return None
    factor, spelling = split_factor(normalise(text).strip())
    for pattern, replacement in _SPELLINGS:
        spelling = pattern.sub(replacement, spelling)
    for foreign, latin in _CYRILLIC.items():
        spelling = spelling.replace(foreign, latin)
    unit = _with_area(spelling) or _simple(spelling)
    return unit and Unit(unit.base, unit.scale * factor, unit.per_area, text.strip())


def _with_area(spelling: str) -> Unit | None:
    if match := re.fullmatch(f"{_LENGTH}2", spelling, re.IGNORECASE):
        return Unit("cm2", _AREAS[match[1].lower()])
    match = re.fullmatch(rf"(.+?)(/?){_LENGTH}(-?)2", spelling, re.IGNORECASE)
    if not match or not (unit := _simple(match[1])):
        return None
    area = _AREAS[match[3].lower()]
    if unit.base == "ohm":
        return Unit("ohm", unit.scale * area, True)
    return Unit(unit.base, unit.scale / area, True) if unit.base in ["A", "F", "S", "W"] else None


def _simple(spelling: str) -> Unit | None:
    if _OTHERS.fullmatch(spelling):
        return Unit("other")
    if spelling == "D":  # a dissipation or a label, since days are "d"
        return None
    if spelling in ("S", "mS", "uS", "nS"):
        return Unit("S", PREFIXES.get(spelling[0], 1.0))
    for pattern, (base, scale) in _PLAIN.items():
        if re.fullmatch(pattern, spelling.lower()):
            return Unit(base, scale)
    for prefix, rest in (("", spelling), (spelling[:1], spelling[1:])):
        for base, pattern in _BASES.items():
            if re.fullmatch(pattern, rest.lower()) and (factor := _prefix(prefix, base, rest)):
                return Unit(base, factor)
    return None


def _prefix(prefix: str, base: str, rest: str) -> float | None:
    if not prefix:
        return 1.0
    if base in ("Hz", "ohm"):
        return PREFIXES.get(prefix) or PREFIXES.get(prefix.lower())
    # Nobody measures a cell in megaamperes, so "MA" is a title in capitals. "FF", "PV", "UV" and
    # "fA"-like labels are words of this field before they are units.
    allowed = {"V": "mk" + "u" * prefix.islower(), "A": "mun" + "pf" * rest.isupper()}
    allowed |= {"F": "munp" + "f" * (prefix + rest == "fF"), "W": "munk", "s": "mun", "S": "mun"}
    return PREFIXES[prefix.lower()] if prefix.lower() in allowed[base] else None
