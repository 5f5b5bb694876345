import math
from dataclasses import replace

import pytest

from drivers.catalogue import offline
from drivers.errors import LinkError, ReplyError
from drivers.roles import SourceSetup
from tests.drivers.scripted import CLEAR, accepted, conversation

SETUP = SourceSetup(source="voltage", largest_level=0.7, compliance=0.1, measure_range=0.04)
IDENTITY = ("*IDN?", "KEITHLEY INSTRUMENTS,MODEL 2450,04096331,1.7.12b")
LEVEL = (":SOUR:VOLT 0.5;:SOUR:VOLT?", "0.5")
READ = ':READ? "defbuffer1",SOUR,READ;:SOUR:VOLT:ILIM:TRIP?;:SOUR:VOLT:PROT:TRIP?;:OUTP?'
ON = [
    *(CLEAR, ":ABOR", ":OUTP:VOLT:SMOD HIMP", ":OUTP:CURR:SMOD HIMP", ":OUTP OFF"),
    IDENTITY,
    ("*LANG?", "SCPI"),
    accepted("*RST;:OUTP:VOLT:SMOD HIMP;:OUTP:CURR:SMOD HIMP"),
    accepted(
        ':SENS:FUNC "CURR";:SOUR:FUNC VOLT;:OUTP:VOLT:SMOD HIMP;:SOUR:VOLT 0;'
        ":SENS:CURR:RANG:AUTO ON;:SOUR:VOLT:ILIM 1e-08;:SOUR:VOLT:RANG 2;:SOUR:VOLT:READ:BACK ON;"
        ":SOUR:VOLT:DEL 0;:SOUR:VOLT:PROT PROT2;:ROUT:TERM FRON;:SENS:CURR:RSEN ON"
    ),
    accepted(
        ":SENS:CURR:RANG:AUTO ON;:SOUR:VOLT:ILIM 0.1;:SENS:CURR:RANG 0.1;:SENS:CURR:NPLC 1;"
        ":SENS:CURR:AZER ON"
    ),
    (
        ":SOUR:VOLT:ILIM?;:SOUR:FUNC?;:SENS:CURR:RSEN?;:ROUT:TERM?;:OUTP:VOLT:SMOD?",
        "0.1;VOLT;1;FRON;HIMP",
    ),
    LEVEL,
    accepted(":OUTP ON"),
    (":OUTP?", "1"),
]


def measured(*steps):
    with conversation("keithley2450", [*ON, LEVEL, *steps]) as smu:
        smu.change(SETUP, 0.5)
        return smu.measure(0.5)


def test_a_reading():
    reading = measured((READ, "4.999871E-01,-3.412345E-02;0;0;1"))
    assert (reading.voltage, reading.current, reading.flags) == (0.4999871, -0.03412345, ())
    assert (reading.voltage_range, reading.current_range) == (2, 0.1)


def test_the_limit_and_an_overflow_are_flagged():
    assert measured((READ, "0.4,0.09;1;0;1")).flags == ("compliance",)
    reading = measured((READ, "0.5,9.9e+37;0;0;1"))
    assert math.isnan(reading.current)
    assert reading.flags == ("overflow",)


def test_a_reading_with_the_output_off_is_not_given_out():
    with pytest.raises(LinkError, match="went off by itself"):
        measured((READ, "0,0;0;0;0"))


def test_a_cut_reply_is_refused():
    with pytest.raises(ReplyError):
        measured((READ, "0.5,-3.41"), CLEAR, (READ, "0.5,-3.4E-02;0;0;"))


def test_another_command_set_is_explained_and_not_changed():
    steps = [IDENTITY, ("*LANG?", "TSP"), CLEAR, ("*LANG?", "TSP")]
    with conversation("keithley2450", steps) as smu, pytest.raises(ReplyError, match="Choose SCPI"):
        smu.identify()


def test_a_limit_is_never_below_10_6_per_cent_of_a_fixed_range():
    smu = offline("keithley2450", model="2450")
    ((top, _, _),) = smu.accuracy(replace(SETUP, compliance=0.01055))["current"]
    assert top == 0.0105
