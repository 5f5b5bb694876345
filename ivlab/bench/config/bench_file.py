"""Bench files: the instruments by role, the sample's limits, and the wiring."""

import datetime
import os
from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Self

from pydantic import Field, create_model, field_validator, model_validator

from ivlab.arguments import as_path
from ivlab.bench.config.cell_file import built_in_cells
from ivlab.bench.config.instruments import (
    Instruments,
    canonical_address,
    driver_options,
    sets_itself_in_suns,
)
from ivlab.bench.config.toml_file import Document, Section, load_document, quantity
from ivlab.bench.config.wiring import Wiring
from ivlab.calibration import FACTS, Calibration
from ivlab.errors import SettingError
from ivlab.folders import configs_folder
from ivlab.sample import Sample

# Two roles that one instrument can serve: two channels, a digital output, or one relay board.
_MAY_SHARE = [{"smu", "reference"}, *({"shutter", host} for host in ("smu", "reference", "switch"))]


class LimitsSection(Section):
    """The defaults suit a small single cell, so that a forgotten table does no harm."""

    min_voltage: float = quantity(-1.0, "V", ge=-1e4, le=0)
    max_voltage: float = quantity(1.5, "V", ge=1e-6, le=1e4)
    max_current: float = quantity(0.1, "A", ge=1e-9, le=1e4)
    max_suns: float = quantity(1.2, "suns", gt=0)
    min_temperature_c: float = quantity(10.0, "°C", ge=-273, le=1000, title="Lowest temperature")
    max_temperature_c: float = quantity(70.0, "°C", ge=-273, le=1000, title="Highest temperature")

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.min_temperature_c > self.max_temperature_c:
            raise ValueError(
                f"min_temperature_c, {self.min_temperature_c:g}, is above max_temperature_c, "
                f"{self.max_temperature_c:g}. Give both"
            )
        return self


class SafetySection(Section):
    off_timeout: float = quantity(
        60.0,
        "s",
        ge=0,
        title="Keep switching off for",
        description="How long a script tries to switch off a source that does not answer.",
    )
    reconnect_timeout: float = quantity(
        900.0,
        "s",
        ge=0,
        title="Keep reconnecting for",
        description="How long a track, a hold or a recipe waits for a lost instrument.",
    )
    guard: bool = Field(
        default=True,
        title="Guard process",
        description="A small separate process switches the bench off if ivlab dies.",
    )


class SampleSection(Section):
    name: str = ""
    group: str = ""
    notes: str = ""
    area_cm2: float | None = quantity(None, "cm²")
    cells_in_series: int | None = None
    temperature_c: float | None = quantity(None, "°C")
    irradiance: float | None = quantity(None, "W/m²")
    min_voltage: float | None = quantity(None, "V")
    max_voltage: float | None = quantity(None, "V")
    max_current: float | None = quantity(None, "A")
    min_temperature_c: float | None = quantity(None, "°C")
    max_temperature_c: float | None = quantity(None, "°C")
    mask: str = ""
    preconditioning: str = ""
    eqe_file: str = ""
    area_uncertainty: float | None = quantity(None, "")
    spectral_mismatch: float | None = quantity(None, "")

    @model_validator(mode="after")
    def _sensible(self) -> Self:
        try:
            self.as_sample()
        except SettingError as error:
            raise ValueError(str(error)) from None
        return self

    def as_sample(self) -> Sample:
        return Sample(**self.model_dump())


class _CalibrationChecks(Section):
    @field_validator("*", mode="before")
    @classmethod
    def _date_as_text(cls, value: Any) -> Any:
        return value.isoformat() if isinstance(value, datetime.date) else value

    @model_validator(mode="after")
    def _sensible(self) -> Self:
        try:
            self.as_calibration()
        except SettingError as error:
            raise ValueError(str(error)) from None
        return self

    def as_calibration(self) -> Calibration:
        return Calibration(**self.model_dump())


if TYPE_CHECKING:
    CalibrationSection = _CalibrationChecks
else:
    CalibrationSection = create_model(
        "CalibrationSection",
        __base__=_CalibrationChecks,
        __module__=__name__,
        **{
            key: (float | None, quantity(None, fact.unit, title=fact.title, description=fact.help))
            if fact.limits
            else (str, Field(default="", title=fact.title, description=fact.help))
            for key, fact in FACTS.items()
        },
    )


class SimulationSection(Section):
    """Without ``hands`` the rack is simulated in process; with it, `ivlab sim` serves it."""

    cell: str | None = None
    seed: int = Field(default=0, ge=0)
    lead_resistance: float = quantity(0.05, "Ω", ge=0)
    route_resistance: dict[Literal["smu", "load", "source", "lcr", "generator"], float] = Field(
        default_factory=dict
    )
    models: dict[str, str] = Field(default_factory=dict)  # where a driver has several
    hands: str | None = None


