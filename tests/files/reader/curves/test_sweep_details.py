"""Units that other figures settle, lit and dark photodiodes, and the conditions at each point."""

import numpy as np
import pvlib
import pytest

from tests.files.reader.samples import (
    CIRCUIT,
    LIGHT,
    MERIT,
    SUNS,
    VOC,
    V,
    assert_iv,
    close,
    codes,
    read_text,
    rows,
    table,
)

UA, TIME = LIGHT * 1e6, 3 + 0.05 * np.arange(len(V))
BARE = "V (V),I\n" + table(",", V, UA)
WIDE = np.linspace(-5, 0.6, 113)


@pytest.mark.parametrize(
    "text",
    [
        "V (V),I,P (mW)\n" + table(",", V, UA, V * LIGHT * 1e3),
        "V (V),I,R (Ohm)\n" + table(",", V, UA, V / LIGHT),
        f"Pmax = {MERIT['p_mp'] * 1e3:.3f} mW\n{BARE}",
        f"Imp (mA),{MERIT['i_mp'] * 1e3:.3f}\n{BARE}",
        f"Area: 0.25 cm2\nEfficiency: {MERIT['p_mp'] * 4e3:.2f} %\n{BARE}",
        "Area: 0.25 cm2\nV (V),I,J (mA/cm2)\n" + table(",", V, UA, LIGHT * 4e3),
    ],
)
def test_another_figure_settles_a_bare_current(tmp_path, text):
    (curve,) = read_text(tmp_path, text)
    assert_iv(curve, "light-iv", LIGHT)
    assert codes(curve) == []


def photodiode(voltage, photocurrent):
    return pvlib.pvsystem.i_from_v(voltage, photocurrent, 1e-12, 50, 1e9, 0.035)


@pytest.mark.parametrize(
    ("header", "voltage", "current", "kind", "is_guess"),
    [
        ("", WIDE, photodiode(WIDE, 5e-6), "light-iv", False),
        ("", WIDE, photodiode(WIDE, 2e-7), "light-iv", True),
        ("Light: on\n", WIDE, photodiode(WIDE, 2e-7), "light-iv", False),
        ("Shutter: closed\n", WIDE, photodiode(WIDE, 0) + 2e-7, "dark-iv", False),
        ("", WIDE[:101], photodiode(WIDE[:101], 5e-5), "light-iv", True),
        ("", WIDE[:101], photodiode(WIDE[:101], 0), "dark-iv", False),
    ],
)
def test_a_photodiode_is_lit_or_dark(tmp_path, header, voltage, current, kind, is_guess):
    (curve,) = read_text(tmp_path, f"{header}V (V),I (A)\n" + table(",", voltage, -current))
    assert (curve.kind, codes(curve)) == (kind, ["kind-guessed"] * is_guess)
    np.testing.assert_allclose(curve.voltage, voltage, rtol=0, atol=1e-6)
    assert kind == "dark-iv" or curve.current[0] > 0


@pytest.mark.parametrize("shares", [(1, 1, 0.6), (1, 0.5, 0.2), (1, 0.05, 0.05), (1, 1, 0.01)])
@pytest.mark.parametrize("titles", ["V (V),I (A)\n", ""])
@pytest.mark.parametrize("start", [0, 0.5, 3])
def test_a_shaded_module_is_one_light_curve(tmp_path, shares, titles, start):
    current = np.linspace(0, 8.2, 4000)
    strings = [pvlib.pvsystem.v_from_i(current, 8 * s, 1e-9, 0.1, 150, 0.55) for s in shares]
    total = np.sum(np.maximum(np.nan_to_num(strings, nan=-0.5), -0.5), axis=0)
    voltage = np.linspace(start, total[0], 120)
    current = np.interp(voltage, total[::-1], current[::-1])
    (curve,) = read_text(tmp_path, titles + table(",", voltage, current))
    assert curve.kind == "light-iv"
    np.testing.assert_allclose([curve.voltage, curve.current], [voltage, current], rtol=1e-5)


def test_a_sweep_keeps_its_time_and_its_light(tmp_path):
    light = 0.98 + 0.01 * V
    text = "t (ms),V (V),I (A),Intensity (suns)\n" + table(",", 1e3 * TIME, V, LIGHT, light)
    (curve,) = read_text(tmp_path, text)
    np.testing.assert_allclose(curve.time, TIME - 3, rtol=0, atol=1e-6)
    assert curve.light == close(1000 * light)


def test_a_monitor_gives_the_light_in_proportion(tmp_path):
    text = "Irradiance: 800 W/m2\nV (V),I (A),I ref (mA)\n" + table(",", V, LIGHT, -50 - V)
    (curve,) = read_text(tmp_path, text)
    assert curve.light == close(800 * (50 + V) / 50.3)


def test_settings_are_neither_time_nor_light(tmp_path):
    text = "V (V),I (A),Settling time (s),I ref (mA)\n"
    (curve,) = read_text(tmp_path, text + table(",", V, LIGHT, 1 + np.sin(99 * V), 50 + 0 * V))
    assert (curve.time, curve.light) == (None, None)


def test_a_flash_keeps_its_time(tmp_path):
    (curve,) = read_text(tmp_path, "Time (ms),Suns,Voc (V)\n" + table(",", range(25), SUNS, VOC))
    assert curve.time[-1] == close(0.024)


@pytest.mark.parametrize("is_light_outer", [False, True])
def test_jsc_voc_pairs_over_temperatures_without_a_unit(tmp_path, is_light_outer):
    points = [
        (kelvin + 0.2 * suns, 32 * suns, pvlib.pvsystem.v_from_i(0, 8e-3 * suns, **CIRCUIT))
        for kelvin in (80, 140, 200, 260)
        for suns in SUNS[::4]
    ]
    kelvin, j_sc, v_oc = np.array(sorted(points, key=lambda p: -p[1] * is_light_outer)).T
    text = "Temp,Jsc (mA/cm2),Voc (V)\n" + rows(
        "{},{},{}", kelvin, j_sc, v_oc + (300 - kelvin) / 500
    )
    curves = read_text(tmp_path, text)
    assert [round(curve.temperature_c + 273.15) for curve in curves] == [80, 140, 200, 260]
    assert {(curve.kind, curve.points, *codes(curve)) for curve in curves} == {("suns-voc", 7)}


@pytest.mark.parametrize("first", ["left", "Left."])
def test_a_row_whose_curve_name_is_mistyped_is_not_lost_in_silence(tmp_path, first):
    lines = rows("{},{},left", V, LIGHT).replace("left", first, 1) + rows("{},{},right", V, LIGHT)
    curve, _ = read_text(tmp_path, "V (V),I (A),Pixel\n" + lines)
    assert ("rows-left-out" in codes(curve)) == (curve.points < len(V)) == (first != "left")
