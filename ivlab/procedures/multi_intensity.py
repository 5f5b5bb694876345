"""A light curve at each of several levels."""

from ivlab.errors import SettingError
from ivlab.procedures.light_iv import LightSweep
from ivlab.procedures.parts.measurement import Plan
from ivlab.procedures.parts.settings import setting


class MultiIntensity(LightSweep):
    """Sweep at several light levels for the Wolf-Rauschenbach Rs, Isc-Voc and the trends."""

    kind = "multi-intensity"
    title = "Multi-intensity"

    suns: tuple[float, ...] = setting(
        "Light levels",
        tuple,
        (0.2, 0.4, 0.6, 0.8, 1.0),
        "The levels, in the order of measuring.",
        unit="suns",
        minimum=1e-6,
        maximum=1e4,
    )

    def plan(self) -> Plan:
        if len(set(self.suns)) < 2:
            raise SettingError("multi-intensity needs two or more different levels in suns.")
        return self.plan_lit_sweeps(self.suns)

    def execute(self) -> None:
        brightening = max(self.suns) / self.suns[0]
        for index, suns in enumerate(self.suns):
            conditions = self.illuminate(suns) if index else self.prepare(suns, brightening)
            self.sweep_lit(conditions, f"{suns:g} sun")
