"""Read and analyse the curves that the window shows. All of this runs off the GUI thread."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from itertools import chain
from pathlib import Path
from typing import Any

from ivlab.curves import Curve
from ivlab.errors import IvlabError, ReadError
from ivlab.extraction.analysis import analyze_curves
from ivlab.files.inputs import find_inputs
from ivlab.files.reader import read
from ivlab.files.reader.temperatures import with_one_unit
from ivlab.gui.background.worker import while_wanted
from ivlab.report.ordering import model_to_show
from ivlab.results import Result
from ivlab.running.run import Run

Problems = dict[Path, IvlabError]

_ONE_CELL = "These files name no sample. As they were opened together, they are taken as one cell."
_STEP_K = 2.0  # temperatures closer than about this are the same


@dataclass(frozen=True, eq=False)
class Document:
    """One or more files. ``options`` are those of the analysis that the user has chosen."""

    title: str
    files: tuple[tuple[Curve, ...], ...]  # the curves of each
    results: tuple[Result, ...]
    options: Mapping[str, Any] = field(default_factory=dict)
    measurement: str = ""  # its kind, if it was measured just now
    reading: Mapping[str, Any] = field(default_factory=dict)  # the options of the reader

    def __post_init__(self) -> None:
        work_out_verdicts(self.results)

    def refitted(self, options: Mapping[str, Any]) -> "Document":
        chosen = with_automatic_model(options)
        named = [curve for curves in self.files if curves[0].sample for curve in curves]
        unnamed = [curves for curves in self.files if not curves[0].sample]
        # The analysis itself keeps samples with different names apart.
        results = analyze_curves(with_one_unit(named), **chosen) if named else []
        if _are_of_one_cell(unnamed):
            together = analyze_curves(
                with_one_unit([c for each in unnamed for c in each]), **chosen
            )
            results += (replace(r, assumptions=(_ONE_CELL, *r.assumptions)) for r in together)
        else:
            results += (result for each in unnamed for result in analyze_curves(each, **chosen))
        return replace(self, results=tuple(results), options=options)

    @property
    def is_one_foreign_file(self) -> bool:
        return len(self.files) == 1 and "Measurement" not in self.files[0][0].header

    @property
    def paths(self) -> list[Path]:
        return [Path(curves[0].file or "") for curves in self.files]


def work_out_verdicts(results: Iterable[Result]) -> None:
    """A verdict is worked out on first use, which takes too long for the GUI thread."""
    for result in results:
        _ = result.verdict


def _are_of_one_cell(files: list[tuple[Curve, ...]]) -> bool:
    """Files that name no sample belong together if each has its own kind or temperature."""
    traits = [
        (c.kind, None if c.temperature_c is None else round(c.temperature_c / _STEP_K))
        for c, *_ in files
    ]
    return len(files) > 1 and len(set(traits)) == len(files)


def with_automatic_model(options: Mapping[str, Any]) -> dict[str, Any]:
    """Let the data choose the model, unless the user has chosen one or needs the usual one."""
    model = model_to_show(options, for_programs=False)
    return {**options, "model": model} if model else dict(options)


def of_run(run: Run) -> Document:
    files = (run.curves,) if run.curves else ()
    options = {name: value for name, value in run.analysis.items() if value != "auto"}
    return Document(run.path.name, files, run.results, options, run.kind)


def of_files(paths: Iterable[Path], **reading: Any) -> tuple[Document | None, Problems]:
    """Read and analyse files and folders. Those that cannot be read come back with their errors."""
    files, problems = _read(paths, **reading)
    if not files:
        return None, problems
    title = next(iter(files)).name if len(files) == 1 else f"{len(files)} files"
    return Document(title, tuple(files.values()), (), reading=reading).refitted({}), problems


def results_of(paths: Iterable[Path], *, best_model: bool = True, **options: Any) -> list[Result]:
    """Return the results of these files, with an error for each that cannot be read.

    Figures of merit need no model, and come sooner without the search for the best one.
    """
    files, problems = _read(paths)
    failures = [Result(kind="unknown", file=str(p), error=str(e)) for p, e in problems.items()]
    if best_model:
        return [*Document("", tuple(files.values()), ()).refitted(options).results, *failures]
    analysed = (analyze_curves(curves, **options) for curves in while_wanted(files.values()))
    return [*chain.from_iterable(analysed), *failures]


def _read(paths: Iterable[Path], **reading: Any) -> tuple[dict[Path, tuple[Curve, ...]], Problems]:
    files: dict[Path, tuple[Curve, ...]] = {}
    problems: Problems = {}
    for found in while_wanted(find_inputs(paths)):
        try:
            if found.problem:
                raise ReadError(found.problem)
            files[Path(found.path)] = tuple(read(found.path, **reading))
        except IvlabError as error:
            problems[Path(found.path)] = error
    return files, problems
