"""Add your own instruments, measurements and file readers to ivlab.

An installed package names its classes in the entry-point groups "ivlab.drivers",
"ivlab.simulators", "ivlab.measurements" and "ivlab.readers". A script passes them to ``register``.
Each base class loads on first use, so that a file reader does not pay for PyMeasure and VISA.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any, TypeVar

from ivlab.arguments import wrong_type

if TYPE_CHECKING:
    from drivers.bus.base import Driver as Driver
    from drivers.bus.scpi import ScpiDriver as ScpiDriver
    from ivlab.files.reader import FileReader as FileReader
    from ivlab.procedures.parts.electrical import DirectCurrent as DirectCurrent
    from ivlab.procedures.parts.measurement import Measurement as Measurement, Plan as Plan
    from ivlab.procedures.parts.settings import setting as setting
    from sim_instruments.bus.scpi import ScpiInstrument as ScpiInstrument, command as command

Added = TypeVar("Added", bound=type)

_HOMES = {
    "Driver": "drivers.bus.base",
    "ScpiDriver": "drivers.bus.scpi",
    "ScpiInstrument": "sim_instruments.bus.scpi",
    "command": "sim_instruments.bus.scpi",
    "Measurement": "ivlab.procedures.parts.measurement",
    "Plan": "ivlab.procedures.parts.measurement",
    "DirectCurrent": "ivlab.procedures.parts.electrical",
    "setting": "ivlab.procedures.parts.settings",
    "FileReader": "ivlab.files.reader",
}
__all__ = sorted([*_HOMES, "check_driver", "register"])


def register(addition: Added) -> Added:
    """Add a driver, a simulated instrument, a measurement or a file reader to this process.

    It can be used as a decorator. The classes of an installed plug-in need no such call.

    Parameters
    ----------
    addition
        A subclass of ``Driver``, ``ScpiInstrument``, ``Measurement`` or ``FileReader``.

    Returns
    -------
    type
        The same class.

    Raises
    ------
    SettingError
        The class lacks something, or its name is taken.

    Examples
    --------
    >>> @ivlab.plugins.register
    ... class Tracer(ivlab.plugins.FileReader):
    ...     name = "our tracer"
    ...
    ...     def recognises(self, path, start):
    ...         return start.startswith(b"OUR TRACER")
    ...
    ...     def read(self, path):
    ...         millivolts, milliamperes = np.loadtxt(path, skiprows=1, unpack=True)
    ...         return [ivlab.IVCurve(voltage=millivolts / 1e3, current=milliamperes / 1e3)]
    """
    # By the names of its bases, so that only the layer that it belongs to is imported.
    bases = {base.__name__ for base in addition.__mro__} if isinstance(addition, type) else set()
    add: Any
    if "FileReader" in bases:
        from ivlab.files.reader import register as add
    elif "Measurement" in bases:
        from ivlab.procedures.catalogue import register as add
    elif "Driver" in bases:
        from ivlab.bench.config.instruments import register_driver as add
    elif "Instrument" in bases:
        from ivlab.bench.connecting.simulation import register_simulator as add
    else:
        wanted = "a subclass of Driver, ScpiInstrument, Measurement or FileReader"
        raise wrong_type("A plug-in", addition, wanted)
    add(addition)
    return addition


def check_driver(driver: type, **options: Any) -> list[str]:
    """Register a driver, and run the checks that each of ivlab's own drivers must pass.

    They need no instrument. They try the rules that the bench's safety relies on: for example,
    switching off must not wait for a reply, and silence or another model must give an error.

    Parameters
    ----------
    driver
        A subclass of ``Driver``.
    **options
        Keys of a bench file, to check the driver with other values than its defaults.

    Returns
    -------
    list of str
        One sentence for each problem. It is empty if the driver passes.

    Examples
    --------
    >>> class Hygrometer(ivlab.plugins.ScpiDriver):
    ...     role, model, title = "hygrometer", "h1", "H1 hygrometer"
    ...     model_pattern, evidence = "H1", "Its commands are from the manual."
    >>> ivlab.plugins.check_driver(Hygrometer)
    []
    """
    from drivers import checks
    from ivlab.bench.config.instruments import register_driver

    register_driver(driver)
    return checks.check_driver(driver.model, **options)  # type: ignore[attr-defined]


def __dir__() -> list[str]:
    return __all__


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'ivlab.plugins' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
