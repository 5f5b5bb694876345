"""Instruments that are lost for a while, or were never there."""

import math
import signal
from unittest.mock import Mock

import pytest

import ivlab
from drivers.errors import LinkError, ReplyError
from drivers.roles import SourceSetup
from ivlab.bench.clock import Stopped
from ivlab.bench.connecting.connection import connect
from ivlab.bench.failures import explain, is_outage, outage_error
from ivlab.bench.hardware import BenchHardware
from ivlab.running.open_bench import Bench
from tests.helpers.simulated_bench import begun, bench_config, simulated

SETUP = SourceSetup(source="voltage", largest_level=1, compliance=0.1)


def holding(bench):
    limited = begun(bench)
    limited.connect("smu")
    limited.set_light(None)
    limited.smu.switch_on(SETUP, 0.5)
    return limited


@pytest.mark.parametrize("kind", ["cable", "silent"])
@pytest.mark.parametrize("seconds", [4, 45])
def test_switching_off_outlasts_an_outage(kind, seconds):
    told = []
    bench, rack = simulated(operator=told.append)
    with bench:
        holding(bench)
        rack.faults.outage(None, seconds + 20 * (kind == "silent" and seconds < 10), kind)
    assert not rack.live_sources()
    assert "keeps trying" in told[0].message
    assert "confirmed off" in told[-1].message


@pytest.mark.parametrize(("timeout", "expected"), [(None, 60), (5, 5), ("2 min", 120)])
def test_it_gives_up_once_after_the_stated_time(tmp_path, timeout, expected):
    bench = ivlab.open_bench(off_timeout=timeout)
    rack, lost_at = bench._hardware.connection.rack, []

    def pull(point):
        lost_at.append(rack.clock.now())
        rack.faults.outage("smu", math.inf)

    with pytest.raises(ivlab.UnsafeBenchError) as caught, bench:
        bench.measure("light-iv", on_point=pull, out=tmp_path)
    assert rack.clock.now() - lost_at[0] == pytest.approx(expected, abs=2)
    summary, details = explain(caught.value)
    assert "the source-meter does not answer and may still be on" in summary
    assert "GPIB0::24" in details


def test_a_meter_out_of_reach_heats_the_dark_cell_less_than_the_lamp_would():
    bench, rack = simulated(safety={"off_timeout": 0.0})
    with pytest.raises(ivlab.UnsafeBenchError), bench:
        holding(bench).smu.measure(0.655)  # near Voc
        rack.faults.outage("smu", math.inf)
    assert rack.live_sources() == ["smu"]
    one_sun_on_the_cell = 0.1  # W
    assert 0 < rack.stress.max_power_in < 0.2 * one_sun_on_the_cell
    assert rack.stress.max_forward_current < rack.stress.photocurrent


def test_ctrl_c_ends_the_trying():
    bench, rack = simulated()
    with pytest.raises(ivlab.UnsafeBenchError), bench:
        holding(bench)
        rack.faults.outage("smu", math.inf)
        began = rack.clock.now()
        rack.faults.call_after(10, lambda: signal.raise_signal(signal.SIGINT))
    assert rack.clock.now() - began < 15


def test_the_window_repeats_single_attempts_until_one_succeeds():
    bench = ivlab.open_bench(off_timeout=0)
    rack = bench._hardware.connection.rack
    with bench:
        holding(bench)
        rack.faults.outage("smu", math.inf)
        for attempt in (bench.stop, bench.stop, bench.reconnect):
            with pytest.raises(ivlab.BenchError):
                attempt()
        assert bench.live == bench.lost == {"smu"}
        rack.faults.restore("smu")
        bench.reconnect()
        assert not (bench.live or bench.lost or rack.live_sources())


@pytest.mark.parametrize("kind", ["cable", "silent", "power"])
@pytest.mark.parametrize("role", ["smu", "light", "switch", None])
def test_reconnecting_brings_back_pixel_light_and_temperature(kind, role):
    bench, rack = simulated(models={"shutter": "sc10", "switch": "numato"})
    with bench:
        limited = begun(bench)
        limited.select_pixel("c")
        limited.set_temperature(35)
        limited.connect("smu")
        limited.set_light(0.5)
        limited.smu.switch_on(SETUP, 0.3)
        rack.faults.outage(role, 600, kind)
        assert 600 <= limited.reconnect() < 800
        assert sorted(rack.live_sources()) == ["light", "shutter", "stage"]
        assert rack.closed_pixels == (3,)
        assert rack.suns == pytest.approx(0.5, rel=5e-3)
        assert rack.temperature_c == pytest.approx(35, abs=0.2)
        limited.smu.switch_on(SETUP, 0.0)
        assert limited.smu.measure(0.0).current == pytest.approx(-0.49 * 0.038, rel=0.03)
    # A board that loses its power drops its relay, whatever the source does.
    assert len(rack.hot_switches) <= (kind == "power")
    assert not rack.stress.driven


