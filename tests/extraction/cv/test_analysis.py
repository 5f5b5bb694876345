from dataclasses import replace

import numpy as np
import pytest

import ivlab
from ivlab.extraction.cv.analysis import analyze
from ivlab.extraction.cv.correction import SeriesPath
from ivlab.extraction.options import Options
from tests.extraction.invented_cell import InventedCell, codes, rows, value

CELL = InventedCell()
VOLTAGE = np.linspace(-2, 0, 41)


def assert_junction(result, cell, rel=0.02, volts=0.02):
    assert value(result, "doping_cm3") == pytest.approx(cell.doping_cm3, rel=rel)
    assert value(result, "built_in_voltage") == pytest.approx(cell.built_in_voltage, abs=volts)


def test_an_exact_line_gives_the_junction_and_a_flat_profile():
    result = ivlab.fit_cv(VOLTAGE, CELL.depletion(VOLTAGE), area_cm2=1)
    assert_junction(result, CELL, 1e-6, 1e-6)
    # W = sqrt(2 ε Vbi / q N) for 1e16 cm⁻³ and 0.85 V.
    assert value(result, "depletion_width") == pytest.approx(0.3315e-6, rel=1e-3, abs=0)
    np.testing.assert_allclose(result.series["doping_profile"].y, 1e16, rtol=1e-6)
    assert not result.warnings


def test_without_an_area_there_is_a_built_in_voltage_but_no_doping():
    result = ivlab.fit_cv(VOLTAGE, CELL.depletion(VOLTAGE))
    assert value(result, "built_in_voltage") == pytest.approx(0.85)
    assert "doping_cm3" not in result.values
    assert codes(result) == {"area-unknown"}


def test_diffusion_capacitance_is_kept_out_of_the_line():
    curve = CELL.but(noise=1e-3).cv(stop=0.6)
    result = ivlab.fit_cv(curve.voltage, curve.capacitance, area_cm2=1)
    assert_junction(result, CELL)
    assert result.series["mott_schottky_fit"].x.max() < 0.05


def test_a_sweep_in_forward_bias_alone_is_trimmed_and_warned_of():
    result = ivlab.analyze(CELL.cv(start=0.0, stop=0.6))
    assert_junction(result, CELL)
    assert "cv-forward-bias" in codes(result)


def test_reverse_bias_written_as_positive_is_turned_round():
    result = ivlab.fit_cv(-VOLTAGE, CELL.depletion(VOLTAGE), area_cm2=1)
    assert_junction(result, CELL, 1e-6)
    assert any("taken as reverse" in text for text in result.assumptions)


def test_a_module_gives_the_doping_and_barrier_of_one_cell():
    result = ivlab.fit_cv(4 * VOLTAGE, CELL.depletion(VOLTAGE) / 4, area_cm2=4, cells_in_series=4)
    assert_junction(result, CELL, 1e-6, 1e-6)


def test_noise_on_a_short_line_is_not_taken_for_a_bend():
    voltage, rng = np.linspace(-1, 0, 11), np.random.default_rng(0)
    whole = 0
    for _ in range(100):
        capacitance = CELL.depletion(voltage) * (1 + 5e-3 * rng.normal(size=11))
        whole += np.isfinite(ivlab.fit_cv(voltage, capacitance).residuals).all()
    assert whole >= 98


@pytest.mark.parametrize(("series", "shunt"), [(20, 1e5), (2, 40), (0.3, 1e3), (2e3, 1e6)])
@pytest.mark.parametrize("frequencies", [(1e5,), (1e4, 1e5)])
def test_series_resistance_is_found_and_taken_out(series, shunt, frequencies):
    cell = CELL.but(series=series, shunt=shunt, noise=2e-5)
    result = ivlab.analyze_curves([cell.cv(frequency) for frequency in frequencies])[0]
    assert_junction(result, cell)
    assert value(result, "resistance_series") == pytest.approx(series, rel=0.03)


def test_a_given_series_resistance_corrects_a_bare_capacitance():
    curve = CELL.but(series=10).cv()
    bare = {"area_cm2": 1, "frequency": 1e5, "fit_range": (-2, 0)}
    raw = ivlab.fit_cv(curve.voltage, curve.capacitance, **bare)
    assert value(raw, "built_in_voltage") > 0.89
    fixed = ivlab.fit_cv(curve.voltage, curve.capacitance, series_resistance=10, **bare)
    assert_junction(fixed, CELL, 1e-3, 1e-3)


def test_lead_inductance_is_taken_out_across_frequencies():
    cell = CELL.but(area_cm2=100, series=0.05, noise=1e-4)
    results = ivlab.analyze_curves([cell.cv(f, inductance=2e-7) for f in (1e4, 4e4, 1e5)])
    assert_junction(results[-1], cell)
    assert value(results[-1], "frequency_dispersion") < 1e-3


def test_lossy_readings_that_cannot_be_corrected_are_warned_of():
    result = ivlab.analyze(CELL.but(shunt=500, noise=3e-4).cv(1e3))
    assert "series-resistance-uncorrected" in codes(result)


