"""The Keithley 2600 as a whole: its models, its printing and its error queue."""

from functools import partial
from typing import Any, ClassVar

from sim_instruments.bus.instrument import Context, SerialFormat, Waits, Work
from sim_instruments.bus.scpi import ScpiInstrument
from sim_instruments.bus.scpi_syntax import ERROR_TEXTS, ScpiError
from sim_instruments.physics.ports import ports_for
from sim_instruments.smu.channel import MAINS_FREQUENCY, Channel, Design
from sim_instruments.smu.keithley2600.lua import (
    Attribute,
    Interpreter,
    LuaRuntimeError,
    LuaSyntaxError,
    as_number,
)
from sim_instruments.smu.keithley2600.smu import Smu
from sim_instruments.smu.ranges import current_ranges, voltage_ranges

HEADROOM = (1.01, 1.02)
LONGEST_LINE = 1024
SYNTAX_ERROR, RUNTIME_ERROR = -285, -286
VOLTAGE_LIMIT, CURRENT_LIMIT = 1, 2
# Settings of the whole instrument that hold a number, with their values at power-on.
GLOBALS = {
    "localnode.prompts": 0.0,
    "localnode.showerrors": 0.0,
    "localnode.linefreq": float(MAINS_FREQUENCY),
    "format.asciiprecision": 6.0,
    "format.data": 1.0,
}

_260X = Design(
    voltage_ranges(0.1, 1, 6, 40, headroom=HEADROOM),
    current_ranges(-7, 3.0, headroom=HEADROOM),
    corners=((6.06, 3.03), (40.4, 1.01)),
    default_limits=(40.0, 1.0),
    least_limits=(0.01, 1e-8),
    off_current=lambda span: 1e-3,
    sink_current=0.102,
)
_261X = _260X._replace(
    voltage_ranges=voltage_ranges(0.2, 2, 20, 200, headroom=HEADROOM),
    current_ranges=current_ranges(-7, 1.5, headroom=HEADROOM),
    corners=((20.2, 1.515), (202, 0.101)),
    default_limits=(20.0, 0.1),
    least_limits=(0.02, 1e-8),
)
_263X = _261X._replace(
    current_ranges=current_ranges(-9, 1.5, headroom=HEADROOM), least_limits=(0.02, 1e-10)
)
DESIGNS = {"260": _260X, "261": _261X, "263": _263X}
ONE_CHANNEL = ("2601", "2611", "2635")
_NUMBERS = ("2601", "2602", "2604", "2611", "2612", "2614", "2634", "2635", "2636")
MODELS = {f"keithley{number}": f"{number}B" for number in _NUMBERS}
MODELS |= {"keithley2602a": "2602A", "keithley2600": "2602B"}


