"""Files whose most obvious reading is wrong, and readings that are not kept as a plain table."""

import json

import numpy as np
import pvlib
import pytest

import ivlab
from tests.files.reader.samples import (
    BIAS,
    CIRCUIT,
    DARK,
    DIM,
    LIGHT,
    SUNS,
    VOC,
    C,
    F,
    J,
    V,
    Z,
    assert_iv,
    close,
    codes,
    read_text,
    rows,
    table,
)

MA, ZEROS, Y, OMEGA = LIGHT * 1e3, 0 * V, 1 / Z, 2 * np.pi * F
PLAIN = "V (V),I (A)\n" + table(",", V, LIGHT)

ONE_LIGHT_CURVE = {
    "uncertainties": "V (V),dV (V),I (mA),dI (mA)\n" + table(",", V, ZEROS, MA, 0.01 * MA),
    "uncertainty in the cell": "V (V),I (mA)\n" + rows("{} ± 0.001,{:.7g} ± 0.05", V, MA),
    "uncertainty in the title": "V (±0.01 V),I (mA) ± 0.1\n" + table(",", V, MA),
    "source and sense": "Vsource (V),Vsense (V),I (A)\n" + table(",", V - 9 * LIGHT, V, LIGHT),
    "a shunt's voltage": "Shunt voltage (mV),Voltage (V),I (A)\n" + table(",", MA, V, LIGHT),
    "a lamp's setting": "LED current (mA),V (V),I (mA)\n" + table(",", ZEROS + 350, V, MA),
    "a sweep not made": "V (V),I1 (mA),I2 (mA)\n" + table(",", V, MA, ZEROS),
    "unit in a key": "Current unit: uA\nVoltage,Current\n" + table(",", V, 1e3 * MA),
    "units in a note": "Units: voltage in mV, current in uA\nV,I\n" + table(",", 1e3 * V, 1e3 * MA),
    "some columns lack a unit": "No.   Voltage   Current\n        [V]      [uA]\n"
    + table("    ", range(len(V)), V, 1e3 * MA),
    "named values": rows("V={} V, I={:.7g} mA", V, MA),
    "named values without commas": rows("U: {} I(mA): {:.7g}", V, MA),
    "tuples": rows("({}, {:.7g})", V, LIGHT),
    "lists in cells": f'id,V (V),I (mA)\n7,"{V.tolist()}","{MA.tolist()}"\n',
    "JSON lists": json.dumps({"cell": {"voltage": V.tolist(), "current_mA": MA.tolist()}}),
    "JSON records": json.dumps([{"V": v, "I_mA": i} for v, i in zip(V, MA, strict=True)]),
    "JSON lines": rows('{{"V": {}, "I_mA": {}}}', V, MA),
}
SPECTRA = {
    "logarithms": "log(f/Hz),log(|Z|/Ohm),Phase (rad)\n"
    + table(",", np.log10(F), np.log10(np.abs(Z)), np.angle(Z)),
    "Q": "f (Hz),Cp (F),Q\n" + table(",", F, Y.imag / OMEGA, Y.imag / Y.real),
    "G over omega": "f (kHz),Cp (F),G/w (nF)\n"
    + table(",", F / 1e3, Y.imag / OMEGA, 1e9 * Y.real / OMEGA),
    "complex capacitance": "f (Hz),C' (F),C'' (F)\n"
    + table(",", F, Y.imag / OMEGA, Y.real / OMEGA),
    "admittance": "f (Hz),|Y| (mS),Phase (rad)\n" + table(",", F, 1e3 * np.abs(Y), np.angle(Y)),
    "Rs and Xs": "f (Hz),Rs (Ohm),Xs (Ohm)\n" + table(",", F, Z.real, Z.imag),
    "Zs beside Cp": "f [Hz],Zs' [Ohms],Zs'' [Ohms],Cp' [F]\n"
    + table(",", F, Z.real, Z.imag, Y.imag / OMEGA),
    "French": "Fréquence (Hz);Partie réelle (Ω);Partie imaginaire (Ω)\n"
    + table(";", F, Z.real, Z.imag),
    "no titles, negated, frequency last": table(" ", Z.real, -Z.imag, F),
}


