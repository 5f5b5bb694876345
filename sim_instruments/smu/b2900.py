"""Keysight B2900 source/measure units, with one channel or two."""

import re
from collections.abc import Generator
from typing import NamedTuple

from sim_instruments.bus.instrument import Context, Task, Waits, Work
from sim_instruments.bus.scpi import Setting, command
from sim_instruments.bus.scpi_syntax import (
    ERROR_TEXTS,
    ScpiError,
    Unit,
    choice,
    integer,
    number,
    to_channels,
    to_choice,
    to_switch,
)
from sim_instruments.smu.channel import MAINS_FREQUENCY, Channel, Design
from sim_instruments.smu.ranges import OVERFLOW, Range, current_ranges, voltage_ranges
from sim_instruments.smu.scpi_meter import (
    ANY_FUNCTION,
    NOT_MEASURED,
    SENSE,
    SOURCE,
    ChannelSetting,
    StaircaseSourceMeter,
    function_names,
)

Row = dict[str, float]  # by element

ELEMENTS = "VOLTage|CURRent|RESistance|TIME|STATus|SOURce"
ALL_ELEMENTS = ("VOLT", "CURR", "RES", "TIME", "STAT", "SOUR")
TRIGGER = "TRIGger[:ALL]"
SOURCE_WORDS = re.compile(r"VOLT(AGE)?|CURR(ENT)?|FUNC(TION)?|LIST|SWE(EP)?")
READING_OVERHEAD = 0.0005
RANGE_OVERSHOOT = 0.25  # V
CURRENT_SOURCE, COMPLIANCE, RANGE_OVERFLOW = 1, 2, 8192
IDLE_BITS = (0b10010, 0b10010 << 6)

CHANNEL_COUNTS = {"b2901": 1, "b2902": 2, "b2911": 1, "b2912": 2}


def design_of(model: str) -> Design:
    decades = current_ranges(-8 if model.startswith("b291") else -7, headroom=(1.05, 1.06))
    return Design(
        voltage_ranges(0.2, 2, 20, 200, headroom=(1.05, 1.06)),
        decades + current_ranges(1, 1.5, 3.0, headroom=(1.01, 1.02)),
        corners=((6, 3.03), (21, 1.515), (210, 0.105)),
        default_limits=(2.0, 100e-6),
        least_limits=(0.02, 1e-9),
        off_current=lambda span: 100e-6,
        off_state="HIMP",
    )


class Acquisition(NamedTuple):
    """The settings of one channel, as they were when its readings were started."""

    channel: Channel
    line_cycles: float
    measured: frozenset[str]
    switches_off_at_limit: bool


