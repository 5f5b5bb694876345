import csv
import errno
import io
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas
import pytest
from hypothesis import example, given, strategies as st
from pymeasure.experiment import Results

import ivlab
from ivlab.files.runs import storage
from ivlab.files.runs.curves import read_run_curves
from ivlab.files.runs.format import Point
from ivlab.files.runs.writer import RunWriter
from ivlab.procedures.catalogue import MEASUREMENTS

AWKWARD = '../..\\a, "b"\n#c,=cmd() °µΩ\r\u2028 '
SETTINGS = {"light-iv": {"nplc": 0.123456789, "wires": 2}, "ageing": {"duration": 30}}
NUMBER = re.compile(r"-?[\d.]+(e-\d+)?")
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
        settings = SETTINGS.get(kind, {})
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
    assert ivlab.read(run.path)[0].header["Sample"] == AWKWARD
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


def fill_the_disk(monkeypatch, is_full):
    write_all = storage._write_all

    def write(file, data):
        if is_full(Path(file.name)):
            raise OSError(errno.ENOSPC, "No space left on device")
        write_all(file, data)

    monkeypatch.setattr(storage, "_write_all", write)


def replace_with_a_copy(path, monkeypatch):
    shutil.copy(path, path.with_suffix(".tmp"))
    path.with_suffix(".tmp").replace(path)


MISHAPS = {
    "nothing": (lambda path, _: None, False),
    "replaced": (replace_with_a_copy, False),
    "deleted": (lambda path, _: path.unlink(), False),
    "cut short": (lambda path, _: os.truncate(path, 100), False),
    "edited": (lambda path, _: path.write_text("my notes"), True),
    "folder deleted": (lambda path, _: shutil.rmtree(path.parent), True),
    "folder moved": (lambda path, _: path.parent.rename(path.parent.with_name("away")), True),
    "disk full": (
        lambda path, patch: fill_the_disk(patch, lambda p: p.parent == path.parent),
        True,
    ),
}


@pytest.mark.skipif(sys.platform == "win32", reason="Windows does not replace an open file")
@pytest.mark.parametrize("mishap", MISHAPS)
def test_no_reading_is_lost_with_the_file(tmp_path, monkeypatch, mishap):
    strike, moves = MISHAPS[mishap]
    points, out = [], tmp_path / "runs"

    def listen(point):
        points.append(point)
        if len(points) == 12:
            strike(next(out.glob("*.csv")), monkeypatch)

    with ivlab.open_bench() as bench:
        run = bench.measure("mppt", duration=60, interval=1, on_point=listen, out=out)
    (curve,) = ivlab.read(run.path)
    assert curve.current.tolist() == [point.current for point in points]
    assert (curve.header["Status"], len(points) >= 60) == ("finished", True)
    assert ("run-file-moved" in {warning.code for warning in run.warnings}) == moves
    assert ("run-file-moved" in {warning.code for warning in curve.warnings}) == moves
    assert [path for path in storage.rescue_folder().iterdir() if path != run.path] == []
    if mishap == "edited":
        assert min(out.iterdir()).read_text() == "my notes"


@pytest.mark.skipif(sys.platform == "win32", reason="Windows does not move an open file")
def test_a_folder_that_comes_back_gets_every_reading(tmp_path):
    out, away = tmp_path / "runs", tmp_path / "away"
    writer = writer_in(out)
    for number, move in enumerate([lambda: out.rename(away), lambda: away.rename(out), list]):
        writer.write(points_of([(number, 0.03)]))
        move()
    writer.close("finished", {}, [])
    assert list(out.iterdir()) == [writer.path]
    assert read_run_curves(writer.path)[0].voltage.tolist() == [0, 1, 2]


def test_readings_that_no_disk_takes_are_in_the_error(tmp_path, monkeypatch):
    writer = writer_in(tmp_path)
    fill_the_disk(monkeypatch, lambda path: True)
    with pytest.raises(ivlab.WriteError, match=r"(?s)No space left.*0\.5,0\.03"):
        writer.write(points_of([(0.5, 0.03)]))
    writer.close("failed", {}, [])


