"""Turn the columns of a tracking or ageing log into curves of the operating point in time."""

from dataclasses import replace
from typing import Any

import numpy as np

from ivlab.curves import ONE_SUN, Curve, FloatArray, TimeCurve
from ivlab.files.reader.curves import conditions, scales
from ivlab.files.reader.curves.currents import Size, file_area, size_of, without_copies
from ivlab.files.reader.curves.job import Job
from ivlab.files.reader.curves.traces import Trace, column_sets
from ivlab.files.reader.meaning.shape import Shape, ratio_of
from ivlab.files.reader.meaning.table_kind import logged_roles
from ivlab.files.reader.words.units import Unit
from ivlab.files.reader.words.vocabulary import fold

_WATT, _MILLIWATT_PER_CM2 = Unit("W", text="W"), Unit("W", 1e-3, True, "mW/cm²")

Readings = tuple[dict[str, Any], Size]  # the columns of a TimeCurve, and what they are of


def tracking_curves(job: Job) -> list[Curve]:
    """Return one curve for each cell that a log follows."""
    roles = job.plan.roles
    needed = (*logged_roles(roles), "time")
    areas = without_copies(job, needed[0])
    roles[needed[0]] = list(areas)
    sets = column_sets(job.plan, *needed)
    traces = [part for trace in job.cut(sets, needed, None) for part in _in_time_order(trace)]
    return [_curve(job, trace, areas.get(trace.columns[needed[0]])) for trace in traces]


def _in_time_order(trace: Trace) -> list[Trace]:
    """Sort the rows by time. A clock that starts again begins another log."""
    time = trace.raw("time")
    restarts = np.flatnonzero(np.diff(time) < -0.3 * np.ptp(time)) + 1
    parts = np.split(np.arange(len(time)), restarts)
    if min(map(len, parts)) < 5:
        parts = [np.arange(len(time))]
    return [
        replace(
            trace,
            rows=trace.rows[part[np.argsort(time[part], kind="stable")]],
            notes=trace.notes.copy(),
            label=f"{trace.label} log {number}".strip() if len(parts) > 1 else trace.label,
        )
        for number, part in enumerate(parts, 1)
    ]


def _curve(job: Job, trace: Trace, implied_area: float | None) -> TimeCurve:
    time = conditions.seconds(trace.columns["time"], trace, is_needed=True)
    assert time is not None  # rows without a time were left out
    details, area = job.details(trace, is_lit=True), file_area(job, trace, implied_area)
    unknown = np.full(len(time), np.nan)
    columns: dict[str, Any] = {"voltage": unknown, "current": unknown}
    if "current" in trace.columns:
        columns, size = _from_voltage_and_current(job, trace, area)
    elif _is_relative(trace):
        columns["power"] = scales.positive(trace, next(iter(trace.columns)))
        details["irradiance"] = None
        common = job.common(trace)
        common["header"] = {**common["header"], "Power": "relative"}
        return TimeCurve(time=time, **columns, **details, **common)
    elif "power" in trace.columns:
        columns["power"], size = _from_power(job, trace, area)
    else:
        details["irradiance"] = details["irradiance"] or ONE_SUN
        columns["power"], size = _from_efficiency(job, trace, area, details["irradiance"])
    if "efficiency" not in trace.columns:
        power = columns.get("power", columns["voltage"] * columns["current"])
        details["irradiance"] = details["irradiance"] or _implied_light(job, trace, power, size)
        columns["light"] = conditions.light_of(job, trace, details["irradiance"])
    return TimeCurve(
        time=time,
        area_cm2=size.area_cm2,
        per_area=size.per_area,
        **columns,
        **details,
        **job.common(trace),
    )


def _typical(values: FloatArray) -> float:
    """Return the level of the readings by day."""
    known = values[np.isfinite(values)]
    return float(np.percentile(known, 80)) if len(known) else 0.0


def _from_voltage_and_current(job: Job, trace: Trace, area: float | None) -> Readings:
    unit = scales.voltage_unit(trace.columns["voltage"], (), job.facts, trace.notes)
    voltage, current = (
        scales.positive(trace, "voltage") * unit.scale,
        scales.positive(trace, "current"),
    )
    v, i = _typical(voltage), _typical(current)
    shape = Shape(at_zero=i, crossing=v / 0.82, power=v * i, at_peak=i)  # Vmp is near 0.82 Voc
    unit = (
        trace.columns["current"].meaning.unit
        or scales.unit_from_other_columns(job.plan.table, trace, voltage, trace.notes)
        or scales.current_unit(
            [trace.columns["current"]],
            [shape],
            area or job.request.sample.area_cm2,
            job.facts,
            trace.notes,
        )
    )
    size = size_of(job, trace, unit.per_area, area)
    return {"voltage": voltage, "current": current * unit.scale * size.factor}, size


def _is_relative(trace: Trace) -> bool:
    """Tell a power that is divided by its first or its largest value, and warn of it."""
    role, column = next(iter(trace.columns.items()))
    values = np.abs(trace.raw(role))
    unit = column.meaning.unit
    is_scaled = (not unit or unit.base == "%") and bool({values[0], values.max()} & {1.0, 100.0})
    if not (is_scaled or "norm" in fold(column.title)):
        return False
    trace.notes.guess(
        "relative-power",
        f"The {role} in {column.name} is normalised. Times such as T80 hold, but the log gives "
        "no power and no efficiency.",
    )
    return True


def _from_power(job: Job, trace: Trace, area: float | None) -> tuple[FloatArray, Size]:
    column, power = trace.columns["power"], scales.positive(trace, "power")
    if not (unit := column.meaning.unit):
        unit = _MILLIWATT_PER_CM2 if 1 < _typical(power) < 40 else _WATT
        trace.notes.guess(
            "unit-guessed",
            f"The power in {column.name} has no unit and is read as {unit.text} because of its "
            "size. If that is wrong, set the units option, as in power=mW.",
        )
    size = size_of(job, trace, unit.per_area, area)
    return power * unit.scale * size.factor, size


def _from_efficiency(
    job: Job, trace: Trace, area: float | None, irradiance: float
) -> tuple[FloatArray, Size]:
    column, efficiency = trace.columns["efficiency"], scales.positive(trace, "efficiency")
    percent = column.scale
    if not column.meaning.unit and _typical(efficiency) < 0.5:
        percent = 100.0
        message = (
            f"The efficiency in {column.name} is read as a fraction. The units option sets it."
        )
        trace.notes.guess("unit-guessed", message)
    trace.notes.assume(f"The power is the efficiency in {column.name} at {irradiance:g} W/m².")
    size = size_of(job, trace, True, area)
    return efficiency * percent / 100 * irradiance * 1e-4 * size.factor, size


def _implied_light(job: Job, trace: Trace, power: FloatArray, size: Size) -> float | None:
    """Return the irradiance at which the power gives the log's own column of efficiency."""
    area = 1.0 if size.per_area else size.area_cm2
    is_guessed = any(
        "current" in w.message for w in trace.notes.warnings if w.code == "unit-guessed"
    )
    columns = job.plan.roles.get("efficiency", [])
    if not area or is_guessed or len(columns) != 1 or not columns[0].meaning.unit:
        return None
    percent = np.abs(columns[0].values[trace.rows]) * columns[0].scale
    irradiance, misfit = ratio_of(np.abs(power) / (area * 1e-4), percent / 100)
    if misfit > 0.01:
        return None
    trace.notes.assume(f"The irradiance, {irradiance:.4g} W/m², gives the log's own efficiency.")
    return float(f"{irradiance:.4g}")
