"""Decide what a table is, from the quantities in it and from how they vary.

A table counts as a curve only if its numbers agree with what its titles say.
"""

import re
from pathlib import PurePath
from typing import NamedTuple

import numpy as np

from ivlab.curves import (
    Curve,
    CVCurve,
    EQECurve,
    FloatArray,
    ImpedanceCurve,
    IVCurve,
    SunsVocCurve,
    TimeCurve,
)
from ivlab.files.reader.meaning import logs
from ivlab.files.reader.meaning.roles import Roles, by_role, impedance_form, partners
from ivlab.files.reader.meaning.shape import is_diode_like, is_smooth
from ivlab.files.reader.meaning.sweeps import strict_direction
from ivlab.files.reader.tables.columns import MIN_ROWS, Column
from ivlab.files.reader.tables.table import Table
from ivlab.files.reader.words.vocabulary import RESULTS, fold, understand, words

_TEMPERATURE_STEP = 2.5  # K
_LAMP = words(r"led|lamp|light|laser|ref\w*|mon\w*")
_OPTICAL = words(r"abs|absor[bp]\w*|transmi\w*|reflect\w*|uv.?vis|emission|pl")


class Finding(NamedTuple):
    """The class of the curves in a table, and the reason as a sentence."""

    family: type[Curve]
    reason: str


def classify(table: Table, roles: Roles, wanted: type[Curve] | None) -> Finding | None:
    """Return what the table holds, or None if its known columns make no curve."""
    has_voltage, is_small_signal = "voltage" in roles, bool(impedance_form(roles))
    clock = logs.clock_of(roles.get("time", []))
    possible: dict[type[Curve], bool] = {
        EQECurve: bool(spectral_axis(roles) and roles.keys() & {"eqe", "responsivity"}),
        ImpedanceCurve: is_small_signal and "frequency" in roles,
        CVCurve: is_small_signal and has_voltage,
        TimeCurve: bool(clock and logged_roles(roles)),
        SunsVocCurve: has_voltage and ("suns" in roles or "current" in roles),
        IVCurve: has_voltage and "current" in roles,
    }
    if wanted:
        return Finding(wanted, "Its kind was given.") if possible[wanted] else None
    is_spectral = _spans_colours(roles)
    if possible[EQECurve] and (is_spectral or not possible[IVCurve]):
        return Finding(EQECurve, "It gives a cell's response against the colour of the light.")
    if possible[ImpedanceCurve] and _is_spectrum(roles):
        return Finding(ImpedanceCurve, "It gives an impedance against a swept frequency.")
    is_fixed = not all(column.varies for column in roles.get("capacitance", ()))
    if possible[CVCurve] and not (possible[IVCurve] and is_fixed):
        if _is_a_list(table, roles["voltage"][0], roles[impedance_form(roles)[0]][0]):
            return None
        return Finding(CVCurve, "It gives a capacitance against voltage.")
    is_suns_voc = possible[SunsVocCurve] and _is_suns_voc(table, roles)
    if clock and possible[TimeCurve] and _is_log(table, roles, clock, is_suns_voc):
        return Finding(TimeCurve, "It follows one operating point in time.")
    if is_suns_voc:
        return Finding(SunsVocCurve, "Its open-circuit voltage rises with the light.")
    if possible[IVCurve] and not is_spectral and _is_sweep(table, roles):
        return Finding(IVCurve, "It gives a current against a swept voltage.")
    return None


def spectral_axis(roles: Roles) -> str:
    """Return "wavelength" or "energy" if the table runs along one, and otherwise ""."""
    return next((r for r in ("wavelength", "energy") if r in roles and roles[r][0].varies), "")


def logged_roles(roles: Roles) -> Roles:
    """Return the columns that give the power of a log: voltage and current if it has both."""
    voltage, current = (
        roles.get(f"peak_{role}") or [c for c in roles.get(role, ()) if not c.meaning.at_terminal]
        for role in ("voltage", "current")
    )
    if voltage and current:
        return {"current": current, "voltage": voltage}
    return next(({role: roles[role]} for role in ("power", "efficiency") if role in roles), {})


def is_something_else(table: Table, roles: Roles) -> bool:
    """Tell whether a table is a map or a list, in which no columns should be guessed."""
    return is_map(table) or has_results(roles) or names_each_row(table)


