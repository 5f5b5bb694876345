"""Keysight E4980A and 4284A LCR meters, with the ±40 V bias option."""

from sim_instruments.bus.instrument import Context, Waits, Work
from sim_instruments.bus.scpi import ScpiInstrument, Setting, command
from sim_instruments.bus.scpi_syntax import (
    ScpiError,
    choice,
    integer,
    number,
    show,
    to_choice,
    to_number,
    to_switch,
)
from sim_instruments.lcr.base import LcrCircuit, quantities

PAIRS = "CP,D CP,Q CP,G CP,RP CS,D CS,Q CS,RS LP,D LP,Q LP,G LP,RP LS,D LS,Q LS,RS G,B"
FUNCTIONS = {pair.replace(",", ""): pair.split(",") for pair in PAIRS.split()}
FUNCTIONS |= {"RX": ["RS", "X"]} | {a + b: [a, b] for a in "ZY" for b in ("TD", "TR")}
APERTURES = {"SHOR": (0.02, 1e-4), "MED": (0.11, 2e-5), "LONG": (0.24, 1e-5)}  # seconds, noise
HERTZ = {"HZ": 1.0, "KHZ": 1e3, "MHZ": 1e6}
VOLTS = {"V": 1.0, "MV": 1e-3}
ZEROING_TIME = 5.0


