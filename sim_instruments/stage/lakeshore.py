"""Lake Shore 335 and 336 temperature controllers. The stage is on input A and output 1."""

import math
from dataclasses import dataclass
from typing import ClassVar

from sim_instruments.bus.instrument import Context, Instrument, SerialFormat, Work
from sim_instruments.physics.thermal import ZERO_CELSIUS, Regulation

LAG = 40.0
HEATER_RISES = (0.0, 10.0, 100.0, 1000.0)  # K above the room at full power, by range
NOISE = 2e-3
LEAST_GAP = 0.01  # a message that follows an exchange sooner is missed
EXECUTION_ERROR, COMMAND_ERROR, POWER_ON = 16, 32, 128
SENSOR_OVER_RANGE = 128
CLOSED_LOOP = 1
INPUTS = {"lakeshore335": "AB", "lakeshore336": "ABCD"}


@dataclass
class Output:
    """One control loop. Its set point is a plain number, in the units of its input."""

    mode: int = CLOSED_LOOP
    input: int = 1
    on_at_power_up: int = 0
    range: int = 0
    manual: float = 0.0
    gains: tuple[float, ...] = (50.0, 20.0, 0.0)
    ramp_on: int = 0
    ramp_rate: float = 0.0  # K/min
    target: float = 0.0
    ramp_from: float = 0.0
    ramp_start: float = 0.0
    ramp_end: float = 0.0

    def set_point(self, time: float) -> float:
        if time >= self.ramp_end:
            return self.target
        share = (time - self.ramp_start) / (self.ramp_end - self.ramp_start)
        return self.ramp_from + share * (self.target - self.ramp_from)

    def move_to(self, target: float, time: float) -> None:
        """A ramp starts from the old set point, not from the present temperature."""
        self.ramp_from, self.ramp_start, self.target = self.set_point(time), time, target
        rate = self.ramp_on * self.ramp_rate / 60
        self.ramp_end = time + (abs(target - self.ramp_from) / rate if rate else 0.0)


