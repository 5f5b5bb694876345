"""Series resistance, junction resistance and capacitance from an impedance spectrum."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ivlab.curves import ComplexArray, FloatArray, ImpedanceCurve
from ivlab.errors import AnalysisError
from ivlab.extraction.finishing import finish
from ivlab.extraction.fitting.complex_rows import real_rows
from ivlab.extraction.fitting.uncertainty import correlations, has_structure, neighbour_correlation
from ivlab.extraction.impedance.arcs import ArcFit
from ivlab.extraction.impedance.forty_five_degrees import construct_arc
from ivlab.extraction.impedance.kramers_kronig import kramers_kronig_residuals
from ivlab.extraction.impedance.lifetime import given_shunt, with_lifetime
from ivlab.extraction.impedance.relaxation_times import relaxation_times
from ivlab.extraction.impedance.selection import Chooser, halves_the_misfit
from ivlab.extraction.impedance.values import values_of
from ivlab.extraction.options import Options
from ivlab.kinds import IMPEDANCE
from ivlab.models.impedance import arcs_of, model_impedance
from ivlab.notices import Notice
from ivlab.results import Estimate, Judgement, Result
from ivlab.wording import percent, quantity

# Misfits, as parts of |Z|.
_NOTICEABLE_MISFIT, _TOLERATED_MISFIT, _HOPELESS_MISFIT = 0.005, 0.01, 0.1
_SPIKE = 4.5  # times the median residual, which even noise seldom passes
_FEWEST_FOR_KRAMERS_KRONIG = 8
_FEWEST_FOR_RELAXATION_TIMES = 15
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
    """Fit ``Z = rs + jωL + rj / (1 + (jω·rj·C)^α)`` to a spectrum, with no starting guess.

    The lead inductance L, an exponent α below 1 (a constant-phase element) and an inductive loop
    at low frequency are each fitted only where the spectrum shows them.

    Parameters
    ----------
    frequency, impedance
        Frequencies [Hz] and complex readings [Ω], capacitive Im Z negative.
    junction_capacitance
        Depletion capacitance at this bias [F]. With it the result has a ``lifetime``.
    model
        "one-arc", "two-arc" (fastest arc first), "long-base" (a diode whose base is thicker than
        its diffusion length), or "auto" for the simplest of these that the spectrum supports.
    method
        "least-squares", or "45-degree" for the graphical construction of one arc.
    lead_inductance
        Whether to fit L. By default it is fitted where the spectrum shows it.
    **options
        Those of ``ivlab.analyze``. ``constant_phase`` forces (True) or forbids (False) a free α.

    Returns
    -------
    Result
        With ``resistance_series`` and ``resistance_junction`` [Ω], ``capacitance`` [F] and
        ``time_constant`` [s]. A flattened arc adds ``cpe_exponent`` and ``cpe_q``.

    Raises
    ------
    AnalysisError
        There are too few frequencies, or the 45° point lies outside them.

    Examples
    --------
    >>> frequency = np.geomspace(10, 1e6, 31)
    >>> impedance = 10 + 1000 / (1 + 1e-3 * (2j * np.pi * frequency) ** 0.85)
    >>> round(ivlab.fit_impedance(frequency, impedance).values["cpe_exponent"].value, 3)
    0.85
    """
    columns: dict[str, Any] = {"frequency": frequency, "impedance": impedance}
    given = {"junction_capacitance": junction_capacitance, "lead_inductance": lead_inductance}
    checked = Options.for_kind(
        IMPEDANCE.name, {**options, **given, "model": model, "method": method}
    )
    curve = checked.applied_to(ImpedanceCurve(**columns))
    return finish(analyze(curve, checked), curve, checked)


def analyze(curve: ImpedanceCurve, options: Options) -> Result:
    """Analyse one spectrum."""
    used = np.flatnonzero(curve.good & (curve.frequency > 0) & (curve.impedance != 0))
    used = used[np.argsort(curve.frequency[used])]
    frequency, impedance = curve.frequency[used], curve.impedance[used]
    method = options.method or "least-squares"
    _check_size(frequency, 5 if options.model == "two-arc" else 3)
    chooser = Chooser(frequency, impedance, options)
    fit = construct_arc(frequency, impedance) if method == "45-degree" else chooser.chosen()
    values, warnings = values_of(fit, frequency, impedance)
    noise, doubts, unsteady = _kramers_kronig(fit, frequency, impedance)
    misfit = _misfit(fit, noise)
    if misfit > _TOLERATED_MISFIT:
        doubts.append(_misfit_warning(fit, options))
    if options.model != "auto" and _is_long_base(fit, chooser, misfit):
        message = (
            "A long-base diode fits this spectrum better than an arc. Its lifetime is up to twice "
            'the time constant of the arc. Choose the model "long-base" or "auto".'
        )
        doubts.append(Notice("long-base", message))
    has_values = bool(values.keys() - {"resistance_series_upper_bound"})
    judgement = _judged(misfit, doubts, has_values=has_values, unsteady=unsteady)
    unfit = judgement.verdict == "unfit"
    if misfit > _HOPELESS_MISFIT:
        values = {}
        if not (impedance.imag > 0).all():  # otherwise the warning about the values names the cause
            warnings = []
    if noise is not None:
        values["kramers_kronig_residual"] = Estimate(noise)
    if left_out := curve.points - len(used):
        message = f"Flagged or invalid points were left out: {left_out} of {curve.points}."
        doubts.append(Notice("points-left-out", message))
    residuals = np.full(curve.points, complex(math.nan, math.nan))
    residuals[used] = impedance - model_impedance(fit.parameters, frequency)
    result = Result(
        kind=IMPEDANCE.name,
        model=("long-base", "one-arc", "two-arc")[len(arcs_of(fit.parameters))],
        method=method,
        values=values,
        warnings=(*warnings, *doubts),
        rmse=float(np.sqrt(np.mean(np.abs(residuals[used]) ** 2))),
        points=curve.points,
        citation=_CITATIONS[method],
        validity="A steady cell, and a test signal well below kT/q.",
        parameters={} if unfit else fit.parameters,
        correlations={} if unfit else correlations(fit.names, fit.covariance),
        residuals=residuals,
        curve=curve,
        judgement=judgement,
    )
    steady = noise is not None and not any(doubt.code == "kramers-kronig" for doubt in doubts)
    enough = len(np.unique(frequency)) >= _FEWEST_FOR_RELAXATION_TIMES
    if steady and enough and (found := relaxation_times(frequency, impedance, noise or 0.0)):
        name = "relaxation_times"
        result = replace(result, series={name: found[0]}, tables={name: found[1]})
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


def _kramers_kronig(
    fit: ArcFit, frequency: FloatArray, impedance: ComplexArray
) -> tuple[float | None, list[Notice], bool]:
    """Return the part of the readings that no steady linear circuit explains, if it can be told.

    Also return a warning if that part is large, and whether it is more than even noise.
    """
    if len(np.unique(frequency)) < _FEWEST_FOR_KRAMERS_KRONIG:
        return None, [], False
    loop = [fit.parameters[name] for name in ["time_constant_loop"] if name in fit.parameters]
    times = [*arcs_of(fit.parameters).values(), *loop]
    residuals, noise = kramers_kronig_residuals(frequency, impedance, times)
    patterned = neighbour_correlation(real_rows(residuals)) > 0.1
    if noise <= (_TOLERATED_MISFIT if patterned else 3 * _TOLERATED_MISFIT):
        return noise, [], False
    worst = frequency[np.abs(residuals).argmax()]
    message = (
        f"The spectrum departs from the Kramers-Kronig relations by {percent(noise)}, most near "
        f"{quantity(worst, 'Hz')}. The cell drifted, the test signal was too large, or the "
        "readings are noisy. Let it settle and use a smaller signal."
    )
    sizes = np.abs(residuals)
    spiky = sizes.max() > _SPIKE * np.median(sizes)
    unsteady = has_structure(real_rows(residuals)) or has_structure(fit.residuals) or spiky
    return noise, [Notice("kramers-kronig", message)], bool(unsteady)


def _misfit(fit: ArcFit, noise: float | None) -> float:
    """Return the rms of the residuals as a part of |Z|, or 0 where they are only noise."""
    patterned = has_structure(fit.residuals) or 0 < 3 * (noise or 0.0) < fit.scatter
    return fit.scatter if patterned or fit.scatter > _HOPELESS_MISFIT else 0.0


def _misfit_warning(fit: ArcFit, options: Options) -> Notice:
    withheld = fit.scatter > _HOPELESS_MISFIT
    outcome = "it gives no values" if withheld else "its values are only effective ones"
    advice = "" if options.model in ("auto", "two-arc") else ' Try the model "auto".'
    message = f"The model misses the spectrum by {percent(fit.scatter)} rms, so {outcome}.{advice}"
    return Notice("impedance-misfit", message)


def _is_long_base(fit: ArcFit, chooser: Chooser, misfit: float) -> bool:
    if not misfit and "cpe_exponent" not in fit.parameters:
        return False
    diode = chooser.long_base(fit)
    if diode is None or _misfit(diode, None) > _NOTICEABLE_MISFIT:
        return False
    return halves_the_misfit(diode, fit)


def _judged(misfit: float, doubts: list[Notice], *, has_values: bool, unsteady: bool) -> Judgement:
    missed = f"The circuit misses the spectrum by {percent(misfit)}."
    if misfit > _HOPELESS_MISFIT:
        return Judgement("unfit", missed)
    if not has_values:
        return Judgement("unfit", "The spectrum fixes no part of the circuit.")
    if any(doubt.code == "long-base" for doubt in doubts):
        return Judgement("approximate", "A long-base diode fits better.")
    if misfit > _NOTICEABLE_MISFIT:
        return Judgement("approximate", missed)
    if unsteady:
        return Judgement("approximate", "The cell was not steady, or some readings are bad.")
    return Judgement("good", "The circuit follows the spectrum.")
