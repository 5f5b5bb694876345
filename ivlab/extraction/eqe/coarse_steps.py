"""An absorption edge that only one or two readings lie on: its shape between them, and its error.

``below`` is always the number of readings on the long-wavelength side of the edge's middle.
"""

import math

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.special import ndtr, ndtri

from ivlab.models.spectra import Spectrum, current_available

_STEEP = 0.3  # of the plateau: an edge that falls by more in one step is not a straight line there
_ON_THE_EDGE = (0.01, 0.97)  # of the plateau
_HEADROOM = 1.01  # the plateau lies a little above the highest reading near the edge
_LOWEST = 1e-4
_PARTS = 10  # into which each step is cut
_SHAPE_ERROR = 0.14  # of a step, if the whole edge falls within it; from trials on several shapes


def with_edge_filled(eqe: Spectrum, below: int) -> Spectrum:
    """Add points between the readings of a steep edge, along the smooth step that they lie on.

    Straight lines would put the edge halfway between two readings, wherever it is.
    """
    near, plateau = _near_edge(eqe, below)
    nm, shares = eqe.wavelength_nm[near], eqe.values[near] / plateau
    if _fall(eqe, below) < _STEEP or not _has_reading_on_edge(eqe, below):
        return eqe
    # On this scale an S-shaped edge is nearly straight.
    straightened = PchipInterpolator(nm, ndtri(np.clip(shares / _HEADROOM, _LOWEST, 1 / _HEADROOM)))
    last = len(eqe.values) - below - 1
    ends = eqe.wavelength_nm[max(last - 1, 0) : last + 3]
    added = np.linspace(ends[:-1], ends[1:], _PARTS + 1)[1:-1].ravel()
    every = np.concatenate((eqe.wavelength_nm, added))
    values = np.concatenate((eqe.values, _HEADROOM * plateau * ndtr(straightened(added))))
    order = np.argsort(every)
    return Spectrum(every[order], values[order])


def current_error(eqe: Spectrum, below: int) -> float:
    """Return the standard error of Jsc from where the edge lies between readings. [mA/cm²]"""
    fall = _fall(eqe, below)
    short, long = eqe.wavelength_nm[[-below - 1, -below]]
    in_step = _near_edge(eqe, below)[1] * current_available(short, long)
    share = _SHAPE_ERROR * fall**3 if _has_reading_on_edge(eqe, below) else 1 / math.sqrt(12)
    return share * in_step


def _near_edge(eqe: Spectrum, below: int) -> tuple[slice, float]:
    """Return the three readings on each side of the edge's middle, and the highest of them."""
    first_below = len(eqe.values) - below
    near = slice(max(first_below - 3, 0), first_below + 3)
    return near, float(eqe.values[near].max())


def _fall(eqe: Spectrum, below: int) -> float:
    """Return the share of the plateau that is lost in the step across the edge's middle."""
    if not below:
        return 0.0
    return float(eqe.values[-below - 1] - eqe.values[-below]) / _near_edge(eqe, below)[1]


def _has_reading_on_edge(eqe: Spectrum, below: int) -> bool:
    high, low = eqe.values[[-below - 1, -below]] / _near_edge(eqe, below)[1]
    return bool(low > _ON_THE_EDGE[0] or high < _ON_THE_EDGE[1])
