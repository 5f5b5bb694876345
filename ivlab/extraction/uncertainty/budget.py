"""Add up the terms of the budget, and give each figure of merit its expanded uncertainty."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace

from ivlab.calibration import LabFacts
from ivlab.extraction.draft import with_warning
from ivlab.extraction.uncertainty.terms import (
    COVERAGE,
    Term,
    assumed_coefficients,
    left_out,
    terms_of,
)
from ivlab.notices import Notice
from ivlab.results import Cell, Estimate, Result, Table
from ivlab.wording import listed

FIGURES = ("i_sc", "v_oc", "p_mp", "fill_factor", "efficiency")
COMBINED, EXPANDED, NOT_GIVEN = "Combined (k = 1)", "Expanded (k = 2)", "not given"
NOT_INCLUDED = "not included"
_DENSITY = "j_sc_ma_cm2"
_ENDINGS = ("", "_corrected", "_uncorrected", "_stc", "_translated")


def with_budget(result: Result, facts: LabFacts) -> Result:
    """Return the result with its budget, unless the size of no term is known."""
    values = result.values
    figures = [name for name in (*FIGURES, _DENSITY) if name in values and values[name].value]
    terms = [_for_figures(term, figures) for term in terms_of(result, facts)]
    terms = [term for term in terms if term.effects]
    if not any(term.stated for term in terms):
        return result
    missing = [term.name for term in terms if not term.stated]
    terms.append(_scatter({name: values[name] for name in figures}))
    combined = {
        name: math.hypot(*(term.effects.get(name) or 0.0 for term in terms)) for name in figures
    }
    # A figure on which nothing stated bears has no budget, rather than one of scatter alone.
    known = [f for f in figures if any(t.effects.get(f) is not None for t in terms[:-1])]
    widened = {
        name + ending: replace(each, uncertainty=COVERAGE * combined[name] * abs(each.value))
        for name in known
        for ending in _ENDINGS
        if (each := values.get(name + ending))
    }
    shown = [name for name in FIGURES if name in known] or known
    ruling = {name: max(terms, key=lambda term: term.effects.get(name) or 0.0) for name in shown}
    omitted = left_out(result)
    table = _table(terms, omitted, shown, combined, ruling)
    result = replace(
        result,
        values={**values, **widened},
        tables={**result.tables, "uncertainty": table},
    )
    if assumed_coefficients(facts):
        note = "The budget uses silicon's temperature coefficients where none are stated."
        result = replace(result, assumptions=(*result.assumptions, note))
    if not missing and not omitted:
        return result
    parts = [name.lower() for name in omitted]
    parts += [f"what was not given: {', '.join(missing).lower()}"] * bool(missing)
    message = f"The uncertainty is too small, since it leaves out {listed(parts)}."
    return with_warning(result, Notice("uncertainty-incomplete", message))


def _for_figures(term: Term, figures: Iterable[str]) -> Term:
    effects = dict(term.effects)
    if "i_sc" in effects:
        effects[_DENSITY] = effects["i_sc"]
    return replace(term, effects={name: effects[name] for name in figures if name in effects})


def _scatter(values: Mapping[str, Estimate]) -> Term:
    effects = {name: each.stderr and each.stderr / abs(each.value) for name, each in values.items()}
    return Term("Scatter of the readings", "from the curve", effects)


def _table(
    terms: list[Term],
    omitted: list[str],
    shown: list[str],
    combined: Mapping[str, float],
    ruling: Mapping[str, Term],
) -> Table:
    def percents(effects: Mapping[str, float | None], factor: float = 100.0) -> list[Cell]:
        return [each and factor * each for each in map(effects.get, shown)]

    def ruled_by(term: Term) -> str | None:
        names = [name for name in shown if ruling[name] is term]
        return listed(names) if names else None

    rows = (
        *((t.name, t.stated or NOT_GIVEN, *percents(t.effects), ruled_by(t)) for t in terms),
        *((name, NOT_INCLUDED, *percents({}), None) for name in omitted),
        (COMBINED, None, *percents(combined), None),
        (EXPANDED, None, *percents(combined, 100 * COVERAGE), None),
    )
    return Table(
        "Uncertainty budget: standard uncertainties, in per cent of each figure",
        ("term", "stated", *shown, "largest_for"),
        ("", "", *["%"] * len(shown), ""),
        rows,
    )
