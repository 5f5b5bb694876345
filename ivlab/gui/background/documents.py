"""Curves with their results, as the window holds them. All of this runs off the GUI thread."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ivlab.curves import Curve
from ivlab.errors import IvlabError, ReadError
from ivlab.extraction.analysis import analyze_curves
from ivlab.files.inputs import find_inputs
from ivlab.files.reader import read
from ivlab.results import Result
from ivlab.running.runner import Run


@dataclass(frozen=True, eq=False)
class Document:
    title: str
    files: tuple[tuple[Curve, ...], ...]  # the curves of each
    results: tuple[Result, ...]
    options: Mapping[str, Any] = field(default_factory=dict)
    measurement: str = ""  # its kind, if it was measured just now

    def refitted(self, options: Mapping[str, Any]) -> "Document":
        results = [result for curves in self.files for result in analyze_curves(curves, **options)]
        return replace(self, results=tuple(results), options=options)


def of_run(run: Run) -> Document:
    files = (run.curves,) if run.curves else ()
    return Document(run.path.name, files, run.results, run.analysis, run.kind)


def of_files(
    paths: Iterable[Path], **reading: Any
) -> tuple[Document | None, dict[Path, IvlabError]]:
    """Read and analyse files and folders. Those that cannot be read come back with their errors."""
    files: dict[Path, tuple[Curve, ...]] = {}
    problems: dict[Path, IvlabError] = {}
    for found in find_inputs(paths):
        try:
            if found.problem:
                raise ReadError(found.problem)
            files[Path(found.path)] = tuple(read(found.path, **reading))
        except IvlabError as error:
            problems[Path(found.path)] = error
    if not files:
        return None, problems
    title = next(iter(files)).name if len(files) == 1 else f"{len(files)} files"
    return Document(title, tuple(files.values()), ()).refitted({}), problems
