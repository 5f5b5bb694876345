import csv
import shutil
from pathlib import Path

import pytest
from PyQt5.QtCore import Qt

import ivlab
from ivlab.files.runs.storage import rescue_folder
from ivlab.folders import state_folder
from ivlab.gui.background.runs import run_index
from ivlab.gui.background.runs.run_entry import Entry, figures_of
from ivlab.gui.views.runs.rows import Lister
from ivlab.gui.views.substrate.pixels import PixelSummary
from ivlab.gui.views.substrate.table import headings_and_rows
from ivlab.notices import Notice
from ivlab.results import Estimate, Result
from tests.gui.desk import cell_file, clipboard, records


@pytest.fixture
def runs(desk, tmp_path):
    with ivlab.open_bench(cell=cell_file(tmp_path)) as bench:
        for name, suns in (("=2+3", 1.0), ("beta", 0.1), ("gamma", 0.5)):
            settings = {"suns": suns, "points": 31, "direction": "both"}
            bench.measure(
                "light-iv", sample=ivlab.Sample(name=name), out=desk.window.folder, **settings
            )
    desk.show(desk.views.runs)
    return desk.views.runs


def names(runs):
    return [row["Sample"] for row in records(runs.table)]


def test_runs_are_listed_searched_sorted_opened_and_reported(desk, runs, tmp_path):
    assert names(runs) == ["gamma", "beta", "=2+3"]
    row = records(runs.table)[2]
    assert [float(each) for each in row["Jsc"].split("/")] == pytest.approx([35, 35], rel=0.01)
    assert (row["Sweep"], abs(float(row["Hysteresis"])) < 0.01, row["Verdict"]) == (
        "rev / fwd",
        True,
        "good",
    )
    runs.table.heads.setSortIndicator(list(row).index("Jsc"), Qt.AscendingOrder)
    desk.settle()
    assert names(runs) == ["beta", "gamma", "=2+3"]  # 3.5 comes before 17.5
    runs.table.copy()
    assert [line.split("\t")[1] for line in clipboard().splitlines()][-1] == "'=2+3"
    desk.type(runs.search, "BETA light")
    desk.settle()
    runs.table.selectAll()
    desk.click(runs.open)
    desk.settle()
    assert desk.values["i_sc"] == pytest.approx(0.007, rel=0.01)
    desk.click(runs.report)
    desk.choose_file(tmp_path / "report.html")
    desk.settle()
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert ("beta" in page, "gamma" in page) == (True, False)


def test_a_correction_shows_in_the_list_the_open_curve_and_the_export(desk, runs, tmp_path):
    runs.table.selectRow(2)
    desk.click(runs.open)
    desk.settle()
    desk.show(runs)
    desk.correct(runs.correct, substrate="alpha", area_cm2="1")
    assert (names(runs)[2], "corrected" in records(runs.table)[2]["Status"]) == ("alpha", True)
    assert desk.values["j_sc_ma_cm2"] == pytest.approx(70, rel=0.01)
    table = desk.save(runs.export, "Table of the selected", "CSV", to=tmp_path / "runs.csv")
    rows = list(csv.DictReader(table.read_text(encoding="utf-8-sig").splitlines()))
    assert [(row["Sample"], row["Direction"]) for row in rows] == [
        ("alpha", "reverse"),
        ("alpha", "forward"),
    ]
    assert float(rows[0]["Jsc (mA/cm2)"]) == pytest.approx(70, rel=0.01)
    assert "area was 2" in rows[0]["Remarks"]


def test_an_impossible_efficiency_is_marked_in_runs_and_substrate(desk, runs):
    runs.table.selectRow(2)
    assert records(runs.table)[2]["Verdict"] == "good"
    desk.correct(runs.correct, area_cm2="0.2")
    assert records(runs.table)[2]["Verdict"] == "do not quote"
    desk.menu(runs.show_as, "Its whole substrate")
    desk.settle()
    assert records(desk.views.substrate.table)[0]["Pixel"] == "Cell  do not quote"
    assert "Do not quote" in desk.views.substrate.summary.text()


def test_a_pixel_with_any_serious_warning_is_marked_and_is_not_the_best():
    def pixel(name, efficiency, *warnings):
        curve = ivlab.IVCurve(voltage=[0, 1], current=[1, 0])
        values = {"efficiency": Estimate(efficiency), "p_mp": Estimate(efficiency)}
        sweeps = [Result(kind="light-iv", curve=curve, values=values, warnings=warnings)]
        return PixelSummary(name, "working", Entry(Path(name), ()), sweeps, figures_of(sweeps))

    pixels = [pixel("a", 0.2), pixel("b", 0.25, Notice("lamp-unsteady", "The lamp jumped."))]
    _, rows = headings_and_rows(pixels, {})
    assert [row.cells[0] for row in rows] == ["a  ★ best", "b  do not quote"]
    assert "The lamp jumped." in rows[1].note


def test_the_next_launch_reads_no_run_again_and_survives_a_damaged_cache(launch, runs, monkeypatch):
    before = records(runs.table)
    with monkeypatch.context() as patched:
        patched.setattr(run_index, "read_entry", None)
        patched.setattr(run_index, "with_figures", None)
        desk = launch()
        desk.show(desk.views.runs)
        assert records(desk.views.runs.table) == before
    next(state_folder().glob("runs-*.sqlite")).write_bytes(b"torn" * 1000)
    desk = launch()
    desk.show(desk.views.runs)
    assert records(desk.views.runs.table) == before


def test_every_column_is_in_view_on_a_small_screen(desk, runs):
    desk.window.resize(940, 460)
    desk.until(lambda: runs.table.width() < 940)
    assert runs.table.horizontalHeader().length() <= runs.table.viewport().width()
    assert runs.table.model().index(0, 6).data() == "rev\nfwd"


def test_the_cursor_stays_on_its_run_when_the_list_changes(desk, runs):
    runs.table.selectRow(0)
    runs.table.heads.setSortIndicator(0, Qt.AscendingOrder)
    desk.settle()
    desk.bot.keyClick(runs.table, Qt.Key_Up)
    assert [row.cells[1] for row in runs.table.selected()] == ["beta"]


def test_numbers_in_names_are_sorted_by_value():
    entries = [Entry(Path(name), (), substrate=name) for name in ("S10", "s2", "s1")]
    rows = Lister().listing(entries, "", 1, descending=False).rows
    assert [row.cells[1] for row in rows] == ["s1", "s2", "S10"]


def test_the_spare_copy_of_a_run_is_listed_only_if_it_holds_more(desk, runs):
    path = min(desk.window.folder.glob("*.csv"))
    shutil.copy(path, rescue_folder())
    for length, listed in ((None, 3), (-500, 4)):
        path.write_bytes(path.read_bytes()[:length])
        desk.window.views.refresh_runs()
        desk.settle()
        assert (len(runs.table.rows), "rescued" in runs.count.text()) == (listed, listed == 4)
