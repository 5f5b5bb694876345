"""Keeps the entries of the list of runs between launches, so that no run is analysed twice."""

import json
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import asdict
from pathlib import Path

from ivlab.folders import state_folder
from ivlab.gui.background.runs.run_entry import Entry, Figures
from ivlab.version import __version__

_TABLE = "CREATE TABLE IF NOT EXISTS runs (folder, name, entry, PRIMARY KEY (folder, name))"


class RunCache:
    """A cache that cannot be read or written only makes the list slower."""

    def __init__(self) -> None:
        # Another version of ivlab may give other figures.
        self._path = state_folder() / f"runs-{__version__}.sqlite"

    def load(self, folder: Path) -> dict[str, Entry]:
        """Return what is known of the files that lie directly in a folder, by their names."""
        entries = {}
        with self._opened() as database:
            query = "SELECT name, entry FROM runs WHERE folder = ?"
            for name, text in (
                database.execute(query, (str(folder),)).fetchall() if database else ()
            ):
                with suppress(ValueError, TypeError, KeyError):
                    entries[name] = _entry(folder / name, text)
        return entries

    def store(self, entries: Iterable[Entry]) -> None:
        rows = [(str(each.path.parent), each.path.name, _text(each)) for each in entries]
        with self._opened() as database:
            if database:
                database.executemany("REPLACE INTO runs VALUES (?, ?, ?)", rows)
                database.commit()

    @contextmanager
    def _opened(self) -> Iterator[sqlite3.Connection | None]:
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            database = sqlite3.connect(self._path, timeout=1)
        except (OSError, sqlite3.Error):
            yield None
            return
        with closing(database), suppress(sqlite3.Error, UnicodeError):
            with suppress(sqlite3.Error):
                database.execute("PRAGMA synchronous = OFF")
                database.execute(_TABLE)
            yield database


def _text(entry: Entry) -> str:
    figures = entry.figures and asdict(entry.figures)
    return json.dumps(vars(entry) | {"path": None, "figures": figures})


def _entry(path: Path, text: str) -> Entry:
    data = json.loads(text)
    figures = data["figures"] and Figures(**data["figures"])
    return Entry(**data | {"path": path, "stamp": tuple(data["stamp"]), "figures": figures})
