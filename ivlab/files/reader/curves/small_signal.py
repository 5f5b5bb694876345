"""From the readings of an LCR meter or an impedance analyser to C-V curves and spectra."""

import re
from dataclasses import replace

import numpy as np

from ivlab.curves import ComplexArray, Curve, CVCurve, FloatArray, ImpedanceCurve
from ivlab.files.reader.curves import scales
from ivlab.files.reader.curves.currents import Size, file_area, size_of
from ivlab.files.reader.curves.job import Job
from ivlab.files.reader.curves.traces import Trace, column_sets
from ivlab.files.reader.meaning.guessing import causality
from ivlab.files.reader.meaning.refusals import ambiguous
from ivlab.files.reader.meaning.roles import IMPEDANCE_FORMS, impedance_form
from ivlab.files.reader.meaning.shape import averaged, coarsened
from ivlab.files.reader.request import COLUMN_UNITS
from ivlab.files.reader.tables.columns import Column

_LARGEST_CAPACITANCE = 1e-2  # F: a larger bare number has a prefix that the file does not give
_BIAS_IN_LABEL = re.compile(r"(?<![^\s_=(@])([-+]?\d+(?:[.,]\d+)?) ?(m?)V(?![^\s_,)])")
_FREQUENCY_IN_TEXT = re.compile(r"\d[\d.,]*(?:e[-+]?\d+)?\s*[kM]?Hz", re.IGNORECASE)


def impedance_curves(job: Job) -> list[Curve]:
    """Return the spectra of a table."""
    form = impedance_form(job.plan.roles)
    sets = column_sets(job.plan, *form, "frequency")
    for columns in sets:
        is_idle = columns["frequency"].values <= 0  # some programs log the rest before the sweep
        if is_idle.any():
            job.plan.notes.assume(f"The {is_idle.sum()} row(s) without a frequency are left out.")
            for role, column in columns.items():
                columns[role] = replace(column, values=np.where(is_idle, np.nan, column.values))
        if (bias := _stepped_bias(job, columns["frequency"])) is not None:
            columns["group"] = bias
    return [_spectrum(job, t, form) for t in job.cut(sets, (*form, "frequency"), "frequency")]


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


def _stepped_bias(job: Job, frequency: Column) -> Column | None:
    """Return the bias column of a table that sweeps the bias at each frequency in turn."""
    steps = np.diff(frequency.values[np.isfinite(frequency.values)])
    is_held = 2 * np.count_nonzero(steps) < len(steps)
    return job.plan.roles["voltage"][0] if is_held and "voltage" in job.plan.roles else None


def _in_si(job: Job, trace: Trace, role: str) -> FloatArray:
    column = trace.columns[role]
    values = np.where(np.isinf(trace.raw(role)), np.nan, trace.raw(role))
    if column.meaning.unit or role == "dissipation":
        return values * (column.meaning.unit.scale if column.meaning.unit else 1.0)
    if "capacitance" in role and np.nanmax(np.abs(values), initial=0) > _LARGEST_CAPACITANCE:
        raise ambiguous(
            job.plan.table,
            f"The capacitance in {column.name} has no unit and is too large to be in farads. "
            "Set the units option, as in capacitance=nF.",
        )
    if role != "phase":
        unit = COLUMN_UNITS[role][0]
        trace.notes.assume(f"The values in {column.name} have no unit and are read as {unit}.")
    return values


def _impedance(
    job: Job, trace: Trace, form: tuple[str, ...], frequency: FloatArray
) -> ComplexArray:
    first, *rest = (_in_si(job, trace, role) for role in form)
    second = rest[0] if rest else np.zeros_like(first)
    partner = form[1] if rest else ""
    sign = -1 if rest and trace.columns[partner].meaning.negated else 1
    omega = 2 * np.pi * frequency
    if form[0] == "z_real":
        return first + 1j * sign * second
    if form[0] == "z_abs":
        return first * np.exp(1j * sign * _radians(trace, frequency, first, second))
    if form[0] == "series_capacitance":
        reactance = 1 / (omega * first)
        return (second * reactance if partner == "dissipation" else second) - 1j * reactance
    susceptance = first if form[0] == "susceptance" else omega * first
    conductance = {"parallel_resistance": 1 / second, "dissipation": second * susceptance}
    return np.asarray(1 / (conductance.get(partner, second) + 1j * susceptance), dtype=complex)


