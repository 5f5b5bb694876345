"""Fit a circuit to points by least squares on the exact current."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.special import wrightomega

from ivlab.curves import FloatArray
from ivlab.extraction.fitting.parameters import NAMES, Parameters, family_of, from_coordinate
from ivlab.extraction.fitting.solver import Evaluate, Solution, least_squares
from ivlab.extraction.iv.sweep import largest_size
from ivlab.models.circuit import Circuit
from ivlab.models.collection import collected_share
from ivlab.models.constants import thermal_voltage

_LIT_ONE_DIODE = ("photocurrent", *NAMES["one-diode"])


@dataclass(eq=False)
class Target:
    """Points to fit, generated current positive.

    With a ``floor``, residuals are differences of asinh(I/floor): relative errors for currents
    well above the floor, and absolute ones below it, where a logarithm would be noise.
    """

    voltage: FloatArray
    current: FloatArray
    weights: FloatArray | None = None
    floor: float | None = None

    @property
    def largest(self) -> float:
        """The largest current, of either sign. [A]"""
        return largest_size(self.current)

    @cached_property
    def compressed(self) -> FloatArray:
        """The current as the residuals see it."""
        return self.current if self.floor is None else np.arcsinh(self.current / self.floor)


@dataclass
class Constraints:
    """What is fitted, within which limits, and what is fixed."""

    model: str
    free: tuple[str, ...]
    fixed: Parameters  # held parameters, temperature and cell count
    limits: Mapping[str, tuple[float, float]]  # of every free parameter
    chosen: Mapping[str, tuple[float, float]] = field(default_factory=dict)  # the user's bounds

    @property
    def unit_slope(self) -> float:
        """Ns·kT/q, the slope of a diode of ideality 1. [V]"""
        return self.fixed["cells_in_series"] * thermal_voltage(self.fixed["temperature_c"])


@dataclass(eq=False)
class CircuitFit:
    """A fitted circuit. The columns of the solution follow ``constraints.free``."""

    target: Target
    constraints: Constraints
    parameters: Parameters
    solution: Solution

    @property
    def cost(self) -> float:
        """The sum of the squared weighted residuals."""
        return self.solution.cost

    @cached_property
    def circuit(self) -> Circuit:
        """The circuit itself."""
        return Circuit(**self.parameters)

    @property
    def residuals(self) -> FloatArray:
        """Measured minus modelled generated current. [A]"""
        if self.target.weights is None and self.target.floor is None:
            return -self.solution.residuals
        return self.target.current - self.circuit.current(self.target.voltage)


def in_coordinates(
    constraints: Constraints, start: Mapping[str, float]
) -> tuple[list[float], list[float], list[float]]:
    """Return the solver's start, lower bounds and upper bounds."""
    x, lower, upper = [], [], []
    for name in constraints.free:
        value, (low, high) = start[name], constraints.limits[name]
        _, _, logarithmic, inverse = family_of(name)
        if logarithmic:
            value, low, high = math.log(max(value, 1e-250)), math.log(low), math.log(high)
        elif inverse:
            value, low, high = 1 / (value or 1e-300), 1 / high, 1 / low if low else math.inf
        x.append(value)
        lower.append(low)
        upper.append(high)
    return x, lower, upper


def parameters_at(constraints: Constraints, x: FloatArray) -> Parameters:
    """Return every parameter of the circuit at the solver's coordinates."""
    values = map(from_coordinate, constraints.free, x.tolist())
    return dict(zip(constraints.free, values, strict=True), **constraints.fixed)


def fit_circuit(
    target: Target,
    constraints: Constraints,
    start: Mapping[str, float],
    *,
    tolerance: float = 1e-8,
    max_steps: int = 200,
    rough: bool = False,
) -> CircuitFit:
    """Descend from ``start`` to the nearest optimum.

    A ``rough`` fit is several times quicker, and is exact only where it meets the points.
    """
    free = constraints.free

    def general(x: FloatArray) -> tuple[FloatArray, FloatArray]:
        circuit = Circuit(**parameters_at(constraints, x))
        return sensitivities(circuit, target.voltage, free, target.current if rough else None)

    model: Evaluate = general
    if constraints.model == "one-diode" and free == _LIT_ONE_DIODE and target.floor is None:
        model = lit_one_diode(target.voltage, constraints.unit_slope)

    floor, weights = target.floor, target.weights
    measured = target.current if floor is None else target.compressed

    def evaluate(x: FloatArray) -> tuple[FloatArray, FloatArray]:
        current, slopes = model(x)
        if floor is not None:
            slopes /= np.hypot(current, floor)
            current = np.arcsinh(current / floor)
        residuals = current - measured
        if weights is not None:
            residuals *= weights
            slopes *= weights
        return residuals, slopes.T

    x, lower, upper = in_coordinates(constraints, start)
    solution = least_squares(evaluate, x, lower, upper, tolerance=tolerance, max_steps=max_steps)
    return CircuitFit(target, constraints, parameters_at(constraints, solution.x), solution)


