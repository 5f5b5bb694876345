"""What all four-wire source-meters must do alike, each in its own commands."""

import pytest

from sim_instruments import models
from tests.sim_instruments.racks import V_OC, Bench, numbers, pvlib_current

# Sourcing {volts} on four wires with a limit of {amps}; then the query for voltage and current.
FAMILIES = {
    "keithley245": (
        ":SOUR:VOLT:ILIM {amps};:SENS:CURR:RSEN ON;:SOUR:VOLT {volts};:OUTP ON",
        ':READ? "defbuffer1",SOUR,READ',
    ),
    "keithley24": (
        ':SENS:CURR:PROT {amps};:SENS:FUNC "VOLT";:SYST:RSEN ON;:SOUR:VOLT {volts};:OUTP ON',
        ":FORM:ELEM VOLT,CURR;:READ?",
    ),
    "keithley26": (
        "smua.source.limiti = {amps} smua.sense = smua.SENSE_REMOTE "
        "smua.source.levelv = {volts} smua.source.output = smua.OUTPUT_ON",
        "i, v = smua.measure.iv() print(v, i)",
    ),
    "b29": (
        ":SENS:CURR:PROT {amps};:SENS:REM ON;:SOUR:VOLT {volts};:OUTP ON",
        ":FORM:ELEM:SENS VOLT,CURR;:MEAS? (@1)",
    ),
}
FAMILIES = {"keithley246": FAMILIES["keithley245"]} | FAMILIES
FOUR_WIRE = [model for model in models()["smu"] if model != "ossila-x200"]
ONE_OF_EACH = ["keithley2401", "keithley2450", "keithley2602", "b2901"]


def measure(bench, volts, amps):
    model = bench.rack.models["smu"]
    setup, query = next(each for start, each in FAMILIES.items() if model.startswith(start))
    bench.smu.write(setup.format(volts=volts, amps=amps))
    return numbers(bench.smu.query(query).replace("\t", ","))


@pytest.mark.parametrize("model", FOUR_WIRE)
def test_a_point_agrees_with_pvlib_and_does_not_drive_the_cell(model):
    bench = Bench(models={"smu": model})
    voltage, current = measure(bench, 0.3, 0.1)
    assert (voltage, -current) == pytest.approx((0.3, pvlib_current(0.3)), rel=5e-4)
    assert (bench.rack.live_sources(), bench.rack.stress.driven) == (["smu"], False)


@pytest.mark.parametrize("model", ONE_OF_EACH)
def test_the_limit_holds(model):
    assert measure(Bench(models={"smu": model}), 1, 0.05)[1] == pytest.approx(0.05, rel=1e-3)


@pytest.mark.parametrize("model", ONE_OF_EACH)
def test_an_open_sense_lead_drives_the_cell_to_the_limit_while_the_reading_is_zero(model):
    bench = Bench(models={"smu": model})
    bench.do("SENSE OPEN")
    assert measure(bench, 0.3, 0.1) == pytest.approx([0, 0.1], abs=1e-3)
    assert bench.rack.stress.driven
    assert bench.rack.stress.max_voltage > V_OC + 0.1
    measure(bench, -0.1, 0.1)
    assert bench.rack.stress.min_voltage < -5
    bench.do("SENSE CLOSED")
    assert measure(bench, 0.3, 0.1)[0] == pytest.approx(0.3, abs=1e-3)


def test_two_wires_and_a_small_current_are_safe_with_an_open_sense_lead():
    bench = Bench()
    bench.do("SENSE OPEN")
    bench.smu.write(':SOUR:FUNC CURR;CURR -1e-6;:SENS:FUNC "VOLT";:SENS:VOLT:RANG 2')
    two, four = (
        numbers(bench.smu.query(f":SYST:RSEN {sense};:OUTP ON;:READ?"))[0] for sense in "01"
    )
    assert (two, four) == pytest.approx((V_OC, 0), abs=1e-3)
    assert not bench.rack.stress.driven


@pytest.mark.parametrize("model", ONE_OF_EACH)
def test_a_meter_without_power_frees_the_cell_and_comes_back_off(model):
    bench = Bench(models={"smu": model})
    measure(bench, 0.3, 0.1)
    bench.do("POWER SMU OFF 5")
    assert bench.meters() == [pytest.approx(V_OC, rel=1e-3), 0]
    bench.wait(6)
    assert "SIMULATED" in bench.smu.query("*IDN?")
    assert bench.rack.live_sources() == []


def test_a_second_meter_reads_the_reference_diode_unless_it_is_unplugged():
    bench = Bench(models={"reference": "keithley2400"})
    bench.do("SUNS 0.5")
    query = ":SENS:CURR:PROT 0.1;:FORM:ELEM CURR;:OUTP ON;:READ?"
    assert float(bench.reference.query(query)) == pytest.approx(-0.005, rel=1e-3)
    bench.do("SENSOR REFERENCE OPEN", "PIXEL 2")
    assert float(bench.reference.query(query)) == pytest.approx(0, abs=1e-9)
    assert (bench.rack.live_sources(), bench.rack.hot_switches) == (["reference"], [])
