"""Sort the light curves of a batch into pixels, and decide which pixels work."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import PureWindowsPath
from statistics import median

from ivlab.curves import Curve
from ivlab.extraction.series.hysteresis import label_stem
from ivlab.kinds import DARK_IV, LIGHT_IV
from ivlab.results import Result, grouped

WORKING, DEAD, SHORTED, LOW_VOC = "working", "dead", "shorted", "low Voc"
NO_GROUP = "No group"
YIELD_RULE = (
    "A pixel counts as working unless it gives no power, its fill factor is under 30 %, or its "
    "Voc is under half the median of its group."
)
_LOWEST_FILL_FACTOR = 0.3
_LOWEST_SHARE_OF_VOC = 0.5
_SAME_LIGHT = 0.15
_DIRECTION = re.compile(r"[-_ .]+(?:forward|reverse|backward|fwd?|rev|bwd?|rv)(?![a-z])", re.I)
_SAYS_DARK = re.compile(r"dark|drk|dunkel", re.I)
_PIXEL = re.compile(r"[-_ .]+(?:pixel|pix|px)[-_ ]?(\d+|[a-h])(?![a-z])", re.I)


@dataclass(frozen=True)
class Pixel:
    """One cell of a substrate, with its latest sweep in each direction."""

    group: str
    substrate: str
    name: str
    counted: Result  # the one sweep that stands for the pixel
    sweeps: dict[str | None, Result]
    state: str

    @property
    def title(self) -> str:
        return f"{self.substrate} {self.name}".strip()


@dataclass(frozen=True)
class Exclusion:
    """A result that a comparison leaves out, and why."""

    result: Result
    reason: str


def pixel_state(result: Result) -> str:
    """Return "working", "dead" or "shorted" for a light sweep. Efficiency plays no part."""
    if any(notice.code == "pixel-shorted" for notice in result.warnings):
        return SHORTED
    if result.error or not {"i_sc", "p_mp"} & result.values.keys():
        return DEAD
    fill_factor = result.values.get("fill_factor")
    return SHORTED if fill_factor and fill_factor.value < _LOWEST_FILL_FACTOR else WORKING


def is_bad_pixel(result: Result) -> bool:
    """Say whether the contact check ended this run. That is an answer, and no failure."""
    return any(notice.code in ("pixel-dead", "pixel-shorted") for notice in result.warnings)


def place_of(curve: Curve) -> tuple[str, str]:
    """Return the substrate and the pixel of a curve."""
    if curve.pixel or (curve.sample and "Measurement" in curve.header):
        return curve.substrate, curve.pixel
    stem = _DIRECTION.sub("", PureWindowsPath(curve.file or "").stem)
    number = _PIXEL.search(stem)
    substrate = curve.sample or _PIXEL.sub("", stem) or label_stem(curve.label)
    # Files that name one sample are its pixels.
    file = number[1] if number else stem * (stem != substrate)
    return substrate, " ".join(filter(None, (file, label_stem(curve.label))))


def find_pixels(results: Sequence[Result], direction: str) -> tuple[list[Pixel], list[Exclusion]]:
    """Return the pixels of these results, and the light curves and files that are left out."""
    exclusions = [Exclusion(r, r.error) for r in results if r.error and r.curve is None]
    curves = {r: r.curve for r in results if r.curve and r.kind == LIGHT_IV.name}
    for result, curve in _unlit_pixels(results, curves.values()).items():
        if result.error:  # it shows no diode either
            curves[result] = curve
        else:
            exclusions.append(
                Exclusion(result, "It shows no photocurrent, so it was read as dark.")
            )
    usual = _usual_light([curve for curve in curves.values() if not curve.excluded])
    kept = []
    for result, curve in curves.items():
        if curve.excluded:
            exclusions.append(Exclusion(result, f"Excluded by the user: {curve.excluded}."))
        elif _was_cut_short(result):
            exclusions.append(Exclusion(result, "The sweep did not finish."))
        elif usual and abs((curve.irradiance or usual) / usual - 1) > _SAME_LIGHT:
            reason = f"Measured at {curve.irradiance:.4g} W/m², the others at {usual:.4g} W/m²."
            exclusions.append(Exclusion(result, reason))
        else:
            kept.append(result)
    pixels = []
    by_pixel = grouped(kept, lambda result: _key(curves[result]))
    namesakes = grouped(by_pixel, lambda key: key[:2])
    folders = {names: {key[3] for key in keys} for names, keys in namesakes.items()}
    for key, sweeps in by_pixel.items():
        sweeps.sort(key=lambda result: _precedence(curves[result]))
        latest = _latest(sweeps, curves)
        counted = latest.get(direction) or next(reversed(latest.values()))
        group, substrate, name, folder = key
        if len(folders[group, substrate]) > 1:
            substrate = f"{PureWindowsPath(folder).name}/{substrate}"
        pixels.append(Pixel(group, substrate, name, counted, latest, pixel_state(counted)))
        repeats = (result for result in sweeps if result not in latest.values())
        exclusions += (Exclusion(r, "Another sweep of this pixel is counted.") for r in repeats)
    return _with_low_voltages(pixels), exclusions


def _unlit_pixels(results: Sequence[Result], lit: Iterable[Curve]) -> dict[Result, Curve]:
    """Return the sweeps of pixels that have no light curve, in a group that has some.

    In another maker's file, a dead or shorted pixel cannot be told from a sweep in the dark. Left
    out in silence, it would raise the yield.
    """
    pixels = {_key(curve) for curve in lit}
    groups = {key[0] for key in pixels}
    return {
        result: curve
        for result in results
        if (curve := result.curve) and result.kind == DARK_IV.name
        if "Measurement" not in curve.header
        if not _SAYS_DARK.search(f"{PureWindowsPath(curve.file or '').name} {curve.label}")
        if (key := _key(curve)) not in pixels and key[0] in groups
    }


def _was_cut_short(result: Result) -> bool:
    cut = any(notice.code in ("run-incomplete", "sweep-cut") for notice in result.warnings)
    return cut and not is_bad_pixel(result)


def _key(curve: Curve) -> tuple[str, str, str, str]:
    # Other makers' files of one name in two folders are two substrates.
    folder = "" if curve.sample else str(PureWindowsPath(curve.file or "").parent)
    return curve.group or NO_GROUP, *place_of(curve), folder


def _precedence(curve: Curve) -> tuple[bool, str]:
    """Return a key that ranks a light run above a sweep in a track, then later above earlier."""
    is_own_run = curve.header.get("Measurement", LIGHT_IV.name) == LIGHT_IV.name
    return is_own_run, curve.header.get("Started", "")


def _latest(sweeps: list[Result], curves: dict[Result, Curve]) -> dict[str | None, Result]:
    """Return the sweep in each direction. The last run replaces all earlier ones."""
    last = _precedence(curves[sweeps[-1]])
    return {
        getattr(curves[result], "direction", None): result
        for result in sweeps
        if _precedence(curves[result]) == last
    }


def _usual_light(curves: Sequence[Curve]) -> float | None:
    """Return the irradiance at which the most pixels were measured."""
    lit = {(place_of(curve), curve.irradiance) for curve in curves if curve.irradiance}
    levels = {float(f"{level:.2g}") for _, level in lit}

    def pixels_at(usual: float) -> int:
        return len({place for place, level in lit if abs(level / usual - 1) <= _SAME_LIGHT})

    return max(levels, key=lambda level: (pixels_at(level), -abs(level - 1000)), default=None)


def _with_low_voltages(pixels: list[Pixel]) -> list[Pixel]:
    def voltage(pixel: Pixel) -> float | None:
        v_oc = pixel.counted.values.get("v_oc")
        return v_oc.value if v_oc and pixel.state == WORKING else None

    lowest = {
        name: _LOWEST_SHARE_OF_VOC * median([v for pixel in group if (v := voltage(pixel))] or [0])
        for name, group in grouped(pixels, lambda pixel: pixel.group).items()
    }
    return [
        replace(pixel, state=LOW_VOC) if 0 < (voltage(pixel) or 0) < lowest[pixel.group] else pixel
        for pixel in pixels
    ]
