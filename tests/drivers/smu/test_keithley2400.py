import math
from dataclasses import replace

import pytest

from drivers.bus.link import LinkSettings
from drivers.catalogue import offline
from drivers.errors import DriverError, LinkError, RangeError, ReplyError
from drivers.roles import SourceSetup
from tests.drivers.scripted import CLEAR, LOCAL, NO_ERROR, accepted, conversation

SETUP = SourceSetup(source="voltage", largest_level=0.7, compliance=0.1, nplc=0.1)
OFF = [CLEAR, ":ABOR", ":OUTP:SMOD HIMP", ":OUTP OFF"]
IDENTITY = "KEITHLEY INSTRUMENTS INC.,MODEL 2401,1240099,A01 Aug 25 2011 12:57:43/A02  /T/K"
KNOWN_STATE = [
    ("*IDN?", IDENTITY),
    (":SYST:MEP?", "1"),
    accepted(
        ":SOUR:CLE:AUTO OFF;:TRAC:FEED:CONT NEV;:ARM:COUN 1;:ARM:SOUR IMM;:TRIG:SOUR IMM;"
        ":TRIG:DEL 0;:FORM:DATA ASC;:FORM:ELEM VOLT,CURR,TIME,STAT"
    ),
    accepted(
        ':SENS:FUNC:CONC OFF;:SENS:FUNC:CONC ON;:SENS:FUNC "VOLT:DC","CURR:DC";:SENS:AVER OFF;'
        ":CALC2:NULL:STAT OFF;:SYST:AZER:STAT ON;:SOUR:SWE:RANG FIX;:SOUR:SWE:CAB NEV"
    ),
]
CONFIGURE = [
    *OFF,
    *KNOWN_STATE,
    accepted(
        ":SOUR:FUNC VOLT;:SOUR:VOLT:MODE FIX;:SOUR:VOLT 0;:SENS:CURR:RANG 1e-06;"
        ":SENS:CURR:PROT 1e-06;:SOUR:VOLT:RANG 2;:SOUR:VOLT:PROT 20;:ROUT:TERM FRON;:SYST:RSEN ON"
    ),
    accepted(
        ":SENS:CURR:PROT 0.1;:SENS:CURR:RANG:AUTO:LLIM 1e-06;:SENS:CURR:RANG:AUTO ON;"
        ":SENS:CURR:NPLC 0.1;:SOUR:DEL:AUTO OFF;:SOUR:DEL 0"
    ),
]
READ_BACK = ":SENS:CURR:PROT?;:SOUR:FUNC?;:SYST:RSEN?;:ROUT:TERM?;:OUTP:SMOD?"
ON = [
    *CONFIGURE,
    (READ_BACK, "1.000000E-01;VOLT;1;FRON;HIMP"),
    (":SOUR:VOLT:MODE FIX;:SOUR:VOLT 0;:SOUR:VOLT?", "0.000000E+00"),
    accepted(":OUTP ON"),
    (":OUTP?", "1"),
]
MEASURE = ":SOUR:VOLT:MODE FIX;:SOUR:VOLT 0.5;:TRIG:COUN 1;:SYST:TIME:RES;:READ?"
SWEEP = (
    ":SOUR:VOLT:MODE FIX;:SOUR:VOLT 0.1;:SOUR:LIST:VOLT 0.1,0.2,0.3;:SOUR:VOLT:MODE LIST;"
    ":TRIG:COUN 3;:SYST:TIME:RES;:READ?;:SOUR:VOLT:MODE FIX;:SOUR:VOLT 0.3"
)
NORMAL = 2048 + 4096 + 16384  # voltage and current measured, voltage sourced


def row(voltage, current=-0.035, status=NORMAL):
    return f"{voltage:+.6E},{current:+.6E},+1.100000E-02,{status:+.6E}"


def switched_on(smu, setup=SETUP):
    smu.configure(setup)
    smu.switch_on(0.0)
    return smu


def test_identity_is_matched_on_the_model_not_the_serial_number():
    other = "KEITHLEY INSTRUMENTS INC.,MODEL 2400,1240199,C30 Mar 17 2006 09:29:29/A02  /K/J"
    with (
        conversation("keithley2401", [("*IDN?", other), CLEAR, ("*IDN?", other)]) as smu,
        pytest.raises(ReplyError, match=r"another model.*MODEL 2400"),
    ):
        smu.identify()