def test_reconnecting_gives_up_and_can_be_stopped():
    bench, rack = simulated(safety={"reconnect_timeout": 100.0})
    with bench:
        limited = holding(bench)
        rack.faults.outage("scanner", 1000)
        with pytest.raises(ivlab.BenchError, match=r"reconnect for 10\d s") as caught:
            limited.reconnect()
        assert not is_outage(caught.value)
        assert "smu" not in rack.live_sources()
        limited.clock.should_stop = lambda: True
        with pytest.raises(Stopped):
            limited.reconnect()


def test_an_instrument_that_the_run_does_not_use_does_not_hold_it_up():
    bench, rack = simulated()
    with bench:
        limited = holding(bench)
        rack.faults.outage("lockin", math.inf)
        assert limited.reconnect() < 2


def test_another_instrument_at_the_address_ends_the_run_as_not_safe():
    bench, _ = simulated()
    with pytest.raises(ivlab.UnsafeBenchError, match="another instrument"), bench:
        limited = holding(bench)
        bench._hardware.drivers["smu"].read_identity = lambda: "KEITHLEY,MODEL 2401,other,1"
        with pytest.raises(ivlab.BenchError, match="another instrument answers"):
            limited.reconnect()


def test_the_right_instrument_is_switched_off_when_it_is_put_back():
    bench, rack = simulated()
    meter, own = rack.instruments["smu"], rack.instruments["smu"].identity
    with bench:
        limited = holding(bench)
        meter.identity = own.replace("SIMULATED", "4105837")
        with pytest.raises(ivlab.BenchError, match="another instrument answers"):
            limited.reconnect()
        rack.faults.call_after(20, lambda: setattr(meter, "identity", own))
    assert not rack.live_sources()


def opened_without(role, file="simulated.toml", **tables):
    connection = connect(bench_config(file, **tables))
    connection.rack.faults.outage(role, math.inf, "power")
    return Bench(BenchHardware(connection)), connection.rack


@pytest.mark.parametrize(
    ("role", "tables", "kind", "settings"),
    [
        ("lockin", {}, "impedance", {"route": "lockin", "points": 3, "start": 2e4}),
        ("lcr", {"wiring": {"changeover": "prompt"}}, "cv", {"points": 3}),
        (
            "load",
            {"instruments": {"load": {"driver": "bk8600", "may_be_off": True}}},
            "light-iv",
            {"route": "load", "points": 5},
        ),
        ("scanner", {"instruments": {"light": None}}, "light-iv", {"route": "source", "points": 5}),
    ],
)
def test_an_instrument_that_is_off_blocks_only_the_runs_that_need_it(
    tmp_path, role, tables, kind, settings
):
    bench, rack = opened_without(role, **tables)
    with bench:
        assert bench.absent == {role}
        assert [notice.code for notice in bench.warnings] == ["instrument-absent"]
        assert bench.measure("light-iv", points=5, out=tmp_path).status == "finished"
        with pytest.raises(ivlab.BenchError, match=f"needs the {role}") as caught:
            bench.measure(kind, out=tmp_path, **settings)
        assert explain(caught.value)[0].endswith("does not answer: check its power and its cable.")
        rack.faults.restore(role)
        assert bench.measure(kind, out=tmp_path, **settings).status == "finished"
        assert not bench.absent
    assert not rack.live_sources()


@pytest.mark.parametrize(
    ("role", "file"),
    [("load", "simulated.toml"), ("light", "simulated.toml"), ("smu", "benches/keithley.toml")],
)
def test_a_silent_source_that_might_be_live_keeps_the_bench_shut(role, file):
    with pytest.raises(ivlab.BenchError, match="could not be reached") as caught:
        opened_without(role, file)
    assert is_outage(caught.value)


def test_a_stage_that_is_switched_off_later_blocks_only_the_runs_that_need_it(tmp_path):
    bench, rack = simulated()
    with bench:
        begun(bench).set_temperature(25)
        bench.stop()
        rack.faults.outage("stage", math.inf, "power")
        run = bench.measure("light-iv", points=5, out=tmp_path)
        assert (run.status, bench.absent) == ("finished", {"stage"})
        rack.faults.restore("stage")
        assert begun(bench).set_temperature(30) == pytest.approx(30, abs=0.1)


def test_reconnect_finds_an_instrument_that_was_absent():
    bench, rack = opened_without("stage")
    with bench:
        bench.reconnect()
        assert bench.absent == {"stage"}
        rack.faults.restore("stage")
        bench.reconnect()
        assert "TED4015" in bench.identities["stage"]


def test_a_relay_that_cannot_be_opened_is_reported(caplog):
    caplog.set_level("WARNING", "ivlab")
    bench, rack = simulated(models={"switch": "numato"})
    with bench:
        begun(bench).select_pixel("a")
        rack.faults.outage("switch", math.inf)
    assert "A relay may still connect the cell" in caplog.text


