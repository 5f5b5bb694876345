import gc

import pytest
from PyQt5.QtCore import QEvent
from PyQt5.QtGui import QDesktopServices

from ivlab.folders import state_folder
from ivlab.gui.background.bench import bench_thread
from ivlab.gui.views.curve import chart_sets
from ivlab.gui.widgets.plots.area import PlotArea
from tests.gui.desk import Desk, cell_file


@pytest.fixture
def launch(qtbot, qapp, tmp_path, monkeypatch):
    """Opens windows, one at a time, and fails if any of them met a defect."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(QDesktopServices, "openUrl", lambda url: True)
    # Each window would walk all of the suite's objects, and warm up for a first curve.
    monkeypatch.setattr(gc, "unfreeze", lambda: None)
    monkeypatch.setattr(chart_sets, "rehearse", lambda: None)
    monkeypatch.setattr(PlotArea, "rehearse", lambda area: None)
    monkeypatch.setattr(bench_thread, "_RETRY_MS", 500)
    desks = []

    def open_window(**choices):
        for earlier in desks:
            earlier.window.shut_down()
        desks.append(Desk(qtbot, **choices))
        return desks[-1]

    yield open_window
    for desk in desks:
        desk.window.shut_down()
        desk.window.close()
        desk.window.deleteLater()
    qapp.sendPostedEvents(None, QEvent.DeferredDelete)
    log = state_folder() / "errors.log"
    assert not log.exists(), log.read_text(encoding="utf-8")


@pytest.fixture
def desk(launch, tmp_path):
    return launch(cell=cell_file(tmp_path))
