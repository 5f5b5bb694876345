"""A request of the bench to the operator, which is answered on the GUI thread."""

import threading
from dataclasses import dataclass, field

from ivlab.bench.controls.operator import Prompt

_POLL_SECONDS = 0.05


@dataclass(eq=False)
class Question:
    """A prompt on which the bench's thread is waiting."""

    prompt: Prompt
    answer: object = False
    settled: threading.Event = field(default_factory=threading.Event)

    def reply(self, answer: object) -> None:
        if not self.settled.is_set():
            self.answer = answer
            self.settled.set()

    def wait(self, stop: threading.Event) -> object:
        """Return the answer when it comes, or False after Stop."""
        while not self.settled.wait(_POLL_SECONDS):
            if stop.is_set():
                self.reply(False)
        return self.answer
