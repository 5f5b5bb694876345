"""The details that an operator types about a sample."""

import math
from dataclasses import dataclass, fields, replace
from numbers import Real

from ivlab.errors import SettingError

_RANGES = {
    "area_cm2": (1e-8, 1e6),
    "cells_in_series": (1, 10_000),
    "temperature_c": (-273.0, 1000.0),
    "irradiance": (1e-9, 1e8),
    "min_voltage": (-1e4, 0.0),
    "max_voltage": (1e-6, 1e4),
    "max_current": (1e-9, 1e4),
    "min_temperature_c": (-273.0, 1000.0),
    "max_temperature_c": (-273.0, 1000.0),
}


@dataclass(frozen=True, kw_only=True)
class Sample:
    """A sample. None means not known, or for a limit, that the bench's own applies.

    Limits here can only tighten those of the bench file.
    """

    name: str = ""
    notes: str = ""
    area_cm2: float | None = None
    cells_in_series: int | None = None
    temperature_c: float | None = None
    irradiance: float | None = None  # W/m², of a light that the bench does not control
    min_voltage: float | None = None
    max_voltage: float | None = None
    max_current: float | None = None
    group: str = ""  # the recipe or treatment that the substrate belongs to
    min_temperature_c: float | None = None
    max_temperature_c: float | None = None

    def __post_init__(self) -> None:
        for name in ("name", "notes", "group"):
            if not isinstance(getattr(self, name), str):
                raise SettingError(f"The sample's {name} must be text. Put it in quotes.")
        for name, (low, high) in _RANGES.items():
            value = getattr(self, name)
            if value is None:
                continue
            whole = name == "cells_in_series"
            number = float(value) if isinstance(value, Real) else math.nan
            if not low <= number <= high or (whole and not number.is_integer()):
                raise SettingError(
                    f"The sample's {name} is {value!r}. Give a {'whole ' * whole}number "
                    f"from {low:g} to {high:g}, or leave it out."
                )
            object.__setattr__(self, name, int(number) if whole else number)

    def updated(self, other: "Sample | None") -> "Sample":
        """Return these details with those that ``other`` states; the tighter limit wins."""
        if other is None:
            return self
        stated = {f.name: getattr(other, f.name) for f in fields(other)}
        stated = {name: value for name, value in stated.items() if value not in (None, "")}
        for name in ("min_voltage", "max_voltage", "max_current"):
            if name in stated and getattr(self, name) is not None:
                stated[name] = min(stated[name], getattr(self, name), key=abs)
        for name, tighter in (("min_temperature_c", max), ("max_temperature_c", min)):
            if name in stated and getattr(self, name) is not None:
                stated[name] = tighter(stated[name], getattr(self, name))
        return replace(self, **stated)
