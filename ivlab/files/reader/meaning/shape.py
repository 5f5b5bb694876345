"""Measure the shape of an I-V curve, whatever its units and signs."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise
from statistics import median

import numpy as np

from ivlab.curves import FloatArray

MOST_VOLTS = 150.0  # a larger bare number is in millivolts
_LEAST_VOLTS = 0.05  # of a lit cell that is known by its shape alone


@dataclass(frozen=True)
class Shape:
    """Rough figures of a curve, in its own units and signs. They guide reading, not results."""

    at_zero: float = 0.0  # the current at zero voltage
    crossing: float | None = None  # the voltage at zero current
    side: int = 1  # the sign of the voltages towards which that current falls away
    power: float = 0.0
    at_peak: float = 0.0  # the size of the current at that power
    share: float = 0.0  # the current at zero voltage over the largest
    is_clear: bool = False  # the current at zero voltage stands above the noise
    is_flat: bool = False  # it does so too, but the sweep ends before the current falls
    is_far: bool = False  # the current keeps its sign over much of the forward sweep

    def scaled(self, volts: float, amperes: float) -> "Shape":
        """Return the shape of the same curve with each axis multiplied by a positive factor."""
        if volts == amperes == 1:
            return self
        return replace(
            self,
            at_zero=self.at_zero * amperes,
            crossing=self.crossing and self.crossing * volts,
            power=self.power * volts * amperes,
            at_peak=self.at_peak * amperes,
        )

    @property
    def fill_factor(self) -> float:
        """The largest power over the product of the two intercepts."""
        return self.power / abs(self.at_zero * self.crossing) if self.power and self.crossing else 0

    @property
    def looks_lit(self) -> bool:
        """Whether the current at zero voltage is photocurrent rather than an offset."""
        if not self.is_clear:
            return False
        if self.crossing is None:
            return self.share > 0.5
        # A sweep far beyond open circuit dwarfs the photocurrent, even of a cell with no knee.
        return self.share > (1e-4 if self.fill_factor > 0.4 else 1e-3 if self.is_far else 0.02)


def averaged(voltage: FloatArray, current: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the finite points by rising voltage, with repeats of a voltage averaged."""
    if len(voltage) > 1 and math.isfinite(voltage @ current):  # most sweeps need no sorting
        way = 1 if voltage[0] < voltage[-1] else -1
        ordered = voltage[::way]
        if (ordered[1:] > ordered[:-1]).all():
            return ordered, current[::way]
    good = np.isfinite(voltage) & np.isfinite(current)
    levels, which = np.unique(voltage[good], return_inverse=True)
    return levels, np.bincount(which, current[good]) / np.bincount(which)


def shape_of(voltage: FloatArray, current: FloatArray) -> Shape:
    """Measure the intercepts of a curve."""
    v, i = averaged(voltage, current)
    if len(v) < 3 or not (largest := float(np.abs(i).max())):
        return Shape()
    nearest = int(np.abs(v).argmin())
    at_zero = float(np.interp(0.0, v, i))
    generated = i * ((at_zero > 0) - (at_zero < 0))
    first, last = generated[0], generated[-1]
    if abs(v[nearest]) > 0.25 * max(-v[0], v[-1]) and min(first, last) >= generated[nearest]:
        return Shape()  # a forward branch that starts far from zero
    side = 1 if last <= first else -1
    x, y = v[::side] * side, generated[::side]
    start = int(x.searchsorted(0.0, "right"))
    share = abs(at_zero) / largest
    stands_out = abs(at_zero) > 5 * _noise_near_zero(v, i)
    if start == len(x) or not at_zero:
        return Shape(at_zero, share=share, is_flat=stands_out and share > 0.5)
    x, y = np.concatenate(([0.0], x[start:])), np.concatenate(([abs(at_zero)], y[start:]))
    crossing = _crossing(x, y)
    peak = int((x * y).argmax())
    falls = crossing is not None or bool(y.min() < 0.995 * y[0])
    # A dark curve misses the origin by less than one step; a lit one by several.
    is_apart = crossing is None or crossing > max(x[1], 0.02 * x[-1])
    return Shape(
        at_zero=at_zero,
        crossing=None if crossing is None else side * crossing,
        side=side,
        power=float(x[peak] * y[peak]),
        at_peak=float(y[peak]),
        share=share,
        is_clear=stands_out and is_apart and falls,
        is_flat=stands_out and share > 0.5 and not falls,
        is_far=crossing is not None and bool(crossing > 0.4 * x[-1]),
    )


