import numpy as np
import pytest

from tests.sim_instruments.racks import (
    V_OC,
    Bench,
    built_in,
    numbers,
    pvlib_current,
)

LOADS = {
    "bk8600": ("SYST:REM;:VOLT:ON 0;:REM:SENS ON", 0.037),
    "it8500": ("SYST:REM;:VOLT:ON 0;:SYST:SENS ON", 0.045),
    "dl3000": (":SOUR:CURR:VON 0;:SOUR:SENS ON", 0.025),
    "sdl1000x": (":SYST:SENS ON", 0.030),
    "keithley2380": ("SYST:REM;:REM:SENS ON", 0.030),
}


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


def test_with_an_open_sense_lead_a_load_reads_nothing_and_takes_nothing():
    bench = Bench()
    bench.load.write(f"{LOADS['bk8600'][0]};:FUNC VOLT;VOLT 0.3;INP ON")
    assert bench.meters()[1] > 0.03
    bench.do("SENSE OPEN")
    assert float(bench.load.query("MEAS:VOLT?")) == pytest.approx(0, abs=2e-3)
    assert bench.meters()[1] == 0
