"""Giving each column of a table a role, and the table a kind."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from ivlab.files.reader.limits import MAX_TEXT_LENGTH
from ivlab.files.reader.meaning.chosen_columns import chosen_columns
from ivlab.files.reader.meaning.functions import with_functions_undone
from ivlab.files.reader.meaning.guessing import guess_columns
from ivlab.files.reader.meaning.shape import is_diode_like, ratio_of
from ivlab.files.reader.notes import Notes
from ivlab.files.reader.request import Request
from ivlab.files.reader.tables.table import Column, Table
from ivlab.files.reader.words.vocabulary import DERIVED, UNUSABLE, fold, understand, words

Roles = dict[str, list[Column]]

# The columns that together give an impedance, best first.
IMPEDANCE_FORMS = (
    ("z_real", "z_imag"),
    ("z_abs", "phase"),
    ("series_capacitance", "series_resistance"),
    ("capacitance", "parallel_resistance"),
    ("capacitance", "conductance"),
    ("susceptance", "conductance"),
    ("capacitance", "dissipation"),
    ("series_capacitance", "dissipation"),
    ("capacitance",),
    ("series_capacitance",),
)
_PARALLEL = words(r"[cr] ?p|par(?:allel)?")
_UNIT_NOTE = re.compile(r"(?:^\W*|[:,;] *)(\w+(?: density)?)[ _](?:units?\W+|in +)([^\s,;]+)", re.I)
_SAMPLE_NAME = words(r"ref(?:erence)?|control|target")


@dataclass(frozen=True, eq=False)
class Plan:
    """How to read a table. ``family`` is "iv", "suns-voc", "cv" or "impedance"."""

    table: Table
    family: str
    roles: Roles
    notes: Notes
    is_doubtful: bool = False  # only to be used if the file holds nothing better


def plan_table(table: Table, request: Request) -> Plan | None:
    """Return how to read a table, or None if it holds no curve that we know."""
    if _lists_results(table):
        return None
    notes = Notes()
    notes.assume(table.sheet.notation.note)
    if request.columns:
        columns = chosen_columns(table, request)
    else:
        columns = with_functions_undone(table.columns, notes)
    roles = _by_role(columns, request)
    family, is_doubtful = _family(roles, request), False
    if family is None and not request.columns:
        columns = guess_columns(columns, request.kind, notes)
        roles = _by_role(columns, request)
        family, is_doubtful = _family(roles, request), not table.titles.recognised
    if family is None:
        return None
    if family == "iv" and not request.columns:
        _restore_named_samples(roles, columns, request)
        _add_unnamed_currents(roles, columns, notes)
        _drop_constant_currents(roles, notes)
    if family in ("cv", "impedance") and not request.columns:
        _list_circuit_mode(roles, notes)
    _add_units_from_header(table, roles, notes)
    for role in ("voltage", "current") if family == "iv" else ():
        if (column := roles[role][0]).meaning.rank == DERIVED and len(roles["current"]) == 1:
            notes.guess("columns-guessed", f"The only {role} is {column.name}. See --columns.")
    is_results = any(column.meaning.quantity == "result" for column in columns)
    return Plan(table, family, roles, notes, is_doubtful or (family == "suns-voc" and is_results))


def partners(leads: list[Column], others: list[Column]) -> list[Column]:
    """Return, for each lead column, the one of ``others`` that goes with it."""
    if len(others) == len(leads):
        return others
    labels = [other.meaning.label for other in others]
    comes_after = leads[0].number < others[0].number
    found = []
    for lead in leads:
        if lead.meaning.label and labels.count(lead.meaning.label) == 1:
            found.append(others[labels.index(lead.meaning.label)])
            continue
        side = [other for other in others if (other.number > lead.number) == comes_after] or others
        nearest = min(side, key=lambda other: abs(other.number - lead.number))
        found.append(others[0] if len(leads) == 1 else nearest)
    return found


def varies_by_row(column: Column, factor: float) -> bool:
    """Tell whether a positive quantity changes in most rows, over more than ``factor``."""
    values = column.values[np.isfinite(column.values) & (column.values > 0)]
    if len(values) < 3 or values.max() < factor * values.min():
        return False
    return bool(np.mean(np.abs(np.diff(values)) > 1e-3 * values[1:]) > 0.5)


def _lists_results(table: Table) -> bool:
    """Tell whether the rows are Voc, Jsc and so on, with a column for each curve."""
    first = table.columns[0]
    names = [] if first.is_numeric else [understand(cell) for cell in first.cells[:30]]
    count = sum(name.at_terminal or name.quantity == "result" for name in names)
    return count > 1 and sum(map(bool, first.cells)) > 0.8 * len(first.cells)


def _by_role(columns: list[Column], request: Request) -> Roles:
    roles: Roles = defaultdict(list)
    for column in columns:
        quantity = column.meaning.quantity
        is_readable = column.is_numeric or quantity == "curve"
        if quantity == "flag" or (is_readable and column.meaning.rank < UNUSABLE):
            roles[quantity].append(column)
    _name_resistances(roles)
    for role, found in roles.items():
        best = min(column.meaning.rank for column in found)
        kept = [column for column in found if column.meaning.rank == best or role == "flag"]
        roles[role] = [_with_given_unit(column, role, request) for column in kept]
    return {role: found for role, found in roles.items() if role}


def _name_resistances(roles: Roles) -> None:
    """Let the other columns say what a plain R, and the X beside it, are."""
    if "resistance" in roles and "frequency" in roles and "z_imag" not in roles:
        named_x = [column for column in roles.get("", ()) if column.title.lower() == "x"]
        roles.update({"z_imag": named_x} if named_x else {})
    if "z_imag" in roles and "series_resistance" in roles and "z_real" not in roles:
        roles["z_real"] = roles["series_resistance"]
    for partner, role in (
        ("z_imag", "z_real"),
        ("phase", "z_abs"),
        ("series_capacitance", "series_resistance"),
        ("capacitance", "parallel_resistance"),
    ):
        if "resistance" in roles and partner in roles and role not in roles:
            roles[role] = roles.pop("resistance")


def _list_circuit_mode(roles: Roles, notes: Notes) -> None:
    """A meter gives its C and R in parallel or in series, and plain titles do not say which."""
    form = next(form for form in IMPEDANCE_FORMS if all(role in roles for role in form))
    if form in (("capacitance", "parallel_resistance"), ("capacitance", "dissipation")):
        first, second = (roles[role][0] for role in form)
        if not _PARALLEL.search(fold(f"{first.title} {second.title}")):
            other = form[1].replace("parallel", "series")
            notes.guess(
                "columns-guessed",
                f"The values in {first.name} and {second.name} are read as a parallel circuit. "
                f"For one in series, give --columns series_capacitance={first.number},"
                f"{other}={second.number}.",
            )


def _family(roles: Roles, request: Request) -> str | None:
    wanted = request.kind and request.kind.replace("light-", "").replace("dark-", "")
    is_small_signal = any(all(role in roles for role in form) for form in IMPEDANCE_FORMS)
    has_voltage = "voltage" in roles
    possible = {
        "impedance": is_small_signal and "frequency" in roles,
        "cv": is_small_signal and has_voltage,
        "suns-voc": has_voltage and ("suns" in roles or "current" in roles),
        "iv": has_voltage and "current" in roles,
    }
    if wanted:
        return wanted if possible[wanted] else None
    if possible["impedance"] and _is_spectrum(roles):
        return "impedance"
    if possible["cv"] and not (possible["iv"] and _has_fixed_capacitance(roles)):
        return "cv"
    if possible["suns-voc"] and _is_suns_voc(roles):
        return "suns-voc"
    if possible["iv"] and (voltage := roles["voltage"][0]).meaning.at_terminal:
        # Otherwise these are the results of many cells at one intensity.
        return "iv" if is_diode_like(voltage.values, roles["current"][0].values) else None
    return "iv" if possible["iv"] else None


def _has_fixed_capacitance(roles: Roles) -> bool:
    return any(len(np.unique(column.values)) < 3 for column in roles.get("capacitance", ()))


def _is_spectrum(roles: Roles) -> bool:
    frequency = roles["frequency"][0]
    if "voltage" not in roles:
        return True
    frequencies, biases = (len(np.unique(c.values)) for c in (frequency, roles["voltage"][0]))
    return varies_by_row(frequency, 1.5) and frequencies >= min(biases, 6)


def _is_suns_voc(roles: Roles) -> bool:
    voltage = roles["voltage"][0]
    is_voc = voltage.meaning.at_terminal
    if "suns" in roles and varies_by_row(roles["suns"][0], 1.3 if is_voc else 2):
        return is_voc or "current" not in roles or _rests_when_bright(voltage, roles["suns"][0])
    if "current" not in roles or not is_voc:
        return False
    current = roles["current"][0]
    sizes = np.abs([voltage.values, current.values])
    sizes = sizes[:, np.all(np.isfinite(sizes) & (sizes > 0), axis=0)]
    if sizes.shape[1] < 3 or sizes[1].max() < 2 * sizes[1].min():
        return False
    return bool(np.corrcoef(sizes[0], np.log(sizes[1]))[0, 1] > 0.7)


def _rests_when_bright(voltage: Column, light: Column) -> bool:
    """Voc hardly moves as the light halves, whereas a sweep under changing light runs to 0 V."""
    is_bright = (light.values > 0.45 * np.nanmax(light.values)) & np.isfinite(voltage.values)
    if not is_bright.any():
        return False
    low, high = np.percentile(np.abs(voltage.values[is_bright]), [15, 85])
    return bool(low > 0.7 * high)


def _restore_named_samples(roles: Roles, columns: list[Column], request: Request) -> None:
    """Keep a "reference" or "control" column that is another cell rather than a monitor."""
    for column in columns:
        meaning = column.meaning
        is_dropped = all(column.number != kept.number for kept in roles["current"])
        if meaning.quantity != "current" or not column.is_numeric or not is_dropped:
            continue
        voltages = [each for each in columns if each.meaning.quantity == "voltage"]
        own = [each for each in voltages if each.meaning.label == meaning.label][:1]
        voltage = (own or partners([column], roles["voltage"]))[0]
        if _SAMPLE_NAME.search(fold(meaning.label)) and is_diode_like(
            voltage.values, column.values
        ):
            for role, found in (("current", column), ("voltage", voltage)):
                if all(found.number != kept.number for kept in roles[role]):
                    roles[role].append(_with_given_unit(found, role, request))
                    roles[role].sort(key=lambda each: each.number)


def _add_unnamed_currents(roles: Roles, columns: list[Column], notes: Notes) -> None:
    """Add the like columns that follow a current, as under one merged title."""
    currents = {column.number: column for column in roles["current"]}
    for column in columns:
        before = currents.get(column.number - 1)
        if not before or column.meaning.quantity or not column.is_numeric:
            continue
        factor, misfit = ratio_of(column.values, before.values)
        voltage = partners([before], roles["voltage"])[0]
        if 0.1 < factor < 10 and misfit > 1e-4 and is_diode_like(voltage.values, column.values):
            meaning = replace(before.meaning, label=column.meaning.label)
            currents[column.number] = replace(column, meaning=meaning)
            notes.assume("Columns that follow a current and look like it are further curves.")
    roles["current"] = sorted(currents.values(), key=lambda column: column.number)


def _drop_constant_currents(roles: Roles, notes: Notes) -> None:
    """Leave out a setting, or the zeros that stand for a sweep that was not made."""
    constant = [c for c in roles["current"] if np.nanmin(c.values) == np.nanmax(c.values)]
    # Among several curves it is a dead pixel instead, and deserves its own row of results.
    if constant and len(constant) == len(roles["current"]) - 1:
        if len(roles["voltage"]) == len(roles["current"]):
            pairs = zip(roles["voltage"], roles["current"], strict=True)
            roles["voltage"] = [voltage for voltage, current in pairs if current not in constant]
        roles["current"] = [column for column in roles["current"] if column not in constant]
        names = ", ".join(column.name for column in constant[:8])
        notes.assume(f"The current in {names} never changes and is left out.")


def _add_units_from_header(table: Table, roles: Roles, notes: Notes) -> None:
    """Apply notes such as "Current unit: mA" or "voltage in mV" to columns without a unit."""
    for line in table.sheet.lines[: min(table.rows[0], 200)]:
        for name, spelling in _UNIT_NOTE.findall(line[:MAX_TEXT_LENGTH]):
            said = understand(f"{name} ({spelling})")
            for index, column in enumerate(roles.get(said.quantity, ())):
                if said.unit and not said.label and not column.meaning.unit:
                    roles[said.quantity][index] = column.meant(unit=said.unit, density=said.density)
                    notes.assume(f"The header gives the {said.quantity} in {said.unit.text}.")


def _with_given_unit(column: Column, role: str, request: Request) -> Column:
    unit = request.unit_for(role)
    return column.meant(unit=unit, density=unit.per_area) if unit else column
