"""The measurements by kind: ivlab's own, and those that a script or a plug-in registers."""

import re
from collections.abc import Mapping
from dataclasses import fields

from ivlab.arguments import wrong_type
from ivlab.bench.config.toml_file import suggest
from ivlab.errors import SettingError
from ivlab.files.runs.format import NUMBER_TITLES
from ivlab.installed import MEASUREMENTS as ENTRY_POINTS, load_additions
from ivlab.procedures.ageing import Ageing
from ivlab.procedures.cv import CapacitanceVoltage
from ivlab.procedures.dark_iv import DarkIV
from ivlab.procedures.hold import Hold
from ivlab.procedures.impedance import Impedance
from ivlab.procedures.light_iv import LightIV
from ivlab.procedures.mppt import Mppt
from ivlab.procedures.multi_intensity import MultiIntensity
from ivlab.procedures.parts.measurement import Measurement
from ivlab.procedures.parts.settings import Setting
from ivlab.procedures.suns_voc import SunsVoc
from ivlab.sample import Sample

MEASUREMENTS: dict[str, type[Measurement]] = {
    measurement.kind: measurement
    for measurement in (
        LightIV,
        DarkIV,
        MultiIntensity,
        SunsVoc,
        CapacitanceVoltage,
        Impedance,
        Hold,
        Mppt,
        Ageing,
    )
}
_BUILT_IN = frozenset(MEASUREMENTS)
# These words already have a meaning beside a measurement's settings.
_RESERVED = {
    *(field.name for field in fields(Sample)),
    *("kind", "title", "numbers", "out", "sample", "pixel", "analysis", "should_stop"),
    *("on_point", "on_progress", "measure", "repeat", "wait", "prompt", "loop"),
    *("bench", "cell", "json", "trace", "replay", "model", "method", "help", "verbose"),
    *("area", "cells", "temperature", "recorder", "path", "status"),
}


def register(measurement: type[Measurement]) -> type[Measurement]:
    """Add a measurement. It gets a command, a form, recipe keys and a run file.

    This can be used as a decorator. Registering a kind again replaces the earlier class, as when
    a notebook cell is run twice. ivlab's own kinds cannot be replaced.

    Parameters
    ----------
    measurement
        A subclass of ``Measurement``.

    Returns
    -------
    type
        The same class.

    Raises
    ------
    SettingError
        The class lacks something, or uses a name that is taken.
    """
    if not (isinstance(measurement, type) and issubclass(measurement, Measurement)):
        raise wrong_type("measurement", measurement, "a subclass of Measurement")
    if problem := _problem_with(measurement):
        raise SettingError(f"The measurement {measurement.__name__} cannot be added. {problem}")
    MEASUREMENTS[measurement.kind] = measurement
    return measurement


def measurements() -> Mapping[str, type[Measurement]]:
    """Return every measurement by kind, with those of installed plug-ins."""
    load_additions(ENTRY_POINTS, register)
    return MEASUREMENTS


def measurement_class(kind: str) -> type[Measurement]:
    if not isinstance(kind, str):
        raise wrong_type("kind", kind, 'the name of a measurement, such as "light-iv"')
    if kind not in measurements():
        raise SettingError(f"There is no measurement {kind!r}. {suggest(kind, MEASUREMENTS)}")
    return MEASUREMENTS[kind]


def _problem_with(measurement: type[Measurement]) -> str:
    kind = getattr(measurement, "kind", None)
    if not isinstance(kind, str) or not re.fullmatch(r"[a-z][a-z0-9-]{0,39}", kind):
        return 'Give it a kind of small letters, digits and hyphens, such as "light-soak".'
    if kind in _BUILT_IN:
        return f"ivlab has its own {kind!r}. Choose another kind."
    bases = [vars(base) for base in measurement.__mro__[1:]]
    for name, declared in measurement.settings().items():
        hides = any(not isinstance(base.get(name, declared), Setting) for base in bases)
        if hides or name in _RESERVED:
            return f"No setting may be called {name!r}. Rename it."
    if not isinstance(getattr(measurement, "title", None), str):
        return "Give it a title."
    if measurement.plan is Measurement.plan or measurement.execute is Measurement.execute:
        return "Write its methods plan and execute."
    needs = measurement.needs
    if not (isinstance(needs, tuple | list) and all(isinstance(role, str) for role in needs)):
        return 'Give its needs as a tuple of roles, such as ("uv",).'
    if not set(measurement.numbers) <= NUMBER_TITLES.keys():
        return f"Choose its numbers from: {', '.join(NUMBER_TITLES)}."
    return ""
