import numpy as np
import pytest

import ivlab
from ivlab.bench.config.bench_file import BenchConfig
from ivlab.bench.config.cell_file import load_cell
from ivlab.procedures.catalogue import MEASUREMENTS
from ivlab.quantities import parse_quantity
from ivlab.running.planner import Planner
from tests.helpers.simulated_bench import codes, simulated, value, write_cell


@pytest.mark.parametrize(
    ("text", "unit", "number"),
    [
        ("20 mA", "A", 0.02),
        ("1n", "A", 1e-9),
        ("−0.5", "V", -0.5),
        ("10 kHz", "Hz", 1e4),
        ("3µ", "", 3e-6),
    ],
)
def test_si_prefixes(text, unit, number):
    assert parse_quantity(text, unit) == number


@pytest.mark.parametrize(
    ("kind", "name", "text", "meaning"),
    [
        ("impedance", "bias", "-0,5", (-0.5,)),
        ("impedance", "bias", "0.1,0.5", (0.1, 0.5)),
        ("hold", "bias", "-0,5", -0.5),
        ("mppt", "duration", "8 h", 28800),
        ("mppt", "duration", "480 min", 28800),
        ("light-iv", "delay", "20m", 0.02),
        ("ageing", "pixels", "top left, 2", ("top left", "2")),
    ],
)
def test_what_people_type(kind, name, text, meaning):
    assert MEASUREMENTS[kind].settings()[name].convert(text) == meaning


@pytest.mark.parametrize("measurement", MEASUREMENTS.values())
def test_every_default_survives_its_text(measurement):
    for setting in measurement.settings().values():
        assert setting.convert(setting.text(setting.default)) == setting.default
        assert str(setting) == setting.text(setting.default)  # which PyMeasure writes


