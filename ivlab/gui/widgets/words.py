"""Short texts that several views use."""

import re
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from ivlab.bench.config.instruments import ROLE_TITLES

_ABBREVIATIONS = {"Saturation": "Sat.", "coefficient": "coeff.", "emperature": "emp."}
_FLAG = re.compile(r"[ (`]--[a-z]")


def role_title(role: str) -> str:
    return ROLE_TITLES.get(role) or role[:1].upper() + role[1:]


def roughly(seconds: float) -> str:
    """Return a duration with no more digits than an estimate deserves."""
    if seconds < 100:
        return f"{max(seconds, 1):.0f} s"
    if seconds < 6000:
        return f"{seconds / 60:.0f} min"
    return f"{seconds / 3600:.1f} h" if seconds < 3 * 86400 else f"{seconds / 86400:.1f} d"


def as_text(value: Any) -> str:
    if value is None or isinstance(value, str):
        return value or ""
    if isinstance(value, list | tuple):
        return ", ".join(map(as_text, value))
    return str(value).removesuffix(".0")


def abbreviated(name: str) -> str:
    """Return the name of a value for a place with little room."""
    for word, short in _ABBREVIATIONS.items():
        name = name.replace(word, short)
    return name


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


def without_flags(text: str) -> str:
    """Return a message without its sentences about command-line options."""
    if not _FLAG.search(text):
        return text
    sentences = re.split(r"(?<=[.?]) (?=[A-Z])", text)
    return " ".join([each for each in sentences if not _FLAG.search(each)] or sentences)


@lru_cache(maxsize=4096)
def natural_order(name: str) -> str:
    """Return a key that sorts "s2" before "S10"."""
    return re.sub(r"\d+", lambda number: number[0].zfill(12), name.casefold())


def names_in(text: str) -> list[str]:
    """Return the names in a list such as "a, b, c"."""
    return [name for part in re.split("[,;]", text) if (name := part.strip())]


def settings_in_words(values: Mapping[str, Any], units: Mapping[str, str] | None = None) -> str:
    def words(name: str, value: Any) -> str:
        unit = "" if isinstance(value, str) else (units or {}).get(name, "").removeprefix(name)
        return f"{name.replace('_', ' ')} {as_text(value)} {unit}".strip()

    return "; ".join(words(name, value) for name, value in values.items())