class LakeShore(Instrument):
    terminator = "\r\n"
    link = "serial"
    serial_format = SerialFormat(57600, 7, "odd")
    locks_panel = False
    choices: ClassVar = {"UNITS": ("KELVIN", "CELSIUS"), "HEATER": ("GOOD", "OPEN")}
    leftovers = ("SETP 1,420;RAMP 1,1,0.5;MOUT 1,0;NONSENSE",)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._inputs = tuple(INPUTS[self.model])
        self._quiet_since = -math.inf
        self._limits = dict.fromkeys(self._inputs, 0.0)
        self._outputs = {str(n): Output() for n in range(1, len(self._inputs) + 1)}
        self._events = 0
        self._heater_fault = 0
        self.panel.live_checks.append(
            ("stage", lambda: any(output.range for output in self._outputs.values()))
        )

    def restart(self) -> None:
        for output in self._outputs.values():
            output.range *= output.on_at_power_up
        self._events = POWER_ON
        self._regulate()

    def refuse(self) -> None:
        self._events |= EXECUTION_ERROR

    def after_option(self, name: str) -> None:
        self._regulate()

    def execute(self, message: str) -> Work:
        yield from ()
        # TCP does not keep the gaps between messages, so only a serial link can be judged.
        if self.client.link == "serial" and self.panel.time - self._quiet_since < LEAST_GAP:
            return None
        self._quiet_since = self.panel.time
        replies = []
        for text in filter(None, (part.strip(" :") for part in message.upper().split(";"))):
            name, _, rest = text.partition(" ")
            values = rest.replace(" ", "").split(",") if rest else []
            try:
                if name.endswith("?"):
                    replies.append(self._answer(name[:-1], values))
                else:
                    self._obey(name, values)
            except LookupError:
                self._events |= COMMAND_ERROR
            except ValueError:
                self._events |= EXECUTION_ERROR
        if not replies:
            return None
        self.discard_unread()
        return ";".join(replies)

    def _answer(self, name: str, values: list[str]) -> str:
        match name, values:
            case "*IDN", []:
                return f"LSCI,MODEL{self.model[-3:]},SIMULATED/#######,2.0"
            case "*ESR", []:
                events, self._events = self._events, 0
                return f"{events:03d}"
            case "*OPC", []:
                return "1"
            case "HTRST", [number] if number in self._outputs:
                fault, self._heater_fault = self._heater_fault, 0
                return str(fault)
            case _, [letter] if letter in self._inputs:
                return self._input_answers(letter)[name]
            case _, [number]:
                return self._output_answers(self._outputs[number])[name]
        raise LookupError(name)

    def _input_answers(self, letter: str) -> dict[str, str]:
        """A faulty sensor reads 0 K, and only its status says so."""
        good = letter == "A" and "STAGE" not in self.panel.open_leads
        kelvin = (self.panel.thermal.stage_c + ZERO_CELSIUS + self.noise(NOISE)) * good
        ohms = 100 * (1 + 3.85e-3 * (kelvin - ZERO_CELSIUS)) * good
        return {
            "KRDG": f"{kelvin:+08.3f}",
            "CRDG": f"{kelvin - ZERO_CELSIUS:+08.3f}",
            "SRDG": f"{ohms:+08.3f}",
            "RDGST": f"{0 if good else SENSOR_OVER_RANGE:03d}",
            "INTYPE": f"2,1,0,1,{2 if self.options['UNITS'] == 'CELSIUS' else 1}",
            "TLIMIT": f"{self.faults.reported_limit(self.role, self._limits[letter]):+.3f}",
        }

    def _output_answers(self, output: Output) -> dict[str, str]:
        time, heats = self.panel.time, output is self._outputs["1"] and output.range
        rise = self._reachable_c(time) - self.panel.thermal.ambient_c
        return {
            "OUTMODE": f"{output.mode},{output.input},{output.on_at_power_up}",
            "SETP": f"{output.set_point(time):+.3f}",
            "RAMP": f"{output.ramp_on},{output.ramp_rate:+.3f}",
            "RAMPST": str(int(time < output.ramp_end)),
            "RANGE": str(output.range),
            "HTR": f"{100 * rise / HEATER_RISES[output.range] if heats else 0:+06.1f}",
            "MOUT": f"{output.manual:+.2f}",
            "PID": ",".join(f"{gain:+.1f}" for gain in output.gains),
        }

    def _obey(self, name: str, values: list[str]) -> None:
        match name, values:
            case "*CLS", []:
                self._events = 0
            case "*RST", []:
                self._outputs = {number: Output() for number in self._outputs}
            case "EMUL", ["0", *_]:
                pass
            case "TLIMIT", [letter, kelvin] if letter in self._inputs:
                self._limits[letter] = _number(kelvin, 0, 2999)
            case _, [number, *others]:
                self._set_output(self._outputs[number], name, others)
            case _:
                raise LookupError(name)
        self._regulate()

    def _set_output(self, output: Output, name: str, values: list[str]) -> None:
        match name, values:
            case "SETP", [value]:
                output.move_to(_number(value, -ZERO_CELSIUS, 2999), self.panel.time)
            case "RAMP", [state, *rate] if len(rate) < 2:
                output.ramp_rate = _number(rate[0], 0, 100) if rate else output.ramp_rate
                output.ramp_on = round(_number(state, 0, 1))
                output.move_to(output.target, self.panel.time)
            case "RANGE", [value]:
                output.range = round(_number(value, 0, 3))
            case "MOUT", [value]:
                output.manual = _number(value, 0, 100)
            case "PID", [_, _, _]:
                output.gains = tuple(_number(value, 0, 1000) for value in values)
            case "OUTMODE", [_, _, _]:
                numbers = [round(_number(value, 0, 5)) for value in values]
                output.mode, output.input, output.on_at_power_up = numbers
            case _:
                raise LookupError(name)

    def _regulate(self) -> None:
        output = self._outputs["1"]
        if output.range and self.options["HEATER"] == "OPEN":
            output.range, self._heater_fault = 0, 1
        limit_c = self._limits["A"] - ZERO_CELSIUS if self._limits["A"] else math.inf
        rule = Regulation(self._reachable_c, LAG, output.ramp_end, limit_c, self._shut_down)
        self.panel.thermal.regulation = rule if output.range else None

    def _shut_down(self) -> None:
        for output in self._outputs.values():
            output.range = 0

    def _reachable_c(self, time: float) -> float:
        """Return the temperature that the heater is heading for. It cannot cool."""
        output, ambient = self._outputs["1"], self.panel.thermal.ambient_c
        if "STAGE" in self.panel.open_leads:
            output.range = 0
        rise = HEATER_RISES[output.range]
        if (output.mode, output.input) != (CLOSED_LOOP, 1):
            return ambient + rise * output.manual / 100 * bool(output.mode)
        wanted = output.set_point(time) - ZERO_CELSIUS * (self.options["UNITS"] == "KELVIN")
        return min(max(wanted, ambient), ambient + rise)


def _number(text: str, low: float, high: float) -> float:
    value = float(text)
    if not low <= value <= high:
        raise ValueError(text)
    return value
