from dataclasses import replace

import numpy as np
import pytest

import ivlab
from ivlab.extraction.fitting import circuit_fit
from ivlab.report.charts import charts_for
from tests.extraction import cells
from tests.extraction.cells import HALLAM, HALLAM_VOLTAGE as VOLTAGE, THREE_DIODE, codes, numbers
from tests.extraction.invented_cell import InventedCell

TEST_CELL = cells.dark_current(HALLAM["test"])
# Table 1 of Alamoud et al. (1997), with the resistances' units put right.
ALAMOUD = {
    "saturation_current_1": 3.12e-7,
    "ideality_1": 2.333,
    "resistance_series": 5.65,
    "resistance_shunt": 13340.0,
}
TWO_DIODE = {
    "saturation_current_1": 1e-12,
    "ideality_1": 1.0,
    "saturation_current_2": 2e-7,
    "ideality_2": 2.3,
    "resistance_series": 0.4,
    "resistance_shunt": 3e4,
}
BY_MODEL = {"one-diode": ALAMOUD, "two-diode": TWO_DIODE, "three-diode": HALLAM["perc"]}


def public(cell):
    return cell if len(cell) > 4 else {name.removesuffix("_1"): cell[name] for name in cell}


def assert_recovered(cell, seeds):
    exact = cells.dark_current(cell)
    trials = [(exact, 1e-3), *((cells.with_noise(exact, s, relative=1e-3), 0.03) for s in seeds)]
    for current, tolerance in trials:
        fit = ivlab.fit_dark_iv(VOLTAGE, current, model="three-diode")
        assert numbers(fit, THREE_DIODE) == pytest.approx(cell, rel=tolerance, abs=0)


@pytest.mark.parametrize("name", HALLAM)
def test_least_squares_recovers_hallams_cells(name):
    assert_recovered(HALLAM[name], range(10))


@pytest.mark.parametrize("seed", range(20))
def test_least_squares_recovers_random_three_diode_cells(seed):
    assert_recovered(cells.random_three_diode_cell(np.random.default_rng(seed)), [seed])


@pytest.mark.parametrize("noise", [0.0, 1e-3])
@pytest.mark.parametrize("method", ["least-squares", "hallam"])
@pytest.mark.parametrize("model", BY_MODEL)
def test_auto_finds_the_model_that_made_the_curve(model, method, noise):
    cell = BY_MODEL[model]
    current = cells.with_noise(cells.dark_current(cell), 0, relative=noise)
    fit = ivlab.fit_dark_iv(VOLTAGE, current, method=method)
    assert fit.model == model
    tolerance = 0.25 if method == "hallam" else 0.06
    assert numbers(fit, public(cell)) == pytest.approx(public(cell), rel=tolerance, abs=0)


@pytest.mark.parametrize("signs", [(1, -1), (-1, 1), (-1, -1)])
@pytest.mark.parametrize("first", [0, 40, 44])
def test_any_signs(signs, first):
    fit = ivlab.fit_dark_iv(signs[0] * VOLTAGE[first:], signs[1] * TEST_CELL[first:])
    assert numbers(fit, THREE_DIODE) == pytest.approx(HALLAM["test"], rel=1e-3, abs=0)


def test_cells_in_series():
    cell = HALLAM["test"]
    module = {name: cell[name] * (36 if name.startswith("resistance") else 1) for name in cell}
    fit = ivlab.fit_dark_iv(36 * VOLTAGE, TEST_CELL, cells_in_series=36)
    assert numbers(fit, THREE_DIODE) == pytest.approx(module, rel=1e-3, abs=0)


def test_currents_lost_in_the_meters_noise_do_no_harm():
    cell = {**ALAMOUD, "saturation_current_1": 1e-13, "ideality_1": 1.3, "resistance_shunt": 1e13}
    current = cells.with_noise(cells.dark_current(cell), 0, relative=1e-3, absolute=1e-8)
    fit = ivlab.fit_dark_iv(VOLTAGE, current)
    expected = {"ideality": 1.3, "resistance_series": 5.65}
    assert numbers(fit, expected) == pytest.approx(expected, rel=0.01)
    assert codes(fit) == {"shunt-undetermined"}


def test_stray_light_is_fitted_and_reported():
    fit = ivlab.fit_dark_iv(VOLTAGE, cells.with_noise(TEST_CELL - 3e-5, 0, relative=1e-4))
    assert "current-offset" in codes(fit)
    expected = {**HALLAM["test"], "current_offset": -3e-5}
    assert numbers(fit, expected) == pytest.approx(expected, rel=0.01, abs=0)


def test_a_hold_chooses_among_the_models():
    fit = ivlab.fit_dark_iv(VOLTAGE, cells.dark_current(ALAMOUD), hold={"ideality": 2.2})
    assert (fit.model, fit.values["ideality"].value) == ("one-diode", 2.2)
    assert fit.verdict == "approximate"
    unused = ivlab.fit_dark_iv(VOLTAGE, TEST_CELL, model="three-diode", hold={"ideality": 2.0})
    assert "option-ignored" in codes(unused)


