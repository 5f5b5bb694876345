"""Fit each model of a light curve with no starting guess, and choose the best of them."""

import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from itertools import islice

from ivlab.errors import AnalysisError
from ivlab.extraction.fitting.circuit_fit import CircuitFit, Constraints, Target, fit_circuit
from ivlab.extraction.fitting.constraints import (
    CONVENTIONAL_IDEALITIES,
    IDEALITIES_HELD,
    constrain,
    holding,
    last_generating_voltage,
    leaves_idealities_open,
    models_allowed,
)
from ivlab.extraction.fitting.estimates import appraise
from ivlab.extraction.fitting.parameters import Parameters
from ivlab.extraction.fitting.rivals import SECOND_DIODE, find_rivals
from ivlab.extraction.fitting.selection import (
    best_fit,
    is_exact,
    leaves_pattern,
    simplest_supported,
)
from ivlab.extraction.fitting.starts import integral_start, light_start, split_diode
from ivlab.extraction.fitting.verdict import rival_objection, systematic_misfit
from ivlab.extraction.iv.diagnostics import HIGHEST_JUNCTION_VOLTAGE
from ivlab.extraction.iv.sweep import Sweep
from ivlab.extraction.light.starts import barrier_starts, collection_starts
from ivlab.extraction.options import Options
from ivlab.results import Estimate

Fitted = tuple[CircuitFit, tuple[str, ...]]  # a fit, and what it assumes

_AUTOMATIC = ("one-diode", "two-diode", "collection")
TOLERANCE = 5e-6  # of the cost: about a fiftieth of a standard error
QUICK_STEPS = 25
CLOSE = 0.007  # of the photocurrent: a misfit so small that no other optimum is better
_FEWEST_TO_CHOOSE = 12  # points
_BY_CHANCE = 4.0  # variances of the noise: a fall in cost that chance seldom gives
_WORTH_COLLECTION = 0.002  # of Isc: a misfit of one diode


def fit_model(sweep: Sweep, options: Options) -> Fitted:
    """Return the unweighted fit of the model that the options ask for."""
    models: tuple[str, ...] = (options.model or "one-diode",)
    if options.model == "auto":
        models = models_allowed(_AUTOMATIC, options)
    simple = options if "one-diode" in models else Options()
    target = Target(sweep.voltage, sweep.current)
    one = _fit_one_diode(target, constrain(sweep, "one-diode", simple, lit=True))
    if "one-diode" not in models:
        return _fit_richer(models[0], sweep, one, options)
    if len(models) == 1 or len(sweep.averaged[0]) < _FEWEST_TO_CHOOSE or is_exact(one):
        return one, ()
    with suppress(AnalysisError):  # a richer model that cannot be evaluated is not the best
        return _best_of(models, sweep, one, options)
    return one, ()


def _best_of(models: tuple[str, ...], sweep: Sweep, one: CircuitFit, options: Options) -> Fitted:
    """Keep one diode, unless a richer model fits clearly better with physical parameters."""
    best: Fitted = (one, ())
    rivals = find_rivals(one)
    if "two-diode" in models and any(r.shows and r.part == SECOND_DIODE for r in rivals):
        two = _fit_two_diodes(sweep, one, options)
        if simplest_supported([one, two[0]]) is not one and _has_two_junctions(two[0], sweep):
            best = two
    # Collection can absorb almost any misfit, so it must do much more than win a test.
    far_off = systematic_misfit(one.residuals) > _WORTH_COLLECTION * one.target.current[0]
    wanted = "collection" in models and (far_off or rival_objection(one, rivals))
    if wanted and (best[0] is one or fits_better("collection", sweep, best[0])):
        rich = _fit_richer("collection", sweep, one, options)[0]
        convincing = 4 * rich.cost < one.cost and (far_off or _explains_all(rich, sweep))
        wins = simplest_supported([best[0], rich]) is rich
        if convincing and wins and _is_physical_collection(rich, sweep):
            return rich, ()
    return best


def fits_better(model: str, sweep: Sweep, fit: CircuitFit) -> bool:
    """Say whether this model is closer to the points of ``fit``, by more than chance makes it."""
    with suppress(AnalysisError):
        one = fit_model(sweep, Options())[0]
        constraints = constrain(sweep, model, Options(), lit=True)
        spare = len(sweep.voltage) - len(constraints.free)
        # A model that does fit better gets there soon, so a short search is enough.
        for start in islice(_starts(sweep, one, constraints), 2):
            other = fit_circuit(
                fit.target, constraints, start, tolerance=1e-4, max_steps=QUICK_STEPS, rough=True
            )
            if (fit.cost - other.cost) * spare > _BY_CHANCE * other.cost:
                return True
    return False


