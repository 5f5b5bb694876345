"""Choose among a header's entries, and decide whether their values are plausible."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from ivlab.curves import ONE_SUN
from ivlab.files.reader.notes import Notes
from ivlab.files.reader.tables.header import IN_PROSE, Entry
from ivlab.files.reader.temperatures import ZERO_CELSIUS, bare_unit
from ivlab.files.reader.words.vocabulary import fold, split_unit, words

# For each fact, the values that a measurement on a solar cell can have.
_PLAUSIBLE = {
    "area": (1e-7, 1e5),
    "temperature": (-272.0, 250.0),
    "irradiance": (1e-4, 1e7),
    "cells": (1, 10_000),
}
_RESULTS = ("voc", "isc", "jsc", "imp", "pmp", "efficiency", "fill_factor")
_SAMPLE_KEY = words(
    r"^(?:sample|probe|specimen|echantillon|muestra|(?:sample|cell|device) ?(?:name|id))$"
)


@dataclass
class Place:
    """Which of a table's curves is meant, for entries that hold one value a curve."""

    label: str = ""
    index: int = 0
    count: int = 1
    lit_index: int | None = None  # the same among the light curves
    lit_count: int = 0
    column: int = 0  # of its readings, from 1
    block: range = range(0)  # the columns from its axis to the next axis


@dataclass(frozen=True)
class Facts:
    """The header entries that concern one table."""

    entries: Mapping[str, Sequence[Entry]]
    text: Mapping[str, str]

    @property
    def sample(self) -> str:
        """The name that the header gives the sample."""
        names = [value for key, value in self.text.items() if _SAMPLE_KEY.search(fold(key))]
        return " ".join(names[:2])

    def all_of(self, name: str) -> list[Entry]:
        """Return every value stated for a fact, one to an entry, leaving out zeros."""
        entries = self.entries.get(name, ())
        return [replace(e, values=(value,)) for e in entries for value in e.values if value]

    def at(self, name: str, place: Place) -> list[Entry]:
        """Return the values stated for one curve, one to an entry, the most trusted first."""
        if name not in self.entries:
            return []
        found = ((entry, _value_at(entry, place)) for entry in self.entries[name])
        return [replace(entry, values=(value,)) for entry, value in found if value is not None]

    def number(self, name: str, place: Place) -> float | None:
        """Return a fact such as the frequency, in SI units."""
        return next((scaled(entry) for entry in self.at(name, place)), None)

    def first_plausible(self, name: str, place: Place, notes: Notes) -> float | None:
        """Return the area, temperature, irradiance or number of cells, unless it is absurd."""
        if name not in self.entries:
            return None
        if not (entries := self.at(name, place)):
            notes.warn(
                "header-not-believed",
                f"The header's values of '{self.entries[name][0].key}' cannot be matched to "
                f"the curves. Set the {name} option.",
            )
        doubts = Notes()
        for entry in entries:
            if (value := plausible_value(entry, own := Notes())) is not None:
                notes.extend(own)
                _list_rivals(entry, value, entries, notes)
                return value
            doubts.extend(own)
        for doubt in doubts.warnings:
            notes.guess(doubt.code, doubt.message)
        return None

    def labels(self, count: int) -> tuple[str, ...]:
        """Return the names that a table of results gives to ``count`` curves, if it does."""
        named = (entry.labels for name in _RESULTS for entry in self.entries.get(name, ()))
        return next((labels for labels in named if len(set(labels) - {""}) == count), ())


def _list_rivals(chosen: Entry, value: float, entries: Sequence[Entry], notes: Notes) -> None:
    """Say which of several values was taken, where they differ enough to matter."""
    margin = 1.0 if chosen.name == "temperature" else 0.02 * value
    for entry in entries:
        other = plausible_value(entry, Notes())
        if other is not None and entry.rank != IN_PROSE and abs(other - value) > margin:
            message = (
                f"The file's '{chosen.key}' ({chosen.values[0]:g}) is used rather than its "
                f"'{entry.key}' ({entry.values[0]:g}). The {chosen.name} option sets it."
            )
            notes.assume(message)
            if chosen.name == "area" and fold(chosen.key) == fold(entry.key):
                notes.warn("header-mismatch", message)
            return


