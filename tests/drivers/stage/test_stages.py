import math

import pytest

from drivers.errors import DriverError, RangeError, ReplyError
from tests.drivers.rack import bench_with
from tests.drivers.scripted import CLEAR, conversation

READ = "KRDG? B;:RDGST? B;:HTRST? 1;:RANGE? 1"


def asked(query, reply):
    return (f"{query};:RANGE? 1", f"{reply};0\r\n")


def loop(unit=1, mode=1):
    return [asked("OUTMODE? 1", f"{mode},2,0"), asked("INTYPE? B", f"2,1,0,1,{unit}")]


@pytest.mark.parametrize(
    ("unit", "set_point", "own", "cut_out"), [(1, "313.15", 0, 333.1), (2, "40", 320, 320)]
)
def test_a_lake_shore_is_set_in_its_own_unit_under_the_lower_cut_out(unit, set_point, own, cut_out):
    steps = [
        *loop(unit),
        (READ, "+298.150;000;0;0"),
        asked("TLIMIT? B", f"+{own}.0"),
        *(f"TLIMIT B,{cut_out}", ("TLIMIT? B", f"+{cut_out}")),
        *(asked("PID? 1", "+50.0,+20.0,+0"), asked("MOUT? 1", "+0.0")),
        *("RAMP 1,0,0", f"SETP 1,{set_point}", ("SETP? 1", f"+{set_point}")),
        *("RANGE 1,2", ("RANGE? 1", "2")),
        (READ, "+303.150;000;0;0"),
        *("RANGE 1,0", f"TLIMIT B,{own}"),
    ]
    with conversation("lakeshore335", steps) as stage:
        stage.switch_on(40, 60)
        reading = stage.read_temperature()
        stage.switch_off()
    assert (reading.value, reading.flags) == (pytest.approx(30), ("heater-off",))


@pytest.mark.parametrize(
    ("steps", "message"),
    [
        (loop(mode=3)[:1], "closed-loop"),
        (loop(unit=3), "sensor units"),
        ([*loop(), (READ, "+000.000;128;0;0")], "Check the sensor"),
        ([*loop(), (READ, "+298.1;0;0;0"), asked("TLIMIT? B", "+310.0")], "own temperature limit"),
    ],
)
def test_a_lake_shore_that_is_not_fit_to_regulate_stays_off(steps, message):
    with conversation("lakeshore336", steps) as stage, pytest.raises(DriverError, match=message):
        stage.switch_on(40, 60)


def test_the_ted4015():
    steps = [
        ("*IDN?", "Thorlabs,TED4015,M00412345,1.8.0"),
        (
            ":UNIT:TEMP C;:SOUR:TEMP:LIM:LOW?;:SOUR:TEMP:LIM:HIGH?;:SOUR:CURR:LIM?;:OUTP?",
            "-1.0E+01;8.0E+01;3.0E+00;0",
        ),
        (":UNIT:TEMP C;:MEAS:TEMP?;:OUTP?", "2.5E+01;0"),
        (":SOUR:TEMP 15;:SOUR:TEMP?", "1.5E+01"),
        (":OUTP ON;:OUTP?", "1"),
        ":OUTP OFF",
    ]
    with conversation("ted4015", steps) as stage:
        stage.switch_on(15, 60)
        stage.switch_off()


def test_a_laser_controller_is_never_switched_on():
    laser = ("*IDN?", "Thorlabs,ITC4001,M00412345,1.8.0")
    with conversation("ted4015", [laser, CLEAR, laser]) as stage, pytest.raises(ReplyError):
        stage.switch_on(25, 60)


@pytest.mark.parametrize("name", ["lakeshore335", "lakeshore336", "ted4015"])
def test_it_reaches_the_temperature_and_flags_a_lost_sensor(name):
    with bench_with(name) as bench:
        if name == "lakeshore336":
            bench.hands("SET stage UNITS CELSIUS")
        stage = bench.open(name)
        with pytest.raises(RangeError):
            stage.switch_on(70, 60)
        for target in (45, 35):
            stage.switch_on(target, 60)
            bench.rack.clock.sleep(1800)
            reading = stage.read_temperature()
            assert (reading.value, reading.flags) == (pytest.approx(target, abs=0.2), ())
            assert bench.rack.temperature_c == pytest.approx(target, abs=0.5)
        bench.hands("SENSOR STAGE OPEN")
        reading = stage.read_temperature()
        assert math.isnan(reading.value)
        assert "sensor-fault" in reading.flags


def test_the_laboratorys_cut_out_is_put_back_and_can_be_raised_in_between():
    with bench_with("lakeshore335") as bench:
        stage = bench.open("lakeshore335")
        for own in (320, 400):
            stage.write(f"TLIMIT A,{own}")
            stage.switch_on(30, 40)
            stage.switch_on(30, 60)
            assert float(stage.ask("TLIMIT? A")) == min(own, 333.1)
            stage.switch_off()
            assert float(stage.ask("TLIMIT? A")) == own
