"""The AM1.5G reference spectrum, and the current that a spectrum gives in a cell."""

from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ivlab.curves import FloatArray
from ivlab.models.constants import EV_NM


class Spectrum(NamedTuple):
    """An EQE or a spectral irradiance, against a wavelength that rises strictly."""

    wavelength_nm: FloatArray
    values: FloatArray


@cache
def am15g() -> Spectrum:
    """Return the global spectrum of ASTM G173, which holds 1000.4 W/m². [W/m²/nm]"""
    table = np.loadtxt(Path(__file__).with_name("data") / "astm_g173_global.csv", delimiter=",")
    table.flags.writeable = False
    return Spectrum(table[:, 0], table[:, 1])


def cumulative_current(eqe: Spectrum, light: Spectrum) -> Spectrum:
    """Return the current density from all light up to each wavelength. [mA/cm²]

    The EQE is zero outside its range. The sum runs over the points of both spectra, since the
    EQE's own points alone would miss the narrow absorption bands of the air.
    """
    low = max(eqe.wavelength_nm[0], light.wavelength_nm[0])
    high = min(eqe.wavelength_nm[-1], light.wavelength_nm[-1])
    if not low < high:
        return Spectrum(eqe.wavelength_nm[[0, -1]], np.zeros(2))
    grid = np.union1d(eqe.wavelength_nm, light.wavelength_nm)
    grid = grid[(low <= grid) & (grid <= high)]
    per_nm = 0.1 * np.interp(grid, *eqe) * np.interp(grid, *light) * grid / EV_NM
    steps = np.diff(grid) * (per_nm[1:] + per_nm[:-1]) / 2
    return Spectrum(grid, np.concatenate(([0.0], np.cumsum(steps))))


def current_density(eqe: Spectrum, light: Spectrum) -> float:
    """Return the short-circuit current density under this light. [mA/cm²]"""
    return float(cumulative_current(eqe, light).values[-1])


def current_available(from_nm: float, to_nm: float) -> float:
    """Return the current density of every AM1.5G photon between two wavelengths. [mA/cm²]"""
    return current_density(Spectrum(np.array([from_nm, to_nm]), np.ones(2)), am15g())
