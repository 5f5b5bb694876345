"""The vocabulary of run files: their points, columns and header text."""

import math
import re
from dataclasses import dataclass

FORMAT = 1
SIGNATURE = "#Procedure: <ivlab."
GOOD = "ok"

INCOMPLETE, FINISHED, ABORTED, FAILED = "incomplete", "finished", "aborted", "failed"

NUMBER_TITLES = {
    "voltage": "Voltage (V)",
    "current": "Current (A)",
    "frequency": "Frequency (Hz)",
    "resistance": "Re Z (ohm)",
    "reactance": "Im Z (ohm)",
    "time": "Time (s)",
    "setpoint": "Setpoint (V)",
    "irradiance": "Irradiance (W/m**2)",
    "temperature_c": "Temperature (degC)",
}
TEXT_TITLES = ("Curve", "Kind", "Label", "Flag")

SAMPLE_KEYS = {
    "name": "Sample",
    "notes": "Notes",
    "area_cm2": "Area (cm2)",
    "cells_in_series": "Cells in series",
    "temperature_c": "Temperature (degC)",
    "irradiance": "Irradiance (W/m2)",
    "min_voltage": "Lowest voltage (V)",
    "max_voltage": "Highest voltage (V)",
    "max_current": "Largest current (A)",
}


@dataclass(frozen=True, kw_only=True, slots=True)
class Point:
    """One row of a run file. NaN marks what was not measured; signs are those of its curve."""

    curve: int  # counts from 1 within the run
    kind: str
    label: str = ""
    time: float = math.nan  # since the run began
    voltage: float = math.nan
    current: float = math.nan
    frequency: float = math.nan
    resistance: float = math.nan  # real part of the impedance
    reactance: float = math.nan
    setpoint: float = math.nan
    irradiance: float = math.nan
    temperature_c: float = math.nan
    flags: tuple[str, ...] = ()


def column_titles(numbers: tuple[str, ...]) -> list[str]:
    """Return the title row of a run that records these fields of its points."""
    return [*(NUMBER_TITLES[name] for name in numbers), *TEXT_TITLES]


# Whatever would end the line, open a CSV quote, start a spreadsheet formula or be trimmed away.
_UNSAFE = re.compile(
    r'[\\"\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufeff]|[,;](?=\s*[=+@-])|^\s|[\s,;]\Z'
)
_ESCAPE = re.compile(r"\\(u[0-9a-f]{4}|[n\\])")
_SHORT = {"\n": "n", "\\": "\\"}


def escape(text: str) -> str:
    """Return text that stays on one header line and stays text in a spreadsheet."""
    return _UNSAFE.sub(lambda hit: "\\" + _SHORT.get(hit[0], f"u{ord(hit[0]):04x}"), text)


def unescape(text: str) -> str:
    plain = {code: character for character, code in _SHORT.items()}
    return _ESCAPE.sub(lambda hit: plain.get(hit[1]) or chr(int(hit[1][1:], 16)), text)
