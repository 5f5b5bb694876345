"""What the direct-current measurements share: a route to the cell and its settings."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from drivers.roles import SourceReading
from ivlab.errors import BenchError, SettingError
from ivlab.procedures.parts import common_settings as common
from ivlab.procedures.parts.contact import check_contact
from ivlab.procedures.parts.measurement import Measurement
from ivlab.procedures.parts.settings import setting
from ivlab.procedures.routes import choose_route, stronger_routes
from ivlab.procedures.routes.base import Route, RouteOptions

_LEAST_VOC = 0.05  # keeps a span to sweep when the contact check is off and the cell is dark


class DirectCurrent(Measurement):
    numbers = ("voltage", "current", "time", "setpoint", "irradiance", "temperature_c")

    route: str | None = common.route("smu")
    compliance: float | None = setting(
        "Compliance",
        float,
        None,
        "The most current that may flow. Automatic: the sample's limit.",
        unit="A",
        minimum=1e-9,
        maximum=1e4,
        advanced=True,
    )
    nplc: float = setting(
        "Integration",
        float,
        1.0,
        "Power-line cycles in one source-meter reading. More is quieter and slower.",
        unit="PLC",
        minimum=0.01,
        maximum=10,
        advanced=True,
    )
    current_range: float | None = setting(
        "Current range",
        float,
        None,
        "A fixed source-meter range. Automatic: it follows the current.",
        unit="A",
        minimum=1e-9,
        maximum=1e4,
        advanced=True,
    )
    wires: str | None = setting(
        "Wires",
        str,
        None,
        "Four wires keep the leads out of Rs. Automatic: as the bench is wired.",
        choices=("2", "4"),
        advanced=True,
    )
    contact_check: bool = common.contact_check()

    @cached_property
    def path(self) -> Route:
        """The route that this run takes."""
        options = RouteOptions(
            compliance=self.compliance,
            nplc=self.nplc,
            current_range=self.current_range,
            four_wire=self.wires == "4" if self.wires else self.bench.config.wiring.four_wire,
        )
        return choose_route(self.bench, self.route, self.settings()["route"].choices, options)

    def check_ends(self, start: float | None, stop: float | None, delay: float) -> None:
        """Refuse the stated ends of a sweep if the sample or the route cannot take them."""
        stated = {name: v for name, v in (("start", start), ("stop", stop)) if v is not None}
        for name, voltage in stated.items():
            self.bench.limits.check_voltage(voltage, name)
        if stated and start == stop:
            raise SettingError("start and stop are the same. Give the two ends of the sweep.")
        self.path.check_levels([*stated.values(), 0.0], delay)

    def prepare(self, suns: float | None, brightening: float = 1.0) -> dict[str, float]:
        """Connect the route, set the light and check the contact. Return the conditions.

        ``brightening`` is the run's brightest light over this one.
        """
        self.bench.connect(self.path.name)
        conditions = self.illuminate(suns)
        if self.contact_check and suns == 0:
            check_contact(self.path, self.recorder, lit=False)
        elif self.contact_check:
            self._check_lit_cell(brightening)
        self.recorder.facts["Compliance (A)"] = repr(self.path.compliance)
        if self.path.name == "smu" and not self.path.options.four_wire:
            self.recorder.warn("two-wire", "Measured with two wires, so Rs includes the leads.")
        return conditions

    def _check_lit_cell(self, brightening: float) -> None:
        stronger = self._stronger_routes()
        voc = self.bench.channels.trusted("voltage") if stronger else 0.0
        stronger = [route for route in stronger if route.max_voltage > voc]
        if stronger and voc > self.path.max_voltage:
            self._change_route(stronger.pop(0), f"Voc is {voc:.3g} V")
        photocurrent = brightening * check_contact(self.path, self.recorder, lit=True)
        stronger = [route for route in stronger if route.compliance > self.path.compliance]
        if stronger and photocurrent > self.path.compliance:
            self._change_route(stronger[0], f"Isc is above {self.path.compliance:g} A")
            photocurrent = brightening * check_contact(self.path, self.recorder, lit=True)
        if photocurrent > self.path.compliance:
            self.recorder.warn(
                "isc-above-compliance",
                f"The short-circuit current is above the compliance of {self.path.compliance:g} A. "
                "Lower the light or, if sample and instrument can bear it, raise the compliance "
                "and max_current in the bench's [limits].",
            )

    def _stronger_routes(self) -> list[Route]:
        chosen = (self.route, self.compliance, self.current_range, self.wires)
        if self.path.name != "smu" or any(chosen):
            return []
        return stronger_routes(self.bench, self.settings()["route"].choices, self.path.options)

    def _change_route(self, route: Route, reason: str) -> None:
        self.recorder.warn(
            "route-changed",
            f"{reason}, beyond the source-meter, so the {route.name} route was taken.",
        )
        self.recorder.facts["Route"] = route.name
        self.path = route
        self.bench.connect(route.name)

    def illuminate(self, suns: float | None) -> dict[str, float]:
        self.bench.switch_off()
        self.recorder.say("Setting the light")
        return self.set_conditions(suns)

    def set_conditions(self, suns: float | None) -> dict[str, float]:
        irradiance = self.bench.set_light(suns)
        return {"irradiance": irradiance, "temperature_c": self.bench.read_temperature()}

    def light_span(self) -> tuple[float, float, float]:
        """Measure Voc. Return it between the ends of a sweep that just passes 0 V and Voc."""
        voc, top = max(self.path.open_circuit_voltage(), _LEAST_VOC), self.path.clip(math.inf)
        if voc > top == self.path.max_voltage:
            raise BenchError(
                f"Voc is above the {top:g} V that the {self.path.name} can take. "
                "Lower the light, or choose another route."
            )
        if voc > top:
            voc = top
            self.recorder.warn(
                "voc-above-limit",
                f"Voc is above the sample's limit of {top:g} V, so the run goes no further. "
                "Raise max_voltage if the sample can bear it.",
            )
        high = self.path.clip(round((1 + self.path.margins[1]) * voc, 4))
        return self.path.level_past_short_circuit(voc), voc, high

    def record(
        self,
        curve: Mapping[str, Any],
        readings: Sequence[SourceReading],
        levels: Sequence[float] = (),
    ) -> None:
        """Record readings, with the voltages that were set for them if those are known."""
        sign = 1 if curve["kind"] == "dark-iv" else -1
        rows: list[dict[str, Any]] = [
            {"voltage": r.voltage, "current": sign * r.current, "time": r.time, "flags": r.flags}
            for r in readings
        ]
        for row, level in zip(rows, levels, strict=False):
            row["setpoint"] = level
        self.recorder.record(curve, rows)

    def record_sweep(self, curve: Mapping[str, Any], levels: Sequence[float]) -> None:
        """Sweep, with the output already on."""
        exact = self.path.follows_levels and self.path.drives
        done = 0
        for chunk in self.path.sweep(levels):
            self.record(curve, chunk, levels[done : done + len(chunk)] if exact else ())
            done += len(chunk)


def evenly_spaced(first: float, last: float, points: int) -> list[float]:
    # Rounding keeps 0 V from becoming 1e-17 V; the ends are put back so that limits hold exactly.
    inner = np.linspace(first, last, points)[1:-1].round(9) + 0.0
    return [first, *inner.clip(min(first, last), max(first, last)).tolist(), last]
