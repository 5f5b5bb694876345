"""Small-signal impedance of a cell: a series resistance and inductance, and its junction."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from ivlab.curves import ComplexArray


def arc_suffixes(count: int) -> tuple[str, ...]:
    """Return the endings of the arcs' parameter names, fastest arc first."""
    return ("",) if count == 1 else ("_1", "_2")


def arcs_of(parameters: Mapping[str, float]) -> dict[str, float]:
    """Return the time constant of each arc of a circuit, by the ending of its names. [s]"""
    return {
        end: parameters[f"resistance_junction{end}"] * parameters[f"capacitance{end}"]
        for end in (*arc_suffixes(1), *arc_suffixes(2))
        if f"capacitance{end}" in parameters
    }


def model_impedance(parameters: Mapping[str, float], frequency: ArrayLike) -> ComplexArray:
    """Return the impedance of a fitted circuit at each frequency in Hz. [Ω]

    ``parameters`` are those of an impedance result. These parts are in series, each where its
    parameters are given:

    - ``rs + jωL``;
    - one or two arcs, ``rj / (1 + (jω·rj·C)^α)``, where α is 1 unless the arc is flattened;
    - an inductive loop, ``−r_loop / (1 + jω·τ_loop)``;
    - a long-base diode, ``1 / (√(1 + jωτ)/rj + jω·Cj + 1/Rsh)``.
    """
    s = 2j * np.pi * np.asarray(frequency, dtype=float)
    total = parameters["resistance_series"] + s * parameters.get("inductance", 0.0)
    for end, time in arcs_of(parameters).items():
        exponent = parameters.get(f"cpe_exponent{end}", 1.0)
        lag = s * time if exponent == 1 else (s * time) ** exponent
        total = total + parameters[f"resistance_junction{end}"] / (1 + lag)
    if "resistance_loop" in parameters:
        total = total - parameters["resistance_loop"] / (1 + s * parameters["time_constant_loop"])
    if "lifetime" in parameters:
        diffusion = np.sqrt(1 + s * parameters["lifetime"]) / parameters["resistance_junction"]
        leak = 1 / parameters.get("resistance_shunt", np.inf)
        total = total + 1 / (diffusion + s * parameters["junction_capacitance"] + leak)
    return np.asarray(total, dtype=complex)
