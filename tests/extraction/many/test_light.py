import tracemalloc

import numpy as np
import pandas
import pytest

import ivlab
from ivlab.extraction.many import inputs, light
from ivlab.extraction.many.light import fit_many_light_iv
from tests.extraction import cells
from tests.extraction.cells import ONE_DIODE, TYPICAL
from tests.extraction.imperfect_cells import THIN_FILM, imperfect, shaded_string

VOLTAGE, CURRENT = cells.light_curve(TYPICAL)
NAMES = (*ONE_DIODE, "v_oc", "i_sc", "p_mp", "fill_factor")


def test_every_row_is_the_single_fit():
    rng = np.random.default_rng(0)
    curves = [imperfect(THIN_FILM).sweep(), cells.light_curve(TYPICAL, 12)]
    series = [1, 1]
    for _ in range(200):
        cell, count = cells.random_light_cell(rng)
        voltage, current = cells.light_curve(cell, rng.choice([50, 100]), cells=count)
        current = cells.with_noise(current, rng, absolute=rng.choice([1e-4, 3e-3]) * current[0])
        order, *signs = rng.choice([1, -1], 3)
        curves.append((signs[0] * voltage[::order], signs[1] * current[::order]))
        series.append(rng.choice([count, 1]))
    for share in np.geomspace(1e-9, 1e-7, 30):
        second = {"ideality": 1, "saturation_current": 3e-13, "saturation_current_2": share}
        noise, start = rng.choice([1e-4, 1e-3, 4e-3]), rng.choice([0, -0.3])
        cell = imperfect(TYPICAL | second if rng.random() < 0.7 else THIN_FILM)
        voltage, current = cell.sweep(100, start, 1.03, noise)
        current[rng.integers(100)] *= rng.choice([1, 1, 1, 0.97])
        curves.append((voltage, current))
        series.append(1)
    temperatures = rng.uniform(10, 60, len(curves))
    table = fit_many_light_iv(
        *zip(*curves, strict=True), temperature_c=temperatures, cells_in_series=series
    )
    for k, row in enumerate(table.to_dict("records")):
        one = ivlab.fit_light_iv(
            *curves[k], temperature_c=temperatures[k], cells_in_series=series[k]
        )
        for name in (*NAMES, "resistance_shunt_lower_bound", "resistance_series_upper_bound"):
            found = one.values.get(name, ivlab.Estimate(np.nan))
            expected = found.value, found.stderr or np.nan
            got = row[name], row.get(f"{name}_stderr", np.nan)
            assert got == pytest.approx(expected, rel=1e-5, abs=0, nan_ok=True), (k, name)
        assert (row["rmse"], row["error"]) == (pytest.approx(one.rmse, rel=1e-6, abs=0), None)
        assert row["verdict"] == one.verdict, k


def test_two_diode_cells_are_fitted_together_and_keep_their_figures(monkeypatch):
    monkeypatch.setattr(light, "fit_light_iv", None)
    second = {"ideality": 1, "saturation_current": 3e-13, "saturation_current_2": 2e-8}
    cell = imperfect(TYPICAL | second)
    voltage, current = cell.sweep(20_000, 0, 1.03, 0)
    sweeps = np.array([cell.sweep(noise=1e-4, seed=seed) for seed in range(20)])
    table = fit_many_light_iv(sweeps[:, 0], sweeps[:, 1])
    true = np.interp(0, -current, voltage), current[0], (voltage * current).max()
    for name, value in zip(("v_oc", "i_sc", "p_mp"), true, strict=True):
        assert table[name].to_numpy() == pytest.approx(value, rel=3e-4, abs=0)


def test_each_failure_has_its_reason_and_stops_nothing():
    stepped = shaded_string((1, 0.5)).sweep()
    voltages = [VOLTAGE, VOLTAGE, VOLTAGE, [], VOLTAGE, stepped[0], VOLTAGE, VOLTAGE]
    currents = [0 * CURRENT, CURRENT[1:], ["a"] * 100, [], None, stepped[1], CURRENT, CURRENT]
    table = fit_many_light_iv(voltages, currents, temperature_c=[25] * 6 + [np.nan, 25])
    words = (
        "No current",
        "differ in length",
        "not a list",
        "Too few",
        "not a list",
        "step",
        "missing",
    )
    for error, word in zip(table["error"], words, strict=False):
        assert word in error
    assert table["ideality"][:7].isna().all()
    assert table["p_mp"][5] > 0
    assert (table["error"][7], table["ideality"][7]) == (None, pytest.approx(1.3))


def test_every_form_of_input():
    rows = cells.with_noise(np.tile(CURRENT, (3, 1)), 0, absolute=1e-5)
    expected = fit_many_light_iv(np.tile(VOLTAGE, (3, 1)), rows)["ideality"].to_numpy()
    padded = np.pad(rows, ((0, 0), (2, 5)), constant_values=np.nan)
    for voltage, current in [
        (VOLTAGE, rows),
        (VOLTAGE.tolist(), rows.tolist()),
        (pandas.Series(VOLTAGE), pandas.DataFrame(rows)),
        (VOLTAGE.astype(np.float32), rows.astype(np.float32)),
        (np.pad(VOLTAGE, (2, 5)), padded),
    ]:
        assert fit_many_light_iv(voltage, current)["ideality"].to_numpy() == pytest.approx(
            expected, rel=1e-4
        )
    assert len(fit_many_light_iv([], [])) == 0
    assert len(fit_many_light_iv(VOLTAGE, CURRENT)) == 1


@pytest.mark.parametrize(
    "wrong",
    [
        {"voltage": None},
        {"current": "abc"},
        {"current": {"a": 1}},
        {"voltage": np.zeros((2, 2, 2))},
        {"voltage": [VOLTAGE] * 3},
        {"temperature_c": [25, 25, 25]},
        {"temperature_c": ["a", "b"]},
        {"temperature_c": -400},
        {"temperature_c": 10**6000},
        {"cells_in_series": [1, 1.5]},
    ],
    ids=lambda wrong: next(iter(wrong)),
)
def test_wrong_arguments_are_named(wrong):
    with pytest.raises(ivlab.IvlabError, match=next(iter(wrong))):
        fit_many_light_iv(**{"voltage": VOLTAGE, "current": [CURRENT] * 2, **wrong})


def test_a_batch_is_never_copied_whole(monkeypatch):
    monkeypatch.setattr(inputs, "_POINTS_AT_ONCE", 5000)
    peaks = []
    for count in (200, 2200):
        current = np.broadcast_to(CURRENT.astype(np.float32), (count, 100))
        tracemalloc.start()
        fit_many_light_iv(VOLTAGE, current)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] - peaks[0] < 2000 * 250  # the table's own row takes about 200 bytes


def test_a_table_with_named_rows_and_columns_is_read_by_row():
    voltage, current = cells.light_curve(TYPICAL)
    table = pandas.DataFrame([current, 2 * current], index=["a", "b"]).add_prefix("point ")
    found = fit_many_light_iv(pandas.Series(voltage, index=table.columns), table)
    assert found["i_sc"].tolist() == pytest.approx([current[0], 2 * current[0]], rel=1e-6)
