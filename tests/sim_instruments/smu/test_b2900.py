import pytest

from tests.sim_instruments.racks import Bench, numbers, pvlib_current


@pytest.fixture
def bench():
    bench = Bench(models={"smu": "b2902"})
    bench.smu.write(":SENS:CURR:PROT 0.1;:SENS:REM ON;:FORM:ELEM:SENS CURR,VOLT;:FUNC DC")
    return bench


def test_a_trigger_switches_on_and_goes_to_the_triggered_level(bench):
    assert numbers(bench.smu.query(":VOLT 0.5;:READ?"))[0] == pytest.approx(0, abs=1e-3)
    assert bench.rack.live_sources() == ["smu"]
    assert numbers(bench.smu.query(":MEAS?"))[0] == pytest.approx(0.5, abs=1e-3)
    bench.smu.query(":OUTP OFF;:OUTP:ON:AUTO 0;:READ?")
    assert (bench.rack.live_sources(), bench.smu.query(":SYST:ERR?")) == ([], '+0,"No error"')


def test_only_the_array_query_gives_a_whole_sweep(bench):
    bench.smu.write(":SOUR:VOLT:MODE LIST;:SOUR:LIST:VOLT 0.1,0.5;:TRIG:COUN 2;SOUR TIM;TIM 1")
    assert int(bench.smu.query(":INIT (@1);:STAT:OPER:COND?")) & 0b10010 == 0
    last, whole = (numbers(bench.smu.query(f":FETC{kind}? (@1)")) for kind in ("", ":ARR"))
    assert last == whole[2:] == pytest.approx([0.5, -pvlib_current(0.5)], rel=5e-4)
    assert bench.rack.clock.now() == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize(("mode", "current"), [("ZERO", 1e-4), ("NORM", 0), ("HIZ", 0)])
def test_only_the_zero_off_state_loads_the_cell(bench, mode, current):
    bench.smu.write(f":OUTP:OFF:MODE {mode};:OUTP ON;:OUTP OFF")
    assert bench.meters()[1] == pytest.approx(current)


def test_the_second_channel_has_its_own_settings_and_the_reference_diode(bench):
    assert float(bench.smu.query(":MEAS:CURR? (@2)")) == pytest.approx(-1e-4, rel=1e-2)
    reply = bench.smu.query(":SENS2:CURR:PROT 0.1;:MEAS:CURR? (@2)")
    assert float(reply) == pytest.approx(-0.01, rel=1e-3)
    assert bench.smu.query(":OUTP1?;:OUTP2?") == "0;1"
    single = Bench(models={"smu": "b2901"})
    single.smu.write(":OUTP2 ON")
    assert single.error() == -113


@pytest.mark.parametrize(("ranging", "driven"), [("AUTO ON", True), ("AUTO OFF", False)])
def test_a_change_of_source_range_overshoots(bench, ranging, driven):
    bench.smu.write(f":SOUR:VOLT:RANG 2;RANG:{ranging};:OUTP ON;:SOUR:VOLT 0.5")
    assert bench.rack.stress.driven == driven


def test_the_protection_switches_off_in_compliance(bench):
    status = bench.smu.query(":OUTP:PROT ON;:VOLT 1;:FORM:ELEM:SENS STAT;:MEAS?")
    assert (int(float(status)) & 6, bench.rack.live_sources()) == (2, [])
