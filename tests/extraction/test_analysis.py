import pickle
from dataclasses import replace

import pytest

import ivlab
from ivlab.extraction.options import Options
from tests.extraction import cells

VOLTAGE, CURRENT = cells.light_curve(cells.TYPICAL)
LIGHT = ivlab.IVCurve(voltage=VOLTAGE, current=CURRENT)
DARK = ivlab.IVCurve(
    kind="dark-iv", voltage=cells.HALLAM_VOLTAGE, current=cells.dark_current(cells.HALLAM["test"])
)


def test_one_set_of_options_serves_a_mixed_batch():
    light, dark = (ivlab.analyze(c, method="datta", model="three-diode") for c in (LIGHT, DARK))
    assert (light.method, light.model) == ("datta", "one-diode")
    assert (dark.method, dark.model) == ("least-squares", "three-diode")


def test_a_bad_curve_does_not_stop_the_others():
    dead = replace(LIGHT, current=0 * CURRENT, label="dead", file="a.csv")
    failed, good = ivlab.analyze_curves([dead, LIGHT])[:2]
    assert "dead" in failed.error
    assert (failed.label, failed.file, good.error) == ("dead", "a.csv", None)


def test_the_curves_provenance_reaches_the_result():
    notice = ivlab.Notice("unit-guessed", "Guessed.")
    result = ivlab.analyze(replace(LIGHT, simulated=True, warnings=(notice,), assumptions=("mA",)))
    assert (result.simulated, result.warnings[0], result.assumptions[0]) == (True, notice, "mA")


def test_an_area_turns_a_density_into_the_whole_cells_current():
    values = ivlab.analyze(replace(LIGHT, per_area=True), area_cm2=4, irradiance=1000).values
    true = cells.true_merit(cells.TYPICAL)
    assert values["i_sc"].value == pytest.approx(4 * true["i_sc"], rel=1e-4)
    assert values["j_sc_ma_cm2"].value == pytest.approx(1e3 * true["i_sc"], rel=1e-4)
    assert values["efficiency"].value == pytest.approx(true["p_mp"] / 0.1, rel=1e-4)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"temprature_c": 25}, "temperature_c"),
        ({"model": "four-diode"}, "no model"),
        ({"method": "data"}, "Did you mean 'datta'"),
        ({"hold": {"n": 1}}, "no parameter"),
        ({"hold": {"resistance_series": -1}}, "resistance_series"),
        ({"bounds": {"ideality": (2, 1)}}, "the lower first"),
        ({"cells_in_series": 1.5}, "whole number"),
        ({"area_cm2": float("nan")}, "area_cm2"),
        ({"area_cm2": "large"}, "area_cm2 is 'large'"),
        ({"fit_range": 3}, "two numbers"),
        ({"constant_phase": "yes"}, "True or False"),
        ({"hold": ["ideality"]}, "dictionary"),
        ({"hold": {"collection_ratio": 0}}, "held collection_ratio"),
    ],
)
def test_wrong_options_are_named(options, words):
    with pytest.raises(ivlab.SettingError, match=words):
        ivlab.analyze(LIGHT, **options)


def test_the_array_functions_refuse_the_other_kinds_methods():
    with pytest.raises(ivlab.SettingError, match="least-squares, datta, area"):
        ivlab.fit_light_iv(VOLTAGE, CURRENT, method="hallam")


def test_none_leaves_the_model_and_the_method_to_the_kind():
    fit = ivlab.fit_dark_iv(DARK.voltage, DARK.current, model=None, method=None)
    assert (fit.model, fit.method) == ("three-diode", "least-squares")


def test_options_can_go_to_another_process():
    options = Options(hold={"ideality": 1}, bounds={"resistance_series": (0, 2)})
    assert pickle.loads(pickle.dumps(options)) == options


def test_a_curve_with_no_points_gives_its_serious_warning_as_the_reason():
    why = ivlab.Notice("mixed-samples", "Nothing was measured.")
    empty = ivlab.IVCurve(voltage=[], current=[], warnings=(why,))
    assert ivlab.analyze_curves([empty])[0].error == why.message


@pytest.mark.parametrize(
    "wrong", [None, "a.csv", {"a": 1}, [1], 10**6000], ids=lambda x: type(x).__name__
)
def test_what_is_no_curve_is_refused(wrong):
    for function in (ivlab.analyze, ivlab.analyze_curves, ivlab.analyze_sample):
        with pytest.raises(ivlab.AnalysisError, match="curve"):
            function(wrong)
    cell = ivlab.Circuit(saturation_current_1=1e-10)
    for function in (ivlab.to_spice, ivlab.to_pvlib, ivlab.Circuit.from_parameters):
        with pytest.raises(ivlab.IvlabError):
            function(wrong)
    for function in (ivlab.fit_light_iv, ivlab.fit_dark_iv):
        with pytest.raises(ivlab.IvlabError):
            function(wrong, wrong)
    with pytest.raises(ivlab.SettingError):
        ivlab.Circuit(ideality_1=wrong)
    with pytest.raises(ivlab.SettingError):
        cell.current([wrong, "a"])
    with pytest.raises(ivlab.SettingError):
        cell.voltage(None)
