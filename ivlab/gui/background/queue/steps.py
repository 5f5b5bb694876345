"""The queue: steps with their samples and their progress. It may be changed while it runs."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import groupby, product, takewhile
from pathlib import Path
from typing import Any, Literal

from ivlab.procedures.parts.measurement import Plan
from ivlab.running.recipe import Job, Recipe, Schedule, Step, jobs_of
from ivlab.sample import Sample

Pixel = str | None  # None: a sample that has no pixels
# Who added a step. "extra" is one more measurement of a pixel, asked for in the Substrate view.
Origin = Literal["form", "recipe", "batch", "extra"]


@dataclass(eq=False)
class QueuedStep:
    """A step of a recipe, for one sample."""

    step: Step
    sample: Sample | None = None  # None: a recipe's step takes the form's when the queue starts
    origin: Origin = "recipe"
    pixels: list[str] | None = None  # None: those of the queue
    round: dict[str, Any] = field(default_factory=dict)  # settings from the recipe's own loop
    done: Counter[Pixel] = field(default_factory=Counter)  # measurements finished
    passed_over: dict[Pixel, str] = field(default_factory=dict)  # "dead" or "shorted"
    runs: dict[Pixel, list[Path]] = field(default_factory=dict)  # of the finished measurements
    parts: dict[Pixel, list[Path]] = field(default_factory=dict)  # of one that was cut short
    skipped: bool = False  # the operator left its substrate out
    seconds: float | None = None  # the estimate for one measurement
    problem: str = ""  # why the bench refuses it
    setback: str = ""  # how its last attempt ended, if not well

    @cached_property
    def jobs(self) -> list[Job]:
        """The step's measurements on one pixel."""
        loop = {name: [value] for name, value in self.round.items()}
        return list(jobs_of(Recipe(steps=[self.step], loop=loop)))

    @property
    def sample_name(self) -> str:
        return self.sample.name if self.sample else ""

    @property
    def begun(self) -> bool:
        return bool(self.done.total() or self.passed_over or self.parts)

    def left(self, pixel: Pixel) -> int:
        """Return how many measurements are still to be made on a pixel."""
        over = self.skipped or pixel in self.passed_over
        return 0 if over else max(len(self.jobs) - self.done[pixel], 0)

    def afresh(self, **changes: Any) -> "QueuedStep":
        """Return this step without its progress."""
        return replace(
            QueuedStep(self.step, self.sample, self.origin, self.pixels, self.round), **changes
        )


@dataclass
class Queue:
    """Steps of one sample that follow each other are done pixel by pixel, as in a recipe."""

    items: list[QueuedStep] = field(default_factory=list)
    name: str = ""
    pixels: list[str] = field(default_factory=list)
    joint: bool = False
    analysis: dict[str, Any] = field(default_factory=dict)
    folder: Path | None = None  # where its runs have gone so far
    batch_started: str = ""  # local time, written as the list of runs writes it

    @classmethod
    def of(cls, recipe: Recipe) -> "Queue":
        """Return a recipe's queue, or raise ConfigError if no bench could run it."""
        Schedule(recipe, lambda *_, **__: Plan("", 0.0, None))
        rounds = (
            dict(zip(recipe.loop, each, strict=True)) for each in product(*recipe.loop.values())
        )
        items = [QueuedStep(step, round=each) for each in rounds for step in recipe.steps]
        pixels = list(map(str, recipe.pixels))
        return cls(items, recipe.name, pixels, recipe.joint, dict(recipe.analysis))

    def as_recipe(self, items: list[QueuedStep]) -> dict[str, Any]:
        """Return some of the steps as the contents of a recipe file, without a sample."""
        first = [item for item in items if item.round == items[0].round]
        return {
            **{name: getattr(self, name) for name in ("name", "joint", "analysis")},
            "pixels": list(filter(None, self.pixels_of(items[0]))),
            "loop": {
                name: list(dict.fromkeys(item.round[name] for item in items if item.round))
                for name in items[0].round
            },
            "steps": [item.step.model_dump(exclude_defaults=True) for item in first],
        }

    @property
    def begun(self) -> bool:
        return any(item.begun for item in self.items)

    @property
    def finished(self) -> bool:
        return next(self.pending(), None) is None

    @property
    def holds_batch(self) -> bool:
        return any(item.origin == "batch" for item in self.items)

    @property
    def varies_temperature(self) -> bool:
        jobs = (job for item in self.items for job in item.jobs)
        return len({str(job.settings.get("stage_temperature", "")) for job in jobs} - {""}) > 1

    def pixels_of(self, item: QueuedStep) -> list[Pixel]:
        return [*dict.fromkeys(self.pixels if item.pixels is None else item.pixels)] or [None]

    def blocks(self) -> Iterator[list[QueuedStep]]:
        """Yield the runs of steps that have one sample and the same pixels."""
        alike = groupby(
            self.items, lambda i: (i.sample_name, self.pixels_of(i), i.round, i.origin == "extra")
        )
        return (list(block) for _, block in alike)

    def pending(self) -> Iterator[tuple[QueuedStep, Pixel]]:
        """Yield the steps that have a measurement left, in the order of their turns."""
        for block in self.blocks():
            for pixel in self.pixels_of(block[0]):
                yield from ((item, pixel) for item in block if item.left(pixel))

    def count(self, *items: QueuedStep) -> tuple[int, int]:
        """Return how many measurements of these steps are dealt with, and how many they have."""
        total = sum(len(item.jobs) * len(self.pixels_of(item)) for item in items)
        left = sum(item.left(pixel) for item in items for pixel in self.pixels_of(item))
        return total - left, total

    def seconds(self) -> tuple[float, float]:
        """Return the estimated time left, and that of the whole."""
        counts = [(item.seconds or 0.0, *self.count(item)) for item in self.items]
        left = sum(seconds * (total - done) for seconds, done, total in counts)
        return left, sum(seconds * total for seconds, _, total in counts)

    def runs_by_cell(self) -> dict[tuple[str, Pixel], list[Path]]:
        """Return the finished runs of each sample and pixel."""
        found: dict[tuple[str, Pixel], list[Path]] = {}
        for item in self.items:
            for pixel, paths in item.runs.items():
                found.setdefault((item.sample_name, pixel), []).extend(paths)
        return found

    def block_of(self, item: QueuedStep) -> list[QueuedStep]:
        return next((block for block in self.blocks() if item in block), [item])

    def insert_next(self, items: list[QueuedStep], after: QueuedStep | None) -> None:
        """Insert steps after the block of a step or, with none, before all that is left to do."""
        place = len(self.items)
        if after:
            place = self.items.index(self.block_of(after)[-1]) + 1
        elif turn := next(self.pending(), None):
            place = self.items.index(self.block_of(turn[0])[0])
        self.items[place:place] = items

    def pass_over(self, item: QueuedStep, pixel: Pixel, state: str) -> None:
        """Measure nothing more on a pixel that is dead or shorted."""
        for each in self.block_of(item):
            if each.left(pixel):
                each.passed_over[pixel] = state

    def skip(self, first: QueuedStep) -> None:
        """Leave out the steps of a sample, up to the turn of another sample."""
        later = self.items[self.items.index(self.block_of(first)[0]) :]
        turn = (first.sample_name, first.origin == "extra")
        for item in takewhile(lambda i: (i.sample_name, i.origin == "extra") == turn, later):
            item.skipped = True

    def rewind(self) -> None:
        """Make every step ready to be measured again. A recipe may then get another sample."""
        self.items = [
            item.afresh(sample=None if item.origin == "recipe" else item.sample)
            for item in self.items
            if item.origin != "extra"
        ]
