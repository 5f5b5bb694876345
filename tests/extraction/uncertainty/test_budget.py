import numpy as np
import pytest
from pvlib import pvsystem

import ivlab
from ivlab.calibration import accuracy_entries
from ivlab.notices import Notice
from tests.extraction.eqe.absorbers import THERMAL, codes

SLOPE = 1.3 * THERMAL
VOLTAGE = np.linspace(0, 0.67, 135)
CURRENT = pvsystem.i_from_v(VOLTAGE, 0.035, 1e-10, 1.0, 2e3, SLOPE)
LIGHT = {"area_cm2": 1, "irradiance": 1000}
STATED = {
    "reference_uncertainty": 0.01,
    "mismatch_uncertainty": 0.01,
    "area_uncertainty": 0.01,
    "lamp_uncertainty": 0.002,
    "contact_uncertainty": 0.006,
    "non_uniformity": 0.01,
    "temperature_tolerance": 1.0,
    "voltage_gain_tolerance": 0.00012,
    "voltage_offset_tolerance": 3e-4,
    "current_gain_tolerance": 0.00055,
    "current_offset_tolerance": 6e-6,
}


def relative(result, name):
    return result.values[name].uncertainty / result.values[name].value


def terms(result):
    table = result.tables["uncertainty"]
    return {row[0]: dict(zip(table.columns, row, strict=True)) for row in table.rows}


def test_the_worked_example():
    result = ivlab.fit_light_iv(VOLTAGE, CURRENT, **LIGHT, **STATED)
    found = [100 * relative(result, name) for name in ("i_sc", "v_oc", "p_mp", "efficiency")]
    assert found == pytest.approx([1.84, 0.40, 1.99, 2.23], abs=0.006)
    assert "efficiency" in terms(result)["Non-uniformity"]["largest_for"]
    assert terms(result)["Temperature"]["largest_for"] == "Voc"
    assert not result.warnings


def test_the_budget_agrees_with_a_monte_carlo_on_the_diode_equation():
    random, draws = np.random.default_rng(0), 20_000

    def normal(size):
        return 1 + random.normal(0, size, draws)

    def even(limit):
        return random.uniform(-limit, limit, draws)

    def read(true, gain, offset):
        return true + even(1.0) * (gain * true + offset)

    def cell(light, kelvins):
        ratio = 1 + kelvins / 298.15
        saturation = 1e-10 * np.exp(1.15 / SLOPE * (1 - 1 / ratio))
        photocurrent = 0.035 * light * (1 + 5e-4 * kelvins)
        return pvsystem.singlediode(
            photocurrent, saturation, 1.0, 2e3, SLOPE * ratio, method="newton"
        )

    true = cell(normal(0.005) * normal(0.005) * normal(0.001) * (1 + even(0.01)), even(1.0))
    i_sc, i_mp = (read(true[name], 0.00055, 6e-6) for name in ("i_sc", "i_mp"))
    v_oc, v_mp = (read(true[name], 0.00012, 3e-4) for name in ("v_oc", "v_mp"))
    p_mp = i_mp * v_mp * normal(0.003)
    drawn = {"i_sc": i_sc, "v_oc": v_oc, "p_mp": p_mp, "fill_factor": p_mp / (i_sc * v_oc)}
    drawn |= {"efficiency": p_mp / normal(0.005), "j_sc_ma_cm2": i_sc / normal(0.005)}
    cold, warm = cell(1.0, -0.5), cell(1.0, 0.5)
    slopes = {f"{n}_per_kelvin": float(warm[n] / cold[n] - 1) for n in ("i_sc", "v_oc", "p_mp")}
    result = ivlab.fit_light_iv(VOLTAGE, CURRENT, **LIGHT, **STATED, **slopes)
    for name, values in drawn.items():
        assert relative(result, name) == pytest.approx(2 * values.std() / values.mean(), rel=0.03)


