"""The options that give groups to other makers' files."""

import os
from collections.abc import Iterable

import click

from ivlab.cli.options.parts import together
from ivlab.errors import SettingError
from ivlab.files.group_names import assign_groups
from ivlab.files.inputs import Input, find_inputs
from ivlab.results import Result

group_options = together(
    click.option(
        "--group-by",
        metavar="RULE",
        help='Group files by "folder", by "name:N" (the Nth part of the name) or by a table file.',
    ),
    click.option(
        "--substrate-by", metavar="RULE", help="The same for the substrate, if a file is a pixel."
    ),
)


def inputs_of(paths: Iterable[str], *rules: str | None) -> list[Input]:
    """Return the files to analyse, without a table of groups that lies among them."""
    tables = {os.path.realpath(rule) for rule in rules if rule}
    inputs = find_inputs(paths)
    return [each for each in inputs if not tables or os.path.realpath(each.path) not in tables]


def with_groups(
    results: Iterable[Result], group_by: str | None, substrate_by: str | None
) -> Iterable[Result]:
    if group_by is not None:
        return assign_groups(results, group_by, substrate=substrate_by)
    if substrate_by is not None:
        raise SettingError("--substrate-by belongs to a grouping. Add --group-by.")
    return results
