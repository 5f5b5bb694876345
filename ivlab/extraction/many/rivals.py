"""What ``fitting.rivals.find_rivals`` finds, for many one-diode fits of light curves at once."""

from typing import NamedTuple

import numpy as np

from ivlab.curves import FloatArray
from ivlab.extraction.fitting import rivals
from ivlab.extraction.fitting.verdict import LEAST_SERIES, moves_ideality, moves_series
from ivlab.extraction.many.solver import Mask, Solutions

_PARTS = (rivals.SECOND_DIODE, *[rivals.COLLECTION_LOSS] * 3, rivals.VARYING_SERIES)
_SIGNED = np.array([part == rivals.VARYING_SERIES for part in _PARTS])


class Rivals(NamedTuple):
    """The fields of ``Rival``, by curve, by rival (the second diode first) and by coordinate."""

    shows: Mask
    suspected: Mask
    shifts: FloatArray
    resolution: FloatArray


def find_rivals(
    found: Solutions,
    inverse: FloatArray,
    voltage: FloatArray,
    measured: FloatArray,
    unit: FloatArray,
) -> Rivals:
    """Return the rivals of each fit. ``inverse`` is that of its normal matrix."""
    photocurrent, _, inverse_ideality, series, _ = found.x.T[:, :, None]
    response, current = found.slopes[:, 0], measured + found.residuals
    junction = voltage + series * current
    pulls = np.empty((len(voltage), len(_PARTS), voltage.shape[1]))
    pulls[:, 0] = rivals.second_diode(response, junction, unit[:, None] / inverse_ideality)
    pulls[:, 1:4] = rivals.collection_losses(response, junction, current)
    pulls[:, 4] = rivals.varying_series(found.slopes[:, 3], current, photocurrent)
    made_up = pulls @ found.slopes.transpose(0, 2, 1) @ inverse
    left = pulls - made_up @ found.slopes
    spare = voltage.shape[1] - 6
    amount, error, score, cautious = rivals.score_parts(left, found.residuals, spare, _SIGNED)
    shows, suspected = rivals.significance(score, cautious, spare, _SIGNED)
    rows = np.arange(len(voltage))
    strongest = rows[:, None], np.c_[0 * rows, 1 + score[:, 1:4].argmax(axis=1), 0 * rows + 4]
    shifts, resolution = -made_up * amount[..., None], np.abs(made_up) * error[..., None]
    return Rivals._make(each[strongest] for each in (shows, suspected, shifts, resolution))


def any_objects(found: Rivals, x: FloatArray, top_voltage: FloatArray) -> Mask:
    """Say for which fits ``verdict.rival_objection`` has a sentence."""
    photocurrent, _, inverse_ideality, series, _ = x.T[:, :, None]
    ideality = moves_ideality(found.shifts[..., 2], 1 / inverse_ideality)
    ideality[:, 0] = False  # one ideality stands for both diodes
    least = LEAST_SERIES * top_voltage[:, None] / photocurrent
    moved = ideality | moves_series(found.shifts[..., 3], series, least)
    return np.asarray((found.suspected & moved).any(axis=1))
