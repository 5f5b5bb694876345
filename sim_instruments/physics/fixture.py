"""What sits in the fixture, as the instruments see it between their sense points."""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

from sim_instruments.physics.cell import Cell
from sim_instruments.physics.junction import Junction

LEAST_RESISTANCE = 1e-9


class Point(NamedTuple):
    """An operating point. Current is positive into the fixture's positive terminal."""

    voltage: float
    current: float
    junction_voltage: float = 0.0
    limited: bool = False


class Specimen(ABC):
    contact = 0.0  # resistance that the connected route adds inside the sense points

    @abstractmethod
    def at_voltage(self, emf: float, resistance: float) -> Point:
        """Return the point on a voltage source behind a resistance."""

    @abstractmethod
    def at_current(self, current: float) -> Point: ...

    @abstractmethod
    def impedance(self, point: Point, frequency: float) -> complex: ...

    def on_voltage_source(self, emf: float, resistance: float, limit: float) -> Point:
        """Return the point on a voltage source with a current limit of either sign."""
        point = self.at_voltage(emf, resistance)
        if abs(point.current) <= limit:
            return point
        return self.at_current(math.copysign(limit, point.current))._replace(limited=True)

    def on_current_source(self, current: float, resistance: float, limit: float) -> Point:
        """Return the point on a current source whose voltage limit acts behind a resistance."""
        point = self.at_current(current)
        needed = point.voltage + current * resistance
        if abs(needed) <= limit:
            return point
        return self.at_voltage(math.copysign(limit, needed), resistance)._replace(limited=True)


class Resistor(Specimen):
    def __init__(self, resistance: float) -> None:
        self.resistance = min(max(resistance, LEAST_RESISTANCE), 1e15)

    def at_voltage(self, emf: float, resistance: float) -> Point:
        return self.at_current(emf / (resistance + self.contact + self.resistance))

    def at_current(self, current: float) -> Point:
        return Point(current * (self.contact + self.resistance), current)

    def impedance(self, point: Point, frequency: float) -> complex:
        return complex(self.contact + self.resistance)


class MountedCell(Specimen):
    def __init__(self, cell: Cell) -> None:
        self.junction = Junction(cell)
        self.polarity = 1.0
        self._series = cell.resistance_series

    def at_voltage(self, emf: float, resistance: float) -> Point:
        conductance = 1 / max(resistance + self.contact + self._series, LEAST_RESISTANCE)
        inner, current = self.junction.solve(conductance, self.polarity * emf * conductance)
        current *= self.polarity
        return Point(emf - current * resistance, current, inner)

    def at_current(self, current: float) -> Point:
        inner = self.junction.solve(0.0, self.polarity * current)[0]
        drop = current * (self.contact + self._series)
        return Point(self.polarity * inner + drop, current, inner)

    def impedance(self, point: Point, frequency: float) -> complex:
        inner = self.junction.admittance(point.junction_voltage, frequency)
        return self.contact + self._series + 1 / inner
