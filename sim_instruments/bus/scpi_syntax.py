"""The grammar of SCPI: headers in long and short form, joined commands, and parameters."""

import re
from collections.abc import Callable
from functools import cache, lru_cache
from typing import NamedTuple

ERROR_TEXTS = {
    0: "No error",
    -102: "Syntax error",
    -104: "Data type error",
    -108: "Parameter not allowed",
    -109: "Missing parameter",
    -113: "Undefined header",
    -141: "Invalid character data",
    -200: "Execution error",
    -211: "Trigger ignored",
    -221: "Settings conflict",
    -222: "Parameter data out of range",
    -223: "Too much data",
    -224: "Illegal parameter value",
    -230: "Data corrupt or stale",
    -285: "Program syntax error",
    -286: "TSP Runtime error",
    -350: "Queue overflow",
    -363: "Input buffer overrun",
    -410: "Query INTERRUPTED",
    -420: "Query UNTERMINATED",
    701: "ASCII only with RS-232",
    800: "Illegal with storage active",
    802: "OUTPUT blocked by output enable",
    803: "Not permitted with OUTPUT off",
    822: "Too small for sense range",
    823: "Invalid with source read-back on",
    824: "Cannot exceed compliance range",
    825: "Invalid with auto-ohms on",
    826: "Attempt to exceed power limit",
    1133: "Parameter not allowed in a binary format",
}

NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:E[+-]?\d+)?)\s*([A-Z]*)")
UNIT = re.compile(r"""(?:[^;"']|"[^"]*"|'[^']*'|["'])+""")
CHANNEL_LIST = re.compile(r"\(@(\d{1,3}(?:[,:]\d{1,3})*)\)")
NODE = re.compile(r"(\[?):?([*\w|]+)\]?")


class ScpiError(Exception):
    def __init__(self, code: int) -> None:
        super().__init__(ERROR_TEXTS[code])
        self.code = code


class Unit(NamedTuple):
    """One command of a message, with its header made absolute."""

    words: tuple[str, ...]
    is_query: bool
    arguments: tuple[str, ...]


@lru_cache(maxsize=512)
def split_message(message: str) -> tuple[Unit, ...]:
    units = []
    path: list[str] = []
    for text in UNIT.findall(message.upper()):
        if not text.strip():
            continue
        header, *rest = text.split(None, 1)
        words = header.removesuffix("?").removeprefix(":").split(":")
        if not words[0].startswith("*"):
            # Without a leading colon, a command continues in the previous one's subsystem.
            words = words if header.startswith(":") else path + words
            path = words[:-1]
        arguments = tuple(part.strip() for part in rest[0].split(",")) if rest else ()
        units.append(Unit(tuple(words), header.endswith("?"), arguments))
    return tuple(units)


@cache
def short_form(mnemonic: str) -> str:
    return "".join(letter for letter in mnemonic if not letter.islower())


@cache
def _nodes(pattern: str) -> tuple[tuple[bool, list[str]], ...]:
    return tuple((bool(bracket), names.split("|")) for bracket, names in NODE.findall(pattern))


def match_header(pattern: str, words: tuple[str, ...]) -> tuple[str, ...] | None:
    """Match words to a pattern such as ``[:SENSe]:VOLTage|CURRent[:DC]:RANGe``.

    Returns the short forms found where the pattern offers a choice, or None for no match.
    """
    chosen = []
    remaining = [word.removesuffix("1") for word in reversed(words)]
    for optional, names in _nodes(pattern):
        found = _spelled(remaining[-1], names) if remaining else None
        if found:
            remaining.pop()
            if len(names) > 1:
                chosen.append(found)
        elif not optional:
            return None
    return None if remaining else tuple(chosen)


def _spelled(word: str, names: list[str]) -> str | None:
    return next((short_form(n) for n in names if word in (n.upper(), short_form(n))), None)


def to_number(text: str, low: float, high: float, units: dict[str, float] | None = None) -> float:
    if text in ("MIN", "MINIMUM"):
        return low
    if text in ("MAX", "MAXIMUM"):
        return high
    found = NUMBER.fullmatch(text)
    scales = {"": 1.0, **(units or {})}
    if not found or found[2] not in scales:
        raise ScpiError(-104)
    value = float(found[1]) * scales[found[2]]
    if not low <= value <= high:
        raise ScpiError(-222)
    return value


def to_switch(text: str) -> bool:
    return text == "ON" if text in ("ON", "OFF") else to_number(text, 0, 1) >= 0.5


def to_choice(text: str, names: str) -> str:
    """Return the short form of one of ``names``, which are separated by bars."""
    if found := _spelled(text, names.split("|")):
        return found
    raise ScpiError(-141)


def to_channels(texts: tuple[str, ...]) -> list[int]:
    """Return the channels of a list such as ``(@101,105:107)``, given in its pieces."""
    found = CHANNEL_LIST.fullmatch(",".join(texts).replace(" ", ""))
    if not found:
        raise ScpiError(-104)
    spans = [[int(end) for end in part.split(":")] for part in found[1].split(",")]
    return [channel for ends in spans for channel in range(ends[0], ends[-1] + 1)]


def number(
    low: float, high: float, units: dict[str, float] | None = None
) -> Callable[[str], float]:
    return lambda text: to_number(text, low, high, units)


def integer(low: int, high: int) -> Callable[[str], int]:
    return lambda text: round(to_number(text, low, high))


def choice(names: str) -> Callable[[str], str]:
    return lambda text: to_choice(text, names)


def show(value: object) -> str:
    if isinstance(value, float):
        return f"{value:+.6E}"
    return str(int(value)) if isinstance(value, bool) else str(value)
