"""Jsc, band gap, Urbach energy and radiative Voc from an EQE."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ivlab.curves import EQECurve
from ivlab.errors import AnalysisError
from ivlab.extraction.draft import Draft
from ivlab.extraction.eqe.coarse_steps import current_error, with_edge_filled
from ivlab.extraction.eqe.edge import (
    Edge,
    Tail,
    band_gap,
    radiative_limit,
    urbach_energy,
    urbach_tail,
)
from ivlab.extraction.eqe.mismatch import spectral_mismatch
from ivlab.extraction.finishing import finish
from ivlab.extraction.options import Options
from ivlab.kinds import EQE
from ivlab.models.constants import EV_NM, STANDARD_TEMPERATURE_C
from ivlab.models.spectra import (
    Spectrum,
    am15g,
    cumulative_current,
    current_available,
    current_density,
)
from ivlab.models.spectral_input import as_column, as_spectrum, is_percent
from ivlab.notices import Notice
from ivlab.results import Estimate, Result, Series
from ivlab.wording import listed, percent

_FEWEST_POINTS = 5
_CUT_SHORT = 0.3  # of the top: an EQE that ends above this has missed its edge
_WORTH_SAYING = 0.005  # of Jsc, estimated to lie outside the wavelengths measured
_WORTH_A_WARNING = 0.02
_TOO_MUCH_MISSED = 0.05
_GAP_WITHIN, _CURRENT_WITHIN = 0.01, 0.005  # eV for one standard error; a share of Jsc for two
_ENERGY = "Photon energy (eV)"


def analyze_eqe(wavelength_nm: ArrayLike, eqe: ArrayLike, **options: Any) -> Result:
    """Return Jsc under AM1.5G, the band gap, the Urbach energy and the radiative Voc of an EQE.

    Parameters
    ----------
    wavelength_nm
        In any order and at any spacing. [nm]
    eqe
        As a fraction. Values above 1.5 are taken as per cent, which the result says.
    **options
        ``temperature_c`` for the radiative Voc, 25 °C if not given. With ``lamp_spectrum`` and
        ``reference_eqe``, the result also has this cell's ``spectral_mismatch``.

    Returns
    -------
    Result
        With ``j_sc_ma_cm2``, ``band_gap_ev``, ``urbach_energy_ev`` and ``v_oc_radiative`` [V].
        A value that the readings cannot give is left out, and a warning says why.

    Examples
    --------
    >>> nm = np.arange(300, 901, 5)
    >>> result = ivlab.analyze_eqe(nm, 0.85 / (1 + np.exp((1.55 - 1239.84 / nm) / 0.012)))
    >>> round(result.values["j_sc_ma_cm2"].value, 1)
    23.2
    """
    checked = Options.from_keywords(options)
    curve = EQECurve(
        wavelength_nm=as_column("wavelength_nm", wavelength_nm),
        eqe=as_column("eqe", eqe),
        **checked.sample_details,
    )
    return finish(analyze(curve, checked), curve, checked)


def analyze(curve: EQECurve, options: Options) -> Result:
    """Analyse one EQE. Each value that cannot be had is replaced by a warning."""
    found = Draft()
    spectrum = as_spectrum("the EQE", curve)
    if len(spectrum.values) < _FEWEST_POINTS:
        raise AnalysisError(
            f"An EQE needs at least {_FEWEST_POINTS} wavelengths, and this has "
            f"{len(spectrum.values)}. Measure across the cell's whole response."
        )
    if is_percent(spectrum.values):
        curve = replace(curve, eqe=curve.eqe / 100)
        spectrum = Spectrum(spectrum.wavelength_nm, spectrum.values / 100)
        found.assumptions.append("The EQE exceeds 1.5, so it was taken to be in per cent.")
    edge = Edge.of(spectrum)
    if not edge.top > 5 * edge.floor or not current_density(spectrum, am15g()) > 0:
        raise AnalysisError(
            "This EQE shows no response above its noise between 280 and 4000 nm. Check the "
            "contacts, the sign of the signal, and that the wavelengths are in nm."
        )
    if edge.top > 1.05:
        message = (
            f"The EQE reaches {100 * edge.top:.0f} %, and a solar cell gives at most one electron "
            "a photon. Check the reference detector's calibration and the unit."
        )
        found.warnings.append(Notice("eqe-implausible", message))
    current = cumulative_current(with_edge_filled(spectrum, edge.half), am15g())
    found.series["cumulative_current"] = Series(*current, "Wavelength (nm)", "Jsc (mA/cm²)")
    j_sc = float(current.values[-1])
    if edge.eqe[0] > _CUT_SHORT * edge.top and edge.eqe[1] > _CUT_SHORT * edge.top:
        found.values["j_sc_ma_cm2_lower_bound"] = Estimate(j_sc, None, "mA/cm²")
        message = (
            f"The EQE is still {percent(edge.eqe[0])} at {spectrum.wavelength_nm[-1]:g} nm, where "
            "it ends. So Jsc is only a lower bound, and there is no band gap or radiative Voc. "
            "Measure to longer wavelengths."
        )
        found.warnings.append(Notice("eqe-edge-not-reached", message))
    else:
        _add_current(found, j_sc, _share_missed(spectrum, edge, j_sc), spectrum)
        _add_edge(found, edge, j_sc, curve.temperature_c)
        _check_steps(found, current_error(spectrum, edge.half) / j_sc)
        _add_mismatch(found, spectrum, options)
    result = Result(
        kind=EQE.name,
        method="am1.5g",
        points=curve.points,
        citation="ASTM G173 global spectrum; gap and radiative limit after Rau (2007, 2017)",
        validity="A current in proportion to the light, and an EQE of the whole lit area.",
        curve=curve,
    )
    return found.added_to(result)


def _share_missed(spectrum: Spectrum, edge: Edge, j_sc: float) -> float:
    """Estimate the current beyond both ends, as if the EQE fell in a straight line to zero."""
    (shortest, longest), (blue, red) = spectrum.wavelength_nm[[0, -1]], spectrum.values[[0, -1]]
    missed = max(blue, 0.0) / 2 * current_available(280.0, shortest)
    if edge.half and red > 3 * edge.floor:
        fall = (edge.eqe[edge.half] - red) / (longest - EV_NM / edge.energy[edge.half])
        missed += red / 2 * current_available(longest, longest + red / max(fall, 1e-4))
    return float(missed / j_sc)


def _add_current(found: Draft, j_sc: float, missed: float, spectrum: Spectrum) -> None:
    name = "j_sc_ma_cm2_lower_bound" if missed > _TOO_MUCH_MISSED else "j_sc_ma_cm2"
    found.values[name] = Estimate(j_sc, None, "mA/cm²")
    message = (
        f"Jsc counts only {spectrum.wavelength_nm[0]:.0f} to {spectrum.wavelength_nm[-1]:.0f} nm. "
        f"The cell responds beyond that, which would add about {percent(missed)}."
    )
    if missed > _WORTH_A_WARNING:
        found.warnings.append(Notice("eqe-range-short", f"{message} Measure a wider range."))
    elif missed > _WORTH_SAYING:
        found.assumptions.append(message)


def _add_edge(found: Draft, edge: Edge, j_sc: float, temperature_c: float | None) -> None:
    try:
        gap, grid, slope = band_gap(edge)
    except AnalysisError as error:
        found.warnings.append(Notice("eqe-edge-not-reached", f"There is no band gap. {error}"))
        return
    found.values["band_gap_ev"] = gap
    near = np.abs(grid - gap.value) < 0.25
    found.series["edge_slope"] = Series(grid[near], slope[near], _ENERGY, "dEQE/dE (1/eV)")
    try:
        tail = urbach_tail(edge)
        found.values["urbach_energy_ev"] = urbach_energy(tail)
        found.series["urbach_tail"] = _line(tail, tail.energy, 0.1 * edge.top)
    except AnalysisError as error:
        found.warnings.append(Notice("no-urbach-energy", f"There is no Urbach energy. {error}"))
    temperature = STANDARD_TEMPERATURE_C if temperature_c is None else temperature_c
    try:
        v_oc, tail = radiative_limit(edge, j_sc, temperature)
    except AnalysisError as error:
        found.warnings.append(Notice("no-radiative-voc", f"There is no radiative Voc. {error}"))
        return
    # An edge that is misplaced moves Voc by as much.
    found.values["v_oc_radiative"] = replace(
        v_oc, stderr=max(v_oc.stderr or 0.0, gap.stderr or 0.0)
    )
    found.series["emission_tail"] = _line(tail, tail.energy - 5 * tail.width, np.exp(tail.log_eqe))
    found.assumptions.append(
        f"The radiative Voc is for {temperature:.4g} °C. Below {tail.energy:.3f} eV it takes a "
        "fitted exponential tail in place of the readings."
    )


def _check_steps(found: Draft, current_stderr: float) -> None:
    """Warn if the edge's readings leave the gap or Jsc unsure. The error is a share of Jsc."""
    unsure = []
    if (gap := found.values.get("band_gap_ev")) and gap.stderr and gap.stderr > _GAP_WITHIN:
        unsure.append(f"the band gap may be off by {1e3 * gap.stderr:.0f} meV")
    if 2 * current_stderr > _CURRENT_WITHIN:
        unsure.append(f"Jsc may be off by up to {percent(2 * current_stderr)}")
    if unsure:
        message = (
            f"The readings at the edge are so far apart or so noisy that "
            f"{listed(unsure)}. Measure the edge in finer steps."
        )
        found.warnings.append(Notice("eqe-edge-coarse", message))


def _line(tail: Tail, from_energy: float, to_eqe: float) -> Series:
    ends = np.array([from_energy, tail.energy + tail.width * (np.log(to_eqe) - tail.log_eqe)])
    return Series(ends, np.exp(tail.log_at(ends)), _ENERGY, "EQE")


def _add_mismatch(found: Draft, spectrum: Spectrum, options: Options) -> None:
    if options.reference_eqe and options.lamp_spectrum:
        try:
            factor = spectral_mismatch(spectrum, options.reference_eqe, options.lamp_spectrum)
            found.values["spectral_mismatch"] = Estimate(factor)
        except AnalysisError as error:
            message = f"The spectra give no mismatch factor. {error}"
            found.warnings.append(Notice("no-mismatch", message))
