"""The spectral mismatch factor of IEC 60904-7, and the figures that it corrects."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ivlab.calibration import MISMATCH_SOURCE_TITLE
from ivlab.curves import EQECurve
from ivlab.errors import AnalysisError
from ivlab.extraction.draft import with_warning
from ivlab.extraction.options import Options
from ivlab.models.spectra import Spectrum, am15g, current_density
from ivlab.models.spectral_input import as_spectrum
from ivlab.notices import Notice
from ivlab.results import Estimate, Result

Pair = tuple[ArrayLike, ArrayLike]

_MOST_MISSED = 0.005  # of a cell's current in sunlight, outside the lamp's spectrum
_PROPORTIONAL = ("i_sc", "j_sc_ma_cm2", "p_mp", "efficiency", "efficiency_1000_h")


def spectral_mismatch(test: Pair | EQECurve, reference: Pair | EQECurve, lamp: Pair) -> float:
    """Return the spectral mismatch factor M of IEC 60904-7, against AM1.5G.

    Under a lamp that is set with the reference cell, the cell under test gives M times the
    current that it would give in sunlight. Divide its Isc by M.

    Parameters
    ----------
    test, reference
        The EQE of each cell, as an ``EQECurve`` or as (wavelengths [nm], EQE). The scale does not
        matter. An EQE counts as zero outside its wavelengths.
    lamp
        (wavelengths [nm], spectral irradiance), in any unit of power per nm.

    Raises
    ------
    AnalysisError
        The lamp's spectrum does not cover the response of both cells.

    Examples
    --------
    >>> nm = np.arange(300.0, 1201.0)
    >>> lamp = nm**-5 / np.expm1(1.4388e7 / (nm * 3400))
    >>> flat = ([300, 1100], [1, 1])
    >>> round(ivlab.spectral_mismatch(([300, 800], [1, 1]), flat, (nm, lamp)), 2)
    0.62
    """
    light = as_spectrum("lamp", lamp)
    return _lamp_over_sun("cell under test", as_spectrum("test", test), light) / _lamp_over_sun(
        "reference cell", as_spectrum("reference", reference), light
    )


def _lamp_over_sun(cell: str, eqe: Spectrum, lamp: Spectrum) -> float:
    sun = am15g()
    if not current_density(eqe, sun) > 0:
        raise AnalysisError(f"The EQE of the {cell} gives no current in sunlight. Check its file.")
    low, high = lamp.wavelength_nm[[0, -1]]
    inside = np.unique(np.clip(sun.wavelength_nm, low, high))
    covered = current_density(eqe, Spectrum(inside, np.interp(inside, *sun)))
    if (missed := 1 - covered / current_density(eqe, sun)) > _MOST_MISSED:
        responding = eqe.wavelength_nm[eqe.values > 0.01 * eqe.values.max()]
        raise AnalysisError(
            f"The lamp's spectrum runs from {low:g} to {high:g} nm, and misses {100 * missed:.3g} "
            f"% of the current of the {cell}. Measure it from {responding[0]:.0f} to "
            f"{responding[-1]:.0f} nm."
        )
    if not (under_lamp := current_density(eqe, lamp)) > 0:
        raise AnalysisError(f"The lamp's spectrum gives no current in the {cell}. Check its file.")
    return under_lamp / covered


def with_mismatch(result: Result, options: Options, stated: float | None) -> Result:
    """Add the figures that the cell would give in sunlight. The measured ones stay.

    ``stated`` is the factor of the options or else of the run. Spectra among the options come
    before the run's factor.
    """
    spectra = options.cell_eqe, options.reference_eqe, options.lamp_spectrum
    header = result.curve.header if result.curve else {}
    factor, source = stated, "as stated"
    if options.spectral_mismatch is None and any(spectra):
        try:
            factor, source = _from_options(options), "from the spectra"
        except AnalysisError as error:
            message = f"The spectra give no mismatch factor. {error}"
            result = with_warning(result, Notice("no-mismatch", message))
    elif options.spectral_mismatch is None and MISMATCH_SOURCE_TITLE in header:
        source = f"from {header[MISMATCH_SOURCE_TITLE]}"
    measured = {name: result.values[name] for name in _PROPORTIONAL if name in result.values}
    if factor is None or (factor == 1 and source == "as stated") or not measured:
        return result
    values = {**result.values, "spectral_mismatch": Estimate(factor, held=True)}
    for name, each in measured.items():
        stderr = each.stderr and each.stderr / factor
        values[f"{name}_corrected"] = replace(each, value=each.value / factor, stderr=stderr)
    efficiencies = [name for name in measured if name.startswith("efficiency")]
    divided = f"divided by the mismatch factor {factor:.4f}, {source}"
    # The option asks for a translation, which leaves the curve's own figures as they are.
    if options.spectral_mismatch is not None:
        message = (
            f"The efficiency, currents and powers are as measured under the lamp. Quote the "
            f"figures named corrected, which are {divided}."
        )
        warning = Notice("efficiency-uncorrected", message)
        return replace(result, values=values, warnings=(*result.warnings, warning))
    for name in efficiencies:
        values[f"{name}_uncorrected"], values[name] = values[name], values[f"{name}_corrected"]
    finding = (
        f"The {'efficiency and the ' * bool(efficiencies)}figures named corrected are {divided}. "
        "The other currents and powers are as measured under the lamp."
    )
    return replace(result, values=values, findings=(*result.findings, finding))


def _from_options(options: Options) -> float:
    if not (options.cell_eqe and options.reference_eqe and options.lamp_spectrum):
        raise AnalysisError(
            "It needs the cell's EQE, the reference cell's EQE and the lamp's spectrum."
        )
    return spectral_mismatch(options.cell_eqe, options.reference_eqe, options.lamp_spectrum)
