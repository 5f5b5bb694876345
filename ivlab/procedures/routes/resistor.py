"""I-V by hand, with a resistor box and typed readings (Shainidze et al. 2019)."""

import math
from collections.abc import Sequence

from drivers.roles import SourceReading
from ivlab.errors import BenchError
from ivlab.procedures.routes.base import Chunks, Route
from ivlab.quantities import parse_quantity, split_quantities

_SECONDS_TO_TYPE = 15.0
_ATTEMPTS = 5
_HOW = "Type the voltage and the current, such as 0.52, 31m. An empty line ends the curve."


class ResistorRoute(Route):
    name = "resistor"
    follows_levels = False
    drives = False

    def seconds_per_point(self) -> float:
        return _SECONDS_TO_TYPE

    def switch_on(self, levels: Sequence[float], delay: float) -> None:
        """There is nothing to switch."""

    def sweep(self, levels: Sequence[float]) -> Chunks:
        voc = isc = 0.0
        for index in range(len(levels)):
            ohms = (math.inf, 0.0)[index] if index < 2 else _resistor(voc, isc, index, len(levels))
            if (reading := self._ask(ohms)) is None:
                break
            voc, isc = max(voc, abs(reading.voltage)), max(isc, abs(reading.current))
            yield [reading]
        self.bench.operator.act("RESISTOR inf")

    def _ask(self, ohms: float) -> SourceReading | None:
        special = {math.inf: "Open the circuit.", 0.0: "Set the box to zero."}
        request = special.get(ohms, f"Set the box to about {ohms:.3g} Ω.")
        complaint = ""
        for _ in range(_ATTEMPTS):
            typed = self.bench.operator.reading(
                f"{complaint}{request} {_HOW}", f"RESISTOR {ohms!r}"
            )
            if not typed.strip():
                return None
            try:
                voltage, generated = _parse_reading(typed.strip())
                return SourceReading(voltage, -generated, self.bench.clock.now())
            except ValueError:
                complaint = f"{typed!r} is not two numbers. Put a semicolon between them. "
        raise BenchError(f"{complaint}{_HOW}")


def _parse_reading(typed: str) -> tuple[float, float]:
    voltage, current = split_quantities(typed)
    return parse_quantity(voltage, "V"), parse_quantity(current, "A")


def _resistor(voc: float, isc: float, index: int, count: int) -> float:
    """Return a load that spreads the points along the curve, most of them near its knee."""
    matched = voc / isc if voc and isc else 100.0
    return matched * math.tan(math.pi / 2 * (index - 1) / (count - 1))
