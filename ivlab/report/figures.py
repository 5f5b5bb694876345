"""Charts as PNG, SVG or PDF files, and as SVG within a page."""

import io
import re
from collections.abc import Iterable, Iterator
from html import escape
from os import PathLike
from pathlib import Path, PurePosixPath

from ivlab.arguments import as_instance, as_list, as_path, brief, wrong_type
from ivlab.errors import SettingError
from ivlab.files.exports.replacing import replacing
from ivlab.report.charts import Chart
from ivlab.report.comparison import overlays, spreads, usual_charts, with_comparison
from ivlab.report.drawing import Size, render
from ivlab.report.outline import by_file, is_batch
from ivlab.report.sources import Sources, short_name
from ivlab.results import Result

__all__ = ["FORMATS", "export_figures", "save_chart"]

FORMATS = ("png", "svg", "pdf")
COLUMN_WIDTHS_MM = {"single": 85.0, "double": 175.0}
_LONGEST_PART = 60  # characters of a file's name or a label
_MOST_BYTES = 180  # file systems allow 255


def save_chart(
    chart: Chart, path: str | PathLike[str], *, width: str | float | None = None
) -> Path:
    """Write one chart in the format that the path ends in: .png, .svg or .pdf.

    ``width`` makes a figure for a journal: "single" or "double" for one column or two, or a width
    in mm. It has no title, its type is 7 to 8 points at that width, and a PNG has 600 dpi.
    """
    as_instance("chart", chart, Chart, "one of the charts that charts_for returns")
    target, size = as_path("path", path), _print_size(width)
    format = _checked(target.suffix.lstrip(".").lower())
    with replacing(target) as scratch, scratch.open("wb") as stream:
        if size:
            render(chart, stream, format, titled=False, size=size)
        else:
            render(chart, stream, format)
    return target


def export_figures(
    results: Result | Iterable[Result],
    folder: str | PathLike[str],
    *,
    format: str = "png",
    width: str | float | None = None,
) -> list[Path]:
    """Write every chart of these results, with overlays and box plots, and return the paths.

    ``width`` is as for ``save_chart``.
    """
    _checked(format)
    given, target = as_list("results", results, Result, "results"), as_path("folder", folder)
    return [
        save_chart(chart, target / f"{_file_name(f'{n:02}-{name}', chart)}.{format}", width=width)
        for n, (name, charts) in enumerate(_named_charts(with_comparison(given)), 1)
        for chart in charts
    ]


def inline_svg(chart: Chart, number: int) -> str:
    """Return the chart as an element of a page, in which ``number`` keeps its ids apart."""
    stream = io.BytesIO()
    render(chart, stream, "svg", titled=False, salt=str(number))
    document = stream.getvalue().decode()
    view = re.findall(r'viewBox="[^"]*"', document)[0]
    body = document[document.index("</defs>") + len("</defs>") :]  # past metadata and a style sheet
    body = re.sub(r'<g id="[^"]*"', "<g", re.sub(r">\s+<", "><", body))
    body = re.sub(r"<(?:use|path) [^>]*>", lambda tag: _compact(tag[0]), body)
    label = escape(f"{chart.title}: {chart.y.label} against {chart.x.label or 'group'}")
    return f'<svg {view} role="img" aria-label="{label}">{body}'


def _compact(tag: str) -> str:
    return re.sub(r"(\.\d\d)\d+", r"\1", " ".join(tag.split()))


def _named_charts(results: list[Result]) -> Iterator[tuple[str, list[Chart]]]:
    sources = Sources(results)
    if is_batch(results):
        yield from ((spread.title, spread.charts) for spread in spreads(results))
    for section in by_file(results):
        stem = PurePosixPath(sources.file_of(section[-1])).stem[:_LONGEST_PART]
        if together := overlays(section, short_name):
            yield stem, together
        for result in section:
            yield f"{stem}-{short_name(result)[-_LONGEST_PART:]}", usual_charts(result)


def _file_name(name: str, chart: Chart) -> str:
    safe = re.sub(r"[^\w.]+", "-", name).encode()[:_MOST_BYTES].decode(errors="ignore")
    return f"{safe}-{chart.key}"


def _print_size(width: str | float | None) -> Size | None:
    if width is None:
        return None
    millimetres = COLUMN_WIDTHS_MM.get(width) if isinstance(width, str) else width
    if not isinstance(millimetres, int | float) or not 50 <= millimetres <= 400:
        raise wrong_type("width", width, '"single", "double", or a width from 50 to 400 mm')
    return Size.for_print(millimetres)


def _checked(format: str) -> str:
    if not isinstance(format, str) or format not in FORMATS:
        raise SettingError(f"A figure cannot be saved as {brief(format)}. Use png, svg or pdf.")
    return format
