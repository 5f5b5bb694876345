"""The two-terminal devices that an instrument can be connected to: a cell or a resistor."""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

from sim_instruments.physics.cell import Cell
from sim_instruments.physics.junction import Junction

LEAST_RESISTANCE = 1e-9


class Point(NamedTuple):
    """An operating point. Current is positive into the device's positive terminal."""

    voltage: float
    current: float
    junction_voltage: float = 0.0
    limited: bool = False


class Device(ABC):
    @abstractmethod
    def at_voltage(self, emf: float, resistance: float) -> Point:
        """Return the point on a voltage source behind a resistance."""

    @abstractmethod
    def at_current(self, current: float) -> Point: ...

    @abstractmethod
    def impedance(self, point: Point, frequency: float) -> complex: ...

    def expose(self, suns: float, temperature_c: float) -> None:
        """Set the light and the temperature, for a device that responds to them."""
        return

    def move_ions(self, point: Point, seconds: float) -> None:
        """Let time pass at an operating point, for a device with hysteresis."""
        return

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


class Resistor(Device):
    def __init__(self, resistance: float) -> None:
        self.resistance = min(max(resistance, LEAST_RESISTANCE), 1e15)

    def at_voltage(self, emf: float, resistance: float) -> Point:
        return self.at_current(emf / (resistance + self.resistance))

    def at_current(self, current: float) -> Point:
        return Point(current * self.resistance, current)

    def impedance(self, point: Point, frequency: float) -> complex:
        return complex(self.resistance)


OPEN_CIRCUIT = Resistor(math.inf)


class MountedCell(Device):
    """A junction behind its series resistance. ``light_share`` of the light reaches it."""

    def __init__(self, cell: Cell, light_share: float = 1.0) -> None:
        self.junction = Junction(cell)
        self.light_share = light_share
        self._series = cell.resistance_series

    def expose(self, suns: float, temperature_c: float) -> None:
        self.junction.expose(self.light_share * suns, temperature_c)

    def move_ions(self, point: Point, seconds: float) -> None:
        self.junction.move_ions(point.junction_voltage, seconds)

    def at_voltage(self, emf: float, resistance: float) -> Point:
        conductance = 1 / max(resistance + self._series, LEAST_RESISTANCE)
        inner, current = self.junction.solve(conductance, emf * conductance)
        return Point(emf - current * resistance, current, inner)

    def at_current(self, current: float) -> Point:
        inner = self.junction.solve(0.0, current)[0]
        return Point(inner + current * self._series, current, inner)

    def impedance(self, point: Point, frequency: float) -> complex:
        return self._series + 1 / self.junction.admittance(point.junction_voltage, frequency)


class Contacted(Device):
    """A device behind a contact resistance, with its leads swapped if ``polarity`` is -1."""

    def __init__(self, device: Device, contact: float, polarity: float) -> None:
        self._device = device
        self._contact = contact
        self._polarity = polarity

    def inner_point(self, point: Point) -> Point:
        """Return the same point as the device's own terminals see it."""
        voltage = self._polarity * (point.voltage - point.current * self._contact)
        return Point(voltage, self._polarity * point.current, point.junction_voltage)

    def at_voltage(self, emf: float, resistance: float) -> Point:
        inner = self._device.at_voltage(self._polarity * emf, resistance + self._contact)
        current = self._polarity * inner.current
        return Point(emf - current * resistance, current, inner.junction_voltage)

    def at_current(self, current: float) -> Point:
        inner = self._device.at_current(self._polarity * current)
        voltage = self._polarity * inner.voltage + current * self._contact
        return Point(voltage, current, inner.junction_voltage)

    def impedance(self, point: Point, frequency: float) -> complex:
        return self._contact + self._device.impedance(self.inner_point(point), frequency)
