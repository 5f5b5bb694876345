"""The bar that asks for the next substrate. It is no dialog, so the last one stays in view."""

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QApplication, QFrame

from ivlab.gui.background.queue.queue_runner import QueueRunner
from ivlab.gui.background.queue.steps import Queue, QueuedStep
from ivlab.gui.widgets.basic import button, label, row


class SampleRequest(QFrame):
    def __init__(self, runner: QueueRunner) -> None:
        super().__init__()
        self._runner = runner
        self.setProperty("look", "request")
        self.message = label("", "answer", wrap=True)
        self.message.setMinimumWidth(1)
        self.confirm = button("It is in place (F9)", runner.sample_is_in_place, "primary")
        self.skip = button("Skip it", runner.skip_sample, hint="Go on with the next substrate")
        self.pause = button(
            "Pause", runner.pause, hint="You can resume later, also after a restart"
        )
        buttons = (self.confirm, self.skip, self.pause)
        for each in buttons:  # a stray key must not say that a substrate has been changed
            each.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setLayout(row((self.message, 1), *buttons, margins=(16, 6, 10, 6)))
        runner.changed.connect(self._show)
        self._show()

    def _show(self) -> None:
        if awaited := self._runner.awaited:
            self.message.setText(_request(self._runner.queue, awaited))
            if self.isHidden():
                QApplication.alert(self.window())
        self.setVisible(awaited is not None)


def _request(queue: Queue, item: QueuedStep) -> str:
    names = list(dict.fromkeys(each.sample_name for each in queue.items))
    name = item.sample_name or "the sample without a name"
    group = f" (group {item.sample.group})" if item.sample and item.sample.group else ""
    place = f" It is {names.index(item.sample_name) + 1} of {len(names)}." * (
        item.origin != "extra"
    )
    return f"{_all_dead(queue, item)}Put {name}{group} on the bench.{place}"


def _all_dead(queue: Queue, item: QueuedStep) -> str:
    """Return a warning if no pixel of the last substrate worked, as after a loose holder."""
    before = queue.items[: queue.items.index(queue.block_of(item)[0])]
    last = [each for each in before if each.sample_name == before[-1].sample_name]
    if (
        any(each.passed_over for each in last)
        and not any(each.runs for each in last)
        and last[0].sample_name != item.sample_name
    ):
        return f"No pixel of {last[0].sample_name} worked: check the contacts and the light. "
    return ""
