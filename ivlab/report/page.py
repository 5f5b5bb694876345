"""The report: one HTML file that needs no network and no script."""

import re
from collections.abc import Iterable, Sequence
from datetime import datetime
from itertools import count
from os import PathLike
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from ivlab.arguments import as_instance, as_list, as_path
from ivlab.errors import AnalysisError
from ivlab.extraction.groups.pixels import is_bad_pixel
from ivlab.files.exports.replacing import replacing
from ivlab.kinds import GROUPS
from ivlab.notices import LEVELS
from ivlab.report import comparison, facts, formatting, ordering, outline, summary
from ivlab.report.figures import inline_svg
from ivlab.report.methods_summary import methods_summary
from ivlab.report.sources import Sources, result_title, sample_of, section_title, short_name
from ivlab.results import Result
from ivlab.version import __version__


def write_report(
    results: Result | Iterable[Result], path: str | PathLike[str], *, title: str | None = None
) -> Path:
    """Write the report of a run, a sample or a batch, and return its path.

    The report is one HTML file that needs no network. If the light curves belong to groups, it
    starts with their comparison.

    Parameters
    ----------
    results
        Results from any analysis. Analyse with ``model="auto"`` to show the best model of each.
    path
        The file to write.
    title
        The page's title; by default the name of the sample or of the file.

    Returns
    -------
    pathlib.Path

    Raises
    ------
    AnalysisError
        There are no results.
    WriteError
        The file cannot be written.

    Examples
    --------
    >>> with ivlab.open_bench() as bench:
    ...     run = bench.measure("light-iv", points=21, analysis={"model": "auto"})
    >>> ivlab.write_report(run.results, "report.html").name
    'report.html'
    """
    given = list(dict.fromkeys(as_list("results", results, Result, "results of an analysis")))
    as_instance("title", "" if title is None else title, str, "text")
    if not given:
        raise AnalysisError("There are no results to report. Analyse at least one curve.")
    given = comparison.with_comparison(given)
    with replacing(path) as scratch:
        page = _environment(given).get_template("report.html").render(_content(given, title))
        scratch.write_text(page, encoding="utf-8", errors="replace")
    return as_path("path", path)


def _environment(results: list[Result]) -> Environment:
    """Return the templates, with the functions that they may call."""
    environment = Environment(
        loader=PackageLoader("ivlab.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    sources, numbers = Sources(results), count()
    environment.globals.update(
        sources=sources,
        batch=outline.is_batch(results),
        anchors={result: f"result-{number}" for number, result in enumerate(results, 1)},
        in_full=outline.shown_in_full(results),
        svg=lambda chart: Markup(inline_svg(chart, next(numbers))),
        comparison=comparison,
        facts=facts,
        ordering=ordering,
        formatting=formatting,
        leading=summary.leading,
        by_kind=outline.by_kind,
        partly_simulated=len({result.simulated for result in results if result.curve}) > 1,
        short_name=short_name,
        result_title=result_title,
        section_title=section_title,
    )
    return environment


def _content(results: list[Result], title: str | None) -> dict[str, Any]:
    batch, sources = outline.is_batch(results), Sources(results)
    # A comparison lists the dead and shorted pixels, so their warnings would only repeat it.
    compared = any(result.kind == GROUPS.name for result in results)
    remarked = (result for result in results if not (compared and is_bad_pixel(result)))
    ordered = sorted(remarked, key=lambda result: outline.order_of(result.kind))
    analysed = [result for result in ordered if not result.error and result.kind != GROUPS.name]
    return {
        "title": title or _title(results, sources, batch),
        "version": __version__,
        "written": datetime.now().astimezone().isoformat(" ", "minutes"),
        "results": results,
        "failures": [result for result in results if result.error and not is_bad_pixel(result)],
        "kinds": outline.by_kind(analysed),
        "headlines": [] if batch else summary.headlines(analysed),
        "spreads": comparison.spreads(analysed) if batch else [],
        "findings": summary.gathered(analysed, lambda r: map(_apart_from_numbers, r.findings)),
        "warnings": {level: summary.warnings_at(level, ordered) for level in LEVELS},
        "corrections": _corrections(results, sources),
        "methods": methods_summary(results),
        "comparisons": [result for result in results if result.kind == GROUPS.name],
        "assumptions": summary.gathered(ordered, lambda r: map(_apart_from_numbers, r.assumptions)),
        "sections": outline.by_file([r for r in results if r.kind != GROUPS.name]),
    }


def _corrections(results: list[Result], sources: Sources) -> list[tuple[str, str]]:
    """Return each run file that was corrected afterwards, with what was changed."""
    headers = {sources.file_of(result): result.curve.header for result in results if result.curve}
    return [(file, each["Corrected"]) for file, each in headers.items() if "Corrected" in each]


def _apart_from_numbers(text: str) -> tuple[str, str]:
    return re.sub(r"-?\d[\d.]*(e[-+]?\d+)?", "#", text), text


def _title(results: Sequence[Result], sources: Sources, batch: bool) -> str:
    for names in (set(map(sample_of, results)), set(map(sources.file_of, results))):
        if len(names - {""}) == 1:
            return max(names)
    return "Batch report" if batch else "Solar-cell report"
