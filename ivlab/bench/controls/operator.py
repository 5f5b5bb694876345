"""Ask the person at the bench to do what no instrument can."""

import logging
import re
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
    """A request to the operator, as the ``operator`` function of ``open_bench`` receives it.

    That function can return False to stop the run.

    Attributes
    ----------
    message
        What to do, in words.
    expects
        "done": return when it is done. "reading": return the typed text, or "" to end the curve.
        "nothing": an urgent notice, so show it and return at once.
    suggestion
        On a simulated bench, what the meters show.

    Examples
    --------
    >>> ivlab.Prompt("Cover the cell.").expects
    'done'
    """

    message: str
    expects: Literal["done", "reading", "nothing"] = "done"
    suggestion: str = ""


OperatorCallback = Callable[[Prompt], object]
SimulatedOperator = Callable[[str], str]


class Operator:
    """Sends prompts to a callback or the terminal. A simulated operator also acts them out.

    No prompt waits while an electrical source is on, apart from the one that it is about.
    """

    def __init__(
        self,
        clock: BenchClock,
        callback: OperatorCallback | None,
        simulated: SimulatedOperator | None,
        switch_off_except: Callable[[str], None],
    ) -> None:
        self.callback = callback
        self._clock, self._simulated = clock, simulated
        self._switch_off_except = switch_off_except
        self._substrate = ""

    def request(self, message: str, act: str = "", *, about: str = "") -> None:
        """Wait until the operator has done something. The role in ``about`` may stay on."""
        self._ask(Prompt(message), about)
        self.act(act)

    def reading(self, message: str, act: str) -> str:
        self.act(act)
        shown = self.act("METER?").replace(",", ", ")
        answer = self._ask(Prompt(message, "reading", shown))
        return ", ".join(map(str, answer)) if isinstance(answer, tuple) else str(answer or "")

    def alert(self, message: str, act: str = "") -> None:
        """Tell the operator without waiting. This is on the way to safety, so it never raises."""
        with suppress(Exception):
            self.act(act)
        with suppress(Exception):
            self._deliver(Prompt(message, "nothing"))

    def warn(self, message: str) -> None:
        """Like ``alert``, for trouble that a log must show when nobody listens."""
        if self.callback:
            self.alert(message)
        else:
            logging.getLogger("ivlab").warning(message)

    def act(self, command: str) -> str:
        """Have the simulated operator, if there is one, do something. Return the answer."""
        return self._simulated(command) if self._simulated and command else ""

    def mount_simulated(self, name: str, group: str) -> None:
        """On a simulated bench, put in a slightly different cell for a sample that has a group."""
        names = ",".join(re.sub(r"\W", "_", each, flags=re.ASCII) for each in (name, group))
        before, self._substrate = self._substrate, names if group else ""
        if self._substrate != before:
            self.act(f"SUBSTRATE {self._substrate}")

    def _ask(self, prompt: Prompt, about: str = "") -> object:
        self._switch_off_except(about)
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
        return prompt.suggestion if self._simulated else ask_in_terminal(prompt)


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
    """Drop keys that were pressed earlier, which must not confirm that leads have been moved."""
    with suppress(Exception):  # no terminal
        if sys.platform == "win32":
            import msvcrt

            while sys.stdin.isatty() and msvcrt.kbhit():
                msvcrt.getwch()
        else:
            import termios

            termios.tcflush(sys.stdin, termios.TCIFLUSH)
