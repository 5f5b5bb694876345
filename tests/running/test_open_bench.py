"""The bench as a script or a notebook meets it, over real sockets."""

import threading

import pytest
import pyvisa

import ivlab
from drivers.bus.base import Driver
from drivers.catalogue import DRIVERS
from ivlab.bench.config.instruments import register_driver
from ivlab.bench.connecting.simulation import register_simulator
from tests.helpers.served_bench import served_here, within
from tests.helpers.simulated_bench import CELL, begun, pvlib_truth, simulated, value, write_cell

LONE = "benches/keithley2400.toml"
NO_GUARD = {"guard": False}
KEITHLEYS = (2401, 2400, 2410, 2420, 2425, 2430, 2440, 2450, 2460, 2602, 2612, 2636)
SOURCE_METERS = [*(f"keithley{number}" for number in KEITHLEYS), "b2901", "b2902", "ossila-x200"]


@pytest.mark.parametrize("model", SOURCE_METERS)
def test_every_source_meter_measures_the_cell_over_a_socket_and_ends_off(tmp_path, model):
    tables = {"cell": write_cell(tmp_path), "wiring": {"four_wire": True}, "safety": NO_GUARD}
    with served_here(tmp_path, LONE, models={"smu": model}, **tables) as (path, rack):
        with ivlab.open_bench(path) as bench:
            run = bench.measure("light-iv", points=41, delay=0, out=tmp_path)
        assert within(5, lambda: not rack.live_sources())
    assert value(run, "p_mp") == pytest.approx(pvlib_truth(CELL)["p_mp"], rel=5e-3)
    assert rack.stress.max_voltage <= 1.5
    assert rack.stress.max_current <= 0.1


def test_a_scripts_own_resource_manager_close_still_ends_off(tmp_path):
    def close_it(point):
        pyvisa.ResourceManager("@py").close()

    with served_here(tmp_path, safety=NO_GUARD, instruments={"light": None}) as (path, rack):
        with ivlab.open_bench(path) as bench:
            bench.measure("light-iv", points=5, on_point=close_it, out=tmp_path)
            close_it(None)
        assert not rack.live_sources()


def test_an_idle_bench_of_this_process_is_taken_over_and_a_busy_one_is_not(tmp_path):
    def open_again(point):
        with pytest.raises(ivlab.BenchError, match="in use by process"):
            ivlab.open_bench(path)
        refused.append(threading.current_thread().name)

    def from_both_threads(point):
        if not refused:
            open_again(point)
            (thread := threading.Thread(target=open_again, args=[point])).start()
            thread.join()

    refused = []
    lamp = {"light": {"driver": "verasol", "warm_up": 0.0, "settle": 0.0}}
    with served_here(tmp_path, LONE, safety=NO_GUARD, instruments=lamp) as (path, rack):
        first = ivlab.open_bench(path)
        first.measure("light-iv", points=3, on_point=from_both_threads, out=tmp_path)
        assert (len(refused), rack.live_sources()) == (2, ["light"])
        with ivlab.open_bench() as unrelated, ivlab.open_bench(path) as second:
            assert not (rack.live_sources() or unrelated.warnings)
            assert [notice.code for notice in second.warnings] == ["taken-over"]
            with pytest.raises(ivlab.BenchError, match="Use the newer bench"):
                first.measure("light-iv", out=tmp_path)
            second.measure("light-iv", points=3, out=tmp_path)
            first.stop()
            first.close()
            assert rack.live_sources() == ["light"]


def test_a_source_that_was_left_unsafe_must_answer_the_next_time(tmp_path):
    load = {"load": {"driver": "bk8600", "may_be_off": True}, "light": None}
    with served_here(tmp_path, safety=NO_GUARD, instruments=load) as (path, rack):
        with pytest.raises(ivlab.UnsafeBenchError), ivlab.open_bench(path, off_timeout=0) as bench:
            begun(bench).load.switch_on(1.0, False)
            rack.faults.outage("load", 1e9)
        with pytest.raises(ivlab.BenchError, match="8600"):
            ivlab.open_bench(path)
        rack.faults.restore("load")
        with ivlab.open_bench(path) as bench:
            assert [notice.code for notice in bench.warnings] == ["unclean-exit", "found-live"]


def test_a_folder_that_cannot_hold_locks_is_named(tmp_path, monkeypatch):
    with served_here(tmp_path, LONE) as (path, _):
        monkeypatch.setenv("IVLAB_HOME", str(path))
        with pytest.raises(ivlab.BenchError, match="Set IVLAB_HOME"):
            ivlab.open_bench(path)


