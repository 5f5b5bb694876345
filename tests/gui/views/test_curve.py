import re

import numpy as np
import pytest
from pvlib.pvsystem import i_from_v
from PyQt5.QtCore import QEvent, QPoint, QPointF, Qt
from PyQt5.QtGui import QMouseEvent
from PyQt5.QtWidgets import QApplication, QFileDialog

import ivlab
from ivlab.curves import IVCurve
from ivlab.gui.files.figure_dialog import FigureDialog
from ivlab.gui.views.curve.overlays import MOST_OVERLAYS, distinct_names
from ivlab.results import Result
from tests.gui.desk import clipboard, drop


def place_of(plot, x, y):
    return plot.canvas.mapFromScene(plot.view.mapViewToScene(QPointF(x, y)))


def move(desk, plot, place, buttons=Qt.NoButton):
    desk.bot.wait(20)  # pyqtgraph drops moves that come too fast
    viewport = plot.canvas.viewport()
    on_screen = viewport.mapToGlobal(place)
    event = QMouseEvent(QEvent.MouseMove, place, on_screen, Qt.NoButton, buttons, Qt.NoModifier)
    QApplication.sendEvent(viewport, event)


def test_model_method_and_hold_each_refit(desk):
    desk.measure()
    fit = desk.curve.fit
    desk.curve.pages.show_page(desk.curve.fit_page)
    desk.pick(fit.parameter, "resistance_series")
    desk.type(fit.held_at, "500m", enter=True)
    desk.settle()
    assert desk.curve.result.values["resistance_series"].held
    assert desk.values["resistance_series"] == 0.5
    desk.type(fit.held_at, "-1", enter=True)
    desk.settle()
    assert "resistance_series" in desk.errors[0]
    assert fit.held_at.text() == "0.5"
    desk.click(fit.reset)
    desk.settle()
    assert desk.values["resistance_series"] == pytest.approx(0.6, rel=0.03)
    desk.pick(fit.method, "datta")
    desk.settle()
    assert desk.curve.result.method == "datta"
    desk.pick(fit.method, "least-squares")
    desk.pick(fit.model, "two-diode")
    desk.settle()
    desk.measure()
    assert desk.curve.result.model == "two-diode"


def test_dragging_an_edge_refits_and_the_cursor_reads_a_point(desk):
    desk.measure()
    plot, curve = desk.curve.area.main, desk.curve.result.curve
    move(desk, plot, place_of(plot, curve.voltage[30], 1e3 * curve.current[30]))
    assert plot.readout.text().startswith(
        f"{curve.voltage[30]:.5g} V, {1e3 * curve.current[30]:.5g} mA"
    )
    start, end = place_of(plot, plot.edges[0].value(), 20), place_of(plot, 0.3, 20)
    move(desk, plot, start)
    desk.bot.mousePress(plot.canvas.viewport(), Qt.LeftButton, pos=start)
    for place in (start + QPoint(20, 0), end):
        move(desk, plot, place, Qt.LeftButton)
    desk.bot.mouseRelease(plot.canvas.viewport(), Qt.LeftButton, pos=end)
    desk.settle()
    fitted = curve.voltage[np.isfinite(desk.curve.result.residuals)]
    assert fitted.min() == pytest.approx(0.3, abs=0.015)
    assert fitted.max() == curve.voltage.max()


def test_charts_models_and_numbers_are_exported(desk, tmp_path):
    desk.measure()
    spice = desk.save(desk.curve.export, "SPICE", to=tmp_path / "c.cir")
    assert ".subckt" in spice.read_text(encoding="utf-8")
    desk.menu(desk.curve.export, "Figure")
    dialog = desk.dialog(FigureDialog)
    desk.pick(dialog.format, ".svg")
    desk.click(dialog.confirm)
    desk.choose_file(tmp_path / "c.svg")
    desk.settle()
    points = re.search(r'<svg[^>]* width="([\d.]+)pt"', (tmp_path / "c.svg").read_text("utf-8"))
    assert float(points[1]) * 25.4 / 72 == pytest.approx(85, abs=0.5)
    curves = desk.save(desk.curve.export, "Curves", "CSV", to=tmp_path / "c.csv")
    volts = np.loadtxt(curves, delimiter=",", skiprows=2, usecols=1, encoding="utf-8-sig")
    assert volts == pytest.approx(desk.curve.result.curve.voltage)
    run = desk.curve.document.paths[0]
    before = run.read_bytes()
    desk.menu(desk.curve.export, "Values", "CSV")
    desk.dialog(QFileDialog).setOption(QFileDialog.DontConfirmOverwrite)
    desk.choose_file(run)
    desk.settle()
    assert ("is a run file" in desk.errors[0], run.read_bytes()) == (True, before)
    desk.menu(desk.curve.export, "Copy the numbers")
    assert clipboard().count("Measured\t") == 101
    desk.curve.values.copy()
    rows = {line.split("\t")[0]: line.split("\t") for line in clipboard().splitlines()}
    assert (float(rows["Voc"][1]), rows["Voc"][3]) == (desk.values["v_oc"], "V")


