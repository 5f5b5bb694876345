"""Check the numbers that the user gave against the cell that they were given for."""

from collections.abc import Iterator, Mapping

from ivlab.curves import ONE_SUN, Curve
from ivlab.extraction.options import Options
from ivlab.notices import Notice
from ivlab.quantities import kelvin_for_celsius
from ivlab.results import Estimate
from ivlab.wording import percent, quantity

Values = Mapping[str, Estimate]

# Shares of the figure for each kelvin. Germanium's Voc falls by 1 %, and silicon's by 0.3 %.
_VOC_PER_KELVIN, _USUAL_VOC_PER_KELVIN = (-0.015, 0.001), 0.003
_ISC_PER_KELVIN, _USUAL_ISC_PER_KELVIN = (-0.004, 0.004), 0.0005
_WAFER_UM = (1.0, 5000.0)
_MOST_WAFER_DOPING_CM3 = 1e19


def option_warnings(values: Values, curve: Curve, options: Options) -> Iterator[Notice]:
    """Warn of a temperature, band gap, coefficient or wafer that is probably in another unit."""
    for temperature in (curve.temperature_c, options.target_temperature_c):
        if temperature is not None and (doubt := kelvin_for_celsius(temperature)):
            yield Notice("temperature-implausible", doubt)
    if options.band_gap_ev and (v_oc := values.get("v_oc")):
        yield from _above_the_gap(v_oc.value / (curve.cells_in_series or 1), options.band_gap_ev)
    # The figures of a dim or bad sweep are no measure for the coefficients of a good one.
    if options.asks_for_translation and float(values.get("fill_factor", 0.0)) > 0.4:
        yield from _coefficients(values, curve, options)
    if "stored_charge_correction" in values:
        yield from _wafer(options.thickness_um or 0.0, options.doping_cm3 or 0.0)


def _above_the_gap(volts: float, band_gap_ev: float) -> Iterator[Notice]:
    if volts > band_gap_ev:
        more = "the device has several junctions, or more cells in series"
        cause = "the voltage is in mV" if volts > 100 else more
        message = f"A Voc of {quantity(volts, 'V')} a cell is above the band gap. Perhaps {cause}."
        yield Notice("voltage-implausible", message)


def _coefficients(values: Values, curve: Curve, options: Options) -> Iterator[Notice]:
    v_oc = values["v_oc"].value
    i_sc = values["i_sc"].value * max(ONE_SUN / (curve.irradiance or ONE_SUN), 1.0)
    beta, alpha = options.voc_temperature_coefficient, options.isc_temperature_coefficient
    for name, unit, given, figure, (low, high), usual in (
        ("Voc", "V", beta, v_oc, _VOC_PER_KELVIN, _USUAL_VOC_PER_KELVIN),
        ("Isc", "A", alpha, i_sc, _ISC_PER_KELVIN, _USUAL_ISC_PER_KELVIN),
    ):
        if given is None or low <= (share := given / figure) <= high:
            continue
        # The share of the figure that each mistake would mean.
        meant = {f"it is in m{unit}/K": share / 1e3, "it is in %/K": given / 100}
        meant["its minus sign is missing"] = -share
        cause = min(meant, key=lambda words: abs(abs(meant[words]) / usual - 1))
        message = (
            f"A temperature coefficient of {given:g} {unit}/K would change {name} by "
            f"{percent(share)} for each kelvin, so the translated figures are wrong. Perhaps "
            f"{cause}."
        )
        yield Notice("translation-implausible", message)


def _wafer(thickness_um: float, doping_cm3: float) -> Iterator[Notice]:
    wrong = "so the correction for stored charge is wrong"
    if not _WAFER_UM[0] <= thickness_um <= _WAFER_UM[1]:
        units = "mm, cm or m" if thickness_um < _WAFER_UM[0] else "nm"
        message = (
            f"No silicon wafer is {thickness_um:g} µm thick, {wrong}. Perhaps the thickness was "
            f"given in {units}, not µm."
        )
        yield Notice("thickness-implausible", message)
    if doping_cm3 > _MOST_WAFER_DOPING_CM3:
        message = (
            f"No solar cell's base has a doping of {quantity(doping_cm3, 'cm⁻³')}, {wrong}. "
            "Perhaps the doping was given in m⁻³, not cm⁻³."
        )
        yield Notice("doping-implausible", message)
