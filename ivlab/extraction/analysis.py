"""Analyse a curve of any kind, or all the curves of a file."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from ivlab.arguments import as_list
from ivlab.curves import Curve
from ivlab.errors import AnalysisError, SettingError
from ivlab.extraction.combine import combine
from ivlab.extraction.finishing import finish
from ivlab.extraction.light.translation import with_corrections
from ivlab.extraction.options import Options
from ivlab.kinds import CURVE_KINDS, Kind
from ivlab.results import Result


def analyze(curve: Curve, **options: Any) -> Result:
    """Analyse one curve of any kind.

    Parameters
    ----------
    curve
        One item of the list that ``ivlab.read`` returns, or a curve that you made.
    **options
        The analysis options, such as ``model``, ``area_cm2`` or ``temperature_c``. Those that do
        not apply to the curve's kind are ignored, so one set serves a mixed batch.

    Returns
    -------
    Result

    Raises
    ------
    SettingError
        An option, model or method is unknown, or a value is impossible.
    AnalysisError
        The data cannot give a result.

    Examples
    --------
    >>> cell = ivlab.Circuit(photocurrent=0.035, saturation_current_1=1e-10, ideality_1=1.3)
    >>> voltage = np.linspace(0, 0.66, 100)
    >>> curve = ivlab.IVCurve(voltage=voltage, current=cell.current(voltage))
    >>> round(ivlab.analyze(curve, area_cm2=1, irradiance=1000).values["efficiency"].value, 3)
    0.185
    """
    checked = Options.from_keywords(options)
    return with_corrections(_analyze(curve, checked), checked)


def analyze_curves(curves: Iterable[Curve], **options: Any) -> list[Result]:
    """Analyse the curves of one file or run, then add what only several curves can tell.

    Parameters
    ----------
    curves
        A list of curves, such as ``ivlab.read`` returns.
    **options
        As for ``analyze``.

    Returns
    -------
    list of Result
        One for each curve, after any result of several curves, such as "multi-intensity". A curve
        that cannot be analysed gives a result whose ``error`` says why.

    Raises
    ------
    SettingError
        An option, model or method is unknown, or a value is impossible.

    Examples
    --------
    >>> dead = ivlab.IVCurve(voltage=np.linspace(0, 1, 20), current=np.zeros(20))
    >>> ivlab.analyze_curves([dead])[0].error.partition(":")[0]
    'No current flows'
    """
    checked = Options.from_keywords(options)
    given = as_curves(curves)
    return combine([_analyze_or_explain(curve, checked) for curve in given], checked)


def as_curves(curves: Any) -> list[Curve]:
    """Return one curve, or any iterable of curves, as a list."""
    try:
        return as_list("curves", curves, Curve, "a list of curves, such as ivlab.read returns")
    except SettingError as error:
        raise AnalysisError(str(error)) from None


def _analyze(curve: Curve, options: Options) -> Result:
    if not isinstance(curve, Curve):
        raise AnalysisError(
            f"A {type(curve).__name__} is not a curve. Pass one item of the list that "
            "ivlab.read returns, or use ivlab.fit_light_iv for arrays."
        )
    if (kind := CURVE_KINDS.get(curve.kind)) is None:
        raise AnalysisError(f"{curve.kind!r} is no kind of curve. Use: {', '.join(CURVE_KINDS)}.")
    analysis: Callable[[Curve, Options], Result]
    analysis = kind.module("ivlab.extraction", "analysis").analyze
    curve = options.applied_to(curve)
    if not curve.points and (why := [each for each in curve.warnings if each.level == "serious"]):
        raise AnalysisError(why[0].message)  # such as a dead pixel, of which nothing was measured
    return finish(analysis(curve, _for_kind(options, kind)), curve, options)


def _analyze_or_explain(curve: Curve, options: Options) -> Result:
    try:
        return _analyze(curve, options)
    except AnalysisError as error:
        failed = Result(kind=curve.kind, points=curve.points, error=str(error))
        return finish(failed, options.applied_to(curve), options)


def _for_kind(options: Options, kind: Kind) -> Options:
    """Drop a model or method that belongs to another kind of curve."""
    foreign: dict[str, Any] = {
        name: None
        for name, choices in (("model", kind.models), ("method", kind.methods))
        if getattr(options, name) not in (None, *choices)
    }
    return replace(options, **foreign) if foreign else options
