"""The [instruments.ROLE] tables of a bench file."""

import re
from dataclasses import fields
from typing import Any, Literal, Self

from pydantic import ConfigDict, Field, field_validator, model_validator
from pyvisa import rname

from drivers.bus.base import Driver
from drivers.bus.link import LinkSettings
from drivers.bus.settings import canonical_resource
from drivers.catalogue import DRIVERS, DriverEntry, register
from drivers.errors import DriverError
from ivlab.arguments import brief, wrong_type
from ivlab.bench.config.toml_file import Section, quantity, suggest
from ivlab.errors import SettingError
from ivlab.installed import DRIVERS as DRIVER_PLUGINS, load_additions
from ivlab.quantities import parse_quantity

ROLE_TITLES = {
    "smu": "Source-meter",
    "scanner": "Scanner",
    "lcr": "LCR meter",
    "lockin": "Lock-in",
    "load": "Electronic load",
    "source": "Bias source",
    "light": "Light",
    "shutter": "Shutter",
    "switch": "Pixel switch",
    "stage": "Temperature stage",
    "reference": "Reference diode",
}
MANUAL, ALWAYS_ON = "manual", "always-on"
# The choices of `driver` with which ivlab talks to no instrument, and the roles that have them.
_OFF_THE_BUS = {MANUAL: ("source", "light", "shutter", "switch", "stage"), ALWAYS_ON: ("light",)}
CALIBRATION_VALID_FOR = 30 * 86400.0
_NAME = re.compile(r"[a-z0-9][a-z0-9_-]*")
_ALIAS = re.compile(r"[A-Za-z_][\w-]*", re.ASCII)


def role_and_model(added: Any, base: type) -> tuple[str, str]:
    """Return the names that a plug-in's class gives itself."""
    if not (isinstance(added, type) and issubclass(added, base)):
        raise wrong_type("The plug-in's class", added, f"a subclass of {base.__name__}")
    role, model = getattr(added, "role", None), getattr(added, "model", None)
    if not all(isinstance(name, str) and _NAME.fullmatch(name) for name in (role, model)):
        raise SettingError(
            f"{added.__name__} needs the class attributes role and model, each in lower-case "
            'letters, digits and hyphens, such as role = "stage" and model = "my-stage".'
        )
    return str(role), str(model)


def register_driver(driver: Any) -> None:
    """Add a driver's class, which names its ``role`` and its ``model``."""
    role, model = role_and_model(driver, Driver)
    if model in _OFF_THE_BUS or role == "reference":
        raise SettingError(
            f"A driver cannot be the {role} {model!r}. Choose another model name, and the role "
            '"smu" for the meter of a reference diode.'
        )
    try:
        register(model, role, driver)
    except (DriverError, ValueError) as error:
        raise SettingError(str(error)) from None


def known_drivers() -> dict[str, DriverEntry]:
    load_additions(DRIVER_PLUGINS, register_driver)
    return DRIVERS


def roles() -> list[str]:
    """Return the built-in roles, then those that plug-ins have added."""
    added = (entry.role for entry in known_drivers().values())
    return list(dict.fromkeys([*ROLE_TITLES, *added]))


def drivers_for(role: str) -> list[str]:
    driver_role = "smu" if role == "reference" else role
    names = [name for name, entry in known_drivers().items() if entry.role == driver_role]
    return [*names, *(name for name, able in _OFF_THE_BUS.items() if role in able)]


def needs_address(role: str, driver: str) -> bool:
    return role not in _OFF_THE_BUS.get(driver, ())


def driver_options(driver: str) -> dict[str, Any]:
    """Return the driver's own keys, with their defaults."""
    return {} if driver in _OFF_THE_BUS else DRIVERS[driver].options


def sets_itself_in_suns(driver: str) -> bool:
    """Tell a solar simulator from the supply of a lamp, which only takes a current."""
    return not hasattr(DRIVERS[driver].driver, "set_current")


def canonical_address(resource: str) -> str:
    """Return one spelling for all the ways to write an address. An alias stays an alias."""
    name = canonical_resource(resource)
    if "::" in name:
        name = rname.to_canonical_name(name)
    return name.upper().replace("LOCALHOST", "127.0.0.1")


