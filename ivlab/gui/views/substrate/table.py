"""The pixels of a substrate in words: the rows of the table, and the lines above it."""

from collections.abc import Mapping, Sequence

from ivlab.extraction.groups.pixels import DEAD, SHORTED, WORKING
from ivlab.gui.views import figure_columns
from ivlab.gui.views.substrate.pixels import PixelSummary, best_of
from ivlab.gui.widgets import theme
from ivlab.gui.widgets.tables import Row
from ivlab.gui.widgets.words import natural_order, without_flags
from ivlab.report.formatting import format_brief

_COLOURS = {WORKING: "", DEAD: theme.RED, SHORTED: theme.RED}


def headings_and_rows(
    pixels: Sequence[PixelSummary], doing: Mapping[str, str]
) -> tuple[list[str], list[Row]]:
    """Give each sweep a row. ``doing`` says which pixels are being measured or waiting."""
    best = best_of(pixels) if len(pixels) > 1 else None
    columns = figure_columns.columns_for(pixel.figures for pixel in pixels)
    headings = ["Pixel", "Sweep", *(each.heading for each in columns), "Hysteresis\nindex"]
    headings += ["Tracked\n%"] * any(pixel.tracked for pixel in pixels)
    blank = [""] * (len(headings) - 1)
    rows = {
        name: [Row((_title(name, state), *blank), name, theme.MUTED)]
        for name, state in doing.items()
    }
    for pixel in pixels:
        state, colour = pixel.state, _COLOURS.get(pixel.state, theme.AMBER)
        if state == WORKING and pixel.figures.serious:
            state, colour = figure_columns.DO_NOT_QUOTE, theme.RED
        elif pixel is best:
            state, colour = "★ best", theme.GREEN
        title = _title(pixel.name, doing.get(pixel.name, state))
        note = figure_columns.remark(pixel.entry, pixel.figures)
        first, *others = _sweep_cells(pixel, columns) or [blank[: len(columns) + 1]]
        cells = (title, *first, figure_columns.hysteresis_text(pixel.figures), pixel.tracked)
        rows[pixel.name] = [Row(cells[: len(headings)], pixel.name, colour, note)]
        for sweep in others:  # on screen the name stands once; in a spreadsheet, on every row
            rest = (*sweep, *blank[len(sweep) :])
            rows[pixel.name].append(Row(("", *rest), pixel.name, colour, note, (title, *rest)))
    return headings, [each for name in sorted(rows, key=natural_order) for each in rows[name]]


def _title(name: str, state: str) -> str:
    return f"{name or 'Cell'}" + f"  {state}" * (state != WORKING)


def _sweep_cells(pixel: PixelSummary, columns: Sequence[figure_columns.Column]) -> list[list[str]]:
    return [
        [direction, *(each.text(pixel.figures, direction) for each in columns)]
        for direction in figure_columns.directions_of(pixel.figures)
    ]


def details(pixels: Sequence[PixelSummary]) -> str:
    if not pixels:
        return ""
    latest = max((pixel.entry for pixel in pixels), key=lambda entry: entry.started)
    corrections = dict.fromkeys(filter(None, (pixel.entry.corrections for pixel in pixels)))
    parts = (
        latest.group and f"group {latest.group}",
        latest.area_cm2 and f"{latest.area_cm2:g} cm²",
        corrections and f"corrected: {'; '.join(corrections)}",
        latest.started[:16],
        latest.notes,
    )
    return " · ".join(str(part) for part in parts if part)


def summary(pixels: Sequence[PixelSummary]) -> str:
    if not (swept := [pixel for pixel in pixels if pixel.sweeps]):
        return "No light curve yet"
    working = f"Working pixels: {sum(pixel.state == WORKING for pixel in swept)} of {len(swept)}"
    if (best := best_of(pixels)) is None:
        return working
    if best.figures.serious:
        return f"{working}. Do not quote: {without_flags(best.figures.serious)}"
    values = best.sweeps[0].values
    name = "efficiency" if "efficiency" in values else "p_mp"
    return (
        f"{working}. Best{f' is {best.name}' * bool(best.name)}: {format_brief(name, values[name])}"
    )
