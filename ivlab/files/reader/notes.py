"""Collect the evidence, the assumptions and the warnings while a file is read."""

from dataclasses import dataclass, field

from ivlab.notices import Notice


@dataclass
class Notes:
    """The assumptions, warnings and evidence gathered on the way to a curve."""

    assumptions: list[str] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)
    evidence: list[str] = field(default_factory=list)

    def assume(self, message: str) -> None:
        """List something that was inferred rather than stated."""
        if message and message not in self.assumptions:
            self.assumptions.append(message)

    def warn(self, code: str, message: str) -> None:
        """Add a warning."""
        if Notice(code, message) not in self.warnings:
            self.warnings.append(Notice(code, message))

    def guess(self, code: str, message: str) -> None:
        """List an assumption that has so little evidence that it is a warning too."""
        self.assume(message)
        self.warn(code, message)

    def copy(self) -> "Notes":
        """Return notes that start from these."""
        return Notes(list(self.assumptions), list(self.warnings), list(self.evidence))

    def extend(self, other: "Notes") -> None:
        """Add everything that ``other`` holds to these notes."""
        self.assumptions += other.assumptions
        self.warnings += other.warnings
        self.evidence += other.evidence
