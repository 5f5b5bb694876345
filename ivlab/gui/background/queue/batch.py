"""Put a batch into the queue: every step of the protocol, for each sample of the list."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

from ivlab.errors import SettingError
from ivlab.gui.background.queue.steps import Queue, QueuedStep
from ivlab.results import grouped
from ivlab.running.recipe import Recipe
from ivlab.sample import Sample

_OF_A_BATCH = ("batch", "extra")


def batch_steps(queue: Queue) -> dict[str, list[QueuedStep]]:
    """Return the steps of the batch in the queue, by the name of their sample."""
    steps = (item for item in queue.items if item.origin == "batch")
    return grouped(steps, lambda item: item.sample_name)


def with_batch(
    queue: Queue, samples: Sequence[Sample], pixels: list[str], protocol: Recipe
) -> Queue:
    """Return a queue for this batch. A substrate that ``queue`` has begun keeps its progress."""
    if others := {item for item, _ in queue.pending() if item.origin not in _OF_A_BATCH}:
        raise SettingError(
            f"The queue holds other steps that are not done ({len(others)}). "
            "Run them or clear them in the Queue view, and then start the batch."
        )
    earlier, items = batch_steps(queue), list[QueuedStep]()
    template = Queue.of(protocol)
    for sample in samples:
        steps = earlier.get(sample.name, [])
        if any(item.begun for item in steps):
            items += (replace(item, sample=sample, skipped=False) for item in steps)
        else:
            items += (
                each.afresh(sample=sample, origin="batch", pixels=pixels) for each in template.items
            )
    continued = any(item.begun for item in items)
    started = queue.batch_started if continued else time_now()
    return replace(template, items=items, folder=queue.folder, batch_started=started)


def time_now() -> str:
    return f"{datetime.now().astimezone():%Y-%m-%d %H:%M:%S}"
