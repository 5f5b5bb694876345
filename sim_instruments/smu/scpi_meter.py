"""The commands that the SCPI source-meters share: levels, ranges, lists and the output."""

from typing import Any, TypeVar

from sim_instruments.bus.instrument import Context
from sim_instruments.bus.scpi import ScpiInstrument, Setting, command, settings_of
from sim_instruments.bus.scpi_syntax import (
    ScpiError,
    choice,
    integer,
    match_header,
    show,
    to_choice,
    to_number,
    to_switch,
)
from sim_instruments.physics.ports import ports_for
from sim_instruments.smu.channel import Channel, Design
from sim_instruments.smu.ranges import Function, Range, staircase

T = TypeVar("T")

MOST_POINTS = 2500
NOT_MEASURED = 9.91e37

SOURCE = "SOURce:VOLTage|CURRent"
LEVEL = SOURCE + "[:LEVel][:IMMediate][:AMPLitude]"
SENSE = "[:SENSe]:VOLTage|CURRent[:DC]"
ANY_FUNCTION = "VOLTage|CURRent|RESistance[:DC]"
LIST = "SOURce:LIST:VOLTage|CURRent"
SPELLED_FUNCTIONS = {"VOLT": '"VOLT:DC"', "CURR": '"CURR:DC"', "RES": '"RES"'}


class ChannelSetting(Setting[T]):
    """A setting that is kept on the channel that the command addresses."""

    def __get__(self, instrument: Any, owner: type) -> T:
        return getattr(instrument.channel, self.name) if instrument else self.default

    def __set__(self, instrument: Any, value: T) -> None:
        setattr(instrument.channel, self.name, value)


class ScpiSourceMeter(ScpiInstrument):
    most_list_values = 100  # in one command

    output_on = ChannelSetting("OUTPut[:STATe]", to_switch, False)
    sourced = ChannelSetting("SOURce:FUNCtion[:MODE]", choice("VOLTage|CURRent"), "VOLT")

    def __init__(self, context: Context, design: Design, channel_count: int = 1) -> None:
        super().__init__(context)
        self.design = design
        self.channels = [
            Channel(port, design, self.random, lambda: self.powered)
            for port in ports_for(self.panel, self.role, channel_count)
        ]
        self.channel = self.channels[0]

    @property
    def functions(self) -> dict[str, Function]:
        return self.channel.functions

    @property
    def measuring_time(self) -> float:
        return sum(channel.measuring_time for channel in self.channels)

    def reset(self) -> None:
        super().reset()
        for task in self.tasks:
            task.cancel()
        for channel in self.channels:
            channel.reset()
            for name, setting in settings_of(type(self)).items():
                # The channel's own reset knows the output state of its model.
                if isinstance(setting, ChannelSetting) and not hasattr(Channel, name):
                    setattr(channel, name, setting.default)

    def value(self, name: str, text: str) -> float:
        top = self.functions[name].top
        return to_number(text, -top, top)

    def set_level(self, name: str, level: float) -> None:
        self.functions[name].set_level(level)

    def set_source_range(self, name: str, value: float) -> None:
        self.functions[name].set_source_range(value)

    def set_sense_range(self, name: str, value: float) -> None:
        self.functions[name].set_sense_range(value)

    def shown_range(self, name: str, of_source: bool) -> float:
        function = self.functions[name]
        return (function.source_range if of_source else function.sense_range).size

    def limit(self, name: str) -> float:
        return self.faults.reported_limit(self.role, self.functions[name].limit)

    @command(LEVEL)
    def _set_level(self, name: str, text: str) -> None:
        self.set_level(name, self.value(name, text))

    @command(LEVEL + "?")
    def _level(self, name: str) -> float:
        return self.functions[name].level

    @command(SOURCE + ":RANGe")
    def _set_source_range(self, name: str, text: str) -> None:
        self.set_source_range(name, self.value(name, text))

    @command(SOURCE + ":RANGe?")
    def _source_range(self, name: str) -> float:
        return self.shown_range(name, of_source=True)

    @command(SOURCE + ":RANGe:AUTO")
    def _set_source_auto(self, name: str, text: str) -> None:
        self.functions[name].set_source_auto(to_switch(text))

    @command(SOURCE + ":RANGe:AUTO?")
    def _source_auto(self, name: str) -> bool:
        return self.functions[name].source_auto

    @command(SENSE + ":RANGe[:UPPer]")
    def _set_sense_range(self, name: str, text: str) -> None:
        self.set_sense_range(name, self.value(name, text))

    @command(SENSE + ":RANGe[:UPPer]?")
    def _sense_range(self, name: str) -> float:
        return self.shown_range(name, of_source=name == self.sourced)

    @command(SENSE + ":RANGe:AUTO")
    def _set_sense_auto(self, name: str, text: str) -> None:
        self.functions[name].sense_auto = to_switch(text)

    @command(SENSE + ":RANGe:AUTO?")
    def _sense_auto(self, name: str) -> bool:
        return self.functions[name].sense_auto

    @command(SENSE + ":RANGe:AUTO:LLIMit")
    def _set_lowest_range(self, name: str, text: str) -> None:
        function = self.functions[name]
        function.lowest_range = function.range_for(self.value(name, text))

    @command(SENSE + ":RANGe:AUTO:LLIMit?")
    def _lowest_range(self, name: str) -> float:
        return self.functions[name].lowest_range.size

    @command(LIST)
    def _set_list(self, name: str, first: str, *others: str) -> None:
        self._store_list(name, [], (first, *others))

    @command(LIST + ":APPend")
    def _extend_list(self, name: str, first: str, *others: str) -> None:
        self._store_list(name, self.functions[name].levels, (first, *others))

    def _store_list(self, name: str, kept: list[float], texts: tuple[str, ...]) -> None:
        if len(texts) > self.most_list_values or len(kept) + len(texts) > MOST_POINTS:
            raise ScpiError(-223)
        self.functions[name].levels = kept + [self.value(name, text) for text in texts]

    @command(LIST + "?")
    def _list(self, name: str) -> str:
        return ",".join(map(show, self.functions[name].levels))

    @command(LIST + ":POINts?")
    def _list_length(self, name: str) -> int:
        return len(self.functions[name].levels)

    @command("SYSTem:BEEPer[:IMMediate]")
    def _beep(self, frequency: str, seconds: str) -> None:
        to_number(frequency, 65, 2e6)
        to_number(seconds, 0, 7.9)

    @command("SYSTem:ERRor:COUNt?")
    def _error_count(self) -> int:
        return len(self.errors)

    @command("SYSTem:ERRor:CODE[:NEXT]?")
    def _error_code(self) -> int:
        return self.errors.pop(0) if self.errors else 0

    @command("SYSTem:CLEar", "STATus:QUEue:CLEar")
    def _clear_errors(self) -> None:
        self.errors.clear()


