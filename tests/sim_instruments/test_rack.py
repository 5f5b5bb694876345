import cmath
import math
import re

import numpy as np
import pytest

from sim_instruments import Rack
from tests.sim_instruments.racks import (
    CELL,
    SOURCE_VOLTAGE,
    Bench,
    built_in,
    numbers,
    pvlib_current,
    pvlib_figures,
)

V_OC = pvlib_figures()["v_oc"]
# By hand, from 1/C² = 2 (Vbi − V) / (q ε A² N) at −1 V.
CAPACITANCE = 1e-4 * math.sqrt(1.602e-19 * 11.7 * 8.854e-12 * 1e22 / (2 * 1.85))
LOADS = {
    "bk8600": ("SYST:REM;:VOLT:ON 0;:REM:SENS ON", 0.037),
    "it8500": ("SYST:REM;:VOLT:ON 0;:SYST:SENS ON", 0.045),
    "dl3000": (":SOUR:CURR:VON 0;:SOUR:SENS ON", 0.025),
    "sdl1000x": (":SYST:SENS ON", 0.030),
    "keithley2380": ("SYST:REM;:REM:SENS ON", 0.030),
}


def dark_bench(**options):
    bench = Bench(**options)
    bench.rack.hands.ask("SUNS 0")
    return bench


def displays(reply):
    return [float(number) for number in re.findall(r"[+-]\d\.\d{5}E[+-]\d\d", reply)]


def test_an_unknown_model_is_named_with_the_choices():
    with pytest.raises(ValueError, match=r"'sr860'.*sr830"):
        Rack(CELL, models={"lockin": "sr860"})


def test_the_scanner_reads_an_open_cell_in_one_sun():
    bench = Bench()
    assert re.fullmatch(r"\+2\.[45]\d{4}E-1\r", bench.scanner.query("VT4VF1VN1SO1AI3"))
    assert [bench.channel(0), bench.channel(2)] == pytest.approx([V_OC, 1], rel=1e-4)
    assert bench.scanner.query("VR1AI0") == "+9.00000E+9\r"
    assert bench.rack.clock.now() == pytest.approx(4 / 20)


def test_a_bus_trigger_steps_the_scanners_channel():
    bench = Bench()
    bench.scanner.write("AC1")
    bench.scanner.assert_trigger()
    assert float(bench.scanner.read()) == pytest.approx(1, rel=1e-4)


def test_relays_select_pixels_and_hot_switching_is_recorded():
    bench = Bench()
    bench.scanner.write("DC4,10")
    reply = bench.smu.query(f"{SOURCE_VOLTAGE};:READ?")
    assert numbers(reply)[1] == pytest.approx(-0.98 * 0.035, rel=2e-4)
    assert bench.rack.hot_switches == []
    bench.scanner.write("DO4,10")
    assert [(each.relay, each.live) for each in bench.rack.hot_switches] == [(10, ("smu",))]


def test_the_lamp_takes_over_at_its_first_setting_and_warms_up():
    bench = Bench()
    assert (bench.light.query(":OUTP?"), bench.rack.suns) == ("0", 1)
    bench.light.write(":VOLT 24 V;:CURR 8")
    assert bench.rack.suns == 0
    bench.light.write(":OUTP 1")
    assert bench.rack.suns == pytest.approx(0.98 * 1.3)
    bench.rack.clock.sleep(5)
    assert bench.channel(2) == pytest.approx(1.3, rel=1e-4)
    assert bench.rack.live_sources() == ["light"]
    bench.rack.hands.ask("SUNS 0.5")
    assert bench.rack.suns == 0.5
    bench.light.write(":CURR 1.9")
    assert 1e-6 < bench.rack.suns < 1e-5


