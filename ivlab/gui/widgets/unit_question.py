"""Asks whether a number that looks like one in another unit is really meant."""

from collections.abc import Callable, Iterable

from PyQt5.QtWidgets import QWidget

from ivlab.gui.widgets.dialogs import Confirmation


class UnitCheck:
    """Asks about each doubt once. ``doubts`` gives those of the form as it is at that moment."""

    def __init__(self, parent: QWidget, doubts: Callable[[], Iterable[str]]) -> None:
        self._parent, self._doubts = parent, doubts
        self._confirmed: set[str] = set()

    def open_doubts(self) -> list[str]:
        return [text for text in dict.fromkeys(self._doubts()) if text not in self._confirmed]

    def then(self, action: Callable[[], object]) -> None:
        """Do ``action``, after asking if there is a doubt."""
        if not (doubts := self.open_doubts()):
            action()
            return

        def confirmed() -> None:
            self._confirmed.update(doubts)
            self.then(action)  # the form may have changed while the question was open

        for earlier in self._parent.findChildren(Confirmation):
            earlier.close()
        text = "\n\n".join(doubts)
        question = Confirmation(self._parent, "Is the unit right?", text, "It is right", confirmed)
        question.cancel.setText("Change it")
