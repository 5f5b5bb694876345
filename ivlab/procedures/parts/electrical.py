"""What the direct-current measurements share: a route to the cell and its settings."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any

from drivers.roles import SourceReading
from ivlab.bench.failures import is_outage
from ivlab.errors import BenchError, SettingError
from ivlab.kinds import DARK_IV
from ivlab.procedures.parts import common_settings as common
from ivlab.procedures.parts.contact import check_contact
from ivlab.procedures.parts.measurement import Measurement
from ivlab.procedures.parts.settings import setting
from ivlab.procedures.routes import choose_route, stronger_routes
from ivlab.procedures.routes.base import Chunks, Route, RouteOptions
from ivlab.procedures.routes.faults import ContactError
from ivlab.procedures.routes.smu import SmuRoute

LEAST_VOC = 0.05  # keeps a span to sweep when the contact check is off and the cell is dark
_RANGE_HEADROOM = 1.15
# Past Voc the current, in units of Isc, is taken to grow e-fold for each fortieth of Voc. A range
# also limits the current, so the largest factor keeps a far end from spoiling the rest.
_GROWTH_PAST_VOC, _AS_LARGE_AS_ISC = 40.0, 0.03
_LEAST_PAST_VOC, _MOST_PAST_VOC = 2.0, 100.0


class DirectCurrent(Measurement):
    """The base class of measurements that source or load the cell with direct current.

    ``prepare`` connects the route, sets the light and checks the cell. ``path`` is the route:
    call its ``switch_on``, then ``record_sweep``, or its ``measure`` and ``record``.
    """

    photocurrent: float | None = None  # Isc under the present light, once it is known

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
        "A fixed source-meter range. Automatic: one that fits a lit cell; in the dark it varies.",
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
            stop_at_compliance=getattr(self, "stop_at_compliance", False),
        )
        return choose_route(self.bench, self.route, self.settings()["route"].choices, options)

    def facts(self) -> dict[str, str]:
        return super().facts() | self.path.facts()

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
        self.check_cell(lit=suns != 0, brightening=brightening)
        self.recorder.facts["Compliance (A)"] = repr(self.path.compliance)
        if self.path.name == "smu" and not self.path.options.four_wire:
            self.recorder.warn("two-wire", "Measured with two wires, so Rs includes the leads.")
        return conditions

    def check_cell(self, *, lit: bool, brightening: float = 1.0) -> None:
        """Check the contact if that is wanted. The sense leads are proved in any case."""
        try:
            self._check_cell_once(lit, brightening)
        except ContactError:
            if not self.uses_relays:
                raise
            # A relay board that lost its power has let go of a good pixel.
            self.bench.reconnect(say=self.recorder.say)
            self._check_cell_once(lit, brightening)

    @property
    def uses_relays(self) -> bool:
        return bool(self.bench.pixels) and (self.pixel is not None or self.bench.has("switch"))

    def _check_cell_once(self, lit: bool, brightening: float) -> None:
        self.photocurrent = None
        if self.contact_check and lit:
            self._check_lit_cell(brightening)
        elif self.contact_check:
            check_contact(self.path, self.recorder, lit=False)
        self.path.prove_sense_leads(lit=lit)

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
        self.photocurrent = min(photocurrent / brightening, self.path.compliance)
        if photocurrent > self.path.compliance:
            self.recorder.warn(
                "isc-above-compliance",
                f"The short-circuit current is above the compliance of {self.path.compliance:g} A. "
                "Lower the light or, if sample and instrument can bear it, raise the compliance "
                "and max_current in the bench's [limits].",
            )

    def needs_source_meter(self) -> bool:
        """Tell whether these settings rule out a change to another route."""
        return False

    def _stronger_routes(self) -> list[Route]:
        chosen = (self.route, self.compliance, self.current_range, self.wires)
        if self.path.name != "smu" or any(chosen) or self.needs_source_meter():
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
        self.photocurrent = None
        irradiance = self.bench.set_light(suns)
        return {"irradiance": irradiance, "temperature_c": self.bench.read_temperature()}

    def light_span(self) -> tuple[float, float, float]:
        """Measure Voc. Return it between the ends of a sweep that just passes 0 V and Voc."""
        voc = self.measure_voc()
        high = self.path.clip(round((1 + self.path.margins[1]) * voc, 4))
        return self.path.level_past_short_circuit(voc), voc, high

    def measure_voc(self) -> float:
        """Return Voc, or the sample's voltage limit if that is lower."""
        voc, top = max(self.path.open_circuit_voltage(), LEAST_VOC), self.path.clip(math.inf)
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
        return voc

    def fit_range_to(self, levels: Sequence[float], voc: float) -> None:
        """Fix a current range that holds a lit cell's current at all these voltages."""
        if not isinstance(self.path, SmuRoute):
            return
        if self.photocurrent is None:
            self.photocurrent = -self.path.prober([0.0, *levels], self.path.compliance)(0.0).current
        # The curve is concave, so the line through Isc and Voc bounds the current below 0 V.
        factor = _RANGE_HEADROOM * (1 - min(*levels, 0.0) / voc)
        if (past_voc := max(levels) / voc - 1) > 0:
            growth = min(_GROWTH_PAST_VOC * (past_voc - _AS_LARGE_AS_ISC), math.log(_MOST_PAST_VOC))
            factor = max(factor, _LEAST_PAST_VOC, math.exp(growth))
        self.path.fit_range(self.photocurrent, factor)

    def record(
        self,
        curve: Mapping[str, Any],
        readings: Sequence[SourceReading],
        levels: Sequence[float] = (),
        flag: str = "",
    ) -> None:
        """Record readings, with the voltages that were set for them if those are known."""
        sign, flags = 1 if curve["kind"] == DARK_IV.name else -1, (flag,) * bool(flag)
        rows: list[dict[str, Any]] = [
            {"voltage": r.voltage, "current": sign * r.current, "time": r.time}
            | {"flags": r.flags + flags}
            for r in readings
        ]
        for row, level in zip(rows, levels, strict=False):
            row["setpoint"] = level
        self.recorder.record(curve, rows)

    def record_sweep(
        self, curve: Mapping[str, Any], levels: Sequence[float]
    ) -> list[SourceReading]:
        """Sweep, with the output already on. Return the readings, which may end at the limit."""
        exact = self.path.follows_levels and self.path.drives
        readings: list[SourceReading] = []
        with self.marked_if_cut(curve):
            for chunk in self._chunks(curve, levels):
                own = levels[len(readings) : len(readings) + len(chunk)] if exact else ()
                readings += chunk
                light: dict[str, float] = {}
                try:
                    light = self.light_at_point(curve)
                finally:
                    self.record({**curve, **light}, chunk, own)
        return readings

    def light_at_point(self, curve: Mapping[str, Any]) -> dict[str, float]:
        return {"irradiance": self.bench.read_irradiance()} if self._reads_light(curve) else {}

    @contextmanager
    def marked_if_cut(self, curve: Mapping[str, Any]) -> Iterator[None]:
        # The curve gets a warning if an instrument is lost after its first reading.
        count = self.recorder.count
        try:
            yield
        except Exception as error:
            if is_outage(error) and (taken := self.recorder.count - count):
                message = f"An instrument was lost after {taken} readings of this sweep."
                self.recorder.warn_of(curve, "sweep-cut", message)
            raise

    def _reads_light(self, curve: Mapping[str, Any]) -> bool:
        return self.bench.reference_each_point and curve["kind"] != DARK_IV.name

    def _chunks(self, curve: Mapping[str, Any], levels: Sequence[float]) -> Chunks:
        """Yield the readings of a sweep, a few at a time.

        A sweep that begins at the compliance goes on. One that runs into it may end there.
        """
        path, done, was_free = self.path, 0, False
        one_by_one = self._reads_light(curve) and isinstance(path, SmuRoute)
        while done < len(levels):
            for chunk in path.sweep(levels[done : done + 1 if one_by_one else None]):
                yield chunk
                done += len(chunk)
                was_free = was_free or not all(reading.flags for reading in chunk)
                at_limit = "compliance" in chunk[-1].flags
                if at_limit and was_free and path.options.stop_at_compliance:
                    return
            if not isinstance(path, SmuRoute):
                return
            # A meter whose limit is a trip gives no number there, and cannot go further.
            if at_limit and was_free and math.isnan(chunk[-1].current):
                return
