"""`ivlab off`: make a bench safe."""

from pathlib import Path

import click

from ivlab.bench.config.bench_file import MANUAL, load_bench
from ivlab.bench.connection import connect
from ivlab.bench.hardware import BenchHardware
from ivlab.cli.bench_options import FILE, trace_option
from ivlab.cli.output import say


@click.command()
@click.option("--bench", type=FILE, required=True, help="The bench file.")
@trace_option
def command(bench: Path, trace: Path | None) -> None:
    """Switch every source off, and confirm it."""
    config = load_bench(bench)
    hardware = BenchHardware(connect(config, trace=trace))
    roles = hardware.force_off()
    for notice in hardware.notices:
        say(notice.message)
    click.echo(f"Safe. Switched off: {', '.join(roles) or 'nothing, as the bench has no sources'}.")
    for role in ("source", "light"):
        if (section := getattr(config.instruments, role)) and section.driver == MANUAL:
            click.echo(f"The {role} is manual: switch it off by hand.")
