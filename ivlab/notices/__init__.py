"""The catalogue of warnings: every code once, with its level, meaning and remedy."""

from dataclasses import dataclass

from ivlab.notices import (
    bench,
    groups,
    iv,
    measuring,
    plausibility,
    publication,
    reading,
    small_signal,
)
from ivlab.notices.entry import Entry, Level

SECTIONS = (bench, measuring, reading, plausibility, iv, small_signal, publication, groups)
CATALOGUE: dict[str, Entry] = {
    entry.code: entry for section in SECTIONS for entry in section.ENTRIES
}
LEVELS: tuple[Level, ...] = ("serious", "caution", "note")  # the most important first


@dataclass(frozen=True)
class Notice:
    """A warning about a bench, a run, a curve or a result.

    Attributes
    ----------
    code
        A stable name for programs, such as "run-incomplete".
    message
        What was found, for people.

    Examples
    --------
    >>> ivlab.Notice("run-incomplete", "This run is incomplete.").level
    'caution'
    """

    code: str
    message: str

    @property
    def level(self) -> Level:
        """One of "note" (worth knowing), "caution" (a value is less sure) and "serious" (do not
        quote it). A code that is not in ivlab's catalogue, such as a plug-in's, is a caution."""
        return CATALOGUE[self.code].level if self.code in CATALOGUE else "caution"
