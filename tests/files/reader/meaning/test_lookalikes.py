"""Tables that resemble a cell's curve and are none, and odd curves that must still be read."""

import numpy as np
import pvlib
import pytest

import ivlab
from tests.files.reader.samples import (
    BIAS,
    DARK,
    DIM,
    LIGHT,
    C,
    V,
    assert_iv,
    close,
    codes,
    read_text,
    table,
)

TITLES = "V (V),I (A)\n"
T = np.linspace(0, 1, 200)
THERE_AND_BACK = np.r_[V, V[::-1]]
WAY = np.repeat([1, -1], len(V))
PEAKS = 1e-5 * WAY * (0.1 + np.exp(-(((THERE_AND_BACK - 0.3 - 0.03 * WAY) / 0.1) ** 2)))
FAST, SLOW = (each.ravel() for each in np.meshgrid(V, V[::5]))
NM = np.arange(300.0, 901, 10)
EQE = 0.9 / (1 + np.exp((NM - 780) / 10)) / (1 + np.exp((340 - NM) / 15))
TIMED = "Time (s)," + TITLES

NO_CELLS = {
    "voltammogram": TITLES + table(",", THERE_AND_BACK, PEAKS),
    "alternating": TIMED + table(",", T, 325 * np.sin(13 * T), 2 * np.sin(13 * T - 0.6)),
    "transient": TIMED + table(",", 2e-4 * T, np.exp(-5 * T), 1e-3 * np.exp(-5 * T)),
    "map": "Va (V),Vb (V),I (A)\n" + table(",", FAST, SLOW, np.tile(LIGHT, 9) + 1e-3 * SLOW),
}


@pytest.mark.parametrize("looks", NO_CELLS)
def test_titles_do_not_make_a_cell(tmp_path, looks):
    with pytest.raises(ivlab.ReadError, match=looks):
        read_text(tmp_path, NO_CELLS[looks])
    assert read_text(tmp_path, NO_CELLS[looks], kind="dark-iv")[0].kind == "dark-iv"


def test_a_current_that_rises_and_falls_is_doubted(tmp_path):
    (curve,) = read_text(tmp_path, TITLES + table(",", V, PEAKS[: len(V)]))
    assert any("rises and falls" in warning.message for warning in curve.warnings)


@pytest.mark.parametrize(
    ("out", "back"),
    [
        (LIGHT, -DARK),  # the lamp went off
        (LIGHT, 0.5 * LIGHT),  # strong hysteresis
        (DARK + 2e-6, DARK - 2e-6),  # a charging current
        (V / 3, V / 3),  # a short
        np.random.default_rng(0).normal(0, 1e-10, (2, len(V))),  # no contact
    ],
)
def test_poor_cells_are_not_taken_for_something_else(tmp_path, out, back):
    curves = read_text(tmp_path, TITLES + table(",", THERE_AND_BACK, np.r_[out, back[::-1]]))
    assert [codes(curve) for curve in curves] == [[], []]


def test_the_voltage_of_a_lamp_is_no_second_bias(tmp_path):
    text = "V (V),LED voltage (V),I (A)\n" + table(",", FAST, SLOW + 3, np.tile(LIGHT, 9))
    assert len(read_text(tmp_path, text)) == 9


@pytest.mark.parametrize(
    "text",
    [
        "Gate voltage (V),Drain current (A)\n" + table(",", 40 * T, 1e-6 * T**3),
        table(",", 1e-9 * NM, 4 * np.exp(-(((NM - 300) / 150) ** 2))),  # metres and an extinction
        "# absorptance of film 3\n" + table(",", NM, EQE),
    ],
)
def test_other_measurements_are_refused(tmp_path, text):
    with pytest.raises(ivlab.ReadError, match="columns option"):
        read_text(tmp_path, text)


