"""The base class of source-meters: their limits, and the order of setting and switching."""

import math
import re
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from typing import ClassVar

from drivers.bus.base import Driver
from drivers.bus.link import Link, UnexpectedValueError
from drivers.errors import LinkError, MismatchError
from drivers.roles import AccuracyTable, Flags, Quantity, SourceReading, SourceSetup
from drivers.smu.model import Model
from drivers.smu.plan import Plan, accuracy_table, can_stay_on, judged, plan_for

_FROM_IDENTITY = "auto"
_TIMED_POINTS = 8
_UNITS = {"voltage": "V", "current": "A"}


class SourceMeterDriver(Driver):
    """A source-meter that goes point by point, with the delay timed by the computer.

    A subclass lists its ``models`` and gives the methods that raise NotImplementedError.
    """

    models: ClassVar[Mapping[str, Model]]
    model_pattern: ClassVar[str]  # matches the identity's second field; group 1 is in ``models``
    nplc_range: ClassVar[tuple[float, float]] = (0.01, 10.0)
    least_limit_share: ClassVar[float] = 0.0  # of a fixed range
    can_source_current = True
    can_sense_remotely = True

    def __init__(self, link: Link, *, model: str = _FROM_IDENTITY, line_frequency: int = 50):
        super().__init__(link)
        model = str(model) if isinstance(model, int) and abs(model) < 10_000 else model
        self.require_choice("model", model, (_FROM_IDENTITY, *self.models))
        self.require_choice("line_frequency", line_frequency, (50, 60))
        self._stated_model = None if model == _FROM_IDENTITY else model
        self._model_name = self._stated_model
        self._line_frequency = line_frequency
        self._channel = 1
        self._plan: Plan | None = None
        self._sourcing = False
        # How much longer than expected each of the last points took, on this bus and computer.
        self._extra_seconds: deque[float] = deque(maxlen=_TIMED_POINTS)

    @property
    def max_voltage(self) -> float:
        return max(model.max_voltage for model in self._candidates())

    @property
    def max_current(self) -> float:
        return self.max_current_at(0.0)

    @property
    def current_floor(self) -> float:
        return max(2e-9, 2e-3 * self.ranges("current")[0])

    def max_current_at(self, voltage: float) -> float:
        return max(model.max_current_at(voltage) for model in self._candidates())

    def ranges(self, quantity: Quantity) -> tuple[float, ...]:
        self.require_choice("the quantity", quantity, _UNITS)
        models = self._candidates()
        return tuple(sorted({top for model in models for top in getattr(model, quantity).nominal}))

    def accuracy(self, setup: SourceSetup) -> AccuracyTable:
        if len(self._candidates()) > 1:
            return {}
        return accuracy_table(self._plan_for(setup))

    def check(self, setup: SourceSetup) -> None:
        self._plan_for(setup)

    def configure(self, setup: SourceSetup) -> None:
        self._configure(setup, from_unknown_state=True)

    def switch_on(self, level: float) -> None:
        plan = self._checked_plan([level])
        self._confirm_settings(plan)
        self.clock.sleep(0)  # after Stop, the output must not go on
        self._enable(plan, level)
        self._sourcing = True

    def change(self, setup: SourceSetup, level: float) -> None:
        old, new = self._plan, self._plan_for(setup)
        self._check_levels(new, [level])
        if old is None or not self._sourcing or not can_stay_on(old, new):
            self._configure(setup, from_unknown_state=not self._sourcing)
            self.switch_on(level)
            return
        self._plan = None  # until the change has been read back
        # The lower of the two limits holds while the level moves.
        if new.limit > old.limit:
            self._go_to(old, level)
        self._send_measuring(new, old)
        self._confirm_settings(new)
        self._go_to(new, level)
        self._adopt(new)

    def switch_off(self) -> None:
        self._sourcing = False
        self._send_off()

    def state_is_intact(self) -> bool:
        if self._sourcing and self._plan is not None and self.is_live():
            try:
                self._confirm_settings(self._plan)
            except MismatchError:
                pass
            else:
                return True
        self._plan, self._sourcing = None, False
        return False

    def hand_back(self) -> None:
        self._plan = None
        self._send_plain_state()

    def measure(self, level: float) -> SourceReading:
        return self._points(self._checked_plan([level]), [level])[0]

    def sweep(self, levels: Sequence[float]) -> Iterator[list[SourceReading]]:
        return self._chunks(self._checked_plan(levels), levels)

    def seconds_per_point(self, setup: SourceSetup) -> float:
        # The least, because a change of range or a second try makes single points longer.
        extra = min(self._extra_seconds, default=0.0)
        return setup.delay + max(self._expected_seconds(setup) + extra, 0.0)

    def is_live(self) -> bool | None:
        raise NotImplementedError

    def _expected_seconds(self, setup: SourceSetup) -> float:
        """Return the time that a point should take without its delay, before any was timed."""
        raise NotImplementedError

    def _send_off(self) -> None:
        raise NotImplementedError

    def _send_known_state(self) -> None:
        """With the output off, undo whatever another program or the front panel left."""
        raise NotImplementedError

    def _send_source(self, plan: Plan) -> None:
        """With the output off, set the source function, its range and the wiring."""
        raise NotImplementedError

    def _send_measuring(self, plan: Plan, old: Plan | None) -> None:
        """Set limit, measuring range and speed. With ``old`` the output is on."""
        raise NotImplementedError

    def _confirm_settings(self, plan: Plan) -> None:
        """Raise MismatchError unless limit, source function, wiring and off state read back."""
        raise NotImplementedError

    def _enable(self, plan: Plan, level: float) -> None:
        raise NotImplementedError

    def _go_to(self, plan: Plan, level: float) -> None:
        raise NotImplementedError

    def _read(self, plan: Plan, level: float) -> tuple[float, float, Flags]:
        """Take one reading: voltage, current, and the flags of the instrument's own status."""
        raise NotImplementedError

    def _send_plain_state(self) -> None:
        raise NotImplementedError

    def _learn_model(self, identity: str) -> str:
        found = re.fullmatch(self.model_pattern, identity.split(",")[1].strip(), re.I)
        assert found is not None
        name = found[1].upper()
        if self._stated_model not in (None, name):
            problem = f"it is a {name}, but the bench file says model {self._stated_model}."
        elif self._channel > self.models[name].channels:
            problem = f"a {name} has only one channel. Correct channel in the bench file."
        else:
            self._model_name = name
            return identity
        raise MismatchError(f"{self.link.where}: {problem}", identity)

    def _candidates(self) -> list[Model]:
        return [self.models[self._model_name]] if self._model_name else [*self.models.values()]

    def _plan_for(self, setup: SourceSetup) -> Plan:
        if not isinstance(setup, SourceSetup):
            raise self.refusal(f"the set-up must be a SourceSetup, not {type(setup).__name__}.")
        sources = _UNITS if self.can_source_current else ["voltage"]
        self.require_choice("the source", setup.source, sources)
        if setup.four_wire and not self.can_sense_remotely:
            raise self.refusal("it has no sense terminals. Set four_wire to false.")
        self.require_range("NPLC", setup.nplc, *self.nplc_range, "")
        self.require_range("the delay", setup.delay, 0, 1e6, "s")
        return plan_for(setup, self._model_for(setup), self.least_limit_share)

    def _model_for(self, setup: SourceSetup) -> Model:
        """Check levels and limits, and return a model that can give them."""
        limited = "current" if setup.source == "voltage" else "voltage"
        most = {"voltage": self.max_voltage, "current": self.max_current}
        least = min(getattr(model, limited).least_limit for model in self._candidates())
        unit = _UNITS[limited]
        self.require_range(
            "the largest level", setup.largest_level, 0, most[setup.source], _UNITS[setup.source]
        )
        self.require_range("the compliance", setup.compliance, least, most[limited], unit)
        if setup.measure_range is not None:
            self.require_range("the range", setup.measure_range, 0, most[limited], unit)
        values = {setup.source: setup.largest_level, limited: setup.compliance}
        volts, amps = values["voltage"], values["current"]
        for model in self._candidates():
            if amps <= model.max_current_at(volts):
                return model
        raise self.refusal(
            f"at {volts:g} V it can give {self.max_current_at(volts):g} A at most, not {amps:g} A. "
            "Lower the compliance or the largest level."
        )

    def _configure(self, setup: SourceSetup, *, from_unknown_state: bool) -> None:
        self.check(setup)
        self._plan = None
        self.switch_off()
        if self.identity is None:
            self.identify()
        plan = self._plan_for(setup)
        if from_unknown_state:
            self._send_known_state()
        self._send_source(plan)
        self.clock.sleep(0)  # lets Stop in
        self._send_measuring(plan, None)
        self._adopt(plan)

    def _adopt(self, plan: Plan) -> None:
        self._plan = plan
        self.record(
            source=plan.setup.source,
            source_range=plan.source_range,
            compliance=plan.limit,
            measure_range=plan.measure_range or "automatic",
            nplc=plan.setup.nplc,
            delay=plan.setup.delay,
            four_wire=plan.setup.four_wire,
            overvoltage_protection=plan.protection or "none",
        )

    def _checked_plan(self, levels: Sequence[float]) -> Plan:
        if self._plan is None:
            raise self.failure("it has no set-up yet. Call configure() first.")
        self._check_levels(self._plan, levels)
        return self._plan

    def _check_levels(self, plan: Plan, levels: Sequence[float]) -> None:
        top = max(plan.sourced.top(plan.source_range), plan.setup.largest_level)
        unit = _UNITS[plan.setup.source]
        for level in levels:
            self.require_range("a level on the configured range", level, -top, top, unit)

    def _chunk_size(self, setup: SourceSetup) -> int:
        return 1

    def _chunks(self, plan: Plan, levels: Sequence[float]) -> Iterator[list[SourceReading]]:
        size = self._chunk_size(plan.setup)
        ending = {"sense-open", "compliance"} if plan.setup.stop_at_compliance else {"sense-open"}
        for at in range(0, len(levels), size):
            chunk = self._points(plan, levels[at : at + size])
            yield chunk
            if any(ending.intersection(reading.flags) for reading in chunk):
                return

    def _points(self, plan: Plan, levels: Sequence[float]) -> list[SourceReading]:
        (level,) = levels
        self._require_sourcing()
        start = self.clock.now()
        self._go_to(plan, level)
        setting_seconds = self.clock.now() - start
        if plan.setup.delay:
            self.clock.sleep(plan.setup.delay)
        began = self.clock.now()
        voltage, current, flags = self._read(plan, level)
        seconds = self.clock.now() - began
        self._extra_seconds.append(setting_seconds + seconds - self._expected_seconds(plan.setup))
        return [judged(plan, level, voltage, current, began + seconds / 2, flags)]

    def _require_sourcing(self) -> None:
        if not self._sourcing:
            raise self.failure("its output is off. Call switch_on() first.")

    def _require_still_on(self, is_on: bool) -> None:
        """A lost supply is an outage like any other, so this is a LinkError."""
        if not is_on:
            self._sourcing = False
            raise LinkError(
                f"{self.link.where}: its output went off by itself. It may have lost power, "
                "become too hot, or been switched off at its front panel or by its interlock."
            )


def require_close(name: str, answer: float, wanted: float, step: float = 0.0) -> None:
    """For parsers: refuse a setting that does not read back."""
    if not math.isclose(answer, wanted, rel_tol=1e-3, abs_tol=step):
        raise UnexpectedValueError(
            f"{name} reads back as {answer:g}, not {wanted:g}. The instrument refused or changed "
            "the setting."
        )