@pytest.mark.parametrize(("more_follow", "left_on"), [(True, {"light"}), (False, set())])
def test_a_dead_pixel_puts_the_lamp_out_unless_more_follow(tmp_path, more_follow, left_on):
    bench, _ = simulated(cell=write_cell(tmp_path, dead_pixels=[2]))
    with bench:
        with pytest.raises(ivlab.BenchError, match="open"):
            bench.measure("light-iv", pixel="b", more_pixels_follow=more_follow, out=tmp_path)
        assert bench.live == left_on
        assert bench.last_run.status == "failed"


WRONG = [object(), {"a": 1}, [1], 10**6000, 1.5j, b"\xff", "\0"]


@pytest.mark.parametrize("wrong", WRONG, ids=lambda wrong: type(wrong).__name__)
def test_a_wrong_type_gets_a_plain_error_and_sends_nothing(tmp_path, wrong):
    for name in ("path", "cell", "operator", "realtime", "trace", "replay", "off_timeout"):
        with pytest.raises(ivlab.IvlabError):
            ivlab.open_bench(**{name: wrong})
    (recipe := tmp_path / "recipe.toml").write_text('[[steps]]\nmeasure = "light-iv"')
    bench, rack = simulated()
    calls = {
        bench.measure: ({"kind": "light-iv"}, "out sample pixel analysis on_point should_stop"),
        bench.plan: ({"kind": "light-iv"}, "sample pixel"),
        bench.run: ({"recipe": recipe}, "out sample resume analysis on_progress on_run"),
        bench.calibrate_light: ({"i_sc": 0.038}, "store should_stop"),
    }
    with bench:
        before = rack.faults.exchanges
        for method, (needed, names) in calls.items():
            for name in (*needed, *names.split()):
                with pytest.raises(ivlab.IvlabError):
                    method(**needed | {name: wrong})
        assert rack.faults.exchanges == before


class Magnet(Driver):
    """A plug-in's source in a role of its own, with no way to report its state."""

    title, evidence, role, model = "Magnet", "Made up for a test.", "magnet", "test-magnet"

    def read_identity(self):
        return self.ask("*IDN?")

    def energise(self):
        self.write("VOLT 1;CURR 1;OUTP ON")

    def switch_off(self):
        self.link.force(["OUTP OFF"])


@pytest.fixture
def magnet_bench(tmp_path):
    """The lamp's supply of a served rack plays the magnet."""
    register_driver(Magnet)
    with served_here(tmp_path, safety=NO_GUARD) as (path, rack):
        address = path.read_text().split("[instruments.light]")[1].split('"')[3]
        text = f'[instruments.magnet]\ndriver = "test-magnet"\nresource = "{address}"\n'
        path.write_text(text + "[safety]\nguard = false\n")
        yield path, rack
    del DRIVERS["test-magnet"]


def test_a_plug_ins_own_source_gets_the_benchs_safety(magnet_bench):
    path, rack = magnet_bench
    at_prompt = []
    with ivlab.open_bench(path, operator=lambda _: at_prompt.append(bench.live)) as bench:
        limited = begun(bench)
        limited.instrument("magnet").energise()
        assert bench.live == {"magnet"}
        limited.operator.request("Turn the cell round.")
        limited.instrument("magnet").energise()
        assert within(5, rack.live_sources)
        with pytest.raises(ivlab.SettingError, match="within the sample's limits"):
            limited.instrument("smu")
    assert at_prompt == [frozenset()]
    assert within(5, lambda: not rack.live_sources())


def test_the_guard_is_told_of_a_plug_in_unless_it_lives_in_the_script(magnet_bench, monkeypatch):
    path, rack = magnet_bench
    path.write_text(path.read_text().replace("guard = false", "guard = true"))
    with ivlab.open_bench(path) as bench:
        assert not bench.warnings
        begun(bench).instrument("magnet").energise()
        assert within(5, rack.live_sources)
        # What the system does when a process dies.
        bench._hardware.lock.release(safe=False)
        bench._hardware.guard.process.stdin.close()
        assert within(60, lambda: not rack.live_sources())
    monkeypatch.setattr(Magnet, "__module__", "__main__")
    with ivlab.open_bench(path) as bench:
        assert bench.warnings[-1].code == "not-guarded"


def test_a_wrong_plug_in_class_is_refused():
    for register, wrong, words in (
        (register_driver, dict, "a subclass of Driver"),
        (register_driver, type("Bare", (Driver,), {}), "role and model"),
        (register_driver, type("Hand", (Magnet,), {"model": "manual"}), "another model name"),
        (register_driver, type("Copy", (Magnet,), {"model": "sc10"}), "belongs to"),
        (register_simulator, Magnet, "a subclass of Instrument"),
    ):
        with pytest.raises(ivlab.SettingError, match=words):
            register(wrong)