def test_a_relay_that_sticks_is_reported(caplog):
    caplog.set_level("WARNING", "ivlab")
    with simulated(models={"switch": "numato"})[0] as bench:
        begun(bench).select_pixel("a")
        bench._hardware.drivers["switch"].switch_off = lambda: None
    assert "did not open" in caplog.text


def test_an_instrument_is_checked_before_its_next_use_after_a_failed_run(tmp_path):
    bench, rack = simulated()
    with bench:
        with pytest.raises(ivlab.BenchError):
            bench.measure(
                "light-iv", on_point=lambda _: rack.faults.outage("scanner", 99), out=tmp_path
            )
        rack.faults.restore("scanner")
        bench._hardware.drivers["scanner"].read_identity = lambda: "another voltmeter"
        with pytest.raises(ivlab.BenchError, match="another instrument"):
            bench.measure("light-iv", out=tmp_path)


def test_a_lamp_that_lost_its_power_unnoticed_is_lit_again():
    bench, rack = simulated()
    with bench:
        (limited := begun(bench)).set_light(0.5)
        rack.faults.outage("light", 1, "power")
        rack.clock.sleep(2)
        with pytest.raises(ivlab.BenchError, match="gone out"):
            limited.keep_light()
        limited.reconnect()
        assert rack.suns == pytest.approx(0.5, rel=2e-3)


def test_an_error_says_what_became_of_the_source_afterwards():
    bench, rack = simulated(safety={"off_timeout": 0.0})
    with pytest.raises(ivlab.UnsafeBenchError, match="Since then"), bench:
        holding(bench)
        rack.faults.outage("smu", math.inf)
        try:
            bench.stop()
        finally:
            rack.faults.restore("smu")
    bench, rack = simulated(safety={"off_timeout": 0.0})
    with pytest.raises(ivlab.UnsafeBenchError, match=r"Wrong\.\nNOT CONFIRMED SAFE"), bench:
        holding(bench)
        rack.faults.outage("smu", math.inf)
        raise ivlab.SettingError("Wrong.")


def test_a_bias_that_cannot_be_read_back_counts_as_off_only_if_the_command_arrives():
    bench, _ = simulated(safety={"off_timeout": 0.0})
    with pytest.raises(ivlab.UnsafeBenchError, match="the lcr"), bench:
        begun(bench).lcr.set_bias(0.1)
        bench._hardware.drivers["lcr"].switch_off = Mock(side_effect=LinkError("lost"))


def test_only_lost_contact_counts_as_an_outage():
    assert is_outage(LinkError("lost"))
    assert "HP 3497A gives garbled" in outage_error(ReplyError("HP 3497A at COM3: ?")).summary
    assert not is_outage(ivlab.BenchError("The cell seems open."))
    assert explain(ivlab.BenchError("The cell seems open.")) == ("The cell seems open.", "")


def test_a_relay_that_fails_once_is_told_again(caplog):
    caplog.set_level("WARNING", "ivlab")
    bench, rack = simulated(models={"switch": "numato"})
    with bench:
        begun(bench).select_pixel("a")
        switch = bench._hardware.drivers["switch"]
        attempts = [switch.switch_off, lambda: None]
        switch.switch_off = lambda: attempts.pop()()
    assert not (rack.closed_pixels or caplog.text)


def test_a_source_that_cannot_go_off_outweighs_the_error_that_ended_the_job(tmp_path):
    def pull(run):
        rack.faults.outage("light", math.inf)
        raise ZeroDivisionError

    bench, rack = simulated(safety={"off_timeout": 0.0})
    (recipe := tmp_path / "recipe.toml").write_text('steps = [{measure = "light-iv", points = 3}]')
    for job in (
        lambda: bench.run(recipe, on_run=pull, out=tmp_path),
        lambda: bench.measure("light-iv", out=tmp_path / "recipe.toml" / "no folder"),
    ):
        with pytest.raises(ivlab.UnsafeBenchError, match="the light"):
            job()
    rack.faults.restore("light")
    bench.close()


@pytest.mark.parametrize(
    ("lost", "words"),
    [
        ("light", "the source-meter and the light do not answer and"),
        ("shutter", "the source-meter and the shutter do not confirm that they are off and"),
    ],
)
def test_the_summary_names_every_source_that_may_be_on(lost, words):
    bench, rack = simulated(models={"shutter": "sc10"}, safety={"off_timeout": 0.0})
    with pytest.raises(ivlab.UnsafeBenchError) as caught, bench:
        holding(bench)
        rack.faults.outage("smu", math.inf)
        rack.hands.ask("CABLE light OUT" if lost == "light" else "SET shutter BLADE STUCK")
    assert words in explain(caught.value)[0]
