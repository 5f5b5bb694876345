"""Least-squares fit of one or two arcs to a spectrum, with no starting guess.

For given time constants and exponents the model is linear in rs, L and the resistances. So only
the former are searched for, and no scale of resistance or capacitance is harder than another.
"""

import math
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np
from scipy.optimize import nnls

from ivlab.curves import ComplexArray, FloatArray
from ivlab.extraction.fitting.complex_rows import real_rows
from ivlab.extraction.fitting.regression import fit_polynomial
from ivlab.extraction.fitting.solver import least_squares, numerical_jacobian
from ivlab.extraction.fitting.uncertainty import covariance
from ivlab.models.impedance import arc_suffixes, arcs_of, model_impedance

ROUNDING = 2e-16  # the least scatter of a reading, relative to |Z|
_REACH = math.log(1e12)  # how far beyond the measured band a time constant is sought
_MOST_GRID_NODES = 24
_LEAST_EXPONENT, _FIRST_EXPONENT = 0.01, 0.85


@dataclass(frozen=True)
class Shape:
    """The parts of a circuit. ``flattened`` says of each arc whether its exponent is free."""

    flattened: tuple[bool, ...] = (False,)
    lead: bool = False  # an inductance in series
    loop: bool = False  # an inductive loop at low frequency

    @property
    def times(self) -> int:
        """The number of time constants."""
        return len(self.flattened) + self.loop

    @property
    def size(self) -> int:
        """The number of parameters."""
        return 1 + self.lead + 2 * self.times + sum(self.flattened)


@dataclass(frozen=True, eq=False)
class ArcFit:
    """A circuit that was fitted to a spectrum.

    ``covariance`` is in the order of ``names``. For the resistances, capacitances and times of
    arcs it is that of their logarithms.
    """

    parameters: dict[str, float]
    names: tuple[str, ...]
    covariance: FloatArray
    residuals: FloatArray  # relative to |Z|; the real parts, then the imaginary

    @property
    def scatter(self) -> float:
        """The rms residual, allowing for the parameters that were fitted."""
        freedom = max(len(self.residuals) - len(self.names), 1)
        return float(np.linalg.norm(self.residuals)) / math.sqrt(freedom)

    def error_of(self, gradient: dict[str, float]) -> float:
        """Return the standard error of a sum of the fitted parameters with these factors."""
        rows = [self.names.index(name) for name in gradient if name in self.names]
        factors = np.array([gradient[self.names[row]] for row in rows])
        part = self.covariance[np.ix_(rows, rows)]
        return math.sqrt(max(float(factors @ part @ factors), 0.0))


