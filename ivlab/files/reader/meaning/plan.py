"""Plan how to read a table: first what it is, then the role of each column."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby

from ivlab.curves import Curve, CVCurve, ImpedanceCurve, IVCurve, TimeCurve
from ivlab.files.reader.meaning import table_kind
from ivlab.files.reader.meaning.chosen_columns import chosen_columns
from ivlab.files.reader.meaning.currents import settle_currents
from ivlab.files.reader.meaning.functions import with_functions_undone
from ivlab.files.reader.meaning.guessing import guess_columns
from ivlab.files.reader.meaning.logs import clock_of
from ivlab.files.reader.meaning.roles import Roles, add_units, by_role, check_circuit_mode
from ivlab.files.reader.meaning.shape import is_diode_like
from ivlab.files.reader.notes import Notes
from ivlab.files.reader.request import Request
from ivlab.files.reader.tables.columns import MIN_ROWS, Column
from ivlab.files.reader.tables.table import Table
from ivlab.files.reader.words.vocabulary import DERIVED, PEAK, UNUSABLE, fold

FEW_ROWS = 10


@dataclass(frozen=True, eq=False)
class Plan:
    """How to read a table. ``family`` is the class of its curves."""

    table: Table
    family: type[Curve]
    roles: Roles
    notes: Notes
    is_doubtful: bool = False  # only to be used if the file holds nothing better


def plans_for(table: Table, request: Request) -> list[Plan]:
    """Return a plan for the table, one for each part if they differ in kind, or none."""
    is_whole = request.columns or request.kind or len(table.columns) < 4
    for parts in () if is_whole else _divisions(table):
        plans = [plan for part in parts if (plan := _plan(part, request)) and not plan.is_doubtful]
        if len({plan.family for plan in plans}) > 1:
            return plans
    return [plan] if (plan := _plan(table, request)) else []


def _divisions(table: Table) -> Iterator[list[Table]]:
    """Yield the parts between empty columns, then the rows that a column marks as tracking."""
    runs = groupby(table.columns, lambda column: any(column.cells))
    parts = [replace(table, columns=list(run)) for is_filled, run in runs if is_filled]
    if len(parts) > 1:
        yield [part for part in parts if sum(bool(c.meaning.quantity) for c in part.columns) > 1]
    for column in table.columns:
        names = set() if column.is_numeric else set(column.cells)
        if 1 < len(names) < 6 and (tracking := {n for n in names if PEAK.search(fold(n))}):
            rows = [
                [row for row, cell in enumerate(column.cells) if (cell in tracking) == is_log]
                for is_log in (False, True)
            ]
            yield [table.part(each) for each in rows if len(each) >= MIN_ROWS]


def _plan(table: Table, request: Request) -> Plan | None:
    if not request.columns and table_kind.lists_results(table):
        return None
    notes = Notes()
    notes.assume(table.sheet.notation.note)
    if request.columns:
        columns = chosen_columns(table, request)
    else:
        columns = _with_relative_power(with_functions_undone(table.columns, notes))
    roles = by_role(columns)
    finding = table_kind.classify(table, roles, request.family)
    is_guess = not finding and not request.columns
    if is_guess and (request.kind or not table_kind.is_something_else(table, roles)):
        columns = guess_columns(columns, request.family, notes)
        roles = by_role(columns)
        finding = table_kind.classify(table, roles, request.family)
        if (
            "eqe" in roles
            and not request.kind
            and table_kind.is_called_optical(table, request.file)
        ):
            return None
    if not finding:
        return None
    family = finding.family
    titles = table.titles.rows
    where = f"titles on line {min(titles) + 1}" if titles else "no titles of its own"
    found = f"The table at {table.place} has {len(table.rows)} rows and {where}."
    notes.evidence += [table.sheet.layout, f"{found} {finding.reason}"]
    is_doubtful = is_guess and not table.titles.recognised
    is_doubtful |= family is not IVCurve and table_kind.has_results(roles)
    if clock := clock_of(times := roles.pop("time", [])):
        roles["time"] = [clock]
    if family is TimeCurve:
        logged = table_kind.logged_roles(roles)
        own = [column for column in times if clock_of([column])]
        leads = next(iter(logged.values()))
        if len(own) == len(leads) > 1 and own[1].number > leads[0].number:  # logs side by side
            roles["time"] = own
        roles = {r: found for r, found in roles.items() if r not in ("voltage", "current")} | logged
    elif family is IVCurve and not request.columns:
        settle_currents(roles, columns, notes)
        is_doubtful |= not _check_sweep(table, roles, notes)
    elif family in (CVCurve, ImpedanceCurve) and not request.columns:
        check_circuit_mode(roles, notes)
    add_units(table, roles, request, notes)
    return Plan(table, family, roles, notes, is_doubtful)


def _with_relative_power(columns: list[Column]) -> list[Column]:
    """Let a normalised power or efficiency count, below any that is not normalised."""
    return [
        column.with_meaning(rank=DERIVED)
        if column.meaning.rank == UNUSABLE
        and column.meaning.quantity in ("power", "efficiency")
        and "norm" in fold(column.title)
        else column
        for column in columns
    ]


def _check_sweep(table: Table, roles: Roles, notes: Notes) -> bool:
    """Warn of a column that is no measurement. Return False for that, or for a few odd rows."""
    for role in ("voltage", "current"):
        if (column := roles[role][0]).meaning.rank >= DERIVED and len(roles["current"]) == 1:
            notes.guess(
                "columns-guessed",
                f"The only {role} is {column.name}. If that is wrong, set the columns option.",
            )
            return False
    voltage = roles["voltage"][0].values
    return len(table.rows) >= FEW_ROWS or any(
        is_diode_like(voltage, current.values) for current in roles["current"]
    )
