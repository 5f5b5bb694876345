import math

import numpy as np
import pytest
from hypothesis import given, strategies as st
from pvlib import pvsystem

from ivlab import Circuit, SettingError
from tests.extraction import cells
from tests.extraction.imperfect_cells import BLOCKED, imperfect

HALLAM = Circuit(**cells.HALLAM["test"])


@pytest.mark.parametrize(
    "change",
    [
        {},
        {"resistance_series": 0.0},
        {"resistance_shunt": math.inf},
        {"resistance_series": 0.0, "resistance_shunt": math.inf},
        {"photocurrent": 0.0},
    ],
)
@pytest.mark.parametrize("series", [1, 140])
def test_one_diode_agrees_with_pvlib(change, series):
    cell = {**cells.TYPICAL, **change}
    circuit = Circuit.from_parameters({**cell, "cells_in_series": series})
    voltage = np.linspace(-0.5, 0.8, 41) * series
    expected = pvsystem.i_from_v(voltage, *cells.for_pvlib(cell, cells=series))
    np.testing.assert_allclose(circuit.current(voltage), expected, rtol=1e-9, atol=0)


def test_maximum_power_point_agrees_with_pvlib():
    true = cells.true_merit(cells.TYPICAL)
    found = Circuit.from_parameters(cells.TYPICAL).maximum_power_point()
    assert found == pytest.approx((true["v_mp"], true["i_mp"], true["p_mp"]), rel=1e-6, abs=0)
    assert HALLAM.maximum_power_point() == (0, 0, 0)


def test_hallams_test_cell():
    assert -HALLAM.current(-0.8) == pytest.approx(-90.497e-6, rel=1e-5, abs=0)
    assert -HALLAM.current(1.0) == pytest.approx(0.99648, rel=1e-5)
    assert HALLAM.conductance(0.0) == pytest.approx(2.67e-4, rel=0.01)  # section IV-A


def test_alamouds_table_3():
    ideality = 1 / (16.97 * cells.thermal(28.05))
    cell = cells.one_diode(5e-3, 5.2e-7, ideality, 0.21, 1 / 6.3e-4)
    circuit = Circuit.from_parameters({**cell, "temperature_c": 28.05})
    assert ideality == pytest.approx(2.27, abs=0.005)
    assert circuit.voltage(0.0) == pytest.approx(0.5363, abs=1e-4)
    assert circuit.maximum_power_point()[:2] == pytest.approx((0.4109, 4.178e-3), rel=2e-4)


def test_branches_agree_with_an_independent_solution():
    cell, voltage = cells.HALLAM["perc"], cells.HALLAM_VOLTAGE + 0.005
    junction = voltage - cells.dark_current(cell, voltage) * cell["resistance_series"]
    branches = Circuit(**cell).branch_currents(voltage)
    found = [branches[key] for key in ("shunt", "1", "2", "h")]
    np.testing.assert_allclose(found, cells.dark_parts(cell, junction), rtol=1e-7, atol=0)


@given(
    series=st.sampled_from([0.0, 1e-6, 0.3, 1e3]),
    shunt=st.sampled_from([10.0, 1e12, math.inf]),
    photocurrent=st.sampled_from([0.0, 1e-4, 8.0]),
    count=st.sampled_from([1, 140]),
    share=st.floats(0.45, 1.2),
)
def test_voltage_undoes_current_and_conductance_is_its_slope(
    series, shunt, photocurrent, count, share
):
    resistances = {"resistance_series": series, "resistance_shunt": shunt}
    parameters = cells.HALLAM["test"] | resistances
    circuit = Circuit(**parameters, photocurrent=photocurrent, cells_in_series=count)
    voltage, step = share * count, 1e-5 * count
    assert circuit.voltage(circuit.current(voltage)) == pytest.approx(voltage, rel=1e-7)
    slope = (circuit.current(voltage - step) - circuit.current(voltage + step)) / (2 * step)
    assert circuit.conductance(voltage) == pytest.approx(slope, rel=1e-4, abs=0)


def test_deep_forward_bias_is_finite_and_limited_by_rs():
    assert HALLAM.current(1e4) == pytest.approx(-1e4 / 0.3, rel=2e-4)
    assert np.isfinite(Circuit(saturation_current_1=1e-12).current(1e4))


def test_no_voltage_draws_more_than_the_photocurrent_without_a_shunt():
    assert Circuit(photocurrent=1.0, saturation_current_1=1e-9).voltage(1.1) == -math.inf


@pytest.mark.parametrize(
    "wrong", [{"resistance_series": -1}, {"ideality_1": 0}, {"photocurrent": math.nan}]
)
def test_unphysical_parameters_are_refused(wrong):
    with pytest.raises(SettingError, match=next(iter(wrong))):
        Circuit(**wrong)


@pytest.mark.parametrize("barrier", [(1e-3, 2.0, 100.0), (1e-12, 1.0, 300.0)], ids=["one", "two"])
def test_the_power_point_of_an_s_shape_is_its_highest_peak(barrier):
    names = "saturation_current_barrier", "ideality_barrier", "resistance_barrier"
    cell = BLOCKED | dict(zip(names, barrier, strict=True))
    power = Circuit.from_parameters(cell).maximum_power_point()[2]
    assert power == pytest.approx(imperfect(cell).figures["p_mp"], rel=1e-4)
