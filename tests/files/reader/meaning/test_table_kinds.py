"""Tables that are no curves are refused, and what accompanies a curve does not become one."""

import numpy as np
import pvlib
import pytest

import ivlab
from ivlab.files.reader import AmbiguousFileError
from tests.files.reader.samples import (
    CIRCUIT,
    DARK,
    DIM,
    LIGHT,
    V,
    assert_iv,
    close,
    codes,
    read_text,
    rows,
    table,
)

RANDOM = np.random.default_rng(3)
X, NM, N = np.linspace(0, 10, 60), np.linspace(300, 1200, 91), np.arange(12)
NOISE = RANDOM.normal(size=(6, len(V)))
PLAIN = "V (V),I (A)\n" + table(",", V, LIGHT)
MAP = np.vstack([np.r_[0, V[::4]], np.c_[V, np.outer(1e3 * LIGHT, 1 + V[::4])]])
CELLS = table(",", 1.1 + 0.02 * NOISE[0], 21 + NOISE[1], 70 + 3 * NOISE[2], 17 + NOISE[3])
DATED = [f"2024-03-01 10:{minute:02d}:00" for minute in range(len(V))]

# The text, and what the refusal says that it looks like.
NO_CURVES = {
    "decay": (table(",", X, np.exp(-X / 2)), ""),
    "growth": (table(",", X, np.exp(X / 3)), ""),
    "parabola": (table(",", X / 10, (X / 10) ** 2), ""),
    "falling body": (table(",", X, 100 - X**2), ""),
    "charging": (table(",", X, 1 - np.exp(-X)), ""),
    "step": (table(",", X, 1 / (1 + np.exp(2 * (X - 5)))), ""),
    "sine": (table(",", X, np.sin(X)), ""),
    "noise": (table(",", *NOISE[:3]), ""),
    "tensile test": ("Strain,Stress (MPa)\n" + table(",", X / 50, 300 * np.sqrt(X)), ""),
    "diffraction": (table(" ", 10 + 5 * X, 50 + 900 * np.exp(-((X - 3) ** 2) * 9)), ""),
    "resonance": (
        "Frequency (Hz),Gain,Ripple\n" + table(",", 10 ** (X / 2), 1 / (1 + X**2), -X),
        "",
    ),
    "map with a corner": (table(",", *MAP.T), "a map"),
    "luminescence": (table(",", NM, 0.9 * np.exp(-(((NM - 780) / 90) ** 2))), "a spectrum"),
    "black body": (table(",", NM, 3e15 / NM**5 / np.expm1(2490 / NM)), "a spectrum"),
    "transmission": (table(",", NM, 90 / (1 + np.exp((700 - NM) / 20))), "a spectrum"),
    "absorptance": (
        "Wavelength (nm),Absorptance\n" + table(",", NM, np.where(abs(NM - 550) < 230, 0.9, 0.01)),
        "a spectrum",
    ),
    "lock-in signals": (
        "Wavelength (nm),Signal (V),Reference (A)\n" + table(",", NM, np.sin(NM / 400), NM / 1e9),
        "a spectrum",
    ),
    "results": ("Voc (V),Jsc (mA/cm2),FF (%),PCE (%)\n" + CELLS, "results"),
    "dated results": (
        "Date,Cell,Voc (V),Jsc (mA/cm2),FF (%),PCE (%)\n"
        + rows("{},c{},{}", DATED, range(len(V)), CELLS.split()),
        "results",
    ),
    "results with dead cells": (
        "Name,Voc (V),Jsc (mA/cm2),FF (%)\n"
        + rows("s{},{},{},70", N, 1.1 - (N > 8) + N / 1e3, 21 - 20 * (N > 8) + N / 99),
        "results",
    ),
    "peak points": ("Vmp (V),Imp (mA)\n" + table(",", V, LIGHT), ""),
    "products": (
        "Name,Voltage (V),Current (A)\n"
        + rows("type {},{},{}", range(41), 40 + 50 * V, 8 + NOISE[0]),
        "separate things",
    ),
    "scatter": ("V (V),I (A)\n" + table(",", *NOISE[:2]), ""),
    "weather": ("Hour,ETR (W/m2),GHI (W/m2)\n" + table(",", X, 90 * X, 70 * X), "a log in time"),
    "battery": ("t (s),V (V),I (A)\n" + table(",", X, 4.2 - X / 12, 0 * X - 1), "a log in time"),
    "map with a title": (table(",", *MAP.T).replace("0,", "V1 vs V2,", 1), "a map"),
    "optical constants": (table(" ", NM, 2 + NM / 1e3, 0.4 * (abs(NM - 550) < 230)), "a spectrum"),
    "oven": ("Time (s),Temperature (C)\n" + table(",", X, 25 + X**2), "a log in time"),
    "open circuit": (
        "Time (s),V (V),I (A)\n" + table(",", range(len(V)), 1.1 + NOISE[0] / 1e3, NOISE[1] / 1e9),
        "a log in time",
    ),
}
COMPANIONS = {
    "an unnamed spread": ("I wobble (A)", 1e-5 * np.abs(NOISE[0])),
    "a spread in proportion": ("I wobble (A)", 0.01 * np.abs(LIGHT)),
    "a range": ("Current scale (A)", np.where(np.abs(LIGHT) > 1e-3, 1e-2, 1e-3)),
    "the least reading": ("I min (A)", LIGHT - 1e-5),
    "the largest reading": ("Max current (A)", LIGHT + 1e-5),
    "a variance": ("I_var", 1e-9 * np.abs(NOISE[1])),
    "an unused channel": ("I2 (A)", 0 * V),
}


