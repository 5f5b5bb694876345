"""Impossible values are warned of, and unusual but real cells are not."""

from dataclasses import replace

import numpy as np
import pytest
from pvlib.pvsystem import i_from_v

import ivlab
from ivlab.extraction.options import Options
from ivlab.extraction.plausibility.checks import implausible
from tests.extraction.imperfect_cells import WAFER, flash, lagging
from tests.extraction.invented_cell import THERMAL, InventedCell, codes, value

VOLTAGE = np.linspace(-2, 0, 21)


def doubts(result):
    return {w.code: w.message for w in result.warnings if "implausible" in w.code}


def lit(v_oc, i_sc, slope=1.2, **options):
    saturation = i_sc / np.expm1(v_oc / (slope * THERMAL))
    voltage = np.linspace(0, 1.02 * v_oc, 80)
    size = v_oc / i_sc
    current = i_from_v(voltage, i_sc, saturation, 0.01 * size, 1e3 * size, slope * THERMAL)
    return ivlab.fit_light_iv(voltage, current, **{"area_cm2": 1, "irradiance": 1000, **options})


@pytest.mark.parametrize(
    ("details", "code", "words"),
    [
        ({"irradiance": 100}, "efficiency-implausible", "mW/cm²"),
        ({"irradiance": 1}, "efficiency-implausible", "in suns"),
        ({"irradiance": 0.1}, "efficiency-implausible", "in W/cm²"),
        ({"area_cm2": 1e-4}, "efficiency-implausible", "m²"),
        ({"area_cm2": 1e-4, "irradiance": None}, "current-density-implausible", "m², not cm²"),
        ({"area_cm2": 100}, "low-efficiency-implausible", "mm²"),
        ({"area_cm2": 0.2}, "efficiency-implausible", "Check the area"),
        ({"area_cm2": 0.7}, "current-density-implausible", "mask"),
        ({"temperature_c": 298}, "temperature-implausible", "298 K"),
        ({"band_gap_ev": 0.5}, "voltage-implausible", "band gap"),
    ],
)
def test_a_mistake_is_named(details, code, words):
    assert words in doubts(lit(0.6, 0.04, **details))[code]


@pytest.mark.parametrize(
    ("v_oc", "i_sc", "options"),
    [
        pytest.param(0.745, 0.0426, {"slope": 1.0}, id="record silicon"),
        pytest.param(1.127, 0.0298, {"slope": 1.0, "band_gap_ev": 1.42}, id="record GaAs"),
        pytest.param(1.19, 0.0265, {}, id="record perovskite"),
        pytest.param(1.99, 0.0209, {"slope": 2.4}, id="tandem"),
        pytest.param(1.99, 0.0209, {"slope": 2.4, "cells_in_series": 2}, id="tandem as two cells"),
        pytest.param(3.0, 0.0154, {"slope": 3.5}, id="triple junction"),
        pytest.param(43.0, 10.5, {"slope": 70, "area_cm2": 17000}, id="module"),
        pytest.param(4.3, 8.0, {"slope": 4.5, "irradiance": 665e3}, id="concentrator"),
        pytest.param(
            3.2, 7.0, {"slope": 3.5, "irradiance": None}, id="concentrator, light unknown"
        ),
        pytest.param(1.0, 1.5e-4, {"irradiance": 3.0}, id="indoor"),
        pytest.param(1.05, 0.039, {"slope": 0.3, "temperature_c": -183}, id="silicon at 90 K"),
    ],
)
def test_real_cells_draw_no_alarm(v_oc, i_sc, options):
    assert not doubts(lit(v_oc, i_sc, **options))


CELL = InventedCell(shunt=2e3, noise=2e-4)
LIGHT, SUNS, WARM = CELL.light(), CELL.suns_voc(), CELL.light(temperature_c=45.0)
ALPHA, BETA = "isc_temperature_coefficient", "voc_temperature_coefficient"
PLATES = 2e-8 * (1 + 0.01 * VOLTAGE)


def steady(voltage, current, **facts):
    columns = {"voltage": np.full(50, voltage), "current": np.full(50, current)}
    return ivlab.TimeCurve(time=np.arange(50), **columns, area_cm2=1, **facts)


def cv(voltage, capacitance):
    return ivlab.CVCurve(voltage=voltage, capacitance=capacitance, area_cm2=1)