def test_one_measurement_is_one_exchange():
    with conversation("keithley2401", [*ON, (MEASURE, row(0.4999))]) as smu:
        reading = switched_on(smu).measure(0.5)
    assert (reading.voltage, reading.current, reading.flags) == (0.4999, -0.035, ())


def test_a_nanoamp_is_sourced_uncut_and_the_voltage_range_is_fixed():
    setup = SourceSetup(
        source="current",
        largest_level=1.234567e-9,
        compliance=1.5,
        delay=0.01,
        four_wire=False,
    )
    steps = [
        *OFF,
        *KNOWN_STATE,
        accepted(
            ":SOUR:FUNC CURR;:SOUR:CURR:MODE FIX;:SOUR:CURR 0;:SENS:VOLT:RANG 0.2;"
            ":SENS:VOLT:PROT 0.2;:SOUR:CURR:RANG 1e-06;:SOUR:VOLT:PROT 20;:ROUT:TERM REAR;"
            ":SYST:RSEN OFF"
        ),
        accepted(
            ":SENS:VOLT:PROT 1.5;:SENS:VOLT:RANG 2;:SENS:VOLT:NPLC 1;"
            ":SOUR:DEL:AUTO OFF;:SOUR:DEL 0.01"
        ),
        (READ_BACK.replace("CURR", "VOLT"), "1.500000E+00;CURR;0;REAR;HIMP"),
        (":SOUR:CURR:MODE FIX;:SOUR:CURR 1.234567e-09;:SOUR:CURR?", "1.250000E-09"),
        *ON[-2:],
    ]
    with conversation("keithley2401", steps, terminals="rear") as smu:
        smu.configure(setup)
        smu.switch_on(1.234567e-9)


def test_a_compliance_that_reads_back_differently_keeps_the_output_off():
    wrong = (READ_BACK, "1.050000E-04;VOLT;1;FRON;HIMP")
    with (
        conversation("keithley2401", [*CONFIGURE, wrong, CLEAR, wrong]) as smu,
        pytest.raises(ReplyError, match=r"PROT reads back as '1.050000E-04', not 0.1"),
    ):
        switched_on(smu)


def test_the_error_queue_is_raised():
    steps = [
        *ON[:-2],
        ("*CLS;:OUTP ON;:SYST:ERR?", '+802,"OUTPUT blocked by output enable"'),
        NO_ERROR,
    ]
    with conversation("keithley2401", steps) as smu, pytest.raises(DriverError, match="802"):
        switched_on(smu)


def test_a_refused_read_is_explained_and_not_repeated():
    refusal = (":SYST:ERR?", '+803,"Not permitted with OUTPUT off"')
    steps = [*ON, (MEASURE, TimeoutError), CLEAR, refusal, NO_ERROR]
    with conversation("keithley2401", steps) as smu, pytest.raises(DriverError, match="803"):
        switched_on(smu).measure(0.5)


def test_silence_names_instrument_address_command_and_cause():
    steps = [*ON, (MEASURE, TimeoutError), CLEAR, (":SYST:ERR?", TimeoutError)]
    message = r"Keithley 2401 at GPIB0::7::INSTR did not answer .*:READ\?.*switched on"
    with conversation("keithley2401", steps) as smu, pytest.raises(LinkError, match=message):
        switched_on(smu).measure(0.5)


@pytest.mark.parametrize(
    ("reply", "flags"),
    [
        (row(0.5, status=NORMAL + 8), ("compliance",)),
        (row(0.5, status=NORMAL + 65536), ("compliance",)),
        (row(0.5, status=NORMAL + 16), ("overvoltage",)),
        (row(0.5, status=NORMAL + 1), ("overflow",)),
        (row(0.5, status=NORMAL + 4 + 4194304), ()),
    ],
)
def test_status_bits_become_flags(reply, flags):
    with conversation("keithley2401", [*ON, (MEASURE, reply)]) as smu:
        assert switched_on(smu).measure(0.5).flags == flags


@pytest.mark.parametrize("overflow", [9.9e37, 9.91e37, -9.9e37])
def test_overflow_is_no_number(overflow):
    with conversation("keithley2401", [*ON, (MEASURE, row(0.5, overflow))]) as smu:
        reading = switched_on(smu).measure(0.5)
    assert math.isnan(reading.current)
    assert reading.flags == ("overflow",)


