"""The steady value of a hold or of maximum power point tracking, and a track's lifetimes.

A cell with slow ions or traps has no single I-V curve. What may be quoted is the value that it
keeps for a while at one operating point.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ivlab.curves import TimeCurve
from ivlab.errors import AnalysisError
from ivlab.extraction.finishing import finish
from ivlab.extraction.iv.ratios import area_of, per_area
from ivlab.extraction.light.translation import with_corrections
from ivlab.extraction.options import Options
from ivlab.extraction.tracking.readings import (
    Track,
    ends_in_an_outage,
    has_signal,
    outages,
    sudden_end,
)
from ivlab.extraction.tracking.steadiness import (
    FEWEST_FINAL_POINTS,
    FEWEST_POINTS,
    block_means,
    ending_of,
    final_value,
    has_fallen,
    start_of_final_window,
    steadiness_of,
)
from ivlab.kinds import MPPT
from ivlab.models.spectral_input import as_column
from ivlab.notices import Notice
from ivlab.results import Estimate, Result, Series

_MOST_PLOTTED = 2000
_AGEING = 3600.0  # s; a shorter track shows its lifetimes only if it reaches them
_LONG_AGEING = 86400.0  # s; a longer log of another program is not run for a stabilised value
_UNITS = {"voltage": "V", "current": "A", "power": "W"}
# The quantity that must be steady, and the names under which the means are reported.
_MODES = {
    "mppt": ("power", {"power": "p_mp", "voltage": "v_mp", "current": "i_mp"}),
    "voc": ("voltage", {"voltage": "v_oc"}),
    "isc": ("current", {"current": "i_sc"}),
    "bias": ("current", {"power": "power", "voltage": "voltage", "current": "current"}),
}


def analyze_stability(
    time_s: ArrayLike, power: ArrayLike, *, irradiance: ArrayLike | None = None, **options: Any
) -> Result:
    """Return the lifetimes of an ageing record, as the ISOS protocols define them.

    Parameters
    ----------
    time_s
        In any order and at any spacing. Lifetimes count from the earliest. [s]
    power
        At the maximum power point. [W] The lifetimes are the same for any quantity in proportion
        to it, such as an efficiency.
    irradiance
        One number, or one for each reading, by which that reading is then divided. [W/m²]
    **options
        ``area_cm2``, for the efficiency.

    Returns
    -------
    Result
        With ``t95``, ``t80`` and ``ts80`` [s]. One that is not reached is absent, and
        ``t80_lower_bound`` and so on give the length of the record instead.

    Examples
    --------
    >>> hours = np.arange(0, 1500, 2.0)
    >>> power = 0.1 * np.exp(-hours / 50) + 0.9 * (1 - hours / 5000)
    >>> round(ivlab.analyze_stability(3600 * hours, power).values["t80"].value / 3600)
    556
    """
    each_reading = np.iterable(irradiance) and not isinstance(irradiance, str)
    checked = Options.from_keywords({**options, "irradiance": None if each_reading else irradiance})
    time, watts = as_column("time_s", time_s), as_column("power", power)
    if len(time) != len(watts):
        raise AnalysisError(
            f"There are {len(time)} times and {len(watts)} powers. Give one power for each time."
        )
    negative = np.sum(watts, where=np.isfinite(watts)) < 0
    curve = TimeCurve(
        time=time,
        voltage=np.full(len(time), np.nan),
        current=np.full(len(time), np.nan),
        power=-watts if negative else watts,
        light=as_column("irradiance", irradiance) if each_reading else None,
        assumptions=("Negative power is taken to be generated.",) if negative else (),
        **checked.sample_details,
    )
    return with_corrections(finish(analyze(curve, checked, ageing=True), curve, checked), checked)


def analyze(curve: TimeCurve, options: Options, *, ageing: bool = False) -> Result:
    """Return the values at the end of the record, and say whether they were steady."""
    whole = Track.of(curve)
    if options.irradiance and curve.light is not None and (usual := whole.usual_light):
        # The stated irradiance sets the level, and the readings give only its changes.
        curve = replace(curve, light=curve.light * options.irradiance / usual)
        whole = Track.of(curve)
    mode = "mppt" if curve.kind == MPPT.name else curve.held or "bias"
    track = _without_outages(whole) if mode == "mppt" else whole
    time = track.time
    if len(time) < FEWEST_POINTS or not np.ptp(time) > 0:
        raise AnalysisError(
            f"A steady value needs valid readings at {FEWEST_POINTS} or more times, and this "
            f"record has {len(np.unique(time))}. Hold or track for longer."
        )
    watched, names = _MODES[mode]
    every = {"voltage": curve.voltage[track.index], "current": curve.current[track.index]}
    columns = {"power": track.power} | {n: c for n, c in every.items() if np.isfinite(c).all()}
    if watched not in columns:
        raise AnalysisError(f"This hold has no readings of its {watched}. Give that column.")
    first = start_of_final_window(time)
    values = {
        name: final_value(time[first:], columns[column][first:], _UNITS[column])
        for column, name in names.items()
        if column in columns
    }
    values |= per_area(values.get("i_sc"), values.get("p_mp") or values.get("power"), curve)
    if "power" in names:
        values |= _efficiency(track, first, area_of(curve))
    values["duration"] = Estimate(float(np.ptp(whole.time)), None, "s")
    # A lamp that wanders does not make the cell unsteady.
    own = track.at_usual_light if mode == "mppt" else columns[watched]
    ending = ending_of(time[first:], own[first:])
    # A cell has not settled before its last drop-out.
    seen = whole.only(whole.lit & (whole.time <= time[-1])) if mode == "mppt" else track
    history = seen.at_usual_light if mode == "mppt" else own
    window = int(np.searchsorted(seen.time, time[first]))
    steadiness, warnings = steadiness_of(seen.time, history, ending, watched, window)
    plotted = block_means(time, _MOST_PLOTTED)
    result = Result(
        kind=curve.kind,
        method="final-mean",
        values=values | steadiness,
        warnings=tuple(warnings),
        points=curve.points,
        assumptions=(f"The values are means over the last {time[-1] - time[first]:.3g} s.",),
        citation="Mean over the end of the record, with a straight line as the test of steadiness",
        validity="Steady light and temperature, and a record longer than the cell's slowest "
        "response.",
        series={
            name: Series(
                plotted,
                block_means(column, _MOST_PLOTTED),
                "Time (s)",
                f"{name.capitalize()} ({_UNITS[name]})",
            )
            for name, column in columns.items()
        },
        curve=curve,
    )
    return _with_history(result, curve, whole, ageing) if mode == "mppt" else result


def _without_outages(track: Track) -> Track:
    track = track.only(track.lit)
    power = track.at_usual_light
    dips = len(power) >= FEWEST_FINAL_POINTS and power.min() < power.max() / 2
    if not dips or not has_signal(power):
        return track
    out = outages(power)
    if (end := sudden_end(power)) and ends_in_an_outage(track.time, power, end):
        out[end:] = True
    return track.only(~out)


def _efficiency(track: Track, first: int, area_cm2: float | None) -> dict[str, Estimate]:
    """Return the efficiency from each reading's own irradiance, where that was read."""
    if track.light is None or not area_cm2 or not (track.light[first:] > 0).all():
        return {}
    ratios = 1e4 * track.power[first:] / (area_cm2 * track.light[first:])
    efficiency = final_value(track.time[first:], ratios, "")
    return {"efficiency": efficiency} if efficiency.value > 0 else {}


