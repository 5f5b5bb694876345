"""A port that expects an exact conversation.

PyMeasure's expected_protocol replaces the adapter, and so would skip the link's own behaviour.
"""

from collections import deque
from contextlib import contextmanager

from drivers.bus.link import Link, LinkSettings
from drivers.catalogue import DRIVERS

CLEAR = ("<device clear>", None)
LOCAL = ("<go to local>", None)
NO_ERROR = (":SYST:ERR?", '0,"No error"')


def accepted(message):
    return (f"*CLS;{message};{NO_ERROR[0]}", NO_ERROR[1])


def poll(status):
    return ("<serial poll>", status)


class FakeClock:
    def __init__(self):
        self.time = 0.0
        self.sleeps = []

    def now(self):
        return self.time

    def sleep(self, seconds):
        if seconds:  # a wait of no time only looks for Stop
            self.sleeps.append(seconds)
        self.time += seconds


class Unscripted(BaseException):
    """Not an Exception, so that no recovery path can swallow it."""


class ScriptedPort:
    """Each step is a command, or (command, reply). A reply may be an exception, or a list."""

    def __init__(self, steps):
        self.steps = deque((step, None) if isinstance(step, str) else step for step in steps)
        self.reply = None
        self.timeouts = []

    def send(self, text):
        expected, self.reply = self.steps.popleft() if self.steps else (None, None)
        if text != expected:
            raise Unscripted(f"sent {text!r}, expected {expected!r}")
        if self.reply is ConnectionError:
            raise ConnectionError("connection lost")

    def receive(self, timeout):
        self.timeouts.append(timeout)
        reply, *later = self.reply if isinstance(self.reply, list) else [self.reply]
        self.reply = later or None
        if reply is None:
            raise Unscripted("read where no reply is due")
        if isinstance(reply, type):
            raise reply
        return reply

    def clear(self):
        self.send(CLEAR[0])

    def poll(self):
        self.send(poll(0)[0])
        return self.receive(0)

    def go_local(self):
        self.send(LOCAL[0])

    def close(self):
        pass


@contextmanager
def conversation(name, steps, settings=None, **options):
    driver = DRIVERS[name].driver
    port = ScriptedPort(steps)
    settings = settings or LinkSettings("GPIB0::7::INSTR")
    wire = driver.wire_for(options)
    instrument = driver(Link(port, FakeClock(), settings, driver.title, wire), **options)
    instrument.port = port
    yield instrument
    assert not port.steps, f"never sent: {list(port.steps)}"
