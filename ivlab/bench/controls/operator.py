"""Ask the person at the bench to do what no instrument can."""

import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

from ivlab.bench.clock import BenchClock, Stopped
from ivlab.bench.safety import signals
from ivlab.errors import BenchError


@dataclass(frozen=True)
class Prompt:
    """A request to the operator.

    ``expects`` is "done" (return once it is done), "reading" (return the typed text, or "" to end
    the curve) or "nothing" (an urgent notice: show it and return at once). Return False to stop.
    """

    message: str
    expects: Literal["done", "reading", "nothing"] = "done"
    suggestion: str = ""  # on a simulated bench, what the meters show


OperatorCallback = Callable[[Prompt], object]
SimulatedOperator = Callable[[str], str]


class Operator:
    """Sends prompts to a callback or the terminal. A simulated bench's ``hands`` act them out."""

    def __init__(
        self, clock: BenchClock, callback: OperatorCallback | None, hands: SimulatedOperator | None
    ) -> None:
        self.callback = callback
        self._clock = clock
        self._hands = hands

    def request(self, message: str, act: str = "") -> None:
        """Wait until the operator has done something."""
        self._ask(Prompt(message))
        self.act(act)

    def reading(self, message: str, act: str) -> str:
        self.act(act)
        shown = self._hands("METER?").replace(",", ", ") if self._hands else ""
        answer = self._ask(Prompt(message, "reading", shown))
        return ", ".join(map(str, answer)) if isinstance(answer, tuple) else str(answer or "")

    def alert(self, message: str, act: str) -> None:
        """Tell the operator without waiting. This is on the way to safety, so it never raises."""
        with suppress(Exception):
            self.act(act)
        with suppress(Exception):
            self._deliver(Prompt(message, "nothing"))

    def act(self, command: str) -> None:
        if self._hands and command:
            self._hands(command)

    def _ask(self, prompt: Prompt) -> object:
        self._clock.check_stop()
        with signals.interruptible():
            answer = self._deliver(prompt)
        if answer is False:
            raise Stopped
        self._clock.check_stop()
        return answer

    def _deliver(self, prompt: Prompt) -> object:
        if self.callback:
            return self.callback(prompt)
        return prompt.suggestion if self._hands else ask_in_terminal(prompt)


def ask_in_terminal(prompt: Prompt) -> str:
    # Standard output may be carrying JSON.
    endings = {"done": " Then press Enter. ", "reading": "\n> ", "nothing": "\n"}
    if prompt.expects == "done":
        _discard_typed_ahead()
    print(prompt.message, end=endings[prompt.expects], file=sys.stderr, flush=True)
    if prompt.expects == "nothing":
        return ""
    line = sys.stdin.readline() if sys.stdin else ""
    if not line and prompt.expects == "done":
        raise BenchError(
            f"Nobody is there to answer: {prompt.message!r}. Run this in a terminal or the "
            "window, or pass an operator callback to open_bench."
        )
    return line.strip()


def _discard_typed_ahead() -> None:
    """An Enter pressed earlier must not confirm that leads have been moved."""
    with suppress(Exception):  # no terminal
        if sys.platform == "win32":
            import msvcrt

            while sys.stdin.isatty() and msvcrt.kbhit():
                msvcrt.getwch()
        else:
            import termios

            termios.tcflush(sys.stdin, termios.TCIFLUSH)
