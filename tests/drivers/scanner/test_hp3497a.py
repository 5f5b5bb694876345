import math

import pytest

from drivers.errors import RangeError, ReplyError
from tests.drivers.scripted import conversation

SET_UP = "VT4AE0VC0VS0VF1VN1VW0SO1"
READ = f"{SET_UP}VR5AI3"
FENCE = ("VT4VN1VF3AI0", "12:20:05:30:00  +1.25000E-1 +000")


@pytest.mark.parametrize(
    ("largest", "code"), [(None, "VR5"), (0.1, "VR1"), (0.7, "VR2"), (-5, "VR3"), (100, "VR4")]
)
def test_a_reading(largest, code):
    with conversation("hp3497a", [(f"{SET_UP}{code}AI21", "+1.25000E-1\r\n")]) as scanner:
        reading = scanner.read_channel(21, largest)
    assert (reading.value, reading.flags) == (0.125, ())


def test_overload_is_no_number():
    with conversation("hp3497a", [(READ, "+9.00000E+9")]) as scanner:
        reading = scanner.read_channel(3)
    assert math.isnan(reading.value)
    assert reading.flags == ("overload",)


@pytest.mark.parametrize(
    "reply", ["", "+1.25", "+1.25000", "1.25000E-1", "+1.2500E-1", "+9.00000E+7", "+1.25000E-01"]
)
def test_damaged_replies_are_refused(reply):
    steps = [(READ, reply), FENCE, (READ, reply)]
    with conversation("hp3497a", steps) as scanner, pytest.raises(ReplyError):
        scanner.read_channel(3)


def test_relays_are_read_back():
    with conversation("hp3497a", [("DC2,3DR2", "000010"), ("DO2,3DR2", "000007")]) as scanner:
        scanner.set_relay(2, 3, True)
        scanner.set_relay(2, 3, False)


def test_a_relay_that_does_not_move_is_reported():
    stuck = ("DC2,3DR2", "000000")
    with (
        conversation("hp3497a", [stuck, FENCE, stuck]) as scanner,
        pytest.raises(ReplyError, match="actuator card"),
    ):
        scanner.set_relay(2, 3, True)


@pytest.mark.parametrize("arguments", [(-1,), (1000,), (1.5,), ("1VC3",), (1, 121.0)])
def test_bad_channels_and_ranges_are_refused_unsent(arguments):
    with conversation("hp3497a", []) as scanner, pytest.raises(RangeError):
        scanner.read_channel(*arguments)
