"""What curves of one cell at several temperatures say together."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ivlab.curves import ImpedanceCurve
from ivlab.errors import AnalysisError
from ivlab.extraction.draft import Draft
from ivlab.extraction.finishing import finish_combined
from ivlab.extraction.fitting.regression import Polynomial, fit_polynomial, known
from ivlab.extraction.options import Options
from ivlab.extraction.origin import curve_of, temperature_of
from ivlab.extraction.series.temperature_correction import curve_correction
from ivlab.extraction.series.temperature_lines import (
    FEWEST_TEMPERATURES,
    LEAST_SPAN,
    WIDE_ENOUGH,
    columns_of,
    line_at,
    linear_part,
    span_of,
    spans_temperatures,
)
from ivlab.extraction.series.temperature_points import (
    SAME_TEMPERATURE,
    Point,
    by_temperature,
    in_one_unit,
    light_points,
    suns_voc_points,
)
from ivlab.extraction.series.temperature_traps import trap_energy
from ivlab.kinds import TEMPERATURE_SERIES
from ivlab.models.constants import STANDARD_TEMPERATURE_C, ZERO_CELSIUS, thermal_voltage
from ivlab.notices import Notice
from ivlab.results import Estimate, Result, Series, Table, grouped
from ivlab.wording import percent

_OFF_THE_LINE = 0.003  # V a cell
_HIGHEST_CELL_VOLTAGE = 2.0  # V; a device above it has more cells than one, even if none are stated
_COINCIDE = 0.005
_SAME_LIGHT = 0.015  # of Isc, off its line
_FIGURES = {
    "v_oc": ("Voc", "V"),
    "i_sc": ("Isc", "A"),
    "p_mp": ("Pmp", "W"),
    "fill_factor": ("Fill factor", ""),
}


def across_temperatures(
    results: Sequence[Result], options: Options, resistances: Sequence[Result] = ()
) -> Result:
    """Combine the results of one cell. Raise AnalysisError if they give nothing.

    ``resistances`` are the cell's multi-intensity results, the nearest to 25 °C first.
    """
    results = [result for result in results if not math.isnan(temperature_of(result))]
    if not spans_temperatures(results):
        groups = by_temperature(results)
        raise AnalysisError(
            f"A temperature series needs {FEWEST_TEMPERATURES} or more temperatures over at least "
            f"{LEAST_SPAN:g} K. These curves state {len(groups)}, over {span_of(groups):.3g} K. "
            "Measure more, and give each curve its temperature."
        )
    if len({curve_of(result).per_area for result in results}) > 1:
        raise AnalysisError("Only some of the curves are current densities. Give the area.")
    results, warnings = in_one_unit(results)
    found = Draft(warnings=warnings)
    saturated = _add_coefficients(found, results, options, _resistance(options, resistances))
    _add_saturation_energy(found, [r for r in results if temperature_of(r) > saturated])
    _add_trap(found, [result for result in results if isinstance(result.curve, ImpedanceCurve)])
    if not found.values:
        raise AnalysisError(
            found.warnings[-1].message
            if found.warnings
            else "A temperature series needs light curves that reach Isc and Voc, Suns-Voc curves, "
            f"well-fitted dark curves or C-f spectra, at {FEWEST_TEMPERATURES} or more "
            f"temperatures over {LEAST_SPAN:g} K."
        )
    energies = [each for name, each in found.values.items() if "activation_energy" in name]
    if energies and "v_oc_coefficient" not in found.values:
        found.values["activation_energy_ev"] = energies[0]
    curve, files = curve_of(results[0]), {result.file for result in results}
    combined = Result(
        kind=TEMPERATURE_SERIES.name,
        method="straight-line",
        points=sum(result.points for result in results),
        file=files.pop() if len(files) == 1 else None,
        label=curve.sample,
        simulated=any(result.simulated for result in results),
        citation="IEC 60891; activation energy after Hegedus and Shafarman (2004); traps after "
        "Walter (1996)",
        validity="A cell that is at the stated temperatures, and does not age during the series.",
    )
    return finish_combined(found.added_to(combined), curve, options)


def _resistance(options: Options, summaries: Sequence[Result]) -> tuple[Estimate, str] | None:
    """Return Rs and where it comes from, if that is not the curves' own fits."""
    if options.series_resistance is not None:
        return Estimate(options.series_resistance, None, "Ω", held=True), "as given"
    found = [each for result in summaries if (each := result.values.get("resistance_series"))]
    if not found:
        return None
    # Repeats at other temperatures show what one set of curves cannot: a cell that warmed.
    spread = float(np.std([each.value for each in found], ddof=1)) if found[1:] else 0.0
    stderr = max(found[0].stderr or 0.0, spread) or None
    return replace(found[0], stderr=stderr), "from the curves at several intensities"


