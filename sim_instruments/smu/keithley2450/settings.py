"""The Keithley 2450's models and settings. Most settings are kept once for each function."""

import math
from collections import defaultdict
from typing import Any, TypeVar

from sim_instruments.bus.scpi import Setting, command
from sim_instruments.bus.scpi_syntax import (
    ScpiError,
    choice,
    integer,
    number,
    to_choice,
    to_switch,
)
from sim_instruments.smu.channel import MAINS_FREQUENCY, Design
from sim_instruments.smu.keithley2450.buffers import Keithley2450Buffers
from sim_instruments.smu.ranges import current_ranges, voltage_ranges
from sim_instruments.smu.scpi_meter import ANY_FUNCTION, SOURCE, SPELLED_FUNCTIONS, function_names

T = TypeVar("T")

MEASURE = f"[:SENSe]:{ANY_FUNCTION}"
LIMIT = SOURCE + ":ILIMit|VLIMit"
OVERVOLTAGE = "SOURce:VOLTage:PROTection"
OFF_STATES = choice("HIMPedance|NORMal|ZERO|GUARd")
LEAST_LIMIT_SHARE = 0.106  # of a fixed measure range

_2450 = Design(
    voltage_ranges(0.02, 0.2, 2, 20, 200),
    current_ranges(-8),
    corners=((21, 1.05), (210, 0.105)),
    default_limits=(21.0, 105e-6),
    least_limits=(0.02, 1e-9),
    off_current=lambda span: 0.1 * span.size,
    overvoltage_steps=(2, 5, 10, 20, 40, 60, 80, 100, 120, 140, 160, 180),
)
_2460 = _2450._replace(
    voltage_ranges=voltage_ranges(0.2, 2, 7, 10, 20, 100),
    current_ranges=current_ranges(-6, 4.0, 5.0, 7.0),
    corners=((10.5, 7.35), (21, 4.2), (105, 1.05)),
    default_limits=(7.35, 105e-6),
    least_limits=(0.2, 1e-6),
    overvoltage_steps=(2, 5, 10, 20, 40, 60, 80),
)
DESIGNS = {"keithley2450": _2450, "keithley2460": _2460, "keithley2461": _2460}


class FunctionSetting(Setting[T]):
    """A setting with one value for each function. The command's header names the function."""

    def __get__(self, instrument: Any, owner: type) -> Any:
        return vars(instrument).setdefault(self.name, defaultdict(lambda: self.default))

    def write(self, instrument: Any, *choices_and_text: str) -> None:
        getattr(instrument, self.name)[choices_and_text[0]] = self.parse(choices_and_text[-1])
        instrument.after_function_setting(self.name, choices_and_text[0])

    def read(self, instrument: Any, *choices: str) -> object:
        return getattr(instrument, self.name)[choices[0]]


