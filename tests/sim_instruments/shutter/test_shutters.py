import pytest
import serial
from pyvisa.constants import ResourceAttribute

from sim_instruments import Rack, SkippingClock, serve
from tests.sim_instruments.racks import CELL, Bench, no_answer


def sc10_bench():
    bench = Bench(models={"shutter": "sc10"})
    return bench, bench.open("shutter", read_termination=">", write_termination="\r")


def test_a_rack_without_a_shutter_is_lit_and_one_with_a_shutter_starts_dark():
    assert (Rack(CELL).suns, Rack(CELL, models={"light": "fixed"}).suns) == (1, 1)
    rack = Rack(CELL, models={"light": "fixed", "shutter": "sc10"})
    assert (rack.suns, rack.live_sources(), "light" in rack.resources) == (0, [], False)


def test_the_sc10_echoes_and_toggles_and_its_blade_takes_time():
    bench, sc10 = sc10_bench()
    assert sc10.query("closed?") == "closed?\r1\r"
    sc10.write("ens")
    assert (bench.rack.suns, bench.rack.live_sources()) == (0, ["shutter"])
    assert sc10.read() == " ens\r"
    bench.wait(0.01)
    assert bench.rack.suns == 1
    sc10.query("ens")
    assert (sc10.query("ens?"), bench.rack.shutter_open) == (" ens?\r0\r", False)
    assert "CMD_NOT_DEFINED" in sc10.query("ENS")
    sc10.baud_rate = 115200
    with no_answer():
        sc10.query("id?")


@pytest.mark.parametrize("fault", ["INTERLOCK TRIPPED", "BLADE STUCK"])
def test_the_sc10_reports_a_shutter_that_did_not_open(fault):
    bench, sc10 = sc10_bench()
    bench.do(f"SET SHUTTER {fault}")
    sc10.query("ens")
    assert sc10.query("closed?").split()[-1] == "1"


def test_the_sc10_closes_again_in_a_timed_mode():
    bench, sc10 = sc10_bench()
    for command in ("mode=3", "open=500", "ens"):
        sc10.query(command)
    assert bench.rack.shutter_open
    bench.wait(0.5)
    assert not bench.rack.shutter_open


def test_opening_a_port_asserts_its_lines_and_closing_drops_them():
    bench = Bench(models={"shutter": "serial-line"})
    port = bench.shutter
    states = [bench.rack.shutter_open]
    for level in (0, 1):
        port.set_visa_attribute(ResourceAttribute.asrl_dtr_state, level)
        states.append(bench.rack.shutter_open)
    port.close()
    assert [*states, bench.rack.shutter_open] == [True, False, True, False]


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_pyserial_sets_the_lines_of_a_served_port():
    models, wiring = {"shutter": "serial-line"}, {"shutter_signal": "rts"}
    rack = Rack(CELL, clock=SkippingClock(), models=models, wiring=wiring)
    with serve(rack) as server:
        url = server.resources["shutter"].removeprefix("ASRL").removesuffix("::INSTR")
        with serial.serial_for_url(url) as port:
            assert rack.shutter_open
            port.rts = False
            assert not rack.shutter_open
            port.rts = True
    assert not rack.shutter_open


@pytest.mark.parametrize("level", [0, 1])
def test_a_reset_opens_a_digital_shutter_that_opens_on_high(level):
    models = {"smu": "keithley2400", "shutter": "smu-digital"}
    bench = Bench(models=models, wiring={"shutter_line": 2, "shutter_open_level": level})
    assert bench.shutter.query(":SOUR2:TTL 13;:SOUR2:TTL:ACT?") == "13"
    assert bench.rack.shutter_open == (level == 0)
    bench.smu.write("*RST")
    assert bench.rack.shutter_open == (level == 1)


def test_the_2401_has_no_digital_outputs():
    bench = Bench()
    bench.smu.write(":SOUR2:TTL 0")
    assert bench.error() == -113
    with pytest.raises(ValueError, match="no digital outputs"):
        Rack(CELL, models={"shutter": "smu-digital"})


@pytest.mark.parametrize("switch", [{"switch": "lcus"}, {}])
def test_a_relay_moves_the_shutter_and_is_no_hot_switch(switch):
    bench = Bench(models={"shutter": "relay", **switch})
    bench.smu.write(":OUTP ON")
    bench.shutter.write_raw(bytes.fromhex("A00801A9"))
    assert (bench.rack.shutter_open, bench.rack.hot_switches) == (True, [])
    assert bench.rack.hosts == ({"shutter": "switch"} if switch else {})
