"""In process, on sockets and behind the Prologix gateway, with and without faults."""

import gc
import socket
import time
import weakref
from contextlib import ExitStack, contextmanager

import pytest
import pyvisa
from pyvisa import VisaIOError

from sim_instruments import Rack, RealClock, SkippingClock, resource_manager, serve
from tests.sim_instruments.racks import CELL, Bench, numbers

LEVEL = "+2.500000E-01"


@contextmanager
def connected(transport, clock=None):
    """Yield a rack and a function that opens one of its instruments."""
    with ExitStack() as stack:
        if transport == "process":
            rack = Rack(CELL, clock=clock)
            manager, gateway = resource_manager(rack), None
            names = {role: f"GPIB0::{n}::INSTR" for role, n in rack.addresses.items()}
        else:
            rack = Rack(CELL, clock=clock or SkippingClock())
            server = stack.enter_context(serve(rack, transport))
            manager, gateway, names = (
                pyvisa.ResourceManager("@py"),
                server.gateway,
                server.resources,
            )
        opened = []

        def connect(role="smu"):
            if gateway and not opened:
                opened.append(stack.enter_context(manager.open_resource(gateway, timeout=400)))
                opened[0].write_raw(b"++read_tmo_ms 3000\n")
            ending = {} if gateway else {"read_termination": "\n", "timeout": 400}
            return stack.enter_context(manager.open_resource(names[role], **ending))

        yield rack, connect


@pytest.fixture(params=["process", "socket", "prologix"])
def link(request):
    with connected(request.param) as (rack, connect):
        smu = connect()
        smu.query(":SOUR:VOLT +0.25;*OPC?")
        yield rack, smu, connect


def ask(resource, text):
    return resource.query(text).strip()


def address(resource):
    return "127.0.0.1", int(resource.split("::")[2])


def test_instruments_share_one_cell(link):
    _, smu, connect = link
    assert ask(connect("hands"), "SUNS 0.5") == "OK"
    reply = ask(smu, ":SENS:CURR:PROT 0.1;:OUTP ON;:READ?")
    assert numbers(reply)[1] == pytest.approx(-0.0175, rel=1e-3)
    assert float(ask(connect("scanner"), "AI0")) == pytest.approx(0.25, abs=2e-3)


@pytest.mark.parametrize(("kind", "acted"), [("timeout", True), ("lost", False), ("error", False)])
def test_faults_that_leave_a_query_unanswered(link, kind, acted):
    rack, smu, _ = link
    rack.faults.inject(kind, at=2)
    with pytest.raises(VisaIOError, match="TMO"):
        smu.query(":OUTP ON;*OPC?")
    assert ask(smu, ":OUTP?") == str(int(acted))
    assert ask(smu, ":SYST:ERR?").startswith("-200") == (kind == "error")


def test_a_late_reply_answers_the_next_query(link):
    rack, smu, _ = link
    rack.faults.inject("late")
    with pytest.raises(VisaIOError, match="TMO"):
        smu.query(":SOUR:VOLT?")
    assert ask(smu, ":OUTP?") == LEVEL


def test_damaged_replies(link):
    rack, smu, _ = link
    smu.encoding = "latin-1"
    replies = {}
    for kind in ("garbled", "short", "empty", "overflow"):
        rack.faults.inject(kind)
        replies[kind] = ask(smu, ":SOUR:VOLT?")
    assert sum(a != b for a, b in zip(replies["garbled"], LEVEL, strict=True)) == 1
    assert LEVEL.startswith(replies["short"])
    assert 0 < len(replies["short"]) < len(LEVEL)
    assert (replies["empty"], float(replies["overflow"])) == ("", 9.9e37)
    assert ask(smu, ":SOUR:VOLT?") == LEVEL


def test_a_dead_instrument_leaves_the_others_working(link):
    rack, smu, connect = link
    rack.faults.inject("dead", at=1, role="load")
    assert ask(smu, ":SOUR:VOLT?") == LEVEL
    with pytest.raises(VisaIOError, match="TMO"):
        connect("load").query("*IDN?")
    assert rack.faults.unreachable == ["load"]
    assert ask(smu, ":SOUR:VOLT?") == LEVEL


