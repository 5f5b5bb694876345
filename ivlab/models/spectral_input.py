"""Check the columns and spectra that a caller gives, and put them in order."""

from typing import Any

import numpy as np

from ivlab.arguments import wrong_type
from ivlab.curves import EQECurve, FloatArray
from ivlab.errors import AnalysisError
from ivlab.models.spectra import Spectrum

_LARGEST_FRACTION = 1.5
_WAVELENGTHS = (100.0, 1e5)  # nm


def as_column(name: str, values: Any) -> FloatArray:
    """Return a caller's list of real numbers as an array."""
    try:
        if values is None or isinstance(values, str | bytes) or np.iscomplexobj(values):
            raise TypeError
        column: FloatArray = np.ma.filled(np.ma.asarray(values, dtype=float), np.nan)
    except (TypeError, ValueError, OverflowError):
        raise wrong_type(name, values, "a list of numbers") from None
    if column.ndim != 1:
        raise wrong_type(name, values, "one list of numbers")
    return column


def as_spectrum(name: str, given: Any) -> Spectrum:
    """Return an EQE curve or a pair of lists in rising order, with repeats averaged."""
    if isinstance(given, EQECurve):
        given = given.wavelength_nm[given.good], given.eqe[given.good]
    if not (isinstance(given, tuple | list | np.ndarray) and np.iterable(given)) or len(given) != 2:
        raise wrong_type(name, given, "a pair of lists: wavelengths in nm, and values")
    wavelength, values = (as_column(name, column) for column in given)
    if len(wavelength) != len(values):
        raise AnalysisError(
            f"{name} has {len(wavelength)} wavelengths and {len(values)} values. "
            "Give one value for each wavelength."
        )
    finite = np.isfinite(wavelength) & (np.abs(values) < 1e100)
    distinct, which, counts = np.unique(wavelength[finite], return_inverse=True, return_counts=True)
    if len(distinct) < 2:
        raise AnalysisError(f"{name} has fewer than two valid points. Give the whole spectrum.")
    if distinct[0] < _WAVELENGTHS[0] or distinct[-1] > _WAVELENGTHS[1]:
        raise AnalysisError(
            f"The wavelengths of {name} run from {distinct[0]:g} to {distinct[-1]:g}. Give them "
            "in nm: multiply µm by 1000, and divide 1239.84 by an energy in eV."
        )
    return Spectrum(distinct, np.bincount(which, values[finite]) / counts)


def is_percent(eqe: FloatArray) -> bool:
    """Say whether an EQE is in per cent. One spike does not decide it."""
    return bool(np.sort(eqe)[-min(3, len(eqe))] > _LARGEST_FRACTION)
