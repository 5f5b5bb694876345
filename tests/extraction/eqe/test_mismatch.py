import numpy as np
import pandas as pd
import pytest
from pvlib import spectrum

import ivlab
from ivlab.calibration import MISMATCH_SOURCE_TITLE
from tests.extraction.eqe.absorbers import absorber, black_body, codes, light_curve

NM, LAMP_NM = np.arange(300.0, 901.0, 5.0), np.arange(300.0, 1201.0)
CELL, FLAT = (NM, absorber(NM)), (np.array([300.0, 1100.0]), np.ones(2))
LAMP = (LAMP_NM, black_body(LAMP_NM))
LINES = 1 + 8 * np.exp(-(((LAMP_NM - 823) / 3) ** 2)) + 5 * np.exp(-(((LAMP_NM - 882) / 4) ** 2))


def by_pvlib(test, reference, lamp):
    def factor(nm, eqe):
        fine = np.arange(nm[0], nm[-1] + 0.5)
        response = pd.Series(np.interp(fine, nm, eqe) * fine, fine)
        return spectrum.calc_spectral_mismatch_field(response, pd.Series(lamp[1], lamp[0]))

    return factor(*test) / factor(*reference)


@pytest.mark.parametrize(
    "light", [LAMP[1], black_body(LAMP_NM, 5800) * LINES], ids=["hot", "xenon"]
)
@pytest.mark.parametrize("reference", [FLAT, (NM, absorber(NM, 1.7, 0.03))], ids=["flat", "filter"])
def test_the_factor_is_pvlibs(light, reference):
    expected = by_pvlib(CELL, reference, (LAMP_NM, light))
    found = ivlab.spectral_mismatch(test=CELL, reference=reference, lamp=(LAMP_NM, light))
    assert found == pytest.approx(expected, rel=0.002)


def test_the_worked_example_in_any_order_and_scale():
    backwards = (NM[::-1], 100 * absorber(NM[::-1]))
    assert ivlab.spectral_mismatch(backwards, FLAT, LAMP) == pytest.approx(0.6205, rel=1e-3)


@pytest.mark.parametrize(
    ("lamp", "words"),
    [
        ((LAMP_NM[:650], LAMP[1][:650]), "misses .* reference cell"),
        ((LAMP_NM[150:], LAMP[1][150:]), "misses .* cell under test"),
        ((LAMP_NM, 0 * LAMP_NM), "no current"),
        (None, "pair of lists"),
        ("lamp.csv", "pair of lists"),
        ((LAMP_NM, LAMP[1][1:]), "one value for each"),
    ],
    ids=range(6),
)
def test_a_lamp_that_will_not_do_is_refused(lamp, words):
    with pytest.raises(ivlab.IvlabError, match=words):
        ivlab.spectral_mismatch(CELL, FLAT, lamp)


def test_a_runs_factor_corrects_the_efficiency_and_no_reading():
    plain, curve = ivlab.analyze(light_curve()), light_curve(header={"Spectral mismatch": "1.05"})
    result = ivlab.analyze(curve)
    values = {name: each.value for name, each in result.values.items()}
    assert values["efficiency"] == pytest.approx(plain.values["efficiency"].value / 1.05)
    assert values["efficiency_uncorrected"] == plain.values["efficiency"].value
    assert (values["i_sc"], values["i_sc_corrected"]) == pytest.approx((2.3e-3, 2.3e-3 / 1.05))
    np.testing.assert_array_equal(result.curve.current, curve.current)
    assert "1.0500" in result.findings[-1]
    assert values["efficiency_corrected"] == values["efficiency"]
    assert "efficiency-uncorrected" not in codes(result)


def test_the_option_leaves_the_efficiency_as_measured_and_says_so():
    result = ivlab.analyze(light_curve(), spectral_mismatch=1.05)
    measured = ivlab.analyze(light_curve()).values["efficiency"].value
    assert result.values["efficiency"].value == measured
    assert result.values["efficiency_corrected"].value == pytest.approx(measured / 1.05)
    assert "efficiency-uncorrected" in codes(result)


def test_the_efficiency_after_ageing_is_corrected_too():
    time = 3600 * np.arange(0, 1200.0, 10)
    facts = {"area_cm2": 1, "irradiance": 1000, "header": {"Spectral mismatch": "1.25"}}
    curve = ivlab.TimeCurve(time=time, voltage=1 + 0 * time, current=0.02 + 0 * time, **facts)
    assert ivlab.analyze(curve).values["efficiency_1000_h"].value == pytest.approx(0.16)


def test_trends_against_intensity_have_the_efficiency_of_their_curves():
    header = {"Spectral mismatch": "1.05"}
    curves = [light_curve(0.023 * light, irradiance=light, header=header) for light in (500, 1000)]
    summary, *_, brightest = ivlab.analyze_curves(curves)
    trend = summary.series["efficiency_against_intensity"]
    assert trend.y[-1] == brightest.values["efficiency_corrected"].value
    assert "Only the efficiency" in summary.findings[-1]


def test_the_samples_own_eqe_gives_its_factor():
    curves = [light_curve(), ivlab.EQECurve(wavelength_nm=NM, eqe=absorber(NM))]
    for result in ivlab.analyze_curves(curves, reference_eqe=FLAT, lamp_spectrum=LAMP):
        assert result.values["spectral_mismatch"].value == pytest.approx(0.6205, rel=1e-3)
        assert "no-mismatch" not in codes(result)


def test_spectra_that_give_no_factor_say_so():
    result = ivlab.analyze(light_curve(), lamp_spectrum=LAMP)
    assert "no-mismatch" in codes(result)
    assert "i_sc_corrected" not in result.values


def test_an_eqe_outside_the_sunlight_is_refused():
    with pytest.raises(ivlab.IvlabError, match="no current in sunlight"):
        ivlab.spectral_mismatch(([5000, 6000], [1, 1]), FLAT, LAMP)


def test_a_runs_factor_names_where_it_came_from():
    header = {"Spectral mismatch": "1.1", MISMATCH_SOURCE_TITLE: "lamp.csv and two EQEs"}
    assert "from lamp.csv" in ivlab.analyze(light_curve(header=header)).findings[-1]
