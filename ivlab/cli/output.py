"""Results and progress in the terminal. Users' text is never treated as markup."""

import json
import os
import re
import shutil
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

import click

from ivlab.cli.layout import GAP, aligned, filled, table_lines, wrapped
from ivlab.report.facts import error_caveat
from ivlab.report.formatting import (
    format_brief,
    format_estimate,
    format_table,
    label_of,
    mark_of,
)
from ivlab.results import JSON_FORMAT, Result, Table

if TYPE_CHECKING:
    from rich.progress import Progress

MOST_FAILURES_NAMED = 10

# A file's text must not be able to move the cursor or recolour the terminal.
_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]")
_HEADLINES = {
    "light-iv": ("v_oc", "i_sc", "j_sc_ma_cm2", "fill_factor", "efficiency"),
    "suns-voc": ("v_oc", "pseudo_fill_factor", "ideality", "saturation_current"),
    "mppt": ("p_mp", "v_mp", "efficiency"),
    "cv": ("doping_cm3", "built_in_voltage"),
    "impedance": ("resistance_series", "resistance_junction", "capacitance", "lifetime"),
}
_SYMBOLS = {
    "fill_factor": "FF",
    "pseudo_fill_factor": "pFF",
    "efficiency": "Eff",
    "resistance_series": "Rs",
    "resistance_shunt": "Rsh",
    "resistance_junction": "Rj",
    "resistance_h": "RH",
    "capacitance": "C",
    "built_in_voltage": "Vbi",
    **{f"ideality{end}": f"n{end[1:].upper()}" for end in ("", "_1", "_2", "_h")},
    **{f"saturation_current{end}": f"I0{end[1:].upper()}" for end in ("", "_1", "_2", "_h")},
}
_SURROGATE = re.compile(r"[\ud800-\udfff]")
_POWER = re.compile("[⁻⁰¹²³⁴-⁹]+")
_PLAIN_POWER = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")
_BOUND = re.compile(r"_(?:lower|upper)_bound$")
_VALUES_IN_A_ROW = 5
_LONGEST_TABLE = 40
_WIDEST = 120  # longer lines of prose are hard to read
_bars: list["Progress"] = []


def show_results(results: Iterable[Result], *, as_json: bool, verbose: bool = False) -> None:
    """Print each result as it arrives: in full, or as one strict JSON document."""
    if as_json:
        _show_json(results)
        return
    for result in results:
        _show([_heading(_name(result), result), *_indented(_body(result)), ""])


def show_rows(results: Iterable[Result]) -> None:
    """Print the main values of each result as it arrives, for lists too long to show in full.

    A terminal gets them under each file's name, within its width. A pipe gets one line a result.
    """
    is_for_eyes = sys.stdout.isatty() or "COLUMNS" in os.environ
    last_heading = None
    for result in results:
        if not is_for_eyes:
            outcome = [f"Failed: {_reason(result)}"] if result.error else _headline(result)
            parts = [_heading(_name(result), result), result.kind, *outcome, *_caveats(result)]
            _show([GAP.join(parts)])
            continue
        heading = _heading(result.file or "", result)
        _show([heading] * (heading not in ("", last_heading)) + _indented(_brief(result)))
        last_heading = heading


def say_failures(first: Sequence[Result], failed: int, total: int) -> None:
    """Say how many results failed, if any did, and why the first few did."""
    if failed:
        say(f"{failed} of {total} failed:")
        for result in first[:MOST_FAILURES_NAMED]:
            say(f"{_name(result)}: {_reason(result)}")


def say(message: str) -> None:
    """Print a remark on standard error, which keeps standard output clean for JSON."""
    with _bars_hidden():
        click.echo(_printable(message), err=True)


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
    task = bar.add_task(_printable(description), total=total)

    def update(done: int, total: int | None = None, description: str | None = None) -> None:
        shown = description and _printable(description)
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


def _printable(text: str) -> str:
    return _CONTROLS.sub("?", text)


def _show(lines: Iterable[str]) -> None:
    text = "\n".join(lines)
    if not "⁻".encode(sys.stdout.encoding or "utf-8", "ignore"):  # a Windows code page
        text = _POWER.sub(lambda power: "^" + power[0].translate(_PLAIN_POWER), text)
    with _bars_hidden():
        click.echo(text)