def test_what_was_not_given_is_listed_and_not_taken_as_zero():
    result = ivlab.fit_light_iv(VOLTAGE, CURRENT, **LIGHT, area_uncertainty=0.02)
    assert relative(result, "efficiency") == pytest.approx(0.02, rel=0.01)
    assert result.values["v_oc"].uncertainty is None
    assert terms(result)["Reference cell"]["stated"] == "not given"
    assert terms(result)["Reference cell"]["efficiency"] is None
    assert codes(result) == {"uncertainty-incomplete"}


def test_nothing_stated_gives_no_budget():
    result = ivlab.fit_light_iv(VOLTAGE, CURRENT, **LIGHT, light_source="Xenon")
    assert "uncertainty" not in result.tables
    assert result.values["efficiency"].uncertainty is None


@pytest.mark.parametrize(
    ("first", "limit"), [(0, 0.00055 + 6e-6 / 0.035), (2, 0.0022 + 57e-5 / 0.035)]
)
def test_the_meter_counts_on_the_range_that_it_used(first, limit):
    ranges = [(0.0105, 0.00035, 6e-7), (0.105, 0.00055, 6e-6), (1.05, 0.0022, 57e-5)]
    header = accuracy_entries({"current": ranges[first:]})
    result = ivlab.analyze(ivlab.IVCurve(voltage=VOLTAGE, current=CURRENT, header=header))
    assert relative(result, "i_sc") == pytest.approx(2 * limit / np.sqrt(3), rel=0.002)


def test_an_option_overrides_the_header_and_a_damaged_entry_counts_as_not_given():
    header = {"Reference uncertainty": "0.01", "Area uncertainty": "x", "Current accuracy": "1 |"}
    curve = ivlab.IVCurve(voltage=VOLTAGE, current=CURRENT, header=header, **LIGHT)
    result = ivlab.analyze(curve, reference_uncertainty=0.03, reference_coverage_factor=3)
    assert relative(result, "efficiency") == pytest.approx(0.02, rel=0.002)
    assert terms(result)["Area"]["stated"] == terms(result)["Ammeter"]["stated"] == "not given"


def test_a_track_has_a_budget_too():
    time = np.arange(100.0)
    curve = ivlab.TimeCurve(time=time, voltage=0.535 + 0 * time, current=0.0323 + 0 * time, **LIGHT)
    assert relative(ivlab.analyze(curve, **STATED), "efficiency") == pytest.approx(0.0223, abs=1e-4)


@pytest.mark.parametrize(
    ("value", "words"),
    [
        (2, "0.02 for 2 %"),
        (-0.1, "from 0"),
        ("1 %", "number"),
        (True, "number"),
        (10**6000, "large"),
    ],
    ids=range(5),
)
def test_a_fact_that_cannot_be_is_refused(value, words):
    with pytest.raises(ivlab.SettingError, match=words):
        ivlab.fit_light_iv(VOLTAGE, CURRENT, reference_uncertainty=value)
    with pytest.raises(ivlab.SettingError, match=words):
        ivlab.Sample(area_uncertainty=value)


def not_included(results):
    named = [name for name, row in terms(results[-1]).items() if row["stated"] == "not included"]
    notes = "".join(w.message for w in results[-1].warnings if w.code == "uncertainty-incomplete")
    assert all(name.lower() in notes for name in named)
    return named


@pytest.mark.parametrize("matters", [True, False])
def test_what_the_budget_has_no_term_for_is_named_where_it_matters(matters):
    def curve(scale=1.0, order=1, **facts):
        voltage, current = VOLTAGE[::order], scale * CURRENT[::order]
        return ivlab.IVCurve(voltage=voltage, current=current, **(LIGHT | facts))

    sweeps = [curve(direction="forward"), curve(1 + 0.03 * matters, -1, direction="reverse")]
    assert not_included(ivlab.analyze_curves(sweeps, **STATED)) == ["Hysteresis"] * matters
    leads = curve(1 if matters else 0.01, warnings=(Notice("two-wire", "Two wires."),))
    assert not_included(ivlab.analyze_curves([leads], **STATED)) == ["Two-wire leads"] * matters
    dim = curve(irradiance=900 if matters else 998, temperature_c=25)
    translated = ivlab.analyze_curves([dim], target_irradiance=1000, **STATED)
    assert not_included(translated) == ["Translation"] * matters
