import json

import numpy as np
import pytest

import ivlab
from ivlab.extraction.iv.local_polynomials import off_polynomials
from ivlab.report.charts import charts_for
from tests.extraction import cells, imperfect_cells, wrong_models
from tests.extraction.cells import TYPICAL, codes, numbers

FIGURES = ("v_oc", "i_sc", "p_mp")
TRUE = {name: cells.true_merit(TYPICAL)[name] for name in FIGURES}


def left_out(result):
    return [row[0] - 1 for row in result.tables["left_out"].rows]


@pytest.mark.parametrize("points", [40, 100, 400])
@pytest.mark.parametrize("place", [0, 1, 0.3, 0.77, 0.9, -2, -1])
@pytest.mark.parametrize("error", [-1.0, 0.3, 4.0])
def test_one_bad_reading_anywhere_moves_no_figure(points, place, error):
    voltage, current = cells.light_curve(TYPICAL, points, stop=1.05)
    current = cells.with_noise(current, points, absolute=1e-5)
    place = int(place * points) if isinstance(place, float) else place % points
    current[place] += error * 0.035
    fit = ivlab.fit_light_iv(voltage, current)
    assert numbers(fit, FIGURES) == pytest.approx(TRUE, rel=2e-3)
    assert left_out(fit) == [place]


def test_several_bad_readings_on_random_cells_of_either_sign():
    rng = np.random.default_rng(0)
    for _ in range(60):
        cell, series = cells.random_light_cell(rng)
        voltage, current = cells.light_curve(cell, start=-0.05, stop=1.05, cells=series)
        current = cells.with_noise(current, rng, absolute=5e-4 * current[0])
        first = rng.integers(0, 99)
        for place in (first, first + 1, *rng.integers(0, 100, 2)):
            current[place] *= rng.choice([0, 0.5, 1.2, -1])
        signs = rng.choice([1, -1], 2)
        fit = ivlab.fit_light_iv(signs[0] * voltage, signs[1] * current, cells_in_series=series)
        true = cells.true_merit(cell, cells=series)
        assert numbers(fit, FIGURES) == pytest.approx({n: true[n] for n in FIGURES}, rel=5e-3)


@pytest.mark.parametrize("wrong", [0.0, 5.0, -3.0])
def test_a_wrong_voltage_is_a_bad_reading_too(wrong):
    voltage, current = cells.light_curve(TYPICAL, stop=1.03)
    voltage[90] = wrong
    fit = ivlab.fit_light_iv(voltage, current)
    assert left_out(fit) == [90]
    assert numbers(fit, FIGURES) == pytest.approx(TRUE, rel=1e-3)


def test_a_small_error_in_the_knee_of_a_coarse_sweep_is_found():
    voltage, current = cells.light_curve(TYPICAL, 25, stop=1.03)
    current[19] *= 1.04
    assert left_out(ivlab.fit_light_iv(voltage, current)) == [19]


def test_the_chart_shows_a_spike_that_lies_beyond_its_view():
    voltage, current = cells.light_curve(TYPICAL)
    current[40] = 1.0
    chart = charts_for(ivlab.fit_light_iv(voltage, current))[0]
    (crosses,) = (trace for trace in chart.traces if trace.label == "Left out")
    assert crosses.x == pytest.approx([voltage[40]])
    assert chart.y.limits[0] < crosses.y[0] < chart.y.limits[1]


@pytest.mark.parametrize("noise", [0.0, 1e-3, 2e-2])
@pytest.mark.parametrize("points", [12, 30, 300])
def test_noise_and_a_sharp_knee_are_no_bad_readings(noise, points):
    sharp = cells.one_diode(0.03, 1e-20, 1.0, 0.1, 1e5)
    for seed in range(5):
        voltage, current = cells.light_curve(sharp, points, stop=1.02)
        current = cells.with_noise(current, seed, absolute=noise * 0.03)
        assert "bad-readings" not in codes(ivlab.fit_light_iv(voltage, current))


@pytest.mark.parametrize("lights", [(1, 1, 0.5), (1, 0.15), (1, 0.7, 0.4), (1, 1, 0.9)])
def test_a_bypass_step_is_real_and_its_figures_hold(lights):
    string = imperfect_cells.shaded_string(lights, 18)
    for points in (60, 200):
        sweep = string.sweep(points, 0, 1.02, noise=2e-4)
        fit = ivlab.fit_light_iv(*sweep, cells_in_series=18 * len(lights))
        assert numbers(fit, FIGURES) == pytest.approx(string.figures, rel=5e-3)
        assert fit.verdict == "unfit"
        assert "left_out" not in fit.tables


@pytest.mark.parametrize("order", [slice(None), slice(None, None, -1), "sorted"])
@pytest.mark.parametrize("count", [6, 150])
def test_a_dwell_at_open_circuit_gives_voc_as_its_mean(order, count):
    voltage, current = cells.light_curve(TYPICAL, 60, stop=0.99)
    dwell = cells.with_noise(np.full(count, TRUE["v_oc"]), 1, absolute=3e-3)
    voltage = np.r_[voltage, dwell]
    current = cells.with_noise(np.r_[current, np.zeros(count)], 2, absolute=1e-5)
    order = np.argsort(voltage) if order == "sorted" else order
    fit = ivlab.fit_light_iv(voltage[order], current[order])
    assert fit.values["v_oc"].value == pytest.approx(dwell.mean(), rel=1e-3)
    assert "clipping" not in codes(fit)


