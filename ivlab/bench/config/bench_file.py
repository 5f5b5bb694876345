"""Bench files: instruments by role, the sample's limits, and the wiring."""

import os
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import ConfigDict, Field, PositiveFloat, field_validator, model_validator
from pyvisa import rname

from drivers.bus.link import LinkSettings
from drivers.catalogue import DRIVERS
from ivlab.bench.config.cell_file import built_in_cells
from ivlab.bench.config.toml_file import Document, Section, load_document, suggest
from ivlab.errors import SettingError
from ivlab.folders import configs_folder
from ivlab.sample import Sample

ROLES = ("smu", "scanner", "lcr", "lockin", "load", "source", "light")
ROUTES = ("smu", "load", "source", "generator", "resistor", "lcr")
MANUAL = "manual"
_MANUAL_ROLES = ("source", "light")


def drivers_for(role: str) -> list[str]:
    names = [name for name, entry in DRIVERS.items() if entry.role == role]
    return [*names, MANUAL] if role in _MANUAL_ROLES else names


class InstrumentSection(Section):
    """Further keys are options of the driver."""

    model_config = ConfigDict(extra="allow")

    driver: str
    resource: str | None = None
    gateway: str | None = None
    timeout: float | None = Field(default=None, gt=0, le=3600)
    read_termination: str | None = Field(default=None, pattern=r"^[\r\n]{1,2}$")
    write_termination: str | None = Field(default=None, pattern=r"^[\r\n]{0,2}$")
    baud_rate: int | None = Field(default=None, gt=0)
    data_bits: Literal[7, 8] | None = None
    parity: Literal["none", "even", "odd"] | None = None
    stop_bits: Literal[1, 2] | None = None
    flow_control: Literal["none", "xon-xoff"] | None = None

    @field_validator("resource", "gateway")
    @classmethod
    def _visa_name(cls, name: str | None) -> str | None:
        try:
            if name is not None:
                rname.parse_resource_name(name)
        except ValueError:
            raise ValueError(
                f"{name!r} is not a VISA address. Write it like GPIB0::24::INSTR, ASRL3::INSTR "
                "or TCPIP::127.0.0.1::5025::SOCKET"
            ) from None
        return name

    @property
    def options(self) -> dict[str, Any]:
        return dict(self.model_extra or {})

    @property
    def link(self) -> LinkSettings:
        return LinkSettings(**{key.name: getattr(self, key.name) for key in fields(LinkSettings)})

    def check_for(self, role: str) -> None:
        if self.driver not in drivers_for(role):
            remedy = suggest(self.driver, drivers_for(role))
            raise ValueError(f"driver {self.driver!r} cannot be the {role}. {remedy}")
        known: Mapping[str, Any] = {} if self.driver == MANUAL else DRIVERS[self.driver].options
        for key in self.options:
            if key not in known:
                remedy = suggest(key, [*type(self).model_fields, *known])
                raise ValueError(f"{key} is not a known key. {remedy}")


class LightSection(InstrumentSection):
    rated_current: PositiveFloat | None = None
    rated_voltage: PositiveFloat | None = None
    warm_up: float = Field(default=60.0, ge=0)
    settle: float = Field(default=0.5, ge=0)


class SourceSection(InstrumentSection):
    resistance: PositiveFloat = 50.0  # of a free-running generator, with what is in series


class Instruments(Section):
    smu: InstrumentSection | None = None
    scanner: InstrumentSection | None = None
    lcr: InstrumentSection | None = None
    lockin: InstrumentSection | None = None
    load: InstrumentSection | None = None
    source: SourceSection | None = None
    light: LightSection | None = None

    @field_validator(*ROLES)
    @classmethod
    def _suits_role(cls, section: InstrumentSection | None, info: Any) -> InstrumentSection | None:
        if section is not None:
            section.check_for(info.field_name)
        return section

    @property
    def on_bus(self) -> dict[str, InstrumentSection]:
        """The instruments that ivlab itself talks to, by role."""
        sections = {role: getattr(self, role) for role in ROLES}
        return {role: s for role, s in sections.items() if s and s.driver != MANUAL}


class LimitsSection(Section):
    """The defaults suit a small single cell, so that a forgotten table does no harm."""

    min_voltage: float = Field(default=-1.0, ge=-1e4, le=0)
    max_voltage: float = Field(default=1.5, ge=1e-6, le=1e4)
    max_current: float = Field(default=0.1, ge=1e-9, le=1e4)
    max_suns: PositiveFloat = 1.2


class SampleSection(Section):
    name: str = ""
    notes: str = ""
    area_cm2: float | None = None
    cells_in_series: int | None = None
    temperature_c: float | None = None
    irradiance: float | None = None
    min_voltage: float | None = None
    max_voltage: float | None = None
    max_current: float | None = None

    @model_validator(mode="after")
    def _sensible(self) -> Self:
        try:
            self.as_sample()
        except SettingError as error:
            raise ValueError(str(error)) from None
        return self

    def as_sample(self) -> Sample:
        return Sample(**self.model_dump())


def _channel() -> Any:
    return Field(default=None, ge=0, le=999)


