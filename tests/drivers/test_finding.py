from types import SimpleNamespace

import pytest
import pyvisa
from pyvisa_py import tcpip

from drivers import finding
from drivers.finding import Address, ask_identity, driver_for, list_addresses
from tests.drivers.rack import bench_with


@pytest.mark.parametrize(
    ("identity", "name"),
    [
        ("KEITHLEY INSTRUMENTS INC.,MODEL 2401,1240099,A01", "keithley2401"),
        ("KEITHLEY INSTRUMENTS INC.,MODEL 2420,2401,C34", "keithley2400"),
        ("KEITHLEY INSTRUMENTS,MODEL 2460,1,1.7", "keithley2450"),
        ("Keithley Instruments Inc., Model 2636B, 1, 3.3", "keithley2600"),
        ("Keysight Technologies,B2902A,MY1,3.4", "b2900"),
        ("LSCI,MODEL336,1/2,2.9", "lakeshore336"),
        ("Newport Corporation,LSS-7120,1,1", "verasol"),
        ("Thorlabs,ITC4001,M1,1", None),
        ("Keithley Instruments Inc., Model 2651A, 1, 1", None),
        ("", None),
    ],
)
def test_an_identity_names_its_driver(identity, name):
    assert driver_for(identity) == name


@pytest.mark.parametrize(
    ("name", "role", "links"),
    [
        *(("keithley2400", "smu", {"smu": link}) for link in ("gpib", "serial")),
        *(("keithley2600", "smu", {"smu": link}) for link in ("usb", "serial")),
        ("ossila-x200", "smu", {}),
        ("sc10", "shutter", {}),
        ("numato", "switch", {}),
        ("lakeshore335", "stage", {}),
        ("ted4015", "stage", {}),
        ("verasol", "light", {}),
    ],
)
def test_it_is_listed_without_a_message_and_found_without_switching_on(name, role, links):
    with bench_with(name, links=links) as bench:
        addresses = {each.resource: each for each in list_addresses(bench.manager)}
        assert bench.rack.faults.exchanges == 0
        address = addresses[bench.rack.resources[role]]
        assert address.harmless == address.resource.startswith("USB")
        found = ask_identity(bench.manager, address)
        assert (found.driver, found.role) == (name, role)
        assert found.identity.isprintable()
        assert bench.is_safe()
        assert not bench.rack.in_remote()


def test_what_cannot_answer_is_not_found_and_not_moved():
    with bench_with("lcus") as bench:
        bench.open("hp3497a").set_relay(4, 9, True)
        for role in ("switch", "scanner", "lcr"):
            assert ask_identity(bench.manager, Address(bench.rack.resources[role])) is None
        assert bench.is_safe()
        assert int(bench.open("hp3497a").ask("DR4"), 8) == 1 << 9


def test_pyvisa_py_lists_serial_ports_and_is_kept_off_the_network(monkeypatch):
    searched = []
    for session in (tcpip.TCPIPInstrSession, tcpip.TCPIPSocketSession):
        monkeypatch.setattr(session, "list_resources", lambda *_: searched.append(1) or [])
    monkeypatch.setattr(finding, "_LOCAL_INTERFACES", {"ASRL": pyvisa.constants.InterfaceType.asrl})
    ports = [
        SimpleNamespace(device="COM3", description="Model 335", vid=0x1FB9, pid=0x0300),
        SimpleNamespace(device="COM4", description="CH340", vid=0x1A86, pid=0x7523),
    ]
    monkeypatch.setattr(finding.list_ports, "comports", lambda: ports)
    monkeypatch.setattr("pyvisa_py.serial.comports", lambda: [("COM3",), ("COM4",)])
    monkeypatch.setattr("pyvisa_py.serial.IS_WIN", True)
    assert list_addresses(pyvisa.ResourceManager("@py")) == [
        Address("ASRL3::INSTR", "Serial port COM3: Model 335", True, ("lakeshore335",)),
        Address("ASRL4::INSTR", "Serial port COM4: CH340", False),
    ]
    assert not searched