def _add_coefficients(
    found: Draft, results: list[Result], options: Options, resistance: tuple[Estimate, str] | None
) -> float:
    """Add what the figures of merit give. Return the temperature below which Voc saturates."""
    candidates = (
        light_points(results, options, resistance[0].value if resistance else None),
        suns_voc_points(results),
    )
    chosen = next((c for c in candidates if spans_temperatures([p.result for p in c.items])), None)
    if chosen is None:
        return -math.inf
    found.assumptions += chosen.assumptions
    found.findings += chosen.findings
    every = sorted(chosen.items, key=lambda point: point.temperature_c)
    stated_cells = curve_of(every[0].result).cells_in_series
    highest = max(point.figures["v_oc"] for point in every)
    cells = stated_cells or math.ceil(highest / _HIGHEST_CELL_VOLTAGE)
    points, straight = linear_part(every, _OFF_THE_LINE * cells)
    low, high = points[0].temperature_c, points[-1].temperature_c
    if len(points) < len(every):
        message = (
            f"Voc saturates in the cold, so only {low + ZERO_CELSIUS:.0f} to "
            f"{high + ZERO_CELSIUS:.0f} K ({low:.0f} to {high:.0f} °C) is used."
        )
        found.warnings.append(Notice("voc-saturates", message))
    if high - low < WIDE_ENOUGH:
        message = f"The temperatures span only {high - low:.3g} K. Measure over 30 K or more."
        found.warnings.append(Notice("temperature-span-short", message))
    lines = {name: line for name in _FIGURES if (line := _add_trend(found, name, points, every))}
    found.assumptions.append("Relative coefficients refer to each line's value at 25 °C.")
    found.tables["temperatures"] = _table(every, points)
    if straight:
        _add_activation_energy(found, lines["v_oc"], stated_cells, options.band_gap_ev)
    else:
        message = (
            "Voc is not a straight line against temperature, so there is no activation energy and "
            "the coefficients mean little. Check that all temperatures are in one unit."
        )
        found.warnings.append(Notice("voc-not-linear", message))
    if "i_sc" in lines:
        _check_light(found, lines["i_sc"], points)
    if "p_mp" in lines:
        _add_correction(found, points, resistance)
    return low - SAME_TEMPERATURE if len(points) < len(every) else -math.inf


def _check_light(found: Draft, line: Polynomial, points: list[Point]) -> None:
    off = float(np.abs(line.residuals / columns_of(points, "i_sc")[1]).max())
    if off > _SAME_LIGHT:
        message = (
            f"Isc lies up to {percent(off)} off its line against temperature. If the light was not "
            "the same for all curves, the coefficients are wrong. Give each curve its irradiance."
        )
        found.warnings.append(Notice("isc-not-linear", message))


def _add_trend(
    found: Draft, name: str, points: list[Point], every: list[Point]
) -> Polynomial | None:
    if not spans_temperatures([point.result for point in points if name in point.figures]):
        return None
    x, y = columns_of(points, name)
    line, (label, unit) = fit_polynomial(x, y), _FIGURES[name]
    (standard, slope), stderr = line.coefficients.tolist(), known(line.error_of(0, 1))
    found.values[f"{name}_coefficient"] = Estimate(slope, stderr, f"{unit or 1}/K")
    if standard > 0:
        relative = Estimate(100 * slope / standard, stderr and 100 * stderr / standard, "%/K")
        found.values[f"{name}_coefficient_percent"] = relative
    labels = "Temperature (°C)", f"{label} ({unit})" if unit else label
    all_x, all_y = columns_of(every, name)
    key, ends = f"{name}_against_temperature", x[[0, -1]]
    found.series[key] = Series(all_x + STANDARD_TEMPERATURE_C, all_y, *labels)
    found.series[f"{key}_fit"] = Series(ends + STANDARD_TEMPERATURE_C, line_at(line, ends), *labels)
    return line


