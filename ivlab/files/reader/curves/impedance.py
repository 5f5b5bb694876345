"""Turn the readings of an impedance analyser or an LCR meter into spectra."""

import re
from dataclasses import replace

import numpy as np

from ivlab.curves import ComplexArray, Curve, FloatArray, ImpedanceCurve
from ivlab.files.reader.curves.job import Job
from ivlab.files.reader.curves.small_signal import device_size, impedance_of, in_si
from ivlab.files.reader.curves.traces import Trace, column_sets
from ivlab.files.reader.meaning.roles import impedance_form
from ivlab.files.reader.meaning.spectrum_shape import causality
from ivlab.files.reader.tables.columns import Column

_BIAS_IN_LABEL = re.compile(r"(?<![^\s_=(@])([-+]?\d+(?:[.,]\d+)?) ?(m?)V(?![^\s_,)])")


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


def _stepped_bias(job: Job, frequency: Column) -> Column | None:
    """Return the bias column of a table that sweeps the bias at each frequency in turn."""
    steps = np.diff(frequency.values[np.isfinite(frequency.values)])
    is_held = 2 * np.count_nonzero(steps) < len(steps)
    return job.plan.roles["voltage"][0] if is_held and "voltage" in job.plan.roles else None


def _spectrum(job: Job, trace: Trace, form: tuple[str, ...]) -> ImpedanceCurve:
    frequency = in_si(job, trace, "frequency")
    impedance = impedance_of(job, trace, form, frequency)
    if len(form) == 1:
        trace.notes.guess(
            "no-loss-column",
            "The file gives a capacitance but no resistance, conductance or loss, so the "
            "impedance is that of a pure capacitor.",
        )
    elif form[0].startswith("z_"):
        impedance = _with_true_sign(trace, trace.columns[form[1]], frequency, impedance)
    size = device_size(job, trace, form)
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
            return float(np.median(values[np.isfinite(values)])) * column.scale
    if match := _BIAS_IN_LABEL.search(trace.label):
        trace.notes.assume(f"The bias is that of the label '{trace.label}'.")
        return float(match[1].replace(",", ".")) * (1e-3 if match[2] else 1.0)
    return job.facts.number("bias", trace.place)
