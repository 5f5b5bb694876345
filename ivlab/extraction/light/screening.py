"""Prepare a light curve, and find the bad readings that hide in its knee.

On a coarse sweep the current changes so much from point to point that a reading can be 10 % wrong
and still lie between its neighbours. Beside a fitted diode it stands out.
"""

import math
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ivlab.curves import FloatArray, IVCurve
from ivlab.errors import AnalysisError
from ivlab.extraction.fitting.circuit_fit import CircuitFit
from ivlab.extraction.iv.bad_readings import NOISES, sparing_first_step
from ivlab.extraction.iv.neighbours import LEAST_ERROR
from ivlab.extraction.iv.preparation import OUTLIER, leave_out, prepare
from ivlab.extraction.iv.sweep import Sweep, root_mean_square
from ivlab.extraction.light.models import fit_model
from ivlab.extraction.options import Options

_FEWEST_POINTS, _MOST_POINTS = 15, 150  # on a finer sweep the neighbours are witnesses enough
_COARSE = 60  # points: on fewer, a bad reading can pull the fit onto itself
_MOST_BAD = 3  # beyond those that the neighbours show
_FAR_FORWARD = -1.5  # of Isc: beyond it no figure of merit is read, and one diode seldom holds
_DOMINANT = 0.18  # of the cost: the least that the worst of a few bad readings accounts for
_SHAPE_DOUBT = 0.15  # of the step between two readings
_HOLDING = 6  # readings in the knee and beyond: enough to fix a diode
_WORTH_A_POINT = 30.0  # variances of the noise: what leaving out a reading must gain

Places = frozenset[int]


class _Trial(NamedTuple):
    """A diode fitted without some readings."""

    left_out: Places
    steps: FloatArray  # how much its current changes from one reading to the next
    off: FloatArray  # how far every reading lies from it
    suspects: list[int]  # the readings whose loss would help it most, the worst first
    score: float  # lower is better


def prepare_light(curve: IVCurve) -> Sweep:
    """Return the usable points of a light curve."""
    sweep = prepare(curve)
    if not sweep.rough or sweep.groups is not None or len(sweep.voltage) > _MOST_POINTS:
        return sweep
    whole = _with_bad_readings(sweep, curve)
    found = ~np.isin(whole.index, sweep.index)
    i_sc = float(np.interp(0.0, sweep.voltage, sweep.current))
    near = max(np.sum(sweep.current > 0) + 2, np.sum(sweep.current > _FAR_FORWARD * i_sc))
    count = int(whole.voltage.searchsorted(sweep.voltage[near:].min(initial=np.inf)))
    if count < _FEWEST_POINTS or i_sc <= 0:
        return sweep
    with suppress(AnalysisError):
        search = _Search(whole.only(slice(count)), LEAST_ERROR * i_sc, ends=count == len(found))
        bad = search.best(frozenset(np.flatnonzero(found[:count]).tolist()))
        found[:count] = [place in bad for place in range(count)]
        found = sparing_first_step(whole.current, found)
        return leave_out(whole, np.flatnonzero(found)) if found.any() else whole
    return sweep


def _with_bad_readings(sweep: Sweep, original: IVCurve) -> Sweep:
    """Put back the readings that their neighbours accused, since a fit may clear them."""
    before = original.flags or ("",) * original.points
    accused = [k for k, flag in enumerate(sweep.curve.flags) if flag == OUTLIER != before[k]]
    if not accused:
        return sweep
    curve = replace(sweep.curve, flags=original.flags)
    index = np.concatenate((sweep.index, accused))
    index = index[curve.voltage[index].argsort(kind="stable")]
    return replace(
        sweep,
        curve=curve,
        index=index,
        voltage=curve.voltage[index],
        current=curve.current[index],
        warnings=tuple(each for each in sweep.warnings if each.code != "bad-readings"),
    )


