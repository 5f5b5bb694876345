"""Guards that ordinary curves never reach."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import ivlab
from ivlab.extraction.fitting.circuit_fit import CircuitFit
from ivlab.extraction.fitting.verdict import at_most_approximate
from ivlab.extraction.joint.fit import _steeper_first
from ivlab.extraction.light import interpolation, models, screening
from ivlab.extraction.suns_voc import analysis as suns_voc
from tests.extraction import cells
from tests.extraction.imperfect_cells import THIN_FILM, imperfect, shaded_string
from tests.extraction.invented_cell import TWO_DIODES

VOLTAGE, CURRENT = cells.light_curve(cells.TYPICAL)


def test_readings_in_three_dimensions_are_refused():
    with pytest.raises(ivlab.AnalysisError, match="one list for each repeat"):
        ivlab.fit_light_iv(np.ones((2, 2, 20)), np.ones((2, 2, 20)))


def test_a_sweep_that_turns_back_has_no_scan_rate():
    there = ivlab.IVCurve(voltage=VOLTAGE, current=CURRENT, time=np.arange(100.0))
    columns = {"voltage": np.r_[VOLTAGE, VOLTAGE[::-1]], "current": np.r_[CURRENT, CURRENT[::-1]]}
    and_back = replace(there, time=np.arange(200.0), **columns)
    assert "scan_rate" in ivlab.analyze(there).values
    assert "scan_rate" not in ivlab.analyze(and_back).values


def test_a_further_doubt_does_not_improve_an_unfit_verdict():
    fit = ivlab.fit_light_iv(*shaded_string((1, 0.5)).sweep())
    assert at_most_approximate(fit, "The directions differ.").verdict == "unfit"


def test_the_joint_fit_numbers_its_diodes_by_rising_ideality():
    found = {"ideality_1": 2, "saturation_current_1": 1e-8}
    found |= {"ideality_2": 1, "saturation_current_2": 1e-12}
    fit = _steeper_first(CircuitFit(None, SimpleNamespace(free=tuple(found)), found, None))
    assert (fit.parameters["ideality_1"], fit.parameters["saturation_current_1"]) == (1, 1e-12)
    assert _steeper_first(fit) is fit


def fail(*_):
    raise ivlab.AnalysisError("The model cannot be evaluated.")


def test_a_coarse_sweep_keeps_its_figures_where_no_diode_can_be_fitted(monkeypatch):
    monkeypatch.setattr(interpolation, "fit_model", fail)
    fit = ivlab.fit_light_iv(*cells.light_curve(cells.TYPICAL, 20))
    assert fit.values["p_mp"].value == pytest.approx(0.017305, rel=5e-3)


def test_a_verdict_is_given_where_the_other_model_cannot_be_fitted(monkeypatch):
    fit = ivlab.fit_light_iv(*imperfect(THIN_FILM).sweep(noise=1e-4), model="collection")
    monkeypatch.setattr(models, "fit_model", fail)
    assert fit.verdict == "good"


def test_the_neighbours_decide_alone_where_no_diode_can_be_fitted(monkeypatch):
    monkeypatch.setattr(screening, "fit_model", fail)
    fit = ivlab.fit_light_iv(VOLTAGE, np.where(np.arange(100) == 30, 0, CURRENT))
    assert [row[0] for row in fit.tables["left_out"].rows] == [31]


def test_suns_voc_keeps_its_fit_where_no_line_fits_at_high_light(monkeypatch):
    curve = TWO_DIODES.suns_voc(40)
    assert "ideality-varies" in cells.codes(ivlab.analyze(curve, model="one-diode"))
    monkeypatch.setattr(suns_voc, "isc_voc_line", lambda *_: None)
    fit = ivlab.analyze(curve, model="one-diode")
    assert "ideality-varies" not in cells.codes(fit)
    assert fit.verdict != "good"


def test_hallams_method_says_that_an_offset_spoils_it():
    voltage = cells.HALLAM_VOLTAGE
    current = cells.dark_current(cells.HALLAM["test"], voltage)
    for offset in (0, 0.2 * abs(current[0])):
        fit = ivlab.fit_dark_iv(voltage, current + offset, method="hallam")
        assert any("zero at 0 V" in each.message for each in fit.warnings) == bool(offset)
