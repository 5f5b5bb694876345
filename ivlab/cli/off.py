"""`ivlab off`: make a bench safe."""

from pathlib import Path

import click

from ivlab.bench.config.bench_file import load_bench
from ivlab.bench.config.instruments import MANUAL
from ivlab.bench.connecting.connection import connect
from ivlab.bench.hardware import BenchHardware
from ivlab.cli.options.bench import FILE, trace_option
from ivlab.cli.options.parts import Quantity
from ivlab.cli.terminal.output import say


@click.command()
@click.option("--bench", type=FILE, required=True, help="The bench file.")
@click.option(
    "--off-timeout",
    type=Quantity("s"),
    default="10",
    show_default=True,
    metavar="S",
    help="How long to keep trying if a source does not answer.",
)
@trace_option
def command(bench: Path, off_timeout: float, trace: Path | None) -> None:
    """Switch every source off, close the shutter, open the relays, and confirm it."""
    config = load_bench(bench)
    hardware = BenchHardware(connect(config, trace=trace), off_timeout=off_timeout)
    roles = hardware.force_off()
    for notice in hardware.notices:
        say(notice.message)
    click.echo(f"Safe. Switched off: {', '.join(roles) or 'nothing, as the bench has no sources'}.")
    if hardware.relays_opened:
        click.echo("The relays of routes and pixels are open.")
    for role, section in config.instruments.fitted.items():
        if section.driver == MANUAL and role != "switch":
            action = "close it" if role == "shutter" else "switch it off"
            click.echo(f"The {role} is manual: {action} by hand.")
