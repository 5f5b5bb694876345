"""`ivlab sim`: serve the simulated rack on loopback."""

import time
from contextlib import suppress
from pathlib import Path
from typing import Literal

import click

from ivlab.bench.config.bench_file import load_bench
from ivlab.bench.config.toml_file import read_toml, save_document
from ivlab.bench.connecting import simulation
from ivlab.bench.safety import signals
from ivlab.cli.options.bench import FILE, cell_option
from ivlab.cli.terminal.output import say
from ivlab.errors import WriteError


@click.command()
@click.option(
    "--write-bench", type=FILE, required=True, help="The bench file to write for clients."
)
@click.option("--bench", type=FILE, help="Simulate this bench file's instruments.")
@cell_option
@click.option(
    "--model",
    "models",
    multiple=True,
    metavar="ROLE=MODEL",
    help="The model in a role, such as smu=keithley2450 or shutter=sc10. May be repeated.",
)
@click.option(
    "--transport",
    type=click.Choice(["socket", "prologix"]),
    default="socket",
    help="One socket an instrument, or one GPIB bus behind an adapter.",
)
@click.option("--realtime", is_flag=True, help="Take as long as real instruments do.")
def command(
    write_bench: Path,
    bench: Path | None,
    cell: str | None,
    models: tuple[str, ...],
    transport: Literal["socket", "prologix"],
    realtime: bool,
) -> None:
    """Serve the simulated rack on free loopback ports until stopped."""
    if write_bench.exists() and write_bench.stat().st_size and not _is_served_bench(write_bench):
        raise WriteError(f"{write_bench} exists and is not from `ivlab sim`. Choose another name.")
    config = simulation.with_models(load_bench(bench, cell, rehearse=True), _by_role(models))
    rack = simulation.build_rack(config, "real" if realtime else "skipping")
    stopping = suppress(KeyboardInterrupt, SystemExit)
    with stopping, signals.watched(), simulation.served(config, rack, transport) as served:
        save_document(served, write_bench, "Written by `ivlab sim`; good for as long as that runs.")
        say(f"Serving a SIMULATED rack. Use --bench {write_bench}. Ctrl-C stops it.")
        while True:
            time.sleep(0.2)


def _by_role(choices: tuple[str, ...]) -> dict[str, str]:
    models: dict[str, str] = {}
    for choice in choices:
        role, _, model = (part.strip().lower() for part in choice.partition("="))
        if not model or role in models:
            raise click.UsageError(
                f"--model {choice}: give each role once, as in --model smu=keithley2450."
            )
        models[role] = model
    return models


def _is_served_bench(path: Path) -> bool:
    simulation_table = read_toml(path).get("simulation")
    return isinstance(simulation_table, dict) and "hands" in simulation_table
