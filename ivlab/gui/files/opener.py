"""Opens data files, and asks about those that can be read in more than one way."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from PyQt5 import sip
from PyQt5.QtCore import QObject, pyqtSignal
from PyQt5.QtWidgets import QWidget

from ivlab.errors import IvlabError, ReadError
from ivlab.files.reader import AmbiguousFileError
from ivlab.gui.background.documents import Document, of_files
from ivlab.gui.background.worker import Worker
from ivlab.gui.files.column_chooser import ColumnChooser, in_window_words
from ivlab.gui.files.units_dialog import UnitsDialog
from ivlab.gui.widgets.dialogs import Dialog

Outcome = tuple[Document | None, dict[Path, IvlabError]]
Use = Callable[[Document], object]


class Opener(QObject):
    said = pyqtSignal(str)
    failed = pyqtSignal(object)

    def __init__(self, window: QWidget, worker: Worker) -> None:
        super().__init__(window)
        self._window, self._worker = window, worker

    def open(self, paths: Sequence[Path], use: Use) -> None:
        if paths:
            self.said.emit("Reading…")
            self._worker.submit(partial(of_files, paths), partial(self._take, use))

    def ask_for_units(self, document: Document, use: Use) -> None:
        """Read the one file of a document again, with the units that the user gives."""
        UnitsDialog(
            self._window, document.reading, partial(self._read_again, document.paths[0], use)
        )

    def _take(self, use: Use, outcome: Outcome) -> None:
        document, problems = outcome
        self.said.emit(f"Opened {document.title}" if document else "")
        if document:
            use(document)
        # One chooser at a time; the other doubtful files are named with the errors.
        for path, doubt in problems.items():
            if isinstance(doubt, AmbiguousFileError):
                ColumnChooser(self._window, path, doubt, partial(self._read_again, path, use))
                del problems[path]
                break
        if problems:
            self.failed.emit(ReadError("\n".join(map(str, problems.values()))))

    def _read_again(self, path: Path, use: Use, chooser: Dialog, reading: dict[str, Any]) -> None:
        def take(outcome: Outcome) -> None:
            document, problems = outcome
            if sip.isdeleted(chooser):
                return
            if document:
                chooser.accept()
                use(document)
            for error in problems.values():
                chooser.complain(ReadError(in_window_words(error, path)))

        self._worker.submit(partial(of_files, [path], **reading), take)
