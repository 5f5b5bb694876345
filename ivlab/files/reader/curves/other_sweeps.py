"""Tell a cell's sweep from other things that have a voltage and a current in their titles."""

import numpy as np

from ivlab.curves import FloatArray
from ivlab.files.reader.curves.conditions import time_of
from ivlab.files.reader.curves.job import Job
from ivlab.files.reader.curves.traces import Trace
from ivlab.files.reader.meaning.refusals import ambiguous
from ivlab.files.reader.meaning.shape import averaged, coarsened, has_a_cells_shape

Sweep = tuple[Trace, FloatArray, FloatArray]  # with its voltage and its current

_SHORTEST_SWEEP = 1e-3  # s
_FAR = 0.3  # of the range of the current


def check_is_a_cell(job: Job, sweeps: list[Sweep]) -> None:
    """Refuse a loop or a transient, and warn of a current that rises and falls again.

    Dead, shorted and open cells pass: their current is a line, or noise.
    """
    points = [averaged(voltage, current) for _, voltage, current in sweeps]
    if not all(map(_is_above_noise, points)):
        return
    # Half of an ellipse has a knee too, but a photocurrent keeps its sign on the way back.
    at_zero = [np.interp(0.0, v, i) / np.abs(i).max() for v, i in points]
    changes_sign = min(at_zero) < -_FAR and max(at_zero) > _FAR and _is_a_loop(sweeps, points)
    if not changes_sign and any(has_a_cells_shape(*each) for each in points):
        return
    time = time_of(job, sweeps[0][0])
    if time is not None and np.nanmax(time) < _SHORTEST_SWEEP:
        looks = "a transient, since it lasts less than a millisecond"
    elif _is_a_loop(sweeps, points):
        looks = "a cyclic voltammogram or an alternating signal, since its sweeps make a wide loop"
    else:
        for (trace, _, _), (_, current) in zip(sweeps, points, strict=True):
            if _turns_back(current):
                trace.notes.guess(
                    "kind-guessed",
                    "The current rises and falls again as the voltage rises, which that of a "
                    "solar cell does not. If this is a cell's sweep, set the kind option.",
                )
        return
    raise ambiguous(
        job.plan.table,
        f"The table at {job.plan.table.place} looks like {looks}. It has not the shape of a solar "
        "cell's curve. If it is one, set the kind option.",
    )


def _is_above_noise(points: tuple[FloatArray, FloatArray]) -> bool:
    current = points[1]
    return len(current) > 9 and np.median(np.abs(np.diff(current, 2))) < 0.03 * np.ptp(current)


def _turns_back(current: FloatArray) -> bool:
    steps = np.diff(coarse := coarsened(current))
    return bool(min(steps[steps > 0].sum(), -steps[steps < 0].sum()) > _FAR * np.ptp(coarse))


def _is_a_loop(sweeps: list[Sweep], points: list[tuple[FloatArray, FloatArray]]) -> bool:
    """Tell whether the last sweep out and the last sweep back lie far apart."""
    if len(sweeps) < 2 or {each[0].sweep for each in sweeps[-2:]} != {"forward", "reverse"}:
        return False
    out, back = points[-2][1], np.interp(points[-2][0], *points[-1])
    return bool(np.percentile(np.abs(out - back), 90) > _FAR * np.ptp([out, back]))
