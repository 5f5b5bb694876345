"""Settle the units of voltage and current: by title, by other figures in the file, or by size."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ivlab.curves import ONE_SUN, FloatArray
from ivlab.files.reader.curves.traces import Trace
from ivlab.files.reader.meaning.facts import Facts, plausible_value, scaled
from ivlab.files.reader.meaning.shape import MOST_VOLTS, Shape
from ivlab.files.reader.notes import Notes
from ivlab.files.reader.tables.columns import Column
from ivlab.files.reader.tables.header import Entry
from ivlab.files.reader.tables.table import Table
from ivlab.files.reader.words.units import Unit

VOLT, MILLIVOLT = Unit("V", text="V"), Unit("V", 1e-3, text="mV")
AMPERE, MILLIAMPERE = Unit("A", text="A"), Unit("A", 1e-3, text="mA")
MICROAMPERE = Unit("A", 1e-6, text="µA")
CURRENTS = (AMPERE, MILLIAMPERE, MICROAMPERE, Unit("A", 1e-9, text="nA"))
MILLIAMPERE_PER_CM2 = Unit("A", 1e-3, True, "mA/cm²")
DENSITIES = (MILLIAMPERE_PER_CM2, Unit("A", 1.0, True, "A/cm²"), Unit("A", 1e-4, True, "A/m²"))

AGREEMENT = 0.05  # between a header's result and the same from the data
_USUAL_JSC = (2e-3, 60e-3)  # A/cm², of a working cell near one sun
_MOST_AMPERES = 20.0


def agrees(value: float, stated: float, tolerance: float = AGREEMENT) -> bool:
    """Tell whether two figures are the same, signs apart."""
    return abs(abs(value) - abs(stated)) <= tolerance * abs(stated)


def stated_volts(entry: Entry) -> float:
    """Return a header's open-circuit voltage in volts."""
    value = abs(scaled(entry))
    return value / 1e3 if not entry.unit and value > MOST_VOLTS else value


def stated_amperes(entry: Entry, per_area: bool, area: float | None) -> float | None:
    """Return a header's current or power, whole or per cm², if it can be converted."""
    value = abs(scaled(entry))
    if not entry.unit:
        if entry.name != "jsc" or not 1 < value < 60:
            return None
        value /= 1e3  # a bare Jsc of this size is in mA/cm²
    is_density = entry.unit.per_area if entry.unit else True
    if is_density == per_area:
        return value
    return None if area is None else value * area if is_density else value / area


def voltage_unit(
    column: Column, shapes: Sequence[Shape], facts: Facts, notes: Notes, cells: int | None = None
) -> Unit:
    """Return the unit of a voltage column, listing it if the file does not state it."""
    if column.meaning.unit:
        return column.meaning.unit
    start = f"The voltage in {column.name} has no unit and is read as"
    crossings = [shape.crossing for shape in shapes if shape.crossing]
    for count in [cells] if cells else [entry.values[0] for entry in facts.all_of("cells")]:
        if any(0.2 * count < abs(each) < 3 * count for each in crossings):
            notes.assume(f"{start} V, which suits {count:g} cell(s) in series.")
            return VOLT
    for unit in (VOLT, MILLIVOLT):
        stated = (stated_volts(entry) for entry in facts.all_of("voc"))
        if any(agrees(each * unit.scale, v_oc) for v_oc in stated for each in crossings):
            notes.assume(f"{start} {unit.text}, which gives the file's own Voc.")
            return unit
    if np.abs(column.finite).max() <= MOST_VOLTS:
        notes.assume(f"{start} V. The units option sets it.")
        return VOLT
    notes.guess(
        "unit-guessed",
        f"{start} mV because of its size. For a string of modules, set the units option to "
        "voltage=V.",
    )
    return MILLIVOLT


