import pytest
import pyvisa

from drivers.bus.settings import LinkSettings
from drivers.bus.trace import Replay, Trace
from drivers.catalogue import ReplayConnector
from drivers.errors import LinkError
from tests.drivers.rack import SETUP, bench_with


@pytest.mark.parametrize(
    ("typed", "resource", "transport"),
    [
        ("COM3", "ASRL3::INSTR", "serial"),
        (" com12: ", "ASRL12::INSTR", "serial"),
        (r"\\.\COM10", "ASRL10::INSTR", "serial"),
        ("ASRLCOM3::INSTR", "ASRL3::INSTR", "serial"),
        ("/dev/ttyUSB0", "ASRL/dev/ttyUSB0::INSTR", "serial"),
        ("COMBINED", "COMBINED", "bus"),
        ("USB0::0x05E6::0x2450::1::INSTR", "USB0::0x05E6::0x2450::1::INSTR", "usb"),
    ],
)
def test_a_serial_port_may_be_named_as_the_system_names_it(typed, resource, transport):
    settings = LinkSettings(typed)
    assert (settings.resource, settings.transport) == (resource, transport)


def test_an_alias_is_the_address_that_it_stands_for_also_in_a_replay(tmp_path, monkeypatch):
    path = tmp_path / "trace.jsonl"
    with bench_with("keithley2401", trace=Trace(path), links={"smu": "serial"}) as bench:
        library, known = bench.manager.visalib, {"my_smu": bench.rack.resources["smu"]}
        parse = library.parse_resource_extended
        monkeypatch.setattr(
            library, "parse_resource_extended", lambda at, name: parse(at, known.get(name, name))
        )
        smu = bench.connector.open("keithley2401", LinkSettings("my_smu"))
        assert smu.link.settings.transport == "serial"
        identity = smu.identify()
        with pytest.raises(LinkError, match="'your_smu' is neither an address nor an alias"):
            bench.connector.open("keithley2401", LinkSettings("your_smu"))
    replayed = ReplayConnector(Replay(path)).open("keithley2401", LinkSettings("my_smu"))
    assert replayed.identify() == identity


def test_two_spellings_of_an_address_share_a_link():
    with bench_with("keithley2401") as bench:
        first = bench.connector.open("keithley2401", LinkSettings("GPIB::24"))
        assert bench.open("keithley2401").link is first.link


@pytest.mark.parametrize("transport", ["socket", "prologix"])
def test_a_source_is_switched_off_after_a_script_has_closed_pyvisa_py(transport):
    with bench_with("keithley2401", transport) as bench:
        smu = bench.open("keithley2401")
        smu.change(SETUP, 0.3)
        pyvisa.ResourceManager("@py").close()
        smu.switch_off()
        assert smu.is_live() is False
        assert bench.is_safe()
