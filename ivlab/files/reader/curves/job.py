"""The job of reading one table, and the fields that it gives to every kind of curve."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from ivlab.curves import FloatArray
from ivlab.files.reader.curves.traces import Trace, cut
from ivlab.files.reader.meaning.facts import Facts, plausible_value
from ivlab.files.reader.meaning.plan import Plan
from ivlab.files.reader.notes import Notes
from ivlab.files.reader.request import Request
from ivlab.files.reader.tables.columns import Column
from ivlab.files.reader.tables.header import Entry
from ivlab.files.reader.temperatures import bare_unit
from ivlab.files.reader.words.units import parse_unit
from ivlab.files.reader.words.vocabulary import fold

_NOT_RAISED = {"", "0", "0.0", "f", "false", "falsch", "n", "no", "ok", "good", "off", "none", "-"}
_CONDITION = re.compile(
    r"(?<![^\s_=(@])(\d+(?:[.,]\d+)?) ?"
    r"(%? ?[Ss]uns?|m?W/c?m\^?2|°C|(?<=\d{3})K|(?<= )K)(?![^\s_,)])"
)


@dataclass(frozen=True)
class Job:
    """The plan for one table, the facts of its header, and the caller's options."""

    plan: Plan
    facts: Facts
    request: Request
    is_alone: bool = True  # the file has no other table of curves

    def cut(
        self, sets: list[dict[str, Column]], needed: tuple[str, ...], axis: str | None
    ) -> list[Trace]:
        """Return the traces in these sets of columns."""
        return cut(self.plan, self.facts, sets, needed, axis)

    def details(self, trace: Trace, *, is_lit: bool) -> dict[str, Any]:
        """Return the sample's details: the caller's, else the table's, else the header's."""
        given = self.request.sample
        cells = given.cells_in_series or self.stated("cells", trace)
        temperature, irradiance = given.temperature_c, given.irradiance
        return {
            "temperature_c": self.stated("temperature", trace)
            if temperature is None
            else temperature,
            "cells_in_series": int(cells) if cells else None,
            "irradiance": irradiance or (self.stated("irradiance", trace) if is_lit else None),
        }

    def stated(self, name: str, trace: Trace, notes: Notes | None = None) -> float | None:
        """Return a detail from a column that records it or, failing that, from the header."""
        notes = notes or trace.notes
        if (labelled := _in_label(name, trace)) and (value := plausible_value(labelled, Notes())):
            notes.assume(f"The {name} is that of the label '{labelled.key}'.")
            return value
        in_header = Notes()
        value = self.facts.first_plausible(name, trace.place, in_header)
        for column in self.plan.roles.get("suns" if name == "irradiance" else name, ())[:1]:
            if value and (trace.place.count == 1 or _is_steady(column)):
                continue
            entry = _in_column(name, column, column.values[trace.rows], notes)
            if (
                entry
                and (measured := plausible_value(entry, in_header if value else notes)) is not None
            ):
                return measured
        notes.extend(in_header)
        return value

    def common(self, trace: Trace, extra_flags: dict[str, Any] | None = None) -> dict[str, Any]:
        """Return the fields that all curves have. Call it last, as it freezes the notes."""
        notes = trace.notes
        return {
            "label": trace.label,
            "sample": self.facts.sample,
            # ivlab's own exports of curves say so above each column.
            "simulated": any("SIMULATED" in each.meaning.label for each in trace.columns.values()),
            "header": dict(self.facts.text),
            "file": self.request.file,
            "flags": _flags(self.plan, trace, extra_flags or {}),
            "assumptions": tuple(dict.fromkeys(notes.assumptions)),
            "warnings": tuple(dict.fromkeys(notes.warnings)),
            "evidence": tuple(
                dict.fromkeys((*notes.evidence[:2], *_roles(trace), *notes.evidence))
            ),
        }


def _roles(trace: Trace) -> list[str]:
    return [
        f"The {role.replace('_', ' ').replace('eqe', 'EQE')} is in {column.name}"
        + (f", in {column.meaning.unit.text}." if column.meaning.unit else ", which has no unit.")
        for role, column in trace.columns.items()
        if role != "group"
    ]


def _in_label(name: str, trace: Trace) -> Entry | None:
    """Return the light or temperature by which a curve is called, as in "0.5 sun" or "310 K"."""
    for match in _CONDITION.finditer(trace.label):
        unit, value = parse_unit(match[2]), float(match[1].replace(",", "."))
        if unit and name == ("temperature" if unit.base in ("C", "K") else "irradiance"):
            return Entry(name, trace.label, (value,), unit, 0)
    return None


def _in_column(name: str, column: Column, values: FloatArray, notes: Notes) -> Entry | None:
    """Return the typical value in a column of conditions, as if a header stated it."""
    values, unit = values[np.isfinite(values)], column.meaning.unit
    if name == "irradiance" and len(values):
        values = values[values >= min(0.1 * values.max(), values.max())]  # without the nights
    if not len(values) or (unit and unit.base == "%"):
        return None
    typical = float(np.median(values))
    if name == "irradiance" and not unit and 3 < typical < 20 and "sun" not in fold(column.title):
        return None  # more likely the signal of a sensor than any irradiance
    if name == "temperature" and not unit:  # one unit serves the whole column
        unit = bare_unit(column.finite.tolist(), f"The temperature in {column.name}", notes)
    return Entry(name, column.title, (typical,), unit, 0)


def _is_steady(column: Column) -> bool:
    return bool(np.ptp(column.finite) <= 0.02 * np.abs(column.finite).max())


def _flags(plan: Plan, trace: Trace, raised: dict[str, Any]) -> tuple[str, ...]:
    masks = dict(raised)
    if any(len(column.finite) < len(column.values) for column in trace.columns.values()):
        masks["overflow"] = np.any([np.isinf(trace.raw(role)) for role in trace.columns], axis=0)
    for column in plan.roles.get("flag", ()):
        title = fold(column.title)
        is_limit = "limit" in title or "compliance" in title
        cells = [column.cells[row].lower() for row in trace.rows]
        mask = np.array([cell not in _NOT_RAISED for cell in cells])
        # A column that is never clear holds a setting, such as the value of the limit.
        if not mask.all() and (not column.is_numeric or set(cells) <= {"0", "1", "0.0", "1.0"}):
            name = "compliance" if is_limit else re.sub(r"\W+", "-", title).strip("-")
            masks[name] = masks.get(name, False) | mask
    masks = {name: mask for name, mask in masks.items() if mask.any()}
    if not masks:
        return ()
    points = range(len(trace.rows))
    return tuple("|".join(name for name, mask in masks.items() if mask[i]) for i in points)
