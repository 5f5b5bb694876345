"""The checks that every driver must pass. They need no instrument and no simulator.

Run them on your own driver in a test::

    assert check_driver(MyDriver) == []
"""

import inspect
from collections.abc import Callable, Iterator
from contextlib import suppress
from types import SimpleNamespace
from typing import Any

from drivers import roles
from drivers.bus.base import Driver
from drivers.bus.link import Link
from drivers.bus.scpi import IdnDriver
from drivers.bus.settings import LinkSettings
from drivers.catalogue import DriverEntry, entry_for
from drivers.errors import DriverError

__all__ = ["ROLE_PROTOCOLS", "check_driver"]

# A driver must fill one of its role's protocols. Any other role needs only that of a Device.
ROLE_PROTOCOLS: dict[str, tuple[type, ...]] = {
    "smu": (roles.SourceMeter,),
    "scanner": (roles.Scanner,),
    "lcr": (roles.LcrMeter,),
    "lockin": (roles.LockIn,),
    "load": (roles.Load,),
    "source": (roles.Supply,),
    "light": (roles.Supply, roles.SolarSimulator),
    "shutter": (roles.Shutter,),
    "switch": (roles.Switch,),
    "stage": (roles.Stage,),
}


class _Instrument:
    """A port and a clock. It gives the same reply to everything, or stays silent."""

    def __init__(self, reply: str | None = None, *, is_unplugged: bool = False) -> None:
        self.reply, self.is_unplugged = reply, is_unplugged
        self.sent: list[str] = []
        self.reads = 0
        self.is_stopped = False
        self.base = SimpleNamespace(sleep=lambda seconds: None)

    def send(self, text: str) -> None:
        if self.is_unplugged:
            raise ConnectionError("the cable is out")
        self.sent.append(text)

    def receive(self, timeout: float) -> str:
        self.reads += 1
        if self.reply is None:
            raise TimeoutError
        return self.reply

    def poll(self) -> int:
        raise TimeoutError

    def clear(self) -> None:
        """Nothing is pending."""

    go_local = close = clear

    def now(self) -> float:
        return 0.0

    def sleep(self, seconds: float) -> None:
        if self.is_stopped:
            raise InterruptedError("it waited on the clock, which raises after Stop")


def check_driver(driver: str | type[Driver], **options: Any) -> list[str]:
    """Check a driver against the rules that the bench's safety relies on.

    Parameters
    ----------
    driver : str or type
        The driver's name in the catalogue, or its class, which then needs the attribute ``role``.
    **options
        Keys of a bench file, to check the driver with other values than its defaults.

    Returns
    -------
    list of str
        One sentence for each problem. It is empty if the driver passes.
    """
    if isinstance(driver, str):
        entry = entry_for(driver, options)
    elif isinstance(driver, type) and issubclass(driver, Driver) and hasattr(driver, "role"):
        entry = DriverEntry(driver.role, driver)
    else:
        raise DriverError("Give a driver's name, or a subclass of Driver that has a role.")

    def make(instrument: _Instrument, **changed: Any) -> Any:
        wire = entry.driver.wire_for(options)
        link = Link(instrument, instrument, LinkSettings("GPIB0::1::INSTR"), entry.title, wire)
        return entry.driver(link, **options | changed)

    if problem := _unusable(entry, make):  # every other check would only fail for this reason
        return [problem]
    problems: list[str] = []
    for check in (_role, _source, _making, _options, _identity, _switching_off, _closing):
        try:
            problems += check(entry, make)
        except Exception as error:
            problems.append(f"{check.__doc__} It raised {error!r}.")
    return problems


_Make = Callable[..., Any]


def _unusable(entry: DriverEntry, make: _Make) -> str:
    driver = entry.driver
    if driver.read_identity is IdnDriver.read_identity and not hasattr(driver, "model_pattern"):
        return "It needs model_pattern, which matches the model in its answer to *IDN?."
    try:
        has_link = "link" in vars(make(_Instrument()))
    except Exception as error:  # any other cause is named by the checks that follow
        has_link = not (isinstance(error, AttributeError) and error.name in ("link", "_applied"))
    return "" if has_link else "Its __init__ must first call super().__init__(link)."


