"""The mean over the end of a record, and whether the record was steady there."""

import math
from dataclasses import dataclass

import numpy as np

from ivlab.curves import FloatArray
from ivlab.extraction.fitting.regression import fit_polynomial, known
from ivlab.notices import Notice
from ivlab.results import Estimate
from ivlab.wording import percent

FEWEST_POINTS = 3
_FINAL_SHARE = 0.2  # of the record's duration, over which the value is averaged
_LONGEST_FINAL_WINDOW = 300.0  # s; a days-long record ends in a state, not in an average
FEWEST_FINAL_POINTS = 8
_STEADY = 0.005  # change across the final window, as a fraction of the value
_SETTLED = 0.01  # distance from the final value
_MOST_BLOCKS = 200


@dataclass(frozen=True)
class Ending:
    """A quantity over the final window: its mean, and its change from start to end."""

    mean: float
    stderr: float
    change: float
    change_stderr: float


def start_of_final_window(time: FloatArray) -> int:
    """Return the first reading of the part that is averaged."""
    span = min(_FINAL_SHARE * (time[-1] - time[0]), _LONGEST_FINAL_WINDOW)
    by_time = int(np.searchsorted(time, time[-1] - span))
    fewest = max(min(FEWEST_FINAL_POINTS, len(time) // 2), FEWEST_POINTS)
    return min(by_time, len(time) - fewest)


def ending_of(time: FloatArray, column: FloatArray) -> Ending:
    """Fit a straight line to the readings of the final window."""
    x, y = block_means(time, _MOST_BLOCKS), block_means(column, _MOST_BLOCKS)
    line = fit_polynomial((x - x.mean()) / (np.ptp(time) or 1.0), y)
    mean, change = line.coefficients.tolist()
    # A mean over a slope stands for any moment of the window, so the slope counts as error.
    stderr = math.hypot(line.error_of(1, 0), change / math.sqrt(12))
    return Ending(mean, stderr, change, line.error_of(0, 1))


def final_value(time: FloatArray, column: FloatArray, unit: str) -> Estimate:
    """Return the mean of the readings of the final window."""
    ending = ending_of(time, column)
    return Estimate(ending.mean, known(ending.stderr), unit)


def steadiness_of(
    time: FloatArray, column: FloatArray, ending: Ending, name: str, first: int
) -> tuple[dict[str, Estimate], list[Notice]]:
    """Return the drift and the settling time, or a warning. ``first`` starts the final window."""
    if not abs(ending.mean) > 2 * ending.stderr:
        message = f"The {name} cannot be told from zero. Check the light and the contacts."
        return {}, [Notice("no-signal", message)]
    size = abs(ending.mean)
    values = {"drift": Estimate(ending.change / size, known(ending.change_stderr / size))}
    if abs(ending.change) > max(_STEADY * size, 2 * ending.change_stderr):
        message = (
            f"The {name} still changed by {percent(ending.change / size)} over the last "
            f"{time[-1] - time[first]:.3g} s, so it is not a stabilised value. Measure for longer."
        )
        return values, [Notice("not-steady", message)]
    smooth = block_means(column, _MOST_BLOCKS)
    times = block_means(time, _MOST_BLOCKS)
    band = max(_SETTLED * size, 4 * float(np.std(smooth[times >= min(time[first], times[-1])])))
    outside = np.flatnonzero(np.abs(smooth[:-1] - ending.mean) > band)
    settled = float(times[outside[-1] + 1] - time[0]) if len(outside) else 0.0
    return {**values, "settling_time": Estimate(settled, None, "s")}, []


def has_fallen(power: FloatArray) -> bool:
    """Say whether the power ends so far below its highest that a lifetime may be reached."""
    means = block_means(power, min(_MOST_BLOCKS, max(len(power) // 5, 2)))
    return bool(means[-1] < 0.97 * means.max())


def block_means(column: FloatArray, most: int) -> FloatArray:
    """Shorten a column to at most so many values, each the mean of some neighbours."""
    if len(column) <= most:
        return column
    edges = np.linspace(0, len(column), most + 1).astype(int)
    return np.add.reduceat(column, edges[:-1]) / np.diff(edges)
