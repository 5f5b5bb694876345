"""Correct figures for the lamp's spectrum, translate them, and add their uncertainty.

A light curve is translated to other conditions by procedure 1 of IEC 60891::

    I2 = I1 + Isc (G2/G1 − 1) + α (T2 − T1)
    V2 = V1 − Rs (I2 − I1) − κ I2 (T2 − T1) + β (T2 − T1)
"""

from dataclasses import replace

from ivlab.calibration import FACTS, LabFacts, has_facts, lab_facts
from ivlab.curves import ONE_SUN, IVCurve, TimeCurve
from ivlab.errors import AnalysisError
from ivlab.extraction.draft import with_warning
from ivlab.extraction.finishing import finish_corrected
from ivlab.extraction.light.merit import figures_of_merit
from ivlab.extraction.options import Options
from ivlab.kinds import DARK_IV, LIGHT_IV
from ivlab.models.constants import STANDARD_TEMPERATURE_C
from ivlab.notices import Notice
from ivlab.results import Estimate, Result, Series
from ivlab.wording import listed, quantity

_FAR = 0.3  # change of irradiance beyond which an error in Rs shows in the power
_SAME_TEMPERATURE = 0.05  # K
_NEEDS_KAPPA = 0.5  # K; over less, κ moves Pmp by under 0.05 %


def with_corrections(result: Result, options: Options, series: Estimate | None = None) -> Result:
    """Apply what the options and the run's header state. If they state nothing, return at once.

    ``series`` is the resistance found from several intensities, if there is one.
    """
    return with_translation_and_budget(in_sunlight(result, options), options, series)


def in_sunlight(result: Result, options: Options) -> Result:
    """Do the first half of ``with_corrections``: correct for the lamp's spectrum."""
    if not (facts := _facts(result, options)):
        return result
    from ivlab.extraction.eqe.mismatch import with_mismatch

    assert result.curve
    # What the options state in words goes with the curve, for the methods summary.
    if words := {
        FACTS[n].title: text for n, text in options.stated.items() if isinstance(text, str)
    }:
        header = {**result.curve.header, **words}
        result = replace(result, curve=replace(result.curve, header=header))
    return with_mismatch(result, options, facts.spectral_mismatch)


def with_translation_and_budget(
    result: Result, options: Options, series: Estimate | None = None
) -> Result:
    """Do the second half, which can use what the sample's other curves gave."""
    if not (facts := _facts(result, options)):
        return result
    from ivlab.extraction.uncertainty.budget import with_budget

    if options.asks_for_translation and result.kind == LIGHT_IV.name:
        result = _with_translation(result, options, series)
    return with_budget(finish_corrected(result), facts)


def effective_irradiance(result: Result) -> float | None:
    """Return the sunlight that would give the cell the current that the lamp gave. [W/m²]"""
    stated = result.curve.irradiance if result.curve else None
    return stated and stated * float(result.values.get("spectral_mismatch", 1.0))


def _facts(result: Result, options: Options) -> LabFacts | None:
    """Return what is stated of a measurement under light, or None if there is nothing to apply."""
    curve = result.curve
    if result.error or not isinstance(curve, IVCurve | TimeCurve) or result.kind == DARK_IV.name:
        return None
    stated = options.asks_for_corrections or (curve.header and has_facts(curve.header))
    return lab_facts(curve.header, options.stated) if stated else None


def _with_translation(result: Result, options: Options, series: Estimate | None) -> Result:
    try:
        curve, note = _translated(result, options, series or result.values.get("resistance_series"))
    except AnalysisError as error:
        warning = Notice("not-translated", f"The curve was not translated: {error}")
        return with_warning(result, warning)
    standard = (curve.irradiance, curve.temperature_c) == (ONE_SUN, STANDARD_TEMPERATURE_C)
    ending = "_stc" if standard else "_translated"
    figures = figures_of_merit(curve, modelled=True)
    plotted = Series(
        curve.voltage[curve.good], curve.current[curve.good], "Voltage (V)", "Current (A)"
    )
    return replace(
        result,
        values={**result.values, **{name + ending: value for name, value in figures.items()}},
        warnings=(*result.warnings, *_warnings(result, curve, figures, options)),
        assumptions=(*result.assumptions, note),
        series={**result.series, "translated_iv": plotted},
    )