def saved_again(text, separator, decimal, quoting=csv.QUOTE_MINIMAL, splits_at=","):
    """Return the text as a spreadsheet saves it: every line padded to the widest."""
    rows = [re.split(f"[{splits_at}]", line) for line in text.splitlines()]
    rows = [[c.replace(".", decimal) if NUMBER.fullmatch(c) else c for c in row] for row in rows]
    width, saved = max(map(len, rows)) + 2, io.StringIO()
    padded = (row + [""] * (width - len(row)) for row in rows)
    csv.writer(saved, delimiter=separator, quoting=quoting).writerows(padded)
    return saved.getvalue()


@pytest.mark.parametrize(
    ("style", "encoding"),
    [
        ((",", "."), "utf-8-sig"),
        ((",", ","), "utf-8"),
        ((";", ","), "cp1252"),
        ((";", ",", csv.QUOTE_ALL), "utf-8-sig"),
        ((";", ",", csv.QUOTE_MINIMAL, ",\t"), "utf-8"),
        ((";", ",", csv.QUOTE_ALL, ";"), "utf-8"),
        (("\t", ","), "utf-16"),
    ],
)
def test_a_run_that_a_spreadsheet_saved_again_reads_as_the_original(tmp_path, style, encoding):
    writer = writer_in(tmp_path, **{"Sample": "5 µm, thin", "Area (cm2)": "0.09", "Pixel": "b"})
    writer.write(points_of([(-0.5, 1.25e-05), (0.125, float("nan")), (1.5, -0.03)]))
    writer.close("finished", {"Mask": "a, b"}, [ivlab.Notice("two-wire", "Leads, too.")])
    copy = tmp_path / "copy.csv"
    copy.write_bytes(saved_again(writer.path.read_text("utf-8"), *style).encode(encoding))
    (original,), (again,) = ivlab.read(writer.path), ivlab.read(copy)
    np.testing.assert_array_equal(
        [again.voltage, again.current], [original.voltage, original.current]
    )
    assert (again.header, again.warnings) == (original.header, original.warnings)
    assert (again.sample, again.pixel, again.area_cm2) == ("5 µm, thin b", "b", 0.09)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("Format: 1", "Format: 2", "Upgrade"),
        ("0.5,", "0;5,", "Line 9"),
        ("0.5,", "0,5,", "Line 9"),
        ("0.5,", "#VALUE!,", "Line 9"),
        ("0.5,", "5.000.001,", "Line 9"),
        ("Voltage (V)", "U", "original"),
    ],
)
def test_a_changed_file_is_refused_not_misread(tmp_path, old, new, words):
    writer = writer_in(tmp_path)
    writer.write(points_of([(0.5, 0.03)]))
    writer.close("finished", {}, [])
    writer.path.write_text(writer.path.read_text().replace(old, new))
    with pytest.raises(ivlab.ReadError, match=words):
        read_run_curves(writer.path)


def test_a_separator_line_and_a_users_own_column_do_no_harm(tmp_path):
    writer = writer_in(tmp_path)
    writer.write(points_of([(0.5, 0.03), (0.6, 0.01)]))
    writer.close("finished", {}, [])
    text = writer.path.read_text().replace("Flag", "Flag,Power").replace("ok", "ok,0.015", 1)
    writer.path.write_text("sep=;\n" + text.replace(",", ";"))
    assert ivlab.read(writer.path)[0].current.tolist() == [0.03, 0.01]


def test_curves_know_their_pixel_group_and_times(tmp_path):
    sample = ivlab.Sample(name="s1", group="control", max_temperature_c=80)
    with ivlab.open_bench() as bench:
        (curve,) = bench.measure(
            "light-iv", points=5, pixel="b", sample=sample, out=tmp_path
        ).curves
    assert (curve.substrate, curve.pixel, curve.group) == ("s1", "b", "control")
    assert curve.header["Highest temperature (degC)"] == "80.0"
    assert (np.diff(curve.time) > 0).all()


def test_a_fact_or_warning_can_belong_to_one_curve(tmp_path):
    writer, cut = writer_in(tmp_path, Route="generator"), ivlab.Notice("sweep-cut", "Cut.")
    writer.describe({"Route": "smu"})
    writer.write([Point(curve=n, kind="light-iv", label="a,\nb", voltage=0.0) for n in (1, 2)])
    writer.close("finished", {"Curve 1 Soak": "5 s"}, [], [(2, cut)])
    first, second = read_run_curves(writer.path)
    assert (first.header["Soak"], first.warnings, first.route) == ("5 s", (), "smu")
    assert ("Soak" in second.header, second.warnings, second.label) == (False, (cut,), "a__b")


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
