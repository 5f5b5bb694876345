"""The sets of runs or files that the Groups view can compare, and the comparison itself."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from ivlab.extraction.groups.comparison import compare_groups
from ivlab.extraction.groups.pixels import NO_GROUP
from ivlab.files.group_names import Rule, assign_groups
from ivlab.gui.background.documents import results_of
from ivlab.gui.background.queue.batch import batch_steps
from ivlab.gui.background.queue.steps import Queue
from ivlab.gui.background.runs.run_entry import Entry
from ivlab.gui.widgets.words import counted
from ivlab.kinds import LIGHT_IV
from ivlab.report.charts import Chart, charts_for
from ivlab.results import Result, grouped

Answer = tuple[list[Result], Result, list[Chart]]  # what was compared, the comparison, its charts

_MOST_DAYS = 60


@dataclass(frozen=True)
class Source:
    key: str  # stays the same while runs are added
    title: str
    paths: tuple[Path, ...]
    stamps: tuple[object, ...] = ()  # change when a run is corrected
    is_foreign: bool = False  # other makers' files, which state no group
    conditions: tuple[tuple[str, float], ...] = ()  # typed for such files, as analysis options

    def results(self, *, best_model: bool = False) -> list[Result]:
        return results_of(self.paths, best_model=best_model, **dict(self.conditions))


@dataclass(frozen=True)
class Comparison:
    """What is to be compared, and how. Its methods run off the GUI thread."""

    source: Source
    value: str
    direction: str
    by: Rule | None = None
    substrate: Rule | None = None

    def answer(self, read: Callable[[Source], list[Result]]) -> Answer:
        results = self._grouped(read(self.source))
        comparison = compare_groups(results, self.value, direction=self.direction)
        return results, comparison, charts_for(comparison)

    def for_a_report(self) -> list[Result]:
        return self._grouped(self.source.results(best_model=True))

    def _grouped(self, results: list[Result]) -> list[Result]:
        if not (self.by or self.substrate):
            return results
        stated = {r.file or "": r.curve.group or NO_GROUP for r in results if r.curve}
        return assign_groups(results, self.by or stated, substrate=self.substrate)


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