def _with_history(result: Result, curve: TimeCurve, track: Track, ageing: bool) -> Result:
    """Add the energy and the lifetimes of a track."""
    visited = len(track.visits) > 2 or curve.header.get("Measurement") == "ageing"
    values = dict(result.values)
    if visited:  # between visits the cell rests
        values.pop("settling_time", None)
    else:
        values["energy"] = _energy(curve, track)
    warnings = (*result.warnings, *_power_warnings(values))
    if any(warning.code == "relative-power" for warning in curve.warnings):
        values = {name: each for name, each in values.items() if each.unit not in ("W", "J")}
    result = replace(result, values=values, warnings=warnings)
    duration = float(np.ptp(track.time))
    is_long_log = duration >= _LONG_AGEING and curve.header.get("Measurement") != MPPT.name
    for_lifetimes = ageing or visited or is_long_log
    ageing = for_lifetimes or duration >= _AGEING
    if not ageing and not has_fallen(track.at_usual_light[track.lit]):
        return result
    from ivlab.extraction.tracking.stability import stability_of  # SciPy takes long to load

    track = track.settled() if visited and track.visits else track
    light, area_cm2 = track.usual_light or curve.irradiance, area_of(curve)
    found = stability_of(track, 1e-4 * light * area_cm2 if light and area_cm2 else None)
    if not ageing:  # a short track is not run for its lifetimes, so it lists only those it reaches
        found.values = {name: each for name, each in found.values.items() if "bound" not in name}
        found.findings = []
    if for_lifetimes and "t95" in found.values:  # how the record ends is no fault of the lifetimes
        expected = ("not-steady", "no-signal", "no-power") if found.failure else ("not-steady",)
        warnings = tuple(warning for warning in warnings if warning.code not in expected)
    citation = f"{result.citation}; lifetimes after the ISOS protocols (Khenkin 2020)"
    return found.added_to(replace(result, warnings=warnings, citation=citation))


def _energy(curve: TimeCurve, track: Track) -> Estimate:
    """Return the energy delivered, with nothing for a gap in which the run took no readings."""
    parts = np.diff(track.time) * (track.power[1:] + track.power[:-1]) / 2
    if curve.flags:
        gaps = curve.time[["after-gap" in flag for flag in curve.flags]]
        crossed = np.searchsorted(track.time, gaps) - 1
        parts[crossed[(crossed >= 0) & (crossed < len(parts))]] = 0.0
    return Estimate(float(parts.sum()), None, "J")


def _power_warnings(values: dict[str, Estimate]) -> list[Notice]:
    if values["p_mp"].value <= 0:
        message = "The cell gave no power. Check the light, the contacts and the current's sign."
        return [Notice("no-power", message)]
    if "efficiency" not in values:
        message = "The efficiency needs the area and the irradiance. Give both."
        return [Notice("efficiency-unknown", message)]
    return []
