from dataclasses import replace

import numpy as np
import pytest

import ivlab
from tests.extraction.imperfect_cells import THIN_FILM, imperfect
from tests.extraction.invented_cell import THERMAL, TWO_DIODES, InventedCell, rows, value

CELL = InventedCell()
LEVELS = (0.2, 0.4, 0.6, 0.8, 1.0)


def several(cell, **options):
    return ivlab.analyze_curves([cell.light(suns) for suns in LEVELS], **options)


@pytest.mark.parametrize(
    "cell", [CELL, TWO_DIODES, CELL.but(shunt=40), CELL.but(series=0.15), CELL.but(series=12)]
)
def test_wolf_rauschenbach_gives_rs_whatever_the_junction(cell):
    results = several(cell.but(noise=1e-4))
    assert [result.kind for result in results] == ["multi-intensity"] + ["light-iv"] * 5
    assert value(results[0], "resistance_series") == pytest.approx(cell.series, rel=0.03)


def test_the_papers_own_slope_is_low_by_the_shunts_share():
    step = rows(several(CELL.but(shunt=200))[0].tables["wolf_rauschenbach"])[-1]
    conductance = (step["current_step"] - 0.64 / 200) / (1.3 * THERMAL) + 1 / 200
    assert step["uncorrected"] == pytest.approx(1 - 1 / (200 * conductance), abs=1e-3)
    assert step["resistance_series"] == pytest.approx(1, abs=1e-3)


def test_the_temperature_correction_of_araujo():
    """2 mV/K and 5 K over 14.3 A turn 6.2 mΩ into 5.5 mΩ."""
    cell = InventedCell(photocurrent=20.0, diodes=((1e-11, 1.0),), series=5.5e-3, shunt=1e4)
    bright = cell.light(1.0, temperature_c=30.0)
    curves = [cell.light(5.7 / 20), replace(bright, voltage=bright.voltage - 0.010)]
    for step in rows(ivlab.analyze_curves(curves)[0].tables["wolf_rauschenbach"]):
        assert step["uncorrected"] == pytest.approx(6.2e-3, rel=2e-3)
        assert step["resistance_series"] == pytest.approx(5.5e-3, rel=2e-3)
        assert step["temperature_correction"] == pytest.approx(-0.7e-3, rel=2e-3)


def test_isc_against_voc_gives_the_diode_and_the_trends_follow():
    result = several(CELL.but(shunt=300))[0]
    assert value(result, "ideality") == pytest.approx(1.3, rel=2e-3)
    assert value(result, "saturation_current") == pytest.approx(1e-10, rel=0.03, abs=0)
    trend = result.series["resistance_shunt_against_intensity"]
    np.testing.assert_allclose(trend.x, np.multiply(LEVELS, 1000))
    np.testing.assert_allclose(trend.y, 300, rtol=1e-3)


def test_pixels_are_not_mixed_into_one_series():
    curves = [
        CELL.but(series=series).light(suns, label=f"pixel {series} {suns} sun")
        for suns in (0.5, 1.0)
        for series in (1, 3)
    ]
    found = [value(result, "resistance_series") for result in ivlab.analyze_curves(curves)[:2]]
    np.testing.assert_allclose(found, (1, 3), rtol=1e-3)


def test_repeats_at_one_irradiance_make_no_series():
    assert len(ivlab.analyze_curves([CELL.light(), CELL.light(0.98)])) == 2


@pytest.mark.parametrize("levels", [LEVELS, (0.3, 0.6, 1.0)])
def test_the_error_allows_for_a_temperature_that_wanders_between_the_curves(levels):
    rng, misses = np.random.default_rng(0), []
    for seed in range(25):
        curves = [CELL.but(noise=1e-4, seed=seed).light(suns) for suns in levels]
        curves = [replace(c, voltage=c.voltage + rng.normal(0, 6e-4)) for c in curves]  # 0.3 K
        if found := ivlab.analyze_curves(curves)[0].values.get("resistance_series"):
            misses.append(abs(found.value - CELL.series) / found.stderr)
    assert len(misses) > 20
    assert np.mean(np.array(misses) < 1.96) >= 0.8
    assert np.median(misses) > 0.1


def test_verdicts():
    assert several(CELL.but(noise=1e-4))[0].verdict == "good"
    films = [imperfect(THIN_FILM | {"photocurrent": 0.025 * suns}).sweep() for suns in LEVELS]
    curves = [
        ivlab.IVCurve(voltage=voltage, current=current, irradiance=1000 * suns)
        for (voltage, current), suns in zip(films, LEVELS, strict=True)
    ]
    assert ivlab.analyze_curves(curves)[0].verdict == "approximate"
    dim = CELL.light(0.5)
    changed = ivlab.analyze_curves([replace(dim, voltage=dim.voltage - 0.04), CELL.light()])[0]
    assert (changed.verdict, changed.values) == ("unfit", {})


def test_values_per_area():
    result = several(CELL.but(area_cm2=4.0))[0]
    assert value(result, "resistance_series_ohm_cm2") == pytest.approx(4, rel=1e-3)
