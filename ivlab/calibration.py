"""What a lab states about its light, its reference cell and its meters.

The same facts are keys of a bench file, entries of a run's header, and options of an analysis.
"""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, fields
from numbers import Real
from typing import Any, NamedTuple

from ivlab.arguments import brief
from ivlab.errors import SettingError

_SHARE = (0.0, 0.3)
_PER_KELVIN = (-0.03, 0.03)
ACCURACY_TITLES = {"voltage": "Voltage accuracy", "current": "Current accuracy"}
MISMATCH_SOURCE_TITLE = "Spectral mismatch from"


class Fact(NamedTuple):
    """How one fact is titled in a run's header, and what it may be."""

    title: str
    unit: str
    limits: tuple[float, float] | None  # None for text
    help: str

    @property
    def is_fraction(self) -> bool:
        return self.limits in (_SHARE, _PER_KELVIN)


class MeterRange(NamedTuple):
    """A range of a meter. A reading is right within ±(gain × reading + offset)."""

    largest: float
    gain: float
    offset: float


def _text(title: str, help: str) -> Any:
    return field(default="", metadata={"fact": Fact(title, "", None, help)})


def _number(title: str, help: str, limits: tuple[float, float] = _SHARE, unit: str = "") -> Any:
    return field(default=None, metadata={"fact": Fact(title, unit, limits, help)})


@dataclass(frozen=True, kw_only=True)
class LabFacts:
    """What a lab states of its set-up. Every fact may be left out, and is then not known.

    An ``*_uncertainty`` is expanded (k = 2), and a fraction of the value. ``non_uniformity`` and
    each ``*_tolerance`` is a ± limit.
    """

    light_source: str = _text("Light source", "The lamp or solar simulator, with its class.")
    reference_cell: str = _text("Reference cell", "The cell that the light was set against.")
    calibration_date: str = _text("Calibration date", "When the reference cell was calibrated.")
    mask: str = _text("Mask", "The mask or aperture that defines the area.")
    preconditioning: str = _text("Preconditioning", "Light soaking or bias before measuring.")
    spectral_mismatch: float | None = _number(
        "Spectral mismatch", "M of IEC 60904-7: the cell saw M times the irradiance.", (0.1, 10.0)
    )
    reference_uncertainty: float | None = _number(
        "Reference uncertainty", "Of the reference cell's current, from its certificate."
    )
    reference_coverage_factor: float | None = _number(
        "Reference coverage factor", "The k of that certificate, if it is not 2.", (1.0, 4.0)
    )
    mismatch_uncertainty: float | None = _number(
        "Mismatch uncertainty", "Of the spectral mismatch factor (k = 2)."
    )
    non_uniformity: float | None = _number(
        "Non-uniformity", "The ± limit of the light between the cell and the reference cell."
    )
    lamp_uncertainty: float | None = _number(
        "Lamp uncertainty", "Drift and flicker of the lamp (k = 2)."
    )
    area_uncertainty: float | None = _number("Area uncertainty", "Of the area (k = 2).")
    contact_uncertainty: float | None = _number(
        "Contact uncertainty", "Of Pmp, from one contacting to the next (k = 2)."
    )
    temperature_tolerance: float | None = _number(
        "Temperature tolerance (K)", "The ± limit of the cell's temperature.", (0.0, 50.0), "K"
    )
    i_sc_per_kelvin: float | None = _number(
        "Isc per kelvin", "Relative change of Isc with temperature.", _PER_KELVIN
    )
    v_oc_per_kelvin: float | None = _number(
        "Voc per kelvin", "Relative change of Voc with temperature.", _PER_KELVIN
    )
    p_mp_per_kelvin: float | None = _number(
        "Pmp per kelvin", "Relative change of Pmp with temperature.", _PER_KELVIN
    )
    voltage_gain_tolerance: float | None = _number(
        "Voltage gain tolerance", "The voltmeter's ± limit, as a part of the reading."
    )
    voltage_offset_tolerance: float | None = _number(
        "Voltage offset tolerance (V)", "The fixed part of that limit.", (0.0, 10.0), "V"
    )
    current_gain_tolerance: float | None = _number(
        "Current gain tolerance", "The ammeter's ± limit, as a part of the reading."
    )
    current_offset_tolerance: float | None = _number(
        "Current offset tolerance (A)", "The fixed part of that limit.", (0.0, 10.0), "A"
    )

    def __post_init__(self) -> None:
        for name, value in stated_facts(self).items():
            object.__setattr__(self, name, checked_fact(name, value))


