"""Choose which of a sample's curves, and which of their points, the joint fit takes."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ivlab.curves import ONE_SUN, IVCurve, SunsVocCurve
from ivlab.extraction.dark.fit import dark_target
from ivlab.extraction.fitting.circuit_fit import Target
from ivlab.extraction.fitting.parameters import SERIES
from ivlab.extraction.iv.diagnostics import without_breakdown
from ivlab.extraction.iv.preparation import prepare
from ivlab.extraction.iv.sweep import Sweep
from ivlab.extraction.joint.model import Member, first_weights
from ivlab.extraction.options import Options
from ivlab.extraction.origin import curve_of, measurement_of, route_of
from ivlab.extraction.suns_voc.analysis import as_dark_sweep, has_amperes
from ivlab.kinds import DARK_IV, LIGHT_IV, MPPT, SUNS_VOC
from ivlab.models.constants import STANDARD_TEMPERATURE_C
from ivlab.notices import Notice
from ivlab.results import Result

_DEEPEST_REVERSE = -0.3  # V a cell; real shunts are not ohmic beyond, and no cell works there
_MOST_POINTS = 400
_MOST_LIGHT_CURVES = 24
_SAME_TEMPERATURE = 2.0  # K; I0 of silicon changes by a third over this


def nearest_one_sun(lights: Sequence[Result]) -> Result:
    """Return the light result nearest to 25 °C and one sun, or the brightest of equals."""
    nearest = min(map(_off_standard, lights))

    def distance(result: Result) -> tuple[bool, float, bool, float]:
        other_temperature = _off_standard(result) > nearest + _SAME_TEMPERATURE
        irradiance, i_sc = curve_of(result).irradiance, result.values.get("i_sc")
        # Among curves at much the same light, one that reached short circuit is the better guide.
        away = round(10 * abs(np.log(irradiance / ONE_SUN))) if irradiance else np.inf
        return (
            other_temperature,
            away,
            i_sc is None or i_sc.extrapolated,
            -result.values["p_mp"].value,
        )

    return min(lights, key=distance)


def _off_standard(result: Result) -> float:
    known = curve_of(result).temperature_c
    return 0.0 if known is None else abs(known - STANDARD_TEMPERATURE_C)


def at_one_temperature(result: Result, reference: Result) -> bool:
    """Say whether two results are at the same temperature, as far as that is known."""
    one, other = (getattr(each.curve, "temperature_c", None) for each in (result, reference))
    return one is None or other is None or abs(one - other) <= _SAME_TEMPERATURE


def name_of(result: Result) -> str:
    """Return words by which an operator knows the curve."""
    file = (result.file or "").replace("\\", "/").rpartition("/")[2]
    return " ".join(filter(None, (file, result.label))) or result.kind


def choose_members(
    results: Sequence[Result], options: Options
) -> tuple[list[Member], list[Notice]]:
    """Return the curves to fit, the reference curve first, and why any are left out."""
    lights = [r for r in results if r.kind == LIGHT_IV.name and "p_mp" in r.values]
    # A cell ages while it is tracked, so only the first sweeps of such a run describe this cell.
    lights = [r for r in lights if measurement_of(r) != MPPT.name] or lights[:2]
    others = [r for r in results if r.kind in (DARK_IV.name, SUNS_VOC.name) and not r.error]
    # In a temperature series, a curve of unknown temperature could belong anywhere.
    stated = [r for r in lights if curve_of(r).temperature_c is not None]
    in_series = not all(at_one_temperature(r, stated[0]) for r in stated)
    unplaced = [r for r in (*lights, *others) if in_series and curve_of(r).temperature_c is None]
    usable = (
        [nearest_one_sun(stated if in_series else lights), *lights, *others]
        if lights
        else sorted(others, key=_off_standard)
    )
    warnings = []
    if elsewhere := [r for r in usable if r in unplaced or not at_one_temperature(r, usable[0])]:
        named = name_of(elsewhere[0]) + f" and {len(elsewhere) - 1} more" * (len(elsewhere) > 1)
        message = (
            f"The joint fit is for {curve_of(usable[0]).temperature_c:.1f} °C. It leaves out what "
            f"was measured at other or unknown temperatures: {named}."
        )
        warnings.append(Notice("curve-left-out", message))
    others = [result for result in others if result not in elsewhere]
    if lights:
        rest = [result for result in lights if result is not usable[0] and result not in elsewhere]
        lights = [usable[0], *rest[:: len(rest) // _MOST_LIGHT_CURVES + 1]]
    members: list[Member] = []
    for result in (*lights, *others):
        if reason := _reason_to_leave_out(result, members[0].result if members else result):
            message = f"The joint fit leaves out {name_of(result)}: {reason}."
            warnings.append(Notice("curve-left-out", message))
            continue
        photocurrent = f"photocurrent_{len(members) + 1}" if result.kind == LIGHT_IV.name else None
        members.append(Member(result, _target(result, options), SERIES, photocurrent))
    return _with_own_series(members, options), warnings


def _reason_to_leave_out(result: Result, reference: Result) -> str | None:
    curve, standard = curve_of(result), curve_of(reference)
    if isinstance(curve, SunsVocCurve) and not has_amperes(curve):
        return "its levels are not known as currents"
    if curve.per_area != standard.per_area:
        return "only some of the curves are current densities. Give the area"
    return None


def _target(result: Result, options: Options) -> Target:
    sweep = usable_points(result).within(options.fit_range)
    shallow = sweep.voltage >= _DEEPEST_REVERSE * (sweep.curve.cells_in_series or 1)
    sweep = sweep.only(shallow) if shallow.sum() >= 8 else sweep
    voltage, current = sweep.averaged
    if len(voltage) > _MOST_POINTS:
        keep = np.linspace(0, len(voltage) - 1, _MOST_POINTS).round().astype(int)
        voltage, current = voltage[keep], current[keep]
    if result.kind == LIGHT_IV.name:
        return first_weights(Target(voltage, current))
    return first_weights(Target(voltage, -current, floor=dark_target(sweep).floor))


def usable_points(result: Result) -> Sweep:
    """Return the points of a result's curve that a circuit can describe."""
    curve = curve_of(result)
    if isinstance(curve, SunsVocCurve):
        return as_dark_sweep(curve)
    assert isinstance(curve, IVCurve)
    return without_breakdown(prepare(curve))


def _with_own_series(members: list[Member], options: Options) -> list[Member]:
    """Give each route, and the dark curves unless that is ruled out, a series resistance."""
    if SERIES in options.hold:
        own = f"{SERIES}_dark" if options.separate_dark_resistance else SERIES
        return [replace(m, series=own) if m.is_dark else m for m in members]
    swept = [member for member in members if not member.at_open_circuit]
    several_routes = len({route_of(member.result) for member in swept}) > 1

    def name(member: Member) -> str:
        dark = member.is_dark and options.separate_dark_resistance is not False
        route = (route_of(member.result) or "other") if several_routes else None
        return "_".join(filter(None, (SERIES, "dark" * dark, route)))

    first = name(swept[0]) if swept else SERIES
    return [replace(m, series=name(m) if m in swept else first) for m in members]