def test_hallam_reaches_the_papers_accuracy():
    fit = ivlab.fit_dark_iv(VOLTAGE, TEST_CELL, model="three-diode", method="hallam")
    modelled = cells.dark_current(numbers(fit, THREE_DIODE))
    off_zero = np.abs(VOLTAGE) > 1e-6
    misfit = np.sqrt(np.mean(np.log10(modelled[off_zero] / TEST_CELL[off_zero]) ** 2))
    assert misfit <= 0.004
    assert fit.values["rms_log10_current"].value == pytest.approx(misfit, rel=0.01)


@pytest.mark.parametrize("name", HALLAM)
def test_hallams_bounds_hold_the_truth(name):
    fit = ivlab.fit_dark_iv(VOLTAGE, cells.dark_current(HALLAM[name]), method="hallam")
    rows = fit.tables["bounds"].rows
    assert len(rows) == 4
    for parameter, lower, upper, _ in rows:
        assert (lower or 0) < HALLAM[name][parameter] < upper < 1.3 * HALLAM[name][parameter]


def test_hallams_corrected_curve_levels_off_at_the_saturation_currents():
    curve = ivlab.fit_dark_iv(VOLTAGE, TEST_CELL, method="hallam").series[
        "current_rs_rsh_corrected"
    ]
    assert curve.y[curve.x < -0.4] == pytest.approx(-1.05e-5, rel=0.01)  # the paper's Fig. 10
    assert curve.x[-1] == pytest.approx(1 - 0.99648 * 0.3, rel=1e-3)


def test_hallam_warns_of_a_sweep_that_lacks_its_regions():
    fit = ivlab.fit_dark_iv(VOLTAGE[44:], TEST_CELL[44:], method="hallam")
    assert "hallam-range" in codes(fit)


def test_regions_on_alamouds_cell():
    fit = ivlab.fit_dark_iv(VOLTAGE, cells.dark_current(ALAMOUD), method="regions")
    assert numbers(fit, public(ALAMOUD)) == pytest.approx(public(ALAMOUD), rel=0.1, abs=0)
    assert fit.values["ideality"].value == pytest.approx(2.333, rel=0.02)
    for name in ("resistance_series", "resistance_shunt"):
        assert np.median(fit.series[name].y) == pytest.approx(ALAMOUD[name], rel=0.1)
        assert fit.values[f"{name}_mean"].value == pytest.approx(ALAMOUD[name], rel=0.1)


@pytest.mark.parametrize("top", [0.8, 1.5])
def test_regions_allows_for_rs_in_the_straight_part(top):
    cell = {**ALAMOUD, "saturation_current_1": 5.2e-7, "ideality_1": 2.27}
    voltage = np.linspace(-0.5, top, 50)
    fit = ivlab.fit_dark_iv(voltage, cells.dark_current(cell, voltage), method="regions")
    assert numbers(fit, public(cell)) == pytest.approx(public(cell), rel=0.05, abs=0)


def test_a_real_silicon_cell_gets_the_two_usual_diodes(reference_data):
    fit = ivlab.analyze(ivlab.read(reference_data / "lab-files" / "loana_silicon.drk")[0])
    assert fit.model == "two-diode"
    assert fit.values["ideality_2"].held
    assert fit.values.keys() >= {"saturation_current_1", "saturation_current_2"}
    # The instrument's own Rs is 0.279 Ω·cm², on 3.96 cm².
    assert fit.values["resistance_series"].value == pytest.approx(0.279 / 3.96, rel=0.25)


def test_regions_gives_no_mean_of_a_shunt_that_is_lost_in_noise():
    current = cells.dark_current({**ALAMOUD, "resistance_shunt": 1e8})
    for seed in range(10):
        noisy = cells.with_noise(current, seed, absolute=1e-7)
        fit = ivlab.fit_dark_iv(VOLTAGE, noisy, method="regions")
        mean = fit.values.get("resistance_shunt_mean")
        assert mean is None or mean.stderr < mean.value


def test_the_slope_at_the_origin_understates_hallams_shunt_as_the_paper_says():
    fit = ivlab.fit_dark_iv(VOLTAGE, TEST_CELL, method="regions")
    assert fit.values["resistance_shunt_origin"].value == pytest.approx(3.75e3, rel=0.01)


def test_local_ideality_and_conductance_of_a_pure_diode():
    voltage = np.linspace(0.2, 0.8, 21)
    slope = 1.5 * cells.thermal()
    current = 1e-12 * np.exp(voltage / slope)
    series = ivlab.fit_dark_iv(voltage, current).series
    assert series["local_ideality"].y == pytest.approx(1.5, rel=1e-6)
    assert series["conductance"].y == pytest.approx(current / slope, rel=1e-6, abs=0)


