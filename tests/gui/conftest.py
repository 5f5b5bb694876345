import pytest
from PyQt5.QtCore import QEvent
from PyQt5.QtGui import QDesktopServices

from ivlab.folders import state_folder
from tests.gui.desk import Desk, cell_file


@pytest.fixture
def launch(qtbot, qapp, tmp_path, monkeypatch):
    """Opens windows, one at a time, and fails if any of them met a defect."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(QDesktopServices, "openUrl", lambda url: True)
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
