"""Titles that mislead, columns that only accompany a curve, and sweeps of poor cells."""

import numpy as np
import pytest

import ivlab
from tests.files.reader.samples import (
    DARK,
    DIM,
    LIGHT,
    F,
    V,
    assert_iv,
    close,
    codes,
    read_text,
    rows,
    table,
)

ONE_CURVE = {
    "a band": "Voltage (V),Current (A),Current +1s (A),Current -1s (A)\n"
    + table(",", V, LIGHT, LIGHT + 2e-4, LIGHT - 2e-4),
    "parts of a total": "v (V),Itot (A),I_rec (A),Ibulk (A)\n"
    + table(",", V, LIGHT, DARK, 0.7 * DARK),
    "current as a function": "V,I(V)\n" + table(",", V, LIGHT),
    "voltage as a function": "V(I),I(A)\n" + table(",", V, LIGHT),
    "a symbol in the sample's name": "A12J_fwd_V,A12J_fwd\n" + table(",", V, LIGHT),
}


@pytest.mark.parametrize("layout", ONE_CURVE)
def test_one_light_curve(tmp_path, layout):
    (curve,) = read_text(tmp_path, ONE_CURVE[layout])
    assert_iv(curve, "light-iv", LIGHT)


@pytest.mark.parametrize("titles", ["I-1s (A),I-10s (A)", "I total 1 (A),I total 2 (A)"])
def test_like_titles_are_curves_of_their_own(tmp_path, titles):
    assert len(read_text(tmp_path, f"V (V),{titles}\n" + table(",", V, LIGHT, DIM))) == 2


@pytest.mark.parametrize(("at_zero", "kind"), [(2e-3, "light-iv"), (2e-4, "dark-iv")])
def test_a_shunted_module_swept_far_beyond_open_circuit(tmp_path, at_zero, kind):
    v = np.linspace(-1, 5, 101)
    i = v / 1400 + 0.25 * np.maximum(v - 3, 0) ** 2 - at_zero
    assert read_text(tmp_path, "V (V),I (A)\n" + table(",", v, i))[0].kind == kind


def test_one_time_stamp_for_each_sweep_parts_sweeps_of_unlike_range(tmp_path):
    text = "Time,V (V),I (A)\n"
    for hour, cells in enumerate((1, 2, 60, 61), 6):
        text += rows(f"2024-05-01T0{hour}:00:00,{{:.6g}},{{:.6g}}", cells * V, LIGHT)
    curves = read_text(tmp_path, text)
    assert [curve.voltage.max() for curve in curves] == close([0.7, 1.4, 42, 42.7])


def test_a_coarse_clock_does_not_cut_a_sweep(tmp_path):
    text = "Time (s),V (V),I (A)\n" + table(",", np.arange(len(V)) // 15, V, LIGHT)
    (curve,) = read_text(tmp_path, text)
    assert_iv(curve, "light-iv", LIGHT)


@pytest.mark.parametrize(("gain", "order"), [(1, 1), (20, 2)])
def test_a_filter_is_no_impedance(tmp_path, gain, order):
    response = gain / (1 + 1j * F / 3e3) ** order
    text = table(",", F, np.abs(response), np.degrees(np.angle(response)))
    with pytest.raises(ivlab.ReadError, match="option"):
        read_text(tmp_path, text)
    assert read_text(tmp_path, text, kind="impedance")[0].kind == "impedance"


def test_the_number_of_cells_settles_the_volts_of_a_string(tmp_path):
    text = "Voltage,Current (A)\n" + table(",", 1000 * V, 1000 * LIGHT)
    assert "unit-guessed" in codes(read_text(tmp_path, text)[0])
    for (curve,) in (
        read_text(tmp_path, text, cells_in_series=1000),
        read_text(tmp_path, "Cells in series: 1000\n" + text),
    ):
        assert curve.voltage.max() == close(700)
        assert "unit-guessed" not in codes(curve)


def test_a_voltage_that_only_wanders_is_not_cut_into_sweeps(tmp_path):
    night = np.concatenate([np.linspace(-0.2, 1, count) for count in (4, 5, 6, 4, 7, 5)])
    text = "Time,V (V),I (A)\n" + rows("2024-05-01T05:00:00,{:.6g},{:.6g}", night, 1e-6 * night)
    for hour in range(6, 10):
        text += rows(f"2024-05-01T0{hour}:00:00,{{:.6g}},{{:.6g}}", 60 * V, LIGHT)
    assert [curve.points for curve in read_text(tmp_path, text)] == [31, 41, 41, 41, 41]


@pytest.mark.parametrize(("volts", "amperes"), [(0.7, 0.016), (0.6, 16)])
def test_a_tracked_voltage_tells_a_laboratory_cell_from_a_wafer(tmp_path, volts, amperes):
    t = np.arange(30)
    text = "Time (s),Voltage (V),Current\n" + table(",", t, volts + 0.002 * (t % 2), 16 + 0 * t)
    (curve,) = read_text(tmp_path, text)
    assert curve.current[0] == close(amperes)
    assert "unit-guessed" in codes(curve)


@pytest.mark.parametrize(("series", "is_doubted"), [(55, True), (600, False)])
def test_an_imaginary_part_that_could_be_degrees_is_doubted(tmp_path, series, is_doubted):
    z = series * (1 + 0.1 / (1 + 1j * F / 3e3))
    (curve,) = read_text(tmp_path, table(",", F, z.real, z.imag))
    assert ("columns-guessed" in codes(curve)) == is_doubted


@pytest.mark.parametrize(
    ("current", "is_doubted"), [(-DARK, True), (1e-4 * (1 - 60 * (V + 0.1)), False)]
)
def test_breakdown_may_be_a_module_with_swapped_leads(tmp_path, current, is_doubted):
    (curve,) = read_text(tmp_path, "V (V),I (A)\n" + table(",", 1 - 60 * (V + 0.1), current))
    assert curve.kind == "dark-iv"
    assert ("kind-guessed" in codes(curve)) == is_doubted
