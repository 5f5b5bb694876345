"""From the raw readings of an I-V curve to the points that can be analysed."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeGuard

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ivlab.curves import FloatArray, IVCurve
from ivlab.errors import AnalysisError
from ivlab.extraction.iv.clipping import clipped_points
from ivlab.extraction.iv.orientation import dark_signs, light_signs
from ivlab.notices import Notice
from ivlab.wording import quantity

FEWEST_POINTS = 4


@dataclass(frozen=True, eq=False)
class Sweep:
    """The usable points of a curve in its own sign convention.

    They rise in voltage, except that readings at one voltage keep their measured order.
    """

    curve: IVCurve  # every point, with its signs put right
    index: NDArray[np.intp]  # of each usable point in ``curve``
    voltage: FloatArray
    current: FloatArray
    warnings: tuple[Notice, ...] = ()
    assumptions: tuple[str, ...] = ()

    def only(self, keep: Any, *warnings: Notice) -> "Sweep":
        """Return the points that a mask or slice selects, with the reason added."""
        return Sweep(
            self.curve,
            self.index[keep],
            self.voltage[keep],
            self.current[keep],
            self.warnings + warnings,
            self.assumptions,
        )

    def within(self, voltage_range: tuple[float, float] | None) -> "Sweep":
        """Return the points inside a fit range."""
        if voltage_range is None:
            return self
        low, high = voltage_range
        inside = self.only((self.voltage >= low) & (self.voltage <= high))
        if len(inside.voltage) < FEWEST_POINTS:
            raise AnalysisError(
                f"Too few points lie in the fit range, {low:g} to {high:g} V. The sweep runs "
                f"from {self.voltage[0]:.3g} to {self.voltage[-1]:.3g} V: widen the range."
            )
        return inside

    @cached_property
    def groups(self) -> NDArray[np.intp] | None:
        """The rank of each point's voltage, or None if the voltages rise with no repeat."""
        span = abs(self.voltage.item(-1) - self.voltage.item(0))
        steps = self.voltage[1:] - self.voltage[:-1]
        if steps.item(steps.argmin()) > span / 500:
            return None
        order = self.voltage.argsort()
        voltage = self.voltage[order]
        gaps, span = voltage[1:] - voltage[:-1], voltage[-1] - voltage[0]
        close = 0.1 * min(gaps.dot(gaps) / span, span / 50) if span else 1.0
        first = np.concatenate(([True], gaps > close))
        # A finely stepped stretch must not chain into one point.
        along = (voltage - np.maximum.accumulate(np.where(first, voltage, -np.inf))) // (3 * close)
        first[1:] |= along[1:] != along[:-1]
        ranks = np.empty_like(order)
        ranks[order] = np.cumsum(first) - 1
        return ranks

    @cached_property
    def averaged(self) -> tuple[FloatArray, FloatArray]:
        """Rising voltage and its current, with the readings at one voltage averaged."""
        if self.groups is None:
            return self.voltage, self.current
        counts = np.bincount(self.groups)
        voltage, current = (np.bincount(self.groups, each) for each in (self.voltage, self.current))
        return voltage / counts, current / counts

    @cached_property
    def in_order(self) -> bool:
        """Whether the points were measured as one rising or falling sweep."""
        steps = self.index[1:] - self.index[:-1]
        return steps.item(steps.argmin()) > 0 or steps.item(steps.argmax()) < 0

    @property
    def repeated(self) -> bool:
        """Whether the points are three or more passes over the same curve."""
        # Readings that pile up at one voltage, as at a load's limit, are no repeats.
        if self.groups is not None and np.median(np.bincount(self.groups)) >= 3:
            return True
        if self.in_order:
            return False
        jumps = np.abs(np.diff(self.voltage[np.argsort(self.index)]))
        restarts = np.count_nonzero(jumps > 0.5 * (self.voltage[-1] - self.voltage[0]))
        return bool(2 <= restarts <= len(self.voltage) / 15)

    def spread(self, values: FloatArray) -> FloatArray:
        """Lay out one value per usable point along the whole curve, with NaN elsewhere."""
        full = np.empty(len(self.curve.voltage))
        full.fill(math.nan)
        full[self.index] = values
        return full