def has_results(roles: Roles) -> bool:
    """Tell whether the rows sum up whole curves, with a fill factor or the like beside Voc."""
    return "result" in roles or bool(roles.keys() & RESULTS and _at_open_circuit(roles))


def lists_results(table: Table) -> bool:
    """Tell whether the rows are Voc, Jsc and so on, with a column for each curve."""
    first = table.columns[0]
    names = [] if first.is_numeric else [understand(cell) for cell in first.cells[:30]]
    count = sum(name.at_terminal or name.quantity in RESULTS for name in names)
    return count > 1 and sum(map(bool, first.cells)) > 0.8 * len(first.cells)


def is_map(table: Table) -> bool:
    """Tell whether the first row and the first column hold the settings of a matrix."""
    if len(table.columns) < 6:
        return _steps_a_second_bias(by_role(table.columns))
    titled = np.array(
        [table.sheet.notation.number(c.title) for c in table.columns[1:]], dtype=float
    )
    top = titled if table.titles.names else np.array([c.values[0] for c in table.columns[1:]])
    steps = np.diff(top[np.isfinite(top)])
    if len(steps) < 4 or not steps[0] or np.ptp(steps) > 0.1 * abs(steps[0]):
        return False
    if table.titles.names:  # curves are numbered, or named by time or light, but not by a bias
        return bool(np.nanmin(top) < 0 and np.ptp(top) < 20)
    # The rows of a family of curves are even too, but they resemble the row below.
    below = np.array([column.values[1:3] for column in table.columns[1:]]).T
    jump, usual = (np.nansum(np.abs(row - below[0])) for row in (top, below[1]))
    return bool(np.isnan(table.columns[0].values[0]) or jump > 3 * usual)


def _steps_a_second_bias(roles: Roles) -> bool:
    """Tell a map that has a row for each point: one bias is swept at each step of another."""
    biases = [c for c in roles.get("voltage", ()) if not _LAMP.search(fold(c.title))]
    if len(biases) != 2 or len(roles.get("current", ())) != 1:
        return False
    slow, fast = sorted(np.count_nonzero(np.diff(c.finite)) for c in biases)
    is_grid = len(set(zip(*(c.finite for c in biases), strict=False))) > 0.9 * len(biases[0].finite)
    counts = [len(np.unique(column.finite)) for column in biases]
    return bool(is_grid and 4 <= slow < 0.2 * fast and max(counts) < 0.3 * fast)


def is_called_optical(table: Table, file: str | None) -> bool:
    """Tell whether a header or a file's name says that a spectrum is of the light itself."""
    text = fold(" ".join([PurePath(file or "").name, *table.sheet.lines[: min(table.rows[0], 50)]]))
    return bool(_OPTICAL.search(text) and not re.search("qe|ipce|quantum", text))


def temperature_steps(temperature: FloatArray) -> FloatArray:
    """Return, for each row, the number of its temperature counted from the coldest."""
    order = np.argsort(temperature)
    steps = np.empty(len(order))
    steps[order] = np.cumsum(np.diff(temperature[order], prepend=-np.inf) > _TEMPERATURE_STEP)
    return steps


def _at_open_circuit(roles: Roles) -> bool:
    return any(column.meaning.at_terminal for column in roles.get("voltage", ()))


def names_each_row(table: Table) -> bool:
    """Tell whether a column of text gives nearly every row a name of its own."""
    texts = (
        {cell for cell in column.cells if re.search(r"[^\W\d_]", cell)}
        for column in table.columns
        if not column.is_numeric
    )
    return any(len(names) > len(table.rows) / MIN_ROWS + 1 for names in texts)


def _varies_by_row(column: Column, factor: float) -> bool:
    """Tell whether a positive quantity changes in most rows, over more than ``factor``."""
    values = column.finite[column.finite > 0]
    if len(values) < 3 or values.max() < factor * values.min():
        return False
    return bool(np.mean(np.abs(np.diff(values)) > 1e-3 * values[1:]) > 0.5)


def _is_spectrum(roles: Roles) -> bool:
    frequency = roles["frequency"][0]
    if "voltage" not in roles:
        return True
    frequencies, biases = (len(np.unique(c.values)) for c in (frequency, roles["voltage"][0]))
    return _varies_by_row(frequency, 1.5) and frequencies >= min(biases, 6)


