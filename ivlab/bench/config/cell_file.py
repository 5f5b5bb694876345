"""Cell files: the parameters of the cell on a simulated bench."""

import os
from typing import Self

from pydantic import (
    Field,
    NonNegativeFloat,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
    model_validator,
)

from ivlab.arguments import as_path
from ivlab.bench.config.toml_file import Document, Section, load_document, suggest
from ivlab.errors import ConfigError
from ivlab.folders import configs_folder

DEFAULT_CELL = "silicon"


class CellSection(Section):
    """None leaves a value to the simulator's default."""

    photocurrent: float = Field(ge=0, le=1e3)
    saturation_current: float = Field(gt=0, le=1)
    ideality: float = Field(ge=0.5, le=100)
    area_cm2: float | None = Field(default=None, ge=1e-8, le=1e6)
    temperature_c: float | None = Field(default=None, ge=-200, le=300)
    cells_in_series: int | None = Field(default=None, ge=1, le=10_000)
    resistance_series: NonNegativeFloat | None = None
    resistance_shunt: float | None = Field(default=None, gt=0, allow_inf_nan=True)
    saturation_current_2: NonNegativeFloat | None = None
    ideality_2: float | None = Field(default=None, ge=0.5, le=100)
    saturation_current_h: NonNegativeFloat | None = None
    ideality_h: float | None = Field(default=None, ge=0.5, le=100)
    resistance_h: NonNegativeFloat | None = None
    doping_cm3: PositiveFloat | None = None
    built_in_voltage: PositiveFloat | None = None
    relative_permittivity: PositiveFloat | None = None
    lifetime: NonNegativeFloat | None = None
    breakdown_voltage: float | None = None
    hysteresis_voltage: NonNegativeFloat | None = None
    hysteresis_time: PositiveFloat | None = None
    activation_energy_ev: float | None = Field(default=None, gt=0, le=10)
    photocurrent_coefficient: float | None = Field(default=None, ge=-0.1, le=0.1)
    shaded_cells: NonNegativeInt | None = None
    shade_transmission: float | None = Field(default=None, ge=0, le=1)
    pixel_step: float | None = Field(default=None, ge=0, le=1)
    pixel_spread: float | None = Field(default=None, ge=0, le=0.5)
    dead_pixels: list[PositiveInt] | None = None
    shorted_pixels: list[PositiveInt] | None = None

    @model_validator(mode="after")
    def _check_shade(self) -> Self:
        if (self.shaded_cells or 0) >= (self.cells_in_series or 1):
            raise ValueError("shaded_cells must be less than cells_in_series")
        return self


class CellFile(Document):
    cell: CellSection


def built_in_cells() -> list[str]:
    return sorted(path.stem for path in (configs_folder() / "cells").glob("*.toml"))


def load_cell(name_or_file: str | os.PathLike[str]) -> CellSection:
    """Load a built-in cell by its name, or a cell file."""
    path, name = as_path("The cell", name_or_file), os.fspath(name_or_file)
    if name in built_in_cells():
        path = configs_folder() / "cells" / f"{name}.toml"
    if not path.suffix and not os.path.exists(path):  # noqa: PTH110 (also for absurd names)
        raise ConfigError(
            f"{name!r} is no cell file and no built-in cell. {suggest(name, built_in_cells())}"
        )
    return load_document(path, CellFile).cell
