"""What a measurement can reach of the bench, kept within the limits of one sample."""

import difflib
import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cached_property, partial
from typing import Any

from drivers.roles import LockIn
from ivlab.bench.config.instruments import CALIBRATION_VALID_FOR
from ivlab.bench.connecting.instrument_set import Watched
from ivlab.bench.controls.temperature import Say
from ivlab.bench.failures import OutageError
from ivlab.bench.hardware import BenchHardware
from ivlab.bench.reconnecting import reconnect
from ivlab.bench.safety.interlock import ELECTRICAL, is_source
from ivlab.bench.safety.limits import (
    LimitedLcrMeter,
    LimitedLoad,
    LimitedSourceMeter,
    LimitedSupply,
    Limits,
)
from ivlab.curves import ONE_SUN
from ivlab.errors import SettingError, UnsafeBenchError
from ivlab.notices import Notice
from ivlab.sample import Sample

_RELAY_OPENED = "The pixel's relay has opened by itself: check the relay board's power."


def _silently(message: str) -> None:
    pass


class LimitedBench:
    """One run's view of the bench. Methods that start with ``plan`` or ``check`` send nothing."""

    def __init__(self, hardware: BenchHardware, sample: Sample | None = None) -> None:
        self.hardware = hardware
        self.config, self.clock = hardware.config, hardware.clock
        self.channels, self.operator = hardware.channels, hardware.operator
        stated = hardware.config.limits.model_dump()
        max_suns = stated.pop("max_suns")
        switch_current = getattr(hardware.drivers.get("switch"), "max_current", math.inf)
        stated["max_current"] = min(stated["max_current"], switch_current)
        self.sample = Sample(**stated).updated(hardware.config.sample.as_sample()).updated(sample)
        tightest = {key: getattr(self.sample, key) for key in stated}
        self.limits = Limits(max_suns=max_suns, switch_current=switch_current, **tightest)
        self._suspended_before = hardware.suspensions.seconds()

    # Instruments

    def has(self, role: str) -> bool:
        return role in self.hardware.drivers

    def check_role(self, role: str) -> None:
        """Refuse a role that the bench file does not fill."""
        if role not in (fitted := self.config.instruments.fitted):
            raise _no_such_role(role, fitted)

    def is_absent(self, role: str) -> bool:
        """Tell whether an instrument has not answered since the bench was opened."""
        return role in self.hardware.instruments.absent

    @cached_property
    def smu(self) -> LimitedSourceMeter:
        return LimitedSourceMeter(*self._source("smu"), self.switch_off)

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

    def instrument(self, role: str) -> Any:
        """Return the driver of a role that a plug-in has added.

        If it has ``switch_off``, any use counts as switching it on, so the bench switches it off.
        """
        if role in (*ELECTRICAL, "light", "shutter", "switch", "stage", "reference"):
            raise SettingError(
                f"The {role} is reached only within the sample's limits. Use the bench's smu, "
                "load, supply, lcr, set_light, set_temperature or select_pixel."
            )
        driver = self._driver(role)
        source = is_source(role, driver)
        return Watched(driver, partial(self._arm, role)) if source else driver

    # Connections and the safe state

    @property
    def pixels(self) -> tuple[str, ...]:
        return self.config.pixels

    def check_pixel(self, pixel: str) -> None:
        self.hardware.switching.check_pixel(pixel)

    def select_pixel(self, pixel: str | None) -> None:
        self.hardware.switching.select(self.config.default_pixel if pixel is None else pixel)

    def require_pixel(self) -> None:
        """Raise an error if the switch reports that the pixel's relay has opened."""
        if self.hardware.switching.has_opened_by_itself():
            raise OutageError(_RELAY_OPENED, _RELAY_OPENED)

    def connect(self, route: str) -> None:
        if self.has(route):
            self.hardware.instruments.require(route)
        self.hardware.switching.connect(route)

    def switch_off(self) -> None:
        """Switch the electrical sources off, and leave light and temperature as they are."""
        self.hardware.interlock.switch_off_electrical()

    def arm_by_hand(self, role: str, alert: Callable[[], None]) -> None:
        """Note a source that only the operator can switch off, when ``alert`` asks."""
        self.hardware.interlock.arm_by_hand(role, alert)

    def disarm(self, role: str) -> None:
        self.hardware.interlock.disarm(role)

    def reconnect(self, within: float | None = None, say: Say | None = None) -> float:
        """Wait until lost instruments answer again, and return the seconds that this took.

        Relays, temperature and light are then as they were, and the electrical sources are off.
        """

        def restore() -> None:
            self.hardware.switching.restore()
            self.hardware.temperature.restore(self.limits, say or _silently)
            self.hardware.light.restore()

        return reconnect(self.hardware, within, say, restore)

    def begin_run(self, seconds: float) -> None:
        """Start a run that is expected to take this long."""
        hardware = self.hardware
        hardware.begin_run(seconds)
        self._suspended_before = hardware.suspensions.seconds()
        hardware.temperature.keep_within(self.limits)
        self.operator.mount_simulated(self.sample.name, self.sample.group)

    def end_run(self, finished: bool) -> None:
        """Make the bench safe. After a finished run, light and stage stay on for the next."""
        if finished:
            with suppress(UnsafeBenchError):  # raised again below, with everything else off
                self.switch_off()
                self.hardware.check_conditions_lasted()
                return
        self.hardware.make_safe()

    # Light

    @property
    def controls_light(self) -> bool:
        return self.hardware.light.lamp is not None

    @property
    def light_needs_operator(self) -> bool:
        return self.hardware.light.needs_operator

    @property
    def has_reference(self) -> bool:
        return self.hardware.light.sensor.available

    @property
    def reference_each_point(self) -> bool:
        return self.has_reference and self.hardware.light.sensor.is_diode

    @property
    def reference_seconds(self) -> float:
        return self.hardware.light.sensor.seconds_per_reading

    def plan_light(self, suns: float | None) -> float:
        """Refuse a level that this bench cannot or may not give. Return the seconds to set it."""
        light = self.hardware.light
        if light.lamp:
            self.limits.check_suns(light.usual_level if suns is None else suns)
        return light.plan(suns)

    def set_light(self, suns: float | None) -> float:
        """Set the light: 0 is dark, and None the usual level. Return W/m², or NaN if not known."""
        self.plan_light(suns)
        stated = self.sample.irradiance and self.sample.irradiance / ONE_SUN
        level = self.hardware.light.set(suns, stated)
        if suns != 0:
            self._check_calibration_age()
        return round(level * ONE_SUN, 9)

    def read_irradiance(self) -> float:
        """Return the light that falls on the cell in W/m², or NaN. This never prompts."""
        return self.hardware.light.read() * ONE_SUN

    def require_light(self) -> None:
        """Raise an error if the lamp or the shutter reports that the light has gone."""
        self.hardware.light.require_lit()

    def keep_light(self) -> float:
        """Like ``read_irradiance``, after checking the lamp and correcting its drift."""
        return self.hardware.light.keep() * ONE_SUN

    # Temperature

    def plan_temperature(self, celsius: float | None) -> float:
        """Refuse a temperature that cannot or may not be set. Return the seconds to reach it."""
        return 0.0 if celsius is None else self.hardware.temperature.plan(celsius, self.limits)

    def set_temperature(self, celsius: float | None, say: Say | None = None) -> float:
        """Set the stage, wait until it is steady, and return what is measured. None only reads."""
        if celsius is not None:
            self.hardware.temperature.set(celsius, self.limits, say or _silently)
        return self.read_temperature()

    def read_temperature(self) -> float:
        """Return the measured °C, or NaN. A stated temperature counts while the stage is off."""
        temperature = self.hardware.temperature
        if self.sample.temperature_c is not None and temperature.target is None:
            temperature.compare_with(self.sample.temperature_c)
            return math.nan
        return temperature.read(self.limits)

    # For the run file

    @property
    def notices(self) -> list[Notice]:
        """The warnings that the bench has raised in this run."""
        return self.hardware.run_notices

    @property
    def suspended_seconds(self) -> float:
        """For how long the process has been suspended in this run."""
        return self.hardware.suspensions.seconds() - self._suspended_before

    def header(self) -> dict[str, str]:
        """Return the bench's entries for the head of a run file."""
        hardware, calibration = self.hardware, self.hardware.calibration
        wiring = self.config.wiring.model_dump(exclude_none=True, exclude={"routes", "pixels"})
        fitted = self.config.instruments.fitted
        instruments = {role: each.driver for role, each in fitted.items() if not each.on_bus}
        entries = {
            "Replay of": hardware.connection.replayed,
            "Bench": self.config.name,
            **{f"Instrument {r}": name for r, name in (hardware.identities | instruments).items()},
            "Wiring": _in_one_line(wiring),
            "Light calibrated": calibration and calibration.date,
            "Light calibration": calibration and calibration.summary,
        }
        return {key: str(value) for key, value in entries.items() if value}

    def facts(self) -> dict[str, str]:
        """Return the settings of the instruments that this run has used."""
        drivers, used = self.hardware.drivers, self.hardware.instruments.used
        settings = {role: drivers[role].applied_settings() for role in drivers if role in used}
        return {f"Settings {role}": _in_one_line(own) for role, own in settings.items() if own}

    def _check_calibration_age(self) -> None:
        calibration, light = self.hardware.calibration, self.config.instruments.light
        valid_for = light.calibration_valid_for if light else CALIBRATION_VALID_FOR
        if calibration and calibration.age > valid_for:
            self.hardware.warn(
                "calibration-old",
                f"The light was last calibrated on {calibration.date[:10]}. Calibrate it again.",
            )

    def _source(self, role: str) -> tuple[Any, Limits, Callable[[], None]]:
        return self._driver(role), self.limits, partial(self._arm, role)

    def _arm(self, role: str) -> None:
        self.hardware.instruments.require(role)
        self.hardware.interlock.arm(role)

    def _driver(self, role: str) -> Any:
        if not self.has(role):
            raise _no_such_role(role, self.hardware.drivers)
        return self.hardware.instruments[role]


def _no_such_role(role: str, roles: Iterable[str]) -> SettingError:
    name = str(role).lower()
    near = difflib.get_close_matches(name[:100], set(roles) - {role}, n=1, cutoff=0.8)
    remedy = f"Add [instruments.{name}] to the bench file, or choose another route."
    return SettingError(
        f"This measurement needs the {role}. {f'Did you mean {near[0]!r}?' if near else remedy}"
    )


def _in_one_line(entries: dict[str, Any]) -> str:
    return " ".join(f"{name}={value}" for name, value in entries.items())
