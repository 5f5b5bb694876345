"""Sort results into the sections of a report, and choose which are shown in full."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import TypeVar

from ivlab.curves import Curve
from ivlab.kinds import GROUPS, KINDS, LIGHT_IV, SAMPLE
from ivlab.results import Result, grouped

Item = TypeVar("Item")

_WHOLES = (GROUPS.name, SAMPLE.name)  # each has a section of its own
_MOST_IN_FULL = 40
_IN_FULL_FOR_A_LARGE_BATCH = 12
_FEWEST_FOR_A_FILE, _MOST_FOR_A_FILE = 4, 12


def evenly(items: Sequence[Item], most: int) -> list[Item]:
    """Return up to ``most`` items, spread from the first to the last."""
    if len(items) <= most:
        return list(items)
    return [items[round(i * (len(items) - 1) / max(most - 1, 1))] for i in range(most)]


def is_batch(results: Sequence[Result]) -> bool:
    """Say whether these are many cells to compare, rather than one cell to describe."""
    if any(result.kind == GROUPS.name for result in results):
        return True
    if joint_fits := sum(result.kind == SAMPLE.name for result in results):
        return joint_fits > 1
    curves = [result.curve for result in results if result.curve]
    names = {curve.sample for curve in curves}
    if len(names) > 1:
        return True
    if all("Measurement" in curve.header for curve in curves):
        return names == {""} and _repeats_a_kind(curves)
    # More sweeps at one light level than a forward and a reverse are a substrate's pixels.
    levels = Counter(curve.irradiance for curve in curves if curve.kind == LIGHT_IV.name)
    return max(levels.values(), default=0) > 2 or _repeats_a_kind(curves)


def _repeats_a_kind(curves: Sequence[Curve]) -> bool:
    kinds = grouped(curves, lambda curve: curve.header.get("Measurement", curve.kind))
    return any(len({curve.file for curve in group}) > 1 for group in kinds.values())


def by_file(results: Sequence[Result]) -> list[list[Result]]:
    """Return each section's results: whole samples first, then the files kind by kind."""
    runs = grouped(results, lambda result: result.curve and result.curve.header.get("Measurement"))
    only_file = {
        kind: group[0].file for kind, group in runs.items() if len({r.file for r in group}) == 1
    }
    # A result made from several files belongs with the run that set out to measure it.
    files = grouped(
        (result for result in results if result.kind not in _WHOLES),
        lambda result: result.file if result.curve else only_file.get(result.kind, result.file),
    )
    for section in files.values():
        section.sort(key=lambda result: result.curve is not None)  # conclusions before curves
    samples = [[result] for result in results if result.kind in _WHOLES]
    return samples + sorted(files.values(), key=lambda section: order_of(section[0].kind))


def by_kind(results: Iterable[Result]) -> dict[str, list[Result]]:
    return grouped(results, lambda result: result.kind)


def order_of(kind: str) -> int:
    """Return where a kind comes in the order in which a cell is described."""
    return list(KINDS).index(kind) if kind in KINDS else len(KINDS)


def shown_in_full(results: Sequence[Result]) -> set[Result]:
    """Choose the results that get figures, so that the page stays small however many there are."""
    usable = [result for result in results if result.curve or not result.error]
    if len(usable) <= _MOST_IN_FULL:
        return set(usable)
    sections = by_file(usable)
    if len(sections) > _MOST_IN_FULL:
        sections = sections[:_IN_FULL_FOR_A_LARGE_BATCH]
    share = max(min(_MOST_IN_FULL // len(sections), _MOST_FOR_A_FILE), _FEWEST_FOR_A_FILE)
    kinds = (by_kind(section) for section in sections)
    return {result for kind in kinds for group in kind.values() for result in evenly(group, share)}