class _Search:
    """A search for the fewest readings without which a diode follows the rest."""

    def __init__(self, sweep: Sweep, least: float, *, ends: bool) -> None:
        self._sweep, self._least, self._ends = sweep, least, ends
        self._trials: dict[Places, _Trial] = {}

    def best(self, accused: Places) -> Places:
        """Return the bad readings, starting from those that their neighbours accused."""
        leaders = [self._try(accused)]
        coarse = len(self._sweep.voltage) <= _COARSE
        if coarse:
            knee = [k for k in accused if k > len(self._sweep.voltage) / 2]
            leaders += [self._try(accused - {k}) for k in knee]
        for _ in range(min(_MOST_BAD, len(self._sweep.voltage) // 8)):
            wider = {
                each.left_out | {k} for each in leaders for k in each.suspects[: 4 if coarse else 1]
            }
            leaders = sorted(map(self._try, wider), key=lambda each: each.score)[:2]
        for trial in sorted(self._trials.values(), key=lambda each: each.score):
            cleared = all(self._is_cleared(trial, k) for k in accused - trial.left_out)
            if cleared and all(self._stands_out(trial, k) for k in trial.left_out - accused):
                accused = trial.left_out
                break
        return accused

    def _try(self, left_out: Places) -> _Trial:
        if left_out not in self._trials:
            sweep = self._sweep
            trusted = np.delete(np.arange(len(sweep.voltage)), list(left_out))
            fit = fit_model(sweep.only(trusted), Options())[0]
            modelled = fit.circuit.current(sweep.voltage)
            steps, off = np.abs(np.gradient(modelled)), np.abs(sweep.current - modelled)
            spare = max(len(trusted) - 5, 1)
            variance = fit.cost / spare + (self._least / 50) ** 2
            score = math.log(variance) + len(left_out) * math.log1p(_WORTH_A_POINT / spare)
            suspects = trusted[_suspects(fit, self._least)].tolist()
            self._trials[left_out] = _Trial(left_out, steps, off, suspects, score)
        return self._trials[left_out]

    def _is_cleared(self, trial: _Trial, place: int) -> bool:
        """A fit can bend to meet a reading, so it must pass near that reading without it too."""
        without = self._try(trial.left_out | {place})
        return bool(max(trial.off[place], without.off[place] - without.steps[place]) < self._least)

    def _stands_out(self, trial: _Trial, place: int) -> bool:
        """Compare with the nearest points too, because the steep part may be the noisiest."""
        off, trusted = trial.off, np.delete(np.arange(len(trial.off)), list(trial.left_out))
        holding = int(np.sum(trial.steps[trusted] > 2 * self._least))
        beyond = max(place - trusted[-1], 0)
        if beyond and (holding < 2 or not self._ends):
            return False
        # A real cell leaves a diode by degrees, where few points hold the fit in place.
        doubt = _SHAPE_DOUBT * (beyond + 1) * max(_HOLDING / max(holding, 1), 1) ** 2
        least = max(self._least, doubt * trial.steps[place])
        nearest = trusted[np.argsort(np.abs(trusted - place))[:4]]
        usual = max(root_mean_square(off[trusted]), root_mean_square(off[nearest]))
        return bool(off[place] > max(least, NOISES * usual))


def _suspects(fit: CircuitFit, least: float) -> list[int]:
    """Return the readings that may be ``least`` off a fit without them, by linear steps."""
    basis, residuals = np.linalg.qr(fit.solution.jacobian)[0], fit.solution.residuals
    residuals = residuals - basis @ (residuals @ basis)
    freedom = np.maximum(1 - (basis * basis).sum(axis=1), 1e-9)
    gains = residuals**2 / freedom
    if gains.max() < _DOMINANT * (residuals @ residuals):
        return []
    possible = (np.abs(residuals) > freedom * least / 2) & (gains > 3 * gains.mean())
    return [k for k in np.argsort(-gains).tolist() if possible[k]]
