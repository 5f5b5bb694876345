from dataclasses import replace

import numpy as np
import pytest
from pvlib import pvsystem

import ivlab
from tests.extraction.imperfect_cells import WAFER, flash
from tests.extraction.invented_cell import THERMAL, TWO_DIODES, InventedCell, codes, value

CELL = InventedCell()


def test_suns_voc_gives_the_isc_voc_values_of_alamoud():
    """Table 2: Is 2.03e-7 A, n 2.12 and Rsh 13.77 kΩ."""
    cell = InventedCell(5e-3, ((2.03e-7, 2.12),), series=5.65, shunt=13.77e3)
    result = ivlab.analyze(cell.suns_voc())
    table = {"saturation_current": 2.03e-7, "ideality": 2.12, "resistance_shunt": 13.77e3}
    for name, printed in table.items():
        assert value(result, name) == pytest.approx(printed, rel=2e-3, abs=0)


@pytest.mark.parametrize("shunt", [60, 1e3, 1e9])
def test_suns_voc_is_blind_to_series_resistance(shunt):
    cell = CELL.but(shunt=shunt, noise=3e-4)
    result = ivlab.analyze(cell.suns_voc())
    ideal = pvsystem.singlediode(0.035, 1e-10, 0, shunt, 1.3 * THERMAL)
    pseudo = ideal["p_mp"] / ideal["i_sc"] / ideal["v_oc"]
    assert value(result, "ideality") == pytest.approx(1.3, rel=0.02)
    assert value(result, "pseudo_fill_factor") == pytest.approx(pseudo, abs=1e-3)


def test_two_diodes_give_a_local_ideality_or_both_currents():
    curve = TWO_DIODES.suns_voc()
    result = ivlab.analyze(curve)
    assert "ideality-varies" in codes(result)
    assert 1.02 < value(result, "ideality") < 1.2
    both = ivlab.analyze(curve, model="two-diode")
    assert value(both, "saturation_current_2") == pytest.approx(2e-8, rel=2e-3, abs=0)


def test_levels_in_suns_alone_give_no_currents():
    result = ivlab.analyze(CELL.suns_voc(current=None))
    assert {"ideality", "v_oc", "pseudo_fill_factor"} == set(result.values)
    assert "isc-unknown" in codes(result)


def test_a_shorted_cell_shows_no_diode():
    with pytest.raises(ivlab.AnalysisError, match="hides the diode"):
        ivlab.analyze(CELL.but(shunt=2).suns_voc())


def test_a_real_flash_gives_voc_at_one_sun(reference_data):
    (curve,) = ivlab.read(reference_data / "lab-files/flash_suns_voc.sun")
    assert value(ivlab.analyze(curve), "v_oc") == pytest.approx(0.740151, abs=2e-4)


@pytest.mark.parametrize("rise", [0.0, 4e-4])
def test_a_flash_is_corrected_for_its_stored_charge(rise):
    curve, v_oc = flash(2e-3, rise)
    corrected = ivlab.analyze(curve, **WAFER)
    assert value(corrected, "v_oc") == pytest.approx(v_oc, abs=2e-4)
    assert value(corrected, "ideality") == pytest.approx(1, rel=0.01)
    assert "flash-branches-differ" not in codes(corrected)


def test_an_uncorrected_flash_reads_high_and_is_only_approximate():
    curve, v_oc = flash(2e-3)
    raw = ivlab.analyze(curve)
    assert value(raw, "v_oc") > v_oc + 1e-3
    assert raw.verdict == "approximate"


def test_a_flash_in_amperes_is_corrected_too():
    curve, v_oc = flash(2e-3)
    both = replace(curve, current=0.038 * curve.suns, one_sun_current=None, area_cm2=None)
    assert value(ivlab.analyze(both, **WAFER), "v_oc") == pytest.approx(v_oc, abs=2e-4)


def test_verdicts():
    assert ivlab.analyze(CELL.but(noise=1e-3).suns_voc()).verdict == "good"
    assert ivlab.analyze(TWO_DIODES.suns_voc()).verdict == "approximate"
    assert ivlab.analyze(TWO_DIODES.suns_voc(), model="auto").verdict == "good"
    curve = CELL.suns_voc(60)
    wavy = ivlab.analyze(replace(curve, current=curve.current * np.exp(np.sin(np.arange(60) / 4))))
    assert (wavy.verdict, wavy.parameters) == ("unfit", {})
    assert "ideality" not in wavy.values


@pytest.mark.parametrize("levels", [10, 60])
def test_heavy_noise_is_not_taken_for_an_ideality_that_varies(levels):
    fits = [
        ivlab.analyze(InventedCell(noise=0.04, seed=n).suns_voc(levels), model="auto")
        for n in range(5)
    ]
    assert {(fit.model, fit.verdict) for fit in fits} == {("one-diode", "good")}
