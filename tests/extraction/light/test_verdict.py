import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

import ivlab
from ivlab.extraction.light import analysis, verdict
from ivlab.extraction.options import Options
from ivlab.report.charts import charts_for
from tests.extraction import cells
from tests.extraction.cells import ONE_DIODE, TYPICAL
from tests.extraction.imperfect_cells import (
    BLOCKED,
    THIN_FILM,
    distributed,
    imperfect,
    random_thin_film,
    shaded_string,
)
from tests.extraction.wrong_models import KINDS, random_sweep, shunt_that_is_not_ohmic, wrong_values

CLEAN = imperfect(TYPICAL).sweep(noise=1e-3)
STEPPED = shaded_string((1, 0.5)).sweep()


@pytest.mark.parametrize("noise", [0.0, 1e-4, 1e-3, 1e-2])
def test_clean_curves_are_good_at_any_noise(noise):
    rng, verdicts = np.random.default_rng(0), []
    for _ in range(60):
        cell, series = cells.random_light_cell(rng)
        voltage, current = cells.light_curve(cell, rng.choice([25, 100]), cells=series)
        current = cells.with_noise(current, rng, absolute=noise * current[0])
        verdicts.append(ivlab.fit_light_iv(voltage, current, cells_in_series=series).verdict)
    assert verdicts.count("good") >= 57


def test_a_wrong_ideality_or_series_resistance_is_never_good():
    rng, wrong = np.random.default_rng(1), 0
    for seed in range(40):
        cell = random_thin_film(rng)
        if seed % 2:
            cell = TYPICAL | {"resistance_series": cells.log_uniform(rng, 0.3, 3)}
        fit = ivlab.fit_light_iv(*(distributed if seed % 2 else imperfect)(cell).sweep(noise=3e-4))
        off = {n: abs(fit.parameters.get(n, 0) / cell[n] - 1) for n in ONE_DIODE}
        if off["ideality"] > 0.05 or off["resistance_series"] > 0.15:
            wrong += 1
            assert fit.verdict != "good"
    assert wrong > 20


def test_a_rivals_shift_joins_the_errors():
    found = ivlab.fit_light_iv(*imperfect(THIN_FILM).sweep(noise=3e-4)).values["ideality"]
    assert abs(found.value - THIN_FILM["ideality"]) < 3 * found.stderr


def test_a_wrongly_held_ideality_is_not_good():
    assert ivlab.fit_light_iv(*CLEAN, hold={"ideality": 1.3}).verdict == "good"
    assert "free ideality" in ivlab.fit_light_iv(*CLEAN, hold={"ideality": 1.2}).verdict_reason


@pytest.mark.parametrize("stop", [1.0, 1.1, 1.4])
@pytest.mark.parametrize("model", ["one-diode", "auto", "collection", "two-diode"])
def test_an_s_is_never_good(stop, model):
    assert ivlab.fit_light_iv(*imperfect(BLOCKED).sweep(stop=stop), model=model).verdict != "good"


@pytest.mark.parametrize("method", ["least-squares", "datta", "area"])
def test_unfit_means_no_parameters_and_no_export(method):
    fit = ivlab.fit_light_iv(*STEPPED, method=method, area_cm2=1)
    assert (fit.verdict, fit.parameters, fit.correlations) == ("unfit", {}, {})
    assert "p_mp" in fit.values
    assert not [name for name in fit.values if name.startswith((*ONE_DIODE, "fill_factor_"))]
    for export in (ivlab.to_spice, ivlab.to_pvlib):
        with pytest.raises(ivlab.AnalysisError, match="unfit"):
            export(fit)


def test_an_unfit_model_is_drawn_as_rejected():
    labels = [trace.label for trace in charts_for(ivlab.fit_light_iv(*STEPPED))[0].traces]
    assert "Rejected fit" in labels
    assert "Fit" not in labels


def test_a_published_method_is_judged_by_its_distance_from_the_best_fit():
    curve = cells.light_curve(cells.DATTA["1a"])
    assert ivlab.fit_light_iv(*curve, method="datta").verdict == "good"
    area = ivlab.fit_light_iv(*curve, method="area", ideality=1.37)
    assert area.verdict == "approximate"
    assert "series resistance" in area.verdict_reason


@pytest.mark.parametrize(
    ("curve", "words"),
    [
        (cells.light_curve(TYPICAL, 8), "too few points"),
        (cells.light_curve(TYPICAL | {"saturation_current": 3e-4, "ideality": 4}), "soft"),
        (cells.light_curve(TYPICAL, cells=36), "cells in series"),
    ],
)
def test_a_close_fit_can_still_prove_little(curve, words):
    fit = ivlab.fit_light_iv(*curve)
    assert fit.verdict == "approximate"
    assert words in fit.verdict_reason


def test_the_rivals_wait_until_the_verdict_is_read(monkeypatch):
    calls = []
    monkeypatch.setattr(verdict, "find_rivals", lambda fit: calls.append(fit) or [])
    fit = pickle.loads(pickle.dumps(replace(ivlab.fit_light_iv(*CLEAN), label="a")))
    assert not fit.unfit
    assert not calls
    assert fit.to_json()["verdict"] == fit.verdict == "good"
    assert len(calls) == 1