def sensitivities(
    circuit: Circuit, voltage: FloatArray, names: tuple[str, ...], near: FloatArray | None = None
) -> tuple[FloatArray, FloatArray]:
    """Return the generated current, and its derivative by each named coordinate, a row each.

    The name "junction" stands for a current that is injected at the junction. With currents
    that are ``near`` the circuit's own, one Newton step from them replaces the exact solution.
    """
    if near is None or circuit.saturation_current_barrier:
        junction, near = circuit.junction_voltage(voltage), None
    else:
        junction = voltage + near * circuit.resistance_series
    shunt, photocurrent = 1 / circuit.resistance_shunt, circuit.photocurrent
    current = photocurrent - junction * shunt
    conductance: FloatArray | float = shunt
    # What each coordinate adds to the forward current at a fixed terminal current and voltage.
    pulls: dict[str, FloatArray | float] = {"resistance_shunt": junction}
    pulls["photocurrent"] = pulls["junction"] = -1.0
    if circuit.has_collection_loss:
        ratio, flat_band = circuit.collection_ratio, circuit.flat_band_voltage
        share, slope = collected_share(junction, ratio, flat_band)
        lost = -photocurrent * slope
        current, conductance = current + photocurrent * (share - 1), conductance + lost
        pulls["photocurrent"] = -share
        pulls["collection_ratio"] = lost * (flat_band - junction) * ratio
        pulls["flat_band_voltage"] = -lost * junction / flat_band
    for diode in circuit.diodes:
        forward, slope = diode.forward(junction)
        current, conductance = current - forward, conductance + slope
        inner, unresisted = junction, forward
        if diode.key == "h":
            inner = junction - forward * diode.resistance
            unresisted = forward * (1 - slope * diode.resistance)
            pulls["resistance_h"] = -slope * forward
        ideality = f"ideality_{diode.key}"
        pulls[f"saturation_current_{diode.key}"] = unresisted
        pulls[ideality] = slope * inner * getattr(circuit, ideality)
    if near is not None:
        current = near + (current - near) / (1 + conductance * circuit.resistance_series)
    pulls["resistance_series"] = conductance * current
    resistance: FloatArray | float = circuit.resistance_series
    if barrier := circuit.barrier:
        leak = 1 / circuit.resistance_barrier
        across = barrier.loaded_voltage(current, leak)
        forward, slope = barrier.forward(across)
        resistance = resistance + 1 / (slope + leak)
        gain = -conductance / (slope + leak)
        pulls["saturation_current_barrier"] = gain * forward
        pulls["ideality_barrier"] = gain * slope * across * circuit.ideality_barrier
        pulls["resistance_barrier"] = gain * across
    slopes = np.empty((len(names), len(voltage)))
    for row, name in enumerate(names):
        slopes[row] = pulls[name]
    slopes /= -1 - conductance * resistance
    return current, slopes


def lit_one_diode(voltage: FloatArray, unit: float) -> Evaluate:
    """Return what ``sensitivities`` does, in closed form and faster, for the commonest fit."""
    basis = np.empty((3, len(voltage)))
    basis[0], basis[1] = 1.0, voltage
    omega = basis[2]

    def model(x: FloatArray) -> tuple[FloatArray, FloatArray]:
        photocurrent, log_saturation, inverse_ideality, series, shunt = x.tolist()
        saturation, steepness = math.exp(log_saturation), inverse_ideality / unit
        divider = 1 / (1 + series * shunt)
        gain = max(series, 1e-30) * divider * steepness
        supply = photocurrent + saturation
        offset = log_saturation + math.log(gain) + gain * supply
        wrightomega(voltage * (steepness * divider) + offset, out=omega)
        # Every quantity that is needed is linear in 1, V and omega: one product gives them all.
        diode, drop = divider / gain, series * divider
        rows = np.array((
            divider, 0.0, 0.0,  # by the photocurrent
            saturation * divider, 0.0, -diode,  # by ln I0
            0.0, 0.0, 1 / (gain * unit),  # by 1/n, once multiplied by the row for 1/Rsh
            -shunt * divider, 0.0, -steepness * diode,  # by Rs, once multiplied by the current
            -drop * supply * divider, -divider * divider, drop * diode,  # by 1/Rsh
            supply * divider, -shunt * divider, -diode,  # the current
            1.0, 0.0, 1.0,  # 1 + omega, which divides each derivative
        )).reshape(7, 3).dot(basis)  # fmt: skip
        rows[2:4] *= rows[4:6]
        return rows[5], rows[:5] / rows[6]

    return model
