"""Green's expressions for the fill factor, as in Datta et al. (1992), and the losses they split."""

import math
from collections.abc import Mapping

from ivlab.extraction.iv.diagnostics import cell_count_warnings, ideality_warnings
from ivlab.models.constants import thermal_voltage
from ivlab.notices import Notice
from ivlab.results import Estimate


def ideal_fill_factor(v_oc: float) -> float:
    """Return FF0 for a Voc given in units of n·Ns·kT/q. Good to 1e-4 above 10."""
    return (v_oc - math.log(v_oc + 0.72)) / (v_oc + 1)


def resistive_fill_factor(v_oc: float, series: float, shunt: float) -> float:
    """Return the fill factor with resistances given in units of Voc/Isc."""
    with_series = ideal_fill_factor(v_oc) * (1 - series)
    return with_series * (1 - (v_oc + 0.7) / v_oc * with_series / shunt)


def datta_fill_factor(v_oc: float, series: float, shunt: float) -> float:
    """Return the same by eq. 9 of Datta et al. (1992), which keeps FF0 in the shunt's term."""
    return resistive_fill_factor(v_oc, 0.0, shunt) * (1 - series)


def normalised(
    merit: Mapping[str, Estimate], parameters: Mapping[str, float], unit_slope: float
) -> tuple[float, float, float]:
    """Return Voc, Rs and Rsh of a one-diode fit in the units of these expressions."""
    v_oc, i_sc = merit["v_oc"].value, merit["i_sc"].value
    return (
        v_oc / (parameters["ideality"] * unit_slope),
        parameters["resistance_series"] * i_sc / v_oc,
        parameters["resistance_shunt"] * i_sc / v_oc,
    )


def losses_or_doubts(
    merit: Mapping[str, Estimate],
    fitted: Mapping[str, Estimate],
    parameters: Mapping[str, float],
    *,
    one_diode: bool = True,
) -> tuple[dict[str, Estimate], tuple[Notice, ...]]:
    """Split the fill factor's loss, unless the ideality or the cell count is in doubt."""
    cells = parameters["cells_in_series"]
    doubts = cell_count_warnings(merit.get("v_oc"), cells) or ideality_warnings(fitted, cells)
    if doubts or not (one_diode and "ideality" in fitted and "fill_factor" in merit):
        return {}, doubts
    return _losses(merit, parameters, cells * thermal_voltage(parameters["temperature_c"]))


def _losses(
    merit: Mapping[str, Estimate], parameters: Mapping[str, float], unit_slope: float
) -> tuple[dict[str, Estimate], tuple[Notice, ...]]:
    """Split the gap between the ideal (n = 1) and Green's fill factor of a one-diode fit."""
    v_oc, series, shunt = normalised(merit, parameters, unit_slope)
    ideal = ideal_fill_factor(v_oc * parameters["ideality"])
    lossless = ideal_fill_factor(v_oc)
    with_series = resistive_fill_factor(v_oc, series, math.inf)
    with_both = resistive_fill_factor(v_oc, series, shunt)
    estimates = {
        "fill_factor_ideal": Estimate(ideal),
        "fill_factor_lossless": Estimate(lossless),
        "fill_factor_green": Estimate(with_both),
        "fill_factor_loss_ideality": Estimate(ideal - lossless),
        "fill_factor_loss_series": Estimate(lossless - with_series),
        "fill_factor_loss_shunt": Estimate(with_series - with_both),
    }
    if v_oc > 10 and series < 0.4 and shunt > 2.5:
        return estimates, ()
    usable = v_oc > 4 and series < 0.6 and shunt > 1.5
    message = (
        "Green's fill factors hold for Voc/a > 10, Rs·Isc/Voc < 0.4 and Rsh·Isc/Voc > 2.5. "
        f"Here these are {v_oc:.3g}, {series:.3g} and {shunt:.3g}, so the split of the loss is "
        + ("rough." if usable else "left out.")
    )
    return estimates if usable else {}, (Notice("green-out-of-range", message),)
