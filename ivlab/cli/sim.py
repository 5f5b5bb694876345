"""`ivlab sim`: serve the simulated rack on loopback."""

import time
from contextlib import suppress
from pathlib import Path
from typing import Literal

import click

from ivlab.bench import simulation
from ivlab.bench.config.bench_file import load_bench
from ivlab.bench.config.toml_file import read_toml, save_document
from ivlab.bench.safety import signals
from ivlab.cli.bench_options import FILE, cell_option
from ivlab.cli.output import say
from ivlab.errors import WriteError


@click.command()
@click.option(
    "--write-bench", type=FILE, required=True, help="The bench file to write for clients."
)
@cell_option
@click.option(
    "--transport",
    type=click.Choice(["socket", "prologix"]),
    default="socket",
    help="One socket an instrument, or one GPIB bus behind an adapter.",
)
@click.option("--realtime", is_flag=True, help="Take as long as real instruments do.")
def command(
    write_bench: Path, cell: str | None, transport: Literal["socket", "prologix"], realtime: bool
) -> None:
    """Serve the simulated rack on free loopback ports until stopped."""
    if write_bench.exists() and write_bench.stat().st_size and not _is_served_bench(write_bench):
        raise WriteError(f"{write_bench} exists and is not from `ivlab sim`. Choose another name.")
    config = load_bench(cell=cell)
    rack = simulation.build_rack(config, "real" if realtime else "skipping")
    stopping = suppress(KeyboardInterrupt, SystemExit)
    with stopping, signals.watched(), simulation.served(config, rack, transport) as bench:
        save_document(bench, write_bench, "Written by `ivlab sim`; good for as long as that runs.")
        say(f"Serving a SIMULATED rack. Use --bench {write_bench}. Ctrl-C stops it.")
        while True:
            time.sleep(0.2)


def _is_served_bench(path: Path) -> bool:
    simulation_table = read_toml(path).get("simulation")
    return isinstance(simulation_table, dict) and "hands" in simulation_table
