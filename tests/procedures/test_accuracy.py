"""From a cell file, through the real drivers, back to the cell's values."""

import pytest

import ivlab
from tests.helpers.simulated_bench import CELL, codes, pvlib_truth, simulated, value, write_cell

CELLS = {
    "silicon": {},
    "small wide-gap": {
        "area_cm2": 0.1,
        "photocurrent": 0.002,
        "saturation_current": 1e-14,
        "ideality": 1.6,
        "resistance_series": 20.0,
        "doping_cm3": 5e16,
        "built_in_voltage": 1.3,
        "lifetime": 5e-7,
    },
    "large and warm": {
        "area_cm2": 20.0,
        "temperature_c": 45.0,
        "photocurrent": 0.7,
        "saturation_current": 2e-8,
        "ideality": 1.25,
        "resistance_series": 0.04,
        "resistance_shunt": 100.0,
        "doping_cm3": 3e15,
        "lifetime": 5e-5,
    },
}
LIGHT = {
    "v_oc": 2e-3,
    "i_sc": 2e-3,
    "fill_factor": 2e-3,
    "ideality": 0.03,
    "resistance_series": 0.03,
}
TARGETS = [
    ("light-iv", {}, LIGHT),
    ("light-iv", {"direction": "reverse", "scan_rate": 0.05}, LIGHT),
    ("light-iv", {"route": "load"}, {"p_mp": 5e-3}),
    ("light-iv", {"route": "source"}, {"p_mp": 5e-3}),
    ("light-iv", {"route": "generator"}, {"p_mp": 5e-3}),
    ("light-iv", {"route": "resistor", "points": 22}, {"p_mp": 0.01}),
    ("dark-iv", {}, dict.fromkeys(("ideality", "resistance_series", "resistance_shunt"), 0.01)),
    ("dark-iv", {"route": "source"}, {"ideality": 0.02, "resistance_series": 0.03}),
    ("multi-intensity", {}, {"resistance_series": 0.03}),
    ("suns-voc", {}, {"ideality": 0.02}),
    ("cv", {}, {"doping_cm3": 0.02, "built_in_voltage": 0.015}),
    ("impedance", {}, {"lifetime": 0.05}),
    ("impedance", {"route": "lockin"}, {"lifetime": 0.05}),
    ("hold", {}, {"v_oc": 2e-3}),
    ("hold", {"at": "isc"}, {"i_sc": 2e-3}),
    ("mppt", {"duration": 30}, {"p_mp": 2e-3}),
]


@pytest.mark.parametrize("name", CELLS)
@pytest.mark.parametrize(("kind", "settings", "tolerances"), TARGETS)
def test_the_cell_comes_back(tmp_path, name, kind, settings, tolerances):
    truth = pvlib_truth(CELL | CELLS[name])
    bench, _ = simulated(cell=write_cell(tmp_path, **CELLS[name]))
    with bench:
        run = bench.measure(kind, out=tmp_path, **settings)
    assert run.results[0].kind == kind
    assert run.results[0].simulated
    for quantity, tolerance in tolerances.items():
        assert value(run, quantity) == pytest.approx(truth[quantity], rel=tolerance, abs=0)


def test_two_wires_show_the_leads_and_four_do_not(tmp_path):
    bench, _ = simulated(cell=write_cell(tmp_path), simulation={"lead_resistance": 0.4})
    with bench:
        two, four = (bench.measure("light-iv", wires=wires, out=tmp_path) for wires in (2, 4))
    assert value(two, "resistance_series") == pytest.approx(1.4, rel=0.01)
    assert value(four, "resistance_series") == pytest.approx(1.0, rel=0.01)
    assert "two-wire" in codes(two) - codes(four)


def test_a_dark_sweep_resolves_nanoamps_to_an_amp(tmp_path):
    cell = write_cell(tmp_path, resistance_shunt=1e8, resistance_series=0.2)
    bench, _ = simulated(cell=cell)
    with bench:
        run = bench.measure("dark-iv", start=-0.3, stop=0.97, out=tmp_path)
    (curve,) = run.curves
    assert curve.current[0] == pytest.approx(-0.3 / 1e8 - 1e-10, rel=0.05, abs=0)
    assert curve.current[curve.good].max() > 0.95
    assert value(run, "resistance_shunt") == pytest.approx(1e8, rel=0.03)


