"""The short way to a result for the commonest call: one diode on a clean light curve.

Any other curve or option takes the full way, which gives the same numbers. The tests compare the
two.
"""

import math
from collections.abc import Callable
from functools import partial

from ivlab.curves import IVCurve
from ivlab.extraction.fitting import uncertainty
from ivlab.extraction.fitting.constraints import (
    assumed_conditions,
    conditions,
)
from ivlab.extraction.fitting.estimates import (
    SIGNIFICANT,
    WIDEST_LOG_ERROR,
    limit_warnings,
    one_sided_limit,
    standard_error,
)
from ivlab.extraction.fitting.outcome import SOURCES
from ivlab.extraction.fitting.parameters import SERIES, SHUNT
from ivlab.extraction.iv.sweep import Sweep
from ivlab.extraction.iv.timing import scan_rate
from ivlab.extraction.light.clean_fit import clean_fit
from ivlab.extraction.light.fill_factor import losses_or_doubts
from ivlab.extraction.light.merit import merit_of
from ivlab.extraction.options import Options
from ivlab.models.constants import thermal_voltage
from ivlab.results import DeferredJudgement, Estimate, Judgement, Result

_NAMES = ("photocurrent", "saturation_current", "ideality", SERIES, SHUNT)
_UNITS = ("A", "A", "", "Ω", "Ω")
_SIGNS = (1.0, 1.0, -1.0, 1.0, -1.0)  # the solver's 1/n and 1/Rsh fall as the parameters rise


def quick_result(
    curve: IVCurve, options: Options, full_way: Callable[[IVCurve, Options], Result]
) -> Result | None:
    """Return the result, or None if it needs the full way. That also gives the verdict, later."""
    sweep = Sweep.if_plain(curve) if _is_default(options) and curve.light is None else None
    given = conditions(curve)
    unit = given["cells_in_series"] * thermal_voltage(given["temperature_c"])
    if sweep is None or (fit := clean_fit(sweep, unit)) is None:
        return None
    solution, matrix, figures = fit
    residuals, coordinates = solution.residuals, solution.x.tolist()
    errors = list(map(math.sqrt, matrix.diagonal().tolist()))
    photocurrent, log_saturation, inverse_ideality, series, shunt = coordinates
    if not (errors[1] < WIDEST_LOG_ERROR and inverse_ideality > SIGNIFICANT * errors[2]):
        return None
    found = photocurrent, math.exp(log_saturation), 1 / inverse_ideality, series
    parameters = dict(zip(_NAMES, (*found, 1 / shunt if shunt else math.inf), strict=True))
    fitted = {}
    for name, symbol, coordinate, error in zip(_NAMES, _UNITS, coordinates, errors, strict=True):
        value = parameters[name]
        if abs(coordinate) > SIGNIFICANT * error:
            fitted[name] = Estimate(value, standard_error(name, value, error), symbol)
        else:  # with the diode fixed, this can only be a resistance, and it has a limit
            fitted |= one_sided_limit(name, value, error, sweep)
    parameters |= given
    merit = merit_of(figures, sweep)
    losses, doubts = losses_or_doubts(merit.values, fitted, parameters)
    citation, validity = SOURCES["least-squares"]
    return Result(
        kind=curve.kind,
        model="one-diode",
        method="least-squares",
        values={**merit.values, **fitted, **losses, **scan_rate(curve)},
        warnings=merit.warnings + doubts + limit_warnings(fitted),
        rmse=math.sqrt(solution.cost / len(residuals)),
        points=len(residuals),
        assumptions=assumed_conditions(curve),
        citation=citation,
        validity=validity,
        parameters=parameters,
        correlations=uncertainty.correlations(_NAMES, matrix, _SIGNS),
        residuals=sweep.spread(-residuals),
        curve=curve,
        judgement=DeferredJudgement(partial(_judgement, full_way, curve, options)),
    )


def _is_default(options: Options) -> bool:
    return (
        options.model in (None, "one-diode")
        and options.method in (None, "least-squares")
        and not (options.hold or options.bounds or options.fit_range or options.rated_power)
        and not (options.current_noise or options.relative_noise or options.voltage_noise)
    )


def _judgement(
    full_way: Callable[[IVCurve, Options], Result], curve: IVCurve, options: Options
) -> Judgement:
    result = full_way(curve, options)
    return Judgement("good" if result.verdict == "good" else "approximate", result.verdict_reason)
