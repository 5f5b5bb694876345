"""The faults of a cell or its leads that a measurement can recognise."""

from typing import Literal

from ivlab.errors import BenchError

Fault = Literal["open", "shorted", "no-photocurrent", "reversed", "lit", "sense-open"]


class ContactError(BenchError):
    """The cell or its leads are not fit to be measured.

    Attributes
    ----------
    fault
        "open", "shorted", "no-photocurrent", "reversed", "lit" (where it should be dark) or
        "sense-open".

    Examples
    --------
    >>> ivlab.ContactError("The cell seems shorted.", "shorted").is_bad_pixel
    True
    """

    def __init__(self, message: str, fault: Fault = "open") -> None:
        super().__init__(message)
        self.fault = fault

    @property
    def is_bad_pixel(self) -> bool:
        """Whether the fault may be this pixel's alone, so that the next one is worth measuring."""
        return self.fault in ("open", "shorted", "no-photocurrent")


def contact_fault(fault: Fault, problem: str) -> ContactError:
    return ContactError(
        f"Contact check: {problem} To measure anyway, turn contact_check off.", fault
    )


def sense_fault(
    finding: str, remedy: str = "Connect it, or measure with two wires."
) -> ContactError:
    return ContactError(f"A sense lead seems open: {finding} {remedy}", "sense-open")
