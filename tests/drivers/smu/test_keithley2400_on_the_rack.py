"""The Keithley 2400 family on the simulated rack, seen from the cell's side."""

import sys
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from drivers.bus.link import LinkSettings
from drivers.errors import DriverError, LinkError
from drivers.roles import SourceSetup
from tests.drivers.rack import SETUP, bench_with


@pytest.fixture
def bench():
    with bench_with("keithley2401") as bench:
        yield bench


def sourcing(bench, setup=SETUP, level=0.0):
    smu = bench.open("keithley2401")
    smu.configure(setup)
    smu.switch_on(level)
    return smu


def cell_voltage(bench):
    return float(bench.rack.hands.ask("METER?").split(",")[0])


def test_a_first_switch_off_leaves_a_lit_cell_at_open_circuit(bench):
    bench.hands("SUNS 1")
    bench.hands("CONNECT smu")
    bench.open("keithley2401").switch_off()
    assert float(bench.rack.hands.ask("METER?").split(",")[1]) == 0


def test_chunks_are_short_and_the_output_holds_between_them(bench):
    levels = np.linspace(0.1, 0.6, 200)
    smu, clock = sourcing(bench, replace(SETUP, measure_range=0.1), 0.1), bench.rack.clock
    readings, before = [], clock.now()
    for chunk in smu.sweep(levels):
        assert clock.now() - before < 0.3
        readings += chunk
        assert cell_voltage(bench) == pytest.approx(levels[len(readings) - 1], abs=1e-3)
        assert before < chunk[0].time <= chunk[-1].time <= clock.now()
        before = clock.now()
    assert [reading.voltage for reading in readings] == pytest.approx(levels, abs=1e-3)
    # Between chunks an exchange adds its 12 ms.
    steps = [second.time - first.time for first, second in pairwise(readings)]
    assert sorted(steps)[:190] == pytest.approx([0.011] * 190, rel=0.1)
    assert np.mean(steps) == pytest.approx(smu.seconds_per_point(SETUP), rel=0.03)


@pytest.mark.parametrize("current", [1e-9, -1e-7, 1.2345e-5, 1e-3, 1.0])
def test_currents_from_a_nanoamp_to_an_amp_reach_the_cell(bench, current):
    bench.hands(f"FIXTURE RESISTOR {0.1 / abs(current)}")
    setup = SourceSetup(source="current", largest_level=abs(current), compliance=1.0)
    reading = sourcing(bench, setup).measure(current)
    assert abs(reading.voltage) == pytest.approx(0.1, rel=0.01)


def test_changing_the_source_function_keeps_within_both_limits(bench):
    bench.hands("SUNS 0")
    bench.rack.stress.reset()
    smu = sourcing(bench, replace(SETUP, compliance=0.01), 0.9)
    assert smu.measure(0.9).flags == ("compliance",)
    for compliance in (1e-9, 1e-4, 0.01):
        smu.configure(SourceSetup(source="current", largest_level=0.01, compliance=0.6))
        assert bench.rack.live_sources() == []
        smu.switch_on(0.01)
        assert smu.measure(0.01).voltage == pytest.approx(0.6, abs=1e-3)
        smu.configure(replace(SETUP, compliance=compliance, measure_range=1.0))
        smu.switch_on(0.0)
    assert bench.rack.stress.max_current <= 0.01
    assert bench.rack.stress.max_voltage < 0.64


def test_whatever_the_last_user_left_is_put_right(bench):
    bench.open("keithley2401").command(
        ":SENS:FUNC:ALL;:FORM:DATA SREAL;:ARM:COUN 5;:ARM:SOUR BUS;:TRIG:DEL 9;:SOUR:CLE:AUTO ON"
    )
    bench.hands("FIXTURE RESISTOR 100")
    assert sourcing(bench).measure(0.5).current == pytest.approx(0.005, rel=1e-3)


@pytest.mark.parametrize("transport", ["in-process", "prologix"])
def test_switching_off_breaks_into_another_programs_sweep(transport):
    with bench_with("keithley2401", transport) as bench:
        sourcing(bench).write(":ARM:SOUR BUS;:READ?")  # never ends by itself
        smu = bench.open("keithley2401")
        smu.switch_off()
        assert smu.is_live() is False


@pytest.mark.skipif(sys.platform == "win32", reason="PyVISA-py takes only COM ports on Windows")
def test_the_2401_over_rs232_streams_shorter_chunks():
    with bench_with("keithley2401", "socket") as bench:
        port = bench.server.resources["smu"].split("::")[2]
        settings = LinkSettings(f"ASRLsocket://127.0.0.1:{port}::INSTR", read_termination="\n")
        smu = bench.connector.open("keithley2401", settings)
        smu.configure(SETUP)
        smu.switch_on(0.0)
        assert [len(chunk) for chunk in smu.sweep([0.1] * 7)] == [3, 3, 1]
        smu.write(":ARM:SOUR BUS;:READ?")
        smu.switch_off()
        assert smu.is_live() is False


def test_a_refused_command_is_reported_with_the_instruments_own_words(bench):
    with pytest.raises(DriverError, match="-113"):
        bench.open("keithley2401").command(":NONSENSE 1")


def test_a_dead_instrument_is_an_error_not_a_hang(bench):
    smu = sourcing(bench)
    bench.rack.faults.inject("dead")
    start = bench.rack.clock.now()
    with pytest.raises(LinkError):
        smu.measure(0.1)
    assert bench.rack.clock.now() - start < 5


def test_a_scanner_fault_moves_no_relay_under_a_live_source(bench):
    scanner = bench.open("hp3497a")
    scanner.set_relay(4, 9, True)
    sourcing(bench, level=0.3)
    bench.rack.faults.inject("late")
    assert scanner.read_channel(0).value == pytest.approx(0.3, abs=1e-3)
    assert scanner.read_channel(3).value == pytest.approx(0.25, abs=1e-3)
    assert bench.rack.hot_switches == []


@pytest.mark.parametrize("transport", ["in-process", "prologix"])
@pytest.mark.parametrize(
    "setting", ["PROTOCOL 488.1", "LEVEL_IN_LIST IGNORED", "LEVEL_IN_LIST REFUSED"]
)
def test_it_sweeps_whatever_the_protocol_and_the_firmware(setting, transport):
    with bench_with("keithley2401", transport) as bench:
        bench.hands(f"SET smu {setting}")
        bench.hands("FIXTURE RESISTOR 100")
        smu, levels = sourcing(bench), np.linspace(0.1, 0.6, 50)
        readings = [reading for chunk in smu.sweep(levels) for reading in chunk]
        assert [each.current for each in readings] == pytest.approx(levels / 100, rel=0.01)
        assert smu.check_errors() == []
        assert cell_voltage(bench) == pytest.approx(0.6, abs=2e-3)
        assert smu.reconnect()
        assert smu.applied_settings()["lone_queries"] == ("488.1" in setting)
