"""What ``fit_light_iv`` gives, for many curves of one length that one diode follows closely."""

import numpy as np

from ivlab.curves import FloatArray
from ivlab.extraction.fitting.estimates import LEAST_SCATTER
from ivlab.extraction.fitting.selection import NEGLIGIBLE
from ivlab.extraction.fitting.verdict import systematic_misfits
from ivlab.extraction.iv import diagnostics
from ivlab.extraction.iv.neighbours import LEAST_ERROR
from ivlab.extraction.light import clean_fit, verdict
from ivlab.extraction.light.circuit_figures import CONVERGED, Figures, circuit_figures
from ivlab.extraction.light.corrected_figures import corrected_figures
from ivlab.extraction.light.fit import NOTICEABLE
from ivlab.extraction.light.merit import RESISTIVE
from ivlab.extraction.light.models import CLOSE
from ivlab.extraction.light.readings import REACHED
from ivlab.extraction.many.estimates import Columns, appraise, correlation_factors, standard_errors
from ivlab.extraction.many.rivals import any_objects, find_rivals
from ivlab.extraction.many.solver import Mask, Solutions, inverses, solve

# Shares of Isc. A residual beyond these and the noise may be a step, or reverse breakdown.
_MOST_FORWARD, _MOST_REVERSE = 0.015, 0.004
_OUTLYING = 5.0  # times the noise


@np.errstate(all="ignore")
def fit_together(
    voltage: FloatArray, current: FloatArray, unit: FloatArray, cells: FloatArray
) -> tuple[Columns, Mask, Mask]:
    """Return the columns, which curves they hold for, and which of those are only approximate."""
    voltage, current, plain = _oriented(voltage, current)
    found = solve(voltage, current, unit)
    residuals, largest = found.residuals, np.maximum(current[:, 0], -current[:, -1])
    figures = circuit_figures(list(found.x.T), unit, np.exp, np.log)
    rms, widening = np.sqrt(np.mean(residuals**2, axis=1)), correlation_factors(residuals)
    last = current[:, -1] + np.minimum(residuals[:, -1], 0.0)
    usable = plain & found.solved & (figures.unsettled < CONVERGED)
    usable &= last <= REACHED * figures.i_sc + rms
    exact = rms < NEGLIGIBLE * largest
    clean, patterned = exact | ((widening == 1) & _is_noise(found, rms)), ~exact & (widening > 1)

    inverse = inverses(found.slopes @ found.slopes.transpose(0, 2, 1))
    gradients: FloatArray = np.array(figures.gradients).transpose(2, 0, 1)
    errors = standard_errors(found, inverse, gradients, widening, LEAST_SCATTER * largest)
    usable &= np.isfinite(errors).all(axis=0)
    rivals = find_rivals(found, inverse, voltage, current, unit)
    chord = (current[:, 0] - current[:, -1]) / (voltage[:, -1] - voltage[:, 0])
    lenient = np.where(exact, 1.0, widening)
    columns = appraise(found.x.T, errors[:5], lenient, rivals, patterned, chord)
    doubts = np.hypot(errors[5:], clean_fit.HIDDEN_MISFIT * rms * _rows(figures.per_ampere))
    columns |= _figures(figures, doubts, voltage, residuals, usable & ~clean) | {"rmse": rms}

    v_oc, i_sc = columns["v_oc"], columns["i_sc"]
    judged = verdict.judged_points(voltage, current, v_oc[:, None], i_sc[:, None])
    misfit = np.where(patterned, systematic_misfits(residuals, judged) / i_sc, 0.0)
    power_missed = np.abs(figures.v_mp * figures.i_mp / columns["p_mp"] - 1)
    close = (misfit < CLOSE) & (power_missed < 0.99 * verdict.POWER_MISSED)
    usable &= clean | (close & _passes_screens(found, voltage, current, rms))
    objection = ~exact & any_objects(rivals, found.x, voltage[:, -1])
    doubtful = objection | _is_doubtful(columns, misfit, unit, cells)
    return columns, usable & np.isfinite(columns["photocurrent"]), doubtful


def _oriented(voltage: FloatArray, current: FloatArray) -> tuple[FloatArray, FloatArray, Mask]:
    """Put the signs and the order right, and say which curves step one way from short circuit."""
    ends = voltage[:, 0] + voltage[:, -1]
    voltage = voltage * np.where(ends < 0, -1.0, 1.0)[:, None]
    falling = (voltage[:, 0] > voltage[:, -1])[:, None]
    voltage, current = (np.where(falling, each[:, ::-1], each) for each in (voltage, current))
    current *= np.sign(current[:, :1])
    steps, span = np.diff(voltage), voltage[:, -1] - voltage[:, 0]
    distinct = steps.min(axis=1) > np.minimum(span / 500, 0.1 * (steps**2).sum(axis=1) / span)
    in_range = (span > 1e-6) & (span < 1e12) & (current[:, 0] > 1e-20) & (current[:, 0] < 1e11)
    return voltage, current, distinct & in_range & (voltage[:, 0] <= REACHED * voltage[:, -1])


