import json

import numpy as np
import pytest
from hypothesis import example, given, settings, strategies as st

import ivlab
from ivlab.extraction.options import METHODS, MODELS
from tests.extraction import cells
from tests.extraction.cells import ONE_DIODE, TYPICAL, codes, numbers

VOLTAGE, CURRENT = cells.light_curve(TYPICAL, 120, start=-0.2, stop=1.2)
DARK = cells.dark_current(cells.HALLAM["test"])
NOISE = cells.with_noise(np.zeros(120), 0, absolute=1e-9)


def assert_typical(fit):
    assert numbers(fit, ONE_DIODE) == pytest.approx(TYPICAL, rel=1e-4, abs=0)


def test_flagged_and_missing_points_are_left_out():
    current, flags = CURRENT.copy(), [""] * 120
    current[[30, 60]], flags[60] = (np.nan, 5.0), "compliance"
    fit = ivlab.analyze(ivlab.IVCurve(voltage=VOLTAGE, current=current, flags=tuple(flags)))
    assert codes(fit) == {"points-flagged", "points-not-finite"}
    assert np.flatnonzero(np.isnan(fit.residuals)).tolist() == [30, 60]
    assert_typical(fit)


@pytest.mark.parametrize("limit", [-0.02, 0.0])
def test_a_clipped_forward_current_is_left_out(limit):
    fit = ivlab.fit_light_iv(VOLTAGE, np.maximum(CURRENT, limit))
    assert "clipping" in codes(fit)
    assert_typical(fit)
    assert fit.values["v_oc"].value == pytest.approx(cells.true_merit(TYPICAL)["v_oc"], rel=1e-3)


def test_a_clipped_photocurrent_gives_no_isc():
    fit = ivlab.fit_light_iv(VOLTAGE, np.minimum(CURRENT, 0.03))
    assert "clipping" in codes(fit)
    assert not {"i_sc", "fill_factor"} & fit.values.keys()


def test_a_clipped_dark_curve():
    fit = ivlab.fit_dark_iv(cells.HALLAM_VOLTAGE, np.minimum(DARK, 0.5))
    assert codes(fit) == {"clipping"}
    assert fit.values["resistance_series"].value == pytest.approx(0.3, rel=1e-4)


def test_reverse_breakdown_in_the_light():
    voltage, current = cells.light_curve(TYPICAL, 200, start=-5)
    fit = ivlab.fit_light_iv(voltage, current + 0.2 * np.maximum(-voltage - 2.5, 0) ** 2)
    assert "reverse-breakdown" in codes(fit)
    assert fit.values["ideality"].value == pytest.approx(1.3, rel=1e-3)


def test_reverse_breakdown_in_the_dark_is_not_taken_for_reversed_leads():
    voltage = np.linspace(-6, 0.75, 200)
    current = cells.dark_current(cells.HALLAM["test"], voltage) - np.maximum(-voltage - 4, 0) ** 3
    fit = ivlab.fit_dark_iv(voltage, current)
    assert "reverse-breakdown" in codes(fit)
    assert fit.values["resistance_shunt"].value == pytest.approx(1e4, rel=0.01)


def test_an_s_shape_keeps_its_figures_of_merit_and_quotes_no_diode():
    voltage = np.linspace(0, 1.0, 100)
    current = 0.02 / (1 + np.exp((voltage - 0.5) / 0.06)) - 1e-4 * np.exp((voltage - 0.8) / 0.05)
    fit = ivlab.fit_light_iv(voltage, current)
    assert "s-shape" in codes(fit)
    assert fit.values["p_mp"].value == pytest.approx((voltage * current).max(), rel=2e-3)
    assert not set(ONE_DIODE) & fit.values.keys()


def test_a_fit_that_fails_keeps_the_figures_of_merit():
    fit = ivlab.fit_light_iv([0, 0.3, 0.5, 0.55, 0.6], [1, 0.99, 0.9, 0.6, 0])
    assert "fit-failed" in codes(fit)
    assert fit.values["fill_factor"].value == pytest.approx(0.75, rel=0.03)


