"""Pair forward and reverse sweeps, and give their hysteresis index."""

import math
import re
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace

import numpy as np

from ivlab.curves import IVCurve
from ivlab.notices import Notice
from ivlab.results import Estimate, Result
from ivlab.wording import percent

_NOTABLE = 0.03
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
        if result.kind == "light-iv" and isinstance(result.curve, IVCurve)
    }
    for pair in _pairs(sweeps):
        forward, reverse = sorted(pair, key=lambda index: sweeps[index].direction == "reverse")
        index = _index(results[forward], results[reverse])
        if index is not None:
            updated[forward] = _with_index(results[forward], index)
            updated[reverse] = _with_index(results[reverse], index)
    return updated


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
    if falling.value <= 0:
        return None
    ratio = rising.value / falling.value
    if rising.stderr is None or falling.stderr is None:
        return Estimate(1 - ratio)
    return Estimate(1 - ratio, math.hypot(rising.stderr, ratio * falling.stderr) / falling.value)


def _with_index(result: Result, index: Estimate) -> Result:
    result = replace(result, values={**result.values, "hysteresis_index": index})
    if abs(index.value) <= max(_NOTABLE, 3 * (index.stderr or 0.0)):
        return result
    message = (
        f"The forward and reverse sweeps differ in power by {percent(abs(index.value))}, so "
        "neither is the cell's steady output. Quote the value that power tracking settles at."
    )
    return replace(result, warnings=(*result.warnings, Notice("hysteresis", message)))
