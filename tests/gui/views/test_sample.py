import pytest
from PyQt5.QtCore import Qt

from tests.gui.desk import drop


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


def test_another_makers_files_of_one_cell_make_a_sample(desk, reference_data):
    drop(desk, *reference_data.rglob("loana_silicon.*"))
    desk.click(desk.curve.combine)
    desk.settle()
    shown = desk.views.sample.tiles.shown["Pseudo fill factor"]
    assert float(shown.split()[0]) == pytest.approx(80.12, abs=0.3)  # the instrument's own
