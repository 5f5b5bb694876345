"""Join the repeats of an I-V curve into one curve, so that they are fitted together."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from ivlab.curves import Curve, IVCurve
from ivlab.notices import Notice

# How far apart the conditions of two repeats may be: relative, then absolute.
_TOLERANCES = {"area_cm2": (0.01, 0.0), "irradiance": (0.02, 0.0), "temperature_c": (0.0, 1.0)}
_SHARED = ("kind", "per_area", "cells_in_series", "simulated", "route")
_LARGEST_OFFSET = 0.02  # of the mean current
_FILES_NAMED = 5


def pooled(curves: Iterable[Curve]) -> list[Curve]:
    """Return the curves, with I-V curves of one kind and the same conditions joined end to end.

    A curve that the user excluded stays by itself.
    """
    groups: list[list[Any]] = []
    for curve in curves:
        group = next((group for group in groups if _are_alike(group[0], curve)), None)
        if group is None:
            groups.append([curve])
        else:
            group.append(curve)
    return [_joined(group) if len(group) > 1 else group[0] for group in groups]


def _are_alike(one: Curve, other: Curve) -> bool:
    if not all(isinstance(curve, IVCurve) and not curve.excluded for curve in (one, other)):
        return False
    for name, (relative, absolute) in _TOLERANCES.items():
        a, b = getattr(one, name), getattr(other, name)
        if a != b and (a is None or b is None or abs(a - b) > absolute + relative * abs(a)):
            return False
    return all(getattr(one, name) == getattr(other, name) for name in _SHARED)


def _joined(repeats: list[IVCurve]) -> IVCurve:
    files = list(dict.fromkeys(curve.file for curve in repeats if curve.file))
    named = ", ".join(files[:_FILES_NAMED]) + ", ..." * (len(files) > _FILES_NAMED)
    source = f" of {named}" * (len(files) > 1)
    remark = f"{len(repeats)} curves{source} are taken as repeats of one curve."
    flags = tuple(flag for curve in repeats for flag in curve.flags or ("",) * curve.points)
    warnings = dict.fromkeys(warning for curve in repeats for warning in curve.warnings)
    return replace(
        repeats[0],
        voltage=np.concatenate([curve.voltage for curve in repeats]),
        current=np.concatenate([curve.current for curve in repeats]),
        flags=flags if any(flags) else (),
        label=f"{len(repeats)} pooled",
        direction=None,
        time=None,  # each repeat has its own clock and its own drift of the lamp
        light=None,
        assumptions=(remark, *dict.fromkeys(a for curve in repeats for a in curve.assumptions)),
        warnings=(*_disagreement(repeats), *warnings),
    )


def _disagreement(repeats: list[IVCurve]) -> tuple[Notice, ...]:
    """Warn of the curve that lies furthest from the typical one, since noise averages out."""
    usable = [curve for curve in repeats if curve.good.any()]
    points = [(curve.voltage[curve.good], curve.current[curve.good]) for curve in usable]
    if not points:
        return ()
    grid = np.linspace(max(v.min() for v, _ in points), min(v.max() for v, _ in points), 200)
    currents = np.array([np.interp(grid, np.sort(v), i[v.argsort()]) for v, i in points])
    typical = np.median(currents, axis=0)
    offsets = np.abs((currents - typical).mean(axis=1)) / (np.abs(typical).mean() or 1.0)
    if offsets.max() <= _LARGEST_OFFSET:
        return ()
    odd = usable[int(offsets.argmax())]
    message = (
        f"The pooled curves differ: {' '.join(filter(None, (odd.file, odd.label)))} lies "
        f"{100 * offsets.max():.0f} % from the typical current, so the result describes none of "
        "them well. Pool only repeats on one cell."
    )
    return (Notice("repeats-differ", message),)
