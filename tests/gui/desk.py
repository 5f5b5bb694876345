"""Works the window as an operator would."""

import os

from PyQt5.QtCore import QMimeData, QPointF, Qt, QUrl
from PyQt5.QtGui import QDropEvent
from PyQt5.QtWidgets import QApplication, QDialog, QFileDialog, QLineEdit

from ivlab.files.runs.parser import RunFile
from ivlab.gui.files.corrections import CorrectionDialog
from ivlab.gui.frame.prompts import PromptDialog
from ivlab.gui.window import Window

PATIENCE_MS = int(os.environ.get("IVLAB_TEST_PATIENCE_MS", 60_000))

# The cell of the tests, whose parameters are what the window must show.
CELL = """
[cell]
area_cm2 = 2.0
temperature_c = 25.0
photocurrent = 0.07
saturation_current = 1e-10
ideality = 1.3
resistance_series = 0.6
resistance_shunt = 2e4
doping_cm3 = 2e16
built_in_voltage = 0.85
lifetime = 3e-6
"""


def cell_file(folder, extra=""):
    """Write the cell of the tests, with more keys, and return its name."""
    (folder / "cell.toml").write_text(CELL + extra, encoding="utf-8")
    return str(folder / "cell.toml")


class Desk:
    def __init__(self, qtbot, **choices):
        self.bot = qtbot
        self.window = Window(**{"realtime": False} | choices)
        self.views, self.sidebar = self.window.views, self.window.sidebar
        self.curve = self.views.curve
        self.prompts = []
        self.window.resize(1366, 700)
        self.window.show()

    @property
    def rack(self):
        return self.window.bench._bench._hardware.connection.rack

    @property
    def errors(self):
        return [text for look, text in self.window.messages.shown if look != "notice"]

    @property
    def values(self):
        return {name: estimate.value for name, estimate in self.curve.result.values.items()}

    def headers(self):
        """Return the header of each run file, the oldest first."""
        found = [RunFile(path).read_header() for path in self.window.folder.glob("*.csv")]
        return sorted(found, key=lambda header: header["Started"])

    def click(self, button):
        assert button.isEnabled()
        self.bot.mouseClick(button, Qt.LeftButton)

    def type(self, line, text, *, enter=False):
        line.clear()
        self.bot.keyClicks(line, text)
        if enter:
            self.bot.keyClick(line, Qt.Key_Return)

    def pick(self, combo, value):
        combo.choose(value)
        assert combo.currentData() == value
        combo.activated.emit(combo.currentIndex())

    def press(self, key, modifier=Qt.NoModifier):
        self.window.activateWindow()
        self.until(self.window.isActiveWindow)
        self.bot.keyClick(self.window, key, modifier)

    def menu(self, button, *texts):
        """Choose the entry that begins with the text, or with several texts one in a submenu."""
        menu = button.menu()
        menu.aboutToShow.emit()
        for text in texts:
            action = next(each for each in menu.actions() if each.text().startswith(text))
            assert action.isEnabled(), text
            menu = action.menu()
        action.trigger()

    def dialogs(self, kind=QDialog):
        return [dialog for dialog in self.window.findChildren(kind) if dialog.isVisible()]

    def dialog(self, kind=QDialog):
        self.until(lambda: bool(self.dialogs(kind)))
        return self.dialogs(kind)[-1]

    def choose_file(self, path):
        dialog = self.dialog(QFileDialog)
        dialog.findChild(QLineEdit, "fileNameEdit").setText(str(path))
        dialog.accept()

    def until(self, condition):
        self.bot.waitUntil(condition, timeout=PATIENCE_MS)

    def settle(self, until=None):
        """Wait for all work to end, or for a condition, doing whatever the bench asks."""

        def at_rest():
            for prompt in self.dialogs(PromptDialog):
                self.prompts.append(prompt.message.text())
                self.click(prompt.confirm)
            return until() if until else self.window.idle

        self.until(at_rest)

    def set(self, kind, **settings):
        self.sidebar.measurement.choice.choose(kind)
        self.sidebar.measurement.settings.put(settings)

    def start(self, kind="light-iv", **settings):
        self.set(kind, **settings)
        self.click(self.sidebar.start)

    def measure(self, kind="light-iv", **settings):
        self.start(kind, **settings)
        self.settle()

    def enqueue(self, kind, **settings):
        self.set(kind, **settings)
        self.click(self.sidebar.add)

    def connect(self):
        self.click(self.views.bench.link)
        self.settle()
        return self.rack

    def start_endless(self):
        """Start a run that outlasts the test, and wait until its curve is on screen."""
        self.start("mppt", duration=1e7)
        self.until(lambda: bool(self.curve.area.shown))

    def paste_samples(self, text):
        self.show(self.views.batch)
        QApplication.clipboard().setText(text)
        self.click(self.views.batch.paste)

    def put_in(self, name):
        """Wait to be asked for a substrate, and say that it is in place."""
        request = self.window.request
        self.until(request.isVisible)
        assert f"Put {name} " in request.message.text()
        self.click(request.confirm)

    def correct(self, button, *entries, **values):
        self.menu(button, *entries, "Name, group")
        dialog = self.dialog(CorrectionDialog)
        for name, text in values.items():
            self.type(dialog.details.fields[name].editor, text)
        self.click(dialog.confirm)
        self.settle()

    def save(self, button, *entries, to):
        self.menu(button, *entries)
        self.choose_file(to)
        self.settle()
        return to

    def show(self, view):
        self.window.header.tabs.setCurrentIndex(self.views.indexOf(view))
        self.settle()


def clipboard():
    return QApplication.clipboard().text()


def drop(desk, *paths):
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(str(path)) for path in paths])
    desk.window.dropEvent(QDropEvent(QPointF(), Qt.CopyAction, data, Qt.LeftButton, Qt.NoModifier))
    desk.settle()


def records(table):
    """Return the rows of a table on screen, each by the first lines of the headings."""
    model = table.model()
    headings = [
        model.headerData(n, Qt.Horizontal).split("\n")[0] for n in range(model.columnCount())
    ]
    return [dict(zip(headings, row.cells, strict=True)) for row in table.rows]
