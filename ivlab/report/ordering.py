"""Choose what people see: which model, which values come first, and what is folded away."""

import re
from collections.abc import Mapping
from typing import Any

from ivlab.kinds import kind_of
from ivlab.notices import LEVELS, Notice
from ivlab.results import Result
from ivlab.wording.labels import PER_AREA_ENDINGS, without_bound

# Values that follow from the others, or that describe the measurement and not the cell.
_SECONDARY = re.compile(
    r"fill_factor_(?!share|coefficient)|kramers_kronig|photocurrent|i_mp|scan_rate|deviation_"
)


def model_to_show(options: Mapping[str, Any], *, for_programs: bool) -> str | None:
    """Return "auto" where people read the results and have not steered the fit themselves.

    Programs get each kind's default model, so that the names of the values never change.
    """
    steered = options.get("method") not in (None, "least-squares") or any(
        options.get(name) for name in ("hold", "bounds")
    )
    return options.get("model") or (None if for_programs or steered else "auto")


def headline_names(result: Result) -> list[str]:
    """Return the names of the result's figures of merit, or of their bounds.

    A model with two arcs or two diodes has the figure of each.
    """
    stems = {name: re.sub(r"_[12]$", "", without_bound(name)) for name in result.values}
    return [name for each in kind_of(result.kind).headline for name in stems if stems[name] == each]


def main_names(result: Result) -> list[str]:
    """Return the names of the values worth reading first, led by the figures of merit."""
    first = headline_names(result)
    rest = [
        name
        for name in result.values
        if name not in first
        and not _SECONDARY.match(name)
        and not without_bound(name).endswith(PER_AREA_ENDINGS)
    ]
    return first + rest


def per_area_name(name: str, result: Result) -> str | None:
    """Return the name of the same value per area, if the result has it."""
    stem = without_bound(name)
    names = (stem + ending + name.removeprefix(stem) for ending in PER_AREA_ENDINGS)
    return next((each for each in names if each in result.values), None)


def important_warnings(result: Result) -> list[Notice]:
    """Return the warnings above the level of a note, the serious ones first."""
    important = (warning for warning in result.warnings if warning.level != "note")
    return sorted(important, key=lambda warning: LEVELS.index(warning.level))
