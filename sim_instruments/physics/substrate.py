"""The pixels of a substrate: each is the given cell, changed a little, or dead or shorted."""

import math
import random
from dataclasses import replace

from sim_instruments.physics.cell import Cell
from sim_instruments.physics.devices import OPEN_CIRCUIT, Device, MountedCell
from sim_instruments.physics.networks import ShadedString

SUBSTRATE_SPREAD = 0.012
GROUP_SPREAD = 0.035
SHORTED_VOLTAGE = 2e-3  # what a shorted pixel's photocurrent drops across the short


class Substrate:
    """A substrate with a name differs from the given cell, and so does its group as a whole.

    The same seed and names always give the same pixels.
    """

    def __init__(self, cell: Cell, seed: int, name: str = "", group: str = "") -> None:
        self.cell = cell
        self.seed = seed
        self.name = name
        self.group = group

    def make_pixel(self, number: int, *, steady: bool = False) -> Device:
        """Return a pixel, counted from 1. A steady one has no hysteresis."""
        cell = self.cell
        if number in cell.dead_pixels:
            return OPEN_CIRCUIT
        if self.group:
            cell = self._scattered(cell, GROUP_SPREAD, f"group {self.group}")
        if self.name:
            cell = self._scattered(cell, SUBSTRATE_SPREAD, f"substrate {self.name}")
        if self.name or number > 1:  # otherwise it is the given cell itself
            cell = self._scattered(cell, cell.pixel_spread, f"pixel {number} of {self.name}")
        if number in cell.shorted_pixels:
            short = SHORTED_VOLTAGE / (cell.photocurrent or 1.0)
            cell = replace(cell, resistance_shunt=short, hysteresis_voltage=0.0)
        if steady:
            cell = replace(cell, hysteresis_voltage=0.0)
        light_share = max(1 - cell.pixel_step * (number - 1), 0.0)
        return (ShadedString if cell.shaded_cells else MountedCell)(cell, light_share)

    def _scattered(self, cell: Cell, spread: float, label: str) -> Cell:
        if not spread:
            return cell
        chance = random.Random(f"{self.seed} {label}")

        def factor(weight: float) -> float:
            return math.exp(chance.gauss(0.0, weight * spread))

        return replace(
            cell,
            photocurrent=cell.photocurrent * factor(1),
            saturation_current=cell.saturation_current * factor(8),
            saturation_current_2=cell.saturation_current_2 * factor(8),
            resistance_series=cell.resistance_series * factor(4),
            resistance_shunt=cell.resistance_shunt * factor(8),
        )


def highest_power(device: Device) -> float:
    """Return the power at the highest peak of a device's curve. [W]"""
    from scipy.optimize import minimize_scalar  # slow to import, and seldom needed

    def power_taken(voltage: float) -> float:
        return voltage * device.at_voltage(voltage, 0.0).current

    step = max(device.at_current(0.0).voltage, 0.0) / 100
    near = min((step * index for index in range(1, 100)), key=power_taken)
    best = minimize_scalar(
        power_taken, bounds=(near - step, near + step), method="bounded", options={"xatol": 1e-9}
    )
    return abs(float(best.fun))
