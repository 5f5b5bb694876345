"""Check what a cell delivers in the light: its efficiency, current density and fill factor."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from ivlab.curves import ONE_SUN, Curve, SunsVocCurve, TimeCurve
from ivlab.models.constants import STANDARD_TEMPERATURE_C
from ivlab.notices import Notice
from ivlab.results import Estimate
from ivlab.wording import percent
from ivlab.wording.labels import within_sentence

Values = Mapping[str, Estimate]

_COLD_C = -40.0  # below it, the limits at room temperature do not hold
_HIGHEST_FILL_FACTOR, _HIGHEST_COLD_FILL_FACTOR = 0.93, 0.99
# Shockley and Queisser's limit for one junction; and limits above every record of other cells.
_ONE_JUNCTION, _ANY_CELL, _IN_DIM_LIGHT = 0.34, 0.5, 0.6
_DIM_SUNS, _SUNLIGHT = 0.05, (0.3, 1.5)
_HIGHEST_VOC_OF_ONE_JUNCTION = 1.45  # V; a cell above this may be a tandem
_JSC_MARGIN = 1.05
_MOST_JSC_A_SUN = 130.0  # mA/cm²: one electron for each photon of 1600 nm
_MOST_JSC_IN_UNKNOWN_LIGHT = 1e4  # mA/cm², which takes hundreds of suns
_USUAL_JSC, _USUAL_EFFICIENCY = 30.0, 0.18
_LOWEST_USUAL_EFFICIENCY = 0.0034  # a hundredth of the limit, as from an area in mm²
_LUX_A_WATT = 300.0  # of indoor lamps
_CONCENTRATED = 50.0  # suns
_MEASURED = ("efficiency", "pseudo_efficiency", "efficiency_1000_h")
_CORRECTED = ("efficiency_corrected", "efficiency_stc", "efficiency_translated")


def fill_factor_warnings(values: Values, curve: Curve) -> Iterator[Notice]:
    """Warn of a fill factor that no steady cell has."""
    highest = _HIGHEST_COLD_FILL_FACTOR if _is_cold(curve) else _HIGHEST_FILL_FACTOR
    for name in ("fill_factor", "pseudo_fill_factor"):
        if (found := values.get(name)) and not 0 <= found.value <= highest:
            message = (
                f"No steady cell has a {within_sentence(name)} of {percent(found.value)}. The "
                "light may have changed during the sweep, or the sweep was too fast for the cell."
            )
            yield Notice("fill-factor-implausible", message)


def output_warnings(values: Values, curve: Curve) -> list[Notice]:
    """Check the efficiency and the current density against the light.

    One cause explains every fault, so there is one warning at most.
    """
    efficiency = max((values[name].value for name in _MEASURED if name in values), default=0.0)
    j_sc = values.get("j_sc_ma_cm2")
    notice = (
        (efficiency and _too_efficient(efficiency, values, curve))
        or (j_sc and _too_much_current(j_sc.value, values, curve))
        or (efficiency and _too_weak(efficiency, values, curve))
    )
    return [notice] if notice else []


def corrected_output_warnings(values: Values, curve: Curve) -> list[Notice]:
    """Warn if a correction or a translation has made an impossible efficiency of a possible one."""
    limit, who = _highest_efficiency(values, curve)
    for name in _CORRECTED:
        if (found := values.get(name)) and found.value > limit:
            message = (
                f"The corrections give an efficiency of {percent(found.value)}, which is more than "
                f"{who} can give. Check the mismatch factor and the temperature coefficients."
            )
            return [Notice("efficiency-implausible", message)]
    return []


def _irradiance(curve: Curve) -> float | None:
    """Return the light that the figures refer to, if it is known. [W/m²]"""
    if isinstance(curve, SunsVocCurve):
        return ONE_SUN
    if not curve.irradiance and isinstance(curve, TimeCurve) and curve.light is not None:
        lit = curve.light[curve.light > 0]
        return float(np.percentile(lit, 90)) if len(lit) else None
    return curve.irradiance


def _is_cold(curve: Curve) -> bool:
    return curve.temperature_c is not None and curve.temperature_c < _COLD_C


def _voltage(values: Values) -> float:
    """Return Voc, or a guess of it from Vmp, or else 0. [V]"""
    if v_oc := values.get("v_oc"):
        return v_oc.value
    return 1.2 * values["v_mp"].value if "v_mp" in values else 0.0


def _is_one_junction(values: Values, curve: Curve) -> bool:
    return (curve.cells_in_series or 1) == 1 and 0 < _voltage(values) < _HIGHEST_VOC_OF_ONE_JUNCTION


def _highest_efficiency(values: Values, curve: Curve) -> tuple[float, str]:
    """Return the limit for this cell in this light, and words for the cells that it holds for."""
    suns = (_irradiance(curve) or ONE_SUN) / ONE_SUN
    if suns < _DIM_SUNS:
        return _IN_DIM_LIGHT, "any cell"
    if suns <= _SUNLIGHT[1] and _is_one_junction(values, curve) and not _is_cold(curve):
        return _ONE_JUNCTION, "one junction"
    return _ANY_CELL, "any cell"


def _too_efficient(efficiency: float, values: Values, curve: Curve) -> Notice | None:
    limit, who = _highest_efficiency(values, curve)
    if not efficiency > limit:
        return None
    message = f"An efficiency of {percent(efficiency)} is more than {who} can give in this light."
    return Notice("efficiency-implausible", f"{message} {_cause(efficiency, values, curve)}")


def _too_much_current(j_sc: float, values: Values, curve: Curve) -> Notice | None:
    light, of_one_cell = _irradiance(curve), j_sc * (curve.cells_in_series or 1)
    suns = (light or ONE_SUN) / ONE_SUN
    if of_one_cell > (suns * _MOST_JSC_A_SUN if light else _MOST_JSC_IN_UNKNOWN_LIGHT):
        # The same mistakes would raise the efficiency of an ordinary cell by the same factor.
        mistakes = _likely_mistakes(_USUAL_EFFICIENCY * of_one_cell / suns / _USUAL_JSC, 0.0, curve)
        cause = _perhaps([words for words, _ in mistakes])
        needs = "is more than this light can give" if light else "takes hundreds of suns"
        message = f"A Jsc of {j_sc:.5g} mA/cm² {needs}. {cause}"
        return Notice("current-density-implausible", message)
    in_sunlight = light and _SUNLIGHT[0] <= suns <= _SUNLIGHT[1]
    if not (in_sunlight and "v_oc" in values and _is_one_junction(values, curve)):
        return None
    from ivlab.models.detailed_balance import greatest_j_sc

    # A colder junction reaches the same Voc with a narrower gap, which absorbs more light.
    stated = curve.temperature_c
    temperature = stated if stated is not None and stated < 15 else STANDARD_TEMPERATURE_C
    most = suns * greatest_j_sc(values["v_oc"].value, temperature)
    if not j_sc > _JSC_MARGIN * most:
        return None
    message = (
        f"A Jsc of {j_sc:.3g} mA/cm² is more than the {most:.3g} mA/cm² that this light can give "
        "to a junction with this Voc. Check the area, the mask and the calibration of the light."
    )
    return Notice("current-density-implausible", message)


def _too_weak(efficiency: float, values: Values, curve: Curve) -> Notice | None:
    if efficiency >= _LOWEST_USUAL_EFFICIENCY:
        return None
    suns = curve.suns if isinstance(curve, SunsVocCurve) else None
    if suns is not None and (suns > _CONCENTRATED).any():
        message = (
            f"An efficiency of {percent(efficiency)} at one sun is very low, and the levels reach "
            f"{np.nanmax(suns):.4g} suns. Perhaps they are in W/m² or mW/cm²."
        )
        return Notice("low-efficiency-implausible", message)
    # A cell that really gives so little power is leaky or resistive, and has a low fill factor.
    fill_factor = values.get("fill_factor") or values.get("pseudo_fill_factor")
    if not (fill_factor and fill_factor.value > 0.6 and _voltage(values) > 0.4):
        return None
    message = (
        f"An efficiency of {percent(efficiency)} is very low for a cell with this Voc and fill "
        f"factor. {_cause(efficiency, values, curve)}"
    )
    return Notice("low-efficiency-implausible", message)


def _cause(efficiency: float, values: Values, curve: Curve) -> str:
    mistakes = _likely_mistakes(efficiency, _voltage(values), curve)
    return _perhaps([f"{words}, which would make it {percent(right)}" for words, right in mistakes])


def _perhaps(causes: list[str]) -> str:
    if not causes:
        return "Check the area (cm²), the irradiance (W/m²) and the unit of the current."
    return f"Perhaps {'; or '.join(causes[:2])}."


def _likely_mistakes(efficiency: float, volts: float, curve: Curve) -> list[tuple[str, float]]:
    """Return the mistakes of unit that would turn an ordinary efficiency into this one.

    Each comes with the efficiency that the cell then has, and the likeliest is first.
    """
    light, cells = _irradiance(curve) or ONE_SUN, curve.cells_in_series or 1
    only_power = isinstance(curve, TimeCurve) and curve.power is not None
    reading, unit = ("power", "W") if only_power else ("current", "A")
    irradiance = f"the irradiance of {light:g} is in"
    one_sun = "(one sun is 1000 W/m²)"
    mistakes = [  # by how much each multiplies the efficiency, and whether it can be the case
        (10, light <= 200, f"{irradiance} mW/cm² {one_sun}"),
        (1e3, light <= 50, f"{irradiance} suns {one_sun}"),
        (1e4, light <= 0.2, f"{irradiance} W/cm² {one_sun}"),
        (1e3, volts / cells > 100, "the voltage is in mV"),
        (cells, cells > 1, "the area is that of one cell, not of the whole device"),
        (1e3, True, f"the {reading} is in m{unit}, but was taken as {unit}"),
        (1e4, not curve.per_area, "the area was given in m², not cm²"),
        (1e6, True, f"the {reading} is in µ{unit}, but was taken as {unit}"),
        (1e-2, not curve.per_area, "the area was given in mm², not cm²"),
        (1 / _LUX_A_WATT, 50 <= light <= 2000, f"{irradiance} lux (1000 lux is about 3 W/m²)"),
        (1e-3, True, f"the {reading} is in {unit}, but was taken as m{unit}"),
    ]
    likely = [
        (words, efficiency / factor)
        for factor, possible, words in mistakes
        if possible and 0.01 < efficiency / factor < 0.45
    ]
    return sorted(likely, key=lambda each: abs(math.log(each[1] / _USUAL_EFFICIENCY)))
