"""The cell inside its series resistance: diodes, shunt, photocurrent, capacitance, slow ions."""

import math

from sim_instruments.physics.cell import Cell
from sim_instruments.physics.thermal import ZERO_CELSIUS

BOLTZMANN = 1.380649e-23
CHARGE = 1.602176634e-19
VACUUM_PERMITTIVITY = 8.8541878128e-12

# Gives a cell with no shunt a finite voltage at any reverse current.
LEAST_CONDUCTANCE = 1e-18
BREAKDOWN_CURRENT = 1e-3
BREAKDOWN_SOFTNESS = 0.05  # volts per cell for each factor of e
LEAST_BARRIER = 0.01  # volts per cell; the depletion capacitance would diverge at Vbi
# The gap at 0 K is 1.206 eV; the rest stands for the powers of T in a saturation current.
SILICON_ACTIVATION_ENERGY = 1.23
LEAST_DEFICIT = 0.45  # between the activation energy and Voc, for cells of a wider gap


def lambert_of_exp(x: float) -> float:
    """Return W(exp(x)), the root of w + ln w = x, without forming the exponential."""
    if x < -36:
        return math.exp(x)
    w = x - math.log(x) if x > 1.5 else math.log1p(math.exp(x))
    for _ in range(5):
        w *= (1 + x - math.log(w)) / (1 + w)
    return w