def test_awkward_files(reference_data):
    folder = reference_data / "awkward"
    expected = {
        e["file"]: e["expected"] for e in json.loads((folder / "expected.json").read_bytes())
    }
    for name in ("dwell_at_open_circuit", "shaded_string", "lit_photodiode_wide_sweep"):
        fit = ivlab.fit_light_iv(*np.loadtxt(folder / f"{name}.csv", delimiter=",", skiprows=1).T)
        for key, value in (("voc_V", "v_oc"), ("isc_A", "i_sc"), ("pmp_W", "p_mp")):
            if true := expected[f"{name}.csv"].get(key):
                assert fit.values[value].value == pytest.approx(true, rel=5e-3), (name, key)
    lost = ivlab.fit_light_iv(*np.loadtxt(folder / "lost_contact.csv", delimiter=",", skiprows=1).T)
    assert not {"v_oc", "fill_factor"} & lost.values.keys()


@pytest.mark.parametrize("places", [(4, 12, 19), (4, 9, 13), (10, 21, 22), (9, 20), (22,)])
@pytest.mark.parametrize("factor", [0, -1, 10])
def test_a_coarse_sweep_survives_several_bad_readings(places, factor):
    voltage, current = cells.light_curve(cells.TYPICAL, 25, stop=1.03)
    fine = cells.light_curve(cells.TYPICAL, 20_000, stop=1.03)
    true = np.interp(0, -fine[1], fine[0]), fine[1][0], (fine[0] * fine[1]).max()
    current = cells.with_noise(current, 0, absolute=1e-5)
    current[list(places)] *= factor
    fit = ivlab.fit_light_iv(voltage, current)
    found = [fit.values[name].value for name in ("v_oc", "i_sc", "p_mp")]
    assert found == pytest.approx(true, rel=5e-3, abs=0)
    assert [row[0] - 1 for row in fit.tables["left_out"].rows] == list(places)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("place", "factor"), [(70, 0), (85, 3), (99, 0), (99, 30), (10, -50)])
def test_a_bad_reading_of_a_dark_curve_is_left_out(sign, place, factor):
    voltage = np.linspace(-0.5, 0.8, 100)
    cell = cells.TYPICAL
    thermal = cell["ideality"] * 0.0256926
    current = cell["saturation_current"] * np.expm1(voltage / thermal) + voltage / 2e3
    voltage, current = voltage + 0.1 * current, cells.with_noise(current, 0, relative=2e-3)
    assert "bad-readings" not in codes(ivlab.fit_dark_iv(voltage, sign * current))
    current[place] *= factor
    fit = ivlab.fit_dark_iv(voltage, sign * current)
    assert [row[0] - 1 for row in fit.tables["left_out"].rows] == [place]
    assert fit.values["ideality"].value == pytest.approx(cell["ideality"], rel=5e-3)


def test_bad_readings_of_a_suns_voc_curve_are_left_out():
    suns = np.geomspace(1e-3, 2, 40)
    voltage = 1.2 * 0.0256926 * np.log(suns * 3.5e9)
    voltage[20], suns[30] = 0.8 * voltage[20], 3 * suns[30]
    fit = ivlab.analyze(ivlab.SunsVocCurve(voltage=voltage, suns=suns))
    assert fit.values["ideality"].value == pytest.approx(1.2, rel=1e-3)
    assert fit.tables["left_out"].rows == tuple((k + 1, voltage[k], suns[k]) for k in (20, 30))
    assert fit.curve.flags.count("outlier") == 2


@pytest.mark.parametrize("points", [20, 25, 35, 44])
@pytest.mark.parametrize(("start", "stop"), [(-1.4, 0.95), (-1.0, 1.0), (-0.3, 1.03), (0, 1.1)])
def test_a_coarse_sweep_keeps_its_knee(points, start, stop):
    second = {"ideality": 1, "saturation_current": 3e-13, "saturation_current_2": 5e-8}
    for cell in (cells.TYPICAL, cells.TYPICAL | second):
        voltage, current = imperfect_cells.imperfect(cell).sweep(points, start, stop, 1e-4)
        assert "bad-readings" not in codes(ivlab.fit_light_iv(voltage, current))
        assert "bad-readings" not in codes(ivlab.fit_light_iv(-voltage, current))


@pytest.mark.parametrize("error", [0.02, -0.02, 0.06, -0.06])
def test_a_slight_error_at_the_peak_of_a_curve_that_no_diode_follows_is_found(error):
    curve = imperfect_cells.imperfect(imperfect_cells.BLOCKED)
    voltage, current = curve.sweep(50, 0, 1.03, 2e-4)
    assert "left_out" not in ivlab.fit_light_iv(voltage, current).tables
    peak = int((voltage * current).argmax())
    current[peak] += error * current[0]
    fit = ivlab.fit_light_iv(voltage, current)
    assert left_out(fit) == [peak]
    assert numbers(fit, FIGURES) == pytest.approx(curve.figures, rel=5e-3)