def test_no_reply_with_a_character_missing_or_cut_short_passes():
    whole = row(0.5)
    damaged = [whole[:at] for at in range(len(whole))]
    damaged += [whole[:at] + whole[at + 1 :] for at in range(len(whole))]
    damaged.append(row(0.5, status=4096 + 16384))  # the programmed, not the measured, voltage
    for reply in damaged:
        steps = [*ON, (MEASURE, reply), CLEAR, (":FETC?", reply)]
        with conversation("keithley2401", steps) as smu, pytest.raises(ReplyError):
            switched_on(smu).measure(0.5)


def sweep_with(first, second):
    with conversation("keithley2401", [*ON, (SWEEP, first), CLEAR, (":FETC?", second)]) as smu:
        (chunk,) = switched_on(smu).sweep([0.1, 0.2, 0.3])
    assert all(math.isnan(reading.voltage) for reading in chunk if reading.flags)
    return [reading.flags or reading.voltage for reading in chunk]


def test_a_damaged_chunk_is_fetched_again_rather_than_measured_again():
    whole = ",".join([row(0.1), row(0.2), row(0.3)])
    assert sweep_with(whole[:70], whole) == [0.1, 0.2, 0.3]


def test_good_readings_survive_a_bad_neighbour():
    lost = ("garbled",)
    whole = ",".join([row(0.1), row(0.2), row(0.3)])
    assert sweep_with(whole.replace("+2.000", "+2.0#0"), TimeoutError) == [0.1, lost, 0.3]
    assert sweep_with(whole[:-3], "") == [0.1, 0.2, lost]
    assert sweep_with(whole.replace(",+2.000000E-01", ""), "") == [0.1, lost, lost]


def test_a_long_delay_is_waited_on_the_clock():
    go = (":SOUR:VOLT:MODE FIX;:SOUR:VOLT 0.5;:SOUR:VOLT?", "5.000000E-01")
    with conversation("keithley2401", [*ON, go, (MEASURE, row(0.5))]) as smu:
        list(switched_on(smu, replace(SETUP, delay=30.0)).sweep([0.5]))
    assert smu.clock.sleeps == [30.0]


@pytest.mark.parametrize("level", [2.2, -2.2, math.nan])
def test_a_sweep_with_one_bad_level_sends_nothing(level):
    with conversation("keithley2401", ON) as smu, pytest.raises(RangeError):
        switched_on(smu).sweep([0.0] * 500 + [level])


@pytest.mark.parametrize(
    "change",
    [
        {"largest_level": 21.1},
        {"source": "current", "largest_level": 1.06},
        {"source": "power"},
        {"compliance": 1.06},
        {"compliance": 0.9e-9},
        {"compliance": math.nan},
        {"measure_range": 2.0},
        {"nplc": 11},
        {"delay": -1},
    ],
)
def test_set_ups_beyond_the_2401_are_refused_unsent(change):
    with conversation("keithley2401", []) as smu, pytest.raises(RangeError):
        smu.configure(replace(SETUP, **change))


@pytest.mark.parametrize(("nplc", "seconds"), [(0.01, 3.9e-3), (0.1, 11e-3), (1, 83e-3)])
def test_time_per_point_is_the_manuals_with_12_ms_an_exchange(nplc, seconds):
    smu, setup = offline("keithley2401"), replace(SETUP, nplc=nplc)
    points = 0.25 // seconds
    assert smu.seconds_per_point(setup) == pytest.approx(seconds + 0.012 / points, rel=0.02)
    one_by_one = replace(setup, stop_at_compliance=True)
    assert smu.seconds_per_point(one_by_one) == pytest.approx(seconds + 0.012, rel=0.02)


def test_time_per_point_counts_the_rs232_transfer():
    smu = offline("keithley2401", LinkSettings("ASRL1::INSTR", baud_rate=9600))
    assert 56 / 960 < smu.seconds_per_point(SETUP) - 11e-3 - 0.012 / 3 < 73e-3


def test_under_the_488_1_protocol_each_query_stands_alone():
    commands, _, after = SWEEP.partition(";:READ?;")
    steps = [*ON, commands, (":READ?", ",".join([row(0.1), row(0.2), row(0.3)])), after]
    steps += [(":OUTP?", "1"), (":SYST:RSEN?", "1")]
    with conversation("keithley2401", steps) as smu:
        switched_on(smu).link.lone_queries = True
        assert len(next(smu.sweep([0.1, 0.2, 0.3]))) == 3
        smu.confirm({":OUTP": True, ":SYST:RSEN": True})


