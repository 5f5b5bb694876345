"""Replies stay in step on RS-232, however they are delayed or lost."""

import random
from collections import deque
from contextlib import suppress

import pytest

from drivers.bus.link import Link, LinkSettings
from drivers.bus.scpi import ScpiDriver
from drivers.errors import LinkError, ReplyError
from tests.drivers.scripted import FakeClock


class SlowLine:
    """An instrument that answers in order, and a line that delays and loses its replies."""

    def __init__(self, seed, clock):
        self.random, self.clock = random.Random(seed), clock
        self.replies = deque()
        self.is_troubled = True

    def send(self, text):
        if self.is_troubled and self.random.random() < 0.25:
            return
        delay = self.random.choice([0, 0, 2.5, 3.5, 5]) if self.is_troubled else 0
        reply = "ACME,M1,1,1" if text == "*IDN?" else text[:-1]
        self.replies.append((self.clock.time + delay, reply))

    def receive(self, timeout):
        if not self.replies or self.replies[0][0] > self.clock.time + timeout:
            self.clock.time += timeout
            raise TimeoutError
        due, reply = self.replies.popleft()
        self.clock.time = max(self.clock.time, due)
        return reply

    def clear(self):
        """What is still on its way cannot be discarded."""

    close = clear


@pytest.mark.parametrize("seed", range(4))
def test_no_query_gets_another_querys_reply(seed):
    clock = FakeClock()
    line = SlowLine(seed, clock)
    link = Link(line, clock, LinkSettings("COM3"), "Meter", ScpiDriver.wire)
    answered = 0
    for count in range(2000):
        with suppress(LinkError, ReplyError):
            assert link.query(f"{count}?", int) == count
            answered += 1
    assert 100 < answered < 1500
    line.is_troubled = False
    clock.sleep(10)
    assert link.query("7?", int) == 7
