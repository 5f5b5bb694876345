"""From any curve to its result."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from ivlab.curves import Curve
from ivlab.errors import AnalysisError
from ivlab.extraction.finishing import finish
from ivlab.extraction.options import Options
from ivlab.kinds import CURVE_KINDS, Kind
from ivlab.results import Result


def analyze(curve: Curve, **options: Any) -> Result:
    """Analyse one curve of any kind.

    The options are the fields of ``Options``. Those that do not apply to the curve's kind are
    ignored, so that one set serves a mixed batch.

    Raises
    ------
    SettingError
        An option, model or method is unknown, or a value is impossible.
    AnalysisError
        The data cannot give a result.
    """
    from ivlab.extraction.light.translation import with_translation

    checked = Options.from_keywords(options)
    return with_translation(_analyze(curve, checked), checked)


def analyze_curves(curves: Iterable[Curve], **options: Any) -> list[Result]:
    """Analyse the curves of one file or run, then add what only several curves can tell.

    A curve that cannot be analysed gives a result whose ``error`` says why.
    """
    from ivlab.extraction.combine import combine

    checked = Options.from_keywords(options)
    return combine([_analyze_or_explain(curve, checked) for curve in curves], checked)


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
    return finish(analysis(curve, _for_kind(options, kind)), curve)


def _analyze_or_explain(curve: Curve, options: Options) -> Result:
    try:
        return _analyze(curve, options)
    except AnalysisError as error:
        if not isinstance(curve, Curve):
            raise
        failed = Result(kind=curve.kind, points=curve.points, error=str(error))
        return finish(failed, options.applied_to(curve))


def _for_kind(options: Options, kind: Kind) -> Options:
    """Drop a model or method that belongs to another kind of curve."""
    foreign: dict[str, Any] = {
        name: None
        for name, choices in (("model", kind.models), ("method", kind.methods))
        if getattr(options, name) not in (None, *choices)
    }
    return replace(options, **foreign) if foreign else options
