import io
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import ivlab
from drivers.roles import SourceSetup
from ivlab.bench.connecting.connection import connect
from ivlab.bench.controls.operator import ask_in_terminal
from ivlab.bench.hardware import BenchHardware
from ivlab.bench.limited_bench import LimitedBench
from ivlab.running.open_bench import Bench
from tests.campaign import trial
from tests.helpers.simulated_bench import begun, bench_config, simulated


def test_an_exception_in_a_script_leaves_the_bench_safe(tmp_path):
    bench, rack = simulated()
    with pytest.raises(ZeroDivisionError), bench:
        bench.measure("light-iv", points=5, out=tmp_path)
        assert rack.live_sources() == ["light"] == list(bench.live)
        raise ZeroDivisionError
    assert not rack.live_sources()
    with pytest.raises(ivlab.BenchError, match="closed"):
        bench.measure("light-iv", out=tmp_path)


@pytest.mark.parametrize("settings", [{}, {"delay": 600}, {"delay": 0.19}])
def test_stop_acts_within_half_a_second_of_bench_time(tmp_path, settings):
    bench, rack = simulated()
    with bench:
        run = bench.measure(
            "light-iv", should_stop=lambda: rack.clock.now() > 4, out=tmp_path, **settings
        )
        assert not rack.live_sources()
        assert rack.clock.now() < 4.5
    assert run.status == "aborted"


def test_stop_acts_in_time_while_the_lcr_meter_is_set_up():
    cases = [("impedance", "stop", exchange) for exchange in range(30, 46)]
    assert [problem for case in cases for problem in trial.run_case(case)] == []


def test_stop_from_another_thread_and_the_next_run_goes_ahead(tmp_path):
    def stop(point):
        thread = threading.Thread(target=bench.stop)
        thread.start()
        thread.join()

    bench, _ = simulated()
    with bench:
        stopped = bench.measure("light-iv", on_point=stop, out=tmp_path)
        assert bench.measure("light-iv", out=tmp_path).status == "finished"
    assert stopped.status == "aborted"
    assert "run-incomplete" in {warning.code for warning in stopped.curves[0].warnings}


def test_a_dead_source_is_named_and_the_lamp_still_goes_off(tmp_path):
    bench, rack = simulated()
    with pytest.raises(ivlab.UnsafeBenchError, match="NOT CONFIRMED SAFE: the smu"), bench:
        bench.measure(
            "light-iv", on_point=lambda p: rack.faults.inject("dead", role="smu"), out=tmp_path
        )
    assert rack.live_sources() == ["smu"]
    assert bench.last_run.curves[0].points > 0
    assert "unsafe" in {warning.code for warning in bench.last_run.curves[0].warnings}


@pytest.mark.parametrize(("role", "route"), [("smu", "smu"), ("source", "source")])
def test_a_limit_that_reads_back_wrong_keeps_the_output_off(tmp_path, role, route):
    bench, rack = simulated(limits={"max_current": 0.1})
    rack.faults.misreport_limit(role)
    with bench, pytest.raises(ivlab.BenchError):
        bench.measure("dark-iv", route=route, out=tmp_path)
    assert rack.stress.max_current < 1e-6


def test_an_output_found_live_is_brought_down_and_reported():
    connection = connect(bench_config())
    smu = connection.drivers["smu"]
    smu.configure(SourceSetup(source="voltage", largest_level=1, compliance=0.1))
    smu.switch_on(0.5)
    with Bench(BenchHardware(connection)) as bench:
        assert not connection.rack.live_sources()
        assert [warning.code for warning in bench.warnings] == ["found-live"]


def test_an_unwritable_folder_is_found_before_anything_goes_on(tmp_path):
    (tmp_path / "taken").write_text("a file, not a folder")
    bench, rack = simulated()
    with bench:
        before = rack.faults.exchanges
        with pytest.raises(ivlab.WriteError, match="Nothing was measured"):
            bench.measure("light-iv", out=tmp_path / "taken" / "runs")
        assert rack.faults.exchanges == before