@pytest.mark.parametrize(
    ("kind", "settings", "words"),
    [
        ("light", {}, "light-iv"),
        ("light-iv", {"point": 5}, "'points'"),
        ("light-iv", {"points": 2.5}, "whole number"),
        ("light-iv", {"points": True}, "whole number"),
        ("light-iv", {"stop": float("nan")}, "a number"),
        ("light-iv", {"stop": "1;:OUTP ON"}, "a number"),
        ("light-iv", {"stop": "0,5,"}, "a number"),
        ("light-iv", {"stop": 61}, "max_voltage"),
        ("light-iv", {"start": -6}, "min_voltage"),
        ("light-iv", {"start": 0.5, "stop": 0.5}, "same"),
        ("light-iv", {"compliance": 2}, "1.05"),
        ("light-iv", {"suns": 2}, "max_suns"),
        ("light-iv", {"delay": 1, "scan_rate": 1}, "only one"),
        ("light-iv", {"start": 0, "stop": 1, "scan_rate": 100}, "fewer points"),
        ("light-iv", {"pixel": "z"}, "wiring.pixels"),
        ("light-iv", {"analysis": {"model": "four-diode"}}, "four-diode"),
        ("light-iv", {"sample": ivlab.Sample(max_voltage=0.5), "stop": 0.6}, "0.5 V"),
        ("light-iv", {"sample": ivlab.Sample(max_voltage=70), "stop": 61}, "60 V"),
        ("light-iv", {"stop": 22}, "21 V"),
        ("mppt", {"start": 61}, "max_voltage"),
        ("dark-iv", {"route": "load"}, "smu, source, generator"),
        ("multi-intensity", {"suns": [1]}, "two or more"),
        ("cv", {"frequencies": [1234]}, "1000, 2000"),
        ("impedance", {"start": 1}, "100 Hz"),
        ("hold", {"at": "bias"}, "Give bias"),
        ("mppt", {"duration": "480m"}, "480 min or 480 ms"),
        ("impedance", {"bias": "0,5"}, "decimal comma"),
        ("light-iv", {"points": 10**6000}, "very large"),
        ("light-iv", {"levels": {"a": 1}}, "list of numbers"),
        ("light-iv", {"levels": np.array(1.0)}, "list of numbers"),
        ("light-iv", {"direction": np.zeros(2)}, "one of"),
        ("light-iv", {"levels": [0, 61]}, "max_voltage"),
        ("light-iv", {"levels": [0, 0.5], "stop": 1}, "only one"),
        ("light-iv", {"levels": [0, 0.5], "route": "generator"}, "does not set the voltage"),
        ("dark-iv", {"spacing": "log", "start": -0.1, "stop": 0.5}, "same sign"),
        ("dark-iv", {"spacing": "log", "start": 0}, "same sign"),
        ("dark-iv", {"start_current": 0}, "stop_current"),
        ("dark-iv", {"current_levels": [0, 16]}, "max_current"),
        ("dark-iv", {"current_levels": [0, 1e-3], "stop": 1}, "only one"),
        ("light-iv", {"pre_bias": 0.6}, "pre_bias_time"),
        ("light-iv", {"pre_bias": 61, "pre_bias_time": 1}, "max_voltage"),
        ("ageing", {"every": 20}, "One visit"),
        ("ageing", {"pixels": "a z"}, "wiring.pixels"),
        ("ageing", {"pixels": "a", "pixel": "b"}, "Both pixel and pixels"),
        ("ageing", {"pixels": [None]}, "a list of names"),
        ("light-iv", {"contact_check": "perhaps"}, "true or false"),
        ("light-iv", {"levels": []}, "list of numbers"),
        ("light-iv", {"levels": [0.1, 0.2], "spacing": "log"}, "its own spacing"),
        ("light-iv", {"levels": [0, 0.5, 0], "direction": "forward"}, "Leave direction out"),
        ("light-iv", {"route": "source", "compliance": 13}, "at most 12 A"),
        ("light-iv", {"route": "source", "stop": 40}, "spans -36 V to 36 V"),
        ("dark-iv", {"route": "source", "current_levels": [0, 1e-3]}, "Only a source-meter"),
        ("dark-iv", {"current_levels": [0, 2]}, "above the 1.05 A"),
        ("light-iv", {"current_levels": [1e-3], "sample": ivlab.Sample(min_voltage=0)}, "forbid"),
        ("cv", {"start": 0.1}, "same"),
        ("cv", {"stop": 40}, "beyond the LCR meter's bias"),
        ("suns-voc", {"stop": 1}, "same"),
        (None, {}, "name of a measurement"),
    ],
)
def test_bad_settings_are_refused_before_anything_is_sent(tmp_path, kind, settings, words):
    bench, rack = simulated()
    with bench:
        before = rack.faults.exchanges
        with pytest.raises(ivlab.SettingError, match=words):
            bench.measure(kind, out=tmp_path, **settings)
        assert rack.faults.exchanges == before
    assert not list(tmp_path.iterdir())


SMU = {"smu": {"driver": "keithley2400", "resource": "COM3"}}
OSSILA = {"smu": {"driver": "ossila-x200", "resource": "COM3"}}
SCANNER = {
    "instruments": {"scanner": {"driver": "hp3497a", "resource": "GPIB0::9::INSTR"}},
    "wiring": {"voltage_channel": 0, "source_channel": 1, "source_shunt": 1.0},
}


@pytest.mark.parametrize(
    ("bench", "kind", "settings", "words"),
    [
        ({}, "mppt", {}, "needs one of: smu, load, source"),
        ({"instruments": SMU}, "light-iv", {"route": "load"}, "scanner's voltage channel"),
        ({"instruments": SMU}, "ageing", {"pixels": "a b"}, "needs relays"),
        ({"instruments": OSSILA}, "light-iv", {"wires": 4}, "no sense terminals"),
        ({"instruments": OSSILA}, "hold", {}, "cannot source a current"),
        (SCANNER, "light-iv", {"route": "generator"}, 'driver = "manual"'),
    ],
)
def test_what_a_bench_cannot_do_is_refused_in_planning(bench, kind, settings, words):
    with pytest.raises(ivlab.SettingError, match=words):
        Planner(BenchConfig.model_validate(bench)).plan(kind, **settings)


