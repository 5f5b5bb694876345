"""What a cell would gain without each of its losses, by taking them out of its circuit."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ivlab.curves import FloatArray
from ivlab.extraction.fitting.circuit_fit import CircuitFit, sensitivities
from ivlab.extraction.fitting.parameters import NAMES
from ivlab.extraction.fitting.regression import known
from ivlab.extraction.fitting.uncertainty import covariance
from ivlab.models.circuit import Circuit
from ivlab.results import Table

_NEGLIGIBLE = 1e-3  # of the power
_CIRCUIT_NAMES = NAMES["three-diode"]


@dataclass(frozen=True)
class _Cause:
    words: str
    parameter: str
    without: float  # the parameter's value when the loss is gone
    advice: str


_CAUSES = (
    _Cause(
        "series resistance",
        "resistance_series",
        0.0,
        "Check the probes first, then the grid, the contacts and the sheet resistance",
    ),
    _Cause(
        "shunt",
        "resistance_shunt",
        math.inf,
        "Look for pinholes, cracks, or leakage round the edge",
    ),
    _Cause(
        "second diode",
        "saturation_current_2",
        0.0,
        "Look for recombination in the depleted layer, or where it meets a surface",
    ),
    _Cause(
        "third diode",
        "saturation_current_h",
        0.0,
        "Look for a local defect behind a resistance, such as a cut edge or a scratch",
    ),
)


def loss_budget(
    circuit: Circuit, fit: CircuitFit, incident_power: float | None
) -> tuple[Table, tuple[str, ...]]:
    """Return each gain, largest first, and sentences on those that matter.

    Gains are in points of efficiency, or in percent of the power without ``incident_power`` [W].
    Each is for removing that loss alone, so they do not quite add up.
    """
    matrix = covariance(fit.solution.jacobian, fit.solution.residuals)
    power, gradient = _power(circuit, fit, None)
    per_watt = 100 / (incident_power or power)
    found = []
    for cause in _CAUSES:
        if cause.parameter in NAMES[fit.constraints.model]:
            better = replace(circuit, **{cause.parameter: cause.without})
            raised, its_gradient = _power(better, fit, cause.parameter)
            change = its_gradient - gradient
            variance = float(change @ matrix @ change) if np.isfinite(matrix).all() else math.inf
            found.append((cause, max(raised - power, 0.0), math.sqrt(max(variance, 0.0))))
    found.sort(key=lambda entry: -entry[1])
    unit = "points" if incident_power else "%"
    rows = tuple(
        (cause.words, gain * per_watt, known(error * per_watt), gain)
        for cause, gain, error in found
    )
    basis = (
        f"points of efficiency, from {power * per_watt:.2f} %"
        if incident_power
        else "percent of the power"
    )
    table = Table(
        f"Loss budget in {basis}", ("cause", "gain", "stderr", "power"), ("", unit, unit, "W"), rows
    )
    amount = "points of efficiency" if incident_power else "% more power"
    findings = [
        f"Removing the {cause.words} would give {gain * per_watt:.2f} {amount}. {cause.advice}."
        for cause, gain, error in found
        if gain > max(_NEGLIGIBLE * power, 2 * error)
    ]
    if not findings:
        return table, ("These curves show no resistance or further diode that costs power.",)
    findings[0] = f"Largest loss: {findings[0][0].lower()}{findings[0][1:]}"
    return table, tuple(findings)


def _power(circuit: Circuit, fit: CircuitFit, removed: str | None) -> tuple[float, FloatArray]:
    """Return Pmp and its gradient in the fit's coordinates. At a maximum, Vmp may stay put."""
    v_mp, _, power = circuit.maximum_power_point()
    present = {diode.key for diode in circuit.diodes}
    names = tuple(
        name
        for name in fit.constraints.free
        if name in _CIRCUIT_NAMES and name != removed and (name[-2] != "_" or name[-1] in present)
    )
    slopes = dict(zip(names, sensitivities(circuit, np.array([v_mp]), names)[1], strict=True))
    return power, np.array([v_mp * slopes.get(name, [0.0])[0] for name in fit.constraints.free])
