"""The general reader: from the sheets of a file to its curves, whoever made it."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace

from ivlab.curves import Curve, CVCurve, EQECurve, ImpedanceCurve, IVCurve, SunsVocCurve, TimeCurve
from ivlab.errors import ReadError
from ivlab.files.reader import limits
from ivlab.files.reader.curves import suns_voc
from ivlab.files.reader.curves.cv import cv_curves
from ivlab.files.reader.curves.eqe import eqe_curves
from ivlab.files.reader.curves.impedance import impedance_curves
from ivlab.files.reader.curves.iv import iv_curves
from ivlab.files.reader.curves.job import Job
from ivlab.files.reader.curves.tracking import tracking_curves
from ivlab.files.reader.meaning.facts import facts_for
from ivlab.files.reader.meaning.plan import FEW_ROWS, Plan, plans_for
from ivlab.files.reader.meaning.refusals import ambiguous, no_curve
from ivlab.files.reader.meaning.table_kind import is_map
from ivlab.files.reader.request import AmbiguousFileError, Request
from ivlab.files.reader.tables.header import Entry, find_entries, header_text
from ivlab.files.reader.tables.table import Table, find_tables
from ivlab.files.reader.temperatures import with_one_unit
from ivlab.files.reader.text.sheet import Sheet, transposed
from ivlab.notices import Notice

_BUILDERS: dict[type[Curve], Callable[[Job], list[Curve]]] = {
    IVCurve: iv_curves,
    SunsVocCurve: suns_voc.suns_voc_curves,
    CVCurve: cv_curves,
    ImpedanceCurve: impedance_curves,
    EQECurve: eqe_curves,
    TimeCurve: tracking_curves,
}


def read_sheets(sheets: list[Sheet], request: Request) -> list[Curve]:
    """Return every curve in the sheets, or raise the error that says why there is none."""
    tables = [table for sheet in sheets for table in find_tables(sheet)]
    limits.check_limit(len(tables), limits.MAX_TABLES, "tables")
    # An unused channel is a table of zeros, with one axis at most.
    tables = [t for t in tables if sum(c.finite.any() for c in t.columns) > 1] or tables
    plans, doubts = _plans(tables, request)
    is_known = any(plan.table.titles.recognised for plan in plans) or any(map(is_map, tables))
    if not is_known and not doubts:
        by_rows = [
            table for sheet in map(transposed, sheets) if sheet for table in find_tables(sheet)
        ]
        row_plans = _plans(by_rows, request)[0]
        if row_plans and (not plans or row_plans[0].table.titles.recognised):
            plans, sheets, tables = row_plans, [plan.table.sheet for plan in row_plans], by_rows
            for plan in plans:
                plan.notes.assume("Each quantity runs along a row of the file.")
    curves: list[Curve] = []
    for job in _jobs(sheets, plans, request):
        try:
            curves += _labelled(job, plans)
        except AmbiguousFileError as error:
            doubts.append((job.plan.table, error))
        limits.check_limit(len(curves), limits.MAX_CURVES, "curves")
    if not curves:
        raise doubts[0][1] if doubts else _nothing_found(tables, request)
    left_out = () if request.columns else tuple(_left_out(*doubt) for doubt in doubts[:3])
    curves = with_one_unit(_numbered(curves))
    return [replace(c, warnings=(*c.warnings, *left_out)) if left_out else c for c in curves]


def _plans(
    tables: list[Table], request: Request
) -> tuple[list[Plan], list[tuple[Table, AmbiguousFileError]]]:
    plans: list[Plan] = []
    doubts = []
    for table in tables:
        try:
            plans += plans_for(table, request)
        except AmbiguousFileError as error:
            doubts.append((table, error))
    sure = [plan for plan in plans if not plan.is_doubtful]
    if request.columns and any(plan.table.titles.recognised for plan in plans):
        # Column numbers fit any table, so they are applied only to the likes of the longest.
        names = max(plans, key=lambda plan: len(plan.table.rows)).table.titles.names
        sure = [plan for plan in plans if len(plan.table.titles.names) == len(names)]
    for plan in plans if sure and not request.columns else ():
        if plan.is_doubtful and plan.family is IVCurve and len(plan.table.rows) >= FEW_ROWS:
            message = "It has no titles that name a measurement. Add them in a copy of the file."
            doubts.append((plan.table, ambiguous(plan.table, message)))
    return sure or plans, doubts


def _jobs(sheets: list[Sheet], plans: list[Plan], request: Request) -> Iterator[Job]:
    found = {sheet: [plan for plan in plans if plan.table.sheet is sheet] for sheet in sheets}
    # A sheet without curves, such as "Settings", speaks for all the others.
    general: list[Entry] = []
    general_text: dict[str, str] = {}
    for sheet in (sheet for sheet, own in found.items() if not own):
        general += [replace(entry, rank=entry.rank + 4) for entry in find_entries(sheet, {})]
        general_text |= header_text(sheet, {})
    for sheet, own in found.items():
        if not own:
            continue
        data = _readings(own)
        entries, text = find_entries(sheet, data), general_text | header_text(sheet, data)
        starts = [plan.table.rows[0] for plan in own]
        ends = [0, *(plan.table.rows[-1] for plan in own)]
        above = [header_text(sheet, data, range(*rows)) for rows in zip(ends, starts, strict=False)]
        for index, plan in enumerate(own):
            # A key above the first table that recurs above this one belongs to this one.
            text = text | {key: above[index][key] for key in above[0].keys() & above[index].keys()}
            title = sheet.name if len(own) == 1 else plan.table.titles.heading
            shared = facts_for(general, text, [0] * len(plans), plans.index(plan), title).entries
            facts = facts_for(entries, text, starts, index, title)
            yield Job(
                plan, replace(facts, entries={**shared, **facts.entries}), request, len(plans) == 1
            )


def _readings(plans: list[Plan]) -> dict[int, set[int]]:
    """Return, for each row of the tables, the columns that they fill."""
    data: dict[int, set[int]] = {}
    for plan in plans:
        taken = _taken(plan) | data.get(plan.table.rows[0], set())
        data |= dict.fromkeys((*plan.table.titles.rows, *plan.table.rows), taken)
    return data


def _taken(plan: Plan) -> set[int]:
    """Return the columns that hold readings, as opposed to notes beside them."""
    named = {column.number for columns in plan.roles.values() for column in columns}
    return {
        column.number - 1
        for column in plan.table.columns
        if column.number in named or (column.is_numeric and all(column.cells[-3:]))
    }


def curves_of(job: Job) -> list[Curve]:
    """Return the curves of the only table of a file."""
    return _numbered(_built(job))


def _built(job: Job) -> list[Curve]:
    family = job.plan.family
    if family is IVCurve and suns_voc.is_announced(job):
        family = SunsVocCurve
    return _BUILDERS[family](job)


def _labelled(job: Job, plans: list[Plan]) -> list[Curve]:
    """Return a table's curves, with its sheet or heading in their labels if there are others."""
    table, curves = job.plan.table, _built(job)
    if len(plans) == 1:
        return curves
    sheets = {plan.table.sheet for plan in plans}
    is_alone = sum(plan.table.sheet is table.sheet for plan in plans) == 1
    names = (table.sheet.name * (len(sheets) > 1), table.titles.heading * (not is_alone))
    return [replace(c, label=" ".join(filter(None, (*names, c.label)))) for c in curves]


def _numbered(curves: list[Curve]) -> list[Curve]:
    """Make the labels distinct across tables: by direction if that is enough, else by number."""
    if len(curves) < 2:
        return curves
    total = Counter(curve.label for curve in curves)
    ways = Counter((curve.label, getattr(curve, "direction", None)) for curve in curves)
    named = []
    for number, curve in enumerate(curves, 1):
        way = getattr(curve, "direction", None)
        suffix = way if way and ways[curve.label, way] == 1 else f"curve {number}"
        is_repeated = total[curve.label] > 1
        named.append(
            replace(curve, label=f"{curve.label} {suffix}".strip()) if is_repeated else curve
        )
    return named


def _left_out(table: Table, error: AmbiguousFileError) -> Notice:
    return Notice("table-left-out", f"The table at {table.place} is left out. {error}")


def _nothing_found(tables: list[Table], request: Request) -> ReadError:
    if not tables:
        return ReadError(
            "No table of numbers was found. A curve needs at least two columns and three rows, "
            "separated by tabs, commas, semicolons or spaces."
        )
    return no_curve(max(tables, key=lambda table: len(table.rows)), request)