def _spans_colours(roles: Roles) -> bool:
    """Tell the axis of a spectrum from the wavelength of an LED, which drifts in a sweep."""
    axes = roles.get(spectral_axis(roles), ())
    return bool(axes and axes[0].finite.max() > 1.2 * axes[0].finite.min())


def _is_sweep(table: Table, roles: Roles) -> bool:
    voltage, current = roles["voltage"][0], roles["current"][0]
    if "time" in roles and len(roles["current"]) == 1 and not np.ptp(current.finite):
        return False  # a log at a fixed current, as of a battery
    if _steps_a_second_bias(roles):
        return False
    if _at_open_circuit(roles):
        return not has_results(roles) and is_diode_like(voltage.values, current.values)
    return not _is_a_list(table, voltage, current)


def _is_a_list(table: Table, axis: Column, reading: Column) -> bool:
    """Tell whether the rows are unrelated things, such as products, rather than points."""
    if len(table.columns) == 2 and strict_direction(axis.values):
        return False
    is_shuffled = np.median(np.abs(np.diff(axis.finite))) > 0.1 * np.ptp(axis.finite)
    is_suspect = names_each_row(table) or (is_shuffled and len(axis.finite) > 25)
    return bool(is_suspect and not is_smooth(axis.values, reading.values))


def _is_log(table: Table, roles: Roles, clock: Column, is_suns_voc: bool) -> bool:
    logged = logged_roles(roles)
    seconds = clock.values * clock.scale
    if is_suns_voc and np.ptp(seconds[np.isfinite(seconds)]) < 3600:
        return False
    if "voltage" in logged and logged["voltage"][0].meaning.quantity == "voltage":
        current = max(logged["current"], key=lambda column: column.varies)
        v, i = partners([current], logged["voltage"])[0].values, current.values
        return logs.stays_at_one_point(v, i) or logs.is_too_slow_for_a_sweep(seconds, v)
    if "voltage" in roles and not _at_open_circuit(roles):  # a sweep, with its power beside it
        v, power = roles["voltage"][0].values, next(iter(logged.values()))[0].values
        if logs.is_swept(v, power, is_part=False) and not logs.is_too_slow_for_a_sweep(seconds, v):
            return False
    return not has_results(roles) or _is_one_cell(table, roles, next(iter(logged.values()))[0])


def _is_one_cell(table: Table, roles: Roles, reading: Column) -> bool:
    """Tell the results of one cell as it ages from those of many cells, each with its date."""
    if names_each_row(table) or len(reading.finite) < 5:
        return False
    names = [column for column in roles.get("curve", ()) if len(set(column.cells)) > 1]
    if names:
        return all(len(set(column.cells)) <= len(table.rows) / 5 for column in names)
    steps = np.abs(np.diff(reading.finite))
    return bool(
        np.median(steps) < max(0.05 * np.abs(reading.finite).max(), 0.3 * reading.finite.std())
    )


def _is_suns_voc(table: Table, roles: Roles) -> bool:
    voltage = roles["voltage"][0]
    is_voc = voltage.meaning.at_terminal
    if "suns" in roles and _varies_by_row(roles["suns"][0], 1.3 if is_voc else 2):
        return is_voc or "current" not in roles or _rests_when_bright(voltage, roles["suns"][0])
    if "current" not in roles or not is_voc or (has_results(roles) and names_each_row(table)):
        return False
    sizes = np.abs([voltage.values, roles["current"][0].values])
    is_known = np.all(np.isfinite(sizes) & (sizes > 0), axis=0)
    steps = np.zeros(len(is_known))
    if "temperature" in roles:
        steps = temperature_steps(roles["temperature"][0].values)
    series = [sizes[:, is_known & (steps == step)] for step in np.unique(steps)[:100]]
    least = 0.9 if has_results(roles) else 0.7
    rising = [
        v.size > 2 and i.max() > 2 * i.min() and np.corrcoef(v, np.log(i))[0, 1] > least
        for v, i in series
    ]
    return 2 * sum(rising) >= len(rising)


def _rests_when_bright(voltage: Column, light: Column) -> bool:
    """Voc hardly moves as the light halves, whereas a sweep under changing light runs to 0 V."""
    is_bright = (light.values > 0.45 * np.nanmax(light.values)) & np.isfinite(voltage.values)
    if not is_bright.any():
        return False
    low, high = np.percentile(np.abs(voltage.values[is_bright]), [15, 85])
    return bool(low > 0.7 * high)
