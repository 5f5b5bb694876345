import itertools
import multiprocessing
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import pytest

import ivlab
from ivlab.batch import analysis as batch
from ivlab.files.reader import plugins
from tests.files.reader.samples import LIGHT, MERIT, V, close, table


@pytest.fixture(autouse=True)
def _no_added_readers(monkeypatch):
    monkeypatch.setattr(plugins, "_READERS", {})


@pytest.fixture
def folder(tmp_path):
    """Cells 1 to 12, with currents in proportion to their numbers. Number 5 is no data."""
    for number in range(1, 13):
        text = "V (V),I (A)\n" + table(",", V, number * LIGHT)
        (tmp_path / f"cell{number}.csv").write_text("lost" if number == 5 else text)
    return tmp_path


def assert_in_order(results):
    assert [Path(result.file).stem for result in results] == [f"cell{n}" for n in range(1, 13)]
    assert "No table" in results[4].error
    for number in (1, 4, 6, 12):
        assert results[number - 1].values["i_sc"].value == close(number * MERIT["i_sc"], 1e-3)


def test_a_bad_file_is_reported_in_its_place(folder):
    seen = []
    assert_in_order(list(ivlab.analyze_files(folder, progress=lambda *counts: seen.append(counts))))
    assert seen == [(done, 12) for done in range(1, 13)]


def test_any_executor_gives_the_same_and_stays_open(folder):
    spawn = multiprocessing.get_context("spawn")
    for executor in (ThreadPoolExecutor(3), ProcessPoolExecutor(1, spawn)):
        with executor:
            assert_in_order(list(ivlab.analyze_files([folder], executor=executor)))
            assert executor.submit(abs, -1).result() == 1


def test_work_is_submitted_only_a_little_ahead(folder, monkeypatch):
    monkeypatch.setattr(batch, "_TASKS_AHEAD", 3)
    submitted = []

    class Counting(ThreadPoolExecutor):
        def submit(self, work, inputs):
            submitted.extend(inputs)
            return super().submit(work, inputs)

    with Counting(1) as executor:
        list(itertools.islice(ivlab.analyze_files(folder, executor=executor), 1))
    assert len(submitted) == 3


def test_the_pool_never_runs_the_callers_script_again(folder, tmp_path_factory):
    script = tmp_path_factory.mktemp("script") / "unguarded.py"
    script.write_text(
        "import multiprocessing, sys, ivlab, ivlab.batch.analysis as batch\n"
        "print('started')\n"
        "batch._WORTH_A_POOL = batch._LONG_ENOUGH_TO_TELL = 0\n"
        "batch.worker_count = lambda: 2\n"
        "results = ivlab.analyze_files(sys.argv[1])\n"
        "seen = [len(multiprocessing.active_children()) for _ in results]\n"
        "print(len(seen), max(seen), len(multiprocessing.active_children()))\n"
    )
    done = subprocess.run([sys.executable, script, folder], capture_output=True, text=True)
    assert done.stdout.split() == ["started", "12", "2", "0"], done.stderr


def test_a_machine_without_workers_carries_on_alone(folder, monkeypatch):
    def refuse(_workers):
        raise OSError("no semaphores")

    for name, value in (("_WORTH_A_POOL", 0), ("_LONG_ENOUGH_TO_TELL", 0), ("WorkerPool", refuse)):
        monkeypatch.setattr(batch, name, value)
    assert_in_order(list(ivlab.analyze_files(folder)))


def test_patterns_subfolders_and_clutter(folder):
    (folder / "day [2]").mkdir()
    (folder / "cell1.csv").rename(folder / "day [2]" / "deep.csv")
    for name in (
        ".hidden",
        "~$book.xlsx",
        "recipe.progress.json",
        "a.csv.amendments.json",
        "Thumbs.db",
    ):
        (folder / "day [2]" / name).write_text("x")
    paths = [folder / "day [2]", folder / "cell1?.csv", folder / "cell10.csv", folder / "*.dat"]
    results = list(ivlab.analyze_files(paths))
    assert [Path(r.file).stem for r in results] == ["deep", "cell10", "cell11", "cell12", "*"]
    assert "matches" in results[-1].error


def test_wrong_options_are_refused_before_any_work(folder):
    for options in ({"modle": "x"}, {"units": "current=V"}, {"area_cm2": -1}):
        with pytest.raises(ivlab.SettingError):
            ivlab.analyze_files(folder, **options)


@pytest.mark.parametrize(
    "arguments",
    [{"paths": None}, {"paths": [3]}, {"executor": 4}, {"progress": "yes"}, {"pool": "no"}],
)
def test_wrong_types_are_refused(folder, arguments):
    with pytest.raises(ivlab.SettingError):
        ivlab.analyze_files(**{"paths": folder} | arguments)


def test_a_dask_cluster_gives_the_same(folder, tmp_path_factory):
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            local_directory=str(tmp_path_factory.mktemp("dask")),
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        executor = client.get_executor()
        assert_in_order(list(ivlab.analyze_files(folder, executor=executor)))
        # Dask keeps the result of a task that it has seen, but a file may have changed since.
        first = ivlab.analyze_files(folder, executor=executor)
        next(first)
        (folder / "cell12.csv").write_text("lost")
        assert list(ivlab.analyze_files(folder, executor=executor))[-1].error


def test_repeats_with_time_and_light_are_pooled(tmp_path):
    for name in ("a.csv", "b.csv"):
        readings = table(",", V + 1, V, LIGHT, 1000 + V)
        (tmp_path / name).write_text(f"t (s),V (V),I (A),G (W/m2)\n{readings}")
    (result,) = ivlab.analyze_files(tmp_path, pool=True)
    assert (result.points, result.values["i_sc"].value) == (2 * len(V), close(MERIT["i_sc"], 1e-3))


def test_a_scripts_own_reader_keeps_the_work_in_its_process(folder, monkeypatch):
    class Local(plugins.FileReader):
        name = "local"

        def recognises(self, path, start):
            return start == b"lost"

        def read(self, path):
            return [ivlab.IVCurve(voltage=V, current=LIGHT)]

    plugins.register(Local)
    for name in ("_WORTH_A_POOL", "_LONG_ENOUGH_TO_TELL"):
        monkeypatch.setattr(batch, name, 0)
    monkeypatch.setattr(batch, "worker_count", lambda: 2)
    assert [result.error for result in ivlab.analyze_files(folder)] == [None] * 12
