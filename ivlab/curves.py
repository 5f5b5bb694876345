"""Measured curves: frozen readings with what is known of the sample.

Forward bias is positive. Generated current is positive on a light curve and forward current on a
dark one. Capacitive Im Z is negative. Units are SI unless the name ends in another.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray

from ivlab.errors import AnalysisError
from ivlab.notices import Notice

FloatArray = NDArray[np.float64]
ComplexArray = NDArray[np.complex128]

ONE_SUN = 1000.0  # W/m²


@dataclass(frozen=True, kw_only=True, eq=False)
class Curve:
    """What every kind of curve carries. None means that a fact is not known."""

    kind: str
    label: str = ""
    file: str | None = None
    sample: str = ""
    area_cm2: float | None = None
    per_area: bool = False  # only a density was given, so the values are those of 1 cm²
    temperature_c: float | None = None
    cells_in_series: int | None = None
    irradiance: float | None = None  # W/m²
    simulated: bool = False
    flags: tuple[str, ...] = ()  # none, or one per point: "" if good, else words joined by "|"
    assumptions: tuple[str, ...] = ()  # what was inferred rather than stated
    warnings: tuple[Notice, ...] = ()
    header: Mapping[str, str] = field(default_factory=dict)  # settings and provenance, as text
    pixel: str = ""  # ``sample`` then ends with it, so that it names one cell
    group: str = ""  # the recipe or treatment of the substrate
    excluded: str | None = None  # why the user left it out of comparisons
    evidence: tuple[str, ...] = ()  # why the reader read the file as it did

    _columns: ClassVar[Mapping[str, type]] = {}
    # Optional columns of conditions. A value that is missing from one does not spoil its point.
    _conditions: ClassVar[tuple[str, ...]] = ()

    def __post_init__(self) -> None:
        lengths = {"flags": len(self.flags)} if self.flags else {}
        for name, dtype in {**self._columns, **dict.fromkeys(self._conditions, float)}.items():
            if getattr(self, name) is not None:
                column = _frozen_column(name, getattr(self, name), dtype)
                object.__setattr__(self, name, column)
                lengths[name] = len(column)
        if len(set(lengths.values())) > 1:
            found = ", ".join(f"{length} in {name}" for name, length in lengths.items())
            raise AnalysisError(f"The columns differ in length ({found}). Give one value a point.")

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
    """One sweep in measured order; ``kind`` is "light-iv" or "dark-iv"."""

    kind: str = "light-iv"
    voltage: FloatArray
    current: FloatArray
    direction: Literal["forward", "reverse"] | None = None  # forward: rising voltage
    route: str | None = None  # the instruments that measured it, such as "smu" or "load"
    time: FloatArray | None = None
    light: FloatArray | None = None  # W/m², a reference cell's reading at each point

    _columns: ClassVar[Mapping[str, type]] = {"voltage": float, "current": float}
    _conditions: ClassVar[tuple[str, ...]] = ("time", "light")


@dataclass(frozen=True, kw_only=True, eq=False)
class SunsVocCurve(Curve):
    """Open-circuit ``voltage`` against short-circuit ``current``, ``suns``, or both."""

    kind: str = "suns-voc"
    voltage: FloatArray
    current: FloatArray | None = None
    suns: FloatArray | None = None
    one_sun_current: float | None = None  # Isc at one sun, where it is known apart from the columns
    time: FloatArray | None = None  # of each reading of a flash

    _conditions: ClassVar[tuple[str, ...]] = ("time",)
    _columns: ClassVar[Mapping[str, type]] = {"voltage": float, "current": float, "suns": float}


@dataclass(frozen=True, kw_only=True, eq=False)
class CVCurve(Curve):
    """Parallel capacitance against bias at one frequency, with the full impedance if known."""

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
    """A spectrum at one bias."""

    kind: str = "impedance"
    frequency: FloatArray
    impedance: ComplexArray
    bias: float | None = None  # at the cell's terminals
    bias_current: float | None = None  # forward positive

    _columns: ClassVar[Mapping[str, type]] = {"frequency": float, "impedance": complex}


@dataclass(frozen=True, kw_only=True, eq=False)
class TimeCurve(Curve):
    """The operating point in time, generated current positive; ``kind`` is "mppt" or "hold"."""

    kind: str = "mppt"
    time: FloatArray
    voltage: FloatArray
    current: FloatArray
    held: Literal["voc", "isc", "bias"] | None = None
    light: FloatArray | None = None  # W/m², measured at each reading
    # A log may give only power, in W. Its ``voltage`` and ``current`` are then all NaN.
    power: FloatArray | None = None

    _columns: ClassVar[Mapping[str, type]] = {"time": float, "voltage": float, "current": float}
    _conditions: ClassVar[tuple[str, ...]] = ("light", "power")

    def _needed_columns(self) -> Iterable[str]:
        return self._columns if self.power is None else ("time", "power")


@dataclass(frozen=True, kw_only=True, eq=False)
class EQECurve(Curve):
    """External quantum efficiency, as a fraction, against wavelength."""

    kind: str = "eqe"
    wavelength_nm: FloatArray
    eqe: FloatArray

    _columns: ClassVar[Mapping[str, type]] = {"wavelength_nm": float, "eqe": float}


def _frozen_column(name: str, values: Any, dtype: type) -> NDArray[Any]:
    try:
        column: NDArray[Any] = np.array(values, dtype=dtype)
    except (TypeError, ValueError) as error:
        raise AnalysisError(f"The {name} must be a list of numbers: {error}.") from None
    if column.ndim != 1:
        raise AnalysisError(f"The {name} must be one list of numbers, not of shape {column.shape}.")
    column.flags.writeable = False
    return column
