"""`ivlab amend`: correct the details of stored runs."""

from typing import Any

import click

from ivlab.cli.options.parts import Quantity
from ivlab.cli.terminal.output import say
from ivlab.errors import SettingError
from ivlab.files.inputs import find_inputs
from ivlab.files.runs.amendments import amend, amendments_of
from ivlab.files.runs.parser import is_run_file
from ivlab.quantities import likely_mistake

_REMEDY = (
    "Nothing was corrected. For other programs' files, give --area or --temperature to "
    "`ivlab analyze`."
)


@click.command("amend")
@click.argument("paths", nargs=-1, required=True, metavar="FILE...")
@click.option("--sample", metavar="NAME", help="The right name of the substrate.")
@click.option("--group", metavar="NAME", help="The right group.")
@click.option("--area", "area_cm2", type=Quantity("cm²"), metavar="CM2", help="The right area.")
@click.option(
    "--temperature",
    "temperature_c",
    type=Quantity("°C"),
    metavar="C",
    help="The right temperature.",
)
@click.option("--exclude/--include", default=None, help="Leave out of comparisons, or take in.")
@click.option("--reason", metavar="TEXT", help="Why the runs are excluded.")
@click.option("--undo", is_flag=True, help="Take back the last correction of each run.")
def command(paths: tuple[str, ...], reason: str | None, undo: bool, **changes: Any) -> None:
    """Correct stored runs. The correction is kept beside each run file, which never changes.

    With no option, list the corrections that the runs have.
    """
    if reason is not None:
        if not changes["exclude"]:
            raise SettingError("--reason says why a run is excluded. Add --exclude.")
        changes["exclude"] = reason
    given = {name: value for name, value in changes.items() if value is not None}
    # Everything is read first, so that one wrong file does not leave the work half done.
    histories = {run: amendments_of(run) for run in _runs(paths)}
    if undo and not any(histories.values()):
        raise SettingError("There is no correction to undo.")
    for run, history in histories.items():
        if given or (undo and history):
            amend(run, undo=undo, **given)
        if given or history:
            _say_corrections(run)
    if not given and (unchanged := sum(not history for history in histories.values())):
        say(f"Runs with no corrections: {unchanged}.")
    for name, value in given.items():
        if isinstance(value, float) and (doubt := likely_mistake(name, value)):
            say(f"Warning: {doubt}")


def _runs(paths: tuple[str, ...]) -> list[str]:
    """Return the run files. Other files are passed over in a folder, but refused if named."""
    runs = []
    for each in find_inputs(paths):
        if is_run_file(each.path):
            runs.append(each.path)
        elif each.problem or each.path in paths:
            raise SettingError(f"{each.path} is missing or is not a run file of ivlab. {_REMEDY}")
    if not runs:
        raise SettingError(f"There is no run file of ivlab in {', '.join(paths)}. {_REMEDY}")
    return runs


def _say_corrections(run: str) -> None:
    history = amendments_of(run)
    say(f"{run}:{'' if history else ' no corrections'}")
    for amendment in history:
        say(f"  {amendment.date}  {amendment}")