class StaircaseSourceMeter(ScpiSourceMeter):
    """A meter whose source has a mode: a fixed level, a list or a staircase."""

    sweep_points = ChannelSetting("SOURce:SWEep:POINts", integer(2, MOST_POINTS), MOST_POINTS)
    sweep_spacing = ChannelSetting("SOURce:SWEep:SPACing", choice("LINear|LOGarithmic"), "LIN")
    sweep_direction = ChannelSetting("SOURce:SWEep:DIRection", choice("UP|DOWn"), "UP")
    sweep_ranging = ChannelSetting("SOURce:SWEep:RANGing", choice("BEST|AUTO|FIXed"), "BEST")

    def planned_levels(self) -> list[tuple[float, Range]]:
        """Return the levels of a run, each with its source range."""
        function = self.functions[self.sourced]
        if function.mode == "FIX":
            return [(function.level, function.source_range)]
        levels = function.levels
        if function.mode == "SWE":
            logarithmic = self.sweep_spacing == "LOG"
            levels = staircase(function.start, function.stop, self.sweep_points, logarithmic)
            levels = levels if self.sweep_direction == "UP" else levels[::-1]
        return function.with_ranges(levels, self.sweep_ranging)

    @command(SOURCE + ":MODE")
    def _set_mode(self, name: str, text: str) -> None:
        self.functions[name].mode = to_choice(text, "FIXed|LIST|SWEep")

    @command(SOURCE + ":MODE?")
    def _mode(self, name: str) -> str:
        return self.functions[name].mode

    @command(SOURCE + ":STARt|STOP")
    def _set_end(self, name: str, end: str, text: str) -> None:
        setattr(self.functions[name], "start" if end == "STAR" else "stop", self.value(name, text))

    @command(SOURCE + ":STARt|STOP?")
    def _end(self, name: str, end: str) -> float:
        return self.functions[name].start if end == "STAR" else self.functions[name].stop

    @command(SOURCE + ":STEP")
    def _set_step(self, name: str, text: str) -> None:
        function = self.functions[name]
        step = abs(to_number(text, -2 * function.top, 2 * function.top))
        steps = abs(function.stop - function.start) / step if step else 0
        if not 0.5 < steps < MOST_POINTS - 0.5:
            raise ScpiError(-221)
        self.sweep_points = round(steps) + 1

    @command(SOURCE + ":STEP?")
    def _step(self, name: str) -> float:
        return (self.functions[name].stop - self.functions[name].start) / (self.sweep_points - 1)

    @command(SENSE + ":PROTection[:LEVel]?")
    def _limit(self, name: str) -> float:
        return self.limit(name)

    @command(SENSE + ":PROTection:TRIPped?")
    def _tripped(self, name: str) -> bool:
        return name != self.sourced and self.channel.in_compliance


def function_names(*texts: str) -> set[str]:
    """Return the measure functions that these quoted parameters name."""
    names: set[str] = set()
    for text in texts:
        found = match_header(ANY_FUNCTION, tuple(unquoted(text).split(":")))
        if not found:
            raise ScpiError(-141)
        names.update(found)
    return names


def unquoted(text: str) -> str:
    if len(text) < 2 or text[0] not in "\"'" or text[-1] != text[0]:
        raise ScpiError(-104)
    return text[1:-1]
