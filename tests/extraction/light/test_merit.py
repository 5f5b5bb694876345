import numpy as np
import pytest

import ivlab
from ivlab.extraction.light import fill_factor
from ivlab.extraction.light.merit import figures_of_merit
from tests.extraction import cells
from tests.extraction.cells import codes, numbers
from tests.extraction.imperfect_cells import lagging

FIGURES = ("v_oc", "i_sc", "p_mp", "fill_factor")
TRUE = {name: cells.true_merit(cells.TYPICAL)[name] for name in FIGURES}
# Table 1 of Shainidze et al. (2019).
HAND_VOLTAGE = (
    np.array([0, 5, 9, 12, 16, 18, 21, 24, 26, 29, 31, 32, 34, 36, 37, 39, 41, 42, 43, 44, 45, 53])
    / 10
)
HAND_CURRENT = 1e-7 * np.array(
    [499, 496, 488, 485, 479, 464, 458, 447, 435, 419, 409, 398,
     389, 375, 359, 348, 328, 311, 275, 237, 180, 0]
)  # fmt: skip


@pytest.mark.parametrize("signs", [(1, 1), (1, -1), (-1, 1), (-1, -1)])
@pytest.mark.parametrize("start", [-0.3, 0.0, 0.02])
def test_any_sign_order_and_repeated_voltages(signs, start):
    voltage, current = cells.light_curve(cells.TYPICAL, 60, start=start, stop=1.05)
    order = np.random.default_rng(0).permutation(np.r_[0:60, 10:50])
    fit = ivlab.fit_light_iv(signs[0] * voltage[order], signs[1] * current[order])
    assert numbers(fit, FIGURES) == pytest.approx(TRUE, rel=5e-4)
    assert numbers(fit, cells.ONE_DIODE) == pytest.approx(cells.TYPICAL, rel=1e-6, abs=0)
    np.testing.assert_array_equal(fit.curve.current, current[order])


def test_fifty_noisy_points_give_each_figure_to_a_fifth_of_a_percent():
    rng, errors = np.random.default_rng(1), []
    for _ in range(100):
        cell, series = cells.random_light_cell(rng)
        voltage, current = cells.light_curve(cell, 50, start=-0.1, stop=1.03, cells=series)
        current = cells.with_noise(current, rng, absolute=1e-3 * current[0])
        found = figures_of_merit(ivlab.IVCurve(voltage=voltage, current=current))
        true = cells.true_merit(cell, cells=series)
        errors.append([abs(found[name].value / true[name] - 1) for name in FIGURES])
    assert np.percentile(errors, 95, axis=0).max() < 0.002


def test_shainidzes_hand_read_table():
    fit = ivlab.fit_light_iv(
        HAND_VOLTAGE, HAND_CURRENT, area_cm2=54, irradiance=1000, rated_power=0.6
    )
    expected = {"i_sc": 49.9e-6, "v_oc": 5.3, "p_mp": 135.72e-6, "v_mp": 3.9, "fill_factor": 0.513}
    assert numbers(fit, expected) == pytest.approx(expected, rel=2e-3, abs=0)
    assert fit.values["efficiency"].value == pytest.approx(0.0025e-2, rel=0.01)
    assert fit.values["rated_power_ratio"].value == pytest.approx(135.72e-6 / 0.6, rel=2e-3)
    assert "rated 0.6 W" in fit.findings[0]


@pytest.mark.parametrize("given", [{}, {"area_cm2": 1.0}, {"irradiance": 1000}])
def test_no_efficiency_without_both_area_and_irradiance(given):
    assert "efficiency" not in ivlab.fit_light_iv(HAND_VOLTAGE, HAND_CURRENT, **given).values


def test_ends_that_the_sweep_just_misses_are_flagged():
    fit = ivlab.fit_light_iv(*cells.light_curve(cells.TYPICAL, start=0.1, stop=0.99))
    assert codes(fit) == {"voc-extrapolated", "isc-extrapolated"}
    assert all(fit.values[name].extrapolated for name in ("v_oc", "i_sc", "fill_factor"))
    assert numbers(fit, FIGURES) == pytest.approx(TRUE, rel=1e-3)


@pytest.mark.parametrize(
    ("start", "stop", "missing", "code"),
    [(0, 0.9, "v_oc", "voc-not-reached"), (0.88, 1.02, "i_sc", "isc-not-reached")],
)
def test_ends_far_from_the_sweep_are_left_out(start, stop, missing, code):
    fit = ivlab.fit_light_iv(*cells.light_curve(cells.TYPICAL, start=start, stop=stop))
    assert code in codes(fit)
    assert not {missing, "fill_factor"} & fit.values.keys()


@pytest.mark.parametrize("start", [0.3, 0.5, 0.7])
def test_a_load_that_stops_far_from_short_circuit_gets_isc_from_the_fit(start):
    large = cells.one_diode(4.0, 1e-8, 1.2, 0.01, 50.0)
    voltage, current = cells.light_curve(large, start=start)
    fit = ivlab.fit_light_iv(voltage, cells.with_noise(current, 0, absolute=1e-3))
    true = cells.true_merit(large)
    assert "isc-extrapolated" in codes(fit)
    for name in ("i_sc", "fill_factor"):
        found = fit.values[name]
        assert found.extrapolated
        assert abs(found.value - true[name]) < 2 * found.stderr < 0.01 * true[name]


