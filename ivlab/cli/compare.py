"""`ivlab compare`: say which group of substrates is better."""

from dataclasses import replace
from typing import Any

import click

from ivlab.cli.options.analysis import analysis_options, results_of
from ivlab.cli.options.groups import group_options, inputs_of, with_groups
from ivlab.cli.terminal.output import say, say_failures, show_results
from ivlab.extraction.groups.comparison import compare_groups
from ivlab.files.exports.tables import write_table, writer_for
from ivlab.files.inputs import check_outputs
from ivlab.results import Result, Table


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
    if table:
        writer_for(table)  # a wrong ending is refused before the work is done
    results = list(with_groups(results_of(inputs, **options), group_by, substrate_by))
    unread = [result for result in results if result.curve is None and result.error]
    say_failures(unread, len(unread), len(results))
    comparison = compare_groups(results, value, direction=direction)
    shown = comparison if as_json else _for_terminal(comparison, with_pixels=verbose)
    show_results([shown], as_json=as_json, verbose=True)
    if not any(result.curve.group for result in results if result.curve):
        say("No file names a group. Add --group-by, or give runs one with `ivlab amend --group`.")
    if table:
        say(f"Wrote {write_table(comparison.tables['groups'], table)}")


def _for_terminal(comparison: Result, *, with_pixels: bool) -> Result:
    """Put the reason for an exclusion first, so that it can stand above the rows that share it."""
    tables = {
        key: each for key, each in comparison.tables.items() if with_pixels or key != "pixels"
    }
    table = tables["exclusions"]
    names = ("reason", *(name for name in table.columns if name not in ("reason", "group")))
    rows = tuple(tuple(row[table.columns.index(name)] for name in names) for row in table.rows)
    tables["exclusions"] = Table(table.title, names, ("",) * len(names), rows)
    return replace(comparison, tables=tables)
