"""Starting points for circuit fits, so that nobody has to guess.

With Rs and the shape of each diode given, the circuit equation is linear in the remaining
parameters. A coarse grid over the former, solved for the latter, lands near the optimum.
"""

import math
from itertools import combinations

import numpy as np
from scipy.linalg.lapack import dposv
from scipy.special import wrightomega

from ivlab.curves import FloatArray
from ivlab.extraction.fitting.circuit_fit import Constraints, Target
from ivlab.extraction.fitting.parameters import Parameters

_EXPONENTS = np.array([4.0, 7.0, 11.0, 15.0, 20.0, 26.0, 34.0, 48.0])  # the top voltage over a
_SERIES_SHARES = np.array([0.0, 0.2, 0.4, 0.6, 0.75, 0.88, 0.95])
_MOST_POINTS = 64


def integral_start(voltage: FloatArray, current: FloatArray, unit: float) -> Parameters | None:
    """Return a one-diode start from a single regression, or None if that is not physical.

    Integrating the circuit equation removes its exponential: ∫I dV is a quadratic in V and I
    (the co-content). Its V·I term, of size Rs/Rsh, is too noisy to fit and is worked out from the
    others. It is quick and close, unless noise is heavy. ``unit`` is Ns·kT/q.
    """
    volts, amperes = voltage.item(-1), current.item(0)
    if volts <= 0 or amperes <= 0 or len(voltage) < 12:
        return None
    rows = np.empty((7, len(voltage)))  # 1, V, I, V², I², then ∫I dV and V·I
    rows[0], rows[5, 0] = 1.0, 0.0
    rows[1], rows[2] = v, i = voltage * (1 / volts), current * (1 / amperes)
    rows[3], rows[4], rows[6] = v * v, i * i, v * i
    np.add.accumulate((i[1:] + i[:-1]) * (v[1:] - v[:-1]), out=rows[5, 1:])  # twice the integral
    sums = rows[:5].dot(rows.T)
    _, solved, failed = dposv(sums[:, :5], sums[:, 5:])
    plain, coupled = solved.T.tolist()
    coupling = min(max(-plain[3], 0.0) * max(-plain[4], 0.0), 0.2)  # Rs/Rsh
    by_v, by_i = plain[1] / 2 + coupling * coupled[1], plain[2] / 2 + coupling * coupled[2]
    by_vv, by_ii = plain[3] / 2 + coupling * coupled[3], plain[4] / 2 + coupling * coupled[4]
    shunt, loaded = max(-2 * by_vv, 0.0), max(-2 * by_ii, 0.0)
    divider = (1 + math.sqrt(1 + 4 * shunt * loaded)) / 2  # 1 + Rs/Rsh
    series = loaded / divider
    slope = (by_i - series * by_v) / (divider - series * shunt)
    supply, last = by_v - shunt * slope, i.item(-1)
    diode, junction = supply - divider * last - shunt, 1 + series * last
    if failed or not (diode > 0.05 and 3 * slope < junction < 100 * slope):
        return None
    return {
        "photocurrent": supply * amperes,
        "saturation_current_1": diode * amperes * math.exp(-junction / slope),
        "ideality_1": slope * volts / unit,
        "resistance_series": series * volts / amperes,
        "resistance_shunt": volts / amperes / shunt if shunt else math.inf,
    }


def light_start(target: Target, constraints: Constraints) -> Parameters:
    """Return a one-diode start for a light curve."""
    voltage, current = _thinned(target.voltage, target.current, _MOST_POINTS)
    top = max(float(voltage[-1]), 1e-3)
    # The chord of the falling part is steeper than no resistance in the circuit allows.
    middle = int(np.abs(current - (current.max() + current[-1]) / 2)[:-1].argmin())
    chord = abs(top - voltage[middle]) / max(current[middle] - current[-1], 1e-30)
    series = chord * _SERIES_SHARES
    junction = voltage + series[:, None] * current
    highest = np.maximum(junction.max(axis=1, keepdims=True), 1e-3)
    columns = np.empty((len(_EXPONENTS), len(series), 3, len(voltage)))
    columns[:, :, 0] = 1.0
    columns[:, :, 1] = -junction
    columns[:, :, 2] = -np.exp(_EXPONENTS[:, None, None] * (junction / highest - 1))
    solved, costs = _solve_nodes(columns, current)
    row, column = divmod(int(costs.argmin()), len(series))
    photocurrent, shunt, diode = solved[row, column].tolist()
    exponent = float(_EXPONENTS[row])
    return {
        "photocurrent": photocurrent,
        "saturation_current_1": max(diode, 1e-3 * photocurrent) * math.exp(-exponent),
        "ideality_1": float(highest[column, 0]) / exponent / constraints.unit_slope,
        "resistance_series": float(series[column]),
        "resistance_shunt": 1 / shunt if shunt else math.inf,
    }


def split_diode(one: Parameters, constraints: Constraints, v_top: float) -> list[Parameters]:
    """Return two-diode starts that share the current of a one-diode fit at a junction voltage."""
    ideality, unit = one["ideality_1"], constraints.unit_slope
    exponent = min(v_top / (ideality * unit), 400.0)
    starts = []
    for first, second, share in ((0.8, 1.5, 0.3), (0.95, 2.2, 0.03), (0.6, 1.1, 0.8), (1, 2, 1e-4)):
        start = dict(one)
        for key, factor, part in (("1", first, 1 - share), ("2", second, share)):
            name = f"ideality_{key}"
            low, high = constraints.limits.get(name) or (constraints.fixed[name],) * 2
            start[name] = min(max(ideality * factor, low), high)
            shift = math.exp(exponent * (1 - ideality / start[name]))
            start[f"saturation_current_{key}"] = one["saturation_current_1"] * part * shift
        starts.append(start)
    return starts