def test_a_capacitance_that_depends_on_frequency_is_warned_of():
    with_traps = CELL.but(doping_cm3=1.21e16).cv(1e3)
    results = ivlab.analyze_curves([CELL.cv(1e5), with_traps])
    assert all("frequency-dependent" in codes(result) for result in results)
    table = rows(results[1].tables["frequency_check"])
    assert table[1]["relative_capacitance"] == pytest.approx(1 / 1.1, rel=0.01)


def test_the_errors_cover_the_truth():
    hits = []
    for seed in range(60):
        noisy = CELL.depletion(VOLTAGE) * (1 + CELL.but(noise=2e-3, seed=seed).scatter(VOLTAGE))
        found = ivlab.fit_cv(VOLTAGE, noisy, area_cm2=1).values
        for name in ("doping_cm3", "built_in_voltage"):
            hits.append(abs(found[name].value - getattr(CELL, name)) < 1.96 * found[name].stderr)
    assert 0.88 < np.mean(hits) < 1


@pytest.mark.parametrize(
    ("voltage", "capacitance", "reason"),
    [
        ([0, -1], [1e-9, 8e-10], "needs 3 biases"),
        (VOLTAGE, np.full(41, np.nan), "needs 3 biases"),
        (VOLTAGE, np.full(41, 1e-9), "does not fall"),
        (VOLTAGE, 1e-9 * (1 - VOLTAGE), "does not fall"),
        (VOLTAGE, [1e-9], "differ in length"),
    ],
)
def test_unusable_curves_get_a_reason(voltage, capacitance, reason):
    with pytest.raises(ivlab.AnalysisError, match=reason):
        ivlab.fit_cv(voltage, capacitance, area_cm2=1)


def test_a_real_cigs_cell_matches_an_independent_line(reference_data):
    (curve,) = ivlab.read(reference_data / "lab-files/empa_cigs_cv_293K.txt")
    result = ivlab.analyze(curve, relative_permittivity=10, fit_range=(-1, 0))
    assert value(result, "doping_cm3") == pytest.approx(2.231e16, rel=0.02)
    assert value(result, "built_in_voltage") == pytest.approx(0.4894, abs=0.02)
    assert "resistance_shunt" not in result.values  # its loss at 100 kHz is dielectric


def test_a_real_layered_diode_gets_no_built_in_voltage(reference_data):
    (curve,) = ivlab.read(reference_data / "lab-files/silicon_lgad.cv")
    result = ivlab.analyze(curve, area_cm2=0.0169)
    assert {"mott-schottky-curved", "built-in-voltage-undetermined"} <= codes(result)


def test_a_layer_that_hardly_grows_gives_its_thickness_and_no_doping():
    plate = 11.7 * 8.854e-12 * 1e-4 / 0.5e-6
    result = ivlab.fit_cv(VOLTAGE, plate * (1 + 0.01 * VOLTAGE), area_cm2=1)
    assert value(result, "thickness") == pytest.approx(0.5e-6, rel=1e-3, abs=0)
    assert not {"doping_cm3", "built_in_voltage"} & result.values.keys()
    assert (result.verdict, codes(result)) == ("unfit", {"fully-depleted"})


@pytest.mark.parametrize(("thickness_um", "depleted"), [(0.35, True), (2.0, False)])
def test_a_known_thickness_shows_a_depleted_layer(thickness_um, depleted):
    result = ivlab.fit_cv(VOLTAGE, CELL.depletion(VOLTAGE), area_cm2=1, thickness_um=thickness_um)
    assert ("doping_cm3" in result.values) != depleted
    assert result.verdict == ("unfit" if depleted else "good")


def test_an_uncertain_series_resistance_leaves_the_doping_out():
    curve = CELL.but(series=100).cv()
    unsure = analyze(curve, Options(), SeriesPath(100.0, 3000.0, "a guess"))
    assert "doping-undetermined" in codes(unsure)
    assert "doping_cm3" in analyze(curve, Options(), SeriesPath(100.0, 0.01, "a guess")).values


def test_an_invalid_reading_is_left_out_and_counted():
    capacitance = np.where(VOLTAGE == -1, np.nan, CELL.depletion(VOLTAGE))
    result = ivlab.fit_cv(VOLTAGE, capacitance, area_cm2=1)
    assert codes(result) == {"points-left-out"}
    assert_junction(result, CELL, 1e-6)


def test_a_range_without_points_gets_a_reason():
    with pytest.raises(ivlab.AnalysisError, match="Widen the range"):
        ivlab.fit_cv(VOLTAGE, CELL.depletion(VOLTAGE), fit_range=(1, 2))


def test_a_series_resistance_cannot_be_taken_out_without_the_frequency():
    result = ivlab.fit_cv(VOLTAGE, CELL.depletion(VOLTAGE), area_cm2=1, series_resistance=5)
    assert codes(result) == {"series-resistance-uncorrected"}


@pytest.mark.parametrize("other", [{"frequency": 1e5}, {"frequency": 1e4, "start": -5, "stop": -3}])
def test_curves_that_share_no_bias_or_differ_in_no_frequency_are_not_compared(other):
    facts = {"header": {"Measurement": "cv"}}
    for result in ivlab.analyze_curves([CELL.cv(**facts), CELL.cv(**other, **facts)]):
        assert "frequency_dispersion" not in result.values
        assert_junction(result, CELL)


