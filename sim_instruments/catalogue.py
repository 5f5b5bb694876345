"""The registry of simulated models by role, to which a plug-in can add its own."""

from collections.abc import Callable

from sim_instruments.bus.instrument import Attachment, Context, Instrument
from sim_instruments.lcr.e4980a import E4980A, Agilent4284A
from sim_instruments.lcr.hp4274a import HP4274A
from sim_instruments.light.sinus import Sinus
from sim_instruments.light.verasol import VeraSol
from sim_instruments.load.electronic_load import DIALECTS, ElectronicLoad
from sim_instruments.lockin.ithaco362a import Ithaco362A
from sim_instruments.lockin.sr830 import SR830
from sim_instruments.operator import SimulatedOperator
from sim_instruments.scanner.hp3497a import HP3497A
from sim_instruments.shutter.attached import digital_shutter, relay_shutter
from sim_instruments.shutter.sc10 import SC10
from sim_instruments.shutter.serial_line import SerialLineShutter
from sim_instruments.smu import b2900, keithley2400, keithley2450, keithley2600
from sim_instruments.smu.ossila_x200 import OssilaX200
from sim_instruments.stage.lakeshore import INPUTS, LakeShore
from sim_instruments.stage.ted4015 import Ted4015
from sim_instruments.supply.kepco_bop import KepcoBop
from sim_instruments.supply.n5767a import N5767A
from sim_instruments.switch.keithley2700 import Keithley2700
from sim_instruments.switch.lcus import Lcus
from sim_instruments.switch.numato import RELAY_COUNTS, Numato

Factory = Callable[[Context], Instrument | Attachment]


def _second_channel(context: Context) -> Attachment:
    meter = context.instruments["smu"]
    if len(getattr(meter, "channels", ())) < 2:
        raise ValueError(
            f"The simulated {meter.model} has no second channel for the reference diode. "
            "Choose a source-meter with two channels, or name a second meter."
        )
    return Attachment("smu")


# The first model of a role is its default. Roles are fitted in this order.
_MODELS: dict[str, dict[str, Factory]] = {
    "smu": {
        **dict.fromkeys(keithley2400.DESIGNS, keithley2400.Keithley2400),
        **dict.fromkeys(keithley2450.DESIGNS, keithley2450.Keithley2450),
        **dict.fromkeys(keithley2600.MODELS, keithley2600.Keithley2600),
        **dict.fromkeys([*b2900.CHANNEL_COUNTS, "b2900"], b2900.B2900),
        "ossila-x200": OssilaX200,
    },
    "scanner": {"hp3497a": HP3497A},
    "lcr": {"hp4274a": HP4274A, "e4980a": E4980A, "4284a": Agilent4284A},
    "lockin": {"ithaco362a": Ithaco362A, "sr830": SR830},
    "load": dict.fromkeys(DIALECTS, ElectronicLoad),
    "source": {"kepco-bop": KepcoBop},
    "light": {
        "n5767a": N5767A,
        "verasol": VeraSol,
        "sinus": Sinus,
        "fixed": lambda _: Attachment(None),
    },
    "stage": {"ted4015": Ted4015, **dict.fromkeys(INPUTS, LakeShore)},
    "switch": {**dict.fromkeys(RELAY_COUNTS, Numato), "lcus": Lcus, "keithley2700": Keithley2700},
    "shutter": {
        "sc10": SC10,
        "serial-line": SerialLineShutter,
        "smu-digital": digital_shutter,
        "relay": relay_shutter,
    },
    "reference": {"second-channel": _second_channel},
    "hands": {"hands": SimulatedOperator},
}
_ADDRESSES = {
    "smu": 24,
    "scanner": 9,
    "lcr": 17,
    "lockin": 2,
    "load": 4,
    "source": 6,
    "light": 5,
    "stage": 12,
    "switch": 16,
    "shutter": 13,
    "reference": 25,
    "hands": 30,
}
GPIB_ADDRESSES = range(1, 31)
# The others are fitted only when a model is named for them.
STANDARD_ROLES = ("smu", "scanner", "lcr", "lockin", "load", "source", "light", "stage", "hands")


def factories(role: str) -> dict[str, Factory]:
    """Any source-meter can also be the meter of the reference diode."""
    return _MODELS[role] | (_MODELS["smu"] if role == "reference" else {})


def address_of(role: str) -> int:
    return _ADDRESSES[role]


def models() -> dict[str, list[str]]:
    """Return the names of the simulated models by role. The first of a role is its default.

    Examples
    --------
    >>> import sim_instruments
    >>> sim_instruments.models()["lockin"]
    ['ithaco362a', 'sr830']
    """
    return {role: list(factories(role)) for role in _MODELS}


def register(role: str, name: str, factory: Factory) -> None:
    """Add a simulated model, for ``Rack(models={role: name})``.

    Parameters
    ----------
    role : str
        One of the roles in ``models()``, or a role of your own, which gets a free GPIB address.
    name : str
        The model's name. No other model of this role may have it.
    factory : callable
        Makes the instrument from a ``Context``; usually a subclass of ``Instrument``.

    Examples
    --------
    >>> from sim_instruments import models, register
    >>> from sim_instruments.bus.scpi import ScpiInstrument
    >>> class Hygrometer(ScpiInstrument):
    ...     identity = "Lab,Hygrometer,SIMULATED,1"
    >>> register("humidity", "hygrometer", Hygrometer)
    >>> models()["humidity"]
    ['hygrometer']
    """
    if not (all(isinstance(text, str) and text for text in (role, name)) and callable(factory)):
        raise ValueError("A simulated model needs a role, a name, and a class that makes it.")
    if role not in _MODELS:
        free = [address for address in GPIB_ADDRESSES if address not in _ADDRESSES.values()]
        if not free:
            raise ValueError(f"No GPIB address is left for the role {role!r}. Use another role.")
        _MODELS[role], _ADDRESSES[role] = {}, free[-1]
    if factories(role).get(name, factory) is not factory:
        raise ValueError(f"The simulator already has a {role} model {name!r}. Choose another name.")
    _MODELS[role][name] = factory
