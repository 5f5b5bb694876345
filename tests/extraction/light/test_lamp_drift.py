from dataclasses import replace

import numpy as np
import pytest

import ivlab
from tests.extraction.cells import ONE_DIODE, TYPICAL, codes, numbers, with_noise
from tests.extraction.imperfect_cells import under_drifting_lamp

FADING = under_drifting_lamp(np.linspace(1, 0.98, 68))


def test_drift_poses_as_a_shunt_until_it_is_corrected():
    unmonitored = ivlab.analyze(replace(FADING, light=None))
    assert unmonitored.values["resistance_shunt"].value == pytest.approx(647, rel=0.01)
    fit = ivlab.analyze(FADING)
    assert numbers(fit, ONE_DIODE) == pytest.approx(TYPICAL, rel=0.01, abs=0)
    assert ivlab.analyze(fit.curve).parameters == pytest.approx(fit.parameters, rel=1e-6, abs=0)


def test_readings_at_the_ends_alone_are_enough():
    light = np.full(68, np.nan)
    light[[0, -1]] = 1000, 980
    fit = ivlab.analyze(replace(FADING, light=light))
    assert fit.values["resistance_shunt"].value == pytest.approx(2000, rel=0.01)


def test_flicker_is_taken_out_but_the_monitors_own_noise_is_not_put_in():
    flickering = with_noise(np.ones(68), 0, absolute=3e-3)
    assert ivlab.analyze(under_drifting_lamp(flickering)).rmse < 1e-6
    noisy_monitor = under_drifting_lamp(np.ones(68))
    assert ivlab.analyze(replace(noisy_monitor, light=1000 * flickering)).rmse < 2e-5


def test_an_irradiance_far_from_the_readings_does_not_rescale_the_curve():
    fit = ivlab.analyze(under_drifting_lamp(np.ones(68)), irradiance=100)
    assert fit.values["i_sc"].value == pytest.approx(0.035, rel=1e-3)
    assert "lamp-drift" not in codes(fit)


@pytest.mark.parametrize(("place", "factor"), [(0, 1.1), (54, 1.1), (54, 0.9), (54, 2), (65, 0.8)])
def test_a_bad_reading_of_the_reference_cell_is_not_added_to_the_curve(place, factor):
    curve = under_drifting_lamp(np.linspace(1, 0.98, 68))
    light = curve.light.copy()
    light[place] *= factor
    values = ivlab.analyze(replace(curve, light=light)).values
    assert values["p_mp"].value == pytest.approx(0.017305, rel=5e-4)
    assert values["resistance_shunt"].value == pytest.approx(2000, rel=0.02)


@pytest.mark.parametrize(("last", "said"), [(1.0, False), (0.998, True)])
def test_only_a_light_that_changed_is_said_to_be_corrected(last, said):
    result = ivlab.analyze(under_drifting_lamp(np.linspace(1, last, 68)))
    assert any("corrected to a steady" in each for each in result.assumptions) == said
