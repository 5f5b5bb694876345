"""One simulated cell and every instrument that is wired to it."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import cast

from sim_instruments.bus.clocks import Clock, VirtualClock
from sim_instruments.bus.faults import Faults
from sim_instruments.bus.instrument import Context, Instrument
from sim_instruments.bus.messages import Bus
from sim_instruments.lcr.e4980a import E4980A, Agilent4284A
from sim_instruments.lcr.hp4274a import HP4274A
from sim_instruments.load.electronic_load import DIALECTS, ElectronicLoad
from sim_instruments.lockin.ithaco362a import Ithaco362A
from sim_instruments.lockin.sr830 import SR830
from sim_instruments.operator import SimulatedOperator
from sim_instruments.physics.cell import Cell
from sim_instruments.physics.fixture import MountedCell
from sim_instruments.physics.patch_panel import Panel, Stress
from sim_instruments.physics.wiring import ROUTES
from sim_instruments.scanner.hp3497a import HP3497A
from sim_instruments.smu.keithley2400 import Keithley2401
from sim_instruments.supply.kepco_bop import KepcoBop
from sim_instruments.supply.n5767a import N5767A

# The first model of each role is its default.
MODELS: dict[str, dict[str, Callable[[Context], Instrument]]] = {
    "smu": {"keithley2401": Keithley2401},
    "scanner": {"hp3497a": HP3497A},
    "lcr": {"hp4274a": HP4274A, "e4980a": E4980A, "4284a": Agilent4284A},
    "lockin": {"ithaco362a": Ithaco362A, "sr830": SR830},
    "load": dict.fromkeys(DIALECTS, ElectronicLoad),
    "source": {"kepco-bop": KepcoBop},
    "light": {"n5767a": N5767A},
    "hands": {"hands": SimulatedOperator},
}
ADDRESSES = {
    "smu": 24,
    "scanner": 9,
    "lcr": 17,
    "lockin": 2,
    "load": 4,
    "source": 6,
    "light": 5,
    "hands": 30,
}


class Rack:
    """A cell with its instruments.

    ``lead_resistance`` is the total of both leads. ``models`` picks a model by role.
    ``route_resistance`` plants a contact resistance inside the sense points of a route.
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
    ) -> None:
        for route in route_resistance or ():
            _require("route", route, list(ROUTES))
        self.cell = cell
        self.clock = clock or VirtualClock()
        self.models = _choose_models(models or {})
        self.addresses = dict(ADDRESSES)
        self.faults = Faults([role for role in MODELS if role != "hands"], seed)
        self._panel = Panel(cell, self.clock.now(), lead_resistance, route_resistance or {})
        self.wiring = self._panel.wiring
        self.hot_switches = self._panel.hot_switches
        self.instruments = {
            role: MODELS[role][model](Context(role, model, self._panel, self.faults, seed))
            for role, model in self.models.items()
        }
        self.bus = Bus(self.instruments, self._panel, self.faults, self.clock)
        self.smu = cast(Keithley2401, self.instruments["smu"])
        self.hands = cast(SimulatedOperator, self.instruments["hands"])
        self.hands.present = self.bus.present

    @property
    def stress(self) -> Stress:
        with self.bus.present():
            self._panel.solve()
            return self._panel.stress

    @property
    def suns(self) -> float:
        with self.bus.present():
            return self._panel.lamp.suns(self._panel.time)

    def live_sources(self) -> list[str]:
        """Return those of smu, lcr, load, source, light and generator that are not safe."""
        with self.bus.present():
            return self._panel.live_sources()

    def restore_daylight(self) -> None:
        """Give back the one sun that the rack starts in, if the lamp's supply has put it out."""
        with self.bus.present():
            lamp = self._panel.lamp
            if lamp.override is None and not lamp.current:
                lamp.override = 1.0

    def at_address(self, address: int) -> Instrument | None:
        roles = (role for role, own in self.addresses.items() if own == address)
        return next((self.instruments[role] for role in roles), None)

    def steady_maximum_power(self, suns: float | None = None) -> float:
        """Return the most power that the selected pixel can go on giving, in the present light
        unless ``suns`` is given. [W]"""
        from scipy.optimize import minimize_scalar  # slow to import, and seldom needed

        photocurrent = self._panel.one_sun_photocurrent * (self.suns if suns is None else suns)
        steady = MountedCell(replace(self.cell, photocurrent=photocurrent, hysteresis_voltage=0.0))
        best = minimize_scalar(
            lambda voltage: voltage * steady.at_voltage(voltage, 0.0).current,
            bounds=(0.0, steady.at_current(0.0).voltage),
            method="bounded",
            options={"xatol": 1e-9},
        )
        return abs(float(best.fun))


def _choose_models(chosen: Mapping[str, str]) -> dict[str, str]:
    for role, model in chosen.items():
        _require("role", role, list(MODELS))
        _require(f"{role} model", model, list(MODELS[role]))
    return {role: chosen.get(role, next(iter(models))) for role, models in MODELS.items()}


def _require(what: str, name: str, known: list[str]) -> None:
    if name not in known:
        raise ValueError(f"The simulator has no {what} {name!r}. Choose from {', '.join(known)}.")