@pytest.mark.parametrize("name", NO_CURVES)
def test_a_table_that_is_no_curve_is_refused_with_what_it_looks_like(tmp_path, name):
    text, looks = NO_CURVES[name]
    with pytest.raises(AmbiguousFileError, match=f"{looks}.*columns option") as caught:
        read_text(tmp_path, text)
    assert "--" not in str(caught.value).split(".txt")[1]


def test_the_columns_option_reads_a_refused_table(tmp_path):
    (curve,) = read_text(tmp_path, NO_CURVES["peak points"][0], columns="1,2", units="V,A")
    assert_iv(curve, "light-iv", LIGHT)


def test_a_family_of_curves_without_titles_is_no_map(tmp_path):
    assert len(read_text(tmp_path, table(",", V, *(LIGHT - k * 5e-4 for k in range(8))))) == 8


@pytest.mark.parametrize("name", COMPANIONS)
def test_a_companion_column_is_no_curve(tmp_path, name):
    title, values = COMPANIONS[name]
    (curve,) = read_text(tmp_path, f"V (V),I (A),{title}\n" + table(",", V, LIGHT, values))
    assert_iv(curve, "light-iv", LIGHT)


def test_unused_channels_are_left_out_but_a_dead_pixel_stays(tmp_path):
    text = "V (V),I1 (A),I2 (A),I3 (A),I4 (A),I5 (A)\n"
    text += table(",", V, LIGHT, 0 * V, DIM, 1e-10 * np.abs(NOISE[0]), 0 * V)
    assert [curve.label for curve in read_text(tmp_path, text)] == ["1", "3", "4"]


def test_unused_channels_with_their_own_voltage_are_left_out(tmp_path):
    text = "V1 (V),I1 (A),V2 (V),I2 (A),V3 (V),I3 (A)\n" + table(
        ",", V, LIGHT, 0 * V, 0 * V, V, DIM
    )
    assert_iv(read_text(tmp_path, text)[1], "light-iv", DIM)


@pytest.mark.parametrize(
    "further",
    [
        "Statistic,V (V),I (A)\nlowest,-0.1,-0.02\nhighest,0.7,0.008\nspread,0.2,0.006\n",
        "Point,V (V),I (A)\nshort circuit,0,0.008\npeak,0.5,0.007\nopen circuit,0.63,0\n",
        "Voc (V),Jsc (mA/cm2),FF (%),PCE (%)\n" + CELLS,
        "Time (s),Temperature (C)\n" + table(",", X, 25 + X),
    ],
)
def test_a_further_table_is_no_curve(tmp_path, further):
    for text in (f"{PLAIN}\n{further}", f"{further}\n{PLAIN}"):
        (curve,) = read_text(tmp_path, text)
        assert_iv(curve, "light-iv", LIGHT)
        assert codes(curve) == []


def test_a_curve_without_titles_is_not_left_out_in_silence(tmp_path):
    (curve,) = read_text(tmp_path, table(",", V, DARK, DARK * V) + "\nlit\n" + PLAIN)
    assert codes(curve) == ["table-left-out"]


def test_the_evidence_names_the_table_the_reason_and_the_columns(tmp_path):
    (curve,) = read_text(tmp_path, "Area: 25 mm2\nn;U (V);I (mA)\n" + table(";", N, V[:12], N))
    evidence = " ".join(curve.evidence)
    for part in (
        "semicolons",
        "line 3",
        "swept voltage",
        "column 3 ('I (mA)'), in mA",
        "'Area' (25)",
    ):
        assert part in evidence
    assert curve.area_cm2 == close(0.25)


@pytest.mark.parametrize("path", [None, 3, b"cell.csv", ["cell.csv"]])
def test_a_wrong_type_of_path(path):
    with pytest.raises(ivlab.SettingError, match="path"):
        ivlab.read(path)


def test_the_efficiency_of_an_led_makes_no_eqe_curve(tmp_path):
    text = "V (V),I (A),EQE (%),Peak wavelength (nm)\n" + table(",", V, DARK, 9 * V, 780 + 3 * V)
    assert_iv(read_text(tmp_path, text)[0], "dark-iv", DARK)


@pytest.mark.parametrize("cells", [1, 2, 60])
@pytest.mark.parametrize("end", [0.625, 0.7])
@pytest.mark.parametrize("shunt", [100, 8e3])
def test_poor_cells_and_modules_need_no_titles(tmp_path, cells, end, shunt):
    voltage = np.linspace(0, end, 50)
    circuit = CIRCUIT | {"resistance_shunt": shunt if cells == 1 else 8e3}
    for kind, light in (("light-iv", 8e-3), ("dark-iv", 0.0)):
        if light or circuit["resistance_shunt"] > 100:
            current = pvlib.pvsystem.i_from_v(voltage, light, **circuit)
            assert read_text(tmp_path, table(",", cells * voltage, current))[0].kind == kind
