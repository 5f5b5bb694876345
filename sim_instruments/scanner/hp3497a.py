"""HP 3497A: a multiplexer, one DC voltmeter, and an actuator card that selects the pixel."""

import re
from collections.abc import Generator

from sim_instruments.bus.instrument import Context, Instrument, Work

COMMAND = re.compile(r"([A-Z]{2})([-\d,]*)|.")
POWER_ON = {"VR": 5, "VD": 5, "VA": 1, "VT": 1, "VN": 1, "VF": 1, "VW": 0, "AF": 0, "AL": 999}
ALLOWED = {
    "VR": range(1, 6),
    "VD": range(3, 6),
    "VA": range(2),
    "VT": range(1, 5),
    "VN": range(1, 1000),
    "VW": range(1_000_000),
    "AF": range(1000),
    "AL": range(1000),
    "AV": range(1000),
    "SO": range(2),
    "SD": range(2),
    "SL": range(2),
    "SE": range(378),
    # The packed format, storage, the current source and external stepping are not simulated,
    # so only their off states are accepted.
    "VF": range(1, 4, 2),
    "VS": range(1),
    "VC": range(1),
    "AE": range(1),
}
RANGES = (0.1, 1.0, 10.0, 100.0)
OVER_RANGE = 1.2
READING_TIMES = {5: 1 / 20, 4: 1 / 83, 3: 1 / 125}  # by digits; 50 Hz, autozero on
RELAYS = range(16)
# An input with nothing on it keeps a little of the reading before it, and picks up hum.
FLOATING_SHARE, FLOATING_NOISE = 2e-3, 3e-4
DATA_READY, NOT_EXECUTED = 1, 16


