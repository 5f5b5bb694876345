"""Registering a driver from outside, and the checks that it must pass."""

import pytest

from drivers.bus.scpi import ScpiDriver
from drivers.catalogue import DRIVERS, offline, register
from drivers.checks import check_driver
from drivers.errors import DriverError


class Valve(ScpiDriver):
    title = "Acme valve"
    evidence = "The commands are from its manual."
    model_pattern = "V1"

    def __init__(self, link, *, outlet=1):
        super().__init__(link)
        self.require_index("outlet", outlet, 1, 2)

    def switch_off(self):
        self.link.force([":OUTP OFF"])

    def is_live(self):
        return self.ask_switch(":OUTP")


@pytest.fixture(autouse=True)
def own_catalogue():
    yield
    DRIVERS.pop("valve", None)


def test_a_registered_driver_can_be_named_and_passes():
    for _ in range(2):
        register("valve", "gas", Valve)
    assert DRIVERS["valve"].options == {"outlet": 1}
    assert isinstance(offline("valve", outlet=2), Valve)
    assert check_driver("valve") == []


@pytest.mark.parametrize(
    "arguments",
    [
        ("keithley2401", "gas", Valve),
        ("My Valve", "gas", Valve),
        (None, "gas", Valve),
        ("valve", {}, Valve),
        ("valve", "gas", dict),
        ("valve", "gas", ScpiDriver),
    ],
)
def test_a_wrong_registration_is_refused(arguments):
    with pytest.raises(DriverError):
        register(*arguments)
    assert "valve" not in DRIVERS


def talkative(self, link, *, outlet=1):
    Valve.__init__(self, link, outlet=outlet)
    self.write("*RST")


def careless(self, link, *, outlet=1):
    Valve.__init__(self, link)


@pytest.mark.parametrize(
    ("role", "changes", "problem"),
    [
        ("shutter", {}, "needs set_open"),
        ("shutter", {"reports_state": True, "set_open": lambda self, on: None}, "(is_open)"),
        ("gas", {"applied_settings": lambda self: {"gas": None}}, "only numbers"),
        ("gas", {"__init__": talkative}, "uses the bus"),
        ("gas", {"__init__": careless}, "any type"),
        ("gas", {"read_identity": lambda self: self.ask("*IDN?")}, "accepts another model"),
        ("gas", {"is_live": lambda self: self.ask(":OUTP?") == "1"}, "is_live() accepts noise"),
        ("gas", {"is_live": lambda self: bool(int(self.ask(":OUTP?")))}, "ValueError"),
        ("gas", {"switch_off": lambda self: self.command(":OUTP OFF")}, "waits for a reply"),
        ("gas", {"switch_off": lambda self: self.clock.sleep(1)}, "after Stop"),
        ("gas", {"switch_off": lambda self: None}, "sends nothing"),
        ("gas", {"go_local": lambda self: self.write(":SYST:LOC")}, "never raise"),
    ],
)
def test_each_check_finds_its_fault(role, changes, problem):
    faulty = type("Faulty", (Valve,), changes | {"role": role})
    assert problem in " ".join(check_driver(faulty))


@pytest.mark.parametrize(
    ("members", "problem"),
    [
        ({"model_pattern": "V1", "switch_on": Valve.switch_off}, "no switch_off()"),
        ({"model_pattern": "V1", "switch_off": Valve.switch_off}, "no is_live()"),
        ({}, "needs model_pattern"),
        ({"model_pattern": "V1", "__init__": lambda self, link: None}, "super().__init__"),
        ({"model_pattern": "V1", "__init__": lambda self, link: self.record()}, "super()"),
    ],
)
def test_what_a_driver_lacks_is_named(members, problem):
    (found,) = check_driver(type("Bare", (ScpiDriver,), members | {"role": "gas", "title": "Gas"}))
    assert problem in found


@pytest.mark.parametrize("wrong", [None, "valve", Valve, dict])
def test_only_a_known_name_or_a_driver_with_a_role_is_checked(wrong):
    with pytest.raises(DriverError):
        check_driver(wrong)
