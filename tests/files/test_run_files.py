import errno
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas
import pytest
from hypothesis import example, given, strategies as st
from pymeasure.experiment import Results

import ivlab
from ivlab.files.runs import writer as run_writer
from ivlab.files.runs.curves import read_run_curves
from ivlab.files.runs.format import Point
from ivlab.files.runs.parser import RunFile
from ivlab.files.runs.writer import RunWriter
from ivlab.procedures.catalogue import MEASUREMENTS

AWKWARD = '../..\\a, "b"\n#c,=cmd() °µΩ\r\u2028 '
numbers = st.floats(allow_nan=False, allow_infinity=False)


def writer_in(folder, name="cell", **metadata):
    return RunWriter(
        folder,
        name=name,
        procedure="ivlab.nowhere.Nothing",
        settings={},
        metadata=metadata,
        numbers=("voltage", "current"),
    )


def points_of(pairs, kind="light-iv"):
    return [Point(curve=1, kind=kind, voltage=v, current=i) for v, i in pairs]


@given(text=st.text(min_size=1), pairs=st.lists(st.tuples(numbers, numbers), min_size=1))
@example(text=AWKWARD, pairs=[(1e-9, -1.0000000000000002)])
@example(text="\\n\\u0041,", pairs=[(0.0, 5e-324)])
def test_text_and_numbers_survive(tmp_path_factory, text, pairs):
    folder = tmp_path_factory.mktemp("runs")
    writer = writer_in(folder, name=text, Sample=text, Notes=text)
    writer.write(points_of(pairs))
    writer.close("finished", {}, [ivlab.Notice("code", text)])
    (curve,) = read_run_curves(writer.path)
    assert writer.path.parent == folder
    assert (curve.sample, curve.header["Notes"]) == (text, text)
    assert curve.warnings == (ivlab.Notice("code", text),)
    assert list(zip(curve.voltage, curve.current, strict=True)) == pairs


@pytest.mark.parametrize("kind", MEASUREMENTS)
def test_pandas_and_pymeasure_open_every_kind(tmp_path, kind):
    points = []
    with ivlab.open_bench() as bench:
        sample = ivlab.Sample(name=AWKWARD, notes=AWKWARD)
        settings = {"nplc": 0.123456789, "wires": 2} if kind == "light-iv" else {}
        run = bench.measure(kind, sample=sample, on_point=points.append, out=tmp_path, **settings)
    before = run.path.read_bytes()
    table = pandas.read_csv(run.path, comment="#")
    loaded = Results.load(str(run.path))
    np.testing.assert_allclose(
        table["Voltage (V)"], [p.voltage for p in points], rtol=1e-12, atol=0
    )
    assert len(loaded.data) == len(points)
    assert isinstance(loaded.procedure, MEASUREMENTS[kind])
    assert kind != "light-iv" or loaded.procedure.nplc == 0.123456789
    assert ivlab.read(run.path)[0].sample == AWKWARD
    assert b",=" not in before
    assert run.path.read_bytes() == before


def test_a_file_cut_anywhere_keeps_its_whole_rows(tmp_path):
    pairs = [(0.125, 0.0375), (0.25, 0.03625), (0.5, 0.03125)]
    writer = writer_in(tmp_path)
    writer.write(points_of(pairs[:1]))
    start = writer.path.stat().st_size
    writer.write(points_of(pairs[1:]))
    whole = writer.path.read_bytes()
    writer.close("aborted", {}, [])
    for size in range(start, len(whole) + 1):
        writer.path.write_bytes(whole[:size])
        (curve,) = read_run_curves(writer.path)
        rows = whole[:size].count(b",ok")
        assert list(zip(curve.voltage, curve.current, strict=True)) == pairs[:rows]
        torn = not whole[:size].rstrip().endswith(b",ok")
        assert [w.code for w in curve.warnings] == ["run-incomplete"] + ["torn-row"] * torn


def test_a_run_file_is_never_overwritten(tmp_path):
    writers = [writer_in(tmp_path) for _ in range(4)]
    for writer in writers:
        writer.close("finished", {}, [])
    assert len({writer.path for writer in writers}) == 4


def test_readings_that_a_full_disk_refuses_are_rescued(tmp_path, monkeypatch):
    writer, write_all = writer_in(tmp_path), run_writer._write_all

    def full_here(file, data):
        if Path(file.name).parent == tmp_path:
            raise OSError(errno.ENOSPC, "No space left on device")
        write_all(file, data)

    monkeypatch.setattr(run_writer, "_write_all", full_here)
    with pytest.raises(ivlab.WriteError, match=r"No space left.*rescued"):
        writer.write(points_of([(0.5, 0.03)]))
    writer.close("failed", {}, [])
    (rescued,) = Path(os.environ["IVLAB_HOME"]).glob("rescued/*.csv")
    assert [point.current for point in RunFile(rescued).points()] == [0.03]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [("Format: 1", "Format: 2", "Upgrade"), ("0.5,", "0;5,", "Line 9"), (",", ";", "original")],
)
def test_a_changed_file_is_refused_not_misread(tmp_path, old, new, words):
    writer = writer_in(tmp_path)
    writer.write(points_of([(0.5, 0.03)]))
    writer.close("finished", {}, [])
    writer.path.write_text(writer.path.read_text().replace(old, new))
    with pytest.raises(ivlab.ReadError, match=words):
        read_run_curves(writer.path)


def test_a_long_track_is_thinned_only_on_request(tmp_path):
    writer = writer_in(tmp_path)
    writer.write(points_of(((float(n), 1.0) for n in range(1000)), kind="mppt"))
    writer.close("finished", {}, [])
    (thin,) = read_run_curves(writer.path, most_points=100)
    assert thin.voltage.tolist() == list(range(0, 1000, 16))
    assert read_run_curves(writer.path)[0].points == 1000


def test_names_survive_an_ascii_locale(tmp_path):
    script = (
        f"import ivlab; name = {AWKWARD!a}\n"
        "with ivlab.open_bench() as bench:\n"
        "    run = bench.measure('light-iv', points=11, sample=ivlab.Sample(name=name))\n"
        "assert ivlab.read(run.path)[0].sample == name"
    )
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, env=os.environ | ascii_only, check=True
    )
    assert len(list(tmp_path.glob("runs/*.csv"))) == 1