def _noise_near_zero(v: FloatArray, i: FloatArray) -> float:
    """Return the scatter of the readings round 0 V, where the curve itself hardly bends."""
    if len(v) < 10:
        return 0.0
    count = min(11, len(v) // 2)
    start = min(max(int(v.searchsorted(0.0)) - count // 2, 0), len(v) - count)
    near = i[start : start + count].tolist()
    return median(abs(a - 2 * b + c) for a, b, c in zip(near, near[1:], near[2:], strict=False))


def _is_steady(values: FloatArray) -> bool:
    """Tell whether the values run one way, noise apart."""
    coarse = coarsened(values).tolist()
    return bool(abs(coarse[-1] - coarse[0]) > 0.75 * sum(abs(b - a) for a, b in pairwise(coarse)))


def coarsened(values: FloatArray) -> FloatArray:
    """Return the means of up to twelve consecutive stretches."""
    if (count := len(values)) <= 12:
        return values
    edges = np.arange(13) * count // 12
    return np.add.reduceat(values, edges[:-1]) / (edges[1:] - edges[:-1])


def _crossing(x: FloatArray, y: FloatArray) -> float | None:
    if not (last := int((y <= 0).argmax())):  # the first value is positive
        return None
    return float(x[last - 1] + (x[last] - x[last - 1]) * y[last - 1] / (y[last - 1] - y[last]))


def forward_side(voltage: FloatArray, current: FloatArray) -> int:
    """Return the sign of the voltages at which a dark diode conducts, or 0 if that is unclear."""
    v, i = averaged(voltage, current)
    if len(v) < 3:
        return 0

    def size(at: float) -> float:
        return abs(float(np.interp(at, v, i) - np.interp(0.0, v, i)))

    reach, noise = min(-v[0], v[-1]), _noise_near_zero(v, i)
    for side, end in ((1, v[-1]), (-1, v[0])):
        if end * side <= 0 or not _is_steady(i[v * side > 0]):
            continue
        opposite = max(size(-side * reach), 2 * noise)
        rectifies = reach > 0 and size(side * reach) > 3 * opposite
        # With only one side to go by, a steep rise within a few volts is no breakdown.
        is_steep = size(end) > 3 * max(size(end / 2), 3 * noise)
        is_larger = size(end) > 3 * size(v[0] if side > 0 else v[-1])
        turns_on = reach < abs(end) < 3.5 and is_steep and is_larger
        if rectifies or turns_on:
            return side
    return 0


def with_sign_restored(voltage: FloatArray, current: FloatArray) -> FloatArray | None:
    """Return the signed current if the file holds only its magnitude, else None."""
    v, i = averaged(voltage, current)
    if len(v) < 8 or i.min() < 0:
        return None
    dip = int(i.argmin())
    left, right = i[: dip + 1], i[dip:]
    if (
        min(len(left), len(right)) < 3
        or min(left[0], right[-1]) < 4 * i[dip]
        or i[dip] == i[dip + 1]
    ):
        return None
    if np.mean(np.diff(left[-6:]) < 0) < 0.8 or np.mean(np.diff(right[:6]) > 0) < 0.8:
        return None
    # The smallest reading lies on the side of the zero where its neighbour is the larger.
    zero = v[dip] if i[dip - 1] < i[dip + 1] else v[dip + 1]
    return np.where(voltage < zero, -current, current)


def is_smooth(axis: FloatArray, values: FloatArray) -> bool:
    """Tell values that follow an axis, with a few turns at most, from scatter."""
    ordered = averaged(axis, values)[1]
    return len(ordered) > 0 and bool(np.abs(np.diff(ordered)).sum() <= 3 * np.ptp(ordered))


def is_diode_like(voltage: FloatArray, current: FloatArray) -> bool:
    """Tell whether two columns could be the voltage and current of a cell, lit or dark."""
    v, i = averaged(voltage, current)
    if len(v) < 4 or max(v[0], -v[-1]) > 0.3 * max(-v[0], v[-1]) or not _is_steady(i):
        return False
    low, high = i.min(), i.max()
    nears_zero = max(low, -high) < 0.1 * max(-low, high)
    x, y = v - v.sum() / len(v), i - i.sum() / len(i)
    is_bent = (x @ y) ** 2 < 0.999 * (x @ x) * (y @ y)
    return bool(is_bent and (nears_zero or shape_of(v, i).looks_lit))


def has_a_cells_shape(voltage: FloatArray, current: FloatArray) -> bool:
    """Tell whether two columns are so like a cell's curve that they need no titles to be one.

    Many things rise or fall smoothly. Few have the knee of a lit cell or the turn-on of a dark
    one, at a voltage that cells have.
    """
    if not is_diode_like(voltage, current):
        return False
    v, i = averaged(voltage, current)
    if (reach := max(-v[0], v[-1])) > MOST_VOLTS:
        if np.abs(v).min() > 0.1 * reach:  # more likely wavelengths than millivolts
            return False
        v = v / 1e3
    if (shape := shape_of(v, i)).looks_lit:
        v, i = v[:: shape.side] * shape.side, i[:: shape.side] / shape.at_zero
        end = abs(shape.crossing or v[-1])
        fill_factor = shape.power / abs(shape.at_zero * end)
        if not _LEAST_VOLTS < end < MOST_VOLTS:
            return False
        # Even the worst cell lies above the straight line between its intercepts. So does
        # a falling body, but it is not followed beyond either of them.
        least = 0.25 if end < 2.5 or v[0] < 0 or i[-1] < -0.02 else 0.45
        if (shape.crossing or i[-1] < 0.05) and fill_factor > least:
            return True
        levels = np.interp(np.linspace(0, end, 21), v, i)
        drops = levels[:-2] - levels[2:]
        # A sweep may stop before open circuit, and a shaded module falls in steps.
        is_cut_short = fill_factor > 0.45 and drops[-1] > 0.15
        has_steps = levels[2] > 0.9 and drops.max() > 0.3 and levels[-4] > 0.02 > levels[-1]
        return bool(is_cut_short or has_steps)
    side = 1 if abs(i[-1]) > abs(i[0]) else -1
    v, i = v[::side] * side, np.abs(i[::side] - shape.at_zero)
    if shape.share > 0.05 or not 0.25 < v[-1] < MOST_VOLTS:
        return False
    rectifies = v[0] < -0.2 * v[-1] and i[0] < 0.1 * np.interp(-v[0], v, i)
    quarter, half = np.interp([v[-1] / 4, v[-1] / 2], v, i) / i[-1]
    # Straight at first and bent later, unlike a power law, which is bent throughout.
    bend = abs(half - 2 * quarter)
    leaves_a_shunt_line = half < 0.495 and bend < min(0.2 * half + 0.02, 0.26 - half / 2)
    # Beyond the voltage of one cell, only a very sharp rise is more likely a diode than growth.
    return bool(rectifies or leaves_a_shunt_line or half < (0.22 if v[-1] < 3.5 else 0.1))


def ratio_of(one: FloatArray, other: FloatArray) -> tuple[float, float]:
    """Return the factor that best turns ``other`` into ``one``, and the relative misfit."""
    good = np.isfinite(one) & np.isfinite(other)
    a, b = one[good], other[good]
    if len(a) < 3 or not a.any() or not b.any():
        return 0.0, np.inf
    factor = float(a @ b / (b @ b))
    return factor, float(np.linalg.norm(a - factor * b) / np.linalg.norm(a))
