"""The last step of every analysis, whatever its kind and however it was called."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import Any

from ivlab.curves import Curve
from ivlab.extraction.iv.ratios import area_of
from ivlab.extraction.options import Options
from ivlab.extraction.plausibility import implausible
from ivlab.results import Estimate, Result
from ivlab.wording.labels import without_bound

# For the values that scale with the area: how their names start, and by their unit the ending and
# the unit of the value per area.
_SCALING = ("resistance_", "saturation_current", "photocurrent", "capacitance")
_PER_AREA = {"Ω": ("_ohm_cm2", "Ω cm²"), "A": ("_a_cm2", "A/cm²"), "F": ("_f_cm2", "F/cm²")}


def finish(result: Result, curve: Curve, options: Options | None = None) -> Result:
    """Add what the curve says of itself, the values per area, and the check of plausibility."""
    changes = _checks(result, curve, options)
    for name in ("file", "label", "simulated"):
        if getattr(result, name) != getattr(curve, name):
            changes[name] = getattr(curve, name)
    for name in ("assumptions", "warnings"):
        if own := getattr(curve, name):
            changes[name] = tuple(dict.fromkeys((*own, *changes.get(name, getattr(result, name)))))
    if result.curve is None:
        changes["curve"] = curve
    return replace(result, **changes) if changes else result


def finish_combined(result: Result, reference: Curve, options: Options | None = None) -> Result:
    """Do the same for a result of several curves, with the area and light of one of them."""
    return replace(result, **_checks(result, reference, options))


def _checks(result: Result, curve: Curve, options: Options | None) -> dict[str, Any]:
    changes: dict[str, Any] = {}
    if area_cm2 := area_of(curve):
        changes["values"] = _with_values_per_area(result.values, area_cm2, curve.cells_in_series)
    if notices := implausible(result.values, curve, options.band_gap_ev if options else None):
        changes["warnings"] = tuple(dict.fromkeys((*notices, *result.warnings)))
    return changes


def _with_values_per_area(
    values: Mapping[str, Estimate], area_cm2: float, cells_in_series: int | None
) -> dict[str, Estimate]:
    """A module's values per area are those of one cell, with its share of the whole area."""
    cells = cells_in_series or 1
    factors = {"Ω": area_cm2 / cells**2, "A": cells / area_cm2, "F": cells**2 / area_cm2}
    extended = dict(values)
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
