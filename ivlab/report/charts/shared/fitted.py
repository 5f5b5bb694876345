"""The fitted circuit of a result, for drawing."""

from typing import TYPE_CHECKING

import numpy as np

from ivlab.curves import FloatArray, IVCurve
from ivlab.report.charts.shared.parts import span
from ivlab.report.charts.shared.types import GREY, Trace
from ivlab.results import Result

if TYPE_CHECKING:
    from ivlab.models.circuit import Circuit


def fitted_circuit(result: Result) -> "Circuit | None":
    """Return None where the method gives figures but no whole circuit."""
    if not {"saturation_current", "saturation_current_1"} & result.parameters.keys():
        return None
    from ivlab.models.circuit import Circuit  # SciPy is slow to load, and live charts need none

    return Circuit.from_parameters(result.parameters)


def fitted_span(result: Result, curve: IVCurve) -> FloatArray:
    """Return voltages on which to draw the fit: it claims nothing where points were left out."""
    used = curve.good if result.residuals is None else np.isfinite(result.residuals)
    return span(curve.voltage[used])


def rejected_fit(result: Result, curve: IVCurve) -> Trace | None:
    """Return the current of an unfit model at the points, to show why it was rejected."""
    if result.residuals is None:
        return None
    order = np.argsort(curve.voltage)
    modelled = curve.current - result.residuals.real
    return Trace(curve.voltage[order], modelled[order], "Rejected fit", "dashed", GREY)