def _table(every: list[Point], used: list[Point]) -> Table:
    rows = tuple(
        (p.temperature_c, *map(p.figures.get, _FIGURES), p.temperature_c >= used[0].temperature_c)
        for p in every
    )
    units = ("°C", *(unit for _, unit in _FIGURES.values()), "")
    return Table("Against temperature", ("temperature_c", *_FIGURES, "used"), units, rows)


def _add_activation_energy(
    found: Draft, line: Polynomial, cells: int | None, band_gap_ev: float | None
) -> None:
    zero = -(STANDARD_TEMPERATURE_C + ZERO_CELSIUS)
    energy = float(line_at(line, np.array(zero))) / (cells or 1)
    if line.coefficients[1] >= 0 or not 0.2 < energy < 4.5:
        message = (
            f"Voc changes by {1e3 * line.coefficients[1]:+.3g} mV/K, and would be {energy:.3g} V "
            "a cell at 0 K, which no cell has. Give the number of cells in series, and check "
            "the unit of the temperatures."
        )
        found.warnings.append(Notice("temperature-coefficient-implausible", message))
        return
    stderr = known(line.error_of(1, zero) / (cells or 1))
    found.values["activation_energy_ev"] = Estimate(energy, stderr, "eV")
    if cells is None:
        found.assumptions.append("The number of cells in series is not known; 1 was assumed.")
    if band_gap_ev and energy < band_gap_ev - 0.1 - 2 * (stderr or 0.0):
        found.findings.append(
            f"The activation energy is {band_gap_ev - energy:.2f} eV below the band gap, which "
            "suggests recombination at an interface."
        )


def _add_correction(found: Draft, points: list[Point], given: tuple[Estimate, str] | None) -> None:
    nearest = sorted(points, key=lambda point: abs(point.temperature_c - STANDARD_TEMPERATURE_C))
    fitted = (p.result.values.get("resistance_series") for p in nearest)
    if given is None and (own := next(filter(None, fitted), None)):
        given = own, "from the fit of the curve nearest 25 °C"
    if given:
        found.values["resistance_series"] = given[0]
        found.assumptions.append(f"Rs for IEC 60891 is {given[1]}.")
    alpha, beta = (found.values[f"{name}_coefficient"].value for name in ("i_sc", "v_oc"))
    if not (outcome := curve_correction(points, alpha, beta, given[0].value if given else 0.0)):
        return
    found.values["curve_correction_factor"], spread = outcome
    if spread > _COINCIDE:
        message = (
            f"With the best κ the translated curves still differ by ±{percent(spread)} in Pmp, "
            "and IEC 60891 allows 0.5 %. Translate over a narrower range of temperatures."
        )
        found.warnings.append(Notice("curves-do-not-coincide", message))


def _add_saturation_energy(found: Draft, results: list[Result]) -> None:
    """Fit n ln I0 against 1/kT, which also holds where the ideality changes with temperature."""
    fits = [r for r in results if {"ideality", "saturation_current"} <= r.values.keys()]
    kinds = grouped([r for r in fits if r.verdict == "good"], lambda r: (r.kind, r.model)).values()
    fits = max(kinds, key=lambda same: len(by_temperature(same)), default=[])
    if not spans_temperatures(fits):
        return
    ideality, current = (
        np.array([r.values[name].value for r in fits])
        for name in ("ideality", "saturation_current")
    )
    x = np.array([1 / thermal_voltage(temperature_of(result)) for result in fits])
    # With n changing, the result depends on the unit of I0. The custom is mA/cm².
    area_cm2 = (None if curve_of(fits[0]).per_area else curve_of(fits[0]).area_cm2) or 1.0
    y = ideality * np.log(1e3 * current / area_cm2)
    line = fit_polynomial(x, y)
    energy, stderr = -float(line.coefficients[1]), line.error_of(0, 1)
    if energy > 5 * stderr:
        found.values["activation_energy_saturation_current_ev"] = Estimate(energy, stderr, "eV")
        labels = "1/kT (1/eV)", "n ln J₀"
        found.series["saturation_arrhenius"] = Series(x, y, *labels)
        found.series["saturation_arrhenius_fit"] = Series(x, line_at(line, x), *labels)


def _add_trap(found: Draft, spectra: list[Result]) -> None:
    if not spans_temperatures(spectra):
        return
    try:
        values, series = trap_energy(spectra)
    except AnalysisError as error:
        found.warnings.append(Notice("no-trap-energy", str(error)))
        return
    found.values |= values
    found.series |= series
    found.assumptions.append(
        "The step in capacitance is taken to be a trap's. A barrier at a contact looks the same."
    )
