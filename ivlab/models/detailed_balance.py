"""The limits of a cell that loses carriers only by radiation (Shockley and Queisser 1961)."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from ivlab.curves import ONE_SUN, FloatArray
from ivlab.models.constants import (
    ELEMENTARY_CHARGE,
    EV_NM,
    PLANCK,
    SPEED_OF_LIGHT,
    STANDARD_TEMPERATURE_C,
    thermal_voltage,
)
from ivlab.models.spectra import Spectrum, am15g, cumulative_current

# 2πq/h³c², for energies in eV and a current density in mA/cm².
_EMISSION = 0.1 * 2 * math.pi * ELEMENTARY_CHARGE**4 / (PLANCK**3 * SPEED_OF_LIGHT**2)
_GAPS = np.arange(0.32, 4.0, 0.002)  # eV


class Limits(NamedTuple):
    """The best that one junction with a given gap can do under AM1.5G."""

    j_sc_ma_cm2: float
    v_oc: float
    fill_factor: float
    efficiency: float


def limits(band_gap_ev: float, temperature_c: float = STANDARD_TEMPERATURE_C) -> Limits:
    """Return the limits for an EQE that is 1 above the gap and 0 below it."""
    j_sc, v_oc = map(float, _step_cell(np.array(band_gap_ev), temperature_c))
    reduced = v_oc / thermal_voltage(temperature_c)
    best = reduced
    for _ in range(30):  # the maximum power point solves v = voc − ln(1 + v)
        best = reduced - math.log1p(best)
    fill_factor = best**2 / (1 + best) / reduced / -math.expm1(-reduced) if reduced else 0.0
    return Limits(j_sc, v_oc, fill_factor, 10 * j_sc * v_oc * fill_factor / ONE_SUN)


def greatest_j_sc(v_oc: float, temperature_c: float = STANDARD_TEMPERATURE_C) -> float:
    """Return the most that one junction with this Voc can give under AM1.5G. [mA/cm²]

    Voc sets a least gap, and the gap a greatest current. After the first call at a temperature
    (rounded to 1 K) this takes microseconds.
    """
    j_sc, voltages = _table(max(round(temperature_c), -272))
    return float(np.interp(v_oc, voltages, j_sc))


def radiative_voc(
    energy_ev: FloatArray, log_eqe: FloatArray, j_sc_ma_cm2: float, temperature_c: float
) -> float:
    """Return Voc if all recombination were radiative (Rau 2007). [V]

    ``log_eqe`` is the natural logarithm of the EQE, on a rising grid much finer than kT.
    """
    thermal = thermal_voltage(temperature_c)
    reduced = energy_ev / thermal
    # In logarithms, since the emission of a cold cell is too small for a float.
    emitted = log_eqe + 2 * np.log(energy_ev) - reduced - np.log(-np.expm1(-reduced))
    largest = emitted.max()
    log_j0 = largest + math.log(_EMISSION * np.trapezoid(np.exp(emitted - largest), energy_ev))
    return thermal * float(np.logaddexp(math.log(j_sc_ma_cm2) - log_j0, 0.0))


@cache
def _table(temperature_c: int) -> tuple[FloatArray, FloatArray]:
    return _step_cell(_GAPS, temperature_c)


@cache
def _all_photons() -> Spectrum:
    return cumulative_current(Spectrum(am15g().wavelength_nm[[0, -1]], np.ones(2)), am15g())


def _step_cell(gap: FloatArray, temperature_c: float) -> tuple[FloatArray, FloatArray]:
    thermal = thermal_voltage(temperature_c)
    j_sc = np.interp(EV_NM / gap, *_all_photons())
    log_j0 = np.log(_EMISSION * thermal * ((gap + thermal) ** 2 + thermal**2)) - gap / thermal
    return j_sc, thermal * np.logaddexp(np.log(np.maximum(j_sc, 1e-300)) - log_j0, 0.0)
