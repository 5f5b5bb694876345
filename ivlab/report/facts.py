"""Describe the conditions, verdict, method and settings of a result in words."""

from collections.abc import Sequence

from ivlab.kinds import kind_of
from ivlab.report.formatting import format_quantity, label_of
from ivlab.report.sources import Sources
from ivlab.results import Result, Table

_STRONG_CORRELATION = 0.95
_LONGEST_SETTING = 1000


def conditions(result: Result) -> list[str]:
    """Return what a reader needs to know before comparing this curve with another."""
    curve = result.curve
    if curve is None:
        return []
    bias, frequency = getattr(curve, "bias", None), getattr(curve, "frequency", None)
    flagged = curve.points - int(curve.good.sum())
    facts = (
        f"{curve.area_cm2:.4g} cm²" if curve.area_cm2 else "per cm²" * curve.per_area,
        curve.temperature_c is not None and f"{curve.temperature_c:.4g} °C",
        kind_of(curve.kind).is_lit and curve.irradiance and f"{curve.irradiance:.4g} W/m²",
        (curve.cells_in_series or 1) > 1 and f"{curve.cells_in_series} cells in series",
        bias is not None and f"bias {format_quantity(bias, 'V')}",
        isinstance(frequency, float | int) and format_quantity(frequency, "Hz", digits=3),
        f"{curve.points} points" + f", {flagged} left out" * bool(flagged),
        "Corrected" in curve.header and f"corrected: {curve.header['Corrected']}",
    )
    return [fact for fact in facts if isinstance(fact, str) and fact]


def error_caveat(result: Result) -> str:
    """Return what a reader of this result's error bars must know, or "" if it has none."""
    if any(estimate.uncertainty for estimate in result.values.values()):
        lacking = [w.message for w in result.warnings if w.code == "uncertainty-incomplete"]
        meaning = "± is the expanded uncertainty (k = 2); on parameters, one standard error."
        return " ".join((meaning, *lacking))
    if any(estimate.stderr for estimate in result.values.values()):
        return "± is scatter only. Errors of calibration, area and light come on top."
    return ""


def verdict_sentence(result: Result) -> str:
    """Return the verdict with the model that it is about and its reason, or "" if there is none."""
    if not result.verdict:
        return ""
    method = "" if (result.method or "least-squares").endswith("least-squares") else result.method
    unnamed = [
        word for word in (result.model, method) if word and word not in result.verdict_reason
    ]
    by = f" ({', '.join(unnamed)})" * bool(unnamed)
    return f"{result.verdict}{by}. {result.verdict_reason}"


def method_facts(result: Result) -> list[tuple[str, str]]:
    facts = {
        "Model": result.model,
        "Method": result.method,
        "RMS error": None if result.rmse is None else _rmse(result, result.rmse),
        "Valid": result.validity,
        "Correlated": _correlations(result),
        "Source": result.citation,
    }
    return [(name, text) for name, text in facts.items() if text]


def shared_settings(results: Sequence[Result], sources: Sources) -> list[tuple[str, str]]:
    """Return the entries on which the headers of all these curves agree."""
    first, *others = [settings(result, sources) for result in results] or [[]]
    everywhere = set(first).intersection(*others)
    return [entry for entry in first if entry in everywhere]


def settings(result: Result, sources: Sources) -> list[tuple[str, str]]:
    header = result.curve.header if result.curve else {}
    return [
        (name, sources.scrubbed(str(text), result)[:_LONGEST_SETTING])
        for name, text in header.items()
    ]


def disagreeing_rows(table: Table) -> list[int]:
    if "disagrees" not in table.columns:
        return []
    column = table.columns.index("disagrees")
    return [number for number, row in enumerate(table.rows) if row[column]]


def _rmse(result: Result, rmse: float) -> str:
    return format_quantity(rmse, kind_of(result.kind).rmse_unit, digits=3)


def _correlations(result: Result) -> str:
    names = list(result.correlations)
    return "; ".join(
        f"{label_of(one)} with {label_of(other).lower()} ({r:+.3f})"
        for number, one in enumerate(names)
        for other in names[number + 1 :]
        if abs(r := result.correlations[one].get(other, 0.0)) >= _STRONG_CORRELATION
    )
