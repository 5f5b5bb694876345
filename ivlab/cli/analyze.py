"""`ivlab analyze`: files or folders to results."""

from collections.abc import Iterable, Iterator
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from typing import Any

import click

from ivlab.cli.main import FAILED
from ivlab.cli.options.analysis import analysis_options, results_of
from ivlab.cli.options.groups import group_options, inputs_of, with_groups
from ivlab.cli.terminal.joint_hint import JointHint
from ivlab.cli.terminal.output import (
    MOST_FAILURES_NAMED,
    is_verbose,
    say,
    say_failures,
    show_results,
    show_rows,
    verbose_option,
)
from ivlab.cli.terminal.result_text import name_of
from ivlab.files.exports.spice import write_spice
from ivlab.files.exports.summary import Summary, writing_summary
from ivlab.files.inputs import check_outputs
from ivlab.report.ordering import model_to_show
from ivlab.results import Result

_MOST_FILES_IN_FULL = 10


@dataclass
class _Tally:
    """Watches results go by on their way to the screen."""

    summary: Summary | None
    for_spice: list[Result] | None
    count: int = 0
    failed: int = 0
    first_failures: list[Result] = field(default_factory=list)
    hint: JointHint = field(default_factory=JointHint)

    def watch(self, results: Iterable[Result]) -> Iterator[Result]:
        for result in results:
            self.count += 1
            self.hint.add(result)
            self.failed += result.error is not None
            if result.error and self.failed <= MOST_FAILURES_NAMED:
                self.first_failures.append(result)
            if self.summary:
                self.summary.add(result)
            if self.for_spice is not None:
                self.for_spice.append(replace(result, residuals=None, series={}, tables={}))
            yield result


def _explained(results: Iterable[Result]) -> Iterator[Result]:
    """Print the reader's evidence before each result, on standard error."""
    for result in results:
        if result.curve:
            say(f"How {name_of(result)} was read:")
            for line in (*result.curve.evidence, *result.curve.assumptions) or [
                "It is a run file."
            ]:
                say(f"  {line}")
        yield result


@click.command("analyze")
@click.argument("paths", nargs=-1, required=True, metavar="PATH...")
@click.option("--json", "as_json", is_flag=True, help="Print only JSON on standard output.")
@click.option("--summary", metavar="FILE", help="Write one row a curve to a .csv or .xlsx file.")
@click.option("--spice", metavar="FILE", help="Write the fitted circuits as SPICE subcircuits.")
@click.option("--explain", is_flag=True, help="Show why each file was read as it was.")
@verbose_option
@group_options
@analysis_options
def command(
    paths: tuple[str, ...],
    as_json: bool,
    summary: str | None,
    spice: str | None,
    explain: bool,
    group_by: str | None,
    substrate_by: str | None,
    **options: Any,
) -> None:
    """Analyse files, folders or patterns such as "data/*.txt".

    Reads ivlab's run files, and text files and .xlsx workbooks from other programs. A file that
    fails is reported and the rest go on; the exit status is then 1.

    Each file is analysed by itself. With --joint, the files are one cell: that adds the joint fit,
    the temperature series, and the comparison of an EQE with a light curve.
    """
    inputs = inputs_of(paths, group_by, substrate_by)
    options["model"] = model_to_show(options, for_programs=bool(as_json or summary or spice))
    check_outputs(inputs, summary, spice)
    with nullcontext() if summary is None else writing_summary(summary) as rows:
        tally = _Tally(rows, None if spice is None else [])
        results = tally.watch(with_groups(results_of(inputs, **options), group_by, substrate_by))
        results = _explained(results) if explain else results
        if (
            as_json
            or options["joint"]
            or options["pool"]
            or explain
            or is_verbose()
            or len(inputs) <= _MOST_FILES_IN_FULL
        ):
            show_results(results, as_json=as_json)
        else:
            show_rows(results)
            say("Add --verbose, or name a file alone, to read its warnings.")
    if not options["joint"] and (hint := tally.hint.text()):
        say(hint)
    if summary:
        say(f"Wrote {summary}")
    say_failures(tally.first_failures, tally.failed, tally.count)
    if spice is not None:
        say(f"Wrote {write_spice(tally.for_spice or [], spice)}")
    if tally.failed:
        click.get_current_context().exit(FAILED)
