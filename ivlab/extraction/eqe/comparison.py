"""What the EQEs of one sample say together with each other and with its light curve."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from ivlab.curves import ONE_SUN, EQECurve
from ivlab.extraction.draft import with_warning
from ivlab.models.constants import STANDARD_TEMPERATURE_C
from ivlab.models.detailed_balance import limits
from ivlab.models.spectra import Spectrum, am15g, current_density
from ivlab.models.spectral_input import as_spectrum
from ivlab.notices import Notice
from ivlab.results import Estimate, Result, Table
from ivlab.wording import percent, quantity

_DISAGREE = 0.1  # between the two Jsc; up to 5 % is usual
_NEAR_ONE_SUN = (0.8 * ONE_SUN, 1.25 * ONE_SUN)  # Voc and FF are compared only within this
_MOST_SHARED = 0.5  # of the smaller current; repeats of one cell share nearly all of it
_SAME_TEMPERATURE = 10.0  # K
_COMPARED = ("v_oc", "j_sc_ma_cm2", "fill_factor", "efficiency")


def compare_eqes(eqes: Sequence[Result], lights: Sequence[Result]) -> dict[Result, Result]:
    """Return the replacement of each EQE result that the other results add to.

    EQEs that respond to different parts of the spectrum are the subcells of one device.
    """
    usable = [result for result in eqes if "j_sc_ma_cm2" in result.values]
    if _are_subcells([result for result in eqes if not result.error]):
        if len(usable) < 2 or any(not result.error and result not in usable for result in eqes):
            return {}
        stack = sorted(usable, key=_mean_wavelength)
        limiting = min(stack, key=_j_sc)
        return {limiting: _with_light(_with_subcells(limiting, stack), stack, lights)}
    return {result: _with_light(result, [result], lights) for result in usable}


def _j_sc(result: Result) -> float:
    return result.values["j_sc_ma_cm2"].value


def _spectrum(result: Result) -> Spectrum:
    assert isinstance(result.curve, EQECurve)
    return as_spectrum("the EQE", result.curve)


def _mean_wavelength(result: Result) -> float:
    wavelength, eqe = _spectrum(result)
    return float(np.trapezoid(wavelength * eqe, wavelength) / np.trapezoid(eqe, wavelength))


def _are_subcells(results: Sequence[Result]) -> bool:
    grid = am15g().wavelength_nm
    shapes = [np.interp(grid, *_spectrum(result), left=0.0, right=0.0) for result in results]
    shapes = [shape / (shape.max() or 1.0) for shape in shapes]

    def current(shape: np.ndarray) -> float:
        return current_density(Spectrum(grid, shape), am15g())

    return len(shapes) > 1 and all(
        current(np.minimum(one, other)) < _MOST_SHARED * min(current(one), current(other))
        for one, other in combinations(shapes, 2)
    )


def _with_subcells(limiting: Result, stack: list[Result]) -> Result:
    names = [result.label or f"Subcell {place}" for place, result in enumerate(stack, 1)]
    columns = ("j_sc_ma_cm2", "band_gap_ev", "v_oc_radiative")
    rows = tuple(
        (
            name,
            *(each.value if each else None for each in map(result.values.get, columns)),
            result is limiting,
        )
        for name, result in zip(names, stack, strict=True)
    )
    table = Table(
        "Subcells, from the top",
        ("subcell", *columns, "limiting"),
        ("", "mA/cm²", "eV", "V", ""),
        rows,
    )
    spare = max(map(_j_sc, stack)) / _j_sc(limiting) - 1
    finding = (
        f"In series, {names[stack.index(limiting)]} limits the device to {_j_sc(limiting):.2f} "
        f"mA/cm². The best subcell gives {percent(spare)} more."
    )
    return replace(
        limiting,
        values={**limiting.values, "subcell_current_excess": Estimate(spare)},
        tables={**limiting.tables, "subcells": table},
        findings=(*limiting.findings, finding),
    )


def _with_light(result: Result, stack: list[Result], lights: Sequence[Result]) -> Result:
    """Compare with the best light curve of those nearest one sun and the EQE's temperature."""
    temperature = _temperature(result)

    def distance(light: Result) -> tuple[bool, int, float]:
        away = abs(_temperature(light) - temperature) > _SAME_TEMPERATURE
        return away, round(10 * abs(math.log(_irradiance(light) / ONE_SUN))), -_power(light)

    if not (lit := [light for light in lights if {"v_oc", "p_mp"} <= light.values.keys()]):
        return result
    light = min(lit, key=distance)
    assert light.curve
    measured = _at_one_sun(light)
    if not light.curve.irradiance:
        note = "The light curve that it is compared with is taken to be at one sun."
        result = replace(result, assumptions=(*result.assumptions, note))
    result = _with_currents(result, measured.get("j_sc_ma_cm2"))
    near = _NEAR_ONE_SUN[0] <= _irradiance(light) <= _NEAR_ONE_SUN[1]
    if not near or distance(light)[0]:
        reason = "is not near one sun" if not near else "is at another temperature"
        message = f"The light curve {reason}, so its Voc and FF are not compared with the limits."
        return with_warning(result, Notice("eqe-not-compared", message))
    result = _with_voltage_loss(result, stack, measured["v_oc"])
    if len(stack) == 1 and "band_gap_ev" in result.values:
        result = _with_limits(result, measured, _temperature(light))
    return result


