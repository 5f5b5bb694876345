"""The progress file of a recipe, and what is left of a measurement that was interrupted."""

import hashlib
import json
import math
import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from ivlab.bench.config.toml_file import write_whole
from ivlab.bench.limited_bench import LimitedBench
from ivlab.curves import Curve, TimeCurve
from ivlab.errors import ConfigError, ReadError, WriteError
from ivlab.files.runs.format import FINISHED
from ivlab.files.runs.parser import RunFile
from ivlab.files.runs.storage import rescue_folder
from ivlab.files.runs.writer import safe_file_name
from ivlab.notices import Notice
from ivlab.procedures.catalogue import measurement_class
from ivlab.running.recipe import Job, Schedule

_FORMAT = 1
# With another value of these, the two halves would not be measurements of one cell.
_SAME_CELL = ("area_cm2", "cells_in_series", "simulated", "simulated cell")
_SAME_CONDITIONS = ("group", "temperature_c", "irradiance")
_MOST_ATTEMPTS = 10


@dataclass
class _Attempt:
    """One start of a recipe, with every resumption of it."""

    sample: dict[str, Any]
    set_up: dict[str, Any] = field(default_factory=dict)
    done: list[dict[str, Any]] = field(default_factory=list)  # every run that was begun
    finished: bool = False

    def changes_in(self, now: "_Attempt", keys: Iterable[str]) -> list[str]:
        old = self.sample | self.set_up
        new = now.sample | {key: now.set_up.get(key) for key in self.set_up}
        changed = (key for key in keys if key in old and old[key] != new.get(key))
        return [
            f"{key} was {old[key] or 'not given'} and is {new.get(key) or 'not given'}"
            for key in changed
        ]


class ProgressFile:
    """Says which run files belong to which measurement of a recipe.

    Starting again without resuming keeps the unfinished attempt. Resuming goes on with the
    unfinished attempt that came furthest.
    """

    def __init__(self, schedule: Schedule, bench: LimitedBench, folder: Path, resume: bool) -> None:
        name = safe_file_name(f"{schedule.sample.name} {schedule.name}")
        self._path = folder / f"{name}.progress.json"
        self.warnings: list[Notice] = []
        self._now = _Attempt(json.loads(json.dumps(asdict(schedule.sample))), _set_up(bench))
        stored = self._load(strictly=resume)
        self._others = [attempt for attempt in stored if attempt.done and not attempt.finished]
        if resume and stored:
            self._resume(self._others or stored[:1])
        elif self._others:
            kept = "An earlier attempt at this recipe was not finished. Its progress is kept"
            self.warnings.append(Notice("progress-kept", f"{kept}: stop and resume to use it."))
        self._save()

    def parts(self, index: int, job: Job) -> list[Path]:
        """Return the run files that were begun for this measurement, in order."""
        own = (e for e in self._now.done if (e["index"], e["job"]) == (index, job.title))
        return [path for path in map(self._path_of, own) if path.is_file()]

    def note(self, index: int, job: Job, path: Path, instead_of: Path | None = None) -> None:
        """Add a run file, or follow one that has moved."""
        self._now.done = (
            [e for e in self._now.done if self._path_of(e) != instead_of]
            if instead_of
            else self._now.done
        )
        entry = {"index": index, "job": job.title, "file": path.name}
        self._now.done.append(
            entry | ({} if path.parent == self._path.parent else {"rescued": True})
        )
        with suppress(WriteError):  # a folder that is out of reach must not end the recipe
            self._save()

    def finish(self) -> None:
        self._now.finished, self._others = True, []
        with suppress(WriteError):
            self._save()

    def _path_of(self, entry: Mapping[str, Any]) -> Path:
        folder = rescue_folder() if entry.get("rescued") else self._path.parent
        return folder / Path(entry["file"]).name

    def _resume(self, attempts: list[_Attempt]) -> None:
        now = self._now
        chosen = max(attempts, key=lambda a: (not a.changes_in(now, _SAME_CELL), self._reach(a)))
        if changes := chosen.changes_in(now, ("name", *_SAME_CELL)):
            raise ConfigError(
                f"This is not the sample that {self._path} was begun with: {'; '.join(changes)}. "
                "Give the same details again, or start anew without resuming."
            )
        others = (*_SAME_CONDITIONS, *(key for key in chosen.set_up if key not in _SAME_CELL))
        if changes := chosen.changes_in(now, others):
            message = f"Since this recipe was begun, {'; '.join(changes)}."
            self.warnings.append(Notice("resumed-changed", message))
        if chosen is not attempts[0]:
            message = "An earlier attempt had come further than the last one, and is continued."
            self.warnings.append(Notice("resumed-earlier", message))
        self._others = [attempt for attempt in self._others if attempt is not chosen]
        self._now = replace(now, done=chosen.done)

    def _reach(self, attempt: _Attempt) -> tuple[int, int]:
        """Return the last measurement that was begun, and how much of it is stored."""
        last = max((entry["index"] for entry in attempt.done), default=-1)
        paths = (self._path_of(entry) for entry in attempt.done if entry["index"] == last)
        return last, sum(path.stat().st_size for path in paths if path.is_file())

    def _save(self) -> None:
        others = [vars(attempt) for attempt in self._others[:_MOST_ATTEMPTS]]
        note = {"format": _FORMAT, **vars(self._now), "earlier": others}
        write_whole(self._path, json.dumps(note, indent=1))

    def _load(self, *, strictly: bool) -> list[_Attempt]:
        """Return the stored attempts, the latest first."""
        if not os.path.isfile(self._path):  # noqa: PTH113 (never raises for a bad name)
            return []
        with suppress(OSError, ValueError, KeyError, TypeError, AttributeError, RecursionError):
            note = json.loads(self._path.read_text(encoding="utf-8"))
            if note["format"] == _FORMAT:
                return [_attempt(each) for each in (note, *note.get("earlier", ()))]
        if strictly:
            raise ConfigError(
                f"{self._path} is damaged, so there is nothing to resume. Run without resuming; "
                "the run files stay as they are."
            )
        return []


