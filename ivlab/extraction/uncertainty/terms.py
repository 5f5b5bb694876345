"""The terms of the budget: what each stated fact does to each figure of merit."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from ivlab.calibration import LabFacts, MeterRange, meter_ranges
from ivlab.models.constants import STANDARD_TEMPERATURE_C, thermal_voltage
from ivlab.results import Estimate, Result
from ivlab.wording import quantity as in_words

COVERAGE = 2.0
_RECTANGULAR = math.sqrt(3)
_SILICON_PER_KELVIN = {"i_sc": 0.0005, "v_oc": -0.0033, "p_mp": -0.004}
_USUAL_VOC_SENSITIVITY = 0.05  # dln(Voc)/dln(light), where no fit gives it
_MATTERS = 0.002  # of Pmp
_USUAL_LEADS = 0.5  # Ω, with their contacts
_TRANSLATION_ERROR = 0.1  # of the change that it makes


@dataclass(frozen=True)
class Term:
    """One source of uncertainty. ``effects`` has each figure that it bears on.

    An effect is a relative standard uncertainty, or None where the lab has not given its size.
    """

    name: str
    stated: str  # its size as it was given; "" if it was not
    effects: Mapping[str, float | None]


def terms_of(result: Result, facts: LabFacts) -> list[Term]:
    """Return every term, whether or not its size is known."""
    voc = _voc_sensitivity(result)
    # The light moves Isc and Pmp alike, so that only its small effect on Voc is left in FF.
    light = {"i_sc": 1.0, "v_oc": voc, "p_mp": 1.0, "fill_factor": voc, "efficiency": 1.0}
    power = dict.fromkeys(("p_mp", "fill_factor", "efficiency"), 1.0)
    certificate = facts.reference_coverage_factor or COVERAGE
    return [
        _expanded("Reference cell", facts.reference_uncertainty, light, certificate),
        _expanded("Spectral mismatch", facts.mismatch_uncertainty, light),
        _limit("Non-uniformity", facts.non_uniformity, light, 100, "%"),
        _expanded("Lamp", facts.lamp_uncertainty, light),
        _expanded("Area", facts.area_uncertainty, {"j_sc_ma_cm2": 1.0, "efficiency": 1.0}),
        _limit("Temperature", facts.temperature_tolerance, _per_kelvin(facts), 1, "K"),
        _expanded("Contacts", facts.contact_uncertainty, power),
        _meter("Voltmeter", "voltage", ("v_oc", "v_mp"), result, facts),
        _meter("Ammeter", "current", ("i_sc", "i_mp"), result, facts),
    ]


def left_out(result: Result) -> list[str]:
    """Return the causes of error that matter for this result, but have no term."""
    values = {name: each.value for name, each in result.values.items()}
    two_wires = any(warning.code == "two-wire" for warning in result.warnings)
    lead_loss = _USUAL_LEADS * abs(values.get("i_mp", 0.0) / (values.get("v_mp") or math.inf))
    power = values.get("p_mp_corrected", values.get("p_mp"))
    moved = values.get("p_mp_stc", values.get("p_mp_translated"))
    sizes = {
        "Hysteresis": abs(values.get("hysteresis_index", 0.0)) / 2,
        "Two-wire leads": two_wires * lead_loss,
        "Translation": _TRANSLATION_ERROR * abs(moved / power - 1) if moved and power else 0.0,
    }
    return [name for name, size in sizes.items() if size > _MATTERS]


def assumed_coefficients(facts: LabFacts) -> bool:
    """Say whether the temperature's term rests on silicon's coefficients."""
    stated = (getattr(facts, f"{name}_per_kelvin") for name in _SILICON_PER_KELVIN)
    return bool(facts.temperature_tolerance) and None in stated


def _expanded(
    name: str, size: float | None, sensitivities: Mapping[str, float], coverage: float = COVERAGE
) -> Term:
    if size is None:
        return Term(name, "", dict.fromkeys(sensitivities))
    effects = {figure: abs(each) * size / coverage for figure, each in sensitivities.items()}
    return Term(name, f"{100 * size:.3g} % (k = {coverage:g})", effects)


def _limit(
    name: str, size: float | None, sensitivities: Mapping[str, float], factor: float, unit: str
) -> Term:
    term = _expanded(name, size, sensitivities, _RECTANGULAR)
    return term if size is None else Term(name, f"±{factor * size:.3g} {unit}", term.effects)


def _per_kelvin(facts: LabFacts) -> dict[str, float]:
    slopes = {
        name: usual if (stated := getattr(facts, f"{name}_per_kelvin")) is None else stated
        for name, usual in _SILICON_PER_KELVIN.items()
    }
    fill_factor = slopes["p_mp"] - slopes["i_sc"] - slopes["v_oc"]
    return {**slopes, "fill_factor": fill_factor, "efficiency": slopes["p_mp"]}


def _voc_sensitivity(result: Result) -> float:
    fitted = result.parameters
    ideality, v_oc = fitted.get("ideality", fitted.get("ideality_1")), result.values.get("v_oc")
    if not ideality or not v_oc or not v_oc.value > 0:
        return _USUAL_VOC_SENSITIVITY
    thermal = thermal_voltage(fitted.get("temperature_c", STANDARD_TEMPERATURE_C))
    return min(ideality * fitted.get("cells_in_series", 1) * thermal / v_oc.value, 1.0)


def _meter(
    name: str, quantity: str, readings: tuple[str, str], result: Result, facts: LabFacts
) -> Term:
    """Return the term of one meter. Two readings need not err alike, so FF counts both."""
    ranges = meter_ranges(quantity, facts, result.curve.header if result.curve else {})
    end, peak = (_reading_error(result.values.get(reading), ranges) for reading in readings)
    both = None if end is None or peak is None else math.hypot(end, peak)
    effects = {readings[0]: end, "p_mp": peak, "fill_factor": both, "efficiency": peak}
    used = [each for reading in readings if (each := result.values.get(reading))]
    if not ranges or not used:
        return Term(name, "", effects)
    _, gain, offset = _range_of(used[0].value, ranges)
    return Term(name, f"±({100 * gain:.3g} % + {in_words(offset, used[0].unit, 2)})", effects)


def _range_of(reading: float, ranges: list[MeterRange]) -> MeterRange:
    return next((each for each in ranges if abs(reading) <= each.largest), ranges[-1])


def _reading_error(reading: Estimate | None, ranges: list[MeterRange]) -> float | None:
    if not ranges or reading is None or not reading.value:
        return None
    _, gain, offset = _range_of(reading.value, ranges)
    return (gain + offset / abs(reading.value)) / _RECTANGULAR
