import numpy as np
import pytest

import ivlab
from ivlab.report.charts import charts_for
from tests.extraction import cells
from tests.extraction.cells import numbers
from tests.extraction.imperfect_cells import BLOCKED, THIN_FILM, imperfect, random_thin_film


@pytest.mark.parametrize(
    ("cell", "worked_example"),
    [(THIN_FILM, (0.7801, 12.277e-3)), (BLOCKED, (0.7980, 5.090e-3))],
)
def test_the_circuit_follows_curves_made_by_other_code(cell, worked_example):
    circuit, dense = ivlab.Circuit.from_parameters(cell), imperfect(cell)
    voltage, current = dense.sweep(start=-0.5, stop=1.15)
    np.testing.assert_allclose(circuit.current(voltage), current, atol=2e-8)
    np.testing.assert_allclose(circuit.voltage(circuit.current(voltage)), voltage, atol=1e-8)
    slope = (circuit.current(voltage - 1e-6) - circuit.current(voltage + 1e-6)) / 2e-6
    np.testing.assert_allclose(circuit.conductance(voltage), slope, rtol=1e-4)
    found = circuit.voltage(0.0), circuit.maximum_power_point()[2]
    assert found == pytest.approx(worked_example, rel=2e-4)


def test_collection_recovers_random_thin_films():
    rng = np.random.default_rng(0)
    for seed in range(15):
        cell = random_thin_film(rng)
        fit = ivlab.fit_light_iv(*imperfect(cell).sweep(noise=3e-4, seed=seed), model="collection")
        assert fit.values["ideality"].value == pytest.approx(cell["ideality"], rel=0.05)
        series = fit.values["resistance_series"].value
        assert series == pytest.approx(cell["resistance_series"], rel=0.15)


@pytest.mark.parametrize(("cell", "model"), [(THIN_FILM, "collection"), (BLOCKED, "s-shape")])
def test_an_exact_curve_gives_its_cell_back_and_is_drawn(cell, model):
    sweep = imperfect(cell).sweep(stop=1.4 if model == "s-shape" else 1.05)
    fit = ivlab.fit_light_iv(*sweep, model=model)
    assert numbers(fit, cell) == pytest.approx(cell, rel=2e-3, abs=0)
    labels = {trace.label for trace in charts_for(fit)[0].traces}
    assert len(labels & {"Fit", "Collected photocurrent", "Without the barrier"}) == 2
    with pytest.raises(ivlab.AnalysisError, match="one diode"):
        ivlab.to_pvlib(fit)


def test_the_s_shape_model_is_accurate_but_never_good():
    fit = ivlab.fit_light_iv(*imperfect(BLOCKED).sweep(stop=1.4, noise=3e-4), model="s-shape")
    names = ("ideality", "saturation_current_barrier", "resistance_barrier")
    assert numbers(fit, names) == pytest.approx({name: BLOCKED[name] for name in names}, rel=0.05)
    assert fit.verdict == "approximate"


def test_an_s_that_depends_on_the_direction_has_no_parameters():
    voltage, current = imperfect(BLOCKED).sweep(stop=1.4)
    pair = [
        ivlab.IVCurve(voltage=voltage, current=0.9 * current),
        ivlab.IVCurve(voltage=voltage[::-1], current=current[::-1]),
    ]
    for fit in ivlab.analyze_curves(pair, model="s-shape"):
        assert (fit.verdict, fit.parameters) == ("unfit", {})
        assert "p_mp" in fit.values
        assert "ideality" not in fit.values


def test_parameters_of_the_collection_model_can_be_held_and_bounded():
    sweep = imperfect(THIN_FILM).sweep()
    options = {"hold": {"flat_band_voltage": 0.9}, "bounds": {"collection_ratio": (5, 20)}}
    fit = ivlab.fit_light_iv(*sweep, model="auto", **options)
    assert fit.values["flat_band_voltage"].held
    assert fit.values["collection_ratio"].value == pytest.approx(10, rel=1e-3)


SILICON = cells.TYPICAL | {"ideality": 1, "saturation_current": 3e-13, "saturation_current_2": 2e-8}


@pytest.mark.parametrize(
    ("cell", "model"),
    [(cells.TYPICAL, "one-diode"), (SILICON, "two-diode"), (THIN_FILM, "collection")],
)
def test_auto_finds_the_model_and_the_default_keeps_one_diode(cell, model):
    sweep = imperfect(cell).sweep(noise=2e-4)
    best = ivlab.fit_light_iv(*sweep, model="auto")
    assert (best.model, best.verdict) == (model, "good")
    assert "ideality" in ivlab.fit_light_iv(*sweep).values
