"""Measured curves: frozen readings with what is known of the sample.

Forward bias is positive. Generated current is positive on a light curve and forward current on a
dark one. Capacitive Im Z is negative. Units are SI unless the name ends in another.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from types import NoneType
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray

from ivlab.arguments import wrong_type
from ivlab.errors import AnalysisError
from ivlab.notices import Notice

FloatArray = NDArray[np.float64]
ComplexArray = NDArray[np.complex128]

ONE_SUN = 1000.0  # W/m²

_TEXT = ("kind", "label", "sample", "pixel", "group")
_NUMBERS = ("area_cm2", "temperature_c", "cells_in_series", "irradiance", "bias", "bias_current")
_DETAILS: dict[str, tuple[Any, str]] = {
    **dict.fromkeys(_TEXT, (str, "text")),
    **dict.fromkeys(_NUMBERS, ((NoneType, float, int, np.floating, np.integer), "a number")),
    **dict.fromkeys(("flags", "assumptions", "warnings"), ((tuple, list), "a tuple")),
    "header": ((dict, Mapping), "a dictionary"),
}


@dataclass(frozen=True, kw_only=True, eq=False)
class Curve:
    """What every kind of curve carries. A curve never changes. None means "not known".

    Attributes
    ----------
    kind
        Such as "light-iv", "dark-iv", "suns-voc", "cv", "impedance", "mppt", "hold" or "eqe".
    label
        What tells the curve from the others of its file, such as "reverse".
    file
        The file that it was read from.
    sample, pixel, group
        The name of the cell, its pixel, and the recipe or treatment of its substrate.
    area_cm2, temperature_c, cells_in_series, irradiance
        The conditions. [cm², °C, count, W/m²]
    per_area
        The file gave only densities, so the readings are those of 1 cm².
    simulated
        The readings come from simulated instruments.
    flags
        Empty, or one text a point: "" for a good point, else words joined by "|".
    assumptions, evidence
        What the reader inferred and was not told, and why it read the file as it did.
    warnings
        What looked wrong while measuring or reading.
    header
        The settings and the origin of the curve, as text.
    excluded
        Why the user left the curve out of comparisons.

    Examples
    --------
    >>> curve = ivlab.IVCurve(voltage=[0, 0.3, 0.6], current=[0.03, np.nan, 0], area_cm2=1)
    >>> curve.points, curve.good.tolist()
    (3, [True, False, True])
    """

    kind: str
    label: str = ""
    file: str | None = None
    sample: str = ""
    area_cm2: float | None = None
    per_area: bool = False
    temperature_c: float | None = None
    cells_in_series: int | None = None
    irradiance: float | None = None
    simulated: bool = False
    flags: tuple[str, ...] = ()
    assumptions: tuple[str, ...] = ()
    warnings: tuple[Notice, ...] = ()
    header: Mapping[str, str] = field(default_factory=dict)
    pixel: str = ""
    group: str = ""
    excluded: str | None = None
    evidence: tuple[str, ...] = ()

    _columns: ClassVar[Mapping[str, type]] = {}
    # Optional columns of conditions. A value that is missing from one does not spoil its point.
    _conditions: ClassVar[tuple[str, ...]] = ()

    def __post_init__(self) -> None:
        self._check_details()
        lengths = {"flags": len(self.flags)} if self.flags else {}
        for name, dtype in {**self._columns, **dict.fromkeys(self._conditions, float)}.items():
            is_optional = hasattr(type(self), name)  # it has a default
            if getattr(self, name) is not None or not is_optional:
                column = _frozen_column(name, getattr(self, name), dtype)
                object.__setattr__(self, name, column)
                lengths[name] = len(column)
        if len(set(lengths.values())) > 1:
            found = ", ".join(f"{length} in {name}" for name, length in lengths.items())
            raise AnalysisError(f"The columns differ in length ({found}). Give one value a point.")

    def _check_details(self) -> None:
        details = vars(self)
        for name, (kind, wanted) in _DETAILS.items():
            if name in details and not isinstance(details[name], kind):
                raise wrong_type(name, details[name], wanted)

    @property
    def substrate(self) -> str:
        """The name of the sample without its pixel."""
        return self.sample.removesuffix(self.pixel).rstrip() if self.pixel else self.sample

    @property
    def points(self) -> int:
        """Number of points, flagged ones included."""
        return len(getattr(self, next(iter(self._columns))))

    @property
    def good(self) -> NDArray[np.bool_]:
        """Mask of the points that are unflagged and finite."""
        mask = np.ones(self.points, dtype=bool)
        if self.flags:
            mask &= np.array([not flag for flag in self.flags])
        for name in self._needed_columns():
            if (column := getattr(self, name)) is not None:
                mask &= np.isfinite(column)
        return mask

    def _needed_columns(self) -> Iterable[str]:
        return self._columns


@dataclass(frozen=True, kw_only=True, eq=False)
class IVCurve(Curve):
    """One I-V sweep, in the order of measurement. Its ``kind`` is "light-iv" or "dark-iv".

    It also has the attributes of ``Curve``.

    Attributes
    ----------
    voltage, current
        Generated current is positive in the light, and forward current in the dark. [V, A]
    direction
        "forward" for a rising voltage, or "reverse".
    route
        The instruments that measured it, such as "smu" or "load".
    time, light
        The time of each point, and a reference cell's reading at it. [s, W/m²]

    Examples
    --------
    >>> ivlab.IVCurve(kind="dark-iv", voltage=[0, 0.5], current=[0, 1e-3]).points
    2
    """

    kind: str = "light-iv"
    voltage: FloatArray
    current: FloatArray
    direction: Literal["forward", "reverse"] | None = None
    route: str | None = None
    time: FloatArray | None = None
    light: FloatArray | None = None

    _columns: ClassVar[Mapping[str, type]] = {"voltage": float, "current": float}
    _conditions: ClassVar[tuple[str, ...]] = ("time", "light")


@dataclass(frozen=True, kw_only=True, eq=False)
class SunsVocCurve(Curve):
    """Open-circuit voltage against the light.

    It also has the attributes of ``Curve``.

    Attributes
    ----------
    voltage
        Voc at each level of light. [V]
    current, suns
        Isc [A] and the light [suns] at each level. One of them is enough.
    one_sun_current
        Isc at one sun, where it is known apart from the columns. [A]
    time
        The time of each reading of a flash. [s]

    Examples
    --------
    >>> ivlab.SunsVocCurve(voltage=[0.59, 0.65], suns=[0.1, 1]).kind
    'suns-voc'
    """

    kind: str = "suns-voc"
    voltage: FloatArray
    current: FloatArray | None = None
    suns: FloatArray | None = None
    one_sun_current: float | None = None
    time: FloatArray | None = None

    _conditions: ClassVar[tuple[str, ...]] = ("time",)
    _columns: ClassVar[Mapping[str, type]] = {"voltage": float, "current": float, "suns": float}


@dataclass(frozen=True, kw_only=True, eq=False)
class CVCurve(Curve):
    """Capacitance against bias, at one frequency.

    It also has the attributes of ``Curve``.

    Attributes
    ----------
    voltage, capacitance
        The bias, forward positive, and the parallel capacitance. [V, F]
    frequency
        Of the test signal. [Hz]
    impedance
        The complex readings, if the meter gave them. [Ω]

    Examples
    --------
    >>> ivlab.CVCurve(voltage=[-1, 0], capacitance=[7e-9, 1e-8], frequency=1e5).kind
    'cv'
    """

    kind: str = "cv"
    voltage: FloatArray
    capacitance: FloatArray
    frequency: float | None = None
    impedance: ComplexArray | None = None

    _columns: ClassVar[Mapping[str, type]] = {
        "voltage": float,
        "capacitance": float,
        "impedance": complex,
    }


@dataclass(frozen=True, kw_only=True, eq=False)
class ImpedanceCurve(Curve):
    """An impedance spectrum at one bias.

    It also has the attributes of ``Curve``.

    Attributes
    ----------
    frequency, impedance
        Capacitive Im Z is negative. [Hz, Ω]
    bias, bias_current
        At the cell's terminals, forward positive. [V, A]

    Examples
    --------
    >>> ivlab.ImpedanceCurve(frequency=[1e3, 1e4], impedance=[90 - 30j, 10 - 28j]).points
    2
    """

    kind: str = "impedance"
    frequency: FloatArray
    impedance: ComplexArray
    bias: float | None = None
    bias_current: float | None = None

    _columns: ClassVar[Mapping[str, type]] = {"frequency": float, "impedance": complex}


@dataclass(frozen=True, kw_only=True, eq=False)
class TimeCurve(Curve):
    """The operating point against time. Its ``kind`` is "mppt" or "hold".

    It also has the attributes of ``Curve``.

    Attributes
    ----------
    time, voltage, current
        Generated current is positive. [s, V, A]
    held
        What a hold kept fixed: "voc", "isc" or "bias".
    light
        The irradiance at each reading. [W/m²]
    power
        From a log that gives only power; ``voltage`` and ``current`` are then NaN. [W]

    Examples
    --------
    >>> ivlab.TimeCurve(time=[0, 60], voltage=[0.55, 0.55], current=[0.036, 0.035]).kind
    'mppt'
    """

    kind: str = "mppt"
    time: FloatArray
    voltage: FloatArray
    current: FloatArray
    held: Literal["voc", "isc", "bias"] | None = None
    light: FloatArray | None = None
    power: FloatArray | None = None

    _columns: ClassVar[Mapping[str, type]] = {"time": float, "voltage": float, "current": float}
    _conditions: ClassVar[tuple[str, ...]] = ("light", "power")

    def _needed_columns(self) -> Iterable[str]:
        return self._columns if self.power is None else ("time", "power")


@dataclass(frozen=True, kw_only=True, eq=False)
class EQECurve(Curve):
    """External quantum efficiency against wavelength.

    It also has the attributes of ``Curve``.

    Attributes
    ----------
    wavelength_nm, eqe
        The EQE is a fraction, not per cent. [nm, 1]

    Examples
    --------
    >>> ivlab.EQECurve(wavelength_nm=[400, 600, 800], eqe=[0.8, 0.9, 0.1]).kind
    'eqe'
    """

    kind: str = "eqe"
    wavelength_nm: FloatArray
    eqe: FloatArray

    _columns: ClassVar[Mapping[str, type]] = {"wavelength_nm": float, "eqe": float}


def _frozen_column(name: str, values: Any, dtype: type) -> NDArray[Any]:
    try:
        column: NDArray[Any] = np.array(values, dtype=dtype)
    except (TypeError, ValueError, OverflowError) as error:
        raise AnalysisError(f"The {name} must be a list of numbers: {error}.") from None
    if column.ndim != 1:
        raise AnalysisError(f"The {name} must be one list of numbers, not of shape {column.shape}.")
    column.flags.writeable = False
    return column