class B2900(StaircaseSourceMeter):
    usb_id = "0x0957::0x8B18"
    most_list_values = 2500
    leftovers = (
        ":SOUR:VOLT 1.5;:SOUR:VOLT:TRIG 5;:SOUR:VOLT:MODE LIST;:SOUR:LIST:VOLT 5,10;:TRIG:COUN 7",
        ":SENS:CURR:PROT 1;:SENS:CURR:RANG 1E-6;:SENS:CURR:NPLC 10;:SENS:REM ON;:SYST:LFR 60",
        ":OUTP:PROT ON;:OUTP:OFF:MODE ZERO;:FORM:ELEM:SENS RES;:NONSENSE",
        ':OUTP:HCAP ON;:OUTP:FILT:TCON 5E-3;:OUTP:OFF:AUTO ON;:SENS:FUNC "RES"',
    )

    shape = ChannelSetting("SOURce:FUNCtion:SHAPe", choice("DC"), "DC")
    four_wire = ChannelSetting("SENSe:REMote", to_switch, False)
    nplc = ChannelSetting(f"SENSe:{ANY_FUNCTION}:NPLCycles", number(4e-4, 100), 0.1)
    off_mode = ChannelSetting("OUTPut:OFF:MODE", choice("HIZ|NORMal|ZERO"), "NORM")
    auto_on = ChannelSetting("OUTPut:ON:AUTO", to_switch, True)
    auto_off = ChannelSetting("OUTPut:OFF:AUTO", to_switch, False)
    protection = ChannelSetting("OUTPut:PROTection[:STATe]", to_switch, False)
    high_capacitance = ChannelSetting("OUTPut:HCAPacitance[:STATe]", to_switch, False)
    filter_on = ChannelSetting("OUTPut:FILTer[:LPASs][:STATe]", to_switch, True)
    filter_auto = ChannelSetting("OUTPut:FILTer:AUTO", to_switch, False)
    filter_seconds = ChannelSetting("OUTPut:FILTer[:LPASs]:TCONstant", number(5e-6, 5e-3), 5e-6)
    low_terminal = ChannelSetting("OUTPut:LOW", choice("GROund|FLOat"), "GRO")
    trigger_count = ChannelSetting(TRIGGER + ":COUNt", integer(1, 100_000), 1)
    trigger_source = ChannelSetting(TRIGGER + ":SOURce", choice("AINT|TIMer"), "AINT")
    trigger_period = ChannelSetting(TRIGGER + ":TIMer", number(2e-5, 1e5), 2e-5)
    acquire_delay = ChannelSetting("TRIGger:ACQuire:DELay", number(0, 1e5), 0.0)
    line_frequency = Setting("SYSTem:LFRequency", integer(50, 60), MAINS_FREQUENCY)
    data_format = Setting("FORMat[:DATA]", choice("ASCii"), "ASC")

    def __init__(self, context: Context) -> None:
        model = "b2902" if context.model == "b2900" else context.model
        super().__init__(context, design_of(model), CHANNEL_COUNTS[model])
        self.identity = f"Keysight Technologies,{model.upper()}A,SIMULATED,3.4.2011.5100"
        self.tasks += [Task(self.panel) for _ in self.channels]
        self.reset()

    def reset(self) -> None:
        super().reset()
        self._elements: tuple[str, ...] = ALL_ELEMENTS
        self._rows: dict[Channel, list[Row]] = {channel: [] for channel in self.channels}
        self._measured = dict.fromkeys(self.channels, frozenset({"VOLT", "CURR"}))
        for channel in self.channels:
            channel.functions["CURR"].lowest_range = channel.functions["CURR"].range_for(1e-6)

    def error_entry(self, code: int) -> str:
        return f'{code:+d},"{ERROR_TEXTS[code]}"'

    def dispatch(self, unit: Unit) -> object:
        """The channel is a suffix on the first word, and the word SOURce may be left out."""
        first, *others = unit.words
        self.channel = self._channel(2 if first.endswith("2") else 1, error=-113)
        words = (first.removesuffix("2"), *others)
        if SOURCE_WORDS.fullmatch(words[0]):
            words = ("SOUR", *words)
        if words[0].startswith("SOUR") and words[-1].startswith("FUNC"):
            words = (*words, "SHAP")
        return super().dispatch(unit._replace(words=words))

    def _channel(self, number: int, error: int = -222) -> Channel:
        if not 1 <= number <= len(self.channels):
            raise ScpiError(error)
        return self.channels[number - 1]

    def _listed(self, texts: tuple[str, ...]) -> list[Channel]:
        return [self._channel(number) for number in (to_channels(texts) if texts else [1])]

    def after_setting(self, name: str, changed: bool) -> None:
        if name == "off_mode":  # the channel calls a 0 V source with a small limit NORM
            self.channel.off_state = "NORM" if self.off_mode == "ZERO" else "HIMP"

    def set_level(self, name: str, level: float) -> None:
        function = self.functions[name]
        before = function.source_range
        super().set_level(name, level)
        if name == self.sourced == "VOLT" and function.source_range != before:
            self.channel.swept = (level + RANGE_OVERSHOOT, function.source_range)
            self.panel.solve()
            self.channel.swept = None

    @command(SOURCE + "[:LEVel]:TRIGgered[:AMPLitude]")
    def _set_triggered_level(self, name: str, text: str) -> None:
        self.functions[name].triggered_level = self.value(name, text)

    @command(SOURCE + "[:LEVel]:TRIGgered[:AMPLitude]?")
    def _triggered_level(self, name: str) -> float:
        return self.functions[name].triggered_level

    @command(SENSE + ":PROTection[:LEVel]")
    def _set_limit(self, name: str, text: str) -> None:
        self.functions[name].set_limit(abs(self.value(name, text)))

    @command("SENSe:FUNCtion[:ON]")
    def _enable_functions(self, first: str, *others: str) -> None:
        self._measured[self.channel] |= function_names(first, *others)

    @command("SENSe:FUNCtion:OFF")
    def _disable_functions(self, first: str, *others: str) -> None:
        self._measured[self.channel] -= function_names(first, *others)

    @command("SENSe:FUNCtion[:ON]?")
    def _enabled_functions(self) -> str:
        names = [f'"{name}"' for name in ALL_ELEMENTS if name in self._measured[self.channel]]
        return ",".join(names) or '""'

    @command("FORMat:ELEMents:SENSe")
    def _set_elements(self, first: str, *others: str) -> None:
        chosen = {to_choice(text, ELEMENTS) for text in (first, *others)}
        self._elements = tuple(name for name in ALL_ELEMENTS if name in chosen)

    @command("FORMat:ELEMents:SENSe?")
    def _chosen_elements(self) -> str:
        return ",".join(self._elements)

    def _acquisition(self) -> Acquisition:
        return Acquisition(self.channel, self.nplc, self._measured[self.channel], self.protection)

    def _take_reading(self, taken: Acquisition, delay: float) -> Generator[float, None, Row]:
        channel = taken.channel
        seconds = delay + taken.line_cycles / self.line_frequency + READING_OVERHEAD
        sensed = yield from channel.acquire(seconds)
        row = dict.fromkeys(ALL_ELEMENTS, NOT_MEASURED)
        for name in ("VOLT", "CURR"):
            if name in taken.measured:
                row[name] = channel.convert(name, sensed, taken.line_cycles)
        limited = sensed.limited and channel.output_on
        status = CURRENT_SOURCE * (channel.sourced == "CURR") | COMPLIANCE * limited
        status |= RANGE_OVERFLOW * (OVERFLOW in row.values())
        if limited and taken.switches_off_at_limit:
            channel.output_on = False
        return row | {"TIME": self.panel.time, "STAT": status, "SOUR": channel.source_setting[0]}

    @command("MEASure?")
    def _measure_all(self, *texts: str) -> Work:
        return self._measure(self._elements, texts)

    @command(f"MEASure:{ANY_FUNCTION}?")
    def _measure_one(self, name: str, *texts: str) -> Work:
        return self._measure((name,), texts)

    def _measure(self, elements: tuple[str, ...], texts: tuple[str, ...]) -> Work:
        """A spot reading switches the output on, whatever the settings."""
        rows = []
        for channel in self._listed(texts):
            self.channel = channel
            self.output_on = True
            rows.append((yield from self._take_reading(self._acquisition(), 0.0)))
        return _encode(rows, elements)

    @command("INITiate[:IMMediate][:ALL]")
    def _initiate(self, *texts: str) -> None:
        for channel in self._listed(texts):
            self.channel = channel
            function = self.functions[self.sourced]
            ranging = "AUTO" if function.source_auto else "FIX"
            plan = function.with_ranges([function.triggered_level], ranging)
            plan = plan if function.mode == "FIX" else self.planned_levels()
            plan = [plan[index % len(plan)] for index in range(self.trigger_count)]
            period = self.trigger_period if self.trigger_source == "TIM" else 0.0
            self.output_on = self.output_on or self.auto_on
            run = self._run(self._acquisition(), plan, period, self.acquire_delay, self.auto_off)
            self.tasks[self.channels.index(self.channel)].start(run)

    def _run(
        self,
        taken: Acquisition,
        plan: list[tuple[float, Range]],
        period: float,
        delay: float,
        auto_off: bool,
    ) -> Waits:
        channel, start = taken.channel, self.panel.time
        rows = self._rows[channel] = []
        try:
            for index, setting in enumerate(plan):
                yield max(start + index * period - self.panel.time, 0.0)
                channel.swept = setting
                row = yield from self._take_reading(taken, delay)
                rows.append(row | {"TIME": row["TIME"] - start})
            channel.output_on = channel.output_on and not auto_off
        finally:
            channel.swept = None

    @command("ABORt[:ALL]")
    def _abort(self, *texts: str) -> None:
        for channel in self._listed(texts):
            self.tasks[self.channels.index(channel)].cancel()

    @command("READ|FETCh[:SCALar]?")
    def _last_point(self, verb: str, *texts: str) -> Work:
        return self._fetch(verb, texts, slice(-1, None))

    @command("READ|FETCh:ARRay?")
    def _all_points(self, verb: str, *texts: str) -> Work:
        return self._fetch(verb, texts, slice(None))

    def _fetch(self, verb: str, texts: tuple[str, ...], part: slice) -> Work:
        if verb == "READ":
            self._initiate(*texts)
        yield from self._wait()
        nothing = [dict.fromkeys(ALL_ELEMENTS, NOT_MEASURED)]
        columns = [self._rows[channel][part] or nothing for channel in self._listed(texts)]
        return _encode(
            [row for rows in zip(*columns, strict=False) for row in rows], self._elements
        )

    @command("STATus:OPERation:CONDition?")
    def _operation(self) -> int:
        running = sum(
            bits for bits, task in zip(IDLE_BITS, self.tasks, strict=False) if task.running
        )
        return sum(IDLE_BITS) - running


def _encode(rows: list[Row], elements: tuple[str, ...]) -> str:
    return ",".join(f"{row[name]:+.6E}" for row in rows for name in elements)
