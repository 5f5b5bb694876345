"""The verdict on the fit of a Suns-Voc curve."""

from collections.abc import Iterable

from ivlab.extraction.dark.verdict import APPROXIMATE, UNFIT, relative_misfit
from ivlab.extraction.fitting.outcome import Outcome
from ivlab.extraction.fitting.verdict import close_fit, rival_objection
from ivlab.notices import Notice
from ivlab.results import Judgement
from ivlab.wording import percent

_DOUBTING_WARNINGS = {
    "flash-uncorrected": "The charge that the cell stores during the flash was not corrected.",
    "flash-branches-differ": "The rise and the decay of the flash give different curves.",
    "ideality-varies": "The ideality changes with the light, so one value is only an average.",
    "ideality-implausible": "The ideality is not that of a junction.",
}


def judge_suns_voc(chosen: Outcome, closest: Outcome, warnings: Iterable[Notice]) -> Judgement:
    """Judge the chosen fit. It is unfit only if the closest one, of two diodes perhaps, is too."""
    assert chosen.optimum is not None
    assert closest.optimum is not None
    model = chosen.optimum.constraints.model
    # The dimmest levels show the offsets of the meters more than they show the cell.
    lowest = 0.3 * chosen.sweep.voltage.item(-1)
    misfit, least = (relative_misfit(fit, lowest) for fit in (chosen.optimum, closest.optimum))
    missed = f"The {model} model misses the curve by {percent(misfit)} of the light."
    if least > UNFIT:
        return Judgement("unfit", missed)
    reasons = [
        _DOUBTING_WARNINGS[each.code] for each in warnings if each.code in _DOUBTING_WARNINGS
    ]
    if misfit > APPROXIMATE:
        reasons.append(missed)
    if reason := next(iter(reasons), None) or rival_objection(chosen.optimum, chosen.rivals or []):
        return Judgement("approximate", reason)
    return close_fit(model, misfit, "of the light")
