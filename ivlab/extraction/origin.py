"""What the curve of a result says of how it was measured. Several curves are combined by this."""

import math

from ivlab.curves import Curve, IVCurve
from ivlab.results import Result


def curve_of(result: Result) -> Curve:
    """Return the curve of a result that is known to have one."""
    assert result.curve is not None
    return result.curve


def iv_curve_of(result: Result) -> IVCurve:
    """Return the curve of a result that is known to be that of an I-V sweep."""
    assert isinstance(result.curve, IVCurve)
    return result.curve


def measurement_of(result: Result) -> str | None:
    """Return the kind of run that the curve came from, if it came from one."""
    return result.curve.header.get("Measurement") if result.curve else None


def route_of(result: Result) -> str | None:
    """Return the instruments that measured the I-V curve, if that is known."""
    return getattr(result.curve, "route", None)


def direction_of(result: Result) -> str | None:
    """Return "forward" or "reverse", if the curve is a sweep whose direction is known."""
    return getattr(result.curve, "direction", None)


def irradiance_of(result: Result) -> float | None:
    """Return the irradiance of the curve, if it is known. [W/m²]"""
    return result.curve.irradiance if result.curve else None


def temperature_of(result: Result) -> float:
    """Return the temperature of the curve, or NaN. [°C]"""
    stated = result.curve.temperature_c if result.curve else None
    return math.nan if stated is None else stated