@pytest.mark.parametrize(("start", "stop", "name"), [(0.3, 1.0, "i_sc"), (0, 0.94, "v_oc")])
def test_extrapolated_ends_lie_within_their_errors(start, stop, name):
    rng, misses = np.random.default_rng(2), []
    for _ in range(80):
        cell, series = cells.random_light_cell(rng)
        voltage, current = cells.light_curve(cell, start=start, stop=stop, cells=series)
        current = cells.with_noise(current, rng, absolute=1e-3 * current[0])
        if found := ivlab.fit_light_iv(voltage, current).values.get(name):
            true = cells.true_merit(cell, cells=series)[name]
            misses.append(abs(found.value - true) / found.stderr)
    assert len(misses) > 20
    assert np.mean(np.array(misses) < 1.96) > 0.9
    assert max(misses) < 5


def test_voc_has_an_honest_error_wherever_the_points_fall():
    rng, covered = np.random.default_rng(3), []
    for points in range(35, 135):
        voltage, current = cells.light_curve(cells.TYPICAL, points, stop=rng.uniform(1, 1.03))
        found = ivlab.fit_light_iv(voltage, cells.with_noise(current, rng, absolute=1e-5)).values
        assert 0 < found["v_oc"].stderr < 1e-3
        assert found["fill_factor"].stderr
        covered.append(abs(found["v_oc"].value - TRUE["v_oc"]) < 1.96 * found["v_oc"].stderr)
    assert np.mean(covered) > 0.9


@pytest.mark.parametrize("direction", [1, -1])
def test_a_running_sweep_never_shows_a_wrong_figure(direction):
    voltage, current = cells.light_curve(cells.TYPICAL, 80, start=-0.1, stop=1.03)
    voltage, current = (
        voltage[::direction],
        cells.with_noise(current, 0, relative=1e-4)[::direction],
    )
    for count in range(81):
        found = figures_of_merit(ivlab.IVCurve(voltage=voltage[:count], current=current[:count]))
        for name in found.keys() & TRUE.keys():
            assert found[name].value == pytest.approx(TRUE[name], rel=0.01), (count, name)
    assert found.keys() >= TRUE.keys()


def test_a_peak_that_falls_between_far_points_is_flagged():
    assert "mpp-coarse" in codes(ivlab.fit_light_iv(*cells.light_curve(cells.TYPICAL, 7)))
    assert "mpp-coarse" not in codes(ivlab.fit_light_iv(HAND_VOLTAGE, HAND_CURRENT))


def test_greens_ideal_fill_factor_for_shainidzes_example():
    ideal = fill_factor.ideal_fill_factor(0.67 / cells.thermal(26.85))
    assert ideal == pytest.approx(0.841, abs=5e-4)
    assert 0.67 * 350 * ideal / 1000 == pytest.approx(0.197, abs=5e-4)


def test_the_losses_add_up_and_match_taking_each_part_away():
    cell = cells.DATTA["1a"]
    fit = ivlab.fit_light_iv(*cells.light_curve(cell), temperature_c=25)
    value = {name.removeprefix("fill_factor_"): each.value for name, each in fit.values.items()}
    losses = value["loss_series"] + value["loss_shunt"] + value["loss_ideality"]
    assert value["ideal"] - losses == pytest.approx(value["fill_factor"], abs=0.005)
    for part, ideal in (("series", 0.0), ("shunt", np.inf)):
        gain = cells.true_merit({**cell, f"resistance_{part}": ideal})["fill_factor"]
        assert value[f"loss_{part}"] == pytest.approx(gain - value["fill_factor"], abs=0.005)


def test_greens_expressions_warn_outside_their_range():
    assert "green-out-of-range" in codes(ivlab.fit_light_iv(*cells.light_curve(cells.DATTA["2"])))


def test_the_figures_of_a_coarse_sweep_are_found_between_its_readings():
    rng = np.random.default_rng(0)
    for _ in range(40):
        cell, series = cells.random_light_cell(rng)
        fit = ivlab.fit_light_iv(*cells.light_curve(cell, 15, start=-0.2, stop=1.05, cells=series))
        true = cells.true_merit(cell, cells=series)
        for name in ("v_oc", "p_mp"):
            assert fit.values[name].value == pytest.approx(true[name], rel=2e-3)


def test_stored_charge_that_lifts_the_knee_above_isc_does_not_reverse_the_signs():
    curve = lagging("reverse", 70, 2e-3)
    assert curve.current.max() > 1.9 * 0.035
    assert ivlab.analyze(curve).values["i_sc"].value == pytest.approx(0.035, rel=5e-3)


def local_figures(voltage, current):
    return figures_of_merit(ivlab.IVCurve(voltage=voltage, current=current))


def test_isc_is_not_extended_to_0_v_along_a_steep_line():
    voltage = np.linspace(0.2, 0.62, 60)
    assert "i_sc" not in local_figures(voltage, 0.03 * (1 - voltage / 0.6))
    assert "i_sc" in local_figures(*cells.light_curve(cells.TYPICAL, start=0.3))


def test_the_error_of_an_extended_isc_allows_for_a_bend_that_the_sweep_does_not_show():
    cell = cells.TYPICAL | {"resistance_shunt": 200.0}
    found = local_figures(*cells.light_curve(cell, start=0.08))["i_sc"]
    assert found.extrapolated
    assert found.stderr > 0.2 * 0.08 * 0.65 / 200


def test_a_bend_at_0_v_is_not_smoothed_out_of_isc():
    voltage, current = cells.light_curve(cells.TYPICAL, 221, start=-0.1)
    current += 0.035 * np.maximum(-voltage, 0)
    assert local_figures(voltage, current)["i_sc"].value == pytest.approx(TRUE["i_sc"], rel=1e-4)


def test_voc_between_two_distant_readings_has_an_error_that_covers_it():
    found = local_figures(*cells.light_curve(cells.TYPICAL, 9, stop=1.06))["v_oc"]
    assert 0 < abs(found.value - TRUE["v_oc"]) < 3 * found.stderr