def _translated(result: Result, options: Options, series: Estimate | None) -> tuple[IVCurve, str]:
    curve = result.curve
    assert isinstance(curve, IVCurve)
    effective = effective_irradiance(result)
    if not effective or curve.temperature_c is None:
        raise AnalysisError("its irradiance and temperature must be known. Give both.")
    if "i_sc" not in result.values:
        raise AnalysisError("it has no Isc. Sweep from short circuit.")
    irradiance = options.target_irradiance or ONE_SUN
    temperature = options.target_temperature_c
    temperature = STANDARD_TEMPERATURE_C if temperature is None else temperature
    warming = temperature - curve.temperature_c
    alpha, beta = options.isc_temperature_coefficient, options.voc_temperature_coefficient
    if None in (alpha, beta) and abs(warming) > _SAME_TEMPERATURE:
        raise AnalysisError(
            f"a change of {warming:+.3g} K needs isc_temperature_coefficient and "
            "voc_temperature_coefficient. Give both, or a temperature series of the cell."
        )
    resistance = _series_resistance(result, options, series)
    gain = result.values["i_sc"].value * (irradiance / effective - 1) + (alpha or 0.0) * warming
    current = curve.current + gain
    per_kelvin = (beta or 0.0) - (options.curve_correction_factor or 0.0) * current
    voltage = curve.voltage - resistance * gain + per_kelvin * warming
    note = (
        f"Translated from {effective:.5g} W/m² and {curve.temperature_c:.4g} °C to {irradiance:g} "
        f"W/m² and {temperature:g} °C by IEC 60891 procedure 1, with Rs = "
        f"{quantity(resistance, 'Ω')} and κ = {1e3 * (options.curve_correction_factor or 0.0):.3g} "
        "mΩ/K. The errors leave out those of the coefficients and of Rs."
    )
    moved = replace(curve, voltage=voltage, current=current, light=None)
    return replace(moved, irradiance=irradiance, temperature_c=temperature), note


def _series_resistance(result: Result, options: Options, measured: Estimate | None) -> float:
    if options.series_resistance is not None:
        return options.series_resistance
    if measured is not None:
        return measured.value
    if "resistance_series_upper_bound" in result.values and result.parameters:
        return result.parameters["resistance_series"]
    raise AnalysisError("its series resistance is not known. Give series_resistance.")


def _warnings(
    result: Result, curve: IVCurve, figures: dict[str, Estimate], options: Options
) -> list[Notice]:
    assert result.curve and result.curve.irradiance and curve.irradiance
    assert result.curve.temperature_c is not None and curve.temperature_c is not None
    warnings = []
    warming = curve.temperature_c - result.curve.temperature_c
    if options.curve_correction_factor is None and abs(warming) > _NEEDS_KAPPA:
        message = (
            f"The curve correction factor κ is not known and was taken as 0 over "
            f"{abs(warming):.3g} K. That can put Pmp and FF off by 1 % for each 10 K. Give κ, or "
            "analyse this curve together with a temperature series of the cell."
        )
        warnings.append(Notice("curve-correction-unknown", message))
    if abs(result.curve.irradiance / curve.irradiance - 1) > _FAR:
        message = (
            f"The curve was translated a long way, from {result.curve.irradiance:.4g} to "
            f"{curve.irradiance:g} W/m², so the result leans heavily on Rs. Measure nearer."
        )
        warnings.append(Notice("translation-far", message))
    if missing := [name for name in ("i_sc", "p_mp", "v_oc") if name not in figures]:
        message = (
            f"The translated curve does not reach {listed(missing, 'or')}. Sweep further beyond "
            "short and open circuit."
        )
        warnings.append(Notice("translation-incomplete", message))
    return warnings
