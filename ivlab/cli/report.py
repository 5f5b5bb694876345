"""`ivlab report`: files or folders to one self-contained page."""

from pathlib import Path
from typing import Any

import click

from ivlab.cli.main import FAILED
from ivlab.cli.options.analysis import analysis_options, results_of
from ivlab.cli.options.groups import group_options, inputs_of, with_groups
from ivlab.cli.options.parts import Quantity
from ivlab.cli.terminal.joint_hint import JointHint, are_one_sample
from ivlab.cli.terminal.output import progress_bar, say, say_failures
from ivlab.errors import SettingError
from ivlab.extraction.groups.pixels import is_bad_pixel
from ivlab.files.inputs import Input, check_outputs
from ivlab.report.figures import COLUMN_WIDTHS_MM, FORMATS, export_figures
from ivlab.report.ordering import model_to_show
from ivlab.report.page import write_report


@click.command("report")
@click.argument("paths", nargs=-1, required=True, metavar="PATH...")
@click.option(
    "--out", default="report.html", show_default=True, metavar="FILE.html", help="The page."
)
@click.option("--title", help="The page's title; by default the sample's or the file's name.")
@click.option("--figures", metavar="DIR", help="Also write every figure to this folder.")
@click.option("--format", type=click.Choice(FORMATS), help="Format of the figures [png].")
@click.option(
    "--width", metavar="single|double|MM", help="Make the figures as wide as a journal's column."
)
@group_options
@analysis_options
def command(
    paths: tuple[str, ...],
    out: str,
    title: str | None,
    figures: str | None,
    format: str | None,
    width: str | None,
    group_by: str | None,
    substrate_by: str | None,
    **options: Any,
) -> None:
    """Write a self-contained HTML report of a run, a sample or a batch.

    Several kinds of run of one named sample, or its runs at several temperatures, are analysed
    together, as with --joint. A file that fails is listed in the report; the exit status is then 1.
    """
    if Path(out).suffix.lower() not in (".html", ".htm"):
        raise SettingError(f"A report cannot be written as '{out}'. End the name in .html.")
    if (format or width) and not figures:
        raise SettingError("--format and --width are those of the figures. Add --figures DIR.")
    size = (
        width if width in (None, *COLUMN_WIDTHS_MM) else Quantity("mm").convert(width, None, None)
    )
    options["model"] = model_to_show(options, for_programs=False)
    inputs = [
        each for each in inputs_of(paths, group_by, substrate_by) if not _is_figure(each, figures)
    ]
    check_outputs(inputs, out)
    results = list(results_of(inputs, **options))
    if not options["joint"] and are_one_sample(results):
        results = list(results_of(inputs, **{**options, "joint": True}))
    elif not options["joint"]:
        hint = JointHint()
        for result in results:
            hint.add(result)
        if advice := hint.text():
            say(advice)
    results = list(with_groups(results, group_by, substrate_by))
    failures = [result for result in results if result.error and not is_bad_pixel(result)]
    say_failures(failures, len(failures), len(results))
    if any(result.curve for result in results):
        say(f"Wrote {write_report(results, out, title=title)}")
        if figures:
            with progress_bar("Drawing figures"):
                written = export_figures(results, figures, format=format or "png", width=size)
            say(f"Wrote {len(written)} figures to {figures}")
    else:
        say("No report was written, since no curve could be read.")
    if failures or not results:
        click.get_current_context().exit(FAILED)


def _is_figure(item: Input, folder: str | None) -> bool:
    """Recognise what an earlier call wrote, where the figures lie among the data."""
    path = Path(item.path)
    is_image = path.suffix.lstrip(".") in FORMATS
    return bool(folder and is_image and path.parent.absolute() == Path(folder).absolute())
