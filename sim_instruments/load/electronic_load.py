"""SCPI electronic loads. They only absorb, and fully on they are a small resistance."""

from typing import NamedTuple

from sim_instruments.bus.instrument import Context, Work
from sim_instruments.bus.scpi import ScpiInstrument, Setting, command
from sim_instruments.bus.scpi_syntax import (
    ScpiError,
    Unit,
    choice,
    match_header,
    number,
    to_number,
    to_switch,
)
from sim_instruments.physics.devices import Device, Point

LEVEL = "[:LEVel][:IMMediate][:AMPLitude]"
VOLTAGE = "[:SOURce]:VOLTage" + LEVEL
REMOTE = "SYSTem:REMote|LOCal|RWLock"
ERROR_QUERY = "SYSTem:ERRor[:NEXT]"
REMOTE_SENSE = "[:SOURce]:REMote:SENSe[:STATe]"
SYSTEM_SENSE = "SYSTem:SENSe[:STATe]"
SOURCE_SENSE = "[:SOURce]:SENSe"
TURN_ON = "[:SOURce]:VOLTage[:LEVel]:ON"
CURRENT_TURN_ON = "[:SOURce]:CURRent:VON"
TURN_OFF = "[:SOURce]:VOLTage[:LEVel]:OFF"
CV_RANGES = ("[:SOURce]:VOLTage:VRANGe", "[:SOURce]:VOLTage:IRANGe")
DIALECT_HEADERS = (
    *CV_RANGES,
    *(REMOTE_SENSE, SYSTEM_SENSE, SOURCE_SENSE),
    *(TURN_ON, CURRENT_TURN_ON, TURN_OFF, ERROR_QUERY),
)

FULL_NAMES = {"CURR": "CURRENT", "VOLT": "VOLTAGE", "RES": "RESISTANCE", "POW": "POWER"}
INITIALS = {"CURR": "CC", "VOLT": "CV", "RES": "CR", "POW": "CP"}
READING_TIME = 0.02


class Dialect(NamedTuple):
    identity: str
    headers: tuple[str, ...]  # those of DIALECT_HEADERS that this model knows
    least_resistance: float
    least_voltage: float
    max_voltage: float = 120.0
    max_current: float = 30.0
    turn_on_voltage: float = 0.0  # at power-on
    needs_remote: bool = True
    mode_names: dict[str, str] = FULL_NAMES


DIALECTS = {
    "bk8600": Dialect(
        "B&K Precision, 8600, SIMULATED, 1.37-1.42",
        (REMOTE_SENSE, TURN_ON, ERROR_QUERY),
        least_resistance=0.037,
        least_voltage=0.1,
        turn_on_voltage=1.0,
    ),
    "it8500": Dialect(
        "ITECH Ltd., IT8512+, SIMULATED, 1.28-1.25",
        (SYSTEM_SENSE, TURN_ON, TURN_OFF, ERROR_QUERY),
        least_resistance=0.045,
        least_voltage=0.1,
        turn_on_voltage=1.0,
    ),
    "dl3000": Dialect(
        "RIGOL TECHNOLOGIES,DL3021,SIMULATED,00.01.05.00.01",
        (SOURCE_SENSE, CURRENT_TURN_ON, ERROR_QUERY),
        least_resistance=0.025,
        least_voltage=0.0,
        max_voltage=150.0,
        max_current=40.0,
        turn_on_voltage=1.0,
        needs_remote=False,
        mode_names=INITIALS,
    ),
    "sdl1000x": Dialect(
        "Siglent Technologies,SDL1020X,SIMULATED,1.1.1.21",
        (SYSTEM_SENSE, TURN_ON, *CV_RANGES),
        least_resistance=0.030,
        least_voltage=0.0,
        max_voltage=150.0,
        needs_remote=False,
    ),
    "keithley2380": Dialect(
        "Keithley,2380-120-60,SIMULATED,1.01-1.01",
        (REMOTE_SENSE, TURN_ON, ERROR_QUERY),
        least_resistance=0.030,
        least_voltage=0.1,
        max_current=60.0,
    ),
}


