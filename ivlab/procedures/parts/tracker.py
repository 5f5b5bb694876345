"""Find a cell's maximum power point and follow it, without ever driving the cell."""

import math

import numpy as np

from drivers.roles import SourceReading
from ivlab.procedures.routes.base import Route
from ivlab.procedures.routes.climb import climb

_STEP = 0.005  # of Voc
# After this many gains in a row the maximum is far. An overshoot is undone in fewer.
_FAR, _LONG_STRIDE = 8, 4
_VOC_MAY_RISE = 1.25
_REACH = 1.5  # of Voc; chooses the source's range
_OTHER_PEAK, _WORTH_MOVING = 0.08, 1.02  # a share of Voc; a ratio of powers
_SEARCH_SECONDS, _SEARCH_READINGS = 600.0, 40
_LIGHT_CHANGED = 1.25  # a ratio of powers
_RANGE_HEADROOM = 1.3
_DARK = 1e-3  # of the largest current seen


class Tracker:
    """Perturb and observe, with two readings a step (Sera et al. 2008).

    The change between the two is drift alone. Taking it from the change across the step keeps a
    slow cell, or a changing light, from leading the tracker astray.

    A search finds the highest peak, and a ceiling at which the cell still gives current. It is
    repeated at that ceiling, when the power changes much, and from time to time.
    """

    def __init__(self, path: Route, voc: float, step: float | None, delay: float) -> None:
        self._path, self._voc, self._step, self._delay = path, voc, step, delay
        self.level = self._ceiling = 0.0
        self._top = path.clip(_REACH * voc)
        self._direction, self._run = 1, 0
        self._powers: list[float] = []  # at the present level
        self._last = math.nan  # at the level before
        self._found = self._largest_current = self._searched_at = 0.0
        self._readings = 0
        self.peak_is_in_reach = True

    def start(self) -> None:
        """Switch on, and go to the highest peak."""
        self.level = 0.0
        self._switch_on(0.0)
        self._search(0.0)

    def observe(self, reading: SourceReading) -> None:
        """Take in a reading at ``level``, and choose the next level."""
        if reading.flags and "compliance" not in reading.flags:
            return
        self._readings += 1
        power = _power(reading)
        if not self._ceiling:
            if self._is_lit(reading):
                self._search(0.0)
        elif self._needs_search(power, reading.time):
            self._search(power)
        elif len(self._powers) == 1:
            self._perturb(self._powers.pop(), power)
        else:
            self._powers.append(power)

    def _needs_search(self, power: float, time: float) -> bool:
        is_old = time - self._searched_at > _SEARCH_SECONDS and self._readings >= _SEARCH_READINGS
        is_usual = self._found / _LIGHT_CHANGED < power < self._found * _LIGHT_CHANGED
        has_risen = self._ceiling <= self.level < self._path.clip(math.inf)
        return is_old or has_risen or not is_usual

    def _perturb(self, first: float, second: float) -> None:
        gain = (first - self._last) - (second - first)
        self._last = second
        if gain < 0 or self.level <= 0:
            self._direction, self._run = 1 if self.level <= 0 else -self._direction, 0
        elif gain > 0:
            self._run += 1
        stride = _LONG_STRIDE if self._run >= _FAR else 1
        level = self.level + self._direction * stride * (self._step or _STEP * self._voc)
        self.level = min(max(round(level, 6), 0.0), self._ceiling)

    def _search(self, power: float) -> None:
        """Look for the highest peak. ``power`` is that at the present level, if there is any."""
        shorted = self._read(0.0)
        self._powers, self._last, self._run = [], math.nan, 0
        self._searched_at, self._readings = shorted.time, 0
        if not self._is_lit(shorted):
            self.level = self._ceiling = 0.0  # any other voltage would drive a dark cell
            return
        self._largest_current = max(self._largest_current, -shorted.current)
        self._path.fit_range(shorted.current, _RANGE_HEADROOM, as_limit=True)
        if self.level > self._top / _VOC_MAY_RISE:  # the light was dim at the start
            self._top = self._path.clip(2 * self._top)
        if self._path.drives:
            self._switch_on(0.0)
        # Below this voltage even Isc would give less than the present power.
        start = min(max(power, 0.0) / -shorted.current, self.level)
        powers: dict[float, float] = {}
        for level, reading in climb(self._read, round(start, 5), self._top):
            if reading.current < 0:
                powers[level] = _power(reading)
            most = _VOC_MAY_RISE * max(self._voc, reading.voltage) * -reading.current
            if most < max(powers.values(), default=0.0):
                break  # the current only falls from here on, so no higher peak can follow
        best, self._found = _peak_of(powers), max(powers.values(), default=0.0)
        self._ceiling = max(powers, default=0.0)
        # A load cannot short a large cell, and a current limit may not let it be shorted.
        self.peak_is_in_reach = not _power(shorted) * _WORTH_MOVING > self._found > 0
        is_near = abs(best - self.level) < _OTHER_PEAK * self._voc
        stay = power * (_LIGHT_CHANGED if is_near else _WORTH_MOVING) > self._found
        self.level = self.level if stay and self.level < self._ceiling else best
        self._voc = max(self._voc, self._ceiling)
        self._read(self.level)

    def _switch_on(self, level: float) -> None:
        self._path.switch_on([level, self._top], self._delay)

    def _read(self, level: float) -> SourceReading:
        self._path.bench.clock.check_stop()
        if (reading := self._path.measure(level)).flags not in ((), ("compliance",)):
            reading = self._path.measure(level)
        return reading

    def _is_lit(self, reading: SourceReading) -> bool:
        return -reading.current > max(10 * self._path.current_floor, _DARK * self._largest_current)


def _peak_of(powers: dict[float, float]) -> float:
    """Return the level of the highest power, from a parabola through it and its neighbours."""
    levels = list(powers)
    place = max(range(len(levels)), key=lambda index: powers[levels[index]], default=0)
    if not 0 < place < len(levels) - 1:
        return levels[place] if levels else 0.0
    near = levels[place - 1 : place + 2]
    curvature, slope, _ = np.polyfit(np.array(near) - near[1], [powers[v] for v in near], 2)
    return round(near[1] - float(slope / (2 * curvature)), 5) if curvature < 0 else near[1]


def _power(reading: SourceReading) -> float:
    return -reading.voltage * reading.current