def facts_for(
    entries: Sequence[Entry],
    text: Mapping[str, str],
    starts: Sequence[int],
    table: int,
    title: str,
) -> Facts:
    """Return the facts of one of the tables that start at rows ``starts``.

    Its ``title`` picks its row from a list of results.
    """
    by_name: dict[str, list[Entry]] = defaultdict(list)
    for entry in entries:
        if title and entry.labels.count(title) == 1:
            own = (entry.values[entry.labels.index(title)],)
            by_name[entry.name].append(replace(entry, values=own, labels=(), columns=()))
        else:
            by_name[entry.name].append(entry)
    chosen = {name: _in_scope(found, starts, table) for name, found in by_name.items()}
    return Facts({name: sorted(found, key=_trust) for name, found in chosen.items()}, text)


def _trust(entry: Entry) -> tuple[int, bool, bool]:
    """Put first the better name, then a stated unit, then a key that is not hedged with words."""
    return entry.rank, not entry.unit, len(split_unit(entry.key)[0].split()) > 2


def _in_scope(entries: list[Entry], starts: Sequence[int], table: int) -> list[Entry]:
    if len(starts) == 1:
        return entries
    if len(entries) == len(starts):  # one for each table, whether as headers or as footers
        return [entries[table]]
    above = [entry for entry in entries if entry.row <= starts[table]]
    last_start = max((start for start in starts if above and start < above[-1].row), default=-1)
    nearest = [entry for entry in above if entry.row > last_start] or entries
    return [
        replace(entry, values=(entry.values[table],), labels=(), columns=())
        if len(entry.values) == len(starts)
        else entry
        for entry in nearest
    ]


def _value_at(entry: Entry, place: Place) -> float | None:
    values = entry.values
    if place.label and entry.labels.count(place.label) == 1:
        return values[entry.labels.index(place.label)]
    if len(values) == place.count:
        return values[place.index]
    if entry.columns and place.block:
        by_column = dict(zip(entry.columns, values, strict=False))
        above = [value for column, value in by_column.items() if column in place.block]
        own = by_column.get(place.column, above[0] if len(above) == 1 else None)
        if own is not None or len(values) == 1:
            return own
    if len(values) == place.lit_count and place.lit_index is not None:
        return values[place.lit_index]
    if entry.name in _RESULTS:
        return None
    if len(set(values)) == 1:
        return values[0]
    if entry.name == "area" and place.count % len(values) == 0:  # one for each pixel
        return values[place.index * len(values) // place.count]
    if entry.name == "temperature" and max(values) - min(values) < 2:
        return sum(values) / len(values)
    return None


def scaled(entry: Entry) -> float:
    """Return an entry's first value in its unit's base."""
    return entry.values[0] * (entry.unit.scale if entry.unit else 1.0)


def plausible_value(entry: Entry, notes: Notes) -> float | None:
    """Return an entry's value in the project's unit, or None and a warning if it is absurd."""
    low, high = _PLAUSIBLE[entry.name]
    option = f"The {entry.name} option"
    stated, own = f"'{entry.key}' ({entry.values[0]:g})", Notes()
    if entry.name == "temperature" and not entry.unit:
        entry = replace(entry, unit=bare_unit(entry.values, f"The file's {stated}", own))
    value, assumed = _converted(entry)
    is_whole = entry.name != "cells" or value.is_integer()
    if entry.values[0] == 0 or not low <= value <= high or not is_whole:
        notes.warn("header-not-believed", f"The file's {stated} is not believed. {option} sets it.")
        return None
    if entry.rank == IN_PROSE:
        notes.assume(f"The area, {value:g} cm², is from the line '{entry.key}'. {option} sets it.")
    elif assumed:
        notes.assume(f"The file's {stated} has no unit and is read as {assumed}. {option} sets it.")
    notes.extend(own)
    notes.evidence.append(f"The {entry.name} is the file's {stated}.")
    return value


def _converted(entry: Entry) -> tuple[float, str]:
    """Return the value in the project's unit, and the unit that had to be assumed, if any."""
    value, unit = scaled(entry), entry.unit
    if entry.name == "temperature" and unit:
        celsius = {"C": value, "K": value - ZERO_CELSIUS, "Fahrenheit": (value - 32) / 1.8}
        return round(celsius[unit.base], 9), ""
    if entry.name == "irradiance":
        if unit:  # a power alone, or one per cm²
            return value * (ONE_SUN if unit.base == "sun" else 1e4 * unit.per_area), ""
        if value <= 3 or re.search("suns?$", fold(entry.key)):
            return value * ONE_SUN, "suns"
        return (value * 10, "mW/cm²") if value <= 150 else (value, "W/m²")
    return value, "cm²" if entry.name == "area" and not unit else ""