def curve_from_arrays(kind: str, voltage: ArrayLike, current: ArrayLike, **details: Any) -> IVCurve:
    """Make a curve of two columns, or of repeats: 2-D arrays or lists of arrays."""
    if _is_column(voltage) and _is_column(current):
        return IVCurve(kind=kind, voltage=voltage, current=current, **details)
    voltages, currents = _repeats("voltage", voltage), _repeats("current", current)
    if len(voltages) == 1 and len(currents) > 1:
        if len(currents) == len(voltages[0]) != len(currents[0]):
            currents = _repeats("current", np.transpose(current))
        voltages = voltages * len(currents)
    if len(currents) > 1 and [len(each) for each in voltages] != [len(each) for each in currents]:
        raise AnalysisError(
            "The repeats of voltage and current differ in length. Give one current a voltage."
        )
    voltage, current = np.concatenate(voltages), np.concatenate(currents)
    return IVCurve(kind=kind, voltage=voltage, current=current, **details)


def prepare(curve: IVCurve) -> Sweep:
    """Drop the flagged, missing and clipped points, put the signs right, and sort."""
    index = curve.good.nonzero()[0]
    warnings = _dropped_points(curve) if len(index) < curve.points else ()
    if len(index) < FEWEST_POINTS:
        reasons = "".join(f" {warning.message}" for warning in warnings)
        raise AnalysisError(
            f"Too few usable points: {len(index)} of {curve.points}.{reasons} "
            "Measure at least 10 points along the curve."
        )
    index = index[curve.voltage[index].argsort(kind="stable")]
    sweep = Sweep(curve, index, curve.voltage[index], curve.current[index], warnings)
    _check_range(sweep)
    sweep = _without_clipping(_oriented(sweep))
    if len(sweep.averaged[0]) == len(sweep.voltage):
        return sweep
    # Sorting repeats by their noisy voltages would make that noise look like a pattern.
    return sweep.only(np.lexsort((sweep.index, np.asarray(sweep.groups))))


def point_noise(voltage: FloatArray, current: FloatArray) -> float:
    """Estimate a reading's scatter from how far each point lies off its neighbours' chord."""
    if len(voltage) < 3:
        return 0.0
    share = (voltage[1:-1] - voltage[:-2]) / np.maximum(voltage[2:] - voltage[:-2], 1e-300)
    off = np.abs(current[1:-1] - current[:-2] - share * (current[2:] - current[:-2]))
    off.sort()
    return 1.2 * float(off[(len(off) - 1) // 2])


def largest_size(values: FloatArray) -> float:
    """Return the largest magnitude. On short arrays ``argmax`` is quicker than ``max``."""
    return max(values.item(values.argmax()), -values.item(values.argmin()))


def _is_column(values: ArrayLike) -> TypeGuard[FloatArray]:
    return isinstance(values, np.ndarray) and values.ndim == 1


def _repeats(name: str, values: Any) -> list[FloatArray]:
    try:
        if isinstance(values, list | tuple) and values and np.ndim(values[0]) == 1:
            rows = [np.asarray(row, dtype=float) for row in values]
        else:
            array = np.asarray(values, dtype=float)
            rows = list(array) if array.ndim == 2 else [array]
    except (TypeError, ValueError) as error:
        raise AnalysisError(f"The {name} must be a list of numbers: {error}.") from None
    if not rows or any(row.ndim != 1 for row in rows):
        raise AnalysisError(f"The {name} must be a list of numbers, or one list for each repeat.")
    return [np.concatenate(rows)] if len(rows[0]) == 1 else rows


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
    signs = dark_signs if curve.kind == "dark-iv" else light_signs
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
    voltage, current = curve.voltage[index], curve.current[index]
    return Sweep(curve, index, voltage, current, sweep.warnings, (assumption,))


def _without_clipping(sweep: Sweep) -> Sweep:
    dark = sweep.curve.kind == "dark-iv"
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
