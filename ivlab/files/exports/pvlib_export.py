"""A one-diode fit as the arguments of pvlib's single-diode functions."""

import math
from collections.abc import Mapping

from ivlab.errors import AnalysisError
from ivlab.results import Result


def to_pvlib(result: Result) -> dict[str, float]:
    """Return the keyword arguments of ``pvlib.pvsystem.singlediode``, ``i_from_v`` and the like.

    They hold at the measurement's own light and temperature, and are not reference values.

    Raises
    ------
    AnalysisError
        The result is not a one-diode fit.
    """
    parameters = result.parameters
    if "saturation_current" not in parameters or "resistance_series" not in parameters:
        raise AnalysisError(
            f"pvlib takes one diode, and this {result.kind} result has "
            f"{f'the model {result.model}' if result.model else 'no fitted model'}. "
            'Fit an I-V curve with model="one-diode".'
        )
    return {
        "photocurrent": float(parameters.get("photocurrent", 0.0)),
        "saturation_current": float(parameters["saturation_current"]),
        "resistance_series": float(parameters["resistance_series"]),
        "resistance_shunt": float(parameters.get("resistance_shunt", math.inf)),
        "nNsVth": diode_slope(parameters, parameters["ideality"]),
    }


def diode_slope(parameters: Mapping[str, float], ideality: float) -> float:
    """Return n·Ns·kT/q, the one number in which other programs take all three. [V]"""
    from scipy.constants import Boltzmann, elementary_charge, zero_Celsius

    kelvin = parameters["temperature_c"] + zero_Celsius
    return float(ideality * parameters["cells_in_series"] * Boltzmann * kelvin / elementary_charge)