def test_a_curve_that_fails_does_not_spoil_the_other_frequencies():
    flat = ivlab.CVCurve(voltage=VOLTAGE, capacitance=np.full(41, 1e-9), frequency=1e3)
    failed, *others = ivlab.analyze_curves([flat, CELL.cv(1e4), CELL.cv(1e5)])
    assert "does not fall" in failed.error
    assert [value(result, "frequency_dispersion") < 1e-3 for result in others] == [True, True]


@pytest.mark.parametrize(
    "capacitance",
    [CELL.depletion(VOLTAGE) + 4e-9, 3e-8 * (1 - VOLTAGE / 0.85) ** -0.42],
    ids=["stray capacitance", "graded doping"],
)
def test_a_slight_bend_that_moves_the_built_in_voltage_is_not_good(capacitance):
    noisy = capacitance * (1 + CELL.but(noise=3e-4).scatter(VOLTAGE))
    result = ivlab.fit_cv(VOLTAGE, noisy, area_cm2=1)
    found = result.values["built_in_voltage"]
    assert 0.1 < found.value - 0.85 < 8 * found.stderr
    assert (result.verdict, codes(result)) == ("approximate", {"mott-schottky-curved"})


@pytest.mark.parametrize("noise", [0, 1e-3])
def test_a_layer_that_reverse_bias_depletes_fully_gives_its_doping_before_that(noise):
    voltage = np.linspace(-5, 0, 51)
    capacitance = CELL.depletion(np.maximum(voltage, -1)) * (1 + 1e-4 * voltage)
    noisy = capacitance * (1 + CELL.but(noise=noise).scatter(voltage))
    result = ivlab.fit_cv(voltage, noisy, area_cm2=1)
    assert_junction(result, CELL)
    assert result.verdict == "approximate"


def test_a_few_points_are_fitted_whole():
    voltage = np.linspace(-2, 0, 5)
    result = ivlab.fit_cv(voltage, CELL.depletion(voltage) * [1, 1, 1, 1, 1.05], area_cm2=1)
    assert np.isfinite(result.residuals).all()
    assert_junction(ivlab.fit_cv(voltage[2:], CELL.depletion(voltage[2:]), area_cm2=1), CELL)


def test_an_unfit_line_has_no_parameters():
    result = ivlab.fit_cv(VOLTAGE, CELL.but(built_in_voltage=5.0).depletion(VOLTAGE))
    assert (result.verdict, result.parameters, result.correlations) == ("unfit", {}, {})


def test_a_line_whose_doping_is_lost_is_not_good():
    cell = CELL.but(shunt=100, noise=5e-4)
    result = ivlab.analyze_curves([cell.cv(1e3), cell.cv(2e3)])[0]
    assert (result.verdict, codes(result)) == ("approximate", {"doping-undetermined"})


@pytest.mark.parametrize("frequency", [0, -1e3, "1 kHz", float("nan")])
def test_an_impossible_frequency_is_refused(frequency):
    with pytest.raises(ivlab.AnalysisError, match="number of hertz"):
        ivlab.fit_cv(VOLTAGE, CELL.depletion(VOLTAGE), frequency=frequency)


def test_a_negative_series_resistance_is_not_corrected_for():
    """A meter that was zeroed with longer leads reads too small a real part."""
    curve = CELL.cv()
    result = ivlab.analyze(replace(curve, impedance=curve.impedance - 2))
    far_off = ivlab.analyze(replace(curve, impedance=curve.impedance - 20))
    assert "series-resistance-uncorrected" in codes(far_off)
    assert not any("in series" in text for text in result.assumptions)
    assert "resistance_shunt" not in result.values
    assert_junction(result, CELL)


def test_bare_capacitances_are_compared_across_frequencies():
    curves = [
        ivlab.CVCurve(voltage=VOLTAGE, capacitance=factor * CELL.depletion(VOLTAGE), frequency=f)
        for factor, f in ((1.1, 1e3), (1.0, 1e5))
    ]
    for result in ivlab.analyze_curves(curves):
        assert value(result, "frequency_dispersion") == pytest.approx(1 - 1 / 1.1)
        assert (result.verdict, "frequency" in result.verdict_reason) == ("approximate", True)
    depleted = ivlab.analyze_curves(curves, area_cm2=1, thickness_um=0.3)
    assert {result.verdict for result in depleted} == {"unfit"}


def test_a_leak_that_changes_with_the_bias_is_not_taken_for_a_series_resistance():
    capacitance = CELL.depletion(VOLTAGE)
    impedance = 1 / (2e5j * np.pi * capacitance + 2e-3 * (1.2 + np.sin(3 * VOLTAGE)))
    result = ivlab.fit_cv(VOLTAGE, capacitance, area_cm2=1, frequency=1e5, impedance=impedance)
    assert_junction(result, CELL, 1e-6, 1e-6)
    assert "series-resistance-uncorrected" in codes(result)