@pytest.mark.parametrize(
    ("voltage", "current", "reason"),
    [
        ([], [], "Too few"),
        ([0, 0.3, 0.6], [1, 0.9, 0], "Too few"),
        (VOLTAGE, np.full(120, np.nan), "NaN"),
        (VOLTAGE, np.zeros(120), "dead"),
        (VOLTAGE, NOISE, "dead|not contacted"),
        (VOLTAGE, VOLTAGE / 0.1 + NOISE, "shorted"),
        (np.zeros(120), CURRENT, "shorted"),
        (VOLTAGE, CURRENT[1:], "differ in length"),
        (["a", "b"], [1, 2], "numbers"),
        (VOLTAGE, np.where(VOLTAGE > 0.7, 9.9e37, CURRENT), "overflow"),
    ],
)
@pytest.mark.parametrize("fit", [ivlab.fit_light_iv, ivlab.fit_dark_iv])
def test_hopeless_data_gets_a_plain_reason(fit, voltage, current, reason):
    with pytest.raises(ivlab.AnalysisError, match=reason):
        fit(voltage, current)


def test_a_dark_curve_is_no_light_curve():
    with pytest.raises(ivlab.AnalysisError, match="dark curve"):
        ivlab.fit_light_iv(cells.HALLAM_VOLTAGE, -DARK)


def strange_curve(rng, kind):
    """A cell's curve over any range, perhaps bent, coarsely read, repeated or drowned in noise."""
    cell, series = cells.random_light_cell(rng)
    start, stop = rng.choice([-3, -0.3, 0, 0.1, 0.7]), rng.choice([0.8, 1.0, 1.1, 1.6])
    points = rng.choice([4, 6, 9, 16, 40, 120])
    voltage, current = cells.light_curve(cell, points, start=start, stop=stop, cells=series)
    size = cell["photocurrent"]
    if kind == "dark-iv":
        current = np.interp(0, voltage, current) - current
    current += rng.choice([0, 0, 0.2]) * size * np.sin(voltage / series * rng.uniform(1, 30))
    repeats = rng.choice([1, 1, 4])
    voltage, current = np.tile(voltage, repeats), np.tile(current, repeats)
    current = cells.with_noise(current, rng, absolute=rng.choice([0, 1e-3, 0.03, 1]) * size)
    step = rng.choice([1e-12, 1e-12, 0.05]) * size
    return ivlab.IVCurve(kind=kind, voltage=voltage, current=np.round(current / step) * step)


def survives(seed):
    rng = np.random.default_rng(seed)
    kind = str(rng.choice(["light-iv", "dark-iv"]))
    options = {"model": rng.choice(MODELS[kind]), "method": rng.choice(METHODS[kind])}
    try:
        result = ivlab.analyze(strange_curve(rng, kind), **options)
    except ivlab.AnalysisError as error:
        return str(error).endswith(".")
    json.dumps(result.to_json(), allow_nan=False)
    return all(np.isfinite([e.value, e.stderr or 0]).all() for e in result.values.values())


@settings(max_examples=120)
@example(230)  # no straight part survives the drop across Rs
@example(306)  # no current is large enough for a logarithm
@given(st.integers(0, 2**32))
def test_any_curve_gives_finite_values_or_a_reason(seed):
    assert survives(seed)


@pytest.mark.parametrize("spoil", [0.0, -1.0, 1e6])
def test_a_short_sweep_that_is_nearly_half_bad_gives_values_or_a_reason(spoil):
    rng = np.random.default_rng(0)
    for _ in range(150):
        start = rng.choice([0, 0.3])
        voltage, current = cells.light_curve(cells.TYPICAL, rng.integers(9, 13), start=start)
        current[rng.integers(0, len(current), 4)] *= spoil
        try:
            values = ivlab.fit_light_iv(voltage, current).values
        except ivlab.AnalysisError as error:
            assert str(error).endswith(".")
        else:
            assert np.isfinite([each.value for each in values.values()]).all()


@pytest.mark.parametrize("voltage_sign", [1, -1])
@pytest.mark.parametrize("current_sign", [1, -1])
def test_a_sweep_that_never_reaches_0_v_is_turned_the_right_way(voltage_sign, current_sign):
    voltage, current = cells.light_curve(cells.TYPICAL, start=0.3, stop=1.05)
    fit = ivlab.fit_light_iv(voltage_sign * voltage, current_sign * current)
    assert fit.values["p_mp"].value == pytest.approx(0.017305, rel=1e-3)


def test_a_dark_sweep_from_0_v_with_reversed_leads_is_turned_round():
    voltage = np.linspace(0, 0.9, 80)
    current = cells.dark_current(cells.HALLAM["test"], voltage)
    fit = ivlab.fit_dark_iv(-voltage, -current)
    assert fit.values["resistance_series"].value == pytest.approx(0.3, rel=0.01)
