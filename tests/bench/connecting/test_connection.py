"""Traces, replays, simulated models, and what keeps a bench from being reached."""

import importlib
import sys
from unittest.mock import Mock

import pytest
import pyvisa

import ivlab
import ivlab.bench
from drivers.errors import DriverError
from ivlab.bench.connecting import simulation
from ivlab.bench.connecting.connection import connect, load_visa
from ivlab.bench.failures import explain, is_outage
from ivlab.bench.hardware import BenchHardware
from ivlab.plugins import ScpiInstrument
from tests.helpers.simulated_bench import begun, bench_config, simulated


def test_a_module_of_the_user_that_hides_the_drivers_is_named(tmp_path, monkeypatch):
    (tmp_path / "drivers.py").write_text("raise SystemExit('This must not be imported.')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "drivers")
    with pytest.raises(ivlab.BenchError, match=r"drivers\.py hides ivlab's 'drivers'"):
        importlib.reload(ivlab.bench)


def test_a_trace_replaces_a_trace_but_no_other_file(tmp_path):
    for _ in range(2):
        ivlab.open_bench(trace=tmp_path / "bus.jsonl").close()
    (data := tmp_path / "data.csv").write_text("0.5,0.03")
    with pytest.raises(ivlab.SettingError, match="is no trace"):
        ivlab.open_bench(trace=data)
    assert data.read_text() == "0.5,0.03"


def test_a_trace_that_cannot_be_written_is_reported_and_the_run_goes_on(tmp_path, caplog):
    caplog.set_level("WARNING", "ivlab")
    with ivlab.open_bench(trace=tmp_path / "bus.jsonl") as bench:
        bench._hardware.connection.trace._file.write = Mock(side_effect=OSError("disk full"))
        assert bench.measure("light-iv", points=3, out=tmp_path).status == "finished"
    assert "is incomplete: disk full" in caplog.text


def test_a_replay_that_differs_fails_but_is_never_called_unsafe(tmp_path):
    trace = tmp_path / "bus.jsonl"
    with ivlab.open_bench(trace=trace) as bench:
        recorded = bench.measure("light-iv", points=3, out=tmp_path).curves[0]
    with ivlab.open_bench(replay=trace) as bench:
        replayed = bench.measure("light-iv", points=3, out=tmp_path).curves[0]
    assert replayed.current.tolist() == recorded.current.tolist()
    with (
        pytest.raises(ivlab.BenchError, match="but the program does") as caught,
        ivlab.open_bench(replay=trace) as bench,
    ):
        bench.measure("light-iv", points=4, out=tmp_path)
    assert not isinstance(caught.value, ivlab.UnsafeBenchError)
    assert not bench.live


def test_a_visa_library_that_does_not_load_is_named():
    with pytest.raises(ivlab.BenchError, match=r"'@nothing' does not load.*visa_library"):
        load_visa("@nothing")


def test_another_model_at_an_address_keeps_the_bench_shut_and_is_not_switched():
    connection = connect(bench_config())
    connection.rack.instruments["source"].identity = "ACME,LASER 9,1,1.0"
    connection.drivers["source"].switch_off = switch_off = Mock()
    with pytest.raises(ivlab.BenchError, match="another model") as caught:
        BenchHardware(connection).open()
    assert not (is_outage(caught.value) or switch_off.called)


def test_a_limit_that_reads_back_wrong_is_not_blamed_on_the_cable(tmp_path):
    bench, rack = simulated()
    rack.faults.misreport_limit("smu")
    with bench, pytest.raises(ivlab.BenchError) as caught:
        bench.measure("dark-iv", out=tmp_path)
    assert "2401 reports another model or setting" in explain(caught.value)[0]


def test_an_absent_instrument_that_comes_back_with_a_fault_stays_absent():
    with simulated()[0] as bench:
        bench._hardware.instruments.set_aside("stage")
        bench._hardware.drivers["stage"].read_identity = Mock(side_effect=DriverError("Fuse."))
        with pytest.raises(ivlab.BenchError, match=r"needs the stage\. Fuse") as caught:
            begun(bench).set_temperature(30)
        assert (bench.absent, is_outage(caught.value)) == ({"stage"}, False)


def test_setting_a_property_of_a_driver_counts_as_using_it():
    bench, rack = simulated(models={"lockin": "sr830"})
    with bench:
        instruments = bench._hardware.instruments
        assert (len(instruments), set(instruments)) == (8, set(bench.identities))
        begun(bench).lockin.phase = 30
        assert (instruments.used, rack.instruments["lockin"].phase) == ({"lockin"}, 30)


@pytest.mark.parametrize(
    ("models", "words"),
    [
        ({"smo": "b2901"}, "no role 'smo'. Did you mean 'smu'"),
        ({"shutter": "sc11"}, "no shutter 'sc11'. Did you mean 'sc10'"),
        ({"shutter": "smu-digital"}, "cannot be simulated.*no digital outputs"),
    ],
)
def test_a_model_that_cannot_be_simulated_is_refused(models, words):
    with pytest.raises(ivlab.IvlabError, match=words):
        simulated(models=models)


def test_a_simulated_model_cannot_take_the_name_of_another():
    copy = type("Copy", (ScpiInstrument,), {"role": "shutter", "model": "sc10"})
    with pytest.raises(ivlab.SettingError, match="already has a shutter model"):
        simulation.register_simulator(copy)


def test_a_served_rack_that_has_ended_is_named():
    manager = Mock(open_resource=Mock(side_effect=pyvisa.Error("refused")))
    with pytest.raises(ivlab.BenchError, match="Start `ivlab sim` again"):
        simulation.ServedOperator(manager, "TCPIP::127.0.0.1::5025::SOCKET")("SUNS 1")
