import json

import pytest

from drivers.bus.trace import Replay, Trace
from drivers.catalogue import ReplayConnector
from drivers.errors import DriverError, LinkError, ReplayError
from tests.drivers.rack import SETUP, bench_with


def session(smu):
    smu.configure(SETUP)
    smu.switch_on(0.0)
    readings = [smu.measure(0.3), smu.measure(0.4)]
    with pytest.raises(LinkError) as failure:
        smu.measure(0.5)
    smu.switch_off()
    return readings, str(failure.value), smu.clock.now()


@pytest.fixture
def recorded(tmp_path):
    path = tmp_path / "trace.jsonl"
    with bench_with("keithley2401", trace=Trace(path)) as bench:
        bench.rack.faults.inject("garbled", at=14)
        bench.rack.faults.inject("timeout", at=17)
        return path, bench.settings("smu"), session(bench.open("keithley2401"))


def test_a_replay_gives_the_same_readings_failures_and_times(recorded):
    path, settings, outcome = recorded
    replay = Replay(path)
    assert session(ReplayConnector(replay).open("keithley2401", settings)) == outcome
    assert replay.remaining == 0


def test_each_step_is_on_disk_at_once(tmp_path):
    path = tmp_path / "trace.jsonl"
    with bench_with("n5767a", trace=Trace(path)) as bench:
        bench.open("n5767a").is_live()
        header, *entries = map(json.loads, path.read_text().splitlines())
    assert header == {"format": 1}
    assert [(entry["direction"], entry["text"]) for entry in entries] == [
        ("open", "n5767a"),
        ("write", ":OUTP?"),
        ("read", "0\n"),
    ]
    assert {entry["resource"] for entry in entries} == {"GPIB0::5::INSTR"}


def test_the_first_difference_is_named_and_stays_the_error(recorded):
    path, settings, _ = recorded
    smu = ReplayConnector(Replay(path)).open("keithley2401", settings, terminals="rear")
    for step in (lambda: smu.configure(SETUP), smu.switch_off):
        with pytest.raises(ReplayError, match=r"Line 15 .*TERM FRON.*but the program.*TERM REAR"):
            step()


def test_a_torn_last_line_is_dropped(recorded):
    path, settings, _ = recorded
    path.write_text(path.read_text()[:-20])
    with pytest.raises(ReplayError, match="has ended"):
        session(ReplayConnector(Replay(path)).open("keithley2401", settings))


@pytest.mark.parametrize("text", ["", "V,I\n", '{"format": 2}\n', '{"format": 1}\n{"time": 1}\n'])
def test_other_files_are_refused(tmp_path, text):
    (tmp_path / "trace").write_text(text)
    with pytest.raises(ReplayError, match="trace"):
        Replay(tmp_path / "trace")


def test_an_unwritable_trace_is_found_at_the_start(tmp_path):
    with pytest.raises(DriverError, match="Cannot write the trace"):
        Trace(tmp_path / "missing" / "trace.jsonl")


def test_a_full_disk_never_blocks_a_switch_off(tmp_path, monkeypatch):
    def full_disk():
        raise OSError(28, "No space left on device")

    trace = Trace(tmp_path / "trace.jsonl")
    with bench_with("n5767a", trace=trace) as bench:
        supply = bench.open("n5767a")
        supply.switch_on(1.0, 1.0)
        monkeypatch.setattr(trace._file, "flush", full_disk)
        supply.switch_off()
        assert bench.rack.live_sources() == []
    assert "No space left" in trace.error
