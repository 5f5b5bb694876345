"""Read a list of samples that was copied from a spreadsheet."""

import csv
import io
import re

from ivlab.errors import SettingError

NAME, GROUP, AREA, NOTES = COLUMNS = range(4)
_TITLES = {
    NAME: ("name", "sample", "substrate", "id", "device", "cell"),
    GROUP: ("group", "condition", "treatment", "variation", "recipe"),
    AREA: ("area",),
}
_AREA_UNIT = re.compile(r"(?<![a-z])[cm]?m(?:²|\^?2)", re.IGNORECASE)
_BARE_NUMBER = re.compile(r"[\d.,]+(e[-+]?\d+)?", re.IGNORECASE)
_MOST_ROWS = 1000


def pasted_rows(text: str) -> tuple[list[list[str]], bool]:
    """Return the rows of the text, and whether its first row named the columns.

    Named columns are put in the order name, group, area, notes. Any others go into the notes.
    """
    rows = _split(text, "\t" if "\t" in text else ";")
    if rows and len(rows[0]) == 1 and "," in rows[0][0]:
        # A comma may also be a decimal comma, so it separates cells only under titles.
        by_commas = _split(text, ",")
        if _columns(by_commas[0]) and len(set(map(len, by_commas))) == 1:
            rows = by_commas
    if len(rows) > _MOST_ROWS:
        raise SettingError(f"That is {len(rows)} rows. Paste at most {_MOST_ROWS} samples.")
    if len(rows) < 2 or not (columns := _columns(rows[0])):
        return rows, False
    unit = _AREA_UNIT.search(rows[0][columns[AREA]]) if AREA in columns else None
    return [_in_order(row, columns, unit[0].lower() if unit else "") for row in rows[1:]], True


def _split(text: str, separator: str) -> list[list[str]]:
    try:
        rows = list(csv.reader(io.StringIO(text, newline=None), delimiter=separator))
    except csv.Error:
        raise SettingError("That is not a table. Copy cells from a spreadsheet.") from None
    return [[" ".join(cell.split()) for cell in row] for row in rows if "".join(row).strip()]


def _columns(titles: list[str]) -> dict[int, int]:
    """Return where each column is, or nothing if these are not titles."""
    found: dict[int, int] = {}
    for place, title in enumerate(titles):
        if re.search(r"\d", _AREA_UNIT.sub("", title)):  # "Sample 1" is a sample
            return {}
        words = set(re.findall(r"[a-z]+", title.casefold()))
        # "Cell area" is an area, and "Sample group" is a group.
        for column in (AREA, GROUP, NAME):
            if words.intersection(_TITLES[column]):
                if column != NAME or words <= {*_TITLES[NAME], "number", "no"}:
                    found.setdefault(column, place)
                break
    return found if NAME in found else {}


def _in_order(row: list[str], columns: dict[int, int], area_unit: str) -> list[str]:
    by_place = dict(enumerate(row))
    name, group, area = (by_place.pop(columns.get(each, -1), "") for each in (NAME, GROUP, AREA))
    if area_unit.startswith("m") and _BARE_NUMBER.fullmatch(area):
        area = f"{area} {area_unit}"
    return [name, group, area, "; ".join(filter(None, by_place.values()))]
