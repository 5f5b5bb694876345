"""A trap's activation energy from capacitance against frequency and temperature (Walter 1996).

The step in capacitance lies at ω0 = 2ξT² exp(−E/kT), where −ω dC/dω has its peak.
"""

import math
from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ivlab.curves import ComplexArray, FloatArray, ImpedanceCurve
from ivlab.errors import AnalysisError
from ivlab.extraction.fitting.regression import fit_polynomial, known, mean_at_each
from ivlab.extraction.iv.sweep import point_noise
from ivlab.extraction.origin import temperature_of
from ivlab.extraction.series.temperature_points import by_temperature
from ivlab.models.constants import ZERO_CELSIUS, thermal_voltage
from ivlab.results import Estimate, Result, Series, grouped

FEWEST_TEMPERATURES = 4
_BELOW_CUT_OFF = 0.1  # of 1/(Rs C), above which the leads make a step of their own
_LEADS_ERROR = 0.2  # of the series resistance that is taken off
_WIDTH = 0.5  # in ln ω, of the window for the slope; a trap's peak is 1.8 wide
_ON_THE_LINE = 0.3  # in ln ω
_LEAST_ENERGY = 0.02  # eV
_LEAST_STEP = 0.005  # height of a peak, as a share of the capacitance


class _Peak(NamedTuple):
    spectrum: int
    inverse_kt: float  # 1/eV
    log_rate: float  # ln(ω0/T²)
    height: float


def trap_energy(results: Sequence[Result]) -> tuple[dict[str, Estimate], dict[str, Series]]:
    """Return the values and the Arrhenius plot. Raise AnalysisError if no step moves steadily."""
    at_one_bias = grouped(results, lambda r: round(getattr(r.curve, "bias", None) or 0.0, 1))
    groups = max(map(by_temperature, at_one_bias.values()), key=len)
    spectra = [_usable(result) for result, *_ in groups]
    leads = max(min((float(z.real.min()) for _, z in spectra if len(z)), default=0.0), 0.0)
    peaks = []
    for place, (omega, impedance) in enumerate(spectra):
        celsius = temperature_of(groups[place][0])
        log_t2 = 2 * math.log(celsius + ZERO_CELSIUS)
        for log_omega, height in _peaks(*_capacitance(omega, impedance, leads)):
            peaks.append(_Peak(place, 1 / thermal_voltage(celsius), log_omega - log_t2, height))
    chosen = max(
        (_on_line(peaks, one, other) for one, other in combinations(peaks, 2)),
        key=lambda line: (len(line) >= FEWEST_TEMPERATURES, sum(peak.height for peak in line)),
        default=[],
    )
    if len(chosen) < FEWEST_TEMPERATURES:
        raise AnalysisError(
            f"A trap's energy needs a step in capacitance that moves with temperature, inside the "
            f"range of frequencies at {FEWEST_TEMPERATURES} or more temperatures. Measure more "
            "temperatures, or a wider range of frequencies."
        )
    _, x, y, _ = np.array(chosen).T
    line = fit_polynomial(x, y)
    intercept, slope = line.coefficients.tolist()
    values = {
        "trap_activation_energy_ev": Estimate(-slope, known(line.error_of(0, 1)), "eV"),
        "trap_emission_prefactor": Estimate(math.exp(min(intercept, 700.0)) / 2, None, "1/(s K²)"),
    }
    labels = "1/kT (1/eV)", "ln(ω₀/T²)"
    return values, {
        "trap_arrhenius": Series(x, y, *labels),
        "trap_arrhenius_fit": Series(x, intercept + slope * x, *labels),
    }


def _on_line(peaks: list[_Peak], one: _Peak, other: _Peak) -> list[_Peak]:
    """Return the peak of each spectrum that lies on the line through these two."""
    if one.spectrum == other.spectrum:
        return []
    slope = (other.log_rate - one.log_rate) / (other.inverse_kt - one.inverse_kt)
    near = {
        peak.spectrum: peak
        for peak in sorted(peaks, key=lambda peak: peak.height)
        if abs(peak.log_rate - one.log_rate - slope * (peak.inverse_kt - one.inverse_kt))
        < _ON_THE_LINE
    }
    line = sorted(near.values())
    # A step that stays at one frequency is the circuit's, whatever the T² makes of it.
    moves = abs(slope * (line[-1].inverse_kt - line[0].inverse_kt)) > 2 * _ON_THE_LINE
    return line if slope < -_LEAST_ENERGY and moves else []


def _peaks(log_omega: FloatArray, capacitance: FloatArray) -> list[tuple[float, float]]:
    """Return ln ω and the height of the highest peaks of −ω dC/dω."""
    from scipy.signal import find_peaks  # slow to import, and large

    if len(log_omega) < 5:
        return []
    grid = np.arange(log_omega[0], log_omega[-1], 0.02)
    width = max(_WIDTH, 0.7 * float(np.median(np.diff(log_omega))))
    weights = np.exp(-0.5 * ((log_omega - grid[:, None]) / width) ** 2) + 1e-100
    offsets = log_omega - (weights @ log_omega / weights.sum(axis=1))[:, None]
    kernel = -weights * offsets / (weights * offsets**2).sum(axis=1)[:, None]
    slope = kernel @ capacitance
    noise = point_noise(log_omega, capacitance) * np.linalg.norm(kernel, axis=1)
    least = _LEAST_STEP * float(np.median(capacitance))
    places, _ = find_peaks(
        slope, height=least, prominence=np.maximum(3 * noise, 0.1 * np.abs(slope))
    )
    inside = [p for p in places if grid[0] + width < grid[p] < grid[-1] - width]
    return [(grid[p], slope[p]) for p in sorted(inside, key=lambda p: -slope[p])[:3]]


def _usable(result: Result) -> tuple[FloatArray, ComplexArray]:
    curve = result.curve
    assert isinstance(curve, ImpedanceCurve)
    usable = curve.good & (curve.frequency > 0) & (curve.impedance.imag < 0)
    return 2 * math.pi * curve.frequency[usable], curve.impedance[usable]


def _capacitance(
    omega: FloatArray, impedance: ComplexArray, leads: float
) -> tuple[FloatArray, FloatArray]:
    """Return ln ω and C with the least series resistance of any spectrum taken off.

    They stop where the resistance that may be left would make a step of its own.
    """
    if not len(omega):
        return omega, omega
    capacitance = (1 / (impedance - leads)).imag / omega
    left = max(float(impedance.real.min()) - (1 - _LEADS_ERROR) * leads, 0.0)
    keep = omega < omega[omega * left * capacitance > _BELOW_CUT_OFF].min(initial=math.inf)
    return mean_at_each(np.log(omega[keep]), capacitance[keep])
