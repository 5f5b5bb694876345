"""The absorption edge of an EQE: its band gap, its Urbach tail, and the radiative Voc.

Each function raises AnalysisError with the reason where the readings cannot tell.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.ndimage import gaussian_filter1d, median_filter

from ivlab.curves import FloatArray
from ivlab.errors import AnalysisError
from ivlab.extraction.eqe.coarse_steps import with_edge_filled
from ivlab.extraction.fitting.regression import fit_polynomial, known
from ivlab.extraction.iv.sweep import point_noise
from ivlab.models.constants import EV_NM, thermal_voltage
from ivlab.models.detailed_balance import radiative_voc
from ivlab.models.spectra import Spectrum
from ivlab.results import Estimate

_STEP = 5e-4  # eV, of the grids that the edge is interpolated on
_SLOPE_NOISE = 0.04  # of the steepest slope; the edge is smoothed until its noise is below this
_WIDEST_SMOOTHING = 0.06  # eV
_TAIL_TOP = 0.1  # of the highest EQE
_ABOVE_FLOOR = 10.0  # times the noise floor, for the Urbach energy
_JUST_ABOVE_FLOOR = 5.0  # the same, for the readings that count in the emission
_SHELF_WIDTH = 0.02  # eV
_LARGEST_VOC_ERROR = 0.02  # V


@dataclass(frozen=True, eq=False)
class Edge:
    """An EQE against rising photon energy, with the landmarks of its lowest edge."""

    energy: FloatArray
    eqe: FloatArray
    top: float  # the highest EQE, spikes apart
    half: int  # the first reading above half of that
    floor: float  # the size of the readings below the edge that are only noise or stray light

    @classmethod
    def of(cls, spectrum: Spectrum) -> "Edge":
        """Find the top, the middle of the edge and the noise floor of an EQE."""
        energy, eqe = EV_NM / spectrum.wavelength_nm[::-1], spectrum.values[::-1]
        smooth = median_filter(eqe, 3, mode="nearest")
        top = float(smooth.max())
        half = int(np.argmax(smooth >= top / 2))
        floor = _noise_floor(eqe[:half], top)
        return cls(energy, eqe, top, half, _with_shelf(energy[:half], eqe[:half], floor, top))

    def first_above(self, level: float) -> int:
        """Return the reading from which the EQE stays above ``level`` up to the top."""
        below = np.flatnonzero(self.eqe[: self.half] <= level)
        return int(below[-1]) + 1 if len(below) else 0


@dataclass(frozen=True)
class Tail:
    """An exponential that is ``exp(log_eqe)`` at ``energy``, and grows by e in each ``width``."""

    energy: float
    log_eqe: float
    width: float
    width_stderr: float

    def log_at(self, energy: FloatArray, widening: float = 0.0) -> FloatArray:
        """Return ln EQE on the tail, or on one whose width is greater by ``widening``."""
        return self.log_eqe + (energy - self.energy) / (self.width + widening)


def _noise_floor(below_edge: FloatArray, top: float) -> float:
    """Return the rms of the readings from where the EQE stops falling to the end."""
    rms_up_to = np.sqrt(np.cumsum(below_edge**2) / np.arange(1, len(below_edge) + 1))
    is_low = below_edge[1:] < _TAIL_TOP * top
    stops = np.flatnonzero(is_low & (below_edge[1:] <= 1.2 * rms_up_to[:-1])) + 1
    if len(stops):
        return float(rms_up_to[stops[-1]])
    return max(-float(below_edge[0]), 0.0) if len(below_edge) else 0.0


def _with_shelf(energy: FloatArray, eqe: FloatArray, floor: float, top: float) -> float:
    """Raise the floor to a flat stretch just above it, which is stray light and not absorption."""
    if not len(eqe):
        return floor
    further_down = np.interp(energy - _SHELF_WIDTH, energy, eqe, left=0.0)
    flat = (eqe < 1.25 * further_down) & (eqe > 3 * floor) & (eqe < min(30 * floor, 0.01 * top))
    return float(eqe[flat].max(initial=floor))


def band_gap(edge: Edge) -> tuple[Estimate, FloatArray, FloatArray]:
    """Return the centroid of dEQE/dE above half its peak (Rau 2017), and that slope on its grid."""
    full = edge.half + int(np.argmax(edge.eqe[edge.half :] >= 0.9 * edge.top))
    near = slice(edge.first_above(_TAIL_TOP * edge.top), full + 1)
    highest = min(edge.energy[full] + 0.3, edge.energy[-1])
    grid = np.arange(edge.energy[0], highest, _STEP)
    if len(grid) < 8:
        raise AnalysisError("The EQE covers too few wavelengths. Measure across the edge.")
    filled = with_edge_filled(Spectrum(EV_NM / edge.energy[::-1], edge.eqe[::-1]), edge.half)
    raw = PchipInterpolator(EV_NM / filled.wavelength_nm[::-1], filled.values[::-1])(grid, 1)
    around = edge.energy[max(edge.half - 2, 0) : edge.half + 2]
    spacing = float(np.diff(around).mean())
    middle = float(edge.energy[edge.half] - edge.energy[max(edge.half - 1, 0)])
    # The plateau shows the noise, and the edge itself would pose as noise.
    plateau = slice(full, full + max(30, round(0.3 / spacing)))
    noise = point_noise(edge.energy[plateau], edge.eqe[plateau])
    searched = (grid >= edge.energy[max(near.start - 1, 0)]) & (grid <= edge.energy[full])
    width = spacing / 3
    while True:
        slope = gaussian_filter1d(raw, width / _STEP, mode="nearest")
        peak = int(np.argmax(np.where(searched, slope, -np.inf)))
        slope_noise = noise * math.sqrt(spacing / (4 * math.sqrt(math.pi) * width**3))
        if slope_noise < _SLOPE_NOISE * slope[peak] or width > _WIDEST_SMOOTHING:
            break
        width *= 1.2
    low = np.flatnonzero(slope < slope[peak] / 2)
    before, after = low[low < peak], low[low > peak]
    if not slope[peak] > 0 or not len(before) or not len(after):
        raise AnalysisError(
            "The EQE does not cover both sides of its edge. Measure to longer wavelengths, until "
            "it has fallen below 1 %."
        )
    steep = slice(before[-1] + 1, after[0])
    centroid = float(np.average(grid[steep], weights=slope[steep]))
    breadth = float(grid[after[0]] - grid[before[-1]])
    # An edge that falls between two readings may lie anywhere between them.
    unresolved = middle / math.sqrt(12) * min(middle / breadth, 1.0) ** 2
    stderr = math.hypot(unresolved, breadth * slope_noise / slope[peak])
    return Estimate(centroid, stderr, "eV"), grid, slope


def urbach_tail(edge: Edge) -> Tail:
    """Fit ln EQE from ten times the noise floor to a tenth of the top."""
    part = slice(
        edge.first_above(_ABOVE_FLOOR * edge.floor), edge.first_above(_TAIL_TOP * edge.top)
    )
    eqe = edge.eqe[part]
    if len(eqe) >= 3 and eqe[-1] >= 10 * eqe[0] and (tail := _fit_tail(edge, part)):
        return tail
    raise AnalysisError(
        "It needs three readings over a decade of EQE, below a tenth of the top and well above "
        "the noise. Measure the tail in finer steps and with less noise."
    )


def _fit_tail(edge: Edge, part: slice, plateau: float = math.inf) -> Tail | None:
    """Fit an exponential. With a ``plateau``, first undo the bend of the EQE towards it."""
    energy, eqe = edge.energy[part], edge.eqe[part]
    errors = np.hypot(0.03, edge.floor / eqe)
    line = fit_polynomial(energy - energy[0], np.log(eqe / (1 - eqe / plateau)), weights=1 / errors)
    start, slope = line.coefficients.tolist()
    if not slope > 0:
        return None
    two_points = math.hypot(errors[0], errors[-1]) / np.ptp(energy)
    slope_error = line.error_of(0, 1) if len(eqe) > 2 else two_points
    return Tail(float(energy[0]), start, 1 / slope, float(slope_error) / slope**2)


def urbach_energy(tail: Tail) -> Estimate:
    """Return the width of the tail."""
    return Estimate(tail.width, known(tail.width_stderr), "eV")


def radiative_limit(edge: Edge, j_sc_ma_cm2: float, temperature_c: float) -> tuple[Estimate, Tail]:
    """Return the radiative Voc, and the fitted tail that stands in for the noise floor.

    A black body gives so many more photons below the gap that the floor would rule the emission.
    """
    first = edge.first_above(_JUST_ABOVE_FLOOR * edge.floor)
    if edge.eqe[first] > 2 * _TAIL_TOP * edge.top and (first == 0 or edge.floor > 0.02 * edge.top):
        raise AnalysisError(
            "The EQE ends, or meets its noise, before it has fallen to a fifth of its top. "
            "Measure to longer wavelengths and with less noise."
        )
    decade = min(edge.first_above(10 * edge.eqe[first]) + 1, edge.half)
    try:
        return _limit(edge, first, decade, j_sc_ma_cm2, temperature_c)
    except AnalysisError:  # few or noisy readings in the lowest decade: add the rest of the edge
        return _limit(edge, first, edge.half + 1, j_sc_ma_cm2, temperature_c)


def _limit(
    edge: Edge, first: int, stop: int, j_sc_ma_cm2: float, temperature_c: float
) -> tuple[Estimate, Tail]:
    tail, misplaced = _lowest_tail(edge, first, stop)
    thermal = thermal_voltage(temperature_c)
    if tail.width + tail.width_stderr >= thermal:
        raise AnalysisError(
            f"The tail ({1e3 * tail.width:.0f} meV) is not clearly narrower than kT, so most "
            "emission lies below the lowest reading. Measure further down the tail."
        )
    trusted = np.log(np.maximum(edge.eqe[first:], 1e-9 * edge.eqe[first]))
    step = min(_STEP, thermal / 10)
    grid = np.arange(0.05, min(edge.energy[edge.half] + 1.0, edge.energy[-1]), max(step, 1e-5))
    measured = PchipInterpolator(edge.energy[first:], trusted)(np.maximum(grid, tail.energy))

    def v_oc(widening: float) -> float:
        log_eqe = np.where(grid < tail.energy, tail.log_at(grid, widening), measured)
        return radiative_voc(grid, log_eqe, j_sc_ma_cm2, temperature_c)

    value = v_oc(0.0)
    stderr = math.hypot(value - v_oc(tail.width_stderr), misplaced)
    if stderr > _LARGEST_VOC_ERROR:
        raise AnalysisError(
            f"The tail leaves it uncertain by {1e3 * stderr:.0f} mV. Measure the tail in finer "
            "steps and with less noise."
        )
    return Estimate(value, stderr, "V"), tail


def _lowest_tail(edge: Edge, first: int, stop: int) -> tuple[Tail, float]:
    """Fit these readings above the noise. Also return how far the edge may be misplaced [eV]."""
    part, plateau = slice(first, stop), 1.01 * float(edge.eqe.max())
    if stop - first >= 2 and (tail := _fit_tail(edge, part, plateau)):
        return tail, 0.0
    if first == 0 or first > len(edge.eqe) - 2:
        raise AnalysisError("Too few readings lie on the tail. Measure it in finer steps.")
    # The EQE falls into the noise within one step.
    step = float(edge.energy[first] - edge.energy[first - 1])
    next_down = max(edge.eqe[first - 1], edge.floor)
    fall = math.log(edge.eqe[first] / next_down) if next_down > 0 else math.inf
    width = step / fall if fall > 1 and math.isfinite(fall) else _even_chance(step)
    sharp = edge.eqe[first] > edge.top / 2
    tail = Tail(float(edge.energy[first]), math.log(edge.eqe[first]), width, 0.2 * width)
    return tail, sharp * step / math.sqrt(12)


def _even_chance(step: float) -> float:
    """Return the width of a tail that emits as much as a sharp edge half a step lower does."""
    thermal = thermal_voltage(25.0)
    return -thermal * math.expm1(-step / 2 / thermal)