def test_a_callback_runs_before_its_exchange_and_a_limit_can_be_misreported(link):
    rack, smu, _ = link
    seen = []
    rack.faults.call_at(3, lambda: seen.append((rack.faults.exchanges, rack.live_sources())))
    rack.faults.misreport_limit("smu", 2)
    assert float(ask(smu, ":OUTP ON;:SENS:CURR:PROT?")) == pytest.approx(210e-6)
    ask(smu, ":OUTP OFF;*OPC?")
    assert seen == [(3, ["smu"])]


@pytest.mark.parametrize("transport", ["process", "socket"])
def test_a_dropped_connection_can_be_reopened(transport):
    with connected(transport) as (rack, connect):
        smu = connect()
        smu.write(":SOUR:VOLT 0.25")
        rack.faults.inject("drop", at=2)
        with pytest.raises((VisaIOError, OSError)):
            smu.query(":SOUR:VOLT 1;*OPC?")
        assert ask(connect(), ":SOUR:VOLT?") == LEVEL


@pytest.mark.parametrize("transport", ["process", "prologix"])
def test_device_clear_cuts_a_real_time_run_short(transport):
    with connected(transport, RealClock()) as (rack, connect):
        smu = connect()
        smu.write(":TRIG:COUN 2500;:OUTP ON;:READ?")
        with pytest.raises(VisaIOError, match="TMO"):
            smu.read()
        smu.clear()
        assert ask(smu, ":OUTP?") == "1"
        assert 0.2 < rack.smu.measuring_time < 30


def test_a_served_run_takes_its_real_time():
    with connected("socket", RealClock()) as (rack, connect):
        smu, start = connect(), time.perf_counter()
        smu.timeout = 10_000
        smu.query(":SENS:CURR:NPLC 0.1;:TRIG:COUN 20;:OUTP ON;:READ?")
        assert time.perf_counter() - start > rack.smu.measuring_time > 0.15


def test_a_killed_client_leaves_its_state_and_its_reply_goes_nowhere():
    with serve(Rack(CELL, clock=RealClock())) as server:
        where = address(server.resources["smu"])
        with socket.create_connection(where) as lingering:
            lingering.sendall(b":SOUR:VO")
            with socket.create_connection(where) as killed:
                killed.sendall(b":OUTP ON;*OPC?\n:READ?\n")
                killed.recv(2)
            with socket.create_connection(where, timeout=10) as second:
                second.sendall(b":OUTP?\n")
                assert second.recv(100) == b"1\n"
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection(where)


def test_the_gateway_drops_an_unescaped_plus_and_polls():
    with (
        serve(Rack(CELL, clock=SkippingClock()), "prologix") as server,
        socket.create_connection(address(server.gateway), timeout=10) as client,
        client.makefile("rb") as replies,
    ):
        client.sendall(b"++addr 24\n:SOUR:VOLT 1+0;VOLT?\n++read eoi\n")
        assert replies.readline() == b"+1.000000E+01\n"
        client.sendall(b":SOUR:VOLT 1\x1b+0\n++spoll\n")
        assert replies.readline() == b"4\r\n"


def test_racks_in_one_process_are_separate_and_are_freed():
    first, second = Bench(), Bench()
    first.smu.write(":OUTP ON")
    assert second.smu.query(":OUTP?") == "0"
    assert "GPIB0::24::INSTR" in second.manager.list_resources()
    with pytest.raises(VisaIOError, match="NLISTENERS"):
        second.manager.open_resource("GPIB0::1::INSTR").write("*IDN?")
    rack = weakref.ref(first.rack)
    first.manager.close()
    del first
    gc.collect()
    assert rack() is None


def test_ctrl_c_inside_the_simulator_leaves_it_working(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    bench = Bench()
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(bench.rack.smu, "planned_levels", interrupt)
        bench.smu.write(":OUTP ON;:READ?")
    bench.smu.write(":OUTP OFF")
    assert bench.rack.live_sources() == []
