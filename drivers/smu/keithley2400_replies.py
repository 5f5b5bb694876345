"""Parsing the readings that a Keithley 2400 sends."""

from collections.abc import Sequence
from itertools import accumulate

from drivers.bus.base import parse_number
from drivers.roles import Flags

ELEMENTS = 4
Row = tuple[float, float, float, int]  # voltage, current, time, status

_NUMBER_FORM = r"[+-]\d\.\d{6}E[+-]\d\d"
_BOTH_MEASURED = 1 << 11 | 1 << 12
_STATUS_FLAGS = {"overflow": 1 << 0, "compliance": 1 << 3 | 1 << 16, "overvoltage": 1 << 4}


def parse_rows(reply: str, count: int) -> list[Row | None]:
    """Return each reading, or None where it is damaged."""
    fields = reply.split(",")
    rows = [_parse_row(fields[at : at + ELEMENTS]) for at in range(0, len(fields), ELEMENTS)]
    if len(fields) != count * ELEMENTS and None in rows:
        # With commas lost or gained, nothing after the damage has a sure place.
        rows = rows[: rows.index(None)]
    return (rows + [None] * count)[:count]


def _parse_row(fields: Sequence[str]) -> Row | None:
    try:
        voltage, current, time, status = (parse_number(field, _NUMBER_FORM) for field in fields)
    except ValueError:
        return None
    is_status = status.is_integer() and 0 <= status < 1 << 24
    # A quantity that was not measured shows its programmed value.
    if not is_status or int(status) & _BOTH_MEASURED != _BOTH_MEASURED or not 0 <= time < 1e5:
        return None
    return voltage, current, time, int(status)


def bench_times(rows: Sequence[Row | None], start: float, end: float) -> list[float]:
    """Place the instrument's time stamps within the exchange, even if its clock runs fast."""
    stamps = list(accumulate((row[2] if row else 0.0 for row in rows), max))
    start = min(start, end)
    squeeze = (end - start) / stamps[-1] if stamps[-1] > end - start else 1.0
    return [start + squeeze * stamp for stamp in stamps]


def status_flags(status: int) -> Flags:
    return tuple(flag for flag, bits in _STATUS_FLAGS.items() if status & bits)
