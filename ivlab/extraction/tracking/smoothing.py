"""The smooth power of an ageing record: its model, and a running line where the model misses."""

import numpy as np
from scipy.interpolate import PchipInterpolator

from ivlab.curves import FloatArray
from ivlab.extraction.tracking.decay import Decay

_WINDOW = 0.1  # of the elapsed time, each way
_SMOOTH_TO = 0.002  # the scatter that the running line aims for
_NARROWER = 3.0  # each further window, by this factor
_CLEARLY_OFF = 4.0  # standard errors


def smoothed(decay: Decay, time: FloatArray) -> tuple[FloatArray, FloatArray | None]:
    """Return the smooth power, and its standard error where that is not the model's.

    Where the model misses the readings, a running line through its residuals is added to it.
    """
    if decay.fits:
        return decay.at(time), None
    bins = decay.bins
    nodes = np.unique(np.concatenate(([0.0], bins.time, [1.0])))
    power, errors = _running_line(decay, nodes, 1.0)
    # A wide window rounds off a sudden drop. There a narrower one clearly disagrees, and is taken.
    for narrowing in (_NARROWER, _NARROWER**2):
        closer, its_errors = _running_line(decay, nodes, narrowing)
        off = np.abs(closer - power) > _CLEARLY_OFF * its_errors
        power, errors = np.where(off, closer, power), np.where(off, its_errors, errors)
    # Rounded, since the interpolator overflows on a slope that is almost zero.
    return PchipInterpolator(nodes, power.round(12))(time), np.interp(time, nodes, errors)


def _running_line(
    decay: Decay, time: FloatArray, narrowing: float
) -> tuple[FloatArray, FloatArray]:
    bins = decay.bins
    residuals = bins.power - decay.at(bins.time)
    readings = min(max((bins.noise / _SMOOTH_TO) ** 2, 2.0), max(bins.count.sum() / 10, 2.0))
    readings = max(readings / narrowing, 2.0)
    distance = np.abs(bins.time - time[:, None])
    order = np.argsort(distance, axis=1)
    enough = np.maximum(np.argmax(np.cumsum(bins.count[order], axis=1) >= readings, axis=1), 1)
    reach = np.take_along_axis(distance, order, axis=1)[np.arange(len(time)), enough]
    window = _WINDOW * time * min(bins.noise / _SMOOTH_TO, 1.0) / narrowing
    weights = bins.count * (distance <= np.maximum(reach, window)[:, None])
    total = weights.sum(axis=1)
    centre = weights @ bins.time / total
    offsets = bins.time - centre[:, None]
    spread = np.maximum((weights * offsets**2).sum(axis=1), 1e-30)
    lever = np.clip(time - centre, -2 * np.sqrt(spread / total), 2 * np.sqrt(spread / total))
    line = weights @ residuals / total + (weights * offsets) @ residuals / spread * lever
    return decay.at(time) + line, bins.noise * np.sqrt(1 / total + lever**2 / spread)
