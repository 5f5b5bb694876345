"""Least-squares fit of one or two RC arcs to a spectrum, with no starting guess.

For given time constants the model is linear in rs, L and the arcs' resistances. So only the time
constants are searched for, and no scale of resistance or capacitance is harder than another.
"""

import math
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
from scipy.optimize import nnls

from ivlab.curves import ComplexArray, FloatArray
from ivlab.extraction.fitting.regression import fit_polynomial
from ivlab.extraction.fitting.solver import least_squares, numerical_jacobian
from ivlab.extraction.fitting.uncertainty import covariance
from ivlab.extraction.impedance.kramers_kronig import real_rows
from ivlab.models.impedance import arc_suffixes, model_impedance

ROUNDING = 2e-16  # the least scatter of a reading, relative to |Z|
_REACH = math.log(1e12)  # how far beyond the measured band a time constant is sought
_MOST_GRID_NODES = 24


@dataclass(frozen=True, eq=False)
class ArcFit:
    """``covariance`` is in the order of ``names``; an arc's entries are for their logarithms."""

    parameters: dict[str, float]
    names: tuple[str, ...]
    covariance: FloatArray
    residuals: FloatArray  # relative to |Z|; the real parts, then the imaginary

    @property
    def scatter(self) -> float:
        """The rms residual, allowing for the parameters that were fitted."""
        freedom = max(len(self.residuals) - len(self.names), 1)
        return float(np.linalg.norm(self.residuals)) / math.sqrt(freedom)


@dataclass(frozen=True, eq=False)
class _Problem:
    omega: FloatArray
    impedance: ComplexArray
    inductance: bool
    held_series: float | None
    size: FloatArray  # against which each real, then each imaginary residual is measured

    def solve(self, log_times: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the best resistances (arcs, then rs, then L) and the residuals they leave."""
        s = 1j * self.omega[:, None]
        columns = [1 / (1 + s * np.exp(log_times))]
        columns += [np.ones_like(s)] * (self.held_series is None) + [s] * self.inductance
        design = real_rows(np.hstack(columns)) / self.size[:, None]
        target = real_rows(self.impedance - (self.held_series or 0.0)) / self.size
        norms = np.linalg.norm(design, axis=0)
        design /= norms
        weights = np.linalg.lstsq(design, target, rcond=1e-15)[0]
        if (weights < 0).any():
            weights = nnls(design, target, maxiter=200)[0]
        return weights / norms, target - design @ weights

    def cost(self, log_times: FloatArray) -> float:
        return float(np.mean(self.solve(log_times)[1] ** 2))


def fit_arcs(
    frequency: FloatArray,
    impedance: ComplexArray,
    *,
    arcs: int = 1,
    inductance: bool = False,
    held_series: float | None = None,
) -> ArcFit:
    """Fit with each point weighted by 1/|Z|. The frequencies must be in order."""
    size = np.tile(np.abs(impedance), 2)
    problem = _Problem(2 * np.pi * frequency, impedance, inductance, held_series, size)
    starts = _times_from_lines(problem) if arcs == 1 else []
    problem, log_times = _exact(problem, starts) or (problem, _search(problem, starts, arcs))
    linear, residuals = problem.solve(log_times)
    parameters = {"resistance_series": float(linear[arcs] if held_series is None else held_series)}
    if inductance:
        parameters["inductance"] = float(linear[-1])
    for end, resistance, time in zip(arc_suffixes(arcs), linear, np.exp(log_times), strict=False):
        parameters[f"resistance_junction{end}"] = float(resistance)
        parameters[f"capacitance{end}"] = float(time / resistance) if resistance > 0 else 0.0
    columns = _sensitivities(parameters, frequency, arcs)
    if held_series is not None:
        del columns["resistance_series"]
    jacobian = real_rows(np.array(list(columns.values())).T) / problem.size[:, None]
    matrix = covariance(jacobian, residuals, floor=ROUNDING)
    return ArcFit(parameters, tuple(columns), matrix, residuals)


def _exact(problem: _Problem, starts: list[FloatArray]) -> tuple[_Problem, FloatArray] | None:
    """Recognise a computed spectrum, where even the smaller part of each Z has all its digits."""
    size = np.abs(real_rows(problem.impedance))
    if not size.all():
        return None
    sharp = replace(problem, size=size)
    return next(((sharp, t) for t in starts if sharp.cost(t) < (10 * ROUNDING) ** 2), None)


def _search(problem: _Problem, starts: list[FloatArray], arcs: int) -> FloatArray:
    fastest, slowest = -math.log(problem.omega.max()), -math.log(problem.omega.min())
    nodes = min(round(slowest - fastest) + 7, _MOST_GRID_NODES)
    grid = np.linspace(fastest - 3, slowest + 3, nodes)
    starts = sorted([*starts, *map(np.array, combinations(grid, arcs))], key=problem.cost)
    evaluate = numerical_jacobian(lambda times: problem.solve(times)[1], 1e-5)
    bounds = fastest - _REACH, slowest + _REACH
    solutions = [least_squares(evaluate, start, *bounds, max_steps=80) for start in starts[:3]]
    return np.sort(min(solutions, key=lambda solution: solution.cost).x)


def _times_from_lines(problem: _Problem) -> list[FloatArray]:
    """Return log τ from two straight lines that an exact arc obeys, however far out of band.

    With ``u = −Im Z/ω``: ``1/u ∝ 1 + ω²τ²``, sharp for a fast arc, and ``Re Z = rs + u/τ``, sharp
    for a slow one.
    """
    capacitive = problem.impedance.imag < 0
    omega, impedance = problem.omega[capacitive], problem.impedance[capacitive]
    if len(omega) < 3:
        return []
    u = -impedance.imag / omega
    # Fitting the change from the first point keeps the last digits, where a fast arc's τ lives.
    offset, slope = fit_polynomial(omega**2, (u[0] - u) / u, weights=u).coefficients + np.array(
        [1, 0]
    )
    rate = fit_polynomial(u, impedance.real, weights=1 / np.abs(impedance)).coefficients[1]
    fast = [0.5 * math.log(slope / offset)] if slope > 0 and offset > 0 else []
    slow = [-math.log(rate)] if rate > 0 else []
    middle = -0.5 * math.log(omega.min() * omega.max())
    ordered = slow + fast if fast and fast[0] > middle else fast + slow
    return [np.array([time]) for time in ordered if abs(time - middle) < _REACH]


def _sensitivities(
    parameters: dict[str, float], frequency: FloatArray, arcs: int
) -> dict[str, ComplexArray]:
    s = 2j * np.pi * frequency
    columns = {"resistance_series": np.ones_like(s)}
    if "inductance" in parameters:
        columns["inductance"] = s
    for end in arc_suffixes(arcs):
        resistance = parameters[f"resistance_junction{end}"]
        capacitance = parameters[f"capacitance{end}"]
        lag = s * resistance * capacitance
        columns[f"resistance_junction{end}"] = resistance / (1 + lag) ** 2
        columns[f"capacitance{end}"] = -resistance * lag / (1 + lag) ** 2
    return columns


def relative_residuals(
    parameters: dict[str, float], frequency: FloatArray, impedance: ComplexArray
) -> FloatArray:
    """Return measured minus model over |Z|, as ``ArcFit.residuals`` holds them."""
    return real_rows((impedance - model_impedance(parameters, frequency)) / np.abs(impedance))
