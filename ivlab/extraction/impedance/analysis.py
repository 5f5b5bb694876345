"""Series resistance, junction resistance and capacitance from an impedance spectrum."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ivlab.curves import ComplexArray, FloatArray, ImpedanceCurve
from ivlab.errors import AnalysisError
from ivlab.extraction.finishing import finish
from ivlab.extraction.fitting.uncertainty import correlations, has_structure, neighbour_correlation
from ivlab.extraction.impedance.arcs import ArcFit, fit_arcs
from ivlab.extraction.impedance.forty_five_degrees import construct_arc
from ivlab.extraction.impedance.kramers_kronig import kramers_kronig_residuals, real_rows
from ivlab.extraction.impedance.lifetime import given_shunt, with_lifetime
from ivlab.extraction.options import METHODS, MODELS, Options, check_name
from ivlab.models.impedance import arc_suffixes, model_impedance
from ivlab.notices import Notice
from ivlab.results import Estimate, Result
from ivlab.wording import listed, percent, quantity

_MOST_RELATIVE_ERROR = 0.25
_EXACT = 1e-7  # scatter below which nothing is left to explain
_TOLERATED_MISFIT = 0.01  # of |Z|
_FEWEST_FOR_KRAMERS_KRONIG = 8
_CITATIONS = {
    "least-squares": "Complex least squares weighted by 1/|Z|; model of Alamoud, Ragaie and "
    "Al-Mashary (1997), eq. 7",
    "45-degree": "Alamoud, Ragaie and Al-Mashary (1997), eqs. 9 to 11",
}


def fit_impedance(
    frequency: ArrayLike,
    impedance: ArrayLike,
    *,
    junction_capacitance: float | None = None,
    model: str = "one-arc",
    method: str = "least-squares",
    lead_inductance: bool | None = None,
    **options: Any,
) -> Result:
    """Fit ``Z = rs + jωL + rj / (1 + jωC·rj)`` to a spectrum, with no starting guess.

    Parameters
    ----------
    frequency, impedance
        Frequencies [Hz] and complex readings [Ω], capacitive Im Z negative.
    junction_capacitance
        Depletion capacitance at this bias [F]. With it the result has a ``lifetime``.
    model
        "one-arc", "two-arc" (fastest arc first) or "auto".
    method
        "least-squares", or "45-degree" for the graphical construction of one arc.
    lead_inductance
        Whether to fit L. By default it is fitted where the spectrum shows it.

    Raises
    ------
    AnalysisError
        There are too few frequencies, or the 45° point lies outside them.
    """
    check_name("impedance model", model, MODELS["impedance"])
    check_name("impedance method", method, METHODS["impedance"])
    columns: dict[str, Any] = {"frequency": frequency, "impedance": impedance}
    checked = Options.from_keywords(
        dict(
            junction_capacitance=junction_capacitance,
            model=model,
            method=method,
            lead_inductance=lead_inductance,
            **options,
        )
    )
    curve = checked.applied_to(ImpedanceCurve(**columns))
    return finish(analyze(curve, checked), curve)


def analyze(curve: ImpedanceCurve, options: Options) -> Result:
    """Analyse one spectrum."""
    used = np.flatnonzero(curve.good & (curve.frequency > 0) & (curve.impedance != 0))
    used = used[np.argsort(curve.frequency[used])]
    frequency, impedance = curve.frequency[used], curve.impedance[used]
    method = options.method or "least-squares"
    _check_size(frequency, 5 if options.model == "two-arc" else 3)
    if method == "45-degree":
        fit = construct_arc(frequency, impedance)
    else:
        fit = _simplest_fit(frequency, impedance, options)
    values, warnings = _values(fit, frequency, impedance)
    consistency, doubts = _check_against_data(fit, frequency, impedance)
    if left_out := curve.points - len(used):
        message = f"Flagged or invalid points were left out: {left_out} of {curve.points}."
        doubts.append(Notice("points-left-out", message))
    residuals = np.full(curve.points, complex(math.nan, math.nan))
    residuals[used] = impedance - model_impedance(fit.parameters, frequency)
    result = Result(
        kind="impedance",
        model="one-arc" if len(_ends(fit)) == 1 else "two-arc",
        method=method,
        values=values | consistency,
        warnings=(*warnings, *doubts),
        rmse=float(np.sqrt(np.mean(np.abs(residuals[used]) ** 2))),
        points=curve.points,
        citation=_CITATIONS[method],
        validity="A steady cell, a test signal well below kT/q, and ideal RC arcs.",
        parameters=fit.parameters,
        correlations=correlations(fit.names, fit.covariance),
        residuals=residuals,
        curve=curve,
    )
    if options.junction_capacitance is None:
        return result
    depletion = Estimate(options.junction_capacitance, None, "F", held=True)
    return with_lifetime(result, depletion, given_shunt(options))


def _check_size(frequency: FloatArray, fewest: int) -> None:
    if (found := len(np.unique(frequency))) < fewest:
        raise AnalysisError(
            f"This model needs valid readings at {fewest} frequencies, and the spectrum has "
            f"{found}. Measure more frequencies, or check the columns."
        )


def _simplest_fit(frequency: FloatArray, impedance: ComplexArray, options: Options) -> ArcFit:
    """Take on a lead inductance or a second arc only where it clearly improves the fit."""
    distinct = len(np.unique(frequency))
    counts = {"two-arc": [2], "auto": [1, 2][: 1 + (distinct >= 6)]}.get(options.model or "", [1])
    leads = [False, True][: 1 + (distinct >= 5)]
    if options.lead_inductance is not None:
        leads = [bool(options.lead_inductance)]
    held = options.hold.get("resistance_series")
    best: ArcFit | None = None
    for arcs in counts:
        for lead in leads:
            fit = fit_arcs(frequency, impedance, arcs=arcs, inductance=lead, held_series=held)
            if best is None or _clearly_better(fit, best):
                best = fit
            if best.scatter < _EXACT:
                return best
    assert best is not None
    return best


def _clearly_better(fit: ArcFit, simpler: ArcFit) -> bool:
    extra = len(fit.names) - len(simpler.names)
    freedom = len(fit.residuals) - len(fit.names)
    gained = np.sum(simpler.residuals**2) - np.sum(fit.residuals**2)
    return bool(gained > extra * (12 + 60 / freedom) * fit.scatter**2)


def _ends(fit: ArcFit) -> tuple[str, ...]:
    return arc_suffixes(1 if "capacitance" in fit.parameters else 2)


def _error(fit: ArcFit, gradient: dict[str, float]) -> float:
    """Return the standard error of a sum of the fit's parameters with these factors."""
    rows = [fit.names.index(name) for name in gradient if name in fit.names]
    factors = np.array([gradient[fit.names[row]] for row in rows])
    part = fit.covariance[np.ix_(rows, rows)]
    if not np.isfinite(part).all():
        return math.inf
    return math.sqrt(max(float(factors @ part @ factors), 0.0))


