"""Cut columns into traces: the rows of one curve each."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from ivlab.curves import FloatArray, IVCurve
from ivlab.files.reader import limits
from ivlab.files.reader.meaning.facts import Facts, Place
from ivlab.files.reader.meaning.plan import FEW_ROWS, Plan
from ivlab.files.reader.meaning.roles import partners
from ivlab.files.reader.meaning.sweeps import (
    Direction,
    Rows,
    direction_of,
    split_sweeps,
    strict_direction,
)
from ivlab.files.reader.notes import Notes
from ivlab.files.reader.tables.columns import MIN_ROWS, Column
from ivlab.files.reader.words.vocabulary import fold, words

_FORWARD = words(r"for(?:ward)?|fwd?|fs|up|vorwarts|hin")
_REVERSE = words(r"rev(?:erse)?|rv|rs|back(?:ward)?|bwd?|down|ruckwarts|ruck")
DARK = words(r"dark|drk|dunkel\w*|obscurite|oscur[oa]|oscuridad|buio")
LIGHT = words(r"light|lgt|illum\w*|hell\w*|lit|am ?1[.,]?5g?|eclaire\w*")


@dataclass(eq=False)
class Trace:
    """The rows of one curve, in the columns that make it up."""

    columns: dict[str, Column]
    rows: Rows
    notes: Notes
    label: str = ""
    sweep: Direction | None = None  # set where one column holds several sweeps
    place: Place = field(default_factory=Place)

    def raw(self, role: str) -> FloatArray:
        """Return the values of a column as written."""
        return self.columns[role].values[self.rows]

    def readings(self, role: str) -> FloatArray:
        """Return the same values with NaN for an overflow."""
        values = self.raw(role)
        return np.where(np.isinf(values), np.nan, values)


def column_sets(plan: Plan, lead: str, *others: str) -> list[dict[str, Column]]:
    """Return each column of the ``lead`` role with its partners, but no channel of zeros."""
    leads = plan.roles[lead]
    found = {role: partners(leads, plan.roles[role]) for role in others if role in plan.roles}
    for role, chosen in found.items():
        if len(leads) == 1 < len(plan.roles[role]):
            plan.notes.assume(
                f"Of several, {chosen[0].name} is the {role}. The columns option sets it."
            )
    is_any_used = any(column.finite.any() for column in leads)
    return [
        {lead: column, **{role: chosen[index] for role, chosen in found.items()}}
        for index, column in enumerate(leads)
        if column.finite.any() or not is_any_used
    ]


def cut(
    plan: Plan,
    facts: Facts,
    sets: list[dict[str, Column]],
    needed: tuple[str, ...],
    axis: str | None,
) -> list[Trace]:
    """Return the traces in the column sets, split wherever the ``axis`` column turns round."""
    traces: list[Trace] = []
    for columns in sets:
        notes = plan.notes.copy()
        rows = _filled_rows(plan, [columns[role] for role in needed], notes)
        own_label = next(iter(columns.values())).meaning.label if len(sets) > 1 else ""
        for group, part in _groups(plan, rows, columns.get("group"), notes):
            label = " ".join(filter(None, (own_label, group)))
            traces += _sweeps(Trace(columns, part, notes.copy(), label), axis)
            limits.check_limit(len(traces), limits.MAX_CURVES, "curves")
    _make_labels_distinct(traces, facts)
    spans = [sorted(columns[role].number for role in needed) for columns in sets]
    starts = [*sorted({span[0] for span in spans}), limits.MAX_COLUMNS + 1]
    for index, trace in enumerate(traces):
        numbers = [trace.columns[role].number for role in needed]
        block = range(min(numbers), starts[starts.index(min(numbers)) + 1])
        trace.place = Place(trace.label, index, len(traces), column=numbers[0], block=block)
    return traces


def direction_named(label: str) -> Direction | None:
    """Return the sweep direction that a label names."""
    forward, reverse = (bool(pattern.search(fold(label))) for pattern in (_FORWARD, _REVERSE))
    return None if forward == reverse else "forward" if forward else "reverse"


def _filled_rows(plan: Plan, columns: list[Column], notes: Notes) -> Rows:
    table = plan.table
    values = np.array([column.values for column in columns])
    if not (table.skipped or math.isnan(values.sum())) and values[:, -1].any():
        return np.arange(len(table.rows))
    filled = ~np.isnan(values).any(axis=0)
    rows = np.flatnonzero(filled)
    # Programs pad the shorter of two curves with zeros.
    real = np.flatnonzero(filled & (values != 0).any(axis=0))
    if len(real) and rows[-1] - real[-1] > 1:
        notes.assume(f"The {rows[-1] - real[-1]} rows of zeros at the end are padding.")
        rows = rows[rows <= real[-1]]
    lines = list(table.skipped)
    partial = np.flatnonzero(~filled & ~np.isnan(values).all(axis=0))
    for row in partial:
        # Blanks before or after the readings only mean that another curve is longer.
        is_inside = len(rows) and rows[0] < row < rows[-1]
        is_spoilt = all(column.cells[row] for column in columns) and len(partial) < len(rows)
        # A lone number after the readings may also head the next table.
        is_last = len(partial) == 1 and len(rows) and row > rows[-1]
        is_heading = is_last and any(table.sheet.kinds[table.rows[row] + 1 :])
        if is_inside or is_spoilt or (len(partial) == 1 and not is_heading):
            lines.append(table.rows[row])
    if lines:
        _warn_of_rows(plan, lines, "lack a readable value", notes)
    return rows


def _warn_of_rows(plan: Plan, lines: list[int], fault: str, notes: Notes) -> None:
    first = min(lines)
    notes.warn(
        "rows-left-out",
        f"{len(lines)} row(s) {fault} and are left out; the first is line {first + 1}: "
        f"'{' '.join(plan.table.sheet.lines[first].split())[:60]}'.",
    )


def _groups(
    plan: Plan, rows: Rows, stepped: Column | None, notes: Notes
) -> Iterator[tuple[str, Rows]]:
    """Yield the rows of each curve that columns such as "pixel" or "direction" name."""
    naming = [*plan.roles.get("curve", ()), *_word_columns(plan), *filter(None, [stepped])]
    naming += [clock for clock in plan.roles.get("time", ()) if _stamps_each_sweep(plan, clock)]
    naming = [c for c in naming if 1 < len({c.cells[row] for row in rows}) <= len(rows) / MIN_ROWS]
    if not naming:
        yield from [("", rows)] * (len(rows) >= MIN_ROWS)
        return
    groups: dict[tuple[str, ...], list[int]] = {}
    key = ("",) * len(naming)
    for row in rows:
        # A hand-made sheet names a curve only in its first row.
        key = tuple(column.cells[row] or last for column, last in zip(naming, key, strict=True))
        groups.setdefault(key, []).append(row)
    if strays := [row for members in groups.values() if len(members) < MIN_ROWS for row in members]:
        lines = [plan.table.rows[row] for row in strays]
        _warn_of_rows(plan, lines, "name a curve that has too few points", notes)
    for key, members in groups.items():
        if len(members) >= MIN_ROWS:
            yield " ".join(map(_group_name, naming, key)), np.array(members)


def _stamps_each_sweep(plan: Plan, clock: Column) -> bool:
    """Tell one time for each sweep, as a tracer logs it, from a coarse clock within a sweep."""
    starts = np.flatnonzero(np.diff(clock.values)) + 1
    if plan.family is not IVCurve or not 0 < len(starts) < len(clock.values) / FEW_ROWS:
        return False
    sweeps = np.split(plan.roles["voltage"][0].values, starts)
    jumps_back = [abs(two[0] - one[-1]) > 0.5 * np.ptp(one) > 0 for one, two in pairwise(sweeps)]
    return bool(np.mean(jumps_back) > 0.7)


def _word_columns(plan: Plan) -> Iterator[Column]:
    for column in plan.table.columns:
        if not column.meaning.quantity and not column.is_numeric:
            names = set(column.cells) - {""}
            if len(names) < 5 and all(
                direction_named(name) or DARK.search(fold(name)) or LIGHT.search(fold(name))
                for name in names
            ):
                yield column


def _group_name(column: Column, cell: str) -> str:
    if not column.is_numeric:
        return cell
    if re.fullmatch(r"\d+[.,]0*(?:[eE]\+?0+)?", cell):
        cell = re.split("[.,]", cell)[0]
    return f"{column.title or 'curve'} {cell}"


def _sweeps(trace: Trace, axis: str | None) -> list[Trace]:
    if axis is None or strict_direction(values := trace.raw(axis)):
        return [trace]
    good = np.flatnonzero(np.isfinite(values))
    if len(good) < MIN_ROWS:
        return [trace]
    values = np.interp(np.arange(len(values)), good, values[good])  # across overflows
    if axis == "frequency":
        values = np.log(np.maximum(values, 1e-12))
    parts = split_sweeps(values)
    lengths = [len(part) for part in parts]
    # Short sweeps of unlike lengths are a voltage that only wanders, as a tracer's does at night.
    if len(parts) == 1 or (len(set(lengths)) > 2 and max(lengths) < FEW_ROWS and axis == "voltage"):
        return [trace]
    trace.notes.assume(f"The {axis} turns round, so the rows are read as {len(parts)} sweeps.")
    return [
        Trace(trace.columns, trace.rows[part], trace.notes.copy(), trace.label, way)
        for part in parts
        for way in [direction_of(values[part]) if axis == "voltage" else None]
    ]


def _make_labels_distinct(traces: list[Trace], facts: Facts) -> None:
    if len({trace.label for trace in traces}) == len(traces):
        return
    if names := facts.labels(len(traces)):
        for trace, name in zip(traces, names, strict=True):
            trace.label = name
        return
    keys = [(trace.label, trace.sweep) for trace in traces]
    total, seen = Counter(keys), Counter[tuple[str, Direction | None]]()
    for trace, key in zip(traces, keys, strict=True):
        seen[key] += 1
        if total[key] > 1:
            trace.label = f"{trace.label} {'sweep' if trace.sweep else 'curve'} {seen[key]}".strip()