def _source(entry: DriverEntry, make: _Make) -> Iterator[str]:
    """What can be switched on must be able to go off, and to say so."""
    if hasattr(entry.driver, "switch_on") and not hasattr(entry.driver, "switch_off"):
        yield "It has switch_on() but no switch_off(), so the bench could not make it safe."
    if hasattr(entry.driver, "switch_off") and not hasattr(entry.driver, "is_live"):
        yield "It has switch_off() but no is_live(). Return None there if it cannot tell."


def _role(entry: DriverEntry, make: _Make) -> Iterator[str]:
    """It must fill its role."""
    driver = make(_Instrument())
    protocols = ROLE_PROTOCOLS.get(entry.role, (roles.Device,))
    yield from min((list(_differences(driver, each)) for each in protocols), key=len)
    settings = driver.applied_settings()
    if not all(isinstance(value, bool | int | float | str) for value in settings.values()):
        yield "applied_settings() may hold only numbers, texts and truth values."


def _differences(driver: Any, protocol: type) -> Iterator[str]:
    members = {name for name in dir(protocol) if not name.startswith("_")}
    for name in sorted(members | set(inspect.get_annotations(protocol))):
        wanted = getattr(protocol, name, None)
        if not hasattr(driver, name):
            yield f"A {protocol.__name__} needs {name}."
        elif inspect.isfunction(wanted):
            arguments = list(inspect.signature(wanted).parameters)[1:]
            if list(inspect.signature(getattr(driver, name)).parameters) != arguments:
                yield f"The arguments of {name} must be ({', '.join(arguments)})."


def _making(entry: DriverEntry, make: _Make) -> Iterator[str]:
    """Making it must not use the bus."""
    instrument = _Instrument()
    make(instrument).applied_settings()
    if instrument.sent or instrument.reads:
        yield "Making the driver uses the bus. Wait until a method needs it."


def _options(entry: DriverEntry, make: _Make) -> Iterator[str]:
    """A wrong option must be refused with a DriverError."""
    for option in entry.options:
        try:
            make(_Instrument(), **{option: [None]})
        except DriverError as error:
            if option not in str(error):
                yield f"The error for a wrong {option} does not name that option."
        else:
            yield f"The option {option} takes a value of any type."


def _identity(entry: DriverEntry, make: _Make) -> Iterator[str]:
    """Silence, noise and a lost connection must give a DriverError."""
    cases = {"a lost connection": _Instrument(is_unplugged=True)}
    if getattr(make(_Instrument()), "reports_state", True):
        cases |= {
            "silence": _Instrument(),
            "noise": _Instrument("\x07#?\xfe"),
            "another model": _Instrument("ACME,TOASTER 9,1,1.0"),
        }
    for case, instrument in cases.items():
        for method in ("identify", "reconnect", "is_live"):
            with suppress(DriverError):
                if action := getattr(make(instrument), method, None):
                    action()
                    yield f"{method}() accepts {case}."


def _switching_off(entry: DriverEntry, make: _Make) -> Iterator[str]:
    """Switching off must work without replies, also after Stop."""
    instrument = _Instrument()
    driver = make(instrument)
    if not hasattr(driver, "switch_off") or entry.driver.must_ask_to_switch_off:
        return
    instrument.is_stopped = True
    with suppress(DriverError):
        driver.switch_off()
    if instrument.reads:
        yield "switch_off() waits for a reply. Send its commands with link.force()."
    elif not instrument.sent:
        yield "switch_off() sends nothing."
    with suppress(DriverError):
        make(_Instrument(is_unplugged=True)).switch_off()
        yield "switch_off() hides that its commands could not be sent."


def _closing(entry: DriverEntry, make: _Make) -> Iterator[str]:
    """go_local() and close() must never raise."""
    instrument = _Instrument()
    driver = make(instrument)
    with suppress(DriverError):
        driver.identify()
    instrument.is_unplugged, reads = True, instrument.reads
    driver.go_local()
    driver.close()
    if instrument.reads > reads:
        yield "go_local() or close() waits for a reply."
