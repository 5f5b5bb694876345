from dataclasses import replace

import numpy as np
import pytest

import ivlab
from tests.extraction import cells
from tests.extraction.eqe.absorbers import codes, light_curve
from tests.extraction.series.test_temperature import curve, numbers

COEFFICIENTS = {"isc_temperature_coefficient": 17.49e-6, "voc_temperature_coefficient": -1.636e-3}


def test_translation_follows_the_equations_of_the_standard():
    warm = curve(35, 800)
    given = {"isc_temperature_coefficient": 1e-4, "voc_temperature_coefficient": -2e-3}
    result = ivlab.analyze(warm, **given, series_resistance=2, curve_correction_factor=0.01)
    moved, gain = result.series["translated_iv"], numbers(result)["i_sc"] * 0.25 - 1e-3
    np.testing.assert_allclose(moved.y, warm.current + gain, atol=1e-9)
    np.testing.assert_allclose(moved.x, warm.voltage - 2 * gain + 0.1 * moved.y + 0.02, atol=1e-9)


def test_a_curve_correction_factor_of_zero_is_not_taken_in_silence():
    without = ivlab.analyze(curve(55), **COEFFICIENTS)
    assert numbers(without)["p_mp_stc"] == pytest.approx(17.305e-3 * (1 - 0.017), rel=1e-3)
    assert "curve-correction-unknown" in codes(without)
    given = ivlab.analyze(curve(55, 850), **COEFFICIENTS, curve_correction_factor=9.57e-3)
    assert numbers(given)["p_mp_stc"] == pytest.approx(17.305e-3, rel=2e-3)
    assert not given.warnings


def test_spectral_mismatch_divides_the_current_and_leaves_the_measured_figures():
    cell = curve(25, area_cm2=1)
    given = {"irradiance": 1000, "temperature_c": 25, "area_cm2": 1, "spectral_mismatch": 1.02}
    arrays = ivlab.fit_light_iv(cell.voltage, cell.current, **given)
    for result in (arrays, ivlab.analyze(cell, **given), *ivlab.analyze_curves([cell], **given)):
        found = numbers(result)
        assert found["i_sc_stc"] == pytest.approx(found["i_sc"] / 1.02, rel=1e-4)
        assert found["efficiency"] == pytest.approx(0.17305, rel=1e-4)
        assert [warning.code for warning in result.warnings] == ["efficiency-uncorrected"]


@pytest.mark.parametrize(
    ("cell", "code", "absent"),
    [
        (curve(40), "not-translated", "p_mp_stc"),
        (curve(25, irradiance=None), "not-translated", "p_mp_stc"),
        (curve(25, 500), "translation-far", ""),
        (curve(25, 20), "translation-incomplete", "v_oc_stc"),
    ],
)
def test_a_doubtful_translation_says_why(cell, code, absent):
    result = ivlab.analyze(cell, target_irradiance=1000)
    assert code in codes(result)
    assert absent not in result.values


def test_a_curve_without_isc_is_not_translated():
    whole = light_curve()
    part = whole.voltage > 1.0
    curve = replace(whole, voltage=whole.voltage[part], current=whole.current[part])
    result = ivlab.analyze(curve, target_irradiance=900)
    assert any("no Isc" in warning.message for warning in result.warnings)


def test_a_series_resistance_too_small_to_measure_does_not_stop_a_translation():
    cell = cells.TYPICAL | {"resistance_series": 1e-4}
    voltage, current = cells.light_curve(cell | {"photocurrent": 0.9 * 0.035}, stop=1.05)
    current = cells.with_noise(current, 0, absolute=2e-5)
    given = {"irradiance": 900, "temperature_c": 25, "target_irradiance": 1000}
    found = numbers(ivlab.fit_light_iv(voltage, current, **given))
    assert "resistance_series_upper_bound" in found
    assert found["p_mp_stc"] == pytest.approx(cells.true_merit(cell)["p_mp"], rel=2e-3)


def test_what_the_options_say_of_the_set_up_stays_with_the_curve():
    result = ivlab.analyze(curve(25), light_source="Xenon, class AAA")
    assert result.curve.header["Light source"] == "Xenon, class AAA"