def is_finished(path: Path) -> bool:
    try:
        return RunFile(path).read_header().get("Status") == FINISHED
    except ReadError:
        return False


def remaining_settings(
    kind: str, settings: Mapping[str, Any], parts: Sequence[Path]
) -> dict[str, float]:
    """Return the settings to change so that a run which lasts by the clock takes the time left.

    ``parts`` are the run files of its earlier, interrupted tries.
    """
    measurement = measurement_class(kind)
    if not measurement.runs_by_clock or not (done := sum(map(_seconds_in, parts))):
        return {}
    setting = measurement.settings()["duration"]
    duration = setting.convert(settings.get("duration", setting.default))
    return {"duration": max(round(duration - done, 3), setting.minimum)}


def joined(parts: Sequence[Sequence[Curve]]) -> list[Curve]:
    """Return the curves of a run that was resumed, with each track or hold made one curve.

    Time goes on from one part to the next, since the light was off between them.
    """
    others: list[Curve] = []
    pieces: dict[tuple[str, str], list[TimeCurve]] = {}
    elapsed = 0.0
    for curves in parts:
        timed = [curve for curve in curves if isinstance(curve, TimeCurve)]
        others += (curve for curve in curves if curve.points and not isinstance(curve, TimeCurve))
        for curve in timed:
            later = replace(curve, time=curve.time + elapsed)
            pieces.setdefault((curve.kind, curve.sample), []).append(later)
        times = (getattr(curve, "time", None) for curve in curves if curve.points)
        elapsed += max((time[-1] for time in times if time is not None), default=0.0)
    return [*map(_as_one, pieces.values()), *others]


def _as_one(pieces: list[TimeCurve]) -> TimeCurve:
    if len(pieces) == 1:
        return pieces[0]
    light = np.concatenate(
        [
            np.full(p.points, p.irradiance or math.nan) if p.light is None else p.light
            for p in pieces
        ]
    )
    names = ", ".join(Path(piece.file or "").name for piece in pieces)
    warnings = {w: None for piece in pieces for w in piece.warnings if w.code != "run-incomplete"}
    return replace(
        pieces[-1],
        time=np.concatenate([piece.time for piece in pieces]),
        voltage=np.concatenate([piece.voltage for piece in pieces]),
        current=np.concatenate([piece.current for piece in pieces]),
        light=light if any(piece.light is not None for piece in pieces) else None,
        flags=tuple(flag for piece in pieces for flag in piece.flags or ("",) * piece.points),
        warnings=(Notice("resumed", f"Joined from {names}, without the pauses."), *warnings),
    )


def _seconds_in(path: Path) -> float:
    first = last = 0.0
    with suppress(ReadError):  # the rows before a damaged one still count
        for count, point in enumerate(RunFile(path).points()):
            first, last = first if count else point.time, point.time
    return last - first


def _attempt(stored: Mapping[str, Any]) -> _Attempt:
    done = [
        {**entry, "index": int(entry["index"]), "job": entry["job"], "file": str(entry["file"])}
        for entry in stored["done"]
    ]
    set_up = dict(stored.get("set_up", {}))
    return _Attempt(dict(stored["sample"]), set_up, done, bool(stored.get("finished")))


def _set_up(bench: LimitedBench) -> dict[str, Any]:
    """Return what tells one cell and bench from another."""
    simulation, header = bench.config.simulation, bench.header()
    cell = simulation.cell if simulation else None
    with suppress(OSError, ValueError):  # a built-in cell is known by its name
        digest = hashlib.sha256(Path(cell or "").read_bytes()).hexdigest()[:8]
        cell = f"{Path(cell or '').name} ({digest})"
    return {
        "area_cm2": bench.sample.area_cm2,
        "cells_in_series": bench.sample.cells_in_series,
        "simulated": "yes" if bench.hardware.simulated else "no",
        "simulated cell": cell,
        **{k: v for k, v in header.items() if k.startswith(("Bench", "Instrument", "Wiring"))},
    }
