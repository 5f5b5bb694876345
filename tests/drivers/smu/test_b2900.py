import pytest

from drivers.errors import LinkError, ReplyError
from drivers.roles import SourceSetup
from tests.drivers.rack import bench_with
from tests.drivers.scripted import CLEAR, accepted, conversation

SETUP = SourceSetup(source="voltage", largest_level=0.7, compliance=0.1, measure_range=0.04)
LEVEL = (":SOUR2:VOLT:TRIG 0.5;:SOUR2:VOLT 0.5;:SOUR2:VOLT?", "+5.000000E-01")
IS_ON = (":OUTP2?", "1")
ON = [
    *(CLEAR, ":ABOR (@2)", ":OUTP2:OFF:MODE HIZ", ":OUTP2 OFF"),
    ("*IDN?", "Agilent Technologies,B2902A,MY51140001,3.4.2011.5100"),
    accepted(
        ":OUTP2:ON:AUTO OFF;:OUTP2:OFF:AUTO OFF;:OUTP2:PROT OFF;:OUTP2:FILT ON;"
        ":OUTP2:FILT:AUTO OFF;:OUTP2:FILT:TCON 1e-05;:OUTP2:LOW FLO;:SOUR2:FUNC DC;"
        ':SENS2:FUNC:OFF "RES";'
        ':SENS2:FUNC "CURR","VOLT";:SYST:LFR 60;:FORM ASC;:FORM:ELEM:SENS VOLT,CURR,STAT'
    ),
    accepted(
        ":OUTP2:HCAP OFF;"
        ":SOUR2:FUNC:MODE VOLT;:SOUR2:VOLT:MODE FIX;:SOUR2:VOLT 0;:SENS2:CURR:RANG:AUTO ON;"
        ":SENS2:CURR:PROT 1e-07;:SOUR2:VOLT:RANG:AUTO OFF;:SOUR2:VOLT:RANG 2;:SENS2:REM ON"
    ),
    accepted(
        ":SENS2:CURR:PROT 0.1;:SENS2:CURR:RANG:AUTO OFF;:SENS2:CURR:RANG 0.1;:SENS2:CURR:NPLC 1"
    ),
    (":SENS2:CURR:PROT?;:SOUR2:FUNC:MODE?;:SENS2:REM?;:OUTP2:OFF:MODE?", "+1.0E-01;VOLT;1;HIZ"),
    LEVEL,
    accepted(":OUTP2 ON"),
    IS_ON,
]


def measured(*steps):
    with conversation("b2900", [*ON, LEVEL, *steps], channel=2, line_frequency=60) as smu:
        smu.change(SETUP, 0.5)
        return smu.measure(0.5)


@pytest.mark.parametrize(
    ("status", "flags"),
    [
        (0, ()),
        (1, ()),
        (2, ("compliance",)),
        (4, ("compliance",)),
        (8, ("overvoltage",)),
        (8192, ("overflow",)),
    ],
)
def test_a_reading_and_its_status_word(status, flags):
    reading = measured(IS_ON, (":MEAS? (@2);:OUTP2?", f"+4.999E-01,-3.4E-02,{status:+.6E};1"))
    assert (reading.voltage, reading.current, reading.flags) == (0.4999, -0.034, flags)


def test_an_output_that_is_off_is_not_measured_since_that_could_switch_it_on():
    with pytest.raises(LinkError, match="went off by itself"):
        measured((":OUTP2?", "0"))


@pytest.mark.parametrize("wanted", [False, True])
def test_the_high_capacitance_mode_is_set_for_a_voltage_source_only(wanted):
    with bench_with("b2900") as bench:
        bench.hands("LEFTOVERS smu")
        smu = bench.open("b2900", high_capacitance=wanted)
        open_circuit = SourceSetup(source="current", largest_level=0.0, compliance=2.0)
        for setup, expected in [(SETUP, wanted), (open_circuit, False), (SETUP, wanted)]:
            smu.change(setup, 0.0)
            assert smu.ask_switch(":OUTP:HCAP") == expected
            assert smu.applied_settings()["high_capacitance"] == expected


def test_the_cheaper_models_are_refused_since_their_limits_are_not_known():
    other = ("*IDN?", "Keysight Technologies,B2901BL,MY1,5.0")
    with conversation("b2900", [other, CLEAR, other]) as smu, pytest.raises(ReplyError):
        smu.identify()
