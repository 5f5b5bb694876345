"""The figures of a cell at each temperature, brought to one level of light."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ivlab.curves import ONE_SUN, IVCurve, SunsVocCurve
from ivlab.extraction.fitting.regression import fit_near, mean_at_each
from ivlab.extraction.light.merit import figures_of_merit
from ivlab.extraction.light.translation import effective_irradiance
from ivlab.extraction.options import Options
from ivlab.extraction.origin import iv_curve_of, temperature_of
from ivlab.kinds import LIGHT_IV
from ivlab.models.constants import ZERO_CELSIUS, thermal_voltage
from ivlab.notices import Notice
from ivlab.results import Result, grouped

SAME_TEMPERATURE = 2.0  # K
_SAME_LIGHT = 1.15  # ratio
_FAR_FROM_ONE_SUN = 3.0  # ratio; beyond it a correction would outweigh the measurement
_USUAL_IDEALITY = 1.3
_FAR_WARMER = 100.0  # K
_MEASURED = ("i_sc", "v_oc", "p_mp", "spectral_mismatch")


@dataclass(frozen=True)
class Point:
    """One temperature's figures, and for a light curve the curve at that light."""

    temperature_c: float
    figures: dict[str, float]
    result: Result
    curve: IVCurve | None = None


@dataclass
class Points:
    """The points of a series, with what there is to say about how they were found."""

    items: list[Point] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    findings: list[str] = field(default_factory=list)


def by_temperature(results: Sequence[Result]) -> list[list[Result]]:
    """Group the results whose temperature is known, from cold to warm."""
    groups: list[list[Result]] = []
    known = [result for result in results if not math.isnan(temperature_of(result))]
    for result in sorted(known, key=temperature_of):
        if not groups or temperature_of(result) - temperature_of(groups[-1][0]) > SAME_TEMPERATURE:
            groups.append([])
        groups[-1].append(result)
    return groups


def in_one_unit(results: Sequence[Result]) -> tuple[list[Result], list[Notice]]:
    """Correct the coldest curves of a series in kelvin, whose files give no unit.

    By itself a bare 90 reads as °C. In a series its Voc shows that it is the coldest of all.
    """
    lit = [r for r in results if r.kind == LIGHT_IV.name and "v_oc" in r.values]
    if not lit:
        return list(results), []
    coldest = min(lit, key=temperature_of)
    kelvin, v_oc = temperature_of(coldest) + ZERO_CELSIUS, coldest.values["v_oc"].value
    wrong = [
        result
        for result in lit
        if max(temperature_of(coldest) + _FAR_WARMER, 0) < temperature_of(result) < kelvin
        and result.values["v_oc"].value > 0.97 * v_oc
    ]
    mended = {
        result: replace(
            result,
            curve=replace(iv_curve_of(result), temperature_c=temperature_of(result) - ZERO_CELSIUS),
            values={name: result.values[name] for name in _MEASURED if name in result.values},
            parameters={},
        )
        for result in wrong
    }
    listed = ", ".join(f"{temperature_of(result):g}" for result in wrong)
    message = (
        f"The series takes the temperatures {listed} as kelvin, since those curves have the Voc of "
        "the coldest. Their own fits took them as °C. Give each file's temperature its unit."
    )
    warnings = [Notice("temperature-in-kelvin", message)] if wrong else []
    return [mended.get(result, result) for result in results], warnings


def light_points(results: Sequence[Result], options: Options, resistance: float | None) -> Points:
    """Take the curves nearest the common light at each temperature, in one direction and route."""
    lit = [r for r in results if r.kind == LIGHT_IV.name and {"i_sc", "v_oc"} <= r.values.keys()]
    alike = grouped(lit, lambda r: (iv_curve_of(r).direction, iv_curve_of(r).route)).values()
    best = max(alike, key=lambda same: len(by_temperature(same)), default=[])
    groups = max(by_temperature(best), by_temperature(lit), key=len)
    if not groups:
        return Points()
    stated = [[light for r in group if (light := effective_irradiance(r))] for group in groups]
    target = None
    note = "The irradiance is not known for every temperature, and is taken to be the same."
    if all(stated):
        wanted = options.target_irradiance or ONE_SUN
        usual = float(np.median([min(each, key=lambda g: _apart(g, wanted)) for each in stated]))
        target = wanted if _apart(usual, wanted) < _FAR_FROM_ONE_SUN else usual
        note = f"Each curve is brought to {target:.4g} W/m²."
    points = [point for group in groups for point in _at_light(group, target, resistance)]
    findings = []
    if factor := groups[0][0].values.get("spectral_mismatch"):
        findings.append(
            f"The figures and coefficients are {'' if target else 'not '}corrected for the "
            f"mismatch factor {factor.value:.4f}{'' if target else ', which needs the irradiance'}."
        )
    return Points(points, [note], findings)


def _apart(one: float, other: float) -> float:
    return max(one / other, other / one)


