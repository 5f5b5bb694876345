"""Voltage-dependent collection of the photocurrent (Hecht 1932, Crandall 1983).

The field in the absorber falls to zero at the flat-band voltage V0, and fewer carriers reach the
contacts on the way there::

    collected share = x (1 − exp(−1/|x|)),   x = Xc (1 − Vd/V0)

Xc is the collection length at 0 V over the absorber's thickness.
"""

import numpy as np

from ivlab.curves import FloatArray


def collected_share(
    junction: FloatArray, ratio: float, flat_band_voltage: float | FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Return the collected share at each junction voltage, and its derivative by that voltage."""
    x = ratio * (1 - junction / flat_band_voltage)
    inverse = 1 / np.maximum(np.abs(x), 1e-30)
    kept = -np.expm1(-inverse)
    return x * kept, (inverse * (1 - kept) - kept) * (ratio / flat_band_voltage)
