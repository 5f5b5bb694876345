"""Doping and built-in voltage from capacitance against bias (Mott-Schottky)."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ivlab.curves import CVCurve, FloatArray
from ivlab.errors import AnalysisError
from ivlab.extraction.cv.correction import (
    SeriesPath,
    at_junction,
    path_from_bias,
    reverse_biased,
)
from ivlab.extraction.cv.losses import loss_warnings, resistances
from ivlab.extraction.cv.mott_schottky import doping_profile, straight_range
from ivlab.extraction.finishing import finish
from ivlab.extraction.fitting.regression import fit_polynomial
from ivlab.extraction.fitting.uncertainty import correlations, has_structure, standard_errors
from ivlab.extraction.iv.ratios import area_of
from ivlab.extraction.options import Options
from ivlab.models.capacitance import depletion_width, doping_from_slope, junction_capacitance
from ivlab.models.constants import SILICON_PERMITTIVITY
from ivlab.notices import Notice
from ivlab.results import Estimate, Result, Series
from ivlab.wording import quantity

_FEWEST_POINTS = 3
_WIDEST_BAND_GAP = 3.5  # V; no solar cell's barrier is higher
_MOST_RELATIVE_ERROR = 0.33
_NAMES = ("slope", "built_in_voltage", "capacitance_zero_bias")
_AXES = ("Voltage (V)", "1/C² (1/F²)")


@dataclass(frozen=True, eq=False)
class _Line:
    """Slope of 1/C², its root and C at 0 V, for the whole device."""

    x: FloatArray
    covariance: FloatArray
    bend: float  # rms of the relative residuals, where they are more than noise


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

    Raises
    ------
    AnalysisError
        There are too few points, or the capacitance does not fall in reverse bias.
    """
    if frequency is not None and not 0 < frequency < math.inf:
        raise AnalysisError(f"The frequency is {frequency!r}. Give a positive number of hertz.")
    columns: dict[str, Any] = {
        "voltage": voltage,
        "capacitance": capacitance,
        "impedance": impedance,
    }
    checked = Options.from_keywords(
        dict(
            area_cm2=area_cm2,
            relative_permittivity=relative_permittivity,
            fit_range=fit_range,
            **options,
        )
    )
    curve = checked.applied_to(CVCurve(**columns, frequency=frequency))
    return finish(analyze(curve, checked), curve)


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
    line = _fit_line(voltage[used], capacitance[used])
    line = _with_series_error(line, curve, path, used)
    cells = curve.cells_in_series or 1
    whole_area = area_of(curve)
    area = whole_area and whole_area / cells  # a module's cells lie side by side
    values, warnings = _values(line, area, cells, options.relative_permittivity)
    values |= resistances(path, curve, capacitance, conductance, used)
    warnings += _range_warnings(curve, usable, used, line, options)
    warnings += loss_warnings(curve, path, used)
    series = {
        "mott_schottky": Series(voltage[usable], capacitance[usable] ** -2.0, *_AXES),
        "mott_schottky_fit": _line_series(line, voltage[used]),
    }
    if area:
        depleted = used.copy()
        depleted[usable] |= reverse_biased(curve.voltage[usable])
        one_cell = voltage[depleted] / cells, capacitance[depleted] * cells
        series["doping_profile"] = doping_profile(*one_cell, area, options.relative_permittivity)
        assumptions.append(f"The relative permittivity is {options.relative_permittivity:g}.")
    if path and path.resistance and curve.frequency:
        series_ohms = quantity(path.resistance, "Ω")
        assumptions.append(f"Corrected for {series_ohms} in series, from {path.source}.")
    parameters = _parameters(line, cells)
    with np.errstate(invalid="ignore"):
        residuals = np.where(
            used, capacitance - (line.x[0] * (voltage - line.x[1])) ** -0.5, np.nan
        )
    return Result(
        kind="cv",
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
        parameters=parameters,
        correlations=correlations(_NAMES[1:], line.covariance[1:, 1:]),
        residuals=residuals,
        series=series,
        curve=curve,
    )


def extrapolated_capacitance(result: Result, voltage: float) -> Estimate | None:
    """Return the depletion capacitance on a C-V result's line, or None from Vbi upward."""
    if not all(name in result.values for name in _NAMES[1:]):
        return None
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
            "Widen fit_range, and check any series_resistance that was given."
        )
    return used


