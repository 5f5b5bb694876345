"""Pair forward and reverse sweeps, and give their hysteresis index."""

import math
import re
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace

import numpy as np

from ivlab.curves import IVCurve
from ivlab.extraction.draft import with_warning
from ivlab.extraction.finishing import with_values_per_area
from ivlab.extraction.fitting.verdict import at_most_approximate, without_parameters
from ivlab.extraction.origin import curve_of
from ivlab.extraction.series.capacitive import Lag, is_capacitive, lag_between
from ivlab.kinds import LIGHT_IV
from ivlab.notices import Notice
from ivlab.results import Estimate, Result
from ivlab.wording import percent, quantity

_NOTABLE = 0.03
_CAPACITIVE = 0.01  # each sweep is then 0.5 % from the steady power
_SAME_LIGHT = 0.05
_DIRECTION_OR_LIGHT = re.compile(
    r"(?<![a-z])(forwards?|reversed?|backwards?|fwd?|for|rev|rv|bwd?|up|down|[fr]s)(?![a-z])"
    r"|\d[\d.]*(e[+-]?\d+)?\s*(suns?|m?w/c?m\S*)"
)


def label_stem(label: str) -> str:
    """Return what a label says of the cell: all but the sweep's direction and the light level."""
    return " ".join(re.findall(r"[^\W_]+", _DIRECTION_OR_LIGHT.sub(" ", label.lower())))


def add_hysteresis(results: Sequence[Result]) -> list[Result]:
    """Give both sweeps of each pair ``(P_reverse − P_forward) / P_reverse``."""
    updated = list(results)
    sweeps = {
        index: _with_direction(result.curve)
        for index, result in enumerate(results)
        if result.kind == LIGHT_IV.name and isinstance(result.curve, IVCurve)
    }
    pairs = [
        sorted(pair, key=lambda k: sweeps[k].direction == "reverse") for pair in _pairs(sweeps)
    ]
    lags = [lag_between(results[forward], results[reverse]) for forward, reverse in pairs]
    of_cell: dict[Hashable, list[Lag]] = {}
    for pair, lag in zip(pairs, lags, strict=True):
        of_cell.setdefault(_cell_of(sweeps[pair[0]]), []).extend([lag] if lag else [])
    for pair, lag in zip(pairs, lags, strict=True):
        if (index := _index(*(results[k] for k in pair))) is not None:
            capacitive = lag is not None and is_capacitive(lag, of_cell[_cell_of(sweeps[pair[0]])])
            for k in pair:
                updated[k] = _with_index(results[k], index, lag, capacitive=capacitive)
    return updated


def _cell_of(curve: IVCurve) -> Hashable:
    return curve.sample, label_stem(curve.label), round(math.log(curve.irradiance or 1.0), 1)


def _with_direction(curve: IVCurve) -> IVCurve:
    """Take a direction that is not stated from the order of the points."""
    if curve.direction or len(steps := np.diff(curve.voltage[curve.good])) == 0:
        return curve
    if abs(steps.sum()) < 0.8 * np.abs(steps).sum():
        return curve
    return replace(curve, direction="forward" if steps.sum() > 0 else "reverse")


def _pairs(sweeps: dict[int, IVCurve]) -> list[tuple[int, int]]:
    """Pair by name within a file, then across files, then by order where the names only count."""
    rules: list[Callable[[IVCurve], Hashable]] = [
        lambda curve: (curve.file, label_stem(curve.label)),
        lambda curve: label_stem(curve.label),
        lambda curve: re.sub(r"^((curve|sweep|scan|)\s*\d*|f|r)$", "", label_stem(curve.label)),
    ]
    pairs: list[tuple[int, int]] = []
    left = {index: curve for index, curve in sweeps.items() if curve.direction}
    for rule in rules:
        waiting: dict[Hashable, list[int]] = {}
        for index, curve in list(left.items()):
            earlier = waiting.setdefault((curve.sample, curve.route, rule(curve)), [])
            partner = next((k for k in reversed(earlier) if _match(left[k], curve)), None)
            if partner is None:
                earlier.append(index)
                continue
            earlier.remove(partner)
            pairs.append((partner, index))
            del left[partner], left[index]
    return pairs


def _match(one: IVCurve, other: IVCurve) -> bool:
    if one.direction == other.direction:
        return False
    if one.irradiance and other.irradiance:
        return math.isclose(one.irradiance, other.irradiance, rel_tol=_SAME_LIGHT)
    return True


def _index(forward: Result, reverse: Result) -> Estimate | None:
    if "p_mp" not in forward.values or "p_mp" not in reverse.values:
        return None
    rising, falling = forward.values["p_mp"], reverse.values["p_mp"]
    ratio = rising.value / falling.value
    if rising.stderr is None or falling.stderr is None:
        return Estimate(1 - ratio)
    return Estimate(1 - ratio, math.hypot(rising.stderr, ratio * falling.stderr) / falling.value)


def _with_index(result: Result, index: Estimate, lag: Lag | None, *, capacitive: bool) -> Result:
    result = replace(result, values={**result.values, "hysteresis_index": index})
    if abs(index.value) <= max(_CAPACITIVE if capacitive else _NOTABLE, 3 * (index.stderr or 0.0)):
        return result
    differ = f"The forward and reverse sweeps differ in power by {percent(abs(index.value))}"
    if lag and capacitive:
        steady = lag.steady_values(index.value)
        mean = "At this rate, even their mean is not the steady power."
        if steady:
            power = quantity(steady["p_mp_steady"].value, "W", 4)
            mean = f"Their mean, {power}, is the steady power."
        message = (
            f"{differ}, because the cell's capacitance cannot follow {quantity(lag.rate, 'V/s')}. "
            f"{mean} A slower sweep removes the error."
        )
        if lag.needs_silicon:
            message += " If the cell is not of silicon, the cause is slow ions instead."
        values = with_values_per_area({**result.values, **steady}, curve_of(result))
        result = replace(result, values=values)
        notice = Notice("capacitive-error", message)
    else:
        cause = "slow ions or a drift" if lag else "slow ions, or in a fast sweep its capacitance"
        message = (
            f"{differ}, so neither is the cell's steady output. The usual cause is {cause}. Quote "
            "the value at which power tracking settles."
        )
        notice = Notice("hysteresis", message)
    result = with_warning(result, notice)
    if result.model == "s-shape" and not result.unfit:
        return without_parameters(result, f"{differ}, so the S is not that of a steady barrier.")
    return at_most_approximate(result, f"{differ}, so neither is the steady curve.")
