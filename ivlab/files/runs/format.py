"""The format of run files: their points, columns and header text."""

import math
import re
from collections.abc import Iterable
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
    "group": "Group",
    "notes": "Notes",
    "area_cm2": "Area (cm2)",
    "cells_in_series": "Cells in series",
    "temperature_c": "Temperature (degC)",
    "irradiance": "Irradiance (W/m2)",
    "min_voltage": "Lowest voltage (V)",
    "max_voltage": "Highest voltage (V)",
    "max_current": "Largest current (A)",
    "min_temperature_c": "Lowest temperature (degC)",
    "max_temperature_c": "Highest temperature (degC)",
}
CONTACT_FAULT = "Contact fault"  # the header's key for what the contact check found
BAD_PIXEL_CODES = ("pixel-dead", "pixel-shorted")
# In a run of several pixels, a curve's label begins with its pixel, as in "[b] reverse".
PIXEL_IN_LABEL = re.compile(r"\[(.+)\] ?(.*)")
# A header entry whose key begins so, as in "Curve 3 Warning", is about that curve alone.
OF_ONE_CURVE = re.compile(r"Curve (\d{1,9}) (.+)")


@dataclass(frozen=True, kw_only=True, slots=True)
class Point:
    """One row of a run file. NaN marks what was not measured; signs are those of its curve.

    Attributes
    ----------
    curve
        The number of its curve, counted from 1 within the run.
    kind, label
        The kind of that curve, such as "light-iv", and its label, such as "reverse".
    time
        Time since the run began. [s]
    voltage, current
        As measured. [V, A]
    frequency, resistance, reactance
        The test frequency, and the real and imaginary part of the impedance. [Hz, Ω, Ω]
    setpoint
        The voltage that the source was told to give. [V]
    irradiance, temperature_c
        The conditions. [W/m², °C]
    flags
        Empty for a good reading; otherwise words such as "compliance".

    Examples
    --------
    >>> ivlab.Point(curve=1, kind="light-iv", voltage=0.5, current=0.03).flags
    ()
    """

    curve: int
    kind: str
    label: str = ""
    time: float = math.nan
    voltage: float = math.nan
    current: float = math.nan
    frequency: float = math.nan
    resistance: float = math.nan
    reactance: float = math.nan
    setpoint: float = math.nan
    irradiance: float = math.nan
    temperature_c: float = math.nan
    flags: tuple[str, ...] = ()


def column_titles(numbers: Iterable[str]) -> list[str]:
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
