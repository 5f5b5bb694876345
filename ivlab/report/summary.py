"""Choose the headline figures of a report, and gather the results' remarks."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from ivlab.curves import ONE_SUN
from ivlab.kinds import LIGHT_IV, MPPT, SAMPLE
from ivlab.report.comparison import compared_names
from ivlab.report.ordering import headline_names
from ivlab.report.outline import by_kind, order_of
from ivlab.results import Result, grouped, is_excluded

_MOST_QUOTED = 5
_ALWAYS_QUOTED = ("efficiency_stc", "efficiency_translated", "hysteresis_index")
_TRACKED = ("efficiency", "p_mp", "v_mp", "duration", "t80")


@dataclass(frozen=True)
class Headline:
    result: Result
    names: list[str]


@dataclass(frozen=True)
class Remark:
    """One kind of remark, in the words of the first result that made it."""

    text: str
    results: list[Result]
    varies: bool  # the others say the same with other numbers


def headlines(results: Sequence[Result]) -> list[Headline]:
    """Return the few values to quote for each kind, the most quotable first."""
    results = [result for result in results if not is_excluded(result)] or results
    chosen = leading(results)
    if chosen and chosen[0].kind == LIGHT_IV.name:
        sweep = chosen[0]
        if index := sweep.values.get("hysteresis_index"):  # one direction alone would mislead
            pair = (r for r in results if r.values.get("hysteresis_index") == index)
            chosen[1:1] = [result for result in pair if result is not sweep][:1]
        if _is_not_steady(sweep):
            chosen.sort(key=lambda result: result.kind != MPPT.name)
    return [Headline(result, _corrected(_quoted(result), result)) for result in chosen]


def _corrected(names: list[str], result: Result) -> list[str]:
    """Quote a figure as corrected for spectral mismatch, where the result has it so."""
    return [f"{name}_corrected" if f"{name}_corrected" in result.values else name for name in names]


def _is_not_steady(sweep: Result) -> bool:
    within_tracking = bool(sweep.curve and sweep.curve.header.get("Measurement") == MPPT.name)
    return within_tracking or any(warning.code == "hysteresis" for warning in sweep.warnings)


def leading(results: Sequence[Result]) -> list[Result]:
    """Return the result that stands for each kind: the first of those nearest to one sun."""
    kinds = by_kind(result for result in results if result.values)
    return [min(kinds[kind], key=_preference) for kind in sorted(kinds, key=order_of)]


def _quoted(result: Result) -> list[str]:
    circuit = [name for name in result.values if name in result.parameters]
    fitted = [name for name in circuit if name != "photocurrent" and not result.values[name].held]
    if fitted and result.kind == SAMPLE.name:
        return fitted
    if result.kind == MPPT.name:
        return [name for name in _TRACKED if name in result.values]
    if result.kind != LIGHT_IV.name and (own := headline_names(result)):
        return own
    names = [name for name in compared_names([result]) if name not in _ALWAYS_QUOTED]
    if "efficiency" in names:
        names = names[: _MOST_QUOTED - 1]
    return names[:_MOST_QUOTED] + [name for name in _ALWAYS_QUOTED if name in result.values]


def _preference(result: Result) -> tuple[float, bool]:
    """Put first the light nearest to one sun, and then a result with a lifetime or a doping."""
    irradiance = (result.curve and result.curve.irradiance) or ONE_SUN
    says_less = not {"lifetime", "doping_cm3"} & result.values.keys()
    return round(abs(math.log(irradiance / ONE_SUN)), 1), says_less


def warnings_at(level: str, results: Sequence[Result]) -> list[Remark]:
    return gathered(
        results, lambda r: ((w.code, w.message) for w in r.warnings if w.level == level)
    )


def gathered(
    results: Sequence[Result], remarks_of: Callable[[Result], Iterable[tuple[str, str]]]
) -> list[Remark]:
    """Group the (key, text) remarks of all results by key, so that each is said once."""
    said = ((key, text, result) for result in results for key, text in remarks_of(result))
    return [
        Remark(
            text=group[0][1],
            results=list(dict.fromkeys(result for _, _, result in group)),
            varies=len({text for _, text, _ in group}) > 1,
        )
        for group in grouped(said, lambda remark: remark[0]).values()
    ]
