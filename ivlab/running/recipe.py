"""Recipes: steps, their loops, and the checked list of measurements that they stand for."""

import itertools
import math
import os
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

from pydantic import ConfigDict, Field, field_validator, model_validator

from ivlab.arguments import as_path, brief
from ivlab.bench.config.bench_file import SampleSection, with_files_beside
from ivlab.bench.config.toml_file import Document, Section, load_document
from ivlab.errors import ConfigError, SettingError
from ivlab.extraction.options import Options
from ivlab.procedures.parts.measurement import Plan
from ivlab.quantities import parse_quantity
from ivlab.running.arguments import check_analysis, check_sample
from ivlab.sample import Sample

_MOST_JOBS = 100_000
_NOT_SETTINGS = ("sample", "pixel", "kind", "self")


def _check_loop(loop: Mapping[str, list[Any]], set_elsewhere: Collection[str]) -> None:
    for name, values in loop.items():
        if not values or name in set_elsewhere:
            raise ValueError(f"give loop.{name} at least one value, and set {name} only there")


class Step(Section):
    """One [[steps]] table. Keys that are not declared here are settings of the measurement."""

    model_config = ConfigDict(extra="allow")

    measure: str
    repeat: int = Field(default=1, ge=1)
    # Before each measurement, with the electrical sources off.
    wait: float = Field(default=0.0, ge=0)
    prompt: str = ""  # shown before the step
    # Values by setting; the last varies fastest.
    loop: dict[str, list[Any]] = Field(default_factory=dict)

    @property
    def settings(self) -> dict[str, Any]:
        return dict(self.model_extra or {})

    @field_validator("wait", mode="before")
    @classmethod
    def _duration(cls, wait: Any) -> Any:
        return parse_quantity(wait, "s") if isinstance(wait, str) else wait

    @model_validator(mode="after")
    def _loops_are_sound(self) -> Self:
        _check_loop(self.loop, self.settings)
        for name in _NOT_SETTINGS:
            if name in self.settings or name in self.loop:
                raise ValueError(f"{name} is no setting of a step. Use [sample], pixels or measure")
        return self


class Recipe(Document):
    name: str = ""
    pixels: list[str | int] = Field(default_factory=list)
    joint: bool = False  # end with the joint fit, cross-checks and loss budget of each pixel
    sample: SampleSection = SampleSection()
    analysis: dict[str, Any] = Field(default_factory=dict)
    # Values by setting. Every pixel and step is measured at one value before the next is set.
    loop: dict[str, list[Any]] = Field(default_factory=dict)
    steps: list[Step] = Field(min_length=1)

    @model_validator(mode="after")
    def _loop_is_sound(self) -> Self:
        for name in self.loop:
            if name in _NOT_SETTINGS:
                raise ValueError(f"loop.{name} is no setting of a measurement. Remove it")
        _check_loop(self.loop, [key for step in self.steps for key in (*step.settings, *step.loop)])
        return self


@dataclass(frozen=True)
class Job:
    """One measurement of a recipe."""

    step: int  # counts from 1
    kind: str
    settings: dict[str, Any]
    pixel: str | None
    wait: float
    prompt: str

    @property
    def title(self) -> str:
        settings = ", ".join(f"{name} {_text(value)}" for name, value in self.settings.items())
        pixel = "" if self.pixel is None else f" of pixel {self.pixel}"
        return f"{self.kind}{pixel}{f' ({settings})' if settings else ''}"


def _text(value: object) -> str:
    try:
        return str(value)
    except (ValueError, RecursionError):  # it will be refused, with a reason
        return brief(value)


def load_recipe(path: str | os.PathLike[str]) -> Recipe:
    file = as_path("recipe", path)
    recipe = load_document(file, Recipe)
    return recipe.model_copy(update={"sample": with_files_beside(recipe.sample, file)})


def jobs_of(recipe: Recipe) -> Iterator[Job]:
    pixels: list[str | None] = [str(pixel) for pixel in recipe.pixels]
    for *outer, pixel in itertools.product(*recipe.loop.values(), pixels or [None]):
        shared = dict(zip(recipe.loop, outer, strict=True))
        for number, step in enumerate(recipe.steps, start=1):
            prompt = step.prompt
            for _, *values in itertools.product(range(step.repeat), *step.loop.values()):
                settings = shared | step.settings | dict(zip(step.loop, values, strict=True))
                yield Job(number, step.measure, settings, pixel, step.wait, prompt)
                prompt = ""


class Schedule:
    """A recipe whose every measurement the bench has accepted. Nothing has been sent."""

    def __init__(
        self,
        recipe: str | os.PathLike[str] | Recipe,
        plan: Callable[..., Plan],
        sample: Sample | None = None,
        analysis: Mapping[str, Any] | None = None,
    ) -> None:
        if isinstance(recipe, Recipe):
            self.recipe, self._where, self.name = recipe, "The recipe", recipe.name or "recipe"
        else:
            file = as_path("recipe", recipe)
            self.recipe, self._where, self.name = load_recipe(file), str(file), file.stem
        check_sample(sample)
        check_analysis(analysis)
        self.sample = self.recipe.sample.as_sample().updated(sample)
        self.analysis = {**(analysis or {}), **self.recipe.analysis}
        self._refuse_endless()
        self.jobs = list(jobs_of(self.recipe))
        self.plans = self._check(plan)

    @cached_property
    def seconds(self) -> list[float]:
        return [job.wait + plan.seconds for job, plan in zip(self.jobs, self.plans, strict=True)]

    @cached_property
    def seconds_after(self) -> list[float]:
        """For each measurement, the time that all the later ones take."""
        return list(itertools.accumulate(reversed(self.seconds[1:]), initial=0.0))[::-1]

    def _refuse_endless(self) -> None:
        steps = self.recipe.steps
        count = sum(step.repeat * math.prod(map(len, step.loop.values())) for step in steps)
        count *= math.prod(map(len, self.recipe.loop.values()))
        if count * max(len(self.recipe.pixels), 1) > _MOST_JOBS:
            raise ConfigError(
                f"{self._where} holds over {_MOST_JOBS} measurements. Lower repeat, or split it."
            )

    def _check(self, plan: Callable[..., Plan]) -> list[Plan]:
        problems: dict[str, None] = {}
        plans: dict[str, Plan] = {}
        try:
            Options.from_keywords(self.analysis)
        except SettingError as error:
            problems[f"{self._where}: analysis: {error}"] = None
        for job in {job.title: job for job in self.jobs}.values():
            try:
                plans[job.title] = plan(
                    job.kind, sample=self.sample, pixel=job.pixel, **job.settings
                )
            except SettingError as error:
                problems[f"{self._where}: steps[{job.step}]: {error}"] = None
        if problems:
            raise ConfigError("\n".join(problems))
        return [plans[job.title] for job in self.jobs]
