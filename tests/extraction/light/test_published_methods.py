import numpy as np
import pytest

import ivlab
from ivlab.extraction.light.fill_factor import datta_fill_factor, resistive_fill_factor
from tests.extraction import cells
from tests.extraction.cells import DATTA, codes, numbers

AT_300_K = {"temperature_c": cells.DATTA_TEMPERATURE_C}


@pytest.mark.parametrize("points", [30, 100])
@pytest.mark.parametrize("name", DATTA)
def test_datta_recovers_table_1_from_exact_curves(name, points):
    curve = cells.light_curve(DATTA[name], points, **AT_300_K)
    fit = ivlab.fit_light_iv(*curve, method="datta", **AT_300_K)
    expected = {n: DATTA[name][n] for n in ("ideality", "resistance_series", "resistance_shunt")}
    assert numbers(fit, expected) == pytest.approx(expected, rel=0.02)
    assert max(numbers(fit, ("deviation_current", "deviation_voltage")).values()) < 1e-3
    assert "Datta" in fit.citation


@pytest.mark.parametrize("points", [50, 100, 400])
@pytest.mark.parametrize("name", DATTA)
def test_datta_stays_physical_with_12_bit_steps(name, points):
    curve = np.round(np.array(cells.light_curve(DATTA[name], points, **AT_300_K)) / 5e-4) * 5e-4
    found = ivlab.fit_light_iv(*curve, method="datta", **AT_300_K).parameters
    assert found["ideality"] == pytest.approx(DATTA[name]["ideality"], rel=0.12)
    assert 0 < found["resistance_series"] < 2 * DATTA[name]["resistance_series"]
    assert found["resistance_shunt"] == pytest.approx(DATTA[name]["resistance_shunt"], rel=0.5)


@pytest.mark.parametrize(
    ("name", "exact", "v_oc", "i_sc", "by_equation_9"),
    [
        ("1a", 0.710, 0.549, 0.352, 0.713),
        ("1b", 0.680, 0.579, 0.844, 0.681),
        ("1c", 0.667, 0.593, 1.32, 0.669),
        ("3", 0.479, 0.518, 0.569, 0.445),
        ("4", 0.778, 0.618, 0.136, 0.780),
    ],
)
def test_fill_factors_of_table_1(name, exact, v_oc, i_sc, by_equation_9):
    cell = DATTA[name]
    fit = ivlab.fit_light_iv(*cells.light_curve(cell, **AT_300_K), method="datta", **AT_300_K)
    assert fit.values["fill_factor"].value == pytest.approx(exact, abs=6e-4)
    assert fit.values["fill_factor_datta"].value == pytest.approx(by_equation_9, abs=3e-3)
    normalised = (
        v_oc / (cell["ideality"] * cells.thermal(26.85)),
        cell["resistance_series"] * i_sc / v_oc,
        cell["resistance_shunt"] * i_sc / v_oc,
    )
    assert datta_fill_factor(*normalised) == pytest.approx(by_equation_9, abs=6e-4)
    if name == "3":
        assert resistive_fill_factor(*normalised) == pytest.approx(0.466, abs=6e-4)


def test_least_squares_is_closer_to_noisy_data_than_datta():
    voltage, current = cells.light_curve(DATTA["1b"])
    current = cells.with_noise(current, 0, absolute=2e-3)
    datta = ivlab.fit_light_iv(voltage, current, method="datta")
    assert ivlab.fit_light_iv(voltage, current).rmse < datta.rmse
    assert "datta-deviation" in codes(datta)
    assert abs(datta.values["ideality"].value - 1.39) < 2 * datta.values["ideality"].stderr


def test_area_finds_rs_of_a_concentrator_cell():
    cell = cells.one_diode(15.0, 1e-10, 1.0, 5.5e-3, np.inf)
    fit = ivlab.fit_light_iv(*cells.light_curve(cell), method="area", ideality=1)
    assert fit.values["resistance_series"].value == pytest.approx(5.5e-3, rel=0.005)
    assert not fit.warnings


def test_area_is_misled_by_a_shunt_and_says_so():
    curve = cells.light_curve(DATTA["1a"], **AT_300_K)
    fit = ivlab.fit_light_iv(*curve, method="area", ideality=1.37, **AT_300_K)
    series = fit.values["resistance_series"]
    assert series.value == pytest.approx(0.118, abs=1e-3)
    assert abs(series.value - 0.054) < series.stderr
    assert "area-shunt" in codes(fit)


def test_area_warns_of_an_unknown_ideality_and_withholds_a_negative_result():
    curve = cells.light_curve(DATTA["4"])
    assert "area-ideality" in codes(ivlab.fit_light_iv(*curve, method="area"))
    negative = ivlab.fit_light_iv(*curve, method="area", ideality=2)
    assert "area-negative" in codes(negative)
    assert "resistance_series" not in negative.values
