"""What other models of the same curve would make of a fit's ideality and resistances.

A small misfit proves little: a model that misses a light curve by 0.2 % can be 20 % wrong in its
ideality. So the fit is compared with rivals, each of which has one more part than its own circuit.
One linear step from the fit gives each rival's significance and its shift of every parameter
(a score test), for much less than the cost of fitting it.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ivlab.curves import FloatArray
from ivlab.extraction.fitting.circuit_fit import CircuitFit, sensitivities
from ivlab.extraction.fitting.parameters import (
    CONDITIONS,
    SERIES,
    SHUNT,
    SINGLE_DIODE_MODELS,
    family_of,
    to_coordinate,
)
from ivlab.extraction.fitting.selection import is_exact
from ivlab.extraction.fitting.uncertainty import OFFSET_IN_ERRORS
from ivlab.models.collection import collected_share
from ivlab.wording import listed

SECOND_DIODE = "a further diode"
COLLECTION_LOSS = "voltage-dependent collection"
VARYING_SERIES = "a series resistance that changes with the current"

_SIGNIFICANT = 3.1  # standard errors; noise alone passes it once in 1000 fits
# A varying Rs is so like a change of ideality that slight errors of voltage can pose as one.
_CONVINCING = 5.0
# A lower bar for a verdict alone: noise lets a rival object to about 1 clean curve in 100.
_SUSPECT, _SUSPECT_VARYING = 2.4, 2.9
_FLAT_BANDS = np.array([[1.03], [1.15], [1.5]])  # trial values of V0 over Voc
_TRIAL_COLLECTION_RATIO = 40.0
_FLAT_PART = 0.35  # of the highest voltage: where no diode yet carries current
_BLOCK_ROWS = 4000


class Rival(NamedTuple):
    """A circuit with one more part, and how it differs from the fit."""

    part: str  # in words
    shows: bool  # it fits significantly better
    suspected: bool  # it shows, or fits better than noise often lets it
    shifts: dict[str, float]  # of the solver's coordinates
    resolution: dict[str, float]  # the same, for a part that is one standard error strong


class _Part(NamedTuple):
    words: str
    pulls: FloatArray  # the change in each weighted residual for one unit of the part
    signed: bool = False  # a negative amount is physical too
    moves: str | None = None  # the parameter that one unit of the part adds 1 to


def find_rivals(fit: CircuitFit) -> list[Rival]:
    """Return the most significant form of each rival. A fit that is exact has none."""
    solution, free = fit.solution, fit.constraints.free
    varied = [place for place, name in enumerate(free) if not rests_on_bound(fit, name)]
    spare = len(solution.residuals) - len(varied) - 1
    if spare < 4 or is_exact(fit):
        return []
    with np.errstate(all="ignore"):
        parts = [part for part in _parts(fit) if np.isfinite(part.pulls).all()]
    pulls = np.array([part.pulls for part in parts]).T
    jacobian = solution.jacobian[:, varied]
    sizes = np.sqrt(np.add.reduce(jacobian * jacobian)) + 1e-300
    # The fit's own parameters make up for most of each part. What is left of it can be seen.
    made_up = _least_squares(jacobian / sizes, pulls) / sizes[:, None]
    left = pulls - jacobian.dot(made_up)
    seen = np.add.reduce(left * left) > 1e-16 * np.add.reduce(pulls * pulls)
    signed = np.array([part.signed for part in parts])
    varying = np.array([part.words == VARYING_SERIES for part in parts])
    with np.errstate(all="ignore"):
        amounts, errors, scores, cautious = score_parts(left.T, solution.residuals, spare, signed)
    shows, suspected = (each.tolist() for each in significance(scores, cautious, spare, varying))
    strongest: dict[str, Rival] = {}
    for k in np.argsort(-scores, kind="stable").tolist():
        part, amount, error = parts[k], amounts.item(k), errors.item(k)
        if not seen[k] or part.words in strongest:
            continue
        row = made_up[:, k].tolist()
        per_unit = {free[place]: -each for place, each in zip(varied, row, strict=True)}
        if part.moves:
            per_unit[part.moves] = per_unit.get(part.moves, 0.0) + 1
        shifts = {name: each * amount for name, each in per_unit.items()}
        resolution = {name: abs(each) * error for name, each in per_unit.items()}
        strongest[part.words] = Rival(part.words, shows[k], suspected[k], shifts, resolution)
    return list(strongest.values())


def score_parts(
    left: FloatArray, residuals: FloatArray, spare: int, signed: NDArray[np.bool_]
) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
    """Return each part's best amount, its error, their ratio, and that ratio for uneven noise.

    ``left`` has a row for each part: its pulls, less what the fit's own parameters make up for.
    Like the functions that give those pulls, it takes one curve, or many along a first axis.
    """
    squares, residuals = left * left, residuals[..., None, :]
    square = squares.sum(axis=-1)
    amount = -(left * residuals).sum(axis=-1) / square
    remaining = (residuals + amount[..., None] * left) ** 2
    error = np.sqrt(np.maximum(remaining.sum(axis=-1), 1e-300) / spare / square)
    local = np.sqrt((squares * remaining).sum(axis=-1)) / square
    size = np.where(signed, np.abs(amount), amount)
    return amount, error, size / error, size / np.maximum(error, local)


def significance(
    score: FloatArray, cautious: FloatArray, spare: int, varying: NDArray[np.bool_]
) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Return which parts show, and which are suspected. ``varying`` marks the varying Rs."""
    shows = score > np.where(varying, _CONVINCING, _SIGNIFICANT) + 10 / spare
    # Errors of voltage average out on a fine sweep, and not on a coarse one.
    bar = np.where(varying, _SUSPECT_VARYING + 50 / spare, _SUSPECT + 10 / spare)
    return shows, shows | (cautious > bar)