@pytest.mark.parametrize(
    ("curve", "options", "code", "words"),
    [
        (
            replace(LIGHT, voltage=1e3 * LIGHT.voltage),
            {},
            "efficiency",
            "Perhaps the voltage is in mV",
        ),
        (replace(LIGHT, voltage=1e3 * LIGHT.voltage), {"band_gap_ev": 1.1}, "voltage", "in mV"),
        (
            replace(LIGHT, voltage=60 * LIGHT.voltage, cells_in_series=60),
            {},
            "efficiency",
            "Perhaps the area is that of one cell",
        ),
        (
            CELL.but(shunt=1e6).light(0.003),
            {"irradiance": 1000},
            "low-efficiency",
            "Perhaps the irradiance of 1000 is in lux",
        ),
        (SUNS, {"area_cm2": 1e-4}, "efficiency", "m², not cm², which would make it 18 %"),
        (replace(SUNS, suns=1e3 * SUNS.suns), {}, "low-efficiency", "in W/m²"),
        (steady(0.5, 0.034, light=np.full(50, 100)), {}, "efficiency", "100 is in mW/cm²"),
        (
            steady(np.nan, np.nan, power=np.full(50, 17), irradiance=1000),
            {},
            "efficiency",
            "power is in mW",
        ),
        (steady(0, 34, kind="hold", held="isc", irradiance=1000), {}, "current-density", "in mA"),
        (WARM, {ALPHA: 2e-5, BETA: -2.2}, "translation", "it is in mV/K"),
        (WARM, {ALPHA: 2e-5, BETA: -2.2}, "efficiency", "The corrections give"),
        (WARM, {ALPHA: 2e-5, BETA: -0.33}, "translation", "it is in %/K"),
        (WARM, {ALPHA: 2e-5, BETA: 0.0022}, "translation", "minus sign"),
        (WARM, {ALPHA: 0.018, BETA: -0.0022}, "translation", "it is in mA/K"),
        (WARM, {ALPHA: 2e-5, BETA: -0.0022, "target_temperature_c": 298}, "temperature", "298 K"),
        (LIGHT, {"spectral_mismatch": 0.3}, "efficiency", "58 %"),
        (flash(2e-3)[0], WAFER | {"thickness_um": 0.018}, "thickness", "mm, cm or m"),
        (flash(2e-3)[0], WAFER | {"thickness_um": 18000}, "thickness", "in nm"),
        (flash(2e-3)[0], WAFER | {"doping_cm3": 1e22}, "doping", "m⁻³, not"),
        (cv(VOLTAGE, 1e9 * PLATES), {}, "capacitance", "nF or pF"),
        (cv(1e3 * VOLTAGE, CELL.depletion(VOLTAGE)), {}, "voltage", "in mV"),
    ],
    ids=range(21),
)
def test_a_mistake_is_named_in_every_kind_of_result(curve, options, code, words):
    assert words in doubts(ivlab.analyze(curve, **options))[f"{code}-implausible"]


@pytest.mark.parametrize(
    ("curve", "options"),
    [
        (steady(0.9, 1.3e-4, light=np.full(50, 3.0)), {}),
        (steady(0.5, 0.034, light=np.zeros(50)), {}),
        (steady(0, 0.06, kind="hold", held="isc", irradiance=1000), {}),
        (SUNS, {}),
        (CELL.light(0.01), {ALPHA: 2e-5, BETA: -0.0022}),
        (CELL.but(shunt=1.0).light(), {ALPHA: 2e-5, BETA: -0.0022}),
        (flash(2e-3)[0], WAFER),
        (cv(VOLTAGE, PLATES), {"thickness_um": 0.5}),
    ],
    ids=range(8),
)
def test_other_kinds_of_result_draw_no_false_alarm(curve, options):
    assert not doubts(ivlab.analyze(curve, **options))


def test_one_mistake_draws_one_warning():
    result = ivlab.analyze(LIGHT, irradiance=100, spectral_mismatch=1.02)
    assert [w.code for w in result.warnings if w.level == "serious"] == ["efficiency-implausible"]


@pytest.mark.parametrize(
    ("name", "number", "words"),
    [
        ("band_gap_ev", 800, "in eV"),
        ("spectral_mismatch", 102, "not in per cent"),
        ("relative_permittivity", 1e-10, "F/m"),
        ("junction_capacitance", 50, "1 nF"),
    ],
)
def test_an_option_in_another_unit_is_refused_with_the_right_unit(name, number, words):
    with pytest.raises(ivlab.SettingError, match=words):
        ivlab.analyze(LIGHT, **{name: number})


