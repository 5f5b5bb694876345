"""Thorlabs SC10 shutter controller."""

import re
from typing import ClassVar

from sim_instruments.bus.instrument import Context, SerialFormat, Task, Waits, Work
from sim_instruments.bus.prompting import PromptingInstrument
from sim_instruments.shutter.blade import Blade

MANUAL, EXTERNAL_GATE = 1, 5
POWER_ON = {"mode": MANUAL, "trig": 0, "open": 100, "shut": 100}
ALLOWED = {"mode": range(1, 6), "trig": range(2), "open": range(1, 10**6), "shut": range(1, 10**6)}
SETTING = re.compile(r"(mode|trig|open|shut)=(\d{1,6})")


class SC10(PromptingInstrument):
    serial_format = SerialFormat(9600)
    choices: ClassVar = {"INTERLOCK": ("CLOSED", "TRIPPED"), "BLADE": ("FREE", "STUCK")}
    leftovers = ("mode=3", "open=20", "trig=1")

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._blade = Blade(self.panel)
        self._exposure = Task(self.panel)
        self.tasks.append(self._exposure)
        self.restart()

    def restart(self) -> None:
        self._settings = dict(POWER_ON)
        self._enable(False)

    def after_option(self, name: str) -> None:
        self._enable(self._enabled)

    def execute(self, message: str) -> Work:
        yield from ()
        value = self._answer(message.strip())
        return f"{message}\r" + ("" if value is None else f"{value}\r") + "> "

    def _answer(self, text: str) -> object:
        answers = {f"{name}?": value for name, value in self._settings.items()} | {
            "": None,
            "id?": "THORLABS SC10 VERSION 1.07 SIMULATED",
            "ens?": int(self._enabled),
            "closed?": int(not self.panel.light.shutter_open),
            "interlock?": int(self.options["INTERLOCK"] == "TRIPPED"),
        }
        if text in answers:
            return answers[text]
        if text == "ens":
            self._enable(not self._enabled)
            return None
        found = SETTING.fullmatch(text)
        if not found:
            return "Command error CMD_NOT_DEFINED"
        if int(found[2]) not in ALLOWED[found[1]]:
            return "Command error CMD_ARG_INVALID"
        self._settings[found[1]] = int(found[2])
        return None

    def _enable(self, enabled: bool) -> None:
        self._exposure.cancel()
        self._enabled = enabled and self.options["INTERLOCK"] == "CLOSED"
        mode = self._settings["mode"]
        self._move(self._enabled and mode == MANUAL)
        if self._enabled and mode not in (MANUAL, EXTERNAL_GATE) and not self._settings["trig"]:
            self._exposure.start(self._expose_once())

    def _expose_once(self) -> Waits:
        self._move(True)
        yield self._settings["open"] / 1000
        self._move(False)
        self._enabled = False

    def _move(self, is_open: bool) -> None:
        if self.options["BLADE"] == "FREE":
            self._blade.move(is_open)
