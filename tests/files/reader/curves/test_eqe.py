"""One EQE as many programs would write it, and the spectrum of a lamp."""

import numpy as np
import pytest
from scipy import constants

import ivlab
from ivlab.files.reader import read_eqe, read_spectrum
from tests.files.reader.samples import close, codes, read_text, table

NM = np.linspace(300, 1200, 91)
EV = constants.h * constants.c / constants.e / (NM * 1e-9)


def band(start, gap):
    return 0.85 / (1 + np.exp((start - NM) / 15)) / (1 + np.exp((NM - gap) / 12))


TOP, BOTTOM = band(340, 740), band(740, 1130)
TITLED = {
    "per cent": "Wavelength (nm),EQE (%)\n" + table(",", NM, 100 * TOP),
    "bare per cent": "lambda;IPCE\n" + table(";", NM, 100 * TOP).replace(".", ","),
    "micrometres": "λ [µm]\tQE\n" + table("\t", NM / 1e3, TOP),
    "bare metres": "Wavelength,External quantum efficiency\n" + table(",", NM / 1e9, TOP),
    "energy": "Photon energy (eV),EQE\n" + table(",", EV[::-1], TOP[::-1]),
    "spectral response": "WL (nm),SR (A/W)\n" + table(",", NM, TOP / EV),
    "among others": "nm,IQE (%),R (%),EQE (%),EQE ref (%),Bias (V),Integrated Jsc (mA/cm2)\n"
    + table(",", NM, 110 * TOP, 9 + TOP, 100 * TOP, 70 * BOTTOM, 0 * NM, np.cumsum(TOP) / 2),
    "listed titles": "[1] Wavelength [nm]\n[2] Signal [mA]\n[3] QE Cell\n"
    + table("\t", NM, TOP / 1e6, TOP),
    "an axis without a title": ",EQE\n" + table(",", NM, TOP),
}
UNTITLED = {
    "fractions": table(",", NM, TOP),
    "per cent against energy": table(" ", EV, 100 * TOP),
    "a sample's name": "Wavelength (nm),our best\n" + table(",", NM, TOP),
}


@pytest.mark.parametrize("name", [*TITLED, *UNTITLED])
def test_one_eqe(tmp_path, name):
    (curve,) = read_text(tmp_path, {**TITLED, **UNTITLED}[name])
    assert (curve.kind, curve.wavelength_nm, curve.eqe) == ("eqe", close(NM), close(TOP))
    assert codes(curve) == ["kind-guessed"] * (name in UNTITLED)


@pytest.mark.parametrize(
    "text",
    [
        "nm,EQE top,EQE bottom,EQE sum\n" + table(",", NM, TOP, BOTTOM, TOP + BOTTOM),
        "nm,EQE 1,EQE 2,EQE 3\n" + table(",", NM, TOP, 0 * NM, BOTTOM),
        "nm,EQE,nm,EQE\n" + table(",", NM, TOP, NM[::-1], BOTTOM[::-1]),
        "nm,EQE\n" + table(",", NM, TOP) + table(",", NM, BOTTOM),
        "nm,EQE,\n,top,bottom\n" + table(",", NM, TOP, BOTTOM),
        "nm,top (%),bottom (%)\n" + table(",", NM, 100 * TOP, 100 * BOTTOM),
        "nm,top,bottom\n" + table(",", NM, TOP, BOTTOM),
        table(",", NM, TOP, NM, BOTTOM),
    ],
)
def test_subcells(tmp_path, text):
    top, bottom = read_text(tmp_path, text)
    assert (top.eqe, bottom.eqe) == (close(TOP), close(BOTTOM))
    assert top.label != bottom.label
    with pytest.raises(ivlab.ReadError, match="2 EQE curves"):
        read_eqe(tmp_path / "data.txt")


def test_fractions_under_a_title_in_per_cent_are_a_warning(tmp_path):
    text = "nm,EQE (%)\n" + table(",", NM, TOP)
    assert codes(read_text(tmp_path, text)[0]) == ["unit-guessed"]
    assert read_text(tmp_path, text, units="eqe=fraction")[0].eqe == close(TOP)


def test_the_kind_option_reads_an_eqe_of_an_odd_shape(tmp_path):
    (curve,) = read_text(tmp_path, table(",", NM[:30], TOP[:30]), kind="eqe")
    assert (curve.eqe, codes(curve)) == (close(TOP[:30]), [])


@pytest.mark.parametrize(
    "titles",
    [
        "",
        "Wavelength (nm),Irradiance (W/m2/nm)\n",
        "nm,xenon\n",
        "nm,Spectral irradiance (W m-2 nm-1)\n",
        "Wavelength,Intensity (a.u.)\n",
        "nm,uW/cm2/nm\n",
        "nm,W/m2/nm\n",
    ],
)
def test_a_lamps_spectrum(tmp_path, titles):
    (tmp_path / "lamp.csv").write_text(titles + table(",", NM[::-1], EV[::-1]))
    assert read_spectrum(tmp_path / "lamp.csv") == (close(NM), close(EV))


@pytest.mark.parametrize("titles", ["nm,Counts,Photon flux", "nm,AM0,AM1.5", "V (V),I (A),P"])
def test_an_unclear_spectrum_is_refused(tmp_path, titles):
    (tmp_path / "lamp.csv").write_text(f"{titles}\n" + table(",", NM, EV, TOP))
    with pytest.raises(ivlab.ReadError, match=r"lamp\.csv: .*one column"):
        read_spectrum(tmp_path / "lamp.csv")
