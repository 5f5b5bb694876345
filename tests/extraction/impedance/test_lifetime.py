"""Each reason why a spectrum gives no lifetime, or takes it from another place."""

from dataclasses import replace

import numpy as np
import pytest

import ivlab
from tests.extraction.impedance.test_real_cells import F, flattened, long_base, noisy
from tests.extraction.invented_cell import SPOT_FREQUENCIES, InventedCell, codes, value

CELL = InventedCell(noise=1e-4)
SPECTRUM, LINE = CELL.spectrum(0.55), CELL.cv()
VOLTAGE = LINE.voltage
ONLY_CAPACITANCE = replace(CELL.but(shunt=1e12).spectrum(-0.5), bias=0.5)


def beside(spectrum, line=LINE, **options):
    results = ivlab.analyze_curves([spectrum, line], **options)
    return next(result for result in results if result.kind == "impedance")


@pytest.mark.parametrize(
    ("spectrum", "line", "options", "reason"),
    [
        (replace(SPECTRUM, bias=None), LINE, {}, "bias is unknown"),
        (replace(SPECTRUM, bias=1.2), LINE, {}, "above the built-in voltage"),
        (SPECTRUM, ivlab.CVCurve(voltage=VOLTAGE, capacitance=np.full(41, 1e-9)), {}, "no line"),
        (SPECTRUM, LINE, {"shunt_resistance": 1.0}, "shunt carries the signal"),
        (replace(SPECTRUM, bias=-0.1), LINE, {}, "only in forward bias"),
        (SPECTRUM, LINE, {"junction_capacitance": 1e-5}, "explains the whole arc"),
        (ONLY_CAPACITANCE, LINE, {}, "does not fix the junction's arc"),
    ],
)
def test_no_lifetime_has_a_reason(spectrum, line, options, reason):
    result = beside(spectrum, line, **options)
    assert "lifetime" not in result.values
    assert any(reason in warning.message for warning in result.warnings)
    assert "lifetime-undetermined" not in codes(beside(SPECTRUM))


def test_of_two_arcs_the_larger_is_the_junction():
    impedance = 1 + flattened(20, 1e-8, 1) + flattened(400, 1e-7, 1)
    fit = ivlab.fit_impedance(F, impedance, model="two-arc", junction_capacitance=2e-8)
    assert value(fit, "lifetime") == pytest.approx(400 * 8e-8, rel=1e-3, abs=0)
    assert "arc 2" in fit.assumptions[-1]


def test_a_lifetime_that_is_lost_in_its_error_is_left_out():
    impedance = noisy(1 + flattened(400, 1e-7, 1), 0.01)
    capacitance = ivlab.fit_impedance(F, impedance).values["capacitance"]
    for errors, given in ((1, False), (4, True)):
        depletion = capacitance.value - errors * capacitance.stderr
        fit = ivlab.fit_impedance(F, impedance, junction_capacitance=depletion)
        assert ("lifetime" in fit.values) == given


def test_rs_is_borrowed_where_the_shunt_is_not_known():
    cell = InventedCell(lifetime=2e-8, area_cm2=0.1, series=3, shunt=1e9, noise=3e-4)
    result = beside(cell.spectrum(0.6), cell.cv())
    assert any("other curves" in text for text in result.assumptions)
    assert "lifetime_uncorrected" not in result.values


def test_a_long_base_fit_keeps_its_own_lifetime():
    spectrum = replace(SPECTRUM, impedance=long_base(SPOT_FREQUENCIES, 2e-8))
    given = ivlab.analyze(spectrum, model="long-base", junction_capacitance=1e-6)
    for fit in (given, beside(replace(spectrum, bias=None), model="long-base")):
        assert "lifetime-undetermined" not in codes(fit)
        assert value(fit, "lifetime") == pytest.approx(1e-5, rel=1e-3, abs=0)


def test_a_series_resistance_that_the_spectrum_contradicts_is_not_borrowed():
    cell = InventedCell(lifetime=2e-8, area_cm2=0.1, series=3, noise=3e-4)
    result = beside(
        cell.but(lifetime=1e-7, area_cm2=1).spectrum(0.55),
        cell.but(series=12, area_cm2=1, noise=1e-6).cv(),
    )
    assert value(result, "resistance_series") == pytest.approx(3, rel=0.2)
    assert not any("other curves" in text for text in result.assumptions)


def test_the_construction_needs_a_capacitive_semicircle():
    for impedance in (5 + 1j * F, 1 + 1 / np.sqrt(1j * F)):
        with pytest.raises(ivlab.AnalysisError, match="no 45° point"):
            ivlab.fit_impedance(F, impedance, method="45-degree")


def test_an_invalid_reading_is_left_out_and_counted():
    fit = ivlab.fit_impedance(F, np.where(F[9] == F, np.nan, 1 + flattened(400, 1e-7, 1)))
    assert (codes(fit), fit.verdict) == ({"points-left-out"}, "good")


def test_one_lifetime_among_several_biases_makes_a_table_but_no_trend():
    first, *_ = ivlab.analyze_curves([SPECTRUM, CELL.spectrum(-0.5), LINE])
    assert [row[4] is None for row in first.tables["lifetime_against_bias"].rows] == [True, False]
    assert "lifetime_against_bias" not in first.series
    trend = ivlab.analyze_curves([SPECTRUM, CELL.spectrum(0.6), LINE])[0].series
    assert trend["lifetime_against_bias"].y == pytest.approx([2e-6, 2e-6], rel=0.02, abs=0)


def test_an_unfit_spectrum_gets_no_lifetime_from_the_line():
    broken = SPECTRUM.impedance * np.where(SPOT_FREQUENCIES < 500, 3, 1)
    result = beside(replace(SPECTRUM, impedance=broken), constant_phase=False)
    assert result.verdict == "unfit"
    assert any("no circuit fits" in warning.message for warning in result.warnings)