def _values(
    fit: ArcFit, frequency: FloatArray, impedance: ComplexArray
) -> tuple[dict[str, Estimate], list[Notice]]:
    """Return what the spectrum fixes, and a warning that names the rest."""
    estimates = {}
    for name, unit in (("resistance_series", "Ω"), ("inductance", "H")):
        if name in fit.parameters:
            estimates[name] = Estimate(fit.parameters[name], _error(fit, {name: 1}), unit)
    for end in _ends(fit):
        r, c = f"resistance_junction{end}", f"capacitance{end}"
        for name, factors, unit in (
            (r, [r], "Ω"),
            (c, [c], "F"),
            (f"time_constant{end}", [r, c], "s"),
        ):
            value = math.prod(fit.parameters[factor] for factor in factors)
            relative = _error(fit, dict.fromkeys(factors, 1.0))
            estimates[name] = Estimate(value, value * relative if value else math.inf, unit)
    values = {
        name: estimate
        for name, estimate in estimates.items()
        if (estimate.stderr or 0.0) < _MOST_RELATIVE_ERROR * estimate.value
    }
    if "resistance_series" not in fit.names:
        values["resistance_series"] = replace(
            estimates["resistance_series"], stderr=None, held=True
        )
    for end in _ends(fit):
        _mark_arc(values, end, fit, frequency)
    missing = [name for name in estimates if name not in (*values, "inductance")]
    if not missing:
        return values, []
    if "resistance_series" in missing:
        limit = float(np.min(impedance.real + 3 * fit.scatter * np.abs(impedance)))
        values["resistance_series_upper_bound"] = Estimate(abs(limit), None, "Ω")
    message = (
        f"From {quantity(frequency[0], 'Hz')} to {quantity(frequency[-1], 'Hz')} the spectrum "
        f"does not fix the {listed(missing)}. Widen the range of frequency, or choose a bias that "
        "brings the top of the arc into it."
    )
    if (impedance.imag > 0).all():
        message = (
            "Im Z is positive throughout: the leads' inductance hides the cell, or the column "
            "holds −Im Z. Capacitive Im Z must be negative."
        )
    return values, [Notice("impedance-undetermined", message)]


