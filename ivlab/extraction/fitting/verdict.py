"""The rules that the verdicts on all I-V fits share: the size of a misfit, and the rivals."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ivlab.curves import FloatArray
from ivlab.extraction.fitting.circuit_fit import CircuitFit
from ivlab.extraction.fitting.estimates import Z95, Appraisal
from ivlab.extraction.fitting.parameters import CONDITIONS, SERIES, SINGLE_DIODE_MODELS, family_of
from ivlab.extraction.fitting.rivals import SECOND_DIODE, Rival
from ivlab.models.circuit import ONE_DIODE_NAMES
from ivlab.results import Estimate, Judgement, Result
from ivlab.wording import listed, percent, quantity

_WRONG_IDEALITY, _WRONG_SERIES = 0.05, 0.15  # a value that is so far off is wrong
# These are smaller, because a linear step finds only part of a shift.
_IDEALITY_MOVED = 0.035
_SERIES_MOVED = 0.12
_UNSEEN = 2.0  # standard errors: a part this strong mostly goes unnoticed
LEAST_SERIES = 0.002  # of Voc/Isc: a resistance that costs 0.2 % of the power


def systematic_misfit(residuals: FloatArray) -> float:
    """Return the rms of the residuals with their noise taken out, or 0 if they are only noise."""
    if len(residuals) < 5:
        return 0.0
    return float(systematic_misfits(residuals, np.ones(len(residuals), dtype=bool)))


def systematic_misfits(residuals: FloatArray, judged: NDArray[np.bool_]) -> FloatArray:
    """Do the same for the ``judged`` stretch of one curve, or of each of many.

    The noise is read from second differences, which a smooth misfit hardly changes.
    """
    count, inner = judged.sum(axis=-1), judged[..., 2:] & judged[..., :-2]
    noise = (np.diff(residuals, 2) ** 2 * inner).sum(axis=-1) / (6 * inner.sum(axis=-1))
    total = (residuals**2 * judged).sum(axis=-1) / count
    return np.sqrt((total - noise) * (total > noise * (1 + 6 / np.sqrt(count)))) + 0.0


def moves_ideality(shift: Any, ideality: Any) -> Any:
    """Say whether this shift of 1/n matters. It takes numbers or arrays."""
    return abs(shift) * ideality > _IDEALITY_MOVED


def moves_series(shift: Any, series: Any, least: Any) -> Any:
    """Say whether this shift of Rs matters. It takes numbers or arrays."""
    return abs(shift) > np.maximum(_SERIES_MOVED * np.minimum(series, abs(series + shift)), least)


def rival_objection(fit: CircuitFit, rivals: list[Rival]) -> str | None:
    """Return a sentence on the best rival that changes the ideality or Rs, if one does."""
    for rival in rivals:
        if rival.suspected and (change := _notable_change(fit, rival)):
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


def hidden_by_noise(fit: CircuitFit, rivals: list[Rival]) -> str:
    """Return a sentence if a rival could make the ideality or Rs wrong and still not show."""
    for rival in rivals:
        unseen = {name: _UNSEEN * each for name, each in rival.resolution.items()}
        if change := _notable_change(fit, rival._replace(shifts=unseen)):
            return f" The noise could still hide a change of the {change}."
    return ""


def loose_value(fit: CircuitFit, values: Mapping[str, Estimate]) -> str | None:
    """Return a sentence if the 95 % interval of the ideality or Rs reaches a wrong value."""
    limits = ("ideality", _WRONG_IDEALITY, 0.0), (SERIES, _WRONG_SERIES, _least_series(fit))
    for name, wrong, least in limits:
        if reach := _reach_beyond(values.get(name), wrong, least):
            return f"The curve fixes the {listed([name])} only to {percent(reach)}."
    return None


def loose_ideality(values: Mapping[str, Estimate]) -> str | None:
    """Do the same for the ideality of the first of several diodes."""
    if reach := _reach_beyond(values.get("ideality_1"), _WRONG_IDEALITY):
        return f"The ideality of the first diode is known only to {percent(reach)}."
    return None


def _reach_beyond(found: Estimate | None, share: float, least: float = 0.0) -> float | None:
    """Return half the 95 % interval as a share of the value, if it passes both limits."""
    if found and (reach := Z95 * (found.stderr or 0.0)) > max(share * found.value, least):
        return reach / found.value
    return None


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
        shift, ideality = rival.shifts.get("ideality_1", 0.0), parameters["ideality_1"]
        if moves_ideality(shift, ideality):
            return "ideality " + _by_about(abs(shift) * ideality)
    series, shift = parameters[SERIES], rival.shifts.get(SERIES, 0.0)
    if moves_series(shift, series, _least_series(fit)):
        return f"series resistance by about {quantity(abs(shift), 'Ω', 2)}"
    return None


def _least_series(fit: CircuitFit) -> float:
    """Return a change of Rs that is too small to matter."""
    target = fit.target
    current = abs(fit.parameters["photocurrent"]) if target.floor is None else target.largest
    return LEAST_SERIES * target.voltage.item(-1) / (current or target.largest)


def _by_about(share: float) -> str:
    """One linear step cannot size a large change."""
    return f"by about {100 * share:.0f} %" if share < 0.3 else "by 30 % or more"
