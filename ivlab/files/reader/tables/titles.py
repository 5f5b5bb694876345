"""Find the titles, units and labels above a table."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from ivlab.files.reader.limits import MAX_TEXT_LENGTH
from ivlab.files.reader.text.numbers import BLANK, NUMBER, TEXT
from ivlab.files.reader.text.sheet import SPACES, Sheet, split_line
from ivlab.files.reader.words.units import parse_unit
from ivlab.files.reader.words.vocabulary import RESULTS, understand

_ROWS_SEARCHED = 8  # settings apart
_ROWS_ABOVE = 200
_AXES = {"voltage", "frequency", "wavelength", "energy", "time"}
_SETTING = re.compile(r"[^\t,;(]{1,60}(?:\([^()]*\) *)?(?<!\d)[:=][\s,;]*[-+.]?\d")
_LABEL_KEYS = ("label", "legend", "name", "long name", "sample", "cell", "pixel")
_LEAD_IN = re.compile(
    r"^ *(?:[#%!;]+|//) *|^ *(?:columns?|fields|definition|data)\s*[:=]\s*", re.IGNORECASE
)
_LISTED = re.compile(
    r"\W{0,9}?(?:(?:label|col(?:umn)?|spalte)\s*#?|\[)(\d{1,3})\s*[\]:=\t,;]+(.+)", re.IGNORECASE
)
_WORD = re.compile(r"\([^()]*\)|\[[^\[\]]*\]|(?:[^\s(\[]|\([^()]*\)|\[[^\[\]]*\])+")


@dataclass(frozen=True)
class Titles:
    """The text above each column, and the ``heading`` above the whole table."""

    names: tuple[str, ...] = ()
    labels: tuple[str, ...] = ()
    heading: str = ""
    rows: tuple[int, ...] = ()
    recognised: bool = False

    def of(self, column: int) -> tuple[str, str]:
        """Return the title and the label of a column."""
        return _at(self.names, column), _at(self.labels, column)


def find_titles(sheet: Sheet, first: int, top: int, numeric: list[int]) -> Titles:
    """Search upwards from row ``first`` to row ``top`` for the titles of the numeric columns."""
    width = max(len(sheet.kinds[first]), numeric[-1] + 1)
    upwards = (row for row in range(first - 1, top - 1, -1) if re.search(r"\w", sheet.lines[row]))
    filled = list(islice(upwards, _ROWS_ABOVE))
    nearby = list(islice((row for row in filled if not is_setting(sheet, row)), _ROWS_SEARCHED))
    cells = {row: _cells(sheet, row, width, numeric) for row in nearby}
    candidates = [row for row in nearby if _is_title_row(cells[row], numeric, row, nearby)]
    listed = _listed(sheet, filled)
    if listed and (not candidates or candidates[0] in listed.rows):
        return listed
    if not candidates:
        return _unknown(sheet, filled, first, width, numeric)
    close = [row for row in candidates if nearby.index(row) <= nearby.index(candidates[0]) + 2]
    named = max(close, key=lambda row: _likeness_to_titles(cells[row], numeric))
    place = nearby.index(named)
    higher = nearby[place + 1] if place + 1 < len(nearby) else None
    if higher is not None and _names_these_units(cells[higher], cells[named], numeric):
        named, place = higher, place + 1
    names, labels, used = list(cells[named]), [""] * width, [named]
    for row in reversed(nearby[:place]):
        if len(cells[row]) < width and all(cells[row]):
            cells[row] = _units_by_meaning(names, sheet.rows[row]) or cells[row]
        if _is_unit_row(cells[row], numeric):
            names = [_with_unit(_at(names, c), _at(cells[row], c)) for c in range(width)]
            used.append(row)
        elif not any(labels) and _is_label_row(cells[row], numeric, below=True):
            labels = cells[row]
            used.append(row)
    # Where no row of names stands above the titles, settings such as "T = 300 K" are the labels.
    for row in (*nearby[place + 1 : place + 2], *[row for row in filled if row < named][:1]):
        above = cells.get(row) or _cells(sheet, row, width, numeric)
        if not any(labels) and _is_label_row(above, numeric, below=False):
            labels = _spread(above, width)
            used += [row] * (row in nearby)
    heading = _heading(sheet, [row for row in filled if row not in used])
    return Titles(tuple(names), tuple(labels), heading, tuple(used), True)


def is_setting(sheet: Sheet, row: int) -> bool:
    """Tell whether a row gives a setting or a result, as "Area = 1 cm2" and "Voc (V), 0.6" do."""
    return states_a_figure(sheet, row) or bool(_SETTING.match(sheet.lines[row].lstrip(" \t,;")))


def states_a_figure(sheet: Sheet, row: int) -> bool:
    """Tell whether a row gives a known result or condition, for one curve or for several."""
    kinds = sheet.kinds[row].replace(BLANK, "")
    if not kinds.startswith(TEXT + NUMBER) and kinds != NUMBER + TEXT:
        return False
    cells = zip(sheet.rows[row], sheet.kinds[row], strict=False)
    key, *others = (understand(cell) for cell, kind in cells if kind == TEXT)
    is_key = key.at_terminal or key.quantity in (*RESULTS, "area", "temperature", "power", "suns")
    return is_key and not any(each.quantity in _AXES and not each.at_terminal for each in others)


def _likeness_to_titles(cells: list[str], numeric: list[int]) -> tuple[bool, ...]:
    """Rank a row against its neighbours. A row of comments may use known words too."""
    has_units = _is_unit_row(cells, numeric), any(understand(cell).unit for cell in cells)
    return _known(cells, numeric) > 1, _has_axis(cells, numeric), *has_units


def _has_axis(cells: list[str], numeric: list[int]) -> bool:
    return any(understand(_at(cells, column)).quantity in _AXES for column in numeric)


def _at(cells: list[str] | tuple[str, ...], column: int) -> str:
    return cells[column] if column < len(cells) else ""


def _known(cells: list[str], numeric: list[int]) -> int:
    return sum(bool(understand(_at(cells, column)).quantity) for column in numeric)


def _cells(sheet: Sheet, row: int, width: int, numeric: list[int]) -> list[str]:
    """Split a title line, which need not use the separator of the data."""
    own: list[str] | None = None
    for cells in _splittings(sheet, row):
        while cells and not cells[-1]:
            cells = cells[:-1]
        is_own = own is None and sheet.separator != SPACES
        fits, is_known = len(cells) == width, _known(cells, numeric) > 1
        if is_own and (fits or is_known):
            return cells
        # Words such as "cell A" name a curve, although each could be a title.
        is_name = any(understand(cell).quantity == "curve" for cell in cells[:1])
        is_name = is_name and not _has_axis(cells, numeric)
        if fits and (is_known or sheet.separator == SPACES) and not is_name:
            return cells
        own = cells if is_own else own
    # Words that do not match the columns one to one prove nothing.
    return [sheet.lines[row].strip()[:MAX_TEXT_LENGTH]] if own is None else own


def _splittings(sheet: Sheet, row: int) -> Iterator[list[str]]:
    raw = sheet.lines[row]
    line = raw if re.match(r"#\s*[,;\t]|;", raw) else _LEAD_IN.sub("", _LEAD_IN.sub("", raw))
    if sheet.separator != SPACES:
        yield sheet.rows[row] if line == raw else split_line(line, sheet.separator)
    line = line.strip().strip('"') if line.count('"') == 2 else line.strip()
    if len(line) > 20 * MAX_TEXT_LENGTH:
        yield []
        return
    if sheet.separator == SPACES and line.startswith('"'):
        yield split_line(line, SPACES)
    yield re.split(r"\s*\t\s*|\s{2,}", line)
    yield from (split_line(line, separator) for separator in ";,")
    tokens = _WORD.findall(line)
    yield _glued(tokens, by_meaning=False)
    yield _glued(tokens, by_meaning=True)
    yield tokens


def _glued(tokens: list[str], *, by_meaning: bool) -> list[str]:
    """Join words into titles: a unit to its name, and optionally any word that names nothing."""
    titles: list[str] = []
    for token in tokens:
        joins = bool(titles) and (token[0] in "([/" or titles[-1].endswith(("/", " in")))
        if titles and by_meaning and not joins:
            last, word = understand(titles[-1]), understand(token)
            unit = parse_unit(token) and understand(f"{titles[-1]} {token}").unit
            joins = not last.unit and bool(
                unit or last.quantity in ("", "curve") or not word.quantity
            )
        if joins:
            titles[-1] += f" {token}"
        else:
            titles.append(token)
    return titles


def _is_title_row(cells: list[str], numeric: list[int], row: int, nearby: list[int]) -> bool:
    known = _known(cells, numeric)
    first = _at(cells, numeric[0])
    if known > 1:
        return not first.endswith(("=", ":")) or _at(cells, numeric[1]).endswith(":")
    # One known word may as well be a setting, as in "Voltage, 0.5", unless it spans the table.
    spans = sum(bool(_at(cells, column)) for column in numeric) >= max(2, len(numeric) - 1)
    is_key = first.endswith(("=", ":")) or (
        len(cells) == 2 and re.match(r"[-+]?[\d.,]+$", cells[1])
    )
    is_aside = any(understand(cell).quantity == "other" for cell in cells)
    is_aside |= not _has_axis(cells, numeric) and any(len(cell) == 1 for cell in cells)
    return known == 1 and spans and not is_aside and not is_key and row in nearby[:3]


def _bare(cell: str) -> str:
    return cell[1:-1] if cell[:1] in "([" and cell[-1:] in ")]" else cell.lstrip("/ ")


def _is_unit_row(cells: list[str], numeric: list[int]) -> bool:
    filled = [_bare(cell) for column in numeric if (cell := _at(cells, column))]
    filled = [cell for cell in filled if cell not in ("", "-", "--", "#", "1", "a.u.")]
    units = sum(parse_unit(cell) is not None for cell in filled)
    has_symbol = any(cell in ("I", "J", "i", "j") for cell in filled)
    return units >= max(0.5 * len(filled), min(len(filled), 2), 1) and not has_symbol


def _names_these_units(names: list[str], units: list[str], numeric: list[int]) -> bool:
    """Tell a row of names above a row of units from a row of labels above bare units."""
    if not _is_unit_row(units, numeric):
        return False
    filled = sum(bool(_at(names, column)) for column in numeric)
    first = _at(names, numeric[0])
    is_key = first.endswith((":", "=")) or understand(first).quantity in ("area", "temperature")
    return not is_key and filled >= max(2, len(numeric) - 1) and _known(names, numeric) > 0


def _units_by_meaning(names: list[str], units: list[str]) -> list[str]:
    """Place units that are separated by spaces, where some columns have none, under their names."""
    waiting, placed = list(units), []
    for name in names:
        quantity = understand(name).quantity
        with_unit = understand(_with_unit(name, waiting[0])) if waiting else None
        fits = quantity and with_unit and with_unit.unit and with_unit.quantity == quantity
        placed.append(waiting.pop(0) if fits else "")
    return [] if waiting else placed


def _with_unit(name: str, unit: str) -> str:
    return f"{name} ({_bare(unit)})".strip() if parse_unit(_bare(unit)) else name


def _is_label_row(cells: list[str], numeric: list[int], *, below: bool) -> bool:
    filled = [cell for column in numeric if (cell := _at(cells, column))]
    if len(numeric) < 3 or len(filled) < 2 or any(cell.endswith((":", "=")) for cell in filled):
        return False
    if below:  # but not a first row of readings that lacks a value
        return any(re.search(r"[^\W\deE]", cell) for cell in filled[1:])
    # Above the titles, labels recur at even steps across the table; a key and its value do not.
    places = [index for index, column in enumerate(numeric) if _at(cells, column)]
    step = places[1] - places[0]
    is_even = places == list(range(places[0], len(numeric), step)) and places[0] <= step
    are_values = all(re.match(r"[-+]?[\d.,]+$", cell) for cell in filled[1:]) and places[0] == 0
    is_key = understand(filled[0]).quantity in ("area", "temperature") and filled[1][0].isdigit()
    return is_even and not are_values and not is_key


def _spread(cells: list[str], width: int) -> list[str]:
    """Carry each label to the right, as merged cells do."""
    labels = [""]
    for column in range(width):
        labels.append(_at(cells, column) or labels[-1])
    return labels[1:]


def _heading(sheet: Sheet, above: list[int]) -> str:
    """Return the nearest short line that is no setting, such as "Pixel 3, reverse"."""
    for row in above[:3]:
        text = " ".join(filter(None, sheet.rows[row])).strip("#*-=[]: ")
        if len(text) <= 50 and not re.search(r"\d[.,]\d|\d:\d|=", text):
            return text
    return ""


def _listed(sheet: Sheet, above: list[int]) -> Titles | None:
    """Read titles given one a line, as in "Column 1: Voltage [V]"."""
    matches = {row: _LISTED.match(sheet.lines[row]) for row in above}
    found = {int(m[1]): " ".join(m[2].strip(",; ").split()) for m in matches.values() if m}
    if len(found) < 2:
        return None
    names = tuple(found.get(n, "") for n in range(min(1, *found), max(found) + 1))
    return Titles(names, rows=tuple(row for row, m in matches.items() if m), recognised=True)


def _unknown(sheet: Sheet, above: list[int], first: int, width: int, numeric: list[int]) -> Titles:
    """Keep titles that mean nothing to us, so that the user can choose among them."""
    if above and NUMBER not in sheet.kinds[above[0]] and not is_setting(sheet, above[0]):
        names = _cells(sheet, above[0], width, numeric)
        if all(_at(names, column) for column in numeric[1:]) and not names[0].endswith(":"):
            return Titles(tuple(names), heading=_heading(sheet, above[1:]), rows=(above[0],))
    # Plotting programs write a row for each property of the curves, with its name in front.
    keyed = {row[0].lower(): row for row in sheet.rows[max(first - _ROWS_ABOVE, 0) : first] if row}
    labels = next((["", *keyed[key][1:]] for key in _LABEL_KEYS if key in keyed), [])
    is_one_each = sum(map(bool, labels)) > 1
    return Titles(labels=tuple(labels) * is_one_each, heading=_heading(sheet, above))
