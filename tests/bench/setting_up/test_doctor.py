import math
from dataclasses import replace

import pytest

import ivlab
from drivers.errors import LinkError, ReplyError
from ivlab.bench.config.instruments import InstrumentSection
from ivlab.bench.connecting.connection import connect
from ivlab.bench.connecting.simulation import with_models
from ivlab.bench.controls.operator import Operator
from ivlab.bench.safety.locks import BenchLock
from ivlab.bench.setting_up import doctor
from tests.helpers.simulated_bench import bench_config


def test_one_instrument_can_be_checked_alone():
    (finding,) = doctor.check_instruments(bench_config(), roles=["stage"])
    assert (finding.subject, finding.state) == ("stage", "ok")


@pytest.mark.parametrize(
    ("fitted", "words"), [("RESISTOR 110", "Measured 110"), ("SHORT", "too much current")]
)
def test_the_wrong_resistor_fails_the_check(monkeypatch, fitted, words):
    def act(operator, command):
        return real(operator, f"FIXTURE {fitted}" if "RESISTOR" in command else command)

    real = Operator.act
    monkeypatch.setattr(Operator, "act", act)
    finding = doctor.check_resistor(bench_config(), 100)
    assert finding.state == "failed"
    assert words in finding.message


@pytest.mark.parametrize(
    ("resource", "error", "words"),
    [
        ("GPIB0::24::INSTR", LinkError, "GPIB address"),
        ("COM3", LinkError, "baud_rate"),
        ("USB0::0x05E6::0x2450::1::INSTR", LinkError, "USB cable"),
        ("TCPIP::127.0.0.1::5025::SOCKET", LinkError, "host, port"),
        ("COM3", ReplyError, "that instrument's"),
    ],
)
def test_the_remedy_suits_the_link(resource, error, words):
    section = InstrumentSection(driver="keithley2400", resource=resource)
    assert words in doctor._remedy(section, error("failed"))


def test_behind_an_adapter_the_remedy_names_the_adapter():
    gateway = "PRLGX-ASRL::COM3::INTFC"
    section = InstrumentSection(driver="keithley2400", resource="GPIB0::24::INSTR", gateway=gateway)
    assert "adapter's address" in doctor._remedy(section, LinkError("failed"))


def test_each_fault_of_a_bench_is_found_and_nothing_is_switched(monkeypatch):
    config = with_models(bench_config(), {"shutter": "sc10", "switch": "lcus"})
    connection = replace(connect(config), addresses=frozenset({"COM3"}))
    monkeypatch.setattr(doctor, "connect", lambda config, trace: connection)
    (killed := BenchLock(connection.addresses)).acquire()
    killed.release(safe=False)
    connection.drivers["source"].switch_on(0.1, 0.01)
    connection.drivers["shutter"].set_open(True)
    connection.rack.faults.outage("lockin", math.inf)
    found = {each.subject: each for each in doctor.check_instruments(config) if each.state != "ok"}
    expected = {
        "bench": ("note", "was killed"),
        "lockin": ("failed", "could not be reached"),
        "source": ("failed", "output is ON"),
        "shutter": ("failed", "is OPEN"),
        "switch": ("note", "cannot report"),
    }
    assert found.keys() == expected.keys()
    for subject, (state, words) in expected.items():
        assert (found[subject].state, words in found[subject].message) == (state, True)
    assert sorted(connection.rack.live_sources()) == ["shutter", "source"]


def test_the_right_resistor_passes_and_an_unfit_one_is_refused():
    assert doctor.check_resistor(bench_config(), 100).state == "ok"
    with pytest.raises(ivlab.SettingError, match="Use 1 Ω to 100 MΩ"):
        doctor.check_resistor(bench_config(), 0.1)


@pytest.mark.parametrize(("libraries", "state"), [([], "note"), (["visa64.dll"], "ok")])
def test_gpib_needs_a_library(monkeypatch, libraries, state):
    monkeypatch.setattr(doctor.IVIVisaLibrary, "get_library_paths", lambda: libraries)
    monkeypatch.setattr(doctor, "find_spec", lambda name: None)
    monkeypatch.setattr(doctor.ctypes.util, "find_library", lambda name: None)
    assert {each.subject: each.state for each in doctor.check_computer()}["GPIB"] == state


def test_each_driver_says_that_it_has_not_met_hardware():
    (finding,) = doctor.evidence_for(bench_config("benches/keithley2602-reference.toml"))
    assert finding.message.endswith("Not yet tried on hardware.")
