import math

import pytest

from drivers.errors import RangeError, ReplyError
from tests.drivers.scripted import CLEAR, accepted, conversation

OUTPUT_ON = [accepted(":OUTP 1"), (":OUTP?", "1")]
OUTPUT_OFF = [":OUTP 0", ":CURR 0", ":VOLT 0"]


def test_the_kepco_sources_either_sign_in_voltage_mode():
    steps = [
        "*CLS",
        (":FUNC:MODE VOLT;:FUNC:MODE?", "0"),
        (":CURR 0.25;:CURR?", "2.5E-1"),
        (":VOLT -0.2;:VOLT?", "-2.0E-1"),
        *OUTPUT_ON,
        *OUTPUT_OFF,
    ]
    with conversation("kepco-bop", steps) as supply:
        supply.switch_on(-0.2, 0.25)
        supply.switch_off()


def test_the_lamp_supply():
    steps = ["*CLS", (":CURR 6;:CURR?", "6"), (":VOLT 24;:VOLT?", "24"), *OUTPUT_ON, *OUTPUT_OFF]
    with conversation("n5767a", steps) as supply:
        supply.switch_on(24, 6)
        supply.switch_off()


def test_a_limit_that_reads_back_differently_keeps_the_output_off():
    with (
        conversation("n5767a", ["*CLS", (":CURR 6;:CURR?", "25")]) as supply,
        pytest.raises(ReplyError, match="reads back as '25'"),
    ):
        supply.switch_on(24, 6)


def test_a_level_is_safe_to_send_twice():
    level = ":VOLT 0.5;:VOLT?"
    with conversation("kepco-bop", [(level, TimeoutError), CLEAR, (level, "0.5")]) as supply:
        supply.set_voltage(0.5)


@pytest.mark.parametrize(
    ("name", "voltage", "current"),
    [("kepco-bop", -37, 1), ("kepco-bop", 1, 13), ("n5767a", -1, 1), ("n5767a", math.nan, 1)],
)
def test_values_out_of_range_are_refused_not_clipped(name, voltage, current):
    with conversation(name, []) as supply, pytest.raises(RangeError):
        supply.switch_on(voltage, current)
