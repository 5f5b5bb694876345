"""Driver for one channel of the Ossila X200 Source Measure Unit.

It sources only voltage, on two wires. Its limit does not hold the current: it trips the output.
"""

import math
import re
from collections.abc import Iterator, Mapping, Sequence

from drivers.bus.base import NUMBER, number, parse_number
from drivers.bus.link import Link, UnexpectedValueError
from drivers.bus.settings import Marker, Wire
from drivers.errors import MismatchError
from drivers.roles import Flags, SourceReading, SourceSetup
from drivers.smu.base import SourceMeterDriver, require_close
from drivers.smu.model import Model, Ranges
from drivers.smu.plan import Plan

_RANGE_CODES = {20e-6: 5, 200e-6: 4, 2e-3: 3, 20e-3: 2, 0.2: 1}
_MODEL = Model(Ranges((10.0,), 0.0, 1.0), Ranges(tuple(_RANGE_CODES), 1e-6, 1.0), ((10.0, 0.2),))
_HELLO = Marker("cloi hello", r"(?i)hello\s*world")
_PAUSE = 0.01  # commands that come too close together may run into one another
_SECONDS_AT_OSR_5 = 1 / 36  # about one mains cycle
_SETTING_CHARACTERS = 24
_LEVEL_STEP = 5e-4
_LEVEL_ERROR = 0.05  # V; an enabled channel that gives no current is nearer to its level than this
_NO_CURRENT = 1e-3  # of the range
_HEADROOM = 1.25  # a lower range is used only if it holds this many times the current