@dataclass(frozen=True, kw_only=True)
class Calibration(LabFacts):
    """A bench's facts, with the files of the spectra that give the mismatch factor."""

    lamp_spectrum_file: str = _text("Lamp spectrum file", "A file with the lamp's spectrum.")
    reference_eqe_file: str = _text("Reference EQE file", "A file with the reference cell's EQE.")
    eqe_file: str = _text("EQE file", "A file with the EQE of the cell under test.")


FACTS: dict[str, Fact] = {each.name: each.metadata["fact"] for each in fields(Calibration)}
_TITLES = frozenset((*ACCURACY_TITLES.values(), *(fact.title for fact in FACTS.values())))


def checked_fact(name: str, value: object) -> str | float:
    """Return the value of one fact, or raise SettingError with the likely slip."""
    fact = FACTS[name]
    if fact.limits is None:
        if not isinstance(value, str):
            raise SettingError(f"{name} is {brief(value)}. It must be text: put it in quotes.")
        return value
    low, high = fact.limits
    if isinstance(value, Real) and not isinstance(value, bool):
        if low <= value <= high:  # type: ignore[operator]
            return float(value)
        if fact.is_fraction and 100 * low <= value <= 100 * high:  # type: ignore[operator]
            share = float(value)
            raise SettingError(
                f"{name} is {share:g}, which means {100 * share:g} %. "
                f"Give a fraction: {share / 100:g} for {share:g} %."
            )
    raise SettingError(f"{name} is {brief(value)}. Give a number from {low:g} to {high:g}.")


def stated_facts(source: object) -> dict[str, Any]:
    """Return the facts that a calibration, a sample or a set of options states."""
    values = ((name, getattr(source, name, None)) for name in FACTS)
    return {name: value for name, value in values if value is not None and not _is_empty(value)}


def _is_empty(value: object) -> bool:
    return isinstance(value, str) and not value


def has_facts(header: Mapping[str, str]) -> bool:
    return not _TITLES.isdisjoint(header)


def lab_facts(header: Mapping[str, str], overrides: Mapping[str, Any]) -> Calibration:
    """Return the facts of a run's header. One that is damaged counts as not given."""
    facts = {}
    for name, fact in FACTS.items():
        if text := header.get(fact.title):
            with suppress(ValueError, SettingError):
                facts[name] = checked_fact(name, float(text) if fact.limits else text)
    return Calibration(**{**facts, **overrides})


def accuracy_entries(accuracy: Mapping[str, Sequence[Sequence[float]]]) -> dict[str, str]:
    """Return the header entries for a meter's "voltage" and "current" ranges.

    Each range is its largest reading, its gain and its offset, as in ``MeterRange``.
    """
    return {
        ACCURACY_TITLES[quantity]: " | ".join(
            f"{100 * gain:.6g} % + {offset:.6g} up to {largest:.6g}"
            for largest, gain, offset in ranges
        )
        for quantity, ranges in accuracy.items()
        if ranges
    }


def meter_ranges(quantity: str, facts: LabFacts, header: Mapping[str, str]) -> list[MeterRange]:
    """Return the ranges that "voltage" or "current" was read on, smallest first; or none.

    What the lab states comes before the driver's table.
    """
    gain = getattr(facts, f"{quantity}_gain_tolerance")
    offset = getattr(facts, f"{quantity}_offset_tolerance")
    if gain is not None or offset is not None:
        return [MeterRange(math.inf, gain or 0.0, offset or 0.0)]
    try:
        rows = [part.split() for part in header[ACCURACY_TITLES[quantity]].split("|")]
        ranges = [MeterRange(float(row[6]), float(row[0]) / 100, float(row[3])) for row in rows]
    except (KeyError, IndexError, ValueError):
        return []
    return sorted(ranges) if all(0 <= each.gain + each.offset < math.inf for each in ranges) else []
