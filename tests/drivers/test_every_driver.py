"""What must hold for every driver, against the simulator through real PyVISA."""

import inspect
from contextlib import suppress

import pytest
from pymeasure.instruments import Instrument

from drivers import roles
from drivers.catalogue import DRIVERS, offline
from drivers.errors import DriverError
from sim_instruments import FAULT_KINDS
from tests.drivers.rack import EXPECTED, TRANSPORTS, USES, bench_with, is_right, prepare
from tests.drivers.scripted import FakeClock, ScriptedPort, conversation

PROTOCOLS = {
    "smu": roles.SourceMeter,
    "scanner": roles.Scanner,
    "lcr": roles.LcrMeter,
    "lockin": roles.LockIn,
    "load": roles.Load,
    "source": roles.Supply,
    "light": roles.Supply,
}
SOURCES = [name for name in DRIVERS if isinstance(offline(name), roles.Source)]
# The others share all their code with one of these.
FAMILIES = [name for name in DRIVERS if name not in ("4284a", "sdl1000x", "keithley2380")]


@pytest.mark.parametrize("name", DRIVERS)
def test_it_is_a_pymeasure_instrument_that_fills_its_role(name):
    driver, protocol = offline(name), PROTOCOLS[DRIVERS[name].role]
    assert isinstance(driver, Instrument)
    for attribute in inspect.get_annotations(protocol):
        assert hasattr(driver, attribute)
    for method, function in inspect.getmembers(protocol, inspect.isfunction):
        if not method.startswith("_"):
            wanted = list(inspect.signature(function).parameters)[1:]
            assert list(inspect.signature(getattr(driver, method)).parameters) == wanted


@pytest.mark.parametrize("name", DRIVERS)
def test_offline_it_refuses_the_bus_and_bad_options(name):
    with pytest.raises(DriverError, match="offline"):
        offline(name).identify()
    with pytest.raises(DriverError, match="no option 'colour'"):
        offline(name, colour="red")
    for option in DRIVERS[name].options:
        with pytest.raises(DriverError, match=option):
            offline(name, **{option: "nonsense"})


@pytest.mark.parametrize("name", DRIVERS)
def test_opening_sends_nothing_and_identifying_touches_no_cell(name):
    with bench_with(name) as bench:
        driver = bench.open(name)
        assert bench.rack.faults.exchanges == 0
        assert driver.identify()
        assert bench.rack.live_sources() == []
        assert bench.rack.stress.max_current == 0


@pytest.mark.parametrize("name", DRIVERS)
def test_every_other_model_is_refused(name):
    for other in DRIVERS.keys() - {name}:
        with bench_with(other) as bench:
            with pytest.raises(DriverError, match="GPIB0::"):
                bench.open(name, at=DRIVERS[other].role).identify()
            assert bench.rack.live_sources() == []


@pytest.mark.parametrize("transport", TRANSPORTS)
@pytest.mark.parametrize("name", DRIVERS)
def test_it_measures_and_switches_off(name, transport):
    role = DRIVERS[name].role
    with bench_with(name, transport) as bench:
        prepare(bench, role)
        driver = bench.open(name)
        driver.identify()
        for (value, flags), expected in zip(USES[role](driver), EXPECTED[role], strict=True):
            assert is_right(value, expected)
            assert flags == ()
        if name in SOURCES:
            assert bench.rack.live_sources() == [role]
            assert driver.is_live() is not False
            driver.switch_off()
            assert not driver.is_live()
            assert bench.rack.live_sources() == []


@pytest.mark.parametrize("name", SOURCES)
def test_switching_off_neither_reads_nor_sleeps(name, monkeypatch):
    sent = []
    monkeypatch.setattr(ScriptedPort, "send", lambda _, text: sent.append(text))
    monkeypatch.delattr(ScriptedPort, "receive")
    monkeypatch.delattr(FakeClock, "sleep")
    with conversation(name, []) as driver, driver:
        assert not sent
    assert sent
    assert not any("?" in text for text in sent)


def interrupt():
    raise KeyboardInterrupt


def survive(name, transport, kind, at):
    """Run a driver's exercise with one fault, and return whether that fault came to strike."""
    role = DRIVERS[name].role
    with bench_with(name, transport, timeout=0.5) as bench:
        prepare(bench, role)
        driver, faults = bench.open(name), bench.rack.faults
        at += faults.exchanges
        faults.call_at(at, interrupt) if kind == "interrupt" else faults.inject(kind, at)
        readings = []
        with suppress(DriverError, KeyboardInterrupt):
            readings = USES[role](driver)
        for (value, flags), expected in zip(readings, EXPECTED[role], strict=False):
            assert flags or is_right(value, expected), (kind, at)
        if faults.exchanges < at:
            return False
        if name in SOURCES and kind != "dead":
            driver.switch_off()
            with suppress(DriverError):  # the fault may be waiting for this reply
                driver.is_live()
            assert not driver.is_live()
            assert bench.rack.live_sources() == [], (kind, at)
    return True


@pytest.mark.parametrize("name", FAMILIES)
def test_no_fault_at_any_exchange_gives_a_wrong_reading_or_leaves_it_on(name):
    for kind in (*FAULT_KINDS, "interrupt"):
        at = 1
        while survive(name, "in-process", kind, at):
            at += 1
        assert at > 3


@pytest.mark.parametrize("transport", ["socket", "prologix"])
@pytest.mark.parametrize("kind", ["late", "drop", "short"])
@pytest.mark.parametrize(("name", "at"), [("keithley2401", 12), ("hp3497a", 2), ("hp4274a", 6)])
def test_a_fault_in_a_reading_over_the_network(name, at, kind, transport):
    assert survive(name, transport, kind, at)
