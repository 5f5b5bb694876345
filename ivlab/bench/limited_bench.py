"""A sample on the hardware: all that a procedure can reach, within that sample's limits."""

import math
from functools import cached_property, partial
from typing import Any

from drivers.roles import LockIn
from ivlab.bench.hardware import BenchHardware
from ivlab.bench.safety.interlock import ELECTRICAL
from ivlab.bench.safety.limits import (
    LimitedLcrMeter,
    LimitedLoad,
    LimitedSourceMeter,
    LimitedSupply,
    Limits,
)
from ivlab.curves import ONE_SUN
from ivlab.errors import SettingError
from ivlab.sample import Sample


class LimitedBench:
    def __init__(self, hardware: BenchHardware, sample: Sample | None = None) -> None:
        self.hardware = hardware
        self.config, self.clock = hardware.config, hardware.clock
        self.channels, self.operator = hardware.channels, hardware.operator
        bench_limits = Sample(**hardware.config.limits.model_dump(exclude={"max_suns"}))
        self.sample = bench_limits.updated(hardware.config.sample.as_sample()).updated(sample)
        self.limits = Limits(
            self.sample.min_voltage or 0.0,
            self.sample.max_voltage or 0.0,
            self.sample.max_current or 0.0,
            hardware.config.limits.max_suns,
        )

    def has(self, role: str) -> bool:
        return role in self.hardware.drivers

    @cached_property
    def smu(self) -> LimitedSourceMeter:
        return LimitedSourceMeter(*self._source("smu"))

    @cached_property
    def load(self) -> LimitedLoad:
        return LimitedLoad(*self._source("load"))

    @cached_property
    def supply(self) -> LimitedSupply:
        return LimitedSupply(*self._source("source"))

    @cached_property
    def lcr(self) -> LimitedLcrMeter:
        return LimitedLcrMeter(*self._source("lcr"))

    @property
    def lockin(self) -> LockIn:
        return self._driver("lockin")

    def connect(self, route: str) -> None:
        self.hardware.switching.connect(route)

    def switch_off(self) -> None:
        """Switch the electrical sources off and leave the light as it is."""
        self.hardware.interlock.switch_off(ELECTRICAL)

    def plan_light(self, suns: float | None) -> float:
        """Refuse a level that this bench cannot or may not give. Return the seconds to set it."""
        if self.hardware.light is None:
            if suns:
                raise SettingError(
                    "This bench has no light to set. Add [instruments.light] with a lamp's supply "
                    'or driver = "manual". For a fixed light, leave suns out and give the '
                    "sample's irradiance."
                )
            return 0.0
        self.limits.check_suns(1.0 if suns is None else suns)
        return self.hardware.light.seconds_to_set

    def set_light(self, suns: float | None) -> float:
        """Set the light, to one sun for None, and return the irradiance in W/m² or NaN."""
        self.plan_light(suns)
        if self.hardware.light is not None:
            return round(self.hardware.light.set_suns(1.0 if suns is None else suns) * ONE_SUN, 9)
        if suns == 0:
            self.operator.act("SUNS 0")
            return 0.0
        self.operator.act(f"SUNS {(self.sample.irradiance or ONE_SUN) / ONE_SUN!r}")
        irradiance = self.sample.irradiance or self.read_irradiance()
        return irradiance if irradiance > 0 else math.nan

    def read_irradiance(self) -> float:
        return self.channels.suns() * ONE_SUN if self.channels.has("reference") else math.nan

    def read_temperature(self) -> float:
        """Read the sensor, unless the operator has stated the temperature or there is none."""
        wanted = self.sample.temperature_c is None and self.channels.has("temperature")
        return self.channels.temperature_c() if wanted else math.nan

    def _source(self, role: str) -> tuple[Any, Limits, Any]:
        return self._driver(role), self.limits, partial(self.hardware.interlock.arm, role)

    def _driver(self, role: str) -> Any:
        if not self.has(role):
            raise SettingError(
                f"This measurement needs the {role}. Add [instruments.{role}] to the bench file, "
                "or choose another route."
            )
        return self.hardware.drivers[role]
