"""Apply the caller's choice of columns."""

from ivlab.curves import IVCurve
from ivlab.files.reader.meaning.refusals import USUAL_ROLES, ambiguous, listing
from ivlab.files.reader.request import Request, role_named
from ivlab.files.reader.tables.columns import Column
from ivlab.files.reader.tables.table import Table
from ivlab.files.reader.words.vocabulary import MEASURED, understand


def chosen_columns(table: Table, request: Request) -> list[Column]:
    """Return the columns that the caller named, with the few that need no naming."""
    chosen = []
    for role, which in _explicit(table, request):
        matches = _matching(table, which)
        if not matches or not (role == "curve" or matches[0].is_numeric):
            raise ambiguous(
                table,
                f"The columns option asks for '{which[:60]}', but the columns of numbers are: "
                f"{listing(table)}. Name each by its title or its number.",
            )
        chosen += [_as_role(column, role) for column in matches]
    given = {column.meaning.quantity for column in chosen}
    free = [column for column in table.columns if all(column.number != c.number for c in chosen)]
    extras = {"flag", "curve", "temperature", "frequency", "time", "voltage"} - given
    return chosen + [column for column in free if column.meaning.quantity in extras]


def _explicit(table: Table, request: Request) -> list[tuple[str, str]]:
    """Give roles to a plain list: of roles in column order, or of columns in the usual order."""
    pairs = list(request.columns)
    if any(role for role, _ in pairs):
        return [(role or role_named(which) or "voltage", which) for role, which in pairs]
    names = [which for _, which in pairs]
    if all(role_named(name) or name in ("", "-", "_", "skip") for name in names):
        found = [_matching(table, name) for name in names]
        if all(found):
            return [(role_named(name), name) for name in names]
        return [(role_named(name), str(n)) for n, name in enumerate(names, 1) if role_named(name)]
    usual = USUAL_ROLES[request.family or IVCurve]
    return [(usual[min(n, len(usual) - 1)], name) for n, name in enumerate(names)]


def _matching(table: Table, which: str) -> list[Column]:
    if which.isdecimal():
        return [column for column in table.columns if str(column.number) == which.lstrip("0")]
    wanted = " ".join(which.casefold().split())
    titles = [" ".join(column.title.casefold().split()) for column in table.columns]
    bare = [title.replace("[", "(").replace("/", "(").split("(")[0].strip() for title in titles]
    names = titles if wanted in titles else bare
    return [c for c, name in zip(table.columns, names, strict=True) if wanted and name == wanted]


def _as_role(column: Column, role: str) -> Column:
    quantity = role.removeprefix("minus_")
    unit = column.meaning.unit
    fits = unit and understand(f"{quantity} ({unit.text})").quantity == quantity
    if column.meaning.quantity == quantity:
        return column.with_meaning(
            rank=MEASURED, negated=column.meaning.negated or role != quantity
        )
    return column.with_meaning(
        quantity=quantity,
        unit=unit if fits else None,
        density=bool(fits and unit and unit.per_area),
        rank=MEASURED,
        negated=role != quantity,
        at_terminal=False,
    )
