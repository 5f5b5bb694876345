"""The parameters of a simulated cell."""

import math
from collections.abc import Collection
from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Cell:
    """A cell or a string of cells. Every parameter holds at ``temperature_c``.

    Currents, resistances and the area are those of the whole device. Idealities, the doping and
    the built-in voltage are per cell. Units are SI unless a name ends in another. The simulator's
    page in the manual describes each parameter.

    Examples
    --------
    >>> from sim_instruments import Cell, Rack
    >>> cell = Cell(photocurrent=0.035, saturation_current=1e-10, ideality=1.3)
    >>> round(Rack(cell).steady_maximum_power(), 4)
    0.0185
    """

    photocurrent: float  # at one sun
    saturation_current: float
    ideality: float
    area_cm2: float = 1.0
    temperature_c: float = 25.0
    cells_in_series: int = 1
    resistance_series: float = 0.0
    resistance_shunt: float = math.inf
    saturation_current_2: float = 0.0
    ideality_2: float = 2.0
    saturation_current_h: float = 0.0
    ideality_h: float = 2.0
    resistance_h: float = 0.0  # in series with the third diode alone
    doping_cm3: float = 1e16
    built_in_voltage: float = 0.85
    relative_permittivity: float = 11.7
    lifetime: float = 2e-6
    breakdown_voltage: float | None = None  # of either sign; 1 mA flows there
    hysteresis_voltage: float = 0.0  # the diodes' shift just after a step from 0 V to Voc
    hysteresis_time: float = 3.0

    # The response to a temperature other than ``temperature_c``.
    activation_energy_ev: float | None = None  # None takes silicon's, or more for a high Voc
    photocurrent_coefficient: float = 5e-4  # per kelvin

    # Part of a string in shade. The shaded part and the rest each have a bypass diode.
    shaded_cells: int = 0
    shade_transmission: float = 0.3

    # The pixels of a substrate, counted from 1.
    pixel_step: float = 0.01  # each further pixel has this much less photocurrent
    pixel_spread: float = 0.0  # the relative scatter of the photocurrent between pixels
    dead_pixels: Collection[int] = ()
    shorted_pixels: Collection[int] = ()

    def __post_init__(self) -> None:
        if not 0 <= self.shaded_cells < max(self.cells_in_series, 1):
            raise ValueError("shaded_cells must be at least 0, and less than cells_in_series.")
        for name in ("dead_pixels", "shorted_pixels"):  # lists would make a cell unhashable
            object.__setattr__(self, name, tuple(getattr(self, name)))