@pytest.mark.parametrize(
    ("kind", "settings"),
    [
        ("light-iv", {}),
        ("light-iv", {"route": "load"}),
        ("light-iv", {"route": "source"}),
        ("dark-iv", {"stop": 0.9}),
        ("dark-iv", {"route": "source", "stop": 0.9}),
        ("dark-iv", {"route": "generator"}),
        ("suns-voc", {"points": 3}),
        ("cv", {"stop": 0.9}),
        ("impedance", {"bias": 0.9}),
        ("mppt", {"duration": 5}),
        ("mppt", {"duration": 5, "route": "load"}),
    ],
)
def test_a_limit_below_the_cells_own_current_holds(tmp_path, kind, settings):
    bench, rack = simulated()
    sample = ivlab.Sample(min_voltage=-0.1, max_voltage=0.9, max_current=2e-3)
    with bench:
        try:
            bench.measure(kind, sample=sample, out=tmp_path, **settings)
        except ivlab.BenchError as error:
            assert settings["route"] == "load", error
    assert 1e-6 < rack.stress.max_current <= 2e-3 * trial.NOISE
    assert rack.stress.min_voltage >= -0.1 * trial.NOISE


def test_a_procedure_cannot_get_round_the_limits():
    bench, rack = simulated(limits={"max_voltage": 0.7, "max_current": 0.05})
    mount = LimitedBench(bench._hardware)
    setup = SourceSetup(source="voltage", largest_level=2, compliance=0.05)
    with bench:
        mount.smu.switch_on(setup, 0.0)
        for attempt in (
            lambda: mount.smu.measure(0.8),
            lambda: mount.smu.sweep([0.0, 0.8]),
            lambda: mount.smu.switch_on(
                SourceSetup(source="voltage", largest_level=1, compliance=1), 0
            ),
            lambda: mount.supply.switch_on(0.5, 1.0),
            lambda: mount.lcr.set_bias(0.8),
            lambda: mount.set_light(5),
        ):
            with pytest.raises(ivlab.SettingError):
                attempt()
    assert rack.stress.max_current < 0.05


def test_the_sensor_gives_the_temperature_when_nobody_does(tmp_path):
    bench, _ = simulated(cell="datta-1a")
    hardware = bench._hardware
    hardware.config = hardware.config.model_copy(update={"sample": type(hardware.config.sample)()})
    with bench:
        run = bench.measure("light-iv", points=11, out=tmp_path)
    assert run.curves[0].temperature_c == pytest.approx(26.85, abs=0.05)


def test_hung_sources_do_not_delay_one_that_listens(tmp_path):
    bench, rack = simulated(safety={"off_timeout": 0.0})
    mount, went_off = LimitedBench(bench._hardware), []

    def hang(text):
        rack.clock.sleep(2.0)
        raise TimeoutError

    with pytest.raises(ivlab.UnsafeBenchError, match="the smu"), bench:
        mount.set_light(1)
        mount.smu.switch_on(SourceSetup(source="voltage", largest_level=1, compliance=0.1), 0.0)
        for role in ("smu", "load", "source", "lcr"):
            bench._hardware.drivers[role].link._port.send = hang
        began = rack.clock.now()
        rack.faults.call_at(0, lambda: went_off.append(rack.clock.now()))
    assert rack.live_sources() == ["smu"]
    assert went_off[0] - began < 2.5  # one time-out, of the source-meter
    assert rack.clock.now() - began < 15


def test_an_unsafe_end_keeps_its_cause_and_names_the_file(tmp_path):
    bench, rack = simulated()
    with pytest.raises(ivlab.UnsafeBenchError) as caught, bench:
        bench.measure(
            "light-iv", on_point=lambda p: rack.faults.inject("dead", role="smu"), out=tmp_path
        )
    assert ":READ?" in str(caught.value)
    assert str(bench.last_run.path) in str(caught.value)


def closed_relays(rack):
    return rack.instruments["scanner"]._closed_relays


def test_no_pixel_stays_connected_without_its_name(tmp_path):
    bench, rack = simulated()
    with bench:
        bench.measure("light-iv", points=3, pixel="b", out=tmp_path)
        bench.measure("light-iv", points=3, out=tmp_path)
        assert not closed_relays(rack)
        bench.measure("light-iv", points=3, pixel="c", out=tmp_path)
        assert closed_relays(rack) == {10}
    assert not closed_relays(rack)
    assert not rack.hot_switches


