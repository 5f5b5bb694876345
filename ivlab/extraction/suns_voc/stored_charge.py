"""Correct a flash for the charge that a silicon wafer stores (Kerr, Cuevas and Sinton 2002).

While Voc falls, the stored charge flows out as if it were light::

    net suns = suns − (dQ/dt)/Jsc,   Q = q·W·Δn,   Δn (N + Δn) = ni² exp(qV/kT)
"""

from dataclasses import dataclass, replace

import numpy as np

from ivlab.curves import FloatArray, SunsVocCurve
from ivlab.extraction.fitting.constraints import conditions, unit_slope
from ivlab.extraction.iv.ratios import area_of
from ivlab.extraction.options import Options
from ivlab.models.constants import (
    ELEMENTARY_CHARGE,
    SILICON_PERMITTIVITY,
    VACUUM_PERMITTIVITY,
    ZERO_CELSIUS,
)
from ivlab.notices import Notice
from ivlab.results import Estimate
from ivlab.wording import percent

_USUAL_WAFER = (180.0, 1e16)  # µm, cm⁻³
_USUAL_JSC = 0.038  # A/cm²
_BUILT_IN_VOLTAGE = 0.9  # V; it only scales the small depletion capacitance
_HIGHEST_SILICON_VOC = 0.85  # V a cell
_NOTABLE = 0.02
_BRANCHES_DIFFER = 0.05  # in light, at one voltage
_FEWEST_POINTS = 8
_LOWEST_JUDGED = 0.02  # suns: the pseudo fill factor is read above this level


@dataclass(frozen=True)
class Correction:
    """A Suns-Voc curve in steady light, and what there is to say about getting it."""

    curve: SunsVocCurve
    values: dict[str, Estimate]
    warnings: tuple[Notice, ...] = ()
    assumptions: tuple[str, ...] = ()


def without_stored_charge(
    curve: SunsVocCurve, one_sun: float | None, options: Options
) -> Correction:
    """Correct a curve that has times. ``one_sun`` is the size of its level column at one sun."""
    name = "current" if curve.current is not None else "suns"
    level = getattr(curve, name)
    if curve.time is None or level is None or one_sun is None:
        return Correction(curve, {})
    timed = np.flatnonzero(curve.good & np.isfinite(curve.time))
    voltage = np.abs(curve.voltage[timed]) / conditions(curve)["cells_in_series"]
    in_order = len(timed) >= _FEWEST_POINTS and (np.diff(curve.time[timed]) > 0).all()
    if not in_order or voltage.max() > _HIGHEST_SILICON_VOC:
        return Correction(curve, {})
    stated = options.thickness_um, options.doping_cm3
    thickness_um, doping_cm3 = (a or b for a, b in zip(stated, _USUAL_WAFER, strict=True))
    j_sc, assumptions = _one_sun_density(curve, one_sun)
    charge = _stored_charge(voltage, thickness_um, doping_cm3, curve)
    released = -_rate_of_change(charge, curve.time[timed]) / j_sc  # in suns
    suns = np.abs(level[timed]) / one_sun
    judged = (suns > _LOWEST_JUDGED) & (suns < 1.5)
    size = (
        float(np.percentile(np.abs(released / (suns + 1e-30))[judged], 90)) if judged.any() else 0.0
    )
    if None in stated:
        return Correction(curve, {}, _not_corrected(size, falling=released.sum() > 0))
    net = np.full(curve.points, np.nan)
    net[timed] = np.sign(level[timed].sum()) * (suns + released) * one_sun
    steady = replace(curve, time=None, **{name: net})  # type: ignore[arg-type]
    if curve.current is not None and curve.suns is not None:
        steady = replace(steady, suns=np.abs(net) / one_sun)
    warnings = _branch_warnings(voltage, suns + released)
    if size > _NOTABLE:
        message = (
            f"Stored charge adds up to {percent(size)} to the light, which was corrected. The "
            "result depends on the thickness and the doping that were given."
        )
        warnings += (Notice("stored-charge", message),)
    return Correction(steady, {"stored_charge_correction": Estimate(size)}, warnings, assumptions)


def _one_sun_density(curve: SunsVocCurve, one_sun: float) -> tuple[float, tuple[str, ...]]:
    amperes = one_sun if curve.current is not None else curve.one_sun_current
    if amperes and (area_cm2 := area_of(curve)):
        return abs(amperes) * conditions(curve)["cells_in_series"] / area_cm2, ()
    return _USUAL_JSC, ("Jsc is not known; the stored charge was compared with 38 mA/cm².",)


def _stored_charge(
    voltage: FloatArray, thickness_um: float, doping_cm3: float, curve: SunsVocCurve
) -> FloatArray:
    """Return the charge in the base and at the junction of one cell. [C/cm²]"""
    given = conditions(curve)
    kelvin, room = given["temperature_c"] + ZERO_CELSIUS, 25 + ZERO_CELSIUS
    # 8.6e9 cm⁻³ at 25 °C, changing with temperature as Misiakos and Tsamakis (1993) found.
    intrinsic = 8.6e9 * (kelvin / room) ** 2.54 * np.exp(6726 * (1 / room - 1 / kelvin))
    exponent = voltage * given["cells_in_series"] / unit_slope(curve)
    product = intrinsic**2 * np.exp(np.minimum(exponent, 300.0))
    excess = 2 * product / (doping_cm3 + np.sqrt(doping_cm3**2 + 4 * product))
    permittivity = SILICON_PERMITTIVITY * VACUUM_PERMITTIVITY / 100  # F/cm
    depleted = 2 * ELEMENTARY_CHARGE * permittivity * doping_cm3 * (_BUILT_IN_VOLTAGE - voltage)
    return ELEMENTARY_CHARGE * 1e-4 * thickness_um * excess - np.sqrt(depleted)


def _rate_of_change(values: FloatArray, time: FloatArray) -> FloatArray:
    from scipy.signal import savgol_filter  # slow to import, and only a flash needs it

    window = min(max(len(time) // 40, 2) * 2 + 1, 101)
    return savgol_filter(values, window, 3, deriv=1) / savgol_filter(time, window, 1, deriv=1)


def _not_corrected(size: float, *, falling: bool) -> tuple[Notice, ...]:
    if size <= _NOTABLE / 2:
        return ()
    side = "high" if falling else "low"
    message = (
        f"The flash changes so fast that stored charge makes Voc read {side}. In a usual silicon "
        f"wafer it equals {percent(size)} of the light. Give the thickness and the doping to "
        "correct for it."
    )
    return (Notice("flash-uncorrected", message),)


def _branch_warnings(voltage: FloatArray, suns: FloatArray) -> tuple[Notice, ...]:
    """Warn if the rise and the decay of the flash still give different curves."""
    top = int(voltage.argmax())
    decay = top + np.argsort(voltage[top:])
    rise = np.flatnonzero((voltage[:top] > voltage[top:].min()) & (suns[:top] > _LOWEST_JUDGED))
    if len(rise) < 3 or len(decay) < 3:
        return ()
    gap = np.median(np.abs(np.interp(voltage[rise], voltage[decay], suns[decay]) / suns[rise] - 1))
    if gap <= _BRANCHES_DIFFER:
        return ()
    message = (
        f"After the correction for stored charge, the rise and the decay of the flash still differ "
        f"by {percent(float(gap))} in light. Check the thickness and the doping."
    )
    return (Notice("flash-branches-differ", message),)