def current_unit(
    columns: Sequence[Column],
    shapes: Sequence[Shape],
    area: float | None,
    facts: Facts,
    notes: Notes,
) -> Unit:
    """Return the one unit of current columns that state none. ``shapes`` are the lit ones."""
    column = columns[0]
    is_density = column.meaning.density
    start = f"The current in {column.name}{' and the like' * (len(columns) > 1)} has no unit and is"
    for figure, entry in _own_figures(facts):
        for unit in (*DENSITIES, *CURRENTS) if is_density else (*CURRENTS, *DENSITIES):
            stated = stated_amperes(entry, unit.per_area, area)
            if stated and any(agrees(getattr(s, figure) * unit.scale, stated) for s in shapes):
                notes.assume(f"{start} read as {unit.text}, which gives the file's '{entry.key}'.")
                return unit
    if shapes:
        unit = _by_photocurrent(max(shapes, key=lambda shape: abs(shape.at_zero)), is_density, area)
    else:
        # A program that writes Jsc in one unit writes J in it too, even when Jsc is zero.
        for entry in facts.entries.get("jsc", ()) if is_density else ():
            if entry.unit and entry.unit.per_area:
                notes.assume(f"{start} read as {entry.unit.text}, like the file's '{entry.key}'.")
                return entry.unit
        unit = _by_largest(max(float(np.abs(each.finite).max()) for each in columns), is_density)
    notes.guess(
        "unit-guessed",
        f"{start} read as {unit.text} because of its size. If that is wrong, set the units "
        f"option, as in current={'A' if unit is MILLIAMPERE else 'mA'}.",
    )
    return unit


def unit_from_other_columns(
    table: Table, trace: Trace, volts: FloatArray, notes: Notes
) -> Unit | None:
    """Return the unit of current that a column of power or resistance with a unit implies."""
    column = trace.columns["current"]
    for other in table.columns:
        given, quantity = other.meaning.unit, other.meaning.quantity
        if not given or quantity not in ("power", "resistance") or not other.is_numeric:
            continue
        values = other.values[trace.rows] * given.scale
        amperes = values / volts if quantity == "power" else volts / values
        ratios = np.abs(amperes / trace.raw("current"))
        ratios = ratios[np.isfinite(ratios)]
        for unit in DENSITIES if given.per_area else () if column.meaning.density else CURRENTS:
            if len(ratios) > 2 and np.mean(np.abs(ratios / unit.scale - 1) < AGREEMENT) > 0.6:
                notes.assume(
                    f"The current in {column.name} has no unit and is read as {unit.text}, "
                    f"which gives the {quantity} in {other.name}."
                )
                return unit
    return None


def positive(trace: Trace, role: str) -> FloatArray:
    """Return a column with the sign that makes its sum positive, and NaN for overflows."""
    values = trace.readings(role)
    if np.nansum(values) >= 0:
        return values
    trace.notes.assume(f"The file has the {role} negative, so its sign is changed.")
    return -values


def _own_figures(facts: Facts) -> Iterator[tuple[str, Entry]]:
    """Yield the header's results that depend on the current, each with its field of Shape."""
    for name, figure in (
        ("isc", "at_zero"),
        ("jsc", "at_zero"),
        ("imp", "at_peak"),
        ("pmp", "power"),
    ):
        yield from ((figure, entry) for entry in facts.all_of(name))
    light = next((plausible_value(entry, Notes()) for entry in facts.all_of("irradiance")), None)
    per_percent = Unit("W", (light or ONE_SUN) * 1e-6, per_area=True)
    yield from (("power", replace(entry, unit=per_percent)) for entry in facts.all_of("efficiency"))


def _by_photocurrent(shape: Shape, is_density: bool, area: float | None) -> Unit:
    size = abs(shape.at_zero)
    low, high = _USUAL_JSC
    if is_density:
        return DENSITIES[1] if size < 0.1 else DENSITIES[0] if size < 100 else DENSITIES[2]
    if area:
        for unit in (AMPERE, MILLIAMPERE, MILLIAMPERE_PER_CM2, MICROAMPERE):
            if low <= size * unit.scale / (1.0 if unit.per_area else area) <= high:
                return unit
    # Amperes come from silicon wafers and from modules. The voltages between are laboratory cells'.
    v_oc, largest = abs(shape.crossing or 0), size / (shape.share or 1)
    is_small_cell = 0.8 < v_oc < 4 or (v_oc < 4 and largest > 5 * _MOST_AMPERES)
    return AMPERE if size <= (0.5 if is_small_cell else _MOST_AMPERES) else MILLIAMPERE


def _by_largest(size: float, is_density: bool) -> Unit:
    if not is_density:
        return AMPERE if size <= _MOST_AMPERES else MILLIAMPERE
    return MILLIAMPERE_PER_CM2 if size > 1 else DENSITIES[1]
