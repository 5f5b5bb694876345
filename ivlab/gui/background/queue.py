"""The queue: a recipe that may be changed while it runs."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from ivlab.procedures.parts.measurement import Plan
from ivlab.running.recipe import Job, Recipe, Schedule, Step, jobs_of


@dataclass(eq=False)
class QueuedStep:
    step: Step
    done: Counter[str | None] = field(default_factory=Counter)  # measurements finished, by pixel
    seconds: float | None = None  # the estimate for one measurement
    problem: str = ""  # why the bench refuses it
    grounds: object = None  # what the estimate and the refusal rest on
    setback: str = ""  # how its last attempt ended, if not well

    @cached_property
    def jobs(self) -> list[Job]:
        """The step's measurements on one pixel."""
        return list(jobs_of(Recipe(steps=[self.step])))


@dataclass
class Queue:
    items: list[QueuedStep] = field(default_factory=list)
    name: str = ""
    pixels: list[str] = field(default_factory=list)
    joint: bool = False
    analysis: dict[str, Any] = field(default_factory=dict)
    paths: dict[str | None, list[Path]] = field(default_factory=dict)  # finished runs, by pixel

    @classmethod
    def of(cls, recipe: Recipe) -> "Queue":
        """Return a recipe's queue, or raise ConfigError if no bench could run it."""
        Schedule(recipe, lambda *_, **__: Plan("", 0.0, None))
        items, pixels = [QueuedStep(step) for step in recipe.steps], list(map(str, recipe.pixels))
        return cls(items, recipe.name, pixels, recipe.joint, dict(recipe.analysis))

    def as_data(self) -> dict[str, Any]:
        """Return the queue as the contents of a recipe file."""
        steps = [item.step.model_dump(exclude_defaults=True) for item in self.items]
        kept = {name: getattr(self, name) for name in ("name", "pixels", "joint", "analysis")}
        return kept | {"steps": steps}

    def pending(self) -> Iterator[tuple[QueuedStep, str | None]]:
        """Yield the steps that have a measurement left, in the order of their turns."""
        for pixel in self._pixels():
            yield from ((item, pixel) for item in self.items if item.done[pixel] < len(item.jobs))

    def count(self, item: QueuedStep) -> tuple[int, int]:
        """Return how many of a step's measurements are done, and how many it has."""
        return sum(item.done[p] for p in self._pixels()), len(item.jobs) * len(self._pixels())

    def seconds(self) -> tuple[float, float]:
        """Return the estimated time left, and that of the whole."""
        counts = [(item.seconds or 0.0, *self.count(item)) for item in self.items]
        left = sum(seconds * (total - done) for seconds, done, total in counts)
        return left, sum(seconds * total for seconds, _, total in counts)

    def rewind(self) -> None:
        self.paths.clear()
        for item in self.items:
            item.done.clear()
            item.setback = ""

    def _pixels(self) -> list[str | None]:
        return [*dict.fromkeys(self.pixels)] or [None]
