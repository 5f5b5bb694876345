"""Drivers opened on the simulated rack, by each way of reaching it."""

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


class Bench:
    def __init__(self, rack, connector, server, timeout):
        self.rack, self.connector, self.server, self.timeout = rack, connector, server, timeout

    def settings(self, role):
        if self.server is None:
            return LinkSettings(f"GPIB0::{self.rack.addresses[role]}::INSTR")
        return LinkSettings(self.server.resources[role], self.server.gateway, self.timeout)

    def open(self, name, at=None, **options):
        return self.connector.open(name, self.settings(at or DRIVERS[name].role), **options)

    def hands(self, command):
        assert self.rack.hands.ask(command) == "OK"


@contextmanager
def bench_with(name, transport="in-process", *, cell=CELL, trace=None, timeout=5.0, clock=None):
    rack = Rack(cell, models={DRIVERS[name].role: name}, clock=clock)
    with ExitStack() as stack:
        server = None if transport == "in-process" else stack.enter_context(serve(rack, transport))
        manager = pyvisa.ResourceManager("@py") if server else resource_manager(rack)
        connector = Connector(manager, rack.clock, trace)
        stack.callback(connector.close)
        yield Bench(rack, connector, server, timeout)


def use_smu(smu):
    smu.configure(SETUP)
    smu.switch_on(0.1)
    readings = [smu.measure(0.1), *next(smu.sweep([0.2, 0.3]))]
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


USES = {
    "smu": use_smu,
    "scanner": use_scanner,
    "lcr": use_lcr,
    "lockin": use_lockin,
    "load": use_load,
    "source": use_supply,
    "light": use_supply,
}
# From Ohm's law, the rack's wiring, and for the load the one-diode equation at 0.5 V.
EXPECTED = {
    "smu": [0.1 / OHMS, 0.2 / OHMS, 0.3 / OHMS],
    "scanner": [0.25, 1.0],
    "lcr": [OHMS],
    "lockin": [0.02 * OHMS / (OHMS + 110)],
    "load": [0.5, -0.0341],
    "source": [],
    "light": [],
}


def prepare(bench, role):
    """Put on the bench what the role's exercise measures."""
    bench.hands("SUNS 1")
    if role in ("smu", "lcr", "lockin"):
        bench.hands(f"FIXTURE RESISTOR {OHMS}")
    if role == "lockin":
        bench.open("hp3497a").read_channel(0)


def is_right(value, expected):
    return cmath.isclose(value, expected, rel_tol=0.01)
