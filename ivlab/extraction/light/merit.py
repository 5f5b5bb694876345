"""Figures of merit of a light curve, and why any are missing or doubtful."""

import math
from collections.abc import Container
from dataclasses import dataclass

import numpy as np

from ivlab.curves import ONE_SUN, FloatArray, IVCurve
from ivlab.errors import AnalysisError
from ivlab.extraction.fitting.constraints import unit_slope
from ivlab.extraction.iv.preparation import OUTLIER, prepare
from ivlab.extraction.iv.ratios import per_area, scaled
from ivlab.extraction.iv.sweep import Sweep, point_noise
from ivlab.extraction.light.clean_fit import modelled_figures
from ivlab.extraction.light.extrapolation import modelled_ends
from ivlab.extraction.light.interpolation import between_readings
from ivlab.extraction.light.readings import maximum_power, open_circuit, short_circuit
from ivlab.extraction.light.screening import prepare_light
from ivlab.notices import Notice
from ivlab.results import Estimate
from ivlab.wording import quantity

RESISTIVE = 0.28  # a fill factor; that of a straight line is 0.25
_FINE_SWEEP = 40  # points from 0 V to Voc: with so many, each reading is checked by its neighbours
_COARSE_STEP = 0.12  # of Vmp: a step that can hide 2 % of the power


@dataclass
class Merit:
    """The figures that a sweep determines, and why any are missing or doubtful."""

    values: dict[str, Estimate]
    warnings: tuple[Notice, ...]


def figures_of_merit(curve: IVCurve, *, modelled: bool = False) -> dict[str, Estimate]:
    """Return those figures of merit that the points so far determine, which may be none.

    It never raises. Unless the ends are ``modelled`` it is cheap, and suits a running sweep.
    """
    try:
        sweep = prepare_light(curve) if modelled else prepare(curve)
        return measure_merit(sweep, modelled=modelled).values
    except AnalysisError:
        return {}


def measure_merit(sweep: Sweep, *, modelled: bool = True) -> Merit:
    """Return the figures of merit, or raise AnalysisError if the cell delivers no power.

    ``modelled`` takes them from a diode fit if that is close, and likewise an Isc or Voc
    that lies far outside the sweep. Otherwise each comes from the points round it.
    """
    voltage, current = sweep.averaged
    _check_power(voltage, current)
    unit = unit_slope(sweep.curve)
    if modelled and not sweep.dwell_voltage and (figures := modelled_figures(sweep, unit)):
        return merit_of(figures, sweep)
    peak = int((np.maximum(voltage, 0.0) * current).argmax())
    spent = (current[peak:] <= 0).nonzero()[0]
    crossing = peak + spent.item(0) if len(spent) else len(voltage) - 1
    i_sc = short_circuit(voltage, current, voltage.item(crossing))
    plateau = i_sc.value if i_sc else float(current[: peak + 1].max())
    found = {
        "v_oc": sweep.dwell_voltage or open_circuit(voltage, current, crossing, plateau),
        "i_sc": i_sc,
        **maximum_power(voltage, current, peak, plateau),
    }
    if modelled and not sweep.dwell_voltage:
        found |= between_readings(sweep, found)
    from_fit = modelled_ends(sweep, found) if modelled else {}
    values = {name: estimate for name, estimate in (found | from_fit).items() if estimate}
    coarse = _coarse_peak(voltage, peak) if "p_mp" in values else ()
    return Merit(_with_ratios(values, sweep.curve), _warnings(values, from_fit) + coarse)


def merit_of(figures: dict[str, Estimate], sweep: Sweep) -> Merit:
    """Complete the figures that a fit gave for a sweep from short to open circuit."""
    voltage = sweep.voltage
    peak = min(max(int(voltage.searchsorted(figures["v_mp"].value)), 1), len(voltage) - 2)
    values = _with_ratios(figures, sweep.curve)
    return Merit(values, _warnings(values, ()) + _coarse_peak(voltage, peak))