class OssilaX200(SourceMeterDriver):
    """No source confirms a query for the limit or the output's state.

    They are asked for only with ``status_queries``, for a unit that is known to answer.
    """

    title = "Ossila X200"
    evidence = (
        "No manual was seen: the commands are from the maker's Python package and two public "
        "drivers. It has no confirmed query for its limit or its output's state."
    )
    wire = Wire(marker=_HELLO, pause=_PAUSE)
    models = {"X200": _MODEL}  # noqa: RUF012
    can_source_current = False
    can_sense_remotely = False

    def __init__(self, link: Link, *, channel: int = 1, status_queries: bool = False) -> None:
        super().__init__(link)
        self.require_index("channel", channel, 1, 2)
        self.require_choice("status_queries", status_queries, (True, False))
        self._smu = f"smu{channel}"
        self._status_queries = status_queries

    @classmethod
    def recognises(cls, identity: str) -> bool:
        return _HELLO.matches(identity)

    def read_identity(self) -> str:
        self.link.query(_HELLO.query, _require_hello, repeatable=True)
        return f"Ossila X200, serial {self.link.query('serial', _parse_serial, repeatable=True)}"

    def seconds_per_point(self, setup: SourceSetup) -> float:
        # Timing earlier points would not help: automatic ranging reads only some of them twice.
        return setup.delay + self._expected_seconds(setup)

    def _expected_seconds(self, setup: SourceSetup) -> float:
        reading = _SECONDS_AT_OSR_5 * 2.0 ** (_oversampling(setup) - 5)
        # The pause after a setting begins once that has left a serial port.
        setting = _SETTING_CHARACTERS * self.link.settings.seconds_per_character
        once = reading + 4 * _PAUSE + setting - min(setup.delay, _PAUSE)  # the delay is a pause too
        return once if setup.measure_range else once + reading + 5 * _PAUSE + 2 * setting

    def is_live(self) -> bool | None:
        if self._status_queries:
            return self._ask_switch("enabled")
        # Switching off also sets 0 V, so any other level means that it did not arrive.
        return True if abs(self._ask_number("voltage")) > _LEVEL_STEP else None

    def _send_off(self) -> None:
        # Disabled first, since 0 V would short a lit cell, and twice, since nothing confirms it.
        self.link.force(self._spell({"enabled": 0, "voltage": 0}) + self._spell({"enabled": 0}))

    def _send_known_state(self) -> None:
        first = ("cloi set precision 7", *self._spell({"filter": 1, "hiz": 0, "limitv": 10}))
        self.link.query(_HELLO.query, _require_hello, first=first, repeatable=True)
        self.record(channel=self._smu, filter=False, voltage_trip=10, off_state="disabled")

    def _send_source(self, plan: Plan) -> None:
        """There is only one source function, with one range."""

    def _send_measuring(self, plan: Plan, old: Plan | None) -> None:
        limit = self._spell({"limiti": plan.limit})  # sent twice, in case one is lost
        self._set("range", _RANGE_CODES[_widest_range(plan)], *limit)
        self._set("osr", _oversampling(plan.setup), *limit)
        self.record(
            oversampling_code=_oversampling(plan.setup), limit_read_back=self._status_queries
        )

    def _confirm_settings(self, plan: Plan) -> None:
        self._confirm("range", _RANGE_CODES[_widest_range(plan)])
        if self._status_queries:
            self._confirm("limiti", plan.limit)

    def _enable(self, plan: Plan, level: float) -> None:
        self._go_to(plan, level)
        self.write(f"{self._smu} set enabled 1")
        if self.is_live() is False:
            raise self.failure("its output did not switch on.")

    def _go_to(self, plan: Plan, level: float) -> None:
        try:
            self._confirm("voltage", level, *self._spell({"voltage": level}), step=_LEVEL_STEP)
        except MismatchError:
            if not self._ask_switch("error"):  # a trip may put the level back to 0 V
                raise

    def _read(self, plan: Plan, level: float) -> tuple[float, float, Flags]:
        reading = self._measure(plan)
        if reading is None:
            self._require_still_on(self._ask_switch("error"))
            return math.nan, math.nan, ("compliance",)
        self._require_still_on(self._seems_on(plan, level, *reading))
        widest, fitting = _widest_range(plan), plan.limited.holding(_HEADROOM * reading[1])
        if plan.measure_range is None and fitting < widest:
            # Too much current for a range trips it too, so each point starts on the widest.
            try:
                self._set("range", _RANGE_CODES[fitting])
                finer = self._measure(plan)
            finally:
                self._set("range", _RANGE_CODES[widest])
            if finer is None:
                self._go_to(plan, level)
            reading = finer or reading
        return *reading, ()

    def _chunks(self, plan: Plan, levels: Sequence[float]) -> Iterator[list[SourceReading]]:
        """End at the limit after a good reading, even without a trip: nothing holds the current."""
        had_reading = False
        for chunk in super()._chunks(plan, levels):
            yield chunk
            if "compliance" not in chunk[0].flags:
                had_reading = True
            elif had_reading:
                return

    def _seems_on(self, plan: Plan, level: float, voltage: float, current: float) -> bool:
        """A restart disables the channel and forgets the range, and no reply says so."""
        if self._status_queries:
            return self._ask_switch("enabled")
        widest = _widest_range(plan)
        is_open = abs(voltage - level) > _LEVEL_ERROR and abs(current) < _NO_CURRENT * widest
        return not is_open and self._ask_number("range") == _RANGE_CODES[widest]

    def _send_plain_state(self) -> None:
        """Switching off has left 0 V already."""

    def _measure(self, plan: Plan) -> tuple[float, float] | None:
        seconds = self._expected_seconds(plan.setup)
        return self.link.query(
            f"{self._smu} measure", _parse_reading, seconds=seconds, repeatable=True
        )

    def _spell(self, settings: Mapping[str, float]) -> list[str]:
        return [f"{self._smu} set {name} {number(value)}" for name, value in settings.items()]

    def _set(self, name: str, value: float, *first: str) -> None:
        self._confirm(name, value, *first, *self._spell({name: value}))

    def _confirm(self, name: str, value: float, *first: str, step: float = 0.0) -> None:
        self.link.query(
            f"{self._smu} get {name}",
            lambda reply: require_close(name, parse_number(_cleaned(reply)), value, step),
            first=first,
            repeatable=True,
        )

    def _ask_number(self, name: str) -> float:
        return self.link.query(
            f"{self._smu} get {name}", lambda reply: parse_number(_cleaned(reply)), repeatable=True
        )

    def _ask_switch(self, name: str) -> bool:
        return self.link.query(f"{self._smu} get {name}", _parse_switch, repeatable=True)


def _widest_range(plan: Plan) -> float:
    return plan.measure_range or plan.limited.holding(plan.limit)


def _oversampling(setup: SourceSetup) -> int:
    """Each step doubles the number of samples."""
    return min(max(round(5 + math.log2(setup.nplc)), 0), 9)


def _cleaned(reply: str) -> str:
    return reply.replace("\0", "").strip()


def _require_hello(reply: str) -> None:
    if not _HELLO.matches(_cleaned(reply)):
        raise UnexpectedValueError(f"it answers {reply!r}, which no Ossila X200 does.")


def _parse_serial(reply: str) -> str:
    if not re.fullmatch("(0x)?[0-9a-f]+", _cleaned(reply), re.I):
        raise ValueError("expected a hexadecimal number")
    return _cleaned(reply)


def _parse_switch(reply: str) -> bool:
    if (word := _cleaned(reply).lower()) not in ("true", "false", "1", "0"):
        raise ValueError("expected true or false")
    return word in ("true", "1")


def _parse_reading(reply: str) -> tuple[float, float] | None:
    """Return None for the empty reading that follows a trip."""
    if _cleaned(reply) in ("", "[]"):
        return None
    found = re.fullmatch(rf"\[({NUMBER})[,;]({NUMBER});?\]", _cleaned(reply))
    if not found:
        raise ValueError("expected voltage and current in brackets")
    return float(found[1]), float(found[2])
