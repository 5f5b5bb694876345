"""Ossila X200: two voltage sources whose limits trip, and two voltmeter inputs."""

import random
from collections.abc import Generator

from sim_instruments.bus.instrument import Context, Instrument, Work
from sim_instruments.physics.devices import Device, Point
from sim_instruments.physics.ports import Port, ports_for

RANGES = {1: 0.2, 2: 0.02, 3: 2e-3, 4: 2e-4, 5: 2e-5}
RANGE_HEADROOM = 1.125
MOST_CURRENT = 0.225
SOURCE_STEP = 333e-6
VOLTAGE_NOISE, CURRENT_NOISE_SHARE = 3e-5, 2e-5  # at the default oversampling
DEFAULT_OSR = 5
SOURCE_READING_TIME, VOLTMETER_READING_TIME = 1 / 36, 1 / 55
REBOOT_TIME = 3.0
SWITCH_WORDS = {"True": "1", "False": "0"}
# The lowest and the highest value of each setting, and its value at power-on.
VOLTMETER_SETTINGS: dict[str, tuple[float, float, float]] = {
    "enabled": (0, 1, 0),
    "osr": (0, 19, DEFAULT_OSR),
    "filter": (1, 1000, 1),
}
SOURCE_SETTINGS = VOLTMETER_SETTINGS | {
    "voltage": (-10, 10, 0),
    "limiti": (0, MOST_CURRENT, MOST_CURRENT),
    "limitv": (0, 10.5, 10.5),
    "range": (1, 5, 1),
    "hiz": (0, 1, 0),
    "unsafe": (0, 1, 0),
}
SWITCHES = ("enabled", "hiz", "unsafe", "error")


class Module:
    """A source or a voltmeter, with its settings."""

    def __init__(self, allowed: dict[str, tuple[float, float, float]]) -> None:
        self.allowed = allowed
        self.restart()

    def restart(self) -> None:
        self.settings = {name: default for name, (_, _, default) in self.allowed.items()}

    def set(self, name: str, text: str) -> None:
        low, high, _ = self.allowed[name]
        if low <= (value := float(SWITCH_WORDS.get(text, text))) <= high:
            self.settings[name] = value

    @property
    def samples(self) -> float:
        """The samples in one reading, as a multiple of the default number."""
        return float(2 ** (self.settings["osr"] % 10 - DEFAULT_OSR) * self.settings["filter"])


class Source(Module):
    def __init__(self, port: Port, chance: random.Random) -> None:
        super().__init__(SOURCE_SETTINGS)
        self._port = port
        self._chance = chance
        port.attach(self._drive, lambda: bool(self.settings["enabled"]))

    def restart(self) -> None:
        super().restart()
        self.settings["error"] = 0

    def set(self, name: str, text: str) -> None:
        super().set(name, text)
        if name == "voltage":
            self.settings["error"] = 0
        if name == "enabled" and self.settings["enabled"]:
            self._port.connect()
        self._check_limits()

    def _drive(self, device: Device) -> Point:
        if not self.settings["enabled"] or self.settings["hiz"]:
            return device.at_current(0.0)
        level = round(self.settings["voltage"] / SOURCE_STEP) * SOURCE_STEP
        return device.on_voltage_source(level, self._port.lead_resistance, MOST_CURRENT)

    def _check_limits(self) -> Point:
        """A limit does not clamp. Once it is passed the output goes to 0 V, shorting a lit cell."""
        settings, point = self.settings, self._port.point()
        most = min(settings["limiti"], RANGES[round(settings["range"])] * RANGE_HEADROOM)
        passed = point.limited or abs(point.current) > most
        if (passed or abs(settings["voltage"]) > settings["limitv"]) and not settings["unsafe"]:
            settings["error"], settings["voltage"] = 1, 0.0
        return point

    def measure(self) -> Generator[float, None, list[float]]:
        """Return voltage and current, or nothing after a trip."""
        yield SOURCE_READING_TIME * self.samples
        point = self._check_limits()
        if self.settings["error"]:
            return []
        voltage = point.voltage + point.current * self._port.lead_resistance
        current_noise = CURRENT_NOISE_SHARE * RANGES[round(self.settings["range"])]
        return [
            self._chance.gauss(
                voltage * self.settings["enabled"], VOLTAGE_NOISE / self.samples**0.5
            ),
            self._chance.gauss(point.current, current_noise / self.samples**0.5),
        ]


class OssilaX200(Instrument):
    """There is no error queue: a bad command is dropped. The first voltmeter is on the cell."""

    link = "serial"
    locks_panel = False
    overflow_text = "nan"
    leftovers = ("smu1 set range 5", "smu1 set osr 9", "smu1 set filter 20", "smu1 set voltage 3")

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.channels = [Source(port, self.random) for port in ports_for(self.panel, self.role, 2)]
        self._modules: dict[str, Module] = {f"smu{n}": x for n, x in enumerate(self.channels, 1)}
        self._modules |= {f"vsense{n}": Module(VOLTMETER_SETTINGS) for n in (1, 2)}

    def restart(self) -> None:
        for module in self._modules.values():
            module.restart()

    def split_messages(self, data: bytes, link: str) -> tuple[list[str], bytes]:
        """A command ends at a line end, or when the bytes stop coming."""
        return super().split_messages(data + b"\n", link)

    def execute(self, message: str) -> Work:
        try:
            return (yield from self._obey(message.split()))
        except (LookupError, ValueError):
            return None

    def _obey(self, words: list[str]) -> Work:
        match words:
            case ["cloi", "hello"]:
                return "Hello World"
            case ["version"] | ["cloi", "version"]:
                return "2.7.0 SIMULATED"
            case ["serial"]:
                return "00000051A1ED"
            case ["reset"]:
                self.faults.outage(self.role, REBOOT_TIME, "power")
            case [name, "set", setting, text]:
                self._modules[name].set(setting, text)
            case [name, "get", setting]:
                value = self._modules[name].settings[setting]
                if setting in ("limiti", "limitv"):
                    value = self.faults.reported_limit(self.role, value)
                return str(bool(value)).lower() if setting in SWITCHES else _text(value)
            case [name, verb, *values]:
                return (yield from self._measure(name, verb, values))
        return None

    def _measure(self, name: str, verb: str, values: list[str]) -> Work:
        module = self._modules[name]
        if not isinstance(module, Source):
            return (yield from self._read_voltmeter(name)) if verb == "measure" else None
        part = {"measure": slice(2), "oneshot": slice(2), "measurev": slice(1)}
        wanted = (part | {"measurei": slice(1, 2)})[verb]
        if verb == "oneshot":
            module.set("voltage", values.pop())
        rows = []
        for _ in range(min(int(values[0]), 10_000) if values else 1):
            rows.append(",".join(map(_text, (yield from module.measure())[wanted])))
        return f"[{';'.join(rows)}]" if all(rows) else ""

    def _read_voltmeter(self, name: str) -> Work:
        module = self._modules[name]
        yield VOLTMETER_READING_TIME * module.samples
        wired = (name, self.role) == ("vsense1", "smu") and not self.panel.sense_open
        voltage = self.panel.solve().voltage * module.settings["enabled"] * wired
        return f"[{_text(voltage + self.noise(VOLTAGE_NOISE))}]"


def _text(value: float) -> str:
    return f"{value:.6g}".replace("e+", "e")