def unconfirmed_figures(
    sweep: Sweep, values: dict[str, Estimate], *, fitted: bool
) -> tuple[Notice, ...]:
    """Warn where the points are so few that a bad reading may have moved a figure of merit."""
    voltage = sweep.averaged[0]
    top = values["v_oc"].value if "v_oc" in values else voltage.item(-1)
    start = 0.8 * values["v_mp"].value if "v_mp" in values else 0.65 * top
    per_volt = np.count_nonzero((voltage > start) & (voltage <= top)) / max(top - start, 1e-300)
    if per_volt * top >= _FINE_SWEEP:
        return ()
    if not fitted:
        cause = "no model follows the curve, so a bad reading there would go unnoticed"
    elif OUTLIER in sweep.curve.flags:
        cause = "the sweep has bad readings, so another there could go unnoticed"
    else:
        return ()
    message = (
        f"Few points lie between the knee and open circuit, and {cause}. Voc and Pmp may be more "
        "than 0.5 % off. Measure again with more points."
    )
    return (Notice("figures-unconfirmed", message),)


def compare_with_rating(
    p_mp: Estimate, rated_power: float, irradiance: float | None
) -> tuple[Estimate, str]:
    """Return the measured share of the maker's rating, at the same light, and a finding."""
    expected = rated_power * (ONE_SUN if irradiance is None else irradiance) / ONE_SUN
    ratio = scaled(p_mp, 1 / expected, "")
    light = "if the light was one sun" if irradiance is None else f"scaled to {irradiance:g} W/m²"
    return ratio, f"It delivers {100 * ratio.value:.3g} % of its rated {rated_power:g} W, {light}."


def _check_power(voltage: FloatArray, current: FloatArray) -> None:
    delivering = (np.minimum(voltage, current) > 0).nonzero()[0]
    if len(delivering) >= 2:
        currents = current[delivering]
        largest = currents.item(currents.argmax())
        # Noise alone cannot keep the current positive for a dozen points in a row.
        unbroken = len(delivering) >= 12 and delivering.item(11) - delivering.item(0) == 11
        if largest > 1e-6 * -current.item(-1) and (
            unbroken or largest > 5 * point_noise(voltage, current)
        ):
            return
    raise AnalysisError(
        "The cell delivers no power that this sweep can resolve: it is dead, shorted, unlit or "
        "not contacted. Check the lamp and the probes, or analyse it as a dark curve."
    )


def _coarse_peak(voltage: FloatArray, peak: int) -> tuple[Notice, ...]:
    before, best, after = voltage[peak - 1 : peak + 2].tolist()
    step = max(best - before, after - best)
    if step < _COARSE_STEP * best:
        return ()
    message = (
        f"The points lie {quantity(step, 'V', 2)} apart round the maximum power point, so Pmp, FF "
        "and the efficiency are rough and probably too low. Measure more points there."
    )
    return (Notice("mpp-coarse", message),)


def _with_ratios(values: dict[str, Estimate], curve: IVCurve) -> dict[str, Estimate]:
    if values.keys() >= {"p_mp", "v_oc", "i_sc"}:
        parts = p_mp, v_oc, i_sc = values["p_mp"], values["v_oc"], values["i_sc"]
        fill_factor = p_mp.value / (v_oc.value * i_sc.value)
        errors = [part.stderr / part.value for part in parts if part.stderr is not None]
        stderr = fill_factor * math.hypot(*errors) if len(errors) == len(parts) else None
        extrapolated = v_oc.extrapolated or i_sc.extrapolated
        values["fill_factor"] = Estimate(fill_factor, stderr, "", extrapolated)
    return values | per_area(values.get("i_sc"), values.get("p_mp"), curve)


def _warnings(values: dict[str, Estimate], from_fit: Container[str]) -> tuple[Notice, ...]:
    notices = []
    for name, symbol, place, not_reached, extrapolated in (
        ("v_oc", "Voc", "open circuit", "voc-not-reached", "voc-extrapolated"),
        ("i_sc", "Isc", "short circuit", "isc-not-reached", "isc-extrapolated"),
    ):
        if name not in values:
            message = f"The sweep stays far from {place}, so {symbol} and FF are left out."
            notices.append(Notice(not_reached, f"{message} Extend the sweep."))
        elif values[name].extrapolated:
            how = " by a diode fit" * (name in from_fit)
            message = f"The sweep stops short of {place}, so {symbol} is extrapolated{how}."
            notices.append(Notice(extrapolated, message))
    if "p_mp" not in values:
        message = "The sweep does not pass the maximum power point. Extend the sweep."
        notices.append(Notice("mpp-not-reached", message))
    if "fill_factor" in values and values["fill_factor"].value < RESISTIVE:
        message = "The curve is nearly a straight line: the cell is shunted or badly contacted."
        notices.append(Notice("resistive", message))
    return tuple(notices)
