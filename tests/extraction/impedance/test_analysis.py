import itertools

import numpy as np
import pytest

import ivlab
from ivlab.models.capacitance import junction_capacitance
from ivlab.models.impedance import model_impedance
from tests.extraction.invented_cell import SPOT_FREQUENCIES, InventedCell, codes, rows, value

WIDE = np.geomspace(1, 1e6, 49)
NAMES = ("resistance_series", "resistance_junction", "capacitance")


def arc(frequency, resistance, capacitance):
    return resistance / (1 + 2j * np.pi * frequency * resistance * capacitance)


def noisy(impedance, seed=0):
    real, imaginary = np.random.default_rng(seed).normal(0, 1e-3, (2, len(impedance)))
    return impedance * (1 + real + 1j * imaginary)


def test_exact_arcs_are_recovered_over_the_whole_range_on_eleven_frequencies():
    grid = itertools.product((0.1, 30), 10.0 ** np.arange(-1, 10), 10.0 ** np.arange(-12, -2))
    for truth in grid:
        series, resistance, capacitance = truth
        # At 0.1 ps the arc changes 100 kHz readings by less than double precision resolves.
        frequency = SPOT_FREQUENCIES * (1 if resistance * capacitance > 2e-13 else 100)
        result = ivlab.fit_impedance(frequency, series + arc(frequency, resistance, capacitance))
        np.testing.assert_allclose([value(result, name) for name in NAMES], truth, rtol=1e-3)


@pytest.mark.parametrize("method", ["least-squares", "45-degree"])
def test_table_4_of_alamoud(method):
    capacitance = 1 / (2 * np.pi * 38.2e3 * 370)
    impedance = 30 + arc(SPOT_FREQUENCIES, 370, capacitance)
    result = ivlab.fit_impedance(
        SPOT_FREQUENCIES, impedance, junction_capacitance=0.91e-8, method=method
    )
    table = {"resistance_series": 30, "resistance_junction": 370}
    for name, printed in {**table, "time_constant": 4.166e-6, "lifetime": 0.799e-6}.items():
        assert value(result, name) == pytest.approx(printed, rel=1e-3, abs=0)


def test_any_exact_arc_is_recovered_on_a_band_that_suits_it():
    ohms = (0.1, 1e4, 1e9)
    for series, junction, capacitance in itertools.product(ohms, ohms, (1e-12, 1e-7, 1e-3)):
        lag = np.geomspace(0.01, 100, 21)
        frequency = lag / (2 * np.pi * junction * capacitance)
        fit = ivlab.fit_impedance(frequency, series + junction / (1 + 1j * lag))
        found = [value(fit, n) for n in ("resistance_series", "resistance_junction", "capacitance")]
        assert found == pytest.approx([series, junction, capacitance], rel=1e-3, abs=0)


@pytest.mark.parametrize("series", [0.1, 10, 1e3, 1e6])
def test_an_arc_lost_in_rounding_is_within_its_errors_or_left_out(series):
    frequency = np.array(SPOT_FREQUENCIES)
    fit = ivlab.fit_impedance(frequency, series + 0.1 / (1 + 2j * np.pi * frequency * 1e-13))
    found = fit.values.get("capacitance")
    assert "impedance-undetermined" in codes(fit) or abs(found.value - 1e-12) < 3 * found.stderr


def test_the_c_v_line_of_alamoud_extrapolates_to_forward_bias():
    cell = InventedCell(area_cm2=0.18, doping_cm3=1.68e16, built_in_voltage=0.88)
    line = ivlab.analyze(cell.cv()).parameters
    assert junction_capacitance(line, 0.35) == pytest.approx(9.23e-9, rel=1e-3, abs=0)


def test_noisy_values_are_within_their_errors_or_left_out():
    random, scores = np.random.default_rng(1), []
    for seed in range(80):
        truth = 10 ** random.uniform((-1, -1, -12), (2, 9, -3))
        impedance = noisy(truth[0] + arc(SPOT_FREQUENCIES, *truth[1:]), seed)
        result = ivlab.fit_impedance(SPOT_FREQUENCIES, impedance)
        for name, true in zip(NAMES, truth, strict=True):
            if found := result.values.get(name):
                scores.append(abs(found.value - true) / found.stderr)
            else:
                assert "impedance-undetermined" in codes(result)
    assert len(scores) > 120
    assert max(scores) < 5
    assert np.mean(np.array(scores) < 1.96) > 0.9


