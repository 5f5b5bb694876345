"""Isc and Voc from a diode fit, where the sweep stops too far short for a local line."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ivlab.curves import FloatArray
from ivlab.errors import AnalysisError
from ivlab.extraction.fitting.circuit_fit import CircuitFit, sensitivities
from ivlab.extraction.fitting.rivals import find_rivals, hidden_diode_doubts
from ivlab.extraction.fitting.selection import leaves_pattern
from ivlab.extraction.fitting.uncertainty import covariance
from ivlab.extraction.iv.diagnostics import s_shape
from ivlab.extraction.iv.sweep import Sweep, root_mean_square
from ivlab.extraction.light.models import fit_model
from ivlab.extraction.options import Options
from ivlab.results import Estimate

_NEAR = 0.1  # of Voc or Isc: a gap that the points beside it bridge as well as any model
_FEWEST_POINTS = 12
_GOOD_FIT = 0.005  # of the largest current: the most systematic misfit that may be extrapolated
_MODEL_DOUBT = 0.1  # of the way from the last point to the axis
_MOST_ERROR = 0.04


def modelled_ends(sweep: Sweep, local: dict[str, Estimate | None]) -> dict[str, Estimate | None]:
    """Return what replaces the ``local`` Isc and Voc; None where not even the fit fixes one."""
    voltage, current = sweep.averaged
    far_from_short = voltage.item(0) > _NEAR * voltage.item(-1)
    # A Voc beyond local reach hangs on Rs, which the sweep has hardly seen.
    far_from_open = local["v_oc"] is not None and current.item(-1) > _NEAR * current.item(0)
    if not (far_from_short or far_from_open) or "p_mp" not in local:
        return {}
    fit = _good_fit(sweep)
    if fit is None:
        return {}
    ends = {}
    if far_from_short:
        ends["i_sc"] = _short_circuit(fit)
    if far_from_open:
        ends["v_oc"] = _open_circuit(fit)
    return ends


def _good_fit(sweep: Sweep) -> CircuitFit | None:
    if len(sweep.averaged[0]) < _FEWEST_POINTS or s_shape(sweep, sweep.voltage.item(-1)):
        return None
    with suppress(AnalysisError):
        fit, _ = fit_model(sweep, Options(model="auto"))
        close = root_mean_square(fit.residuals) < _GOOD_FIT * sweep.current.max()
        if close or not leaves_pattern(fit):
            return fit
    return None


def _short_circuit(fit: CircuitFit) -> Estimate | None:
    first = fit.target.voltage.item(0)
    i_sc, slopes = sensitivities(fit.circuit, np.zeros(1), fit.constraints.free)
    # As much of the shunt as could be a second diode draws nothing at lower voltages.
    shunt = 1 / fit.parameters["resistance_shunt"]
    posing = min(hidden_diode_doubts(fit, find_rivals(fit)).get("resistance_shunt", 0.0), shunt / 2)
    doubt = math.hypot(_MODEL_DOUBT * (i_sc.item() - fit.circuit.current(first)), posing * first)
    return _if_fixed(fit, Estimate(i_sc.item(), doubt, "A", extrapolated=True), slopes[:, 0])


def _open_circuit(fit: CircuitFit) -> Estimate | None:
    v_oc = float(fit.circuit.voltage(0.0))
    slopes = sensitivities(fit.circuit, np.array([v_oc]), fit.constraints.free)[1]
    doubt = _MODEL_DOUBT * (v_oc - fit.target.voltage.item(-1))
    gradient = slopes[:, 0] / fit.circuit.conductance(v_oc)
    return _if_fixed(fit, Estimate(v_oc, doubt, "V", extrapolated=True), gradient)


def _if_fixed(fit: CircuitFit, end: Estimate, gradient: FloatArray) -> Estimate | None:
    """Add the fit's error to the doubt about its model, and refuse a value that both blur."""
    matrix = covariance(fit.solution.jacobian, fit.solution.residuals)
    stderr = math.hypot(math.sqrt(abs(gradient @ matrix @ gradient)), end.stderr or 0.0)
    return replace(end, stderr=stderr) if stderr < _MOST_ERROR * end.value else None
