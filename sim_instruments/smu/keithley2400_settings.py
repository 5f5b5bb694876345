"""The 2401's commands that only set something up."""

from sim_instruments.bus.instrument import Context
from sim_instruments.bus.scpi import ScpiInstrument, Setting, command
from sim_instruments.bus.scpi_syntax import (
    ScpiError,
    choice,
    integer,
    match_header,
    number,
    show,
    to_choice,
    to_number,
    to_switch,
)
from sim_instruments.smu.keithley2400_functions import default_functions

MOST_POINTS = 2500
MOST_LIST_VALUES = 100
ELEMENTS = ("VOLT", "CURR", "RES", "TIME", "STAT")

SOURCE = "SOURce:VOLTage|CURRent"
LEVEL = SOURCE + "[:LEVel][:IMMediate][:AMPLitude]"
SENSE = "[:SENSe]:VOLTage|CURRent[:DC]"
ANY_FUNCTION = "VOLTage|CURRent|RESistance[:DC]"
LIST = "SOURce:LIST:VOLTage|CURRent"
ARM = "ARM[:SEQuence][:LAYer]"
TRIGGER = "TRIGger[:SEQuence]"


class Keithley2401Settings(ScpiInstrument):
    output_on = Setting("OUTPut[:STATe]", to_switch, False)
    off_state = Setting("OUTPut:SMODe", choice("HIMPedance|NORMal|ZERO|GUARd"), "NORM")
    sourced = Setting("SOURce:FUNCtion[:MODE]", choice("VOLTage|CURRent"), "VOLT")
    auto_off = Setting("SOURce:CLEar:AUTO", to_switch, False)
    source_delay = Setting("SOURce:DELay", number(0, 999.9999), 0.001)
    auto_delay = Setting("SOURce:DELay:AUTO", to_switch, True)
    sweep_points = Setting("SOURce:SWEep:POINts", integer(2, MOST_POINTS), MOST_POINTS)
    sweep_spacing = Setting("SOURce:SWEep:SPACing", choice("LINear|LOGarithmic"), "LIN")
    sweep_direction = Setting("SOURce:SWEep:DIRection", choice("UP|DOWn"), "UP")
    sweep_ranging = Setting("SOURce:SWEep:RANGing", choice("BEST|AUTO|FIXed"), "BEST")
    sweep_abort = Setting("SOURce:SWEep:CABort", choice("NEVer|EARLy|LATE"), "NEV")

    concurrent = Setting("[:SENSe]:FUNCtion:CONCurrent", to_switch, True)
    nplc = Setting(f"[:SENSe]:{ANY_FUNCTION}:NPLCycles", number(0.01, 10), 1.0)
    range_follows_limit = Setting(SENSE + ":PROTection:RSYNchronize", to_switch, False)
    filter_on = Setting("[:SENSe]:AVERage[:STATe]", to_switch, False)
    filter_count = Setting("[:SENSe]:AVERage:COUNt", integer(1, 100), 10)
    filter_type = Setting("[:SENSe]:AVERage:TCONtrol", choice("REPeat|MOVing"), "REP")
    ohms_mode = Setting("[:SENSe]:RESistance:MODE", choice("MANual|AUTO"), "MAN")
    ohms_range = Setting("[:SENSe]:RESistance:RANGe[:UPPer]", number(0, 2.1e8), 2.1e5)
    ohms_auto = Setting("[:SENSe]:RESistance:RANGe:AUTO", to_switch, True)

    four_wire = Setting("SYSTem:RSENse", to_switch, False)
    terminals = Setting("ROUTe:TERMinals", choice("FRONt|REAR"), "FRON")
    autozero = Setting("SYSTem:AZERo[:STATe]", lambda t: t != "ONCE" and to_switch(t), True)
    line_frequency = Setting("SYSTem:LFRequency", integer(50, 60), 50)
    line_frequency_auto = Setting("SYSTem:LFRequency:AUTO", to_switch, False)
    time_resets = Setting("SYSTem:TIME:RESet:AUTO", to_switch, False)
    beeper = Setting("SYSTem:BEEPer:STATe", to_switch, True)
    display = Setting("DISPlay:ENABle", to_switch, True)
    byte_order = Setting("FORMat:BORDer", choice("NORMal|SWAPped"), "NORM")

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
        super().__init__(context)
        self.reset()

    def reset(self) -> None:
        super().reset()
        self.functions = default_functions()
        self.measured = {"CURR"}
        self.elements: tuple[str, ...] = ELEMENTS
        self.data_format = "ASC"

    @property
    def auto_ohms(self) -> bool:
        return self.ohms_mode == "AUTO" and "RES" in self.measured

    def after_setting(self, name: str, changed: bool) -> None:
        if name in ("four_wire", "terminals") and changed:
            self.output_on = False
        elif name == "source_delay":
            self.auto_delay = False
        elif name == "ohms_range":
            self.ohms_auto = False
        elif name == "concurrent" and changed and not self.concurrent:
            self.measured = {"VOLT"}

    def _value(self, name: str, text: str) -> float:
        top = self.functions[name].top
        return to_number(text, -top, top)

    @command(LEVEL)
    def _set_level(self, name: str, text: str) -> None:
        if self.auto_ohms:
            raise ScpiError(825)
        self.functions[name].set_level(self._value(name, text))

    @command(LEVEL + "?")
    def _level(self, name: str) -> float:
        return self.functions[name].level

    @command(SOURCE + ":MODE")
    def _set_mode(self, name: str, text: str) -> None:
        self.functions[name].mode = to_choice(text, "FIXed|LIST|SWEep")

    @command(SOURCE + ":MODE?")
    def _mode(self, name: str) -> str:
        return self.functions[name].mode

    @command(SOURCE + ":RANGe")
    def _set_source_range(self, name: str, text: str) -> None:
        self.functions[name].set_source_range(self._value(name, text))

    @command(SOURCE + ":RANGe?")
    def _source_range(self, name: str) -> float:
        return self.functions[name].source_range.top

    @command(SOURCE + ":RANGe:AUTO")
    def _set_source_auto(self, name: str, text: str) -> None:
        function = self.functions[name]
        function.source_auto = to_switch(text)
        function.set_level(function.level)

    @command(SOURCE + ":RANGe:AUTO?")
    def _source_auto(self, name: str) -> bool:
        return self.functions[name].source_auto

    @command(SOURCE + ":STARt|STOP")
    def _set_end(self, name: str, end: str, text: str) -> None:
        setattr(self.functions[name], "start" if end == "STAR" else "stop", self._value(name, text))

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

    @command(LIST)
    def _set_list(self, name: str, first: str, *others: str) -> None:
        self._store_list(name, [], (first, *others))

    @command(LIST + ":APPend")
    def _extend_list(self, name: str, first: str, *others: str) -> None:
        self._store_list(name, self.functions[name].levels, (first, *others))

    def _store_list(self, name: str, kept: list[float], texts: tuple[str, ...]) -> None:
        if len(texts) > MOST_LIST_VALUES or len(kept) + len(texts) > MOST_POINTS:
            raise ScpiError(-223)
        self.functions[name].levels = kept + [self._value(name, text) for text in texts]

    @command(LIST + "?")
    def _list(self, name: str) -> str:
        return ",".join(map(show, self.functions[name].levels))

    @command(LIST + ":POINts?")
    def _list_length(self, name: str) -> int:
        return len(self.functions[name].levels)

    @command(SENSE + ":PROTection[:LEVel]")
    def _set_limit(self, name: str, text: str) -> None:
        self.functions[name].set_limit(abs(self._value(name, text)), self.range_follows_limit)

    @command(SENSE + ":PROTection[:LEVel]?")
    def _limit(self, name: str) -> float:
        return self.faults.reported_limit(self.role, self.functions[name].limit)

    @command(SENSE + ":RANGe[:UPPer]")
    def _set_sense_range(self, name: str, text: str) -> None:
        if name == self.sourced:
            raise ScpiError(823)
        self.functions[name].set_sense_range(self._value(name, text))

    @command(SENSE + ":RANGe[:UPPer]?")
    def _sense_range(self, name: str) -> float:
        function = self.functions[name]
        return (function.source_range if name == self.sourced else function.sense_range).top

    @command(SENSE + ":RANGe:AUTO")
    def _set_sense_auto(self, name: str, text: str) -> None:
        self.functions[name].sense_auto = to_switch(text)

    @command(SENSE + ":RANGe:AUTO?")
    def _sense_auto(self, name: str) -> bool:
        return self.functions[name].sense_auto

    @command("[:SENSe]:FUNCtion[:ON]")
    def _enable_functions(self, first: str, *others: str) -> None:
        names = _function_names(first, *others)
        if not self.concurrent and len(names) > 1:
            raise ScpiError(-221)
        self.measured = self.measured | names if self.concurrent else names

    @command("[:SENSe]:FUNCtion:OFF")
    def _disable_functions(self, first: str, *others: str) -> None:
        self.measured -= _function_names(first, *others)

    @command("[:SENSe]:FUNCtion[:ON]:ALL")
    def _enable_all_functions(self) -> None:
        self.measured = {"VOLT", "CURR", "RES"} if self.concurrent else {"RES"}

    @command("[:SENSe]:FUNCtion:OFF:ALL")
    def _disable_all_functions(self) -> None:
        self.measured = set()

    @command("[:SENSe]:FUNCtion[:ON]?")
    def _enabled_functions(self) -> str:
        spelled = {"VOLT": '"VOLT:DC"', "CURR": '"CURR:DC"', "RES": '"RES"'}
        return ",".join(text for name, text in spelled.items() if name in self.measured) or '""'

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
        self.data_format = to_choice(text, "ASCii|REAL|SREal")

    @command("FORMat[:DATA]?")
    def _data_format(self) -> str:
        return self.data_format

    @command("SYSTem:BEEPer[:IMMediate]")
    def _beep(self, frequency: str, seconds: str) -> None:
        to_number(frequency, 65, 2e6)
        to_number(seconds, 0, 7.9)


def _function_names(*texts: str) -> set[str]:
    names: set[str] = set()
    for text in texts:
        if len(text) < 2 or text[0] not in "\"'" or text[-1] != text[0]:
            raise ScpiError(-104)
        found = match_header(ANY_FUNCTION, tuple(text[1:-1].split(":")))
        if not found:
            raise ScpiError(-141)
        names.update(found)
    return names
