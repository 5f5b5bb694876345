"""Find the simplest circuit that a sample's curves support, with no starting guess."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ivlab.curves import IVCurve
from ivlab.errors import AnalysisError
from ivlab.extraction.fitting.circuit_fit import CircuitFit, Constraints, Target, fit_circuit
from ivlab.extraction.fitting.constraints import (
    CONVENTIONAL_IDEALITIES,
    constrain,
    holding,
    leaves_idealities_open,
    models_allowed,
)
from ivlab.extraction.fitting.parameters import DIODE_MODELS, NAMES, SERIES, Parameters
from ivlab.extraction.fitting.selection import is_exact, simplest_supported
from ivlab.extraction.fitting.starts import dark_starts, light_start, split_diode
from ivlab.extraction.fitting.uncertainty import covariance
from ivlab.extraction.iv.sweep import Sweep
from ivlab.extraction.joint.model import Member, fit_members, reweighted
from ivlab.extraction.options import Options
from ivlab.extraction.origin import curve_of

_SAME_RESISTANCE = 4.0  # standard errors


@dataclass(frozen=True, eq=False)
class JointFit:
    """The chosen fit. Its ``resistance_series`` is the cell's own; others end in their route."""

    members: list[Member]
    fit: CircuitFit
    sweep: Sweep  # all points end to end, with the reference curve's details


def fit_jointly(members: list[Member], options: Options) -> JointFit:
    """Choose the diodes while each route has its own Rs, then share every Rs that may be shared.

    In that order a bad contact on one route cannot pose as a further diode.
    """
    sweep = _all_points(members)
    one = _constraints(members, sweep, "one-diode", options)
    simplest = fit_members(members, one, _first_start(members, one))
    fits = list(_candidates(members, sweep, simplest, options))
    for _ in range(3):
        closest = min(fits, key=lambda fit: fit.cost)
        members = [reweighted(member, closest) for member in members]
        fits = [fit_members(members, fit.constraints, fit.parameters) for fit in fits]
    members, fit = _share_resistances(members, simplest_supported(fits), options)
    for _ in range(2):
        members = [reweighted(member, fit) for member in members]
        fit = fit_members(members, fit.constraints, fit.parameters, max_steps=300)
    return JointFit(members, fit, sweep)


def _all_points(members: Sequence[Member]) -> Sweep:
    reference = curve_of(members[0].result)
    voltage = np.sort(np.concatenate([member.target.voltage for member in members]))
    curve = IVCurve(
        voltage=voltage,
        current=np.zeros_like(voltage),
        temperature_c=reference.temperature_c,
        cells_in_series=reference.cells_in_series,
    )
    return Sweep(curve, np.arange(len(voltage)), curve.voltage, curve.current)


def _constraints(
    members: Sequence[Member], sweep: Sweep, model: str, options: Options
) -> Constraints:
    """Return one curve's constraints, with a photocurrent for each curve and Rs for each route."""
    single = constrain(sweep, model, options, lit=False)
    if all(member.at_open_circuit for member in members):
        single = holding(single, {SERIES: single.fixed.get(SERIES, 0.0)})
    resistances = dict.fromkeys(m.series for m in members if m.series not in single.fixed)
    photocurrents = [member.photocurrent for member in members if member.photocurrent]
    shared = [name for name in single.free if name != SERIES]
    limits = dict(single.limits)
    limits |= dict.fromkeys(resistances, limits.get(SERIES, (0.0, math.inf)))
    limits |= dict.fromkeys(photocurrents, (0.0, math.inf))
    return replace(single, free=(*shared, *resistances, *photocurrents), limits=limits)


def _first_start(members: Sequence[Member], constraints: Constraints) -> Parameters:
    """Start from one diode fitted to the reference curve alone."""
    first = members[0]
    if first.is_lit:
        names = ("photocurrent", *NAMES["one-diode"])
        free = tuple(name for name in names if name not in constraints.fixed)
        limits = {SERIES: (0.0, math.inf), "photocurrent": (0.0, math.inf), **constraints.limits}
        alone = replace(constraints, free=free, limits=limits)
        target = Target(first.target.voltage, first.target.current)
        start = fit_circuit(target, alone, light_start(target, alone)).parameters
    else:
        start = dark_starts(first.target, constraints, 1)[0]
    start |= {member.series: start[SERIES] for member in members}
    return start | {m.photocurrent: _plateau(m) for m in members if m.photocurrent}


def _plateau(member: Member) -> float:
    return float(np.interp(0.0, member.target.voltage, member.target.current))


