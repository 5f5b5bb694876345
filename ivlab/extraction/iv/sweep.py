"""The usable points of an I-V curve, in order of voltage."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ivlab.curves import FloatArray, IVCurve
from ivlab.errors import AnalysisError
from ivlab.kinds import DARK_IV
from ivlab.notices import Notice
from ivlab.results import Estimate

FEWEST_POINTS = 4


@dataclass(eq=False)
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
    dwell_voltage: Estimate | None = None  # the mean of a dwell at open circuit
    rough: bool = False  # it has sharp bends, in which a bad reading could hide

    @property
    def is_dark(self) -> bool:
        """Whether forward current is positive, and not generated current."""
        return self.curve.kind == DARK_IV.name

    @classmethod
    def if_plain(cls, curve: IVCurve) -> "Sweep | None":
        """Return the sweep of a curve that steps one way through good points, with no sorting."""
        voltage, current = curve.voltage, curve.current
        if curve.flags or len(voltage) < FEWEST_POINTS:
            return None
        index = np.arange(len(voltage))
        if voltage.item(0) > voltage.item(-1):
            index, voltage, current = index[::-1], voltage[::-1], current[::-1]
        span = voltage.item(-1) - voltage.item(0)
        # A NaN anywhere fails one of these comparisons.
        if not (1e-6 < span < 1e12 and current.dot(current) < 1e24):
            return None
        if not _rises_in_steps(voltage):
            return None
        sweep = cls(curve, index, voltage, current)
        vars(sweep).update(groups=None, averaged=(voltage, current), in_order=True)
        return sweep

    def only(self, keep: Any, *warnings: Notice) -> "Sweep":
        """Return the points that a mask or slice selects, with the reason added."""
        return Sweep(
            self.curve,
            self.index[keep],
            self.voltage[keep],
            self.current[keep],
            self.warnings + warnings,
            self.assumptions,
            self.dwell_voltage,
            self.rough,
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
        if _rises_in_steps(self.voltage):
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
        if len(values) == len(self.curve.voltage) and self.in_order:
            return values[::-1] if self.index.item(0) else values
        full = np.empty(len(self.curve.voltage))
        full.fill(math.nan)
        full[self.index] = values
        return full


def _rises_in_steps(voltage: FloatArray) -> bool:
    """Say whether every voltage is clearly above the one before, so that none is a repeat."""
    span, steps = abs(voltage.item(-1) - voltage.item(0)), voltage[1:] - voltage[:-1]
    least = steps.item(steps.argmin())
    return least > span / 500 or least * span > 0.1 * float(steps.dot(steps))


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


def root_mean_square(values: FloatArray) -> float:
    """Return the square root of the mean square."""
    return float(values.dot(values) / len(values)) ** 0.5