def _mark_arc(values: dict[str, Estimate], end: str, fit: ArcFit, frequency: FloatArray) -> None:
    """Mark an arc whose top lies outside the band, and drop what only seems to be fixed."""
    names = [f"{name}{end}" for name in ("resistance_junction", "time_constant", "capacitance")]
    time = fit.parameters[names[0]] * fit.parameters[names[2]]
    slow, fast = 2 * np.pi * frequency[0] * time > 1, 2 * np.pi * frequency[-1] * time < 1
    unseen = names[2] not in values and end != "_2"
    if unseen or (fast and not all(name in values for name in names)):
        # An arc above the band poses as part of rs, whatever error the fit gives for that.
        for name in (*names, "resistance_series")[: 3 + ("resistance_series" in fit.names)]:
            values.pop(name, None)
    for name in names[: 2 * slow + 3 * fast]:
        if name in values:
            values[name] = replace(values[name], extrapolated=True)


def _check_against_data(
    fit: ArcFit, frequency: FloatArray, impedance: ComplexArray
) -> tuple[dict[str, Estimate], list[Notice]]:
    """Say whether the model follows the readings, and whether any steady linear circuit could."""
    values, warnings = {}, []
    noise = 0.0
    if len(np.unique(frequency)) >= _FEWEST_FOR_KRAMERS_KRONIG:
        times = [
            fit.parameters[f"resistance_junction{end}"] * fit.parameters[f"capacitance{end}"]
            for end in _ends(fit)
        ]
        residuals, noise = kramers_kronig_residuals(frequency, impedance, times)
        values["kramers_kronig_residual"] = Estimate(noise)
        patterned = neighbour_correlation(real_rows(residuals)) > 0.1
        if noise > (_TOLERATED_MISFIT if patterned else 3 * _TOLERATED_MISFIT):
            worst = frequency[np.abs(residuals).argmax()]
            message = (
                f"The spectrum departs from the Kramers-Kronig relations by {percent(noise)}, "
                f"most near {quantity(worst, 'Hz')}. The cell drifted, the test signal was too "
                "large, or the readings are noisy. Let it settle and use a smaller signal."
            )
            warnings.append(Notice("kramers-kronig", message))
    patterned = has_structure(fit.residuals) or 0 < 3 * noise < fit.scatter
    if fit.scatter > (_TOLERATED_MISFIT if patterned else 10 * _TOLERATED_MISFIT):
        advice = ' Try model "two-arc".' if len(_ends(fit)) == 1 else ""
        message = (
            f"The model misses the spectrum by {percent(fit.scatter)} rms, so its values are "
            f"only effective ones.{advice}"
        )
        warnings.append(Notice("impedance-misfit", message))
    return values, warnings