@pytest.mark.parametrize("layout", ONE_LIGHT_CURVE)
def test_one_light_curve(tmp_path, layout):
    (curve,) = read_text(tmp_path, ONE_LIGHT_CURVE[layout])
    assert_iv(curve, "light-iv", LIGHT)


@pytest.mark.parametrize("layout", SPECTRA)
def test_one_spectrum(tmp_path, layout):
    (curve,) = read_text(tmp_path, SPECTRA[layout])
    assert curve.frequency == close(F)
    assert curve.impedance == close(Z, 1e-4)


@pytest.mark.parametrize(
    ("title", "factor"),
    [("1/C^2 (F^-2)", 1), ("1/C² (1/nF²)", 1e-18), ("C-2 (10^15 cm4/F2)", 1e-15)],
)
def test_a_mott_schottky_column_gives_the_capacitance(tmp_path, title, factor):
    (curve,) = read_text(tmp_path, f"V (V),{title}\n" + table(",", BIAS, factor / C**2))
    assert curve.capacitance == close(C)
    assert curve.per_area == ("cm4" in title)


def test_a_plain_c_and_r_are_not_silently_parallel(tmp_path):
    text = "f (Hz),C (F),R (Ohm)\n" + table(",", F, -1 / (OMEGA * Z.imag), Z.real)
    (warning,) = read_text(tmp_path, text)[0].warnings
    advice = warning.message.split("columns option to ")[1].rstrip(".")
    assert read_text(tmp_path, text, columns=advice)[0].impedance == close(Z)


def test_sweeps_under_different_light_are_no_suns_voc_curve(tmp_path):
    faint = pvlib.pvsystem.i_from_v(V, photocurrent=1.6e-3, **CIRCUIT)
    light = np.repeat([1000, 200], len(V)) + np.resize([-3, 3], 2 * len(V))
    text = "V (V),I (A),G (W/m2)\n" + table(",", [*V, *V], [*LIGHT, *faint], light)
    bright, dim = read_text(tmp_path, text)
    assert_iv(dim, "light-iv", faint)
    assert (bright.irradiance, dim.irradiance) == close((1000, 200), 0.02)
    assert codes(bright) == []


def test_light_that_fades_within_a_sweep_is_reported(tmp_path):
    text = "V (V),I (A),G (W/m2)\n" + table(",", V, LIGHT, np.linspace(1300, 600, len(V)))
    (curve,) = read_text(tmp_path, text)
    assert (curve.kind, codes(curve)) == ("light-iv", ["light-changed"])


def test_light_in_percent_is_a_guess_and_light_in_lux_is_unused(tmp_path):
    (curve,) = read_text(tmp_path, "Intensity (%),Voc (V)\n" + table(",", 100 * SUNS, VOC))
    assert (curve.suns, codes(curve)) == (close(SUNS), ["unit-guessed"])
    text = "Intensity (lux),Voc (V),Isc (mA)\n" + table(",", 1e5 * SUNS, VOC, 8 * SUNS)
    assert read_text(tmp_path, text)[0].suns is None


def test_different_kinds_side_by_side_are_all_read(tmp_path):
    left, right = table(",", V, LIGHT).split(), table(",", BIAS, C).split() + [","] * len(V)
    light, cv = read_text(tmp_path, "V (V),I (A),,V (V),C (F)\n" + rows("{},,{}", left, right[:41]))
    assert_iv(light, "light-iv", LIGHT)
    assert cv.capacitance == close(C)


def test_each_curve_finds_its_own_area(tmp_path):
    beside = "Area (cm2),0.25,Area (cm2),0.5\n" + "V (V),J (mA/cm2)," * 2 + "\n"
    listed = "Pixel,Area (cm2),Voc (V)\nP2,0.5,0.63\nP3,0.7,0.63\nP1,0.25,0.63\n"
    listed += "".join(f"\n{n}\nV (V),J (mA/cm2)\n" + table(",", V, J) for n in ("P1", "P2"))
    for text in (beside + table(",", V, J, V, J), listed):
        assert [curve.area_cm2 for curve in read_text(tmp_path, text)] == [0.25, 0.5]


