"""An I-V curve under light."""

from collections.abc import Mapping

from ivlab.procedures.parts import common_settings as common
from ivlab.procedures.parts.measurement import Plan
from ivlab.procedures.parts.settings import setting
from ivlab.procedures.parts.sweep import Sweep

_LIGHT_DRIFT = 0.01


class LightSweep(Sweep):
    start: float | None = common.voltage("Start", "First voltage. Automatic: just below 0 V.")
    stop: float | None = common.voltage("Stop", "Last voltage. Automatic: just past Voc.")
    route: str | None = common.route("smu", "load", "source", "generator", "resistor")
    past_voc: bool = setting(
        "Stop past Voc",
        bool,
        False,
        "Go no further than just past Voc, even if a higher voltage is given.",
        advanced=True,
    )

    def sweep_lit(self, conditions: Mapping[str, float], label: str = "") -> None:
        self.sweep_between(*self._ends(), "light-iv", conditions, label)
        before, after = conditions["irradiance"], self.bench.read_irradiance()
        if self.bench.hardware.light and abs(after - before) > _LIGHT_DRIFT * before + 0.01:
            self.recorder.warn(
                "light-drift",
                f"The light went from {before:.4g} to {after:.4g} W/m² during the sweep. "
                "Let the lamp warm up for longer.",
            )

    def _ends(self) -> tuple[float, float]:
        if self.path.name == "resistor":
            return 0.0, 1.0  # the operator chooses the points
        if self.start is not None and self.stop is not None and not self.past_voc:
            return self.start, self.stop
        low, _, high = self.light_span()
        start = low if self.start is None else self.start
        stop = high if self.stop is None else self.stop
        return (min(start, high), min(stop, high)) if self.past_voc else (start, stop)


class LightIV(LightSweep):
    """Sweep a lit cell for Voc, Isc, fill factor, efficiency and its one-diode parameters."""

    kind = "light-iv"
    title = "Light I-V"

    suns: float | None = common.suns()

    def plan(self) -> Plan:
        return self.plan_sweeps(1, self.bench.plan_light(self.suns))

    def execute(self) -> None:
        self.sweep_lit(self.prepare(self.suns))
