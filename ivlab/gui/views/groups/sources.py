"""The sets of runs or files that the Groups view can compare."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ivlab.gui.background.batch import batch_steps
from ivlab.gui.background.queue import Queue
from ivlab.gui.background.run_entry import Entry
from ivlab.gui.widgets.words import counted
from ivlab.kinds import LIGHT_IV
from ivlab.results import grouped

_MOST_DAYS = 60


@dataclass(frozen=True)
class Source:
    key: str  # stays the same while runs are added
    title: str
    paths: tuple[Path, ...]
    stamps: tuple[object, ...] = ()  # change when a run is corrected
    is_foreign: bool = False  # other makers' files, which state no group


def sources_in(entries: Sequence[Entry], queue: Queue) -> list[Source]:
    """Return the batch, each day, and all the runs. Simulated and real runs are kept apart."""
    sweeps = [entry for entry in reversed(entries) if entry.measurement == LIGHT_IV.name]
    names = batch_steps(queue)
    sets = {
        "The batch": [
            entry
            for entry in sweeps
            if entry.started >= queue.batch_started
            if entry.name_when_measured in names or entry.substrate in names
        ]
    }
    days = grouped(sweeps, lambda entry: entry.started[:10])
    sets |= {f"Runs of {day}": days[day] for day in sorted(days, reverse=True)[:_MOST_DAYS]}
    sets["All runs"] = sweeps * (len(days) > 1)
    sources = []
    for name, runs in sets.items():
        parts = grouped(runs, lambda entry: entry.simulated)
        for simulated in sorted(parts):
            key = name + ", simulated" * (simulated and len(parts) > 1)
            sources.append(source_of(key, parts[simulated]))
    return sources


def source_of(key: str, runs: Sequence[Entry]) -> Source:
    substrates = counted(len({entry.substrate for entry in runs}), "substrate")
    paths, stamps = (tuple(getattr(entry, name) for entry in runs) for name in ("path", "stamp"))
    return Source(key, f"{key} ({substrates})", paths, stamps)
