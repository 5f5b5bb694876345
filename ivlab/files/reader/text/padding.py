"""Recognise columns that are padded with several separators, so that they line up in an editor."""

from collections import Counter
from itertools import pairwise

from ivlab.files.reader.text.numbers import BLANK, NUMBER, TEXT


def is_padded(kinds: list[str], separator: str) -> bool:
    """Tell whether the empty cells are padding. ``kinds`` has the letters of each row's cells.

    They are if the titles and the numbers fill different places, but match once the gaps close.
    """
    rows = Counter(row for row in kinds if row.count(NUMBER) > 1)
    closed: Counter[str] = Counter()
    for row, times in rows.items():
        closed[row.replace(BLANK, "")] += times
    if not closed or max(closed.values()) < 0.8 * rows.total():
        return False
    letters = closed.most_common(1)[0][0]
    count = len(letters)
    usual = {row: _filled(row) for row in rows if row.replace(BLANK, "") == letters}
    layouts = set(usual.values())
    first = next(index for index, row in enumerate(kinds) if row in usual)
    above = [_filled(row) for row in kinds[max(first - 4, 0) : first] if row.count(TEXT) > 1]
    if not above:
        return len(layouts) > 1 and separator == "\t"
    titles = next((row for row in reversed(above) if len(row) == count), above[-1])
    if titles[0] > min(layout[0] for layout in layouts):
        return False  # a first column without a title, such as an index
    if len(titles) == count:
        return titles not in layouts or len(layouts) > 1
    return any(
        _is_spaced(wide) and wide[-1] > narrow[-1] and not _is_spaced(narrow)
        for layout in layouts
        for wide, narrow in ((layout, titles), (titles, layout))
    )


def _filled(row: str) -> tuple[int, ...]:
    return tuple(column for column, kind in enumerate(row) if kind != BLANK)


def _is_spaced(places: tuple[int, ...]) -> bool:
    return all(right - left > 1 for left, right in pairwise(places))
