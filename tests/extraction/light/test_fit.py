import numpy as np
import pytest

import ivlab
from tests.benchmarks import fit_statistics
from tests.extraction import cells
from tests.extraction.cells import ONE_DIODE, TYPICAL, codes, numbers

VOLTAGE, EXACT = cells.light_curve(TYPICAL, stop=1.02)
NOISY = cells.with_noise(EXACT, 0, absolute=3.5e-5)


@pytest.fixture(scope="module")
def devices():
    return fit_statistics.random_devices(1000)


@pytest.mark.parametrize("noise", fit_statistics.NOISES)
def test_a_thousand_random_devices_are_fitted_with_honest_errors(devices, noise):
    close, coverage = fit_statistics.statistics(devices, fit_statistics.NOISES[noise])
    assert close >= 0.999
    for name, (share, quoted) in coverage.items():
        assert 0.92 <= share <= 0.98, name
        assert quoted > 650, name


def test_result_has_residuals_correlations_and_units():
    fit = ivlab.fit_light_iv(VOLTAGE, NOISY)
    modelled = ivlab.Circuit.from_parameters(fit.parameters).current(VOLTAGE)
    np.testing.assert_allclose(fit.residuals, NOISY - modelled, atol=1e-12)
    assert fit.correlations["ideality"]["saturation_current"] > 0.99
    assert fit.correlations["ideality"]["resistance_series"] < -0.8
    assert [fit.values[name].unit for name in ONE_DIODE] == ["A", "A", "", "Ω", "Ω"]
    assert not fit.warnings


def test_unknown_conditions_are_listed_as_assumptions():
    assert len(ivlab.fit_light_iv(VOLTAGE, NOISY).assumptions) == 2
    assert not ivlab.fit_light_iv(VOLTAGE, NOISY, temperature_c=25, cells_in_series=1).assumptions


@pytest.mark.parametrize("noise", [0.0, 3.5e-5])
def test_resistances_that_the_data_cannot_fix_become_bounds(noise):
    cell = {**TYPICAL, "resistance_series": 0.0, "resistance_shunt": np.inf}
    voltage, current = cells.light_curve(cell)
    fit = ivlab.fit_light_iv(voltage, cells.with_noise(current, 1, absolute=noise))
    assert codes(fit) == {"shunt-undetermined", "series-undetermined"}
    assert not {"resistance_shunt", "resistance_series"} & fit.values.keys()
    assert fit.values["resistance_shunt_lower_bound"].value > 5e3
    assert fit.values["resistance_series_upper_bound"].value < 0.05
    assert fit.values["ideality"].value == pytest.approx(1.3, rel=0.01)


@pytest.mark.parametrize("name", ONE_DIODE)
def test_any_parameter_can_be_held(name):
    fit = ivlab.fit_light_iv(VOLTAGE, EXACT, hold={name: TYPICAL[name]})
    assert fit.values[name].held
    assert numbers(fit, ONE_DIODE) == pytest.approx(TYPICAL, rel=1e-6, abs=0)


def test_holding_everything_gives_the_misfit_of_that_model():
    fit = ivlab.fit_light_iv(VOLTAGE, NOISY, hold=TYPICAL)
    assert fit.rmse == pytest.approx(np.sqrt(np.mean((NOISY - EXACT) ** 2)), rel=1e-6)


@pytest.mark.parametrize("name", ONE_DIODE)
def test_any_parameter_can_be_bounded(name):
    fit = ivlab.fit_light_iv(VOLTAGE, EXACT, bounds={name: (1.01 * TYPICAL[name], None)})
    assert fit.values[name].value == pytest.approx(1.01 * TYPICAL[name], rel=1e-9, abs=0)
    assert "at-bound" in codes(fit)


def test_fit_range_keeps_bad_points_from_the_fit():
    spoiled = np.where(VOLTAGE < 0.1, 1.05 * EXACT, EXACT)
    fit = ivlab.fit_light_iv(VOLTAGE, spoiled, fit_range=(0.1, None))
    assert numbers(fit, ONE_DIODE) == pytest.approx(TYPICAL, rel=1e-6, abs=0)
    np.testing.assert_array_equal(np.isnan(fit.residuals), VOLTAGE < 0.1)


def test_stated_voltage_noise_makes_the_fit_more_precise():
    errors = {0.0: [], 1e-3: []}
    for seed in range(40):
        voltage = cells.with_noise(VOLTAGE, seed, absolute=1e-3)
        current = cells.with_noise(EXACT, seed + 100, absolute=3e-6)
        for stated, found in errors.items():
            fit = ivlab.fit_light_iv(voltage, current, current_noise=3e-6, voltage_noise=stated)
            found.append(abs(fit.parameters["ideality"] - 1.3))
    assert np.mean(errors[1e-3]) < 0.5 * np.mean(errors[0.0])


def test_repeats_may_come_in_any_form():
    rows = cells.with_noise(np.tile(EXACT, (9, 1)), 0, absolute=3.5e-5)
    pooled = ivlab.fit_light_iv(np.tile(VOLTAGE, (9, 1)), rows).values["ideality"]
    for voltage, current in [
        (VOLTAGE, rows),
        (VOLTAGE, rows.T),
        ([VOLTAGE] * 9, list(rows)),
        (np.tile(VOLTAGE, 9), rows.ravel()),
    ]:
        assert ivlab.fit_light_iv(voltage, current).values["ideality"] == pooled
    single = ivlab.fit_light_iv(VOLTAGE, rows[0]).values["ideality"]
    assert pooled.stderr == pytest.approx(single.stderr / 3, rel=0.35)