@pytest.mark.parametrize(("points", "stop"), [(50, 1.03), (50, 1.06), (100, 1.025), (100, 1.01)])
def test_a_dropout_of_the_last_reading_does_not_cost_the_good_ones_before_it(points, stop):
    string = imperfect_cells.shaded_string((1, 1, 0.5), 18)
    voltage, current = string.sweep(points, 0, stop, 2e-4)
    current[-1] = 0.0
    fit = ivlab.fit_light_iv(voltage, current)
    assert left_out(fit) == [points - 1]
    assert numbers(fit, FIGURES) == pytest.approx(string.figures, rel=5e-3)


@pytest.mark.parametrize("points", [15, 20, 26, 40])
def test_a_table_that_ends_at_open_circuit_keeps_its_last_row(points):
    rng = np.random.default_rng(0)
    for kind in wrong_models.KINDS:
        voltage, current = kind(rng)[1].sweep(points, 0, 1)
        current[-1] = 0.0
        fit = ivlab.fit_light_iv(voltage, current)
        assert fit.values["v_oc"].value == pytest.approx(voltage[-1], rel=1e-3)
        assert "left_out" not in fit.tables


def test_each_reading_is_predicted_as_numpy_would_from_its_six_neighbours():
    voltage = np.sort(np.random.default_rng(0).uniform(0, 1, 20))
    current = np.exp(3 * voltage)
    near = [7, 8, 9, 11, 12, 13]
    expected = current[10] - np.polyval(np.polyfit(voltage[near], current[near], 3), voltage[10])
    assert off_polynomials(voltage, current)[0][10] == pytest.approx(expected, rel=1e-6, abs=0)


@pytest.mark.parametrize("gap", [range(3), range(8), range(20, 26), range(55, 63)])
@pytest.mark.parametrize("start", [0, -0.1])
def test_a_stretch_with_no_current_is_left_out(gap, start):
    voltage, current = imperfect_cells.imperfect(TYPICAL).sweep(80, start, 1.03, 2e-4)
    current[gap] = cells.with_noise(np.zeros(len(gap)), 0, absolute=3e-6)
    fit = ivlab.fit_light_iv(voltage, current)
    assert left_out(fit) == list(gap)
    assert numbers(fit, FIGURES) == pytest.approx(TRUE, rel=2e-3)


def test_the_low_step_of_a_deeply_shaded_string_is_no_gap():
    string = imperfect_cells.shaded_string((1, 1, 1, 1, 0.02), 18)
    assert "left_out" not in ivlab.fit_light_iv(*string.sweep(100, 0, 1.01, 1e-4)).tables


def test_repeats_at_open_circuit_are_no_gap():
    voltage, current = cells.light_curve(TYPICAL, 20)
    repeats = cells.with_noise(np.tile(current, (10, 1)), 0, absolute=1e-5)
    assert "left_out" not in ivlab.fit_light_iv(voltage, repeats).tables


@pytest.mark.parametrize(("seed", "points"), [(45, 20), (81, 20), (237, 30), (245, 30)])
def test_a_cell_that_leaves_the_diode_far_past_open_circuit_keeps_its_readings(seed, points):
    rng = np.random.default_rng(seed)
    curve = wrong_models.KINDS[seed % 6](rng)[1]
    stop = min(1.3, curve.voltage[-1] / curve.figures["v_oc"])
    assert "left_out" not in ivlab.fit_light_iv(*curve.sweep(points, 0, stop, 1e-4)).tables


@pytest.mark.parametrize(("light", "points"), [(0.9, 22), (0.9, 35), (0.95, 22), (0.97, 29)])
def test_a_step_just_past_0_v_is_real(light, points):
    string = imperfect_cells.shaded_string((1, light))
    fit = ivlab.fit_light_iv(*string.sweep(points, 0, 1.02, 1e-4), cells_in_series=2)
    assert "left_out" not in fit.tables
    assert fit.verdict != "good"
    assert fit.values["i_sc"].value == pytest.approx(string.figures["i_sc"], rel=5e-3)


@pytest.mark.parametrize("factors", [(1.2, 1.2), (1.5, 1.5, 1.5), (2, 1.3), (1.1, 1.4)])
def test_spikes_at_the_start_are_no_step(factors):
    voltage, current = imperfect_cells.imperfect(TYPICAL).sweep(50, 0, 1.03, 2e-4)
    current[: len(factors)] *= factors
    assert left_out(ivlab.fit_light_iv(voltage, current)) == list(range(len(factors)))


@pytest.mark.parametrize("places", [[9, 11], [10, 11], [10, 12]])
def test_dropouts_that_pass_for_the_knee_are_found_by_the_rise_after_them(places):
    voltage, current = cells.light_curve(TYPICAL, 15, stop=1.03)
    current[places] = 0.0
    fit = ivlab.fit_light_iv(voltage, current)
    assert left_out(fit) == places
    assert numbers(fit, FIGURES) == pytest.approx(TRUE, rel=5e-3)
