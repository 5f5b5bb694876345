"""Turn files, folders and glob patterns into the list of files to analyse."""

import glob
import os
import re
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ivlab.arguments import as_list
from ivlab.errors import SettingError
from ivlab.files.exports.summary import LEADING_TITLES
from ivlab.files.exports.tables import CREATOR
from ivlab.files.reader.any_file import file_name
from ivlab.files.runs.amendments import SUFFIX

PathLike = str | os.PathLike[str]

_CLUTTER = re.compile(r"\..*|~\$.*|thumbs\.db|desktop\.ini|__macosx", re.I)
_BESIDE_RUNS = (SUFFIX, ".progress.json")
_OWN_OUTPUT = re.compile(
    rb'<meta name="generator" content="ivlab|\A\* ivlab \d|\A\{"format": \d+, "results"|'
    rb"\A(?:\xef\xbb\xbf)?(?:group[,;]substrates[,;]pixels|%b)"
    % b"[,;]".join(title.encode() for title in LEADING_TITLES)
)


@dataclass(frozen=True, slots=True)
class Input:
    """A file to analyse or, with ``problem``, a folder or pattern that gave none."""

    path: str
    problem: str | None = None


def find_inputs(paths: PathLike | Iterable[PathLike | Input]) -> list[Input]:
    """Expand folders, with their subfolders, and patterns. Each file appears once, in order."""
    kinds: Any = str | os.PathLike | Input
    given: list[Any] = as_list("paths", paths, kinds, "files, folders or patterns")
    found: dict[str, Input] = {}
    for path in given:
        for each in [path] if isinstance(path, Input) else _expand(file_name(path)):
            found.setdefault(os.path.normcase(os.path.abspath(each.path)), each)  # noqa: PTH100
    # A shell turns "*s1*" into the runs and also the files beside them, which hold no data.
    data = [each for each in found.values() if not each.path.endswith(_BESIDE_RUNS)]
    return data or list(found.values())


def check_outputs(inputs: Iterable[Input], *outputs: PathLike | None) -> None:
    """Raise SettingError if an output would replace an input or another output."""
    wanted = [os.fspath(output) for output in outputs if output is not None]
    if len({os.path.realpath(output) for output in wanted}) < len(wanted):
        raise SettingError("Two outputs have the same name. Give each its own.")
    existing = {identity: name for name in wanted if (identity := _identity(name))}
    for each in inputs if existing else ():
        if output := existing.get(_identity(each.path) or (0, 0)):
            raise SettingError(f"{output} is one of the inputs. Give the output another name.")


def _identity(path: str) -> tuple[int, int | str] | None:
    try:
        status = Path(path).stat()
    except (OSError, ValueError):
        return None
    return status.st_dev, status.st_ino or os.path.normcase(os.path.realpath(path))


def _expand(name: str) -> list[Input]:
    if os.path.isdir(name):  # noqa: PTH112 (unlike pathlib, never raises for a bad name)
        problem = f"{name}: The folder holds no data files. Check its name."
        return list(_walk(name)) or [Input(name, problem)]
    if os.path.lexists(name) or not re.search(r"[*?\[]", name):
        return [Input(name)]
    matches = sorted(glob.glob(name, recursive=True), key=_natural)  # noqa: PTH207
    found = [each for match in matches for each in _visit(match)]
    return found or [Input(name, f"{name}: No data file matches this pattern. Check it.")]


def _walk(folder: str) -> Iterator[Input]:
    try:
        children = sorted(map(str, Path(folder).iterdir()), key=_natural)
    except OSError as error:
        yield Input(folder, f"{folder}: The folder cannot be opened ({error.strerror}).")
        return
    for child in children:
        yield from _visit(child)


def _visit(name: str) -> Iterator[Input]:
    if _CLUTTER.fullmatch(Path(name).name) or name.endswith(_BESIDE_RUNS):
        return
    if os.path.isdir(name):  # noqa: PTH112
        if not Path(name).is_symlink():  # a link may lead back to where we began
            yield from _walk(name)
    elif not _is_own_output(name):
        yield Input(name)


def _is_own_output(name: str) -> bool:
    """Recognise ivlab's reports, tables, netlists and JSON by their contents."""
    try:
        if not Path(name).is_file():
            return False
        with Path(name).open("rb") as file:
            start = file.read(400)
        if not start.startswith(b"PK"):
            return _OWN_OUTPUT.search(start) is not None
        with zipfile.ZipFile(name) as archive, archive.open("docProps/core.xml") as properties:
            return CREATOR.encode() in properties.read(2000)
    except Exception:  # whatever is wrong with the file, the reader will say so
        return False


def _natural(name: str) -> list[tuple[int, str]]:
    """Sort "cell2" before "cell10"."""
    parts = re.split(r"([0-9]+)", name)
    return [(int(part), "") if n % 2 else (-1, part.casefold()) for n, part in enumerate(parts)]
