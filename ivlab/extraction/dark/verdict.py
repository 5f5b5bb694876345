"""The verdict on the fit of a dark curve."""

import numpy as np

from ivlab.extraction.fitting.circuit_fit import CircuitFit
from ivlab.extraction.fitting.outcome import Outcome
from ivlab.extraction.fitting.rivals import find_rivals
from ivlab.extraction.fitting.verdict import (
    close_fit,
    method_objection,
    rival_objection,
    systematic_misfit,
)
from ivlab.extraction.iv import diagnostics
from ivlab.notices import Notice
from ivlab.results import Judgement
from ivlab.wording import percent

# Systematic misfits, as a share of each current.
UNFIT, WORTH_A_WARNING, APPROXIMATE = 0.2, 0.05, 0.03


def relative_misfit(fit: CircuitFit, lowest: float = 0.0) -> float:
    """Return the systematic misfit above a voltage. The diodes are read in forward bias."""
    target = fit.target
    forward = target.voltage > lowest
    modelled = (target.current - fit.residuals) / (target.floor or 1.0)
    return systematic_misfit((np.arcsinh(modelled) - target.compressed)[forward])


def judge_dark(outcome: Outcome) -> Judgement:
    """Return the verdict, add the warnings that go with it, and withhold an unfit model."""
    fit, fitted = outcome.optimum, outcome.appraisal
    assert fit is not None
    assert fitted is not None
    model, misfit = fit.constraints.model, relative_misfit(fit)
    size = f"{percent(misfit)} of the current"
    missed = f"The {model} model misses the curve by {size}."
    if misfit > UNFIT:
        message = "The fit is too poor to give parameters. Read the local ideality instead."
        outcome.withhold(missed, Notice("poor-fit", message))
        return Judgement("unfit", missed)
    doubts = diagnostics.ideality_warnings(fitted.values, fit.parameters["cells_in_series"])
    outcome.warnings += doubts
    if misfit > WORTH_A_WARNING:
        outcome.warnings += (diagnostics.residual_pattern(model, size),)
    if misfit > APPROXIMATE:
        return Judgement("approximate", missed)
    if doubts:
        return Judgement("approximate", "The ideality is not that of a junction.")
    if not fit.solution.converged:
        return Judgement("approximate", "The fit had not settled when it stopped.")
    rivals = find_rivals(fit) if outcome.rivals is None else outcome.rivals
    if reason := rival_objection(fit, rivals) or method_objection(fitted, fit):
        return Judgement("approximate", reason)
    return close_fit(model, misfit, "of the current")
