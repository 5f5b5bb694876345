"""Give groups to other makers' files: by folder, by a part of the name, or from a table."""

import csv
import io
import os
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path, PureWindowsPath

from ivlab.arguments import as_list, as_path, wrong_type
from ivlab.curves import Curve
from ivlab.errors import ReadError, SettingError
from ivlab.files.reader.text import workbook
from ivlab.files.reader.text.decoding import decode, load_bytes
from ivlab.results import Result

Rule = str | os.PathLike[str] | Mapping[str, str]

_PART = re.compile(r"name:(-?[1-9]\d?)")
_SEPARATORS = re.compile(r"[-_ ]+")
_KEY_TITLES = ("file", "sample", "substrate", "name")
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
        file, sample or first parts of a file name. A result that is not listed keeps its group.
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
    substrate_of = None if substrate is None else _naming(substrate, "substrate")
    named = {r: group_of(r.curve) for r in given if r.curve}
    if named and not any(named.values()):
        raise SettingError(f"The rule {by} gives no file a group. Check it against the file names.")

    def assigned(result: Result) -> Result:
        if result.curve is None:
            return result
        curve = replace(result.curve, group=named[result] or result.curve.group)
        if substrate_of and (name := substrate_of(curve)):
            curve = replace(curve, sample=f"{name} {curve.pixel}".strip())
        return replace(result, curve=curve)

    return list(map(assigned, given))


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
        raise wrong_type(f"The {column} rule", str(rule), _RULES)
    return _looking_up(_read_table(as_path("by", rule), column))


def _part_of_name(curve: Curve, number: int) -> str:
    parts = _SEPARATORS.split(PureWindowsPath(curve.file or "").stem)
    return parts[number - (number > 0)] if abs(number) <= len(parts) else ""


def _looking_up(table: Mapping[str, str]) -> Callable[[Curve], str]:
    folded = {PureWindowsPath(key.strip()).as_posix().casefold(): v for key, v in table.items()}

    def look_up(curve: Curve) -> str:
        path = PureWindowsPath(curve.file or "")
        endings = ("/".join(path.parts[start:]) for start in range(len(path.parts)))
        cuts = [cut.start() for cut in _SEPARATORS.finditer(path.stem)]
        beginnings = (path.stem[:cut] for cut in reversed(cuts))
        keys = (path.as_posix(), *endings, path.stem, curve.sample, curve.substrate, *beginnings)
        return next((folded[key.casefold()] for key in keys if key.casefold() in folded), "")

    return look_up


def _read_table(path: Path, column: str) -> dict[str, str]:
    try:
        data = load_bytes(path)
        if data.startswith(workbook.SIGNATURE):
            rows = [list(row) for row in workbook.read_workbook(data)[0].rows]
        else:
            text = decode(data)
            separator = max("\t;,", key=text.lstrip().partition("\n")[0].count)
            rows = list(csv.reader(io.StringIO(text, newline=""), delimiter=separator))
    except (ReadError, csv.Error, IndexError) as error:
        raise ReadError(f"{path} cannot be read as a table of groups: {error}") from None
    first, *rest = [[cell.strip() for cell in row] for row in rows if any(row)] or [[]]
    titles = [title.casefold() for title in first]
    keys = [titles.index(title) for title in _KEY_TITLES if title in titles and title != column]
    if not keys or column not in titles:
        raise ReadError(
            f'{path} needs a first row with the titles "{column}" and "file" or "sample".'
        )
    place, table = titles.index(column), dict[str, str]()
    for row in (row for row in rest if len(row) > max(keys[0], place) and row[keys[0]]):
        if table.setdefault(row[keys[0]], row[place]) != row[place]:
            raise ReadError(f'{path} gives "{row[keys[0]]}" more than one {column}. Keep one.')
    return table
