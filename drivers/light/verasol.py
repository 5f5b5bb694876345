"""Driver for the Oriel VeraSol LSS-7120 LED solar simulator.

Nothing is ever stored in it, so the laboratory's calibration and spectra stay as they are.
"""

import math
import re
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import TypeVar

from drivers.bus.base import number, parse_bits, parse_number
from drivers.bus.link import Link, UnexpectedValueError
from drivers.bus.scpi import IdnDriver, parse_identity, parse_switch
from drivers.errors import LinkError, ReplyError
from drivers.roles import Flags

T = TypeVar("T")

_ACKNOWLEDGEMENTS = re.compile(r"^(Ready\s*)*")  # some units send one, or an empty reply
_OUTPUT_ON = 1
_STATUS_FLAGS = {"head-disconnected": 4, "warming-up": 8, "too-hot": 16}
_SUNS_STEP = 0.006  # it may round to hundredths


class VeraSol(IdnDriver):
    """``spectrum`` is the stored spectrum to use: 0 is the factory's AM1.5G."""

    title = "Oriel VeraSol LSS-7120"
    evidence = "No manual was seen: the commands are from two public laboratory programs."
    model_pattern = "LSS-7120"
    min_suns = 0.1
    max_suns = 1.0

    def __init__(self, link: Link, *, spectrum: int = 0) -> None:
        super().__init__(link)
        self.require_index("spectrum", spectrum, 0, 10)
        self._spectrum = spectrum
        link.is_noise = lambda reply: not _ACKNOWLEDGEMENTS.sub("", reply)

    def read_identity(self) -> str:
        parse = partial(parse_identity, model_pattern=self.model_pattern)
        with suppress(LinkError, ReplyError):  # the first exchanges after opening can fail
            return self._ask("*IDN?", parse)
        return self._ask("*IDN?", parse)

    def switch_on(self, suns: float) -> None:
        self.require_range("the light", suns, self.min_suns, self.max_suns, "suns")
        if faults := [flag for flag in self.status() if flag not in ("off", "warming-up")]:
            raise self.failure(f"it cannot light: it reports {', '.join(faults)}.")
        if self._ask("SPECTRUM:ACTIVE?", parse_bits) != self._spectrum:
            self._set("SPECTRUM:ACTIVE?", self._spectrum, f"SPECTRUM:RECALL {self._spectrum}")
        suns = self._set("AMPLITUDE?", suns, f"AMPLITUDE {number(suns)}")
        calibration = "user" if self._ask("USERCAL:SELECT?", parse_switch) else "factory"
        if not self._ask("OUTPUT?", parse_switch, "OUTPUT ON"):
            raise self.failure("its light did not switch on. Look at its front panel.")
        self.record(suns=suns, spectrum=self._spectrum, calibration=calibration)

    def seconds_left(self) -> float:
        return math.inf

    def status(self) -> Flags:
        status = self._ask("STATUS?", parse_bits)
        flags = tuple(flag for flag, bit in _STATUS_FLAGS.items() if status & bit)
        return flags if status & _OUTPUT_ON else ("off", *flags)

    def switch_off(self) -> None:
        self.link.force(("OUTPUT OFF",))

    def is_live(self) -> bool:
        return self._ask("OUTPUT?", parse_switch)

    def _set(self, query: str, value: float, command: str) -> float:
        def compare(reply: str) -> float:
            if abs(parse_number(reply) - value) > _SUNS_STEP:
                raise UnexpectedValueError(f"it reads back as {reply!r}, not {value:g}.")
            return float(reply)

        return self._ask(query, compare, command)

    def _ask(self, query: str, parse: Callable[[str], T], *first: str) -> T:
        return self.link.query(
            query,
            lambda reply: parse(_ACKNOWLEDGEMENTS.sub("", reply)),
            first=first,
            repeatable=True,
        )
