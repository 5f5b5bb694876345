"""The steady value of a hold, or of maximum power point tracking.

A cell with slow ions or traps has no single I-V curve. What may be quoted is the value that it
keeps for a while at one operating point.
"""

import math
from dataclasses import dataclass

import numpy as np

from ivlab.curves import FloatArray, TimeCurve
from ivlab.errors import AnalysisError
from ivlab.extraction.fitting.regression import fit_polynomial, known
from ivlab.extraction.iv.ratios import per_area
from ivlab.extraction.options import Options
from ivlab.notices import Notice
from ivlab.results import Estimate, Result, Series
from ivlab.wording import percent

_FEWEST_POINTS = 3
_FINAL_SHARE = 0.2  # of the record's duration, over which the value is averaged
_LONGEST_FINAL_WINDOW = 300.0  # s; a days-long record ends in a state, not in an average
_FEWEST_FINAL_POINTS = 8
_STEADY = 0.005  # change across the final window, as a fraction of the value
_SETTLED = 0.01  # distance from the final value
_MOST_PLOTTED = 2000
_MOST_BLOCKS = 200
_UNITS = {"voltage": "V", "current": "A", "power": "W"}
# The quantity that must be steady, and the names under which the means are reported.
_MODES = {
    "mppt": ("power", {"power": "p_mp", "voltage": "v_mp", "current": "i_mp"}),
    "voc": ("voltage", {"voltage": "v_oc"}),
    "isc": ("current", {"current": "i_sc"}),
    "bias": ("current", {"power": "power", "voltage": "voltage", "current": "current"}),
}


@dataclass(frozen=True)
class _Ending:
    """A quantity over the final window: its mean, and its change from start to end."""

    mean: float
    stderr: float
    change: float
    change_stderr: float


def analyze(curve: TimeCurve, options: Options) -> Result:
    """Return the values at the end of the record, and say whether they were steady."""
    good = np.flatnonzero(curve.good)
    if len(good) < _FEWEST_POINTS or not np.ptp(curve.time[good]) > 0:
        raise AnalysisError(
            f"A steady value needs valid readings at {_FEWEST_POINTS} or more times, and this "
            f"record has {len(np.unique(curve.time[good]))}. Hold or track for longer."
        )
    good = good[np.argsort(curve.time[good], kind="stable")]
    time, voltage, current = curve.time[good], curve.voltage[good], curve.current[good]
    columns = {"power": voltage * current, "voltage": voltage, "current": current}
    mode = "mppt" if curve.kind == "mppt" else curve.held or "bias"
    watched, names = _MODES[mode]
    first = _start_of_final_window(time)
    endings = {column: _ending(time[first:], columns[column][first:]) for column in names}
    values = {
        names[column]: Estimate(ending.mean, known(ending.stderr), _UNITS[column])
        for column, ending in endings.items()
    }
    values |= per_area(values.get("i_sc"), values.get("p_mp") or values.get("power"), curve)
    values["duration"] = Estimate(float(time[-1] - time[0]), None, "s")
    steadiness, warnings = _steadiness(time, columns[watched], endings[watched], watched, first)
    values |= steadiness
    if mode == "mppt":
        values |= _yield(time, columns["power"])
        warnings += _power_warnings(values)
    plotted = _block_means(time, _MOST_PLOTTED)
    return Result(
        kind=curve.kind,
        method="final-mean",
        values=values,
        warnings=tuple(warnings),
        points=curve.points,
        assumptions=(f"The values are means over the last {time[-1] - time[first]:.3g} s.",),
        citation="Mean over the end of the record, with a straight line as the test of steadiness",
        validity="Steady light and temperature, and a record longer than the cell's slowest "
        "response.",
        series={
            name: Series(
                plotted,
                _block_means(column, _MOST_PLOTTED),
                "Time (s)",
                f"{name.capitalize()} ({_UNITS[name]})",
            )
            for name, column in columns.items()
        },
        curve=curve,
    )


def _start_of_final_window(time: FloatArray) -> int:
    span = min(_FINAL_SHARE * (time[-1] - time[0]), _LONGEST_FINAL_WINDOW)
    by_time = int(np.searchsorted(time, time[-1] - span))
    fewest = max(min(_FEWEST_FINAL_POINTS, len(time) // 2), _FEWEST_POINTS)
    return min(by_time, len(time) - fewest)


def _block_means(column: FloatArray, most: int) -> FloatArray:
    if len(column) <= most:
        return column
    edges = np.linspace(0, len(column), most + 1).astype(int)
    return np.add.reduceat(column, edges[:-1]) / np.diff(edges)


def _ending(time: FloatArray, column: FloatArray) -> _Ending:
    x, y = _block_means(time, _MOST_BLOCKS), _block_means(column, _MOST_BLOCKS)
    line = fit_polynomial((x - x.mean()) / (np.ptp(time) or 1.0), y)
    mean, change = line.coefficients.tolist()
    # A mean over a slope stands for any moment of the window, so the slope counts as error.
    stderr = math.hypot(line.error_of(1, 0), change / math.sqrt(12))
    return _Ending(mean, stderr, change, line.error_of(0, 1))


def _steadiness(
    time: FloatArray, column: FloatArray, ending: _Ending, name: str, first: int
) -> tuple[dict[str, Estimate], list[Notice]]:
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
    smooth = _block_means(column, _MOST_BLOCKS)
    times = _block_means(time, _MOST_BLOCKS)
    band = max(_SETTLED * size, 4 * float(np.std(smooth[times >= min(time[first], times[-1])])))
    outside = np.flatnonzero(np.abs(smooth[:-1] - ending.mean) > band)
    settled = float(times[outside[-1] + 1] - time[0]) if len(outside) else 0.0
    return {**values, "settling_time": Estimate(settled, None, "s")}, []


def _yield(time: FloatArray, power: FloatArray) -> dict[str, Estimate]:
    """Return the energy, and when the power fell for good to 80 % of its highest."""
    values = {"energy": Estimate(float(np.trapezoid(power, time)), None, "J")}
    blocks = min(_MOST_BLOCKS, max(len(time) // 5, 1))
    smooth, times = _block_means(power, blocks), _block_means(time, blocks)
    level = 0.8 * smooth.max()
    if level > 0 and (last := np.flatnonzero(smooth >= level)[-1]) < len(smooth) - 1:
        crossing = np.interp(level, smooth[[last + 1, last]], times[[last + 1, last]])
        values["t80"] = Estimate(float(crossing - time[0]), None, "s")
    return values


def _power_warnings(values: dict[str, Estimate]) -> list[Notice]:
    if values["p_mp"].value <= 0:
        message = "The cell gave no power. Check the light, the contacts and the current's sign."
        return [Notice("no-power", message)]
    if "efficiency" not in values:
        message = "The efficiency needs the area and the irradiance. Give both."
        return [Notice("efficiency-unknown", message)]
    return []
