"""Analyse the curves of one cell at several temperatures, each by itself and then together."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from ivlab.arguments import as_list
from ivlab.curves import Curve
from ivlab.errors import AnalysisError, SettingError
from ivlab.extraction.analysis import analyze_curves
from ivlab.extraction.options import Options
from ivlab.extraction.series.temperature import across_temperatures
from ivlab.kinds import TEMPERATURE_SERIES
from ivlab.notices import Notice
from ivlab.results import Result


def analyze_temperature_series(curves: Iterable[Curve], **options: Any) -> Result:
    """Return the temperature coefficients and the activation energy of one cell.

    Parameters
    ----------
    curves
        Light, Suns-Voc, dark or impedance curves, each with its ``temperature_c``. At least three
        temperatures must span 10 K.
    **options
        Those of ``ivlab.analyze``, apart from ``temperature_c``.

    Returns
    -------
    Result
        Light curves give ``v_oc_coefficient`` [V/K], ``i_sc_coefficient`` [A/K],
        ``p_mp_coefficient`` [W/K] and ``fill_factor_coefficient`` [1/K], each also with the ending
        ``_percent`` [%/K]; ``activation_energy_ev``; and ``resistance_series`` [Ω] and
        ``curve_correction_factor`` [Ω/K] for IEC 60891. Impedance curves give
        ``trap_activation_energy_ev``.

    Raises
    ------
    AnalysisError
        There are too few temperatures, or the curves give nothing that depends on them.

    Examples
    --------
    >>> v = np.linspace(0, 0.7, 141)
    >>> def curve(celsius):
    ...     a = 1.3 * 8.617e-5 * (celsius + 273.15)
    ...     current = 0.035 - 9e4 * np.exp((v - 1.15) / a)
    ...     return ivlab.IVCurve(voltage=v, current=current, temperature_c=celsius)
    >>> result = ivlab.analyze_temperature_series([curve(t) for t in (15, 35, 55)])
    >>> round(result.values["activation_energy_ev"].value, 2)
    1.15
    """
    checked = Options.from_keywords(options)
    if checked.temperature_c is not None:
        raise SettingError("temperature_c would replace every curve's own. Leave it out.")
    given = as_list("curves", curves, Curve, "a list of curves, such as ivlab.read returns")
    if not given:
        raise AnalysisError("A temperature series needs curves. Give a list of them.")
    given = [curve for curve in given if not curve.excluded] or given
    names = sorted({curve.sample for curve in given} - {""})
    results = analyze_curves([replace(c, sample=" ".join(names[:1])) for c in given], **options)
    series = next((result for result in results if result.kind == TEMPERATURE_SERIES.name), None)
    if series is None or not series.values:
        series = across_temperatures(results, checked)  # which says what is missing
    if len(names) > 1:
        message = f"The curves name different samples ({', '.join(names)}), but were taken as one."
        series = replace(series, warnings=(Notice("mixed-samples", message), *series.warnings))
    return series