def test_points_in_compliance_are_kept_flagged_and_not_fitted(tmp_path):
    bench, _ = simulated(cell=write_cell(tmp_path))
    with bench:
        run = bench.measure("light-iv", start=0, stop=0.9, compliance=0.05, out=tmp_path)
    (curve,) = run.curves
    assert curve.points == 101
    assert curve.flags[-1] == "compliance"
    assert value(run, "resistance_series") == pytest.approx(1.0, rel=0.03)


@pytest.mark.parametrize(
    "instruments",
    [{"lcr": {"driver": "e4980a"}, "lockin": {"driver": "sr830"}}, {"lcr": {"driver": "4284a"}}],
)
@pytest.mark.parametrize("route", ["lcr", "lockin"])
def test_other_models_fill_the_same_roles(tmp_path, instruments, route):
    bench, _ = simulated(cell=write_cell(tmp_path), instruments=instruments)
    with bench:
        run = bench.measure("impedance", route=route, points=15, out=tmp_path)
    assert value(run, "lifetime") == pytest.approx(CELL["lifetime"], rel=0.05, abs=0)


def test_an_lcr_meter_alone_infers_the_bias(tmp_path):
    alone = dict.fromkeys(("smu", "scanner", "lockin", "load", "source", "light"))
    bench, _ = simulated(
        "benches/keithley.toml",
        cell=write_cell(tmp_path),
        instruments=alone | {"lcr": {"driver": "hp4274a"}},
    )
    with bench:
        run = bench.measure("impedance", out=tmp_path)
    assert "bias-estimated" in codes(run)
    assert value(run, "lifetime") == pytest.approx(CELL["lifetime"], rel=0.05, abs=0)


def test_the_bias_recorded_is_the_cells_own(tmp_path):
    bench, _ = simulated(cell=write_cell(tmp_path))
    points = []
    with bench:
        bench.measure("impedance", bias=0.6, quick_cv=False, on_point=points.append, out=tmp_path)
    assert points[0].voltage == pytest.approx(0.6, abs=3e-3)
    assert points[0].setpoint > 1.0  # some 5 mA drop across the meter's 100 Ω


def test_the_load_measures_a_cell_of_several_amps(tmp_path):
    large = {"photocurrent": 4.0, "saturation_current": 1e-8, "resistance_series": 0.01}
    bench, _ = simulated(cell=write_cell(tmp_path, area_cm2=110.0, **large))
    with bench:
        run = bench.measure("light-iv", route="load", out=tmp_path)
    assert value(run, "p_mp") == pytest.approx(pvlib_truth(CELL | large)["p_mp"], rel=5e-3)
    assert run.results[0].values["i_sc"].extrapolated


def test_mppt_holds_the_steady_maximum_of_a_hysteretic_cell(tmp_path):
    bench, rack = simulated(cell="perovskite")
    with bench:
        sweeps = bench.measure("light-iv", direction="both", scan_rate=0.1, out=tmp_path)
        track = bench.measure("mppt", duration=200, sweep_every=120, out=tmp_path)
        best = rack.steady_maximum_power()
    assert value(sweeps, "hysteresis_index") > 0.02
    assert 0.995 * best < value(track, "p_mp") < 1.003 * best
    assert [result.kind for result in track.results] == ["mppt", "light-iv", "light-iv"]


def test_a_planted_contact_resistance_is_flagged(tmp_path):
    def disagreements(planted):
        bench, _ = simulated(cell=write_cell(tmp_path), simulation={"route_resistance": planted})
        with bench:
            runs = [
                bench.measure("light-iv", route=r, out=tmp_path) for r in ("smu", "load", "source")
            ]
            runs += [bench.measure(kind, out=tmp_path) for kind in ("dark-iv", "suns-voc")]
        joint = ivlab.analyze_sample([curve for run in runs for curve in run.curves])[-1]
        rows = joint.to_json()["tables"]["cross_check"]["rows"]
        return [row for row in rows if row["disagrees"]]

    assert not disagreements({})
    assert any("load" in str(row) for row in disagreements({"load": 0.3}))


def test_a_long_track_puts_a_drifting_lamp_right(tmp_path):
    bench, rack = simulated()
    rack.hands.ask("DRIFT -0.5")
    with bench:
        (track,) = bench.measure("mppt", duration=63, interval=1, out=tmp_path).curves
        assert rack.suns == pytest.approx(1, rel=1e-3)
    assert track.light.min() < 990


def test_a_spectrum_waits_for_a_slow_cell(tmp_path):
    bench, _ = simulated(cell="perovskite")
    with bench:
        hasty = bench.measure("impedance", settle=0, out=tmp_path)
        patient = bench.measure("impedance", out=tmp_path)
    assert "kramers-kronig" in codes(hasty) - codes(patient)
