import math
import re
import tomllib
from dataclasses import replace
from pathlib import Path

import pvlib
import pytest
from pyvisa import VisaIOError
from scipy.constants import Boltzmann, elementary_charge

from sim_instruments import Cell, Rack, resource_manager

CELLS = Path(__file__).parents[2] / "configs" / "cells"
CELL = Cell(
    photocurrent=0.035,
    saturation_current=1e-10,
    ideality=1.3,
    resistance_series=1.0,
    resistance_shunt=1e5,
)
SOURCE_VOLTAGE = ':SENS:CURR:PROT 0.1;:SENS:FUNC "VOLT","CURR";:SYST:RSEN ON;:OUTP ON'


def built_in(name):
    return Cell(**tomllib.loads((CELLS / f"{name}.toml").read_text(encoding="utf-8"))["cell"])


def pvlib_arguments(cell=CELL, suns=1.0, extra_resistance=0.0):
    thermal = Boltzmann * (cell.temperature_c + 273.15) / elementary_charge
    return (
        cell.photocurrent * suns,
        cell.saturation_current,
        cell.resistance_series + extra_resistance,
        cell.resistance_shunt,
        cell.ideality * cell.cells_in_series * thermal,
    )


def pvlib_figures(cell=CELL, **options):
    return pvlib.pvsystem.singlediode(*pvlib_arguments(cell, **options))


def pvlib_current(voltage, cell=CELL, **options):
    return pvlib.pvsystem.i_from_v(voltage, *pvlib_arguments(cell, **options))


def no_answer():
    return pytest.raises(VisaIOError, match="TMO")


def numbers(reply):
    return [float(field) for field in reply.split(",")]


class Bench:
    """A rack in process; each role is an attribute that gives its open resource."""

    def __init__(self, cell=CELL, *, changes=None, **options):
        self.rack = Rack(replace(cell, **changes or {}), **options)
        self.manager = resource_manager(self.rack)

    def __getattr__(self, role):
        setattr(self, role, self.open(role))
        return getattr(self, role)

    def open(self, role, **options):
        options = {"read_termination": "\n", "timeout": 60_000} | options
        return self.manager.open_resource(self.rack.resources[role], **options)

    def do(self, *commands):
        for command in commands:
            assert self.rack.hands.ask(command) == "OK"

    def wait(self, seconds):
        self.rack.clock.sleep(seconds)

    def meters(self):
        """Return the cell's voltage, and the current that it generates."""
        return numbers(self.rack.hands.ask("METER?"))

    def channel(self, number):
        return float(self.scanner.query(f"AI{number}"))

    def error(self, role="smu"):
        return int(getattr(self, role).query(":SYST:ERR?").split(",")[0])


V_OC = pvlib_figures()["v_oc"]
# By hand, from 1/C² = 2 (Vbi − V) / (q ε A² N) at −1 V.
CAPACITANCE = 1e-4 * math.sqrt(1.602e-19 * 11.7 * 8.854e-12 * 1e22 / (2 * 1.85))


def dark_bench(**options):
    bench = Bench(**options)
    bench.rack.hands.ask("SUNS 0")
    return bench


def displays(reply):
    return [float(number) for number in re.findall(r"[+-]\d\.\d{5}E[+-]\d\d", reply)]
