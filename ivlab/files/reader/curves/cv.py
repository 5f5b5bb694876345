"""Turn the readings of an LCR meter against bias into C-V curves."""

import re

import numpy as np

from ivlab.curves import Curve, CVCurve, FloatArray
from ivlab.files.reader.curves import scales
from ivlab.files.reader.curves.job import Job
from ivlab.files.reader.curves.small_signal import device_size, impedance_of, in_si
from ivlab.files.reader.curves.traces import Trace, column_sets
from ivlab.files.reader.meaning.refusals import ambiguous
from ivlab.files.reader.meaning.roles import IMPEDANCE_FORMS, impedance_form
from ivlab.files.reader.meaning.shape import averaged, coarsened
from ivlab.files.reader.tables.columns import Column

_FREQUENCY_IN_TEXT = re.compile(r"\d[\d.,]*(?:e[-+]?\d+)?\s*[kM]?Hz", re.IGNORECASE)


def cv_curves(job: Job) -> list[Curve]:
    """Return the capacitance-voltage curves of a table."""
    # A capacitance that the meter gave needs no frequency, so it comes first.
    form = impedance_form(
        job.plan.roles, (*IMPEDANCE_FORMS[3:5], IMPEDANCE_FORMS[6], *IMPEDANCE_FORMS)
    )
    sets = column_sets(job.plan, *form, "voltage", "frequency")
    for columns in sets:
        if "frequency" in columns:
            columns["group"] = columns["frequency"]
    traces = job.cut(sets, (form[0], "voltage"), "voltage")
    return [_cv(job, trace, form) for trace in traces]


def _test_frequency(job: Job, trace: Trace, lead: Column) -> float | None:
    if "frequency" in trace.columns:
        values = in_si(job, trace, "frequency")
        found = float(np.median(values[np.isfinite(values)])) if np.isfinite(values).any() else None
    elif match := _FREQUENCY_IN_TEXT.search(f"{lead.title} {lead.meaning.label}"):
        value, unit = job.plan.table.sheet.notation.quantity(match[0]) or (0.0, None)
        found = value * unit.scale if unit else None
    else:
        found = job.facts.number("frequency", trace.place)
    return found if found and found > 0 else None


def _cv(job: Job, trace: Trace, form: tuple[str, ...]) -> CVCurve:
    lead = trace.columns[form[0]]
    frequency = _test_frequency(job, trace, lead)
    impedance = None
    if frequency and len(form) > 1:
        impedance = impedance_of(job, trace, form, np.full(len(trace.rows), frequency))
        if form[0].startswith("z_") and np.mean(impedance.imag > 0) > 0.8:
            trace.notes.assume(f"The sign of {trace.columns[form[1]].name} is changed.")
            impedance = impedance.conj()
    if form[0] == "capacitance" or (impedance is None and form[0] == "series_capacitance"):
        capacitance = in_si(job, trace, form[0])
        if form[0] == "series_capacitance":
            trace.notes.assume("The series capacitance stands in for the parallel one.")
    elif impedance is not None and frequency:
        capacitance = (1 / impedance).imag / (2 * np.pi * frequency)
    else:
        raise ambiguous(
            job.plan.table,
            "The file gives an impedance against voltage but no test frequency. Add a line such "
            "as 'Frequency: 10 kHz' above the data in a copy, or name its column in the columns "
            "option.",
        )
    size = device_size(job, trace, form)
    voltage = _bias_axis(job, trace, capacitance)
    return CVCurve(
        voltage=voltage,
        capacitance=capacitance * size.factor,
        frequency=frequency,
        impedance=None if impedance is None else impedance / size.factor,
        area_cm2=size.area_cm2,
        per_area=size.per_area,
        **job.details(trace, is_lit=False),
        **job.common(trace),
    )


def _bias_axis(job: Job, trace: Trace, capacitance: FloatArray) -> FloatArray:
    unit = scales.voltage_unit(trace.columns["voltage"], (), job.facts, trace.notes)
    voltage = trace.raw("voltage") * unit.scale
    coarse = coarsened(averaged(voltage, capacitance)[1])
    is_turned = len(coarse) > 2 and np.mean(np.diff(coarse) < 0) > 0.75
    if is_turned:
        trace.notes.assume(
            "The capacitance falls with voltage, so the file has reverse bias positive and the "
            "voltage's sign is changed."
        )
    if trace.sweep:
        rising = (trace.sweep == "forward") != is_turned
        trace.label = f"{trace.label} {'forward' if rising else 'reverse'}".strip()
    return -voltage + 0.0 if is_turned else voltage
