"""An I-V curve under light."""

import math
from collections.abc import Mapping, Sequence

from ivlab.procedures.parts import common_settings as common
from ivlab.procedures.parts.electrical import LEAST_VOC
from ivlab.procedures.parts.measurement import Plan
from ivlab.procedures.parts.settings import setting
from ivlab.procedures.parts.sweep import Sweep

_LIGHT_DRIFT = 0.01
_LAMP_SECONDS = 60.0


class LightSweep(Sweep):
    """The base class of measurements that sweep a lit cell."""

    lit = True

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
    light_soak: float = common.seconds(
        "Light soak", 0.0, "Time under the light, at open circuit, before the sweep.", advanced=True
    )

    def plan_lit_sweeps(self, levels_of_light: Sequence[float | None]) -> Plan:
        seconds = sum(self.bench.plan_light(suns) + self.light_soak for suns in levels_of_light)
        return self.plan_sweeps(len(levels_of_light), seconds)

    def sweep_lit(self, conditions: Mapping[str, float], label: str = "") -> None:
        if self.light_soak:
            conditions = self._soak(conditions)
        if self.sources_current:
            self.sweep_currents(conditions, label, self.measure_voc())
        else:
            levels, voc = self._levels_and_voc()
            self.sweep_voltages(levels, conditions, label, voc)
        if self.bench.controls_light and not self.bench.reference_each_point:
            self._check_drift(conditions["irradiance"], self.bench.read_irradiance())

    def _soak(self, conditions: Mapping[str, float]) -> dict[str, float]:
        self.bench.switch_off()
        self.recorder.say("Soaking in the light")
        clock, light = self.bench.clock, math.nan
        end = clock.now() + self.light_soak
        while clock.now() < end - 1e-3:
            clock.sleep(min(_LAMP_SECONDS, end - clock.now()))
            light = self.bench.keep_light()
        return {
            "irradiance": light if math.isfinite(light) else conditions["irradiance"],
            "temperature_c": self.bench.read_temperature(),
        }

    def _levels_and_voc(self) -> tuple[list[float], float]:
        if self.path.name == "resistor":
            return self.spaced(0.0, 1.0), 0.0  # the operator chooses the points
        stated = self.stated_levels()
        if stated and not self.past_voc:
            # Only a source-meter needs Voc here, to choose its range.
            voc = self.path.open_circuit_voltage() if self.path.name == "smu" else 0.0
            return stated, min(max(voc, LEAST_VOC), self.path.clip(math.inf))
        low, voc, high = self.light_span()
        if self.levels:
            return [level for level in stated if level <= high] or [high], voc
        stop = high if self.stop is None else self.stop
        start = self.automatic_start(low, stop) if self.start is None else self.start
        ends = (min(start, high), min(stop, high)) if self.past_voc else (start, stop)
        return self.spaced(*ends), voc

    def _check_drift(self, before: float, after: float) -> None:
        if abs(after - before) > _LIGHT_DRIFT * before + 0.01:
            self.recorder.warn(
                "light-drift",
                f"The light went from {before:.4g} to {after:.4g} W/m² during the sweep. "
                "Let the lamp warm up for longer.",
            )


class LightIV(LightSweep):
    """Sweep a lit cell for Voc, Isc, fill factor, efficiency and its diode parameters."""

    kind = "light-iv"
    title = "Light I-V"

    suns: float | None = common.suns()

    def plan(self) -> Plan:
        return self.plan_lit_sweeps([self.suns])

    def execute(self) -> None:
        self.sweep_lit(self.prepare(self.suns))
