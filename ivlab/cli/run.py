"""`ivlab run`: follow a recipe."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from ivlab.bench.config.bench_file import load_bench
from ivlab.cli.main import ABORTED, FAILED
from ivlab.cli.options.bench import (
    FILE,
    bench_options,
    bench_with_progress,
    duration,
    refuse_both,
    sample_options,
    take_sample,
)
from ivlab.cli.terminal.output import is_verbose, say, show_results, show_rows, verbose_option
from ivlab.errors import BenchError, WriteError
from ivlab.extraction.groups.pixels import is_bad_pixel
from ivlab.files.runs.format import FINISHED
from ivlab.kinds import SAMPLE, TEMPERATURE_SERIES
from ivlab.report.ordering import model_to_show
from ivlab.results import Result, json_document
from ivlab.running.planner import Planner
from ivlab.running.recipe import Schedule
from ivlab.running.run import Run


@click.command()
@click.argument("recipe", type=FILE)
@bench_options
@click.option(
    "--dry-run", is_flag=True, help="Check the recipe and estimate its time; touch nothing."
)
@click.option("--resume", is_flag=True, help="Go on from where an earlier attempt in --out ended.")
@verbose_option
@sample_options
def command(
    recipe: Path,
    bench: Path | None,
    cell: str | None,
    out: Path,
    as_json: bool,
    trace: Path | None,
    replay: Path | None,
    dry_run: bool,
    resume: bool,
    **options: Any,
) -> None:
    """Run a recipe: a sequence of measurements, checked in full before anything is switched on."""
    refuse_both(bench, cell)
    sample, planner = take_sample(options), Planner(load_bench(bench, cell))
    schedule = Schedule(recipe, planner.plan, sample)
    if dry_run:
        _show_schedule(schedule, planner.seconds_to_warm, as_json)
        return
    analysis = {"model": model_to_show(schedule.analysis, for_programs=as_json)}
    runs: list[Run] = []
    try:
        with bench_with_progress(bench, cell, trace, replay) as (opened, show):
            outcome = opened.run(
                recipe,
                analysis=analysis,
                out=out,
                sample=sample,
                resume=resume,
                on_progress=show,
                on_run=runs.append,
            )
    except (BenchError, WriteError, KeyboardInterrupt, SystemExit) as error:
        results = [result for run in runs for result in run.results]
        if isinstance(error, Exception):
            results += [Result(kind="recipe", file=str(recipe), error=str(error))] * as_json
        show_outcome(results, as_json)
        say("Add --resume to go on from here.")
        raise
    show_outcome(list(outcome.results), as_json)
    if outcome.status != FINISHED:
        raise click.exceptions.Exit(ABORTED)
    # A bad pixel is a finding about the sample. The recipe has failed only if no pixel works.
    others = [r for r in outcome.results if not is_bad_pixel(r)]
    if not others or any(r.error for r in others if r.kind != TEMPERATURE_SERIES.name):
        raise click.exceptions.Exit(FAILED)


def show_outcome(results: list[Result], as_json: bool) -> None:
    """Print a line for each measurement, and the conclusions about each sample in full."""
    if as_json or is_verbose():
        show_results(results, as_json=as_json)
        return
    conclusions = [r for r in results if r.kind in (SAMPLE.name, TEMPERATURE_SERIES.name)]
    show_rows(result for result in results if result not in conclusions)
    for result in conclusions:
        # The wide tables are for the report and the JSON; their conclusions are the findings.
        tables = {key: table for key, table in result.tables.items() if key == "loss_budget"}
        show_results([replace(result, tables=tables)], as_json=False)


def _show_schedule(schedule: Schedule, warm_up: float, as_json: bool) -> None:
    timed = list(zip(schedule.jobs, schedule.seconds, strict=True))
    total = sum(schedule.seconds) + warm_up
    if as_json:
        steps = [
            {"kind": job.kind, "pixel": job.pixel, "settings": job.settings, "seconds": seconds}
            for job, seconds in timed
        ]
        click.echo(json.dumps(json_document([]) | {"steps": steps, "seconds": total}, indent=1))
        return
    for number, (job, seconds) in enumerate(timed, start=1):
        click.echo(f"{number:4}  {duration(seconds):>12}  {job.title}")
    click.echo(f"The recipe suits the bench. Estimated time: {duration(total)}, prompts aside.")
