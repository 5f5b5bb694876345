"""The options of the commands that use a bench, and opening that bench."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import fields
from pathlib import Path
from typing import Any

import click
from rich import progress
from rich.console import Console

from ivlab.arguments import as_path
from ivlab.bench.config.bench_file import load_bench
from ivlab.bench.controls.operator import Prompt, ask_in_terminal
from ivlab.bench.safety import signals
from ivlab.calibration import FACTS
from ivlab.cli.options.parts import Command, number_option, together
from ivlab.running.open_bench import Bench, open_bench
from ivlab.running.recorder import Progress, ProgressListener
from ivlab.sample import Sample


class UserPath(click.Path):
    """A path in which ~ is the home folder. A shell leaves the ~ of --out=~/data as it is."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        return super().convert(as_path("The path", value), param, ctx)


FILE = UserPath(dir_okay=False, path_type=Path)


_TIGHTENS = "Tightens the bench's limit."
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


def out_option(default: str) -> Callable[[Command], Command]:
    kind = UserPath(path_type=Path)
    return click.option(
        "--out", type=kind, default=default, show_default=True, help="Folder for the run files."
    )


bench_options = together(
    click.option("--bench", type=FILE, help="A bench file. Without one, the bench is simulated."),
    cell_option,
    out_option("runs"),
    json_option,
    trace_option,
    click.option("--replay", type=FILE, help="Play this trace back in place of the instruments."),
)

sample_options = together(
    click.option("--sample", "name", default="", metavar="NAME", help="The sample's name."),
    click.option("--group", default="", help="The sample's recipe or treatment."),
    click.option("--notes", default="", help="Notes for the run file."),
    number_option("--area", "area_cm2", "cm²", "CM2", "The sample's area."),
    number_option(
        "--temperature", "temperature_c", "°C", "C", "The sample's temperature, if known."
    ),
    cells_option,
    number_option("--irradiance", "irradiance", "W/m²", "W_M2", "Of a fixed light."),
    number_option("--min-voltage", "min_voltage", "V", "V", _TIGHTENS),
    number_option("--max-voltage", "max_voltage", "V", "V", _TIGHTENS),
    number_option("--max-current", "max_current", "A", "A", _TIGHTENS),
    number_option("--min-temperature", "min_temperature_c", "°C", "C", _TIGHTENS),
    number_option("--max-temperature", "max_temperature_c", "°C", "C", _TIGHTENS),
    click.option("--mask", default="", help=FACTS["mask"].help),
    click.option("--preconditioning", default="", help=FACTS["preconditioning"].help),
    click.option("--eqe-file", type=FILE, help=FACTS["eqe_file"].help),
    number_option(
        "--area-uncertainty", "area_uncertainty", "", "X", "A fraction of the area (k = 2)."
    ),
    number_option(
        "--spectral-mismatch", "spectral_mismatch", "", "M", FACTS["spectral_mismatch"].help
    ),
)


def take_sample(options: dict[str, Any]) -> Sample:
    """Remove the sample's options from a command's, and return the sample."""
    options["eqe_file"] = str(file.absolute()) if (file := options.get("eqe_file")) else ""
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
        if unattended and prompt.expects != "nothing":
            return prompt.suggestion
        if not bar.disable:
            bar.stop()
        try:
            return ask_in_terminal(prompt)
        finally:
            bar.start()

    with signals.ending_the_command():
        try:
            with open_bench(path, cell=cell, operator=ask, trace=trace, replay=replay) as bench:
                bar.start()
                yield bench, show
        finally:
            if not bar.disable:
                bar.stop()


def duration(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    hours, minutes = divmod(minutes, 60)
    if hours >= 48:
        return f"{hours // 24} d {hours % 24} h"
    if hours:
        return f"{hours} h {minutes} min"
    return f"{minutes} min {rest} s" if minutes else f"{rest} s"
