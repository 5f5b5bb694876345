"""The parameters of each circuit model, and the coordinates in which the solver varies them.

The solver works in ln I0, 1/n and 1/Rsh. The exponent of each diode is linear in the first two,
so their strong correlation costs no iterations, and a missing shunt is an ordinary point, 0.
"""

import math
from functools import cache
from typing import NamedTuple

Parameters = dict[str, float]  # keyed by the fields of Circuit

SERIES, SHUNT = "resistance_series", "resistance_shunt"
_FIRST = ("saturation_current_1", "ideality_1")
_SECOND = ("saturation_current_2", "ideality_2")
_THIRD = ("saturation_current_h", "ideality_h", "resistance_h")
COLLECTION = ("collection_ratio", "flat_band_voltage")
BARRIER = ("saturation_current_barrier", "ideality_barrier", "resistance_barrier")
NAMES = {
    "one-diode": (*_FIRST, SERIES, SHUNT),
    "two-diode": (*_FIRST, *_SECOND, SERIES, SHUNT),
    "three-diode": (*_FIRST, *_SECOND, *_THIRD, SERIES, SHUNT),
    "collection": (*_FIRST, SERIES, SHUNT, *COLLECTION),
    "s-shape": (*_FIRST, SERIES, SHUNT, *BARRIER),
}
DIODE_MODELS = ("one-diode", "two-diode", "three-diode")
# In these, the junction's diode is called "saturation_current" and "ideality" in public.
SINGLE_DIODE_MODELS = ("one-diode", "collection", "s-shape")


class Family(NamedTuple):
    """What parameters of one sort share: their unit, and their coordinate in the solver."""

    name: str
    unit: str
    logarithmic: bool = False
    inverse: bool = False


SATURATION_CURRENT = Family("saturation_current", "A", logarithmic=True)
IDEALITY = Family("ideality", "", inverse=True)
_FAMILIES = (
    SATURATION_CURRENT,
    IDEALITY,
    Family("photocurrent", "A"),
    Family(SHUNT, "Ω", inverse=True),
    Family("resistance_barrier", "Ω", inverse=True),
    Family("resistance", "Ω"),
    Family("collection_ratio", "", inverse=True),
    Family("flat_band_voltage", "V"),
)
CONDITIONS = ("temperature_c", "cells_in_series")  # a circuit has them, but no fit varies them


@cache
def family_of(name: str) -> Family:
    """Return the family of a parameter such as "ideality_2" or "resistance_series_dark"."""
    return next(family for family in _FAMILIES if name.startswith(family.name))


def to_coordinate(name: str, value: float) -> float:
    """Return the solver's coordinate for a parameter's value."""
    _, _, logarithmic, inverse = family_of(name)
    if logarithmic:
        return math.log(max(value, 1e-250))
    if inverse:
        return 1 / value if value else math.inf
    return value


def from_coordinate(name: str, coordinate: float) -> float:
    """Return a parameter's value at the solver's coordinate."""
    return math.exp(coordinate) if family_of(name).logarithmic else to_coordinate(name, coordinate)
