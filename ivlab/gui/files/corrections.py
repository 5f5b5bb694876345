"""Correct the details of stored runs, exclude them, and undo either."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from PyQt5.QtCore import QObject, pyqtSignal
from PyQt5.QtWidgets import QMenu, QWidget

from ivlab.errors import SettingError
from ivlab.files.runs.amendments import amend, amendments_of
from ivlab.gui.background.runs.run_entry import Entry
from ivlab.gui.background.worker import Worker
from ivlab.gui.widgets.basic import add_action, label
from ivlab.gui.widgets.dialogs import Dialog, NameDialog
from ivlab.gui.widgets.settings_form import FreeText, SettingsForm
from ivlab.gui.widgets.unit_question import UnitCheck
from ivlab.gui.widgets.words import counted
from ivlab.procedures.parts.settings import Setting
from ivlab.sample import Sample

# By the field of an Entry.
_DETAILS = {
    "substrate": FreeText("Sample", "The right name of the substrate."),
    "group": FreeText("Group", "The right group."),
    "area_cm2": Setting("Area", float, None, "The right area of one cell.", unit="cm²"),
    "temperature_c": Setting("Temperature", float, None, "Of the cell.", unit="°C"),
}
_HOW = (
    "Fill in only what was wrong. The run files do not change: the correction is stored beside "
    "them, is shown with their results, and can be undone."
)


class CorrectionDialog(Dialog):
    def __init__(
        self, parent: QWidget, entries: Sequence[Entry], correct: Callable[..., object]
    ) -> None:
        super().__init__(parent, "Correct", "Correct")
        self._correct = correct
        self.details = SettingsForm(_DETAILS)
        self._units = UnitCheck(self, self.details.doubts)
        values = {name: {getattr(entry, name) for entry in entries} for name in _DETAILS}
        self.details.show_defaults(
            {
                name: next(iter(each)) if len(each) == 1 else "several"
                for name, each in values.items()
            }
        )
        self.setMinimumWidth(400)
        title = label(f"Correct {counted(len(entries), 'run')}", "title")
        self.present(title, label(_HOW, "muted", wrap=True), self.details)

    def apply(self) -> None:
        if not (changes := self.details.values()):
            raise SettingError("Type the right value in at least one field.")
        name = changes.pop("substrate", None)
        Sample(**changes)  # refuses an impossible value before any run is corrected

        def correct() -> None:
            self.accept()
            self._correct(sample=name, **changes)

        self._units.then(correct)


class Corrections(QObject):
    said = pyqtSignal(str)
    corrected = pyqtSignal(list)  # of Entry, as they were before

    def __init__(self, window: QWidget, worker: Worker) -> None:
        super().__init__(window)
        self._window, self._worker = window, worker

    def offer(self, menu: QMenu, entries: Sequence[Entry]) -> None:
        """Add to a menu what can be done to these runs."""
        entries = list(entries)
        included = [entry for entry in entries if entry.excluded is None]
        excluded = [entry for entry in entries if entry.excluded is not None]
        amended = [entry for entry in entries if entry.is_amended]
        for text, action, runs in (
            ("Name, group, area or temperature…", self._ask_details, entries),
            ("Exclude from comparisons…", self._ask_reason, included),
            ("Include again", partial(self._amend, exclude=False), excluded),
            ("Undo the last correction", self._undo, amended),
        ):
            add_action(menu, text, partial(action, runs), bool(runs))

    def _ask_details(self, entries: list[Entry]) -> None:
        CorrectionDialog(self._window, entries, partial(self._amend, entries))

    def _ask_reason(self, entries: list[Entry]) -> None:
        def exclude(reason: str) -> None:
            self._amend(entries, exclude=reason)

        title = f"Exclude {counted(len(entries), 'run')} from comparisons"
        NameDialog(self._window, title, exclude, what="Reason", verb="Exclude")

    def _amend(self, entries: list[Entry], **changes: Any) -> None:
        def amend_all() -> str:
            for entry in entries:
                amend(entry.path, **changes)
            return f"Corrected {counted(len(entries), 'run')}"

        self._submit(amend_all, entries)

    def _undo(self, entries: list[Entry]) -> None:
        self._submit(partial(_undo_latest, [entry.path for entry in entries]), entries)

    def _submit(self, job: Callable[[], str], entries: list[Entry]) -> None:
        self._worker.submit(job, self.said.emit)
        # Also after a failure half way, some runs have changed.
        self._worker.submit(lambda: entries, self.corrected.emit)


def _undo_latest(paths: list[Path]) -> str:
    """Take back the newest correction, from those of the runs that it was made to."""
    last = {path: history[-1] for path in paths if (history := amendments_of(path))}
    newest = max(last.values(), key=lambda amendment: amendment.date, default=None)
    undone = [path for path, each in last.items() if newest and each.changes == newest.changes]
    for path in undone:
        amend(path, undo=True)
    return f"Took back the last correction of {counted(len(undone), 'run')}"
