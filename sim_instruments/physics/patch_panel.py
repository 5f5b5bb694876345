"""The patch panel: connects the one cell to a route, and carries the circuit through time."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from sim_instruments.physics.cell import Cell
from sim_instruments.physics.fixture import MountedCell, Point, Resistor, Specimen
from sim_instruments.physics.lamp import Lamp
from sim_instruments.physics.wiring import wiring_for

PIXEL_STEP = 0.01  # each further pixel has this much less photocurrent
NOTHING = Resistor(math.inf)


@dataclass
class Stress:
    """The extremes that the cell saw at its terminals, forward bias positive; DC only."""

    min_voltage: float = 0.0
    max_voltage: float = 0.0
    max_current: float = 0.0  # magnitude

    def reset(self) -> None:
        self.min_voltage = self.max_voltage = self.max_current = 0.0

    def note(self, voltage: float, current: float) -> None:
        self.min_voltage = min(self.min_voltage, voltage)
        self.max_voltage = max(self.max_voltage, voltage)
        self.max_current = max(self.max_current, abs(current))


class HotSwitch(NamedTuple):
    """A change of pixel while electrical sources were live. ``relay`` is None if made by hand."""

    time: float
    relay: int | None
    live: tuple[str, ...]


class Triangle(NamedTuple):
    low: float
    high: float
    period: float
    start: float

    def emf(self, time: float) -> float:
        phase = (time - self.start) / self.period % 1
        return self.high - (self.high - self.low) * abs(1 - 2 * phase)

    def corners(self, start: float, end: float) -> list[float]:
        """Return the times of the last peak and trough between two times."""
        half = self.period / 2
        last = self.start + (end - self.start) // half * half
        return [time for time in (last - half, last) if start < time < end]


class Panel:
    def __init__(
        self, cell: Cell, time: float, lead_resistance: float, contacts: Mapping[str, float]
    ) -> None:
        self.cell = cell
        self.time = time
        self.mounted = MountedCell(cell)
        self.specimen: Specimen = self.mounted
        junction = self.mounted.junction
        self.wiring = wiring_for(cell.photocurrent, junction.one_sun_voltage, lead_resistance)
        self.lamp = Lamp(self.wiring.lamp_rated_current, self.wiring.lamp_rated_voltage)
        self.route: str | None = None
        self.pixel = 1
        self.bus_channel: int | None = None  # the scanner's closed channel
        self.generator: Triangle | None = None
        self.stress = Stress()
        self.hot_switches: list[HotSwitch] = []
        self._contacts = dict(contacts)
        # The instruments plug themselves in here.
        self.drives: dict[str, Callable[[Specimen], Point]] = {}
        self.live_checks: dict[str, Callable[[], bool]] = {}
        self.filters: list[Callable[[float], None]] = []
        self.test_signal: Callable[[int | None], tuple[float, complex]] = lambda _: (0.0, 0j)

    @property
    def one_sun_photocurrent(self) -> float:
        return self.cell.photocurrent * (1 - PIXEL_STEP * (self.pixel - 1))

    def live_sources(self) -> list[str]:
        return [role for role, is_live in self.live_checks.items() if is_live()]

    def live_electrical_sources(self) -> tuple[str, ...]:
        return tuple(role for role in self.live_sources() if role != "light")

    def select_pixel(self, pixel: int, relay: int | None) -> None:
        if live := self.live_electrical_sources():
            self.hot_switches.append(HotSwitch(self.time, relay, live))
        self.pixel = pixel

    def solve(self) -> Point:
        """Return the present operating point, and note what it does to the cell."""
        specimen, mounted = self.specimen, self.mounted
        mounted.junction.photocurrent = self.one_sun_photocurrent * self.lamp.suns(self.time)
        if self.route is None:
            specimen.contact = 0.0
            point = specimen.at_current(0.0)
        else:
            specimen.contact = self._contacts.get(self.route, 0.0)
            point = self.drives[self.route](specimen)
        if specimen is mounted:
            at_terminals = point.voltage - point.current * specimen.contact
            self.stress.note(mounted.polarity * at_terminals, point.current)
        return point

    def seen_by(self, route: str) -> Point:
        """Return the point at a route's leads, which are open unless it is the connected one."""
        return self.solve() if self.route == route else self.drives[route](NOTHING)

    def advance(self, time: float) -> None:
        """Let time pass with every setting held."""
        if time <= self.time:
            return
        for follow in self.filters:
            follow(time - self.time)
        junction = self.mounted.junction
        if junction.ion_coupling and self.specimen is self.mounted:
            for moment in self._ion_steps(time):
                junction.move_ions(self.solve().junction_voltage, moment - self.time)
                self.time = moment
        elif self.generator:
            for moment in self.generator.corners(self.time, time):
                self.time = moment
                self.solve()
        self.time = time

    def _ion_steps(self, end: float) -> Iterator[float]:
        """Yield short steps through as much of the past as the ions remember."""
        lag = self.cell.hysteresis_time
        start = max(self.time, end - 30 * lag)
        longest = min(lag / 10, self.generator.period / 100 if self.generator else math.inf)
        count = min(math.ceil((end - start) / longest), 2000)
        for remaining in range(count - 1, -1, -1):
            yield end - (end - start) * remaining / count
