"""Doping and built-in voltage from capacitance against bias (Mott-Schottky)."""

import math
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ivlab.arguments import brief
from ivlab.curves import CVCurve, FloatArray
from ivlab.errors import AnalysisError
from ivlab.extraction.cv.correction import SeriesPath, at_junction, path_from_bias, reverse_biased
from ivlab.extraction.cv.line import Line, fit_line, with_series_error
from ivlab.extraction.cv.losses import loss_warnings, resistances
from ivlab.extraction.cv.mott_schottky import doping_profile, straight_range
from ivlab.extraction.cv.values import (
    depleted_values,
    is_depleted,
    judged,
    line_values,
    range_warnings,
)
from ivlab.extraction.finishing import finish
from ivlab.extraction.fitting.uncertainty import correlations
from ivlab.extraction.iv.ratios import area_of
from ivlab.extraction.options import Options
from ivlab.kinds import CV
from ivlab.models.capacitance import depletion_width, junction_capacitance
from ivlab.models.constants import SILICON_PERMITTIVITY
from ivlab.results import Estimate, Result, Series
from ivlab.wording import quantity

_FEWEST_POINTS = 3
_NAMES = ("slope", "built_in_voltage", "capacitance_zero_bias")
_AXES = ("Voltage (V)", "1/C² (1/F²)")


def fit_cv(
    voltage: ArrayLike,
    capacitance: ArrayLike,
    *,
    area_cm2: float | None = None,
    relative_permittivity: float = SILICON_PERMITTIVITY,
    fit_range: tuple[float, float] | None = None,
    frequency: float | None = None,
    impedance: ArrayLike | None = None,
    **options: Any,
) -> Result:
    """Fit ``1/C² = 2 (Vbi − V) / (q ε A² N)`` to a dark C-V curve.

    Parameters
    ----------
    voltage, capacitance
        Bias, forward positive [V], and the meter's parallel capacitance, fixture removed [F].
    area_cm2
        Area of the whole device, which its cells share. Without it there is no doping or depth.
    fit_range
        Lowest and highest bias fitted; by default the straight part in reverse bias.
    frequency, impedance
        The test frequency [Hz] and the complex readings [Ω]. With them the series resistance is
        corrected for; ``series_resistance`` gives it where it is known.
    relative_permittivity
        Of the absorber; silicon's unless given.
    **options
        Those of ``ivlab.analyze``. ``thickness_um`` helps to recognise a fully depleted layer.

    Returns
    -------
    Result
        With ``doping_cm3``, ``built_in_voltage`` [V] and ``depletion_width`` [m]. A fully depleted
        layer gives its ``thickness`` [m] instead.

    Raises
    ------
    AnalysisError
        There are too few points, or the capacitance does not fall in reverse bias.

    Examples
    --------
    >>> voltage = np.linspace(-2, 0, 21)
    >>> line = ivlab.fit_cv(voltage, 7.17e-9 / np.sqrt(1 - voltage / 0.88), area_cm2=0.18)
    >>> round(line.values["built_in_voltage"].value, 3)
    0.88
    """
    if frequency is not None and not (isinstance(frequency, Real) and 0 < frequency < 1e15):
        raise AnalysisError(
            f"The frequency is {brief(frequency)}. Give a positive number of hertz."
        )
    columns: dict[str, Any] = {
        "voltage": voltage,
        "capacitance": capacitance,
        "impedance": impedance,
    }
    given = {"relative_permittivity": relative_permittivity, "fit_range": fit_range}
    checked = Options.from_keywords({**options, **given, "area_cm2": area_cm2})
    curve = checked.applied_to(CVCurve(**columns, frequency=frequency))
    return finish(analyze(curve, checked), curve, checked)


