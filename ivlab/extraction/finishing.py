"""The last step of every analysis, whatever its kind and however it was called."""

from dataclasses import replace

from ivlab.curves import Curve
from ivlab.results import Result


def finish(result: Result, curve: Curve) -> Result:
    """Return the result with what its curve says of its origin, assumptions and faults."""
    return replace(
        result,
        file=curve.file,
        label=curve.label,
        simulated=curve.simulated,
        assumptions=tuple(dict.fromkeys((*curve.assumptions, *result.assumptions))),
        warnings=tuple(dict.fromkeys((*curve.warnings, *result.warnings))),
        curve=curve if result.curve is None else result.curve,
    )
