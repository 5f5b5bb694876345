"""Builds the menu bar, and gives Esc its meaning."""

from collections.abc import Callable, Mapping

from PyQt5.QtGui import QKeySequence
from PyQt5.QtWidgets import QApplication, QMainWindow, QShortcut, QWidget

from ivlab.gui.widgets.basic import add_action, label, sure
from ivlab.gui.widgets.dialogs import Dialog
from ivlab.version import __version__

MenuEntry = tuple[str, str, Callable[[], object]] | None  # text, shortcut, action; None is a line

_PLOT_HELP = (
    "On a plot: drag to pan, scroll to zoom, double-click to see it all again. Drag a dotted "
    "edge to change the fit range.\n\n"
    "Numbers take a prefix and a unit, such as 20m, 1.5 kHz, 0,09 or 8 h.\n\n"
    "Esc stops the measurement and switches every source off."
)


def add_menus(window: QMainWindow, menus: Mapping[str, list[MenuEntry]]) -> None:
    for title, entries in menus.items():
        menu = sure(sure(window.menuBar()).addMenu(title))
        for entry in entries:
            if entry is None:
                menu.addSeparator()
            else:
                add_action(menu, entry[0], entry[2]).setShortcut(entry[1])


def stop_on_escape(window: QWidget, stop: Callable[[], object]) -> None:
    """Make Esc stop the bench, unless a list or a menu is open. Esc then closes only that."""

    def pressed() -> None:
        if popup := QApplication.activePopupWidget():
            popup.close()
        else:
            stop()

    shortcut = QShortcut(QKeySequence("Esc"), window)
    shortcut.setAutoRepeat(False)  # a key that is held a little long must not do both
    shortcut.activated.connect(pressed)


def show_help(parent: QWidget) -> None:
    dialog = Dialog(parent, "About ivlab", "Close")
    dialog.setMinimumWidth(420)
    dialog.present(label(f"ivlab {__version__}", "title"), label(_PLOT_HELP, wrap=True))
    dialog.cancel.hide()
