import numpy as np
import pytest
from pvlib.pvsystem import i_from_v
from PyQt5.QtCore import QEvent, QMimeData, QPoint, QPointF, Qt, QUrl
from PyQt5.QtGui import QDropEvent, QMouseEvent
from PyQt5.QtWidgets import QApplication

from ivlab.gui.files.column_chooser import ColumnChooser
from ivlab.gui.widgets.tables import for_spreadsheet
from tests.gui.desk import clipboard

VOLTS = np.linspace(0, 0.66, 60)
AMPS = i_from_v(VOLTS, 0.03, 1e-10, 1.0, 5e3, 1.3 * 0.0256926)


def drop(desk, *paths):
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(str(path)) for path in paths])
    desk.window.dropEvent(QDropEvent(QPointF(), Qt.CopyAction, data, Qt.LeftButton, Qt.NoModifier))
    desk.settle()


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


def test_a_dropped_file_is_analysed_and_takes_its_area(desk, tmp_path):
    np.savetxt(
        tmp_path / "lab.txt", np.c_[VOLTS, 1e3 * AMPS], header="V (V)\tI (mA)", delimiter="\t"
    )
    (tmp_path / "junk.txt").write_text("no numbers here", encoding="utf-8")
    drop(desk, tmp_path / "lab.txt", tmp_path / "junk.txt")
    assert desk.values["ideality"] == pytest.approx(1.3, rel=1e-3)
    assert not desk.curve.simulated.isVisible()
    assert "junk.txt" in desk.errors[0]
    desk.type(desk.curve.fit.conditions.fields["area_cm2"].editor, "0.5", enter=True)
    desk.settle()
    desk.curve.density.setChecked(True)
    desk.settle()
    assert desk.values["j_sc_ma_cm2"] == pytest.approx(60, rel=1e-3)
    assert desk.curve.area.shown[0].y.unit == "mA/cm²"


def test_an_ambiguous_file_asks_for_its_columns(desk, tmp_path):
    columns = np.c_[np.arange(60) % 7, 1e3 * VOLTS, 1.01 * VOLTS, 1e3 * AMPS, 900 * AMPS]
    np.savetxt(tmp_path / "bare.txt", columns)
    drop(desk, tmp_path / "bare.txt")
    chooser = desk.dialog(ColumnChooser)
    desk.click(chooser.confirm)
    desk.settle()
    assert chooser.problem.isVisible()
    for number, role, unit in ((1, "voltage", "mV"), (3, "current", "mA")):
        desk.pick(chooser.roles[number], role)
        desk.pick(chooser.units[number], unit)
    desk.click(chooser.confirm)
    desk.settle()
    assert desk.dialogs() == []
    assert desk.values["photocurrent"] == pytest.approx(0.03, rel=1e-3)


def test_the_browser_searches_sorts_copies_overlays_and_reports(desk, tmp_path):
    for name, suns in (("=2+3", 1.0), ("beta", 0.1), ("gamma", 0.5)):
        desk.type(desk.sidebar.sample.name, name)
        desk.measure(suns=suns, points=31)
    runs = desk.views.runs
    desk.show(runs)
    assert [row.cells[1] for row in runs.table.rows] == ["gamma", "beta", "=2+3"]
    runs.table.heads.setSortIndicator(6, Qt.AscendingOrder)  # Isc: 7 mA comes before 35 mA
    assert [row.cells[1] for row in runs.table.rows] == ["beta", "gamma", "=2+3"]
    runs.table.copy()
    assert [line.split("\t")[1] for line in clipboard().splitlines()][-1] == "'=2+3"
    desk.type(runs.search, "BETA light")
    runs.table.selectAll()
    desk.click(runs.buttons["Overlay"])
    desk.settle()
    assert sum("beta" in trace.label for trace in desk.curve.area.shown[0].traces) == 1
    desk.click(runs.buttons["Open"])
    desk.settle()
    assert desk.values["i_sc"] == pytest.approx(0.007, rel=0.01)
    desk.click(runs.buttons["Report…"])
    desk.choose_file(tmp_path / "report.html")
    desk.settle()
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert ("beta" in page, "gamma" in page) == (True, False)


def test_charts_models_and_numbers_are_exported(desk, tmp_path):
    desk.measure()
    for entry, name, mark in (("Chart as SVG", "c.svg", "<svg"), ("SPICE", "c.cir", ".subckt")):
        desk.menu(desk.curve.export, entry)
        desk.choose_file(tmp_path / name)
        desk.settle()
        assert mark in (tmp_path / name).read_text(encoding="utf-8")
    desk.menu(desk.curve.export, "Copy the numbers")
    assert clipboard().count("Measured\t") == 101
    desk.curve.values.copy()
    rows = {line.split("\t")[0]: line.split("\t") for line in clipboard().splitlines()}
    assert (float(rows["Voc"][1]), rows["Voc"][3]) == (desk.values["v_oc"], "V")


def test_the_sample_view_shows_cross_check_and_loss_budget(desk):
    desk.type(desk.sidebar.sample.name, "other")
    desk.measure()
    desk.type(desk.sidebar.sample.name, "mine")
    for kind in ("light-iv", "dark-iv", "suns-voc"):
        desk.measure(kind)
    sample = desk.views.sample
    desk.show(sample)
    assert (sample.choice.currentText(), sample.runs.count()) == ("mine (simulated)", 3)
    desk.click(sample.go)
    desk.settle()
    methods = {row.cells[1] for row in sample.area.table.rows}
    assert {"Joint fit", "Light fit", "Dark"} <= methods
    assert sample.budget.rows[0].cells[0].lower() == "series resistance"
    sample.runs.item(0).setCheckState(Qt.Unchecked)
    assert not sample.budget.isVisible()


def test_copied_text_never_becomes_a_formula():
    cells = ["=1+1", " +a", "-0.5 mA", "@x", '"=1"', "a\t=b\n=c", "-1.5e-3"]
    expected = ["'=1+1", "'+a", "'-0.5 mA", "'@x", '\'"=1"', "a =b =c", "-1.5e-3"]
    assert for_spreadsheet([cells]) == "\t".join(expected) + "\n"


def test_another_makers_files_of_one_cell_make_a_sample(desk, reference_data):
    drop(desk, *reference_data.rglob("loana_silicon.*"))
    desk.click(desk.curve.combine)
    desk.settle()
    shown = desk.views.sample.tiles.shown["Pseudo fill factor"]
    assert float(shown.split()[0]) == pytest.approx(80.12, abs=0.3)  # the instrument's own
