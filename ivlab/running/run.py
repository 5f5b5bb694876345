"""A measurement that has ended, and its analysis."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ivlab.curves import Curve
from ivlab.errors import ReadError
from ivlab.extraction.analysis import analyze_curves
from ivlab.files.runs.curves import read_run_curves
from ivlab.notices import Notice
from ivlab.procedures.catalogue import MEASUREMENTS
from ivlab.results import Result

# Bounds the memory of analysing a track that ran for days.
MOST_ANALYSED_POINTS = 200_000


@dataclass(frozen=True)
class Run:
    """A measurement that has ended.

    Attributes
    ----------
    kind
        The measurement, such as "light-iv".
    path
        The run file that holds all its readings.
    status
        "finished", "aborted" or "failed".
    curves
        The curves, as read back from that file.
    results
        Their analysis. Results of the kind that was asked for come first.
    warnings
        What was noticed while measuring.
    analysis
        The options of ``ivlab.analyze`` behind the results.

    Examples
    --------
    >>> with ivlab.open_bench() as bench:
    ...     run = bench.measure("light-iv", points=21)
    >>> run.status, run.curves[0].points
    ('finished', 21)
    """

    kind: str
    path: Path
    status: str
    curves: tuple[Curve, ...]
    results: tuple[Result, ...]
    warnings: tuple[Notice, ...] = ()
    analysis: Mapping[str, Any] = field(default_factory=dict)


def analysed_run(
    kind: str,
    path: Path,
    status: str,
    analysis: Mapping[str, Any],
    warnings: tuple[Notice, ...] = (),
) -> Run:
    """Analyse a run from its file, so that `ivlab analyze` later gives the same numbers."""
    try:
        curves = read_run_curves(path, MOST_ANALYSED_POINTS)
    except ReadError as error:
        nothing = Result(kind=kind, file=str(path), error=str(error))
        return Run(kind, path, status, (), (nothing,), warnings)
    results = results_of(kind, curves, analysis)
    return Run(kind, path, status, tuple(curves), results, warnings, analysis)


def results_of(
    kind: str, curves: Sequence[Curve], analysis: Mapping[str, Any]
) -> tuple[Result, ...]:
    """Analyse the curves of one measurement. The results that it is made for come first."""
    results = analyze_curves(curves, **analysis)
    if not curves[0].points:  # a dead or shorted pixel
        return (
            replace(results[0], kind=kind, error=curves[0].header.get("Reason", "It is dead.")),
        )
    main = MEASUREMENTS[kind].curve_kind if kind in MEASUREMENTS else kind
    return tuple(sorted(results, key=lambda result: result.kind != main))
