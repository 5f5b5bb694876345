"""The residuals of one circuit on several curves, and their least-squares fit.

Diodes and shunt are shared. Each light curve has its own photocurrent, and each curve names the
series resistance that it sees, so that routes or the dark curve may have their own.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ivlab.curves import FloatArray, SunsVocCurve
from ivlab.extraction.fitting import noise
from ivlab.extraction.fitting.circuit_fit import (
    CircuitFit,
    Constraints,
    Target,
    in_coordinates,
    parameters_at,
    sensitivities,
)
from ivlab.extraction.fitting.parameters import SERIES, Parameters
from ivlab.extraction.fitting.selection import negligible_misfit
from ivlab.extraction.fitting.solver import least_squares
from ivlab.extraction.fitting.uncertainty import has_structure
from ivlab.extraction.iv.sweep import root_mean_square
from ivlab.models.circuit import Circuit
from ivlab.results import Result

# Weighted residuals are this many units for one standard deviation, so that a fit far closer than
# any instrument could show falls below the size that counts as exact.
_UNIT = 1e-4
_FEWEST_FOR_NOISE_MODEL = 15


@dataclass(frozen=True, eq=False)
class Member:
    """One curve of the joint fit. ``target`` has generated current positive, also for Isc-Voc."""

    result: Result
    target: Target
    series: str  # name of the series resistance that it sees
    photocurrent: str | None = None  # name of its photocurrent, if it has one to fit

    @property
    def is_lit(self) -> bool:
        """Whether it is a light curve."""
        return self.photocurrent is not None

    @property
    def at_open_circuit(self) -> bool:
        """Whether it is Isc against Voc, so that no current flows through Rs."""
        return isinstance(self.result.curve, SunsVocCurve)

    @property
    def is_dark(self) -> bool:
        """Whether it is a dark curve."""
        return not (self.is_lit or self.at_open_circuit)

    def circuit(self, parameters: Mapping[str, float]) -> Circuit:
        """Return the circuit as this curve sees it."""
        offset = self.result.parameters.get("photocurrent", 0.0) if self.is_dark else 0.0
        own = parameters[self.photocurrent] if self.photocurrent else offset
        return Circuit.from_parameters(
            {**parameters, "photocurrent": own, SERIES: parameters[self.series]}
        )

    def modelled(
        self, parameters: Mapping[str, float], shared: tuple[str, ...] = ()
    ) -> tuple[FloatArray, FloatArray]:
        """Return the current, and its derivatives by ``shared``, Rs and the photocurrent."""
        circuit, names = self.circuit(parameters), (*shared, SERIES, "photocurrent")
        if not self.at_open_circuit:
            return sensitivities(circuit, self.target.voltage, names)
        # Isc is what the junction draws at Voc, less what it draws behind Rs at short circuit.
        junction, i_sc = replace(circuit, resistance_series=0.0), -self.target.current
        inner = np.minimum(i_sc * circuit.resistance_series, self.target.voltage)
        at_open, by_open = sensitivities(junction, self.target.voltage, names)
        at_short, by_short = sensitivities(junction, inner, names)
        slopes = by_open - by_short
        slopes[-2] = junction.conductance(inner) * i_sc
        return at_open - at_short, slopes

    def pull_of_voltage(self, parameters: Mapping[str, float]) -> FloatArray:
        """Return how each weighted residual follows an offset of the curve's voltages."""
        target, circuit = self.target, self.circuit(parameters)
        if self.at_open_circuit:
            circuit = replace(circuit, resistance_series=0.0)
        gain = 1.0 if target.floor is None else np.hypot(target.current, target.floor)
        # The temperature moves the diodes, and leaves the shunt's current alone.
        diodes = np.maximum(circuit.conductance(target.voltage) - 1 / circuit.resistance_shunt, 0)
        return np.asarray(diodes * target.weights / gain)

    def misfit(self, current: FloatArray) -> FloatArray:
        """Return modelled minus measured, unweighted, on the target's own scale."""
        floor = self.target.floor
        return (current if floor is None else np.arcsinh(current / floor)) - self.target.compressed


def fit_members(
    members: Sequence[Member],
    constraints: Constraints,
    start: Mapping[str, float],
    max_steps: int = 100,
) -> CircuitFit:
    """Descend from ``start``. The fit's target is all the points, end to end."""
    free = constraints.free
    shared = tuple(name for name in free if not name.startswith((SERIES, "photocurrent")))

    def evaluate(x: FloatArray) -> tuple[FloatArray, FloatArray]:
        parameters = parameters_at(constraints, x)
        parts = [_weighted_rows(member, parameters, shared, free) for member in members]
        return np.concatenate([part[0] for part in parts]), np.vstack([part[1] for part in parts])

    x, lower, upper = in_coordinates(constraints, start)
    solution = least_squares(evaluate, x, lower, upper, tolerance=1e-6, max_steps=max_steps)
    voltage = np.concatenate([member.target.voltage for member in members])
    # The residuals are pure numbers already, as they are for currents on a scale of one.
    target = Target(voltage, np.ones_like(voltage))
    return CircuitFit(target, constraints, parameters_at(constraints, solution.x), solution)


def _weighted_rows(
    member: Member, parameters: Parameters, shared: tuple[str, ...], free: tuple[str, ...]
) -> tuple[FloatArray, FloatArray]:
    target = member.target
    assert target.weights is not None
    current, slopes = member.modelled(parameters, shared)
    gain = target.weights / (1.0 if target.floor is None else np.hypot(current, target.floor))
    jacobian = np.zeros((len(current), len(free)))
    for name, row in zip((*shared, member.series, member.photocurrent), slopes, strict=True):
        if name in free:
            jacobian[:, free.index(name)] = row * gain
    return member.misfit(current) * target.weights, jacobian


def first_weights(target: Target) -> Target:
    """Weight for a rough fit: half a percent of a light curve's Isc, 2 % of other currents."""
    scatter = 0.005 * float(target.current.max()) if target.floor is None else 0.02
    return replace(target, weights=np.full(len(target.voltage), _UNIT / scatter))


def reweighted(member: Member, fit: CircuitFit) -> Member:
    """Weight a curve by the scatter that it shows about the fit.

    A curve that the circuit cannot follow thereby counts for less, and spoils the others less.
    """
    misfit = member.misfit(member.modelled(fit.parameters)[0])
    plain = replace(member.target, weights=None)
    points = len(misfit)
    shape = np.ones(points)
    least = negligible_misfit(plain)
    if points >= _FEWEST_FOR_NOISE_MODEL and root_mean_square(misfit) > least:
        circuit = member.circuit(fit.parameters)
        if member.at_open_circuit:
            circuit = replace(circuit, resistance_series=0.0)
        solution = replace(fit.solution, residuals=misfit)
        own = CircuitFit(plain, fit.constraints, dict(vars(circuit)), solution)
        weights = noise.estimated_weights(own).weights
        assert weights is not None
        # Where the model fails, a free noise model would switch off the very points that show it.
        shape = np.clip(weights, 0.3, 1.5) if has_structure(misfit * weights) else weights
    scatter = float(np.linalg.norm(misfit * shape)) / np.sqrt(max(points - 3, 1))
    weights = _UNIT / np.maximum(scatter / shape, least)
    return replace(member, target=replace(plain, weights=weights))
