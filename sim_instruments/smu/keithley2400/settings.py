"""The 2400 family's commands that only set something up."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import ClassVar

from sim_instruments.bus.instrument import Context
from sim_instruments.bus.scpi import Setting, command
from sim_instruments.bus.scpi_syntax import (
    ScpiError,
    Unit,
    choice,
    integer,
    number,
    to_choice,
    to_number,
    to_switch,
)
from sim_instruments.smu.keithley2400.models import DESIGNS
from sim_instruments.smu.scpi_meter import (
    ANY_FUNCTION,
    MOST_POINTS,
    SENSE,
    SPELLED_FUNCTIONS,
    ChannelSetting,
    StaircaseSourceMeter,
    function_names,
)

ELEMENTS = ("VOLT", "CURR", "RES", "TIME", "STAT")
ARM = "ARM[:SEQuence][:LAYer]"
TRIGGER = "TRIGger[:SEQuence]"
OVERVOLTAGE = "SOURce:VOLTage:PROTection"
ALL_HIGH = 15
LEAST_LIMIT_SHARE = 0.999e-3  # of a fixed measure range


class Keithley2400Settings(StaircaseSourceMeter):
    choices: ClassVar = {
        "PROTOCOL": ("SCPI", "488.1"),
        "LEVEL_IN_LIST": ("REFUSED", "IGNORED"),
        "ENABLE_LINE": ("CLOSED", "OPEN"),
    }

    off_state = ChannelSetting("OUTPut:SMODe", choice("HIMPedance|NORMal|ZERO|GUARd"), "NORM")
    needs_enable_line = Setting("OUTPut:ENABle[:STATe]", to_switch, False)
    auto_off = Setting("SOURce:CLEar:AUTO", to_switch, False)
    source_delay = Setting("SOURce:DELay", number(0, 999.9999), 0.001)
    auto_delay = Setting("SOURce:DELay:AUTO", to_switch, True)
    sweep_abort = Setting("SOURce:SWEep:CABort", choice("NEVer|EARLy|LATE"), "NEV")

    shape = Setting("SOURce:FUNCtion:SHAPe", choice("DC"), "DC")  # pulses are not simulated
    null_on = Setting("CALCulate2:NULL:STATe", to_switch, False)

    concurrent = Setting("[:SENSe]:FUNCtion:CONCurrent", to_switch, True)
    nplc = Setting(f"[:SENSe]:{ANY_FUNCTION}:NPLCycles", number(0.01, 10), 1.0)
    range_follows_limit = Setting(SENSE + ":PROTection:RSYNchronize", to_switch, False)
    filter_on = Setting("[:SENSe]:AVERage[:STATe]", to_switch, False)
    filter_count = Setting("[:SENSe]:AVERage:COUNt", integer(1, 100), 10)
    filter_type = Setting("[:SENSe]:AVERage:TCONtrol", choice("REPeat|MOVing"), "REP")
    ohms_mode = Setting("[:SENSe]:RESistance:MODE", choice("MANual|AUTO"), "MAN")
    ohms_range = Setting("[:SENSe]:RESistance:RANGe[:UPPer]", number(0, 2.1e8), 2.1e5)
    ohms_auto = Setting("[:SENSe]:RESistance:RANGe:AUTO", to_switch, True)

    range_change_mode = Setting("SYSTem:RCMode", choice("SINGle|MULTiple"), "SING")
    four_wire = ChannelSetting("SYSTem:RSENse", to_switch, False)
    terminals = Setting("ROUTe:TERMinals", choice("FRONt|REAR"), "FRON")
    autozero = Setting("SYSTem:AZERo[:STATe]", lambda t: t != "ONCE" and to_switch(t), True)
    line_frequency = Setting("SYSTem:LFRequency", integer(50, 60), 50)
    line_frequency_auto = Setting("SYSTem:LFRequency:AUTO", to_switch, False)
    time_resets = Setting("SYSTem:TIME:RESet:AUTO", to_switch, False)
    beeper = Setting("SYSTem:BEEPer:STATe", to_switch, True)
    display = Setting("DISPlay:ENABle", to_switch, True)
    byte_order = Setting("FORMat:BORDer", choice("NORMal|SWAPped"), "NORM")

    digital_outputs = Setting("SOURce2:TTL[:LEVel][:DEFault]", integer(0, 15), ALL_HIGH)
    digital_width = Setting("SOURce2:BSIZe", integer(3, 4), 4)
    fourth_line_mode = Setting("SOURce2:TTL4:MODE", choice("EOTest|BUSY"), "EOT")

    arm_count = Setting(ARM + ":COUNt", integer(1, MOST_POINTS), 1)
    arm_source = Setting(ARM + ":SOURce", choice("IMMediate|BUS|TIMer|MANual|TLINk"), "IMM")
    arm_timer = Setting(ARM + ":TIMer", number(0.001, 99999.99), 0.1)
    arm_output = Setting(ARM + ":OUTPut", choice("TENTer|TEXit|NONE"), "NONE")
    arm_input_line = Setting(ARM + ":ILINe", integer(1, 4), 1)
    arm_output_line = Setting(ARM + ":OLINe", integer(1, 4), 2)
    trigger_count = Setting(TRIGGER + ":COUNt", integer(1, MOST_POINTS), 1)
    trigger_source = Setting(TRIGGER + ":SOURce", choice("IMMediate|TLINk"), "IMM")
    trigger_delay = Setting(TRIGGER + ":DELay", number(0, 999.9999), 0.0)
    trigger_output = Setting(TRIGGER + ":OUTPut", choice("SOURce|DELay|SENSe|NONE"), "NONE")
    trigger_input_line = Setting(TRIGGER + ":ILINe", integer(1, 4), 1)
    trigger_output_line = Setting(TRIGGER + ":OLINe", integer(1, 4), 2)

    def __init__(self, context: Context) -> None:
        super().__init__(context, DESIGNS[context.model])
        self.has_digital_outputs = self.model != "keithley2401"
        self.on_digital_outputs: Callable[[int], None] = lambda pattern: None
        self.reset()

    def reset(self) -> None:
        line_frequency = self.line_frequency  # it is kept, even without power
        super().reset()
        self.line_frequency = line_frequency
        self.measured = {"CURR"}
        self.elements: tuple[str, ...] = ELEMENTS
        self.data_format = "ASC"
        self.on_digital_outputs(self.digital_outputs)

    @property
    def auto_ohms(self) -> bool:
        return self.ohms_mode == "AUTO" and "RES" in self.measured

    @property
    def output_blocked(self) -> bool:
        return self.needs_enable_line and self.options["ENABLE_LINE"] == "OPEN"

    def admit(self, unit: Unit) -> None:
        if unit.words[0] in ("SOUR2", "SOURCE2") and not self.has_digital_outputs:
            raise ScpiError(-113)
        if unit.words[-1] in ("SHAP", "SHAPE") and self.model != "keithley2430":
            raise ScpiError(-113)

    def after_option(self, name: str) -> None:
        if self.output_blocked:
            self.output_on, self.off_state = False, "HIMP"

    def after_setting(self, name: str, changed: bool) -> None:
        if name in ("four_wire", "terminals") and changed:
            self.output_on = False
        elif name == "source_delay":
            self.auto_delay = False
        elif name == "ohms_range":
            self.ohms_auto = False
        elif name == "concurrent" and changed and not self.concurrent:
            self.measured = {"VOLT"}
        elif name == "digital_outputs":
            self.on_digital_outputs(self.digital_outputs)
        elif self.output_on and self.output_blocked:
            self.output_on = False
            raise ScpiError(802)

    @contextmanager
    def _within_power_limit(self, name: str) -> Iterator[None]:
        """Undo a change to a function that takes source range and limit outside the envelope."""
        before = dict(vars(self.functions[name]))
        yield
        pair = (self.functions[self.sourced].source_range.top, self.channel.limited_function.limit)
        if not self.channel.within_envelope(*(pair if self.sourced == "VOLT" else pair[::-1])):
            vars(self.functions[name]).update(before)
            raise ScpiError(826)

    def set_level(self, name: str, level: float) -> None:
        if self.auto_ohms:
            raise ScpiError(825)
        if self.functions[name].mode == "FIX":
            with self._within_power_limit(name):
                super().set_level(name, level)
        elif self.options["LEVEL_IN_LIST"] == "REFUSED":
            raise ScpiError(-221)

    def set_source_range(self, name: str, value: float) -> None:
        with self._within_power_limit(name):
            super().set_source_range(name, value)

    def set_sense_range(self, name: str, value: float) -> None:
        function = self.functions[name]
        if name == self.sourced:
            raise ScpiError(823)
        if function.range_for(value) > function.range_for(function.limit):
            raise ScpiError(824)
        super().set_sense_range(name, value)

    def shown_range(self, name: str, of_source: bool) -> float:
        function = self.functions[name]
        return (function.source_range if of_source else function.sense_range).top

    @command(SENSE + ":PROTection[:LEVel]")
    def _set_limit(self, name: str, text: str) -> None:
        function, limit = self.functions[name], abs(self.value(name, text))
        fixed = not (function.sense_auto or self.range_follows_limit)
        if fixed and function.least_limit <= limit < LEAST_LIMIT_SHARE * function.sense_range.size:
            raise ScpiError(822)
        with self._within_power_limit(name):
            function.set_limit(limit)
        span = function.range_for(limit)
        function.sense_range = span if self.range_follows_limit else min(span, function.sense_range)

    @command(OVERVOLTAGE + "[:LEVel]")
    def _set_overvoltage(self, text: str) -> None:
        """A value is rounded down to a step. One above the highest step means no protection."""
        steps = self.design.overvoltage_steps
        value = math.inf if text in ("NONE", "DEF") else abs(to_number(text, -1100, 1100))
        lower = [step for step in steps if step <= value]
        self.channel.overvoltage = math.inf if value > steps[-1] else max(lower, default=steps[0])

    @command(OVERVOLTAGE + "[:LEVel]?")
    def _overvoltage(self) -> float:
        return float(min(self.channel.overvoltage, self.functions["VOLT"].top))

    @command(OVERVOLTAGE + ":TRIPped?")
    def _at_overvoltage(self) -> bool:
        return self.channel.at_overvoltage

    @command("OUTPut:ENABle:TRIPped?")
    def _output_allowed(self) -> bool:
        return not self.output_blocked

    @command("SOURce2:TTL[:LEVel]:ACTual?")
    def _actual_digital_outputs(self) -> int:
        return self.digital_outputs

    @command("SYSTem:MEP[:STATe]?")
    def _uses_scpi_protocol(self) -> bool:
        return self.options["PROTOCOL"] == "SCPI"

    @command("[:SENSe]:FUNCtion[:ON]")
    def _enable_functions(self, first: str, *others: str) -> None:
        names = function_names(first, *others)
        if not self.concurrent and len(names) > 1:
            raise ScpiError(-221)
        self.measured = self.measured | names if self.concurrent else names

    @command("[:SENSe]:FUNCtion:OFF")
    def _disable_functions(self, first: str, *others: str) -> None:
        self.measured -= function_names(first, *others)

    @command("[:SENSe]:FUNCtion[:ON]:ALL")
    def _enable_all_functions(self) -> None:
        self.measured = {"VOLT", "CURR", "RES"} if self.concurrent else {"RES"}

    @command("[:SENSe]:FUNCtion:OFF:ALL")
    def _disable_all_functions(self) -> None:
        self.measured = set()

    @command("[:SENSe]:FUNCtion[:ON]?")
    def _enabled_functions(self) -> str:
        names = (text for name, text in SPELLED_FUNCTIONS.items() if name in self.measured)
        return ",".join(names) or '""'

    @command("FORMat:ELEMents[:SENSe]")
    def _set_elements(self, first: str, *others: str) -> None:
        names = "VOLTage|CURRent|RESistance|TIME|STATus"
        chosen = {to_choice(text, names) for text in (first, *others)}
        self.elements = tuple(name for name in ELEMENTS if name in chosen)

    @command("FORMat:ELEMents[:SENSe]?")
    def _elements(self) -> str:
        return ",".join(self.elements)

    @command("FORMat[:DATA]")
    def _set_data_format(self, text: str, bits: str = "32") -> None:
        to_number(bits, 32, 32)
        data_format = to_choice(text, "ASCii|REAL|SREal")
        if data_format != "ASC" and self.client.link == "serial":
            raise ScpiError(701)
        self.data_format = data_format

    @command("FORMat[:DATA]?")
    def _data_format(self) -> str:
        return self.data_format
