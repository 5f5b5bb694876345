"""The verdict on the fit of a dark curve."""

from collections.abc import Mapping

import numpy as np

from ivlab.extraction.fitting.circuit_fit import CircuitFit
from ivlab.extraction.fitting.outcome import Outcome
from ivlab.extraction.fitting.rivals import find_rivals
from ivlab.extraction.fitting.verdict import (
    close_fit,
    loose_ideality,
    loose_value,
    method_objection,
    rival_objection,
    systematic_misfit,
)
from ivlab.extraction.iv import diagnostics
from ivlab.notices import Notice
from ivlab.results import Estimate, Judgement
from ivlab.wording import percent

# Systematic misfits, as a share of each current.
UNFIT, WORTH_A_WARNING, APPROXIMATE = 0.2, 0.05, 0.03
_LEAST_IDEALITY_OF_TWO = 0.8
_MOST_IDEALITY_A_VOLT = 3.0  # in a stack, whose junctions give about one volt each


def relative_misfit(fit: CircuitFit, lowest: float = 0.0) -> float:
    """Return the systematic misfit above a voltage. The diodes are read in forward bias."""
    target = fit.target
    forward = target.voltage > lowest
    modelled = (target.current - fit.residuals) / (target.floor or 1.0)
    return systematic_misfit((np.arcsinh(modelled) - target.compressed)[forward])


def ideality_doubts(
    values: Mapping[str, Estimate], voltage: float, cells: float
) -> tuple[Notice, ...]:
    """Warn of an ideality that no junction has, unless it is the sum of a tandem's.

    ``voltage`` is Voc, or the highest voltage across the junction.
    """
    if not (doubts := diagnostics.ideality_warnings(values, cells)):
        return ()
    ideality, volts = values.get("ideality") or values["ideality_1"], voltage / cells
    is_stack = diagnostics.HIGHEST_JUNCTION_VOLTAGE < volts < diagnostics.HIGHEST_STACK_VOLTAGE
    if is_stack and volts / 2 < ideality.value < _MOST_IDEALITY_A_VOLT * volts:
        message = (
            f"An ideality of {ideality.value:.3g} at {voltage:.3g} V is the sum of several "
            "junctions in series, as in a tandem or a small module."
        )
        return (Notice("several-junctions", message),)
    return doubts


def ideality_objection(values: Mapping[str, Estimate], doubts: tuple[Notice, ...]) -> str | None:
    """Return a sentence if the ideality shows that the diodes only imitate the curve."""
    if any(doubt.code == "ideality-implausible" for doubt in doubts):
        return "The ideality is not that of a junction."
    # A barrier or a cell that warms bends the top of a curve, as a very steep diode would.
    first = values.get("ideality_1")
    if first and not first.held and first.value < _LEAST_IDEALITY_OF_TWO:
        return f"A diode of ideality {first.value:.2f} only imitates another effect."
    return None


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
    top = float(fit.circuit.junction_voltage(fit.target.voltage.max()))
    doubts = ideality_doubts(fitted.values, top, fit.parameters["cells_in_series"])
    outcome.warnings += doubts
    if misfit > WORTH_A_WARNING:
        outcome.warnings += (diagnostics.residual_pattern(model, size),)
    if misfit > APPROXIMATE:
        return Judgement("approximate", missed)
    if reason := ideality_objection(fitted.values, doubts) or loose_ideality(fitted.values):
        return Judgement("approximate", reason)
    # A further diode can stand in for another loss, so such a model must also fix Rs.
    if model != "one-diode" and (reason := loose_value(fit, fitted.values)):
        return Judgement("approximate", reason)
    if not fit.solution.converged:
        return Judgement("approximate", "The fit had not settled when it stopped.")
    rivals = find_rivals(fit) if outcome.rivals is None else outcome.rivals
    if reason := rival_objection(fit, rivals) or method_objection(fitted, fit):
        return Judgement("approximate", reason)
    return close_fit(model, misfit, "of the current")
