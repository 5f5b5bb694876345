"""The operator, as a text instrument: lamp and filters, leads, fixture, generator, multimeters."""

import math
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext

from sim_instruments.bus.instrument import Context, Instrument, Work
from sim_instruments.physics.fixture import Point, Resistor, Specimen
from sim_instruments.physics.patch_panel import Triangle
from sim_instruments.physics.wiring import ROUTES

STANDARDS = {"OPEN": math.inf, "SHORT": 0.0}
POLARITIES = {"CELL": 1.0, "REVERSED": -1.0}


class SimulatedOperator(Instrument):
    """Answers every command with one line: ``OK``, data, or ``ERROR`` and the reason."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.present: Callable[[], AbstractContextManager[None]] = nullcontext
        self._box = math.inf
        self._actions: dict[str, Callable[[str], str | None]] = {
            "*IDN?": lambda _: "ivlab,hands,SIMULATED,1",
            "SUNS": self._set_suns,
            "CONNECT": self._connect,
            "FIXTURE": self._mount,
            "GENERATOR": self._set_generator,
            "RESISTOR": self._set_box,
            "METER?": self._read_meters,
            "PIXEL": self._select_pixel,
        }
        self.panel.drives["generator"] = self._drive_by_generator
        self.panel.drives["resistor"] = self._drive_by_box
        self.panel.live_checks["generator"] = lambda: self.panel.generator is not None

    def ask(self, text: str) -> str:
        with self.present():
            self.panel.solve()
            answer = self._answer(text)
            self.panel.solve()
            return answer

    def execute(self, message: str) -> Work:
        yield from ()
        self.discard_unread()
        return self._answer(message)

    def refuse(self) -> None:
        """No fault is ever injected here."""

    def _answer(self, text: str) -> str:
        word, _, rest = text.strip().upper().partition(" ")
        if word not in self._actions:
            return f"ERROR unknown command; use {', '.join(self._actions)}"
        try:
            return self._actions[word](rest.strip()) or "OK"
        except ValueError as error:
            return f"ERROR {error}".encode("ascii", "replace").decode()

    def _set_suns(self, text: str) -> None:
        self.panel.lamp.override = _number(text, 0, 1e4)

    def _connect(self, text: str) -> None:
        route = text.lower()
        if route not in (*ROUTES, "none"):
            raise ValueError(f"connect one of {', '.join(ROUTES)}, or none")
        self.panel.route = None if route == "none" else route

    def _mount(self, text: str) -> None:
        word, _, rest = text.partition(" ")
        if text in POLARITIES:
            self.panel.mounted.polarity = POLARITIES[text]
            self.panel.specimen = self.panel.mounted
        elif text in STANDARDS:
            self.panel.specimen = Resistor(STANDARDS[text])
        elif word == "RESISTOR":
            self.panel.specimen = Resistor(_number(rest, 0, math.inf))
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
        if pixel != self.panel.pixel:
            self.panel.select_pixel(pixel, None)

    def _read_meters(self, _: str) -> str:
        point = self.panel.solve()
        return f"{point.voltage + 0.0:.4g},{0.0 - point.current:.4g}"

    def _drive_by_generator(self, specimen: Specimen) -> Point:
        wiring, generator = self.panel.wiring, self.panel.generator
        if generator is None:
            return specimen.at_current(0.0)
        path = wiring.generator_resistance + wiring.source_shunt + wiring.lead_resistance
        return specimen.at_voltage(generator.emf(self.panel.time), path)

    def _drive_by_box(self, specimen: Specimen) -> Point:
        if self._box == math.inf:
            return specimen.at_current(0.0)
        return specimen.at_voltage(0.0, self._box + self.panel.wiring.lead_resistance)


def _number(text: str, low: float, high: float) -> float:
    value = float(text)
    if not low <= value <= high:
        raise ValueError(f"{text} is not between {low:g} and {high:g}")
    return value