class Keithley2450Settings(Keithley2450Buffers):
    nplc = FunctionSetting(MEASURE + ":NPLCycles", number(0.01, 10), 1.0)
    autozero = FunctionSetting(MEASURE + ":AZERo[:STATe]", to_switch, True)
    remote_sense = FunctionSetting(MEASURE + ":RSENse", to_switch, False)
    filter_on = FunctionSetting(MEASURE + ":AVERage[:STATe]", to_switch, False)
    filter_count = FunctionSetting(MEASURE + ":AVERage:COUNt", integer(1, 100), 10)
    filter_type = FunctionSetting(MEASURE + ":AVERage:TCONtrol", choice("REPeat|MOVing"), "REP")
    delay = FunctionSetting(SOURCE + ":DELay", number(0, 10_000), 0.0)
    auto_delay = FunctionSetting(SOURCE + ":DELay:AUTO", to_switch, True)
    read_back = FunctionSetting(SOURCE + ":READ:BACK", to_switch, True)
    off_states = FunctionSetting("OUTPut:VOLTage|CURRent:SMODe", OFF_STATES, "NORM")

    terminals = Setting("ROUTe:TERMinals", choice("FRONt|REAR"), "FRON")
    reading_count = Setting("[:SENSe]:COUNt", integer(1, 300_000), 1)
    ohms_range = Setting("[:SENSe]:RESistance:RANGe[:UPPer]", number(0, 2.1e8), 2e5)
    ohms_auto = Setting("[:SENSe]:RESistance:RANGe:AUTO", to_switch, True)

    def reset(self) -> None:
        super().reset()
        self.measured = "CURR"

    def after_setting(self, name: str, changed: bool) -> None:
        if name == "terminals" and changed:
            self.output_on = False
        elif name == "sourced":
            self._change_function(changed)

    def after_function_setting(self, name: str, function: str) -> None:
        if name == "delay":
            self.auto_delay[function] = False
        self._change_function(changed=False)

    def _change_function(self, changed: bool) -> None:
        """Put the settings of the present functions into effect."""
        self.channel.four_wire = self.remote_sense[self.measured]
        self.channel.off_state = self.off_states[self.sourced]
        if changed:
            self.buffers["DEFBUFFER1"].clear()

    def set_sense_range(self, name: str, value: float) -> None:
        """A range that is too large for the limit raises the limit, and no error says so."""
        super().set_sense_range(name, value)
        function = self.functions[name]
        if name != self.sourced:
            function.limit = max(function.limit, LEAST_LIMIT_SHARE * function.sense_range.size)

    @command("[:SENSe]:FUNCtion[:ON]")
    def _set_measured(self, text: str) -> None:
        before, (self.measured,) = self.measured, function_names(text)
        self._change_function(before != self.measured)

    @command("[:SENSe]:FUNCtion[:ON]?")
    def _measured(self) -> str:
        return SPELLED_FUNCTIONS[self.measured]

    @command("OUTPut:SMODe")
    def _set_every_off_state(self, text: str) -> None:
        self.off_states.update(dict.fromkeys(self.functions, OFF_STATES(text)))
        self._change_function(changed=False)

    @command("OUTPut:SMODe?")
    def _off_state(self) -> str:
        return self.channel.off_state

    @command(LIMIT + "[:LEVel]")
    def _set_limit(self, source: str, kind: str, text: str) -> None:
        name = _limited_by(source, kind)
        function, limit = self.functions[name], abs(self.value(name, text))
        if (
            not function.sense_auto
            and limit < 0.9999 * LEAST_LIMIT_SHARE * function.sense_range.size
        ):
            raise ScpiError(-222)
        function.set_limit(limit)

    @command(LIMIT + "[:LEVel]?")
    def _limit(self, source: str, kind: str) -> float:
        return self.limit(_limited_by(source, kind))

    @command(LIMIT + "[:LEVel]:TRIPped?")
    def _tripped(self, source: str, kind: str) -> bool:
        return _limited_by(source, kind) != self.sourced and self.channel.in_compliance

    @command(OVERVOLTAGE + "[:LEVel]")
    def _set_overvoltage(self, text: str) -> None:
        steps = {f"PROT{step}": step for step in self.design.overvoltage_steps} | {"NONE": math.inf}
        self.channel.overvoltage = steps[to_choice(text, "|".join(steps))]

    @command(OVERVOLTAGE + "[:LEVel]?")
    def _overvoltage(self) -> str:
        step = self.channel.overvoltage
        return "NONE" if step == math.inf else f"PROT{step}"

    @command(OVERVOLTAGE + "[:LEVel]:TRIPped?")
    def _at_overvoltage(self) -> bool:
        return self.channel.at_overvoltage

    @command("SYSTem:LFRequency?")
    def _line_frequency(self) -> int:
        return MAINS_FREQUENCY

    @command("[:SENSe]:AZERo:ONCE", "STATus:PRESet", "STATus:CLEar", "*TRG")
    def _accept(self) -> None:
        """These change nothing that is simulated."""


def _limited_by(source: str, kind: str) -> str:
    if (source == "VOLT") != (kind == "ILIM"):
        raise ScpiError(-113)
    return "CURR" if source == "VOLT" else "VOLT"
