"""Prepare a light curve, and find the bad readings that hide in its knee.

On a coarse sweep the current changes so much from point to point that a reading can be 10 % wrong
and still lie between its neighbours. Beside a fitted diode it stands out.
"""

from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from ivlab.curves import FloatArray, IVCurve
from ivlab.errors import AnalysisError
from ivlab.extraction.fitting.circuit_fit import CircuitFit
from ivlab.extraction.iv.bad_readings import LEAST_ERROR, NOISES
from ivlab.extraction.iv.preparation import leave_out, prepare
from ivlab.extraction.iv.sweep import Sweep, largest_size, root_mean_square
from ivlab.extraction.light.models import fit_model
from ivlab.extraction.options import Options

_FEWEST_POINTS, _MOST_POINTS = 15, 150  # on a finer sweep the neighbours are witnesses enough
_MOST_BAD = 4
_FAR_FORWARD = -1.5  # of Isc: beyond it no figure of merit is read, and one diode seldom holds


def prepare_light(curve: IVCurve) -> Sweep:
    """Return the usable points of a light curve."""
    sweep = prepare(curve)
    if not sweep.rough or sweep.groups is not None or len(sweep.voltage) > _MOST_POINTS:
        return sweep
    i_sc = float(np.interp(0.0, sweep.voltage, sweep.current))
    beside_voc = np.arange(len(sweep.current)) <= np.count_nonzero(sweep.current > 0) + 1
    near = np.flatnonzero(beside_voc | (sweep.current > _FAR_FORWARD * i_sc))
    if len(near) < _FEWEST_POINTS or i_sc <= 0:
        return sweep
    with suppress(AnalysisError):
        if len(bad := near[_bad_beside_a_diode(sweep, near, LEAST_ERROR * i_sc)]):
            return leave_out(sweep, bad)
    return sweep


def _bad_beside_a_diode(whole: Sweep, near: NDArray[np.intp], least: float) -> NDArray[np.intp]:
    sweep = whole.only(near)
    fit = fit_model(sweep, Options())[0]
    suspects = _suspects(fit) if largest_size(fit.residuals) > least / 4 else []
    if not suspects:
        return np.empty(0, dtype=np.intp)
    trusted = np.delete(np.arange(len(sweep.voltage)), suspects)
    without = fit_model(sweep.only(trusted), Options())[0]
    off = np.abs(sweep.current - without.circuit.current(sweep.voltage))
    # Past the last trusted point the fit is a guess, which a real cell leaves little by little.
    last_step = abs(sweep.current[trusted[-1]] - sweep.current[trusted[-2]])
    past_end = max(least, 0.2 * last_step) if near[-1] == len(whole.voltage) - 1 else np.inf
    limits = {k: least if k < trusted[-1] else past_end * (k - trusted[-1]) for k in suspects}
    return np.array([k for k in suspects if _stands_out(off, k, trusted, limits[k])], dtype=np.intp)


def _suspects(fit: CircuitFit) -> list[int]:
    """Return the fewest points without which the fit is far closer, by linear steps."""
    jacobian, residuals = fit.solution.jacobian, fit.solution.residuals
    basis = np.linalg.qr(jacobian)[0]
    unexplained = np.eye(len(residuals)) - basis @ basis.T
    residuals = unexplained @ residuals
    removed: list[int] = []
    count = 0
    for _ in range(min(_MOST_BAD, len(residuals) // 8)):
        freedom = np.maximum(unexplained.diagonal(), 1e-9)
        worst = int((residuals**2 / freedom).argmax())
        gain, column = residuals[worst] ** 2 / freedom[worst], unexplained[worst] / freedom[worst]
        residuals = residuals - column * residuals[worst]
        unexplained = unexplained - np.outer(column, unexplained[worst])
        removed.append(worst)
        if gain > (0.7 * NOISES * root_mean_square(residuals)) ** 2:
            count = len(removed)
    return removed[:count]


def _stands_out(off: FloatArray, place: int, trusted: NDArray[np.intp], least: float) -> bool:
    """Compare with the nearest points too, because the steep part may be the noisiest."""
    nearest = trusted[np.argsort(np.abs(trusted - place))[:4]]
    usual = max(root_mean_square(off[trusted]), root_mean_square(off[nearest]))
    return bool(off[place] > max(least, NOISES * usual))