class HP3497A(Instrument):
    terminator = "\r\n"
    overflow_text = "+9.00000E+9"
    leftovers = ("VR1VD3VA0VN5VF3VW9000AC7",)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._settings = dict(POWER_ON)
        self._closed_relays: set[int] = set()
        self._refused = False
        self._last_input = 0.0
        self._gain = 1 + self.random.uniform(-2e-5, 2e-5)

    def refuse(self) -> None:
        self._refused = True

    def status_byte(self) -> int:
        refused, self._refused = self._refused, False
        return DATA_READY * bool(self.next_reply()) | NOT_EXECUTED * refused

    def trigger_message(self) -> str:
        return "AS"

    def free_run_message(self) -> str | None:
        free_running = self._settings["VT"] == 1 and self.panel.bus_channel is not None
        return f"AI{self.panel.bus_channel}" if free_running else None

    def device_clear(self) -> None:
        super().device_clear()
        self._reset_analog()
        self._set_relays(set())

    def execute(self, message: str) -> Work:
        readings: list[str] = []
        for code, digits in COMMAND.findall(re.sub(r"[\s+]", "", message)):
            try:
                numbers = [int(part) for part in digits.split(",")] if digits else []
                if (code, numbers) == ("DR", [self.panel.wiring.relay_slot]):
                    readings = [f"{sum(1 << relay for relay in self._closed_relays):06o}"]
                elif self._obey(code, numbers):
                    readings = yield from self._read()
            except ValueError:
                self.refuse()
        if not readings:
            return None
        self.discard_unread()
        return ",".join(readings)

    def _obey(self, code: str, numbers: list[int]) -> bool:
        """Carry out a command, and return whether it triggers the voltmeter."""
        match code, numbers:
            case (("AI" | "AC"), [channel]) if 0 <= channel <= 999:
                self.panel.bus_channel = channel
                return code == "AI"
            case "AS", []:
                self._step_channel()
                return True
            case "VT", [3]:
                self._settings["VT"] = 4
                return True
            case _, [value] if value in ALLOWED.get(code, ()):
                self._settings[code] = value
            case (("AC" | "AR" | "SI"), []):
                self._reset(code)
            case (("DC" | "DO" | "DW"), [self.panel.wiring.relay_slot, first, *others]):
                self._switch(code, {first, *others})
            case _:
                raise ValueError(code)
        return False

    def _reset(self, code: str) -> None:
        if code == "AC":
            self.panel.bus_channel = None
            return
        self._reset_analog()
        if code == "SI":
            self._set_relays(set())

    def _reset_analog(self) -> None:
        self._settings = dict(POWER_ON)
        self.panel.bus_channel = None

    def _step_channel(self) -> None:
        channel = self.panel.bus_channel
        wraps = channel is None or channel >= self._settings["AL"]
        self.panel.bus_channel = self._settings["AF"] if wraps else (channel or 0) + 1

    def _switch(self, code: str, relays: set[int]) -> None:
        if code == "DW":
            (octal,) = relays
            self._set_relays({relay for relay in RELAYS if int(str(octal), 8) >> relay & 1})
        elif relays <= set(RELAYS):
            closed = self._closed_relays
            self._set_relays(closed | relays if code == "DC" else closed - relays)
        else:
            raise ValueError(code)

    def _set_relays(self, closed: set[int]) -> None:
        relays = enumerate(self.panel.wiring.pixel_relays, start=1)
        pixel = next((pixel for pixel, relay in relays if relay in closed), 1)
        for relay in sorted(closed ^ self._closed_relays):
            self.panel.note_switching(relay)
            if not self.panel.has_switch:
                self.panel.connect_pixels((pixel,))
        self._closed_relays = closed

    def _read(self) -> Generator[float, None, list[str]]:
        settings = self._settings
        seconds = READING_TIMES[settings["VD"]] / (1 if settings["VA"] else 2)
        readings = []
        for _ in range(settings["VN"]):
            yield settings["VW"] * 1e-4 + seconds / 2
            reading = self._convert(self._input_voltage())
            if settings["VF"] == 3:  # the clock has never been set
                reading = f"01:01:00:00:00 {reading:>12} {self.panel.bus_channel or 0:+04d}"
            readings.append(reading)
            yield seconds / 2
        return readings

    def _input_voltage(self) -> float:
        panel, wiring = self.panel, self.panel.wiring
        point = panel.solve()
        shunts = {
            "load": (wiring.load_channel, wiring.load_shunt),
            "source": (wiring.source_channel, wiring.source_shunt),
            "generator": (wiring.source_channel, wiring.source_shunt),
            "lcr": (wiring.lcr_channel, wiring.lcr_shunt),
        }
        inputs: dict[int | None, float] = {
            wiring.voltage_channel: point.voltage,
            wiring.reference_channel: panel.suns * wiring.reference_volts_per_sun,
            wiring.temperature_channel: panel.thermal.cell_c * wiring.temperature_volts_per_c,
        }
        if panel.route in shunts:
            channel, shunt = shunts[panel.route]
            inputs[channel] = point.current * shunt
        sensors = {
            wiring.voltage_channel: "SENSE",
            wiring.reference_channel: "REFERENCE",
            wiring.temperature_channel: "TEMPERATURE",
        }
        if any(panel.bus_channel == n and name in panel.open_leads for n, name in sensors.items()):
            return FLOATING_SHARE * self._last_input + self.noise(FLOATING_NOISE)
        self._last_input = inputs.get(panel.bus_channel, 0.0)
        return self._last_input

    def _convert(self, voltage: float) -> str:
        code = self._settings["VR"]
        usable = RANGES if code == 5 else RANGES[code - 1 : code]
        size = next((size for size in usable if abs(voltage) < size * OVER_RANGE), None)
        if size is None:
            return self.overflow_text
        step = size / 10 ** self._settings["VD"]
        counts = round(voltage * self._gain / step + self.noise(0.3))
        mantissa, exponent = f"{counts * step:+.5E}".split("E")
        return f"{mantissa}E{int(exponent):+d}"
