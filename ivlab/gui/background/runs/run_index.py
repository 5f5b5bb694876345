"""The run files of the data folder, read in the background: first their heads, then figures."""

import os
import time
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain
from pathlib import Path

from PyQt5.QtCore import QObject, pyqtSignal

from ivlab.files.runs.amendments import SUFFIX
from ivlab.files.runs.storage import rescue_folder
from ivlab.gui.background.pacing import give_way, giving_way
from ivlab.gui.background.runs.run_cache import RunCache
from ivlab.gui.background.runs.run_entry import Entry, Stamp, read_entry, with_figures
from ivlab.gui.background.worker import Worker

_TURN_SECONDS = 0.6  # of reading, before what has been read is shown

Outcome = tuple[list[Entry], int, bool]  # the runs, how many files are unread, whether it changed


class RunIndex(QObject):
    """Lists the folders that ``folders`` gives, their direct subfolders, and rescued runs.

    The work is done by ``worker``, which pauses while ``drawing`` has a job.
    """

    changed = pyqtSignal()  # runs were added, removed or corrected
    analysed = pyqtSignal()  # more runs have their figures

    def __init__(
        self, worker: Worker, drawing: Worker, folders: Callable[[], Sequence[Path]]
    ) -> None:
        super().__init__(worker)
        self._worker, self._folders, self._reader = worker, folders, _FolderReader(drawing)
        self.entries: list[Entry] = []  # the newest first
        self.unread = 0
        # Gives the runs to analyse first. None: nobody is looking, so none is analysed.
        self.wanted: Callable[[], list[Path]] | None = None

    @property
    def folders_in_use(self) -> list[Path]:
        return [*self._folders(), *[rescue_folder()] * self._reader.has_rescued]

    def refresh(self) -> None:
        self._worker.submit(partial(self._reader.scan, self._folders()), self._take_heads)

    def _take_heads(self, outcome: Outcome) -> None:
        self.entries, self.unread, changed = outcome
        if changed:
            self.changed.emit()
        if self.unread:
            job = partial(self._reader.read_more, self.wanted() if self.wanted else [])
            self._worker.submit(job, self._take_heads, key="more")
        else:
            self._analyse_more()

    def _take_figures(self, entries: list[Entry]) -> None:
        self.entries = entries
        self.analysed.emit()
        self._analyse_more()

    def _analyse_more(self) -> None:
        if self.wanted and any(entry.figures is None for entry in self.entries):
            job = partial(self._reader.analyse, self.wanted())
            self._worker.submit(job, self._take_figures, key="figures")


class _FolderReader:
    """Lives on the worker's thread."""

    def __init__(self, drawing: Worker) -> None:
        self._cache, self._drawing = RunCache(), drawing
        self._known: dict[Path, dict[str, Entry]] = {}  # by folder and name, as paths are slow
        self._entries: dict[Path, Entry] = {}
        self._unread: list[tuple[Stamp, Path]] = []
        self.has_rescued = False

    def scan(self, folders: Sequence[Path]) -> Outcome:
        before, self._entries, self._unread = self._entries, {}, []
        # First, as a spare copy is written first: a growing run is then never behind its spare.
        spares = _stamped_files(rescue_folder())
        listed = dict.fromkeys(chain.from_iterable(map(_with_subfolders, folders)))
        files = {each: _stamped_files(each) for each in listed if each != rescue_folder()}
        files[rescue_folder()] = rescued = _without_whole_copy(spares, files.values())
        self.has_rescued = bool(rescued)
        for folder, stamps in files.items():
            if folder not in self._known:
                self._known[folder] = self._cache.load(folder)
            known = self._known[folder]
            for name, stamp in stamps.items():
                if (entry := known.get(name)) and entry.stamp == stamp:
                    self._entries[entry.path] = entry
                else:
                    self._unread.append((stamp, folder / name))
        self._unread.sort(key=lambda file: file[0])
        changed = bool(self._unread) or self._entries.keys() != before.keys()
        return *self.read_more([])[:2], changed

    def read_more(self, to_analyse: list[Path]) -> Outcome:
        def newest_first() -> Iterator[Entry]:
            yield from self._analysed(to_analyse)
            while self._unread:
                stamp, path = self._unread.pop()
                yield read_entry(path, stamp)

        return self._keep(newest_first()), len(self._unread), True

    def analyse(self, first: list[Path]) -> list[Entry]:
        return self._keep(self._analysed(chain(first, [entry.path for entry in self._runs()])))

    def _analysed(self, paths: Iterable[Path]) -> Iterator[Entry]:
        entries = (self._entries[path] for path in paths if path in self._entries)
        for entry in (each for each in entries if each.figures is None):
            with giving_way(self._give_way):
                analysed = with_figures(entry)
            yield analysed

    def _give_way(self) -> bool:
        return self._drawing.let_finish() and give_way()

    def _keep(self, entries: Iterable[Entry]) -> list[Entry]:
        """Take entries for one turn, and return all the runs."""
        end, fresh = time.monotonic() + _TURN_SECONDS, []
        for entry in entries:
            self._entries[entry.path] = self._known[entry.path.parent][entry.path.name] = entry
            fresh.append(entry)
            self._give_way()
            if time.monotonic() > end:
                break
        if fresh:
            self._cache.store(fresh)
        return self._runs()

    def _runs(self) -> list[Entry]:
        runs = (entry for entry in self._entries.values() if entry.is_run)
        return sorted(runs, key=lambda entry: (entry.started, entry.stamp), reverse=True)


def _with_subfolders(folder: Path) -> list[Path]:
    with suppress(OSError), os.scandir(folder) as listing:
        return [folder, *(Path(each) for each in listing if each.is_dir())]
    return []


def _stamped_files(folder: Path) -> dict[str, Stamp]:
    stamps: dict[str, Stamp] = {}
    with suppress(OSError), os.scandir(folder) as listing:
        for each in listing:
            with suppress(OSError):
                if each.name.endswith((".csv", SUFFIX)) and each.is_file():
                    status = each.stat()
                    stamps[each.name] = (status.st_mtime_ns, status.st_size)
    runs = (name for name in stamps if name.endswith(".csv"))
    return {name: stamps[name] + stamps.get(name + SUFFIX, ()) for name in runs}


def _without_whole_copy(
    spares: dict[str, Stamp], folders: Collection[dict[str, Stamp]]
) -> dict[str, Stamp]:
    """Every run has a spare copy while it grows. It matters only if it holds more than the run."""
    return {
        name: stamp
        for name, stamp in spares.items()
        if not any(name in files and files[name][1] >= stamp[1] for files in folders)
    }