def _candidates(
    members: Sequence[Member], sweep: Sweep, simplest: CircuitFit, options: Options
) -> Iterator[CircuitFit]:
    """Yield the best fit of each model that is allowed, from the simplest upward."""
    if options.model in DIODE_MODELS:
        models: tuple[str, ...] = (str(options.model),)
    else:
        three = any(member.result.model == "three-diode" for member in members)
        models = models_allowed(DIODE_MODELS[: 2 + three], options)
    previous = simplest
    for model in models:
        if model == "one-diode":
            yield simplest
            continue
        try:
            constraints = _constraints(members, sweep, model, options)
        except AnalysisError:
            if model == models[0]:
                raise
            return
        for variant in _variants(constraints):
            starts = _starts(members, variant, simplest, previous)
            rough = [fit_members(members, variant, start, max_steps=25) for start in starts]
            best = min(rough, key=lambda fit: fit.cost)
            previous = _steeper_first(fit_members(members, variant, best.parameters))
            yield previous
            if is_exact(previous):
                return


def _variants(constraints: Constraints) -> list[Constraints]:
    """Return the constraints to try: idealities 1 and 2 first, unless the user set others."""
    usual = [holding(constraints, CONVENTIONAL_IDEALITIES)] * leaves_idealities_open(constraints)
    return [*usual, constraints]


def _starts(
    members: Sequence[Member], constraints: Constraints, simplest: CircuitFit, previous: CircuitFit
) -> list[Parameters]:
    own = {n: v for n, v in previous.parameters.items() if n.startswith((SERIES, "photocurrent"))}
    unlit = [member for member in members if not member.is_lit]
    reference = members[0].circuit(simplest.parameters)
    top = float(reference.junction_voltage(members[0].target.voltage[-1]))
    starts = []
    if constraints.model == "two-diode":
        starts += split_diode(simplest.parameters, constraints, top)[:2]
    if previous.constraints.model == constraints.model:
        starts.append(previous.parameters)
    for member in unlit[:2]:
        known = holding(constraints, {SERIES: 0.0}) if member.at_open_circuit else constraints
        starts += dark_starts(member.target, known, 2)
        if member.result.model == constraints.model == "three-diode" and not member.result.unfit:
            starts.append(dict(member.result.parameters))
    if not starts:
        raise AnalysisError("Three diodes need a dark or Suns-Voc curve. Add one, or use two.")
    return [start | own for start in starts]


def _steeper_first(fit: CircuitFit) -> CircuitFit:
    """Number two free diodes by rising ideality, so that diode 2 is the one that is a loss."""
    pairs = [(f"{family}_1", f"{family}_2") for family in ("saturation_current", "ideality")]
    free = all(name in fit.constraints.free for pair in pairs for name in pair)
    if not free or fit.parameters["ideality_1"] <= fit.parameters["ideality_2"]:
        return fit
    swapped = {a: fit.parameters[b] for pair in pairs for a, b in (pair, pair[::-1])}
    # Only the parameters and the cost of a candidate are used before it is fitted again.
    return replace(fit, parameters=fit.parameters | swapped)


def _share_resistances(
    members: list[Member], fit: CircuitFit, options: Options
) -> tuple[list[Member], CircuitFit]:
    """Name the cell's own Rs, and give it to every curve whose Rs cannot be told from it."""
    names = list(dict.fromkeys(member.series for member in members))
    if any(name not in fit.constraints.free for name in names):
        return members, fit
    rows = [fit.constraints.free.index(name) for name in names]
    matrix = covariance(fit.solution.jacobian, fit.solution.residuals)[np.ix_(rows, rows)]
    values = np.array([fit.parameters[name] for name in names])
    variances = np.nan_to_num(matrix.diagonal(), posinf=1e300)
    apart = np.abs(variances[:, None] + variances - 2 * np.nan_to_num(matrix))
    alike = np.abs(values[:, None] - values) <= _SAME_RESISTANCE * np.sqrt(apart) + 1e-6 * values
    dark = np.array([name.startswith(f"{SERIES}_dark") for name in names])
    lit = np.flatnonzero(~dark) if not dark.all() else np.arange(len(names))
    # Leads and contacts only ever add resistance, so the cell's own is the lowest that is sure.
    main = lit[np.argmin((values + 2 * np.sqrt(variances))[lit])]
    shares = alike[main] & ~(dark & bool(options.separate_dark_resistance) & ~dark[main])
    renamed = {name: SERIES if same else name for name, same in zip(names, shares, strict=True)}
    members = [
        replace(member, series=SERIES if member.at_open_circuit else renamed[member.series])
        for member in members
    ]
    free = tuple(dict.fromkeys(renamed.get(name, name) for name in fit.constraints.free))
    limits = {SERIES: fit.constraints.limits[names[main]], **fit.constraints.limits}
    constraints = replace(fit.constraints, free=free, limits=limits)
    return members, fit_members(members, constraints, fit.parameters | {SERIES: values[main]})
