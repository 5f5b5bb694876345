"""Starts Qt, and ends with the bench safe whichever way the program is asked to go."""

import os
import signal
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from PyQt5 import QtCore
from PyQt5.QtCore import Qt, QTimer
from PyQt5.QtWidgets import QApplication, QSplashScreen

from ivlab.gui.widgets import theme

_FAILED, _ABORTED = 1, 130
_SIGNALS = ("SIGINT", "SIGTERM", "SIGBREAK", "SIGHUP")


def launch(files: Sequence[Path], remedy: str, **choices: Any) -> int:
    """Run the window and return the exit status. ``remedy`` is said if Qt cannot start."""
    application = start_qt(remedy)
    splash = QSplashScreen(theme.icon("ivlab").pixmap(96, 96))
    splash.show()
    application.processEvents()
    try:
        from ivlab.gui.window import Window  # the slow imports, behind the splash

        window = Window(**choices)
        _end_on_signals(application)
        window.show()
    finally:
        splash.close()
    try:
        window.activateWindow()
        window.views.open_files(list(files))
        status = application.exec()
    finally:
        window.shut_down()
    return status or (_FAILED if window.bench.unconfirmed else 0)


def start_qt(remedy: str) -> QApplication:
    said: list[str] = []

    def hear(kind: QtCore.QtMsgType, context: object, message: str | None) -> None:
        if kind != QtCore.QtMsgType.QtFatalMsg:
            said.append(f"{message}\n")
            return
        # Qt would abort on return, and no exception can pass through it.
        sys.stderr.write(f"Error: The window cannot open. Qt says:\n{''.join(said) or message}")
        print(remedy, file=sys.stderr, flush=True)
        os._exit(_FAILED)

    if sys.platform == "linux":
        # GLib's loop starves timers while repaints follow each other, and reports rests that it
        # does not take, which defeats the pacing. GTK's file dialogs would need that loop.
        os.environ["QT_NO_GLIB"] = "1"
        QApplication.setAttribute(Qt.ApplicationAttribute.AA_DontUseNativeDialogs)
    QApplication.setAttribute(Qt.ApplicationAttribute.AA_EnableHighDpiScaling)
    QApplication.setAttribute(Qt.ApplicationAttribute.AA_UseHighDpiPixmaps)
    exact = Qt.HighDpiScaleFactorRoundingPolicy.PassThrough
    QApplication.setHighDpiScaleFactorRoundingPolicy(exact)
    QtCore.qInstallMessageHandler(hear)
    application = QApplication(["ivlab"])
    QtCore.qInstallMessageHandler(None)
    return application


def _end_on_signals(application: QApplication) -> None:
    """Python runs the handler at the window's next tick; further signals change nothing."""

    def end(number: int, frame: object) -> None:
        # Ignored from now on, as Python gives up its own handlers before the process has ended.
        signal.signal(number, signal.SIG_IGN)
        QTimer.singleShot(0, lambda: application.exit(_ABORTED))

    for name in _SIGNALS:
        number = getattr(signal, name, None)
        # An ignored hang-up is `nohup`, under which a long run is meant to go on.
        if number and (name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN):
            signal.signal(number, end)
