"""Figures of merit and diode parameters from one light curve."""

from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from ivlab.curves import IVCurve
from ivlab.errors import AnalysisError
from ivlab.extraction.fitting.constraints import conditions, unit_slope
from ivlab.extraction.iv import diagnostics
from ivlab.extraction.iv.outcome import Outcome
from ivlab.extraction.iv.sweep import Sweep, curve_from_arrays, prepare
from ivlab.extraction.light.area import fit_area
from ivlab.extraction.light.datta import fit_datta
from ivlab.extraction.light.fill_factor import fill_factor_losses
from ivlab.extraction.light.fit import fit_light
from ivlab.extraction.light.merit import compare_with_rating, measure_merit
from ivlab.extraction.light.translation import with_translation
from ivlab.extraction.options import Options
from ivlab.notices import Notice
from ivlab.results import Estimate, Result

_POOR_FIT = 0.02  # of Isc: a systematic misfit at which the parameters mean nothing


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
        In any order and sign convention. [V, A] For repeats, give 2-D arrays with a row each,
        lists of arrays, or everything joined end to end.
    temperature_c, cells_in_series
        25 °C and 1 if not given, which the result lists as assumptions.
    model
        "one-diode", "two-diode", or "auto" for the simpler one that the data supports.
    method
        "least-squares", "datta" or "area".
    **options
        ``area_cm2`` and ``irradiance`` [W/m²] for Jsc and efficiency; ``rated_power`` [W];
        ``hold={"ideality": 1.2}``; ``bounds={"ideality": (1, 2)}``; ``fit_range=(low, high)`` [V];
        ``current_noise`` [A], ``relative_noise`` and ``voltage_noise`` [V] for weights;
        ``ideality`` for the area method.

    Raises
    ------
    AnalysisError
        There are too few points, or the cell delivers no power.
    SettingError
        An option is unknown or impossible.
    """
    options.update(
        model=model, method=method, temperature_c=temperature_c, cells_in_series=cells_in_series
    )
    checked = Options.for_kind("light-iv", options)
    curve = curve_from_arrays("light-iv", voltage, current, **checked.sample_details)
    return with_translation(analyze(curve, checked), checked)


def analyze(curve: IVCurve, options: Options) -> Result:
    """Analyse a light curve. The figures of merit survive a fit that fails."""
    sweep = prepare(curve)
    merit = measure_merit(sweep)
    method = options.method or "least-squares"
    try:
        outcome = _extract(sweep, merit.values, method, options)
    except AnalysisError as error:
        outcome = Outcome(sweep, warnings=(Notice("fit-failed", f"No parameters: {error}"),))
    _withhold_if_meaningless(outcome, sweep, merit.values)
    _add_losses(outcome, merit.values)
    outcome.warnings = merit.warnings + outcome.warnings
    if options.rated_power and "p_mp" in merit.values:
        rating = compare_with_rating(merit.values["p_mp"], options.rated_power, curve.irradiance)
        outcome.values["rated_power_ratio"] = rating[0]
        outcome.findings += rating[1:]
    return outcome.to_result(method, options, merit.values)


def _extract(sweep: Sweep, merit: dict[str, Estimate], method: str, options: Options) -> Outcome:
    sweep = diagnostics.without_breakdown(sweep.within(options.fit_range))
    if method == "least-squares":
        return fit_light(sweep, options)
    if "fill_factor" not in merit:
        raise AnalysisError(f"The {method} method needs a sweep from short to open circuit.")
    return fit_datta(sweep, merit) if method == "datta" else fit_area(sweep, merit, options)


def _withhold_if_meaningless(outcome: Outcome, sweep: Sweep, merit: dict[str, Estimate]) -> None:
    """Keep a model that is far from the curve for drawing, but quote none of its parameters."""
    fitted = outcome.appraisal
    if fitted is None:
        return
    scale = merit["i_sc"].value if "i_sc" in merit else float(sweep.current.max())
    misfit = diagnostics.root_mean_square(fitted.residuals) / scale
    if misfit < 0.002:
        return
    reasons = diagnostics.s_shape(
        sweep, merit["v_oc"].value if "v_oc" in merit else sweep.voltage[-1]
    )
    patterned = any(warning.code == "residual-structure" for warning in outcome.warnings)
    if patterned and misfit > _POOR_FIT:
        message = (
            f"The {fitted.model} model misses the curve by {100 * misfit:.2g} % of Isc, so its "
            "parameters are left out. Try another model or a narrower fit range."
        )
        reasons += (Notice("poor-fit", message),)
    if reasons:
        outcome.appraisal = replace(fitted, values={}, correlations={}, warnings=())
        outcome.values.clear()
        outcome.warnings = reasons + outcome.warnings


def _add_losses(outcome: Outcome, merit: dict[str, Estimate]) -> None:
    """Split the fill factor's loss, unless the ideality or the cell count is in doubt."""
    curve, fitted = outcome.sweep.curve, outcome.appraisal
    cells = conditions(curve)["cells_in_series"]
    doubts = diagnostics.cell_count_warnings(merit.get("v_oc"), cells)
    if fitted and not doubts:
        doubts = diagnostics.ideality_warnings(fitted.values, cells)
    outcome.warnings += doubts
    if fitted and not doubts and "ideality" in fitted.values and "fill_factor" in merit:
        losses, warnings = fill_factor_losses(merit, fitted.parameters, unit_slope(curve))
        outcome.values |= losses
        outcome.warnings += warnings
