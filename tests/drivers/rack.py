"""Drivers opened on the simulated rack, by each way of reaching it, and an exercise for each."""

import cmath
from contextlib import ExitStack, contextmanager

import pyvisa

from drivers.bus.link import LinkSettings
from drivers.catalogue import DRIVERS, Connector
from drivers.roles import SourceSetup
from sim_instruments import Cell, Rack, resource_manager, serve

TRANSPORTS = ("in-process", "socket", "prologix")
CELL = Cell(
    photocurrent=0.035,
    saturation_current=1e-10,
    ideality=1.3,
    resistance_series=1.0,
    resistance_shunt=1e5,
)
SETUP = SourceSetup(source="voltage", largest_level=1.0, compliance=0.1, nplc=0.1)
OHMS = 100.0
SOURCE_METERS = [name for name, entry in DRIVERS.items() if entry.role == "smu"]
# How the simulated rack is wired.
OPTIONS = {"relay": {"board": "lcus", "relay": 8}}


class Bench:
    def __init__(self, rack, manager, connector, server, timeout):
        self.rack, self.manager, self.connector = rack, manager, connector
        self.server, self.timeout = server, timeout

    def settings(self, role):
        if self.server is None:
            return LinkSettings(self.rack.resources[role])
        return LinkSettings(self.server.resources[role], self.server.gateway, self.timeout)

    def open(self, name, at=None, **options):
        settings = self.settings(at or DRIVERS[name].role)
        return self.connector.open(name, settings, **OPTIONS.get(name, {}) | options)

    def hands(self, command):
        assert self.rack.hands.ask(command) == "OK"

    def is_safe(self):
        return not self.rack.live_sources() and not self.closed_pixels()

    def closed_pixels(self):
        return self.rack.closed_pixels if "switch" in self.rack.resources else ()


@contextmanager
def bench_with(
    name, transport="in-process", *, cell=CELL, trace=None, timeout=5.0, models=None, **rack_options
):
    needed = {"smu": "keithley2400"} if name == "smu-digital" else {}
    rack = Rack(cell, models=needed | {DRIVERS[name].role: name} | (models or {}), **rack_options)
    with ExitStack() as stack:
        server = None if transport == "in-process" else stack.enter_context(serve(rack, transport))
        manager = pyvisa.ResourceManager("@py") if server else resource_manager(rack)
        connector = Connector(manager, rack.clock, trace)
        stack.callback(connector.close)
        yield Bench(rack, manager, connector, server, timeout)


def setup_for(smu, **changes):
    return SourceSetup(**vars(SETUP) | {"four_wire": smu.can_sense_remotely} | changes)


def use_smu(smu):
    smu.configure(setup_for(smu))
    smu.switch_on(0.1)
    readings = [smu.measure(0.1), *(each for chunk in smu.sweep([0.2, 0.3]) for each in chunk)]
    return [(reading.current, reading.flags) for reading in readings]


def use_scanner(scanner):
    scanner.set_relay(4, 8, True)
    readings = [scanner.read_channel(3), scanner.read_channel(2, 1.0)]
    return [(reading.value, reading.flags) for reading in readings]


def use_lcr(meter):
    meter.configure(0.02)
    meter.set_frequency(1e4)
    meter.set_bias(-0.5)
    reading = meter.measure()
    return [(reading.value, reading.flags)]


def use_lockin(lockin):
    lockin.tune(1e3)
    reading = lockin.measure()
    return [(reading.value, reading.flags)]


def use_load(load):
    load.switch_on(0.3, True)
    load.set_voltage(0.5)
    reading = load.measure()
    return [(reading.voltage, reading.flags), (reading.current, reading.flags)]


def use_supply(supply):
    supply.switch_on(0.1, 0.05)
    supply.set_voltage(0.2)
    supply.set_current(0.06)
    return []


def use_light(light):
    if not hasattr(light, "max_suns"):
        return use_supply(light)
    light.switch_on(0.5)
    assert "off" not in light.status()
    return []


def use_shutter(shutter):
    for is_open in (True, False, True):
        shutter.set_open(is_open)
    return []


def use_switch(switch):
    first = switch.relays[0]
    switch.use_relays([first, first + 1])
    switch.close_only([first])
    switch.close_only([first + 1])
    return []


def use_stage(stage):
    before = stage.read_temperature()
    stage.switch_on(40.0, 60.0)
    return [(before.value, before.flags)]


USES = {
    "smu": use_smu,
    "scanner": use_scanner,
    "lcr": use_lcr,
    "lockin": use_lockin,
    "load": use_load,
    "source": use_supply,
    "light": use_light,
    "shutter": use_shutter,
    "switch": use_switch,
    "stage": use_stage,
}
# From Ohm's law, the rack's wiring, and for the load the one-diode equation at 0.5 V.
EXPECTED = dict.fromkeys(USES, ()) | {
    "smu": [0.1 / OHMS, 0.2 / OHMS, 0.3 / OHMS],
    "scanner": [0.25, 1.0],
    "lcr": [OHMS],
    "lockin": [0.02 * OHMS / (OHMS + 110)],
    "load": [0.5, -0.0341],
    "stage": [25.0],
}


def prepare(bench, role):
    """Put on the bench what the role's exercise measures."""
    if role != "light":
        bench.hands("SUNS 1")
    if role in ("smu", "lcr", "lockin"):
        bench.hands(f"FIXTURE RESISTOR {OHMS}")
    if role == "lockin":
        bench.open("hp3497a").read_channel(0)


def is_right(value, expected):
    return cmath.isclose(value, expected, rel_tol=0.01)
