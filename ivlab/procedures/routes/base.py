"""What a sweep needs of its instruments. Current is positive into the cell, as in the drivers."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar

from drivers.roles import SourceReading
from ivlab.bench.limited_bench import LimitedBench
from ivlab.errors import BenchError

Chunks = Iterator[list[SourceReading]]
_ATTEMPTS = 3


@dataclass(frozen=True, kw_only=True)
class RouteOptions:
    compliance: float | None = None  # None: the sample's limit
    nplc: float = 1.0
    current_range: float | None = None
    four_wire: bool = False
    stop_at_compliance: bool = False


class Route:
    """The base class of routes. Making one checks it against the bench, and sends nothing."""

    name: ClassVar[str]
    follows_levels: ClassVar[bool] = True  # False where a person or a generator sets the voltage
    drives: ClassVar[bool] = True  # False where the cell is only loaded
    # A light sweep passes 0 V and Voc by these shares of Voc, so that both are interpolated.
    margins: ClassVar[tuple[float, float]] = (0.05, 0.05)
    passes_in_a_sweep: ClassVar[int] = 1  # how often the voltage crosses the span
    compliance: float
    delay = 0.0
    max_voltage = math.inf  # the instrument's own, whatever the sample's limit
    current_floor = 0.0  # the least current that it can tell from none

    def __init__(self, bench: LimitedBench, options: RouteOptions) -> None:
        self.bench, self.options = bench, options
        self.compliance = options.compliance or bench.limits.max_current
        bench.limits.check_current(self.compliance, "The compliance")

    def check_levels(self, levels: Sequence[float], delay: float) -> None:
        """Raise if the instruments cannot sweep these voltages."""

    def clip(self, voltage: float) -> float:
        """Return the nearest voltage that both the sample and the instrument can take."""
        return min(self.bench.limits.clip(voltage), self.max_voltage)

    def level_past_short_circuit(self, voc: float) -> float:
        """Return a setting that takes a lit cell just below 0 V."""
        return self.clip(round(-self.margins[0] * voc, 4))

    def seconds_per_point(self) -> float:
        """Return the time for one reading, without any delay."""
        raise NotImplementedError

    def delay_for(self, period: float) -> float:
        """Return the delay that gives one point in this time. It is negative if none does."""
        return period - self.seconds_per_point()

    def facts(self) -> dict[str, str]:
        """Return header entries for the present set-up."""
        return {}

    def prove_sense_leads(self, *, lit: bool) -> None:
        """Raise ContactError if a source would regulate on leads that do not reach the cell."""

    def fit_range(self, photocurrent: float, factor: float, *, as_limit: bool = False) -> None:
        """Choose a fixed range for this many times the photocurrent, from the next switch-on.

        With ``as_limit`` that current is also the compliance, until the cell itself gives more. A
        source that runs away between two readings can then do no harm.
        """

    def reachable(self, levels: Sequence[float]) -> list[float]:
        """With the output on, return as many levels, spread over what the instrument can reach."""
        return list(levels)

    def open_circuit_voltage(self) -> float:
        """Measure Voc, or return infinity if it is out of reach. The output may be left on."""
        self.bench.switch_off()
        return self.bench.channels.trusted("voltage")

    def switch_on(self, levels: Sequence[float], delay: float) -> None:
        """Prepare for voltages within the span of ``levels``, and go to the first."""
        raise NotImplementedError

    def measure(self, level: float) -> SourceReading:
        raise NotImplementedError

    def sweep(self, levels: Sequence[float]) -> Chunks:
        """Yield the readings at these voltages, a few at a time."""
        for level in levels:
            yield [self.measure(level)]

    def prober(
        self, levels: Sequence[float], compliance: float, *, two_wires: bool = False
    ) -> Callable[[float], SourceReading]:
        """Switch on for quick readings that guide a run and are not part of it."""
        raise NotImplementedError


def trusted(read: Callable[[], SourceReading], what: str) -> SourceReading:
    """Take a reading for a decision. One at the compliance will do, but no other flagged one."""
    for _ in range(_ATTEMPTS):
        reading = read()
        has_number = math.isfinite(reading.current) or math.isfinite(reading.voltage)
        if not reading.flags or ("compliance" in reading.flags and has_number):
            return reading
    raise BenchError(
        f"Every reading of {what} was flagged ({', '.join(reading.flags)}). "
        "Check the leads and the instrument's ranges."
    )
