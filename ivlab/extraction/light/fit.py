"""The default method for a light curve: least squares on the exact current."""

from dataclasses import replace

from ivlab.extraction.fitting import noise
from ivlab.extraction.fitting.circuit_fit import CircuitFit, fit_circuit
from ivlab.extraction.fitting.estimates import appraise
from ivlab.extraction.fitting.outcome import Outcome
from ivlab.extraction.fitting.rivals import (
    SECOND_DIODE,
    find_rivals,
    hidden_diode_doubts,
    largest_shifts,
    misses_flat_part,
)
from ivlab.extraction.fitting.selection import is_exact, leaves_pattern
from ivlab.extraction.iv.sweep import Sweep, point_noise, root_mean_square
from ivlab.extraction.light.models import fit_model
from ivlab.extraction.options import Options

_SECOND_DIODE = "A second diode shows, and can pose as a shunt. The two-diode model allows for it."
NOTICEABLE = 0.005  # of Isc: a misfit for which far forward bias is given up


def fit_light(sweep: Sweep, options: Options) -> Outcome:
    """Fit the chosen model. It is unweighted, unless the noise is stated or repeats reveal it."""
    # Choosing among the models is slow, so one diode alone decides which points they are given.
    choosing = options.model == "auto"
    fit, assumptions = fit_model(sweep, Options() if choosing else options)
    narrower = _without_far_forward(sweep, fit) if options.fit_range is None else None
    if narrower or choosing:
        sweep = narrower or sweep
        fit, assumptions = fit_model(sweep, options)
    if noise.is_stated(options):
        for _ in range(2):
            fit = fit_circuit(noise.stated_weights(fit, options), fit.constraints, fit.parameters)
    elif sweep.repeated and not leaves_pattern(fit) and not is_exact(fit):
        for _ in range(2):
            fit = fit_circuit(noise.estimated_weights(fit), fit.constraints, fit.parameters)
        assumptions += ("The repeats were pooled, weighted by the noise seen on both axes.",)
    # Residuals that look like noise leave the errors as they are, so the rivals can wait.
    if fit.solution.looks_like_noise and not misses_flat_part(fit):
        return Outcome(sweep, appraise(fit, sweep), assumptions=assumptions, optimum=fit)
    rivals = find_rivals(fit)
    doubts, shifts = hidden_diode_doubts(fit, rivals), largest_shifts(rivals)
    fitted = appraise(fit, sweep, doubts=doubts, shifts=shifts)
    outcome = Outcome(sweep, fitted, assumptions=assumptions, optimum=fit, rivals=rivals)
    if doubts and any(rival.shows and rival.part == SECOND_DIODE for rival in rivals):
        # Most good cells have one, so the limit that it sets on the shunt is no cause for alarm.
        others = tuple(each for each in fitted.warnings if each.code != "shunt-undetermined")
        outcome.appraisal, outcome.findings = replace(fitted, warnings=others), (_SECOND_DIODE,)
    return outcome


def _without_far_forward(sweep: Sweep, fit: CircuitFit) -> Sweep | None:
    """Give up large forward currents where they would pull the fit off the power quadrant."""
    if sweep.current.item(-1) >= 0:
        return None
    points = len(sweep.voltage)
    plateau = sweep.current.item(int(sweep.voltage.searchsorted(0.0)) % points)
    if sweep.current.item(-1) > -plateau or fit.cost < points * (NOTICEABLE * plateau) ** 2:
        return None
    near = sweep.current > -0.5 * plateau
    noisy = root_mean_square(fit.residuals) < 3 * point_noise(*sweep.averaged)
    if near.sum() < 15 or noisy:
        return None
    said = "Forward currents above half of Isc pulled the fit away, and were left out of it."
    return replace(sweep.only(near), assumptions=(*sweep.assumptions, said))