def test_a_module_of_unknown_cell_count_is_fitted_and_warned_of():
    cell = cells.one_diode(8.0, 5e-10, 1.1, 0.3, 400.0)
    fit = ivlab.fit_light_iv(*cells.light_curve(cell, cells=72))
    assert numbers(fit, ONE_DIODE) == pytest.approx({**cell, "ideality": 79.2}, rel=1e-6, abs=0)
    assert "cell-count" in codes(fit)


TWO_DIODE = {
    "saturation_current_1": 3e-13,
    "ideality_1": 1.0,
    "saturation_current_2": 5e-8,
    "ideality_2": 2.0,
    "resistance_series": 0.8,
    "resistance_shunt": 5e3,
}
# Light shifts the dark curve by Iph in current and by −Iph·Rs in voltage.
TWO_DIODE_CURRENT = 0.038 - cells.dark_current(TWO_DIODE, VOLTAGE + 0.038 * 0.8)


@pytest.mark.parametrize("model", ["two-diode", "auto"])
def test_two_diodes_are_recovered(model):
    fit = ivlab.fit_light_iv(VOLTAGE, TWO_DIODE_CURRENT, model=model)
    assert numbers(fit, TWO_DIODE) == pytest.approx(TWO_DIODE, rel=1e-5, abs=0)


def test_two_idealities_that_noise_hides_are_held_at_1_and_2():
    current = cells.with_noise(TWO_DIODE_CURRENT, 0, absolute=3.8e-5)
    fit = ivlab.fit_light_iv(VOLTAGE, current, model="two-diode")
    assert fit.values["ideality_2"].held
    for name, true in TWO_DIODE.items():
        assert abs(fit.values[name].value - true) <= 3 * (fit.values[name].stderr or 0)


@pytest.mark.parametrize("current", [EXACT, NOISY])
def test_auto_keeps_one_diode_when_that_is_enough(current):
    assert ivlab.fit_light_iv(VOLTAGE, current, model="auto").model == "one-diode"


def test_a_wrong_model_is_only_approximate():
    assert ivlab.fit_light_iv(VOLTAGE, TWO_DIODE_CURRENT).verdict == "approximate"


SILICON = {
    "saturation_current_1": 3e-13,
    "saturation_current_2": 2e-8,
    "resistance_series": 0.8,
    "resistance_shunt": 2e4,
}


def two_diode_curve(start=0.0):
    """Explicit in the junction's voltage, so no solver is involved."""
    junction = np.linspace(start + 0.03, 0.66, 100)
    current = 0.038 - cells.dark_parts(SILICON, junction).sum(axis=0)
    return junction - current * SILICON["resistance_series"], current


@pytest.mark.parametrize("start", [0.0, 0.35])
@pytest.mark.parametrize("noise", [1e-6, 1e-5])
def test_a_second_diode_does_not_pose_as_a_shunt(start, noise):
    voltage, current = two_diode_curve(start)
    fit = ivlab.fit_light_iv(voltage, cells.with_noise(current, 0, absolute=noise))
    assert fit.parameters["resistance_shunt"] < 0.3 * SILICON["resistance_shunt"]
    assert "resistance_shunt" not in fit.values
    assert fit.values["resistance_shunt_lower_bound"].value < SILICON["resistance_shunt"]
    series = fit.values["resistance_series"]
    assert abs(series.value - SILICON["resistance_series"]) < 3 * series.stderr
    assert "two-diode" in fit.findings[0]


@pytest.mark.parametrize("method", ["least-squares", "datta"])
def test_no_value_is_smaller_than_its_error(method):
    rng = np.random.default_rng(4)
    for _ in range(25):
        cell, series = cells.random_light_cell(rng)
        voltage, current = cells.light_curve(cell, 40, cells=series)
        current = cells.with_noise(current, rng, absolute=5e-3 * current[0])
        fit = ivlab.fit_light_iv(voltage, current, cells_in_series=series, method=method)
        for name in fit.values.keys() & set(cells.ONE_DIODE):
            assert fit.values[name].stderr < fit.values[name].value, name


def test_readings_that_pile_up_at_one_voltage_are_not_repeats():
    voltage, current = cells.light_curve(cells.TYPICAL, 30, start=0.05)
    voltage, current = (np.r_[np.full(80, each[0]), each] for each in (voltage, current))
    fit = ivlab.fit_light_iv(voltage, cells.with_noise(current, 0, absolute=1e-5))
    assert not any("pooled" in text for text in fit.assumptions)


def test_two_diodes_held_at_the_usual_idealities_are_found_from_their_own_start():
    rng = np.random.default_rng(6)
    for _ in range(15):
        cell = SILICON | {"saturation_current_2": cells.log_uniform(rng, 3e-9, 1e-7)}
        cell["saturation_current_1"] = cells.log_uniform(rng, 1e-13, 2e-12)
        junction = np.linspace(0, 0.64, 100)
        current = 0.038 - cells.dark_parts(cell, junction).sum(axis=0)
        noisy = cells.with_noise(current, rng, absolute=1e-4)
        fit = ivlab.fit_light_iv(junction - 0.8 * current, noisy, model="two-diode")
        found = fit.values["saturation_current_1"]
        assert abs(found.value - cell["saturation_current_1"]) < 4 * found.stderr
