"""Decide whether temperatures that state no unit are in kelvin or in °C."""

import re
from collections.abc import Sequence
from dataclasses import replace

from ivlab.curves import Curve
from ivlab.files.reader.notes import Notes
from ivlab.files.reader.words.units import Unit
from ivlab.notices import Notice

ZERO_CELSIUS = 273.15
_UNITS = {"kelvin": Unit("K", text="kelvin"), "°C": Unit("C", text="°C")}
_READ_AS = re.compile(r"(?<=has no unit and is read as )(?:kelvin|°C)")


def bare_unit(values: Sequence[float], name: str, notes: Notes) -> Unit:
    """Return the one unit of these temperatures, and note it. ``name`` says where they stand."""
    unit, is_sure = _unit_of(values)
    message = f"{name} has no unit and is read as {unit.text}. The temperature option sets it."
    notes.assume(message)
    if not is_sure:
        notes.warn("unit-guessed", message)
    return unit


def with_one_unit(curves: list[Curve]) -> list[Curve]:
    """Return the curves of a series, with each doubtful unit of temperature decided by them all.

    90 is in kelvin beside 150 and 300, and 105 is in °C beside 25 and 65.
    """
    written = {}
    for index, curve in enumerate(curves):
        if curve.temperature_c is not None and (
            read := _READ_AS.search("".join(curve.assumptions))
        ):
            written[index] = curve.temperature_c + ZERO_CELSIUS * (read[0] == "kelvin")
    values = list(written.values())
    if len(values) < 2 or (min(values) < 70 and max(values) > 200):  # then both units are in use
        return curves
    unit, is_sure = _unit_of(values)
    return [
        _in_unit(curve, written[index], unit, is_sure) if index in written else curve
        for index, curve in enumerate(curves)
    ]


def _unit_of(values: Sequence[float]) -> tuple[Unit, bool]:
    """Cells are seldom measured above 100 °C, or below the 77 K of liquid nitrogen."""
    low, high = min(values), max(values)
    is_kelvin = high > 200 or (high > 100 and low >= 70)
    return _UNITS["kelvin" if is_kelvin else "°C"], high > 200 or low < 70


def _in_unit(curve: Curve, value: float, unit: Unit, is_sure: bool) -> Curve:
    return replace(
        curve,
        temperature_c=round(value - ZERO_CELSIUS * (unit.base == "K"), 9),
        assumptions=tuple(_READ_AS.sub(unit.text, text) for text in curve.assumptions),
        warnings=tuple(
            Notice(each.code, _READ_AS.sub(unit.text, each.message))
            for each in curve.warnings
            if not (is_sure and _READ_AS.search(each.message))
        ),
    )
