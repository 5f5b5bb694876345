"""Signs that a curve is not what the diode models describe."""

from collections.abc import Mapping

import numpy as np

from ivlab.extraction.iv.sweep import Sweep, point_noise
from ivlab.notices import Notice
from ivlab.results import Estimate

HIGHEST_JUNCTION_VOLTAGE = 1.8  # V
HIGHEST_STACK_VOLTAGE = 6.0  # V; six junctions give a little over 5 V
PLAUSIBLE_IDEALITY = (0.6, 6.0)


def without_breakdown(sweep: Sweep) -> Sweep:
    """Leave out the points where the reverse current runs away from a straight line."""
    voltage, current = sweep.averaged
    if len(voltage) < 5 or voltage.item(4) > 0:
        return sweep
    count = int(voltage.searchsorted(0.0, side="right"))
    dark = sweep.is_dark
    bias, reverse = -voltage[:count][::-1], current[:count][::-1] * (-1 if dark else 1)
    if not dark and reverse[-1] < 1.02 * reverse[0]:
        return sweep
    inner = max(3, int(bias.searchsorted(0.4 * bias[-1])))
    slope, intercept = np.polyfit(bias[:inner], reverse[:inner], 1)
    excess = reverse - intercept - slope * bias
    ohmic = abs(slope) * bias
    scatter = max(point_noise(bias, reverse), point_noise(bias[:inner], reverse[:inner]))
    if excess[-1] < 0.5 * ohmic[-1] + 20 * scatter + (1e-9 if dark else 0.01) * abs(intercept):
        return sweep
    sound = np.flatnonzero(excess <= 0.01 * ohmic + 3 * scatter)
    onset = -float(bias[sound[-1] if len(sound) else 0])
    message = (
        f"The reverse current runs away below {onset:.3g} V: reverse breakdown, or a shunt "
        "that is not ohmic. Those points were left out of the fit."
    )
    return sweep.only(sweep.voltage >= onset, Notice("reverse-breakdown", message))


def s_shape(sweep: Sweep, v_oc: float) -> tuple[Notice, ...]:
    """Warn if a light curve flattens again on its way down, which no diode circuit can do."""
    voltage, current = sweep.averaged
    inside = (voltage >= 0) & (voltage <= 1.15 * v_oc)
    voltage, current = voltage[inside], current[inside]
    if len(voltage) < 8:
        return ()
    edges = np.linspace(voltage[0], voltage[-1], min(len(voltage) // 2, 16) + 1)
    falls = np.maximum(-np.diff(np.interp(edges, voltage, current)), 0.0)
    steepest = np.maximum.accumulate(falls)
    margin = np.maximum(0.25 * steepest, 0.035 * current.max()) + 7 * point_noise(voltage, current)
    if not (steepest - falls > margin).any():
        return ()
    message = (
        "The curve is S-shaped or stepped, as with a blocking contact or a shaded cell in a "
        "string. No diode model describes that, so rely on the figures of merit only."
    )
    return (Notice("s-shape", message),)


def residual_pattern(model: str, size: str) -> Notice:
    """Warn that a model misses the points systematically, by ``size``."""
    return Notice(
        "residual-structure",
        f"The {model} model misses part of the curve, by {size}, or the sample drifted. Its "
        "parameters are only effective values, and their errors were widened.",
    )


def ideality_warnings(values: Mapping[str, Estimate], cells: float) -> tuple[Notice, ...]:
    """Warn if the main diode's ideality is one that no single junction has."""
    estimate = values.get("ideality") or values.get("ideality_1")
    low, high = PLAUSIBLE_IDEALITY
    if estimate is None or estimate.held or low <= estimate.value <= high:
        return ()
    message = (
        f"An ideality of {estimate.value:.3g} is not that of one junction. Check the number of "
        f"cells in series (taken as {cells:g}) and the unit of voltage."
    )
    return (Notice("ideality-implausible", message),)


def cell_count_warnings(v_oc: Estimate | None, cells: float) -> tuple[Notice, ...]:
    """Say so if Voc is more than one junction gives in each cell."""
    if v_oc is None or v_oc.value / cells < HIGHEST_JUNCTION_VOLTAGE:
        return ()
    if v_oc.value / cells < HIGHEST_STACK_VOLTAGE:
        message = (
            f"A Voc of {v_oc.value:.3g} V takes several junctions in series, as in a tandem or a "
            "small module. The ideality is then the sum of theirs."
        )
        return (Notice("several-junctions", message),)
    message = (
        f"A Voc of {v_oc.value:.3g} V is too high for {cells:g} in series. Give the number of "
        "cells in series: the ideality is too large by that factor. No other value depends on it."
    )
    return (Notice("cell-count", message),)
