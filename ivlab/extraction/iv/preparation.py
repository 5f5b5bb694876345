"""From the raw readings of an I-V curve to the points that can be analysed."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ivlab.curves import IVCurve
from ivlab.errors import AnalysisError
from ivlab.extraction.iv.bad_readings import bad_dark_readings, bad_light_readings, is_smooth
from ivlab.extraction.iv.clipping import clipped_points
from ivlab.extraction.iv.dwell import dwell_points
from ivlab.extraction.iv.orientation import dark_signs, light_signs
from ivlab.extraction.iv.sweep import FEWEST_POINTS, Sweep, largest_size
from ivlab.notices import Notice
from ivlab.results import Estimate, Table
from ivlab.wording import quantity

OUTLIER = "outlier"  # the flag of a bad reading


def prepare(curve: IVCurve) -> Sweep:
    """Drop the flagged, missing, bad and clipped points, put the signs right, and sort."""
    sweep = Sweep.if_plain(curve) or _sorted_points(curve)
    if sweep.is_dark:
        sweep = without_dark_spikes(sweep)
    else:
        if not (one_pass := sweep.groups is None and sweep.in_order):
            sweep = _with_dwell_averaged(sweep)
        if not is_smooth(sweep.voltage, sweep.current):
            bad = bad_light_readings(sweep.voltage, sweep.current, one_pass=one_pass).nonzero()[0]
            sweep = replace(leave_out(sweep, bad) if len(bad) else sweep, rough=True)
    _check_range(sweep)
    sweep = _without_clipping(_oriented(sweep))
    if len(sweep.averaged[0]) == len(sweep.voltage):
        return sweep
    # Sorting repeats by their noisy voltages would make that noise look like a pattern.
    return sweep.only(np.lexsort((sweep.index, np.asarray(sweep.groups))))


def without_dark_spikes(sweep: Sweep) -> Sweep:
    """Return a dark sweep without its bad readings."""
    bad = np.flatnonzero(bad_dark_readings(sweep.voltage, sweep.current))
    return leave_out(sweep, bad) if len(bad) else sweep


def leave_out(sweep: Sweep, bad: NDArray[np.intp]) -> Sweep:
    """Return the sweep without these bad readings, which its curve flags and a warning counts."""
    flags = list(sweep.curve.flags or [""] * sweep.curve.points)
    for place in sweep.index[bad].tolist():
        flags[place] = OUTLIER
    message = (
        "Readings that lie far off the curve were left out: "
        f"{flags.count(OUTLIER)} of {len(flags)}."
    )
    others = tuple(warning for warning in sweep.warnings if warning.code != "bad-readings")
    sweep = replace(sweep, curve=replace(sweep.curve, flags=tuple(flags)), warnings=others)
    kept = np.delete(np.arange(len(sweep.index)), bad)
    return sweep.only(kept, Notice("bad-readings", message))


def left_out_table(curve: IVCurve, scale: float = 1.0, unit: str = "A") -> dict[str, Table]:
    """Return the table of the bad readings of an analysed curve, if it has any.

    ``scale`` turns its currents into the ``unit`` in which they were measured.
    """
    if OUTLIER not in curve.flags:
        return {}
    rows = tuple(
        (place + 1, curve.voltage.item(place), scale * curve.current.item(place))
        for place, flag in enumerate(curve.flags)
        if flag == OUTLIER
    )
    title, columns = "Bad readings that were left out", ("point", "voltage", "current")
    return {"left_out": Table(title, columns, ("", "V", unit), rows)}


def _sorted_points(curve: IVCurve) -> Sweep:
    index = curve.good.nonzero()[0]
    warnings = _dropped_points(curve) if len(index) < curve.points else ()
    if len(index) < FEWEST_POINTS:
        reasons = "".join(f" {warning.message}" for warning in warnings)
        raise AnalysisError(
            f"Too few usable points: {len(index)} of {curve.points}.{reasons} "
            "Measure at least 10 points along the curve."
        )
    index = index[curve.voltage[index].argsort(kind="stable")]
    return Sweep(curve, index, curve.voltage[index], curve.current[index], warnings)


def _with_dwell_averaged(sweep: Sweep) -> Sweep:
    """Put one point, their mean, in the place of the readings of a dwell at open circuit."""
    measured = np.argsort(sweep.index)
    dwell = measured[dwell_points(sweep.voltage[measured], sweep.current[measured])]
    if not len(dwell) or len(sweep.voltage) - len(dwell) < FEWEST_POINTS:
        return sweep
    voltage, current = sweep.voltage.copy(), sweep.current.copy()
    stderr = float(voltage[dwell].std(ddof=1)) / math.sqrt(len(dwell))
    mean = voltage[dwell[0]], current[dwell[0]] = voltage[dwell].mean(), current[dwell].mean()
    kept = np.delete(np.arange(len(voltage)), dwell[1:])
    kept = kept[np.argsort(voltage[kept], kind="stable")]
    at_zero = abs(mean[1]) < 0.003 * np.median(np.abs(current[kept]))
    return replace(
        sweep,
        index=sweep.index[kept],
        voltage=voltage[kept],
        current=current[kept],
        assumptions=(f"The {len(dwell)} readings at open circuit count as one, their mean.",),
        dwell_voltage=Estimate(abs(float(mean[0])), stderr or None, "V") if at_zero else None,
    )


def _dropped_points(curve: IVCurve) -> tuple[Notice, ...]:
    flagged = [flag for flag in curve.flags if flag]
    missing = curve.points - len(flagged) - np.count_nonzero(curve.good)
    notices = []
    if flagged:
        reasons = ", ".join(sorted({word for flag in flagged for word in flag.split("|")}))
        message = f"Flagged points ({reasons}) were left out: {len(flagged)} of {curve.points}."
        notices.append(Notice("points-flagged", message))
    if missing:
        message = f"Points that are NaN or infinite were left out: {missing} of {curve.points}."
        notices.append(Notice("points-not-finite", message))
    return tuple(notices)


def _check_range(sweep: Sweep) -> None:
    low, high, largest = sweep.voltage.item(0), sweep.voltage.item(-1), largest_size(sweep.current)
    if max(-low, high, largest) > 1e12:
        raise AnalysisError(
            "Some readings exceed 1e12, as an instrument's overflow mark does. Remove them."
        )
    if high - low < 1e-6:
        raise AnalysisError(
            f"The voltage stays at {low:.3g} V: the cell is shorted or was not "
            "swept. Check the wiring and the voltage column."
        )
    if largest < 1e-20:
        raise AnalysisError(
            "No current flows: the cell is dead or not contacted. Check the probes."
        )


def _oriented(sweep: Sweep) -> Sweep:
    curve = sweep.curve
    signs = dark_signs if sweep.is_dark else light_signs
    voltage_sign, current_sign = signs(sweep.voltage, sweep.current)
    if voltage_sign == current_sign == 1:
        return sweep
    curve = replace(
        curve, voltage=voltage_sign * curve.voltage, current=current_sign * curve.current
    )
    index = sweep.index[::voltage_sign]
    assumption = (
        "The leads were taken to be reversed, so the sign of the voltage was changed."
        if voltage_sign < 0
        else "The sign of the current was changed to follow ivlab's convention."
    )
    voltage = voltage_sign * sweep.voltage[::voltage_sign]
    current = current_sign * sweep.current[::voltage_sign]
    assumptions = (assumption, *sweep.assumptions)
    return replace(
        sweep, curve=curve, index=index, voltage=voltage, current=current, assumptions=assumptions
    )


def _without_clipping(sweep: Sweep) -> Sweep:
    dark = sweep.is_dark
    voltage, current = sweep.averaged
    first, last = clipped_points(voltage, current if dark else -current, lit=not dark)
    if not first and not last:
        return sweep
    edges = np.concatenate(([-np.inf], (voltage[1:] + voltage[:-1]) / 2, [np.inf]))
    keep = (sweep.voltage > edges[first]) & (sweep.voltage < edges[-1 - last])
    if np.count_nonzero(keep) < FEWEST_POINTS:
        raise AnalysisError(
            "Nearly every point sits at the instrument's current limit. The cell may be "
            "shorted; if not, raise the limit."
        )
    level = abs(current[-1] if last else current[0])
    message = (
        f"The current is clipped at {quantity(level, 'A')}, probably by the instrument's limit. "
        f"The {np.count_nonzero(~keep)} points on the plateau were left out."
    )
    return sweep.only(keep, Notice("clipping", message))
