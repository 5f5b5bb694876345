"""Turn a result into lines of text for the terminal."""

import re
import shutil
from collections.abc import Iterable, Iterator

import click

from ivlab.cli.terminal.layout import GAP, aligned, filled, table_lines, wrapped
from ivlab.report import facts
from ivlab.report.formatting import format_brief, format_estimate, format_table, label_of, mark_of
from ivlab.report.ordering import headline_names, important_warnings, main_names, per_area_name
from ivlab.results import Result, Table
from ivlab.wording.labels import without_bound

# A file's text must not be able to move the cursor or recolour the terminal.
_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]")
_SYMBOLS = {
    "fill_factor": "FF",
    "pseudo_fill_factor": "pFF",
    "efficiency": "Eff",
    "resistance_series": "Rs",
    "resistance_shunt": "Rsh",
    "resistance_h": "RH",
    "built_in_voltage": "Vbi",
    **{f"resistance_junction{end}": f"Rj{end[1:]}" for end in ("", "_1", "_2")},
    **{f"capacitance{end}": f"C{end[1:]}" for end in ("", "_1", "_2")},
    **{f"ideality{end}": f"n{end[1:].upper()}" for end in ("", "_1", "_2", "_h")},
    **{f"saturation_current{end}": f"I0{end[1:].upper()}" for end in ("", "_1", "_2", "_h")},
}
_OPTION = re.compile(r"[Tt]he (columns|units|kind|area|temperature|irradiance|cells) option")
_VALUES_IN_A_ROW = 5
_LONGEST_TABLE = 40
_WIDEST = 120  # longer lines of prose are hard to read
_VERDICT_COLOURS = {"good": "green", "approximate": "yellow", "unfit": "red"}
_LEVELS = {
    "serious": ("Serious", "red"),
    "caution": ("Warning", "yellow"),
    "note": ("Note", "cyan"),
}


def full_lines(result: Result, verbose: bool) -> list[str]:
    """Return the figures of merit, the verdict and the warnings; if ``verbose``, everything."""
    return [_heading(name_of(result), result), *_indented(_body(result, verbose))]


def brief_lines(result: Result) -> list[str]:
    """Return the name of the result's file, and under it the main values."""
    return [_heading(result.file or "", result), *_indented(_brief(result))]


def one_line(result: Result) -> str:
    outcome = [f"Failed: {reason_of(result)}"] if result.error else _headline(result)
    return GAP.join([_heading(name_of(result), result), result.kind, *outcome, *_caveats(result)])


def printable(text: str) -> str:
    return _CONTROLS.sub("?", text)


def _width() -> int:
    """Return the room for a line within a result."""
    return min(shutil.get_terminal_size().columns, _WIDEST) - len(GAP)


def _indented(lines: Iterable[str]) -> list[str]:
    return [line and GAP + line for line in lines]


def name_of(result: Result) -> str:
    label = f"[{result.label}]" if result.label else ""
    return " ".join(filter(None, (result.file, label))) or result.kind


def reason_of(result: Result) -> str:
    return _with_flags(printable((result.error or "").removeprefix(f"{result.file}: ")))


def _with_flags(message: str) -> str:
    """Messages name options in words that suit the window too. Here they are flags."""
    return _OPTION.sub(r"--\1", message)


def _heading(name: str, result: Result) -> str:
    heading = name and click.style(printable(name), bold=True)
    mark = click.style("SIMULATED", fg="black", bg="yellow") * result.simulated
    return GAP.join(filter(None, (heading, mark)))


def _body(result: Result, verbose: bool) -> Iterator[str]:
    if result.error:
        yield from _remark("Failed", reason_of(result), "red")
    else:
        parts = [label_of(result.kind), *facts.conditions(result)]
        yield from wrapped(printable(", ".join(parts)), _width())
    names = list(dict.fromkeys([*main_names(result), *(result.values if verbose else ())]))
    # A single curve's tables are details. Those of several curves are the result itself.
    shows_tables = verbose or (result.curve is None and not result.error)
    tables = [table for table in result.tables.values() if table.rows]
    blocks = [
        _values(result, names, verbose),
        *(list(titled_table_lines(t)) for t in tables if shows_tables),
    ]
    for block in filter(None, (*blocks, list(_remarks(result, verbose)))):
        yield from ("", *block)
    notes = len(result.warnings) - len(important_warnings(result)) + len(result.assumptions)
    hidden = {"note": notes, "table": 0 if shows_tables else len(tables)}
    said = [f"{count} {noun}{'s' * (count > 1)}" for noun, count in hidden.items() if count]
    if not verbose and (said or len(names) < len(result.values)):
        yield click.style(
            f"Add --verbose for {', '.join(said)}{' and ' * bool(said)}every value.", dim=True
        )