class Wiring(Section):
    four_wire: bool = False  # open sense leads would overdrive the cell, so this must be asked for
    changeover: Literal["prompt", "relays", "none"] = "prompt"
    voltage_channel: int | None = _channel()
    load_channel: int | None = _channel()
    load_shunt: PositiveFloat | None = None
    source_channel: int | None = _channel()
    source_shunt: PositiveFloat | None = None
    lcr_channel: int | None = _channel()
    lcr_shunt: PositiveFloat | None = None
    reference_channel: int | None = _channel()
    reference_volts_per_sun: PositiveFloat | None = None
    temperature_channel: int | None = _channel()
    temperature_volts_per_c: PositiveFloat | None = None
    temperature_volts_at_0c: float = 0.0
    relay_slot: int | None = Field(default=None, ge=0, le=4)
    routes: dict[str, int] = Field(default_factory=dict)
    pixels: dict[str, int] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _whole(self) -> Self:
        for channel, scale in _SCALES.items():
            if getattr(self, channel) is not None and getattr(self, scale) is None:
                raise ValueError(f"{channel} needs {scale}. Add it")
        for route in self.routes:
            if route not in ROUTES:
                raise ValueError(f"routes.{route} is not a route. {suggest(route, ROUTES)}")
        relays = [*self.routes.values(), *self.pixels.values()]
        if len(set(relays)) < len(relays) or not set(relays) <= set(range(16)):
            raise ValueError("give each of routes and pixels a relay of its own, from 0 to 15")
        if relays and self.relay_slot is None:
            raise ValueError("routes and pixels need relay_slot. Add it")
        if (self.changeover == "relays") != bool(self.routes):
            raise ValueError('changeover = "relays" and [wiring.routes] go together. Give both')
        return self


_SCALES = {
    "load_channel": "load_shunt",
    "source_channel": "source_shunt",
    "lcr_channel": "lcr_shunt",
    "reference_channel": "reference_volts_per_sun",
    "temperature_channel": "temperature_volts_per_c",
}


class SimulationSection(Section):
    """Without ``hands`` the rack is simulated in process; with it, `ivlab sim` serves it."""

    cell: str | None = None
    seed: int = Field(default=0, ge=0)
    lead_resistance: float = Field(default=0.05, ge=0)
    route_resistance: dict[Literal["smu", "load", "source", "lcr", "generator"], float] = Field(
        default_factory=dict
    )
    hands: str | None = None


class BenchConfig(Document):
    name: str = ""
    visa_library: str = ""  # "" takes the maker's VISA if there is one, else pyvisa-py
    instruments: Instruments = Instruments()
    limits: LimitsSection = LimitsSection()
    sample: SampleSection = SampleSection()
    wiring: Wiring = Wiring()
    simulation: SimulationSection | None = None

    @property
    def in_process(self) -> bool:
        return self.simulation is not None and self.simulation.hands is None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not self.in_process:
            self._check_addresses()
            self._check_lamp()
        uses_scanner = self.wiring.relay_slot is not None or any(
            getattr(self.wiring, name) is not None for name in ("voltage_channel", *_SCALES)
        )
        if uses_scanner and not self.instruments.scanner:
            raise ValueError("wiring names channels or relays. Add [instruments.scanner]")
        return self

    def _check_addresses(self) -> None:
        users: dict[tuple[str | None, str], str] = {}
        for role, section in self.instruments.on_bus.items():
            if section.resource is None:
                raise ValueError(f"instruments.{role}.resource is missing. Add its VISA address")
            address = (section.gateway, rname.to_canonical_name(section.resource))
            if (other := users.setdefault(address, role)) != role:
                raise ValueError(
                    f"instruments.{role}.resource is also the {other}'s. Give each its own address"
                )

    def _check_lamp(self) -> None:
        lamp = self.instruments.light
        if lamp is None or lamp.driver == MANUAL:
            return
        for key in ("rated_current", "rated_voltage"):
            if getattr(lamp, key) is None:
                raise ValueError(f"instruments.light.{key} is missing. Add the lamp's rating")
        if self.wiring.reference_channel is None:
            raise ValueError(
                "wiring.reference_channel is missing. A lamp is set against a reference cell: "
                'add its channel, or use driver = "manual" for the light'
            )


def load_bench(
    path: str | os.PathLike[str] | None = None, cell: str | os.PathLike[str] | None = None
) -> BenchConfig:
    """Load a bench file, or the built-in simulated bench; ``cell`` replaces its simulated cell."""
    file = configs_folder() / "simulated.toml" if path is None else Path(path)
    config = load_document(file, BenchConfig)
    if not config.in_process or config.simulation is None:
        if cell is not None:
            raise SettingError(f"{path} is not simulated here, so it takes no cell. Give only one.")
        return config
    own = config.simulation.cell
    if cell is None and own is not None and own not in built_in_cells():
        cell = file.parent / own
    if cell is None:
        return config
    simulation = config.simulation.model_copy(update={"cell": os.fspath(cell)})
    return config.model_copy(update={"simulation": simulation})
