"""The rack: one simulated cell and every instrument that is wired to it."""

from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any, cast

from sim_instruments import catalogue
from sim_instruments.bus.clocks import Clock, VirtualClock
from sim_instruments.bus.faults import Faults
from sim_instruments.bus.instrument import Attachment, Context, Instrument
from sim_instruments.bus.messages import Bus
from sim_instruments.operator import SimulatedOperator
from sim_instruments.physics.cell import Cell
from sim_instruments.physics.junction import Junction
from sim_instruments.physics.patch_panel import PatchPanel
from sim_instruments.physics.stress import Stress
from sim_instruments.physics.substrate import Substrate, highest_power
from sim_instruments.physics.wiring import ROUTES, Wiring, wiring_for
from sim_instruments.supply.n5767a import N5767A

RESOURCE_NAMES = {
    "gpib": "GPIB0::{address}::INSTR",
    "serial": "ASRL{address}::INSTR",
    "usb": "USB0::{usb_id}::SIMULATED{address}::0::INSTR",
}


class Rack:
    """A cell with its instruments.

    Parameters
    ----------
    cell : Cell
        The cell, from which each pixel is made.
    clock : VirtualClock, RealClock or SkippingClock, optional
        The rack's time. The default is a new virtual clock.
    seed : int
        Seeds the noise, the instruments' errors and the scatter between pixels.
    lead_resistance : float
        The total of both leads. [Ω]
    models : dict, optional
        A model by role, from ``sim_instruments.models()``.
    route_resistance : dict, optional
        A contact resistance inside the sense points, by route. [Ω]
    links : dict, optional
        "gpib", "serial" or "usb" by role, in place of the model's usual link.
    wiring : dict, optional
        Values for fields of ``rack.wiring``.

    Examples
    --------
    >>> from sim_instruments import Cell, Rack
    >>> cell = Cell(photocurrent=0.035, saturation_current=1e-10, ideality=1.3)
    >>> Rack(cell, models={"shutter": "sc10"}).resources["shutter"]
    'ASRL13::INSTR'
    """

    def __init__(
        self,
        cell: Cell,
        *,
        clock: Clock | None = None,
        seed: int = 0,
        lead_resistance: float = 0.05,
        models: Mapping[str, str] | None = None,
        route_resistance: Mapping[str, float] | None = None,
        links: Mapping[str, str] | None = None,
        wiring: Mapping[str, Any] | None = None,
    ) -> None:
        if not isinstance(cell, Cell):
            raise TypeError(f"A rack needs a Cell, not a {type(cell).__name__}.")
        for table in (models, route_resistance, links, wiring):
            if not isinstance(table or {}, Mapping):
                raise TypeError("Give models, route_resistance, links and wiring as dictionaries.")
        for route in route_resistance or ():
            _require("route", route, list(ROUTES))
        for name in wiring or ():
            _require("wiring field", name, [field.name for field in fields(Wiring)])
        self.cell = cell
        self.clock = clock or VirtualClock()
        self.models = _choose_models(models or {})
        self.faults = Faults(seed)
        usual = wiring_for(cell.photocurrent, Junction(cell).one_sun_voltage, lead_resistance)
        self.wiring = replace(usual, **(wiring or {}))
        self._panel = PatchPanel(
            Substrate(cell, seed), self.wiring, route_resistance or {}, self.clock.now()
        )
        self.hot_switches = self._panel.hot_switches
        self.parallel_pixels = self._panel.parallel_pixels
        self.instruments: dict[str, Instrument] = {}
        self.hosts: dict[str, str] = {}
        self._fit_instruments(seed)
        self._name_links(links or {})
        self.bus = Bus(self.instruments, self._panel, self.faults, self.clock)
        self.smu: Any = self.instruments["smu"]
        self.hands = cast(SimulatedOperator, self.instruments["hands"])

    def _fit_instruments(self, seed: int) -> None:
        for role, model in self.models.items():
            context = Context(role, model, self._panel, self.faults, seed, self.instruments)
            made = catalogue.factories(role)[model](context)
            if not isinstance(made, Attachment):
                self.instruments[role] = made
            elif made.host:
                self.hosts[role] = made.host
        self.faults.roles = [role for role in self.instruments if role != "hands"]
        self.faults.hosts = self.hosts

    def _name_links(self, links: Mapping[str, str]) -> None:
        for role, link in links.items():
            _require("instrument", role, list(self.instruments))
            _require("link", link, list(RESOURCE_NAMES))
        self.addresses: dict[str, int] = {}
        self.resources: dict[str, str] = {}
        for role, own in ({role: role for role in self.instruments} | self.hosts).items():
            instrument = self.instruments[own]
            # In this process an instrument that calls the computer is reached as if on GPIB.
            name = RESOURCE_NAMES.get(links.get(own, instrument.link), RESOURCE_NAMES["gpib"])
            self.addresses[role] = catalogue.address_of(own)
            self.resources[role] = name.format(
                address=self.addresses[role], usb_id=instrument.usb_id
            )

    @property
    def stress(self) -> Stress:
        with self.bus.present():
            self._panel.solve()
            return self._panel.stress

    @property
    def suns(self) -> float:
        """The light that reaches the cell."""
        with self.bus.present():
            return self._panel.suns

    @property
    def temperature_c(self) -> float:
        with self.bus.present():
            return self._panel.thermal.cell_c

    @property
    def shutter_open(self) -> bool:
        with self.bus.present():
            return self._panel.light.shutter_open

    @property
    def closed_pixels(self) -> tuple[int, ...]:
        with self.bus.present():
            return self._panel.closed_pixels

    @property
    def relay_closings(self) -> int:
        """How often the output relay of the source-meter has closed on the cell."""
        with self.bus.present():
            return self._panel.relay_closings

    def live_sources(self) -> list[str]:
        """Return the roles that are not in their safe state, and the generator if it runs."""
        with self.bus.present():
            return self._panel.live_sources()

    def in_remote(self) -> list[str]:
        """Return the roles whose front panels are locked."""
        with self.bus.present():
            return [role for role, instrument in self.instruments.items() if instrument.remote]

    def restore_daylight(self) -> None:
        """Give back the one sun that the rack starts in, if the lamp's supply has put it out."""
        with self.bus.present() as now:
            supply, light = self.instruments.get("light"), self._panel.light
            if isinstance(supply, N5767A) and not supply.lamp.current and not light.set_by_hand:
                light.shine(1.0, now)

    def at_address(self, address: int) -> Instrument | None:
        roles = (role for role in self.instruments if self.addresses[role] == address)
        return next((self.instruments[role] for role in roles), None)

    def steady_maximum_power(self, suns: float | None = None) -> float:
        """Return the most power that the selected pixel, or else the first, can go on giving.

        This is at its present temperature, and in the present light unless ``suns`` is given. [W]
        """
        number = next(iter(self.closed_pixels), 1)
        pixel = self._panel.substrate.make_pixel(number, steady=True)
        pixel.expose(self.suns if suns is None else suns, self.temperature_c)
        return highest_power(pixel)


def _choose_models(chosen: Mapping[str, str]) -> dict[str, str]:
    known = catalogue.models()
    for role, model in chosen.items():
        _require("role", role, list(known))
        _require(f"{role} model", model, known[role])
    fitted = [role for role in known if role in chosen or role in catalogue.STANDARD_ROLES]
    return {role: chosen.get(role, known[role][0]) for role in fitted}


def _require(what: str, name: str, known: list[str]) -> None:
    if name not in known:
        raise ValueError(f"The simulator has no {what} {name!r}. Choose from {', '.join(known)}.")
