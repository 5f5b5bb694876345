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


CLEAN = InventedCell(noise=1e-4)


def shifted(curve, volts):
    return replace(curve, voltage=curve.voltage + volts)


def test_two_levels_are_checked_against_the_fit_of_one():
    steady = ivlab.analyze_curves([CLEAN.light(0.5), CLEAN.light()])[0]
    assert steady.verdict == "good"
    warmed = ivlab.analyze_curves([CLEAN.light(0.5), shifted(CLEAN.light(), -0.004)])[0]
    found = warmed.values["resistance_series"]
    assert 0.15 < found.value - 1 < 2 * found.stderr
    assert warmed.verdict == "approximate"


def test_two_levels_are_not_good_where_no_fit_confirms_them():
    cell = InventedCell(diodes=((1e-12, 1.0), (1e-7, 2.0)), noise=1e-5)
    two, three = ([cell.light(suns) for suns in levels] for levels in ((0.5, 1), (0.5, 0.7, 1)))
    assert "Two levels" in ivlab.analyze_curves(two)[0].verdict_reason
    assert ivlab.analyze_curves(three)[0].verdict == "good"


def test_a_given_temperature_coefficient_replaces_silicons():
    curves = [CLEAN.light(0.5), shifted(CLEAN.light(temperature_c=27.0), -0.008)]
    result = ivlab.analyze_curves(curves, voc_temperature_coefficient=-0.004)[0]
    assert value(result, "resistance_series") == pytest.approx(1, rel=0.02)


def test_levels_in_alternate_directions_make_one_series():
    curves = [CLEAN.light(0.5, direction="forward"), CLEAN.light(direction="reverse")]
    result = ivlab.analyze_curves(curves)[0]
    assert result.kind == "multi-intensity"
    assert value(result, "resistance_series") == pytest.approx(1, rel=0.02)


@pytest.mark.parametrize(("run", "kind"), [("multi-intensity",) * 2, ("light-iv",) * 2])
def test_levels_of_unknown_irradiance_make_a_series_only_in_a_run_for_one(run, kind):
    facts = {"irradiance": None, "header": {"Measurement": run}}
    assert ivlab.analyze_curves([CLEAN.light(s, **facts) for s in (0.5, 1)])[0].kind == kind


def test_voc_that_hardly_follows_isc_gives_no_ideality():
    offsets = {0.7: 0.0, 0.8: 0.012, 0.9: -0.01, 1.0: 0.004}
    result = ivlab.analyze_curves([shifted(CLEAN.light(s), v) for s, v in offsets.items()])[0]
    assert "isc_voc_fit" in result.series
    assert "ideality" not in result.values


def test_an_excluded_run_takes_no_part_in_a_series():
    bad = replace(CLEAN.but(series=3).light(0.7), excluded="bad contact", file="b.csv")
    series, *sweeps = ivlab.analyze_curves([CLEAN.light(0.3), bad, CLEAN.light()])
    assert value(series, "resistance_series") == pytest.approx(1, rel=0.02)
    assert value(sweeps[1], "resistance_series") == pytest.approx(3, rel=0.02)


def test_currents_in_coarse_digits_give_rs_within_its_error():
    curves = [CLEAN.light(suns, 1500) for suns in (0.15, 0.5, 1)]
    rounded = [replace(curve, current=curve.current.round(3)) for curve in curves]
    found = ivlab.analyze_curves(rounded)[0].values["resistance_series"]
    assert abs(found.value - 1) < 2 * found.stderr


def test_a_translation_takes_the_rs_of_the_series_and_not_that_of_one_fit():
    cell = InventedCell(diodes=((1e-12, 1.0), (1e-7, 2.0)), noise=1e-5)
    curves = [cell.light(suns) for suns in (0.5, 0.7, 1)]
    series, dim, *_ = ivlab.analyze_curves(curves, target_irradiance=1000)
    assert value(series, "resistance_series") == pytest.approx(1, rel=0.01)
    assert value(dim, "p_mp_stc") == pytest.approx(cell.p_mp(), rel=1e-3)
