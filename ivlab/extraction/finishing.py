"""The last step of every analysis, whatever its kind and however it was called."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import Any

from ivlab.curves import Curve
from ivlab.extraction.iv.ratios import area_of
from ivlab.extraction.options import Options
from ivlab.extraction.plausibility.checks import implausible
from ivlab.extraction.plausibility.output import corrected_output_warnings
from ivlab.results import Estimate, Judgement, Result
from ivlab.wording.labels import without_bound

# For the values that scale with the area: how their names start, and by their unit the ending and
# the unit of the value per area.
_SCALING = (
    "resistance_",
    "saturation_current",
    "photocurrent",
    "capacitance",
    "junction_capacitance",
)
_PER_AREA = {"Ω": ("_ohm_cm2", "Ω cm²"), "A": ("_a_cm2", "A/cm²"), "F": ("_f_cm2", "F/cm²")}
# Warnings about the very values that a fit is made for. A fit with one of them is not good.
_AGAINST_THE_FIT = {
    "doping-implausible",
    "built-in-voltage-implausible",
    "capacitance-implausible",
    "thickness-implausible",
    "lifetime-implausible",
}


def finish(result: Result, curve: Curve, options: Options) -> Result:
    """Add what the curve says of itself, the values per area, and the check of plausibility."""
    changes = _checks(result, curve, options)
    doubts = [each for each in changes.get("warnings", ()) if each.code in _AGAINST_THE_FIT]
    if doubts and result.verdict == "good":
        changes["judgement"] = Judgement("approximate", doubts[0].message.partition(". ")[0] + ".")
    for name in ("file", "label", "simulated"):
        if getattr(result, name) != getattr(curve, name):
            changes[name] = getattr(curve, name)
    for name in ("assumptions", "warnings"):
        if own := getattr(curve, name):
            changes[name] = tuple(dict.fromkeys((*own, *changes.get(name, getattr(result, name)))))
    if result.curve is None:
        changes["curve"] = curve
    return replace(result, **changes) if changes else result


def finish_combined(result: Result, reference: Curve, options: Options) -> Result:
    """Do the same for a result of several curves, with the area and light of one of them."""
    return replace(result, **_checks(result, reference, options))


def finish_corrected(result: Result) -> Result:
    """Check the figures that a mismatch factor or a translation added to a finished result."""
    assert result.curve is not None
    if any(warning.code == "efficiency-implausible" for warning in result.warnings):
        return result
    notices = corrected_output_warnings(result.values, result.curve)
    return replace(result, warnings=(*notices, *result.warnings))


def _checks(result: Result, curve: Curve, options: Options) -> dict[str, Any]:
    changes: dict[str, Any] = {}
    if area_of(curve):  # a result that gains nothing is not copied, which would slow every fit
        changes["values"] = with_values_per_area(result.values, curve)
    if notices := implausible(result.values, curve, options):
        changes["warnings"] = tuple(dict.fromkeys((*notices, *result.warnings)))
    return changes


def with_values_per_area(values: Mapping[str, Estimate], curve: Curve) -> dict[str, Estimate]:
    """Return the values and, if the area is known, each per area beside it.

    A module's values per area are those of one cell, with its share of the whole area.
    """
    extended, cells = dict(values), curve.cells_in_series or 1
    if not (area_cm2 := area_of(curve)):
        return extended
    factors = {"Ω": area_cm2 / cells**2, "A": cells / area_cm2, "F": cells**2 / area_cm2}
    for name, each in values.items():
        if (per_area := _name_per_area(name, each.unit)) and per_area not in values:
            factor = factors[each.unit]
            extended[per_area] = Estimate(
                each.value * factor,
                each.stderr and each.stderr * factor,
                _PER_AREA[each.unit][1],
                each.extrapolated,
                each.held,
            )
    return extended


@cache
def _name_per_area(name: str, unit: str) -> str | None:
    if unit not in _PER_AREA or not name.startswith(_SCALING):
        return None
    stem = without_bound(name)
    return stem + _PER_AREA[unit][0] + name.removeprefix(stem)
