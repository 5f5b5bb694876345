"""Analyse many files: in order, one failure never stopping the rest, with flat memory."""

import os
import sys
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future
from dataclasses import dataclass, field
from typing import Any

from ivlab.arguments import check_callback, wrong_type
from ivlab.batch.workers import WorkerPool, worker_count
from ivlab.curves import Curve
from ivlab.errors import IvlabError
from ivlab.extraction.analysis import analyze_curves
from ivlab.extraction.options import Options
from ivlab.files.inputs import Input, PathLike, find_inputs
from ivlab.files.pooling import pooled
from ivlab.files.reader.any_file import DETAILS, read_file
from ivlab.files.reader.plugins import FileReader, register, registered
from ivlab.files.reader.request import Request, make_request
from ivlab.files.reader.temperatures import with_one_unit
from ivlab.results import Result
from ivlab.sample import Sample

Progress = Callable[[int, int], None]

_READING = ("kind", "columns", "units")
_WORTH_A_POOL = 4.0  # seconds of work left; starting the workers costs about one
_LONG_ENOUGH_TO_TELL = 0.3  # seconds of work done
_LARGEST_TASK = 8  # files
_TASKS_AHEAD = 64  # for a caller's executor, whose size is not known


@dataclass(frozen=True)
class _Work:
    """What to do with each file. It travels to the workers."""

    request: Request
    analysis: dict[str, Any]
    readers: tuple[type[FileReader], ...]  # those that the caller's process has added
    # Dask gives the stored result of a task that looks the same, even if the file has changed.
    batch_id: str = field(default_factory=lambda: os.urandom(8).hex())

    def curves(self, item: Input) -> list[Curve] | Result:
        if item.problem:
            return Result(kind="unknown", file=item.path, error=item.problem)
        try:
            return read_file(item.path, self.request)
        except Exception as error:
            return _failure(item, error)

    def results(self, item: Input) -> list[Result]:
        curves = self.curves(item)
        try:
            return (
                [curves] if isinstance(curves, Result) else analyze_curves(curves, **self.analysis)
            )
        except Exception as error:
            return [_failure(item, error)]

    def __call__(self, items: Sequence[Input]) -> list[list[Result]]:
        for reader in self.readers:
            register(reader)
        return [self.results(item) for item in items]


def analyze_files(
    paths: PathLike | Iterable[PathLike | Input],
    *,
    executor: Executor | None = None,
    progress: Progress | None = None,
    pool: bool = False,
    **options: Any,
) -> Iterator[Result]:
    """Yield the results of files, folders and glob patterns, in the order given.

    A file or curve that fails gives a result whose ``error`` says why.

    Parameters
    ----------
    paths
        A file, folder or pattern, or a list of them. Folders include their subfolders.
    executor
        Any ``concurrent.futures`` executor, which is left open. Without one, the work spreads
        over this machine's cores once that pays.
    progress
        Called after each file with the number of files done and the total.
    pool
        Fit the I-V curves of one kind and the same conditions as repeats of one curve. All files
        are then read first, in this process, and unreadable ones come first.
    **options
        Those of ``ivlab.read`` and ``ivlab.analyze``.

    Yields
    ------
    Result
        One for each curve, and one for each file that could not be read.

    Raises
    ------
    SettingError
        An option is wrong. This is raised at once, before any file is read.

    Examples
    --------
    >>> (result,) = ivlab.analyze_files("no-such-file.csv")
    >>> result.error
    'no-such-file.csv: There is no such file. Check the name and the folder.'
    """
    check_callback("progress", progress)
    if not isinstance(pool, int | None):
        raise wrong_type("pool", pool, "True or False")
    if executor is not None and not callable(getattr(executor, "submit", None)):
        raise wrong_type("executor", executor, "an executor of concurrent.futures, or leave it out")
    work, inputs = _work(options), find_inputs(paths)
    if pool:
        failures, curves = _read_all(work, inputs)
        return iter(failures + analyze_curves(pooled(curves), **work.analysis))
    if executor is None:
        return _flattened(_on_this_machine(work, inputs), len(inputs), progress)
    return _flattened(_through(executor, _TASKS_AHEAD, work, inputs), len(inputs), progress)


