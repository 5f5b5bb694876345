"""Voc and the maximum power point of a sweep whose readings lie far apart.

A polynomial cannot follow a knee that only a few readings show. A fitted diode gives the shape
between them, and its residuals are interpolated, so the curve still passes through every reading.
"""

from dataclasses import replace

import numpy as np

from ivlab.errors import AnalysisError
from ivlab.extraction.iv.sweep import Sweep, root_mean_square
from ivlab.extraction.light.models import fit_model
from ivlab.extraction.options import Options
from ivlab.results import Estimate

_FEWEST_POINTS = 9
_WIDE_STEP = 0.035  # of Voc
_CLOSE = 0.01  # of Isc: the rms of a diode that has the shape of the curve
_GRID = 201


def between_readings(sweep: Sweep, local: dict[str, Estimate | None]) -> dict[str, Estimate]:
    """Return what replaces the ``local`` figures. They keep their errors."""
    v_oc, v_mp, p_mp = local["v_oc"], local.get("v_mp"), local.get("p_mp")
    if not (v_oc and v_mp and p_mp) or sweep.groups is not None:
        return {}
    voltage, current = sweep.voltage, sweep.current
    past_peak, past_open = voltage.searchsorted((v_mp.value, v_oc.value)).tolist()
    knee = voltage[max(past_peak - 2, 0) : past_open + 1]
    near = sweep.only(slice(past_open + 2))
    if np.diff(knee).max(initial=0) < _WIDE_STEP * v_oc.value or len(near.voltage) < _FEWEST_POINTS:
        return {}
    try:
        fit = fit_model(near, Options())[0]
    except AnalysisError:
        return {}
    if root_mean_square(fit.residuals) > _CLOSE * current.max():
        return {}
    from scipy.interpolate import PchipInterpolator  # slow to import, and few sweeps need it

    grid = np.linspace(knee[0], knee[-1], _GRID)
    curve = fit.circuit.current(grid) + PchipInterpolator(near.voltage, fit.residuals)(grid)
    best = int((grid * curve).argmax())
    found = {
        "v_mp": replace(v_mp, value=grid.item(best)),
        "i_mp": Estimate(curve.item(best), None, "A"),
        "p_mp": replace(p_mp, value=grid.item(best) * curve.item(best)),
    }
    if curve.item(-1) < 0:
        found["v_oc"] = replace(v_oc, value=float(np.interp(0.0, -curve[best:], grid[best:])))
    return found
