"""HP 4274A LCR meter, with the HP-IB and ±35 V bias options."""

import math
import re
from typing import ClassVar

from sim_instruments.bus.instrument import Context, Instrument, Work
from sim_instruments.lcr.base import LcrCircuit, quantities

# No program has been seen to leave out the sign of the exponent of the bias.
CODE = re.compile(
    r"(?P<bias>BI(?P<volts>[+-]?\d{3}E[+-]\d{2})V)"
    r"|(?P<setting>A[1-4]|B[1-3]|C[1-3]|D0|H[01]|I[01]|M[1-4]|S0|T[1-3]"
    r"|F(?:1[1-9]|2[01])|R(?:1[1-9]|2[0-3]|3[12]))"
    r"|(?P<action>E|K|L[VA]|Z[OS])"
    r"|(?P<bad>BI[^V]*V?|.)"
)
POWER_ON = {"A": 2, "B": 1, "C": 1, "D": 0, "F": 15, "H": 0, "I": 0, "M": 2, "R": 31, "T": 1}
FREQUENCIES = (100, 120, 200, 400, 1e3, 2e3, 4e3, 1e4, 2e4, 4e4, 1e5)
KNOB_LEVEL = 0.2  # V rms; no code can turn it
MULTIPLIERS = {1: 0.01, 2: 0.1, 3: 1.0, 4: 5.0}
MOST_BIAS = 35.0
READING_TIME = 0.17
ZEROING_TIME = 2.0
PARALLEL_ABOVE = 1e3  # ohms, in the automatic circuit mode
MOST_IMPEDANCE, LEAST_IMPEDANCE = 1e9, 1e-3  # overflow, in series and in parallel mode
DATA_READY, BAD_CODE, ZEROED, FAILED, SERVICE_REQUEST = 1, 2, 4, 8, 64


class HP4274A(Instrument):
    terminator = "\r\n"
    overflow_text = "+1.99999E+20"
    choices: ClassVar = {"BIAS_SWITCH": ("INTERNAL", "OFF")}
    leftovers = ("A1B2C2H1I1M4R11T2",)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._circuit = LcrCircuit(self.panel, self.random)
        self._settings = dict(POWER_ON)
        self._status = 0
        # At zero bias and with no frequency chosen since, a reading is only a sign of life, and
        # must not leave the bias source loading a lit cell.
        self._parked = True

    def restart(self) -> None:
        self._settings, self._status, self._parked = dict(POWER_ON), 0, True
        self._circuit.set_bias(0.0)
        self._circuit.zeroed.clear()
        self._circuit.frequency = FREQUENCIES[POWER_ON["F"] - 11]
        self._set("M", POWER_ON["M"])

    def after_option(self, name: str) -> None:
        self._circuit.bias_connected = self.options["BIAS_SWITCH"] == "INTERNAL"

    def refuse(self) -> None:
        self._status |= BAD_CODE

    def status_byte(self) -> int:
        status, self._status = self._status, 0
        status |= DATA_READY * bool(self._settings["I"] and self.next_reply())
        return status | SERVICE_REQUEST * bool(status)

    def trigger_message(self) -> str:
        return "E"

    def free_run_message(self) -> str | None:
        return "E" if self._settings["T"] == 1 else None

    def overflowed(self, reply: str) -> str:
        return super().overflowed(re.sub(r"N(?=[A-Z][+-])", "O", reply))

    def execute(self, message: str) -> Work:
        reply = None
        for code in CODE.finditer(re.sub(r"[\s,;]", "", message)):
            if code["bias"]:
                self._set_bias(float(code["volts"]))
                self._parked = not self._circuit.bias and "F" not in message
            elif code["setting"]:
                self._set(code[0][0], int(code[0][1:]))
            elif code["action"]:
                reply = (yield from self._act(code[0])) or reply
            else:
                self.refuse()
            self.panel.solve()
        if reply:
            self.discard_unread()
        return reply

    def _set_bias(self, bias: float) -> None:
        if abs(bias) > MOST_BIAS:
            self.refuse()
        else:
            self._circuit.set_bias(math.trunc(round(bias * 1e3, 6)) / 1e3)

    def _set(self, letter: str, value: int) -> None:
        self._settings[letter] = value
        if letter == "F":
            self._parked = False
            self._circuit.set_frequency(FREQUENCIES[value - 11])
        elif letter == "M":
            self._circuit.level = KNOB_LEVEL * MULTIPLIERS[value]

    def _act(self, code: str) -> Work:
        if code == "K":
            return "".join(f"{letter}{value}" for letter, value in self._settings.items())
        if code in ("ZO", "ZS"):
            yield ZEROING_TIME
            accepted = self._circuit.zero("open" if code == "ZO" else "short")
            self._status |= ZEROED if accepted else FAILED
            return None
        if code == "E":
            yield READING_TIME * (5 if self._settings["H"] else 1)
            before, self.panel.route = self.panel.route, "lcr"
            reading = self._reading()
            self.panel.route = before if self._parked else "lcr"
            return reading
        yield READING_TIME
        voltage, current = self._circuit.monitor()
        three_digits = float(f"{voltage if code == 'LV' else current:.2E}")
        return f" N{code[1]}{three_digits:+.5E}"

    def _reading(self) -> str:
        settings = self._settings
        impedance = self._circuit.measure({"open", "short"}, 1e-5 if settings["H"] else 3e-5)
        size = abs(impedance)
        parallel = settings["C"] == 3 or (settings["C"] == 1 and size > PARALLEL_ABOVE)
        overflow = size < LEAST_IMPEDANCE if parallel else size > MOST_IMPEDANCE
        values = quantities(impedance, self._circuit.frequency)
        first, second = (
            f"O{name[0]}{self.overflow_text}" if overflow else f"N{name[0]}{values[name]:+.5E}"
            for name in self._displayed(parallel, inductive=impedance.imag > 0)
        )
        return f" {'P' if parallel else 'S'}{chr(ord('A') + settings['F'] - 11)}{first},{second}"

    def _displayed(self, parallel: bool, inductive: bool) -> tuple[str, str]:
        circuit = "P" if parallel else "S"
        first, second = "LCRZ"[self._settings["A"] - 1], self._settings["B"]
        if first == "Z":
            return "Z", "TD"
        if first != "R":
            return first + circuit, ("D", "Q", "G" if parallel else "RS")[second - 1]
        if second == 2:
            return "R" + circuit, ("L" if inductive else "C") + circuit
        return ("G", "B") if parallel else ("RS", "X")
