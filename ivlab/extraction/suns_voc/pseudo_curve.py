"""The pseudo I-V curve of Suns-Voc data, and the Rs that it reveals.

No current flows at open circuit, so taking each level's Isc from that of one sun gives the light
curve that the cell would have with no series resistance.
"""

import math

import numpy as np

from ivlab.curves import ONE_SUN, Curve, FloatArray
from ivlab.extraction.fitting.regression import fit_near
from ivlab.extraction.iv.ratios import area_of
from ivlab.extraction.iv.sweep import point_noise
from ivlab.models.circuit import Circuit
from ivlab.results import Estimate, Result, Series

_GRID = 1001
_MOST_NODES = 150


def pseudo_curve(
    voltage: FloatArray, level: FloatArray, guide: Circuit, one_sun: float
) -> tuple[FloatArray, FloatArray, float]:
    """Return voltage and current from short to open circuit, and the error of a voltage on it.

    The curve passes through the readings, at distinct rising voltages. ``guide`` only shapes it
    between and beyond them, so a few levels a decade are enough.
    """
    ratio = np.log(level / -guide.current(voltage))
    nodes = voltage[np.unique(np.linspace(0, len(voltage) - 1, _MOST_NODES).round().astype(int))]
    window = len(voltage) // 20
    if window >= 5:
        smooth = np.array([fit_near(voltage, ratio, x, window, 2).coefficients[0] for x in nodes])
    else:
        smooth = np.interp(nodes, voltage, ratio)

    def level_at(at: FloatArray) -> FloatArray:
        return np.maximum.accumulate(-guide.current(at) * np.exp(np.interp(at, nodes, smooth)))

    search = np.linspace(0, float(guide.voltage(-one_sun * np.exp(0.1 - smooth.min()))), _GRID)
    v_oc = float(np.interp(math.log(one_sun), np.log(level_at(search)[1:]), search[1:]))
    grid = np.linspace(0, v_oc, _GRID)
    bright = slice(len(voltage) // 2, None)
    noise = point_noise(voltage[bright], ratio[bright]) / math.sqrt(max(window / 3, 1))
    return grid, one_sun - level_at(grid), noise * one_sun / float(guide.conductance(v_oc))


def pseudo_figures(
    voltage: FloatArray, current: FloatArray, error: float, extrapolated: bool
) -> dict[str, Estimate]:
    """Return Voc and the pseudo fill factor at one sun."""
    v_oc = float(voltage[-1])
    fill_factor = float(np.max(voltage * current) / (v_oc * current[0]))
    return {
        "v_oc": Estimate(v_oc, error or None, "V", extrapolated),
        "pseudo_fill_factor": Estimate(
            fill_factor, math.sqrt(2) * error / v_oc or None, "", extrapolated
        ),
    }


def pseudo_efficiency(
    voltage: FloatArray, current: FloatArray, curve: Curve
) -> dict[str, Estimate]:
    """Return the efficiency without series resistance, if the area is known."""
    area_cm2 = area_of(curve)
    if not area_cm2:
        return {}
    power = float(np.max(voltage * current))
    return {"pseudo_efficiency": Estimate(power / (1e-4 * area_cm2 * ONE_SUN))}


def series_from_gap(light: Result, suns_voc: Result) -> Estimate | None:
    """Return Rs from the voltage between the pseudo and the light curve at maximum power."""
    pseudo: Series | None = suns_voc.series.get("pseudo_iv")
    names = ("i_sc", "i_mp", "v_mp", "p_mp")
    if not pseudo or "(A)" not in pseudo.y_label or not all(n in light.values for n in names):
        return None
    i_sc, i_mp, v_mp, p_mp = (light.values[name] for name in names)
    if i_sc.extrapolated:  # the gap is read a few percent below Isc, which magnifies its error
        return None
    levels = pseudo.y[0] - pseudo.y
    shunt = suns_voc.parameters.get("resistance_shunt", math.inf)
    resistance = 0.0
    for _ in range(20):
        # Each Isc is the photocurrent less the share that Rs drives through the shunt.
        level = i_sc.value - i_mp.value * (1 - min(max(resistance, 0.0) / shunt, 0.5))
        if not 0 < level < levels[-1]:
            return None
        resistance = (float(np.interp(level, levels, pseudo.x)) - v_mp.value) / i_mp.value
    ends = np.interp([0.99 * level, 1.01 * level], levels, pseudo.x)
    slope = float(ends[1] - ends[0]) / (0.02 * level)
    scatter = light.rmse or 0.0  # stands in for the errors that a coarse sweep does not give
    errors = (
        suns_voc.values["v_oc"].stderr or 0.0,
        (p_mp.stderr or scatter * v_mp.value) / i_mp.value,
        (i_sc.stderr or scatter) * slope,
    )
    feedback = min(slope / shunt, 0.9)
    return Estimate(resistance, math.hypot(*errors) / i_mp.value / (1 - feedback) or None, "Ω")
