"""Say what a table that is not read looks like, and which option would settle it."""

import numpy as np

from ivlab.curves import Curve, EQECurve, ImpedanceCurve, IVCurve, TimeCurve
from ivlab.files.reader.meaning import table_kind
from ivlab.files.reader.meaning.roles import by_role
from ivlab.files.reader.request import AmbiguousFileError, Request
from ivlab.files.reader.tables.table import Table
from ivlab.files.reader.words.vocabulary import UNUSABLE
from ivlab.kinds import CURVE_KINDS

_PREVIEW_ROWS = 8
# The columns that each class of curve usually has, in their usual order.
USUAL_ROLES = {kind.curve: kind.columns for kind in CURVE_KINDS.values() if kind.columns}


def ambiguous(table: Table, message: str) -> AmbiguousFileError:
    """Return the error that asks about this table."""
    preview = zip(*(column.cells[:_PREVIEW_ROWS] for column in table.columns), strict=True)
    return AmbiguousFileError(message, [column.title for column in table.columns], list(preview))


def listing(table: Table) -> str:
    """Return the numeric columns of a table for a message."""
    names = [column.name for column in table.columns if column.is_numeric]
    return ", ".join(names[:12]) + " and more" * (len(names) > 12)


def no_curve(table: Table, request: Request) -> AmbiguousFileError:
    """Return the error for a table in which no curve was found."""
    looks, family = _appearance(table)
    roles = USUAL_ROLES[request.family or family]
    example = ",".join(f"{role}={number}" for number, role in enumerate(roles, 1))
    start = f"The table at {table.place} looks like {looks}, so it is not read as a curve."
    if request.kind or request.columns or not looks:
        what = f"a curve of kind {request.kind}" if request.kind else "a curve"
        start = f"It is not clear which columns make {what} in the table at {table.place}."
        if not (request.kind or request.columns):
            start += " Neither their titles nor their numbers are those of a solar cell."
    return ambiguous(
        table,
        f"{start} It has {len(table.rows)} rows, with numbers in {listing(table)}. If it holds a "
        f"curve, set the columns option, as in {example}, and if need be the units option and "
        "the kind option.",
    )


def _appearance(table: Table) -> tuple[str, type[Curve]]:
    """Return what the table looks like, and the class of curve that is nearest to that."""
    roles = by_role(table.columns)
    if table_kind.is_map(table):
        return "a map of one quantity against two settings", IVCurve
    if table_kind.spectral_axis(roles) or _runs_along_wavelengths(table):
        return "a spectrum of something other than EQE", EQECurve
    if table_kind.lists_results(table) or table_kind.has_results(roles) or _has_errors(table):
        return "a list of results", IVCurve
    if {"z_real", "z_imag"} <= roles.keys() and "frequency" not in roles:
        return "an impedance with no frequency", ImpedanceCurve
    if table_kind.names_each_row(table):
        return "a list of separate things, each with its name", IVCurve
    if "time" in roles:
        return "a log in time that gives no power of a cell", TimeCurve
    return "", ImpedanceCurve if "frequency" in roles else IVCurve


def _runs_along_wavelengths(table: Table) -> bool:
    first = table.columns[0]
    if first.meaning.quantity or not first.varies:
        return False
    is_ordered = abs(np.sign(np.diff(first.finite)).mean()) == 1
    return bool(is_ordered and 150 < first.finite.min() < first.finite.max() < 3000)


def _has_errors(table: Table) -> bool:
    return sum(column.meaning.rank == UNUSABLE for column in table.columns) > 1
