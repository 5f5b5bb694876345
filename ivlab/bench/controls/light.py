"""The light on the cell, from whatever lamp, shutter and reference the bench has."""

import math
from collections.abc import Mapping
from typing import Any

from ivlab.bench.clock import BenchClock
from ivlab.bench.config.bench_file import BenchConfig
from ivlab.bench.config.instruments import ALWAYS_ON, MANUAL, sets_itself_in_suns
from ivlab.bench.controls.lamps import AlwaysOnLamp, Lamp, ManualLamp, RegulatedLamp, SimulatorLamp
from ivlab.bench.controls.operator import Operator
from ivlab.bench.controls.sensors import LightSensor, Warn
from ivlab.bench.controls.shutter import DrivenShutter, ManualShutter
from ivlab.bench.failures import OutageError
from ivlab.bench.safety.interlock import Interlock
from ivlab.errors import SettingError

_SHUTTER_SECONDS = 0.2
_OFF_ITS_LEVEL = 0.1  # of the level that was set
_SHUTTER_CLOSED = "The shutter has closed by itself: check its power and its interlock."


class Light:
    """Sets and reads the light.

    Levels are in suns. None is the usual level: one sun, or that of a lamp that is always on.
    """

    def __init__(
        self,
        config: BenchConfig,
        instruments: Mapping[str, Any],
        sensor: LightSensor,
        interlock: Interlock,
        operator: Operator,
        clock: BenchClock,
        warn: Warn,
    ) -> None:
        self.sensor, self._operator, self._clock, self._warn = sensor, operator, clock, warn
        self._interlock = interlock
        self.setting_gain = 1.0  # true light over the level that was set, from a calibration
        self.calibrated = False
        self.seconds_needed = 0.0  # by the run under way
        self.shutter: DrivenShutter | ManualShutter | None = None
        if "shutter" in instruments:
            self.shutter = DrivenShutter(instruments["shutter"], interlock)
        elif config.instruments.shutter:
            self.shutter = ManualShutter(operator, interlock)
        elif config.instruments.light and config.instruments.light.driver == ALWAYS_ON:
            self.shutter = ManualShutter(operator, interlock, is_cover=True)
        self.lamp = self._build_lamp(config, instruments.get("light"))
        self._level: float | None = None  # what the run under way has set
        self._sensor_failed = False

    @property
    def seconds_to_warm(self) -> float:
        return self.lamp.seconds_to_warm if self.lamp else 0.0

    @property
    def usual_level(self) -> float:
        return (self.lamp.suns if isinstance(self.lamp, AlwaysOnLamp) else None) or 1.0

    @property
    def needs_operator(self) -> bool:
        """Whether a change from one level of light to another is a prompt."""
        return isinstance(self.lamp, ManualLamp)

    def plan(self, suns: float | None) -> float:
        """Refuse a level that this bench cannot give. Return the seconds to set it."""
        if self.lamp is None:
            if suns:
                raise SettingError(
                    "This bench has no light to set. Add [instruments.light] with a lamp's supply "
                    'or driver = "manual". For a fixed light, leave suns out and give the '
                    "sample's irradiance."
                )
            return 0.0
        if suns != 0:
            self.lamp.check(suns or self.usual_level)
        return self.lamp.seconds_to_set + (_SHUTTER_SECONDS if self.shutter else 0.0)

    def begin_run(self, seconds: float) -> None:
        self._level, self._sensor_failed, self.seconds_needed = None, False, seconds
        self.sensor.proven_suns = math.nan

    def set(self, suns: float | None, stated: float | None = None) -> float:
        """Set the light and return its level, or NaN if that is not known.

        ``stated`` is what the operator says of a light that the bench cannot change.
        """
        first_of_run, level = self._level is None, self.usual_level if suns is None else suns
        self._level = level
        if self.lamp and first_of_run:
            self.lamp.put_out_if_unfit(self.seconds_needed)
        if level == 0:
            return self._darken()
        if self.shutter:
            self.shutter.set_open(True)
        if self.lamp is None:
            self._operator.act(f"SUNS {stated or 1.0!r}")
        known = self.lamp.set_suns(level) if self.lamp else math.nan
        if self.lamp is None or isinstance(self.lamp, AlwaysOnLamp):
            known = self.setting_gain * level if self.calibrated else known
            self._level = stated or known
            return stated or self._measured_or(known)
        if isinstance(self.lamp, SimulatorLamp):
            return self._measured_or(known)
        if not self.sensor.available:
            return known * self.setting_gain
        # This lamp's level is a reading of the reference, so that signal must be proved real.
        if first_of_run and math.isnan(self.sensor.checked_suns(level, just_read=known)):
            self._sensor_failed = True
            return level * self.setting_gain if isinstance(self.lamp, ManualLamp) else math.nan
        return known

    def read(self) -> float:
        """Return the light that falls on the cell, or NaN if nothing can tell."""
        if not self.sensor.available or self._sensor_failed:
            return math.nan
        return self.sensor.checked_suns(math.nan if self._level is None else self._level)

    def keep(self) -> float:
        """Correct the lamp's drift, with no prompt. Raises OutageError if it has gone out."""
        self.require_lit()
        if self.lamp and self._level:
            self.lamp.trim(self._level)
        return self.read()

    def require_lit(self) -> None:
        """Raise OutageError if the lamp or the shutter reports that the run's light has gone."""
        if self.lamp and self._level:
            self.lamp.require_lit()
            if self.shutter and self.shutter.has_closed():
                raise OutageError(_SHUTTER_CLOSED, _SHUTTER_CLOSED)

    def restore(self) -> None:
        """Bring back the run's light after an outage, which may have been a power cut."""
        if self._level is None or not self._interlock.live & {"light", "shutter"}:
            return
        level, self._level = self._level, None
        self.set(None if level and isinstance(self.lamp, AlwaysOnLamp) else level)

    def check_it_lasted(self) -> None:
        """At the end of a lit run, warn of any fault that the lamp or the shutter reports."""
        if not (self.lamp and self._level):
            return
        faults = list(self.lamp.faults())
        faults += ["shutter closed"] if self.shutter and self.shutter.has_closed() else []
        if "warming-up" in faults:
            self._warn("light-warming-up", "The solar simulator was still warming up.")
        if others := [fault for fault in faults if fault != "warming-up"]:
            self._warn(
                "light-failed",
                f"At the end of the run the light reported: {', '.join(others)}. "
                "It may have been out for a part of the run.",
            )

    def _darken(self) -> float:
        if self.shutter:
            self.shutter.set_open(False)
        elif self.lamp:
            self.lamp.set_suns(0)
        else:
            self._operator.act("SUNS 0")
        return 0.0

    def _measured_or(self, known: float) -> float:
        if not self.sensor.available:
            return known
        measured = self.sensor.checked_suns(known)
        self._sensor_failed = math.isnan(measured)
        if abs(measured - known) > _OFF_ITS_LEVEL * known:
            self._warn(
                "light-off-level",
                f"The reference reads {measured:.3g} suns where the lamp should give {known:.3g}. "
                "The reading is the one recorded. Check the reference, or calibrate the light.",
            )
        return known if self._sensor_failed else measured

    def _wait_warm(self, seconds: float) -> None:
        shade = self.shutter if seconds and self.shutter and not self.shutter.by_hand else None
        if shade:
            shade.set_open(False)
        self._clock.sleep(seconds)
        if shade:
            shade.set_open(True)

    def _build_lamp(self, config: BenchConfig, driver: Any) -> Lamp | None:
        section, sensor = config.instruments.light, self.sensor
        if section is None:
            return AlwaysOnLamp(None, self._operator) if self.shutter else None
        if section.driver == ALWAYS_ON:
            return AlwaysOnLamp(section.suns, self._operator)
        if section.driver == MANUAL:
            return ManualLamp(self._operator, lambda: sensor.suns(), lambda: sensor.available)
        switched = (section, self._interlock, self._clock, self._wait_warm)
        if sets_itself_in_suns(section.driver):
            return SimulatorLamp(driver, lambda: self.setting_gain, *switched)
        return RegulatedLamp(driver, lambda: sensor.suns(), *switched)
