"""Set the stage's temperature, wait until it is steady, and measure it."""

import math
from collections.abc import Callable

from drivers.errors import LinkError, ReplyError
from drivers.roles import Reading, Stage
from ivlab.bench.clock import BenchClock
from ivlab.bench.config.instruments import StageSection
from ivlab.bench.controls.operator import Operator
from ivlab.bench.controls.sensors import TemperatureSensor, Warn
from ivlab.bench.failures import OutageError
from ivlab.bench.safety.interlock import Interlock
from ivlab.bench.safety.limits import Limits
from ivlab.errors import BenchError, SettingError

Say = Callable[[str], object]

_POLL_SECONDS = 1.0
_USUAL_SECONDS = 120.0  # to reach a temperature; only for estimates
_OVERSHOOT = 2.0  # K past a limit at which the stage is switched off
_BY_HAND_TOLERANCE = 2.0  # K
_DIFFERENCE = 2.0  # K between the stage and a stated temperature
_STALLED_SECONDS = 600.0  # without getting any nearer


class Temperature:
    """Sets the stage, through its driver or by asking the operator, and watches its limits."""

    def __init__(
        self,
        section: StageSection | None,
        stage: Stage | None,
        sensor: TemperatureSensor,
        interlock: Interlock,
        operator: Operator,
        clock: BenchClock,
        warn: Warn,
    ) -> None:
        self._section, self._stage, self._sensor = section, stage, sensor
        self._interlock, self._operator, self._clock, self._warn = interlock, operator, clock, warn
        self.stage_is_absent: Callable[[], bool] = lambda: False
        self.set_stage_aside: Callable[[], None] = lambda: None
        self.may_have_been_used = True  # so that it can still be warm or cold
        self._target: float | None = None
        self._steady = False
        # The stage may be outside the limits when it is switched on, until it is first steady.
        self._allowed_celsius = math.nan

    @property
    def target(self) -> float | None:
        """The temperature that the stage is holding, if it is on."""
        return self._target if "stage" in self._interlock.live else None

    def plan(self, celsius: float, limits: Limits) -> float:
        """Refuse a temperature that cannot or may not be set. Return the seconds to reach it."""
        if self._section is None:
            raise SettingError(
                "This bench cannot set a temperature. Add [instruments.stage], with "
                'driver = "manual" if you set it by hand.'
            )
        limits.check_temperature(celsius)
        stage = self._stage
        if stage and not stage.min_temperature_c <= celsius <= stage.max_temperature_c:
            raise SettingError(
                f"The stage reaches {stage.min_temperature_c:g} °C to "
                f"{stage.max_temperature_c:g} °C, not {celsius:g} °C. Choose another temperature."
            )
        return 0.0 if celsius == self.target else _USUAL_SECONDS + self._section.steady_for

    def set(self, celsius: float, limits: Limits, say: Say) -> None:
        """Bring the stage to a temperature, and wait until it is steady."""
        self.plan(celsius, limits)
        self._steady &= celsius == self.target
        if self._stage is None:
            self._set_by_hand(celsius, say)
            return
        first = self._read_stage()
        if self.target is None:
            self._allowed_celsius = first.value
        else:  # it may have run away between two runs, or during an outage
            self._require_within(limits, first)
        self._steady &= not first.flags
        self._target = celsius
        self.may_have_been_used = True
        self._interlock.arm("stage")
        self._stage.switch_on(celsius, limits.max_temperature_c + _OVERSHOOT)
        self._wait_until_steady(lambda: self._read_regulated(limits), self._tolerance, say)
        self._allowed_celsius = celsius

    def restore(self, limits: Limits, say: Say) -> None:
        if self._stage and self.target is not None:
            self.set(self.target, limits, say)

    def keep_within(self, limits: Limits) -> None:
        """Switch off a stage that still holds a temperature which this sample cannot bear."""
        target = self.target
        if (
            target is not None
            and not limits.min_temperature_c <= target <= limits.max_temperature_c
        ):
            self._interlock.switch_off(["stage"])

    def compare_with(self, stated: float) -> None:
        """Warn if a stage that is off is not at the temperature stated for the sample."""
        reading = self._read_idle_stage() if self.may_have_been_used else None
        if reading and not reading.flags and abs(reading.value - stated) > _DIFFERENCE:
            self._warn(
                "temperature-differs",
                f"The stage is at {reading.value:.1f} °C, but the sample's stated {stated:g} °C "
                "is recorded. Set the stage's temperature, or state none to record its reading.",
            )

    def read(self, limits: Limits) -> float:
        """Return the measured temperature, or NaN."""
        if self._stage and self.target is not None:
            celsius = self._read_regulated(limits)
            if abs(celsius - self.target) > max(3 * self._tolerance, 1.0):
                self._warn(
                    "temperature-drift",
                    f"The stage was at {celsius:.1f} °C, not at its set point of "
                    f"{self.target:g} °C. The measured value is the one recorded.",
                )
            return celsius
        celsius = self._sensor.checked_celsius() if self._sensor.available else math.nan
        if math.isnan(celsius) and (reading := self._read_idle_stage()):
            if not reading.flags:
                return reading.value
            self._warn("temperature-no-signal", "The stage's sensor is faulty. Check its leads.")
        if math.isnan(celsius) and self.target is not None:
            self._warn(
                "temperature-not-measured",
                f"No sensor measured the temperature, so the {self.target:g} °C that the operator "
                "was asked to set is recorded.",
            )
            return self.target
        return celsius

    def _read_idle_stage(self) -> Reading | None:
        """Read a stage that is off. If it does not answer, the run goes on without it."""
        if self._stage is None or self.stage_is_absent():
            return None
        try:
            reading = self._stage.read_temperature()
        except (LinkError, ReplyError) as error:
            self.set_stage_aside()
            self._warn("instrument-absent", f"The stage's temperature was not read. {error}")
            return None
        return Reading(reading.value, tuple({"sensor-fault"}.intersection(reading.flags)))

    @property
    def _tolerance(self) -> float:
        assert self._section
        return self._section.tolerance

    def _set_by_hand(self, celsius: float, say: Say) -> None:
        if self._steady:
            return
        self._target = celsius
        self._interlock.arm_by_hand(
            "stage", lambda: self._operator.alert("Switch the stage off.", "TEMPERATURE OFF")
        )
        self._operator.request(
            f"Bring the stage to {celsius:g} °C, and wait until it is steady.",
            f"TEMPERATURE {celsius!r}",
        )
        if self._operator.act("TEMPERATURE?"):  # the simulated operator has to wait, too
            self._wait_until_steady(lambda: float(self._operator.act("TEMPERATURE?")), 0.1, say)
        if self._sensor.available and not math.isnan(self._sensor.checked_celsius()):
            tolerance = max(self._tolerance, _BY_HAND_TOLERANCE)
            self._wait_until_steady(self._sensor.checked_celsius, tolerance, say)
        self._steady = True

    def _wait_until_steady(self, read: Callable[[], float], tolerance: float, say: Say) -> None:
        assert self._section
        assert self._target is not None
        clock, target = self._clock, self._target
        began = outside_at = nearer_at = clock.now()
        nearest = math.inf
        while True:
            celsius, now = read(), clock.now()
            distance = abs(celsius - target)
            if not distance <= tolerance:
                outside_at, self._steady = now, False
            elif self._steady or now - outside_at >= self._section.steady_for:
                self._steady = True
                return
            if distance <= tolerance or distance < nearest - 0.1 * tolerance:
                nearest, nearer_at = distance, now
            overdue = outside_at - began > self._section.longest_wait
            if overdue or now - nearer_at > _STALLED_SECONDS:
                raise self._not_reached(celsius, now - began)
            say(f"Waiting for {target:g} °C: now {celsius:.1f} °C")
            clock.sleep(_POLL_SECONDS)

    def _not_reached(self, celsius: float, seconds: float) -> BenchError:
        assert self._target is not None
        too_warm = self._stage and not self._stage.can_cool and celsius > self._target
        remedy = "This stage cannot cool." if too_warm else "Check the heater and its gains."
        return BenchError(
            f"After {seconds / 60:.0f} min the stage is at {celsius:.1f} °C, and not steady at "
            f"{self._target:g} °C. {remedy} Or raise tolerance or longest_wait in the bench file."
        )

    def _read_regulated(self, limits: Limits) -> float:
        """Read a stage that should be regulating. Raises OutageError if it has stopped."""
        reading = self._read_stage()
        self._require_within(limits, reading)
        if reading.flags:
            stopped = "The stage has stopped regulating: check its power."
            raise OutageError(stopped, stopped)
        return reading.value

    def _read_stage(self) -> Reading:
        """Return a reading whose only flag can be "heater-off". Any other switches it off."""
        assert self._stage
        reading = self._stage.read_temperature()
        if faults := [flag for flag in reading.flags if flag != "heater-off"]:
            self._interlock.switch_off(["stage"])
            raise BenchError(
                f"The stage reports {', '.join(faults)}, so it is switched off. Check the leads of "
                "its sensor and its heater."
            )
        return reading

    def _require_within(self, limits: Limits, reading: Reading) -> None:
        low = min(limits.min_temperature_c, self._allowed_celsius) - _OVERSHOOT
        high = max(limits.max_temperature_c, self._allowed_celsius) + _OVERSHOOT
        # A heater that is found off above the limit has tripped, and must not be started again.
        tripped = reading.flags and reading.value > limits.max_temperature_c
        if tripped or not low <= reading.value <= high:
            self._interlock.switch_off(["stage"])
            raise BenchError(
                f"The stage reached {reading.value:.1f} °C, outside the sample's limits, and was "
                "switched off. Check its sensor and its gains."
            )
