"""The default method for a dark curve: least squares on relative errors above a noise floor."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ivlab.errors import AnalysisError
from ivlab.extraction.fitting import noise
from ivlab.extraction.fitting.circuit_fit import CircuitFit, Target, fit_circuit
from ivlab.extraction.fitting.constraints import (
    CONVENTIONAL_IDEALITIES,
    IDEALITIES_HELD,
    constrain,
    holding,
    models_allowed,
    unit_slope,
)
from ivlab.extraction.fitting.estimates import appraise
from ivlab.extraction.fitting.outcome import Outcome
from ivlab.extraction.fitting.parameters import DIODE_MODELS, NAMES
from ivlab.extraction.fitting.rivals import find_rivals, largest_shifts
from ivlab.extraction.fitting.selection import (
    best_fit,
    is_exact,
    is_near,
    leaves_pattern,
    simplest_supported,
)
from ivlab.extraction.fitting.starts import dark_starts
from ivlab.extraction.iv.sweep import Sweep, point_noise, root_mean_square
from ivlab.extraction.options import Options
from ivlab.notices import Notice
from ivlab.wording import quantity

_STARTS = {"one-diode": 2, "two-diode": 4, "three-diode": 6}
_AS_GOOD = 1.25  # times the cost of the best fit
_NOTICEABLE = 0.03  # relative misfit for which deep reverse bias is given up


def dark_target(sweep: Sweep) -> Target:
    """Return the points with the floor below which errors count as absolute, not relative."""
    voltage, current = sweep.averaged
    size = np.abs(current)
    faint = np.sort(np.argsort(size)[: max(len(size) // 3, 6)])
    # On a coarse sweep the faint points reach into the knee, whose bend is not noise.
    near_zero = size[np.argsort(np.abs(voltage))[:5]]
    scatter = min(point_noise(voltage[faint], current[faint]), near_zero.max())
    at_zero, just_above = np.interp([0.0, unit_slope(sweep.curve)], voltage, current)
    floor = max(30 * scatter, abs(at_zero), abs(just_above), 1e-15 * size.max())
    return Target(sweep.voltage, -sweep.current, floor=float(floor))


def fit_dark(sweep: Sweep, options: Options) -> Outcome:
    """Fit the chosen model, or all three and keep the simplest that the data supports."""
    offset = zero_offset(sweep)
    fit = _chosen_fit(sweep, offset, options)
    if options.fit_range is None and (narrower := _without_far_reverse(sweep, fit)):
        sweep = narrower
        fit = _chosen_fit(sweep, offset, options)
    fitted = appraise(fit, sweep)
    assumptions: tuple[str, ...] = ()
    vague = any(warning.code == "undetermined" for warning in fitted.warnings)
    if vague and (usual := _usual_diodes(fit, sweep, offset, options)):
        fit, fitted, assumptions = usual, appraise(usual, sweep), (IDEALITIES_HELD,)
    if offset and "photocurrent" not in fitted.values:
        constraints = holding(fit.constraints, {"photocurrent": 0.0})
        fit = fit_circuit(fit.target, constraints, fit.parameters)
    rivals = find_rivals(fit)
    fitted = appraise(fit, sweep, shifts=largest_shifts(rivals))
    outcome = Outcome(sweep, fitted, assumptions=assumptions, optimum=fit, rivals=rivals)
    if (stray := fitted.values.pop("photocurrent", None)) and stray.value:
        outcome.values["current_offset"] = replace(stray, value=-stray.value)
        message = (
            f"A current of {quantity(-stray.value, 'A')} flows at 0 V: stray light, charging "
            "or the meter's offset. It was fitted as a constant."
        )
        outcome.warnings += (Notice("current-offset", message),)
    if options.model in (None, "auto"):
        outcome.findings = (f"The {fitted.model} model is the simplest that the data supports.",)
    return outcome


def _chosen_fit(sweep: Sweep, offset: float, options: Options) -> CircuitFit:
    automatic = options.model in (None, "auto")
    models = models_allowed(DIODE_MODELS, options) if automatic else (str(options.model),)
    target = dark_target(sweep)
    fits = [_fit_model(sweep, target, models[0], offset, options)]
    for model in models[1:]:
        if not is_exact(fits[-1]) and len(sweep.averaged[0]) >= 2 * len(NAMES[model]):
            with suppress(AnalysisError):
                fits.append(_fit_model(sweep, target, model, offset, options))
    simplest, *richer = _reweighted(fits, options)
    return simplest_supported([simplest, *(fit for fit in richer if _fixes_a_diode(fit, sweep))])


def _usual_diodes(
    fit: CircuitFit, sweep: Sweep, offset: float, options: Options
) -> CircuitFit | None:
    """Return two diodes of ideality 1 and 2, if they fit as well and the data fixes both."""
    if options.model not in (None, "auto", "two-diode") or options.hold or options.bounds:
        return None
    held = replace(options, hold=CONVENTIONAL_IDEALITIES)
    with suppress(AnalysisError):
        usual = _fit_model(sweep, fit.target, "two-diode", offset, held)
        values = appraise(usual, sweep).values
        fixed = "saturation_current_1" in values and "saturation_current_2" in values
        if fixed and usual.cost < _AS_GOOD * fit.cost and simplest_supported([usual, fit]) is usual:
            return usual
    return None


def _fixes_a_diode(fit: CircuitFit, sweep: Sweep) -> bool:
    """Say whether the data determines a parameter of any diode of the fit."""
    values = appraise(fit, sweep).values
    return any(
        name.startswith(("saturation", "ideality")) and not estimate.held
        for name, estimate in values.items()
    )


def _relative_misfit(fit: CircuitFit) -> float:
    return root_mean_square(fit.residuals / np.hypot(fit.target.current, fit.target.floor or 0.0))


def _without_far_reverse(sweep: Sweep, fit: CircuitFit) -> Sweep | None:
    """Give up deep reverse bias where a shunt that is not ohmic would pull the fit off."""
    edge = -0.5 * float(sweep.voltage[-1])
    near = sweep.voltage >= edge
    if sweep.voltage[0] > 3 * edge or near.sum() < 20:
        return None
    if not leaves_pattern(fit) or _relative_misfit(fit) < _NOTICEABLE:
        return None
    message = (
        f"The model cannot follow the whole sweep, so points below {edge:.2g} V were left out of "
        "the fit. Give a fit range to choose otherwise."
    )
    return sweep.only(near, Notice("fit-range-narrowed", message))


def _fit_model(
    sweep: Sweep, target: Target, model: str, offset: float, options: Options
) -> CircuitFit:
    constraints = constrain(sweep, model, options, lit=bool(offset))
    voltage, current = sweep.averaged
    centred = Target(voltage, offset - current, floor=target.floor)
    starts = dark_starts(centred, constraints, _STARTS[model])
    fit = best_fit(target, constraints, (start | {"photocurrent": -offset} for start in starts))
    if not is_near(fit):
        raise AnalysisError(
            f"The {model} model comes nowhere near this curve. Check the number of cells in "
            "series, the unit of voltage and any held parameters."
        )
    return fit


def _reweighted(fits: list[CircuitFit], options: Options) -> list[CircuitFit]:
    """Refit every model with the noise that is stated, or that the closest fit shows."""
    for _ in range(2):
        closest = min(fits, key=lambda fit: fit.cost)
        if noise.is_stated(options):
            target = noise.stated_weights(closest, options)
        elif is_exact(closest) or leaves_pattern(closest) or len(closest.target.voltage) < 30:
            break
        else:
            target = noise.estimated_weights(closest)
        fits = [fit_circuit(target, fit.constraints, fit.parameters) for fit in fits]
    return fits


def zero_offset(sweep: Sweep) -> float:
    """Return the current at 0 V if it stands out from the scatter there, and otherwise 0."""
    voltage, current = sweep.averaged
    if len(voltage) < 12 or not voltage[0] <= 1e-3 * voltage[-1]:
        return 0.0
    near = np.sort(np.argsort(np.abs(voltage))[:7])
    voltage, current = voltage[near], current[near]
    basis = np.vander(voltage / np.abs(voltage).max(), 4)
    coefficients = np.linalg.lstsq(basis, current)[0]
    scatter = root_mean_square(basis @ coefficients - current)
    offset = float(coefficients[-1])
    return offset if abs(offset) > max(5 * scatter, 1e-4 * np.abs(current).max()) else 0.0