class Keithley2600(ScpiInstrument):
    """Lines that begin with a star are the common commands of IEEE 488.2. All others are Lua."""

    usb_id = "0x05E6::0x2602"
    serial_format = SerialFormat(9600)
    overflow_text = "9.91000e+37"
    choices: ClassVar = {"COMPLIANCE_REPLY": ("WORDS", "DIGITS")}
    leftovers = (
        "smua.source.levelv = 1.5 smua.measure.rangei = 1e-6 smua.measure.nplc = 25",
        "smua.sense = 1 smua.source.offmode = 1 smua.measure.count = 5 smua.source.delay = 2",
        "format.asciiprecision = 2 localnode.linefreq = 60 nonsense()",
        "localnode.showerrors = 1 localnode.prompts = 1",
    )

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        model = MODELS[self.model]
        self.identity = f"Keithley Instruments Inc., Model {model}, SIMULATED, 3.2.2"
        ports = ports_for(self.panel, self.role, 1 if model.startswith(ONE_CHANNEL) else 2)
        self.channels = [
            Channel(port, DESIGNS[model[:3]], self.random, lambda: self.powered) for port in ports
        ]
        self._smus = [
            Smu(f"smu{letter}", channel, holds_after_sweep=model.endswith("A"))
            for letter, channel in zip("ab", self.channels, strict=False)
        ]
        self.tasks += [smu.sweep for smu in self._smus]
        self._globals = dict(GLOBALS)
        self._printed: list[str] = []
        self._lua = Interpreter(self._names(model), self.panel.solve)

    @property
    def measuring_time(self) -> float:
        return sum(channel.measuring_time for channel in self.channels)

    def reset(self) -> None:
        super().reset()
        self._globals["format.asciiprecision"] = GLOBALS["format.asciiprecision"]
        for smu in self._smus:
            smu.reset()

    def restart(self) -> None:
        super().restart()
        self._globals.update(GLOBALS)
        self._lua.variables.clear()

    def execute(self, message: str) -> Work:
        if message.startswith("*"):
            return (yield from super().execute(message))
        self._printed = lines = []
        try:
            if len(message) > LONGEST_LINE:
                raise ScpiError(-363)
            yield from self._lua.run("" if message == "abort" else message)
        except LuaSyntaxError:
            self.queue_error(SYNTAX_ERROR)
        except LuaRuntimeError:
            self.queue_error(RUNTIME_ERROR)
        except ScpiError as error:
            self.queue_error(error.code)
        while self._globals["localnode.showerrors"] and self.errors:
            lines.append("{}, {}".format(*self._next_error()))
        if self._globals["localnode.prompts"]:
            lines.append("TSP?" if self.errors else "TSP>")
        return "\n".join(lines) if lines else None

    def _names(self, model: str) -> dict[str, Any]:
        names: dict[str, Any] = {
            "print": lambda *values: self._printed.append("\t".join(map(self._text, values))),
            "printbuffer": self._print_buffers,
            "reset": self.reset,
            "waitcomplete": self._wait,
            "delay": _delay,
            "localnode.model": model,
            "localnode.serialno": "SIMULATED",
            "format.ASCII": 1,
            "errorqueue.next": self._next_error,
            "errorqueue.clear": lambda: self.errors.clear(),
            "errorqueue.count": Attribute(lambda: len(self.errors)),
            "status.operation.sweeping.condition": Attribute(
                lambda: sum(2 << n for n, smu in enumerate(self._smus) if smu.sweep.running)
            ),
        }
        for path in GLOBALS:
            names[path] = Attribute(partial(self._globals.get, path), partial(self._set, path))
        for smu in self._smus:
            names |= smu.names(partial(self.faults.reported_limit, self.role))
            names[f"{smu.name}.source.compliance"] = Attribute(partial(self._limited, smu.channel))
            names[f"status.measurement.instrument.{smu.name}.condition"] = Attribute(
                partial(_limit_bits, smu.channel)
            )
        return names

    def _set(self, path: str, value: Any) -> None:
        if not 0 <= as_number(value) <= 60:
            raise ScpiError(-222)
        self._globals[path] = value

    def _limited(self, channel: Channel) -> bool | int:
        limited = channel.in_compliance
        return limited if self.options["COMPLIANCE_REPLY"] == "WORDS" else int(limited)

    def _next_error(self) -> tuple[int, str, int, int]:
        code = self.errors.pop(0) if self.errors else 0
        return (code, ERROR_TEXTS[code], 20, 1) if code else (0, "Queue Is Empty", 0, 0)

    def _text(self, value: Any) -> str:
        if value is None or isinstance(value, bool):
            return {None: "nil", True: "true", False: "false"}[value]
        if isinstance(value, int | float):
            return f"{value:.{max(int(self._globals['format.asciiprecision']) - 1, 0)}e}"
        return value if isinstance(value, str) else "table: 00000000"

    def _print_buffers(self, first: Any, last: Any, *columns: Any) -> None:
        """A row beyond the end of a buffer is printed as the overflow value."""
        start, end = as_number(first), as_number(last)
        if not (1 <= start <= end <= 1e6 and all(isinstance(each, list) for each in columns)):
            raise LuaRuntimeError("bad arguments to printbuffer")
        texts = [
            self._text(column[row]) if row < len(column) else self.overflow_text
            for row in range(int(start) - 1, int(end))
            for column in columns
        ]
        self._printed.append(", ".join(texts))


def _limit_bits(channel: Channel) -> int:
    return channel.in_compliance * (CURRENT_LIMIT if channel.sourced == "VOLT" else VOLTAGE_LIMIT)


def _delay(seconds: Any) -> Waits:
    yield max(as_number(seconds), 0.0)
