import cmath

import pytest

from drivers.errors import DriverError, RangeError, ReplyError
from tests.drivers.rack import bench_with
from tests.drivers.scripted import CLEAR, NO_ERROR, accepted, conversation

SET_UP = (
    ":FORM ASC;:FUNC:IMP:RANG:AUTO ON;:APER MED,1;:INIT:CONT ON;:DISP:PAGE MEAS;:AMPL:ALC OFF;"
    ":TRIG:DEL 0;:FUNC:DEV1:MODE OFF;:FUNC:DEV2:MODE OFF;:CORR:LOAD:STAT OFF"
)
PROBE = ":BIAS:STAT OFF;:BIAS:VOLT -0.01;:BIAS:STAT?;:BIAS:VOLT?"
CONFIGURE = [
    accepted(f"{SET_UP};:BIAS:POL:AUTO OFF"),
    (
        ":VOLT:LEV 0.02;:FUNC:IMP RX;:TRIG:SOUR BUS;:VOLT:LEV?;:FUNC:IMP?;:TRIG:SOUR?",
        "+2.00000E-02;RX;BUS",
    ),
    (":CORR:OPEN:STAT?", "1"),
    (":CORR:SHOR:STAT?", "0"),
    (":CORR:LENG?", "1"),
]


def test_a_reading_at_negative_bias():
    steps = [
        *CONFIGURE,
        (":FREQ 12345;:FREQ?", "+1.23450E+04"),
        (PROBE, "0;-1.00000E-02"),
        (":BIAS:VOLT -1.234;:BIAS:VOLT?", "-1.23400E+00"),
        (":BIAS:STAT ON;:BIAS:STAT?", "1"),
        ("*TRG", "+1.50000E+00,-2.50000E+02,+0"),
        (":VOLT:LEV?;:BIAS:STAT?", "+2.00000E-02;1"),
    ]
    with conversation("e4980a", steps) as meter:
        meter.configure(0.02)
        meter.set_frequency(12345)
        assert meter.set_bias(-1.2349) == -1.234
        assert meter.measure().value == 1.5 - 250j
        assert meter.signal_level().value == 0.02
    assert meter.applied_settings().items() >= {"open_zeroing": True, "level": 0.02}.items()
    assert meter.applied_settings()["cable_length"] == 1


def test_a_meter_that_would_round_the_bias_never_has_it_enabled():
    rounded = (PROBE, "0;+0.00000E+00")
    with conversation("e4980a", [rounded, CLEAR, rounded]) as meter, pytest.raises(ReplyError):
        meter.set_bias(0.9)


@pytest.mark.parametrize(
    ("reply", "flag"),
    [
        ("+9.90000E+37,+9.90000E+37,+1", "overload"),
        ("+9.90000E+37,+1.00000E+00,+0", "overflow"),
        ("+1.00000E+00,+1.00000E+00,-1", "no-data"),
        ("+1.00000E+00,+1.00000E+00,+4,+0", "invalid"),
    ],
)
def test_the_status_field_counts(reply, flag):
    with conversation("e4980a", [*CONFIGURE, ("*TRG", reply)]) as meter:
        meter.configure(0.02)
        reading = meter.measure()
    assert cmath.isnan(reading.value)
    assert reading.flags == (flag,)


def test_switching_off_lowers_the_test_signal_until_it_is_needed_again():
    with bench_with("e4980a") as bench:
        bench.hands("LEFTOVERS lcr")
        meter = bench.open("e4980a", cable_length=2)
        meter.switch_off()
        assert float(meter.ask(":VOLT:LEV?")) == 0.005
        meter.configure(0.02)
        assert meter.applied_settings()["cable_length"] == 2
        meter.switch_off()
        meter.measure()
        assert float(meter.ask(":VOLT:LEV?")) == 0.02


def test_zeroing():
    steps = ["*CLS;:CORR:SHOR;*OPC", ("*ESR?", "+1"), (":CORR:SHOR:STAT ON;:CORR:SHOR:STAT?", "1")]
    with conversation("e4980a", steps) as meter:
        meter.zero("short")


def test_zeroing_that_never_ran_is_not_switched_in():
    steps = ["*CLS;:CORR:OPEN;*OPC", ("*ESR?", "+0"), NO_ERROR]
    with conversation("e4980a", steps) as meter, pytest.raises(DriverError, match="did not finish"):
        meter.zero("open")


def test_the_4284a_needs_high_power_for_bias_and_has_a_frequency_grid():
    with conversation("4284a", [accepted(f"{SET_UP};:OUTP:HPOW ON"), *CONFIGURE[1:]]) as meter:
        meter.configure(0.02)
        with pytest.raises(RangeError, match="nearest is 800000"):
            meter.set_frequency(7.7e5)
