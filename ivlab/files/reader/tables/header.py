"""Find the entries of a header: above, below or beside the data, in rows or in columns."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import islice, pairwise

from ivlab.files.reader.limits import MAX_TEXT_LENGTH, MAX_TEXT_ROWS
from ivlab.files.reader.text.numbers import BLANK, DIGITS
from ivlab.files.reader.text.sheet import SPACES, Sheet, count_numbers
from ivlab.files.reader.words import vocabulary as known
from ivlab.files.reader.words.units import Unit, normalise, parse_unit
from ivlab.files.reader.words.vocabulary import fold, split_unit, words

IN_PROSE = 9  # the rank of a value that no key names


@dataclass(frozen=True)
class Entry:
    """One fact as written: a single value, or one for each curve."""

    name: str
    key: str
    values: tuple[float, ...]
    unit: Unit | None
    row: int
    rank: int = 0  # the lowest is believed first
    labels: tuple[str, ...] = ()
    columns: tuple[int, ...] = ()  # of the values, from 1, where each curve has its own header


_LIT = r"illuminated|aperture|mask(?:ed)?|exposed|designated"
_SERIES = (
    r"(?:(?:number|no\.?|#) of )?cells (?:in )?series|series cells|^ns$|number of cells|^cells$"
)
# Each entry: the fact, the bases of its units, its rank, and its names.
_KEYS = [
    (name, bases.split(), rank, words(pattern))
    for name, bases, rank, pattern in (
        ("voc", "V", 0, known.VOC),
        ("jsc", "A", 0, known.JSC),
        ("isc", "A", 0, known.ISC),
        ("imp", "A", 0, r"[ij] ?mpp?"),
        ("pmp", "W", 0, r"p ?mpp?|pmax"),
        ("efficiency", "%", 0, known.EFFICIENCY),
        ("fill_factor", "%", 0, r"ff|fill ?factor|fullfaktor"),
        ("area", "cm2", 0, rf"(?:{_LIT}) area|^(?:aperture|mask)$"),
        ("area", "cm2", 1, r"active ?(?:area|size)"),
        ("area", "cm2", 2, rf"{known.AREA}|(?:cell|device|pix(?:el)?|sample) ?(?:area|size)"),
        ("temperature", "C K Fahrenheit", 2, r"(?:ambient|room|air|lab|\w*box|set\w*) temp\w*"),
        ("temperature", "C K Fahrenheit", 0, rf"{known.TEMPERATURE}|t ?(?:cell|mod|module|dut)"),
        ("compliance", "A", 0, r"compliance|current limit|strombegrenzung"),
        (
            "irradiance",
            "W sun",
            0,
            rf"{known.IRRADIANCE}|^p ?in$|(?:light|incident|input|illum\w*) ?power",
        ),
        ("irradiance", "W sun", 1, r"^power density$|^[eg] ?(?:eff|poa|meas)$"),
        ("cells", "", 0, _SERIES),
        ("frequency", "Hz", 0, r"freq(?:uency|uenz|uence)?"),
        ("bias", "V", 0, r"^(?:dc |applied )?bias(?: voltage)?$|^dc (?:voltage|level)$|^v ?dc$"),
    )
]
_BY_UNIT_ALONE = {"t": "temperature", "a": "area", "g": "irradiance", "e": "irradiance"}
_BY_UNIT_ALONE |= {"f": "frequency", "light": "irradiance", "size": "area"}
_OF_SOMETHING_ELSE = words(
    r"ref(?:erence)?|monitor|coeff?(?:icient)?|correction|factor(?<!fill factor)(?<!fillfactor)"
    r"|dev|deviation|setpoint|tolerance|uncertainty|error|soak(?:ing)?|anneal(?:ing)?|time|delay"
    r"|points|averages|rate|range|step|stop|final|initial|min|max|lamp|calibration|stc|nominal|rated"
    r"|sensor|channel|mode|type|color|colour|deposition|growth|pseudo|implied|beam|spot"
)
_INLINE = re.compile(rf"(?:(?<=[\s:=])|^)(?<![-+^])({DIGITS})(?![\d:/.]|[^(\[]*[)\]])")
_NUMBER_LIST = re.compile(rf"\[\s*{DIGITS}(?:[,;]?\s+{DIGITS})*\s*\]")
_AREA_IN_PROSE = re.compile(rf"(?<![\w.,^-])({DIGITS})\s*([cm]m\^?2)(?!\w)")
_NAME_COLUMN = words(r"file(?:name)?|name|label|pixel|sample|device|cell|curve|id|direction|scan")


def find_entries(sheet: Sheet, data: Mapping[int, set[int]]) -> list[Entry]:
    """Return the facts of a sheet. ``data`` maps each row of readings to the columns they fill."""
    entries: list[Entry] = []
    labels: list[str] = []
    rows = (
        row
        for row, kinds in enumerate(sheet.kinds)
        if ("t" in kinds or "u" in kinds) and (row not in data or row - 100 not in data)
    )
    for row, _ in zip(rows, range(MAX_TEXT_ROWS), strict=False):
        cells = _cells(sheet, row, data.get(row, set()))
        found = _merged(_across(sheet, row, cells, labels)) or list(_down(sheet, row, cells, data))
        if not found and row not in data:
            found = _merged(_within_line(sheet, row))
            labels = cells if not count_numbers(sheet.kinds[row]) and any(cells[1:]) else labels
        entries += found
    return _with_columns_of_blocks(entries)


def _with_columns_of_blocks(entries: list[Entry]) -> list[Entry]:
    """Keep the columns of the entries that stand in a block over each curve, and of no others."""
    top = next((entry.row for entry in entries if _is_spaced(entry)), math.inf)
    return [
        entry
        if _is_spaced(entry) or (len(entry.columns) == 1 and entry.row > top)
        else replace(entry, columns=())
        for entry in entries
    ]


def _is_spaced(entry: Entry) -> bool:
    return any(right - left > 1 for left, right in pairwise(entry.columns))


def _merged(entries: Iterator[Entry]) -> list[Entry]:
    """Join a key that a row repeats, once above each curve, into one entry."""
    merged: dict[tuple[str, str | None], Entry] = {}
    for entry in entries:
        before = merged.setdefault(
            key := (entry.key, entry.unit.base if entry.unit else None), entry
        )
        if before is not entry:
            factor = entry.unit.scale / before.unit.scale if entry.unit and before.unit else 1
            values = (*before.values, *(value * factor for value in entry.values))
            columns = before.columns + entry.columns
            merged[key] = replace(before, values=values, labels=(), columns=columns)
    return list(merged.values())


def header_text(
    sheet: Sheet, data: Mapping[int, set[int]], within: range | None = None
) -> dict[str, str]:
    """Return the settings of a sheet, or of some rows, as text, keyed as the file keys them."""
    header: dict[str, str] = {}
    rows = range(len(sheet.rows)) if within is None else within
    for row in islice((row for row in rows if row not in data and "t" in sheet.kinds[row]), 1000):
        line = sheet.lines[row][:MAX_TEXT_LENGTH].replace('"', "").strip("#% \t,;")
        marks = "\t" if sheet.separator == SPACES else sheet.separator + "\t"
        if match := re.fullmatch(rf"([^\W\d][^:={marks}]*)[:={marks}][\s:={marks}]*(.+)", line):
            header.setdefault(match[1].strip(), " ".join(match[2].split()))
    return header


@lru_cache(maxsize=4096)
def _key(text: str) -> tuple[str, int, Unit | None] | None:
    """Return the fact that a key names, its rank and its unit."""
    if not 0 < len(text) <= 70:
        return None
    name, unit = split_unit(normalise(text).replace("&", "").strip("#%*\"' \t:=,;"))
    name = name or ("suns" if unit and unit.base == "sun" else "")
    name = re.sub(r"\(.*?\)", " ", re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", name))
    name = " ".join(fold(name).split())
    if _OF_SOMETHING_ELSE.search(name):
        return None
    for fact, bases, rank, pattern in _KEYS:
        if pattern.search(name) and (not unit or unit.base in bases):
            return fact, rank, unit
    return (_BY_UNIT_ALONE[name], 3, unit) if name in _BY_UNIT_ALONE else None


def _entry(
    key: str,
    found: list[tuple[float, Unit | None]],
    unit: Unit | None,
    row: int,
    labels: tuple[str, ...] = (),
    columns: tuple[int, ...] = (),
) -> Iterator[Entry]:
    if not found or not (meaning := _key(key)):
        return
    name, rank, key_unit = meaning
    unit = found[0][1] or unit or key_unit
    bases = next(bases for fact, bases, _, _ in _KEYS if fact == name)
    if unit.base in bases if unit else rank < 3 or re.fullmatch(r"\W*T ?[:=]", key):
        values = tuple(value for value, _ in found)
        columns = columns if len(columns) == len(values) else ()
        yield Entry(name, key.strip("#&:=,; \t"), values, unit, row, rank, labels, columns)


def _cells(sheet: Sheet, row: int, taken: set[int]) -> list[str]:
    if taken:
        return ["" if column in taken else cell for column, cell in enumerate(sheet.rows[row])]
    if sheet.separator == SPACES or (sheet.separator != "\t" and "\t" in sheet.lines[row]):
        return [cell.strip() for cell in re.split(r"\t|\s{2,}", sheet.lines[row])]
    if sheet.separator == "," and re.search(r"[:=]\s*\d+,\d+\s*[^\d,.]*,*$", sheet.lines[row]):
        return [sheet.lines[row]]  # a decimal comma, typed into the header
    return sheet.rows[row]


def _unit_cell(cell: str) -> Unit | None:
    return parse_unit(cell.strip("[]() "))


def _across(sheet: Sheet, row: int, cells: list[str], labels: list[str]) -> Iterator[Entry]:
    """Yield each key with the values to its right or, failing that, the one to its left."""
    quantity = sheet.notation.quantity
    for column, key in enumerate(cells):
        if quantity(key) or not _key(key) or _INLINE.search(re.sub(r"\(.*?\)", "", key)):
            continue
        found, unit, places = [], None, []
        for place in range(column + 1, len(cells)):
            cell = cells[place]
            if value := quantity(cell.lstrip(":= ")):
                found.append(value)
                places.append(place + 1)
            elif _NUMBER_LIST.fullmatch(cell):
                found += [v for part in cell[1:-1].split() if (v := quantity(part.rstrip(",;")))]
            elif cell.strip(":=") and (unit or not (unit := _unit_cell(cell))):
                break
        before = [cell for cell in cells[:column] if cell]
        if not found and before and not key.endswith((":", "=")):
            is_own = len(before) == 1 or before[-2].isupper()  # else it is another key's value
            found = [value] if is_own and (value := quantity(cells[column - 1])) else []
        names = tuple("".join(labels[place - 1 : place]) for place in places if len(places) > 1)
        yield from _entry(key, found, unit, row, names, tuple(places))


def _down(
    sheet: Sheet, row: int, cells: list[str], data: Mapping[int, set[int]]
) -> Iterator[Entry]:
    """Yield the columns of a table of results whose titles are in this row."""
    keys = [column for column, cell in enumerate(cells) if _key(cell)]
    if len(keys) < 2:
        # One key needs a unit, and must head a lone column or a table of one row.
        first, second = (
            len("".join(sheet.kinds[r : r + 1]).replace(BLANK, "")) for r in (row + 1, row + 2)
        )
        is_headed = first == sum(map(bool, cells)) and (first == 1 or first != second)
        if not (keys and split_unit(cells[keys[0]])[1] and is_headed):
            return
    quantity = sheet.notation.quantity
    below: list[list[str]] = []
    units: list[str] = []
    for lower in range(row + 1, len(sheet.rows)):
        if lower in data and row not in data:
            break
        others = _cells(sheet, lower, data.get(lower, set())) + [""] * len(cells)
        if any(quantity(others[column]) for column in keys):
            is_after_gap = below and not sheet.kinds[lower - 1]
            if is_after_gap and sheet.kinds[lower] != sheet.kinds[row + 1 + bool(units)]:
                break
            below.append(others)
        elif not below and not units and any(_unit_cell(others[column]) for column in keys):
            units = others
        elif any(others):
            break
    naming = [column for column, cell in enumerate(cells) if _NAME_COLUMN.fullmatch(fold(cell))]
    for column in keys:
        filled = [(value, line) for line in below if (value := quantity(line[column]))]
        labels = tuple(" ".join(line[c] for c in naming).strip() for _, line in filled)
        unit = _unit_cell(units[column]) if units else None
        yield from _entry(cells[column], [value for value, _ in filled], unit, row, labels)


def _within_line(sheet: Sheet, row: int) -> Iterator[Entry]:
    """Yield the facts of a line such as "Area = 0.16 cm2; T = 25 C", or of a sentence."""
    line = normalise(sheet.lines[row][:MAX_TEXT_LENGTH]).replace('"', " ")
    line = re.sub(r"\(\s*set:[^)]*\)", "", line)
    start, names = 0, set()
    for match in _INLINE.finditer(line):
        value = sheet.notation.number(match[1])
        key = re.split(r"[;|]|,(?!\s*\S+\s*[:=]\s*$)", line[start : match.start()].rstrip(" \t,;"))
        unit, length = _leading_unit(line[match.end() :])
        start = match.end() + length
        is_keyed = key[-1].rstrip().endswith((":", "=", ")", "]"))
        is_product = re.match(r"\s*(?:[cm]m\s*)?[x×*]\s*\d", line[match.end() :])
        if value is None or is_product or not (is_keyed or unit or not line[start:].strip(" \t,;")):
            continue
        if not (is_keyed or unit) and re.search(r"\b(?:cell|pixel|sample|no)\W*$", key[-1], re.I):
            continue  # a serial number
        column = line.count(sheet.separator, 0, match.start()) + 1
        columns = () if sheet.separator == SPACES else (column,)
        for entry in _entry(key[-1].strip(), [(value, unit)], None, row, columns=columns):
            names.add(entry.name)
            yield entry
    prose = _AREA_IN_PROSE.search(line)
    if (
        prose
        and "area" not in names
        and not re.search("ref|monitor|beam|spot|[x×] ?[\\d.]+ ?[cm]m", fold(line))
    ) and (value := sheet.notation.number(prose[1])):
        yield Entry("area", line.strip()[:70], (value,), parse_unit(prose[2]), row, IN_PROSE)


def _leading_unit(text: str) -> tuple[Unit | None, int]:
    """Return the unit with which ``text`` begins, and its length."""
    ends = [match.end() for match in re.finditer(r"[^\s,;|]+", text[:30])][:3]
    for end in reversed(ends):
        is_key = re.match(r"\s*[:=]", text[end:])
        if not is_key and (unit := _unit_cell(text[:end].strip(" \t,;."))):
            return unit, end
    return None, 0
