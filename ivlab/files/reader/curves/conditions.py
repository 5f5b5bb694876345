"""The time and the light at each point of a curve, where the table records them."""

import numpy as np

from ivlab.curves import ONE_SUN, FloatArray
from ivlab.files.reader.curves.job import Job
from ivlab.files.reader.curves.traces import Trace
from ivlab.files.reader.meaning.facts import plausible_value
from ivlab.files.reader.notes import Notes
from ivlab.files.reader.tables.columns import Column
from ivlab.files.reader.tables.header import Entry
from ivlab.files.reader.text import clock
from ivlab.files.reader.words.vocabulary import DERIVED, fold, words

_MONITOR = words(r"ref(?:erence)?|mon(?:itor)?|photodiode")
_DATE = words(r"date(?:time)?|datum")
_SINCE_1970 = (("milliseconds", 1e-3), ("microseconds", 1e-6), ("nanoseconds", 1e-9))


def seconds(column: Column, trace: Trace, *, is_needed: bool) -> FloatArray | None:
    """Return the time since the first point. A bare column is used only where it is needed."""
    values = column.values[trace.rows]
    known = values[np.isfinite(values)]
    if not len(known) or not (is_needed or (column.meaning.unit and np.ptp(known))):
        return None
    if column.meaning.unit:
        return (values - known.min()) * column.scale
    name, scale = next(
        ((name, scale) for name, scale in _SINCE_1970 if 1e9 < known.min() * scale < 4e9),
        ("seconds", 1.0),
    )
    could_be_days = _DATE.search(fold(column.title)) or np.median(np.abs(np.diff(known))) < 0.09
    if 3e4 < known.min() < 7e4 and could_be_days:  # 1982 to 2091
        name, scale = "a spreadsheet's days", 86400.0
    elif 1.9e13 < known.min() < 2.1e13:
        name, values = "dates such as 20240501103000", clock.seconds(column.cells)[trace.rows]
        known = values[np.isfinite(values)] if np.isfinite(values).any() else known
    trace.notes.guess(
        "unit-guessed",
        f"The time in {column.name} has no unit and is read as {name}. If that is wrong, set "
        "the units option, as in time=h.",
    )
    return (values - known.min()) * scale


def time_of(job: Job, trace: Trace) -> FloatArray | None:
    """Return the time of each point of a sweep or a flash, in s."""
    clocks = job.plan.roles.get("time", [])
    # One column of time cannot describe sweeps that stand side by side with their own voltages.
    is_own = clocks and len(job.plan.roles["voltage"]) == 1
    return seconds(clocks[0], trace, is_needed=False) if is_own else None


def light_of(job: Job, trace: Trace, irradiance: float | None) -> FloatArray | None:
    """Return the light at each point in W/m², from a column of irradiance or from a monitor."""
    found = job.plan.roles.get("suns") or [c for c in job.plan.table.columns if _is_monitor(job, c)]
    if len(found) != 1:
        return None
    column, values = found[0], np.abs(found[0].values[trace.rows])
    known = values[np.isfinite(values)]
    if len(known) < 3 or not np.ptp(known):
        return None
    typical = float(np.median(known[known >= 0.1 * known.max()]))
    level = irradiance or ONE_SUN
    if (
        column.meaning.quantity == "suns"
        and column.meaning.unit
        and column.meaning.unit.base != "%"
    ):
        level = (
            plausible_value(Entry("irradiance", "", (typical,), column.meaning.unit, 0), Notes())
            or level
        )
    trace.notes.evidence.append(
        f"The light at each point follows {column.name}, and is typically {level:.4g} W/m²."
    )
    return np.where(np.isfinite(values), values * level / typical, np.nan)


def _is_monitor(job: Job, column: Column) -> bool:
    """Tell the signal of a reference cell, which keeps its sign and size, from another curve."""
    meaning = column.meaning
    if (
        meaning.rank != DERIVED
        or meaning.quantity not in ("current", "voltage")
        or not column.varies
    ):
        return False
    is_used = any(column.number == used.number for used in job.plan.roles.get(meaning.quantity, ()))
    is_steady = np.ptp(column.finite) < 0.5 * np.abs(column.finite).max()
    return bool(_MONITOR.search(fold(meaning.label)) and is_steady and not is_used)