@dataclass(frozen=True, eq=False)
class _Problem:
    """The fit of one shape. ``x`` holds log τ of each arc and the loop, then the exponents."""

    omega: FloatArray
    impedance: ComplexArray
    shape: Shape
    held_series: float | None
    size: FloatArray  # against which each real, then each imaginary residual is measured

    def exponents(self, x: FloatArray) -> list[float]:
        free = iter(x[self.shape.times :].tolist())
        return [next(free) if flattened else 1.0 for flattened in self.shape.flattened]

    def solve(self, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the best resistances (arcs, loop, rs), then L, and the residuals they leave."""
        s = 1j * self.omega[:, None]
        lags = s * np.exp(x[: self.shape.times])
        for arc, exponent in enumerate(self.exponents(x)):
            if exponent != 1:
                lags[:, arc] **= exponent
        columns = [1 / (1 + lags)]
        if self.shape.loop:
            columns[0][:, -1] *= -1
        columns += [np.ones_like(s)] * (self.held_series is None) + [s] * self.shape.lead
        design = real_rows(np.hstack(columns)) / self.size[:, None]
        target = real_rows(self.impedance - (self.held_series or 0.0)) / self.size
        norms = np.linalg.norm(design, axis=0)
        design /= norms
        weights = np.linalg.lstsq(design, target, rcond=1e-15)[0]
        if (weights < 0).any():
            weights = nnls(design, target, maxiter=200)[0]
        return weights / norms, target - design @ weights

    def cost(self, x: FloatArray) -> float:
        return float(np.mean(self.solve(x)[1] ** 2))


def fit_arcs(
    frequency: FloatArray, impedance: ComplexArray, shape: Shape, held_series: float | None = None
) -> ArcFit:
    """Fit with each point weighted by 1/|Z|. The frequencies must be in order."""
    size = np.tile(np.abs(impedance), 2)
    problem = _Problem(2 * np.pi * frequency, impedance, shape, held_series, size)
    starts = _times_from_lines(problem) if shape.times == 1 else []
    exact = None if any(shape.flattened) else _exact(problem, starts)
    problem, x = exact or (problem, _search(problem, starts))
    linear, residuals = problem.solve(x)
    parameters = _parameters(problem, x, linear.tolist())
    columns = _sensitivities(parameters, frequency)
    if held_series is not None:
        del columns["resistance_series"]
    jacobian = real_rows(np.array(list(columns.values())).T) / problem.size[:, None]
    matrix = covariance(jacobian, residuals, floor=ROUNDING)
    return ArcFit(parameters, tuple(columns), matrix, residuals)


def _parameters(problem: _Problem, x: FloatArray, linear: list[float]) -> dict[str, float]:
    shape, held = problem.shape, problem.held_series
    times = np.exp(x[: shape.times]).tolist()
    parameters = {"resistance_series": linear[shape.times] if held is None else held}
    if shape.lead:
        parameters["inductance"] = linear[-1]
    arcs = sorted(zip(times, linear, problem.exponents(x), shape.flattened, strict=False))
    for end, (time, resistance, exponent, flat) in zip(arc_suffixes(len(arcs)), arcs, strict=True):
        parameters[f"resistance_junction{end}"] = resistance
        parameters[f"capacitance{end}"] = time / resistance if resistance > 0 else 0.0
        if flat:
            parameters[f"cpe_exponent{end}"] = exponent
    if shape.loop:
        parameters |= {"resistance_loop": linear[len(arcs)], "time_constant_loop": times[-1]}
    return parameters


def _exact(problem: _Problem, starts: list[FloatArray]) -> tuple[_Problem, FloatArray] | None:
    """Recognise a computed spectrum, where even the smaller part of each Z has all its digits."""
    size = np.abs(real_rows(problem.impedance))
    if not size.all():
        return None
    sharp = replace(problem, size=size)
    return next(((sharp, t) for t in starts if sharp.cost(t) < (10 * ROUNDING) ** 2), None)


def _search(problem: _Problem, starts: list[FloatArray]) -> FloatArray:
    """Try a grid of time constants, and refine the best few of them."""
    shape, free = problem.shape, sum(problem.shape.flattened)
    fastest, slowest = -math.log(problem.omega.max()), -math.log(problem.omega.min())
    nodes = min(round(slowest - fastest) + 7, _MOST_GRID_NODES) // (1 + (shape.times > 2))
    grid = np.linspace(fastest - 3, slowest + 3, nodes)
    times: list[Any] = [*starts, *combinations(grid, shape.times)]
    if shape.times > 2:  # the loop may lie between the two arcs
        times += [(first, last, middle) for first, middle, last in times]
    points = sorted((np.append(each, [_FIRST_EXPONENT] * free) for each in times), key=problem.cost)
    evaluate = numerical_jacobian(lambda x: problem.solve(x)[1], 1e-6 if free else 1e-5)
    reach = _REACH * (5 if free else 1)  # the flank of a very flat arc is that much longer
    lower = [fastest - reach] * shape.times + [_LEAST_EXPONENT] * free
    upper = [slowest + reach] * shape.times + [1.0] * free
    best = points[: 2 * shape.times + 1]
    solutions = [least_squares(evaluate, start, lower, upper, max_steps=80) for start in best]
    return min(solutions, key=lambda solution: solution.cost).x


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
    change, slope = fit_polynomial(omega**2, (u[0] - u) / u, weights=u).coefficients
    offset = 1 + change
    rate = fit_polynomial(u, impedance.real, weights=1 / np.abs(impedance)).coefficients[1]
    fast = [0.5 * math.log(slope / offset)] if slope > 0 and offset > 0 else []
    slow = [-math.log(rate)] if rate > 0 else []
    middle = -0.5 * math.log(omega.min() * omega.max())
    ordered = slow + fast if fast and fast[0] > middle else fast + slow
    return [np.array([time]) for time in ordered if abs(time - middle) < _REACH]


def _sensitivities(parameters: dict[str, float], frequency: FloatArray) -> dict[str, ComplexArray]:
    """Return the derivative of Z by each parameter, in the coordinates of the covariance."""
    s = 2j * np.pi * frequency
    columns = {"resistance_series": np.ones_like(s)}
    if "inductance" in parameters:
        columns["inductance"] = s
    for end, time in arcs_of(parameters).items():
        resistance = parameters[f"resistance_junction{end}"]
        exponent = parameters.get(f"cpe_exponent{end}", 1.0)
        lag = s * time if exponent == 1 else (s * time) ** exponent
        response = resistance / (1 + lag) ** 2
        columns[f"resistance_junction{end}"] = response * (1 + (1 - exponent) * lag)
        columns[f"capacitance{end}"] = -response * exponent * lag
        if f"cpe_exponent{end}" in parameters:
            columns[f"cpe_exponent{end}"] = -response * lag * np.log(s * (time or 1.0))
    if "resistance_loop" in parameters:
        lag = s * parameters["time_constant_loop"]
        columns["resistance_loop"] = -parameters["resistance_loop"] / (1 + lag)
        columns["time_constant_loop"] = parameters["resistance_loop"] * lag / (1 + lag) ** 2
    return columns


def relative_residuals(
    parameters: dict[str, float], frequency: FloatArray, impedance: ComplexArray
) -> FloatArray:
    """Return measured minus model over |Z|, as ``ArcFit.residuals`` holds them."""
    return real_rows((impedance - model_impedance(parameters, frequency)) / np.abs(impedance))
