"""Turn columns of EQE or spectral response into EQE curves against wavelength."""

from itertools import pairwise

import numpy as np

from ivlab.curves import Curve, EQECurve, FloatArray
from ivlab.files.reader.curves.currents import file_area
from ivlab.files.reader.curves.job import Job
from ivlab.files.reader.curves.scales import agrees
from ivlab.files.reader.curves.traces import Trace, column_sets
from ivlab.files.reader.meaning.eqe_shape import NM_TIMES_EV
from ivlab.files.reader.meaning.refusals import ambiguous
from ivlab.files.reader.meaning.shape import ratio_of
from ivlab.files.reader.meaning.table_kind import spectral_axis
from ivlab.files.reader.notes import Notes
from ivlab.files.reader.tables.columns import Column
from ivlab.files.reader.words.vocabulary import fold, words

_SUM = words(r"sum|total")
_ARBITRARY = words(r"a\.? ?u\.?|arb\w*|rel(?:ative)?")
_LARGEST_FRACTION = 1.5
_SOLAR_RANGE = (100.0, 20_000.0)  # nm


def eqe_curves(job: Job) -> list[Curve]:
    """Return one curve for each subcell or measurement of a table."""
    roles = job.plan.roles
    role, axis = "eqe" if "eqe" in roles else "responsivity", spectral_axis(roles)
    copies = [column for before, column in pairwise(roles[role]) if _repeats(column, before)]
    sets = [each for each in column_sets(job.plan, role, axis) if each[role] not in copies]
    if len(sets) > 2:
        sets = [each for each in sets if not _SUM.search(fold(each[role].meaning.label))] or sets
    largest = max(each[role].finite.max() for each in sets)
    return [_curve(job, trace, role, axis, largest) for trace in job.cut(sets, (role, axis), axis)]


def _repeats(column: Column, before: Column) -> bool:
    """Tell whether two columns give the same EQE, as a fraction and in per cent."""
    factor, misfit = ratio_of(column.values, before.values)
    return misfit < 0.01 and (agrees(factor, 100, 0.01) or agrees(factor, 0.01, 0.01))


def wavelengths(column: Column, notes: Notes) -> FloatArray:
    """Return a column of wavelength or photon energy as wavelengths in nm."""
    if column.meaning.quantity == "energy":
        return NM_TIMES_EV / column.values
    if column.meaning.unit:
        return column.values * column.scale
    size = float(np.median(column.finite))
    name, scale = ("m", 1e9) if size < 1e-3 else ("µm", 1e3) if size < 20 else ("nm", 1.0)
    name, scale = ("Å", 0.1) if size > 3000 else (name, scale)
    notes.assume(f"The wavelength in {column.name} has no unit and is read as {name}.")
    return column.values * scale


def _curve(job: Job, trace: Trace, role: str, axis: str, largest: float) -> EQECurve:
    nm = wavelengths(trace.columns[axis], trace.notes)[trace.rows]
    if not _SOLAR_RANGE[0] < np.median(nm) < _SOLAR_RANGE[1]:
        raise ambiguous(
            job.plan.table,
            f"The {axis} in {trace.columns[axis].name} is not that of light which a solar cell "
            "absorbs. Set the columns option or the units option.",
        )
    order = np.argsort(nm, kind="stable")
    nm, trace.rows = nm[order], trace.rows[order]
    column = trace.columns[role]
    if role == "eqe":
        eqe = trace.readings(role) * _fraction(column, largest, trace.notes)
    else:
        trace.notes.assume(f"The EQE is worked out from the spectral response in {column.name}.")
        eqe = trace.readings(role) * column.scale
        eqe *= NM_TIMES_EV / nm
    if _ARBITRARY.search(fold(column.title)):
        trace.notes.guess(
            "unit-guessed", f"The scale of {column.name} is arbitrary, and so is its Jsc."
        )
    return EQECurve(
        wavelength_nm=nm,
        eqe=eqe,
        area_cm2=job.request.sample.area_cm2 or file_area(job, trace),
        **job.details(trace, is_lit=False),
        **job.common(trace),
    )


def _fraction(column: Column, largest: float, notes: Notes) -> float:
    """Return the factor that turns a column into fractions. ``largest`` is the table's."""
    unit = column.meaning.unit
    is_percent = largest > _LARGEST_FRACTION
    if not unit:
        message = f"The EQE in {column.name} has no unit and is read as "
        message += f"{'per cent' if is_percent else 'a fraction'}. The units option sets it."
        notes.assume(message)
        if 1.1 < largest < 5:
            notes.warn("unit-guessed", message)
        return 0.01 if is_percent else 1.0
    if unit.scale == 1 and 0.2 < largest <= 1:
        notes.guess(
            "unit-guessed",
            f"The EQE in {column.name} is read as per cent, but never exceeds 1. If it holds "
            "fractions, set the units option to eqe=fraction.",
        )
    return unit.scale / 100
