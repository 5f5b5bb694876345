"""Work out the impedance from any pair of a meter's readings, for C-V curves and spectra."""

import numpy as np

from ivlab.curves import ComplexArray, FloatArray
from ivlab.files.reader.curves.currents import Size, file_area, size_of
from ivlab.files.reader.curves.job import Job
from ivlab.files.reader.curves.traces import Trace
from ivlab.files.reader.meaning.refusals import ambiguous
from ivlab.files.reader.request import COLUMN_UNITS

_LARGEST_CAPACITANCE = 1e-2  # F: a larger bare number has a prefix that the file does not give


def in_si(job: Job, trace: Trace, role: str) -> FloatArray:
    """Return a column in SI units."""
    column = trace.columns[role]
    values = trace.readings(role)
    if column.meaning.unit or role == "dissipation":
        return values * column.scale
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


def impedance_of(
    job: Job, trace: Trace, form: tuple[str, ...], frequency: FloatArray
) -> ComplexArray:
    """Return the impedance that the columns of one of the forms give."""
    first, *rest = (in_si(job, trace, role) for role in form)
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


def device_size(job: Job, trace: Trace, form: tuple[str, ...]) -> Size:
    """Return how to scale the readings to the whole device."""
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