class ElectronicLoad(ScpiInstrument):
    locks_panel = False  # only its own command does
    leftovers = (":SYST:REM", ":FUNC POW;:POW 50;:CURR 20;:VOLT 0.1", ":VOLT:ON 5", ":VOLT:OFF 5")

    input_on = Setting("[:SOURce]:INPut[:STATe]", to_switch, False)
    mode = Setting("[:SOURce]:FUNCtion", choice("CURRent|VOLTage|RESistance|POWer"), "CURR")
    voltage = Setting(VOLTAGE, number(0, 150), 120.0)
    current = Setting("[:SOURce]:CURRent" + LEVEL, number(0, 60), 0.0)
    resistance = Setting("[:SOURce]:RESistance" + LEVEL, number(0.05, 7500), 7500.0)
    power = Setting("[:SOURce]:POWer" + LEVEL, number(0, 200), 0.0)
    voltage_range = Setting("[:SOURce]:VOLTage:RANGe", number(0, 150), 120.0)
    current_range = Setting("[:SOURce]:CURRent:RANGe", number(0, 60), 30.0)
    cv_voltage_range = Setting(CV_RANGES[0], number(0, 150), 150.0)
    cv_current_range = Setting(CV_RANGES[1], number(0, 30), 30.0)
    turn_off_voltage = Setting(TURN_OFF, number(0, 120), 0.0)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._dialect = DIALECTS[self.model]
        self.identity = self._dialect.identity
        self.stops_at_any_error = self.model == "bk8600"
        self._path = self.panel.wiring.lead_resistance + self.panel.wiring.load_shunt
        self.reset()
        self.panel.drives["load"] = self._drive
        self.panel.live_checks.append(("load", lambda: self.input_on))

    def reset(self) -> None:
        super().reset()
        self._four_wire = False
        self._turn_on_voltage = self._dialect.turn_on_voltage

    def admit(self, unit: Unit) -> None:
        def means(pattern: str) -> bool:
            return match_header(pattern, unit.words) is not None

        if any(means(header) for header in DIALECT_HEADERS if header not in self._dialect.headers):
            raise ScpiError(-113)
        if unit.is_query or unit.words[0].startswith("*") or means(REMOTE):
            return
        if self._dialect.needs_remote and not self.remote:
            raise ScpiError(-200)
        if means(VOLTAGE):
            to_number(unit.arguments[0], self._dialect.least_voltage, self._dialect.max_voltage)

    def after_setting(self, name: str, changed: bool) -> None:
        if name == "input_on" and self.input_on:
            self.panel.route = "load"
        elif name == "mode" and changed:
            self.input_on = False

    def report(self, name: str) -> object:
        if name == "mode":
            return self._dialect.mode_names[self.mode]
        if name == "voltage":
            return self.faults.reported_limit(self.role, self.voltage)
        return super().report(name)

    @property
    def _unsensed(self) -> float:
        """The resistance between the cell and the load's own voltmeter."""
        return 0.0 if self._four_wire else self._path

    @property
    def _senses_nothing(self) -> bool:
        return self._four_wire and self.panel.sense_open

    def _drive(self, device: Device) -> Point:
        unloaded = device.at_current(0.0)
        if not self.input_on or unloaded.voltage <= self._turn_on_voltage:
            return unloaded
        if self._senses_nothing and self.mode in ("VOLT", "RES"):
            return unloaded  # at a sensed 0 V these modes ask for no current
        fully_on = device.at_voltage(0.0, self._path + self._dialect.least_resistance)
        wanted = self._wanted_current(device, unloaded.voltage)
        point = device.at_current(-min(wanted, -fully_on.current, self._dialect.max_current))
        return point if point.voltage >= self.turn_off_voltage else unloaded

    def _wanted_current(self, device: Device, voltage: float) -> float:
        if self.mode == "VOLT":
            level = max(self.voltage, self._dialect.least_voltage)
            return max(-device.at_voltage(level, self._unsensed).current, 0.0)
        if self.mode == "RES":
            return -device.at_voltage(0.0, self.resistance + self._unsensed).current
        if self.mode == "CURR":
            return self.current
        if self._senses_nothing:
            return self._dialect.max_current
        for _ in range(50):  # constant power: the regulator's own way down from open circuit
            current = self.power / voltage
            voltage = device.at_current(-current).voltage - current * self._unsensed
            if voltage <= 0:
                return self._dialect.max_current
        return current

    @command(REMOTE)
    def _set_control(self, control: str) -> None:
        self.remote = control != "LOC"

    @command(REMOTE_SENSE, SYSTEM_SENSE, SOURCE_SENSE)
    def _set_sense(self, text: str) -> None:
        self._four_wire = to_switch(text)

    @command(REMOTE_SENSE + "?", SYSTEM_SENSE + "?", SOURCE_SENSE + "?")
    def _sense(self) -> bool:
        return self._four_wire

    @command(TURN_ON, CURRENT_TURN_ON)
    def _set_turn_on_voltage(self, text: str) -> None:
        self._turn_on_voltage = to_number(text, 0, self._dialect.max_voltage)

    @command(TURN_ON + "?", CURRENT_TURN_ON + "?")
    def _read_turn_on_voltage(self) -> float:
        return self._turn_on_voltage

    @command("MEASure|FETCh[:SCALar]:VOLTage|CURRent|POWer[:DC]?")
    def _measure(self, _: str, name: str) -> Work:
        yield READING_TIME
        point = self.panel.seen_by("load")
        sensed = 0.0 if self._senses_nothing else point.voltage + point.current * self._unsensed
        voltage = round(sensed + self.noise(3e-4), 3)
        current = round(self.noise(1e-4) - point.current, 4)
        return f"{ {'VOLT': voltage, 'CURR': current, 'POW': voltage * current}[name]:.6f}"