class BenchConfig(Document):
    name: str = ""
    visa_library: str = ""  # "" takes the maker's VISA if there is one, else pyvisa-py
    instruments: Instruments = Instruments()
    limits: LimitsSection = LimitsSection()
    safety: SafetySection = SafetySection()
    sample: SampleSection = SampleSection()
    wiring: Wiring = Wiring()
    calibration: CalibrationSection = CalibrationSection()
    simulation: SimulationSection | None = None

    @property
    def in_process(self) -> bool:
        return self.simulation is not None and self.simulation.hands is None

    @property
    def pixels(self) -> tuple[str, ...]:
        """The pixels' names. If there are none, any name will do: the operator moves the probe."""
        return tuple(self.wiring.pixels)

    @property
    def default_pixel(self) -> str | None:
        """The pixel of a run that names none: a relay board connects nothing by itself."""
        return self.pixels[0] if "switch" in self.instruments.on_bus and self.pixels else None

    def without(self, left_out: Collection[str]) -> Self:
        """Return this bench less the instruments in these roles, unchecked."""
        instruments = self.instruments.model_copy(update=dict.fromkeys(left_out))
        # The numbers of a switch's relays must not be taken for the scanner's.
        wiring = self.wiring.model_copy(update={"pixels": {}} if "switch" in left_out else {})
        return self.model_copy(update={"instruments": instruments, "wiring": wiring})

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not self.in_process:  # the simulator would supply what these ask for
            self._check_addresses()
            self._check_light()
            self._check_switch()
        self.wiring.check_scanner_relays(pixels_too=not self.instruments.switch)
        if self.wiring.uses_scanner and not self.instruments.scanner:
            raise ValueError("wiring names channels or relays. Add [instruments.scanner]")
        return self

    def _check_addresses(self) -> None:
        users: dict[tuple[str | None, str], list[str]] = {}
        for role, section in self.instruments.on_bus.items():
            if section.address is None:
                raise ValueError(f"instruments.{role}.resource is missing. Add its VISA address")
            others = users.setdefault((section.gateway, canonical_address(section.address)), [])
            for other in others:
                self._check_sharing(role, other)
            others.append(role)

    def _check_sharing(self, role: str, other: str) -> None:
        if {role, other} not in _MAY_SHARE:
            raise ValueError(
                f"instruments.{role}.resource is also the {other}'s. Give each its own address"
            )
        if role == "reference" and self._option(role, "channel") == self._option(other, "channel"):
            raise ValueError(
                "instruments.reference is the very channel that drives the cell. Give it the "
                "other channel, or another meter's address"
            )
        if {role, other} == {"shutter", "switch"}:
            relay = self._option("shutter", "relay")
            if relay in self.wiring.pixels.values():
                raise ValueError(f"relay {relay} is the shutter's and a pixel's. Give each its own")

    def _option(self, role: str, key: str) -> Any:
        section = self.instruments.on_bus[role]
        return (driver_options(section.driver) | section.options).get(key)

    def _check_light(self) -> None:
        lamp, diode = self.instruments.light, self.instruments.reference
        if diode and diode.amps_per_sun is None:
            raise ValueError(
                "instruments.reference.amps_per_sun is missing. Add the diode's current at one sun"
            )
        if lamp is None or not lamp.on_bus or sets_itself_in_suns(lamp.driver):
            return
        for key in ("rated_current", "rated_voltage"):
            if getattr(lamp, key) is None:
                raise ValueError(f"instruments.light.{key} is missing. Add the lamp's rating")
        if self.wiring.reference_channel is None and not diode:
            raise ValueError(
                "wiring.reference_channel is missing. A lamp is set against a reference cell: add "
                'its channel or [instruments.reference], or use driver = "manual" for the light'
            )

    def _check_switch(self) -> None:
        if "switch" in self.instruments.on_bus and not self.pixels:
            raise ValueError(
                "wiring.pixels is missing. Name each pixel's relay, as in pixels = { a = 1, b = 2 }"
            )


def load_bench(
    path: str | os.PathLike[str] | None = None,
    cell: str | os.PathLike[str] | None = None,
    *,
    rehearse: bool = False,
) -> BenchConfig:
    """Load a bench file, or the built-in simulated bench.

    ``cell`` replaces the simulated cell. ``rehearse`` simulates a bench of real instruments.
    """
    file = configs_folder() / "simulated.toml" if path is None else as_path("The bench file", path)
    config = load_document(file, BenchConfig)
    if rehearse and not config.in_process:
        config = config.model_copy(update={"simulation": SimulationSection()})
    changes: dict[str, Any] = {
        "sample": with_files_beside(config.sample, file),
        "calibration": with_files_beside(config.calibration, file),
    }
    if config.simulation and config.in_process:
        name = config.simulation.cell if cell is None else cell
        if name is not None and not (isinstance(name, str) and name in built_in_cells()):
            name = str((file.parent if cell is None else Path()) / as_path("cell", name))
        changes["simulation"] = config.simulation.model_copy(update={"cell": name})
    elif cell is not None:
        raise SettingError(f"{file} is not simulated here, so it takes no cell. Give only one.")
    return config.model_copy(update=changes)


def with_files_beside(section: Section, file: Path) -> Any:
    """Return a table whose keys that end in "_file" are found from that file's folder."""
    named = {key: value for key, value in section if key.endswith("_file") and value}
    paths = {key: str(file.parent.absolute() / as_path(key, name)) for key, name in named.items()}
    return section.model_copy(update=paths)
