"""The equivalent circuit of a cell or module.

With Vd = V + I·Rs + u across the junction and a = n·Ns·kT/q for each diode::

    I = Iph·η(Vd) − I1 − I2 − IH − Vd/Rsh
    I1 = I01 (exp(Vd/a1) − 1),  I2 likewise,  IH = I0H (exp((Vd − IH·RH)/aH) − 1)

The collected share η is 1 unless collection depends on the voltage. The voltage u is 0 unless
there is a barrier, which is an opposed diode with a resistor across it (de Castro 2010)::

    I = I0B (exp(u/aB) − 1) + u/RB
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ivlab.arguments import brief, wrong_type
from ivlab.curves import FloatArray
from ivlab.errors import SettingError
from ivlab.models.collection import collected_share
from ivlab.models.constants import STANDARD_TEMPERATURE_C, ZERO_CELSIUS, thermal_voltage
from ivlab.models.diode import Diode, shared_voltage
from ivlab.models.roots import rising_root

ONE_DIODE_NAMES = {"saturation_current": "saturation_current_1", "ideality": "ideality_1"}

_MAY_BE_INFINITE = (
    "resistance_shunt",
    "resistance_barrier",
    "collection_ratio",
    "flat_band_voltage",
)


@dataclass(frozen=True, kw_only=True)
class Circuit:
    """The equivalent circuit of a cell or module.

    Generated current is positive, so the forward current in the dark is negative. Currents,
    voltages and resistances are those of the whole device. Idealities are those of one cell.
    A diode whose saturation current is zero is absent.

    Parameters
    ----------
    photocurrent
        The current that the light generates. [A]
    saturation_current_1, saturation_current_2, saturation_current_h
        The saturation current of each diode. [A]
    ideality_1, ideality_2, ideality_h
        The ideality factor of each diode.
    resistance_h
        The resistance in series with diode H alone. [Ω]
    resistance_series, resistance_shunt
        The series resistance and the shunt resistance. [Ω]
    collection_ratio, flat_band_voltage
        Give both for a photocurrent that depends on the voltage: the collection length at 0 V
        over the absorber's thickness, and the voltage at which nothing is collected. [1, V]
    saturation_current_barrier, ideality_barrier, resistance_barrier
        An opposed diode in series with the cell, and the resistor across it. They give the
        curve an S-shape. [A, 1, Ω]
    temperature_c
        The temperature of the cell. [°C]
    cells_in_series
        The number of equal cells in series.

    Raises
    ------
    SettingError
        A value is not a number, or is not physical.

    Examples
    --------
    >>> cell = ivlab.Circuit(photocurrent=0.035, saturation_current_1=1e-10, ideality_1=1.3)
    >>> round(float(cell.voltage(0.0)), 3)
    0.657
    """

    photocurrent: float = 0.0
    saturation_current_1: float = 0.0
    ideality_1: float = 1.0
    saturation_current_2: float = 0.0
    ideality_2: float = 2.0
    saturation_current_h: float = 0.0
    ideality_h: float = 2.0
    resistance_h: float = 0.0
    resistance_series: float = 0.0
    resistance_shunt: float = math.inf
    collection_ratio: float = math.inf
    flat_band_voltage: float = math.inf
    saturation_current_barrier: float = 0.0
    ideality_barrier: float = 2.0
    resistance_barrier: float = math.inf
    temperature_c: float = STANDARD_TEMPERATURE_C
    cells_in_series: float = 1

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            is_number = isinstance(value, float | int | Real)
            if not (is_number and (0 < value < 1e308 or _is_allowed_otherwise(name, value))):
                raise SettingError(
                    f"A circuit cannot have {name} = {brief(value)}. Give a physical value."
                )
        if self.has_collection_loss and self.flat_band_voltage == math.inf:
            raise SettingError("A circuit with a collection_ratio needs a flat_band_voltage too.")
        if self.saturation_current_barrier and self.resistance_barrier == math.inf:
            raise SettingError("A circuit with a barrier needs a finite resistance_barrier.")

    @classmethod
    def from_parameters(cls, parameters: Mapping[str, float]) -> "Circuit":
        """Build the circuit that a fit found.

        Parameters
        ----------
        parameters
            ``Result.parameters`` of an I-V fit. Names that a circuit does not have are ignored.

        Returns
        -------
        Circuit

        Examples
        --------
        >>> ivlab.Circuit.from_parameters({"saturation_current": 1e-10, "ideality": 1.3}).ideality_1
        1.3
        """
        if not isinstance(parameters, Mapping):
            raise wrong_type("parameters", parameters, "the parameters of a Result")
        named = {ONE_DIODE_NAMES.get(name, name): value for name, value in parameters.items()}
        if "saturation_current_1" not in named and "saturation_current_2" not in named:
            raise SettingError(
                "These parameters hold no diode. Use those of an I-V fit that is not unfit."
            )
        return cls(**{name: named[name] for name in named if name in cls.__dataclass_fields__})

    @property
    def has_collection_loss(self) -> bool:
        """Whether the photocurrent depends on the voltage."""
        return self.collection_ratio < math.inf

    @property
    def diodes(self) -> list[Diode]:
        """The diodes across the junction that are present."""
        unit = self.cells_in_series * thermal_voltage(self.temperature_c)
        every = (
            ("1", self.saturation_current_1, self.ideality_1 * unit, 0.0),
            ("2", self.saturation_current_2, self.ideality_2 * unit, 0.0),
            ("h", self.saturation_current_h, self.ideality_h * unit, self.resistance_h),
        )
        return [Diode(*diode) for diode in every if diode[1]]

    @property
    def barrier(self) -> Diode | None:
        """The opposed diode in series with the cell, if there is one."""
        if not self.saturation_current_barrier:
            return None
        unit = self.cells_in_series * thermal_voltage(self.temperature_c)
        return Diode("barrier", self.saturation_current_barrier, self.ideality_barrier * unit)

    def current(self, voltage: ArrayLike) -> Any:
        """Return the generated current.

        Parameters
        ----------
        voltage
            One terminal voltage, or several. [V]

        Returns
        -------
        float or numpy.ndarray
            The current at each voltage. [A]

        Examples
        --------
        >>> float(ivlab.Circuit(photocurrent=0.035, resistance_shunt=100).current(0.5).round(3))
        0.03
        """
        return self._generated(self.junction_voltage(voltage))[0][()]

    def voltage(self, current: ArrayLike) -> Any:
        """Return the terminal voltage.

        Parameters
        ----------
        current
            One generated current, or several. [A]

        Returns
        -------
        float or numpy.ndarray
            The voltage at each current. [V] With no shunt, no voltage draws more than Iph + I0,
            and the result is minus infinity.

        Examples
        --------
        >>> float(ivlab.Circuit(photocurrent=0.035, resistance_shunt=100).voltage(0.03).round(3))
        0.5
        """
        current, shunt = _as_numbers("current", current), 1 / self.resistance_shunt
        junction = shared_voltage(self.diodes, self.photocurrent - current, shunt)
        if self.has_collection_loss:
            junction = self._junction_with_collection_loss(current, junction)
        return (junction - self._series_drop(current)[0])[()]

    def conductance(self, voltage: ArrayLike) -> Any:
        """Return the small-signal conductance at the terminals, −dI/dV.

        Parameters
        ----------
        voltage
            One terminal voltage, or several. [V]

        Returns
        -------
        float or numpy.ndarray
            The conductance at each voltage, which is never negative. [S]

        Examples
        --------
        >>> float(ivlab.Circuit(resistance_shunt=100).conductance(0.5))
        0.01
        """
        current, inner = self._generated(self.junction_voltage(voltage))
        return (inner / (1 + inner * self._series_drop(current)[1]))[()]

    def branch_currents(self, voltage: ArrayLike) -> dict[str, Any]:
        """Return the forward current through each diode and through the shunt.

        Parameters
        ----------
        voltage
            One terminal voltage, or several. [V]

        Returns
        -------
        dict
            The currents through "1", "2" and "h", where present, and through "shunt". [A]

        Examples
        --------
        >>> list(ivlab.Circuit(saturation_current_1=1e-10).branch_currents(0.5))
        ['1', 'shunt']
        """
        junction = self.junction_voltage(voltage)
        currents = {diode.key: diode.forward(junction)[0][()] for diode in self.diodes}
        return {**currents, "shunt": junction / self.resistance_shunt}

    def junction_voltage(self, voltage: ArrayLike) -> FloatArray:
        """Return the voltage across the junction, behind the series resistance and any barrier.

        Parameters
        ----------
        voltage
            One terminal voltage, or several. [V]

        Returns
        -------
        numpy.ndarray
            The junction's voltage at each. [V]

        Examples
        --------
        >>> float(ivlab.Circuit(photocurrent=0.1, resistance_series=2).junction_voltage(0.0))
        0.2
        """
        junction = voltage = _as_numbers("voltage", voltage)
        if self.resistance_series >= 1e-100:
            series = 1 / self.resistance_series
            supply = self.photocurrent + voltage * series
            junction = shared_voltage(self.diodes, supply, series + 1 / self.resistance_shunt)
        if not (self.has_collection_loss or self.saturation_current_barrier):
            return junction

        def excess(junction: FloatArray) -> tuple[FloatArray, FloatArray]:
            current, conductance = self._generated(junction)
            drop, resistance = self._series_drop(current)
            return junction - drop - voltage, 1 + conductance * resistance

        # The slope of ``excess`` is at least 1, so the root is no further off than its value.
        with np.errstate(all="ignore"):
            reach = np.abs(junction) + np.abs(voltage) + 1e4  # keeps an overflow out
            other_side = junction - np.clip(excess(junction)[0], -reach, reach)
        low, high = np.minimum(junction, other_side), np.maximum(junction, other_side)
        return rising_root(excess, junction, low, high)

    def maximum_power_point(self) -> tuple[float, float, float]:
        """Return the point at which the circuit delivers most power.

        Returns
        -------
        v_mp, i_mp, p_mp
            The voltage, the current and the power. All are zero in the dark. [V, A, W]

        Examples
        --------
        >>> cell = ivlab.Circuit(photocurrent=1.0, resistance_shunt=4.0)
        >>> [round(value, 6) for value in cell.maximum_power_point()]
        [2.0, 0.5, 1.0]
        """
        from scipy.optimize import brentq  # slow to import, and no fit needs it

        v_oc = float(self.voltage(0.0))
        if not 0 < v_oc < math.inf or self.photocurrent <= 0:
            return 0.0, 0.0, 0.0
        low, high = 0.0, v_oc
        if self.saturation_current_barrier:  # the power may then have two peaks
            grid = np.linspace(0, v_oc, 201)
            peak = int((grid * self.current(grid)).argmax())
            low, high = grid[peak - 1], grid[peak + 1]
        v_mp = brentq(lambda v: self.current(v) - v * self.conductance(v), low, high, xtol=1e-15)
        i_mp = float(self.current(v_mp))
        return v_mp, i_mp, v_mp * i_mp

    def _generated(self, junction: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the generated current at a junction voltage, and minus its slope."""
        shunt = 1 / self.resistance_shunt
        current, conductance = self.photocurrent - junction * shunt, np.full_like(junction, shunt)
        if self.has_collection_loss:
            share, slope = collected_share(junction, self.collection_ratio, self.flat_band_voltage)
            current = current + self.photocurrent * (share - 1)
            conductance = conductance - self.photocurrent * slope
        for diode in self.diodes:
            forward, slope = diode.forward(junction)
            current, conductance = current - forward, conductance + slope
        return current, conductance

    def _series_drop(self, current: FloatArray) -> tuple[FloatArray, FloatArray | float]:
        """Return the voltage between junction and terminals, and its slope by the current."""
        drop, barrier = current * self.resistance_series, self.barrier
        if barrier is None:
            return drop, self.resistance_series
        leak = 1 / self.resistance_barrier
        across = barrier.loaded_voltage(current, leak)
        return drop + across, self.resistance_series + 1 / (barrier.forward(across)[1] + leak)

    def _junction_with_collection_loss(self, current: FloatArray, full: FloatArray) -> FloatArray:
        """Solve for the junction's voltage. ``full`` is its voltage with all current collected."""

        def shortfall(junction: FloatArray) -> tuple[FloatArray, FloatArray]:
            generated, conductance = self._generated(junction)
            return current - generated, conductance

        deepest = -1e9 * self.flat_band_voltage
        high = np.clip(full, deepest, -deepest)
        junction = rising_root(shortfall, high, np.full_like(high, deepest), high)
        return np.where(np.isneginf(full), full, junction)


def _as_numbers(name: str, values: Any) -> FloatArray:
    try:
        if values is not None:
            return np.asarray(values, dtype=float)
    except (TypeError, ValueError, OverflowError):
        pass
    raise wrong_type(name, values, "a number or a list of numbers")


def _is_allowed_otherwise(name: str, value: float) -> bool:
    """Say whether a parameter may have this value, which is not a positive, finite number."""
    if name == "temperature_c":
        return -ZERO_CELSIUS < value <= 0
    if name == "photocurrent":
        return -1e308 < value <= 0
    if name in _MAY_BE_INFINITE:
        return value == math.inf
    return value == 0 and name.startswith(("saturation", "resistance"))