def _values(result: Result, names: list[str], verbose: bool) -> list[str]:
    """Return a line a value, with its value per area beside it."""
    write = (
        (lambda name, value: format_estimate(name, value, marks=False)) if verbose else format_brief
    )
    partners = {name: per_area_name(name, result) for name in names}
    rows = []
    for name, partner in partners.items():
        if name not in partners.values():
            estimate = result.values[name]
            beside = write(partner, result.values[partner]) if partner else ""
            rows.append(
                (label_of(name), write(name, estimate), f"{beside} {mark_of(estimate)}".strip())
            )
    return aligned(rows)


def titled_table_lines(table: Table) -> Iterator[str]:
    yield from (click.style(line, bold=True) for line in wrapped(printable(table.title), _width()))
    headings, rows = format_table(table)
    shown = [[printable(cell) for cell in row] for row in rows[:_LONGEST_TABLE]]
    yield from table_lines(headings, shown, _width()) if headings else ()
    if len(rows) > _LONGEST_TABLE:
        yield f"--json gives all {len(rows)} rows."


def _remarks(result: Result, verbose: bool) -> Iterator[str]:
    if result.verdict:
        yield from _remark("Fit", facts.verdict_sentence(result), _VERDICT_COLOURS[result.verdict])
    for finding in result.findings:
        yield from _remark("Finding", finding, "green")
    shown = important_warnings(result)
    for warning in shown + [w for w in result.warnings if verbose and w not in shown]:
        title, colour = _LEVELS[warning.level]
        yield from _remark(title, f"{warning.message} [{warning.code}]", colour)
    if verbose:
        warned = {warning.message for warning in result.warnings}
        for assumption in result.assumptions:
            yield from () if assumption in warned else _remark("Assumed", assumption, "cyan")
        for name, text in facts.method_facts(result):
            yield from _remark(name, text, "cyan")
    yield from wrapped(facts.error_caveat(result), _width())


def _remark(title: str, text: str, colour: str, indent: int = 0) -> Iterator[str]:
    lead = len(title) + 2
    for number, line in enumerate(wrapped(_with_flags(printable(text)), _width() - lead - indent)):
        yield (" " * lead if number else click.style(f"{title}: ", fg=colour)) + line


def _brief(result: Result) -> Iterator[str]:
    kind = "" if result.kind == "unknown" else label_of(result.kind)
    title = ", ".join(filter(None, (kind, printable(result.label))))
    if result.error:
        yield from [title] * bool(title)
        yield from _indented(_remark("Failed", reason_of(result), "red", len(GAP)))
        return
    first, *rest = filled([title, *_caveats(result)], _width() - len(GAP))
    yield title + click.style(
        first.removeprefix(title), fg="yellow" if important_warnings(result) else "cyan"
    )
    yield from _indented(click.style(line, fg="yellow") for line in rest)
    yield from _indented(filled(_headline(result), _width() - len(GAP)))


def _headline(result: Result) -> list[str]:
    names = headline_names(result)
    parameters = [name for name in result.values if without_bound(name) in _SYMBOLS]
    shown = []
    for name in names or parameters or list(result.values)[:_VALUES_IN_A_ROW]:
        estimate = result.values[name]
        symbol = _SYMBOLS.get(without_bound(name)) or label_of(name)
        mark = f" ({mark_of(estimate)})" * bool(mark_of(estimate))
        shown.append(f"{symbol} {format_brief(name, estimate)}{mark}")
    return shown


def _caveats(result: Result) -> list[str]:
    codes = dict.fromkeys(warning.code for warning in important_warnings(result))
    marks = [f"(fit: {result.verdict})"] * bool(result.verdict)
    marks += ["(corrected)"] * any(warning.code == "amended" for warning in result.warnings)
    return marks + [f"[{code}]" for code in codes]
