"""Open all the instruments of a bench, make them safe, and close them."""

import logging
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial

from drivers.errors import DriverError, LinkError
from ivlab.bench.clock import WallClock
from ivlab.bench.config.light_calibration import LightCalibration, load_calibration
from ivlab.bench.connecting.connection import Connection
from ivlab.bench.connecting.instrument_set import InstrumentSet
from ivlab.bench.controls.channels import Channels
from ivlab.bench.controls.light import Light
from ivlab.bench.controls.operator import Operator, OperatorCallback
from ivlab.bench.controls.sensors import LightSensor, TemperatureSensor
from ivlab.bench.controls.switching import Switching
from ivlab.bench.controls.temperature import Temperature
from ivlab.bench.failures import ExplainedError, outage_error
from ivlab.bench.safety import signals
from ivlab.bench.safety.awake import SuspensionWatch, keep_awake
from ivlab.bench.safety.guard import Guard
from ivlab.bench.safety.interlock import CONDITIONS, ELECTRICAL, Interlock, is_source
from ivlab.bench.safety.locks import BenchLock
from ivlab.errors import BenchError, ConfigError
from ivlab.notices import Notice

_log = logging.getLogger("ivlab")


class BenchHardware:
    """Owns a bench's drivers, and the controls of light, temperature and relays that use them.

    Making one sends nothing. Measurements reach it only through a ``LimitedBench``.
    """

    def __init__(
        self,
        connection: Connection,
        operator: OperatorCallback | None = None,
        *,
        off_timeout: float | None = None,
    ) -> None:
        self.connection, self.drivers = connection, connection.drivers
        self.config, self.clock = config, clock = connection.config, connection.clock
        self.notices: list[Notice] = []  # what was found on connecting
        self.run_notices = self.notices  # what the run under way has found
        self.fixture_zeroed = False
        self.relays_opened = False
        self.calibration: LightCalibration | None = None
        self.suspensions = SuspensionWatch(WallClock())
        self.lock = BenchLock(connection.addresses)
        self.guard = Guard(config, self.lock, partial(self.warn, "not-guarded"))
        self._clean_up = ExitStack()
        self._holds_instruments = False

        timeout = config.safety.off_timeout if off_timeout is None else off_timeout
        self.interlock = interlock = Interlock(clock.base, timeout, self._announce)
        self.operator = Operator(
            clock, operator, connection.simulated_operator, interlock.switch_off_electrical
        )
        self.instruments = instruments = InstrumentSet(self.drivers, interlock, self.warn)
        self.identities = instruments.identities
        self.switching = Switching(config, instruments, interlock, self.operator)
        self.channels = Channels(
            instruments.get("scanner"), config.wiring, self._absence_of("scanner")
        )
        diode = instruments.get("reference")
        reference = LightSensor(config, diode, self.channels, interlock, self.warn)
        reference.is_absent = self._absence_of("reference")
        shared = (interlock, self.operator, clock, self.warn)
        self.light = Light(config, instruments, reference, *shared)
        thermometer = TemperatureSensor(config, self.channels, self.warn)
        stage = instruments.get("stage")
        self.temperature = Temperature(config.instruments.stage, stage, thermometer, *shared)
        self.temperature.stage_is_absent = self._absence_of("stage")
        self.temperature.set_stage_aside = partial(instruments.set_aside, "stage")
        self.temperature.may_have_been_used = connection.rack is None  # a new rack is at rest

    @property
    def simulated(self) -> bool:
        admits_it = any("SIMULATED" in identity.upper() for identity in self.identities.values())
        return self.config.simulation is not None or admits_it

    def warn(self, code: str, message: str) -> None:
        """Add a warning. On opening a code may come several times, in a run only once."""
        in_run = self.run_notices is not self.notices
        if not (in_run and any(notice.code == code for notice in self.run_notices)):
            self.run_notices.append(Notice(code, message))

    def open(self) -> None:
        """Claim and identify every instrument, and switch off any source that is found on."""
        try:
            self._claim()
            failures = self._identify_all()
            # Idle ones too: an output that is "off" may still be loading the cell.
            self.interlock.switch_off(also_idle=not failures)
            if failures:
                raise _cannot_open(failures)
            self._open_relays(every=self.lock.last_owner is not None, whole_switch=True)
            self.lock.forget_last_owner()
            self._start_guard()
            self.instruments.on_arrival = self._start_guard
            self._load_calibration()
        except BaseException:
            self.close()
            raise

    def force_off(self) -> list[str]:
        """Claim the bench and switch it off. Return the roles that were confirmed off."""
        with self._clean_up:
            self._claim(sign=False)
            self.switch_off_unasked()
            self.lock.forget_last_owner()
        return list(self.interlock.sources)

    def switch_off_unasked(self) -> None:
        """Switch every source off without first asking it anything, and disconnect."""
        try:
            for role, driver in self.drivers.items():
                if is_source(role, driver):
                    self.interlock.sources[role] = driver
                    self.interlock.arm(role)
            self.interlock.switch_off()
            opened = self._open_relays(every=True, whole_switch=True)
            wired = self.config.wiring.relay_slot is not None or "switch" in self.drivers
            self.relays_opened = opened and wired
            self._hand_back(list(self.drivers))
        finally:
            self.connection.close()

    def make_safe(self) -> None:
        """Switch off whatever may be on, then open the relays."""
        with signals.shielded():
            self.instruments.doubted |= self.instruments.lost
            self.interlock.switch_off()
            self._open_relays()

    def close(self) -> None:
        """Make the bench safe and let go of the instruments. Does nothing a second time."""
        with signals.shielded(), self._clean_up:
            if self._holds_instruments:
                self._holds_instruments = False
                try:
                    self.interlock.switch_off(also_idle=True)
                    self._open_relays()
                    self._hand_back(list(self.identities))
                finally:
                    self.interlock.sources.clear()

    @contextmanager
    def job(self) -> Iterator[None]:
        """Keep the computer awake, and watch for a suspension, if time is real on this bench."""
        with ExitStack() as stack:
            if self.connection.keeps_real_time:
                stack.enter_context(keep_awake())
                stack.enter_context(self.suspensions.watching())
            if self.guard.has_ended():
                self._announce("The guard process had ended, and is started again.")
                self._start_guard()
            yield

    def begin_run(self, seconds: float) -> None:
        self.run_notices = []
        self.instruments.used.clear()
        self.light.begin_run(seconds)

    def check_conditions_lasted(self) -> None:
        """Warn if the light or the pixel was lost during a run. No reading need show that."""
        try:
            self.light.check_it_lasted()
            if self.switching.has_opened_by_itself():
                self.warn(
                    "pixel-lost",
                    "At the end of the run the pixel's relay was open. The relay board may have "
                    "lost its power, so the cell was not connected for a part of the run.",
                )
        except DriverError as error:
            self.warn(
                "conditions-unconfirmed",
                f"{outage_error(error).summary} If it lost its power, the cell was dark or not "
                "connected for a part of the run.",
            )

    def use_calibration(self, calibration: LightCalibration | None) -> None:
        self.calibration, self.light.calibrated = calibration, calibration is not None
        self.light.setting_gain = calibration.setting_gain if calibration else 1.0
        self.light.sensor.gain = (calibration and calibration.reference_gain) or 1.0

    def _announce(self, message: str) -> None:
        self.operator.warn(message)

    def _absence_of(self, role: str) -> Callable[[], bool]:
        return lambda: role in self.instruments.absent

    def _claim(self, *, sign: bool = True) -> None:
        self._clean_up.enter_context(signals.watched())
        self._clean_up.callback(self.guard.dismiss)
        self._clean_up.callback(lambda: self.lock.release(safe=not self.interlock.live))
        self._clean_up.callback(self.connection.close)
        self.lock.acquire(sign=sign)
        self._holds_instruments = True
        if owner := self.lock.last_owner:
            outcome = (
                "Any output that it left on is being switched off."
                if self.lock.left_unsafe
                else "Its guard process then switched every source off."
            )
            self.warn(
                "unclean-exit",
                f"The last user of this bench, {owner}, was killed or could not leave it safe. "
                + outcome,
            )

    def _identify_all(self) -> list[DriverError]:
        """Return the failures that keep the bench from opening."""
        failures: dict[str, DriverError] = {}
        for role in self.drivers:
            try:
                self.instruments.identify(role)
            except DriverError as error:
                failures[role] = error
        electrical = self.drivers.keys() & set(ELECTRICAL)
        if electrical and electrical <= failures.keys():  # nothing is left to measure with
            return list(failures.values())
        for role, failure in list(failures.items()):
            if isinstance(failure, LinkError) and not self._might_be_live(role):
                self.instruments.set_aside(role)
                self.warn(
                    "instrument-absent",
                    f"The {role} does not answer, so only runs that do not need it can go ahead. "
                    f"{failures.pop(role)}",
                )
        return list(failures.values())

    def _might_be_live(self, role: str) -> bool:
        """Tell whether a silent instrument could be acting on the cell."""
        instruments = self.config.instruments
        if not is_source(role, self.drivers[role]):
            return False
        if self.lock.left_unsafe:
            return True
        if instruments.fitted[role].may_be_off or role in ("reference", "shutter", "stage"):
            return False
        if role in ELECTRICAL:
            return self.config.wiring.changeover == "none"  # always connected to the cell
        return role not in CONDITIONS or instruments.shutter is None

    def _open_relays(self, *, every: bool = False, whole_switch: bool = False) -> bool:
        """Disconnect the cell, and return whether that worked.

        A failure is only logged: with every source off, it does no harm.
        """
        steps = {
            "switch": partial(self.switching.open_switch, every=whole_switch),
            "scanner": partial(self.switching.open_scanner_relays, every=every),
        }
        opened = True
        for role in (role for role in steps if role not in self.instruments.absent):
            try:
                self._try_twice(role, steps[role])
            except (DriverError, BenchError) as error:
                _log.warning("A relay may still connect the cell. %s", error)
                opened = False
        return opened

    def _try_twice(self, role: str, step: Callable[[], None]) -> None:
        try:
            step()
        except (DriverError, BenchError):
            if not self.drivers[role].responsive:  # a second try would only cost another time-out
                raise
            step()

    def _hand_back(self, roles: list[str]) -> None:
        """Leave plain settings for the next user. The outputs are off, so a failure is harmless."""
        drivers = [self.drivers[role] for role in roles if self.drivers[role].responsive]
        for driver in drivers:
            with suppress(DriverError):
                getattr(driver, "hand_back", lambda: None)()
        for driver in drivers:  # last, since two roles may share one instrument
            driver.go_local()

    def _load_calibration(self) -> None:
        try:
            self.use_calibration(load_calibration(self.config))
        except ConfigError as error:
            self.warn("calibration-damaged", str(error))

    def _start_guard(self) -> None:
        self.guard.start(self.instruments.absent)


def _cannot_open(failures: list[DriverError]) -> BenchError:
    lines = [*map(str, failures), "`ivlab doctor` checks the whole bench."]
    if not isinstance(failures[0], LinkError):
        return ExplainedError("\n".join(lines), lines[0])
    lines.insert(-1, "A source that does not answer might be on, so the bench was not opened.")
    return outage_error(failures[0], "\n".join(lines))