def analyze(curve: CVCurve, options: Options, path: SeriesPath | None = None) -> Result:
    """Analyse one C-V curve. ``path`` is the series resistance, where other curves tell it."""
    curve = _forward_positive(curve)
    assumptions = list(curve.assumptions)
    if options.series_resistance is not None:
        path = SeriesPath(options.series_resistance, 0.0, "the value given")
    path = path or path_from_bias(curve)
    voltage, capacitance, conductance = at_junction(curve, path)
    usable = curve.good & (capacitance > 0)
    used = _points_to_fit(curve, capacitance, usable, options)
    cells = curve.cells_in_series or 1
    whole_area = area_of(curve)
    area = whole_area and whole_area / cells  # a module's cells lie side by side
    nearest_zero = float(capacitance[used][np.abs(voltage[used]).argmin()])
    depth = area and float(
        depletion_width(nearest_zero * cells, area, options.relative_permittivity)
    )
    line = fit_line(voltage[used], capacitance[used], depth)
    line = with_series_error(line, curve, path, used)
    fall = float(capacitance[usable].min()) / nearest_zero
    depleted_layer = is_depleted(line, cells, fall, depth, options.thickness_um)
    if depleted_layer:
        values, warnings = depleted_values(depth)
    else:
        values, warnings = line_values(line, area, cells, options.relative_permittivity)
        warnings += range_warnings(curve, usable, used, line, options)
    values |= resistances(path, curve, capacitance, conductance, used)
    warnings += loss_warnings(curve, path, used)
    series = {
        "mott_schottky": Series(voltage[usable], capacitance[usable] ** -2.0, *_AXES),
        "mott_schottky_fit": _line_series(line, voltage[used]),
    }
    if area:
        depleted = used.copy()
        depleted[usable] |= reverse_biased(curve.voltage[usable])
        one_cell = voltage[depleted] / cells, capacitance[depleted] * cells
        if not depleted_layer:
            series["doping_profile"] = doping_profile(
                *one_cell, area, options.relative_permittivity
            )
        assumptions.append(f"The relative permittivity is {options.relative_permittivity:g}.")
    if path and path.resistance and curve.frequency:
        series_ohms = quantity(path.resistance, "Ω")
        assumptions.append(f"Corrected for {series_ohms} in series, from {path.source}.")
    judgement = judged(values, warnings)
    unfit = judgement.verdict == "unfit"
    with np.errstate(invalid="ignore"):
        residuals = np.where(
            used, capacitance - (line.x[0] * (voltage - line.x[1])) ** -0.5, np.nan
        )
    return Result(
        kind=CV.name,
        model="mott-schottky",
        method="least-squares",
        values=values,
        warnings=tuple(warnings),
        rmse=float(np.sqrt(np.nanmean(residuals**2))),
        points=curve.points,
        assumptions=tuple(assumptions),
        citation="Mott-Schottky plot, as in Alamoud, Ragaie and Al-Mashary (1997), eq. 5",
        validity="A dark, abrupt, one-sided junction, uniformly doped over the range fitted. "
        "The built-in voltage is the line's intercept, with no kT/q added.",
        parameters={} if unfit else _parameters(line, cells),
        correlations={} if unfit else correlations(_NAMES[1:], line.covariance[1:, 1:]),
        residuals=residuals,
        series=series,
        curve=curve,
        judgement=judgement,
    )


def extrapolated_capacitance(result: Result, voltage: float) -> Estimate | None:
    """Return the capacitance on the line of a C-V result that has a Vbi, or None from Vbi up."""
    value = float(junction_capacitance(result.parameters, voltage))
    if math.isnan(value):
        return None
    barrier, zero_bias = (result.values[name] for name in _NAMES[1:])
    share = voltage / result.parameters["cells_in_series"] / barrier.value
    by_barrier = -0.5 * share / (1 - share) * (barrier.stderr or 0.0) / barrier.value
    by_size = (zero_bias.stderr or 0.0) / zero_bias.value
    correlation = result.correlations.get(_NAMES[1], {}).get(_NAMES[2], 0.0)
    variance = by_barrier**2 + by_size**2 + 2 * correlation * by_barrier * by_size
    return Estimate(value, value * math.sqrt(max(variance, 0.0)), "F", extrapolated=voltage > 0)


def _forward_positive(curve: CVCurve) -> CVCurve:
    """Turn round a curve whose capacitance falls with rising bias, as no junction's does."""
    usable = curve.good & (curve.capacitance > 0)
    voltage, capacitance = curve.voltage[usable], curve.capacitance[usable]
    if len(np.unique(voltage)) < _FEWEST_POINTS:
        raise AnalysisError(
            f"A C-V curve needs {_FEWEST_POINTS} biases with a valid, positive capacitance, and "
            f"this one has {len(np.unique(voltage))}. Check the contacts and the columns."
        )
    # Behind a large Rs the parallel capacitance falls as the true one rises, so Im Z judges.
    if curve.impedance is not None:
        capacitance = -np.abs(curve.impedance[usable].imag)
    falling = np.mean(np.diff(capacitance[np.argsort(voltage)]) < 0) > 0.7
    if falling and voltage.max() > -voltage.min():
        note = "The capacitance falls as the bias rises, so positive bias was taken as reverse."
        return replace(curve, voltage=-curve.voltage, assumptions=(*curve.assumptions, note))
    return curve


def _points_to_fit(
    curve: CVCurve, capacitance: FloatArray, usable: np.ndarray, options: Options
) -> np.ndarray:
    limits = options.fit_range
    if limits is None and len(np.unique(curve.voltage[usable])) >= _FEWEST_POINTS:
        candidates = np.flatnonzero(usable)[reverse_biased(curve.voltage[usable])]
        limits = straight_range(curve.voltage[candidates], capacitance[candidates] ** -2.0)
    low, high = limits or (-math.inf, math.inf)
    used = usable & (curve.voltage >= low - 1e-9) & (curve.voltage <= high + 1e-9)
    if len(np.unique(curve.voltage[used])) < _FEWEST_POINTS:
        raise AnalysisError(
            f"Fewer than {_FEWEST_POINTS} usable biases lie between {low:g} and {high:g} V. "
            "Widen the range to fit, and check any series resistance that was given."
        )
    return used


def _parameters(line: Line, cells: int) -> dict[str, float]:
    _, root, zero_bias = line.x.tolist()
    junction = {"built_in_voltage": root / cells, "capacitance_zero_bias": zero_bias}
    return {**(junction if root > 0 else {}), "cells_in_series": cells}


def _line_series(line: Line, voltage: FloatArray) -> Series:
    ends = np.array([voltage.min(), voltage.max()])
    return Series(ends, line.x[0] * (ends - line.x[1]), *_AXES)
