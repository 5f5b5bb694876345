"""The bench's requests to the operator, and the entry of readings taken by hand."""

from PyQt5.QtCore import QPoint, QTimer
from PyQt5.QtWidgets import QApplication, QLineEdit, QWidget

from ivlab.gui.background.bench.question import Question
from ivlab.gui.widgets.basic import button, label
from ivlab.gui.widgets.dialogs import Dialog

_WIDTH, _FROM_TOP = 350, 340  # readings are typed beside the growing curve, not over it


class PromptDialog(Dialog):
    """Closing it, by its Stop button, Esc or the title bar, stops the measurement."""

    def __init__(self, parent: QWidget, question: Question) -> None:
        by_hand = question.prompt.expects == "reading"
        title = "Take a reading" if by_hand else "The bench needs you"
        super().__init__(parent, title, "Record point" if by_hand else "Done")
        self._question = question
        self.cancel.setText("Stop")
        self.message = label(question.prompt.message, wrap=True)
        self.entry = QLineEdit(question.prompt.suggestion)
        self.entry.setPlaceholderText("voltage, current")
        self.end = button("End the curve", lambda: self._reply(""))
        self.setMinimumWidth(_WIDTH)
        if by_hand:
            self.buttons.insertWidget(2, self.end)
            corner = QPoint(parent.width() - _WIDTH - 8, min(_FROM_TOP, parent.height() - 200))
            self.move(parent.mapToGlobal(corner))
        self.present(label(title, "title"), self.message, *[self.entry] * by_hand)
        # It may open in the middle of typing, and a space must not say that the leads are moved.
        (self.entry if by_hand else self).setFocus()
        self.entry.selectAll()
        self.rejected.connect(lambda: question.reply(False))
        QApplication.alert(parent)
        watch = QTimer(self)
        watch.timeout.connect(self._leave_if_settled)
        watch.start(50)

    def apply(self) -> None:
        self._reply(self.entry.text())

    def _reply(self, text: str) -> None:
        self._question.reply(text)
        self.accept()

    def _leave_if_settled(self) -> None:
        if self._question.settled.is_set():
            self.accept()