class E4980A(ScpiInstrument):
    identity = "Keysight Technologies,E4980A,SIMULATED,A.02.20"
    overflow_text = "+9.90000E+37"
    max_frequency = 2e6
    leftovers = (
        ":FUNC:IMP LSQ;:VOLT 2;:AMPL:ALC ON;:APER LONG,8;:TRIG:SOUR EXT;:TRIG:DEL 2",
        ":FUNC:IMP:RANG:AUTO OFF;:BIAS:VOLT 5;:LIST:FREQ 1E3,2E3;:DISP:PAGE LIST;:NONSENSE",
    )

    level = Setting("VOLTage[:LEVel]", number(0, 20, VOLTS), 1.0)
    level_control = Setting("AMPLitude:ALC", to_switch, False)
    bias = Setting("BIAS:VOLTage[:LEVel]", number(-40, 40, VOLTS), 0.0)
    bias_on = Setting("BIAS:STATe", to_switch, False)
    auto_polarity = Setting("BIAS:POLarity:AUTO", to_switch, False)
    high_power = Setting("OUTPut:HPOWer", to_switch, True)
    function = Setting("FUNCtion:IMPedance[:TYPE]", choice("|".join(FUNCTIONS)), "CPD")
    auto_range = Setting("FUNCtion:IMPedance:RANGe:AUTO", to_switch, True)
    monitor_on = Setting("FUNCtion:SMONitor:VAC|IAC[:STATe]", to_switch, True)
    trigger_source = Setting("TRIGger:SOURce", choice("INTernal|EXTernal|BUS|HOLD"), "INT")
    trigger_delay = Setting("TRIGger:DELay", number(0, 999), 0.0)
    continuous = Setting("INITiate:CONTinuous", to_switch, True)
    data_format = Setting("FORMat[:DATA]", choice("ASCii"), "ASC")
    page = Setting("DISPlay:PAGE", choice("MEASurement|LIST"), "MEAS")
    list_mode = Setting("LIST:MODE", choice("SEQuence"), "SEQ")
    open_on = Setting("CORRection:OPEN:STATe", to_switch, False)
    load_on = Setting("CORRection:LOAD:STATe", to_switch, False)
    cable_length = Setting("CORRection:LENGth", integer(0, 4), 0)
    first_deviation = Setting("FUNCtion:DEV:MODE", choice("ABSolute|PERCent|OFF"), "OFF")
    second_deviation = Setting("FUNCtion:DEV2:MODE", choice("ABSolute|PERCent|OFF"), "OFF")
    short_on = Setting("CORRection:SHORt:STATe", to_switch, False)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._circuit = LcrCircuit(self.panel, self.random)
        self.reset()

    def reset(self) -> None:
        super().reset()
        self._aperture, self._averages = "MED", 1
        self._list: list[float] = []
        self._latest: str | None = None
        self._circuit.frequency, self._circuit.level = 1e3, self.level
        self._circuit.set_bias(0.0)

    def after_setting(self, name: str, changed: bool) -> None:
        self._circuit.level = self.level
        if name == "bias_on" or (name == "bias" and self.bias_on):
            self._circuit.set_bias(self.bias * self.bias_on)
            if self.bias_on:
                self.panel.route = "lcr"

    def report(self, name: str) -> object:
        if name == "bias":
            return self.faults.reported_limit(self.role, self.bias)
        return super().report(name)

    def trigger_message(self) -> str:
        return "*TRG"

    @command("FREQuency[:CW]")
    def _set_frequency(self, text: str) -> None:
        self._circuit.set_frequency(to_number(text, 20.0, self.max_frequency, HERTZ))

    @command("FREQuency[:CW]?")
    def _frequency(self) -> float:
        return self._circuit.frequency

    @command("LIST:FREQuency")
    def _set_list(self, first: str, *others: str) -> None:
        self._list = [to_number(text, 20.0, self.max_frequency, HERTZ) for text in (first, *others)]

    @command("LIST:FREQuency?")
    def _read_list(self) -> str:
        return ",".join(map(show, self._list))

    @command("APERture")
    def _set_aperture(self, time: str, averages: str = "1") -> None:
        self._averages = round(to_number(averages, 1, 256))
        self._aperture = to_choice(time, "SHORt|MEDium|LONG")

    @command("APERture?")
    def _read_aperture(self) -> str:
        return f"{self._aperture},{self._averages:+d}"

    @command("CORRection:OPEN|SHORt[:EXECute]")
    def _zero(self, standard: str) -> Waits:
        yield ZEROING_TIME
        if not self._circuit.zero("open" if standard == "OPEN" else "short"):
            raise ScpiError(-200)

    @command("INITiate[:IMMediate]", "ABORt")
    def _forget(self) -> None:
        self._latest = None

    @command("TRIGger[:IMMediate]")
    def _trigger(self) -> Waits:
        self.panel.route = "lcr"
        if self.page != "LIST":
            self._latest = yield from self._measure()
            return
        spot, readings = self._circuit.frequency, []
        try:
            for frequency in self._list:
                self._circuit.frequency = frequency
                readings.append(f"{(yield from self._measure())},+0")
        finally:
            self._circuit.frequency = spot
        self._latest = ",".join(readings)

    @command("*TRG")
    def _trigger_and_fetch(self) -> Work:
        if self.trigger_source != "BUS":
            raise ScpiError(-211)
        yield from self._trigger()
        return self._latest

    @command("FETCh[:IMPedance][:FORMatted]?")
    def _fetch(self) -> Work:
        if self.trigger_source == "INT":
            yield from self._trigger()
        if self._latest is None:
            raise ScpiError(-230)
        return self._latest

    @command("FETCh:SMONitor:VAC|IAC?")
    def _fetch_monitor(self, name: str) -> float:
        return self._circuit.monitor()[name == "IAC"]

    def _measure(self) -> Work:
        seconds, noise = APERTURES[self._aperture]
        yield self.trigger_delay + seconds * self._averages
        corrections = {"open"} if self.open_on else set()
        corrections |= {"short"} if self.short_on else set()
        impedance = self._circuit.measure(corrections, noise / self._averages**0.5)
        values = quantities(impedance, self._circuit.frequency)
        first, second = FUNCTIONS[self.function]
        sign = -1 if first == "Y" else 1  # an admittance's angle is its impedance's, negated
        return f"{values[first]:+.5E},{sign * values[second]:+.5E},+0"


class Agilent4284A(E4980A):
    identity = "HEWLETT-PACKARD,4284A,SIMULATED,01.20"
    max_frequency = 1e6
