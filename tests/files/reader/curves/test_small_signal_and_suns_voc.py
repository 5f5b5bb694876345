"""The same spectrum, C-V curve and Suns-Voc curve as many programs would write them."""

import numpy as np
import pytest

from tests.files.reader.samples import (
    BIAS,
    SUNS,
    VOC,
    Z_CV,
    C,
    F,
    Z,
    close,
    read_text,
    rows,
    table,
)

N = np.arange(1, len(F) + 1)
SIZE, PHASE, Y, OMEGA = np.abs(Z), np.angle(Z, deg=True), 1 / Z, 2 * np.pi * F
W_CV = 2 * np.pi * 1e4

SPECTRA = {
    "magnitude and phase": "Number  Frequency/Hz  Impedance/Ohm  Phase/deg  Significance  Time/s\n"
    + table("  ", N, F, SIZE, PHASE, 1 - 1e-3 * N, 2.0 * N),
    "impedance R and I": "Number\tFrequency/Hz\tImpedance R/Ohm\tImpedance I/Ohm\n"
    + table("\t", N, F, Z.real, Z.imag),
    "double quote": "A.C. Impedance\nInit E (V) = 0\nHigh Frequency (Hz) = 1e+6\n\n"
    "Freq/Hz, Z'/ohm, Z\"/ohm, Z/ohm, Phase/deg\n\n" + table(", ", F, Z.real, Z.imag, SIZE, PHASE),
    "quoted heading": '"ZPlotW Data File: Version 3.2"\n"Raw Data"\n0,2,0,1,10,1000000\n31\n'
    "\"  Freq(Hz)   Ampl   Bias   Time(Sec)   Z'(a)   Z''(b)   GD   Err   Range\"\n"
    + rows("{:.7E}, 1E-2, 0, {}, {:.7E}, {:.7E}, 0, 0, 0", F, N, Z.real, Z.imag),
    "definition line": "<Segment1>\nType=2\n"
    "Definition=Segment #, Point #, E(V), I(A), Frequency(Hz), "
    "E Real, E Imag, Z Real, Z Imag\n"
    + rows("0,{0},0.001,1e-7,{1:.7g},0.01,{0}e-5,{2:.7g},{3:.7g}", N, F, Z.real, Z.imag)
    + "</Segment1>\n",
    "numbered parts": "Z1 /ohm\tZ2 /ohm\tfreq. /Hz\n" + table("\t", Z.real, Z.imag, F),
    "negated without saying": "freq / Hz,neg. Phase / °,Idc / uA,Z / Ohm,"
    "Z' / Ohm,Z'' / Ohm,Cs / F\n"
    + table(",", F, -PHASE, 0.1 * N, SIZE, Z.real, -Z.imag, -1 / (OMEGA * Z.imag)),
    "kilo": "f (kHz);Re Z (kΩ);−Im Z (kΩ)\n" + table(";", F / 1e3, Z.real / 1e3, -Z.imag / 1e3),
    "angular": "omega (rad/s),|Z| (ohm),theta (rad)\n" + table(",", OMEGA, SIZE, np.angle(Z)),
    "bare radians": "Frequency,Zmod,Phase\n" + table(",", F, SIZE, np.angle(Z)),
    "Cp and G": "Freq (Hz),Cp (pF),G (µS)\n" + table(",", F, Y.imag / OMEGA * 1e12, Y.real * 1e6),
    "Cp and D": "Frequency,Cp,D\n" + table(",", F, Y.imag / OMEGA, Y.real / Y.imag),
    "Cs and Rs": "f [Hz],Cs [F],Rs [Ohm]\n" + table(",", F, -1 / (OMEGA * Z.imag), Z.real),
    "R and X": "Frequency (Hz),R (Ohm),X (Ohm)\n" + table(",", F, Z.real, Z.imag),
    "bare R and X": "Freq,R,X\n" + table(",", F, Z.real, Z.imag),
    "per area": "Area: 2 cm2\nf/Hz\tZ'/Ω·cm²\t-Z''/Ω·cm²\n"
    + table("\t", F, 2 * Z.real, -2 * Z.imag),
    "rest before the sweep": "Potential (V)\tCurrent (A)\tFrequency (Hz)\tZre (ohms)\tZimg (ohms)\n"
    + rows("0.{0}\t1e-{0}\t0\t0\t0", range(1, 60))
    + table("\t", 1e-3 * N, 1e-9 * N, F, Z.real, Z.imag),
    "no titles, backwards": table(" ", Z.imag, Z.real, F),
    "no titles, negated": table(" ", F, Z.real, -Z.imag),
    "no titles, polar": table(" ", F, SIZE, PHASE),
    "no titles, frequency last": table(" ", Z.real, Z.imag, F),
}
CV_CURVES = {
    "Cp and Gp": "Frequency: 10 kHz\nDCV_AB\tCp_AB\tGp_AB\n" + table("\t", BIAS, C, 2e-5 + 0 * C),
    "frequency column": "Bias (V),Freq (Hz),C (pF),D\n"
    + table(",", BIAS, 1e4 + 0 * C, C * 1e12, 2e-5 / (W_CV * C)),
    "series model": "f = 10 kHz\nV (V),Cs (nF),Rs (Ohm)\n"
    + table(",", BIAS, -1e9 / (W_CV * Z_CV.imag), Z_CV.real),
    "impedance": "Test frequency [Hz]\t10000\nBias [V]\t|Z| [Ohm]\tPhase [deg]\n"
    + table("\t", BIAS, np.abs(Z_CV), np.angle(Z_CV, deg=True)),
    "reverse bias positive": "Vr (V),C @ 10 kHz (nF),1/C^2 (F^-2)\n"
    + table(",", -BIAS, C * 1e9, C**-2),
    "per area": "Area (cm2),0.5\nFrequency (kHz),10\nV (V),C (nF/cm2)\n"
    + table(",", BIAS, C * 2e9),
}
SUNS_VOC = {
    "flash": "Time (s)\tPhotovoltage (V)\tReference (V)\tSuns\tPseudo J (A/cm2)\n"
    + table("\t", 1e-4 * np.arange(25), VOC, 0.1 * SUNS, SUNS, 0.032 * (1 - SUNS)),
    "irradiance": "Light intensity (mW/cm2),Voc (mV)\n" + table(",", 100 * SUNS, 1e3 * VOC),
    "with results": "Intensity (suns),Voc (V),Isc (mA),FF (%)\n"
    + table(",", SUNS, VOC, 8 * SUNS, 70 + SUNS),
}


