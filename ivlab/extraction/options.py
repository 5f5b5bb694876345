"""Every option of an analysis, checked in one place."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from functools import cached_property, lru_cache
from typing import Any, TypeVar

from ivlab.arguments import brief
from ivlab.calibration import LabFacts, stated_facts
from ivlab.curves import Curve
from ivlab.errors import SettingError
from ivlab.kinds import KINDS
from ivlab.models.constants import SILICON_PERMITTIVITY
from ivlab.models.spectral_input import as_spectrum

Columns = tuple[tuple[float, ...], tuple[float, ...]]
AnyCurve = TypeVar("AnyCurve", bound=Curve)

MODELS = {name: kind.models for name, kind in KINDS.items() if kind.models}
METHODS = {name: kind.methods for name, kind in KINDS.items() if kind.methods}
PARAMETERS = (
    "photocurrent",
    "saturation_current",
    "ideality",
    "saturation_current_1",
    "ideality_1",
    "saturation_current_2",
    "ideality_2",
    "saturation_current_h",
    "ideality_h",
    "resistance_h",
    "resistance_series",
    "resistance_shunt",
    "collection_ratio",
    "flat_band_voltage",
    "saturation_current_barrier",
    "ideality_barrier",
    "resistance_barrier",
)

_SAMPLE_DETAILS = ("area_cm2", "temperature_c", "cells_in_series", "irradiance")
_SWITCHES = ("lead_inductance", "constant_phase", "separate_dark_resistance")
_SPECTRA = ("lamp_spectrum", "reference_eqe", "cell_eqe")
_TRANSLATION = (
    "isc_temperature_coefficient",
    "voc_temperature_coefficient",
    "curve_correction_factor",
    "spectral_mismatch",
    "target_irradiance",
    "target_temperature_c",
)
_GROW_WITH_AREA = ("current", "power", "capacitance", "one_sun_current", "bias_current")
_WHOLE_NUMBERS = ("cells_in_series", "smoothing")
_RANGES = {
    "area_cm2": (1e-8, 1e6),
    "temperature_c": (-273.0, 1000.0),
    "cells_in_series": (1, 10_000),
    "irradiance": (1e-9, 1e8),
    "current_noise": (0.0, 1e3),
    "relative_noise": (0.0, 1.0),
    "voltage_noise": (0.0, 1e3),
    "smoothing": (0, 1001),
    "ideality": (0.1, 1e3),
    "rated_power": (1e-15, 1e9),
    "relative_permittivity": (1.0, 1e6),
    "thickness_um": (1e-4, 1e5),
    "doping_cm3": (1e8, 1e22),
    "band_gap_ev": (0.1, 10.0),
    "junction_capacitance": (0.0, 1.0),
    "series_resistance": (0.0, 1e12),
    "shunt_resistance": (1e-9, math.inf),
    "voc_temperature_coefficient": (-100.0, 100.0),
    "isc_temperature_coefficient": (-100.0, 100.0),
    "curve_correction_factor": (-1e6, 1e6),
    "target_irradiance": (1e-9, 1e8),
    "target_temperature_c": (-273.0, 1000.0),
}
# What to say of an option that is out of range, and so probably in another customary unit.
_OTHER_UNITS = {
    "band_gap_ev": "It is in eV: divide meV by 1000, and divide 1239.84 by a wavelength in nm.",
    "doping_cm3": "It is in cm⁻³: divide m⁻³ by a million.",
    "junction_capacitance": "It is in F: 1 nF is 1e-9.",
    "relative_noise": "It is a fraction: 1 % is 0.01.",
    "relative_permittivity": "It is relative to the vacuum: divide F/m by 8.854e-12.",
    "spectral_mismatch": "It is a factor near 1, and not in per cent.",
    "thickness_um": "It is in µm: 1 mm is 1000, and 1 nm is 0.001.",
}


@dataclass(frozen=True, kw_only=True)
class Options(LabFacts):
    """How to analyse. None leaves the choice to the curve, or to the default of its kind.

    The facts of ``LabFacts`` are options too, and override those in a run's header.
    """

    model: str | None = None
    method: str | None = None
    # The sample. These override what a curve says of itself.
    area_cm2: float | None = None
    temperature_c: float | None = None
    cells_in_series: int | None = None
    irradiance: float | None = None  # W/m²
    thickness_um: float | None = None  # of the absorber
    doping_cm3: float | None = None  # of the absorber; with its thickness, corrects a flash
    band_gap_ev: float | None = None
    # Fits.
    hold: Mapping[str, float] = field(default_factory=dict)  # parameter -> value
    bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)  # -> (low, high)
    fit_range: tuple[float, float] | None = None  # lowest and highest voltage fitted
    current_noise: float | None = None  # A, standard deviation of a reading
    relative_noise: float | None = None  # the same, as a fraction of the current
    voltage_noise: float | None = None  # V
    smoothing: int | None = None  # points in the window for the derivatives of a dark curve
    ideality: float | None = None  # assumed by the area method; 1 if not given
    rated_power: float | None = None  # W, the maker's rating at one sun
    # Capacitance and impedance.
    relative_permittivity: float = SILICON_PERMITTIVITY
    junction_capacitance: float | None = None  # F
    lead_inductance: bool | None = None  # fit one; None: where the spectrum shows it
    constant_phase: bool | None = None  # free the arc's exponent; None: where the spectrum shows it
    series_resistance: float | None = None  # Ω, known from another measurement
    shunt_resistance: float | None = None  # Ω, likewise
    # Several curves, and translation to other conditions (IEC 60891).
    voc_temperature_coefficient: float | None = None  # V/K, of the whole device
    isc_temperature_coefficient: float | None = None  # A/K
    curve_correction_factor: float | None = None  # Ω/K
    separate_dark_resistance: bool | None = None  # in the joint fit; None: where the data ask
    target_irradiance: float | None = None  # W/m²
    target_temperature_c: float | None = None
    # For the spectral mismatch factor: (wavelengths in nm, values), or an EQE curve.
    lamp_spectrum: Columns | None = None
    reference_eqe: Columns | None = None
    cell_eqe: Columns | None = None

    def __post_init__(self) -> None:
        if self.spectral_mismatch is not None:  # like the other numbers here, it may come as text
            factor = _number("spectral_mismatch", self.spectral_mismatch, 0.1, 10.0)
            object.__setattr__(self, "spectral_mismatch", factor)
        super().__post_init__()
        for name in _SPECTRA:
            if (given := getattr(self, name)) is not None:
                columns = tuple(tuple(column.tolist()) for column in as_spectrum(name, given))
                object.__setattr__(self, name, columns)
        for name in _SWITCHES:
            switch = getattr(self, name)
            if not isinstance(switch, Hashable) or switch not in (None, True, False):
                raise SettingError(f"{name} is {brief(switch)}. Give True or False.")
        for name, choices in (("model", MODELS), ("method", METHODS)):
            if (choice := getattr(self, name)) is not None:
                check_name(name, choice, sum(choices.values(), ()))
        for name, value in vars(self).items():
            if value is not None and name in _RANGES:
                object.__setattr__(self, name, _number(name, value, *_RANGES[name]))
        if self.fit_range is not None:
            object.__setattr__(self, "fit_range", _interval("fit_range", self.fit_range, -math.inf))
        hold = {name: _held(name, value) for name, value in _by_parameter("hold", self.hold)}
        bounds = {
            name: _interval(f"bounds of {name}", interval, 0.0)
            for name, interval in _by_parameter("bounds", self.bounds)
        }
        object.__setattr__(self, "hold", hold)
        object.__setattr__(self, "bounds", bounds)

    @classmethod
    def from_keywords(cls, keywords: Mapping[str, Any]) -> "Options":
        """Build options from a caller's keywords, where None means "not given"."""
        for name in keywords:
            if name not in cls.__dataclass_fields__:
                check_name("option", name, list(cls.__dataclass_fields__))
        given = {name: value for name, value in keywords.items() if value is not None}
        plain = all(isinstance(value, str | int | float) for value in given.values())
        return _remembered(**given) if plain else cls(**given)

    @classmethod
    def for_kind(cls, kind: str, keywords: Mapping[str, Any]) -> "Options":
        """Build options for one kind of I-V curve, refusing another kind's model or method."""
        for name, choices in (("model", MODELS), ("method", METHODS)):
            if keywords.get(name) is not None:
                check_name(f"{kind} {name}", keywords[name], choices[kind])
        return cls.from_keywords(keywords)

    @cached_property
    def stated(self) -> Mapping[str, Any]:
        """The facts of ``LabFacts`` that these options state."""
        return stated_facts(self)

    @cached_property
    def asks_for_translation(self) -> bool:
        return any(getattr(self, name) is not None for name in _TRANSLATION)

    @cached_property
    def asks_for_corrections(self) -> bool:
        spectra = any(getattr(self, name) for name in _SPECTRA)
        return self.asks_for_translation or spectra or bool(self.stated)

    @property
    def sample_details(self) -> dict[str, Any]:
        """The details of the sample, as keywords for a curve."""
        return {name: getattr(self, name) for name in _SAMPLE_DETAILS}

    def applied_to(self, curve: AnyCurve) -> AnyCurve:
        """Return the curve with the sample details that these options state."""
        changes = {
            name: value
            for name, value in self.sample_details.items()
            if value not in (None, getattr(curve, name))
        }
        if curve.per_area and self.area_cm2 is not None:
            changes |= _for_whole_area(curve, self.area_cm2)
        return replace(curve, **changes) if changes else curve


