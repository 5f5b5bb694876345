"""What the run files of a folder hold. All of this runs off the GUI thread."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path

from ivlab.curves import ONE_SUN, IVCurve
from ivlab.errors import ReadError
from ivlab.extraction.light.merit import figures_of_merit
from ivlab.files.runs.curves import read_run_curves
from ivlab.files.runs.parser import RunFile, is_run_file
from ivlab.results import Estimate

_BATCH = 100  # files read before the list is shown
_LARGEST_FOR_FIGURES = 500_000  # bytes


@dataclass(frozen=True)
class Entry:
    path: Path
    stamp: tuple[int, int]  # tells when the file must be read again
    header: Mapping[str, str] | None  # None: it is no run file
    figures: Mapping[str, Estimate] = field(default_factory=dict)

    def __getitem__(self, key: str) -> str:
        return (self.header or {}).get(key, "")

    @property
    def started(self) -> str:
        return self["Started"][:19].replace("T", " ")


def scan(folder: Path, known: Mapping[Path, Entry]) -> tuple[dict[Path, Entry], bool]:
    """Return the files of a folder and its subfolders, and whether there are more to read."""
    entries, unread = {}, []
    for path in chain(folder.glob("*.csv"), folder.glob("*/*.csv")):
        with suppress(OSError):
            status = path.stat()
            stamp = (status.st_mtime_ns, status.st_size)
            if path in known and known[path].stamp == stamp:
                entries[path] = known[path]
            elif path.is_file():
                unread.append((stamp, path))
    unread.sort(reverse=True)
    entries |= {path: _entry(path, stamp) for stamp, path in unread[:_BATCH]}
    return entries, len(unread) > _BATCH


def _entry(path: Path, stamp: tuple[int, int]) -> Entry:
    if not is_run_file(path):
        return Entry(path, stamp, None)
    try:
        header = RunFile(path).read_header()
    except ReadError:
        return Entry(path, stamp, {"Status": "damaged"})
    lit = header.get("Measurement") in ("light-iv", "multi-intensity")
    return Entry(
        path, stamp, header, _figures(path) if lit and stamp[1] < _LARGEST_FOR_FIGURES else {}
    )


def _figures(path: Path) -> Mapping[str, Estimate]:
    """Return the figures of merit of the curve nearest to one sun."""
    with suppress(ReadError):
        if curves := [curve for curve in read_run_curves(path) if isinstance(curve, IVCurve)]:
            return figures_of_merit(min(curves, key=lambda c: abs((c.irradiance or 0) - ONE_SUN)))
    return {}
