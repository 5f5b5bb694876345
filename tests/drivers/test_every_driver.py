"""What must hold for every driver, against the simulator through real PyVISA."""

import os
import time
from contextlib import suppress

import pytest
import pyvisa

from drivers import roles
from drivers.bus.trace import Replay, Trace
from drivers.catalogue import DRIVERS, Connector, ReplayConnector, offline
from drivers.checks import check_driver
from drivers.errors import DriverError, LinkError
from ivlab.bench.clock import BenchClock
from sim_instruments import FAULT_KINDS
from tests.drivers.rack import (
    EXPECTED,
    OPTIONS,
    SOURCE_METERS,
    USES,
    bench_with,
    is_right,
    prepare,
    setup_for,
)

NAMES = list(DRIVERS)
SOURCES = [name for name in NAMES if isinstance(offline(name), roles.Source)]
# The others share all their code with one of these.
SIBLINGS = ("keithley2400", "4284a", "sdl1000x", "keithley2380", "lakeshore336")
FAMILIES = [name for name in NAMES if name not in SIBLINGS]
# Each kind of fault strikes every so many exchanges. IVLAB_EVERY_FAULT=1 strikes them all.
STRIDE = 1 if os.environ.get("IVLAB_EVERY_FAULT") else 4
WITHOUT_REPLIES = ("serial-line", "relay", "lcus")
READ_BACK_LIMIT = [name for name in SOURCE_METERS if name != "ossila-x200"]
ON_GPIB = ("keithley2401", "keithley2450", "keithley2600", "b2900", "hp3497a", "hp4274a", "e4980a")
ON_GPIB += ("ithaco362a", "sr830", "bk8600", "kepco-bop", "smu-digital", "keithley2700")


def exercise(name, driver):
    role = DRIVERS[name].role
    for (value, flags), expected in zip(USES[role](driver), EXPECTED[role], strict=True):
        assert is_right(value, expected)
        assert flags == ()


def prepared(bench, name):
    prepare(bench, DRIVERS[name].role)
    return bench.open(name)


@pytest.mark.parametrize("name", NAMES)
def test_it_passes_the_checks_for_drivers(name):
    assert check_driver(name) == []


@pytest.mark.parametrize("name", NAMES)
def test_offline_it_refuses_the_bus_and_unknown_options(name):
    with pytest.raises(DriverError, match="offline"):
        offline(name).identify()
    with pytest.raises(DriverError, match="no option 'colour'"):
        offline(name, colour="red")


@pytest.mark.parametrize("name", NAMES)
def test_opening_sends_nothing_and_identifying_touches_no_cell(name):
    with bench_with(name) as bench:
        driver = bench.open(name)
        assert bench.rack.faults.exchanges == 0
        assert driver.identify()
        assert bench.is_safe()
        assert bench.rack.stress.max_current == 0


@pytest.mark.parametrize("other", [name for name in FAMILIES if name != "smu-digital"])
def test_every_other_model_is_refused(other):
    with bench_with(other) as bench:
        same = {other, *WITHOUT_REPLIES, "keithley2400" if other == "keithley2401" else other}
        for name in (name for name in NAMES if name not in same):
            with pytest.raises(DriverError, match="::"):
                bench.open(name, at=DRIVERS[other].role).identify()
            bench.connector.close()
        assert bench.is_safe() or other == "serial-line"  # opening a port asserts its lines


@pytest.mark.parametrize(
    ("name", "transport"),
    [(name, transport) for name in NAMES for transport in ("in-process", "socket")]
    + [(name, "prologix") for name in ON_GPIB],
)
def test_it_works_switches_off_and_goes_local(name, transport):
    with bench_with(name, transport) as bench:
        driver = prepared(bench, name)
        driver.identify()
        exercise(name, driver)
        assert driver.applied_settings()
        if name in SOURCES:
            assert driver.is_live() is not False
            assert not bench.is_safe() or transport == "socket"
            driver.switch_off()
            assert not driver.is_live()
            assert eventually(bench, bench.is_safe)
        driver.go_local()
        role = DRIVERS[name].role
        if (name, transport) != ("keithley2380", "socket"):  # no source confirms its command
            assert eventually(bench, lambda: role not in bench.rack.in_remote())


def eventually(bench, condition):
    """Over a network, a message without a reply takes a moment to arrive."""
    for _ in range(500):
        if condition():
            return True
        bench.rack.clock.sleep(0.01)
        if bench.server:
            time.sleep(0.01)
    return False


# No source confirms a command for the Ithaco's phase offset. It cancels in a ratio of two signals.
@pytest.mark.parametrize("name", [name for name in FAMILIES if name != "ithaco362a"])
def test_nothing_is_inherited_from_another_program(name):
    role = DRIVERS[name].role
    with bench_with(name) as bench:
        driver = prepared(bench, name)
        for _ in range(2):
            bench.hands(f"LEFTOVERS {bench.rack.hosts.get(role, role)}")
            exercise(name, driver)
            if name in SOURCES:
                driver.switch_off()
                assert not driver.is_live()


@pytest.mark.parametrize("name", SOURCES)
def test_it_switches_off_after_a_script_has_closed_visa(name):
    with bench_with(name) as bench:
        driver = prepared(bench, name)
        exercise(name, driver)
        pyvisa.ResourceManager(bench.manager.visalib).close()
        driver.switch_off()
        assert not driver.is_live()
        assert eventually(bench, bench.is_safe)


