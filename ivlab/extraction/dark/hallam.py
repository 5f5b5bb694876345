"""Up to three diodes from the derivatives of a dark curve, after Hallam et al. (2017).

Each parameter is read off dI/dV where it dominates, in the order of the paper's section IV.
No stage fits the curve as a whole.
"""

import math

import numpy as np

from ivlab.errors import AnalysisError
from ivlab.extraction.dark import derivatives
from ivlab.extraction.dark.fit import dark_target, zero_offset
from ivlab.extraction.dark.hallam_stages import Bounds, Stages
from ivlab.extraction.fitting.circuit_fit import fit_circuit
from ivlab.extraction.fitting.constraints import conditions, constrain
from ivlab.extraction.fitting.estimates import appraise_published
from ivlab.extraction.fitting.outcome import Outcome
from ivlab.extraction.fitting.parameters import DIODE_MODELS, Parameters
from ivlab.extraction.iv.sweep import Sweep
from ivlab.extraction.options import Options
from ivlab.notices import Notice
from ivlab.results import Series, Table

_REFINEMENTS = 12
_WORTH_A_DIODE = 4.0  # the factor by which a richer model must cut the squared misfit


def fit_hallam(sweep: Sweep, options: Options) -> Outcome:
    """Run the stages for the chosen model, or for each and keep the simplest that does well."""
    voltage, current = sweep.averaged
    if len(voltage) < 15:
        raise AnalysisError("Too few points for derivatives. Measure 50, or use least-squares.")
    slopes = derivatives.conductance(voltage, current, options.smoothing)
    stages = Stages(voltage, current, slopes, conditions(sweep.curve))
    models = DIODE_MODELS if options.model in (None, "auto") else (str(options.model),)
    with np.errstate(all="ignore"):
        runs = [(model, *_run(stages, sweep, model)) for model in models]
    good_enough = max(_WORTH_A_DIODE * min(run[1] for run in runs), len(voltage) * 0.005**2)
    model, _, parameters, bounds = next(run for run in runs if run[1] <= good_enough)
    bounds |= stages.saturation_h_bounds(parameters, bounds)
    constraints = constrain(sweep, model, Options(hold=_held(model)), lit=False)
    fitted, optimum = appraise_published(parameters, dark_target(sweep), constraints, sweep)
    return Outcome(
        sweep,
        fitted,
        optimum=optimum,
        warnings=_coverage_warnings(stages, parameters, zero_offset(sweep)),
        series=_corrected_curves(stages, parameters),
        tables={"bounds": _bounds_table(bounds, model)},
    )


def _held(model: str) -> Parameters:
    return {"ideality_1": 1.0} if model == "two-diode" else {}


def _run(stages: Stages, sweep: Sweep, model: str) -> tuple[float, Parameters, Bounds]:
    """Return the misfit and parameters of the closest round of refinement, and the bounds."""
    constraints = constrain(sweep, model, Options(hold=_held(model)), lit=False)
    target = dark_target(sweep)
    parameters, bounds = stages.first_estimates(model)
    rounds = []
    for _ in range(_REFINEMENTS):
        rounds.append((fit_circuit(target, constraints, parameters, max_steps=0).cost, parameters))
        parameters = stages.refined(parameters, model)
    return (*min(rounds, key=lambda each: each[0]), bounds)


def _coverage_warnings(stages: Stages, parameters: Parameters, offset: float) -> tuple[Notice, ...]:
    lacking = []
    if not stages.reaches_reverse:
        lacking.append("reverse bias beyond −0.2 V a cell, where Rsh is read")
    if parameters["resistance_series"] * stages.top_slope < 0.5:
        lacking.append("currents at which Rs dominates dI/dV")
    if offset:
        lacking.append("a current of zero at 0 V")
    if not lacking:
        return ()
    message = f"The sweep lacks {' and '.join(lacking)}. Prefer the least-squares method."
    return (Notice("hallam-range", message),)


def _corrected_curves(stages: Stages, parameters: Parameters) -> dict[str, Series]:
    """Return the curves of the paper's Fig. 10: corrected for Rs, and for Rs and Rsh."""
    junction, slopes = stages.corrected(parameters["resistance_series"])
    shunt, known = 1 / parameters["resistance_shunt"], np.isfinite(slopes)
    across = "Junction voltage (V)"
    return {
        "current_rs_corrected": Series(junction, stages.current, across, "Current (A)"),
        "current_rs_rsh_corrected": Series(
            junction, stages.current - junction * shunt, across, "Current (A)"
        ),
        "conductance_rs_corrected": Series(junction[known], slopes[known], across, "dI/dV (S)"),
        "conductance_rs_rsh_corrected": Series(
            junction[known], slopes[known] - shunt, across, "dI/dV (S)"
        ),
    }


def _bounds_table(bounds: Bounds, model: str) -> Table:
    rows = tuple(
        (name, *(end if end and 0 < end < math.inf else None for end in ends), _unit(name))
        for name, ends in bounds.items()
    )
    title = f"Bounds from the derivatives ({model})"
    return Table(title, ("parameter", "lower", "upper", "unit"), ("", "", "", ""), rows)


def _unit(name: str) -> str:
    return "Ω" if name.startswith("resistance") else "A"