def test_smoothing_quietens_the_derivative():
    voltage = np.linspace(0.3, 0.8, 200)
    current = cells.with_noise(1e-12 * np.exp(voltage / (1.5 * cells.thermal())), 0, relative=0.01)
    raw, smooth = (
        ivlab.fit_dark_iv(voltage, current, model="one-diode", smoothing=points).series
        for points in (None, 21)
    )
    assert smooth["local_ideality"].y.std() < 0.2 * raw["local_ideality"].y.std()
    assert smooth["local_ideality"].y.mean() == pytest.approx(1.5, rel=0.01)


def test_a_diode_behind_a_large_resistance_is_not_taken_for_a_resistor():
    cell = {**ALAMOUD, "saturation_current_1": 1e-12, "ideality_1": 1.4, "resistance_series": 200}
    voltage = np.linspace(-0.6, 20, 101)
    fit = ivlab.fit_dark_iv(voltage, cells.dark_current(cell, voltage))
    assert numbers(fit, public(cell)) == pytest.approx(public(cell), rel=1e-3, abs=0)


def test_a_module_of_unknown_cell_count_still_gives_its_resistances():
    fit = ivlab.fit_dark_iv(60 * VOLTAGE, cells.dark_current(ALAMOUD))
    assert "ideality-implausible" in codes(fit)
    assert fit.values["resistance_series"].value == pytest.approx(60 * 5.65, rel=1e-3)


@pytest.mark.parametrize("method", ["least-squares", "hallam", "regions"])
def test_verdicts(method):
    fit = ivlab.fit_dark_iv(VOLTAGE, cells.dark_current(ALAMOUD), method=method)
    assert fit.verdict == "good"
    wrong = ivlab.fit_dark_iv(
        VOLTAGE, TEST_CELL * np.exp(0.6 * np.sin(12 * VOLTAGE)), method=method, model="one-diode"
    )
    assert (wrong.verdict, wrong.parameters) == ("unfit", {})
    assert list(wrong.values) == ["rms_log10_current"]
    assert "Rejected fit" in [trace.label for trace in charts_for(wrong)[0].traces]


@pytest.mark.parametrize("voltage_at_zero", [0.0, 1e-7, -2e-5])
def test_the_reading_at_0_v_does_not_rule_the_rms(voltage_at_zero):
    voltage = np.where(np.abs(VOLTAGE) < 1e-9, voltage_at_zero, VOLTAGE)
    current = cells.with_noise(cells.dark_current(ALAMOUD, voltage), 0, relative=1e-3)
    current[44] = np.copysign(4e-7, voltage_at_zero)
    assert ivlab.fit_dark_iv(voltage, current).values["rms_log10_current"].value < 0.01


def test_hallams_method_refuses_a_coarse_sweep():
    voltage = cells.HALLAM_VOLTAGE[::8]
    with pytest.raises(ivlab.AnalysisError, match="Too few points for derivatives"):
        ivlab.fit_dark_iv(voltage, cells.dark_current(HALLAM["test"], voltage), method="hallam")


@pytest.mark.parametrize(("noise", "verdict"), [(1e-3, "good"), (3e-2, "approximate")])
def test_two_diodes_are_good_only_if_the_first_ideality_is_sure(noise, verdict):
    cell = InventedCell(diodes=((1e-11, 1.2), (1e-7, 2.4)), noise=noise)
    fit = ivlab.analyze(cell.dark())
    assert (fit.model, fit.verdict) == ("two-diode", verdict)


def test_a_shunt_can_be_held_at_infinity():
    fit = ivlab.analyze(InventedCell(shunt=1e15).dark(), hold={"resistance_shunt": np.inf})
    assert fit.parameters["resistance_shunt"] == np.inf


@pytest.mark.parametrize(("ripple", "verdict"), [(0.02, "good"), (0.055, "approximate")])
def test_a_ripple_that_no_rival_explains_is_judged_by_its_size(ripple, verdict):
    curve = InventedCell().dark()
    current = curve.current * (1 + ripple * np.sin(60 * curve.voltage) * (curve.voltage < 0.65))
    fit = ivlab.fit_dark_iv(curve.voltage, current, model="one-diode")
    assert fit.verdict == verdict
    assert "% of the current" in fit.verdict_reason


def test_a_fit_that_was_stopped_early_is_not_good(monkeypatch):
    solve = circuit_fit.least_squares

    def stopped(*given, **options):
        return replace(solve(*given, **options), converged=False)

    monkeypatch.setattr(circuit_fit, "least_squares", stopped)
    fit = ivlab.analyze(InventedCell(noise=1e-3).dark())
    assert (fit.verdict, "not settled" in fit.verdict_reason) == ("approximate", True)


def test_two_diodes_are_good_only_if_rs_is_sure():
    cell = InventedCell(diodes=((1e-12, 1.0), (2e-8, 2.0)), series=0.25, noise=0.08)
    fit = ivlab.analyze(cell.dark(), model="two-diode", hold={"ideality_1": 1})
    assert (fit.verdict, "series resistance only" in fit.verdict_reason) == ("approximate", True)
