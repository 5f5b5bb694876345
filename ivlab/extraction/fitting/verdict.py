"""The rules that the verdicts on all I-V fits share: the size of a misfit, and the rivals."""

import math
from dataclasses import replace

from ivlab.curves import FloatArray
from ivlab.extraction.fitting.circuit_fit import CircuitFit
from ivlab.extraction.fitting.estimates import Appraisal
from ivlab.extraction.fitting.parameters import CONDITIONS, SERIES, SINGLE_DIODE_MODELS, family_of
from ivlab.extraction.fitting.rivals import SECOND_DIODE, Rival
from ivlab.models.circuit import ONE_DIODE_NAMES
from ivlab.results import Judgement, Result
from ivlab.wording import listed, percent, quantity

# An ideality that is 5 % off, or an Rs 15 % off, is wrong. A linear step finds part of a shift.
_IDEALITY_MOVED = 0.035
_SERIES_MOVED = 0.12
_LEAST_SERIES = 0.002  # of Voc/Isc: a resistance that costs 0.2 % of the power


def systematic_misfit(residuals: FloatArray) -> float:
    """Return the rms of the residuals with their noise taken out, or 0 if they are only noise.

    The noise is read from second differences, which a smooth misfit hardly changes.
    """
    count = len(residuals)
    if count < 5:
        return 0.0
    steps = residuals[1:] - residuals[:-1]
    bends = steps[1:] - steps[:-1]
    noise = float(bends.dot(bends)) / (6 * (count - 2))
    total = float(residuals.dot(residuals)) / count
    return math.sqrt(total - noise) if total > noise * (1 + 6 / math.sqrt(count)) else 0.0


def rival_objection(fit: CircuitFit, rivals: list[Rival]) -> str | None:
    """Return a sentence on the best rival that changes the ideality or Rs, if one does."""
    for rival in rivals:
        if rival.shows and (change := _notable_change(fit, rival)):
            return f"A model with {rival.part} fits better, and changes the {change}."
    return None


def method_objection(quoted: Appraisal | None, optimum: CircuitFit) -> str | None:
    """Return a sentence if a published method's ideality or Rs is far from the optimum."""
    for name, allowed in (("ideality", _IDEALITY_MOVED), (SERIES, _SERIES_MOVED)):
        if quoted and name in quoted.parameters:
            found, best = (
                quoted.parameters[name],
                optimum.parameters[ONE_DIODE_NAMES.get(name, name)],
            )
            least = _least_series(optimum) if name == SERIES else 0.0
            if abs(found - best) > max(allowed * best, least):
                unit = family_of(name).unit
                return (
                    f"This method's {listed([name])} is {quantity(found, unit)}, and the best fit "
                    f"has {quantity(best, unit)}."
                )
    return None


def close_fit(model: str, misfit: float, measure: str) -> Judgement:
    """Return the verdict on a fit to which nothing objects."""
    size = f"{percent(misfit)} {measure}" if misfit >= 1e-4 else "the noise"
    reason = f"The {model} model follows the curve to within {size}."
    return Judgement("good", reason)


def at_most_approximate(result: Result, reason: str) -> Result:
    """Return the result with the verdict "approximate", unless it is unfit or has none."""
    if result.judgement is None or result.unfit:
        return result
    return replace(result, judgement=Judgement("approximate", reason))


def without_parameters(result: Result, reason: str) -> Result:
    """Return the result as unfit, with no value that comes from its circuit."""
    fitted = tuple(name for name in result.parameters if name not in CONDITIONS)
    values = {name: each for name, each in result.values.items() if not name.startswith(fitted)}
    unfit = Judgement("unfit", reason)
    return replace(result, values=values, parameters={}, correlations={}, judgement=unfit)


def _notable_change(fit: CircuitFit, rival: Rival) -> str | None:
    target, parameters = fit.target, fit.parameters
    lit = target.floor is None
    # One ideality stands for two diodes on a light curve, so there a second diode changes none.
    if fit.constraints.model in SINGLE_DIODE_MODELS and not (lit and rival.part == SECOND_DIODE):
        share = abs(rival.shifts.get("ideality_1", 0.0)) * parameters["ideality_1"]
        if share > _IDEALITY_MOVED:
            return "ideality " + _by_about(share)
    series, shift = parameters[SERIES], rival.shifts.get(SERIES, 0.0)
    if abs(shift) > max(_SERIES_MOVED * min(series, abs(series + shift)), _least_series(fit)):
        return f"series resistance by about {quantity(abs(shift), 'Ω', 2)}"
    return None


def _least_series(fit: CircuitFit) -> float:
    """Return a change of Rs that is too small to matter."""
    target = fit.target
    current = abs(fit.parameters["photocurrent"]) if target.floor is None else target.largest
    return _LEAST_SERIES * target.voltage.item(-1) / (current or target.largest)


def _by_about(share: float) -> str:
    """One linear step cannot size a large change."""
    return f"by about {100 * share:.0f} %" if share < 0.3 else "by 30 % or more"