@lru_cache(maxsize=256, typed=True)
def _remembered(**keywords: Any) -> Options:
    """Check a set of options once, however many curves a script fits with it."""
    return Options(**keywords)


def check_name(what: str, name: object, choices: list[str] | tuple[str, ...]) -> None:
    """Raise SettingError unless ``name`` is one of the choices."""
    if not isinstance(name, str) or name not in choices:
        close = get_close_matches(name, choices, n=1) if isinstance(name, str) else []
        hint = f"Did you mean {close[0]!r}? " if close else ""
        listed = ", ".join(dict.fromkeys(choices))
        raise SettingError(f"There is no {what} {brief(name)}. {hint}Choose from: {listed}.")


def _for_whole_area(curve: Curve, area_cm2: float) -> dict[str, Any]:
    """Return the changes that turn the readings of 1 cm² into those of the whole device."""
    factors = dict.fromkeys(_GROW_WITH_AREA, area_cm2)
    factors["impedance"] = 1 / area_cm2
    scaled = {
        name: getattr(curve, name) * factor
        for name, factor in factors.items()
        if getattr(curve, name, None) is not None
    }
    return {**scaled, "per_area": False}


def _number(name: str, value: Any, low: float, high: float) -> float:
    whole = name in _WHOLE_NUMBERS
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not low <= number <= high or (whole and not number.is_integer()):
        wanted = f"Give a {'whole ' * whole}number from {low:g} to {high:g}."
        raise SettingError(
            f"{name} is {brief(value)}. {wanted} {_OTHER_UNITS.get(name, '')}".strip()
        )
    return int(number) if whole else number


def _interval(name: str, interval: Any, lowest: float) -> tuple[float, float]:
    try:
        low, high = interval
        low, high = float(lowest if low is None else low), float(math.inf if high is None else high)
    except (TypeError, ValueError, OverflowError):
        low = high = math.nan
    if not lowest <= low < high:
        sign = ", neither negative" if lowest == 0 else ""
        raise SettingError(f"{name} is {brief(interval)}. Give two numbers, the lower first{sign}.")
    return low, high


def _by_parameter(option: str, given: Any) -> list[tuple[str, Any]]:
    if not isinstance(given, Mapping):
        raise SettingError(
            f"{option} is {brief(given)}. Give a dictionary keyed by parameter name."
        )
    for name in given:
        check_name("parameter", name, PARAMETERS)
    return list(given.items())


def _held(name: str, value: Any) -> float:
    if name == "resistance_shunt":
        return _number(f"The held {name}", value, 1e-9, math.inf)
    if name in ("collection_ratio", "flat_band_voltage", "resistance_barrier"):
        return _number(f"The held {name}", value, 1e-9, 1e12)
    low = 0.1 if name.startswith("ideality") else 1e-200 if name.startswith("saturation") else 0.0
    return _number(f"The held {name}", value, low, 1e12)
