"""Check what a C-V curve says of the junction: its doping, barrier and depth."""

from collections.abc import Iterator, Mapping

import numpy as np

from ivlab.curves import Curve, CVCurve
from ivlab.extraction.options import Options
from ivlab.notices import Notice
from ivlab.results import Estimate
from ivlab.wording import quantity

Values = Mapping[str, Estimate]

_DOPING_CM3 = (1e11, 1e20)
_WIDEST_USUAL_GAP = 2.0  # eV
_MOST_CAPACITANCE = 1e-3  # F; the largest wafers have 50 µF
_THINNEST_LAYER = 1e-9  # m
_MOST_FIELD = 1e9  # V/m, at which every absorber has broken down
_THICKNESS_MARGIN = 3.0  # a wrong permittivity explains a depth up to this many thicknesses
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


def junction_warnings(values: Values, curve: Curve, options: Options) -> Iterator[Notice]:
    """Warn of a doping, capacitance, depth or built-in voltage that no junction has."""
    doping, barrier = values.get("doping_cm3"), values.get("built_in_voltage")
    if doping and not _DOPING_CM3[0] <= doping.value <= _DOPING_CM3[1]:
        yield _doping_warning(doping.value)
    elif isinstance(curve, CVCurve):
        yield from _size_warnings(values, curve, options.thickness_um)
    if barrier and barrier.value > (gap := options.band_gap_ev or _WIDEST_USUAL_GAP):
        assumed = "" if options.band_gap_ev else "taken as at most "
        message = (
            f"A built-in voltage of {quantity(barrier.value, 'V')} is above the band gap "
            f"({assumed}{gap:g} eV). A stray capacitance or an undoped layer shifts the line, or "
            "the device has several junctions in series."
        )
        yield Notice("built-in-voltage-implausible", message)


def _doping_warning(doping: float) -> Notice:
    likely = [words for factor, words in _DOPING_MISTAKES.items() if 1e13 < doping / factor < 1e19]
    cause = f"Perhaps {', or '.join(likely)}." if likely else "Check the area and the units."
    message = f"No depleted layer has a doping of {quantity(doping, 'cm⁻³')}. {cause}"
    return Notice("doping-implausible", message)


def _size_warnings(values: Values, curve: CVCurve, thickness_um: float | None) -> Iterator[Notice]:
    capacitance, thickness = values.get("capacitance_zero_bias"), values.get("thickness")
    if capacitance and capacitance.value > _MOST_CAPACITANCE:
        message = (
            f"No solar cell has a capacitance of {quantity(capacitance.value, 'F')} at 0 V. "
            "Perhaps the capacitance is in nF or pF, but was taken as F."
        )
        yield Notice("capacitance-implausible", message)
    if not thickness:
        return
    depth = quantity(thickness.value, "m")
    bias = float(np.abs(curve.voltage[curve.good]).max())
    if thickness.value < _THINNEST_LAYER:
        message = (
            f"No layer is only {depth} thick. Perhaps the capacitance is in nF or pF, but was "
            "taken as F; or the area was given in m², not cm²."
        )
        yield Notice("capacitance-implausible", message)
    elif bias / (curve.cells_in_series or 1) > _MOST_FIELD * thickness.value:
        message = f"No layer of {depth} withstands {bias:.4g} V. Perhaps the bias is in mV."
        yield Notice("voltage-implausible", message)
    elif thickness_um and 1e6 * thickness.value > _THICKNESS_MARGIN * thickness_um:
        message = (
            f"The depleted layer is {depth} deep, and cannot lie in an absorber of "
            f"{thickness_um:g} µm. Perhaps the thickness was given in mm, cm or m, not µm; or the "
            "area in mm², not cm²."
        )
        yield Notice("thickness-implausible", message)
