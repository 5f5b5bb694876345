"""One entry of the catalogue of warnings."""

from typing import Literal, NamedTuple

Level = Literal["note", "caution", "serious"]


class Entry(NamedTuple):
    """A warning code with its level, what it means, and what the user can do about it.

    A "note" is worth knowing. With a "caution" a value is less sure. "serious": do not quote it.
    """

    code: str
    level: Level
    meaning: str
    remedy: str
