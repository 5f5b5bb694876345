"""The simulated operator: a text instrument that does what a person at the bench would do."""

import math
from collections.abc import Callable
from dataclasses import replace

from sim_instruments.bus.instrument import Context, Instrument, Work
from sim_instruments.physics.devices import Device, Point, Resistor
from sim_instruments.physics.patch_panel import Triangle
from sim_instruments.physics.substrate import Substrate
from sim_instruments.physics.thermal import Regulation
from sim_instruments.physics.wiring import ROUTES

STANDARDS = {"OPEN": math.inf, "SHORT": 0.0}
POLARITIES = {"CELL": 1.0, "REVERSED": -1.0}
SENSORS = ("TEMPERATURE", "REFERENCE", "STAGE")
MANUAL_STAGE_LAG = 20.0
COLDEST_C, HOTTEST_C = -200.0, 400.0


class SimulatedOperator(Instrument):
    """Answers every command with one line: ``OK``, data, or ``ERROR`` and the reason."""

    locks_panel = False

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._instruments = context.instruments
        self._box = math.inf
        self._actions: dict[str, Callable[[str], str | None]] = {
            "*IDN?": lambda _: "ivlab,hands,SIMULATED,1",
            "SUNS": self._set_suns,
            "DRIFT": self._set_drift,
            "SHADE": self._set_shade,
            "SHUTTER": self._move_shutter,
            "TEMPERATURE": self._set_temperature,
            "TEMPERATURE?": lambda _: f"{self.panel.thermal.cell_c:.2f}",
            "AMBIENT": self._set_ambient,
            "CONNECT": self._connect,
            "FIXTURE": self._mount,
            "SUBSTRATE": self._change_substrate,
            "PIXEL": self._select_pixel,
            "GENERATOR": self._set_generator,
            "RESISTOR": self._set_box,
            "METER?": self._read_meters,
            "SENSE": lambda text: self._set_lead("SENSE", text),
            "SENSOR": self._set_sensor,
            "CABLE": lambda text: self._interrupt("cable", "OUT", "IN", text),
            "POWER": lambda text: self._interrupt("power", "OFF", "ON", text),
            "SET": self._choose,
            "LEFTOVERS": self._leave_settings,
            "LIVE?": lambda _: ",".join(self.panel.live_sources()) or "NONE",
            "STRESS?": self._read_stress,
        }
        self.panel.drives["generator"] = self._drive_by_generator
        self.panel.drives["resistor"] = self._drive_by_box
        self.panel.live_checks.append(("generator", lambda: self.panel.generator is not None))

    def ask(self, text: str) -> str:
        with self.faults.present():
            self.panel.solve()
            answer = self._answer(text)
            self.panel.solve()
            return answer

    def execute(self, message: str) -> Work:
        yield from ()
        self.discard_unread()
        return self._answer(message)

    def _answer(self, text: str) -> str:
        word, _, rest = text.strip().upper().partition(" ")
        if word not in self._actions:
            return f"ERROR unknown command; use {', '.join(self._actions)}"
        try:
            return self._actions[word](rest.strip()) or "OK"
        except ValueError as error:
            return f"ERROR {error}".encode("ascii", "replace").decode()

    def _set_suns(self, text: str) -> None:
        self.panel.light.shine(_number(text, 0, 1e4), self.panel.time)
        self.panel.light.set_by_hand = True

    def _set_drift(self, text: str) -> None:
        self.panel.light.drift(_number(text, -0.999999, 1e6), self.panel.time)

    def _set_shade(self, text: str) -> None:
        old = self.panel.substrate
        if not old.cell.shaded_cells:
            raise ValueError("this cell has no shaded_cells")
        cell = replace(old.cell, shade_transmission=_number(text, 0, 1))
        self.panel.mount(Substrate(cell, old.seed, old.name, old.group))

    def _move_shutter(self, text: str) -> None:
        self.panel.light.move_shutter(_one_of(text, "OPEN", "CLOSED") == "OPEN", self.panel.time)

    def _set_temperature(self, text: str) -> None:
        if text == "OFF":
            self.panel.thermal.regulation = None
            return
        target_c = _number(text, COLDEST_C, HOTTEST_C)
        self.panel.thermal.regulation = Regulation(lambda _: target_c, MANUAL_STAGE_LAG)

    def _set_ambient(self, text: str) -> None:
        self.panel.thermal.ambient_c = _number(text, COLDEST_C, HOTTEST_C)

    def _change_substrate(self, text: str) -> None:
        name, _, group = (part.strip() for part in text.partition(","))
        old = self.panel.substrate
        if (name, group) != (old.name, old.group):
            self.panel.note_switching(None)
            self.panel.mount(Substrate(old.cell, old.seed, name, group))

    def _set_lead(self, name: str, text: str) -> None:
        if _one_of(text, "OPEN", "CLOSED") == "OPEN":
            self.panel.open_leads.add(name)
        else:
            self.panel.open_leads.discard(name)

    def _set_sensor(self, text: str) -> None:
        name, _, state = text.partition(" ")
        self._set_lead(_one_of(name, *SENSORS), state.strip())

    def _instrument(self, text: str) -> Instrument:
        role = self.faults.hosts.get(text.lower(), text.lower())
        return self._instruments[_one_of(role, *self.faults.roles)]

    def _interrupt(self, kind: str, begin: str, end: str, text: str) -> None:
        name, state, seconds, *_ = [*text.split(), "", "", ""]
        role = self._instrument(name).role
        if _one_of(state, begin, end) == begin:
            self.faults.outage(role, _number(seconds or "inf", 0, math.inf), kind)
        else:
            self.faults.restore(role)

    def _choose(self, text: str) -> None:
        role, name, value, *_ = [*text.split(), "", "", ""]
        instrument = self._instrument(role)
        if not instrument.choices:
            raise ValueError(f"the {instrument.model} has nothing to set by hand")
        values = instrument.choices[_one_of(name, *instrument.choices)]
        instrument.options[name] = _one_of(value, *values)
        instrument.after_option(name)

    def _leave_settings(self, text: str) -> None:
        for role in [text] if text else self.faults.roles:
            self._instrument(role).take_leftovers()

    def _read_stress(self, _: str) -> str:
        stress = self.panel.stress
        values = (stress.min_voltage, stress.max_voltage, stress.max_current, int(stress.driven))
        return ",".join(f"{value:.6g}" for value in values)

    def _connect(self, text: str) -> None:
        route = text.lower()
        if route not in (*ROUTES, "none"):
            raise ValueError(f"connect one of {', '.join(ROUTES)}, or none")
        self.panel.route = None if route == "none" else route

    def _mount(self, text: str) -> None:
        word, _, rest = text.partition(" ")
        if text in POLARITIES:
            self.panel.standard, self.panel.polarity = None, POLARITIES[text]
        elif text in STANDARDS:
            self.panel.standard = Resistor(STANDARDS[text])
        elif word == "RESISTOR":
            self.panel.standard = Resistor(_number(rest, 0, math.inf))
        else:
            raise ValueError("the fixture takes OPEN, SHORT, CELL, REVERSED or RESISTOR <ohm>")

    def _set_generator(self, text: str) -> None:
        if text == "OFF":
            self.panel.generator = None
            return
        parts = text.split(",")
        if len(parts) != 3:
            raise ValueError("the generator takes <low V>,<high V>,<period s> or OFF")
        low, high = (_number(part, -1e3, 1e3) for part in parts[:2])
        self.panel.generator = Triangle(low, high, _number(parts[2], 1e-6, 1e6), self.panel.time)
        self.panel.route = "generator"

    def _set_box(self, text: str) -> None:
        self._box = _number(text, 0, math.inf)
        self.panel.route = "resistor"

    def _select_pixel(self, text: str) -> None:
        pixel = round(_number(text, 1, 100))
        if (pixel,) != self.panel.closed_pixels:
            self.panel.note_switching(None)
            self.panel.connect_pixels((pixel,))

    def _read_meters(self, _: str) -> str:
        point = self.panel.solve()
        return f"{point.voltage + 0.0:.4g},{0.0 - point.current:.4g}"

    def _drive_by_generator(self, device: Device) -> Point:
        wiring, generator = self.panel.wiring, self.panel.generator
        if generator is None:
            return device.at_current(0.0)
        path = wiring.generator_resistance + wiring.source_shunt + wiring.lead_resistance
        return device.at_voltage(generator.emf(self.panel.time), path)

    def _drive_by_box(self, device: Device) -> Point:
        if self._box == math.inf:
            return device.at_current(0.0)
        return device.at_voltage(0.0, self._box + self.panel.wiring.lead_resistance)


def _one_of(text: str, *words: str) -> str:
    if text not in words:
        raise ValueError(f"{text or 'nothing'} is not one of {', '.join(words)}")
    return text


def _number(text: str, low: float, high: float) -> float:
    value = float(text)
    if not low <= value <= high:
        raise ValueError(f"{text} is not between {low:g} and {high:g}")
    return value
