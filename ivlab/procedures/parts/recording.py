"""What a measurement needs of whoever stores its readings."""

from collections.abc import Iterable, Mapping
from typing import Any, Protocol


class Recorder(Protocol):
    count: int  # readings stored so far
    facts: dict[str, str]  # entries for the run file's header, learnt during the run

    def new_curve(self, kind: str, label: str = "", **constants: float) -> dict[str, Any]:
        """Begin a curve, and return the fields that all its points share."""

    def record(self, curve: Mapping[str, Any], readings: Iterable[Mapping[str, Any]]) -> None:
        """Store readings, each a mapping of fields of Point. ``time`` is on the bench's clock."""

    def say(self, message: str) -> None:
        """Report what the run is doing. This is also where a run notices Stop."""

    def warn(self, code: str, message: str, *, update: bool = False) -> None:
        """Store a warning, unless one has this code already. ``update`` replaces that one."""

    def warn_of(self, curve: Mapping[str, Any], code: str, message: str) -> None:
        """Store a warning about one curve."""
