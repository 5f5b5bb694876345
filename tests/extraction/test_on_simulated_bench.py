"""The whole way from a cell file through the instruments' bytes to the cell's numbers."""

import pytest
import tomlkit

import ivlab
from tests.extraction.invented_cell import codes, rows, value

CELL = {
    "area_cm2": 2.0,
    "temperature_c": 30.0,
    "photocurrent": 0.06,
    "saturation_current": 2e-9,
    "ideality": 1.4,
    "resistance_series": 0.6,
    "resistance_shunt": 80.0,
    "doping_cm3": 3e15,
    "built_in_voltage": 0.8,
    "lifetime": 5e-6,
}
TARGETS = {
    "cv": {"doping_cm3": 0.02, "built_in_voltage": 0.02 / 0.8},
    "impedance": {"lifetime": 0.05},
    "multi-intensity": {"resistance_series": 0.03},
    "suns-voc": {"ideality": 0.02},
}


def test_the_cells_of_a_module_share_its_area(tmp_path):
    module = CELL | {"cells_in_series": 4, "resistance_shunt": 1e5}
    (tmp_path / "cell.toml").write_text(tomlkit.dumps({"cell": module}), encoding="utf-8")
    with ivlab.open_bench(cell=tmp_path / "cell.toml") as bench:
        curves = [c for _ in range(2) for c in ivlab.read(bench.measure("cv", out=tmp_path).path)]
    first = ivlab.analyze_curves(curves, cells_in_series=4)[0]
    assert value(first, "doping_cm3") == pytest.approx(CELL["doping_cm3"], rel=0.02)
    listed = [row["frequency"] for row in rows(first.tables["frequency_check"])]
    assert listed == sorted({curve.frequency for curve in curves})


def test_a_leaky_cell_is_recovered_and_its_methods_agree(tmp_path):
    (tmp_path / "cell.toml").write_text(tomlkit.dumps({"cell": CELL}), encoding="utf-8")
    with ivlab.open_bench(cell=tmp_path / "cell.toml") as bench:
        runs = {kind: bench.measure(kind, out=tmp_path) for kind in (*TARGETS, "dark-iv")}
    for kind, targets in TARGETS.items():
        for name, tolerance in targets.items():
            found = value(runs[kind].results[0], name)
            assert found == pytest.approx(CELL[name], rel=tolerance, abs=0), name
    whole = ivlab.analyze_sample([c for run in runs.values() for c in ivlab.read(run.path)])[-1]
    assert not codes(whole)
    assert len({row["method"] for row in rows(whole.tables["cross_check"])}) == 9
