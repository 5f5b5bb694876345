"""Five parameters from one light curve, after Datta et al. (1992).

Rsh comes from the points above 0.85 Isc (eq. 5), Rs from the maximum power point (eq. 8), and the
ideality A from the points between there and Voc (eq. 7). Iterated as printed, A runs away from
the fixed point of these equations, so the same fixed point is found as a bracketed root.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ivlab.curves import Curve, FloatArray
from ivlab.errors import AnalysisError
from ivlab.extraction.fitting.circuit_fit import Target
from ivlab.extraction.fitting.constraints import conditions, constrain, unit_slope
from ivlab.extraction.fitting.estimates import appraise_published
from ivlab.extraction.fitting.outcome import Outcome
from ivlab.extraction.fitting.parameters import Parameters
from ivlab.extraction.iv.sweep import Sweep
from ivlab.extraction.light.fill_factor import datta_fill_factor, normalised
from ivlab.extraction.options import Options
from ivlab.models.circuit import Circuit
from ivlab.notices import Notice
from ivlab.results import Estimate

_ACCEPTED_DEVIATION = 1e-3

Points = tuple[FloatArray, FloatArray]


@dataclass(frozen=True, eq=False)
class _Equations:
    """The paper's equations for one curve, in terms of the slope a = A·Ns·kT/q and 1/Rsh."""

    v_oc: float
    i_sc: float
    v_mp: float
    i_mp: float
    flat: Points
    steep: Points

    def resistances(self, slope: float) -> tuple[float, float]:
        """Iterate eqs. 5 and 8 to a consistent Rs and 1/Rsh."""
        series = shunt = 0.0
        for _ in range(100):
            shunt = self._shunt(slope, series)
            log = float(self._log_argument(self.v_mp, self.i_mp, slope, series, shunt))
            before, series = series, (self.v_oc - self.v_mp + slope * log) / self.i_mp
            if not abs(series - before) > 1e-12 * self.v_oc / self.i_sc:
                break
        return series, shunt

    def excess(self, slope: float) -> float:
        """Return the slope that eq. 7 gives back, less the slope put in."""
        series, shunt = self.resistances(slope)
        voltage, current = self.steep
        log = self._log_argument(voltage, current, slope, series, shunt)
        return float((voltage - self.v_oc + current * series) @ log / (log @ log)) - slope

    def currents(self, slope: float, series: float, shunt: float) -> tuple[float, float]:
        """Return Iph and I0 (eqs. 2 and 3)."""
        total = (1 + series * shunt) * self.i_sc
        at_short = self.i_sc * series / slope
        saturation = (total - self.v_oc * shunt) / (np.exp(self.v_oc / slope) - np.exp(at_short))
        return float(total + saturation * np.expm1(at_short)), float(saturation)

    def _shunt(self, slope: float, series: float) -> float:
        voltage, current = self.flat
        diode = np.exp((voltage + current * series - self.v_oc) / slope)
        across = voltage - self.v_oc * diode
        both = max(float(across @ (self.i_sc * (1 - diode) - current) / (across @ across)), 0.0)
        return both / max(1 - both * series, 1e-3)  # eq. 5 gives Rsh + Rs

    def _log_argument(
        self, voltage: FloatArray | float, current: FloatArray | float, *circuit: float
    ) -> FloatArray:
        slope, series, shunt = circuit
        photocurrent, saturation = self.currents(*circuit)
        diode = photocurrent + saturation - (1 + series * shunt) * current - voltage * shunt
        return np.log(np.divide(diode, saturation)) - self.v_oc / slope


