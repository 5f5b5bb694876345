"""Decide which of the columns of an I-V table are curves, and which only accompany one."""

import re
from dataclasses import replace

import numpy as np

from ivlab.files.reader.meaning.roles import Roles, partners
from ivlab.files.reader.meaning.shape import is_diode_like, is_smooth, ratio_of
from ivlab.files.reader.notes import Notes
from ivlab.files.reader.tables.columns import Column
from ivlab.files.reader.words.vocabulary import UNUSABLE, fold, words

_SAMPLE_NAME = words(r"ref(?:erence)?|control|target")
_TOTAL = words(r"tot(?:al)?")
_SERIAL = re.compile(r"\d+|(?<![a-z])[a-z](?![a-z])")


def settle_currents(roles: Roles, columns: list[Column], notes: Notes) -> None:
    """Add the currents that their titles did not show, and leave out those that are no curves."""
    if len(columns) > 2:
        _restore_named_samples(roles, columns)
        _add_unnamed_currents(roles, columns, notes)
    if len(roles["current"]) > 1:
        _drop_companions(roles, notes)


def _restore_named_samples(roles: Roles, columns: list[Column]) -> None:
    """Keep a "reference" or "control" column that is another cell rather than a monitor."""
    for column in columns:
        meaning = column.meaning
        is_dropped = all(column.number != kept.number for kept in roles["current"])
        if meaning.quantity != "current" or not column.is_numeric or not is_dropped:
            continue
        voltages = [each for each in columns if each.meaning.quantity == "voltage"]
        own = [each for each in voltages if each.meaning.label == meaning.label][:1]
        voltage = (own or partners([column], roles["voltage"]))[0]
        if _SAMPLE_NAME.search(fold(meaning.label)) and is_diode_like(
            voltage.values, column.values
        ):
            for role, found in (("current", column), ("voltage", voltage)):
                if all(found.number != kept.number for kept in roles[role]):
                    roles[role].append(found)
                    roles[role].sort(key=lambda each: each.number)


def _add_unnamed_currents(roles: Roles, columns: list[Column], notes: Notes) -> None:
    """Add the like columns that follow a current, as under one merged title."""
    currents = {column.number: column for column in roles["current"]}
    for column in columns:
        before = currents.get(column.number - 1)
        is_free = not column.meaning.quantity and column.meaning.rank < UNUSABLE
        if not (before and is_free and column.is_numeric):
            continue
        factor, misfit = ratio_of(column.values, before.values)
        voltage = partners([before], roles["voltage"])[0]
        if 0.1 < factor < 10 and misfit > 1e-4 and is_diode_like(voltage.values, column.values):
            meaning = replace(before.meaning, label=column.meaning.label)
            currents[column.number] = replace(column, meaning=meaning)
            notes.assume("Columns that follow a current and look like it are further curves.")
    roles["current"] = sorted(currents.values(), key=lambda column: column.number)


def _drop_companions(roles: Roles, notes: Notes) -> None:
    """Leave out settings, ranges, spreads, parts and unused channels. A dead pixel stays."""
    pairs = dict(zip(roles["current"], partners(roles["current"], roles["voltage"]), strict=True))
    main = max(pairs, key=lambda c: (is_diode_like(pairs[c].values, c.values), np.ptp(c.finite)))
    # A simulator lists the parts of the current after the whole.
    first = roles["current"][0]
    if has_parts := len(roles["voltage"]) == 1 and _TOTAL.fullmatch(fold(first.meaning.label)):
        main = first
    if not main.varies:
        return
    dropped = [c for c in pairs if c is not main and (has_parts or _accompanies(c, main, pairs[c]))]
    if dropped:
        if len(roles["voltage"]) == len(pairs):
            roles["voltage"] = [pairs[column] for column in pairs if column not in dropped]
        roles["current"] = [column for column in pairs if column not in dropped]
        names = ", ".join(column.name for column in dropped[:8])
        notes.assume(f"The values in {names} make no curve and are left out.")


def _accompanies(column: Column, main: Column, voltage: Column) -> bool:
    is_sibling = _SERIAL.sub("", fold(column.title)) == _SERIAL.sub("", fold(main.title))
    if not np.ptp(column.finite) or not np.ptp(voltage.finite):
        return True
    if (is_sibling and column.title) or column.finite.min() < 0:  # a spread or a range has no sign
        return False
    factor, misfit = ratio_of(column.values, np.abs(main.values))
    is_share = factor < 0.2 and misfit < 0.3 and main.finite.min() < 0 < main.finite.max()
    is_range = len(np.unique(column.finite)) < min(8, len(column.finite) / 3)
    return is_share or is_range or not is_smooth(voltage.values, column.values)
