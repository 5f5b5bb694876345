"""The ``ivlab`` command: finds its subcommands and turns errors into words and exit codes."""

import codecs
import errno
import io
import sys
from importlib import import_module
from typing import Any

import click

from ivlab.errors import IvlabError, SettingError
from ivlab.version import __version__

FAILED, WRONG_USAGE, ABORTED = 1, 2, 130

# Each is the `command` of the module of that name. It is imported only when it is used, since
# loading them all to list them takes seconds.
_COMMANDS = {
    "gui": "Open the window.",
    "demo": "Characterise a simulated cell in full and write its report.",
    "measure": "Take one measurement, store it and analyse it.",
    "run": "Run a recipe: a sequence of measurements.",
    "analyze": "Analyse files or folders, from ivlab or from other programs.",
    "report": "Write a self-contained HTML report of a run, a sample or a batch.",
    "compare": "Compare groups of substrates: yield, median, best and intervals.",
    "amend": "Correct the name, group or area of stored runs, or exclude them.",
    "sim": "Serve the simulated rack on free loopback ports until stopped.",
    "doctor": "Check VISA and each instrument, without sourcing anything.",
    "calibrate": "Calibrate the light against a certified cell.",
    "off": "Switch every source off, and confirm it.",
    "init": "Write commented benches, cells, recipes and a lab script.",
}
_IN_ASCII = {"Ω": "ohm", "µ": "u", "±": "+/-", "×": "x", "≥": ">=", "≤": "<=", "°": "deg "}
_IN_ASCII |= dict(zip("−–─⁻²³₀₁", "----2301", strict=True))


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return import_module(f"ivlab.cli.{cmd_name}").command if cmd_name in _COMMANDS else None

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(_COMMANDS.items()))

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except IvlabError as error:
            click.echo(f"Error: {error}", err=True)
            ctx.exit(WRONG_USAGE if isinstance(error, SettingError) else FAILED)
        except (KeyboardInterrupt, click.Abort):
            click.echo("Aborted.", err=True)
            ctx.exit(ABORTED)


@click.group(cls=_Commands, invoke_without_command=True)
@click.version_option(__version__, prog_name="ivlab")
@click.option("--trace", metavar="FILE", help="Record the command's bus traffic in this file.")
@click.pass_context
def cli(ctx: click.Context, trace: str | None) -> None:
    """Measure solar cells and extract their parameters. With no command, open the window."""
    if ctx.invoked_subcommand is None:
        ctx.invoke(import_module("ivlab.cli.gui").command)


def _spelled_out(error: UnicodeError) -> tuple[str, int]:
    """Write a sign that the console lacks in ASCII: Ω as ohm, for example."""
    if not isinstance(error, UnicodeEncodeError):
        raise error
    sign = error.object[error.start]
    return _IN_ASCII.get(sign) or sign.encode("ascii", "backslashreplace").decode(), error.start + 1


def main() -> None:
    codecs.register_error("spelled-out", _spelled_out)
    for name in ("stdout", "stderr"):
        if (stream := getattr(sys, name)) is None:  # closed by the caller, or pythonw
            setattr(sys, name, io.StringIO())
        elif isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="spelled-out")
    try:
        cli(prog_name="ivlab")
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EFBIG, errno.EIO):
            raise
        sys.stdout = io.StringIO()  # Python would try the unwritten rest again as it exits
        sys.exit(f"Error: Cannot write the output: {error.strerror}. Send it somewhere else.")
