from functools import partial

import numpy as np
import pytest
from scipy import optimize, signal, stats

from ivlab import Circuit
from ivlab.extraction.fitting import uncertainty
from ivlab.extraction.fitting.circuit_fit import sensitivities
from ivlab.extraction.fitting.parameters import NAMES, to_coordinate
from ivlab.extraction.fitting.solver import least_squares, numerical_jacobian
from tests.extraction import cells


def test_rosenbrocks_valley():
    evaluate = numerical_jacobian(lambda x: np.array([10 * (x[1] - x[0] ** 2), 1 - x[0]]), 1e-8)
    assert least_squares(evaluate, [-1.2, 1.0]).x == pytest.approx([1, 1], abs=1e-6)


@pytest.mark.parametrize("seed", range(8))
def test_bounded_optimum_agrees_with_scipy(seed):
    rng = np.random.default_rng(seed)
    matrix, target = rng.normal(size=(20, 5)) + 2, 3 * rng.normal(size=20)
    found = least_squares(lambda x: (matrix @ x - target, matrix), np.zeros(5), -0.2, 0.4)
    expected = optimize.lsq_linear(matrix, target, (-0.2, 0.4), method="bvls")
    assert found.x == pytest.approx(expected.x, abs=1e-4)


def test_sensitivities_match_finite_differences():
    cell = {**cells.HALLAM["test"], "photocurrent": 0.2, "ideality_1": 1.0, "ideality_2": 2.0}
    names, voltage = ("photocurrent", *NAMES["three-diode"]), np.linspace(-0.3, 0.9, 13)
    for name, found in zip(names, sensitivities(Circuit(**cell), voltage, names)[1], strict=True):
        centre = to_coordinate(name, cell[name])
        step = 1e-5 * abs(centre)
        undo = np.exp if name.startswith("saturation") else partial(to_coordinate, name)
        above, below = (
            Circuit(**{**cell, name: undo(centre + shift)}).current(voltage)
            for shift in (step, -step)
        )
        np.testing.assert_allclose(found, (above - below) / (2 * step), rtol=1e-4, atol=1e-9)


@pytest.mark.parametrize(
    "colour",
    [
        lambda white, x: white,
        lambda white, x: white * x**2,
        lambda white, x: signal.lfilter([1], [1, -0.7], white),
    ],
    ids=["white", "uneven", "correlated"],
)
def test_intervals_hold_the_true_slope_whatever_the_noise(colour):
    rng, x = np.random.default_rng(0), np.linspace(-1, 1, 100)
    jacobian, hits = np.array([x, np.ones(100)]).T, []
    for _ in range(600):
        y = colour(rng.normal(size=100), x)
        line = np.polyfit(x, y, 1)
        errors = uncertainty.standard_errors(uncertainty.covariance(jacobian, jacobian @ line - y))
        hits.append(abs(line[0]) < 1.96 * errors[0])
    assert 0.92 <= np.mean(hits) <= 0.98


def test_a_combination_that_the_data_cannot_see_gets_an_enormous_error():
    x = np.linspace(0, 1, 30)
    noise = 1e-3 * np.random.default_rng(0).normal(size=30)
    matrix = uncertainty.covariance(np.array([x, 2 * x, np.ones(30)]).T, noise)
    assert (uncertainty.standard_errors(matrix)[:2] > 1e6).all()


@pytest.mark.parametrize("freedom", [2, 3, 5, 10, 100])
def test_student_factor(freedom):
    expected = stats.t.ppf(0.975, freedom) / stats.norm.ppf(0.975)
    assert uncertainty.student_factor(freedom) == pytest.approx(expected, rel=0.03)