def second_diode(
    response: FloatArray, junction: FloatArray, slope: float | FloatArray
) -> FloatArray:
    """Return the pulls of a diode with twice the ``slope`` of the first."""
    return -response * np.exp((junction - junction.max(axis=-1, keepdims=True)) / (2 * slope))


def collection_losses(
    response: FloatArray, junction: FloatArray, current: FloatArray
) -> FloatArray:
    """Return the pulls of a loss of collection, a row for each trial flat-band voltage."""
    v_oc = np.take_along_axis(junction, np.abs(current).argmin(axis=-1, keepdims=True), -1)
    flat_bands = v_oc[..., None] * _FLAT_BANDS
    share = collected_share(junction[..., None, :], _TRIAL_COLLECTION_RATIO, flat_bands)[0]
    return response[..., None, :] * (share - 1)


def varying_series(
    by_series: FloatArray, current: FloatArray, reference: float | FloatArray
) -> FloatArray:
    """Return the pulls of an Rs that changes with the current, and is kept at ``reference``."""
    return by_series * (current / reference - 1)


def _least_squares(columns: FloatArray, targets: FloatArray) -> FloatArray:
    """Reduce a long sweep block by block first, since one long LAPACK call stalls the window."""
    if len(columns) > _BLOCK_ROWS:
        blocks = np.array_split(np.hstack([columns, targets]), len(columns) // _BLOCK_ROWS + 1)
        reduced = np.vstack([np.linalg.qr(block, mode="r") for block in blocks])
        columns, targets = np.hsplit(reduced, [columns.shape[1]])
    return np.asarray(np.linalg.lstsq(columns, targets, rcond=1e-10)[0], dtype=float)


def rests_on_bound(fit: CircuitFit, name: str) -> bool:
    """Say whether a parameter has run into a bound that the user gave."""
    ends = [end for end in fit.constraints.chosen.get(name, ()) if 0 < end < math.inf]
    return any(math.isclose(fit.parameters[name], end) for end in ends)


def misses_flat_part(fit: CircuitFit) -> bool:
    """Say whether a light sweep starts so late that a faint diode cannot be told from a shunt."""
    voltage = fit.target.voltage
    return voltage.item(0) > _FLAT_PART * voltage.item(-1)


def hidden_diode_doubts(fit: CircuitFit, rivals: list[Rival]) -> dict[str, float]:
    """Return further standard errors of Rs and 1/Rsh, for a diode that one diode alone hides.

    Most real cells have a second diode. A one-diode fit passes part of its current off as a
    shunt, often with no pattern in the residuals that the eye could see.
    """
    rival = next((rival for rival in rivals if rival.part == SECOND_DIODE), None)
    if fit.constraints.model != "one-diode" or rival is None:
        return {}
    if not (rival.shows or misses_flat_part(fit)):
        return {}
    return {
        name: math.hypot(rival.shifts[name] / OFFSET_IN_ERRORS * rival.shows, error)
        for name, error in rival.resolution.items()
        if name in (SERIES, SHUNT)
    }


def largest_shifts(rivals: list[Rival]) -> dict[str, float]:
    """Return how far the significant rivals move each coordinate at most."""
    shifts: dict[str, float] = {}
    for rival in rivals:
        for name, shift in rival.shifts.items() if rival.shows else ():
            shifts[name] = max(shifts.get(name, 0.0), abs(shift))
    return shifts


def _parts(fit: CircuitFit) -> Iterator[_Part]:
    """Yield each part that the fit's circuit lacks, or holds fixed."""
    target, constraints, parameters = fit.target, fit.constraints, fit.parameters
    lit = target.floor is None
    held = tuple(
        name
        for name in parameters
        if name not in CONDITIONS
        and (name not in constraints.free or rests_on_bound(fit, name))
        and (lit or parameters[name])  # no light in the dark, and no Rs in a Suns-Voc curve
    )
    response, by_series, by_held = _responses(fit, held)
    current = target.current - fit.residuals  # the measured one would share the residuals' noise
    junction = target.voltage + parameters[SERIES] * current

    slope = parameters["ideality_1"] * constraints.unit_slope
    if constraints.model in SINGLE_DIODE_MODELS or not lit:
        yield _Part(SECOND_DIODE, second_diode(response, junction, slope))
    if lit and constraints.model != "collection":
        for pulls in collection_losses(response, junction, current):
            yield _Part(COLLECTION_LOSS, pulls)
    if SERIES in constraints.free:
        # The fit's Rs is compared with the rival's at the photocurrent, or the largest current.
        reference = abs(parameters["photocurrent"]) if lit else -target.largest
        yield _Part(VARYING_SERIES, varying_series(by_series, current, reference), signed=True)
    for name, pulls in zip(held, by_held, strict=True):
        public = name.removesuffix("_1") if constraints.model in SINGLE_DIODE_MODELS else name
        at_edge = to_coordinate(name, parameters[name]) == 0 and not family_of(name).logarithmic
        yield _Part(f"a free {listed([public])}", pulls, not at_edge, name)


def _responses(fit: CircuitFit, held: tuple[str, ...]) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return how the weighted residuals follow a current at the junction, Rs and ``held``."""
    target, free, jacobian = fit.target, fit.constraints.free, fit.solution.jacobian
    if not held and free[0] == "photocurrent" and fit.constraints.model != "collection":
        return jacobian[:, 0], jacobian[:, free.index(SERIES)], np.empty((0, len(jacobian)))
    current, slopes = sensitivities(fit.circuit, target.voltage, ("junction", SERIES, *held))
    if target.floor is not None:
        slopes /= np.hypot(current, target.floor)
    if target.weights is not None:
        slopes *= target.weights
    return slopes[0], slopes[1], slopes[2:]
