"""Check what a header states against the light curve that it describes."""

from typing import Any

from ivlab.curves import ONE_SUN
from ivlab.files.reader.curves.job import Job
from ivlab.files.reader.curves.scales import agrees, stated_amperes, stated_volts
from ivlab.files.reader.curves.signs import is_working_cell
from ivlab.files.reader.curves.traces import Trace
from ivlab.files.reader.meaning.shape import Shape

_LEAST_CELL_VOLTAGE = 0.25  # V


def checked_details(
    job: Job,
    trace: Trace,
    shape: Shape,
    details: dict[str, Any],
    in_file: float | None,
    area: float | None,
) -> dict[str, Any]:
    """Return the sample's details, mended where the curve says more, and warn of any conflict.

    ``in_file`` is the area that the file gives, and ``area`` the one that the currents are of.
    """
    given, irradiance = job.request.sample, details["irradiance"]
    _check_results(job, trace, shape, area)
    if not irradiance and area and (in_file or not given.area_cm2):
        irradiance = _implied_irradiance(job, trace, shape.power / (area * 1e-4))
    if area and not irradiance:
        trace.notes.assume(
            "The file gives no irradiance, which the efficiency needs. "
            "The irradiance option sets it."
        )
    if in_file and not given.area_cm2:
        _check_area(trace, shape, in_file, irradiance)
    cells = given.cells_in_series or _believed_cells(trace, shape, details["cells_in_series"])
    return details | {"irradiance": irradiance, "cells_in_series": cells}


def _check_results(job: Job, trace: Trace, shape: Shape, area: float | None) -> None:
    """Warn where the curve as read does not give the results that the file itself states."""
    currents = [*job.facts.at("isc", trace.place), *job.facts.at("jsc", trace.place)]
    for name, unit, value, stated in (
        ("Voc", "V", shape.crossing, [stated_volts(e) for e in job.facts.at("voc", trace.place)]),
        ("Isc", "A", shape.at_zero, [stated_amperes(e, False, area) for e in currents]),
    ):
        figures = [figure for figure in stated if figure]
        if value and figures and not any(agrees(value, figure) for figure in figures):
            trace.notes.warn(
                "header-mismatch",
                f"The file states {name} = {figures[0]:.4g} {unit}, but its data as read give "
                f"{abs(value):.4g} {unit}. Check the columns, the units and the area.",
            )


def _implied_irradiance(job: Job, trace: Trace, power_density: float) -> float | None:
    """Return one sun if that is what the file's own efficiency implies."""
    percent = 100 * power_density / ONE_SUN
    stated = [entry.values[0] for entry in job.facts.at("efficiency", trace.place)]
    if not any(figure and agrees(percent, figure, 0.015) for figure in stated):
        return None
    trace.notes.assume(
        "The irradiance is 1000 W/m², which gives the file's own efficiency. "
        "The irradiance option sets it."
    )
    return ONE_SUN


def _check_area(trace: Trace, shape: Shape, area: float, irradiance: float | None) -> None:
    """Warn of an area over which a good cell would give an absurd power."""
    power_density = shape.power / (area * 1e-4)
    efficiency = power_density / (irradiance or ONE_SUN)
    # Where the irradiance is known, the analysis itself warns of too high an efficiency.
    is_absurd = efficiency < 1e-4 or (efficiency > 0.6 and not irradiance)
    if is_absurd and is_working_cell(shape) and shape.fill_factor > 0.5:
        trace.notes.warn(
            "header-mismatch",
            f"With the file's area, {area:g} cm², the cell gives {power_density:.3g} W/m². "
            "Check the area, the units and the irradiance.",
        )


def _believed_cells(trace: Trace, shape: Shape, cells: int | None) -> int | None:
    """Refuse a number of cells that is too many for the Voc, as a count of pixels would be."""
    v_oc = abs(shape.crossing or 0)
    if not cells or cells == 1 or not is_working_cell(shape) or v_oc > cells * _LEAST_CELL_VOLTAGE:
        return cells
    trace.notes.guess(
        "header-not-believed",
        f"The file's {cells} cells are too many for a Voc of {v_oc:.3g} V. "
        "The cells option sets it.",
    )
    return None