def _fit_line(voltage: FloatArray, capacitance: FloatArray) -> _Line:
    scale = float(capacitance.max())
    y = (scale / capacitance) ** 2
    fit = fit_polynomial(voltage, y, weights=1 / y)
    offset, slope = fit.coefficients
    if not -slope > max(3 * fit.error_of(0, 1), 1e-9):
        raise AnalysisError(
            "The capacitance does not fall in reverse bias beyond its noise, so it shows no "
            "depletion layer that grows. The layer may be fully depleted, the cell not contacted, "
            "or the bias not reaching it. Try a wider range of bias, or choose fit_range."
        )
    zero_bias = scale / math.sqrt(offset) if offset > 0 else math.nan
    gradient = np.array(
        [[0, scale**-2], [-1 / slope, offset / slope**2], [-0.5 * zero_bias / offset, 0]]
    )
    bend = float(np.std(fit.residuals)) if has_structure(fit.residuals) else 0.0
    x = np.array([slope / scale**2, -offset / slope, zero_bias])
    return _Line(x, gradient @ fit.covariance @ gradient.T, bend)


def _with_series_error(
    line: _Line, curve: CVCurve, path: SeriesPath | None, used: np.ndarray
) -> _Line:
    """Add to the covariance what one standard error of the series resistance would change."""
    if path is None or not 0 < path.stderr < math.inf:
        return line
    step = 0.01
    nudged = replace(path, resistance=path.resistance + step * path.stderr)
    voltage, capacitance, _ = at_junction(curve, nudged)
    shift = (_fit_line(voltage[used], capacitance[used]).x - line.x) / step
    return replace(line, covariance=line.covariance + np.outer(shift, shift))


def _values(
    line: _Line, area_cm2: float | None, cells: int, permittivity: float
) -> tuple[dict[str, Estimate], list[Notice]]:
    slope, root, zero_bias = line.x.tolist()
    slope_error, root_error, zero_bias_error = standard_errors(line.covariance).tolist()
    values, warnings = {}, []
    if not area_cm2:
        message = "Doping and depth need the junction's area. Give it in cm²."
        warnings.append(Notice("area-unknown", message))
    elif slope_error < _MOST_RELATIVE_ERROR * -slope:
        doping = float(doping_from_slope(slope / cells, area_cm2, permittivity))
        values["doping_cm3"] = Estimate(doping, doping * slope_error / -slope, "cm⁻³")
    else:
        message = "The series resistance is too uncertain to fix the doping. Add a frequency."
        warnings.append(Notice("doping-undetermined", message))
    if not (0 < root / cells < _WIDEST_BAND_GAP and root_error < _MOST_RELATIVE_ERROR * root):
        message = (
            f"The line meets the axis at {root / cells:.3g} ± {root_error / cells:.2g} V a cell, "
            "which cannot be taken as a built-in voltage. The doping is not uniform up to the "
            "junction, or an undoped layer or stray capacitance adds to it."
        )
        return values, [*warnings, Notice("built-in-voltage-undetermined", message)]
    values["built_in_voltage"] = Estimate(root / cells, root_error / cells, "V")
    values["capacitance_zero_bias"] = Estimate(zero_bias, zero_bias_error, "F")
    if area_cm2:
        width = float(depletion_width(zero_bias * cells, area_cm2, permittivity))
        values["depletion_width"] = Estimate(width, width * zero_bias_error / zero_bias, "m")
    return values, warnings


def _parameters(line: _Line, cells: int) -> dict[str, float]:
    _, root, zero_bias = line.x.tolist()
    junction = {"built_in_voltage": root / cells, "capacitance_zero_bias": zero_bias}
    return {**(junction if root > 0 else {}), "cells_in_series": cells}


def _line_series(line: _Line, voltage: FloatArray) -> Series:
    ends = np.array([voltage.min(), voltage.max()])
    return Series(ends, line.x[0] * (ends - line.x[1]), *_AXES)


def _range_warnings(
    curve: CVCurve, usable: np.ndarray, used: np.ndarray, line: _Line, options: Options
) -> list[Notice]:
    warnings = []
    low, high = curve.voltage[used].min(), curve.voltage[used].max()
    reverse = usable & (curve.voltage <= 0)
    partial = options.fit_range is None and (used & reverse).sum() < 0.7 * reverse.sum()
    if partial or line.bend > 0.03:
        message = (
            f"1/C² is not one straight line. The values describe {low:.3g} to {high:.3g} V only "
            "and depend on that choice. Read the doping profile, or choose fit_range."
        )
        warnings.append(Notice("mott-schottky-curved", message))
    if high > 0.25 * line.x[1] > 0:
        message = (
            f"The fit reaches {high:.3g} V of forward bias, where diffusion capacitance can lower "
            "the doping and the built-in voltage. Measure in reverse bias."
        )
        warnings.append(Notice("cv-forward-bias", message))
    if left_out := int((~usable).sum()):
        message = f"Flagged or invalid points were left out: {left_out} of {curve.points}."
        warnings.append(Notice("points-left-out", message))
    return warnings
