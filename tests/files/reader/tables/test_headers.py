"""Padding, comment rows, and headers that belong to one curve of several."""

import numpy as np
import pytest

from tests.files.reader.samples import (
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

N, MA = np.arange(len(V)), LIGHT * 1e3
PAIRS = "V (V),I (A),V (V),I (A)\n" + table(",", V, LIGHT, V, DIM)
ONE_CURVE = {
    "doubled semicolons": "n;V (V);I (mA)\n" + table(";;", N, V, MA),
    "tripled tabs in titles": "V (V)\t\t\tI (mA)\t\t\tP (mW)\n" + table("\t", V, MA, V * MA),
    "unequal padding": "n\t\tV (V)\tI (mA)\n" + rows("{}\t{}\t\t\t{:.7g}", N, V, MA),
    "indented rows": "V (V)\tI (mA)\tP (mW)\n" + rows("\t{}\t{:.7g}\t{:.7g}", V, MA, V * MA),
    "padding and a row of units": "n\tV\tI\n\tV\tmA\n" + table("\t\t", N, V, MA),
    "padding and an untitled column": "n\tV (V)\tI (mA)\n" + table("\t\t", N, V, MA, N % 2),
    "padding without titles": "".join(
        f"{v}{chr(9) * (1 + (len(str(v)) < 4))}{i:.7g}\n" for v, i in zip(V, LIGHT, strict=True)
    ),
    "an empty column is no padding": "V (V),R,I (mA),Note\n" + rows("{},,{:.7g},", V, MA),
    "an index is no padding": ",V (V),I (mA),Note\n" + rows("{},{},{:.7g},", N, V, MA),
    "a comment in known words": "Voltage\tCurrent\nV\tmA\nhigh voltage\tlight current\n"
    + table("\t", V, MA),
    "many results under the titles": "V (V),I (mA)\n"
    + "Voc (V),0.6287\nFF (%),74\nEfficiency (%),15\n" * 5
    + table(",", V, MA),
    "many settings under the titles": "V (V) I (mA)\n"
    + rows("# setting {0} = {0}", range(20))
    + table(" ", V, MA),
}


@pytest.mark.parametrize("name", ONE_CURVE)
def test_one_curve(tmp_path, name):
    (curve,) = read_text(tmp_path, ONE_CURVE[name])
    assert_iv(curve, "light-iv", LIGHT)
    assert set(codes(curve)) <= {"unit-guessed"} and ("without titles" in name or not codes(curve))


@pytest.mark.parametrize(
    ("header", "areas"),
    [
        ("A,,B,\nArea: 1 cm2,,Area: 50 mm2,\n", [1, 0.5]),
        ("Name,A,Name,B\nArea (cm2),1,Area (cm2),0.5\n", [1, 0.5]),
        (",Area = 1 cm2,,Area = 0.5 cm2\n", [1, 0.5]),
        ("T = 25 C,,T = 30 C,\n,,Area: 0.5 cm2,\n", [None, 0.5]),
        ("Area: 1 cm2\nT = 25 C,,T = 30 C,\n", [1, 1]),
        ("Temperature (C),25,Area (cm2),1\n", [1, 1]),
    ],
)
def test_each_curve_takes_the_block_above_it(tmp_path, header, areas):
    assert [curve.area_cm2 for curve in read_text(tmp_path, header + PAIRS)] == areas


def test_a_block_serves_all_the_sweeps_below_it(tmp_path):
    text = "Area: 1 cm2,,,Area: 0.5 cm2,\nV (V),I fw (A),I rv (A),V (V),I (A)\n"
    curves = read_text(tmp_path, text + table(",", V, LIGHT, 0.99 * LIGHT, V, DIM))
    assert [curve.area_cm2 for curve in curves] == [1, 1, 0.5]


@pytest.mark.parametrize("separator", [",", " "])
@pytest.mark.parametrize("name", ["cell", "perovskite"])
def test_comments_between_stacked_curves(tmp_path, separator, name):
    text = f"V(V){separator}I(mA)\n" + "".join(
        f"# {name} {letter}\n# T = {kelvin} K\n" + table(separator, V, 1e3 * current)
        for letter, kelvin, current in (("A", 300, LIGHT), ("C", 320, DIM))
    )
    first, second = read_text(tmp_path, text)
    assert_iv(first, "light-iv", LIGHT)
    assert_iv(second, "light-iv", DIM)
    assert (second.label, second.temperature_c) == (f"{name} C", close(46.85))


def test_each_stacked_curve_has_its_own_name_and_lamp(tmp_path):
    text = "".join(
        f"Sample: {name}\nLamp: {lamp}\nV (V),I (A)\n" + table(",", V, current)
        for name, lamp, current in (("a", "on", LIGHT), ("b", "off", DARK - 1e-5))
    )
    found = [(curve.sample, curve.kind) for curve in read_text(tmp_path, text)]
    assert found == [("a", "light-iv"), ("b", "dark-iv")]


@pytest.mark.parametrize(
    ("stated", "celsius", "is_guess"),
    [(25, 25, False), (-40, -40, False), (85, 85, True), (143, -130.15, True), (298, 24.85, False)],
)
def test_a_temperature_without_a_unit(tmp_path, stated, celsius, is_guess):
    (curve,) = read_text(tmp_path, f"Temperature: {stated}\nV (V),I (A)\n" + table(",", V, LIGHT))
    assert (curve.temperature_c, codes(curve)) == (close(celsius), ["unit-guessed"] * is_guess)


@pytest.mark.parametrize(
    "between",
    [
        "Area (cm2),1,0.5\nVoc (V),0.63,0.62\nFF (%),74,73\n",
        ",low temperature,high frequency\nArea (cm2),1,0.5\n",
        "Voc,0.63,0.62\nFF,74,73\nArea,1,0.5\nPCE,3.7,5.5\n",
    ],
)
def test_rows_between_the_titles_and_two_curves(tmp_path, between):
    first, second = read_text(tmp_path, f"V (V),I (A),I (A)\n{between}" + table(",", V, LIGHT, DIM))
    assert_iv(second, "light-iv", DIM)
    assert (first.area_cm2, second.area_cm2, codes(second)) == (1, 0.5, [])


def test_gaps_in_a_header_are_no_padding(tmp_path):
    header = "Operator\t\tme\nStart\t0.1\t\tStop\t0.7\n\tA\t\tB\n"
    first, second = read_text(tmp_path, header + PAIRS.replace(",", "\t"))
    assert (first.label, second.label) == ("A", "B")
    assert "count as one" not in first.evidence[0]
