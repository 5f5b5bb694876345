"""The figures of merit of a curve that one diode follows closely, but not to within the noise.

The circuit gives the shape of the curve, and the residuals round each point give what it misses
there. The functions take one curve, or arrays with a row for each of many.
"""

import numpy as np

from ivlab.curves import FloatArray
from ivlab.extraction.light.circuit_figures import Figures, Number

_WINDOWS = np.array([0.08, 0.25, 0.08])  # of Voc, to either side of Voc, 0 V and Vmp
_FEWEST_IN_WINDOW = 6
_SHAPE_DOUBT = np.array([0.4, 0.2, 0.25])  # of the misfit: what a parabola may leave of it
_MOMENTS = np.add.outer(np.arange(3), np.arange(3))


def corrected_figures(
    figures: Figures, voltage: FloatArray, residuals: FloatArray
) -> tuple[list[Number], list[Number]]:
    """Return Voc, Isc, Vmp and Imp, and the standard errors of Voc, Isc and Pmp.

    ``residuals`` are the modelled minus the measured current.
    """
    v_oc, v_mp = np.asarray(figures.v_oc), np.asarray(figures.v_mp)
    centres = np.stack((v_oc, 0 * v_oc, v_mp), axis=-1)
    weights, kernel = _local_parabolas(voltage, centres, v_oc[..., None] * _WINDOWS)
    missed, tilt = -(weights @ residuals[..., None, :, None])[..., 0].T
    by_open, by_short, _ = figures.per_ampere
    # The power that is missed moves the peak too.
    push = missed[2] + v_mp * tilt[2]
    shift = np.clip(-push / figures.power_bend, -0.03 * v_oc, 0.03 * v_oc)
    p_mp = v_mp * (figures.i_mp + missed[2]) + shift * (push + shift * figures.power_bend / 2)
    values = [
        v_oc + missed[0] / (1 / by_open - tilt[0]),
        figures.i_sc + missed[1] * by_short,
        v_mp + shift,
        p_mp / (v_mp + shift),
    ]
    scatter = np.diff(residuals, 2) ** 2 / 6
    noise = scatter.mean(axis=-1, keepdims=True)
    inner = kernel[..., 1:-1]
    nearby = (inner @ scatter[..., None])[..., 0] / inner.sum(axis=-1)
    misfit = np.maximum((residuals**2).mean(axis=-1, keepdims=True) - noise, 0.0)
    variance = np.maximum(noise, nearby) * (weights[..., 0, :] ** 2).sum(axis=-1)
    errors = np.sqrt(variance + _SHAPE_DOUBT**2 * misfit).T
    return values, [error * gain for error, gain in zip(errors, figures.per_ampere, strict=True)]


def _local_parabolas(
    voltage: FloatArray, centres: FloatArray, reach: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Return each point's weight in the value and the slope at each centre, and in its window."""
    offset = voltage[..., None, :] - centres[..., None]
    nearest = np.partition(np.abs(offset), _FEWEST_IN_WINDOW - 1)[..., _FEWEST_IN_WINDOW - 1]
    reach = np.maximum(reach, 1.1 * nearest)[..., None]
    offset /= reach
    squares = offset * offset
    kernel = np.maximum(1 - squares, 0.0)
    basis = np.stack((kernel, kernel * offset, kernel * squares), axis=-2)
    sums = np.concatenate(
        (basis.sum(axis=-1), (basis[..., 1:, :] @ squares[..., None])[..., 0]), -1
    )
    inverse = np.linalg.inv(sums[..., _MOMENTS])[..., :2, :]
    inverse[..., 1, :] /= reach
    return inverse @ basis, kernel
