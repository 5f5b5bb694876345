"""A bench's drivers by role: who they are, which of them answer, and which a run has used."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

from drivers.errors import DriverError, IdentityError, LinkError
from ivlab.bench.failures import ExplainedError, is_outage, outage_error
from ivlab.bench.safety.interlock import Interlock, is_live, is_source
from ivlab.errors import BenchError

# Methods that only say what an instrument can do, or was told. Plans call them.
_WITHOUT_THE_BUS = (
    "check",
    "seconds_",
    "max_current_at",
    "ranges",
    "accuracy",
    "applied_settings",
    "use_relays",
)


class Watched:
    """A driver that calls ``before`` ahead of anything that may use the bus."""

    def __init__(self, driver: Any, before: Callable[[], None]) -> None:
        vars(self).update(_driver=driver, _before=before)

    def __getattr__(self, name: str) -> Any:
        item = getattr(self._driver, name)
        if not callable(item) or name.startswith(_WITHOUT_THE_BUS):
            return item

        def call(*arguments: Any, **keywords: Any) -> Any:
            self._before()
            return item(*arguments, **keywords)

        return call

    def __setattr__(self, name: str, value: Any) -> None:
        self._before()  # PyMeasure's properties send commands
        setattr(self._driver, name, value)


class InstrumentSet(Mapping[str, Any]):
    """Gives out drivers that prove their identity before they are used."""

    def __init__(
        self, drivers: dict[str, Any], interlock: Interlock, warn: Callable[[str, str], None]
    ) -> None:
        self._drivers, self._interlock, self._warn = drivers, interlock, warn
        self._watched = {
            role: Watched(driver, partial(self.require, role)) for role, driver in drivers.items()
        }
        self.identities: dict[str, str] = {}
        self.absent: frozenset[str] = frozenset()  # silent at opening, and ever since
        self.doubted: set[str] = set()  # to be checked again before their next use
        self.used: set[str] = set()  # by the run under way
        self.on_arrival: Callable[[], None] = lambda: None
        interlock.identify_again = self.check_again

    def __getitem__(self, role: str) -> Any:
        return self._watched[role]

    def __iter__(self) -> Iterator[str]:
        return iter(self._watched)

    def __len__(self) -> int:
        return len(self._watched)

    @property
    def lost(self) -> frozenset[str]:
        return frozenset(r for r in self._drivers.keys() - self.absent if not self._answers(r))

    def identify(self, role: str) -> None:
        """Ask an instrument who it is and, if it is a source, whether it is on."""
        driver = self._drivers[role]
        source = is_source(role, driver)
        try:
            self.identities[role] = driver.identify()
        except LinkError:
            if source:  # it may still be listening
                self._interlock.sources[role] = driver
            raise
        if not source:
            return
        # Only now: our commands could mean anything to another model.
        self._interlock.sources[role] = driver
        live = is_live(driver)
        if live:
            self._warn("found-live", f"The {role} was found on, and was switched off.")
        if live is not False:
            self._interlock.arm(role)

    def set_aside(self, role: str) -> None:
        """Note that an instrument is absent. Runs that do not need it can go on."""
        self.absent |= {role}
        self.identities.pop(role, None)
        self.used.discard(role)
        self.doubted.discard(role)
        self._interlock.sources.pop(role, None)

    def require(self, role: str) -> None:
        """Note that a run uses this instrument, and check it if it was absent or lost."""
        if role in self.absent:
            self.admit(role)
        self.used.add(role)
        if role in self.doubted:
            self.check_again(role)

    def admit(self, role: str) -> None:
        """Start to use an instrument that was silent when the bench was opened."""
        try:
            self.identify(role)
        except DriverError as error:
            self.set_aside(role)
            details = f"This needs the {role}. {error}"
            if is_outage(error):
                raise ExplainedError(details, outage_error(error).summary) from None
            raise BenchError(details) from None
        self.absent -= {role}
        self.on_arrival()
        self._interlock.switch_off([role], also_idle=True)

    def check_again(self, role: str) -> None:
        """Reconnect once. Raises BenchError if another instrument has taken this one's place."""
        self.doubted.add(role)
        try:
            self._drivers[role].reconnect()
        except IdentityError as error:
            # If it was on, it stays noted as on: what the other one reports proves nothing.
            self._interlock.sources.pop(role, None)
            raise BenchError(f"{error} Connect the right one, or open the bench again.") from None
        self.doubted.discard(role)
        if is_source(role, self._drivers[role]):
            self._interlock.sources[role] = self._drivers[role]

    def _answers(self, role: str) -> bool:
        return bool(self._drivers[role].responsive)
