"""What a release stored still opens whole, and what it offered is still there."""

import shutil
from pathlib import Path

import pandas
import pytest

import ivlab
from tests.released.surface import released, surface

FORMATS = sorted(Path(__file__).parent.glob("format-*"))
RUNS = [path for folder in FORMATS for path in sorted(folder.glob("*.csv"))]


def test_no_public_name_has_gone():
    assert sorted(released() - surface()) == []


@pytest.mark.parametrize("path", RUNS, ids=lambda path: path.stem)
def test_released_runs_open_whole(path):
    table, curves = pandas.read_csv(path, comment="#"), ivlab.read(path)
    assert [curve.points for curve in curves] == table.groupby("Curve").size().tolist()
    first, rows = curves[0], table[table["Curve"] == 1]
    assert first.voltage == pytest.approx(rows["Voltage (V)"].to_numpy(), rel=1e-12, abs=0)
    assert (first.sample, first.area_cm2, first.simulated) == ('5 µΩ, "old"\n#1 a', 1.0, True)
    assert not any(result.error for result in ivlab.analyze_curves(curves))


@pytest.mark.parametrize("folder", FORMATS, ids=lambda folder: folder.name)
def test_released_bench_cell_and_recipe_still_run(tmp_path, folder):
    with ivlab.open_bench(folder / "bench.toml") as bench:
        outcome = bench.run(folder / "recipe.toml", out=tmp_path)
    assert sorted(run.kind for run in outcome.runs) == sorted(p.stem for p in folder.glob("*.csv"))
    assert outcome.results[0].values["i_sc"].value == pytest.approx(0.035, rel=1e-3)


SECOND = Path(__file__).with_name("release-2")


def test_runs_of_the_second_release_open_whole():
    def read(name):
        curves, table = ivlab.read(SECOND / name), pandas.read_csv(SECOND / name, comment="#")
        assert sum(curve.points for curve in curves) == len(table)
        return curves

    (soaked,), (dead,), (track,) = map(read, ("soaked.csv", "dead-pixel.csv", "gap.csv"))
    assert (soaked.substrate, soaked.pixel, soaked.group) == ("s1", "a", "control")
    assert (soaked.header["light_soak"], len(soaked.light)) == ("2.0 s", soaked.points)
    assert (dead.pixel, dead.header["Contact fault"]) == ("b", "open")
    assert track.flags.count("after-gap") == 1
    assert [curve.pixel for curve in read("ageing.csv") if curve.kind == "mppt"] == ["a", "c"]


def test_a_recipe_of_the_second_release_is_resumed(tmp_path):
    shutil.copytree(SECOND / "interrupted", tmp_path, dirs_exist_ok=True)
    (stored,) = tmp_path.glob("*.csv")
    with ivlab.open_bench() as bench:
        first, second = bench.run(tmp_path / "recipe.toml", out=tmp_path, resume=True).runs
    assert first.path == stored
    assert second.curves[0].temperature_c == pytest.approx(30, abs=0.3)


def test_released_corrections_still_apply():
    curve = ivlab.read(Path(__file__).parent / "release-2" / "corrected" / "run.csv")[0]
    assert (curve.sample, curve.area_cm2) == ("s9 a", 2)
    assert (curve.group, curve.excluded) == ("control", "scratched")


def test_a_track_of_the_third_release_keeps_its_flags():
    path = Path(__file__).parent / "release-3" / "signal-lost.csv"
    (track,) = ivlab.read(path)
    assert track.points == len(pandas.read_csv(path, comment="#"))
    assert track.flags[3:5] == ("signal-lost", "after-gap")
