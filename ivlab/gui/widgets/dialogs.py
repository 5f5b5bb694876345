"""Dialogs. None is modal, so that Stop is always within reach."""

from collections.abc import Callable
from pathlib import Path

from PyQt5.QtCore import QSize, Qt
from PyQt5.QtWidgets import QDialog, QFileDialog, QLineEdit, QWidget

from ivlab.errors import IvlabError
from ivlab.gui.widgets.basic import Parts, button, column, label, row, set_look, slot, sure
from ivlab.gui.widgets.words import without_flags

_FRAME = QSize(16, 40)  # the title bar and borders


class Dialog(QDialog):
    """A dialog that stays open, and says why, if ``apply`` raises an IvlabError."""

    def __init__(self, parent: QWidget, title: str, verb: str) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setWindowFlag(Qt.WindowType.WindowContextHelpButtonHint, False)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.problem = label("", "problem", wrap=True)
        self.confirm = button(verb, lambda: self.attempt(self.apply), "primary")
        self.confirm.setDefault(True)
        self.cancel = button("Cancel", self.reject)
        self.buttons = row(None, self.cancel, self.confirm)

    def present(self, *parts: Parts) -> None:
        self.setLayout(column(*parts, self.problem, self.buttons, gap=10, margins=(16,) * 4))
        self.problem.hide()
        # A laptop at 200 % has less room than some dialogs would like.
        room = sure(sure(self.parentWidget()).screen()).availableSize() - _FRAME
        self.setMaximumSize(room)
        self.show()
        self.activateWindow()

    def apply(self) -> None:
        self.accept()

    def complain(self, error: Exception) -> None:
        self.problem.setText(without_flags(str(error)))
        self.problem.show()

    def attempt(self, action: Callable[[], object]) -> None:
        self.problem.hide()
        try:
            action()
        except IvlabError as error:
            self.complain(error)


class NameDialog(Dialog):
    """Asks for one line of text."""

    def __init__(
        self,
        parent: QWidget,
        title: str,
        named: Callable[[str], object],
        *,
        what: str = "Name",
        verb: str = "Save",
    ) -> None:
        super().__init__(parent, title, verb)
        self.name, self._named, self._what = QLineEdit(), named, what
        self.name.setMinimumWidth(280)
        self.present(label(title, "title"), row(label(what), self.name))
        self.name.setFocus()

    def apply(self) -> None:
        if not (name := self.name.text().strip()):
            raise IvlabError(f"Type a {self._what.lower()}.")
        self._named(name)
        self.accept()


class Confirmation(Dialog):
    """Asks before an action that cannot be undone. Enter and Esc both decline."""

    def __init__(
        self, parent: QWidget, title: str, text: str, verb: str, action: Callable[[], object]
    ) -> None:
        super().__init__(parent, title, verb)
        self._action = action
        self.confirm.setDefault(False)
        self.cancel.setDefault(True)
        set_look(self.confirm, "")
        set_look(self.cancel, "primary")
        self.message = label(text, wrap=True)
        self.setMinimumWidth(420)
        self.present(label(title, "title"), self.message)

    def apply(self) -> None:
        self.accept()
        self._action()


def ask_to_open(
    parent: QWidget, title: str, folder: Path, kinds: str, chosen: Callable[[Path], object]
) -> None:
    _one_path(_file_dialog(parent, title, folder, kinds, QFileDialog.ExistingFile), chosen)


def ask_for_files(parent: QWidget, folder: Path, chosen: Callable[[list[Path]], object]) -> None:
    dialog = _file_dialog(parent, "Open files", folder, "All files (*)", QFileDialog.ExistingFiles)
    dialog.accepted.connect(slot(lambda: chosen([Path(name) for name in dialog.selectedFiles()])))
    dialog.show()


def ask_for_folder(
    parent: QWidget, title: str, folder: Path, chosen: Callable[[Path], object]
) -> None:
    dialog = _file_dialog(parent, title, folder, "", QFileDialog.Directory)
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
