"""Options and plumbing shared by the commands that use a bench."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import fields
from pathlib import Path
from typing import Any, TypeVar

import click
from rich import progress
from rich.console import Console

from ivlab.bench.config.bench_file import load_bench
from ivlab.bench.controls.operator import Prompt, ask_in_terminal
from ivlab.bench.safety import signals
from ivlab.running.open_bench import Bench, open_bench
from ivlab.running.recorder import Progress, ProgressListener
from ivlab.sample import Sample

F = TypeVar("F", bound=Callable[..., Any])
FILE = click.Path(dir_okay=False, path_type=Path)


def _together(*options: Callable[[F], F]) -> Callable[[F], F]:
    def apply(function: F) -> F:
        for option in reversed(options):
            function = option(function)
        return function

    return apply


cell_option = click.option(
    "--cell", metavar="NAME_OR_FILE", help="A built-in cell or a cell file, on the simulated bench."
)
trace_option = click.option(
    "--trace",
    type=FILE,
    default=lambda: click.get_current_context().find_root().params.get("trace"),
    help="Record the bus traffic in this file.",
)
cells_option = click.option(
    "--cells", "cells_in_series", type=int, metavar="N", help="Cells in series."
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print only JSON.")


def out_option(default: str) -> Callable[[F], F]:
    kind = click.Path(path_type=Path)
    return click.option(
        "--out", type=kind, default=default, show_default=True, help="Folder for the run files."
    )


bench_options = _together(
    click.option("--bench", type=FILE, help="A bench file. Without one, the bench is simulated."),
    cell_option,
    out_option("runs"),
    json_option,
    trace_option,
    click.option("--replay", type=FILE, help="Play this trace back in place of the instruments."),
)

sample_options = _together(
    click.option("--sample", "name", default="", metavar="NAME", help="The sample's name."),
    click.option("--group", default="", help="The sample's recipe or treatment."),
    click.option("--notes", default="", help="Notes for the run file."),
    click.option("--area", "area_cm2", type=float, metavar="CM2", help="The sample's area."),
    click.option("--temperature", "temperature_c", type=float, metavar="C", help="In °C."),
    cells_option,
    click.option("--irradiance", type=float, metavar="W_M2", help="Of a fixed light."),
    click.option("--min-voltage", type=float, metavar="V", help="Tightens the bench's limit."),
    click.option("--max-voltage", type=float, metavar="V", help="Tightens the bench's limit."),
    click.option("--max-current", type=float, metavar="A", help="Tightens the bench's limit."),
)


def take_sample(options: dict[str, Any]) -> Sample:
    """Remove the sample's options from a command's, and return the sample."""
    given = [field.name for field in fields(Sample) if field.name in options]
    return Sample(**{name: options.pop(name) for name in given})


def refuse_both(bench: Path | None, cell: str | None) -> None:
    if bench and cell:
        raise click.UsageError("--cell is for the built-in simulated bench. Give it or --bench.")


@contextmanager
def bench_with_progress(
    path: Path | None, cell: str | None, trace: Path | None, replay: Path | None = None
) -> Iterator[tuple[Bench, ProgressListener]]:
    """Open the bench, with a progress bar that steps aside for the operator's prompts."""
    refuse_both(path, cell)
    unattended = replay is not None or load_bench(path, cell).simulation is not None
    console = Console(stderr=True)
    bar = progress.Progress(
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TextColumn("{task.description}", markup=False),
        console=console,
        transient=True,
        redirect_stdout=False,
        disable=not console.is_terminal,
    )
    task = bar.add_task("Connecting", total=1.0)

    def show(now: Progress) -> None:
        description = f"{now.message}, {duration(now.seconds_left)} left"
        bar.update(task, completed=now.fraction, description=description)

    def ask(prompt: Prompt) -> str:
        if unattended:
            return prompt.suggestion
        if not bar.disable:
            bar.stop()
        try:
            return ask_in_terminal(prompt)
        finally:
            bar.start()

    try:
        with open_bench(path, cell=cell, operator=ask, trace=trace, replay=replay) as bench:
            bar.start()
            yield bench, show
    except (KeyboardInterrupt, SystemExit):
        signals.ignore_further()
        raise
    finally:
        if not bar.disable:
            bar.stop()


def duration(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    hours, minutes = divmod(minutes, 60)
    if hours:
        return f"{hours} h {minutes} min"
    return f"{minutes} min {rest} s" if minutes else f"{rest} s"
