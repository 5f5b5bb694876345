"""Check the final values of every kind of result against what physics allows.

A value that is ruled out gets a warning whose code ends in "-implausible". Where a number given in
another customary unit would explain it, the warning names that unit.
"""

from collections.abc import Iterator, Mapping

from ivlab.curves import ONE_SUN, Curve
from ivlab.notices import Notice
from ivlab.quantities import kelvin_for_celsius
from ivlab.results import Estimate
from ivlab.wording import percent, quantity
from ivlab.wording.labels import within_sentence

Values = Mapping[str, Estimate]

_HIGHEST_FILL_FACTOR = 0.93
# Shockley and Queisser's limit for one junction; and limits above every record of other cells.
_ONE_JUNCTION, _ANY_CELL, _IN_DIM_LIGHT = 0.34, 0.5, 0.6
_DIM_SUNS, _SUNLIGHT = 0.05, (0.3, 1.5)
_HIGHEST_VOC_OF_ONE_JUNCTION = 1.45  # V; a cell above this may be a tandem
_JSC_MARGIN = 1.05
_LOWEST_USUAL_EFFICIENCY = 0.0034  # a hundredth of the limit, as from an area in mm²
_DOPING_CM3 = (1e11, 1e20)
_WIDEST_USUAL_GAP = 2.0  # eV
# Limits of other values, with the code of their warning.
_RANGES = {
    "lifetime": (1e-13, 1.0, "lifetime-implausible"),
    "band_gap_ev": (0.2, 4.5, "energy-implausible"),
    "activation_energy_ev": (0.0, 4.5, "energy-implausible"),
}
# By how much each mistake multiplies the doping.
_DOPING_MISTAKES = {
    1e24: "the capacitance is in pF, but was taken as F",
    1e18: "the capacitance is in nF, but was taken as F",
    1e12: "the capacitance is in µF, but was taken as F",
    1e8: "the area was given in m², not cm²",
    1e6: "the capacitance is in pF, but was taken as nF",
    1e-4: "the area was given in mm², not cm²",
    1e-6: "the capacitance is in nF, but was taken as pF",
    1e-18: "the capacitance is in F, but was taken as nF",
}


def implausible(values: Values, curve: Curve, band_gap_ev: float | None = None) -> list[Notice]:
    """Return a warning for each value or condition that physics rules out."""
    notices = [*_fill_factors(values), *_voltages(values, curve, band_gap_ev)]
    if curve.temperature_c is not None and (doubt := kelvin_for_celsius(curve.temperature_c)):
        notices.append(Notice("temperature-implausible", doubt))
    if "efficiency" in values or "j_sc_ma_cm2" in values:
        notices += _output(values, curve)[:1]  # one cause explains them all
    if "doping_cm3" in values:
        notices += _doping(values["doping_cm3"].value)
    for name, (low, high, code) in _RANGES.items():
        if (found := values.get(name)) and not low <= found.value <= high:
            message = f"No solar cell has a {within_sentence(name)} of {found}."
            notices.append(Notice(code, f"{message} Check the units of the readings."))
    return notices


def _fill_factors(values: Values) -> Iterator[Notice]:
    for name in ("fill_factor", "pseudo_fill_factor"):
        if (found := values.get(name)) and not 0 <= found.value <= _HIGHEST_FILL_FACTOR:
            message = (
                f"No steady cell has a {within_sentence(name)} of {percent(found.value)}. The "
                "light may have changed during the sweep, or the sweep was too fast for the cell."
            )
            yield Notice("fill-factor-implausible", message)


def _voltages(values: Values, curve: Curve, band_gap_ev: float | None) -> Iterator[Notice]:
    barrier, v_oc = values.get("built_in_voltage"), values.get("v_oc")
    if barrier and barrier.value > (gap := band_gap_ev or _WIDEST_USUAL_GAP):
        message = (
            f"A built-in voltage of {quantity(barrier.value, 'V')} is above the band gap "
            f"({'' if band_gap_ev else 'taken as at most '}{gap:g} eV). A stray capacitance or an "
            "undoped layer shifts the line, or the device has several cells in series."
        )
        yield Notice("built-in-voltage-implausible", message)
    if v_oc and band_gap_ev and (volts := v_oc.value / (curve.cells_in_series or 1)) > band_gap_ev:
        cause = "the voltage is in mV" if volts > 100 else "the device has more cells in series"
        message = f"A Voc of {quantity(volts, 'V')} a cell is above the band gap. Perhaps {cause}."
        yield Notice("voltage-implausible", message)


