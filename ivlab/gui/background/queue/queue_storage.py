"""Turn the queue into plain data and back, so that it outlasts a restart."""

from collections import Counter
from dataclasses import asdict
from pathlib import Path
from typing import Any

from pydantic import BaseModel, NonNegativeInt, ValidationError

from ivlab.bench.config.toml_file import validate_document
from ivlab.errors import ConfigError
from ivlab.gui.background.queue.steps import Origin, Queue, QueuedStep
from ivlab.running.recipe import Recipe, Step
from ivlab.sample import Sample

_BY_PIXEL = ("done", "passed_over", "runs", "parts")


class _StoredStep(BaseModel):
    """JSON has no key for "no pixel", so the tables by pixel are lists of pairs."""

    step: Step
    sample: dict[str, Any] | None
    origin: Origin
    pixels: list[str] | None
    round: dict[str, Any]
    done: list[tuple[str | None, NonNegativeInt]]
    passed_over: list[tuple[str | None, str]]
    runs: list[tuple[str | None, list[Path]]]
    parts: list[tuple[str | None, list[Path]]]
    skipped: bool


class _StoredQueue(BaseModel):
    items: list[_StoredStep]
    name: str
    pixels: list[str]
    joint: bool
    analysis: dict[str, Any]
    folder: Path | None
    batch_started: str


def stated(sample: Sample) -> dict[str, Any]:
    """Return the details that a sample states."""
    return {name: value for name, value in asdict(sample).items() if value not in (None, "")}


def as_data(queue: Queue) -> dict[str, Any]:
    items = [
        {
            "step": item.step.model_dump(exclude_defaults=True),
            "sample": item.sample and stated(item.sample),
            **{name: getattr(item, name) for name in ("origin", "pixels", "round", "skipped")},
            **{name: [*getattr(item, name).items()] for name in _BY_PIXEL},
        }
        for item in queue.items
    ]
    return vars(queue) | {"items": items}


def from_data(data: dict[str, Any]) -> Queue:
    """Return the queue that was stored, or raise an IvlabError."""
    if "items" not in data:  # the first release stored the queue as a recipe
        has_steps = data.get("steps")
        return Queue.of(validate_document(data, Recipe, "The queue")) if has_steps else Queue()
    try:
        stored = _StoredQueue.model_validate(data)
        queue = Queue(
            [_step(each) for each in stored.items], **stored.model_dump(exclude={"items"})
        )
    except (ValidationError, TypeError):
        raise ConfigError("What was stored of it is damaged.") from None
    for item in queue.items:
        Queue.of(Recipe(steps=[item.step]))  # refuses an endless step
    return queue


def _step(stored: _StoredStep) -> QueuedStep:
    return QueuedStep(
        stored.step,
        None if stored.sample is None else Sample(**stored.sample),
        stored.origin,
        stored.pixels,
        stored.round,
        Counter(dict(stored.done)),
        dict(stored.passed_over),
        dict(stored.runs),
        dict(stored.parts),
        stored.skipped,
    )
