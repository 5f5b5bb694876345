"""Starting points for the collection and S-shape models of a light curve."""

import math
from collections.abc import Iterator
from itertools import product

import numpy as np

from ivlab.extraction.fitting.circuit_fit import CircuitFit
from ivlab.extraction.fitting.constraints import last_generating_voltage
from ivlab.extraction.fitting.parameters import Parameters
from ivlab.extraction.iv.sweep import Sweep
from ivlab.models.collection import collected_share
from ivlab.models.diode import Diode

_COLLECTION_TRIALS = ((15.0, 1.2), (100.0, 1.06), (4.0, 1.08), (30.0, 1.6))  # Xc, and V0 over Voc
_BARRIER_CURRENTS = np.geomspace(1e-5, 1, 11)  # I0 over Isc
_BARRIER_LEAKS = np.geomspace(1e-3, 1, 7)  # the resistor's current at one slope a, over Isc
_BARRIER_STARTS = 4


def collection_starts(sweep: Sweep, one: CircuitFit) -> Iterator[Parameters]:
    """Yield starts with the Isc and Voc of a one-diode fit, and several losses of collection."""
    v_oc, unit = last_generating_voltage(sweep), one.constraints.unit_slope
    slope = max(min(0.8 * one.parameters["ideality_1"] * unit, v_oc / 14), v_oc / 60)
    for ratio, flat_band in _COLLECTION_TRIALS:
        at_short, at_open = collected_share(np.array([0.0, 1.0]), ratio, flat_band)[0].tolist()
        photocurrent = abs(one.parameters["photocurrent"]) / at_short
        yield one.parameters | {
            "photocurrent": photocurrent,
            "saturation_current_1": photocurrent * at_open * math.exp(-v_oc / slope),
            "ideality_1": slope / unit,
            "resistance_shunt": 3 * one.parameters["resistance_shunt"],
            "collection_ratio": ratio,
            "flat_band_voltage": flat_band * v_oc,
        }


def barrier_starts(sweep: Sweep, one: CircuitFit) -> list[Parameters]:
    """Return starts from a grid over the barrier's shape, the most promising first.

    With that shape given, the voltage is linear in the rest: V = Voc + a·ln(1 − x) − b·x − c·u(x),
    where x = I/Isc.
    """
    voltage, current = sweep.averaged
    v_oc, unit = last_generating_voltage(sweep), one.constraints.unit_slope
    i_sc = 1.002 * float(current[voltage.searchsorted(-0.1 * v_oc) :].max())
    steep = current < 0.93 * i_sc
    voltage, x = voltage[steep], current[steep] / i_sc
    plain = one.parameters | {
        "saturation_current_barrier": i_sc,
        "ideality_barrier": 2.0,
        "resistance_barrier": 0.1 * v_oc / i_sc,
    }
    found = []
    for saturation, leak in product(_BARRIER_CURRENTS.tolist(), _BARRIER_LEAKS.tolist()):
        across = Diode("barrier", saturation, 1.0).loaded_voltage(x, leak)
        basis = np.array([np.ones_like(x), np.log1p(-x), -x, -across]).T
        solved = np.linalg.lstsq(basis, voltage)[0]
        _, slope, series, barrier_slope = solved.tolist()
        if barrier_slope > 0:
            slope = min(max(slope, v_oc / 45), v_oc / 10)
            start = {
                "photocurrent": i_sc,
                "saturation_current_1": i_sc * math.exp(-v_oc / slope),
                "ideality_1": slope / unit,
                "resistance_series": max(series, 0.0) / i_sc,
                "resistance_shunt": 100 * v_oc / i_sc,
                "saturation_current_barrier": saturation * i_sc,
                "ideality_barrier": barrier_slope / unit,
                "resistance_barrier": barrier_slope / leak / i_sc,
            }
            found.append((float(np.linalg.norm(basis @ solved - voltage)), start))
    found.sort(key=lambda each: each[0])
    return [*(start for _, start in found[:_BARRIER_STARTS]), plain]
