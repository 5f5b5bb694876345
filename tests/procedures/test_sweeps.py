"""The levels, pace, ranges and preconditioning of sweeps."""

import numpy as np
import pvlib
import pytest

import ivlab
from tests.helpers.simulated_bench import CELL, codes, simulated, value, write_cell


def measured(tmp_path, kind="light-iv", *, bench=None, **settings):
    opened, rack = simulated(**bench or {})
    with opened:
        return opened.measure(kind, out=tmp_path, **settings), rack


@pytest.mark.parametrize("kind", ["light-iv", "dark-iv"])
def test_levels_are_taken_in_the_order_given(tmp_path, kind):
    run, _ = measured(tmp_path, kind, levels="0,1; 0,5; 300 mV; 0")
    (curve,) = run.curves
    assert curve.voltage == pytest.approx([0.1, 0.5, 0.3, 0], abs=1e-3)
    assert curve.direction is None


def test_levels_in_both_directions(tmp_path):
    run, _ = measured(tmp_path, levels=[0.6, 0.5, 0], direction="both")
    assert [curve.direction for curve in run.curves] == ["reverse", "forward"]


@pytest.mark.parametrize("ends", [{"start": 0.01, "stop": 0.64}, {}])
def test_log_spacing_has_equal_ratios(tmp_path, ends):
    run, _ = measured(tmp_path, "dark-iv", spacing="log", points=7, **ends)
    ratios = np.exp(np.diff(np.log(run.curves[0].voltage)))
    assert ratios == pytest.approx([2 if ends else 100 ** (1 / 6)] * 6, rel=0.02)


@pytest.mark.parametrize(
    ("kind", "settings", "currents"),
    [
        ("dark-iv", {"spacing": "log", "start_current": "100 nA"}, np.geomspace(1e-7, 0.03, 9)),
        ("light-iv", {"start_current": 0}, np.linspace(0, 0.03, 9)),
    ],
)
def test_a_sourced_current_gives_the_cells_voltage(tmp_path, kind, settings, currents):
    bench = {"cell": write_cell(tmp_path)}
    run, _ = measured(tmp_path, kind, bench=bench, stop_current=0.03, points=9, **settings)
    lit, (curve,) = kind == "light-iv", run.curves
    circuit = (CELL[key] for key in ("saturation_current", "resistance_series", "resistance_shunt"))
    thermal = CELL["ideality"] * 8.617333e-5 * 298.15
    generated = currents if lit else -currents
    truth = pvlib.pvsystem.v_from_i(generated, CELL["photocurrent"] * lit, *circuit, thermal)
    assert curve.current == pytest.approx(currents, rel=0.01, abs=2e-5 * lit)
    assert curve.voltage == pytest.approx(truth, abs=2e-3)


def test_a_drawn_current_cannot_take_a_cell_below_its_limit(tmp_path):
    sample = ivlab.Sample(min_voltage=-0.2)
    with pytest.raises(ivlab.SettingError, match="one voltage limit for both signs"):
        measured(tmp_path, current_levels=[0, 0.05], sample=sample)


@pytest.mark.parametrize("route", ["smu", "source"])
@pytest.mark.parametrize("ends", [(0, 1.2), (1.2, 0)])
def test_a_sweep_can_stop_at_the_compliance(tmp_path, route, ends):
    settings = {"start": ends[0], "stop": ends[1], "points": 25, "compliance": 0.02, "route": route}
    run, _ = measured(tmp_path, "dark-iv", stop_at_compliance=True, direction="both", **settings)
    (forward,) = (curve for curve in run.curves if curve.direction == "forward")
    (reverse,) = (curve for curve in run.curves if curve.direction == "reverse")
    assert (forward.flags.count("compliance"), forward.flags[-1]) == (1, "compliance")
    assert reverse.good.sum() == forward.good.sum() > 10
    assert "stopped-at-limit" in codes(run) - codes(measured(tmp_path, "dark-iv", **settings)[0])


@pytest.mark.parametrize(
    ("cell", "route"),
    [("silicon", "smu"), ("silicon", "source"), ("silicon", "load"), ("araujo", "load")],
)
def test_the_scan_rate_is_kept_or_the_miss_is_named(tmp_path, cell, route):
    run, _ = measured(tmp_path, bench={"cell": cell}, route=route, scan_rate=0.02, points=31)
    (curve,) = run.curves
    rate = abs(np.polyfit(curve.time, curve.voltage, 1)[0])
    assert ("scan-rate" in codes(run)) == (abs(rate / 0.02 - 1) > 0.1)
    assert cell == "araujo" or rate == pytest.approx(0.02, rel=0.1)


@pytest.mark.parametrize("route", ["smu", "source", "load", "generator"])
def test_a_rate_out_of_reach_is_a_warning_on_every_route(tmp_path, route):
    run, _ = measured(tmp_path, route=route, scan_rate=5, points=31)
    assert "scan-rate" in codes(run)


