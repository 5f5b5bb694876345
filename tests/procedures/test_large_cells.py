"""Cells that are too much for the source-meter, or for the sample's limits."""

import pytest

import ivlab
from tests.helpers.simulated_bench import CELL, codes, pvlib_truth, simulated, value, write_cell

WAFER = {
    "area_cm2": 243.0,
    "photocurrent": 9.5,
    "ideality": 1.05,
    "resistance_series": 0.003,
    "resistance_shunt": 50.0,
}
MODULE = {"photocurrent": 0.5, "ideality": 70.0, "resistance_series": 3.0}  # Voc is 40 V


@pytest.mark.parametrize(
    ("cell", "kind", "settings", "route", "quantities"),
    [
        (WAFER, "light-iv", {}, "source", ("v_oc", "i_sc", "p_mp")),
        (WAFER, "multi-intensity", {"suns": (0.05, 0.5, 1)}, "source", ("resistance_series",)),
        (WAFER, "mppt", {"duration": 30}, "source", ("p_mp",)),
        (MODULE, "light-iv", {}, "load", ("v_oc", "p_mp")),
    ],
)
def test_the_automatic_route_suits_the_cell(tmp_path, cell, kind, settings, route, quantities):
    bench, _ = simulated(cell=write_cell(tmp_path, **cell))
    with bench:
        run = bench.measure(kind, out=tmp_path, **settings)
    assert run.curves[0].header["Route"] == route
    assert "route-changed" in {warning.code for warning in run.warnings}
    for name in quantities:
        tolerance = 0.03 if name == "resistance_series" else 3e-3
        assert value(run, name) == pytest.approx(pvlib_truth(CELL | cell)[name], rel=tolerance)


@pytest.mark.parametrize(
    "settings", [{"route": "smu"}, {"compliance": 0.5}, {"sample": ivlab.Sample(max_current=1)}]
)
def test_a_stated_route_or_limit_is_kept(tmp_path, settings):
    bench, rack = simulated(cell="datta-2")
    with bench:
        run = bench.measure("light-iv", points=21, out=tmp_path, **settings)
    assert run.curves[0].route == "smu"
    assert "isc-above-compliance" in codes(run)
    assert rack.stress.max_current < 1.06


def test_a_module_beyond_the_source_meter_is_named(tmp_path):
    bench, _ = simulated(cell=write_cell(tmp_path, **MODULE))
    with bench, pytest.raises(ivlab.BenchError, match="Voc is above the 21 V"):
        bench.measure("light-iv", route="smu", out=tmp_path)


@pytest.mark.parametrize("route", ["smu", "source"])
def test_a_voltage_limit_below_voc_ends_the_sweep_there(tmp_path, route):
    bench, _ = simulated(limits={"max_voltage": 0.5})
    with bench:
        run = bench.measure("light-iv", route=route, points=21, out=tmp_path)
    assert 0.49 < run.curves[0].voltage.max() < 0.55
    assert "voc-above-limit" in codes(run)
    assert "v_oc" not in run.results[0].values


def test_a_sweep_out_of_the_loads_reach_is_refused(tmp_path):
    bench, _ = simulated()
    with bench, pytest.raises(ivlab.BenchError, match="A load cannot sweep"):
        bench.measure("light-iv", route="load", start=0.8, stop=0.9, out=tmp_path)


def test_a_shunt_that_takes_the_meters_bias_is_explained(tmp_path):
    bench, _ = simulated(cell="datta-2")
    with bench:
        run = bench.measure("impedance", out=tmp_path)
    assert "forward-bias-low" in codes(run)
    assert "lifetime" not in run.results[0].values