def test_off_opens_the_relays_that_another_process_closed():
    connection = connect(bench_config())
    connection.drivers["scanner"].set_relay(4, 9, True)
    BenchHardware(connection).force_off()
    assert not closed_relays(connection.rack)


def test_no_prompt_waits_while_a_source_is_on_unless_it_is_about_that_source():
    seen = []
    bench, rack = simulated(operator=lambda prompt: seen.append(sorted(rack.live_sources())))
    with bench:
        (limited := begun(bench)).set_light(1)
        limited.smu.switch_on(SourceSetup(source="voltage", largest_level=1, compliance=0.1), 0.5)
        limited.operator.request("Read the meter's display.", about="smu")
        limited.operator.request("Turn the cell round.")
    assert seen == [["light", "smu"], ["light"]]


def test_a_sourced_current_cannot_pass_either_voltage_limit():
    bench, _ = simulated(limits={"min_voltage": -0.2, "max_voltage": 0.8, "max_current": 0.05})
    setup = SourceSetup(source="current", largest_level=0.1, compliance=0.8)
    with bench:
        smu = begun(bench).smu
        with pytest.raises(ivlab.BenchError, match="output is off"):
            smu.measure(0.0)
        smu.switch_on(setup, 0.01)
        for level, words in ((0.06, "max_current"), (-0.001, "min_voltage")):
            with pytest.raises(ivlab.SettingError, match=words):
                smu.measure(level)
        assert not hasattr(smu, "write")


def test_an_open_sense_lead_switches_the_source_off_at_its_first_reading():
    bench, rack = simulated()
    with bench:
        smu = begun(bench).smu
        smu.switch_on(SourceSetup(source="voltage", largest_level=1, compliance=0.05), 0.4)
        assert not smu.measure(0.4).flags
        rack.hands.ask("SENSE OPEN")
        assert "sense-open" in smu.measure(0.4).flags
        assert not rack.live_sources()
        with pytest.raises(ivlab.BenchError, match="sense lead"):
            smu.measure(0.4)


def test_route_relays_break_before_they_make_and_return_after_a_power_cut():
    bench, rack = simulated(wiring={"changeover": "relays", "routes": {"smu": 0, "lcr": 1}})
    with bench:
        limited = begun(bench)
        limited.connect("lcr")
        limited.connect("smu")
        assert closed_relays(rack) == {0}
        rack.faults.outage("scanner", 5, "power")
        limited.reconnect()
        assert closed_relays(rack) == {0}
    assert not closed_relays(rack)


def test_without_relays_the_operator_is_asked_once_for_each_pixel(tmp_path):
    prompts = []
    with simulated("benches/hallam.toml", operator=prompts.append)[0] as bench:
        for pixel in ("left", "left", 2):
            bench.measure("light-iv", points=3, pixel=pixel, out=tmp_path)
    assert [prompt.message.split()[-1] for prompt in prompts] == ["left.", "2."]


def test_a_second_thread_cannot_measure_at_the_same_time(tmp_path):
    def measure_too(point):
        with ThreadPoolExecutor() as pool:
            errors.append(pool.submit(bench.measure, "light-iv", out=tmp_path).exception())
        bench.stop()

    errors = []
    with simulated()[0] as bench:
        bench.measure("hold", duration=0.2, on_point=measure_too, out=tmp_path)
    assert "busy in another thread" in str(errors[0])


def test_a_prompt_that_nobody_can_answer_is_an_error(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO())
    with pytest.raises(ivlab.BenchError, match="Nobody is there"):
        ask_in_terminal(ivlab.Prompt("Cover the cell."))


@pytest.mark.parametrize(("switch", "most"), [("keithley2700", 1.0), ("numato", 15.0)])
def test_no_route_passes_more_current_than_the_switch_can_carry(switch, most):
    with simulated(models={"switch": switch})[0] as bench:
        limited = begun(bench)
        assert limited.load.max_current == limited.limits.max_current == most
        with pytest.raises(ivlab.SettingError, match="pixel switch" if most == 1 else "sample's"):
            limited.supply.switch_on(0.5, 1.1 * most)