@pytest.mark.parametrize("name", FAMILIES)
def test_a_replay_repeats_the_whole_session(name, tmp_path):
    def session(driver):
        outcome = [driver.identify(), USES[DRIVERS[name].role](driver), driver.reconnect()]
        if name in SOURCES:
            driver.switch_off()
            outcome.append(driver.is_live())
        driver.go_local()
        return outcome

    path = tmp_path / "trace.jsonl"
    with bench_with(name, trace=Trace(path)) as bench:
        recorded = repr(session(bench.open(name)))
        settings = bench.settings(DRIVERS[name].role)
    replay = Replay(path)
    driver = ReplayConnector(replay).open(name, settings, **OPTIONS.get(name, {}))
    assert repr(session(driver)) == recorded
    assert replay.remaining == 0


@pytest.mark.parametrize("name", FAMILIES)
def test_it_comes_back_after_an_outage_of_any_kind_and_length(name):
    role = DRIVERS[name].role
    with bench_with(name) as bench:
        driver, rack = prepared(bench, name), bench.rack
        driver.identify()
        for kind, seconds in [("cable", 1), ("silent", 600), ("power", 4), ("cable", 600)]:
            if role == "stage":
                driver.switch_off()
                rack.clock.sleep(3000)
            exercise(name, driver)
            rack.faults.outage(rack.hosts.get(role, role), seconds, kind)
            if name not in WITHOUT_REPLIES or kind == "cable":
                with pytest.raises(LinkError):
                    driver.reconnect()
                assert not driver.responsive
            rack.clock.sleep(seconds)
            is_intact = driver.reconnect()
            assert driver.responsive
            assert not (is_intact and kind == "power")
            if role in ("smu", "source"):
                assert is_intact == (kind != "power")


@pytest.mark.parametrize("name", [name for name in SOURCES if name != "sc10"])
def test_a_switch_off_during_an_outage_arrives_when_it_ends(name):
    role = DRIVERS[name].role
    with bench_with(name) as bench:
        driver, rack = prepared(bench, name), bench.rack
        exercise(name, driver)
        rack.faults.outage(rack.hosts.get(role, role), 60)
        with pytest.raises(LinkError):
            driver.switch_off()
        rack.clock.sleep(60)
        assert driver.reconnect() is False
        assert eventually(bench, bench.is_safe)


@pytest.mark.parametrize(
    ("name", "start"),
    [
        *((name, lambda smu: smu.change(setup_for(smu), 0.1)) for name in READ_BACK_LIMIT),
        ("kepco-bop", lambda supply: supply.switch_on(0.1, 0.1)),
        ("n5767a", lambda supply: supply.switch_on(1.0, 1.0)),
        ("bk8600", lambda load: load.switch_on(0.5, True)),
        ("e4980a", lambda meter: meter.set_bias(0.5)),
    ],
)
def test_a_limit_that_reads_back_differently_keeps_the_output_off(name, start):
    with bench_with(name) as bench:
        for role in ("smu", "source", "light", "load", "lcr"):
            bench.rack.faults.misreport_limit(role)
        with pytest.raises(DriverError, match="reads back"):
            start(bench.open(name))
        assert bench.rack.live_sources() == []


@pytest.mark.parametrize("name", SOURCES)
def test_it_switches_off_and_confirms_that_after_stop(name):
    with bench_with(name) as bench:
        clock = BenchClock(bench.rack.clock)
        bench.connector = Connector(bench.manager, clock)
        driver = prepared(bench, name)
        exercise(name, driver)
        clock.should_stop = lambda: True
        driver.switch_off()
        assert not driver.is_live()
        assert eventually(bench, bench.is_safe)


def interrupt():
    raise KeyboardInterrupt


def survive(name, transport, kind, at, count=1):
    """Run a driver's exercise with faults, and return whether they came to strike."""
    role = DRIVERS[name].role
    with bench_with(name, transport, timeout=0.5) as bench:
        driver, faults = prepared(bench, name), bench.rack.faults
        at += faults.exchanges
        faults.call_at(at, interrupt) if kind == "interrupt" else faults.burst(kind, count, at)
        for _ in range(count):
            readings = []
            with suppress(DriverError, KeyboardInterrupt):
                readings = USES[role](driver)
            for (value, flags), expected in zip(readings, EXPECTED[role], strict=False):
                assert flags or is_right(value, expected) or role == "stage", (kind, at)
        if faults.exchanges < at:
            return False
        if name in SOURCES and kind != "dead":
            for _ in range(count + 1):  # the faults may be waiting for these replies
                with suppress(DriverError):
                    driver.switch_off()
                    driver.is_live()
            assert not driver.is_live()
            assert eventually(bench, bench.is_safe), (kind, at)
        assert not bench.rack.parallel_pixels or name in WITHOUT_REPLIES
    return True


@pytest.mark.parametrize("name", FAMILIES)
def test_no_fault_at_any_exchange_gives_a_wrong_reading_or_leaves_it_on(name):
    for index, kind in enumerate((*FAULT_KINDS, "interrupt")):
        at = 1 + index % STRIDE
        while survive(name, "in-process", kind, at):
            at += STRIDE
    assert at > STRIDE or name == "serial-line"


@pytest.mark.parametrize("name", FAMILIES)
def test_neither_does_a_burst_of_lost_or_late_replies(name):
    for kind in ("timeout", "late"):
        for at in (2, 5, 13):
            survive(name, "in-process", kind, at, count=4)


@pytest.mark.parametrize("transport", ["socket", "prologix"])
@pytest.mark.parametrize("kind", ["late", "drop", "short"])
@pytest.mark.parametrize(("name", "at"), [("keithley2401", 13), ("hp3497a", 2), ("hp4274a", 6)])
def test_a_fault_in_a_reading_over_the_network(name, at, kind, transport):
    assert survive(name, transport, kind, at)