def test_errors_are_widened_for_correlated_noise():
    voltage, exact = cells.light_curve(TYPICAL)
    rng, held = np.random.default_rng(0), []
    for _ in range(150):
        noise = signal.lfilter([np.sqrt(0.51)], [1, -0.7], rng.normal(0, 2e-5, 100))
        found = ivlab.fit_light_iv(voltage, exact + noise).values["ideality"]
        held.append(abs(found.value - 1.3) < 1.96 * found.stderr)
    assert np.mean(held) > 0.88


def test_the_short_way_gives_the_numbers_of_the_full_way():
    rng = np.random.default_rng(2)
    for _ in range(60):
        cell, series = cells.random_light_cell(rng)
        voltage, current = cells.light_curve(cell, cells=series)
        current = cells.with_noise(current, rng, absolute=1e-3 * current[0])
        order = slice(None, None, rng.choice([1, -1]))
        curve = ivlab.IVCurve(voltage=voltage[order], current=current[order], area_cm2=1.0)
        short, full = (way(curve, Options()) for way in (analysis.analyze, analysis.full_analysis))
        assert (list(short.values), short.warnings) == (list(full.values), full.warnings)
        for name, found in short.values.items():
            expected = full.values[name].value, full.values[name].stderr or 0
            assert (found.value, found.stderr or 0) == pytest.approx(expected, rel=1e-6, abs=0)
        assert short.parameters == pytest.approx(full.parameters, rel=1e-6, abs=0)
        np.testing.assert_allclose(short.residuals, full.residuals, rtol=1e-6)


@pytest.mark.parametrize(
    ("file", "options", "expected"),
    [
        ("benchmarks/rtc_france.csv", {"temperature_c": 33}, "good"),
        ("benchmarks/photowatt_pwp201.csv", {"temperature_c": 45, "cells_in_series": 36}, "good"),
        ("lab-files/loana_silicon.lgt", {}, "good"),
        ("lab-files/empa_cigs_light.txt", {}, "approximate"),
        ("lab-files/monash_light.csv", {}, "unfit"),
    ],
)
def test_real_curves(reference_data, file, options, expected):
    assert ivlab.analyze(ivlab.read(reference_data / file)[0], **options).verdict == expected


@pytest.mark.parametrize(("noise", "hides"), [(2e-5, False), (1e-2, True)])
def test_a_good_verdict_says_when_the_noise_could_hide_another_model(noise, hides):
    fit = ivlab.fit_light_iv(*imperfect(TYPICAL).sweep(noise=noise))
    assert (fit.verdict, "could still hide" in fit.verdict_reason) == ("good", hides)


@pytest.mark.parametrize("kind", KINDS)
def test_the_best_model_of_a_cell_that_breaks_them_all_is_right_or_not_good(kind):
    rng = np.random.default_rng(5)
    for seed in range(12):
        cell, curve = kind(rng)
        fit = ivlab.fit_light_iv(*curve.sweep(*random_sweep(rng), 3e-4, seed), model="auto")
        assert fit.verdict != "good" or not wrong_values(fit, cell)


TWO_DIODES = TYPICAL | {"ideality": 1, "saturation_current": 3e-13, "saturation_current_2": 5e-8}
MILD_LOSS = THIN_FILM | {"collection_ratio": 40.0}


@pytest.mark.parametrize(
    ("cell", "model", "noise", "words"),
    [
        (THIN_FILM, "collection", 3e-4, "follows the curve"),
        (MILD_LOSS | {"flat_band_voltage": 0.8}, "collection", 0.0, "follows the curve"),
        (TWO_DIODES, "two-diode", 1e-3, "follows the curve"),
        (THIN_FILM, "collection", 1.5e-3, "fixes the"),
        (TWO_DIODES, "two-diode", 4e-3, "could still hide"),
        (MILD_LOSS | {"flat_band_voltage": 0.8}, "collection", 1e-4, "so near Voc"),
    ],
)
def test_a_richer_model_is_good_only_if_the_curve_fixes_it(cell, model, noise, words):
    fit = ivlab.fit_light_iv(*imperfect(cell).sweep(noise=noise), model=model)
    assert words in fit.verdict_reason
    assert (fit.verdict == "good") == (words == "follows the curve")


def test_a_shunt_that_poses_as_a_loss_of_collection_is_not_good():
    rng, reasons = np.random.default_rng(5), []
    for seed in range(12):
        curve = shunt_that_is_not_ohmic(rng)[1]
        sweep = curve.sweep(*random_sweep(rng), 3e-4, seed)
        reasons.append(ivlab.fit_light_iv(*sweep, model="collection").verdict_reason)
    assert any("two-diode model fits better" in reason for reason in reasons)


def test_a_close_fit_of_part_of_a_stepped_curve_names_the_step():
    voltage, current = shaded_string((1, 0.5)).sweep(200, 0, 1.03, 1e-3)
    fit = ivlab.fit_light_iv(voltage, current, fit_range=(0.8, None), cells_in_series=2)
    assert (fit.verdict, "outside the range" in fit.verdict_reason) == ("approximate", True)


@pytest.mark.parametrize(("light", "points"), [(0.9, 12), (0.9, 14), (0.95, 12)])
def test_a_step_on_a_very_coarse_sweep_does_not_pass_for_noise(light, points):
    sweep = shaded_string((1, 1, light), 18).sweep(points, 0, 1.02, 1e-4)
    assert ivlab.fit_light_iv(*sweep, cells_in_series=54).verdict != "good"
