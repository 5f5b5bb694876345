"""`ivlab amend`: correct the details of stored runs."""

from typing import Any

import click

from ivlab.cli.output import say
from ivlab.cli.typed_numbers import Quantity
from ivlab.errors import SettingError
from ivlab.files.inputs import find_inputs
from ivlab.files.runs.amendments import amend, amendments_of
from ivlab.files.runs.parser import is_run_file
from ivlab.unit_mistakes import likely_mistake


@click.command("amend")
@click.argument("paths", nargs=-1, required=True, metavar="FILE...")
@click.option("--sample", metavar="NAME", help="The right name of the substrate.")
@click.option("--group", metavar="NAME", help="The right group.")
@click.option("--area", "area_cm2", type=Quantity("cm²"), metavar="CM2", help="The right area.")
@click.option("--temperature", "temperature_c", type=Quantity("°C"), metavar="C", help="In °C.")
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
    inputs = find_inputs(paths)
    # Checked first, so that one wrong name does not leave the work half done.
    if wrong := [each.path for each in inputs if not is_run_file(each.path)]:
        raise SettingError(
            f"{wrong[0]} is missing or is not a run file of ivlab, so nothing was corrected. For "
            "other programs' files, give --area or --temperature to `ivlab analyze`."
        )
    given = {name: value for name, value in changes.items() if value is not None}
    for each in inputs:
        if given or (undo and (len(inputs) == 1 or amendments_of(each.path))):
            amend(each.path, undo=undo, **given)
        history = amendments_of(each.path)
        say(f"{each.path}:{'' if history else ' no corrections'}")
        for amendment in history:
            say(f"  {amendment.date}  {', '.join(map(_in_words, amendment.changes.items()))}")
    for name, value in given.items():
        if isinstance(value, float) and (doubt := likely_mistake(name, value)):
            say(f"Caution: {doubt}")


def _in_words(change: tuple[str, Any]) -> str:
    name, value = change
    if name != "excluded":
        return f"{name} = {value}"
    return "included" if value is None else f"excluded ({value or 'no reason was given'})"
