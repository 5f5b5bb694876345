"""The link's guarantees, first as exact conversations, then through PyVISA-py on loopback."""

import re
import socket
import socketserver
import sys
import threading
import time
from contextlib import suppress

import pytest
import pyvisa

from drivers.bus.link import LinkSettings
from drivers.catalogue import Connector
from drivers.errors import DriverError, LinkError
from tests.drivers.scripted import CLEAR, FakeClock, conversation

IDENTITY = "KEITHLEY INSTRUMENTS INC.,MODEL 2401,1,A01"
SUPPLY_OFF = [":OUTP 0", ":CURR 0", ":VOLT 0"]


def test_a_single_text_is_one_command_and_not_its_letters():
    with conversation("n5767a", [":OUTP OFF", ":VOLT 1", (":VOLT?", "1")]) as supply:
        supply.link.force(":OUTP OFF")
        assert supply.link.query(":VOLT?", float, first=":VOLT 1") == 1


def test_a_command_that_is_not_repeatable_is_sent_once():
    with conversation("n5767a", [("GO?", TimeoutError)]) as supply, pytest.raises(LinkError):
        supply.link.query("GO?", str)


def test_a_query_is_not_repeated_when_the_write_before_it_may_be_lost():
    with conversation("n5767a", [":VOLT 1", (":OUTP?", ConnectionError)]) as supply:
        supply.write(":VOLT 1")
        with pytest.raises(LinkError, match="connection lost"):
            supply.is_live()


def test_an_interrupted_exchange_is_cleared_before_the_next():
    with conversation("n5767a", [(":OUTP?", KeyboardInterrupt), CLEAR, (":OUTP?", "0")]) as supply:
        with pytest.raises(KeyboardInterrupt):
            supply.is_live()
        assert supply.is_live() is False


def test_switching_off_tries_every_step_and_then_starts_again():
    lost = [(command, ConnectionError) for command in SUPPLY_OFF]
    with conversation("n5767a", [lost[0], *SUPPLY_OFF[1:], CLEAR, *SUPPLY_OFF]) as supply:
        supply.switch_off()
    no_clear = [(CLEAR[0], ConnectionError)] * 2
    with (
        conversation("n5767a", [*lost, *no_clear, *lost]) as supply,
        pytest.raises(LinkError, match="':OUTP 0'"),
    ):
        supply.switch_off()


def test_a_switch_off_that_may_be_lost_is_sent_again():
    steps = [*SUPPLY_OFF, (":OUTP?", TimeoutError), CLEAR, *SUPPLY_OFF, (":OUTP?", "0")]
    with conversation("n5767a", steps) as supply:
        supply.switch_off()
        assert supply.is_live() is False


def test_a_script_may_write_and_read_in_two_steps():
    with conversation("n5767a", [(":VOLT?", "1.5\r\n")]) as supply:
        supply.write(":VOLT?")
        assert supply.read() == "1.5"


def test_the_timeout_follows_the_job_and_the_override():
    settings = LinkSettings("GPIB0::7::INSTR", timeout=7)
    with conversation("n5767a", [("A?", "1"), ("B?", "1")], settings) as supply:
        supply.link.query("A?", str)
        supply.link.query("B?", str, seconds=60)
    assert supply.port.timeouts[0] == 7
    assert supply.port.timeouts[1] > 67


class Echo(socketserver.BaseRequestHandler):
    """An instrument that answers "X?" with "X", and a careless Prologix adapter before it.

    It ignores every kind of clear. It answers "LATE?" only just before its next reply, on whatever
    connection that is, and "SLOW?" only at the adapter's second request.
    """

    def handle(self):
        self.server.connections.append(self.request)
        pending = b""
        with suppress(OSError):
            while data := self.request.recv(4096):
                *lines, pending = re.split(rb"(?<!\x1b)[\r\n]", pending + data)
                for line in lines:
                    self.server.lines.append(line)
                    self.take(re.sub(rb"\x1b(.)", rb"\1", line, flags=re.S).decode().strip("\3\n"))

    def take(self, line):
        server = self.server
        if line == "LATE?":
            server.late = "LATE" + server.ending
        elif line == "++ver":
            self.say("Prologix GPIB-ETHERNET Controller version 01.06.06.00")
        elif line == "++read eoi":
            if server.held and (reply := server.held.pop(0)):
                self.say(reply)
        elif line.endswith("?"):
            reply = IDENTITY if line == "*IDN?" else line[:-1]
            if server.is_adapter:
                server.held = [None, reply] if line == "SLOW?" else [reply]
            else:
                self.say(reply)

    def say(self, reply):
        late, self.server.late = self.server.late, ""
        self.request.sendall(f"{late}{reply}{self.server.ending}".encode())


ADDRESSES = {
    "socket": ("TCPIP::127.0.0.1::{}::SOCKET", None),
    "serial": ("ASRLsocket://127.0.0.1:{}::INSTR", None),
    "prologix": ("GPIB0::24::INSTR", "PRLGX-TCPIP::127.0.0.1::{}::INTFC"),
    "prologix-serial": ("GPIB0::24::INSTR", "PRLGX-ASRL::socket://127.0.0.1:{}::INTFC"),
}


@pytest.fixture
def connector():
    connector = Connector(pyvisa.ResourceManager("@py"), FakeClock())
    yield connector
    connector.close()