def _at_light(group: list[Result], target: float | None, resistance: float | None) -> list[Point]:
    if target is None:
        brightest = max(result.values["i_sc"].value for result in group)
        gains = {r: 1.0 for r in group if r.values["i_sc"].value * _SAME_LIGHT > brightest}
    else:
        gains = {r: target / light for r in group if (light := effective_irradiance(r))}
        nearest = min(_apart(gain, 1.0) for gain in gains.values())
        gains = {r: gain for r, gain in gains.items() if _apart(gain, 1.0) < _SAME_LIGHT * nearest}
    return [_moved(r, gain, _voc_slope(r, group), resistance) for r, gain in gains.items()]


def _voc_slope(result: Result, group: list[Result]) -> float:
    """Return dVoc/dln(light): measured if there are several levels, else from the fit."""
    levels = np.log([each.values["i_sc"].value for each in group])
    if np.ptp(levels) > math.log(_SAME_LIGHT):
        voltages = np.array([each.values["v_oc"].value for each in group])
        here = math.log(result.values["i_sc"].value)
        others = int((np.abs(levels - here) < math.log(_SAME_LIGHT)).sum())
        return float(fit_near(levels, voltages, here, 2 * others, 1).coefficients[-1])
    ideality = result.parameters.get("ideality", result.parameters.get("ideality_1"))
    cells = iv_curve_of(result).cells_in_series or 1
    return (ideality or _USUAL_IDEALITY) * cells * thermal_voltage(temperature_of(result))


def _moved(result: Result, gain: float, slope: float, resistance: float | None) -> Point:
    curve, i_sc, v_oc = (
        iv_curve_of(result),
        result.values["i_sc"].value,
        result.values["v_oc"].value,
    )
    figures = {"i_sc": i_sc * gain, "v_oc": v_oc + slope * math.log(gain)}
    series = result.parameters.get("resistance_series", 0.0) if resistance is None else resistance
    added = i_sc * (gain - 1)
    curve = replace(
        curve, voltage=curve.voltage - series * added, current=curve.current + added, light=None
    )
    p_mp = result.values.get("p_mp") if gain == 1 else figures_of_merit(curve).get("p_mp")
    if p_mp:
        figures["p_mp"] = p_mp.value
        figures["fill_factor"] = p_mp.value / (figures["i_sc"] * figures["v_oc"])
    return Point(temperature_of(result), figures, result, curve)


def suns_voc_points(results: Sequence[Result]) -> Points:
    """Read each temperature's Voc at one level of light that all of them reach."""
    groups = by_temperature([r for r in results if isinstance(r.curve, SunsVocCurve)])
    in_suns = all(getattr(r.curve, "suns", None) is not None for group in groups for r in group)
    tables = [(group, _levels(group, in_suns)) for group in groups]
    tables = [(group, table) for group, table in tables if len(table[0])]
    if not tables:
        return Points()
    if all(len(levels) == 1 for _, (levels, _) in tables):
        return _single_readings(tables, in_suns)
    # A temperature whose series was cut short must not pull all the others down to its light.
    common = float(np.median([levels[-1] for _, (levels, _) in tables]))
    one_sun = getattr(groups[0][0].curve, "one_sun_current", None)
    wanted = 1.0 if in_suns else one_sun
    common = min(common, math.log(wanted)) if wanted else common
    points = [
        Point(_mean_temperature(group), {"v_oc": _voc_at(levels, voltages, common)}, group[0])
        for group, (levels, voltages) in tables
        if len(levels) > 1 and levels[0] - 0.3 < common < levels[-1] + 0.3
    ]
    where = f"{math.exp(common):.3g} suns" if in_suns else f"an Isc of {math.exp(common):.4g} A"
    return Points(points, [f"Voc is read from the Suns-Voc curves at {where}."])


def _levels(group: list[Result], in_suns: bool) -> tuple[np.ndarray, np.ndarray]:
    """Return the logarithm of the light, rising, and Voc."""
    light, voltage = [np.empty(0)], [np.empty(0)]
    for curve in (result.curve for result in group):
        assert isinstance(curve, SunsVocCurve)
        if (level := curve.suns if in_suns else curve.current) is not None:
            usable = curve.good & (level > 0) & (curve.voltage > 0)
            light.append(np.log(level[usable]))
            voltage.append(curve.voltage[usable])
    return mean_at_each(np.concatenate(light), np.concatenate(voltage))


def _voc_at(levels: np.ndarray, voltages: np.ndarray, level: float) -> float:
    near = int((np.abs(levels - level) < 0.2).sum())
    return float(fit_near(levels, voltages, level, max(near, 2), 1).coefficients[0])


def _mean_temperature(group: list[Result]) -> float:
    return float(np.mean([temperature_of(result) for result in group]))


def _single_readings(
    tables: list[tuple[list[Result], tuple[np.ndarray, np.ndarray]]], in_suns: bool
) -> Points:
    points = [
        Point(
            _mean_temperature(group),
            {"v_oc": float(voltages[0])} | ({} if in_suns else {"i_sc": math.exp(levels[0])}),
            group[0],
        )
        for group, (levels, voltages) in tables
    ]
    return Points(points, ["The light is taken to be the same at every temperature."])
