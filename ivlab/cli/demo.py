"""`ivlab demo`: a full characterisation of a simulated cell."""

from pathlib import Path

import click

from ivlab.cli.options.bench import (
    bench_with_progress,
    cell_option,
    cells_option,
    json_option,
    out_option,
    trace_option,
)
from ivlab.cli.run import show_outcome
from ivlab.cli.terminal.output import say, show_table, verbose_option
from ivlab.folders import configs_folder
from ivlab.report.ordering import model_to_show
from ivlab.report.page import write_report
from ivlab.sample import Sample


@click.command()
@out_option("ivlab-demo")
@cell_option
@cells_option
@json_option
@trace_option
@verbose_option
def command(
    out: Path, cell: str | None, cells_in_series: int | None, as_json: bool, trace: Path | None
) -> None:
    """Characterise a simulated cell in full and write its report. Needs no display."""
    recipe = configs_folder() / "recipes" / "full-characterisation.toml"
    sample = Sample(
        name=f"Simulated {Path(cell or 'silicon').stem}", cells_in_series=cells_in_series
    )
    model = model_to_show({}, for_programs=as_json)
    with bench_with_progress(None, cell, trace) as (bench, show):
        outcome = bench.run(
            recipe, out=out, sample=sample, on_progress=show, analysis={"model": model}
        )
    show_outcome(list(outcome.results), as_json)
    budgets = [r.tables["uncertainty"] for r in outcome.results if "uncertainty" in r.tables]
    if budgets and not as_json:
        show_table(budgets[0])
    say(f"Report: {write_report(outcome.results, out / 'report.html').resolve()}")
