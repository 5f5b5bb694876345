import pytest

from tests.sim_instruments.racks import Bench, no_answer, numbers, pvlib_current


@pytest.fixture
def bench():
    return Bench(models={"smu": "keithley2450"})


def test_a_2400_command_is_an_undefined_header_and_the_text_holds_semicolons(bench):
    assert bench.smu.query(":SYST:ERR?") == '0,"No error;0;0 0"'
    bench.smu.write(":SENS:CURR:PROT 0.1")
    assert bench.smu.query(":SYST:ERR?").startswith('-113,"Undefined header;1;')


def test_another_language_answers_only_the_common_commands(bench):
    bench.smu.write("*LANG TSP")
    assert bench.smu.query("*LANG?") == "SCPI"
    bench.do("POWER SMU OFF 0")
    assert bench.smu.query("*LANG?") == "TSP"
    with no_answer():
        bench.smu.query(":OUTP?")


def test_the_off_state_belongs_to_the_source_function(bench):
    bench.smu.write(":SOUR:VOLT:ILIM 0.1;:OUTP:CURR:SMOD HIMP;:OUTP ON;:TRAC:TRIG;:OUTP OFF")
    bench.wait(1)
    assert bench.meters()[1] == pytest.approx(0.01)  # a tenth of the 100 mA range
    bench.smu.write(":SOUR:FUNC CURR")
    assert bench.meters()[1] == 0


def test_a_range_raises_a_small_limit_with_no_error(bench):
    bench.smu.write(":SOUR:VOLT:ILIM 0.05;:SENS:CURR:RANG 1")
    assert (float(bench.smu.query(":SOUR:VOLT:ILIM?")), bench.error()) == (0.106, 0)
    bench.smu.write(":SOUR:VOLT:ILIM 0.05")
    assert bench.error() == -222


def test_a_reading_has_its_elements_as_asked_and_overflows_on_a_small_range(bench):
    bench.smu.write(":SOUR:VOLT:ILIM 0.02;:OUTP ON")
    status, current = numbers(bench.smu.query(':READ? "defbuffer1",SOURSTAT,READ'))
    assert (status, current) == (8 + 32 + 128, pytest.approx(-0.02, rel=1e-3))
    assert float(bench.smu.query(":SENS:CURR:RANG 1e-3;:READ?")) == 9.9e37


def test_the_protection_stops_a_run_away_at_two_volts(bench):
    bench.do("SENSE OPEN")
    bench.smu.write(":SOUR:VOLT:PROT PROT2;ILIM 0.1;LEV -0.1;:SENS:CURR:RSEN ON;:OUTP ON")
    assert bench.smu.query(":SOUR:VOLT:PROT:TRIP?") == "1"
    assert bench.rack.stress.min_voltage == pytest.approx(-2, abs=0.01)


@pytest.mark.parametrize(("rest", "count"), [("", 9), (",0,1,BEST,OFF", 11)])
def test_a_sweep_switches_on_by_itself_and_stops_at_the_limit_by_default(bench, rest, count):
    bench.smu.write(f":SOUR:VOLT:ILIM 0.04;:SENS:CURR:RSEN ON;:SOUR:SWE:VOLT:LIN 0,1,11{rest}")
    assert bench.smu.query(":INIT;:TRIG:STAT?;:OUTP?") == "RUNNING;RUNNING;9;1"
    assert int(bench.smu.query("*WAI;:TRAC:ACT?")) == count
    row = numbers(bench.smu.query(':TRAC:DATA? 6,6,"defbuffer1",SOUR,READ'))
    assert row == pytest.approx([0.5, -pvlib_current(0.5)], rel=3e-4)


def test_an_aborted_sweep_leaves_the_output_on(bench):
    bench.smu.write(":SOUR:VOLT:ILIM 0.1;:SOUR:LIST:VOLT 0.1,0.2;:SOUR:SWE:VOLT:LIST 1,5;:INIT")
    assert bench.smu.query(":ABOR;:TRIG:STAT?;:OUTP?") == "ABORTED;ABORTED;9;1"