def test_a_lower_limit_is_set_before_the_level_with_the_output_on():
    steps = [
        *ON,
        accepted(
            ":SENS:CURR:RANG 0.01;:SENS:CURR:PROT 0.0105;:SENS:CURR:RANG 0.01;:SENS:CURR:NPLC 1;"
            ":SOUR:DEL:AUTO OFF;:SOUR:DEL 0"
        ),
        (READ_BACK, "1.050000E-02;VOLT;1;FRON;HIMP"),
        (":SOUR:VOLT:MODE FIX;:SOUR:VOLT 0.6;:SOUR:VOLT?", "6.000000E-01"),
    ]
    with conversation("keithley2401", steps) as smu:
        switched_on(smu).change(replace(SETUP, measure_range=0.01, nplc=1), 0.6)
    assert smu.applied_settings()["compliance"] == 0.0105
    assert smu.applied_settings()["off_state"] == "high impedance"


@pytest.mark.parametrize(("resource", "step"), [("GPIB0::24::INSTR", LOCAL), ("COM3", ":SYST:LOC")])
def test_local_control_is_by_the_bus_or_on_rs232_by_a_command(resource, step):
    with conversation("keithley2401", [("*IDN?", IDENTITY), step], LinkSettings(resource)) as smu:
        smu.go_local()  # not used yet, so nothing is sent
        smu.identify()
        smu.go_local()


@pytest.mark.parametrize(
    ("model", "corners"),
    [
        ("2400", {21: 1.05, 210: 0.105}),
        ("2401", {21: 1.05}),
        ("2410", {21: 1.05, 1100: 0.021}),
        ("2420", {21: 3.15, 63: 1.05}),
        ("2425", {21: 3.15, 105: 1.05}),
        ("2430", {21: 3.15, 105: 1.05}),
        ("2440", {10.5: 5.25, 42: 1.05}),
    ],
)
def test_the_limits_are_those_of_the_model_that_answers(model, corners):
    identity = f"KEITHLEY INSTRUMENTS INC., MODEL {model}, 2440, C34"
    with conversation("keithley2400", [("*IDN?", identity)]) as smu:
        assert (smu.max_voltage, smu.max_current) == (1100, 5.25)
        smu.identify()
    assert (smu.max_voltage, smu.max_current) == (max(corners), max(corners.values()))
    for volts, amps in corners.items():
        smu.check(replace(SETUP, largest_level=volts, compliance=amps))
        with pytest.raises(RangeError):
            smu.check(replace(SETUP, largest_level=volts, compliance=1.01 * amps))


def test_a_set_up_beyond_the_model_is_refused_once_it_has_answered():
    with (
        conversation("keithley2400", [*OFF, ("*IDN?", IDENTITY)]) as smu,
        pytest.raises(RangeError, match=r"1\.05"),
    ):
        smu.configure(replace(SETUP, compliance=3.0))


def test_a_stated_model_gives_the_limits_offline_and_must_be_the_one_that_answers():
    with conversation("keithley2400", [("*IDN?", IDENTITY)], model=2420) as smu:
        assert smu.max_current == 3.15
        with pytest.raises(ReplyError, match="is a 2401, but the bench file says model 2420"):
            smu.identify()


def test_the_accuracy_is_the_specifications_for_the_ranges_in_use():
    smu = offline("keithley2401")
    assert smu.accuracy(replace(SETUP, measure_range=0.04)) == {
        "voltage": ((2.1, 0.00012, 300e-6),),
        "current": ((0.105, 0.00055, 6e-6),),
    }
    automatic = smu.accuracy(SETUP)["current"]
    assert (automatic[0], len(automatic)) == ((1.05e-6, 0.00029, 300e-12), 6)
    assert offline("keithley2400").accuracy(SETUP) == {}
    assert offline("keithley2450", model="2460").accuracy(SETUP) == {}


@pytest.mark.parametrize(("amps", "error"), [(1e-6, 0.59e-9), (0.02, 8.2e-6), (1.0, 2.77e-3)])
def test_the_2410s_accuracy_gives_the_limits_in_its_service_manual(amps, error):
    setup = replace(SETUP, compliance=amps, measure_range=amps)
    ((_, gain, offset),) = offline("keithley2400", model="2410").accuracy(setup)["current"]
    assert gain * amps + offset == pytest.approx(error, rel=1e-3, abs=0)
