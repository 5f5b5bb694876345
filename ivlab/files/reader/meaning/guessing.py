"""Recognise columns by their numbers, where their titles do not tell.

A guess needs the shape of the curve that it claims. Without that there is no guess.
"""

from collections.abc import Callable

import numpy as np

from ivlab.curves import (
    Curve,
    CVCurve,
    EQECurve,
    FloatArray,
    ImpedanceCurve,
    SunsVocCurve,
    TimeCurve,
)
from ivlab.files.reader.meaning.eqe_shape import axis_role, guess_eqe
from ivlab.files.reader.meaning.logs import guess_log
from ivlab.files.reader.meaning.shape import (
    averaged,
    coarsened,
    has_a_cells_shape,
    is_diode_like,
    ratio_of,
    shape_of,
)
from ivlab.files.reader.meaning.spectrum_shape import guess_spectrum, is_frequency
from ivlab.files.reader.meaning.sweeps import direction_of, split_sweeps, strict_direction
from ivlab.files.reader.notes import Notes
from ivlab.files.reader.tables.columns import Column
from ivlab.files.reader.words.vocabulary import UNUSABLE

_LARGEST_CAPACITANCE = 1e-4  # F
_MOST_COLUMNS = 400

Family = type[Curve] | None


def guess_columns(columns: list[Column], kind: Family, notes: Notes) -> list[Column]:
    """Return the columns with a quantity for those whose numbers leave little doubt."""
    varying = [c for c in columns[:_MOST_COLUMNS] if c.varies and c.meaning.rank < UNUSABLE]
    unknown = [column for column in varying if not column.meaning.quantity]
    if len(varying) > 2 and unknown and _is_counter(unknown[0]):
        unknown = unknown[1:]
    named = {column.meaning.quantity: column for column in reversed(varying)}
    is_spectral = bool(named.keys() & {"wavelength", "energy"})
    shares = [
        c
        for c in varying
        if c in unknown
        or c.meaning.quantity == "percentage"
        or (c.meaning.quantity == "curve" and axis_role(c))  # a setting was taken for a title
    ]
    guessed = guess_eqe(shares, named, is_asked=bool(kind)) if kind in (None, EQECurve) else {}
    if "eqe" in guessed.values() and not kind:
        notes.guess(
            "kind-guessed",
            "The table does not say what it holds. It has the shape of an EQE, as an "
            "absorptance would too. If it is an EQE, set the kind option to say so.",
        )
    if not guessed and not is_spectral and kind in (None, TimeCurve):
        guessed = guess_log(unknown, named, is_asked=bool(kind))
    if not (guessed or is_spectral or kind in (EQECurve, TimeCurve)):
        if kind in (None, ImpedanceCurve):
            guessed = guess_spectrum(unknown, named, notes, is_asked=bool(kind))
        guessed = guessed or _against_voltage(unknown, named, varying, kind)
    if not guessed:
        return columns
    roles = ", ".join(f"{column.name} as {role}" for column, role in list(guessed.items())[:8])
    message = f"From their numbers alone, read {roles}{' and more' * (len(guessed) > 8)}. "
    message += "If that is wrong, set the columns option."
    has_axis = is_spectral or bool(named.keys() & {"voltage", "frequency"})
    is_plain = has_axis or (len(varying) <= 3 and not any(column.title for column in guessed))
    if len(guessed) < len(unknown) or not is_plain:
        notes.guess("columns-guessed", message)
    else:
        notes.assume(message)
    return [c.with_meaning(quantity=guessed[c]) if c in guessed else c for c in columns]


def _is_counter(column: Column) -> bool:
    return bool(column.finite[0] in (0, 1) and np.all(np.diff(column.finite) == 1))


