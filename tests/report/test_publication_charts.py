import numpy as np
import pytest

import ivlab
from ivlab.report.charts import charts_for
from tests.extraction.eqe.absorbers import absorber, light_curve
from tests.extraction.series.test_temperature import WARM, curve, spectrum


def traces(result, key):
    (chart,) = [chart for chart in charts_for(result) if chart.key == key]
    return {trace.label: trace for trace in chart.traces}


def test_an_eqe_shows_its_current_and_its_gap():
    nm = np.arange(300.0, 901.0, 5.0)
    result = ivlab.analyze_eqe(nm, absorber(nm))
    assert traces(result, "eqe")["Jsc up to here"].y[-1] == pytest.approx(23.17, abs=0.01)
    assert traces(result, "edge")["Gap"].x[0] == pytest.approx(1.55, abs=0.001)
    cut_short = ivlab.analyze_eqe(nm[:80], absorber(nm[:80]))
    assert [chart.key for chart in charts_for(cut_short)] == ["eqe"]


def test_an_ageing_log_marks_its_lifetimes():
    hours = np.arange(1000.0)
    marks = traces(ivlab.analyze_stability(3600 * (hours + 10), 2 - hours / 1500), "power")
    assert (marks["T80"].x[0], marks["T80"].y[0]) == pytest.approx((610, 1.6), rel=1e-3)


def test_a_temperature_series_shows_its_extrapolation_and_its_trap():
    result = ivlab.analyze_temperature_series(
        [*map(curve, WARM), *map(spectrum, range(160, 261, 20))]
    )
    line = traces(result, "activation_energy")["Extrapolated"]
    assert (line.x[0], line.y[0]) == pytest.approx((0, 1.144), abs=0.001)
    assert len(traces(result, "trap_arrhenius")["Measured"].x) >= 4


def test_the_budget_shows_its_terms_and_what_is_missing():
    result = ivlab.analyze(light_curve(), area_uncertainty=0.06, reference_uncertainty=0.08)
    drawn = traces(result, "uncertainty")
    assert drawn["Standard uncertainty"].y[:2] == pytest.approx([4, 3])
    assert drawn["Combined"].y[0] == pytest.approx(5, rel=1e-3)
    assert len(drawn["Left out"].x) == 7