def _radians(
    trace: Trace, frequency: FloatArray, size: FloatArray, phase: FloatArray
) -> FloatArray:
    """Return the phase in radians. A bare one that stays below π/2 as |Z| falls is in them."""
    column = trace.columns["phase"]
    if column.meaning.unit:
        return np.radians(phase)
    is_small = not np.any(np.abs(phase) > 1.7)
    falls = np.nanmax(size, initial=0) > 1.3 * np.nanmin(size, initial=np.inf)
    in_radians = is_small and (falls or not np.ptp(frequency))
    name = "radians" if in_radians else "degrees"
    trace.notes.assume(
        f"The phase in {column.name} has no unit and is read in {name}. The units option sets it."
    )
    return phase if in_radians else np.radians(phase)


def _size(job: Job, trace: Trace, form: tuple[str, ...]) -> Size:
    unit = trace.columns[form[0]].meaning.unit
    for role in form[1:]:
        other = trace.columns[role].meaning.unit
        if unit and other and other.base != "deg" and other.per_area != unit.per_area:
            raise ambiguous(
                job.plan.table,
                f"Only one of {trace.columns[form[0]].name} and {trace.columns[role].name} is "
                "per area. Set the columns option or the units option.",
            )
    return size_of(job, trace, bool(unit and unit.per_area), file_area(job, trace))


def _spectrum(job: Job, trace: Trace, form: tuple[str, ...]) -> ImpedanceCurve:
    frequency = _in_si(job, trace, "frequency")
    impedance = _impedance(job, trace, form, frequency)
    if len(form) == 1:
        trace.notes.guess(
            "no-loss-column",
            "The file gives a capacitance but no resistance, conductance or loss, so the "
            "impedance is that of a pure capacitor.",
        )
    elif form[0].startswith("z_"):
        impedance = _with_true_sign(trace, trace.columns[form[1]], frequency, impedance)
    size = _size(job, trace, form)
    return ImpedanceCurve(
        frequency=frequency,
        impedance=impedance / size.factor,
        bias=_bias(job, trace),
        area_cm2=size.area_cm2,
        per_area=size.per_area,
        **job.details(trace, is_lit=False),
        **job.common(trace),
    )


def _with_true_sign(
    trace: Trace, column: Column, frequency: FloatArray, impedance: ComplexArray
) -> ComplexArray:
    score = causality(frequency, impedance)
    is_mostly_inductive = np.mean(impedance.imag > 0) > 0.8
    if score < -0.5 or (score < 0.2 and is_mostly_inductive and not column.meaning.negated):
        trace.notes.assume(
            f"The sign of {column.name} is changed, since |Z| falls with frequency as it does "
            "for a capacitor, whose Im Z is negative."
        )
        return impedance.conj()
    if not column.title:
        trace.notes.assume(f"The sign of {column.name} is taken as it stands.")
    return impedance


def _bias(job: Job, trace: Trace) -> float | None:
    for column in job.plan.roles.get("voltage", ())[:1]:
        values = column.values[trace.rows]
        if np.isfinite(values).any():
            scale = column.meaning.unit.scale if column.meaning.unit else 1.0
            return float(np.median(values[np.isfinite(values)])) * scale
    if match := _BIAS_IN_LABEL.search(trace.label):
        trace.notes.assume(f"The bias is that of the label '{trace.label}'.")
        return float(match[1].replace(",", ".")) * (1e-3 if match[2] else 1.0)
    return job.facts.number("bias", trace.place)


def _test_frequency(job: Job, trace: Trace, lead: Column) -> float | None:
    if "frequency" in trace.columns:
        values = _in_si(job, trace, "frequency")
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
        impedance = _impedance(job, trace, form, np.full(len(trace.rows), frequency))
        if form[0].startswith("z_") and np.mean(impedance.imag > 0) > 0.8:
            trace.notes.assume(f"The sign of {trace.columns[form[1]].name} is changed.")
            impedance = impedance.conj()
    if form[0] == "capacitance" or (impedance is None and form[0] == "series_capacitance"):
        capacitance = _in_si(job, trace, form[0])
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
    size = _size(job, trace, form)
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
