import math

import pytest

from drivers.catalogue import offline
from drivers.errors import RangeError, ReplyError
from tests.drivers.rack import bench_with
from tests.drivers.scripted import CLEAR, conversation

MEASURE = ":MEAS:VOLT?;:MEAS:CURR?;:INP?"
LEVEL_AND_INPUT = [(":VOLT 0.5;:VOLT?", "0.500"), ":INP ON", (":INP?", "1")]
REMOTE_OFF = [":SYST:REM", ":INP OFF"]


def mode(header, answer):
    return [f"{header} VOLT", (f"{header}?", answer)]


def zero(header):
    return (f"{header} 0;{header}?", "0.000")


def sense(header):
    return (f"{header} ON;{header}?", "1")


def ranges(current, word, voltage=None, volts=None):
    steps = [(f"{current} {word};{current}?", "30.000")]
    return [*steps, (f"{voltage} {volts};{voltage}?", f"{volts}.000")] if voltage else steps


def like_the_8600(answer):
    selected = [*mode(":FUNC", answer), *ranges(":CURR:RANG", "MAX")]
    return [*REMOTE_OFF, zero(":VOLT:ON"), *selected, sense(":REM:SENS")]


DIALECTS = {
    "bk8600": like_the_8600("VOLT"),
    "keithley2380": like_the_8600("VOLTAGE"),
    "it8500": [
        *REMOTE_OFF,
        zero(":VOLT:OFF"),
        zero(":VOLT:ON"),
        *mode(":FUNC", "CC"),
        CLEAR,
        ":FUNC CV",
        (":FUNC?", "CV"),
        sense(":SYST:SENS"),
    ],
    "dl3000": [
        *(":INP OFF", zero(":SOUR:CURR:VON"), *mode(":SOUR:FUNC", "CV")),
        *ranges(":SOUR:CURR:RANG", "MAX", ":SOUR:VOLT:RANG", 15),
        sense(":SOUR:SENS"),
    ],
    "sdl1000x": [
        *(":INP OFF", zero(":VOLT:ON"), *mode(":SOUR:FUNC", "VOLTAGE")),
        *ranges(":SOUR:VOLT:IRANG", 30, ":SOUR:VOLT:VRANG", 36),
        sense(":SYST:SENS"),
    ],
}


@pytest.mark.parametrize("name", DIALECTS)
def test_each_dialect_loads_the_cell(name):
    steps = [*DIALECTS[name], *LEVEL_AND_INPUT, (MEASURE, "0.5003;3.2100;1")]
    with conversation(name, steps) as load:
        load.switch_on(0.5, True)
        reading = load.measure()
    assert (reading.voltage, reading.current, reading.flags) == (0.5003, -3.21, ())


def test_the_ranges_follow_the_option_and_the_voltage_and_are_recorded():
    with bench_with("sdl1000x") as bench:
        load = bench.open("sdl1000x", current_range="low")
        load.switch_on(35.0, False)
    assert load.applied_settings().items() >= {"current_range": 5, "voltage_range": 150}.items()
    with pytest.raises(RangeError, match="front panel"):
        offline("it8500", current_range="low")


def test_the_input_stays_off_in_the_wrong_mode():
    steps = [*REMOTE_OFF, zero(":VOLT:ON"), *mode(":FUNC", "CURR")]
    with conversation("bk8600", steps) as load, pytest.raises(ReplyError, match="CURR"):
        load.switch_on(0.5, True)


def test_overflow_and_a_tripped_input_are_flagged():
    steps = [*DIALECTS["bk8600"], *LEVEL_AND_INPUT, (MEASURE, "0.5;9.9E+37;0")]
    with conversation("bk8600", steps) as load:
        load.switch_on(0.5, True)
        reading = load.measure()
    assert math.isnan(reading.current)
    assert reading.flags == ("overflow", "input-off")


def test_no_cut_reply_passes():
    whole = "0.5003;1.1100;1"
    for reply in (whole[:at] for at in range(len(whole))):
        steps = [(MEASURE, reply), CLEAR, (MEASURE, reply)]
        with conversation("bk8600", steps) as load, pytest.raises(ReplyError):
            load.measure()


def test_a_voltage_below_the_lowest_setting_is_refused_unsent():
    with conversation("bk8600", []) as load, pytest.raises(RangeError):
        load.switch_on(0.05, True)
