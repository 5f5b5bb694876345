"""Turn open-circuit voltages at many intensities into a Suns-Voc or Isc-Voc curve."""

import re
from dataclasses import replace

import numpy as np

from ivlab.curves import ONE_SUN, Curve, FloatArray, SunsVocCurve
from ivlab.files.reader.curves import conditions, scales
from ivlab.files.reader.curves.currents import Size, file_area, size_of, without_copies
from ivlab.files.reader.curves.job import Job
from ivlab.files.reader.curves.traces import Trace, column_sets
from ivlab.files.reader.meaning.facts import Facts
from ivlab.files.reader.meaning.shape import ratio_of, shape_of
from ivlab.files.reader.meaning.table_kind import temperature_steps
from ivlab.files.reader.tables.columns import Column
from ivlab.files.reader.words.vocabulary import fold

_NAME = re.compile(r"(?:suns?|[ij] ?sc)[ -]?v ?oc|v ?oc[ -]?(?:suns?|[ij] ?sc)")


def is_announced(job: Job) -> bool:
    """Tell whether the header calls a table of voltage and current an Isc-Voc series."""
    if job.request.kind or not _says_so(job.facts, job.plan.table.titles.heading):
        return False
    voltage, current = (job.plan.roles[role][0].values for role in ("voltage", "current"))
    return not shape_of(voltage, current).looks_lit


def _says_so(facts: Facts, heading: str) -> bool:
    texts = (fold(text) for text in (heading, *facts.text.values()))
    return any(_NAME.search(text) and len(text) < 40 and "ff" not in text.split() for text in texts)


def suns_voc_curves(job: Job) -> list[Curve]:
    """Return the curves of a table of open-circuit voltages."""
    roles = job.plan.roles
    areas = without_copies(job) if "current" in roles else {}
    if "suns" in roles:  # a current that does not follow the light is a pseudo I-V curve's
        light = roles["suns"][0].values
        areas = {c: area for c, area in areas.items() if ratio_of(c.values, light)[1] < 0.3}
    roles["current"] = list(areas)
    if not areas:
        del roles["current"]
    sets = column_sets(job.plan, "voltage", "suns", "current")
    needed = tuple(sets[0])
    for columns in sets if "temperature" in roles else ():
        columns["group"] = _in_steps(roles["temperature"][0])
    traces = job.cut(sets, needed, None)
    return [_curve(job, trace, next(iter(areas.values()), None)) for trace in traces]


def _in_steps(temperature: Column) -> Column:
    """Return a column that gives all rows at one temperature the same name."""
    steps = temperature_steps(temperature.values)
    first: dict[float, str] = {}
    names = [first.setdefault(*pair) for pair in zip(steps, temperature.cells, strict=True)]
    return replace(temperature, cells=names)


def _curve(job: Job, trace: Trace, implied_area: float | None) -> SunsVocCurve:
    notes = trace.notes
    unit = scales.voltage_unit(trace.columns["voltage"], (), job.facts, notes)
    voltage = scales.positive(trace, "voltage") * unit.scale
    area = file_area(job, trace, implied_area)
    current, size, one_sun = None, size_of(job, trace, False, area), None
    if column := trace.columns.get("current"):
        unit = column.meaning.unit or scales.current_unit([column], (), area, job.facts, notes)
        size = size_of(job, trace, unit.per_area, area)
        current = scales.positive(trace, "current") * unit.scale * size.factor
        one_sun = _shift(job, trace)
        one_sun = one_sun and one_sun * unit.scale * size.factor
    if not one_sun:
        one_sun, size = _stated_one_sun_current(job, trace, size, area)
    return SunsVocCurve(
        voltage=voltage,
        current=current,
        suns=_suns(trace) if "suns" in trace.columns else None,
        one_sun_current=one_sun,
        time=conditions.time_of(job, trace),
        area_cm2=size.area_cm2,
        per_area=size.per_area,
        **job.details(trace, is_lit=False),
        **job.common(trace),
    )


def _suns(trace: Trace) -> FloatArray:
    column, values = trace.columns["suns"], scales.positive(trace, "suns")
    unit = column.meaning.unit
    if unit and unit.base == "%":
        message = (
            f"The light in {column.name} is read as percent of one sun. The units option sets it."
        )
        trace.notes.guess("unit-guessed", message)
        return values / 100
    if unit:
        return values * unit.scale * (1.0 if unit.base == "sun" else 1e4 / ONE_SUN)
    if "sun" in fold(column.title):
        return values
    top = np.nanmax(values, initial=0.0)
    name, factor = ("suns", 1.0) if top < 30 else ("mW/cm²", 1e-2) if top < 300 else ("W/m²", 1e-3)
    trace.notes.guess(
        "unit-guessed",
        f"The light in {column.name} has no unit and is read as {name} because of its size. "
        "The units option sets it.",
    )
    return values * factor


def _shift(job: Job, trace: Trace) -> float | None:
    """Return the one-sun current by which another column is shifted into a pseudo I-V curve."""
    current = trace.columns["current"]
    for column in job.plan.table.columns:
        if column.meaning.quantity == "current" and column.meaning.unit == current.meaning.unit:
            for sign in (1, -1):
                shift = trace.raw("current") - sign * column.values[trace.rows]
                if np.isfinite(shift).all() and np.ptp(shift) < 1e-3 * abs(shift.mean()):
                    trace.notes.assume(f"The current at one sun is the shift of {column.name}.")
                    return abs(float(shift.mean()))
    return None


def _stated_one_sun_current(
    job: Job, trace: Trace, size: Size, area: float | None
) -> tuple[float | None, Size]:
    for entry in (*job.facts.at("isc", trace.place), *job.facts.at("jsc", trace.place)):
        if amperes := scales.stated_amperes(entry, size.per_area, area or size.area_cm2):
            return amperes, size
        if "current" not in trace.columns and (density := scales.stated_amperes(entry, True, None)):
            return density, size_of(job, trace, True, None)
    return None, size
