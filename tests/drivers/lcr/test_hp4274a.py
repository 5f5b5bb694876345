import cmath

import pytest

from drivers.errors import DriverError, RangeError, ReplyError
from tests.drivers.scripted import CLEAR, conversation, poll

STATE = "M1D0H0I0S0R31T3F15BI+000E-02V"
CAPACITANCE, MAGNITUDE = f"{STATE}A2B3C3E", f"{STATE}A4C1E"
# 1 µF across 1 kΩ at 1 kHz.
REPLY = " P5NC+1.00000E-06,NG+1.00000E-03\r\n"


def accepted(code):
    if code.startswith("BI"):
        return [poll(0), (f"{code}K", "A2B3C3F15M1T3"), poll(0)]
    return [(f"{code}K", f"A2B3C3F15T3{code}")]


@pytest.mark.parametrize(
    ("asked", "code", "applied"),
    [
        (1.5, "BI+150E-02V", 1.5),
        (-0.25, "BI-250E-03V", -0.25),
        (10, "BI+100E-01V", 10.0),
        (0.29, "BI+290E-03V", 0.29),
        (0.005, "BI+005E-03V", 0.005),
        (-1.239, "BI-123E-02V", -1.23),
        (0.0009, "BI+000E-02V", 0.0),
    ],
)
def test_bias_is_rounded_towards_zero(asked, code, applied):
    with conversation("hp4274a", accepted(code)) as meter:
        assert meter.set_bias(asked) == applied


def test_option_002_has_coarser_steps():
    with conversation("hp4274a", accepted("BI-500E-03V"), bias_option="002") as meter:
        assert meter.set_bias(-0.59) == -0.5


def test_a_meter_without_bias_is_found_out():
    with (
        conversation("hp4274a", [*accepted("BI+150E-02V")[:2], poll(66)]) as meter,
        pytest.raises(DriverError, match=r"refused .BI\+150E-02V"),
    ):
        meter.set_bias(1.5)


@pytest.mark.parametrize(("frequency", "code"), [(100, "F11"), (4e3, "F17"), (1e5, "F21")])
def test_frequency_codes(frequency, code):
    with conversation("hp4274a", accepted(code)) as meter:
        meter.set_frequency(frequency)


def test_a_frequency_that_did_not_take_is_an_error():
    unchanged = ("F17K", "A2B3C3F15M1T3")
    steps = [unchanged, CLEAR, STATE.replace("F15", "F17"), unchanged]
    with conversation("hp4274a", steps) as meter, pytest.raises(ReplyError, match="F17"):
        meter.set_frequency(4e3)


def test_there_is_nothing_between_the_spot_frequencies():
    with conversation("hp4274a", []) as meter, pytest.raises(RangeError, match="nearest is 4000"):
        meter.set_frequency(5e3)


@pytest.mark.parametrize(("level", "code"), [(0.005, "M1"), (0.03, "M1"), (0.1, "M2"), (1, "M3")])
def test_the_level_is_found_from_the_smallest_multiplier(level, code):
    monitors = [(f"{STATE}LV", "NV+2.00000E-03"), (f"{STATE}LA", "NA+8.00000E-05")]
    with conversation("hp4274a", [*monitors, *accepted(code)]) as meter:
        meter.configure(level)


def test_capacitance_and_conductance_give_the_impedance():
    with conversation("hp4274a", [(CAPACITANCE, REPLY)]) as meter:
        assert meter.measure().value == pytest.approx(24.7045 - 155.2231j, rel=1e-5)


def test_magnitude_and_phase_take_over_where_capacitance_fails():
    polar = (MAGNITUDE, " S5NZ+2.00000E+00,NT-3.00000E+01")
    steps = [(CAPACITANCE, " P5CC+0.00000E+00,NG+5.00000E-01"), polar, polar]
    with conversation("hp4274a", steps) as meter:
        assert meter.measure().value == pytest.approx(3**0.5 - 1j)
        assert meter.measure().flags == ()


@pytest.mark.parametrize(("letter", "flag"), [("O", "overflow"), ("X", "invalid")])
def test_any_status_but_normal_is_no_number(letter, flag):
    reply = REPLY.replace("NG", f"{letter}G")
    with conversation("hp4274a", [(CAPACITANCE, reply), (MAGNITUDE, reply)]) as meter:
        reading = meter.measure()
    assert cmath.isnan(reading.value)
    assert reading.flags == (flag,)


def test_cut_replies_and_other_functions_are_refused():
    whole = REPLY.rstrip()
    for reply in [*(whole[:at] for at in range(len(whole))), whole.replace("NC", "NL")]:
        steps = [(CAPACITANCE, reply), CLEAR, STATE, (CAPACITANCE, reply)]
        with conversation("hp4274a", steps) as meter, pytest.raises(ReplyError):
            meter.measure()


def test_zeroing_waits_on_the_clock_for_the_status_byte():
    with conversation("hp4274a", [poll(0), "ZO", poll(0), poll(68)]) as meter:
        meter.zero("open")
    assert meter.clock.sleeps == [1.0, 1.0]
    with (
        conversation("hp4274a", [poll(0), "ZS", poll(72)]) as meter,
        pytest.raises(DriverError, match="short zeroing failed"),
    ):
        meter.zero("short")


def test_a_reading_after_switching_off_does_not_bring_the_bias_back():
    steps = [*accepted("BI+150E-02V"), "BI+000E-02V", "M1", (CAPACITANCE, REPLY)]
    with conversation("hp4274a", steps) as meter:
        meter.set_bias(1.5)
        meter.switch_off()
        meter.measure()
