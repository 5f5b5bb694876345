"""The linear Kramers-Kronig test, known as Boukamp's.

A chain of RC elements with fixed time constants obeys the Kramers-Kronig relations whatever its
resistances are. What such a chain cannot follow is noise, drift or non-linearity.
"""

from collections.abc import Sequence

import numpy as np

from ivlab.curves import ComplexArray, FloatArray
from ivlab.extraction.fitting.complex_rows import real_rows

_ELEMENTS_PER_DECADE = 4
# A spectrum of n frequencies holds 2n numbers, so this many elements cannot follow just anything.
_ELEMENTS_PER_FREQUENCY = 0.7


def kramers_kronig_residuals(
    frequency: FloatArray, impedance: ComplexArray, time_constants: Sequence[float] = ()
) -> tuple[ComplexArray, float]:
    """Return what the chain leaves of each point relative to |Z|, and the scatter of that.

    ``time_constants`` are those of arcs known to be there: a sharp arc that falls between two
    elements of a short chain would otherwise be taken for a violation.
    """
    omega = 2 * np.pi * frequency
    wanted = _ELEMENTS_PER_DECADE * np.log10(omega.max() / omega.min()) + 3
    count = int(min(wanted, _ELEMENTS_PER_FREQUENCY * len(np.unique(omega))))
    chain = np.append(np.geomspace(0.5 / omega.max(), 2 / omega.min(), count), time_constants)
    s = 1j * omega[:, None]
    basis = np.hstack([np.ones_like(s), s, 1 / s, 1 / (1 + s * chain)]) / np.abs(impedance)[:, None]
    basis /= np.linalg.norm(basis, axis=0)
    target = impedance / np.abs(impedance)
    weights, _, rank, _ = np.linalg.lstsq(real_rows(basis), real_rows(target))
    residuals = target - basis @ weights
    freedom = max(2 * len(omega) - int(rank), 1)
    return residuals, float(np.linalg.norm(residuals) / np.sqrt(freedom))
