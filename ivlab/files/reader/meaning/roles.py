"""Sort the columns of a table by role, and pair those that belong together."""

import re
from collections import defaultdict

import numpy as np

from ivlab.files.reader.limits import MAX_TEXT_LENGTH
from ivlab.files.reader.notes import Notes
from ivlab.files.reader.request import Request
from ivlab.files.reader.tables.columns import Column
from ivlab.files.reader.tables.table import Table
from ivlab.files.reader.words.vocabulary import UNUSABLE, fold, understand, words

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


def by_role(columns: list[Column]) -> Roles:
    """Return, for each quantity, the columns that are nearest to the measurement itself."""
    roles: Roles = defaultdict(list)
    for column in columns:
        quantity = column.meaning.quantity
        is_readable = column.is_numeric or quantity == "curve"
        if quantity == "flag" or (is_readable and column.meaning.rank < UNUSABLE):
            roles[quantity].append(column)
    _name_resistances(roles)
    if any(c.varies and not c.meaning.at_terminal for c in roles.get("voltage", ())):
        for role in ("voltage", "current"):
            roles[role] = [column for column in roles[role] if not _sums_up_a_sweep(column)]
        roles = {role: found for role, found in roles.items() if found}
    for role, found in roles.items():
        best = min(column.meaning.rank for column in found)
        roles[role] = [column for column in found if column.meaning.rank == best or role == "flag"]
    return {role: found for role, found in roles.items() if role}


def _sums_up_a_sweep(column: Column) -> bool:
    """Tell a Voc or an Isc that is written beside a sweep, once or in each of its rows."""
    changes = np.count_nonzero(np.diff(column.finite)) if column.meaning.at_terminal else np.inf
    return bool(changes < 0.2 * len(column.values))


def impedance_form(
    roles: Roles, forms: tuple[tuple[str, ...], ...] = IMPEDANCE_FORMS
) -> tuple[str, ...]:
    """Return the first of the forms for which there are columns, or () if there is none."""
    return next((form for form in forms if form[0] in roles and form[-1] in roles), ())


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


def add_units(table: Table, roles: Roles, request: Request, notes: Notes) -> None:
    """Apply the caller's units, and notes such as "Current unit: mA" or "voltage in mV"."""
    for role, columns in roles.items() if request.units else ():
        if unit := request.unit_for(role):
            # Of a current and its density, the unit is for the one that it suits.
            suited = [c for c in columns if c.meaning.density == unit.per_area] or columns
            roles[role] = [
                c.with_meaning(unit=unit, density=unit.per_area) if c in suited else c
                for c in columns
            ]
    for line in table.sheet.lines[: min(table.rows[0], 200)]:
        for name, spelling in _UNIT_NOTE.findall(line[:MAX_TEXT_LENGTH]):
            said = understand(f"{name} ({spelling})")
            for index, column in enumerate(roles.get(said.quantity, ())):
                if said.unit and not said.label and not column.meaning.unit:
                    roles[said.quantity][index] = column.with_meaning(
                        unit=said.unit, density=said.density
                    )
                    notes.assume(f"The header gives the {said.quantity} in {said.unit.text}.")


def check_circuit_mode(roles: Roles, notes: Notes) -> None:
    """Warn where plain titles do not say whether a C and an R are in parallel or in series."""
    form = impedance_form(roles)
    if form in (("capacitance", "parallel_resistance"), ("capacitance", "dissipation")):
        first, second = (roles[role][0] for role in form)
        if not _PARALLEL.search(fold(f"{first.title} {second.title}")):
            other = form[1].replace("parallel", "series")
            notes.guess(
                "columns-guessed",
                f"The values in {first.name} and {second.name} are read as a parallel circuit. "
                f"For one in series, set the columns option to series_capacitance={first.number},"
                f"{other}={second.number}.",
            )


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
