"""Numato USB relay boards with 8, 16 or 32 relays."""

import re
from typing import ClassVar

from sim_instruments.bus.instrument import Context, Work
from sim_instruments.bus.prompting import PromptingInstrument
from sim_instruments.switch.relays import RelayBoard

INDEXES = tuple("0123456789ABCDEFGHIJKLMNOPQRSTUV")
RELAY_COUNTS = {"numato": 8, "numato16": 16, "numato32": 32}


class Numato(PromptingInstrument, RelayBoard):
    choices: ClassVar = {"WRITEALL": ("YES", "NO")}
    leftovers = ("relay on 1", "relay on 4")

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.relay_count = RELAY_COUNTS[self.model]

    def execute(self, message: str) -> Work:
        yield from ()
        value = self._answer(message.split())
        return f"{message}\n\r" + ("" if value is None else f"{value}\n\r") + ">"

    def _answer(self, words: list[str]) -> str | None:
        """Carry out a command. A bad one is ignored."""
        indexes, digits = INDEXES[: self.relay_count], self.relay_count // 4
        takes_all = self.options["WRITEALL"] == "YES"
        match words:
            case ["relay", ("on" | "off") as state, index] if index in indexes:
                self.set_relay(indexes.index(index) + 1, state == "on")
            case ["relay", "read", index] if index in indexes:
                return "on" if indexes.index(index) + 1 in self.energised else "off"
            case ["relay", "readall"] if takes_all:
                return f"{sum(1 << relay - 1 for relay in self.energised):0{digits}X}"
            case ["relay", "writeall", text] if takes_all:
                if re.fullmatch(f"[0-9a-fA-F]{{{digits}}}", text):
                    bits = range(self.relay_count)
                    self.set_relays({bit + 1 for bit in bits if int(text, 16) >> bit & 1})
            case ["reset"]:
                self.set_relays(set())
            case ["id", "get"]:
                return "SIMULATED"
            case ["ver"]:
                return "00000008"
        return None
