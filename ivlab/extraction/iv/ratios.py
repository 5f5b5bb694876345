"""Current density and efficiency, for sweeps and steady readings alike."""

from ivlab.curves import Curve
from ivlab.results import Estimate


def area_of(curve: Curve) -> float | None:
    """Return the area that the curve's readings are those of. [cm²]"""
    return 1.0 if curve.per_area else curve.area_cm2


def scaled(estimate: Estimate, factor: float, unit: str) -> Estimate:
    """Return an estimate times an exact factor."""
    stderr = estimate.stderr and estimate.stderr * factor
    return Estimate(estimate.value * factor, stderr, unit, estimate.extrapolated)


def per_area(i_sc: Estimate | None, power: Estimate | None, curve: Curve) -> dict[str, Estimate]:
    """Return Jsc and the efficiency, as far as the area and the irradiance are known."""
    area_cm2, ratios = area_of(curve), {}
    if area_cm2 and i_sc:
        ratios["j_sc_ma_cm2"] = scaled(i_sc, 1e3 / area_cm2, "mA/cm²")
    if area_cm2 and curve.irradiance and power and power.value > 0:
        ratios["efficiency"] = scaled(power, 1e4 / (area_cm2 * curve.irradiance), "")
    return ratios
