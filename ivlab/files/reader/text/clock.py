"""Dates and times of day in cells, as seconds."""

import math
import re
from collections.abc import Sequence
from datetime import date
from functools import lru_cache

import numpy as np

from ivlab.curves import FloatArray

_DAY = 86400.0
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_TIME = re.compile(
    r"(?<![\d:])(\d{1,6}(?::\d\d){1,3}(?:[.,]\d+)?)(?: ?([ap])m)?(?:z| ?utc|([-+]\d\d):?(\d\d))?"
)
_AS_IN_FILE_NAMES = re.compile(
    r"^(\d{4})[-_.]?(\d\d)[-_.]?(\d\d)[-_t ]?(\d\d)[-_.:]?(\d\d)[-_.:]?(\d\d)"
)
_DAYS = re.compile(r"(\d{1,6}) ?(?:d|days?)")
_PART = r"(\d{4}|\d\d?|[a-z]{3,9})"
_DATE = re.compile(rf"(?:[a-z]{{3,9}},? )??{_PART}[-/., ]+{_PART}[-/., ]+(\d{{4}}|\d\d)")


def is_stamp(cell: str) -> bool:
    """Tell whether a cell holds a date, a time of day, or both."""
    if not 5 <= len(cell) <= 40 or not (":" in cell or cell[-1].isdigit()):
        return False
    return not (math.isnan(_seconds(cell, True)) and math.isnan(_seconds(cell, False)))


def seconds(cells: Sequence[str]) -> FloatArray:
    """Return the seconds of each cell from a fixed origin, or NaN where it holds no time.

    01/02 may be in January or in February. The reading is taken that suits every cell, and then
    the one in which the clock jumps least.
    """

    def oddness(times: FloatArray) -> tuple[int, float]:
        known = times[np.isfinite(times)]
        return -len(known), float(np.abs(np.diff(known)).sum())

    readings = (np.array([_seconds(cell, order) for cell in cells]) for order in (True, False))
    times = min(readings, key=oddness)
    known = np.isfinite(times)
    if known.any() and times[known].max() < _DAY:  # times of day start again at midnight
        times[known] += _DAY * np.cumsum(np.diff(times[known], prepend=0) < -_DAY / 2)
    return times


def _seconds(cell: str, is_day_first: bool) -> float:
    text = _AS_IN_FILE_NAMES.sub(r"\1-\2-\3 \4:\5:\6", cell.lower())
    if not (match := _TIME.search(text)):
        return _midnight(text, is_day_first) if text else math.nan
    parts = [float(part) for part in match[1].replace(",", ".").split(":")]
    days, hours, minutes, rest = parts if len(parts) == 4 else [0.0, *parts, 0.0][:4]
    if len(parts) == 2 and not minutes.is_integer():  # as in 12:34.5
        hours, minutes, rest = 0.0, hours, minutes
    if match[2]:
        hours = hours % 12 + 12 * (match[2] == "p")
    if match[3]:
        hours -= int(match[3]) + int(match[3][0] + match[4]) / 60
    day = f"{text[: match.start()].removesuffix('t')} {text[match.end() :]}".strip(" ,-_")
    return _midnight(day, is_day_first) + days * _DAY + hours * 3600 + minutes * 60 + rest


@lru_cache(maxsize=1024)
def _midnight(text: str, is_day_first: bool) -> float:
    if not text:
        return 0.0
    if days := _DAYS.fullmatch(text):
        return int(days[1]) * _DAY
    if not (match := _DATE.fullmatch(text)):
        return math.nan
    first, second, third = match.groups()
    if len(first) == 4 and first.isdigit():
        year, month, day = first, second, third
    elif second.isalpha() or (is_day_first and first.isdigit()):
        year, month, day = third, second, first
    else:
        year, month, day = third, first, second
    try:
        number = int(month) if month.isdigit() else _MONTHS.index(month[:3]) + 1
        return date(int(year) + 2000 * (len(year) == 2), number, int(day)).toordinal() * _DAY
    except ValueError:
        return math.nan