@pytest.fixture
def serve(connector):
    server = socketserver.ThreadingTCPServer(("127.0.0.1", 0), Echo)
    server.daemon_threads = True
    server.lines, server.connections, server.held, server.late = [], [], [], ""
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()

    def start(transport, **overrides):
        if "serial" in transport and sys.platform == "win32":
            pytest.skip("PyVISA-py takes only COM ports on Windows")
        server.is_adapter = "prologix" in transport
        server.ending = overrides.get("read_termination", "\r" if transport == "serial" else "\n")
        resource, gateway = (
            name and name.format(server.server_address[1]) for name in ADDRESSES[transport]
        )
        settings = LinkSettings(resource, gateway, **{"timeout": 0.4, **overrides})
        return server, connector.open("keithley2401", settings)

    yield start
    server.shutdown()
    server.server_close()


def hang_up(server):
    for connection in server.connections:
        with suppress(OSError):
            connection.shutdown(socket.SHUT_RDWR)


@pytest.mark.parametrize("transport", ADDRESSES)
def test_a_late_reply_never_answers_the_next_query(serve, transport):
    _, smu = serve(transport)
    with pytest.raises(LinkError, match="did not answer 'LATE\\?'"):
        smu.ask("LATE?")
    assert [smu.ask("A?"), smu.ask("B?")] == ["A", "B"]


def test_a_late_reply_never_answers_a_neighbour_on_the_same_adapter(serve, connector):
    server, smu = serve("prologix")
    neighbour = connector.open("n5767a", LinkSettings("GPIB0::5::INSTR", smu.link.settings.gateway))
    with pytest.raises(LinkError):
        smu.ask("LATE?")
    assert neighbour.ask("A?") == "A"
    assert len(server.connections) == 1
    assert [line for line in server.lines if b"addr" in line] == [b"++addr 24", b"++addr 5"]


@pytest.mark.parametrize("transport", ["socket", "prologix"])
def test_switching_off_reconnects_after_the_peer_has_closed(serve, transport):
    server, smu = serve(transport, timeout=5)
    smu.identify()
    hang_up(server)
    time.sleep(0.05)
    smu.switch_off()
    assert smu.ask("A?") == "A"
    assert any(line.startswith(b":OUTP OFF") for line in server.lines)
    assert len(server.connections) > 1


def test_the_adapter_is_asked_again_for_a_slow_reply(serve):
    _, smu = serve("prologix")
    assert smu.link.query("SLOW?", str, seconds=1.0) == "SLOW"


def test_what_the_adapter_would_swallow_is_escaped(serve):
    server, smu = serve("prologix", timeout=5)
    assert smu.ask("+1E+3?") == "+1E+3"
    assert b"\x1b+1E\x1b+3?\x1b\n" in server.lines


def test_rs232_gets_the_break_character_and_the_overrides(serve):
    overrides = {"baud_rate": 19200, "data_bits": 7, "parity": "even", "stop_bits": 2}
    server, smu = serve("serial", read_termination="\r\n", flow_control="xon-xoff", **overrides)
    smu.switch_off()
    assert smu.identify() == IDENTITY
    assert server.lines[:3] == [b"\x03:ABOR", b":OUTP:SMOD HIMP", b":OUTP OFF"]
    (resource,) = pyvisa.ResourceManager("@py").list_opened_resources()
    line = resource.visalib.sessions[resource.session].interface
    assert (line.baudrate, line.bytesize, line.parity, line.stopbits) == (19200, 7, "E", 2)
    assert line.xonxoff


@pytest.mark.parametrize("ending", ["\r", "\n", "\r\n", "\n\r"])
def test_rs232_takes_whichever_ending_the_menu_has(serve, ending):
    server, smu = serve("serial", timeout=5)
    server.ending = ending
    assert [smu.identify(), smu.ask("A?"), smu.ask("B?")] == [IDENTITY, "A", "B"]


def test_sockets_do_not_wait_for_delayed_acknowledgements(serve):
    _, smu = serve("socket", timeout=5)
    smu.identify()
    (resource,) = pyvisa.ResourceManager("@py").list_opened_resources()
    assert resource.get_visa_attribute(pyvisa.constants.VI_ATTR_TCPIP_NODELAY)


def test_nobody_listening_is_a_link_error(connector):
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        resource = ADDRESSES["socket"][0].format(unheard.getsockname()[1])
        smu = connector.open("keithley2401", LinkSettings(resource, timeout=0.2))
        with pytest.raises(LinkError, match=rf"Keithley 2401 at {resource} .*\*IDN\?.*port"):
            smu.identify()


@pytest.mark.parametrize(
    ("name", "settings", "remedy"),
    [
        ("keithley2401", LinkSettings("GPIB0::1::INSTR", "adapter"), "PRLGX-TCPIP"),
        ("keithley2401", LinkSettings("ASRL1::INSTR", "PRLGX-ASRL::3::INTFC"), "GPIB0::"),
        ("hp4274a", LinkSettings("ASRL1::INSTR"), "Use GPIB"),
        ("keithley9999", LinkSettings("GPIB0::1::INSTR"), "keithley2401"),
    ],
)
def test_impossible_addresses_are_refused_with_a_remedy(connector, name, settings, remedy):
    with pytest.raises(DriverError, match=remedy):
        connector.open(name, settings)
