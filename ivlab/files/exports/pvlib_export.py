"""A one-diode fit as the arguments of pvlib's single-diode functions."""

import math
from collections.abc import Mapping

from ivlab.arguments import as_instance
from ivlab.errors import AnalysisError
from ivlab.results import Result


def to_pvlib(result: Result) -> dict[str, float]:
    """Return the keyword arguments of ``pvlib.pvsystem.singlediode``, ``i_from_v`` and the like.

    They hold at the measurement's own light and temperature, and are not reference values.

    Parameters
    ----------
    result
        A one-diode fit of a light or dark curve.

    Returns
    -------
    dict
        ``photocurrent`` and ``saturation_current`` [A], ``resistance_series`` and
        ``resistance_shunt`` [Ω], and ``nNsVth`` [V].

    Raises
    ------
    AnalysisError
        The result is unfit, or is not a one-diode fit.

    Examples
    --------
    >>> cell = ivlab.Circuit(photocurrent=0.035, saturation_current_1=1e-10, ideality_1=1.3)
    >>> voltage = np.linspace(0, 0.66, 100)
    >>> round(ivlab.to_pvlib(ivlab.fit_light_iv(voltage, cell.current(voltage)))["nNsVth"], 4)
    0.0334
    """
    check_not_unfit(result)
    parameters = result.parameters
    has_one_diode = parameters.keys() >= {"saturation_current", "resistance_series"}
    if not has_one_diode or parameters.keys() & {"collection_ratio", "resistance_barrier"}:
        raise AnalysisError(
            f"pvlib takes one diode, and this {result.kind} result has "
            f"{f'the model {result.model}' if result.model else 'no fitted model'}. "
            "Fit an I-V curve with the one-diode model."
        )
    return {
        "photocurrent": float(parameters.get("photocurrent", 0.0)),
        "saturation_current": float(parameters["saturation_current"]),
        "resistance_series": float(parameters["resistance_series"]),
        "resistance_shunt": float(parameters.get("resistance_shunt", math.inf)),
        "nNsVth": diode_slope(parameters, parameters["ideality"]),
    }


def check_not_unfit(result: Result) -> None:
    """Raise an error unless this is a result whose model may be exported."""
    if as_instance("result", result, Result, "the Result of a fit").unfit:
        raise AnalysisError(f"An unfit model cannot be exported. {result.verdict_reason}")


def diode_slope(parameters: Mapping[str, float], ideality: float) -> float:
    """Return n·Ns·kT/q, the one number in which other programs take all three. [V]"""
    from scipy.constants import Boltzmann, elementary_charge, zero_Celsius

    kelvin = parameters["temperature_c"] + zero_Celsius
    return float(ideality * parameters["cells_in_series"] * Boltzmann * kelvin / elementary_charge)