def test_two_arcs_and_a_lead_are_found_fastest_first():
    impedance = 5 + 2j * np.pi * WIDE * 1e-6 + arc(WIDE, 300, 1e-5) + arc(WIDE, 40, 1e-7)
    result = ivlab.fit_impedance(WIDE, noisy(impedance), model="auto")
    expected = {"resistance_junction_1": 40, "capacitance_1": 1e-7, "inductance": 1e-6}
    for name, true in {**expected, "resistance_junction_2": 300, "capacitance_2": 1e-5}.items():
        assert value(result, name) == pytest.approx(true, rel=0.01, abs=0)
    np.testing.assert_allclose(model_impedance(result.parameters, WIDE), impedance, rtol=3e-3)
    assert not result.warnings
    assert codes(ivlab.fit_impedance(WIDE, noisy(impedance))) >= {"impedance-misfit"}


def test_auto_adds_nothing_to_one_arc():
    result = ivlab.fit_impedance(WIDE, noisy(5 + arc(WIDE, 300, 1e-6)), model="auto")
    assert set(result.parameters) == set(NAMES)


def test_drift_fails_the_kramers_kronig_check():
    ageing = np.linspace(600, 300, len(WIDE)) + 150 * (WIDE < 30)
    assert "kramers-kronig" in codes(ivlab.fit_impedance(WIDE, 5 + arc(WIDE, ageing, 1e-6)))


def test_a_negated_imaginary_part_is_named():
    result = ivlab.fit_impedance(WIDE, np.conj(5 + arc(WIDE, 300, 1e-6)))
    assert "capacitance" not in result.values
    assert any("must be negative" in warning.message for warning in result.warnings)


def test_unusable_spectra_get_a_reason():
    with pytest.raises(ivlab.AnalysisError, match="3 frequencies"):
        ivlab.fit_impedance([1e3, 1e4], [1 - 1j, 1 - 0.1j])
    with pytest.raises(ivlab.AnalysisError, match="no 45° point"):
        ivlab.fit_impedance(WIDE, 1 + arc(WIDE, 10, 1e-10), method="45-degree")
    with pytest.raises(ivlab.SettingError, match="one-arc"):
        ivlab.fit_impedance(WIDE, arc(WIDE, 10, 1e-6), model="one-diode")


def test_a_real_test_circuit_matches_an_independent_fit(reference_data):
    (curve,) = ivlab.read(reference_data / "lab-files/zplot_dummy_circuit.z")
    found = [
        value(ivlab.analyze(curve, lead_inductance=False, constant_phase=False), name)
        for name in NAMES
    ]
    np.testing.assert_allclose(found, (29.12904, 46.65421, 1.043165e-05), rtol=1e-4)
    assert ivlab.analyze(curve, model="auto").model == "one-arc"


def lifetime_run(cell, *junctions):
    facts = {"area_cm2": None, "header": {"Measurement": "impedance"}}
    sweeps = [cell.cv(frequency, **facts) for frequency in (1e4, 4e4)]
    return ivlab.analyze_curves([*sweeps, *(cell.spectrum(v, **facts) for v in junctions)])


def test_a_run_gives_lifetimes_against_bias_without_an_area():
    results = lifetime_run(InventedCell(series=3, noise=2e-4), 0.6, 0.5, 0.55)
    assert [result.kind for result in results] == ["impedance"] * 3 + ["cv"] * 2
    table = rows(results[0].tables["lifetime_against_bias"])
    assert [row["bias"] for row in table] == sorted(row["bias"] for row in table)
    for row in table:
        assert abs(row["lifetime"] - 2e-6) < min(4 * row["lifetime_stderr"], 0.05 * 2e-6)


def test_the_shunt_is_taken_out_of_the_lifetime():
    result = lifetime_run(InventedCell(shunt=40, noise=1e-4), 0.55)[0]
    assert value(result, "lifetime") == pytest.approx(2e-6, rel=0.02, abs=0)
    assert value(result, "lifetime_uncorrected") < 1.6e-6


def test_an_arc_above_the_band_borrows_rs_from_the_c_v():
    cell = InventedCell(lifetime=2e-8, area_cm2=0.1, series=3, noise=3e-4)
    result = lifetime_run(cell, 0.6)[0]
    assert any("other curves" in text for text in result.assumptions)
    lifetime = result.values["lifetime"]
    assert abs(lifetime.value - 2e-8) < 3 * lifetime.stderr < 0.5 * 2e-8


@pytest.mark.parametrize("junction", [-0.5, 0.1])
def test_no_lifetime_is_given_where_no_charge_is_stored(junction):
    result = lifetime_run(InventedCell(shunt=1e3, noise=1e-3), junction)[0]
    assert "lifetime" not in result.values
    assert "lifetime-undetermined" in codes(result)
