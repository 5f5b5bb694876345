"""`ivlab doctor`: check the computer and a bench."""

import json
from dataclasses import asdict
from pathlib import Path

import click

from ivlab.bench.config.bench_file import load_bench
from ivlab.bench.doctor import (
    Finding,
    check_computer,
    check_instruments,
    check_resistor,
    evidence_for,
)
from ivlab.cli.bench_options import FILE, json_option, trace_option
from ivlab.cli.main import FAILED
from ivlab.results import JSON_FORMAT

_MARKS = {"ok": ("ok", "green"), "note": ("note", "cyan"), "failed": ("FAILED", "red")}


@click.command()
@click.option("--bench", type=FILE, help="The bench to check. Without one, the simulated bench.")
@click.option(
    "--resistor",
    type=float,
    metavar="OHMS",
    help="Also measure a known resistor. You are asked to connect it first.",
)
@json_option
@trace_option
def command(bench: Path | None, resistor: float | None, as_json: bool, trace: Path | None) -> None:
    """Check VISA and each instrument, without sourcing anything."""
    config = load_bench(bench)
    findings: list[Finding] = []

    def report(*new: Finding) -> None:
        findings.extend(new)
        for finding in () if as_json else new:
            _show(finding)

    report(*check_computer())
    if config.simulation:
        report(Finding("bench", "note", "This bench is SIMULATED."))
    for finding in check_instruments(config, trace):
        report(finding)
    if resistor is not None and all(finding.state != "failed" for finding in findings):
        report(check_resistor(config, resistor, trace))
    report(*evidence_for(config))
    if as_json:
        click.echo(json.dumps({"format": JSON_FORMAT, "findings": list(map(asdict, findings))}))
    if any(finding.state == "failed" for finding in findings):
        raise click.exceptions.Exit(FAILED)


def _show(finding: Finding) -> None:
    mark, colour = _MARKS[finding.state]
    click.echo(f"{click.style(f'{mark:7}', fg=colour)}{finding.subject}: {finding.message}")
    if finding.remedy:
        click.echo(f"{'':7}Remedy: {finding.remedy}")
