import numpy as np
import pytest

import ivlab
from tests.extraction.eqe.absorbers import (
    absorber,
    codes,
    light_curve,
    true_j_sc,
    true_radiative_voc,
)

NM = np.arange(300.0, 1300.0, 5.0)


def eqe_curve(shape=absorber, **facts):
    return ivlab.EQECurve(wavelength_nm=NM, eqe=shape(NM), **facts)


def compared(light):
    return ivlab.analyze_curves([eqe_curve(), light])[0]


def test_a_light_curve_gives_the_losses():
    result = compared(light_curve(j_sc=23.5, v_oc=1.15))
    assert result.values["j_sc_ratio"].value == pytest.approx(23.5 / 23.17, rel=1e-3)
    assert result.values["voltage_loss_non_radiative"].value == pytest.approx(0.1204, abs=1e-3)
    j_sc, v_oc = (limit(lambda nm: 1.0 * (nm < 799.9)) for limit in (true_j_sc, true_radiative_voc))
    assert result.values["j_sc_share_of_limit"].value == pytest.approx(23.5 / j_sc, rel=0.002)
    assert result.values["v_oc_share_of_limit"].value == pytest.approx(1.15 / v_oc, rel=0.002)
    assert 0.9 < result.values["fill_factor_share_of_limit"].value < 0.95
    assert not result.warnings


@pytest.mark.parametrize(
    ("light", "code", "absent"),
    [
        (light_curve(j_sc=27), "jsc-disagrees-with-eqe", ""),
        (light_curve(v_oc=1.35), "voltage-loss-implausible", "voltage_loss_non_radiative"),
        (light_curve(area_cm2=None), "eqe-not-compared", "j_sc_ratio"),
        (light_curve(j_sc=2.3, irradiance=100), "eqe-not-compared", "v_oc_share_of_limit"),
        (light_curve(temperature_c=70), "eqe-not-compared", "voltage_loss_non_radiative"),
    ],
)
def test_a_light_curve_that_does_not_suit(light, code, absent):
    result = compared(light)
    assert codes(result) == {code}
    assert absent not in result.values


def test_another_samples_light_curve_is_not_compared():
    assert "j_sc_ratio" not in compared(light_curve(sample="other")).values


def test_a_tandem_is_compared_as_a_whole():
    def top(nm):
        return absorber(nm, 1.7)

    def bottom(nm):
        return absorber(nm, 1.12) * (1 - top(nm) / 0.85)

    curves = [eqe_curve(bottom, label="Si"), eqe_curve(top), light_curve(j_sc=18, v_oc=1.9)]
    limiting = ivlab.analyze_curves(curves)[0]
    assert true_j_sc(bottom) < true_j_sc(top)
    assert [row[0] for row in limiting.tables["subcells"].rows] == ["Subcell 1", "Si"]
    assert limiting.values["j_sc_ratio"].value == pytest.approx(18 / true_j_sc(bottom), rel=2e-3)
    loss = true_radiative_voc(top) + true_radiative_voc(bottom) - 1.9
    assert limiting.values["voltage_loss_non_radiative"].value == pytest.approx(loss, abs=0.003)
    assert not limiting.warnings


def test_a_light_curve_of_unknown_irradiance_is_taken_to_be_at_one_sun():
    result = compared(light_curve(j_sc=23.5, irradiance=None))
    assert result.values["j_sc_ratio"].value == pytest.approx(23.5 / 23.17, rel=1e-3)
    assert "at one sun" in result.assumptions[-1]
    assert "at one sun" not in compared(light_curve()).assumptions[-1]


def test_without_a_radiative_voc_there_is_no_voltage_loss():
    result = ivlab.analyze_curves([eqe_curve(lambda nm: absorber(nm, tail=0.035)), light_curve()])[
        0
    ]
    assert "voltage_loss_non_radiative" not in result.values
    assert "v_oc_share_of_limit" in result.values
    assert "voltage-loss-implausible" not in codes(result)


def test_without_a_radiative_voc_the_limit_for_the_gap_still_holds():
    wide_tail = eqe_curve(lambda nm: absorber(nm, tail=0.035))
    result = ivlab.analyze_curves([wide_tail, light_curve(v_oc=1.35)])[0]
    assert any("above the limit of 1.2" in warning.message for warning in result.warnings)
    assert "v_oc_share_of_limit" not in result.values


def test_a_tandem_is_not_compared_while_a_subcell_has_only_a_lower_bound():
    top = eqe_curve(lambda nm: absorber(nm, 1.7))
    bottom = eqe_curve(lambda nm: 0.85 - absorber(nm, 1.7))
    for result in ivlab.analyze_curves([top, bottom, light_curve(j_sc=18, v_oc=1.9)]):
        assert "j_sc_ratio" not in result.values
        assert "subcells" not in result.tables
