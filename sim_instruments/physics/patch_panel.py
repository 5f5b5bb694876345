"""The patch panel: connects the one cell to a route, and carries the circuit through time."""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

from sim_instruments.physics.devices import OPEN_CIRCUIT, Contacted, Device, Point
from sim_instruments.physics.light import Light
from sim_instruments.physics.networks import Parallel
from sim_instruments.physics.stress import Stress
from sim_instruments.physics.substrate import Substrate
from sim_instruments.physics.thermal import Thermal
from sim_instruments.physics.wiring import Wiring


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


class PatchPanel:
    def __init__(
        self, substrate: Substrate, wiring: Wiring, contacts: Mapping[str, float], time: float
    ) -> None:
        self.cell = cell = substrate.cell
        self.wiring = wiring
        self.time = time
        self.light = Light()
        self.thermal = Thermal(cell.temperature_c)
        self.route: str | None = None
        self.standard: Device | None = None  # in the fixture in place of the substrate
        self.polarity = 1.0
        self.closed_pixels: tuple[int, ...] = (1,)
        self.has_switch = False  # otherwise the scanner's relays select the pixel
        self.open_leads: set[str] = set()  # SENSE, TEMPERATURE, REFERENCE or STAGE
        self.sense_switched_off = False  # by a switch that has relays for the sense leads
        self.sense_joined = False  # to the current leads, at the switch
        self.bus_channel: int | None = None  # the scanner's closed channel
        self.generator: Triangle | None = None
        self.stress = Stress(photocurrent=cell.photocurrent, max_temperature_c=cell.temperature_c)
        self.hot_switches: list[HotSwitch] = []
        self.parallel_pixels: list[tuple[int, ...]] = []
        self.relay_closings = 0
        self._contacts = dict(contacts)
        self._contact_time = time  # when the relays that moved last have come to rest
        # The instruments plug themselves in here.
        self.drives: dict[str, Callable[[Device], Point]] = {}
        self.live_checks: list[tuple[str, Callable[[], bool]]] = []
        self.filters: list[Callable[[float], None]] = []
        self.test_signal: Callable[[int | None], tuple[float, complex]] = lambda _: (0.0, 0j)
        self.mount(substrate)

    @property
    def suns(self) -> float:
        return self.light.suns(self.time)

    @property
    def sense_open(self) -> bool:
        return self.sense_switched_off or "SENSE" in self.open_leads

    def live_sources(self) -> list[str]:
        return list(dict.fromkeys(role for role, is_live in self.live_checks if is_live()))

    def live_electrical_sources(self) -> tuple[str, ...]:
        return tuple(role for role in self.live_sources() if role in self.drives)

    def mount(self, substrate: Substrate) -> None:
        self.substrate = substrate
        self._pixels: dict[int, Device] = {}
        self._released_at: dict[int, float] = {}
        self._join_pixels()

    def note_switching(self, relay: int | None) -> None:
        if live := self.live_electrical_sources():
            self.hot_switches.append(HotSwitch(self.time, relay, live))

    def connect_pixels(self, pixels: tuple[int, ...], delay: float = 0.0) -> None:
        """Connect these pixels and no others. There is no contact until ``delay`` has passed."""
        if pixels == self.closed_pixels:
            return
        self._released_at |= dict.fromkeys(self.closed_pixels, self.time)
        self.closed_pixels = pixels
        self._contact_time = self.time + delay
        if len(pixels) > 1:
            self.parallel_pixels.append(pixels)
        self._join_pixels()

    def _join_pixels(self) -> None:
        parts = []
        for number in self.closed_pixels:
            if number not in self._pixels:
                self._pixels[number] = self.substrate.make_pixel(number)
            pixel = self._pixels[number]
            if rest := self.time - self._released_at.get(number, self.time):
                pixel.expose(self.suns, self.thermal.cell_c)
                pixel.move_ions(pixel.at_current(0.0), rest)
            parts.append(pixel)
        self._connected = Parallel(parts) if len(parts) > 1 else next(iter(parts), OPEN_CIRCUIT)

    def _in_fixture(self) -> Device:
        if self.standard:
            return self.standard
        return self._connected if self.time >= self._contact_time else OPEN_CIRCUIT

    def device(self) -> Device:
        """Return what the connected route finds between its sense points."""
        return self._behind_contact(self._in_fixture())

    def _behind_contact(self, device: Device) -> Device:
        contact = self._contacts.get(self.route or "", 0.0)
        plain = not contact and self.polarity > 0
        return device if plain else Contacted(device, contact, self.polarity)

    def solve(self) -> Point:
        """Return the present operating point, and note what it does to the cell."""
        return self._solve()[0]

    def _solve(self) -> tuple[Point, Point]:
        """Return the point at the route's sense points, and at the device's own terminals."""
        inner = self._in_fixture()
        inner.expose(self.light.suns(self.time), self.thermal.cell_c)
        device = self._behind_contact(inner)
        point = self.drives[self.route](device) if self.route else device.at_current(0.0)
        own = device.inner_point(point) if isinstance(device, Contacted) else point
        if not self.standard and inner is not OPEN_CIRCUIT:
            self.stress.note(own.voltage, own.current)
        return point, own

    def seen_by(self, route: str) -> Point:
        """Return the point at a route's leads, which are open unless it is the connected one."""
        return self.solve() if self.route == route else self.drives[route](OPEN_CIRCUIT)

    def advance(self, time: float) -> None:
        """Let time pass with every setting held."""
        if time <= self.time:
            return
        for follow in self.filters:
            follow(time - self.time)
        self.stress.note_temperature(self.thermal.advance(self.time, time))
        if self.cell.hysteresis_voltage and not self.standard:
            for moment in self._ion_steps(time):
                self._in_fixture().move_ions(self._solve()[1], moment - self.time)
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
