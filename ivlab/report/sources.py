"""Name the files that results came from, without showing the user's folders."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import PureWindowsPath

from ivlab.report.formatting import label_of
from ivlab.results import Result

_ABSOLUTE_PATH = re.compile(r"(?:[A-Za-z]:[\\/]|\\\\|~?/)[^\n]*[\\/]([^\\/\n]+)")


class Sources:
    """Short names of the results' files: the folder shows only to tell namesakes apart."""

    def __init__(self, results: Sequence[Result]) -> None:
        self._cells = Counter(map(_cell_name, results))
        # PureWindowsPath splits at either kind of slash, whichever system wrote the name.
        paths = {r.file: PureWindowsPath(r.file) for r in results if r.file}
        namesakes = Counter(path.name for path in paths.values())
        self._names = {
            file: "/".join(filter(None, (path.parent.name * (namesakes[path.name] > 1), path.name)))
            for file, path in paths.items()
        }

    def file_of(self, result: Result) -> str:
        return self._names.get(result.file or "", "")

    def name_of(self, result: Result) -> str:
        """Return the file and label that tell this result from the others."""
        return " · ".join(filter(None, (self.file_of(result), result.label))) or label_of(
            result.kind
        )

    def row_name_of(self, result: Result) -> str:
        """Return the name of the cell if that is enough to find the result, else its file too."""
        if not sample_of(result):
            return self.name_of(result)
        name = _cell_name(result)
        return (
            name[1] if self._cells[name] == 1 else f"{sample_of(result)} · {self.name_of(result)}"
        )

    def scrubbed(self, text: str, result: Result) -> str:
        """Return a message or a header's value of this result without its folders."""
        if result.file:
            text = text.replace(result.file, self.file_of(result))
        path = _ABSOLUTE_PATH.fullmatch(text)
        return path[1] if path else text


def _cell_name(result: Result) -> tuple[str, str]:
    return result.kind, " · ".join(filter(None, (sample_of(result), result.label)))


def short_name(result: Result) -> str:
    """Return what tells a result from the others of its file."""
    return result.label or label_of(result.kind)


def result_title(result: Result) -> str:
    label = result.label if result.curve else ""
    return ": ".join(filter(None, (label_of(result.kind), label)))


def section_title(section: Sequence[Result]) -> str:
    curve = next((result.curve for result in section if result.curve), None)
    if curve and "Measurement" in curve.header:
        return label_of(curve.header["Measurement"])
    kinds = dict.fromkeys(result.kind for result in section if result.curve or not curve)
    return ", ".join(map(label_of, kinds))


def folder_of(result: Result) -> str:
    return PureWindowsPath(result.file or "").parent.name


def sample_of(result: Result) -> str:
    return result.curve.sample if result.curve else ""
