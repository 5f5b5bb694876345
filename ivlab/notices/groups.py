"""Warnings about comparing groups and correcting stored runs."""

from ivlab.notices.entry import Entry

TITLE = "Groups and corrections"
ENTRIES: tuple[Entry, ...] = (
    Entry(
        "amended",
        "note",
        "The details of this run were corrected after it was measured.",
        "Nothing. The correction can be undone.",
    ),
    Entry(
        "excluded",
        "caution",
        "The user excluded this run from comparisons.",
        "Undo the exclusion to take the run in again.",
    ),
    Entry(
        "one-substrate",
        "caution",
        "A group has only one working substrate, so its mean has no interval.",
        "Measure more substrates of that group.",
    ),
    Entry(
        "pixels-doubtful",
        "serious",
        "A comparison includes pixels that have a serious warning.",
        "Read the warnings of those runs, and correct, repeat or exclude them.",
    ),
    Entry(
        "directions-differ",
        "caution",
        "The medians of a group's forward and reverse sweeps differ by more than 5 %.",
        "Quote both directions, or track the maximum power point.",
    ),
)
