"""What light and dark sweeps share: their ends, direction and pace."""

from collections.abc import Mapping

from ivlab.errors import SettingError
from ivlab.procedures.parts import common_settings as common
from ivlab.procedures.parts.electrical import DirectCurrent, evenly_spaced
from ivlab.procedures.parts.measurement import Plan
from ivlab.procedures.parts.settings import setting

_SET_UP_SECONDS = 0.3
_USUAL_VOC = 0.7


class Sweep(DirectCurrent):
    start: float | None
    stop: float | None

    points: int = common.points(101)
    direction: str | None = setting(
        "Direction",
        str,
        None,
        "Forward is rising voltage. Automatic: from start to stop.",
        choices=("forward", "reverse", "both"),
    )
    delay: float = common.delay()
    scan_rate: float | None = setting(
        "Scan rate",
        float,
        None,
        "Sets the delay so that the voltage moves at this rate.",
        unit="V/s",
        minimum=1e-6,
        maximum=1e4,
        advanced=True,
    )

    def plan_sweeps(self, curves: int, light_seconds: float) -> Plan:
        self.check_ends(self.start, self.stop, self.delay)
        if self.scan_rate and self.delay:
            raise SettingError("Both delay and scan_rate set the pace. Give only one.")
        span = abs((_USUAL_VOC if self.stop is None else self.stop) - (self.start or 0.0))
        if None not in (self.start, self.stop) and self._delay(span) < 0:
            raise SettingError(self._too_fast(span))
        delay = max(self._delay(span), 0.0)
        points = curves * len(self._directions()) * self.points
        seconds = points * (self.path.seconds_per_point() + delay)
        return Plan(self.path.name, seconds + curves * _SET_UP_SECONDS + light_seconds, points)

    def sweep_between(
        self, first: float, last: float, kind: str, conditions: Mapping[str, float], label: str = ""
    ) -> None:
        low, high = sorted((first, last))
        if low == high:
            raise SettingError(f"The sweep would start and stop at {low:g} V. Give both ends.")
        if (delay := self._delay(high - low)) < 0:
            self.recorder.warn("scan-rate", self._too_fast(high - low))
        for turn, direction in enumerate(self._directions()):
            ends = (high, low) if direction == "reverse" else (low, high)
            levels = evenly_spaced(*ends, self.points)
            if not turn:
                self.path.check_levels(levels, max(delay, 0.0))
                self.path.switch_on(levels, max(delay, 0.0))
            curve = self.recorder.new_curve(kind, f"{label} {direction}".strip(), **conditions)
            self.record_sweep(curve, levels)
        self.bench.switch_off()

    def _directions(self) -> tuple[str, ...]:
        if not self.path.follows_levels:
            return ("",)
        if self.direction in ("forward", "reverse"):
            return (self.direction,)
        falling = self.start is not None and self.stop is not None and self.start > self.stop
        # A load starts from open circuit, where it draws nothing.
        order = (
            ("reverse", "forward") if falling or not self.path.drives else ("forward", "reverse")
        )
        return order if self.direction == "both" else order[:1]

    def _delay(self, span: float) -> float:
        if not self.scan_rate:
            return self.delay
        return span / (self.points - 1) / self.scan_rate - self.path.seconds_per_point()

    def _too_fast(self, span: float) -> str:
        fastest = span / (self.points - 1) / self.path.seconds_per_point()
        return (
            f"These settings sweep at {fastest:.3g} V/s at most, not {self.scan_rate:g} V/s. "
            "Take fewer points, or a shorter integration (nplc)."
        )