def fit_datta(sweep: Sweep, merit: Mapping[str, Estimate]) -> Outcome:
    """Apply the method, and report the deviation in each of its two regions."""
    voltage, current = sweep.voltage, sweep.current
    v_oc, i_sc, v_mp, i_mp = (merit[name].value for name in ("v_oc", "i_sc", "v_mp", "i_mp"))
    flat = (current > 0.85 * i_sc) & (voltage >= 0)
    steep = (voltage > v_mp) & (current >= 0)
    if flat.sum() < 2 or steep.sum() < 3:
        raise AnalysisError(
            "The datta method needs 2 points above 0.85 Isc and 3 between the maximum power "
            "point and Voc. Measure more points, or use least-squares."
        )
    regions = [(voltage[region], current[region]) for region in (flat, steep)]
    equations = _Equations(v_oc, i_sc, v_mp, i_mp, *regions)
    with np.errstate(all="ignore"):
        parameters, warnings = _solve(equations, sweep.curve)
    constraints = constrain(sweep, "one-diode", Options(), lit=True)
    fitted, _ = appraise_published(parameters, Target(voltage, current), constraints, sweep)
    in_current, in_voltage = _deviations(Circuit(**parameters), equations)
    if max(in_current, in_voltage) > _ACCEPTED_DEVIATION:
        message = (
            f"The deviations are {100 * in_current:.2g} % near Isc and {100 * in_voltage:.2g} % "
            "near Voc; Datta et al. accept 0.1 %. The least-squares method will fit better."
        )
        warnings += (Notice("datta-deviation", message),)
    calculated = datta_fill_factor(*normalised(merit, fitted.parameters, unit_slope(sweep.curve)))
    values = {
        "deviation_current": Estimate(in_current),
        "deviation_voltage": Estimate(in_voltage),
        "fill_factor_datta": Estimate(calculated),
    }
    return Outcome(sweep, fitted, values, warnings)


def _solve(equations: _Equations, curve: Curve) -> tuple[Parameters, tuple[Notice, ...]]:
    from scipy.optimize import brentq  # slow to import, and the default method never needs it

    slopes = (equations.v_oc / np.geomspace(120, 2.5, 40)).tolist()
    scanned = [(slope, equations.excess(slope)) for slope in slopes]
    roots = [
        brentq(lambda slope: np.nan_to_num(equations.excess(slope)), low, high, rtol=1e-10)
        for (low, below), (high, above) in pairwise(scanned)
        if below * above < 0
    ]
    warnings: tuple[Notice, ...] = ()
    circuits = _physical(equations, roots, curve)
    if not circuits:
        circuits = _physical(equations, slopes, curve)
        message = (
            "Datta's equations have no solution with a positive Rs for this curve; the physical "
            "parameters that deviate least are given. Prefer the least-squares method."
        )
        warnings = (Notice("datta-no-root", message),)
    if not circuits:
        raise AnalysisError("Datta's equations have no physical solution. Use least-squares.")
    return circuits[0], warnings


def _physical(equations: _Equations, slopes: list[float], curve: Curve) -> list[Parameters]:
    """Return the physical circuits that these slopes lead to, the closest to the data first."""
    found = []
    for slope in slopes:
        series, shunt = equations.resistances(slope)
        photocurrent, saturation = equations.currents(slope, series, shunt)
        if series > -1e-4 * equations.v_oc / equations.i_sc and 0 < saturation < math.inf:
            parameters = {
                "photocurrent": photocurrent,
                "saturation_current_1": saturation,
                "ideality_1": slope / unit_slope(curve),
                "resistance_series": max(series, 0.0),
                "resistance_shunt": 1 / shunt if shunt else math.inf,
                **conditions(curve),
            }
            found.append((sum(_deviations(Circuit(**parameters), equations)), parameters))
    return [parameters for _, parameters in sorted(found, key=lambda pair: pair[0])]


def _deviations(circuit: Circuit, equations: _Equations) -> tuple[float, float]:
    """Return the paper's relative deviations: of current near Isc, and of voltage near Voc."""
    voltage, current = equations.flat
    in_current = np.abs(circuit.current(voltage) - current).sum() / current.sum()
    voltage, current = equations.steep
    in_voltage = np.abs(circuit.voltage(current) - voltage).sum() / voltage.sum()
    return float(in_current), float(in_voltage)
