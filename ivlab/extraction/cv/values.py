"""Turn the line of 1/C² into values, warnings and a verdict."""

import numpy as np

from ivlab.curves import CVCurve
from ivlab.extraction.cv.line import Line
from ivlab.extraction.fitting.uncertainty import OFFSET_IN_ERRORS, standard_errors
from ivlab.extraction.options import Options
from ivlab.models.capacitance import depletion_width, doping_from_slope
from ivlab.notices import Notice
from ivlab.results import Estimate, Judgement

_WIDEST_BAND_GAP = 3.5  # V; no solar cell's barrier is higher
_MOST_RELATIVE_ERROR = 0.33
_LEAST_CHANGE_A_VOLT = 0.05
_ROOT_MOVED = 0.025  # of the built-in voltage: a bend that moves it further matters
_DEPLETED_SHARE = 0.9  # of the thickness
_APPROXIMATE = {
    "mott-schottky-curved": "1/C² is not one straight line.",
    "built-in-voltage-undetermined": "The line does not point to a built-in voltage.",
    "doping-undetermined": "The series resistance is too uncertain to fix the doping.",
    "cv-forward-bias": "Diffusion capacitance may add to the readings.",
    "series-resistance-uncorrected": "The series resistance is not corrected for.",
}


def line_values(
    line: Line, area_cm2: float | None, cells: int, permittivity: float
) -> tuple[dict[str, Estimate], list[Notice]]:
    """Return what the line fixes, and warnings about the rest. The area is that of one cell."""
    slope, root, zero_bias = line.x.tolist()
    slope_error, root_error, _ = standard_errors(line.covariance).tolist()
    # A bend widens the errors, but leaves no value out: they still describe the range fitted.
    errors = np.hypot(standard_errors(line.covariance), line.shift / OFFSET_IN_ERRORS).tolist()
    values, warnings = {}, []
    if not area_cm2:
        message = "Doping and depth need the junction's area. Give it in cm²."
        warnings.append(Notice("area-unknown", message))
    elif slope_error < _MOST_RELATIVE_ERROR * -slope:
        doping = float(doping_from_slope(slope / cells, area_cm2, permittivity))
        values["doping_cm3"] = Estimate(doping, doping * errors[0] / -slope, "cm⁻³")
    else:
        message = "The series resistance is too uncertain to fix the doping. Add a frequency."
        warnings.append(Notice("doping-undetermined", message))
    if not (0 < root / cells < _WIDEST_BAND_GAP and root_error < _MOST_RELATIVE_ERROR * root):
        message = (
            f"The line meets the axis at {root / cells:.3g} ± {root_error / cells:.2g} V a cell, "
            "which cannot be taken as a built-in voltage. The doping is not uniform up to the "
            "junction, or an undoped layer or stray capacitance adds to it."
        )
        return values, [*warnings, Notice("built-in-voltage-undetermined", message)]
    values["built_in_voltage"] = Estimate(root / cells, errors[1] / cells, "V")
    values["capacitance_zero_bias"] = Estimate(zero_bias, errors[2], "F")
    if area_cm2:
        width = float(depletion_width(zero_bias * cells, area_cm2, permittivity))
        values["depletion_width"] = Estimate(width, width * errors[2] / zero_bias, "m")
    return values, warnings


def is_depleted(
    line: Line, cells: int, fall: float, depth: float | None, thickness_um: float | None
) -> bool:
    """Say whether the layer is depleted from side to side at 0 V.

    While the depleted layer can still grow, the capacitance changes by 1/(2·Vbi) a volt there.
    ``fall`` is the smallest capacitance over that at 0 V. A large fall shows a further layer.
    """
    is_flat = cells / (2 * _LEAST_CHANGE_A_VOLT) < line.x[1] and fall > 0.5
    fills_the_layer = depth and thickness_um and 1e6 * depth > _DEPLETED_SHARE * thickness_um
    return bool(is_flat or fills_the_layer)


def depleted_values(depth: float | None) -> tuple[dict[str, Estimate], list[Notice]]:
    """Return the thickness of a fully depleted layer, and the warning that says so."""
    message = (
        "The layer is fully depleted, so its capacitance gives its thickness, but no doping and no "
        "built-in voltage."
    )
    values = {"thickness": Estimate(depth, None, "m")} if depth else {}
    return values, [
        Notice("fully-depleted", message + " The thickness needs the area." * (not depth))
    ]


def judged(values: dict[str, Estimate], warnings: list[Notice]) -> Judgement:
    """Return the verdict that follows from the values and the warnings."""
    codes = {warning.code for warning in warnings}
    if "fully-depleted" in codes:
        return Judgement("unfit", "The layer is fully depleted.")
    if not {"doping_cm3", "built_in_voltage"} & values.keys():
        return Judgement("unfit", "The line fixes neither the doping nor the built-in voltage.")
    reason = next((reason for code, reason in _APPROXIMATE.items() if code in codes), None)
    if reason:
        return Judgement("approximate", reason)
    return Judgement("good", "1/C² is a straight line.")


def range_warnings(
    curve: CVCurve, usable: np.ndarray, used: np.ndarray, line: Line, options: Options
) -> list[Notice]:
    """Warn of a bend, of forward bias, and of points that could not be used."""
    warnings = []
    low, high = curve.voltage[used].min(), curve.voltage[used].max()
    reverse = usable & (curve.voltage <= 0)
    partial = options.fit_range is None and (used & reverse).sum() < 0.7 * reverse.sum()
    if partial or line.bend > 0.03 or abs(line.shift[1]) > _ROOT_MOVED * abs(line.x[1]):
        message = (
            f"1/C² is not one straight line. The values describe {low:.3g} to {high:.3g} V only "
            "and depend on that choice. The doping may be uneven, or a stray capacitance may add "
            "to the cell's. Read the doping profile, or choose the range to fit."
        )
        warnings.append(Notice("mott-schottky-curved", message))
    if high > 0.25 * line.x[1] > 0:
        message = (
            f"The fit reaches {high:.3g} V of forward bias, where diffusion capacitance can lower "
            "the doping and the built-in voltage. Measure in reverse bias."
        )
        warnings.append(Notice("cv-forward-bias", message))
    if left_out := int((~usable).sum()):
        message = f"Flagged or invalid points were left out: {left_out} of {curve.points}."
        warnings.append(Notice("points-left-out", message))
    return warnings
