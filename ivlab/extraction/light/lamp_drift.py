"""Correct a light curve for the lamp's drift, from a reference cell's reading at each point.

Less light takes the same current from the junction at every voltage, so the missing photocurrent
is added back. Dividing by the light would scale the diode's current too.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ivlab.curves import FloatArray
from ivlab.errors import AnalysisError
from ivlab.extraction.iv.bad_readings import NOISES
from ivlab.extraction.iv.neighbours import running_median
from ivlab.extraction.iv.sweep import Sweep, point_noise
from ivlab.extraction.light.models import fit_model
from ivlab.extraction.options import Options
from ivlab.notices import Notice
from ivlab.wording import percent

_NOTABLE = 0.005
_SAME_LIGHT = 0.05  # a stated irradiance further from the readings is not the lamp's set point
_MEDIAN_WIDTH = 7
_NEGLIGIBLE = 1e-5
_MOST_DRIFT = 0.3  # beyond this the reference cell is at fault, or the cell's state changed too


def with_steady_light(sweep: Sweep) -> Sweep:
    """Return the sweep as it would be at the stated irradiance, or else at the mean one."""
    curve = sweep.curve
    if curve.light is None or not (read := np.flatnonzero(curve.light > 0)).size:
        return sweep
    read = read[~_spikes(curve.light[read])]
    light = np.interp(np.arange(curve.points), read, curve.light[read])
    nominal = float(light[sweep.index].mean())
    if curve.irradiance and abs(nominal / curve.irradiance - 1) < _SAME_LIGHT:
        nominal = curve.irradiance
    share = light / nominal
    if not (drift := float(np.abs(share[sweep.index] - 1).max())) <= _MOST_DRIFT:
        message = (
            f"The reference cell's reading changed by {percent(min(drift, 1e3))} in the sweep, "
            "which is too much to correct. Check the lamp and the reference cell."
        )
        return sweep.only(slice(None), Notice("lamp-unsteady", message))
    if drift < _NEGLIGIBLE:
        return sweep
    near_zero = np.argsort(np.abs(sweep.voltage))[:3]
    i_sc = float(np.mean(sweep.current[near_zero] / share[sweep.index][near_zero]))
    share = _quieter_of(sweep, i_sc, share, _smoothed(share))
    missing = i_sc * (1 - share)
    corrected = _moved(sweep, missing, 0.0)
    # The added current flows through Rs too, which moves each point a little in voltage.
    with suppress(AnalysisError):
        series = fit_model(corrected, Options())[0].parameters["resistance_series"]
        corrected = _moved(sweep, missing, series)
    steady = replace(corrected.curve, light=np.full(curve.points, nominal))
    done = f"The curve was corrected to a steady {nominal:.4g} W/m², from the reference cell."
    drift = float(np.abs(share[sweep.index] - 1).max())
    if drift <= _NOTABLE:
        return replace(corrected, curve=steady, assumptions=(*sweep.assumptions, done))
    notice = Notice("lamp-drift", f"The light was off by up to {percent(drift)}. {done}")
    return replace(corrected, curve=steady, warnings=(*sweep.warnings, notice))


def _spikes(light: FloatArray) -> NDArray[np.bool_]:
    """Find the reference cell's own bad readings, which would be added to the curve."""
    if len(light) < _MEDIAN_WIDTH:
        return np.zeros(len(light), dtype=bool)
    steady = running_median(light, _MEDIAN_WIDTH)
    usual = np.median(np.abs(np.diff(light)))
    return np.abs(light - steady) > np.maximum(_NOTABLE * steady, NOISES * usual)


def _smoothed(share: FloatArray) -> FloatArray:
    places = np.linspace(-1, 1, len(share))
    cubic = np.polyfit(places, share, min(3, len(share) // 5 + 1))
    return np.asarray(np.polyval(cubic, places), dtype=float)


def _quieter_of(sweep: Sweep, i_sc: float, raw: FloatArray, smooth: FloatArray) -> FloatArray:
    """Follow each reading where the cell flickers with it, and not where it is only noise."""
    scatter = [
        point_noise(sweep.voltage, sweep.current - i_sc * share[sweep.index])
        for share in (raw, smooth)
    ]
    return smooth if 1.2 * scatter[1] < scatter[0] else raw


def _moved(sweep: Sweep, missing: FloatArray, series: float) -> Sweep:
    curve, added = sweep.curve, missing[sweep.index]
    curve = replace(
        curve, voltage=curve.voltage - series * missing, current=curve.current + missing
    )
    voltage, current = sweep.voltage - series * added, sweep.current + added
    return replace(sweep, curve=curve, voltage=voltage, current=current, dwell_voltage=None)