class Junction:
    """Solves the cell's equation. Current is positive into the positive terminal.

    Mobile ions follow the junction voltage with a lag. Until they have caught up, the diodes see
    the junction voltage plus a fraction of that lag, so the steady curve is the plain circuit's.
    """

    def __init__(self, cell: Cell) -> None:
        self.cell = cell
        self._shunt = max(1 / cell.resistance_shunt, LEAST_CONDUCTANCE)
        self._breakdown = abs(cell.breakdown_voltage or math.inf)
        self._softness = BREAKDOWN_SOFTNESS * cell.cells_in_series
        self._activation_energy = 0.0  # of no account at the cell's own temperature
        self._set_temperature(cell.temperature_c)
        self.photocurrent = cell.photocurrent
        self.one_sun_voltage = self._balance(self._shunt, cell.photocurrent)[0]
        self.ion_voltage = self.one_sun_voltage
        self.ion_coupling = cell.hysteresis_voltage / (self.one_sun_voltage or 1.0)
        self._activation_energy = cell.activation_energy_ev or max(
            SILICON_ACTIVATION_ENERGY, self.one_sun_voltage / cell.cells_in_series + LEAST_DEFICIT
        )

    def expose(self, suns: float, temperature_c: float) -> None:
        if temperature_c != self._temperature_c:
            self._set_temperature(temperature_c)
        self.photocurrent = self._one_sun_photocurrent * suns

    def _set_temperature(self, temperature_c: float) -> None:
        """Each saturation current follows exp(-Ea / nkT), so Voc extrapolates to Ea at 0 K."""
        cell = self.cell
        self._temperature_c = temperature_c
        kelvin, own_kelvin = temperature_c + ZERO_CELSIUS, cell.temperature_c + ZERO_CELSIUS
        thermal = cell.cells_in_series * BOLTZMANN * kelvin / CHARGE
        growth = self._activation_energy * CHARGE / BOLTZMANN * (1 / own_kelvin - 1 / kelvin)
        diodes = [
            (i0 * math.exp(min(max(growth / n, -500), 500)), n * thermal, resistance)
            for i0, n, resistance in (
                (cell.saturation_current, cell.ideality, 0.0),
                (cell.saturation_current_2, cell.ideality_2, 0.0),
                (cell.saturation_current_h, cell.ideality_h, cell.resistance_h),
            )
        ]
        self._plain = [(i0, a) for i0, a, resistance in diodes if i0 and not resistance]
        self._limited = [diode for diode in diodes if diode[0] and diode[2]]
        gain = 1 + cell.photocurrent_coefficient * (temperature_c - cell.temperature_c)
        self._one_sun_photocurrent = cell.photocurrent * max(gain, 0.0)
        self._last: tuple[tuple[float, float], tuple[float, float]] = ((0.0, 0.0), (0.0, 0.0))

    def solve(self, conductance: float, current: float) -> tuple[float, float]:
        """Return junction voltage and current when fed by this Norton source."""
        gain = 1 + self.ion_coupling
        offset = self.ion_coupling * self.ion_voltage / gain
        conductance += self._shunt
        source = (conductance / gain, current + self.photocurrent - conductance * offset)
        if source != self._last[0]:
            self._last = source, self._balance(*source)
        across_diodes, through_diodes = self._last[1]
        voltage = across_diodes / gain + offset
        return voltage, through_diodes + self._shunt * voltage - self.photocurrent

    def move_ions(self, voltage: float, seconds: float) -> None:
        lag = self.ion_voltage - voltage
        self.ion_voltage = voltage + lag * math.exp(-seconds / self.cell.hysteresis_time)

    def admittance(self, voltage: float, frequency: float) -> complex:
        diodes = self._diodes(voltage)[1]
        capacitance = self._depletion_capacitance(voltage) + self.cell.lifetime * diodes
        conductance = diodes + self._shunt + self._avalanche(voltage)[1]
        return complex(conductance, math.tau * frequency * capacitance)

    def _depletion_capacitance(self, voltage: float) -> float:
        cell = self.cell
        count = cell.cells_in_series
        barrier = max(cell.built_in_voltage - voltage / count, LEAST_BARRIER)
        permittivity = cell.relative_permittivity * VACUUM_PERMITTIVITY
        per_area = math.sqrt(CHARGE * permittivity * cell.doping_cm3 * 1e6 / (2 * barrier))
        return per_area * (cell.area_cm2 * 1e-4 / count) / count

    def _diodes(self, voltage: float) -> tuple[float, float]:
        """Return the diodes' current and conductance."""
        current = slope = 0.0
        for i0, a in self._plain:
            excess = i0 * math.expm1(voltage / a)
            current += excess
            slope += (excess + i0) / a
        for i0, a, resistance in self._limited:
            w = lambert_of_exp(math.log(i0 * resistance / a) + (voltage + i0 * resistance) / a)
            current += w * a / resistance - i0
            slope += w / (1 + w) / resistance
        return current, slope

    def _avalanche(self, voltage: float) -> tuple[float, float]:
        if voltage >= 0 or self._breakdown == math.inf:
            return 0.0, 0.0
        size = BREAKDOWN_CURRENT * math.exp((-voltage - self._breakdown) / self._softness)
        return size * math.expm1(voltage / self._softness), size / self._softness

    def _bracket(self, conductance: float, current: float) -> tuple[float, float]:
        """Bound the root: no branch can carry more than the whole current."""
        ohmic = current / conductance
        if current >= 0:
            return 0.0, min([ohmic, *(a * math.log1p(current / i0) for i0, a in self._plain)])
        beyond = self._softness * math.log1p(-current / BREAKDOWN_CURRENT)
        return max(ohmic, -self._breakdown - beyond), 0.0

    def _balance(self, conductance: float, current: float) -> tuple[float, float]:
        """Return the voltage at which diodes and conductance share this current, and the diodes'
        share. Newton's method, kept inside a shrinking bracket."""
        low, high = self._bracket(conductance, current)
        voltage = high if current >= 0 else low
        for _ in range(200):
            forward, forward_slope = self._diodes(voltage)
            reverse, reverse_slope = self._avalanche(voltage)
            excess = forward + reverse + conductance * voltage - current
            step = excess / (forward_slope + reverse_slope + conductance)
            if min(abs(step), high - low) <= 1e-14 * (1 + abs(voltage)):
                break
            low, high = (low, voltage) if excess > 0 else (voltage, high)
            voltage = voltage - step if low < voltage - step < high else (low + high) / 2
        return voltage, forward + reverse