def _is_noise(found: Solutions, rms: FloatArray) -> Mask:
    photocurrent, sizes = found.x[:, 0], np.abs(found.residuals)
    largest = sizes.max(axis=1)
    even = sizes.mean(axis=1) > clean_fit.EVEN_NOISE * rms
    even &= rms < clean_fit.MOST_NOISE * photocurrent
    small = largest <= LEAST_ERROR * photocurrent
    return np.asarray((largest <= clean_fit.LARGEST_RESIDUAL * rms) & (small | even))


def _passes_screens(
    found: Solutions, voltage: FloatArray, current: FloatArray, rms: FloatArray
) -> Mask:
    """Say where the residuals are so small and smooth that a single fit would keep every point."""
    photocurrent, sizes = found.x[:, 0], np.abs(found.residuals)
    # Fourth differences keep the noise and a spike, and lose a smooth misfit.
    bends = np.abs(np.diff(found.residuals, 4)) / np.sqrt(70)
    noise = 1.25 * bends.mean(axis=1)
    at_start = np.abs(np.diff(found.residuals[:, :3], 2))[:, 0] / np.sqrt(6)
    roughest = np.maximum(bends.max(axis=1), at_start)
    smooth = roughest < np.maximum(0.3 * LEAST_ERROR * photocurrent, _OUTLYING * noise)
    allowed = np.where(voltage < 0, _MOST_REVERSE, _MOST_FORWARD) * photocurrent[:, None]
    small = (sizes < allowed + _OUTLYING * noise[:, None]).all(axis=1)
    close = rms**2 - noise**2 < (0.9 * CLOSE * photocurrent) ** 2
    plateau = current[np.arange(len(current)), (voltage < 0).sum(axis=1) % voltage.shape[1]]
    pulled = (current[:, -1] <= -plateau) & (rms > 0.98 * NOTICEABLE * plateau)
    quiet = rms < clean_fit.MOST_NOISE * photocurrent
    return np.asarray(smooth & small & close & quiet & ~(pulled & (rms > 1.5 * noise)))


def _rows(values: tuple[FloatArray | float, ...]) -> FloatArray:
    return np.array(np.broadcast_arrays(*values))


def _figures(
    figures: Figures, errors: FloatArray, voltage: FloatArray, residuals: FloatArray, missed: Mask
) -> Columns:
    """Return the circuit's figures of merit, corrected where it ``missed`` the curve."""
    values = _rows(figures[:4])
    if missed.any():
        gains = tuple(_rows(figures.per_ampere)[:, missed])
        some = Figures._make((*values[:, missed], [], gains, figures.power_bend[missed], 0.0))
        values[:, missed], errors[:, missed] = corrected_figures(
            some, voltage[missed], residuals[missed]
        )
    v_oc, i_sc, v_mp, i_mp = values
    fill_factor = v_mp * i_mp / (v_oc * i_sc)
    shares = np.linalg.norm(errors / [v_oc, i_sc, v_mp * i_mp], axis=0)
    return {
        **dict(zip(("v_oc", "i_sc", "v_mp", "i_mp"), values, strict=True)),
        **dict(zip(("v_oc_stderr", "i_sc_stderr", "p_mp_stderr"), errors, strict=True)),
        "p_mp": v_mp * i_mp,
        "fill_factor": fill_factor,
        "fill_factor_stderr": fill_factor * shares,
    }


def _is_doubtful(columns: Columns, misfit: FloatArray, unit: FloatArray, cells: FloatArray) -> Mask:
    """Apply the rules of ``light.verdict`` that can object to a close fit, but for the rivals."""
    ideality, per_cell = columns["ideality"], columns["v_oc"] / cells
    least = ideality - 2 * columns["ideality_stderr"]
    low, high = diagnostics.PLAUSIBLE_IDEALITY
    odd = (ideality < low) | (ideality > high) | ((misfit > 0) & (least > verdict.HIGHEST_IDEALITY))
    odd &= per_cell < diagnostics.HIGHEST_JUNCTION_VOLTAGE
    soft = columns["v_oc"] < verdict.SOFTEST_DIODE * least * unit
    straight = columns["fill_factor"] < np.where(np.isnan(ideality), verdict.NO_KNEE, RESISTIVE)
    miscounted = per_cell >= diagnostics.HIGHEST_STACK_VOLTAGE
    return np.asarray(odd | soft | straight | miscounted | (misfit > verdict.APPROXIMATE))
