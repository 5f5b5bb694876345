"""`ivlab doctor`: check the computer and a bench."""

import json
import sys
from dataclasses import asdict
from pathlib import Path

import click

from ivlab.bench.config.bench_file import BenchConfig, load_bench
from ivlab.bench.config.toml_file import document_text, write_whole
from ivlab.bench.setting_up import finding
from ivlab.bench.setting_up.doctor import (
    Finding,
    check_computer,
    check_instruments,
    check_resistor,
    evidence_for,
)
from ivlab.cli.main import FAILED
from ivlab.cli.options.bench import FILE, json_option, trace_option
from ivlab.cli.options.parts import Quantity
from ivlab.errors import WriteError
from ivlab.results import JSON_FORMAT

_MARKS = {"ok": ("ok", "green"), "note": ("note", "cyan"), "failed": ("FAILED", "red")}
_NOTHING_FOUND = (
    "This computer lists no instrument and no serial port. Networks are not searched: name an "
    "instrument there with --ask TCPIP::HOST::5025::SOCKET. `ivlab doctor` checks VISA."
)
_NOTHING_KNOWN = "No instrument was recognised. `ivlab init` writes bench files to start from."


@click.command()
@click.option("--bench", type=FILE, help="The bench to check. Without one, the simulated bench.")
@click.option(
    "--resistor",
    type=Quantity("Ω"),
    metavar="OHMS",
    help="Also measure a known resistor. You are asked to connect it first.",
)
@click.option("--find", is_flag=True, help="List this computer's instruments, and offer a bench.")
@click.option(
    "--ask",
    "agreed",
    multiple=True,
    metavar="ADDRESS",
    help="With --find: ask this address who it is, with no question first. May be repeated.",
)
@click.option("--write-bench", type=FILE, help="With --find: write the offered bench file here.")
@json_option
@trace_option
def command(
    bench: Path | None,
    resistor: float | None,
    find: bool,
    agreed: tuple[str, ...],
    write_bench: Path | None,
    as_json: bool,
    trace: Path | None,
) -> None:
    """Check VISA and each instrument, without sourcing anything."""
    if not find and (agreed or write_bench):
        raise click.UsageError("--ask and --write-bench go with --find.")
    if find and resistor is not None:
        raise click.UsageError("--resistor needs a bench file. Use --find first.")
    if find:
        _find(load_bench(bench) if bench else None, agreed, write_bench, as_json)
    else:
        _check(load_bench(bench), resistor, as_json, trace)


def _check(config: BenchConfig, resistor: float | None, as_json: bool, trace: Path | None) -> None:
    findings: list[Finding] = []

    def report(*new: Finding) -> None:
        findings.extend(new)
        for each in () if as_json else new:
            _show(each)

    report(*check_computer())
    if config.simulation:
        report(Finding("bench", "note", "This bench is SIMULATED."))
    for each in check_instruments(config, trace):
        report(each)
    if resistor is not None and all(each.state != "failed" for each in findings):
        report(check_resistor(config, resistor, trace))
    report(*evidence_for(config))
    if as_json:
        click.echo(json.dumps({"format": JSON_FORMAT, "findings": list(map(asdict, findings))}))
    if any(each.state == "failed" for each in findings):
        raise click.exceptions.Exit(FAILED)


def _find(
    config: BenchConfig | None, agreed: tuple[str, ...], file: Path | None, as_json: bool
) -> None:
    if file and file.exists():
        raise WriteError(f"{file} exists. Choose another name.")
    search = finding.Search(config)
    found = []
    for candidate in search.candidates(agreed):
        if candidate.harmless or _agrees(candidate):
            found.append(search.identify(candidate))
        else:
            found.append(finding.not_asked(candidate))
        if not as_json:
            _show(found[-1].as_finding())
    offered = finding.offered_bench(found, config.visa_library if config else "")
    text = offered and f"# {finding.CHECK_THE_OFFER}\n{document_text(offered)}"
    if text and file:
        write_whole(file, text)
    if as_json:
        instruments = list(map(asdict, found))
        click.echo(json.dumps({"format": JSON_FORMAT, "found": instruments, "bench": text}))
    elif not text:
        click.echo(_NOTHING_KNOWN if found else _NOTHING_FOUND)
    elif file:
        click.echo(f"Wrote {file}. {finding.CHECK_THE_OFFER}")
    else:
        click.echo(f"\nA bench file for these (--write-bench FILE saves it):\n\n{text}")


def _agrees(candidate: finding.Candidate) -> bool:
    """With nobody to answer, the answer is no."""
    question = f"{candidate.resource} ({candidate.description}): {finding.RISK} Ask it? [y/N] "
    click.echo(question, nl=False, err=True)
    answer = sys.stdin.readline() if sys.stdin else ""
    if not (answer and sys.stdin.isatty()):
        click.echo(err=True)
    return answer.strip().lower() in ("y", "yes")


def _show(found: Finding) -> None:
    mark, colour = _MARKS[found.state]
    click.echo(f"{click.style(f'{mark:7}', fg=colour)}{found.subject}: {found.message}")
    if found.remedy:
        click.echo(f"{'':7}Remedy: {found.remedy}")
