"""Give groups to other makers' files: by folder, by a part of the name, or from a table."""

import csv
import io
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path, PureWindowsPath

from ivlab.arguments import as_list, as_path, brief, wrong_type
from ivlab.curves import Curve
from ivlab.errors import ReadError, SettingError
from ivlab.files.reader.text import workbook
from ivlab.files.reader.text.decoding import decode, load_bytes
from ivlab.results import Result

Rule = str | os.PathLike[str] | Mapping[str, str]

_PART = re.compile(r"name:(-?[1-9]\d?)")
_SEPARATORS = "-_ "
_KEY_TITLES = ("file", "sample", "substrate", "name")
_ROWS_ABOVE_TITLES = 30
_RULES = '"folder", "name:N" for the Nth part of the file name, a table file or a dictionary'


def assign_groups(
    results: Iterable[Result], by: Rule, *, substrate: Rule | None = None
) -> list[Result]:
    """Return the results with a group for each, ready for ``ivlab.compare_groups``.

    Parameters
    ----------
    results
        Results of files, such as ``ivlab.analyze_files`` yields.
    by
        "folder" takes the name of each file's folder. "name:2" takes the second part of the file's
        name, cut at ``_``, ``-`` and spaces; "name:-1" takes the last. A dictionary, or a CSV or
        xlsx table with a column "group" and a column "file" or "sample", gives the group of each
        file, sample or part of a file name. A result that is not listed keeps its group.
    substrate
        A rule of the same kind for the substrate, where each pixel has a file of its own.

    Returns
    -------
    list of Result

    Examples
    --------
    >>> with ivlab.open_bench() as bench:
    ...     run = bench.measure("light-iv", points=21, sample=ivlab.Sample(name="s1"))
    >>> ivlab.assign_groups(run.results, {"s1": "control"})[0].curve.group
    'control'
    """
    given = as_list("results", results, Result, "results, such as ivlab.analyze_files yields")
    group_of = _naming(by, "group")
    substrate_of = _naming({} if substrate is None else substrate, "substrate")
    curves = {r: _on_substrate(r.curve, substrate_of) for r in given if r.curve}
    groups = {result: group_of(curve) for result, curve in curves.items()}
    if groups and not any(groups.values()):
        raise SettingError(f"The rule {by} gives no file a group. Check it against the file names.")
    for result, curve in curves.items():
        curves[result] = replace(curve, group=groups[result] or curve.group)
    return [replace(r, curve=curves[r]) if r in curves else r for r in given]


def _on_substrate(curve: Curve, substrate_of: Callable[[Curve], str]) -> Curve:
    name = substrate_of(curve)
    return replace(curve, sample=f"{name} {curve.pixel}".strip()) if name else curve


def _naming(rule: Rule, column: str) -> Callable[[Curve], str]:
    if isinstance(rule, Mapping):
        if not all(isinstance(text, str) for pair in rule.items() for text in pair):
            raise wrong_type(f"The {column} rule", rule, "a dictionary of names")
        return _looking_up(rule)
    if not isinstance(rule, str | os.PathLike):
        raise wrong_type(f"The {column} rule", rule, _RULES)
    if rule == "folder":
        return lambda curve: (
            PureWindowsPath(Path(curve.file).absolute()).parent.name if curve.file else ""
        )
    if part := _PART.fullmatch(str(rule)):
        return lambda curve: _part_of_name(curve, int(part[1]))
    if not os.path.isfile(as_path("by", rule)):  # noqa: PTH113 (never raises for a bad name)
        raise SettingError(
            f"The {column} rule {brief(str(rule))} is neither a known rule nor a file that exists. "
            f"Give {_RULES}."
        )
    return _looking_up(_read_table(as_path("by", rule), column))


def _part_of_name(curve: Curve, number: int) -> str:
    parts = re.split(f"[{_SEPARATORS}]+", PureWindowsPath(curve.file or "").stem)
    return parts[number - (number > 0)] if abs(number) <= len(parts) else ""


def _looking_up(table: Mapping[str, str]) -> Callable[[Curve], str]:
    folded = {PureWindowsPath(key.strip()).as_posix().casefold(): v for key, v in table.items()}

    def look_up(curve: Curve) -> str:
        path = PureWindowsPath(curve.file or "")
        endings = ("/".join(path.parts[start:]) for start in range(len(path.parts)))
        names = (path.as_posix(), *endings, path.stem, curve.sample, curve.substrate)
        keys = (key.casefold() for key in (*names, *_pieces(path.stem)))
        return next((folded[key] for key in keys if key in folded), "")

    return look_up


def _pieces(name: str) -> Iterator[str]:
    """Yield each run of whole parts of a name, the earliest and then the longest first."""
    parts = list(re.finditer(f"[^{_SEPARATORS}]+", name))
    for first, start in enumerate(parts):
        for end in reversed(parts[first:]):
            piece = name[start.start() : end.end()]
            # Later in a name, a bare number or a lone letter is more likely a pixel or a date.
            if not first or (len(piece) > 1 and any(map(str.isalpha, piece))):
                yield piece


def _read_table(path: Path, column: str) -> dict[str, str]:
    """Return the entry in ``column`` for each file or sample that a table lists."""
    try:
        for rows in _readings_of(load_bytes(path)):
            for number, row in enumerate(rows[:_ROWS_ABOVE_TITLES]):
                titles = [re.sub(r"(?<=\w)[ _]?name$", "", c.strip().casefold()) for c in row]
                keys = [titles.index(key) for key in _KEY_TITLES if key in titles and key != column]
                if keys and column in titles:
                    return _entries(rows[number + 1 :], keys, titles.index(column), column)
    except (ReadError, csv.Error) as error:
        raise ReadError(f"{path} cannot be read as a table of groups: {error}") from None
    raise ReadError(f'{path} needs a row with the titles "{column}" and "file" or "sample".')


def _readings_of(data: bytes) -> Iterator[list[list[str]]]:
    """Yield the rows of each sheet of a workbook, or those of a text with each separator."""
    if data.startswith(workbook.SIGNATURE):
        yield from (sheet.rows for sheet in workbook.read_workbook(data))
        return
    text = decode(data)
    for separator in "\t;,":
        yield list(csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True))


def _entries(rows: list[list[str]], keys: list[int], place: int, column: str) -> dict[str, str]:
    entries: dict[str, str] = {}
    for row in rows:
        cells = dict(enumerate(map(str.strip, row)))
        key, entry = next(filter(None, map(cells.get, keys)), "").casefold(), cells.get(place)
        if key and entry and entries.setdefault(key, entry) != entry:
            raise ReadError(f'It gives "{key}" more than one {column}. Keep one.')
    return entries
