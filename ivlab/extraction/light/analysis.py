"""Figures of merit and diode parameters from one light curve."""

from functools import lru_cache
from typing import Any

from numpy.typing import ArrayLike

from ivlab.curves import IVCurve
from ivlab.errors import AnalysisError
from ivlab.extraction.finishing import finish
from ivlab.extraction.fitting.outcome import Outcome
from ivlab.extraction.iv import diagnostics
from ivlab.extraction.iv.arrays import curve_from_arrays
from ivlab.extraction.iv.sweep import Sweep
from ivlab.extraction.light.area import fit_area
from ivlab.extraction.light.datta import fit_datta
from ivlab.extraction.light.fill_factor import losses_or_doubts
from ivlab.extraction.light.fit import fit_light
from ivlab.extraction.light.lamp_drift import with_steady_light
from ivlab.extraction.light.merit import compare_with_rating, measure_merit, unconfirmed_figures
from ivlab.extraction.light.quick_result import quick_result
from ivlab.extraction.light.screening import prepare_light
from ivlab.extraction.light.translation import with_corrections
from ivlab.extraction.light.verdict import APPROXIMATE, judge, withhold_if_unfit
from ivlab.extraction.options import Options
from ivlab.kinds import LIGHT_IV
from ivlab.notices import Notice
from ivlab.results import Estimate, Result

_PLAIN = {str, int, float, type(None)}


def fit_light_iv(
    voltage: ArrayLike,
    current: ArrayLike,
    *,
    temperature_c: float | None = None,
    cells_in_series: int | None = None,
    model: str = "one-diode",
    method: str = "least-squares",
    **options: Any,
) -> Result:
    """Return the figures of merit and the diode parameters of a light curve.

    Parameters
    ----------
    voltage, current
        The readings, in any order and with either sign convention. [V, A] For repeats, give 2-D
        arrays with one row for each, lists of arrays, or all readings joined end to end.
    temperature_c
        The temperature of the cell. [°C] If it is not given, 25 °C is assumed.
    cells_in_series
        The number of cells in series. If it is not given, 1 is assumed.
    model
        "one-diode", "two-diode", "collection" (the photocurrent depends on the voltage),
        "s-shape" (a barrier in series), or "auto" for the best of the first three.
    method
        "least-squares", "datta" or "area".
    **options
        ``area_cm2`` and ``irradiance`` [W/m²] for Jsc and the efficiency; ``rated_power`` [W];
        ``hold={"ideality": 1.2}``; ``bounds={"ideality": (1, 2)}``; ``fit_range=(low, high)`` [V];
        ``current_noise`` [A], ``relative_noise`` and ``voltage_noise`` [V] for the weights;
        ``ideality`` for the area method.

    Returns
    -------
    Result
        Its ``values`` hold the figures of merit, and the parameters unless ``verdict`` is "unfit".

    Raises
    ------
    AnalysisError
        There are too few points, or the cell delivers no power.
    SettingError
        An option is unknown or impossible.

    Examples
    --------
    >>> cell = ivlab.Circuit(photocurrent=0.035, saturation_current_1=1e-10, ideality_1=1.3)
    >>> voltage = np.linspace(0, 0.66, 100)
    >>> fit = ivlab.fit_light_iv(voltage, cell.current(voltage), temperature_c=25)
    >>> round(fit.values["v_oc"].value, 3), round(fit.values["ideality"].value, 2), fit.verdict
    (0.657, 1.3, 'good')
    """
    given = model, method, temperature_c, cells_in_series
    plain = _PLAIN.issuperset(map(type, (*given, *options.values())))
    checked, details = (_remembered if plain else _checked)(*given, **options)
    curve = curve_from_arrays(LIGHT_IV.name, voltage, current, **details)
    return with_corrections(finish(analyze(curve, checked), curve, checked), checked)


def _checked(
    model: Any, method: Any, temperature_c: Any, cells_in_series: Any, **more: Any
) -> tuple[Options, dict[str, Any]]:
    more.update(
        model=model, method=method, temperature_c=temperature_c, cells_in_series=cells_in_series
    )
    checked = Options.for_kind(LIGHT_IV.name, more)
    return checked, checked.sample_details


_remembered = lru_cache(maxsize=64, typed=True)(_checked)  # a loop of fits checks its options once


def analyze(curve: IVCurve, options: Options) -> Result:
    """Analyse a light curve. The figures of merit survive a fit that fails."""
    return quick_result(curve, options, full_analysis) or full_analysis(curve, options)


def full_analysis(curve: IVCurve, options: Options) -> Result:
    """Analyse a light curve with any option, and with every check of its readings."""
    sweep = with_steady_light(prepare_light(curve))
    merit = measure_merit(sweep)
    method = options.method or "least-squares"
    try:
        outcome = _extract(sweep, merit.values, method, options)
    except AnalysisError as error:
        outcome = Outcome(sweep)
        outcome.withhold(str(error), Notice("fit-failed", f"There are no parameters. {error}"))
    if (fitted := outcome.appraisal) and not outcome.refusal:
        one_diode = fitted.model == "one-diode"
        losses, doubts = losses_or_doubts(
            merit.values, fitted.values, fitted.parameters, one_diode=one_diode
        )
        outcome.values, outcome.warnings = outcome.values | losses, outcome.warnings + doubts
    followed = not outcome.refusal and outcome.misfit <= APPROXIMATE
    unconfirmed = unconfirmed_figures(sweep, merit.values, fitted=followed)
    outcome.warnings = merit.warnings + unconfirmed + outcome.warnings
    if options.rated_power and "p_mp" in merit.values:
        rating = compare_with_rating(merit.values["p_mp"], options.rated_power, curve.irradiance)
        outcome.values["rated_power_ratio"] = rating[0]
        outcome.findings += rating[1:]
    judgement = outcome.refusal or judge(outcome, sweep, merit.values)
    return outcome.to_result(method, options, merit.values, judgement)


def _extract(sweep: Sweep, merit: dict[str, Estimate], method: str, options: Options) -> Outcome:
    sweep = diagnostics.without_breakdown(sweep.within(options.fit_range))
    if method == "least-squares":
        outcome = fit_light(sweep, options)
        withhold_if_unfit(outcome, merit)
        return outcome
    if "fill_factor" not in merit:
        raise AnalysisError(f"The {method} method needs a sweep from short to open circuit.")
    outcome = fit_datta(sweep, merit) if method == "datta" else fit_area(sweep, merit, options)
    # Whether one diode describes the curve at all is a question for the best fit of it.
    best = fit_light(sweep, Options(fit_range=options.fit_range))
    withhold_if_unfit(best, merit)
    if best.refusal:
        outcome.warnings = ()
        outcome.withhold(best.refusal.reason, *best.warnings)
    outcome.optimum, outcome.misfit = best.optimum, best.misfit
    return outcome