@pytest.mark.parametrize(("seconds", "least", "most"), [(0, 0, 2e-3), (0.04, 0.02, 0.5)])
def test_the_automatic_delay_suits_the_cell(tmp_path, seconds, least, most):
    slow = {"hysteresis_voltage": 0.15, "hysteresis_time": seconds} if seconds else {}
    opened, rack = simulated(cell=write_cell(tmp_path, **slow))
    with opened:
        run = opened.measure("light-iv", nplc=0.01, points=41, out=tmp_path)
        assert value(run, "p_mp") == pytest.approx(rack.steady_maximum_power(), rel=3e-3)
    assert least < float(run.curves[0].header["Delay (s)"]) <= most
    assert "cell-slow" not in codes(run)


def test_a_cell_that_no_delay_settles_is_named(tmp_path):
    run, _ = measured(tmp_path, bench={"cell": "perovskite"}, points=21)
    assert "cell-slow" in codes(run)


def test_soak_and_pre_bias_come_before_the_sweep_and_are_recorded(tmp_path):
    settings = {"bench": {"cell": "perovskite"}, "start": 0, "stop": 1.15, "points": 21, "delay": 0}
    at_zero, _ = measured(tmp_path, pre_bias=0, pre_bias_time=20, **settings)
    run, _ = measured(tmp_path, light_soak="2 min", pre_bias=1.15, pre_bias_time=20, **settings)
    header = run.curves[0].header
    assert (header["light_soak"], header["pre_bias"]) == ("120.0 s", "1.15 V")
    assert run.curves[0].time[0] > 140
    assert value(run, "p_mp") > 1.03 * value(at_zero, "p_mp")
    assert "pre-bias-limited" not in codes(run)


def test_a_pre_bias_that_the_compliance_prevents_is_named(tmp_path):
    run, _ = measured(tmp_path, "dark-iv", pre_bias=1, pre_bias_time=1, compliance=0.01, points=5)
    assert "pre-bias-limited" in codes(run)


def test_a_lit_sweep_has_one_range_and_the_file_says_what_was_set(tmp_path):
    run, rack = measured(tmp_path)
    header = run.curves[0].header
    assert header["Current accuracy"].endswith("up to 0.105")
    assert "|" not in header["Current accuracy"] + header["Voltage accuracy"]
    assert "off_state=" in header["Settings smu"]
    assert run.curves[0].good.all()
    assert run.warnings == ()
    assert rack.relay_closings <= 4


def test_suns_voc_spares_the_output_relay(tmp_path):
    _, rack = measured(tmp_path, "suns-voc")
    assert rack.relay_closings <= 5


def test_a_reference_diode_is_read_with_each_point(tmp_path):
    opened, rack = simulated("benches/keithley2602-reference.toml")
    rack.hands.ask("DRIFT -0.9999")
    with opened:
        (curve,) = opened.measure("light-iv", points=21, delay=0.5, out=tmp_path).curves
    assert curve.light[-1] / curve.light[0] < 0.98
    assert curve.current[5] / curve.current[0] == pytest.approx(
        curve.light[5] / curve.light[0], abs=1.5e-3
    )


@pytest.mark.parametrize("kind", ["light-iv", "dark-iv", "cv"])
def test_temperature_is_a_condition_of_every_measurement(tmp_path, kind):
    sample = ivlab.Sample(temperature_c=25)
    run, _ = measured(tmp_path, kind, stage_temperature="318,15 K", points=7, sample=sample)
    assert run.curves[0].temperature_c == pytest.approx(45, abs=0.3)


def test_past_voc_leaves_out_the_listed_levels_beyond_it(tmp_path):
    run, _ = measured(tmp_path, levels=[0, 0.6, 2], past_voc=True)
    assert run.curves[0].voltage == pytest.approx([0, 0.6], abs=1e-3)


def test_an_automatic_end_that_meets_the_stated_one_is_refused(tmp_path):
    with pytest.raises(ivlab.SettingError, match=r"start and stop at -0\.6 V"):
        measured(tmp_path, "dark-iv", stop=-0.6)


def test_a_sweep_of_current_can_stop_at_the_voltage_limit(tmp_path):
    settings = {"sample": ivlab.Sample(max_voltage=0.6), "stop_at_compliance": True}
    run, _ = measured(tmp_path, "dark-iv", current_levels=[1e-4, 0.05, 0.1], **settings)
    assert run.curves[0].flags == ("", "compliance")
    assert "stopped-at-limit" in codes(run)


def test_a_stated_current_range_is_kept(tmp_path):
    run, _ = measured(tmp_path, current_range=1, points=5)
    assert "measure_range=1.0" in run.curves[0].header["Settings smu"]


def test_the_way_back_from_the_compliance_takes_only_the_levels_short_of_it(tmp_path):
    settings = {"compliance": 0.02, "stop_at_compliance": True, "direction": "both"}
    run, _ = measured(tmp_path, "dark-iv", levels=[0.9, 0.1, 0.9, 0.5], **settings)
    assert run.curves[1].voltage == pytest.approx([0.5, 0.1], abs=1e-3)


def test_there_is_no_way_back_if_no_level_is_short_of_the_compliance(tmp_path):
    opened, rack = simulated()
    settings = {"compliance": 0.05, "stop_at_compliance": True, "direction": "both"}
    settings["on_point"] = lambda point: rack.hands.ask("SUNS 2")
    with opened:
        (curve,) = opened.measure("light-iv", levels=[0, 0, 0], out=tmp_path, **settings).curves
    assert curve.good.tolist() == [True, False]