def test_interleaved_channels_are_parted(tmp_path):
    text = "Ch,V (V),I (A)\n" + rows("1,{0},{1:.7g}\n2,{0},{2:.7g}", V, LIGHT, DIM)
    assert_iv(read_text(tmp_path, text)[1], "light-iv", DIM)


def test_a_dark_curve_without_titles_may_have_its_current_first(tmp_path):
    assert_iv(read_text(tmp_path, table(" ", DARK, V))[0], "dark-iv", DARK)


def test_a_tracker_that_steps_to_and_fro_is_no_sweep(tmp_path):
    steps = np.sin(np.arange(60))
    with pytest.raises(ivlab.ReadError, match="not swept"):
        read_text(tmp_path, "V (V),I (mA)\n" + table(",", 0.9 + 0.01 * steps, 20 - 0.2 * steps))


def test_a_last_number_cut_short_is_left_out(tmp_path):
    text = "V (V),I (A)\n" + rows("{},{:.6e}", V, LIGHT)
    assert read_text(tmp_path, text[:-1])[0].points == len(V)
    (curve,) = read_text(tmp_path, text[:-5])
    assert (curve.points, codes(curve)) == (len(V) - 1, ["rows-left-out"])


@pytest.mark.parametrize(
    ("header", "name", "value"),
    [
        ("Intensity: 1000 lux", "irradiance", None),
        ("Suns: 0.5", "irradiance", 500),
        ("Area: 100 pixels", "area_cm2", None),
        ("Beam area: 4 cm2", "area_cm2", None),
        ("Area (mm2)\n25", "area_cm2", 0.25),
        ("Powierzchnia [cm2],0.25", "area_cm2", 0.25),
        ("Total area: 1 cm2\nActive area: 0.25 cm2", "area_cm2", 0.25),
        ("Glovebox temperature: 21 C\nStage temperature: 45 C", "temperature_c", 45),
        ("Temperature (C): 298", "temperature_c", None),
        ("Number of cells: 6", "cells_in_series", None),
    ],
)
def test_header_facts(tmp_path, header, name, value):
    assert getattr(read_text(tmp_path, f"{header}\n{PLAIN}")[0], name) == value


def test_a_choice_between_header_values_is_listed(tmp_path):
    (curve,) = read_text(tmp_path, f"Cell area: 0.25 cm2\nSample area: 1 cm2\n{PLAIN}")
    assert any("rather than its 'Sample area'" in text for text in curve.assumptions)


@pytest.mark.parametrize("area", ["0.25 mm2", "0.25 m2"])
def test_an_area_that_gives_an_absurd_power_is_reported(tmp_path, area):
    assert codes(read_text(tmp_path, f"Area: {area}\n{PLAIN}")[0]) == ["header-mismatch"]


def test_spectra_take_their_bias_from_their_labels(tmp_path):
    titles = ",0 V,,400 mV,\nf (Hz)" + ",Z' (Ohm),Z'' (Ohm)" * 2 + "\n"
    curves = read_text(tmp_path, titles + table(",", F, Z.real, Z.imag, Z.real / 2, Z.imag / 2))
    assert [curve.bias for curve in curves] == [0, 0.4]


def test_a_noisy_dark_curve_with_reversed_leads_is_turned_round(tmp_path):
    voltage = np.linspace(0, 0.7, 200)
    current = -pvlib.pvsystem.i_from_v(voltage, photocurrent=0.0, **CIRCUIT)
    current += np.random.default_rng(0).normal(0, 1e-4, 200)
    (curve,) = read_text(tmp_path, "V (V),I (A)\n" + table(",", -voltage, -current))
    assert_iv(curve, "dark-iv", current, voltage)


def test_a_photocurrent_as_faint_as_an_offset_is_a_guess(tmp_path):
    faint = pvlib.pvsystem.i_from_v(V, 1e-5, **CIRCUIT | {"resistance_shunt": 1e7})
    assert codes(read_text(tmp_path, "V (V),I (A)\n" + table(",", V, faint))[0]) == ["kind-guessed"]