def test_the_model_is_chosen_by_the_data_and_named_with_its_verdict(launch):
    desk = launch(cell="silicon")  # a cell of two diodes
    desk.measure()
    assert desk.curve.fit.model.currentText() == "automatic"
    assert "Good fit, two-diode model" in desk.curve.summary.text()
    assert desk.curve.result.verdict_reason[:20] in desk.curve.summary.text()
    desk.pick(desk.curve.fit.model, "one-diode")
    desk.settle()
    assert "one-diode model" in desk.curve.summary.text()


def test_serious_warnings_lead_and_notes_and_evidence_are_folded_away(desk, tmp_path):
    volts = np.linspace(0, 0.66, 60)
    amps = i_from_v(volts, 0.03, 1e-10, 1.0, 5e3, 1.3 * 0.0256926)
    amps[20] = 0.0
    path = tmp_path / "lab.txt"
    np.savetxt(path, np.c_[volts, amps], header="V (V)\tI (A)", delimiter="\t")
    drop(desk, path)
    remarks = desk.curve.remarks
    assert "Do not quote" not in desk.curve.summary.text()
    assert "1 left out" in desk.curve.conditions.text()
    assert [len(t.x) for t in desk.curve.area.shown[0].traces if t.style == "flagged"] == [1]
    desk.curve.pages.show_page(remarks)
    evidence = remarks.folded["How the file was read"]
    assert not evidence.isVisible()
    desk.click(remarks.folds["How the file was read"].toggle)
    assert evidence.isVisible()
    assert "V (V)" in evidence.text()
    for name, text in (("area_cm2", "1"), ("irradiance", "100")):
        desk.type(desk.curve.fit.conditions.fields[name].editor, text, enter=True)
        desk.settle()
    assert "Do not quote" in desk.curve.summary.text()
    assert " --" not in remarks.words.text()


def test_a_figure_is_shown_with_the_uncertainty_of_its_budget(desk):
    desk.measure()
    efficiency = desk.curve.result.values["efficiency"]
    shown = float(desk.curve.tiles.shown["Efficiency"].split("±")[1].split()[0])
    assert shown == pytest.approx(100 * efficiency.uncertainty, rel=0.15)
    assert "leaves out terms" not in desk.curve.summary.text()
    desk.curve.area.choose("table uncertainty")
    assert any("area" in " ".join(row.cells).lower() for row in desk.curve.area.table.rows)


def test_overlays_have_names_of_their_own_and_their_limit_is_said(desk):
    with ivlab.open_bench() as bench:
        for number in range(MOST_OVERLAYS + 2):
            sample = ivlab.Sample(name="same")
            bench.measure(
                "light-iv", points=12, sample=sample, pixel="ab"[number % 2], out=desk.window.folder
            )
    desk.show(desk.views.runs)
    desk.views.runs.table.selectAll()
    desk.menu(desk.views.runs.show_as, "Overlay")
    desk.settle()
    lines = [t for t in desk.curve.area.shown[0].traces if t.label.startswith("same")]
    assert (
        len({t.label for t in lines})
        == len({(t.style, t.colour) for t in lines})
        == len(lines)
        > 12
    )
    assert any(f"of {MOST_OVERLAYS + 2} are kept" in text for _, text in desk.window.messages.shown)


def test_only_curves_that_are_alike_are_named_by_their_time():
    def result(sample, time):
        header = {"Started": f"2026-01-05T{time}"}
        curve = IVCurve(voltage=[0, 1], current=[1, 0], sample=sample, header=header)
        return Result(kind=curve.kind, curve=curve)

    results = [result("a", "10:00:00"), result("a", "10:05:00"), result("b", "10:10:00")]
    assert distinct_names(results) == ["a · 10:00:00", "a · 10:05:00", "b"]
