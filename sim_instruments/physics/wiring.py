"""The facts of the rack's wiring that an operator would write into a bench file."""

import math
from dataclasses import dataclass

ROUTES = ("smu", "load", "source", "lcr", "generator", "resistor")


@dataclass(frozen=True, kw_only=True)
class Wiring:
    """Every shunt voltage is positive for current into the cell's positive terminal."""

    load_shunt: float
    source_shunt: float
    generator_resistance: float
    lead_resistance: float
    voltage_channel: int = 0
    load_channel: int = 1
    reference_channel: int = 2
    temperature_channel: int = 3
    source_channel: int = 4
    lcr_channel: int = 5
    lcr_shunt: float = 10.0
    reference_volts_per_sun: float = 1.0
    temperature_volts_per_c: float = 0.01
    lamp_rated_current: float = 8.0
    lamp_rated_voltage: float = 24.0
    relay_slot: int = 4
    pixel_relays: tuple[int, ...] = (8, 9, 10, 11, 12, 13)
    smu_channel: int = 1  # has the cell; a second channel has the reference diode
    reference_amps_per_sun: float = 0.01
    switch_pixels: int = 6  # on the first relays of a relay board
    shutter_signal: str = "dtr"  # or "rts"; the shutter is open while it is asserted
    shutter_line: int = 1  # of a source-meter's digital outputs
    shutter_open_level: int = 0
    shutter_relay: int = 8  # counted from 1; the shutter is open while it is energised


def wiring_for(current: float, voltage: float, lead_resistance: float) -> Wiring:
    """Choose decade resistors that suit a cell's one-sun current and open-circuit voltage."""
    shunt = generator = 1.0
    if current > 0 and voltage > 0:
        shunt = 10.0 ** math.ceil(math.log10(0.005 / current))
        generator = 10.0 ** math.floor(math.log10(0.1 * voltage / current))
    return Wiring(
        load_shunt=shunt,
        source_shunt=shunt,
        generator_resistance=generator,
        lead_resistance=lead_resistance,
    )
