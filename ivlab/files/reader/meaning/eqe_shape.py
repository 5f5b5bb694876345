"""Recognise an EQE by its numbers: a broad plateau below 100 % that ends at a band gap."""

import numpy as np

from ivlab.curves import FloatArray
from ivlab.files.reader.meaning.shape import averaged
from ivlab.files.reader.meaning.sweeps import direction_of, split_sweeps
from ivlab.files.reader.tables.columns import Column

NM_TIMES_EV = 1239.841984  # h c / q
# The range of bare numbers that each axis can have.
_RANGES = {"wavelength": (200.0, 2600.0), "energy": (0.4, 6.3)}
_VAGUE = {"", "other", "percentage", "index", "curve"}


def guess_eqe(
    unknown: list[Column], named: dict[str, Column], *, is_asked: bool
) -> dict[Column, str]:
    """Return the roles of the columns if they make an EQE. ``is_asked``: the caller says so."""
    role = next((role for role in _RANGES if role in named), "")
    is_named = bool(named.keys() & {"eqe", "responsivity"})
    if not role and not (unknown and (is_named or named.keys() <= _VAGUE)):
        return {}
    axis = named[role] if role else unknown[0]
    if not (role := role or axis_role(axis)):
        return {}
    guessed = {} if axis.meaning.quantity == role else {axis: role}
    if is_named:
        return guessed
    proven = is_asked
    for column in unknown:
        if column is axis:
            continue
        if (
            axis_role(column) == role
            and abs(np.corrcoef(column.finite, np.sort(column.finite))[0, 1]) > 0.999
        ):
            axis, guessed[column] = column, role  # the next curve has an axis of its own
            continue
        values = axis.values * axis.scale
        nm, response = averaged(
            values if role == "wavelength" else NM_TIMES_EV / values, column.values
        )
        if is_asked or (len(nm) > 9 and _ends_at_a_gap(response)):
            guessed[column] = "eqe"
            proven = proven or _has_a_plateau(nm, response)
        elif not column.title:  # such as a refractive index beside an extinction coefficient
            return {}
    return guessed if proven and "eqe" in guessed.values() else {}


def axis_role(column: Column) -> str:
    """Return "wavelength" or "energy" if a bare column sweeps such a range, and otherwise ""."""
    values = column.finite
    least, most = values.min(), values.max()
    role = next(
        (r for r, (low, high) in _RANGES.items() if low <= least < most / 1.4 and most <= high), ""
    )
    return role if role and direction_of(values[split_sweeps(values)[0]]) else ""


def _ends_at_a_gap(response: FloatArray) -> bool:
    """Tell whether the values could be fractions or per cent, and fall away at long wavelengths."""
    peak = response.max()
    is_normalised = peak in (1, 100)
    is_efficiency = (0.1 < peak < 1.03 or 10 < peak < 103) and not is_normalised
    return bool(is_efficiency and response.min() > -0.1 * peak and response[-1] < 0.2 * peak)


def _has_a_plateau(nm: FloatArray, response: FloatArray) -> bool:
    """Tell a cell's broad top and sharp edge from a peak of emission or the slope of a lamp."""
    widths = np.gradient(nm)
    top, base = (widths[response > share * response.max()].sum() for share in (0.7, 0.3))
    return bool(top > 120 and top > 0.62 * base and response[0] < 0.97 * response.max())
