"""Bring the power of a track to one level of light, and find its outages and spikes."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ivlab.curves import FloatArray, TimeCurve

Mask = NDArray[np.bool_]

_DARK = 0.05  # of the usual light or power
_OUTAGE = 0.5  # of the power before and after
_NEIGHBOURS = 9
_REST = 10.0  # times the usual step in time
_FEWEST_IN_A_VISIT = 4
_RARE, _RARE_WITHIN = 0.08, 81  # a share, of so many readings
_FEWEST_DEAD, _SHORTEST_DEATH = 3, 0.02  # readings; a share of the record
_LIKE_AN_OUTAGE = 1.5  # times the longest one before


@dataclass(frozen=True, eq=False)
class Track:
    """The valid readings of a record, in order of time."""

    index: NDArray[np.intp]  # into the curve
    time: FloatArray
    power: FloatArray
    light: FloatArray | None  # W/m², if it was read

    @classmethod
    def of(cls, curve: TimeCurve) -> "Track":
        """Take the valid readings. Missing readings of the light are interpolated."""
        index = np.flatnonzero(curve.good)
        index = index[np.argsort(curve.time[index], kind="stable")]
        time, light = curve.time[index], None
        if curve.light is not None and (read := np.isfinite(curve.light[index])).any():
            light = curve.light[index]
            light = np.where(read, light, np.interp(time, time[read], light[read]))
        light = light if light is not None and light.max() > 0 else None
        return cls(index, time, power_of(curve)[index], light)

    def only(self, keep: Mask) -> "Track":
        """Return these readings alone."""
        light = None if self.light is None else self.light[keep]
        return Track(self.index[keep], self.time[keep], self.power[keep], light)

    @property
    def visits(self) -> list[slice]:
        """The short tracks of a record that is mostly rests between them; otherwise none."""
        steps = np.diff(self.time)
        rests = steps > _REST * np.median(steps)
        if not rests.any() or steps[rests].sum() < 0.5 * steps.sum() or np.median(steps) <= 0:
            return []
        edges = [0, *(np.flatnonzero(rests) + 1).tolist(), len(self.time)]
        visits = [slice(start, stop) for start, stop in pairwise(edges)]
        # Readings that merely grow further apart, as on a logarithmic scale, are no visits.
        return visits if np.median(np.diff(edges)) >= _FEWEST_IN_A_VISIT else []

    def settled(self) -> "Track":
        """Return one reading for each visit: the median of its second half."""
        halves = [slice((visit.start + visit.stop) // 2, visit.stop) for visit in self.visits]
        starts = [visit.start for visit in self.visits]

        def medians(column: FloatArray) -> FloatArray:
            return np.array([np.median(column[half]) for half in halves])

        light = None if self.light is None else medians(self.light)
        return Track(self.index[starts], self.time[starts], medians(self.power), light)

    @property
    def lit(self) -> Mask:
        """Mask of the readings that were not taken in the dark, as far as the light is known."""
        if self.light is None:
            return np.ones(len(self.time), dtype=bool)
        bright = self.light[self.light > 0.1 * np.percentile(self.light[self.light > 0], 99)]
        return self.light > _OUTAGE * np.median(bright)

    @property
    def usual_light(self) -> float | None:
        """The median irradiance while the light is on, if it was read. [W/m²]"""
        return None if self.light is None else float(np.median(self.light[self.lit]))

    @property
    def at_usual_light(self) -> FloatArray:
        """The power, as if every reading had the usual light. It is NaN in the dark."""
        if self.light is None:
            return self.power
        lit = self.lit
        return self.power * np.median(self.light[lit]) / np.where(lit, self.light, np.nan)


def power_of(curve: TimeCurve) -> FloatArray:
    """Return the power of each reading. [W]"""
    if curve.power is not None:
        return curve.power
    with np.errstate(invalid="ignore", over="ignore"):  # an overflowed reading times zero
        return curve.voltage * curve.current


def _running_median(values: FloatArray, points: int = _NEIGHBOURS) -> FloatArray:
    from scipy.ndimage import median_filter

    return np.asarray(median_filter(values, min(points, len(values)) | 1, mode="nearest"))


def has_signal(power: FloatArray) -> bool:
    """Say whether the power, at its best, stands clear of the scatter between readings."""
    scatter = float(np.median(np.abs(np.diff(power, 2)))) / 1.65 if len(power) > 2 else 0.0
    return bool(_running_median(power).max() > 4 * scatter)


def outages(power: FloatArray) -> Mask:
    """Return the readings, however many in a row, that the power later recovers from.

    The readings before the light first comes on count too.
    """
    typical = _running_median(power)
    before, after = np.maximum.accumulate(typical), np.maximum.accumulate(typical[::-1])[::-1]
    dipped = power < _OUTAGE * np.minimum(before, after)
    head = power[: 2 * _NEIGHBOURS]
    started = power > max(_DARK * after[0], _OUTAGE * float(np.median(head)))
    return np.asarray(dipped | ~np.logical_or.accumulate(started))


def sudden_end(power: FloatArray) -> int | None:
    """Return the reading from which the power is gone for good, if it went all at once."""
    alive = np.flatnonzero(power > _DARK * _running_median(power).max())
    if not len(alive) or (first := int(alive[-1]) + 1) == len(power):
        return None
    just_before = power[max(first - 4, 0) : first].max()
    return first if just_before > 5 * max(power[first], _DARK * power.max() / 2) else None


def ends_in_an_outage(time: FloatArray, power: FloatArray, end: int) -> bool:
    """Say whether the power has come back before from as long an outage, such as a night."""
    out = outages(power[:end])
    lit = np.flatnonzero(~out)
    longest = np.diff(time[lit])[np.diff(lit) > 1].max(initial=0.0)
    return bool(time[-1] - time[end - 1] <= _LIKE_AN_OUTAGE * longest)


def stays_gone(time: FloatArray, end: int) -> bool:
    """Say whether the record goes on without power for longer than switching off takes."""
    return bool(
        len(time) - end >= _FEWEST_DEAD or time[-1] - time[end - 1] > _SHORTEST_DEATH * np.ptp(time)
    )


def spikes(power: FloatArray) -> Mask:
    """Return rare readings far off their neighbours.

    Where such readings are common, as with a tracker that hunts, they are part of the mean.
    """
    from scipy.ndimage import uniform_filter1d

    off = np.abs(power - _running_median(power))
    # A tracker's first readings are low while it walks to the maximum power point.
    off[:3] = np.maximum(off[:3], np.median(power[:_NEIGHBOURS]) - power[:3])
    scatter = 1.05 * float(np.median(np.abs(np.diff(power))))
    limit = max(5 * scatter, 1e-3 * float(np.median(power)))
    common = uniform_filter1d(1.0 * (off > limit / 2), _RARE_WITHIN, mode="constant") > _RARE
    return np.asarray((off > limit) & ~common)
