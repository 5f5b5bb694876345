"""`ivlab compare`: say which group of substrates is better."""

from dataclasses import replace
from typing import Any

import click

from ivlab.cli.analysis_options import analysis_options, results_of
from ivlab.cli.group_options import group_options, inputs_of, with_groups
from ivlab.cli.output import say, show_results
from ivlab.extraction.groups.comparison import compare_groups
from ivlab.files.exports.tables import write_table
from ivlab.files.inputs import check_outputs


@click.command("compare")
@click.argument("paths", nargs=-1, required=True, metavar="PATH...")
@click.option("--value", default="efficiency", show_default=True, help="The value to compare.")
@click.option(
    "--direction",
    type=click.Choice(["reverse", "forward"]),
    default="reverse",
    show_default=True,
    help="The sweep that stands for a pixel.",
)
@click.option("--table", metavar="FILE", help="Write the table of groups to a .csv or .xlsx file.")
@click.option("--json", "as_json", is_flag=True, help="Print only JSON on standard output.")
@click.option("--verbose", is_flag=True, help="Also list every pixel.")
@group_options
@analysis_options
def command(
    paths: tuple[str, ...],
    value: str,
    direction: str,
    table: str | None,
    as_json: bool,
    verbose: bool,
    group_by: str | None,
    substrate_by: str | None,
    **options: Any,
) -> None:
    """Compare groups of substrates: yield, median, best, and intervals over substrates.

    `ivlab report` on the same files draws the box plots.
    """
    inputs = inputs_of(paths, group_by, substrate_by)
    check_outputs(inputs, table)
    results = with_groups(results_of(inputs, **options), group_by, substrate_by)
    comparison = compare_groups(results, value, direction=direction)
    tables = {name: each for name, each in comparison.tables.items() if name != "pixels"}
    shown = comparison if verbose or as_json else replace(comparison, tables=tables)
    show_results([shown], as_json=as_json, verbose=True)
    if table:
        say(f"Wrote {write_table(comparison.tables['groups'], table)}")
