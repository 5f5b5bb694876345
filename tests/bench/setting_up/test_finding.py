"""Searching a simulated rack for instruments."""

import pytest

import ivlab
from ivlab.bench.connecting.simulation import with_models
from ivlab.bench.safety.locks import BenchLock
from ivlab.bench.setting_up import finding
from ivlab.bench.setting_up.finding import Found, Search
from tests.helpers.simulated_bench import bench_config

SMU, NOBODY = "GPIB0::24::INSTR", "GPIB0::29::INSTR"


@pytest.fixture
def search():
    return Search(with_models(bench_config(), {"switch": "numato"}))


def asked(search, address):
    return search.identify(next(c for c in search.candidates([address]) if c.resource == address))


def test_only_usb_and_the_addresses_agreed_to_are_harmless(search):
    harmless = [each.resource for each in search.candidates([SMU, NOBODY]) if each.harmless]
    assert [name for name in harmless if not name.startswith("USB")] == [SMU, NOBODY]
    assert "Not asked" in finding.not_asked(search.candidates()[0]).as_finding().message
    with pytest.raises(ivlab.SettingError, match="not a VISA address"):
        search.candidates(["24"])


def test_an_instrument_is_recognised_and_silence_is_explained(search):
    assert asked(search, SMU).as_finding().message.endswith("(smu: keithley2401)")
    assert asked(search, NOBODY) == Found(NOBODY, problem="It did not answer.")


def test_an_instrument_that_another_process_uses_is_not_asked(search, monkeypatch):
    monkeypatch.setattr(finding, "load_visa", lambda library: search._manager)
    (lock := BenchLock([SMU])).acquire()
    assert "in use by process" in asked(Search(), SMU).problem
    lock.release(safe=True)
    assert asked(Search(), SMU).driver == "keithley2401"


def test_the_offer_has_safe_limits_and_no_lamp_of_unknown_rating():
    lamp = Found("GPIB0::5::INSTR", driver="n5767a", role="light")
    assert finding.offered_bench([lamp, Found(NOBODY)]) is None
    meter = Found(SMU, driver="keithley2400", role="smu")
    plain = finding.offered_bench([lamp, meter])
    assert (plain.instruments.light.driver, plain.wiring.four_wire) == ("manual", False)
    assert (plain.limits.max_voltage, plain.limits.max_current) == (1.5, 0.1)
    switched = finding.offered_bench([meter, Found("COM4", driver="numato", role="switch")])
    assert switched.wiring.pixels == {"a": 0}