def _is_even(column: Column) -> bool:
    steps = np.abs(column.finite[1:] - column.finite[:-1])
    steps = np.sort(steps[steps > 0])
    usual = steps[len(steps) // 2]
    return bool(np.count_nonzero(np.abs(steps - usual) < 0.1 * usual) > 0.8 * len(steps))


def _against_voltage(
    unknown: list[Column], named: dict[str, Column], varying: list[Column], kind: Family
) -> dict[Column, str]:
    if not unknown or kind is ImpedanceCurve or "frequency" in named:
        return {}
    if "voltage" not in named and named.keys() & {"current", "capacitance", "suns"}:
        current = named.get("current")
        fits = kind or not current or is_diode_like(unknown[0].values, current.values)
        return {unknown[0]: "voltage"} if len(unknown) == 1 and fits else {}
    if "voltage" in named:
        axes = [column for column in varying if column.meaning.quantity == "voltage"]
        guessed: dict[Column, str] = {}
    else:
        axes = _unnamed_voltages(unknown, kind)
        guessed = dict.fromkeys(axes, "voltage")
    readings: list[Column] = []
    for column in unknown:
        axis = next((each for each in reversed(axes) if each.number < column.number), None)
        if not axes or column in axes or _repeats(column, readings, axis or axes[0]):
            continue
        # The first curve must prove what the table is, unless a title or the caller says so.
        test = is_diode_like if kind or readings or "voltage" in named else has_a_cells_shape
        is_alone = len(unknown) - len(axes) <= 1
        if role := _role(axis or axes[0], column, kind, test, is_alone=is_alone):
            guessed[column] = role
            readings.append(column)
    if readings and "voltage" in named:  # a dead pixel among good ones is a curve too
        role = guessed[readings[0]]
        guessed |= {c: role for c in unknown if c.title and len(readings) > 1 and c not in guessed}
    elif readings:
        shown = {
            max(a.number for a in axes if a.number < c.number or a is axes[0]) for c in readings
        }
        guessed = {c: role for c, role in guessed.items() if c not in axes or c.number in shown}
    is_uniform = len({guessed[column] for column in readings}) == 1
    return dict(sorted(guessed.items(), key=lambda pair: pair[0].number)) if is_uniform else {}


def _unnamed_voltages(unknown: list[Column], kind: Family) -> list[Column]:
    first = unknown[0]
    if len(unknown) < 2 or (not kind and is_frequency(first)):
        return []
    if _is_even(unknown[1]) and not _is_even(first) and kind is not SunsVocCurve:
        # Either the current comes first, or it is what was stepped.
        return unknown[1:] if len(unknown) == 2 and _turns_on(unknown[1], first) else []
    if len(unknown) == 2:
        return [first]
    if (
        strict_direction(first.finite) == "forward"
        and first.finite[0] >= 0
        and _is_even(unknown[1])
    ):
        first = unknown[1]  # time, then the voltage
    if not _is_even(first) and any(map(_is_even, unknown)):
        return []
    if not (kind or direction_of(first.finite[split_sweeps(first.finite)[0]])):
        return []
    span = np.ptp(first.finite)
    numbers = {column.number for column in unknown}
    later = [
        c
        for c in unknown[2:]
        if c.number + 1 in numbers
        and (c.number - 1 not in numbers or (_is_even(c) and _is_even(first)))
    ]
    # A column that is even or follows a gap is another voltage, if it spans a like range.
    alike = [
        c
        for c in later
        if 0.2 < np.ptp(c.finite) / span < 5 and _nears_zero(c) == _nears_zero(first)
    ]
    return [first, *alike]


def _turns_on(axis: Column, column: Column) -> bool:
    """Tell a dark current, steepest far from 0 V, from a voltage against a stepped current."""
    levels, values = averaged(axis.values, column.values)
    if len(levels) < 8 or shape_of(levels, values).looks_lit:
        return False
    steps = np.abs(np.diff(values))
    is_far = abs(levels[steps.argmax()]) > 0.25 * np.abs(levels).max()
    return bool(is_far and np.median(steps) < 0.2 * steps.mean())


def _nears_zero(column: Column) -> bool:
    return bool(np.abs(column.finite).min() < 0.1 * np.ptp(column.finite))


def _repeats(column: Column, readings: list[Column], axis: Column) -> bool:
    """Tell a power, or an untitled copy of the last current in another unit, from a new curve."""
    if not readings:
        return False
    current = readings[-1].values
    is_copy = not column.title and ratio_of(column.values, current)[1] < 1e-4
    return is_copy or ratio_of(np.abs(column.values), np.abs(current * axis.values))[1] < 1e-2


def _role(
    axis: Column,
    column: Column,
    kind: Family,
    test: Callable[[FloatArray, FloatArray], bool],
    *,
    is_alone: bool,
) -> str:
    good = np.isfinite(axis.values) & np.isfinite(column.values)
    voltage, values = axis.values[good], column.values[good]
    if len(values) < 3:
        return ""
    is_small = not kind and values.max() < _LARGEST_CAPACITANCE and values.min() > 0
    if kind is CVCurve or (is_small and _rises_from_reverse_bias(voltage, values)):
        return "capacitance" if values.max() > 0 else ""
    if kind and is_alone:
        return "current"
    sweeps = split_sweeps(voltage)[:4]
    return "current" if any(test(voltage[s], values[s]) for s in sweeps) else ""


def _rises_from_reverse_bias(voltage: FloatArray, values: FloatArray) -> bool:
    rises = np.diff(coarsened(averaged(voltage, values)[1])) > 0
    return bool(voltage.min() < -0.2 * np.ptp(voltage) and rises.sum() > 0.8 * len(rises))
