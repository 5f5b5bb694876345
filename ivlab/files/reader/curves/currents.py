"""Choose between a current and its density, and find the area that links the two."""

from dataclasses import dataclass

import numpy as np

from ivlab.curves import ImpedanceCurve, IVCurve, TimeCurve
from ivlab.files.reader.curves.job import Job
from ivlab.files.reader.curves.scales import agrees, stated_amperes
from ivlab.files.reader.curves.traces import Trace
from ivlab.files.reader.meaning.facts import Place
from ivlab.files.reader.meaning.shape import ratio_of
from ivlab.files.reader.notes import Notes
from ivlab.files.reader.tables.columns import Column

NO_AREA = "The file gives no area, which densities need. The area option sets it."
_COPY = 5e-3  # the misfit that rounding can leave between a current and its density


@dataclass(frozen=True)
class Size:
    """The sample's area, and the factor that turns the file's values into the whole device's."""

    area_cm2: float | None
    factor: float = 1.0
    per_area: bool = False


def without_copies(job: Job, role: str = "current") -> dict[Column, float | None]:
    """Return the columns of current or power, without those that repeat one in other units.

    Each maps to the area that follows from having both the current and its density.
    """
    kept: dict[Column, float | None] = {}
    for column in job.plan.roles[role]:
        twins = [other for other in list(kept)[-50:] if _differ_in_unit(column, other)]
        fits = {other: ratio_of(other.values, column.values) for other in twins}
        twin = min(fits, key=lambda other: fits[other][1], default=None)
        if twin is None or fits[twin][1] > _COPY:
            kept[column] = None
            continue
        current, density = sorted((twin, column), key=lambda each: each.meaning.density)
        area = None
        if current.meaning.unit and density.meaning.unit and density.meaning.density:
            ratio = abs(ratio_of(current.values, density.values)[0])
            area = ratio * current.scale / density.scale
            area = None if current.meaning.density else float(f"{area:.5g}")
        del kept[twin]
        kept[_better(current, density)] = area
    return dict(sorted(kept.items(), key=lambda pair: pair[0].number))


def _differ_in_unit(one: Column, other: Column) -> bool:
    a, b = one.meaning, other.meaning
    return a.density != b.density or bool(a.unit and b.unit and a.unit.scale != b.unit.scale)


def _better(current: Column, density: Column) -> Column:
    """Prefer the current, unless its unit is missing or rounding has flattened it."""
    if not current.meaning.unit:
        return density
    is_coarse = len(np.unique(current.values)) < 0.7 * len(np.unique(density.values))
    return density if is_coarse and density.meaning.unit else current


def file_area(job: Job, trace: Trace, implied: float | None = None) -> float | None:
    """Return the area that the file gives, directly or through a current and its density."""
    notes = Notes() if job.request.sample.area_cm2 else trace.notes
    if default := _placeholder(job, trace.place):
        notes.assume(
            f"The header's area, {default:g}, is a default and is not used. "
            "The area option sets it."
        )
    area = None if default else job.stated("area", trace, notes)
    if area and implied and not agrees(implied, area, 0.02):
        notes.warn(
            "header-mismatch",
            f"The header's area is {area:g} cm², but the current over its density is "
            f"{implied:g} cm². The latter is used. The area option sets it.",
        )
        return implied
    if not area and implied:
        notes.assume(f"The area, {implied:g} cm², is the file's current over its density.")
    return area or implied


def area_from_results(job: Job, trace: Trace, i_sc: float, per_area: bool) -> float | None:
    """Return the area that follows from the file's own Isc or Jsc and this curve's."""
    for name in ("isc", "jsc"):
        for entry in job.facts.at(name, trace.place):
            other = stated_amperes(entry, not per_area, None)
            if other and i_sc and entry.unit:
                area = float(f"{other / abs(i_sc) if per_area else abs(i_sc) / other:.4g}")
                trace.notes.assume(
                    f"The area, {area:g} cm², follows from the file's '{entry.key}'. "
                    "The area option sets it."
                )
                return area
    return None


def _placeholder(job: Job, place: Place) -> float | None:
    """Potentiostats write 1 or 0.001 cm² for an electrode whose area nobody entered."""
    for entry in job.facts.at("area", place)[:1]:
        key, value = entry.key.lower(), entry.values[0]
        is_electrode = "electrode" in key or "surface area" in key or key.startswith("area (cm^2")
        if (
            value in (1.0, 0.001)
            and is_electrode
            and (value < 1 or job.plan.family is ImpedanceCurve)
        ):
            return value
    return None


def size_of(job: Job, trace: Trace, is_density: bool, in_file: float | None) -> Size:
    """Return how to scale a column. A density is first undone with the area that made it."""
    given = job.request.sample.area_cm2
    area = given or in_file
    if not is_density:
        if area is None and job.plan.family in (IVCurve, TimeCurve):
            trace.notes.assume(NO_AREA)
        return Size(area)
    if area is None:
        trace.notes.assume(
            "The file gives densities and no area. "
            "Unless the area option is set, values are those of 1 cm²."
        )
        return Size(None, per_area=True)
    if given and in_file and not agrees(given, in_file, 1e-6):
        trace.notes.assume(
            f"The file's densities were computed for {in_file:g} cm². They are converted back "
            f"with that area, and then referred to {given:g} cm²."
        )
    return Size(area, in_file or area)


def clipped(job: Job, trace: Trace, amperes: np.ndarray, area: float | None) -> np.ndarray | None:
    """Return which readings sit at the current limit that the header states, if any do."""
    for entry in job.facts.at("compliance", trace.place):
        size = np.abs(np.nan_to_num(amperes, posinf=0.0, neginf=0.0))
        limit = stated_amperes(entry, False, area) if entry.unit else None
        if limit and agrees(size.max(), limit, 0.005):
            return size >= 0.998 * limit
    return None
