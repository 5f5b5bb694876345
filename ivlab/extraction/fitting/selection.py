"""Choose among fits of the same points."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from ivlab.extraction.fitting.circuit_fit import CircuitFit, Constraints, Target, fit_circuit
from ivlab.extraction.fitting.parameters import Parameters
from ivlab.extraction.fitting.uncertainty import correlation_factor, has_structure

NEGLIGIBLE = 2e-5  # relative misfit that no instrument could show


def negligible_misfit(target: Target) -> float:
    """Return the size of weighted residual below which a fit counts as exact."""
    return NEGLIGIBLE * (target.largest if target.floor is None else 1.0)


def is_exact(fit: CircuitFit) -> bool:
    """Say whether the model follows the points to within rounding."""
    return fit.cost < len(fit.target.voltage) * negligible_misfit(fit.target) ** 2


def is_near(fit: CircuitFit) -> bool:
    """Say whether the model's currents are at least of the measured order of magnitude."""
    return bool(np.abs(fit.residuals).max() < 1e6 * fit.target.largest)


def leaves_pattern(fit: CircuitFit) -> bool:
    """Say whether the residuals are more than noise."""
    return has_structure(fit.solution.residuals) and not is_exact(fit)


def best_fit(target: Target, constraints: Constraints, starts: Iterable[Parameters]) -> CircuitFit:
    """Try the starts in turn, until two agree on an optimum that no other is likely to beat."""
    lit = target.floor is None  # a dark curve has many more local minima
    fits: list[CircuitFit] = []
    for start in starts:
        fits.append(
            fit_circuit(target, constraints, start, tolerance=1e-5, max_steps=40, rough=lit)
        )
        fits.sort(key=lambda fit: fit.cost)
        agreed = len(fits) > 1 and fits[1].cost < 1.001 * fits[0].cost
        if is_exact(fits[0]) or (agreed and (lit or not leaves_pattern(fits[0]))):
            break
    best = fit_circuit(target, constraints, fits[0].parameters, max_steps=400, rough=lit)
    if lit:
        best = fit_circuit(target, constraints, best.parameters, tolerance=1e-9, max_steps=150)
    return _steeper_diode_first(best)


def simplest_supported(fits: Sequence[CircuitFit]) -> CircuitFit:
    """Return the first fit, of fits ordered by complexity, that no later one clearly beats."""
    chosen = fits[0]
    for fit in fits[1:]:
        if _clearly_better(fit, chosen):
            chosen = fit
    return chosen


def _clearly_better(rich: CircuitFit, simple: CircuitFit) -> bool:
    """A likelihood-ratio test at about 0.1 %, counting correlated points as fewer."""
    if is_exact(simple):
        return False
    spare = len(rich.target.voltage) - len(rich.constraints.free)
    gain = math.log(simple.cost / max(rich.cost, 1e-300))
    added = len(rich.constraints.free) - len(simple.constraints.free)
    independent = max(spare / correlation_factor(rich.solution.residuals), min(spare, 12))
    return independent * gain > 8 + 3 * max(added, 1)


def _steeper_diode_first(fit: CircuitFit) -> CircuitFit:
    """Number two interchangeable diodes by rising ideality."""
    constraints, parameters = fit.constraints, fit.parameters
    if constraints.model != "two-diode" or parameters["ideality_1"] <= parameters["ideality_2"]:
        return fit
    swapped = dict(parameters)
    for family in ("saturation_current", "ideality"):
        first, second = f"{family}_1", f"{family}_2"
        if first not in constraints.free or second not in constraints.free:
            return fit
        if constraints.limits[first] != constraints.limits[second]:
            return fit
        swapped[first], swapped[second] = parameters[second], parameters[first]
    return fit_circuit(fit.target, constraints, swapped, max_steps=0)
