"""What the LCR meters share: bias source, oscillator, the fixture and its zeroing."""

import math
import random

from sim_instruments.physics.devices import OPEN_CIRCUIT, Device, Point
from sim_instruments.physics.patch_panel import PatchPanel

SOURCE_RESISTANCE = 100.0
STRAY_CAPACITANCE = 3e-12
FIXTURE_RESISTANCE = 0.03
FIXTURE_INDUCTANCE = 40e-9

# Zeroing is refused unless the fixture is at least this near the standard.
OPEN_ABOVE = 1e5
SHORT_BELOW = 0.5
ZEROING_FREQUENCY = 1e5


class LcrCircuit:
    """A four-terminal-pair meter: leads and shunt carry its current but are not in its reading."""

    def __init__(self, panel: PatchPanel, chance: random.Random) -> None:
        self.panel = panel
        self.bias = 0.0
        self.bias_connected = True
        self.frequency = 1e3
        self.level = 0.02  # V rms, with nothing connected
        self.zeroed: set[str] = set()
        self._chance = chance
        self._gain = 1 + chance.uniform(-1e-4, 1e-4)
        self._path = SOURCE_RESISTANCE + panel.wiring.lcr_shunt + panel.wiring.lead_resistance
        panel.drives["lcr"] = self._drive
        panel.live_checks.append(("lcr", lambda: self.bias != 0))
        panel.test_signal = self._signal_on_channel

    def set_bias(self, bias: float) -> None:
        """Zero bias is the meter's safe state, so the panel then lets go of the cell."""
        self.bias = bias
        if bias:
            self.panel.route = "lcr"
        elif self.panel.route == "lcr":
            self.panel.route = None

    def set_frequency(self, frequency: float) -> None:
        self.frequency = frequency
        self._connect_if_idle()

    def _connect_if_idle(self) -> None:
        if not self.panel.live_electrical_sources():
            self.panel.route = "lcr"

    def _drive(self, device: Device) -> Point:
        return device.at_voltage(self.bias * self.bias_connected, self._path + FIXTURE_RESISTANCE)

    def _held_impedance(self, frequency: float) -> complex:
        """Return the impedance across the fixture's jaws, stray capacitance included."""
        panel = self.panel
        device = panel.device() if panel.route in ("lcr", None) else OPEN_CIRCUIT
        return 1 / (1 / device.impedance(panel.solve(), frequency) + _stray(frequency))

    def monitor(self) -> tuple[float, float]:
        """Return the test signal's rms voltage and current at the meter's terminals."""
        self._connect_if_idle()
        impedance = self._held_impedance(self.frequency) + _residual(self.frequency)
        current = self.level / abs(self._path + impedance)
        return current * abs(impedance), current

    def _signal_on_channel(self, channel: int | None) -> tuple[float, complex]:
        wiring = self.panel.wiring
        carries_signal = channel in (wiring.voltage_channel, wiring.lcr_channel)
        if not carries_signal or self.panel.route not in ("lcr", None):
            return self.frequency, 0j
        held = self._held_impedance(self.frequency)
        current = self.level / (self._path + _residual(self.frequency) + held)
        across = held if channel == wiring.voltage_channel else wiring.lcr_shunt
        return self.frequency, current * across

    def zero(self, standard: str) -> bool:
        """Take the fixture as "open" or "short", and return whether it was."""
        self.panel.route = "lcr"
        size = abs(self._held_impedance(ZEROING_FREQUENCY))
        accepted = size > OPEN_ABOVE if standard == "open" else size < SHORT_BELOW
        if accepted:
            self.zeroed.add(standard)
        return accepted

    def measure(self, corrections: set[str], noise: float) -> complex:
        """Return the impedance with relative noise, less those of the corrections that it has."""
        applied = corrections & self.zeroed
        impedance = self._held_impedance(self.frequency) + self._scatter(1e-5)
        if "short" not in applied:
            impedance += _residual(self.frequency)
        admittance = 1 / impedance + self._scatter(1e-11 + 1e-15 * self.frequency)
        if "open" in applied:
            admittance -= _stray(self.frequency)
        return (self._gain + self._scatter(noise)) / admittance

    def _scatter(self, deviation: float) -> complex:
        return complex(self._chance.gauss(0, deviation), self._chance.gauss(0, deviation))


def _stray(frequency: float) -> complex:
    return 1j * math.tau * frequency * STRAY_CAPACITANCE


def _residual(frequency: float) -> complex:
    return complex(FIXTURE_RESISTANCE, math.tau * frequency * FIXTURE_INDUCTANCE)


def quantities(impedance: complex, frequency: float) -> dict[str, float]:
    """Return everything that a meter can display, by the usual symbols."""
    omega = math.tau * frequency
    admittance = 1 / impedance
    angle = math.atan2(impedance.imag, impedance.real)
    return {
        "RS": impedance.real,
        "X": impedance.imag,
        "LS": impedance.imag / omega,
        "CS": -1 / (omega * impedance.imag),
        "G": admittance.real,
        "B": admittance.imag,
        "RP": 1 / admittance.real,
        "CP": admittance.imag / omega,
        "LP": -1 / (omega * admittance.imag),
        "D": impedance.real / abs(impedance.imag),
        "Q": abs(impedance.imag) / impedance.real,
        "Z": abs(impedance),
        "Y": abs(admittance),
        "TD": math.degrees(angle),
        "TR": angle,
    }
