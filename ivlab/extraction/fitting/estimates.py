"""From a fitted circuit to the numbers that may be quoted."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ivlab.curves import FloatArray
from ivlab.errors import AnalysisError
from ivlab.extraction.fitting import uncertainty
from ivlab.extraction.fitting.circuit_fit import CircuitFit, Constraints, Target, fit_circuit
from ivlab.extraction.fitting.parameters import (
    CONDITIONS,
    IDEALITY,
    SERIES,
    SHUNT,
    SINGLE_DIODE_MODELS,
    Parameters,
    family_of,
    to_coordinate,
)
from ivlab.extraction.fitting.rivals import rests_on_bound
from ivlab.extraction.fitting.selection import is_near
from ivlab.extraction.iv.sweep import Sweep
from ivlab.models.circuit import ONE_DIODE_NAMES
from ivlab.notices import Notice
from ivlab.results import Estimate
from ivlab.wording import listed

Z95 = 1.96
SIGNIFICANT = 3.0  # standard errors between a parameter and zero
WIDEST_LOG_ERROR = 0.7  # of ln I0: a 95 % interval of a factor 4 either way
LEAST_SCATTER = 2e-11  # of the largest current: the rounding error of a curve with no noise
MOST_LENIENCE = 1.8
WIDEST_ERROR = 0.95  # of the value: an error this large says that only its size is known
_PUBLIC_ONE_DIODE = {inner: public for public, inner in ONE_DIODE_NAMES.items()}


@dataclass
class Appraisal:
    """What one method says about a curve, under the public names."""

    model: str
    parameters: Parameters
    residuals: FloatArray  # measured minus modelled generated current, at the fitted points
    values: dict[str, Estimate]
    correlations: dict[str, dict[str, float]] = field(default_factory=dict)
    warnings: tuple[Notice, ...] = ()


def appraise(
    fit: CircuitFit,
    sweep: Sweep,
    quoted: CircuitFit | None = None,
    *,
    doubts: Mapping[str, float] | None = None,
    shifts: Mapping[str, float] | None = None,
) -> Appraisal:
    """Give each parameter its error, and leave out those that the data cannot fix.

    ``quoted`` is another method's answer. Its distance from the optimum joins its error.
    ``doubts`` are further standard errors of the solver's coordinates. ``shifts`` say how far
    rival models move them. Those widen the errors too, but leave no parameter out.
    """
    constraints, quoted = fit.constraints, quoted or fit
    resting = [
        name
        for name in constraints.chosen
        if name in constraints.free and rests_on_bound(fit, name)
    ]
    names = [name for name in constraints.free if name not in resting]
    matrix, widening = _covariance(fit, sweep, names)
    errors = dict(zip(names, map(math.sqrt, matrix.diagonal().tolist()), strict=True))
    # Widening is cautious already, so a shunt that nothing else calls into doubt is spared it.
    lenience = 1.0 if doubts else min(widening, MOST_LENIENCE)
    unknown = [name for name in names if not _is_determined(fit, name, errors[name], lenience)]
    limiting = errors
    if quoted is not fit:
        distance = (quoted.solution.x - fit.solution.x) / uncertainty.OFFSET_IN_ERRORS
        doubts = dict(zip(names, distance.tolist(), strict=True))
    if doubts:
        errors = {name: math.hypot(error, doubts.get(name, 0.0)) for name, error in errors.items()}
        unknown = [
            n for n in names if n in unknown or not _is_determined(quoted, n, errors[n], lenience)
        ]
        limiting = errors if quoted is fit else limiting

    public = _PUBLIC_ONE_DIODE if constraints.model in SINGLE_DIODE_MODELS else {}
    values = {}
    for name, value in quoted.parameters.items():
        if name in unknown:
            values.update(one_sided_limit(name, fit.parameters[name], limiting[name], sweep))
        elif name in errors:
            stderr = standard_error(name, value, errors[name])
            if (
                shifts
                and (shift := shifts.get(name, 0.0) / uncertainty.OFFSET_IN_ERRORS) > errors[name]
            ):
                widened = standard_error(name, value, shift)
                stderr = max(stderr, min(widened, WIDEST_ERROR * abs(value)))
            values[public.get(name, name)] = Estimate(value, stderr, family_of(name).unit)
        elif name not in CONDITIONS and value < math.inf:
            values[public.get(name, name)] = Estimate(value, None, family_of(name).unit, held=True)
    signs = [-1.0 if family_of(name).inverse else 1.0 for name in names]
    return Appraisal(
        constraints.model,
        {public.get(name, name): value for name, value in quoted.parameters.items()},
        quoted.residuals,
        values,
        uncertainty.correlations(_renamed(names, public), matrix, signs),
        _warnings(fit, _renamed(unknown, public), _renamed(resting, public), values),
    )


def appraise_published(
    parameters: Parameters, target: Target, constraints: Constraints, sweep: Sweep
) -> tuple[Appraisal, CircuitFit]:
    """Appraise the answer of a method with no error analysis, and return the optimum beside it."""
    quoted = fit_circuit(target, constraints, parameters, max_steps=0)
    if not is_near(quoted):
        raise AnalysisError("This method's answer is nowhere near the curve. Use least-squares.")
    optimum = fit_circuit(target, constraints, parameters)
    return appraise(optimum, sweep, quoted), optimum


def _renamed(names: list[str], public: dict[str, str]) -> list[str]:
    return [public.get(name, name) for name in names]


def _covariance(fit: CircuitFit, sweep: Sweep, names: list[str]) -> tuple[FloatArray, float]:
    """Return the covariance, and the factor by which correlated residuals widened the errors."""
    jacobian, residuals = fit.solution.jacobian, fit.solution.residuals
    if len(names) < len(fit.constraints.free):
        jacobian = jacobian[:, [fit.constraints.free.index(name) for name in names]]
    if not sweep.in_order:
        # Drift shows in the order of measurement, a misfit in the order of voltage.
        measured = np.argsort(sweep.index)
        correlation = uncertainty.neighbour_correlation
        if correlation(residuals[measured]) > max(correlation(residuals), 0.3):
            jacobian, residuals = jacobian[measured], residuals[measured]
    least = LEAST_SCATTER * (fit.target.largest if fit.target.floor is None else 1.0)
    widening = uncertainty.correlation_factor(residuals)
    matrix = uncertainty.covariance(jacobian, residuals, floor=least, widening=widening)
    return matrix, math.sqrt(widening)


def _is_determined(fit: CircuitFit, name: str, error: float, lenience: float) -> bool:
    if family_of(name).logarithmic:
        return error < WIDEST_LOG_ERROR
    value = fit.parameters[name]
    low, high = fit.constraints.limits[name]
    if low > 0 and high < math.inf and (math.isclose(value, low) or math.isclose(value, high)):
        return False
    margin = SIGNIFICANT / lenience if name == SHUNT else SIGNIFICANT
    return abs(to_coordinate(name, value)) > margin * error


def standard_error(name: str, value: float, error: float) -> float:
    """Turn a coordinate's error into the parameter's, so that ±1.96 of it is a 95 % interval."""
    family = family_of(name)
    if family.logarithmic:
        return value * math.sinh(Z95 * min(error, 100.0)) / Z95
    if family is IDEALITY:
        return value * value * error
    # A part that only just shows was probably helped by noise, so its error is widened.
    if family.inverse:
        share = value * error
        return value * (share / (1 - Z95 * share) if share < 0.25 else max(share, 0.5))
    return error * (1 + 2 * (error / value) ** 2)


def one_sided_limit(name: str, value: float, error: float, sweep: Sweep) -> dict[str, Estimate]:
    """Return the limit that the data still sets on a resistance that it cannot fix."""
    limit = to_coordinate(name, value) + 2 * error
    # A limit is worth quoting only if it says more than the chord across the whole curve does.
    voltage, current = sweep.voltage, sweep.current
    chord = abs((current.item(-1) - current.item(0)) / (voltage.item(-1) - voltage.item(0)))
    if name == SHUNT and 0 < limit < chord:
        return {"resistance_shunt_lower_bound": Estimate(1 / limit, None, "Ω")}
    if name == SERIES and 0 < limit * chord < 1:
        return {"resistance_series_upper_bound": Estimate(limit, None, "Ω")}
    return {}


def limit_warnings(values: Mapping[str, Estimate]) -> tuple[Notice, ...]:
    """Return a note for each resistance that has only a limit."""
    notices: tuple[Notice, ...] = ()
    if "resistance_shunt_lower_bound" in values:
        message = "This fit cannot fix the shunt resistance, so it gives a lower limit."
        notices += (Notice("shunt-undetermined", message),)
    if "resistance_series_upper_bound" in values:
        message = "This fit cannot fix the series resistance, so it gives an upper limit."
        notices += (Notice("series-undetermined", message),)
    return notices


def _warnings(
    fit: CircuitFit, unknown: list[str], resting: list[str], values: dict[str, Estimate]
) -> tuple[Notice, ...]:
    notices = list(limit_warnings(values))
    limited = {name.rsplit("_", 2)[0] for name in values if name.endswith("bound")}
    unknown = [name for name in unknown if name not in limited]
    if unknown:
        message = (
            f"The data cannot fix the {listed(unknown)}. A wider sweep, less noise or a simpler "
            "model would help."
        )
        notices.append(Notice("undetermined", message))
    if resting:
        message = f"The fit rests on the bounds of the {listed(resting)}, as the errors assume."
        notices.append(Notice("at-bound", message))
    if not fit.solution.converged:
        message = "The fit was still improving slowly when it stopped. Try a simpler model."
        notices.append(Notice("not-converged", message))
    return tuple(notices)
