"""The status bar: progress, time left and the data folder."""

from pathlib import Path

from PyQt5.QtCore import Qt, pyqtSignal
from PyQt5.QtWidgets import QProgressBar, QStatusBar

from ivlab.gui.widgets.basic import Line, button, label, panel, row, tip
from ivlab.gui.widgets.words import roughly

_STEPS = 1000


class Status(QStatusBar):
    folder_clicked = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.setSizeGripEnabled(False)
        self.words, self.left, self.bar = Line("small"), label("", "small"), QProgressBar()
        self.bar.setRange(0, _STEPS)
        self.bar.setTextVisible(False)
        self.bar.setFixedWidth(240)
        self.folder = button("", self.folder_clicked.emit, "link")
        self.folder.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        parts = (self.bar, self.left, (self.words, 1), self.folder)
        self.addPermanentWidget(panel(row(*parts, gap=14, margins=(14, 0, 10, 0))), 1)
        self.say("")

    def say(self, text: str) -> None:
        self.words.say(text)
        self.bar.hide()
        self.left.hide()

    def show_progress(self, text: str, fraction: float, seconds_left: float) -> None:
        self.words.say(text)
        self.bar.setValue(round(_STEPS * fraction))
        self.left.setText(f"{roughly(seconds_left)} left")
        self.bar.show()
        self.left.show()

    def show_folder(self, folder: Path) -> None:
        self.folder.setText(f"Data folder: {(folder.name or str(folder))[:40]}".replace("&", "&&"))
        self.folder.setToolTip(tip(f"{folder}\nClick to choose another."))
