"""Diode parameters from one dark curve."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ivlab.curves import IVCurve
from ivlab.errors import AnalysisError
from ivlab.extraction.dark import derivatives
from ivlab.extraction.dark.fit import dark_target, fit_dark
from ivlab.extraction.dark.hallam import fit_hallam
from ivlab.extraction.dark.regions import fit_regions
from ivlab.extraction.dark.verdict import judge_dark
from ivlab.extraction.finishing import finish
from ivlab.extraction.fitting.constraints import unit_slope
from ivlab.extraction.fitting.outcome import Outcome
from ivlab.extraction.iv import diagnostics
from ivlab.extraction.iv.arrays import curve_from_arrays
from ivlab.extraction.iv.preparation import prepare
from ivlab.extraction.iv.sweep import Sweep, point_noise, root_mean_square
from ivlab.extraction.options import Options
from ivlab.kinds import DARK_IV
from ivlab.results import Estimate, Result
from ivlab.wording import quantity

_METHODS = {"least-squares": fit_dark, "hallam": fit_hallam, "regions": fit_regions}


def fit_dark_iv(
    voltage: ArrayLike,
    current: ArrayLike,
    *,
    temperature_c: float | None = None,
    cells_in_series: int | None = None,
    model: str = "auto",
    method: str = "least-squares",
    **options: Any,
) -> Result:
    """Return the diode parameters of a dark curve, with dI/dV and the local ideality as series.

    Parameters
    ----------
    voltage, current
        The readings, in any order and with either sign convention. [V, A]
    temperature_c
        The temperature of the cell. [°C] If it is not given, 25 °C is assumed.
    cells_in_series
        The number of cells in series. If it is not given, 1 is assumed.
    model
        "one-diode", "two-diode", "three-diode" (idealities 1 and 2, and a free diode behind its
        own resistance), or "auto" for the simplest that the data supports.
    method
        "least-squares", "hallam" or "regions".
    **options
        ``hold``, ``bounds``, ``fit_range`` and the noise, as for ``fit_light_iv``; ``smoothing``,
        the number of points over which derivatives are taken.

    Returns
    -------
    Result
        Its ``values`` hold the parameters, unless ``verdict`` is "unfit".

    Raises
    ------
    AnalysisError
        There are too few points, or the curve shows no diode.
    SettingError
        An option is unknown or impossible.

    Examples
    --------
    >>> cell = ivlab.Circuit(saturation_current_1=1e-10, ideality_1=1.3, resistance_series=1.0)
    >>> voltage = np.linspace(0.1, 0.8, 71)
    >>> fit = ivlab.fit_dark_iv(voltage, -cell.current(voltage))
    >>> fit.model, round(fit.values["resistance_series"].value, 3)
    ('one-diode', 1.0)
    """
    options.update(
        model=model, method=method, temperature_c=temperature_c, cells_in_series=cells_in_series
    )
    checked = Options.for_kind(DARK_IV.name, options)
    curve = curve_from_arrays(DARK_IV.name, voltage, current, **checked.sample_details)
    return finish(analyze(curve, checked), curve, checked)


def analyze(curve: IVCurve, options: Options) -> Result:
    """Analyse a dark curve."""
    whole = prepare(curve)
    sweep = diagnostics.without_breakdown(whole.within(options.fit_range))
    _check_diode(sweep)
    method = options.method or "least-squares"
    outcome = _METHODS[method](sweep, options)
    voltage, current = whole.averaged
    slopes = derivatives.conductance(voltage, current, options.smoothing)
    outcome.series |= derivatives.dark_series(voltage, current, slopes, unit_slope(curve))
    log_misfit = _log_misfit(outcome)
    judgement = judge_dark(outcome)
    outcome.values |= log_misfit
    return outcome.to_result(method, options, {}, judgement)


def _check_diode(sweep: Sweep) -> None:
    """Raise AnalysisError if the curve is only noise, leakage or a resistor."""
    voltage, current = sweep.averaged
    if np.count_nonzero(voltage > 0) < 4:
        raise AnalysisError("Too few points lie in forward bias. Sweep further, in smaller steps.")
    scatter = point_noise(voltage, current)
    slope, intercept = np.polyfit(voltage, current, 1)
    rise = slope * (voltage[-1] - voltage[0])
    bend = root_mean_square(current - intercept - slope * voltage)
    if current.max() <= 0 or current[-1] - current[0] < 10 * scatter or rise <= 0:
        raise AnalysisError(
            "The curve shows no diode, only leakage or noise: the cell is dead or not contacted. "
            "Check the probes."
        )
    # Beyond its knee a diode is a resistor too, so the first chord is a short one.
    low, high = voltage[0], voltage[-1]
    edges = np.array([low, max(voltage[3], 0.0), (low + 2 * high) / 3, high])
    first, _, last = np.diff(np.interp(edges, voltage, current)) / np.diff(edges).clip(1e-12)
    # A current at 0 V that rivals the rest is charging, which bends a curve by itself.
    needed = 3.0 if abs(np.interp(0.0, voltage, current)) > 0.1 * rise else 1.3
    rectifies = low > 0.02 * high or last > needed * first
    if bend < max(2 * scatter, 1e-3 * rise) or not rectifies:
        raise AnalysisError(
            f"The curve is that of a resistor of {quantity(1 / slope, 'Ω')} and shows no diode: "
            "the cell is shorted or not contacted, or the sweep ends too early. Check the probes."
        )


def _log_misfit(outcome: Outcome) -> dict[str, Estimate]:
    """Return the rms of log10 I, over the points where a logarithm means something."""
    sweep, fitted = outcome.sweep, outcome.appraisal
    assert fitted is not None
    measured, modelled = sweep.current, sweep.current + fitted.residuals
    # Near 0 V the model's current vanishes, and the reading is the meter's offset or its noise.
    offset = abs(float(np.interp(0.0, *sweep.averaged))) if sweep.voltage[0] <= 0 else 0.0
    least = max(0.1 * (dark_target(sweep).floor or 0.0), 3 * offset)
    usable = (measured * modelled > 0) & (np.abs(measured) > least)
    usable &= np.abs(sweep.voltage) > 0.2 * unit_slope(sweep.curve)
    if not usable.any():
        return {}
    ratios = np.log10(modelled[usable] / measured[usable])
    return {"rms_log10_current": Estimate(root_mean_square(ratios))}