@pytest.mark.parametrize(
    "curves",
    [
        [CELL.dark()],
        [SUNS],
        [CELL.light(suns) for suns in (0.2, 0.5, 1.0)],
        [LIGHT, CELL.dark()],
    ],
    ids=["dark", "suns-voc", "multi-intensity", "sample"],
)
@pytest.mark.parametrize(
    ("count", "code", "verdict"),
    [(5, "several-junctions", "good"), (36, "ideality-implausible", "approximate")],
)
def test_every_fit_tells_a_tandem_from_a_missing_cell_count(curves, count, code, verdict):
    stack = [replace(curve, voltage=count * curve.voltage, area_cm2=None) for curve in curves]
    result = ivlab.analyze_sample(stack)[-1] if len(stack) == 2 else ivlab.analyze_curves(stack)[0]
    assert (codes(result), result.verdict) == ({code}, verdict)
    assert ("loss_budget" in result.tables) == (result.kind == "sample")


def test_a_track_is_checked_too():
    steady = {"time": np.arange(50), "voltage": np.full(50, 0.5), "current": np.full(50, 0.034)}
    wrong, right = (ivlab.TimeCurve(**steady, area_cm2=1, irradiance=g) for g in (100, 1000))
    assert list(doubts(ivlab.analyze(wrong))) == ["efficiency-implausible"]
    assert not doubts(ivlab.analyze(right))


def test_doping_and_built_in_voltage_are_checked():
    capacitance = InventedCell().depletion(VOLTAGE)
    assert not doubts(ivlab.fit_cv(VOLTAGE, capacitance, area_cm2=1))
    assert (
        "nF" in doubts(ivlab.fit_cv(VOLTAGE, 1e9 * capacitance, area_cm2=1))["doping-implausible"]
    )
    high = ivlab.fit_cv(VOLTAGE, InventedCell(built_in_voltage=2.7).depletion(VOLTAGE))
    assert list(doubts(high)) == ["built-in-voltage-implausible"]
    assert high.verdict == "approximate"


@pytest.mark.parametrize(
    ("name", "wrong", "right", "code"),
    [
        ("fill_factor", 1.2, 0.89, "fill-factor-implausible"),
        ("fill_factor", -0.1, 0.25, "fill-factor-implausible"),
        ("pseudo_fill_factor", 0.97, 0.86, "fill-factor-implausible"),
        ("lifetime", 30.0, 0.02, "lifetime-implausible"),
        ("band_gap_ev", 1240.0, 1.55, "energy-implausible"),
        ("activation_energy_ev", -0.3, 1.15, "energy-implausible"),
    ],
)
def test_other_values_have_their_limits(name, wrong, right, code):
    curve = InventedCell().light()
    (notice,) = implausible({name: ivlab.Estimate(wrong)}, curve, Options())
    assert notice.code == code
    assert implausible({name: ivlab.Estimate(right)}, curve, Options()) == []


def test_values_per_area_stand_beside_the_others():
    cell = InventedCell(area_cm2=4.0, shunt=2e3)
    result = ivlab.analyze(cell.light())
    expected = {"resistance_series_ohm_cm2": 4, "resistance_shunt_ohm_cm2": 8e3}
    expected["saturation_current_a_cm2"] = 2.5e-11
    assert {name: value(result, name) for name in expected} == pytest.approx(expected, 1e-3, abs=0)
    assert "resistance_series_ohm_cm2" not in ivlab.analyze(cell.light(area_cm2=None)).values


def test_every_capacitance_has_its_value_per_area():
    spectrum = ivlab.analyze(CELL.spectrum(0.55), area_cm2=4, junction_capacitance=4e-8)
    assert value(spectrum, "junction_capacitance_f_cm2") == pytest.approx(1e-8, abs=0)
    pair = [lagging(way, 134.0, 1e-4) for way in ("forward", "reverse")]
    sweep = ivlab.analyze_curves(pair, area_cm2=4)[0]
    assert value(sweep, "capacitance_at_mpp_f_cm2") == value(sweep, "capacitance_at_mpp") / 4


def test_a_module_has_the_values_per_area_of_its_cells():
    one = InventedCell().light()
    module = ivlab.fit_light_iv(10 * one.voltage, one.current, cells_in_series=10, area_cm2=10)
    assert value(module, "resistance_series_ohm_cm2") == pytest.approx(1, rel=1e-3)
    assert value(module, "saturation_current_a_cm2") == pytest.approx(1e-10, rel=1e-3, abs=0)