def test_directions_points_and_numpy_values(tmp_path):
    bench, _ = simulated()
    with bench:
        run = bench.measure(
            "light-iv",
            start=np.float32(0.75),
            stop=0,
            points=np.int64(16),
            direction="both",
            out=tmp_path,
        )
    reverse, forward = run.curves
    assert (reverse.direction, forward.direction) == ("reverse", "forward")
    np.testing.assert_allclose(forward.voltage, np.linspace(0, 0.75, 16), atol=1e-3)
    np.testing.assert_allclose(reverse.voltage[::-1], forward.voltage, atol=1e-3)


@pytest.mark.parametrize("rate", [0.01, 0.1])
def test_the_scan_rate_is_kept(tmp_path, rate):
    bench, _ = simulated()
    points = []
    with bench:
        bench.measure("light-iv", points=41, scan_rate=rate, on_point=points.append, out=tmp_path)
    first, last = points[0], points[-1]
    assert (last.voltage - first.voltage) / (last.time - first.time) == pytest.approx(
        rate, rel=0.03
    )


def test_stop_past_voc_cuts_a_generous_stop(tmp_path):
    bench, rack = simulated()
    with bench:
        run = bench.measure("light-iv", start=0, stop=2, past_voc=True, out=tmp_path)
    assert run.curves[0].current[-1] < 0
    assert rack.stress.max_voltage < 0.72


def test_without_a_lamp_there_is_no_efficiency_unless_the_light_is_stated(tmp_path):
    bench, _ = simulated("benches/hallam.toml")
    with bench:
        unknown = bench.measure("light-iv", out=tmp_path)
        stated = bench.measure("light-iv", sample=ivlab.Sample(irradiance=1000), out=tmp_path)
        with pytest.raises(ivlab.SettingError, match="no light to set"):
            bench.measure("light-iv", suns=0.5, out=tmp_path)
    assert "efficiency" not in unknown.results[0].values
    assert "efficiency" in stated.results[0].values


def test_a_hold_says_when_it_gave_up(tmp_path):
    bench, _ = simulated(cell="perovskite")
    with bench:
        hasty = bench.measure("hold", bias=1.05, duration=3, window=1, out=tmp_path)
        patient = bench.measure("hold", bias=0.9, duration=300, out=tmp_path)
    assert "hold-timed-out" in codes(hasty) - codes(patient)
    assert patient.curves[0].time[-1] < 100


def test_the_automatic_dark_sweep_does_not_chase_current_through_a_resistive_cell(tmp_path):
    bench, rack = simulated(cell=write_cell(tmp_path, photocurrent=1e-4, resistance_series=200.0))
    with bench:
        bench.measure("dark-iv", out=tmp_path)
    assert 0.8 < rack.stress.max_voltage < 1.5


def test_suns_voc_waits_for_a_slow_cell(tmp_path):
    bench, _ = simulated(cell="perovskite")
    with bench:
        run = bench.measure("suns-voc", out=tmp_path)
    assert value(run, "ideality") == pytest.approx(load_cell("perovskite").ideality, rel=0.03)


def test_the_sweeps_of_a_track_take_their_ends(tmp_path):
    bench, _ = simulated()
    with bench:
        run = bench.measure(
            "mppt", duration=3, sweep_every=9, start=0.1, stop=0.6, points=6, out=tmp_path
        )
    (sweep,) = (curve for curve in run.curves if curve.kind == "light-iv")
    assert sweep.voltage == pytest.approx([0.1, 0.2, 0.3, 0.4, 0.5, 0.6], abs=1e-3)
    assert sweep.direction == "forward"
