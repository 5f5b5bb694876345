"""From a curve's details and the user's options to what a circuit fit may vary."""

import math
from dataclasses import replace

from ivlab.curves import Curve
from ivlab.errors import AnalysisError, SettingError
from ivlab.extraction.fitting.circuit_fit import Constraints
from ivlab.extraction.fitting.parameters import (
    BARRIER,
    DIODE_MODELS,
    NAMES,
    SINGLE_DIODE_MODELS,
    Parameters,
    family_of,
)
from ivlab.extraction.iv.sweep import Sweep, largest_size
from ivlab.extraction.options import Options
from ivlab.models.circuit import ONE_DIODE_NAMES
from ivlab.models.constants import STANDARD_TEMPERATURE_C, thermal_voltage
from ivlab.notices import Notice
from ivlab.wording import listed

CONVENTIONAL_IDEALITIES = {"ideality_1": 1.0, "ideality_2": 2.0}
IDEALITIES_HELD = "The data cannot fix two idealities, so they were held at 1 and 2."
SATURATION_LIMITS = (1e-200, 1e6)
_NATURAL_LIMITS = {
    "photocurrent": (-math.inf, math.inf),
    "saturation_current": SATURATION_LIMITS,
    "resistance": (0.0, math.inf),
    "resistance_shunt": (0.0, math.inf),
}


def conditions(curve: Curve) -> Parameters:
    """Return the temperature and cell count to use, known or not."""
    known = curve.temperature_c
    return {
        "temperature_c": STANDARD_TEMPERATURE_C if known is None else known,
        "cells_in_series": curve.cells_in_series or 1,
    }


def assumed_conditions(curve: Curve) -> tuple[str, ...]:
    """Say which of ``conditions`` are assumptions."""
    temperature = ("The temperature is not known; 25 °C was assumed.",)
    cells = ("The number of cells in series is not known; 1 was assumed.",)
    return temperature * (curve.temperature_c is None) + cells * (not curve.cells_in_series)


def unit_slope(curve: Curve) -> float:
    """Return Ns·kT/q, the diode slope for an ideality of 1. [V]"""
    given = conditions(curve)
    return given["cells_in_series"] * thermal_voltage(given["temperature_c"])


def constrain(sweep: Sweep, model: str, options: Options, *, lit: bool) -> Constraints:
    """Apply ``hold`` and ``bounds`` to a model. ``lit`` adds the photocurrent to it."""
    free: tuple[str, ...] = ("photocurrent",) * lit + NAMES[model]
    fixed = conditions(sweep.curve)
    chosen: dict[str, tuple[float, float]] = {}
    if options.hold or options.bounds or model == "three-diode":
        held, chosen = _held_and_bounded(free, model, options, dark=sweep.is_dark)
        free, fixed = tuple(name for name in free if name not in held), held | fixed
    if len(sweep.averaged[0]) <= len(free):
        raise AnalysisError(
            f"Too few points: {len(sweep.averaged[0])} voltages cannot fix the {len(free)} "
            f"parameters of the {model} model. Measure more points, or hold some parameters."
        )
    unit = fixed["cells_in_series"] * thermal_voltage(fixed["temperature_c"])
    natural = {**_NATURAL_LIMITS, "ideality": ideality_limits(sweep.voltage.item(-1), unit)}
    if model not in DIODE_MODELS:
        natural |= _limits_of_further_parts(sweep)
    limits = {name: natural[family_of(name).name] for name in free}
    for name in chosen:
        if name in limits:
            limits[name] = _narrowed(name, limits[name], chosen[name])
    return Constraints(model, free, fixed, limits, chosen)


def ideality_limits(highest_voltage: float, unit: float) -> tuple[float, float]:
    """Return limits from the sweep's own scale, so that a wrong cell count cannot spoil a fit."""
    reach = max(highest_voltage, 1e-3) / unit
    return min(reach / 400, 0.3), reach * 4


