"""A bench's instruments as one whole: claimed, identified, and left safe."""

import logging
from contextlib import ExitStack, suppress

from drivers.errors import DriverError, LinkError
from ivlab.bench.config.bench_file import MANUAL
from ivlab.bench.connection import Connection
from ivlab.bench.controls.channels import Channels
from ivlab.bench.controls.light import Lamp, ManualLight
from ivlab.bench.controls.operator import Operator, OperatorCallback
from ivlab.bench.controls.switching import Switching
from ivlab.bench.safety import signals
from ivlab.bench.safety.interlock import SOURCES, Interlock
from ivlab.bench.safety.locks import BenchLock
from ivlab.errors import BenchError
from ivlab.notices import Notice

_log = logging.getLogger("ivlab")


class BenchHardware:
    def __init__(self, connection: Connection, operator: OperatorCallback | None = None) -> None:
        self.connection = connection
        self.config, self.clock = connection.config, connection.clock
        self.drivers = connection.drivers
        self._sources = {role: self.drivers[role] for role in SOURCES if role in self.drivers}
        self.interlock = Interlock(self._sources)
        self.operator = Operator(self.clock, operator, connection.hands)
        scanner = self.drivers.get("scanner")
        self.channels = Channels(scanner, self.config.wiring)
        self.switching = Switching(self.config, scanner, self.interlock, self.operator)
        self.light = self._build_light()
        self.identities: dict[str, str] = {}
        self.notices: list[Notice] = []  # what was found on connecting
        self.fixture_zeroed = False
        self._lock = BenchLock(connection)
        self._clean_up = ExitStack()

    @property
    def simulated(self) -> bool:
        admits_it = any("SIMULATED" in identity.upper() for identity in self.identities.values())
        return self.config.simulation is not None or admits_it

    def open(self) -> None:
        """Claim and identify every instrument, and bring down any output that is found live."""
        try:
            left_unsafe = self._claim()
            failures = [failure for role in self.drivers if (failure := self._identify(role))]
            # Idle ones too: an output that is "off" may still be loading the cell.
            self.interlock.switch_off(also_idle=not failures)
            if failures:
                raise BenchError("\n".join([*failures, "`ivlab doctor` checks the whole bench."]))
            if left_unsafe:
                self._recovered()
        except BaseException:
            self.close()
            raise

    def force_off(self) -> list[str]:
        """Switch every source off without first asking it anything. Return those confirmed off."""
        try:
            self._claim()
            for role in self._sources:
                self.interlock.arm(role)
            self.interlock.switch_off()
            self._recovered()
            self._hand_back()
        finally:
            self._clean_up.close()
        return list(self._sources)

    def close(self) -> None:
        """Make every source safe and let go of the instruments. Does nothing a second time."""
        with signals.shielded(), self._clean_up:
            try:
                self.interlock.switch_off(also_idle=True)
                self._open_relays(every=False)
                self._hand_back()
            finally:
                self._sources.clear()

    def _recovered(self) -> None:
        self._lock.forget_last_owner()
        self._open_relays(every=True)

    def _hand_back(self) -> None:
        if "smu" in self._sources and self._sources["smu"].responsive:
            with suppress(DriverError):  # its output is off, which is what matters
                self.drivers["smu"].hand_back()

    def _open_relays(self, *, every: bool) -> None:
        try:
            self.switching.open_relays(every=every)
        except DriverError as error:
            _log.warning("A relay may still connect the cell, with every source off. %s", error)

    def _claim(self) -> bool:
        """Take the locks, and return whether the last user left the bench unsafe."""
        self._clean_up.enter_context(signals.watched())
        self._clean_up.callback(lambda: self._lock.release(safe=not self.interlock.live))
        self._clean_up.callback(self.connection.close)
        try:
            last_owner = self._lock.acquire()
        except BaseException:
            self._sources.clear()  # they are another process's to drive
            raise
        if last_owner:
            self._notify(
                "unclean-exit",
                f"The last user of this bench, {last_owner}, was killed or could not leave it "
                "safe. Any output that it left on is being switched off.",
            )
        return last_owner is not None

    def _identify(self, role: str) -> str | None:
        try:
            self.identities[role] = self.drivers[role].identify()
            live = self._sources[role].is_live() if role in self._sources else False
        except DriverError as error:
            if role not in self.identities and not isinstance(error, LinkError):
                self._sources.pop(role, None)  # our commands could mean anything to another model
            return str(error)
        if live:
            self._notify("found-live", f"The {role}'s output was found on, and was switched off.")
        if live is not False:
            self.interlock.arm(role)
        return None

    def _notify(self, code: str, message: str) -> None:
        self.notices.append(Notice(code, message))

    def _build_light(self) -> Lamp | ManualLight | None:
        section = self.config.instruments.light
        if section is None:
            return None
        if section.driver == MANUAL:
            reference = self.channels.suns if self.channels.has("reference") else None
            return ManualLight(self.operator, reference)
        return Lamp(self.drivers["light"], section, self.channels.suns, self.interlock, self.clock)