@pytest.mark.parametrize(
    "text",
    [
        "V (V),I mean (A),I min (A),I max (A)\n" + table(",", V, LIGHT, LIGHT - 1e-4, LIGHT + 1e-4),
        "V (V),I (A),I lower (A),I upper (A)\n" + table(",", V, LIGHT, LIGHT - 1e-4, LIGHT + 1e-4),
        "V (V),I (A),Voc (V),FF\n" + table(",", V, LIGHT, 0 * V + 0.63, 0 * V + 0.7),
        table(",", V, LIGHT, 0.01 * np.abs(LIGHT) + 1e-6),
        TITLES + "0.63,Voc\n0.008,Isc\n70,FF\n" + table(",", V, LIGHT),
        TITLES + table(",", V, LIGHT) + "\nChannel B\n" + TITLES + table(",", V, 0 * V),
        TITLES + table(",", V, LIGHT) + "\nV (V),mean I (A)\n" + table(",", V[::5], LIGHT[::5]),
        "Voltage\tCurrent\nV\tA\nscan at 100 mV/s\tarea 0.1 cm2\n" + table("\t", V, LIGHT),
    ],
)
def test_what_accompanies_a_curve_is_no_curve(tmp_path, text):
    (curve,) = read_text(tmp_path, text)
    assert_iv(curve, "light-iv", LIGHT)


def test_numbers_as_comments_are_no_point(tmp_path):
    text = "V,I,V,I\nV,A,V,A\n1,1,2,2\n" + table(",", V, LIGHT, V, DIM)
    assert_iv(read_text(tmp_path, text)[1], "light-iv", DIM)


def test_zeros_and_copies_are_left_out_of_other_kinds(tmp_path):
    assert len(read_text(tmp_path, "V (V),C1 (F),C2 (F)\n" + table(",", BIAS, C, 0 * C))) == 1
    (curve,) = read_text(tmp_path, table(",", NM, 100 * EQE, EQE))
    assert curve.eqe == close(EQE)


@pytest.mark.parametrize("shunt", [30.0, 100.0, 1e4])
def test_an_untitled_dark_module_with_a_shunt(tmp_path, shunt):
    voltage = np.linspace(0, 46, 47)
    current = -pvlib.pvsystem.i_from_v(voltage, 0.0, 1e-8, 0.5, shunt, 2.2)
    (curve,) = read_text(tmp_path, table(",", voltage, current))
    assert curve.kind == "dark-iv"
    assert curve.current[1:] == close(current[1:])


def test_an_untitled_spectrum_that_ends_before_its_arc_does(tmp_path):
    frequency = np.geomspace(1e4, 0.01, 60)
    impedance = 5 + 340 / (1 + 1j * frequency / 1e4)
    (curve,) = read_text(tmp_path, table(",", frequency, impedance.real, impedance.imag))
    assert curve.impedance == close(impedance)


def test_an_untitled_cv_with_noise(tmp_path):
    noise = np.random.default_rng(0).normal(1, 0.005, len(T))
    assert read_text(tmp_path, table(",", -T, noise * 1e-8 / np.sqrt(1 + T)))[0].kind == "cv"


@pytest.mark.parametrize(
    ("header", "kind"),
    [
        ("# dark measurement\n", "dark-iv"),
        ("Light intensity (sun): 0\n", "dark-iv"),
        ("", "light-iv"),
    ],
)
def test_a_header_settles_a_faint_current(tmp_path, header, kind):
    voltage = np.linspace(-3, 0.6, 73)
    current = 1e-10 * np.expm1(voltage / 0.041) - 1e-7
    assert read_text(tmp_path, header + TITLES + table(",", voltage, current))[0].kind == kind


def test_a_small_cell_does_not_carry_hundreds_of_amperes(tmp_path):
    voltage = np.linspace(-1, 1, 41)
    current = pvlib.pvsystem.i_from_v(voltage, 11e-3, 1e-8, 2.0, 1e4, 0.037)
    (curve,) = read_text(tmp_path, table(",", voltage, 1e3 * current))
    assert curve.current == close(current)