def _held_and_bounded(
    names: tuple[str, ...], model: str, options: Options, *, dark: bool
) -> tuple[Parameters, dict[str, tuple[float, float]]]:
    aliases = ONE_DIODE_NAMES if model in SINGLE_DIODE_MODELS else {}
    held = {aliases.get(name, name): value for name, value in options.hold.items()}
    if model == "three-diode":
        held = {n: v for n, v in CONVENTIONAL_IDEALITIES.items() if n not in options.bounds} | held
    # On a dark curve the "photocurrent" is the meter's offset, which no option is meant for.
    names = tuple(name for name in names if not (dark and name == "photocurrent"))
    bounds = {name: options.bounds.get(name) or _shared_bounds(name, options) for name in names}
    chosen = {name: ends for name, ends in bounds.items() if ends}
    return {name: held[name] for name in names if name in held}, chosen


def last_generating_voltage(sweep: Sweep) -> float:
    """Return the highest voltage at which a light curve still delivers current: nearly Voc."""
    return float(sweep.voltage[sweep.current > 0].max(initial=1e-3))


def holding(constraints: Constraints, held: Parameters) -> Constraints:
    """Return the constraints with further parameters held."""
    free = tuple(name for name in constraints.free if name not in held)
    limits = {name: constraints.limits[name] for name in free}
    return replace(constraints, free=free, fixed=constraints.fixed | held, limits=limits)


def leaves_idealities_open(constraints: Constraints) -> bool:
    """Say whether both idealities of two diodes are neither held nor bounded."""
    return all(
        name in constraints.free and name not in constraints.chosen
        for name in CONVENTIONAL_IDEALITIES
    )


def models_allowed(models: tuple[str, ...], options: Options) -> tuple[str, ...]:
    """Return the models that have every parameter which the user holds, if there are such."""
    return tuple(model for model in models if not _foreign_holds(model, options)) or models


def ignored_options(model: str, method: str, options: Options) -> tuple[Notice, ...]:
    """Warn of options that were meant for this curve but could not be used."""
    if not options.hold and method == "least-squares" and options.model in (None, "auto", model):
        return ()
    ignored = [f"the held {listed([name])}" for name in _foreign_holds(model, options)]
    if method != "least-squares":
        names = ("hold", "bounds", "current_noise", "relative_noise", "voltage_noise")
        ignored = [name for name in names if getattr(options, name)]
    if options.model not in (None, "auto", model):
        ignored.append(f"the {options.model} model")
    if not ignored:
        return ()
    message = f"The {method} method with the {model} model ignores {' and '.join(ignored)}."
    return (Notice("option-ignored", message),)


def _foreign_holds(model: str, options: Options) -> list[str]:
    known = (
        "photocurrent",
        *NAMES[model],
        *(ONE_DIODE_NAMES if model in SINGLE_DIODE_MODELS else ()),
    )
    return [name for name in options.hold if name not in known]


def _limits_of_further_parts(sweep: Sweep) -> dict[str, tuple[float, float]]:
    v_oc = last_generating_voltage(sweep)
    return {
        "collection_ratio": (0.1, 1e5),
        "flat_band_voltage": (v_oc, 2.5 * v_oc),
        "resistance_barrier": (1e-12, 1e6 * v_oc / largest_size(sweep.current)),
    }


def _shared_bounds(name: str, options: Options) -> tuple[float, float] | None:
    """Bounds on "ideality" or "saturation_current" apply to every diode across the junction."""
    return options.bounds.get(family_of(name).name) if name not in BARRIER else None


def _narrowed(
    name: str, natural: tuple[float, float], chosen: tuple[float, float]
) -> tuple[float, float]:
    if natural == (0.0, math.inf) or name == "photocurrent":
        return chosen
    low, high = chosen[0] or natural[0], natural[1] if math.isinf(chosen[1]) else chosen[1]
    if low >= high:
        raise SettingError(f"The bounds of {name} exclude every usable value. Widen them.")
    return low, high
