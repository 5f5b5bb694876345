"""The refusals and special cases of the I-V analyses that ordinary curves never reach."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import ivlab
from ivlab.extraction.dark import regions
from ivlab.extraction.dark.hallam_stages import Stages
from ivlab.extraction.fitting import estimates, solver, starts, verdict
from ivlab.extraction.fitting.circuit_fit import Target
from ivlab.extraction.fitting.constraints import constrain
from ivlab.extraction.iv import bad_readings, diagnostics
from ivlab.extraction.iv.preparation import prepare
from ivlab.extraction.iv.sweep import point_noise
from ivlab.extraction.light import models, readings
from ivlab.extraction.options import Options
from ivlab.extraction.series import wolf_rauschenbach
from ivlab.extraction.suns_voc.isc_voc import isc_voc_line
from ivlab.extraction.suns_voc.pseudo_curve import series_from_gap
from tests.extraction import cells
from tests.extraction.cells import HALLAM, HALLAM_VOLTAGE, TYPICAL, codes
from tests.extraction.imperfect_cells import THIN_FILM, WAFER, flash, imperfect, lagging
from tests.extraction.invented_cell import TWO_DIODES, InventedCell, value

VOLTAGE, CURRENT = cells.light_curve(TYPICAL, stop=1.02)
DARK = cells.dark_current(HALLAM["test"])
CELL = InventedCell(shunt=2e3)
SUNS = CELL.suns_voc()
light, dark = (
    partial(ivlab.fit_light_iv, VOLTAGE, CURRENT),
    partial(ivlab.fit_dark_iv, HALLAM_VOLTAGE, DARK),
)


def sample(*curves, **options):
    return ivlab.analyze_sample(curves, **options)[-1]


def part_of(curve, keep):
    names = [
        name
        for name in ("voltage", "current", "suns", "time")
        if getattr(curve, name, None) is not None
    ]
    return replace(curve, **{name: getattr(curve, name)[keep] for name in names})


def published_far_off():
    sweep = prepare(CELL.light())
    constraints = constrain(sweep, "one-diode", Options(), lit=True)
    wrong = vars(ivlab.Circuit(photocurrent=0.035, saturation_current_1=1.0))
    estimates.appraise_published(wrong, Target(sweep.voltage, sweep.current), constraints, sweep)


def said(result):
    return " ".join(warning.message for warning in result.warnings)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: ivlab.analyze(replace(CELL.light(), kind="x")), "no kind of curve"),
        (lambda: light(bounds={"ideality": (900, None)}), "exclude every usable"),
        (lambda: ivlab.fit_light_iv([VOLTAGE] * 2, [CURRENT, CURRENT[1:]]), "repeats"),
        (lambda: dark(fit_range=(2, 3)), "fit range"),
        (lambda: ivlab.fit_dark_iv(np.arange(9.0), np.minimum(np.arange(9.0), 2)), "current limit"),
        (lambda: ivlab.analyze(replace(SUNS, current=None, suns=None)), "needs Isc or suns"),
        (lambda: ivlab.analyze(part_of(SUNS, slice(3))), "4 light levels"),
        (lambda: ivlab.analyze(replace(SUNS, voltage=SUNS.voltage[::-1])), "does not rise"),
        (published_far_off, "nowhere near"),
        (lambda: regions._line(np.arange(3.0), np.array([3.0, 2.0, 1.0])), "No part of log I"),
        (lambda: solver.least_squares(lambda x: (x * np.nan, np.eye(1)), [1.0]), "evaluated"),
        (lambda: ivlab.Circuit(collection_ratio=10), "flat_band_voltage"),
        (lambda: ivlab.Circuit(saturation_current_barrier=1e-3), "resistance_barrier"),
    ],
)
def test_refusals(call, words):
    with pytest.raises(ivlab.IvlabError, match=words):
        call()


def test_too_few_points_show_no_noise_misfit_or_shape():
    two = np.array([0.0, 1.0])
    assert point_noise(two, two) == 0
    assert verdict.systematic_misfit(np.ones(4)) == 0
    steps = ivlab.IVCurve(voltage=np.arange(7.0), current=[2, 2, 1, 1, 1, 0.5, -1])
    assert diagnostics.s_shape(prepare(steps), 6.0) == ()
    voltage, current = np.array([0.0, 0.5, 0.6]), np.array([1.0, 0.9, 0.0])
    assert readings.maximum_power(voltage, current, 1, 1.0)["p_mp"].value == 0.45
    assert np.isnan(readings._regress(np.zeros((2, 5)), np.ones(5))[0]).all()


def test_a_voc_that_a_flat_end_would_put_far_away_is_left_out():
    voltage, share = np.array([0.0, 0.1, 0.2, 0.3, 0.4]), np.array([1, 0.36, 0.33, 0.31, 0.3])
    assert readings.open_circuit(voltage, share, 4, 1.0) is None


def test_a_curve_that_is_mostly_accidents_loses_no_reading():
    assert not bad_readings.bad_light_readings(VOLTAGE, np.where(VOLTAGE > 0.3, CURRENT, 0)).any()
    for every, found in ((9, True), (4, False)):
        current = np.where(np.arange(100) % every == 3, 0.0, CURRENT)
        assert bad_readings.bad_light_readings(VOLTAGE, current).any() == found


def test_an_instrument_that_cannot_sink_current_makes_no_dwell():
    voltage, current = cells.light_curve(TYPICAL, stop=1.15)
    order = np.r_[1, 0, 2:100]
    fit = ivlab.fit_light_iv(voltage[order], np.maximum(current, 0)[order])
    assert "clipping" in codes(fit)
    assert value(fit, "v_oc") == pytest.approx(cells.true_merit(TYPICAL)["v_oc"], rel=2e-3)


def test_times_that_stand_still_give_no_rate_and_no_correction():
    assert "scan_rate" not in ivlab.analyze(replace(CELL.light(), time=np.zeros(101))).values
    curve = replace(flash(2e-3)[0], time=np.zeros(400))
    assert "stored_charge_correction" not in ivlab.analyze(curve, **WAFER).values


def test_a_circuit_with_no_diode_is_a_resistor():
    assert ivlab.Circuit(resistance_series=1, resistance_shunt=9).current(1.0) == pytest.approx(
        -0.1
    )


def test_a_cell_behind_a_huge_resistance_keeps_its_figures():
    current = np.linspace(6.6e-4, -1e-4, 100)
    voltage = 1.3 * cells.thermal() * np.log((0.035 - current) / 1e-10) - 1e3 * current
    fit = ivlab.fit_light_iv(voltage, current)
    assert value(fit, "v_oc") == pytest.approx(0.6571, rel=1e-3)
    assert fit.verdict != "good"


def test_auto_keeps_one_diode_where_a_richer_model_cannot_be_evaluated(monkeypatch):
    def fail(*_):
        raise ivlab.AnalysisError("No.")

    monkeypatch.setattr(models, "_best_of", fail)
    assert ivlab.fit_light_iv(*imperfect(THIN_FILM).sweep(), model="auto").model == "one-diode"


def dented(depth, **options):
    current = CURRENT * (1 - depth * np.exp(-(((VOLTAGE - 0.53) / 0.03) ** 2)))
    return ivlab.fit_light_iv(VOLTAGE, current, **options)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (partial(dented, -0.03), "maximum power"),
        (
            lambda: ivlab.fit_light_iv(*imperfect(TYPICAL).sweep(noise=1e-2), model="collection"),
            "cannot tell",
        ),
        (
            lambda: ivlab.fit_light_iv(
                *imperfect(TYPICAL | {"resistance_shunt": 19.5}).sweep(noise=0.03)
            ),
            "soft",
        ),
        (
            lambda: ivlab.fit_light_iv(
                *imperfect(THIN_FILM | {"collection_ratio": 200}).sweep(), temperature_c=-120
            ),
            "above 3",
        ),
    ],
)
def test_reasons_for_a_verdict(call, words):
    assert words in call().verdict_reason


def test_the_power_is_not_judged_outside_the_fit_range():
    assert not dented(-0.03, fit_range=(0.55, None)).unfit


def test_stated_noise_weights_a_dark_fit():
    noisy = cells.with_noise(DARK, 0, relative=1e-3)
    fit = ivlab.fit_dark_iv(HALLAM_VOLTAGE, noisy, relative_noise=1e-3)
    assert value(fit, "resistance_series") == pytest.approx(0.3, rel=0.01)
    other = ivlab.fit_dark_iv(HALLAM_VOLTAGE, noisy, current_noise=1e-3)
    assert other.parameters["resistance_series"] != fit.parameters["resistance_series"]


@pytest.mark.parametrize(
    "options", [{"hold": {"ideality_1": 2}}, {"bounds": {"ideality_1": (1.5, 3)}}]
)
def test_diodes_that_the_user_told_apart_keep_their_numbers(options):
    fit = ivlab.analyze(TWO_DIODES.dark(), model="two-diode", **options)
    assert fit.parameters["ideality_1"] > fit.parameters["ideality_2"]


def test_pairs_that_give_little_to_compare():
    forward, reverse = (lagging(way, 134.0, 1e-4) for way in ("forward", "reverse"))
    coarse = [part_of(curve, slice(None, None, 17)) for curve in (forward, reverse)]
    assert ivlab.analyze_curves(coarse)[0].values["hysteresis_index"].stderr is None
    there_and_back = replace(part_of(forward, np.r_[0:120, 119:-1:-1]), direction=None)
    assert "hysteresis_index" not in ivlab.analyze_curves([there_and_back, reverse])[0].values


def several(*curves):
    return ivlab.analyze_curves(curves)[0]


def test_several_intensities_that_prove_little():
    coarse = several(CELL.light(0.5, points=5), CELL.light(points=5))
    assert "No current step" in said(coarse)
    assert coarse.verdict == "approximate"
    dim = CELL.light(0.5, points=5)
    nothing = several(replace(dim, voltage=1.2 * dim.voltage), CELL.light(points=5))
    assert (nothing.verdict, nothing.values) == ("unfit", {})
    unsteady = replace(CELL.light(), light=np.linspace(1000, 300, 101))
    assert "lamp-unsteady" in several(CELL.light(0.5), unsteady).verdict_reason
    warm = [
        CELL.light(0.2),
        CELL.light(0.4),
        CELL.but(series=1.6).light(0.7),
        CELL.but(series=2.2).light(),
    ]
    assert several(*warm).verdict != "good"


def test_steps_that_cannot_be_taken():
    curve = CELL.light()
    level = wolf_rauschenbach.Level(curve.voltage, curve.current, 0.035, 0.657)
    assert wolf_rauschenbach.wolf_rauschenbach([level, level], 1.0) is None
    far = replace(level, voltage=level.voltage + 5, current=2 * level.current, i_sc=0.07)
    assert wolf_rauschenbach.wolf_rauschenbach([level, far], 1.0) is None
    assert isc_voc_line(np.array([0.6, 0.6]), np.array([1.0, 2.0]), None, 0.026) is None


def test_pseudo_figures_need_the_right_levels():
    dim = ivlab.analyze(part_of(SUNS, slice(15)))
    assert "pseudo-curve-undetermined" in codes(dim)
    suns_voc = ivlab.analyze(SUNS)
    assert series_from_gap(ivlab.analyze(CELL.light()), suns_voc).value == pytest.approx(
        1, rel=0.02
    )
    assert series_from_gap(ivlab.analyze(part_of(CELL.light(), slice(30, None))), suns_voc) is None
    assert series_from_gap(ivlab.analyze(CELL.light(20.0)), suns_voc) is None


def test_curves_that_a_joint_fit_cannot_take():
    assert "not known as currents" in said(sample(CELL.dark(), replace(SUNS, current=None)))
    density = CELL.dark(per_area=True, area_cm2=None)
    assert "current densities" in said(sample(CELL.light(area_cm2=None), density))
    assert "Three diodes need" in said(sample(CELL.light(), model="three-diode"))
    assert "Too few points" in said(sample(CELL.light(points=6), model="two-diode"))
    assert sample(CELL.light(points=6)).model == "one-diode"
    wavelength = np.linspace(300, 900, 61)
    assert (
        sample(ivlab.EQECurve(wavelength_nm=wavelength, eqe=0.8 * (wavelength < 800))).kind == "eqe"
    )


def test_joint_fits_of_unusual_cells():
    assert sample(CELL.light(points=900)).points == 400
    perfect = sample(InventedCell(series=0.0, shunt=1e12, noise=1e-4).light())
    assert "no resistance" in perfect.findings[0]
    voltage = HALLAM_VOLTAGE[HALLAM_VOLTAGE > -0.3]
    three = ivlab.IVCurve(kind="dark-iv", voltage=voltage, current=DARK[-len(voltage) :])
    assert value(sample(three), "resistance_h") == pytest.approx(30, rel=1e-3)
    unsteady = replace(CELL.light(), light=np.linspace(1000, 300, 101))
    assert "lamp-unsteady" in sample(unsteady).verdict_reason
    module = sample(replace(CELL.light(), voltage=36 * CELL.light().voltage))
    assert "cells in series" in module.verdict_reason


def test_a_dark_curve_with_no_steep_part_still_has_starts():
    voltage = np.linspace(-1, 1, 21)
    stages = Stages(voltage, voltage + 2, np.ones(21), {"cells_in_series": 1, "temperature_c": 25})
    assert stages._least_series() == 0
    assert starts._top_of_dark_curve(voltage, voltage - 0.85)[0] == 0


def test_sweeps_that_share_no_power_point_have_no_lag():
    forward, reverse = (lagging(way, 134.0, 1e-4) for way in ("forward", "reverse"))
    apart = part_of(replace(reverse, voltage=3 * reverse.voltage), slice(70))
    assert "hysteresis" in codes(ivlab.analyze_curves([forward, apart])[0])


@pytest.mark.parametrize(("series", "words"), [(4, "steps give"), (15, "steady photocurrent")])
def test_a_loss_of_collection_spoils_several_intensities(series, words):
    film = THIN_FILM | {"collection_ratio": 40, "resistance_series": series}
    curves = []
    for suns in (0.2, 0.4, 0.7, 1.0):
        voltage, current = imperfect(film | {"photocurrent": 0.025 * suns}).sweep()
        curves.append(ivlab.IVCurve(voltage=voltage, current=current, irradiance=1000 * suns))
    assert words in ivlab.analyze_curves(curves, model="auto")[0].verdict_reason
