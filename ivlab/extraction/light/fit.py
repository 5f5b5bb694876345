"""The default method for a light curve: least squares on the exact current."""

from ivlab.extraction.fitting import noise
from ivlab.extraction.fitting.circuit_fit import CircuitFit, Constraints, Target, fit_circuit
from ivlab.extraction.fitting.constraints import (
    CONVENTIONAL_IDEALITIES,
    IDEALITIES_HELD,
    constrain,
    holding,
    leaves_idealities_open,
    models_allowed,
)
from ivlab.extraction.fitting.estimates import appraise
from ivlab.extraction.fitting.hidden_diode import hidden_diode
from ivlab.extraction.fitting.selection import (
    best_fit,
    is_exact,
    leaves_pattern,
    simplest_supported,
)
from ivlab.extraction.fitting.starts import integral_start, light_start, split_diode
from ivlab.extraction.iv.diagnostics import residual_pattern, root_mean_square
from ivlab.extraction.iv.outcome import Outcome
from ivlab.extraction.iv.sweep import Sweep, point_noise
from ivlab.extraction.options import Options
from ivlab.notices import Notice
from ivlab.wording import quantity

_TOLERANCE = 5e-6  # of the cost: about a fiftieth of a standard error
_NOTICEABLE = 0.005  # of Isc: a misfit for which far forward bias is given up


def fit_light(sweep: Sweep, options: Options) -> Outcome:
    """Fit one or two diodes. Unweighted, unless the noise is stated or repeats reveal it."""
    fit, assumptions = fit_model(sweep, options)
    if options.fit_range is None and (narrower := _without_far_forward(sweep, fit)):
        sweep = narrower
        fit, assumptions = fit_model(sweep, options)
    pattern = leaves_pattern(fit)
    if noise.is_stated(options):
        for _ in range(2):
            fit = fit_circuit(noise.stated_weights(fit, options), fit.constraints, fit.parameters)
    elif sweep.repeated and not pattern and not is_exact(fit):
        for _ in range(2):
            fit = fit_circuit(noise.estimated_weights(fit), fit.constraints, fit.parameters)
        assumptions += ("The repeats were pooled, weighted by the noise seen on both axes.",)
    hidden = hidden_diode(fit)
    outcome = Outcome(sweep, appraise(fit, sweep, doubts=hidden.doubts), assumptions=assumptions)
    if pattern or hidden.shows:
        size = f"{quantity(root_mean_square(fit.residuals), 'A', 2)} RMS"
        advice = ' A second diode shows: try the model "two-diode".' * hidden.shows
        outcome.warnings = (residual_pattern(fit.constraints.model, size, advice),)
    return outcome


def fit_model(sweep: Sweep, options: Options) -> tuple[CircuitFit, tuple[str, ...]]:
    """Return the unweighted fit of the model that the options ask for, and what it assumes."""
    target = Target(sweep.voltage, sweep.current)
    models: tuple[str, ...] = (options.model or "one-diode",)
    if options.model == "auto":
        models = models_allowed(("one-diode", "two-diode"), options)
    simple = constrain(
        sweep, "one-diode", options if "one-diode" in models else Options(), lit=True
    )
    one = _fit_one_diode(target, simple)
    if "two-diode" not in models or ("one-diode" in models and len(sweep.averaged[0]) < 12):
        return one, ()
    two, assumptions = _fit_two_diodes(sweep, one, options)
    if "one-diode" in models and simplest_supported([one, two]) is one:
        return one, ()
    return two, assumptions


def _fit_one_diode(target: Target, constraints: Constraints) -> CircuitFit:
    """Try the quick start, and search the grid unless that leaves nothing but noise."""
    fits = []
    if start := integral_start(target, constraints):
        quick = fit_circuit(target, constraints, start, tolerance=_TOLERANCE, max_steps=25)
        if quick.solution.converged and not leaves_pattern(quick):
            return quick
        fits.append(quick)
    start = light_start(target, constraints)
    fits.append(fit_circuit(target, constraints, start, tolerance=_TOLERANCE))
    return min(fits, key=lambda fit: fit.cost)


def _fit_two_diodes(
    sweep: Sweep, one: CircuitFit, options: Options
) -> tuple[CircuitFit, tuple[str, ...]]:
    """Free both idealities, unless 1 and 2 do as well and the data cannot fix them."""
    target = one.target
    v_top = float(one.circuit.junction_voltage(sweep.voltage[-1]))
    constraints = constrain(sweep, "two-diode", options, lit=True)
    free = best_fit(target, constraints, split_diode(one.parameters, constraints, v_top))
    if not leaves_idealities_open(constraints) or all(
        warning.code != "undetermined" for warning in appraise(free, sweep).warnings
    ):
        return free, ()
    constraints = holding(constraints, CONVENTIONAL_IDEALITIES)
    usual = best_fit(target, constraints, split_diode(one.parameters, constraints, v_top))
    if usual.cost > 1.1 * one.cost or simplest_supported([usual, free]) is free:
        return free, ()
    return usual, (IDEALITIES_HELD,)


def _without_far_forward(sweep: Sweep, fit: CircuitFit) -> Sweep | None:
    """Give up large forward currents where they would pull the fit off the power quadrant."""
    points = len(sweep.voltage)
    plateau = sweep.current.item(int(sweep.voltage.searchsorted(0.0)) % points)
    if sweep.current.item(-1) > -plateau or fit.cost < points * (_NOTICEABLE * plateau) ** 2:
        return None
    near = sweep.current > -0.5 * plateau
    noisy = root_mean_square(fit.residuals) < 3 * point_noise(*sweep.averaged)
    if near.sum() < 15 or noisy:
        return None
    message = (
        "Large forward currents pulled the fit off the power quadrant, so those above half of Isc "
        "were left out of it. Give a fit range to choose otherwise."
    )
    return sweep.only(near, Notice("fit-range-narrowed", message))
