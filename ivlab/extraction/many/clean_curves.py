"""What ``light.quick_result`` gives, for many curves of one length at once."""

import numpy as np

from ivlab.curves import FloatArray
from ivlab.extraction.fitting.estimates import LEAST_SCATTER, SIGNIFICANT, WIDEST_LOG_ERROR, Z95
from ivlab.extraction.fitting.selection import NEGLIGIBLE
from ivlab.extraction.fitting.uncertainty import UNCORRELATED, student_factor
from ivlab.extraction.iv.bad_readings import LEAST_ERROR
from ivlab.extraction.iv.diagnostics import (
    HIGHEST_JUNCTION_VOLTAGE,
    HIGHEST_STACK_VOLTAGE,
    PLAUSIBLE_IDEALITY,
)
from ivlab.extraction.light import clean_fit
from ivlab.extraction.light.circuit_figures import CONVERGED, Figures, circuit_figures
from ivlab.extraction.light.merit import RESISTIVE
from ivlab.extraction.light.readings import REACHED
from ivlab.extraction.light.verdict import NO_KNEE, SOFTEST_DIODE
from ivlab.extraction.many.solver import Mask, Solutions, inverses, solve

Columns = dict[str, FloatArray]


def fit_clean_curves(
    voltage: FloatArray, current: FloatArray, unit: FloatArray, cells: FloatArray
) -> tuple[Columns, Mask, Mask]:
    """Return the columns, which curves they hold for, and which of those are only approximate."""
    with np.errstate(all="ignore"):
        voltage, current, plain = _oriented(voltage, current)
        found = solve(voltage, current, unit)
        figures = circuit_figures(list(found.x.T), unit, np.exp, np.log)
        largest = np.maximum(current[:, 0], -current[:, -1])
        rms = np.sqrt(np.mean(found.residuals**2, axis=1))
        errors = _errors(found, figures, rms, LEAST_SCATTER * largest)
        last = current[:, -1] + found.residuals[:, -1]
        clean = plain & found.solved & ((rms < NEGLIGIBLE * largest) | _is_noise(found, rms))
        clean &= (figures.unsettled < CONVERGED) & (last <= REACHED * figures.i_sc + rms)
        chord = (current[:, 0] - current[:, -1]) / (voltage[:, -1] - voltage[:, 0])
        columns = _parameters(found.x.T, errors[:5], chord) | _figures(figures, errors[5:], rms)
        clean &= np.isfinite(errors).all(axis=0) & np.isfinite(columns["photocurrent"])
        return columns | {"rmse": rms}, clean, _is_doubtful(columns, unit, cells)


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


def _correlation(residuals: FloatArray) -> FloatArray:
    shared = np.einsum("ij,ij->i", residuals[:, 1:], residuals[:, :-1])
    return np.asarray(shared / np.maximum(np.einsum("ij,ij->i", residuals, residuals), 1e-300))


def _is_noise(found: Solutions, rms: FloatArray) -> Mask:
    photocurrent, sizes = found.x[:, 0], np.abs(found.residuals)
    largest = sizes.max(axis=1)
    white = _correlation(found.residuals) * np.sqrt(sizes.shape[1]) <= UNCORRELATED
    even = sizes.mean(axis=1) > clean_fit.EVEN_NOISE * rms
    even &= rms < clean_fit.MOST_NOISE * photocurrent
    small = largest <= LEAST_ERROR * photocurrent
    return np.asarray(white & (largest <= clean_fit.LARGEST_RESIDUAL * rms) & (small | even))


