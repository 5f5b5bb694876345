"""Added readers, makers' layouts and run files come before the general reader."""

import csv

import numpy as np
import openpyxl
import pytest

import ivlab
from ivlab.files.reader import FileReader, plugins, register
from tests.files.reader.samples import LIGHT, V, assert_iv, close, codes, read_text, rows, table

PLAIN = "V (V),I (A)\n" + table(",", V, LIGHT)


class Doubled(FileReader):
    name = "doubling tracer"

    def recognises(self, path, start):
        return start.startswith(b"# tracer")

    def read(self, path):
        voltage, current = np.loadtxt(path, delimiter=",", skiprows=2, unpack=True)
        return [ivlab.IVCurve(voltage=voltage, current=2 * current)]


@pytest.fixture(autouse=True)
def _own_registry(monkeypatch):
    monkeypatch.setattr(plugins, "_READERS", {})


def test_an_added_reader_comes_first_but_only_for_its_files(tmp_path):
    assert register(Doubled) is Doubled
    (curve,) = read_text(tmp_path, f"# tracer\n{PLAIN}", area_cm2=2)
    assert_iv(curve, "light-iv", 2 * LIGHT)
    assert (curve.area_cm2, curve.file) == (2, str(tmp_path / "data.txt"))
    assert "doubling tracer" in curve.evidence[0]
    (result,) = ivlab.analyze_files(tmp_path)
    assert result.values["i_sc"].value == close(0.016, 1e-2)
    assert_iv(read_text(tmp_path, f"# tracer\n{PLAIN}", columns="1,2")[0], "light-iv", LIGHT)
    (other,) = read_text(tmp_path, PLAIN)
    assert_iv(other, "light-iv", LIGHT)
    assert codes(other) == []


def test_a_reader_that_fails_is_named(tmp_path):
    register(Doubled)
    with pytest.raises(ivlab.ReadError, match=r"data\.txt: .*'doubling tracer' failed"):
        read_text(tmp_path, "# tracer\n\nnothing\n")
    register(type("Broken", (Doubled,), {"recognises": lambda *_: 1 / 0}))
    assert codes(read_text(tmp_path, PLAIN)[0]) == ["reader-failed"]


@pytest.mark.parametrize("reader", [None, Doubled(), FileReader, dict])
def test_only_a_whole_reader_is_registered(reader):
    with pytest.raises(ivlab.SettingError):
        register(reader)


def test_a_makers_layout_settles_what_the_file_leaves_out(tmp_path):
    text = rows("{:+.6E},{:+.6E},+9.910000E+37,{:+.6E},+2.150800E+04", V, -LIGHT, 900 + V)
    (curve,) = read_text(tmp_path, text)
    assert_iv(curve, "light-iv", LIGHT)
    assert (codes(curve), curve.time[-1]) == ([], close(0.8))
    assert "Keithley" in curve.evidence[0]
    assert_iv(read_text(tmp_path, text, units="mA")[0], "light-iv", LIGHT / 1e3)


def test_one_programs_sweep_is_in_volts_and_its_track_in_millivolts(tmp_path):
    start = "#Singapore Solar Simulator, Python\nPixArea:\t0.25\n"
    text = "Voltage\tCurrentDensity\tCurrent\n" + table("\t", V, -4e3 * LIGHT, -LIGHT)
    (sweep,) = read_text(tmp_path, start + text)
    assert_iv(sweep, "light-iv", LIGHT)
    text = "Time\tPower\tVoltage\tCurrentDensity\tCurrent\n"
    (log,) = read_text(tmp_path, start + text + rows("{}\t12\t120\t100\t0.025", range(9)))
    assert (log.voltage[0], log.current[0], codes(log)) == (close(0.12), close(0.025), [])


def test_a_run_file_saved_as_a_workbook(tmp_path, request):
    original = request.config.rootpath / "tests/released/format-1/light-iv.csv"
    book = openpyxl.Workbook()
    for row in csv.reader(original.read_text(encoding="utf-8").splitlines()):
        book.active.append(row)
    book.save(tmp_path / "run.xlsx")
    saved, wanted = ivlab.read(tmp_path / "run.xlsx")[0], ivlab.read(original)[0]
    assert (saved.simulated, saved.area_cm2) == (True, wanted.area_cm2)
    assert saved.current.tolist() == wanted.current.tolist()
