"""C-V curves at several frequencies: one series resistance, and the check that C is the same.

Only a capacitance that does not depend on frequency is that of the depleted layer alone (Alamoud,
Ragaie and Al-Mashary 1997).
"""

from collections.abc import Sequence
from dataclasses import replace
from statistics import fmean

import numpy as np

from ivlab.curves import CVCurve, FloatArray
from ivlab.errors import AnalysisError
from ivlab.extraction.cv.analysis import analyze
from ivlab.extraction.cv.correction import SeriesPath, path_from_frequencies, reverse_biased
from ivlab.extraction.draft import with_warning
from ivlab.extraction.finishing import finish
from ivlab.extraction.fitting.regression import mean_at_each
from ivlab.extraction.iv.sweep import point_noise
from ivlab.extraction.options import Options
from ivlab.notices import Notice
from ivlab.results import Cell, Estimate, Judgement, Result, Table, grouped
from ivlab.wording import percent, quantity

_TOLERATED_DISPERSION = 0.02
_COLUMNS = ("frequency", "relative_capacitance", "doping_cm3", "built_in_voltage")


def across_frequencies(results: Sequence[Result], options: Options) -> list[Result]:
    """Return one cell's C-V results, corrected and checked if they hold several frequencies."""
    curves = [result.curve for result in results if isinstance(result.curve, CVCurve)]
    if len({curve.frequency for curve in curves} - {None}) < 2:
        return list(results)
    path = path_from_frequencies(curves) if options.series_resistance is None else None
    if path is not None:
        results = [_again(result, options, path) for result in results]
    fitted = [result for result in results if not result.error and _frequency(result)]
    fitted.sort(key=_frequency)
    comparison = _compare(fitted) if len({*map(_frequency, fitted)}) > 1 else None
    if comparison is None:
        return list(results)
    ratios, noise = comparison
    return [_checked(r, fitted, ratios, noise) if r in fitted else r for r in results]


def _frequency(result: Result) -> float:
    return getattr(result.curve, "frequency", None) or 0.0


def _again(result: Result, options: Options, path: SeriesPath) -> Result:
    curve = result.curve
    assert isinstance(curve, CVCurve)
    try:
        fresh = analyze(curve, options, path)
    except AnalysisError as error:
        fresh = Result(kind=result.kind, points=result.points, error=str(error), curve=curve)
    return finish(fresh, curve, options)


def _compare(results: list[Result]) -> tuple[FloatArray, float] | None:
    """Return each curve's reverse-bias capacitance over the first's, and the noise of that."""
    plots = [result.series["mott_schottky"] for result in results]
    curves = [mean_at_each(plot.x, plot.y) for plot in plots]
    grid = curves[0][0][reverse_biased(curves[0][0])]
    for voltage, _ in curves:
        grid = grid[(grid >= voltage[0]) & (grid <= voltage[-1])]
    if not len(grid):
        return None
    logs = np.array([-0.5 * np.log(np.interp(grid, *curve)) for curve in curves])
    noise = max(point_noise(grid, row - logs[0]) for row in logs) / np.sqrt(len(grid))
    return np.exp((logs - logs[0]).mean(axis=1)), float(noise)


def _rows(fitted: list[Result], ratios: FloatArray) -> tuple[tuple[Cell, ...], ...]:
    """Return a row for each frequency, with the mean of the curves that share it."""
    ratio_of = dict(zip(fitted, ratios.tolist(), strict=True))
    rows = []
    for frequency, same in grouped(fitted, _frequency).items():
        columns = [
            [r.values[name].value for r in same if name in r.values] for name in _COLUMNS[2:]
        ]
        columns.insert(0, [ratio_of[result] for result in same])
        rows.append((frequency, *(fmean(column) if column else None for column in columns)))
    return tuple(rows)


def _checked(result: Result, fitted: list[Result], ratios: FloatArray, noise: float) -> Result:
    spread = float(np.ptp(ratios) / ratios.max())
    band = " to ".join(quantity(_frequency(end), "Hz") for end in (fitted[0], fitted[-1]))
    rows = _rows(fitted, ratios)
    table = Table("Capacitance against frequency", _COLUMNS, ("Hz", "", "cm⁻³", "V"), rows)
    result = replace(
        result,
        values={**result.values, "frequency_dispersion": Estimate(spread, noise)},
        tables={"frequency_check": table} if result is fitted[0] else {},
    )
    if spread <= max(_TOLERATED_DISPERSION, 3 * noise):
        finding = f"The capacitance is the same within {percent(max(spread, noise))} from {band}."
        return replace(result, findings=(finding,))
    message = (
        f"The capacitance changes by {percent(spread)} from {band}. Traps, mobile ions or a "
        "contact add to the depleted layer's, so the doping is only an apparent one. Trust the "
        "frequencies at which it levels off."
    )
    if result.verdict == "good":
        judgement = Judgement("approximate", "The capacitance depends on the frequency.")
        result = replace(result, judgement=judgement)
    return with_warning(result, Notice("frequency-dependent", message))
