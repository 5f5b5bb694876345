"""Let a real solver fit complex readings."""

import numpy as np

from ivlab.curves import ComplexArray, FloatArray


def real_rows(values: ComplexArray) -> FloatArray:
    """Stack the real parts on the imaginary ones."""
    return np.concatenate([values.real, values.imag])
