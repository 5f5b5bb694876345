"""Outages, bursts, timed calls, and what serial and USB links cannot do."""

import math
import socket

import pytest
from pyvisa import VisaIOError

from sim_instruments import Rack, VirtualClock, serve
from tests.sim_instruments.racks import CELL, Bench, no_answer


@pytest.mark.parametrize(
    ("kind", "error", "output"),
    [("cable", "NLISTENERS", "1"), ("silent", "TMO", "1"), ("power", "NLISTENERS", "0")],
)
def test_an_outage_lasts_its_time_and_only_a_power_cut_switches_off(kind, error, output):
    bench = Bench()
    bench.smu.write(":OUTP ON")
    bench.rack.faults.outage("smu", 100, kind, at=2)
    with pytest.raises(VisaIOError, match=error):
        bench.smu.query(":OUTP OFF;*OPC?")
    assert (bench.rack.faults.is_out("smu"), bench.channel(2)) == (True, pytest.approx(1, rel=1e-3))
    bench.wait(100)
    assert bench.smu.query(":OUTP?") == output


@pytest.mark.parametrize("link", ["serial", "usb"])
def test_a_serial_or_usb_session_has_no_device_clear_and_dies_with_its_cable(link):
    bench = Bench(links={"smu": link})
    with pytest.raises(VisaIOError, match="NSUP_OPER"):
        bench.smu.clear()
    bench.do("CABLE SMU OUT")
    assert bench.rack.resources["smu"] not in bench.manager.list_resources()
    with pytest.raises(VisaIOError, match="RSRC_NFOUND"):
        bench.open("smu")
    bench.do("CABLE SMU IN")
    with pytest.raises(VisaIOError, match="CONN_LOST"):
        bench.smu.write("*CLS")
    assert bench.open("smu").query(":OUTP?") == "0"


def test_a_reading_takes_its_time_on_a_serial_line():
    bench = Bench(links={"smu": "serial"})
    bench.smu.query(":OUTP ON;:INIT;*OPC?")
    start = bench.rack.clock.now()
    bench.smu.query(":FETC?")
    assert bench.rack.clock.now() - start == pytest.approx(0.008 + 0.012 + 0.073, abs=0.002)


def test_a_served_outage_closes_connections_until_it_ends():
    rack = Rack(CELL, clock=VirtualClock())
    with serve(rack) as server:
        where = "127.0.0.1", int(server.resources["smu"].split("::")[2])
        with socket.create_connection(where, timeout=30) as first:
            first.sendall(b":OUTP ON;*OPC?\n")
            assert first.recv(10) == b"1\n"
            rack.faults.outage(None, math.inf)
            assert first.recv(10) == b""
        with socket.create_connection(where, timeout=30) as second:
            assert second.recv(10) == b""
        rack.faults.restore()
        with socket.create_connection(where, timeout=30) as third:
            third.sendall(b":OUTP?\n")
            assert third.recv(10) == b"1\n"


def test_outages_recur():
    rack = Rack(CELL)
    rack.faults.outage("light", 60, "power", after=1800, every=3600)
    rack.clock.sleep(3 * 3600)
    assert not rack.faults.is_out("light")
    assert [(each.start, each.end) for each in rack.faults.outages] == [
        (start, start + 60) for start in (1800, 5400, 9000)
    ]


def test_a_burst_strikes_exchanges_in_a_row():
    bench = Bench()
    bench.rack.faults.burst(["timeout", "lost"], 3)
    for _ in range(3):
        with no_answer():
            bench.smu.query("*OPC?")
    assert bench.smu.query("*OPC?") == "1"
    assert [fault.kind for fault in bench.rack.faults.fired] == ["timeout", "lost", "timeout"]


def test_a_timed_call_acts_in_the_middle_of_a_run():
    bench = Bench()
    bench.rack.faults.call_after(2.5, lambda: bench.do("SUNS 0"))
    setup = ":SENS:CURR:PROT 0.1;RANG 0.1;:SOUR:DEL 1;:TRIG:COUN 4;:FORM:ELEM CURR;:OUTP ON"
    currents = map(float, bench.smu.query(f"{setup};:READ?").split(","))
    assert [current < -0.03 for current in currents] == [True, True, False, False]
