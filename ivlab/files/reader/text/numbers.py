"""Read numbers as people and instruments spell them."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass

from ivlab.files.reader.text.clock import is_stamp
from ivlab.files.reader.words.units import PREFIXES, Unit, normalise, parse_unit

# What a cell holds. One letter a cell gives each row a signature, such as "nnt".
NUMBER, WITH_UNIT, STAMP, TEXT, MISSING, BLANK = "n", "u", "c", "t", "m", " "
NUMERIC = (NUMBER, WITH_UNIT, STAMP)

DIGITS = r"[-+]?(?:\d+(?:[.,]\d+)*[.]?|[.,]\d+)(?:[eEdD][-+]?\d+)?"
_NUMBER = re.compile(DIGITS)
_WITH_UNIT = re.compile(rf"({DIGITS})\s*([^\d\s.,:/+-].*)")
_MISSING = re.compile(
    r"[-+]?(?:nan|inf(?:inity)?|∞)|n/?a|n\.a\.|null|none|-{1,3}|—|\?|#[a-z/0]+[!?]?|-?1\.#\w+", re.I
)
_SPACED_GROUPS = re.compile(r"[-+]?\d{1,3}(?:[ ']\d{3})+(?:[.,]\d+)?")
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+") for mark in (",", ".")
}  # fmt: skip
_ACCOUNTANTS_MINUS = re.compile(r"^\(([\d.,][^()]*)\)$|^([\d.,].*)-$")
_UNCERTAINTY = re.compile(r" ?(?:±|\+/-) ?\d+(?:[.,]\d+)?$")
_TIMES_TEN = re.compile(r"\s*[x×*·]\s*10\^?(?=[-+]?\d+$)")


@dataclass(frozen=True)
class Notation:
    """How a file writes numbers. Points and commas are both decimal, except for ``grouping``."""

    grouping: str = ""  # the mark that, as in 1,234, separates thousands
    note: str = ""  # what had to be assumed

    def number(self, cell: str) -> float | None:
        """Return the finite number that all of ``cell`` spells, if any."""
        if self.grouping and self.grouping in cell and _GROUPED[self.grouping].fullmatch(cell):
            cell = cell.replace(self.grouping, "")
        try:
            value = float(cell)
        except ValueError:
            return self._unusual(cell)
        return value if math.isfinite(value) and "_" not in cell else None

    def quantity(self, cell: str) -> tuple[float, Unit | None] | None:
        """Return the number and unit of a cell such as "12", "12 mA" or "12m"."""
        if (value := self.number(cell)) is not None:
            return value, None
        match = _WITH_UNIT.fullmatch(normalise(cell)) if len(cell) < 60 else None
        if not match or (value := self.number(match[1])) is None:
            return None
        if (prefix := match[2].replace("μ", "u")) in PREFIXES:
            return value * PREFIXES[prefix], None
        unit = parse_unit(match[2])
        return (value, unit) if unit else None

    def kind(self, cell: str) -> str:
        """Return the letter for what ``cell`` holds."""
        if not cell:
            return BLANK
        if self.number(cell) is not None:
            return NUMBER
        if _MISSING.fullmatch(cell):
            return MISSING
        return STAMP if is_stamp(cell) else WITH_UNIT if self.quantity(cell) else TEXT

    def _unusual(self, cell: str) -> float | None:
        if not cell or len(cell) > 60 or cell[0].isalpha():
            return None
        plain = _TIMES_TEN.sub("e", normalise(cell).lstrip("'"))
        plain = _UNCERTAINTY.sub("", plain)
        plain = re.sub(r"^([-+]) +", r"\1", _ACCOUNTANTS_MINUS.sub(r"-\1\2", plain))
        if _SPACED_GROUPS.fullmatch(plain):
            plain = re.sub("[ ']", "", plain)
        if not _NUMBER.fullmatch(plain):
            return None
        whole, fraction = re.fullmatch(r"(.*?)([.,][^.,]*)?", plain).groups("")  # type: ignore[union-attr]
        for mark, grouped in _GROUPED.items():
            if grouped.fullmatch(plain) and (mark in whole or mark == self.grouping):
                whole, fraction = plain.replace(mark, ""), ""
            elif grouped.fullmatch(whole) and mark not in fraction:
                whole = whole.replace(mark, "")
        try:
            value = float((whole + fraction.replace(",", ".")).lower().replace("d", "e"))
        except ValueError:
            return None
        return value if math.isfinite(value) else None


def find_notation(cells: Iterable[str]) -> Notation:
    """Settle what 1,234 and 1.234 mean from the numbers that can be read in only one way."""
    decimal: set[str] = set()
    unclear: dict[str, str] = {}
    for cell in cells:
        mark = "," if cell.rfind(",") > cell.rfind(".") else "."
        if mark not in decimal and mark in cell and _NUMBER.fullmatch(plain := normalise(cell)):
            if _GROUPED[mark].fullmatch(plain):
                unclear.setdefault(mark, cell)
            else:
                decimal.add(mark)
    for mark, example in unclear.items():
        if mark in decimal:
            continue
        if decimal:
            return Notation(mark, f"In numbers such as {example}, '{mark}' separates thousands.")
        if mark == ",":
            return Notation(note=f"In numbers such as {example}, ',' is the decimal mark.")
    return Notation()
