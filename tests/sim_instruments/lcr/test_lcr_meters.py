import re

import pytest

from tests.sim_instruments.racks import (
    CAPACITANCE,
    V_OC,
    Bench,
    dark_bench,
    displays,
    numbers,
)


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


@pytest.mark.parametrize(("text", "refused"), [("BI000E00V", 2), ("BI+000E-02V", 0)])
def test_the_4274a_needs_the_sign_of_the_exponent(text, refused):
    bench = Bench()
    bench.lcr.write(text)
    assert bench.lcr.read_stb() & 2 == refused


def test_the_4274as_bias_does_not_reach_the_cell_with_its_switch_off():
    bench = dark_bench()
    bench.do("SET LCR BIAS_SWITCH OFF")
    bench.lcr.write("BI-100E-02V")
    assert bench.channel(0) == pytest.approx(0, abs=1e-5)
