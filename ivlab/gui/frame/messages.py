"""Errors and notices, as bars across the top of the window."""

import logging
import traceback
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime

from PyQt5.QtCore import pyqtSignal
from PyQt5.QtWidgets import QApplication, QFrame, QPlainTextEdit, QWidget

from ivlab.bench.failures import explain, is_outage
from ivlab.errors import IvlabError, UnsafeBenchError
from ivlab.folders import state_folder
from ivlab.gui.widgets.basic import button, column, copy_text, label, row
from ivlab.gui.widgets.words import without_flags

_MOST_BARS = 2
_MOST_LINES, _MOST_CHARACTERS = 3, 400
_CONFIRMED_OFF = "The instruments answer again, and every source has been confirmed off."


class _Bar(QFrame):
    """One message. Its ``details`` are folded away."""

    def __init__(self, text: str, look: str, details: str) -> None:
        super().__init__()
        self.text, self.look = text, look
        self.setProperty("look", look)
        short = "\n".join(text.splitlines()[:_MOST_LINES])[:_MOST_CHARACTERS]
        self._short = text if short == text else f"{short} …"
        self.words = label(self._short, wrap=True)
        self.words.setMinimumWidth(1)
        details = details or text * (short != text)
        self.details = QPlainTextEdit(details)
        self.details.setReadOnly(True)
        self.details.setFixedHeight(96)
        self.details.hide()
        self.more = button("Details", lambda: self.details.setVisible(self.details.isHidden()))
        self.reconnect = button("Reconnect", lambda: None, "primary")
        self.dismiss = button("I have checked" if look == "unsafe" else "Dismiss", lambda: None)
        copy = button("Copy", lambda: copy_text(f"{text}\n{details}".strip()))
        top = row((self.words, 1), self.reconnect, self.more, copy, self.dismiss)
        self.setLayout(column(top, self.details, gap=6, margins=(16, 6, 10, 6)))
        self.more.setVisible(bool(details))
        copy.setVisible(look != "notice" and not details)
        self.reconnect.hide()

    def show_bench(self, connected: bool, busy: bool) -> None:
        trying = connected and self.look == "unsafe"
        self.words.setText(self._short + " ivlab keeps trying." * trying)
        self.reconnect.setEnabled(not busy)


class Messages(QWidget):
    """A bar about an unsafe bench stays until it is confirmed off, or the operator has checked."""

    reconnect_wanted = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.bars: list[_Bar] = []
        self._layout = column(gap=0)
        self.setLayout(self._layout)

    @property
    def shown(self) -> list[tuple[str, str]]:
        return [(bar.look, bar.text) for bar in self.bars]

    def notice(self, text: str) -> None:
        self._add(text, "notice")

    def error(self, error: BaseException) -> None:
        self.forget_confirmed_off()
        if not isinstance(error, IvlabError):
            self._add(_defect(error), "error")
            return
        text, details = explain(error)
        if unsafe := isinstance(error, UnsafeBenchError):
            logging.getLogger("ivlab").error("%s", error)  # the window may be about to close
            QApplication.beep()
            QApplication.alert(self.window())
        bar = self._add(text, "unsafe" if unsafe else "error", details)
        bar.reconnect.setVisible(is_outage(error))

    def show_bench(self, *, connected: bool, busy: bool) -> None:
        for bar in self.bars:
            bar.show_bench(connected, busy)

    def clear_errors(self) -> None:
        self._remove_if(lambda bar: bar.look == "error")

    def show_confirmed_off(self) -> None:
        self._remove_if(lambda bar: bar.look == "unsafe")
        self.notice(_CONFIRMED_OFF)

    def forget_confirmed_off(self) -> None:
        """Take away the notice that all is off, when that may not be true any more."""
        self._remove_if(lambda bar: bar.text == _CONFIRMED_OFF)

    def show_reconnected(self) -> None:
        # Only its own confirmation ends a warning that a source may be on.
        self._remove_if(lambda bar: bar.look == "error" and not bar.reconnect.isHidden())

    def _add(self, text: str, look: str, details: str = "") -> _Bar:
        text = without_flags(text)
        if (look, text) in self.shown:
            return self.bars[self.shown.index((look, text))]
        alike = [bar for bar in self.bars if (bar.look == "unsafe") == (look == "unsafe")]
        if len(alike) >= _MOST_BARS:
            self._remove(alike[0])
        self.bars.append(bar := _Bar(text, look, details))
        bar.dismiss.clicked.connect(lambda: self._remove(bar))
        bar.reconnect.clicked.connect(self.reconnect_wanted)
        self._layout.insertWidget(0 if look == "unsafe" else -1, bar)
        return bar

    def _remove_if(self, is_over: Callable[[_Bar], bool]) -> None:
        for bar in list(filter(is_over, self.bars)):
            self._remove(bar)

    def _remove(self, bar: _Bar) -> None:
        self.bars.remove(bar)
        bar.hide()
        bar.deleteLater()


def _defect(error: BaseException) -> str:
    log = state_folder() / "errors.log"
    with suppress(OSError):
        log.parent.mkdir(parents=True, exist_ok=True)
        with log.open("a", encoding="utf-8", errors="backslashreplace") as file:
            file.writelines(
                [f"{datetime.now().astimezone()}\n", *traceback.format_exception(error)]
            )
    return (
        f"Something went wrong inside ivlab ({type(error).__name__}: {error}). Readings already "
        f"taken are in their run files. Try again, and if it comes back, report it with {log}."
    )
