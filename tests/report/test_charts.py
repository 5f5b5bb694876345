from dataclasses import replace

import numpy as np
import pytest
from pvlib.pvsystem import i_from_v, singlediode

import ivlab
from ivlab.report.charts import charts_for, charts_for_curve
from ivlab.report.charts.shared.boxes import box_chart
from ivlab.results import Series
from tests.report import cells

MAKERS = [cells.light, cells.dark, cells.suns_voc, cells.cv, cells.spectrum, cells.tracking]


def charts_of(result, **options):
    return {chart.key: chart for chart in charts_for(result, **options)}


def trace_of(chart, label):
    return next(trace for trace in chart.traces if trace.label.startswith(label))


def assert_drawable(chart):
    for trace in chart.traces:
        y_axis = chart.right if trace.right else chart.y
        assert 0 < len(trace.x) == len(trace.y) <= 2000
        for values, axis in ((trace.x, chart.x), (trace.y, y_axis)):
            assert np.isfinite(values).all()
            assert not axis.log or (values > 0).all()
            assert axis.limits is None or axis.limits[0] < axis.limits[1]


@pytest.mark.parametrize(
    ("make", "keys"),
    [
        (cells.light, "iv residuals"),
        (cells.dark, "dark conductance local_ideality shares residuals"),
        (cells.suns_voc, "isc_voc pseudo_iv local_ideality residuals"),
        (cells.cv, "cv mott_schottky doping_profile residuals"),
        (cells.spectrum, "nyquist bode residuals relaxation_times"),
        (cells.tracking, "power operating_point"),
    ],
)
def test_each_kind_has_its_charts(make, keys):
    charts = charts_for(ivlab.analyze(make()))
    assert [chart.key for chart in charts] == keys.split()
    for chart in charts:
        assert_drawable(chart)


@pytest.mark.parametrize("count", [0, 1, 2, 100_000])
@pytest.mark.parametrize("make", MAKERS)
def test_a_live_curve_of_any_length_and_content_can_be_drawn(make, count):
    whole = make()
    columns = {
        name: np.resize(np.append(column, [np.nan, np.inf, 0, -1]), count)
        for name, column in vars(whole).items()
        if isinstance(column, np.ndarray)
    }
    flags = tuple(np.resize(["", "", "compliance"], count))
    charts = charts_for_curve(replace(whole, flags=flags, **columns), density=True)
    assert [chart.key for chart in charts] == [chart.key for chart in charts_for_curve(whole)]
    for chart in charts:
        assert_drawable(chart)


def test_thinning_keeps_a_lone_spike():
    current = np.full(100_000, 0.01)
    current[54_321] = 0.02
    curve = ivlab.IVCurve(voltage=np.linspace(0, 1, 100_000), current=current)
    assert trace_of(charts_for_curve(curve)[0], "Measured").y.max() == pytest.approx(20)


def test_flagged_points_are_set_apart():
    (chart,) = charts_for_curve(cells.light(flags=("compliance",) * 3 + ("",) * 57))
    assert (len(trace_of(chart, "Flagged").x), len(trace_of(chart, "Measured").x)) == (3, 57)


@pytest.mark.parametrize(
    ("density", "label", "factor"),
    [(False, "Current (mA)", 1e3), (True, "Current density (mA/cm²)", 500)],
)
def test_fit_and_maximum_are_pvlibs_in_the_axis_unit(density, label, factor):
    chart = charts_of(ivlab.analyze(cells.light()), density=density)["iv"]
    fit, best = trace_of(chart, "Fit"), trace_of(chart, "Maximum")
    truth = singlediode(0.07, **cells.DIODE)
    assert chart.y.label == label
    assert fit.y == pytest.approx(factor * i_from_v(fit.x, 0.07, **cells.DIODE), abs=0.01)
    assert best.x * best.y == pytest.approx(factor * truth["p_mp"], rel=1e-3)
    assert trace_of(chart, "Power").y.max() == pytest.approx(factor * truth["p_mp"], rel=1e-2)


def test_a_density_of_unknown_area_is_never_labelled_as_a_current():
    (chart,) = charts_for_curve(cells.light(area_cm2=None, per_area=True))
    assert chart.y.label == "Current density (mA/cm²)"


def test_the_branches_of_a_dark_curve_add_up():
    charts = charts_of(ivlab.analyze(cells.dark(), model="one-diode"))
    for key in ("dark", "conductance"):
        fit, diode, shunt = (trace_of(charts[key], name) for name in ("Fit", "Diode 1", "Shunt"))
        parts = np.interp(fit.x, diode.x, diode.y) + shunt.y
        assert parts[1:-1] == pytest.approx(fit.y[1:-1], rel=0.01, abs=0)
    assert trace_of(charts["conductance"], "Shunt").y[0] == pytest.approx(1 / 2e3, rel=0.01)
    assert trace_of(charts["shares"], "Diode 1").y[-1] > 99


def test_nyquist_shows_a_semicircle_on_equal_axes():
    chart = charts_of(ivlab.analyze(cells.spectrum()))["nyquist"]
    fit = trace_of(chart, "Fit")
    assert (chart.equal_aspect, chart.x.unit, chart.y.unit) == (True, "kΩ", "kΩ")
    assert np.hypot(fit.x - 1.005, fit.y) == pytest.approx(1, rel=1e-3)
    assert fit.y.min() > 0


@pytest.mark.parametrize(
    ("make", "method"),
    [
        (cells.light, "datta"),
        (cells.light, "area"),
        (cells.dark, "hallam"),
        (cells.dark, "regions"),
    ],
)
def test_every_published_method_can_be_drawn(make, method):
    charts = charts_for(ivlab.analyze(make(), method=method))
    assert len({chart.key for chart in charts}) == len(charts) > 0
    for chart in charts:
        assert_drawable(chart)


def test_an_unknown_series_is_drawn_with_its_fit():
    points = Series(np.array([1.0, 2]), np.array([3e-6, 4e-6]), "Bias (V)", "Lifetime (s)")
    (chart,) = charts_for(ivlab.Result(kind="new", series={"x": points, "x_fit": points}))
    assert chart.y.label == "Lifetime (µs)"
    assert [(t.style, t.y[0]) for t in chart.traces] == [("points", 3), ("line", 3)]


def test_a_box_has_quartiles_and_leaves_an_outlier_beyond_its_whisker():
    points, box, low, high, median = box_chart("v_oc", "V", {"": [1, 2, 3, 4, 50]}).traces
    assert (set(box.y), set(median.y), low.y.min(), high.y.max()) == ({2, 4}, {3}, 1, 4)
    assert points.y.max() == 50


def test_an_unfit_spectrum_shows_the_rejected_fit():
    fitted = ivlab.analyze(cells.spectrum())
    unfit = replace(fitted, parameters={}, residuals=np.full(41, 3 + 0j))
    measured, rejected = charts_for(unfit)[0].traces
    assert rejected.label == "Rejected fit"
    assert rejected.x == pytest.approx(measured.x - 3e-3)  # in kΩ
    assert "Rejected fit" not in [trace.label for trace in charts_for(fitted)[0].traces]
