"""Errors and notices, as bars across the top of the window."""

import logging
import traceback
from contextlib import suppress
from datetime import datetime

from PyQt5.QtWidgets import QApplication, QFrame, QWidget

from ivlab.errors import IvlabError, UnsafeBenchError
from ivlab.folders import state_folder
from ivlab.gui.widgets.basic import button, column, copy_text, label, row, tip

_MOST_BARS = 3
_MOST_LINES, _MOST_CHARACTERS = 4, 700


class _Bar(QFrame):
    def __init__(self, text: str, look: str) -> None:
        super().__init__()
        self.text, self.look = text, look
        self.setProperty("look", look)
        short = "\n".join(text.splitlines()[:_MOST_LINES])[:_MOST_CHARACTERS]
        words = label(text if short == text or look == "unsafe" else f"{short} …", wrap=True)
        words.setToolTip(tip(text))
        self.dismiss = button("I have checked" if look == "unsafe" else "Dismiss", lambda: None)
        copy = button("Copy", lambda: copy_text(text))
        self.setLayout(row((words, 1), copy, self.dismiss, margins=(16, 7, 12, 7)))


class Messages(QWidget):
    """A bar about an unsafe bench goes only when the operator dismisses it."""

    def __init__(self) -> None:
        super().__init__()
        self._bars: list[_Bar] = []
        self._layout = column(gap=0)
        self.setLayout(self._layout)

    @property
    def shown(self) -> list[tuple[str, str]]:
        return [(bar.look, bar.text) for bar in self._bars]

    def notice(self, text: str) -> None:
        self._add(text, "notice")

    def error(self, error: BaseException) -> None:
        if isinstance(error, UnsafeBenchError):
            logging.getLogger("ivlab").error("%s", error)  # the window may be about to close
            self._add(str(error), "unsafe")
            QApplication.beep()
            QApplication.alert(self.window())
        else:
            self._add(str(error) if isinstance(error, IvlabError) else _defect(error), "error")

    def clear_errors(self) -> None:
        for bar in [bar for bar in self._bars if bar.look == "error"]:
            self._remove(bar)

    def _add(self, text: str, look: str) -> None:
        if (look, text) in self.shown:
            return
        alike = [bar for bar in self._bars if (bar.look == "unsafe") == (look == "unsafe")]
        if len(alike) >= _MOST_BARS:
            self._remove(alike[0])
        self._bars.append(bar := _Bar(text, look))
        bar.dismiss.clicked.connect(lambda: self._remove(bar))
        self._layout.insertWidget(0 if look == "unsafe" else -1, bar)

    def _remove(self, bar: _Bar) -> None:
        self._bars.remove(bar)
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