def _starts(sweep: Sweep, one: CircuitFit, constraints: Constraints) -> Iterable[Parameters]:
    """Return the starts of a richer model, from a fit of one diode."""
    if constraints.model == "two-diode":
        v_top = float(one.circuit.junction_voltage(sweep.voltage[-1]))
        return split_diode(one.parameters, constraints, v_top)
    return (collection_starts if constraints.model == "collection" else barrier_starts)(sweep, one)


def _fit_richer(model: str, sweep: Sweep, one: CircuitFit, options: Options) -> Fitted:
    if model == "two-diode":
        return _fit_two_diodes(sweep, one, options)
    constraints = constrain(sweep, model, options, lit=True)
    return best_fit(one.target, constraints, _starts(sweep, one, constraints)), ()


def _has_two_junctions(fit: CircuitFit, sweep: Sweep) -> bool:
    """Say whether the data fixes both diodes, and each has an ideality that a diode can have."""
    values = appraise(fit, sweep).values
    fixed = "saturation_current_1" in values and "saturation_current_2" in values
    first, second = (_junction_ideality(fit, sweep, name) for name in CONVENTIONAL_IDEALITIES)
    return fixed and first >= 0.8 and second <= 6


def fixes_collection(values: Mapping[str, Estimate]) -> bool:
    """Say whether a fit of the collection model tells that loss from the diode."""
    ideality = values.get("ideality")
    sure = ideality is not None and (ideality.stderr or 0.0) < 0.08 * ideality.value
    return sure and "flat_band_voltage" in values


def _explains_all(fit: CircuitFit, sweep: Sweep) -> bool:
    return not leaves_pattern(fit) and fixes_collection(appraise(fit, sweep).values)


def _is_physical_collection(fit: CircuitFit, sweep: Sweep) -> bool:
    flat_band = fit.parameters["flat_band_voltage"] / float(fit.circuit.voltage(0.0))
    return 1.01 < flat_band < 2.4 and 0.8 < _junction_ideality(fit, sweep, "ideality_1") < 3


def _junction_ideality(fit: CircuitFit, sweep: Sweep, name: str) -> float:
    """Return an ideality, shared among junctions of about 0.9 V if Voc shows several a cell."""
    per_cell = last_generating_voltage(sweep) / fit.parameters["cells_in_series"]
    junctions = math.ceil(per_cell / 0.9) if per_cell > HIGHEST_JUNCTION_VOLTAGE else 1
    return fit.parameters[name] / junctions


def _fit_one_diode(target: Target, constraints: Constraints) -> CircuitFit:
    """Try the quick start, and search the grid unless that is close or leaves only noise."""
    fits = []
    if start := integral_start(target.voltage, target.current, constraints.unit_slope):
        quick = fit_circuit(target, constraints, start, tolerance=TOLERANCE, max_steps=QUICK_STEPS)
        close = quick.cost < len(target.voltage) * (CLOSE * quick.parameters["photocurrent"]) ** 2
        if quick.solution.converged and (close or not leaves_pattern(quick)):
            return quick
        fits.append(quick)
    start = light_start(target, constraints)
    fits.append(fit_circuit(target, constraints, start, tolerance=TOLERANCE))
    return min(fits, key=lambda fit: fit.cost)


def _fit_two_diodes(
    sweep: Sweep, one: CircuitFit, options: Options
) -> tuple[CircuitFit, tuple[str, ...]]:
    """Free both idealities, unless 1 and 2 do as well and the data cannot fix them."""
    target = one.target
    constraints = constrain(sweep, "two-diode", options, lit=True)
    free = best_fit(target, constraints, _starts(sweep, one, constraints))
    if not leaves_idealities_open(constraints) or all(
        warning.code != "undetermined" for warning in appraise(free, sweep).warnings
    ):
        return free, ()
    constraints = holding(constraints, CONVENTIONAL_IDEALITIES)
    usual = best_fit(target, constraints, _starts(sweep, one, constraints))
    if usual.cost > 1.1 * one.cost or simplest_supported([usual, free]) is free:
        return free, ()
    return usual, (IDEALITIES_HELD,)
