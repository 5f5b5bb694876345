"""Impossible values are warned of, and unusual but real cells are not."""

import numpy as np
import pytest
from pvlib.pvsystem import i_from_v

import ivlab
from ivlab.extraction.plausibility import implausible
from tests.extraction.invented_cell import THERMAL, InventedCell, value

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
        ({"area_cm2": 1e-4}, "efficiency-implausible", "m²"),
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
        pytest.param(1.0, 1.5e-4, {"irradiance": 3.0}, id="indoor"),
    ],
)
def test_real_cells_draw_no_alarm(v_oc, i_sc, options):
    assert doubts(lit(v_oc, i_sc, **options)).keys() <= {"ideality-implausible"}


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
    assert [notice.code for notice in implausible({name: ivlab.Estimate(wrong)}, curve)] == [code]
    assert implausible({name: ivlab.Estimate(right)}, curve) == []


def test_values_per_area_stand_beside_the_others():
    cell = InventedCell(area_cm2=4.0, shunt=2e3)
    result = ivlab.analyze(cell.light())
    expected = {"resistance_series_ohm_cm2": 4, "resistance_shunt_ohm_cm2": 8e3}
    expected["saturation_current_a_cm2"] = 2.5e-11
    assert {name: value(result, name) for name in expected} == pytest.approx(expected, 1e-3, abs=0)
    assert "resistance_series_ohm_cm2" not in ivlab.analyze(cell.light(area_cm2=None)).values


def test_a_module_has_the_values_per_area_of_its_cells():
    one = InventedCell().light()
    module = ivlab.fit_light_iv(10 * one.voltage, one.current, cells_in_series=10, area_cm2=10)
    assert value(module, "resistance_series_ohm_cm2") == pytest.approx(1, rel=1e-3)
    assert value(module, "saturation_current_a_cm2") == pytest.approx(1e-10, rel=1e-3, abs=0)