@pytest.mark.parametrize("name", SPECTRA)
def test_spectrum(tmp_path, name):
    (curve,) = read_text(tmp_path, SPECTRA[name])
    assert curve.kind == "impedance"
    np.testing.assert_allclose(curve.frequency, F, rtol=1e-6, atol=0)
    np.testing.assert_allclose(curve.impedance, Z, rtol=1e-5, atol=0)


@pytest.mark.parametrize("name", CV_CURVES)
def test_cv_curve(tmp_path, name):
    (curve,) = read_text(tmp_path, CV_CURVES[name])
    assert (curve.kind, curve.frequency) == ("cv", 1e4)
    np.testing.assert_allclose(curve.voltage, BIAS, rtol=0, atol=1e-9)
    np.testing.assert_allclose(curve.capacitance, C, rtol=1e-5, atol=0)
    if curve.impedance is not None:
        np.testing.assert_allclose(curve.impedance, Z_CV, rtol=1e-5, atol=0)


@pytest.mark.parametrize("name", SUNS_VOC)
def test_suns_voc_curve(tmp_path, name):
    (curve,) = read_text(tmp_path, SUNS_VOC[name])
    assert curve.kind == "suns-voc"
    assert curve.voltage == close(VOC)
    assert curve.suns == close(SUNS)
    assert curve.current is None or curve.current == close(8e-3 * SUNS)


@pytest.mark.parametrize("titles", ["Voc (V),Isc (A)", "Mode: Isc-Voc\nV (V),I (A)"])
def test_isc_voc_pairs_are_no_dark_curve(tmp_path, titles):
    (curve,) = read_text(tmp_path, f"{titles}\n" + table(",", VOC, -8e-3 * SUNS))
    assert curve.kind == "suns-voc"
    assert curve.current == close(8e-3 * SUNS)


def test_bare_capacitances_are_no_currents(tmp_path):
    (curve,) = read_text(tmp_path, table(",", BIAS, C))
    assert curve.kind == "cv"


def test_spectra_at_several_biases(tmp_path):
    text = "Bias (V),Frequency (Hz),Z' (ohm),Z'' (ohm)\n"
    text += "".join(
        table(",", v + 0 * F, F, k * Z.real, k * Z.imag) for v, k in ((0, 1), (0.3, 0.5))
    )
    first, second = read_text(tmp_path, text)
    assert (first.bias, second.bias) == (0, 0.3)
    assert second.impedance == close(0.5 * Z)


def test_cv_at_several_frequencies(tmp_path):
    wide = "V (V),C 1kHz (F),C 1MHz (F)\n" + table(",", BIAS, C, 0.9 * C)
    long = "V (V),f (Hz),C (F)\n" + rows("{0},1e3,{1}\n{0},1e6,{2}", BIAS, C, 0.9 * C)
    for text in (wide, long):
        slow, fast = read_text(tmp_path, text)
        assert (slow.frequency, fast.frequency) == (1e3, 1e6)
        assert fast.capacitance == close(0.9 * C)


def test_isc_voc_pairs_are_split_by_temperature(tmp_path):
    text = "Temperature [K],Voc [V],Jsc [mA/cm2]\n"
    text += "".join(
        table(",", t + 0.1 * SUNS, VOC - 2e-3 * (t - 298), 32 * SUNS) for t in (273, 298)
    )
    curves = read_text(tmp_path, text)
    assert [round(curve.temperature_c) for curve in curves] == [0, 25]
    assert curves[1].voltage == close(VOC)