def dark_starts(target: Target, constraints: Constraints, count: int) -> list[Parameters]:
    """Return up to ``count`` different starts for a dark curve, the most promising first."""
    voltage, forward = _thinned(target.voltage, -target.current, _MOST_POINTS)
    weights = 1 / np.hypot(forward, target.floor or 0.0)
    series, slope = _top_of_dark_curve(voltage, forward)
    shapes = _dark_shapes(constraints, slope, float(voltage[-1] - series * forward[-1]))
    trials = series * np.array([1.0, 0.95, 0.7])
    if "resistance_series" in constraints.fixed:
        trials = np.array([constraints.fixed["resistance_series"]])
    junction = voltage - trials[:, None] * forward
    unique = {diode: _unit_diode(junction, *diode) for shape in shapes for diode in shape}
    columns = np.array([[junction, *(unique[diode] for diode in shape)] for shape in shapes])
    columns = columns.swapaxes(1, 2) * weights
    solved, costs = _solve_nodes(columns, forward * weights)
    # A part that the linear solution drops must start faint, not absent, or it can never return.
    solved = np.maximum(solved, 0.02 / np.maximum(np.abs(columns).max(axis=-1), 1e-300))
    starts = []
    for node in _varied(costs.min(axis=1), shapes, count):
        trial = int(costs[node].argmin())
        shunt, *saturations = solved[node, trial].tolist()
        start = {"photocurrent": 0.0, "resistance_series": float(trials[trial])}
        start["resistance_shunt"] = 1 / shunt
        for key, (diode_slope, knee), saturation in zip(
            "12h", shapes[node], saturations, strict=False
        ):
            start[f"saturation_current_{key}"] = saturation
            start[f"ideality_{key}"] = diode_slope / constraints.unit_slope
            start["resistance_h"] = math.exp(-knee / diode_slope) * diode_slope / saturation
        starts.append(start)
    return starts


# Each diode is its slope a and the voltage at which its own resistance takes over.
Shape = tuple[tuple[float, float], ...]


def _dark_shapes(constraints: Constraints, slope: float, top: float) -> list[Shape]:
    unit = constraints.unit_slope
    if constraints.model == "three-diode":
        first, second = (constraints.fixed.get(f"ideality_{n}", n) * unit for n in (1, 2))
        return [
            ((first, math.inf), (second, math.inf), (ideality * unit, share * abs(top)))
            for ideality in (1.2, 1.6, 2.1, 2.7, 3.5, 5.0)
            for share in (0.1, 0.2, 0.3, 0.4, 0.5, 0.62, 0.75, 0.9)
        ]
    diodes = [(slope * factor, math.inf) for factor in (0.5, 0.7, 0.85, 1, 1.3, 1.7, 2.3, 3.2, 5)]
    return list(combinations(diodes, 1 if constraints.model == "one-diode" else 2))


def _unit_diode(junction: FloatArray, slope: float, knee: float) -> FloatArray:
    """Return a diode's current per unit of saturation current."""
    if math.isinf(knee):
        return np.expm1(np.minimum(junction / slope, 200.0))
    drop = math.exp(-min(knee / slope, 200.0))
    return wrightomega(junction / slope + math.log(drop) + drop) / drop - 1


def _varied(costs: FloatArray, shapes: list[Shape], count: int) -> list[int]:
    """Pick the best nodes whose last diodes differ, since neighbours share a local minimum."""
    picked: dict[float, int] = {}
    for node in np.argsort(costs).tolist():
        slope, knee = shapes[node][-1]
        picked.setdefault(slope if math.isinf(knee) else knee, node)
    return list(picked.values())[:count]


def _top_of_dark_curve(voltage: FloatArray, forward: FloatArray) -> tuple[float, float]:
    """Return Rs and the diode slope from V = c + a·ln I + Rs·I at the highest currents."""
    top = max(float(voltage[-1]), 1e-3)
    high = forward > max(min(0.05 * forward.max(), np.sort(forward)[-5:][0] * 0.999), 0.0)
    share = forward[high] / forward.max()
    if len(share) < 3:
        return 0.0, top / 15
    basis = np.array([np.ones_like(share), np.log(share), share]).T
    _, slope, drop = np.linalg.lstsq(basis, voltage[high])[0].tolist()
    drop = min(max(drop, 0.0), 0.98 * top)
    return drop / float(forward.max()), min(max(slope, (top - drop) / 80), (top - drop) / 4)


def _solve_nodes(columns: FloatArray, target: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Fit the columns of every node to the target, with no negative part, and give the costs."""
    normal = columns @ columns.swapaxes(-1, -2)
    diagonal = np.einsum("...ii->...i", normal)
    diagonal *= 1 + 1e-10
    diagonal += 1e-300
    solved = np.maximum(np.linalg.solve(normal, (columns @ target)[..., None]), 0.0)
    residuals = (solved.swapaxes(-1, -2) @ columns)[..., 0, :] - target
    return solved[..., 0], np.einsum("...i,...i", residuals, residuals)


def _thinned(voltage: FloatArray, current: FloatArray, most: int) -> tuple[FloatArray, FloatArray]:
    """Keep points evenly spaced along the curve, so that its steep part is not passed over."""
    if len(voltage) <= most:
        return voltage, current
    change = np.maximum.accumulate(np.abs(current - current[0]))
    along = np.arange(len(voltage)) * (1 / (len(voltage) - 1)) + change / (2 * change[-1] + 1e-300)
    keep = along.searchsorted(np.arange(1, most + 1) * (along[-1] * (1 - 1e-9) / most))
    keep[0] = 0
    return voltage[keep], current[keep]
