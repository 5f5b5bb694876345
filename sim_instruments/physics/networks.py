"""Devices made of several cells: pixels in parallel, and a string with a part in shade."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from sim_instruments.physics.cell import Cell
from sim_instruments.physics.devices import Device, MountedCell, Point

BYPASS_VOLTAGE = 0.35  # a Schottky diode, taken as a threshold and a resistance
BYPASS_RESISTANCE = 0.01


def find_root(rising: Callable[[float], float], scale: float) -> float:
    """Return the root of a rising function. ``scale`` is the size that the root usually has."""
    from scipy.optimize import brentq  # slow to import, and seldom needed

    low, high = -scale, scale
    while rising(low) > 0:
        low, high = 8 * low, low
    while rising(high) < 0:
        low, high = high, 8 * abs(high)
    return float(brentq(rising, low, high, xtol=1e-13 * scale, maxiter=500))


class Network(Device):
    parts: Sequence[Device]

    def expose(self, suns: float, temperature_c: float) -> None:
        for part in self.parts:
            part.expose(suns, temperature_c)


class Parallel(Network):
    def __init__(self, parts: Sequence[Device]) -> None:
        self.parts = parts

    def _current(self, voltage: float) -> float:
        return sum(part.at_voltage(voltage, 0.0).current for part in self.parts)

    def at_voltage(self, emf: float, resistance: float) -> Point:
        voltage = find_root(lambda v: v + resistance * self._current(v) - emf, 1.0)
        return Point(voltage, self._current(voltage))

    def at_current(self, current: float) -> Point:
        return Point(find_root(lambda v: self._current(v) - current, 1.0), current)

    def impedance(self, point: Point, frequency: float) -> complex:
        return 1 / sum(
            1 / part.impedance(part.at_voltage(point.voltage, 0.0), frequency)
            for part in self.parts
        )

    def move_ions(self, point: Point, seconds: float) -> None:
        for part in self.parts:
            part.move_ions(part.at_voltage(point.voltage, 0.0), seconds)


class ShadedString(Network):
    """Two parts of a string, each with a bypass diode. Its power curve can have two peaks."""

    def __init__(self, cell: Cell, light_share: float) -> None:
        lit_cells = cell.cells_in_series - cell.shaded_cells
        self.parts = [
            MountedCell(_part_of(cell, lit_cells), light_share),
            MountedCell(_part_of(cell, cell.shaded_cells), light_share * cell.shade_transmission),
        ]
        self._usual_current = cell.photocurrent or 1e-3
        self._exposure = (1.0, cell.temperature_c)
        # The search is slow, and one message asks for the same point many times.
        self._last: tuple[tuple[float, ...], Point] | None = None

    def expose(self, suns: float, temperature_c: float) -> None:
        super().expose(suns, temperature_c)
        self._exposure = (suns, temperature_c)

    def _points(self, current: float) -> list[Point]:
        points = []
        for part in self.parts:
            point = part.at_current(current)
            if point.voltage < -BYPASS_VOLTAGE:
                emf = current * BYPASS_RESISTANCE - BYPASS_VOLTAGE
                point = part.at_voltage(emf, BYPASS_RESISTANCE)
            points.append(point)
        return points

    def at_current(self, current: float) -> Point:
        return Point(sum(point.voltage for point in self._points(current)), current)

    def at_voltage(self, emf: float, resistance: float) -> Point:
        question = (emf, resistance, *self._exposure)
        if self._last is None or self._last[0] != question:
            current = find_root(
                lambda i: self.at_current(i).voltage + i * resistance - emf, self._usual_current
            )
            self._last = question, Point(emf - current * resistance, current)
        return self._last[1]

    def impedance(self, point: Point, frequency: float) -> complex:
        return sum(
            BYPASS_RESISTANCE if own.voltage < -BYPASS_VOLTAGE else part.impedance(own, frequency)
            for part, own in zip(self.parts, self._points(point.current), strict=True)
        )

    def move_ions(self, point: Point, seconds: float) -> None:
        self._last = None
        for part, own in zip(self.parts, self._points(point.current), strict=True):
            part.move_ions(own, seconds)


def _part_of(cell: Cell, count: int) -> Cell:
    share = count / cell.cells_in_series
    return replace(
        cell,
        cells_in_series=count,
        shaded_cells=0,
        area_cm2=cell.area_cm2 * share,
        resistance_series=cell.resistance_series * share,
        resistance_shunt=cell.resistance_shunt * share,
        resistance_h=cell.resistance_h * share,
        hysteresis_voltage=cell.hysteresis_voltage * share,
        breakdown_voltage=cell.breakdown_voltage and cell.breakdown_voltage * share,
    )