def _output(values: Values, curve: Curve) -> list[Notice]:
    """Check the efficiency and the current density against the light."""
    suns = (curve.irradiance or ONE_SUN) / ONE_SUN
    efficiency, j_sc = values.get("efficiency"), values.get("j_sc_ma_cm2")
    v_oc, fill_factor = values.get("v_oc"), values.get("fill_factor")
    volts = v_oc.value if v_oc else 1.2 * values["v_mp"].value if "v_mp" in values else None
    single = (curve.cells_in_series or 1) == 1 and 0 < (volts or 0) < _HIGHEST_VOC_OF_ONE_JUNCTION
    limit = _IN_DIM_LIGHT if suns < _DIM_SUNS else _ANY_CELL
    limit = _ONE_JUNCTION if single and _DIM_SUNS <= suns <= _SUNLIGHT[1] else limit
    notices = []
    if efficiency and efficiency.value > limit:
        message = (
            f"An efficiency of {percent(efficiency.value)} is more than "
            f"{'one junction' if limit == _ONE_JUNCTION else 'any cell'} can give in this light. "
        )
        notices.append(Notice("efficiency-implausible", message + _cause(efficiency.value, curve)))
    in_sunlight = curve.irradiance and _SUNLIGHT[0] <= suns <= _SUNLIGHT[1]
    if j_sc and v_oc and single and in_sunlight:
        from ivlab.models.detailed_balance import greatest_j_sc

        if j_sc.value > _JSC_MARGIN * (most := suns * greatest_j_sc(v_oc.value)):
            message = (
                f"A Jsc of {j_sc.value:.3g} mA/cm² is more than the {most:.3g} mA/cm² that this "
                "light can give to a junction with this Voc. Check the area, the mask and the "
                "calibration of the light."
            )
            notices.append(Notice("current-density-implausible", message))
    # A cell that really gives so little power is leaky or resistive, and has a low fill factor.
    is_healthy = fill_factor and fill_factor.value > 0.6 and (volts or 0) > 0.4
    if efficiency and is_healthy and efficiency.value < _LOWEST_USUAL_EFFICIENCY:
        message = (
            f"An efficiency of {percent(efficiency.value)} is very low for a cell with this Voc "
            f"and fill factor. {_cause(efficiency.value, curve)}"
        )
        notices.append(Notice("low-efficiency-implausible", message))
    return notices


def _cause(efficiency: float, curve: Curve) -> str:
    """Name the mistakes of unit that would turn an ordinary efficiency into this one."""
    light = curve.irradiance or ONE_SUN
    mistakes = [
        (10, light <= 200, f"the irradiance of {light:g} is in mW/cm² (one sun is 1000 W/m²)"),
        (1e3, light <= 50, f"the irradiance of {light:g} is in suns (one sun is 1000 W/m²)"),
        (1e3, True, "the current is in mA, but was taken as A"),
        (1e4, not curve.per_area, "the area was given in m², not cm²"),
        (1e6, True, "the current is in µA, but was taken as A"),
        (1e-2, not curve.per_area, "the area was given in mm², not cm²"),
        (1e-3, True, "the current is in A, but was taken as mA"),
    ]
    likely = [
        f"{words}, which would make it {percent(efficiency / factor)}"
        for factor, possible, words in mistakes
        if possible and 0.01 < efficiency / factor < 0.4
    ]
    if not likely:
        return "Check the area (cm²), the irradiance (W/m²) and the unit of the current."
    return f"Perhaps {'; or '.join(likely[:2])}."


def _doping(doping: float) -> list[Notice]:
    if _DOPING_CM3[0] <= doping <= _DOPING_CM3[1]:
        return []
    likely = [words for factor, words in _DOPING_MISTAKES.items() if 1e13 < doping / factor < 1e19]
    cause = f"Perhaps {', or '.join(likely)}." if likely else "Check the area and the units."
    message = f"No depleted layer has a doping of {quantity(doping, 'cm⁻³')}. {cause}"
    return [Notice("doping-implausible", message)]