def _errors(found: Solutions, figures: Figures, rms: FloatArray, floor: FloatArray) -> FloatArray:
    """Do what ``uncertainty.covariance`` does, for the five coordinates and the three figures."""
    slopes, points = found.slopes, found.residuals.shape[1]
    pulls = inverses(slopes @ slopes.transpose(0, 2, 1)) @ slopes
    leverage = np.einsum("ijk,ijk->ik", pulls, slopes)
    gradients: FloatArray = np.array(figures.gradients).transpose(2, 0, 1)
    influence = np.concatenate((pulls, gradients @ pulls), axis=1) ** 2
    unbiased = found.residuals**2 / np.maximum(1 - leverage, 0.02)
    weights = np.stack((np.ones_like(unbiased), unbiased), axis=2)
    plain, local = (influence @ weights).T
    uneven, local_uneven = (influence**2 @ weights**2).T
    spare = points - 5
    freedom = np.minimum(np.maximum(plain**2 / uneven, local**2 / (local_uneven + 1e-300)), spare)
    scatter = (freedom * local / plain + rms**2 * points / spare) / (freedom + 1)
    # Only a fit that is exact can have correlated residuals here.
    seen = _correlation(found.residuals)
    correlation = np.minimum(seen + (4 + 8 * seen) / points, 0.9999)
    widening = np.minimum((1 + correlation) / (1 - correlation), points / 6)
    scatter *= np.where(seen * np.sqrt(points) > UNCORRELATED, widening, 1.0)
    student = student_factor(np.minimum(freedom + 1, spare))
    return np.asarray(student * np.sqrt(plain * np.maximum(scatter, np.maximum(floor**2, 1e-60))))


def _parameters(x: FloatArray, errors: FloatArray, chord: FloatArray) -> Columns:
    """Do what ``estimates.appraise`` does: NaN stands for a value that the data cannot fix."""
    fixed = np.abs(x) > SIGNIFICANT * errors
    fixed[1] = errors[1] < WIDEST_LOG_ERROR
    photocurrent, series = np.where(fixed, x, np.nan)[[0, 3]]
    ideality, shunt = np.where(fixed, 1 / x, np.nan)[[2, 4]]
    saturation, share = np.where(fixed[1], np.exp(x[1]), np.nan), shunt * errors[4]
    most_series, most_leak = x[3:] + 2 * errors[3:]
    widened = np.where(share < 0.25, share / (1 - Z95 * share), np.maximum(share, 0.5))
    return {
        "photocurrent": photocurrent,
        "photocurrent_stderr": errors[0] * (1 + 2 * (errors[0] / photocurrent) ** 2),
        "saturation_current": saturation,
        "saturation_current_stderr": saturation * np.sinh(Z95 * errors[1]) / Z95,
        "ideality": ideality,
        "ideality_stderr": ideality**2 * errors[2],
        "resistance_series": series,
        "resistance_series_stderr": errors[3] * (1 + 2 * (errors[3] / series) ** 2),
        "resistance_shunt": shunt,
        "resistance_shunt_stderr": shunt * widened,
        "resistance_series_upper_bound": np.where(
            ~fixed[3] & (most_series * chord < 1), most_series, np.nan
        ),
        "resistance_shunt_lower_bound": np.where(
            ~fixed[4] & (most_leak < chord), 1 / most_leak, np.nan
        ),
    }


def _figures(figures: Figures, errors: FloatArray, rms: FloatArray) -> Columns:
    doubt = clean_fit.HIDDEN_MISFIT * rms
    values = figures.v_oc, figures.i_sc, figures.v_mp * figures.i_mp
    columns = {"v_mp": figures.v_mp, "i_mp": figures.i_mp}
    shares = np.zeros_like(rms)
    names = ("v_oc", "i_sc", "p_mp")
    for name, value, error, gain in zip(names, values, errors, figures.per_ampere, strict=True):
        columns[name], columns[f"{name}_stderr"] = value, np.hypot(error, doubt * gain)
        shares = np.hypot(shares, columns[f"{name}_stderr"] / value)
    fill_factor = values[2] / (values[0] * values[1])
    return columns | {"fill_factor": fill_factor, "fill_factor_stderr": fill_factor * shares}


def _is_doubtful(columns: Columns, unit: FloatArray, cells: FloatArray) -> Mask:
    """Apply those rules of ``light.verdict`` that can object to a fit that leaves only noise."""
    ideality, per_cell = columns["ideality"], columns["v_oc"] / cells
    low, high = PLAUSIBLE_IDEALITY
    odd = (per_cell < HIGHEST_JUNCTION_VOLTAGE) & ((ideality < low) | (ideality > high))
    soft = columns["v_oc"] < SOFTEST_DIODE * (ideality - 2 * columns["ideality_stderr"]) * unit
    straight = columns["fill_factor"] < np.where(np.isnan(ideality), NO_KNEE, RESISTIVE)
    return np.asarray(odd | soft | straight | (per_cell >= HIGHEST_STACK_VOLTAGE))