@pytest.mark.parametrize("model", LOADS)
def test_a_load_regulates_down_to_its_least_resistance(model):
    cell, (setup, least) = built_in("datta-1c"), LOADS[model]
    bench = Bench(cell, models={"load": model})
    bench.load.write(f"{setup};:FUNC VOLT;VOLT 0.45;INP ON")
    shunt = bench.rack.wiring.load_shunt
    assert bench.channel(0) == pytest.approx(0.45, rel=1e-4)
    assert -bench.channel(1) / shunt == pytest.approx(pvlib_current(0.45, cell), rel=3e-4)
    bench.load.write("VOLT 0.1")
    current = float(bench.load.query("MEAS:CURR?"))
    assert bench.channel(0) == pytest.approx(current * (least + shunt + 0.05), rel=1e-3)
    bench.load.write("VOLT 0.7")
    assert bench.channel(1) == pytest.approx(0, abs=2e-6)


def test_a_load_ignores_settings_in_local_and_waits_for_its_threshold():
    bench = Bench()
    bench.load.write("INP ON")
    assert (bench.error("load"), bench.rack.live_sources()) == (-200, [])
    bench.load.write("SYST:REM;:FUNC VOLT;VOLT 0.3;INP ON")
    assert bench.channel(0) == pytest.approx(V_OC, rel=1e-4)
    bench.load.write("VOLT 0.05;INP OFF")
    assert (bench.error("load"), bench.rack.live_sources()) == (-222, ["load"])


@pytest.mark.parametrize(
    ("setting", "quantity", "value"),
    [("CURR", lambda v, i: i, 0.02), ("RES", np.divide, 20), ("POW", np.multiply, 0.01)],
)
def test_the_other_modes_of_a_load(setting, quantity, value):
    bench = Bench()
    bench.load.write(f"{LOADS['bk8600'][0]};:FUNC {setting};{setting} {value};INP ON")
    assert quantity(*numbers(bench.rack.hands.ask("METER?"))) == pytest.approx(value, rel=1e-3)


def test_the_bias_supply_drives_through_leads_and_shunt_up_to_its_limit():
    bench = Bench()
    bench.source.write("CURR 0.05;VOLT 0.6;OUTP 1")
    assert -bench.channel(4) == pytest.approx(pvlib_current(0.6, extra_resistance=1.05), rel=3e-4)
    bench.source.write("VOLT 5")
    assert bench.channel(4) == pytest.approx(0.05, rel=1e-4)


def test_the_generator_moves_between_readings_and_its_peaks_count_as_stress():
    bench = dark_bench()
    assert bench.hands.query("GENERATOR -0.5,0.3,10") == "OK"
    bench.rack.stress.reset()
    assert bench.channel(0) == pytest.approx(-0.5 + 0.16 * 0.0255, abs=2e-4)
    bench.rack.clock.sleep(100)
    assert bench.rack.stress.max_voltage == pytest.approx(0.3, abs=1e-4)
    assert bench.rack.live_sources() == ["generator"]
    assert bench.rack.faults.exchanges == 1


def test_stress_includes_a_level_that_lasts_only_within_one_message():
    bench = Bench()
    bench.rack.hands.ask("FIXTURE REVERSED")
    bench.smu.write(f"{SOURCE_VOLTAGE};:SOUR:VOLT 2;VOLT 0")
    assert bench.rack.stress.min_voltage == pytest.approx(-2)


def test_the_resistor_box_and_the_meters():
    hands = Rack(CELL).hands
    hands.ask("RESISTOR 20")
    voltage, current = numbers(hands.ask("METER?"))
    assert current == pytest.approx(pvlib_current(voltage), rel=2e-3)
    assert voltage / current == pytest.approx(20.05, rel=1e-3)
    hands.ask("RESISTOR inf")
    assert hands.ask("METER?") == f"{V_OC:.4g},0"


@pytest.mark.parametrize("text", ["DANCE", "SUNS -1", "SUNS nan", "GENERATOR 0,1", "CONNECT x"])
def test_hands_say_what_they_cannot_do(text):
    assert Rack(CELL).hands.ask(text).startswith("ERROR ")


def test_the_4274a_reads_the_junction_capacitance():
    bench = dark_bench()
    reply = bench.lcr.query("A2B3C3T3F15BI-100E-02VE")
    assert re.fullmatch(r" P.NC\S+,NG\S+\r", reply)
    assert displays(reply)[0] == pytest.approx(CAPACITANCE + 3e-12, rel=1e-3, abs=0)
    assert bench.rack.live_sources() == ["lcr"]
    assert displays(bench.lcr.query("LV")) == pytest.approx([0.02], rel=0.01)


