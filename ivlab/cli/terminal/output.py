"""Print results and progress in the terminal. Users' text is never treated as markup."""

import json
import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

import click

from ivlab.cli.terminal.result_text import (
    brief_lines,
    full_lines,
    name_of,
    one_line,
    printable,
    reason_of,
    titled_table_lines,
)
from ivlab.results import JSON_FORMAT, Result, Table

if TYPE_CHECKING:
    from rich.progress import Progress

MOST_FAILURES_NAMED = 10

_SURROGATE = re.compile(r"[\ud800-\udfff]")
_POWER = re.compile("[⁻⁰¹²³⁴-⁹]+")
_PLAIN_POWER = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")
_bars: list["Progress"] = []


verbose_option = click.option(
    "--verbose",
    is_flag=True,
    expose_value=False,
    callback=lambda context, _option, given: context.meta.update(verbose=given),
    help="Show every value, table and note.",
)


def is_verbose() -> bool:
    context = click.get_current_context(silent=True)
    return bool(context and context.meta.get("verbose"))


def show_results(results: Iterable[Result], *, as_json: bool, verbose: bool = False) -> None:
    """Print each result as it arrives, or all as one strict JSON document.

    Notes and secondary values are left out unless ``verbose``, or the command has --verbose.
    """
    if as_json:
        _show_json(results)
        return
    verbose = verbose or is_verbose()
    for number, result in enumerate(results):
        _show([*[""] * (number > 0), *full_lines(result, verbose)])


def show_table(table: Table) -> None:
    _show(["", *titled_table_lines(table)])


def show_rows(results: Iterable[Result]) -> None:
    """Print the main values of each result as it arrives, for lists too long to show in full.

    A terminal gets them under each file's name, within its width. A pipe gets one line a result.
    """
    is_for_eyes = sys.stdout.isatty() or "COLUMNS" in os.environ
    last_heading = None
    for result in results:
        if not is_for_eyes:
            _show([one_line(result)])
            continue
        heading, *lines = brief_lines(result)
        _show([heading] * (heading not in ("", last_heading)) + lines)
        last_heading = heading


def say_failures(first: Sequence[Result], failed: int, total: int) -> None:
    """Say how many results failed, if any did, and why the first few did."""
    if failed:
        say(f"{failed} of {total} failed:")
        for result in first[:MOST_FAILURES_NAMED]:
            say(f"{name_of(result)}: {reason_of(result)}")


def say(message: str) -> None:
    """Print a remark on standard error, which keeps standard output clean for JSON."""
    with _bars_hidden():
        click.echo(printable(message), err=True)


@contextmanager
def progress_bar(description: str, total: int | None = None) -> Iterator[Callable[..., None]]:
    """Show a bar on standard error, if that is a terminal.

    Yields ``update(done, total=None, description=None)``; None leaves a part as it is.
    """
    if not sys.stderr.isatty():
        yield lambda *_args, **_keywords: None
        return
    from rich import progress
    from rich.console import Console

    bar = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )
    task = bar.add_task(printable(description), total=total)

    def update(done: int, total: int | None = None, description: str | None = None) -> None:
        shown = description and printable(description)
        bar.update(task, completed=done, total=total, description=shown)

    with bar:
        _bars.append(bar)
        try:
            yield update
        finally:
            _bars.remove(bar)


@contextmanager
def _bars_hidden() -> Iterator[None]:
    showing = list(_bars) if sys.stdout.isatty() else []
    for bar in showing:
        bar.stop()
    yield
    for bar in showing:
        bar.start()


def _show_json(results: Iterable[Result]) -> None:
    """Stream the document, one result a line. It is closed even if the work is interrupted."""
    pending = f'{{"format": {JSON_FORMAT}, "results": ['
    started = False
    try:
        for result in results:
            text = _json_of(result)
            with _bars_hidden():
                click.echo(pending + "," * started)
            pending, started = text, True
    except BaseException as error:
        if started or isinstance(error, KeyboardInterrupt):
            click.echo(pending + "\n]}")
        raise
    with _bars_hidden():
        click.echo(pending + "\n]}")


def _json_of(result: Result) -> str:
    # A file name in another encoding holds lone surrogates, which strict parsers refuse.
    text = json.dumps(result.to_json(), allow_nan=False, ensure_ascii=False)
    return json.dumps(json.loads(_SURROGATE.sub("\ufffd", text)))


def _show(lines: Iterable[str]) -> None:
    text = "\n".join(lines)
    if not "⁻".encode(sys.stdout.encoding or "utf-8", "ignore"):  # a Windows code page
        text = _POWER.sub(lambda power: "^" + power[0].translate(_PLAIN_POWER), text)
    with _bars_hidden():
        click.echo(text)
