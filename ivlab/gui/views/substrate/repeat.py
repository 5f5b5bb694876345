"""Make the steps that measure a pixel again or track it, from the run that it has."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from ivlab.errors import SettingError
from ivlab.files.runs.format import SAMPLE_KEYS
from ivlab.files.runs.parser import RunFile
from ivlab.gui.background.queue.steps import Queue, QueuedStep
from ivlab.gui.background.runs.run_entry import Entry
from ivlab.kinds import MPPT
from ivlab.procedures.catalogue import measurement_class
from ivlab.running.recipe import Step
from ivlab.sample import Sample

# What a track takes over from the sweep, so that both are under the same conditions.
_CONDITIONS = ("suns", "stage_temperature", "compliance")


def measuring_again(entry: Entry, queue: Queue) -> QueuedStep:
    header = RunFile(entry.path).read_header()
    return _extra(entry, header, queue, entry.measurement, _settings(entry.measurement, header))


def tracking(entry: Entry, queue: Queue, seconds: float) -> QueuedStep:
    header = RunFile(entry.path).read_header()
    settings = {n: v for n, v in _settings(MPPT.name, header).items() if n in _CONDITIONS}
    return _extra(entry, header, queue, MPPT.name, settings | {"duration": seconds})


def _extra(
    entry: Entry, header: Mapping[str, str], queue: Queue, kind: str, settings: dict[str, Any]
) -> QueuedStep:
    """The sample keeps the limits that it was measured with, and gets its corrected details."""
    queued = (i.sample for i in queue.items if entry.path in i.runs.get(entry.pixel or None, []))
    sample = replace(
        next(queued, None) or _recorded_sample(header),
        name=entry.substrate,
        **{name: getattr(entry, name) for name in ("group", "area_cm2", "temperature_c")},
    )
    return QueuedStep(
        Step(measure=kind, **settings), sample, "extra", [entry.pixel] * bool(entry.pixel)
    )


def _settings(kind: str, header: Mapping[str, str]) -> dict[str, Any]:
    found = {}
    for name, setting in measurement_class(kind).settings().items():
        with suppress(KeyError, SettingError):  # the run is of another kind, or is older
            if (value := setting.convert(header[name])) != setting.default:
                found[name] = list(value) if isinstance(value, tuple) else value
    return found


def _recorded_sample(header: Mapping[str, str]) -> Sample:
    texts = {name: header[key] for name, key in SAMPLE_KEYS.items() if key in header}
    details: dict[str, Any] = {
        name: text if isinstance(getattr(Sample(), name), str) else float(text)
        for name, text in texts.items()
    }
    return Sample(**details)
