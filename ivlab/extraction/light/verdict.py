"""The verdict on the fit of a light curve: good, approximate or unfit."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

from ivlab.extraction.fitting.circuit_fit import CircuitFit
from ivlab.extraction.fitting.outcome import Outcome
from ivlab.extraction.fitting.parameters import BARRIER
from ivlab.extraction.fitting.rivals import VARYING_SERIES, Rival, find_rivals
from ivlab.extraction.fitting.selection import is_exact
from ivlab.extraction.fitting.verdict import (
    close_fit,
    hidden_by_noise,
    loose_value,
    method_objection,
    rival_objection,
    systematic_misfit,
)
from ivlab.extraction.iv import diagnostics
from ivlab.extraction.iv.sweep import Sweep, point_noise, root_mean_square
from ivlab.extraction.light.models import fits_better, fixes_collection
from ivlab.notices import Notice
from ivlab.results import DeferredJudgement, Estimate, Judgement
from ivlab.wording import percent

UNFIT, APPROXIMATE = 0.01, 0.003  # systematic misfit, as a share of Isc
POWER_MISSED = 0.01
_FEWEST_FOR_NOISE = 30  # points: with fewer, a misfit looks like noise
SOFTEST_DIODE = 6.0  # Voc over n·Ns·kT/q
NO_KNEE = 0.33  # a fill factor
HIGHEST_IDEALITY = 3.0
_ALTERNATIVES = {"two-diode": "collection", "collection": "two-diode"}
_NEAR_FLAT_BAND = 1.05  # of Voc: a nearer V0 makes a sharp bend, which can follow the noise
_DOUBTING_WARNINGS = {
    "cell-count": "The number of cells in series is wrong or missing, so the ideality is too.",
    "ideality-implausible": "The ideality is not that of a junction.",
    "mpp-not-reached": "The sweep does not pass the maximum power point, so it hardly tests a fit.",
    "resistive": "The curve is nearly a straight line, so it shows little of the diode.",
    "lamp-unsteady": "The light changed too much during the sweep.",
    "not-converged": "The fit had not settled when it stopped.",
}

Merit = Mapping[str, Estimate]


def withhold_if_unfit(outcome: Outcome, merit: Merit) -> None:
    """Measure the misfit, and take the parameters away if they mean nothing."""
    fit = outcome.optimum
    assert fit is not None
    assert outcome.appraisal is not None
    model, coarse = fit.constraints.model, len(fit.residuals) < _FEWEST_FOR_NOISE
    if model == "s-shape" and not {BARRIER[0], BARRIER[2]} <= outcome.appraisal.values.keys():
        message = (
            "The sweep does not show both bends of an S, so it cannot fix the barrier. Sweep "
            "further into forward bias, or use another model."
        )
        outcome.withhold(message.partition(". ")[0] + ".", Notice("barrier-undetermined", message))
        return
    if not coarse and fit.solution.looks_like_noise:
        return
    i_sc = merit["i_sc"].value if "i_sc" in merit else fit.target.largest
    voltage, current = outcome.sweep.voltage, outcome.sweep.current
    v_oc = merit["v_oc"].value if "v_oc" in merit else voltage.item(-1)
    judged = fit.residuals[judged_points(voltage, current, v_oc, i_sc)]
    if len(judged) < 5 or is_exact(fit):
        return
    outcome.misfit = systematic_misfit(judged) / i_sc
    if coarse and (scatter := root_mean_square(judged) / i_sc) > UNFIT / 2:
        # The flat part of the curve shows how much of that scatter is noise.
        flat = slice(len(voltage) * 2 // 3)
        if scatter * i_sc > 5 * point_noise(voltage[flat], current[flat]):
            outcome.misfit = max(outcome.misfit, min(scatter, UNFIT))
    shown = outcome.misfit > APPROXIMATE / 3 and model != "s-shape"
    if shown and (stepped := diagnostics.s_shape(outcome.sweep, v_oc)):
        outcome.withhold("The curve has an S or a step, which this model cannot follow.", *stepped)
    elif reason := _gross_misfit(outcome, fit, merit):
        message = "The fit is too poor to give parameters. The figures of merit still hold."
        outcome.withhold(reason, Notice("poor-fit", message))
    elif outcome.misfit > APPROXIMATE:
        size = f"{percent(outcome.misfit)} of Isc"
        outcome.warnings += (diagnostics.residual_pattern(model, size),)


def judged_points(voltage: Any, current: Any, v_oc: Any, i_sc: Any) -> Any:
    """Return a mask of the points on which the misfit is measured, for one curve or many."""
    return (voltage >= -0.2 * v_oc) & (voltage <= 1.3 * v_oc) & (current >= -i_sc)


def judge(outcome: Outcome, whole: Sweep, merit: Merit) -> DeferredJudgement:
    """Return the verdict on a fit that is not unfit, to be worked out when it is asked for."""
    return DeferredJudgement(partial(_good_or_approximate, outcome, whole, merit))


def _gross_misfit(outcome: Outcome, fit: CircuitFit, merit: Merit) -> str | None:
    model, voltage = fit.constraints.model, outcome.sweep.voltage
    if outcome.misfit > UNFIT:
        return f"The {model} model misses the curve by {percent(outcome.misfit)} of Isc."
    if not outcome.misfit or "p_mp" not in merit:
        return None
    v_mp, p_mp = merit["v_mp"].value, merit["p_mp"]
    if not voltage.item(0) < v_mp < voltage.item(-1):
        return None
    modelled = float((voltage * (outcome.sweep.current - fit.residuals)).max())
    modelled = max(modelled, v_mp * float(fit.circuit.current(v_mp)))
    if (off := abs(modelled - p_mp.value)) < max(POWER_MISSED * p_mp.value, 3 * (p_mp.stderr or 0)):
        return None
    return f"The {model} model misses the maximum power by {percent(off / p_mp.value)}."


def _good_or_approximate(outcome: Outcome, whole: Sweep, merit: Merit) -> Judgement:
    fit = outcome.optimum
    assert fit is not None
    rivals: list[Rival] = find_rivals(fit) if outcome.rivals is None else outcome.rivals
    reason = (
        _model_objection(outcome, fit, whole, merit)
        or rival_objection(fit, rivals)
        or method_objection(outcome.appraisal, fit)
    )
    if not reason and fit.constraints.model in _ALTERNATIVES:
        reason = _richer_objection(outcome, fit, rivals)
    if reason:
        return Judgement("approximate", reason)
    good = close_fit(fit.constraints.model, outcome.misfit, "of Isc")
    return Judgement("good", good.reason + hidden_by_noise(fit, rivals))


def _richer_objection(outcome: Outcome, fit: CircuitFit, rivals: list[Rival]) -> str | None:
    """A further part can stand in for another loss, so such a model must prove more."""
    assert outcome.appraisal is not None
    # Noise can hide a varying Rs in almost any such fit, so that would object to too many.
    hidden = hidden_by_noise(fit, [rival for rival in rivals if rival.part != VARYING_SERIES])
    if reason := loose_value(fit, outcome.appraisal.values) or hidden.strip():
        return reason
    if is_exact(fit):
        return None
    flat_band = fit.parameters.get("flat_band_voltage", math.inf)
    if flat_band < _NEAR_FLAT_BAND * float(fit.circuit.voltage(0.0)):
        return "The flat-band voltage is so near Voc that it can stand in for part of the diode."
    if fits_better(alternative := _ALTERNATIVES[fit.constraints.model], outcome.sweep, fit):
        return f"The {alternative} model fits better, so the cause of the loss is not certain."
    return None


def _model_objection(outcome: Outcome, fit: CircuitFit, whole: Sweep, merit: Merit) -> str | None:
    assert outcome.appraisal is not None
    model, values = fit.constraints.model, outcome.appraisal.values
    if outcome.misfit > APPROXIMATE:
        return f"The {model} model misses the curve by {percent(outcome.misfit)} of Isc."
    if model == "s-shape":
        return "The circuit follows the S, but other causes than a barrier give the same shape."
    for warning in (*whole.warnings, *outcome.warnings, *outcome.appraisal.warnings):
        if warning.code in _DOUBTING_WARNINGS:
            return _DOUBTING_WARNINGS[warning.code]
    if len(fit.residuals) < len(fit.constraints.free) + 5:
        return "There are too few points to test the model."
    if model == "collection" and not fixes_collection(values):
        return "The curve cannot tell a loss of collection from the diode and the shunt."
    if "v_oc" not in merit:
        return None
    v_oc = merit["v_oc"].value
    if len(outcome.sweep.voltage) < len(whole.voltage) and diagnostics.s_shape(whole, v_oc):
        return "The curve has an S or a step outside the range that was fitted."
    return _ideality_objection(outcome, fit, merit)


def _ideality_objection(outcome: Outcome, fit: CircuitFit, merit: Merit) -> str | None:
    assert outcome.appraisal is not None
    values, v_oc = outcome.appraisal.values, merit["v_oc"].value
    ideality = values.get("ideality") or values.get("ideality_1")
    if ideality:
        least = ideality.value - 2 * (ideality.stderr or 0.0)
        soft = v_oc < SOFTEST_DIODE * least * fit.constraints.unit_slope
    else:
        least, soft = 0.0, "fill_factor" in merit and merit["fill_factor"].value < NO_KNEE
    if soft:
        return "The knee is so soft that the diode cannot be told from the resistances."
    one_junction = v_oc < diagnostics.HIGHEST_JUNCTION_VOLTAGE * fit.parameters["cells_in_series"]
    if outcome.misfit and one_junction and least > HIGHEST_IDEALITY:
        return "An ideality above 3 stands in for losses that the model lacks."
    return None
