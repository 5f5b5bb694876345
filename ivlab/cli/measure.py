"""`ivlab measure KIND`: one subcommand for each measurement, made from its declared settings."""

from functools import partial
from pathlib import Path
from typing import Any

import click

from ivlab.cli.main import ABORTED, FAILED
from ivlab.cli.options.bench import bench_options, bench_with_progress, sample_options, take_sample
from ivlab.cli.terminal.output import is_verbose, show_results, show_rows, verbose_option
from ivlab.errors import BenchError, WriteError
from ivlab.files.runs.format import FINISHED
from ivlab.procedures.catalogue import measurements
from ivlab.procedures.parts.measurement import Measurement
from ivlab.procedures.parts.settings import Setting
from ivlab.report.ordering import model_to_show
from ivlab.results import Result
from ivlab.running.open_bench import Bench
from ivlab.running.run import Run


class _Measurements(click.Group):
    """The catalogue is asked at each use, so that a measurement registered later is found."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(measurements())

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        measurement = measurements().get(cmd_name)
        return _subcommand(measurement) if measurement else None


@click.group(cls=_Measurements)
def command() -> None:
    """Take one measurement, store it and analyse it."""


def _measure(
    kind: str,
    *,
    bench: Path | None,
    cell: str | None,
    out: Path,
    as_json: bool,
    trace: Path | None,
    replay: Path | None,
    pixel: str | None,
    model: str | None,
    method: str | None,
    **options: Any,
) -> None:
    sample = take_sample(options)
    settings = {name: value for name, value in options.items() if value is not None}
    if not measurements()[kind].runs_by_clock:  # a track may hold thousands of sweeps
        model = model_to_show({"model": model, "method": method}, for_programs=as_json)
    opened: Bench | None = None
    try:
        with bench_with_progress(bench, cell, trace, replay) as (opened, show):
            run = opened.measure(
                kind,
                out=out,
                sample=sample,
                pixel=pixel,
                analysis={"model": model, "method": method},
                on_progress=show,
                **settings,
            )
    except (BenchError, WriteError) as error:
        if as_json:
            file = str(opened.last_run.path) if opened and opened.last_run else None
            show_results([Result(kind=kind, file=file, error=str(error))], as_json=True)
        raise
    except (KeyboardInterrupt, SystemExit):
        if opened and opened.last_run:
            _show(opened.last_run, as_json)
        raise
    _show(run, as_json)
    if run.status != FINISHED:
        raise click.exceptions.Exit(ABORTED)
    if any(result.error for result in run.results if result.kind == run.results[0].kind):
        raise click.exceptions.Exit(FAILED)


def _show(run: Run, as_json: bool) -> None:
    """Print the results in full, but the sweeps of a long track one a line."""
    is_long = measurements()[run.kind].runs_by_clock and not (as_json or is_verbose())
    sweeps = [result for result in run.results if is_long and result.kind != run.results[0].kind]
    show_results(run.results[: len(run.results) - len(sweeps)], as_json=as_json)
    show_rows(sweeps)


def _option(setting: Setting) -> click.Option:
    flag = f"--{setting.name.replace('_', '-')}"
    default = "" if setting.optional else f"  [default: {setting.text(setting.default)}]"
    description = f"{setting.description}{default}"
    if setting.kind is bool:
        return click.Option([f"{flag}/--no-{flag[2:]}"], default=None, help=description)
    each = setting.unit.replace("°", "") or {int: "N", list: "NAME"}.get(setting.kind, "X")
    metavar = "|".join(setting.choices) or (
        f"{each},..." if setting.kind in (tuple, list) else each
    )
    return click.Option([flag], metavar=metavar, help=description)


def _subcommand(measurement: type[Measurement]) -> click.Command:
    subcommand = click.Command(
        measurement.kind,
        callback=partial(_measure, measurement.kind),
        params=[_option(setting) for setting in measurement.settings().values()],
        help=measurement.__doc__,
        epilog="Numbers take units and SI prefixes, as in 20mA or 8h.",
    )
    for decorate in (
        click.option("--pixel", help="A pixel of the substrate, by relay or by prompt."),
        click.option("--model", help="The model to fit, as for `ivlab analyze`."),
        click.option("--method", help="The method, as for `ivlab analyze`."),
        verbose_option,
        sample_options,
        bench_options,
    ):
        count = len(subcommand.params)
        decorate(subcommand)
        subcommand.params[count:] = reversed(subcommand.params[count:])  # decorators add backwards
    return subcommand