def test_a_lit_cell_does_not_sit_at_the_lcr_bias():
    bench = Bench()
    bench.lcr.write("BI100E-03V")
    voltage, current = bench.channel(0), bench.channel(5) / 10
    assert voltage + 110.08 * current == pytest.approx(0.1, abs=1e-4)
    assert voltage > 0.6


def test_a_parked_lcr_meter_leaves_the_cell_open():
    bench = Bench()
    bench.lcr.query("F18BI100E-03VE")
    bench.lcr.write("BI000E-02V")
    bench.lcr.query("E")
    assert bench.channel(0) == pytest.approx(V_OC, rel=1e-4)


def test_zeroing_needs_the_right_fixture_and_removes_it():
    bench = Bench()

    def zero(code, fixture):
        bench.rack.hands.ask(f"FIXTURE {fixture}")
        bench.lcr.write(code)
        bench.rack.clock.sleep(10)
        return bench.lcr.read_stb() & 12

    bench.rack.hands.ask("FIXTURE RESISTOR 1")
    assert displays(bench.lcr.query("A3B1C2F21E")) == pytest.approx([1.03, 0.025], abs=1e-3)
    assert [zero("ZO", "CELL"), zero("ZO", "OPEN"), zero("ZS", "SHORT")] == [8, 4, 4]
    bench.rack.hands.ask("FIXTURE RESISTOR 1")
    assert displays(bench.lcr.query("E")) == pytest.approx([1, 0], abs=3e-4)
    bench.rack.hands.ask("FIXTURE OPEN")
    assert abs(displays(bench.lcr.query("A2C3E"))[0]) < 1e-14


def test_a_bad_code_shows_in_the_status_byte_and_a_free_run_needs_no_trigger():
    bench = Bench()
    bench.lcr.write("BI1.5V")
    assert (bench.lcr.read_stb() & 2, bench.rack.live_sources()) == (2, [])
    assert len(displays(bench.lcr.read())) == 2


@pytest.mark.parametrize("model", ["e4980a", "4284a"])
def test_the_modern_meters_take_negative_bias(model):
    bench = dark_bench(models={"lcr": model})
    reply = bench.lcr.query("BIAS:VOLT -1;STAT ON;:FREQ 1KHZ;:TRIG:SOUR BUS;*TRG")
    assert numbers(reply)[0] == pytest.approx(CAPACITANCE + 3e-12, rel=1e-3, abs=0)


@pytest.mark.parametrize(
    ("model", "setup", "query", "too_sensitive", "overload"),
    [
        ("ithaco362a", "BRM2;BSS9;BTC4;OSS1;ODS47,4", "?ODT", "BSS3", "?OVR"),
        ("sr830", "FMOD 0;SENS21;OFLT8;OFSL3", "SNAP? 1,2", "SENS9", "LIAS?2"),
    ],
)
def test_a_lock_in_settles_on_the_impedance(model, setup, query, too_sensitive, overload):
    bench = dark_bench(models={"lockin": model})
    bench.lcr.write("F21BI-100E-02V")
    bench.lockin.write(setup)

    def signal(channel, wait):
        bench.scanner.write(f"AC{channel}")
        bench.rack.clock.sleep(wait)
        return complex(*numbers(bench.lockin.query(query))[:2])

    unsettled, voltage, shunt = signal(0, 0.05), signal(0, 3), signal(5, 3)
    expected = 1 + 1 / (1e-5 + 1j * math.tau * 1e5 * CAPACITANCE)
    assert 10 * voltage / shunt == pytest.approx(expected, rel=2e-3)
    assert abs(unsettled) < 0.5 * abs(voltage)
    true_shunt = 0.02 * 10 / (110.08 + expected)
    assert abs(cmath.phase(shunt / true_shunt)) > 0.05  # one channel alone is not to be trusted
    assert int(bench.lockin.query(overload)) == 0
    bench.lockin.write(too_sensitive)
    assert int(bench.lockin.query(overload)) == 1