def _width() -> int:
    """Return the room for a line within a result."""
    return min(shutil.get_terminal_size().columns, _WIDEST) - len(GAP)


def _indented(lines: Iterable[str]) -> list[str]:
    return [line and GAP + line for line in lines]


def _name(result: Result) -> str:
    label = f"[{result.label}]" if result.label else ""
    return " ".join(filter(None, (result.file, label))) or result.kind


def _reason(result: Result) -> str:
    return _printable((result.error or "").removeprefix(f"{result.file}: "))


def _heading(name: str, result: Result) -> str:
    heading = name and click.style(_printable(name), bold=True)
    mark = click.style("SIMULATED", fg="black", bg="yellow") * result.simulated
    return GAP.join(filter(None, (heading, mark)))


def _body(result: Result) -> Iterator[str]:
    if result.error:
        yield from _remark("Failed", _reason(result), "red")
    else:
        points = f"{result.points} points" if result.points else ""
        rmse = "" if result.rmse is None else f"RMSE {result.rmse:.3g}"
        facts = (label_of(result.kind), points, result.model, result.method, rmse)
        yield from wrapped(", ".join(filter(None, facts)), _width())
    values = [
        (label_of(name), format_estimate(name, estimate, marks=False), mark_of(estimate))
        for name, estimate in result.values.items()
    ]
    blocks = [aligned(values), *(list(_table(t)) for t in result.tables.values() if t.rows)]
    for block in filter(None, (*blocks, list(_remarks(result)))):
        yield from ("", *block)


def _table(table: Table) -> Iterator[str]:
    yield from (click.style(line, bold=True) for line in wrapped(_printable(table.title), _width()))
    headings, rows = format_table(table)
    shown = [[_printable(cell) for cell in row] for row in rows[:_LONGEST_TABLE]]
    yield from table_lines(headings, shown, _width()) if headings else ()
    if len(rows) > _LONGEST_TABLE:
        yield f"--json gives all {len(rows)} rows."


def _remarks(result: Result) -> Iterator[str]:
    for finding in result.findings:
        yield from _remark("Finding", finding, "green")
    for warning in result.warnings:
        yield from _remark("Warning", f"{warning.message} [{warning.code}]", "yellow")
    warned = {warning.message for warning in result.warnings}
    for assumption in result.assumptions:
        yield from () if assumption in warned else _remark("Assumed", assumption, "cyan")
    if caveat := error_caveat(result):
        yield from _remark("Note", caveat, "cyan")


def _remark(title: str, text: str, colour: str, indent: int = 0) -> Iterator[str]:
    lead = len(title) + 2
    for number, line in enumerate(wrapped(_printable(text), _width() - lead - indent)):
        yield (" " * lead if number else click.style(f"{title}: ", fg=colour)) + line


def _brief(result: Result) -> Iterator[str]:
    kind = "" if result.kind == "unknown" else label_of(result.kind)
    title = ", ".join(filter(None, (kind, _printable(result.label))))
    if result.error:
        yield from [title] * bool(title)
        yield from _indented(_remark("Failed", _reason(result), "red", len(GAP)))
        return
    first, *rest = filled([title, *_caveats(result)], _width() - len(GAP))
    yield title + click.style(first.removeprefix(title), fg="yellow" if result.warnings else "cyan")
    yield from _indented(click.style(line, fg="yellow") for line in rest)
    yield from _indented(filled(_headline(result), _width() - len(GAP)))


def _headline(result: Result) -> list[str]:
    wanted = _HEADLINES.get(result.kind, ())
    names = [name for each in wanted for name in result.values if _BOUND.sub("", name) == each]
    parameters = [name for name in result.values if _BOUND.sub("", name) in _SYMBOLS]
    shown = []
    for name in names or parameters or list(result.values)[:_VALUES_IN_A_ROW]:
        estimate = result.values[name]
        symbol = _SYMBOLS.get(_BOUND.sub("", name)) or label_of(name)
        mark = f" ({mark_of(estimate)})" * bool(mark_of(estimate))
        shown.append(f"{symbol} {format_brief(name, estimate)}{mark}")
    return shown


def _caveats(result: Result) -> list[str]:
    codes = dict.fromkeys(warning.code for warning in result.warnings)
    count = len(result.assumptions)
    return [f"[{code}]" for code in codes] + [f"({count} assumed)"] * (count > 0)
