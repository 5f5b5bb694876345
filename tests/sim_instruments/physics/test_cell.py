import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy.special import wrightomega

from sim_instruments import Cell, Rack
from sim_instruments.physics.devices import MountedCell
from sim_instruments.physics.junction import lambert_of_exp
from tests.sim_instruments.racks import (
    CELL,
    CELLS,
    SOURCE_VOLTAGE,
    Bench,
    built_in,
    numbers,
    pvlib_current,
    pvlib_figures,
)


def decades(low, high):
    return st.floats(low, high).map(lambda power: 10**power)


def figures(cell):
    mounted = MountedCell(cell)
    v_oc, i_sc = mounted.at_current(0).voltage, -mounted.at_voltage(0, 0).current
    return v_oc, i_sc, Rack(cell).steady_maximum_power() / (v_oc * i_sc)


@given(decades(-4, 1), decades(-14, -4), st.floats(1, 2.5), decades(-3, 0), st.integers(1, 72))
def test_one_diode_agrees_with_pvlib(light, dark, ideality, series, count):
    scale = count * 0.6 / light
    cell = Cell(
        photocurrent=light,
        saturation_current=light * dark,
        ideality=ideality,
        resistance_series=series * scale,
        resistance_shunt=300 * scale,
        cells_in_series=count,
        temperature_c=40,
    )
    expected = pvlib_figures(cell)
    voltages = np.linspace(-1, 1.2, 12) * expected["v_oc"]
    currents = [-MountedCell(cell).at_voltage(voltage, 0).current for voltage in voltages]
    assert currents == pytest.approx(pvlib_current(voltages, cell), rel=1e-8, abs=1e-9 * light)
    assert MountedCell(cell).at_current(0).voltage == pytest.approx(expected["v_oc"], rel=1e-8)
    assert Rack(cell).steady_maximum_power() == pytest.approx(expected["p_mp"], rel=1e-7, abs=0)


@given(st.floats(-21, 21), st.sampled_from([1e-6, 1e-3, 1e3]), st.sampled_from([None, -5.0]))
def test_solving_by_voltage_and_by_current_agree_far_from_the_usual(voltage, series, breakdown):
    changes = {"resistance_series": series, "breakdown_voltage": breakdown}
    mounted = MountedCell(replace(built_in("hallam-test"), **changes))
    current = mounted.at_voltage(voltage, 0).current
    assert mounted.at_current(current).voltage == pytest.approx(voltage, abs=1e-7)


def test_lambert_function_agrees_with_scipy():
    for x in (-700, -36.1, -35.9, -1, 0, 1.49, 1.51, 30, 1e6):
        assert lambert_of_exp(x) == pytest.approx(wrightomega(x), rel=1e-13, abs=0)


def test_an_ideal_diode_in_the_dark_saturates():
    mounted = MountedCell(Cell(photocurrent=0, saturation_current=1e-9, ideality=1))
    assert mounted.at_voltage(-1, 0).current == pytest.approx(-1e-9, rel=1e-6, abs=0)
    assert mounted.on_current_source(-1e-3, 0, 5).voltage == -5


def test_a_milliampere_flows_at_breakdown():
    changes = {"photocurrent": 0, "resistance_shunt": math.inf, "breakdown_voltage": 6}
    mounted = MountedCell(replace(CELL, **changes))
    assert mounted.at_current(-1e-3).voltage == pytest.approx(-6.001, abs=1e-6)


def test_hallams_test_cell():
    mounted = MountedCell(replace(built_in("hallam-test"), photocurrent=0))
    assert mounted.at_voltage(-0.8, 0).current == pytest.approx(-90.497e-6, rel=1e-5)
    assert mounted.at_voltage(1, 0).current == pytest.approx(0.99648, rel=1e-5)


@pytest.mark.parametrize(
    ("name", "v_oc", "i_sc", "fill_factor"),
    [
        ("datta-1a", 0.549, 0.352, 0.709),
        ("datta-1b", 0.579, 0.844, 0.679),
        ("datta-1c", 0.593, 1.32, 0.663),
        ("datta-2", 0.538, 1.11, 0.459),
        ("datta-3", 0.518, 0.569, 0.475),
        ("datta-4", 0.618, 0.136, 0.778),
        ("alamoud", 0.536, 4.97e-3, 0.640),
        ("shainidze", 5.3, 49.9e-6, 0.513),
    ],
)
def test_built_in_cells_give_their_papers_figures(name, v_oc, i_sc, fill_factor):
    assert figures(built_in(name)) == pytest.approx((v_oc, i_sc, fill_factor), rel=0.02, abs=0)


@pytest.mark.parametrize("path", sorted(CELLS.glob("*.toml")), ids=lambda path: path.stem)
def test_each_built_in_cell_gets_a_shunt_that_suits_it(path):
    cell = built_in(path.stem)
    assert 0.005 <= Rack(cell).wiring.load_shunt * cell.photocurrent <= 0.052


def test_alamouds_junction_capacitance():
    junction = MountedCell(replace(built_in("alamoud"), lifetime=0)).junction
    capacitance = junction.admittance(0.35, 1e3).imag / (math.tau * 1e3)
    assert capacitance == pytest.approx(9.23e-9, rel=1e-3, abs=0)


def test_the_time_constant_is_the_lifetime_where_the_diode_dominates():
    admittance = MountedCell(replace(CELL, doping_cm3=1e10)).junction.admittance(0.6, 1e3)
    assert admittance.imag / admittance.real / (math.tau * 1e3) == pytest.approx(2e-6, rel=1e-3)


def sweep_power(cell, start, stop, delay):
    bench = Bench(cell)
    bench.smu.timeout = None
    bench.smu.write(f":SOUR:VOLT {start};{SOURCE_VOLTAGE};:FORM:ELEM VOLT,CURR;:SOUR:DEL {delay}")
    bench.rack.clock.sleep(60)
    bench.smu.write(f":SOUR:VOLT:MODE SWE;STAR {start};STOP {stop};:SOUR:SWE:POIN 60")
    values = np.array(numbers(bench.smu.query(":TRIG:COUN 60;:READ?")))
    return np.max(-values[::2] * values[1::2])


def test_hysteresis_brackets_the_steady_curve_and_fades_in_a_slow_sweep():
    cell = built_in("perovskite")
    steady = pvlib_figures(cell)["p_mp"]
    assert sweep_power(cell, 0, 1.15, 0) < 0.95 * steady
    assert sweep_power(cell, 1.15, 0, 0) > 1.01 * steady
    assert sweep_power(cell, 0, 1.15, 30) == pytest.approx(steady, rel=2e-3)
    assert Rack(cell).steady_maximum_power() == pytest.approx(steady, rel=1e-7)
