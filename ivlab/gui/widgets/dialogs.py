"""Dialogs. None is modal, so that Stop is always within reach."""

from collections.abc import Callable
from pathlib import Path

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QDialog, QFileDialog, QLineEdit, QWidget

from ivlab.errors import IvlabError
from ivlab.gui.widgets.basic import Parts, button, column, label, row, slot


class Dialog(QDialog):
    """A dialog that stays open, and says why, if ``apply`` raises an IvlabError."""

    def __init__(self, parent: QWidget, title: str, verb: str) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setWindowFlag(Qt.WindowType.WindowContextHelpButtonHint, False)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.problem = label("", "problem", wrap=True)
        self.confirm = button(verb, self._try, "primary")
        self.confirm.setDefault(True)
        self.cancel = button("Cancel", self.reject)
        self.buttons = row(None, self.cancel, self.confirm)

    def present(self, *parts: Parts) -> None:
        self.setLayout(column(*parts, self.problem, self.buttons, gap=10, margins=(16,) * 4))
        self.problem.hide()
        self.show()
        self.activateWindow()

    def apply(self) -> None:
        self.accept()

    def complain(self, error: Exception) -> None:
        self.problem.setText(str(error))
        self.problem.show()

    def _try(self) -> None:
        try:
            self.apply()
        except IvlabError as error:
            self.complain(error)


class NameDialog(Dialog):
    def __init__(self, parent: QWidget, title: str, named: Callable[[str], object]) -> None:
        super().__init__(parent, title, "Save")
        self.name, self._named = QLineEdit(), named
        self.name.setMinimumWidth(260)
        self.present(row(label("Name"), self.name))
        self.name.setFocus()

    def apply(self) -> None:
        if not (name := self.name.text().strip()):
            raise IvlabError("Type a name.")
        self._named(name)
        self.accept()


def ask_to_open(
    parent: QWidget, title: str, folder: Path, kinds: str, chosen: Callable[[Path], object]
) -> None:
    _one_path(_file_dialog(parent, title, folder, kinds, QFileDialog.ExistingFile), chosen)


def ask_for_files(parent: QWidget, folder: Path, chosen: Callable[[list[Path]], object]) -> None:
    dialog = _file_dialog(parent, "Open files", folder, "All files (*)", QFileDialog.ExistingFiles)
    dialog.accepted.connect(slot(lambda: chosen([Path(name) for name in dialog.selectedFiles()])))
    dialog.show()


def ask_for_folder(parent: QWidget, folder: Path, chosen: Callable[[Path], object]) -> None:
    dialog = _file_dialog(parent, "Data folder", folder, "", QFileDialog.Directory)
    dialog.setOption(QFileDialog.ShowDirsOnly)
    _one_path(dialog, chosen)


def ask_to_save(parent: QWidget, title: str, path: Path, chosen: Callable[[Path], object]) -> None:
    """Ask for a file of the same type as the suggested ``path``."""
    kinds = f"{path.suffix[1:].upper()} files (*{path.suffix})"
    dialog = _file_dialog(parent, title, path.parent, kinds, QFileDialog.AnyFile)
    dialog.setAcceptMode(QFileDialog.AcceptSave)
    dialog.setDefaultSuffix(path.suffix)
    dialog.selectFile(path.name)
    _one_path(dialog, chosen)


def _file_dialog(
    parent: QWidget, title: str, folder: Path, kinds: str, mode: QFileDialog.FileMode
) -> QFileDialog:
    start = next((place for place in (folder, *folder.parents) if place.is_dir()), folder)
    dialog = QFileDialog(parent, title, str(start), kinds)
    dialog.setFileMode(mode)
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    return dialog


def _one_path(dialog: QFileDialog, chosen: Callable[[Path], object]) -> None:
    dialog.accepted.connect(slot(lambda: chosen(Path(dialog.selectedFiles()[0]))))
    dialog.show()
