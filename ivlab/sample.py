"""The details that an operator types about a sample."""

import os
from dataclasses import dataclass, fields, replace
from numbers import Real

from ivlab.arguments import as_instance, brief
from ivlab.calibration import checked_fact, stated_facts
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
    """What is known of a sample. Whatever is left out is not known.

    Parameters
    ----------
    name, group, notes
        The substrate, the recipe or treatment that it belongs to, and free text.
    area_cm2, cells_in_series, temperature_c
        The lit area [cm²], the number of cells, and the temperature if no sensor reads it [°C].
    irradiance
        Of a light that the bench does not control. [W/m²]
    min_voltage, max_voltage, max_current, min_temperature_c, max_temperature_c
        What the sample can bear. These can only tighten the bench's limits. [V, A, °C]
    mask, preconditioning
        Text for the methods summary.
    area_uncertainty
        Expanded (k = 2), as a fraction of the area.
    spectral_mismatch, eqe_file
        The factor M of IEC 60904-7, or a file with the cell's EQE from which a bench that knows
        its lamp's spectrum and its reference cell's EQE works M out.

    Examples
    --------
    >>> ivlab.Sample(name="s1", group="control", area_cm2=0.09).area_cm2
    0.09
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
    mask: str = ""
    preconditioning: str = ""
    area_uncertainty: float | None = None
    spectral_mismatch: float | None = None
    eqe_file: str = ""

    def __post_init__(self) -> None:
        for name in ("name", "notes", "group"):
            if not isinstance(getattr(self, name), str):
                raise SettingError(f"The sample's {name} must be text. Put it in quotes.")
        for name, (low, high) in _RANGES.items():
            value = getattr(self, name)
            if value is None:
                continue
            whole = name == "cells_in_series"
            possible = isinstance(value, Real) and low <= value <= high  # type: ignore[operator]
            if not possible or (whole and value % 1):
                raise SettingError(
                    f"The sample's {name} is {brief(value)}. Give a {'whole ' * whole}number "
                    f"from {low:g} to {high:g}, or leave it out."
                )
            object.__setattr__(self, name, int(value) if whole else float(value))
        if isinstance(self.eqe_file, os.PathLike):
            object.__setattr__(self, "eqe_file", os.fspath(self.eqe_file))
        for name, value in stated_facts(self).items():
            object.__setattr__(self, name, checked_fact(name, value))

    def updated(self, other: "Sample | None") -> "Sample":
        """Return these details with those that ``other`` states; the tighter limit wins."""
        if other is None:
            return self
        as_instance("The sample", other, Sample, "an ivlab.Sample")
        stated = {f.name: getattr(other, f.name) for f in fields(other)}
        stated = {name: value for name, value in stated.items() if value not in (None, "")}
        for name in ("min_voltage", "max_voltage", "max_current"):
            if name in stated and getattr(self, name) is not None:
                stated[name] = min(stated[name], getattr(self, name), key=abs)
        for name, tighter in (("min_temperature_c", max), ("max_temperature_c", min)):
            if name in stated and getattr(self, name) is not None:
                stated[name] = tighter(stated[name], getattr(self, name))
        if "eqe_file" in stated:  # a factor stated earlier was another cell's
            stated.setdefault("spectral_mismatch", None)
        return replace(self, **stated)
