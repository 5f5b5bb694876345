"""Turn a function of a quantity, such as log f, 1/C² or Q, back into the quantity."""

import re
from dataclasses import replace

import numpy as np

from ivlab.curves import FloatArray
from ivlab.files.reader.notes import Notes
from ivlab.files.reader.tables.columns import Column
from ivlab.files.reader.words.units import Unit, normalise, parse_unit, split_factor
from ivlab.files.reader.words.vocabulary import UNUSABLE, Meaning, split_unit, understand

_LOGARITHM = re.compile(r"(ln|lg|log(?:10)?)[ _]*(?:\(((?:[^()]|\([^()]*\))*)\))?(.*)", re.I)
_INVERSE_SQUARE = re.compile(r"(?:1/\(?C[ps]?\)?2|C[ps]?-2)/?(.*)")
_PER_FARAD_SQUARED = re.compile(r"(cm4)?(?:1?/(\w?F)2|(\w?F)-2)(cm4)?")
_LOSS_CAPACITANCE = re.compile(r"Gp? ?/ ?(?:w|ω|omega)|Cp? ?(?:''|\")", re.I)
_PLAIN = ("voltage", "current")
_LOSSES = {"conductance", "parallel_resistance", "series_resistance", "dissipation"}

Undone = tuple[Meaning, FloatArray]


def with_functions_undone(columns: list[Column], notes: Notes) -> list[Column]:
    """Return the columns with each function undone, unless the table has the quantity itself."""
    usable = [c for c in columns if c.is_numeric and c.meaning.rank < UNUSABLE]
    by_quantity = {column.meaning.quantity: column for column in reversed(usable)}
    present = set(by_quantity) | (_LOSSES if _LOSSES & set(by_quantity) else set())
    restored = []
    for column in columns:
        is_plain = column.meaning.rank < UNUSABLE and column.meaning.quantity in _PLAIN
        undone = (
            column.title and column.is_numeric and not is_plain and _undone(column, by_quantity)
        )
        if undone and undone[0].quantity not in present:
            meaning, values = undone
            name = meaning.quantity.replace("z_abs", "|Z|")
            notes.assume(f"The {name} is worked out from {column.name}.")
            restored.append(replace(column, meaning=meaning, values=values))
        else:
            restored.append(column)
    return restored


def _undone(column: Column, by_quantity: dict[str, Column]) -> Undone | None:
    title = normalise(column.title).strip()
    if match := _LOGARITHM.fullmatch(title):
        meaning = understand(f"{match[2] or ''} {match[3]}".strip())
        base = np.e if match[1].lower() == "ln" else 10.0
        is_known = meaning.quantity in ("current", "frequency", "z_abs", "suns")
        return (meaning, base**column.values) if is_known else None
    if match := _INVERSE_SQUARE.fullmatch(re.sub(r"[\s^*·{}]", "", title)):
        return _from_mott_schottky(column.values, match[1].strip("()[]"))
    if by_quantity.keys() & {"capacitance", "series_capacitance", "phase"}:
        return _from_admittance(column, by_quantity)
    return None


def _from_mott_schottky(values: FloatArray, unit_text: str) -> Undone | None:
    """Return the capacitance from 1/C² in a unit such as "F-2", "1/nF2" or "1e15cm4/F2"."""
    factor, spelling = split_factor(re.sub(r"^[x×]?10(?=\d)", "1e", unit_text))
    match = _PER_FARAD_SQUARED.fullmatch(spelling)
    unit = match and parse_unit((match[2] or match[3]) + "/cm2" * bool(match[1] or match[4]))
    if unit_text and not unit:
        return None
    return Meaning("capacitance", unit or None), (factor * values) ** -0.5


def _from_admittance(column: Column, by_quantity: dict[str, Column]) -> Undone | None:
    name, unit = split_unit(normalise(column.title))
    values = column.values * (unit.scale if unit else 1.0)
    per_area = bool(unit and unit.per_area)
    if name == "Q" and not unit:
        return Meaning("dissipation"), 1 / values
    if name.strip("|") == "Y" and "phase" in by_quantity:
        return Meaning("z_abs", unit and Unit("ohm", per_area=per_area)), 1 / values
    if _LOSS_CAPACITANCE.fullmatch(name) and (frequency := by_quantity.get("frequency")):
        hertz = frequency.values * frequency.scale
        siemens = unit and Unit("S", per_area=per_area)
        return Meaning("conductance", siemens), 2 * np.pi * hertz * np.abs(values)
    return None