class InstrumentSection(Section):
    """One instrument. Keys that are not declared here are options of its driver."""

    model_config = ConfigDict(extra="allow")

    driver: str
    resource: str | None = None
    gateway: str | None = None
    timeout: float | None = quantity(None, "s", gt=0, le=3600)
    read_termination: str | None = Field(default=None, pattern=r"^[\r\n]{1,2}$")
    write_termination: str | None = Field(default=None, pattern=r"^[\r\n]{0,2}$")
    baud_rate: int | None = Field(default=None, gt=0, le=10**8)
    data_bits: Literal[7, 8] | None = None
    parity: Literal["none", "even", "odd"] | None = None
    stop_bits: Literal[1, 2] | None = None
    flow_control: Literal["none", "xon-xoff"] | None = None
    may_be_off: bool = Field(
        default=False,
        title="May be off",
        description="If this source does not answer, take it that its power is off.",
    )

    @field_validator("resource", "gateway")
    @classmethod
    def _visa_name(cls, name: str | None) -> str | None:
        try:
            if name is not None and not _ALIAS.fullmatch(name):
                rname.parse_resource_name(canonical_resource(name))
        except ValueError:
            raise ValueError(
                f"{brief(name)} is not a VISA address. Write it like GPIB0::24::INSTR, COM3 or "
                "TCPIP::127.0.0.1::5025::SOCKET, or give a VISA alias"
            ) from None
        return name

    @property
    def options(self) -> dict[str, Any]:
        defaults = driver_options(self.driver)
        return {
            key: parse_quantity(value, "s")
            if key in defaults and key.endswith("_seconds") and isinstance(value, str)
            else value
            for key, value in (self.model_extra or {}).items()
        }

    @property
    def on_bus(self) -> bool:
        return self.driver not in _OFF_THE_BUS

    @property
    def address(self) -> str | None:
        return self.resource or DRIVERS[self.driver].default_resource

    @property
    def link(self) -> LinkSettings:
        given = {key.name: getattr(self, key.name) for key in fields(LinkSettings)}
        given["resource"] = self.address
        return LinkSettings(**given)

    def check_for(self, role: str) -> None:
        if self.driver not in drivers_for(role):
            remedy = suggest(self.driver, drivers_for(role))
            raise ValueError(f"driver {brief(self.driver)} cannot be the {role}. {remedy}")
        known = driver_options(self.driver)
        for key in self.options:
            if key not in known:
                remedy = suggest(key, [*type(self).model_fields, *known])
                raise ValueError(f"{key} is not a known key. {remedy}")


class LightSection(InstrumentSection):
    rated_current: float | None = quantity(None, "A", gt=0, title="Lamp's rated current")
    rated_voltage: float | None = quantity(None, "V", gt=0, title="Lamp's rated voltage")
    warm_up: float = quantity(60.0, "s", ge=0, le=1e6, title="Warm-up")
    settle: float = quantity(
        0.5, "s", ge=0, le=1e6, title="Settling", description="After each change of the light."
    )
    suns: float | None = quantity(
        None, "suns", gt=0, title="Fixed level", description="Of a lamp that is always on."
    )
    calibration_valid_for: float = quantity(
        CALIBRATION_VALID_FOR,
        "s",
        gt=0,
        title="Calibration valid for",
        description="A run warns if the light's calibration is older.",
    )


class SourceSection(InstrumentSection):
    resistance: float = quantity(
        50.0,
        "Ω",
        gt=0,
        title="Generator resistance",
        description="Of a free-running generator, with whatever is in series with it.",
    )


class ShutterSection(InstrumentSection):
    stay_open: bool = Field(
        default=False,
        title="Stay open",
        description="Leave the shutter open after a finished measurement or recipe.",
    )


class StageSection(InstrumentSection):
    tolerance: float = quantity(
        0.3, "K", gt=0, le=20, title="Tolerance", description="How near the set point is steady."
    )
    steady_for: float = quantity(
        60.0, "s", ge=0, le=1e6, title="Steady for", description="Time within the tolerance."
    )
    longest_wait: float = quantity(
        3600.0, "s", gt=0, le=1e6, title="Longest wait", description="For a steady temperature."
    )


class ReferenceSection(InstrumentSection):
    amps_per_sun: float | None = quantity(
        None, "A", gt=0, le=10, title="Current at one sun", description="The diode's Isc."
    )


_SECTIONS: dict[str, type[InstrumentSection]] = {
    "light": LightSection,
    "source": SourceSection,
    "shutter": ShutterSection,
    "stage": StageSection,
    "reference": ReferenceSection,
}


def section_for(role: str) -> type[InstrumentSection]:
    return _SECTIONS.get(role, InstrumentSection)


class Instruments(Section):
    """The instruments by role. Further tables are roles that plug-ins have added."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, InstrumentSection] = Field(init=False)

    smu: InstrumentSection | None = None
    scanner: InstrumentSection | None = None
    lcr: InstrumentSection | None = None
    lockin: InstrumentSection | None = None
    load: InstrumentSection | None = None
    source: SourceSection | None = None
    light: LightSection | None = None
    shutter: ShutterSection | None = None
    switch: InstrumentSection | None = None
    stage: StageSection | None = None
    reference: ReferenceSection | None = None

    @model_validator(mode="after")
    def _suit_their_roles(self) -> Self:
        for role, section in self.fitted.items():
            if role not in roles():
                raise ValueError(f".{role} is not a known key. {suggest(role, roles())}")
            try:
                section.check_for(role)
            except ValueError as error:
                raise ValueError(f".{role}: {error}") from None
        return self

    @property
    def fitted(self) -> dict[str, InstrumentSection]:
        return {role: section for role, section in self if section is not None}

    @property
    def on_bus(self) -> dict[str, InstrumentSection]:
        """The instruments that ivlab itself talks to, by role."""
        return {role: section for role, section in self.fitted.items() if section.on_bus}
