"""`ivlab calibrate`: calibrate the light against a certified cell."""

import json
from dataclasses import asdict
from pathlib import Path

import click

from ivlab.bench.config.bench_file import load_bench
from ivlab.bench.config.light_calibration import forget_calibration, load_calibration
from ivlab.bench.connecting.connection import unconnected
from ivlab.cli.options.bench import (
    FILE,
    bench_with_progress,
    cell_option,
    json_option,
    trace_option,
)
from ivlab.cli.options.parts import Quantity
from ivlab.results import JSON_FORMAT


@click.command()
@click.option("--bench", type=FILE, help="A bench file. Without one, the bench is simulated.")
@click.option(
    "--isc", type=Quantity("A"), metavar="A", help="The certified cell's current at one sun."
)
@click.option("--name", default="", help="The certified cell's name or serial number.")
@click.option("--forget", is_flag=True, help="Remove the bench's calibration.")
@cell_option
@json_option
@trace_option
def command(
    bench: Path | None,
    isc: float | None,
    name: str,
    forget: bool,
    cell: str | None,
    as_json: bool,
    trace: Path | None,
) -> None:
    """Calibrate the light against a certified cell. Without --isc, show the calibration."""
    if forget and isc is not None:
        raise click.UsageError("Give --isc to calibrate, or --forget, but not both.")
    if isc is not None:
        with bench_with_progress(bench, cell, trace) as (opened, _):
            opened.calibrate_light(isc, cell=name)
    config = unconnected(load_bench(bench, cell)).config
    if forget:
        forget_calibration(config)
    found = load_calibration(config)
    if as_json:
        click.echo(json.dumps({"format": JSON_FORMAT, "calibration": found and asdict(found)}))
    elif found:
        click.echo(f"Calibrated on {found.date[:10]}: {found.summary}.")
    else:
        click.echo("This bench's light has no calibration. Give --isc to make one.")
