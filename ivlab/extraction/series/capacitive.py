"""Tell a capacitive error from slow ions, as the cause of a gap between two sweep directions.

A capacitance takes C·dV/dt from a forward sweep and adds it to a reverse one, so the gap is in
proportion to the scan rate, and the mean of the two is the steady curve. Expressed as a delay, it
is at most the carrier lifetime. Ions in a perovskite take far longer.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ivlab.curves import IVCurve
from ivlab.extraction.iv.preparation import prepare
from ivlab.extraction.light.merit import figures_of_merit
from ivlab.extraction.origin import iv_curve_of
from ivlab.results import Estimate, Result

_LONGEST_LIFETIME = 0.01  # s, in silicon
_LONGEST_CHARGING = 3e-4  # s, of a junction or a thin film, which stores little
_SILICON_VOC = (0.4, 0.8)  # V a cell
_MODULE_VOC = 6.0  # V; above it the cell count is missing, and the cells may be silicon
_DISTINCT_RATES = 1.5
_LARGEST_INDEX = 0.2  # of hysteresis; there the mean of both directions is 1 % too high
_SECOND_ORDER = 0.3  # from sweeps of cells with a known capacitance


class Lag(NamedTuple):
    """The gap between a forward and a reverse sweep, as a delay of the cell behind its voltage."""

    rate: float  # V/s
    delay: float  # s, at the maximum power point
    is_short: bool  # short enough for a capacitance
    power: Estimate  # of the mean of both directions
    capacitance: float  # F, if the lag is a capacitance's

    @property
    def needs_silicon(self) -> bool:
        """Whether only a silicon wafer stores enough charge for so long a delay."""
        return self.delay > _LONGEST_CHARGING

    def steady_values(self, index: float) -> dict[str, Estimate]:
        """Return the steady power and the capacitance, unless the hysteresis index is too large.

        The mean cancels the lag only to first order, so its error grows with the index squared.
        """
        if index > _LARGEST_INDEX:
            return {}
        stderr = math.hypot(self.power.stderr or 0.0, _SECOND_ORDER * index**2 * self.power.value)
        return {
            "p_mp_steady": replace(self.power, stderr=stderr),
            "capacitance_at_mpp": Estimate(self.capacitance, None, "F"),
        }


def lag_between(forward: Result, reverse: Result) -> Lag | None:
    """Return the lag of a pair of light results, if both sweeps have times."""
    pair = forward, reverse
    if not all({"scan_rate", "v_mp"} <= result.values.keys() for result in pair):
        return None
    (voltage, rising), (other, falling) = (_points(result) for result in pair)
    shared = (voltage >= other[0]) & (voltage <= other[-1])
    voltage, rising = voltage[shared], rising[shared]
    gap = np.interp(voltage, other, falling) - rising
    rates = [result.values["scan_rate"].value for result in pair]
    # The faster sweep is the further from the steady curve.
    steady = figures_of_merit(
        IVCurve(voltage=voltage, current=rising + gap * rates[0] / sum(rates))
    )
    if "p_mp" not in steady:
        return None
    v_mp, i_mp = steady["v_mp"].value, steady["i_mp"].value
    per_ampere = v_mp / i_mp / sum(rates)
    flat = voltage <= max(0.4 * v_mp, voltage[0])
    at_short = float(gap[flat].mean()) * per_ampere
    delay = float(np.interp(v_mp, voltage, gap)) * per_ampere
    per_cell = steady.get("v_oc", steady["v_mp"]).value / (
        iv_curve_of(forward).cells_in_series or 1
    )
    silicon = _SILICON_VOC[0] < per_cell < _SILICON_VOC[1] or per_cell > _MODULE_VOC
    # A gap at short circuit too, beyond a junction's own charging, is a change in the light.
    is_short = abs(at_short) < max(_LONGEST_CHARGING, 0.2 * delay)
    is_short &= 0 < delay < (_LONGEST_LIFETIME if silicon else _LONGEST_CHARGING)
    return Lag(sum(rates) / 2, delay, is_short, steady["p_mp"], delay * i_mp / v_mp)


def is_capacitive(lag: Lag, of_same_cell: Sequence[Lag]) -> bool:
    """Say whether a lag is a capacitance's. A faster or slower pair must show the same delay."""
    others = [each for each in of_same_cell if each.rate > _DISTINCT_RATES * lag.rate]
    others += [each for each in of_same_cell if 0.1 < each.rate / lag.rate < 1 / _DISTINCT_RATES]
    return lag.is_short and all(0.6 < each.delay / lag.delay < 1.6 for each in others)


def _points(result: Result) -> tuple[np.ndarray, np.ndarray]:
    return prepare(iv_curve_of(result)).averaged