def _temperature(result: Result) -> float:
    stated = result.curve.temperature_c if result.curve else None
    return STANDARD_TEMPERATURE_C if stated is None else stated


def _irradiance(result: Result) -> float:
    return (result.curve.irradiance if result.curve else None) or ONE_SUN


def _power(result: Result) -> float:
    return result.values["p_mp"].value


def _at_one_sun(light: Result) -> dict[str, float]:
    """Return the figures of one cell of the device, corrected for mismatch where that is known."""
    assert light.curve
    cells = light.curve.cells_in_series or 1
    factors = {"v_oc": 1 / cells, "j_sc_ma_cm2": cells * ONE_SUN / _irradiance(light)}
    return {
        name: found.value * factors.get(name, 1.0)
        for name in _COMPARED
        if (found := light.values.get(f"{name}_corrected") or light.values.get(name))
    }


def _with_currents(result: Result, from_light: float | None) -> Result:
    if from_light is None:
        message = "The light curve has no Jsc to compare with the EQE's. Give the area."
        return with_warning(result, Notice("eqe-not-compared", message))
    ratio = from_light / _j_sc(result)
    values = {
        "j_sc_light_curve_ma_cm2": Estimate(from_light, None, "mA/cm²"),
        "j_sc_ratio": Estimate(ratio),
    }
    result = replace(result, values={**result.values, **values})
    text = (
        f"The light curve's Jsc, {from_light:.2f} mA/cm² at one sun, is {percent(abs(ratio - 1))} "
        f"{'above' if ratio > 1 else 'below'} the EQE's {_j_sc(result):.2f} mA/cm²."
    )
    if abs(ratio - 1) > _DISAGREE:
        advice = "Check the area and mask, the lamp's calibration and the spectral mismatch."
        return with_warning(result, Notice("jsc-disagrees-with-eqe", f"{text} {advice}"))
    return replace(result, findings=(*result.findings, text))


def _with_voltage_loss(result: Result, stack: list[Result], v_oc: float) -> Result:
    parts = [each.values["v_oc_radiative"] for each in stack if "v_oc_radiative" in each.values]
    if len(parts) < len(stack):
        return result
    loss = sum(part.value for part in parts) - v_oc
    stderr = math.hypot(*(part.stderr or 0.0 for part in parts))
    if loss < 0:
        message = (
            f"The light curve's Voc is {quantity(-loss, 'V')} above the radiative limit of this "
            "EQE. Check that both are of one cell, the cells in series, and for a missing subcell."
        )
        return with_warning(result, Notice("voltage-loss-implausible", message))
    values = {**result.values, "voltage_loss_non_radiative": Estimate(loss, stderr, "V")}
    return replace(result, values=values)


def _with_limits(result: Result, measured: dict[str, float], temperature_c: float) -> Result:
    gap = result.values["band_gap_ev"].value
    best = limits(gap, temperature_c)._asdict()
    if measured["v_oc"] > best["v_oc"]:
        message = (
            f"The light curve's Voc is above the limit of {best['v_oc']:.3f} V for a gap of "
            f"{gap:.3f} eV. Check that both are of one cell, the cells in series, and for a "
            "missing subcell."
        )
        warned = any(each.code == "voltage-loss-implausible" for each in result.warnings)
        return (
            result if warned else with_warning(result, Notice("voltage-loss-implausible", message))
        )
    values = dict(result.values)
    for name, value in measured.items():
        values[f"{name.removesuffix('_ma_cm2')}_share_of_limit"] = Estimate(value / best[name])
    finding = (
        f"The detailed-balance limits for {gap:.3f} eV are {best['v_oc']:.3f} V, "
        f"{best['j_sc_ma_cm2']:.2f} mA/cm², a fill factor of {100 * best['fill_factor']:.1f} % "
        f"and an efficiency of {100 * best['efficiency']:.1f} %."
    )
    return replace(result, values=values, findings=(*result.findings, finding))
