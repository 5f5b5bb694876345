"""The "Ithaco 362A" lock-in, as the NF 5610B whose commands it probably shares."""

import re
from typing import ClassVar

from sim_instruments.lockin.base import LockIn, one_three_ten

EXTERNAL_REFERENCE = 2
DATA_SELECTION = ["47", "4"]  # X, Y and the DC input: the only selection whose meaning is known


class Ithaco362A(LockIn):
    terminator = "\r\n"
    headroom = 1.2
    leftovers = ("ADP3700;BTC9;BSS0;BRM1",)
    syntax = re.compile(r"(?P<query>\?)?(?P<name>[A-Z]{3})(?P<values>[-+\d,]*)")
    allowed: ClassVar = {
        "BSS": range(-2, 13),
        "BTC": range(10),
        "BRM": range(4),
        "BFR": range(5),
        "BDO": range(2),
        "BDR": range(3),
        "FMO": range(39),
        "OSS": range(2),
        "HDR": range(1),
        "DDT": range(10000),
    }
    power_on: ClassVar = dict.fromkeys(allowed, 0) | {"BSS": 12, "BTC": 4}

    @property
    def full_scale(self) -> float:
        return 1e-6 * one_three_ten(self.settings["BSS"])

    @property
    def time_constant(self) -> float:
        return 1e-3 * one_three_ten(self.settings["BTC"])

    @property
    def poles(self) -> int:
        return self.settings["BDO"] + 1

    @property
    def locked(self) -> bool:
        return self.settings["BRM"] == EXTERNAL_REFERENCE

    def answer(self, name: str, values: list[str]) -> str:
        if name == "ODT":
            outputs = self.read_outputs()
            return f"{outputs.real:+.4E},{outputs.imag:+.4E},{0:+.4E}"
        if name == "ERR":
            refused, self.refused = self.refused, False
            return str(int(refused))
        replies = {"OVR": int(self.overloaded), "ADP": round(100 * self.phase), "IDX": "5610B"}
        return str(replies[name])

    def obey(self, name: str, values: list[str]) -> None:
        if name == "ADP":
            self.phase = int(values[0]) / 100
        elif name in ("OFQ", "OLV") and len(values) == 2:
            return  # its own oscillator is wired to nothing
        elif (name, values) != ("ODS", DATA_SELECTION):
            raise ValueError(name)