def analyze_files_jointly(
    paths: PathLike | Iterable[PathLike | Input], *, pool: bool = False, **options: Any
) -> list[Result]:
    """Analyse the curves of all these files as one sample. Unreadable files come first."""
    from ivlab.extraction.sample import analyze_sample

    work = _work(options)
    failures, curves = _read_all(work, find_inputs(paths))
    curves = pooled(curves) if pool else curves
    return failures + (analyze_sample(curves, **work.analysis) if curves else [])


def _read_all(work: _Work, inputs: list[Input]) -> tuple[list[Result], list[Curve]]:
    outcomes = [work.curves(item) for item in inputs]
    failures = [outcome for outcome in outcomes if isinstance(outcome, Result)]
    curves = [curve for found in outcomes if isinstance(found, list) for curve in found]
    return failures, with_one_unit(curves)


def _work(options: dict[str, Any]) -> _Work:
    analysis = {name: value for name, value in options.items() if name not in _READING}
    Options.from_keywords(analysis)
    sample = Sample(**{name: options[name] for name in DETAILS if name in options})
    request = make_request(
        options.get("kind"), options.get("columns"), options.get("units"), sample
    )
    return _Work(request, analysis, registered())


def _failure(item: Input, error: BaseException) -> Result:
    message = str(error)
    if not isinstance(error, IvlabError):
        message = (
            f"{item.path}: ivlab failed unexpectedly ({type(error).__name__}: {error}). "
            "Please report this, with the file."
        )
    return Result(kind="unknown", file=item.path, error=message)


def _flattened(
    files: Iterator[list[Result]], total: int, progress: Progress | None
) -> Iterator[Result]:
    for done, results in enumerate(files, 1):
        yield from results
        if progress:
            progress(done, total)


def _on_this_machine(work: _Work, inputs: list[Input]) -> Iterator[list[Result]]:
    """Work alone until the time per file shows that a pool would pay."""
    workers = worker_count() if all(map(_is_importable, work.readers)) else 1
    spent, done = 0.0, 0
    while done < len(inputs):
        # The first file also pays for the imports, so it is left out of the estimate.
        left = spent / max(done - 1, 1) * (len(inputs) - done)
        if workers > 1 and done > 3 and spent > _LONG_ENOUGH_TO_TELL and left > _WORTH_A_POOL:
            try:
                with WorkerPool(workers) as pool:
                    for results in _through(pool, 3 * workers, work, inputs[done:]):
                        done += 1
                        yield results
            except (BrokenExecutor, OSError, NotImplementedError):
                workers = 1  # this machine cannot run or keep workers, so carry on alone
            continue
        started = time.perf_counter()
        results = work.results(inputs[done])
        spent += (time.perf_counter() - started) * (done > 0)
        done += 1
        yield results


def _is_importable(reader: type[FileReader]) -> bool:
    """Workers never run the caller's script, so they cannot know a reader that it defines."""
    module = sys.modules.get(reader.__module__)
    return reader.__module__ != "__main__" and getattr(module, reader.__name__, None) is reader


def _through(
    executor: Executor, ahead: int, work: _Work, inputs: list[Input]
) -> Iterator[list[Result]]:
    """Keep only a few tasks in flight, so that finished results never pile up."""
    size = max(1, min(_LARGEST_TASK, len(inputs) // (4 * ahead)))
    pending: deque[Future[list[list[Result]]]] = deque()
    try:
        for start in range(0, len(inputs), size):
            pending.append(executor.submit(work, inputs[start : start + size]))
            if len(pending) >= ahead:
                yield from pending.popleft().result()
        while pending:
            yield from pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()
