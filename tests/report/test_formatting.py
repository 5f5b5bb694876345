import math
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, strategies as st

from ivlab.report.formatting import (
    format_cell,
    format_estimate,
    format_quantity,
    format_table,
    label_of,
)
from ivlab.report.ordering import headline_names
from ivlab.results import Estimate, Result, Table


@pytest.mark.parametrize(
    ("name", "estimate", "text"),
    [
        # The Particle Data Group's own examples of its rounding rule.
        ("x", Estimate(0.827, 0.119), "0.83 ± 0.12"),
        ("x", Estimate(0.827, 0.367), "0.8 ± 0.4"),
        ("v_oc", Estimate(0.65651, 4e-4, "V"), "656.5 ± 0.4 mV"),
        ("resistance_shunt", Estimate(123456.0, 5000.0, "ohm"), "123 ± 5 kΩ"),
        ("resistance_series", Estimate(0.0, 1e-3, "Ω"), "0.0 ± 1.0 mΩ"),
        ("doping_cm3", Estimate(1.68e16, 5e14, "cm⁻³"), "(1.68 ± 0.05)×10¹⁶ cm⁻³"),
        ("saturation_current", Estimate(8e-13, None, "A"), "800.0 fA"),
        ("saturation_current", Estimate(1.5e-25, None, "A"), "1.500×10⁻²⁵ A"),
        ("ideality", Estimate(1.3, 1e-15), "1.30000 ± 0.00001"),
        ("fill_factor", Estimate(0.7812, 0.0005), "78.12 ± 0.05 %"),
        ("efficiency", Estimate(2.5e-5), "0.002500 %"),
        ("i_sc", Estimate(0.035, None, "A", extrapolated=True), "35.00 mA (extrapolated)"),
        ("ideality_2", Estimate(2.0, held=True), "2.000 (held)"),
        ("resistance_shunt_lower_bound", Estimate(12345.0, None, "Ω"), "≥ 12.3 kΩ"),
    ],
)
def test_an_estimate_is_rounded_to_suit_its_error(name, estimate, text):
    assert format_estimate(name, estimate) == text


@pytest.mark.parametrize(
    ("value", "unit", "text"),
    [
        (0.99997, "V", "1.000 V"),
        (-4.99e-5, "A", "-49.90 µA"),
        (-0.0, "A", "0 A"),
        (7200, "s", "7200 s"),
        (35.12, "mA/cm²", "35.12 mA/cm²"),
        (math.inf, "Ω", "∞ Ω"),
        (math.nan, "V", "–"),
    ],
)
def test_a_quantity_gets_its_prefix(value, unit, text):
    assert format_quantity(value, unit) == text


@given(st.floats(), st.none() | st.floats(), st.sampled_from(["", "A"]))
def test_any_float_has_a_short_text(value, stderr, unit):
    assert 0 < len(format_estimate("x", Estimate(value, stderr, unit))) < 40


@given(st.floats(1e-2, 1e4), st.floats(1e-4, 1))
def test_rounding_moves_a_value_by_a_small_part_of_its_error(value, relative):
    shown, error = format_estimate("x", Estimate(value, relative * value)).split(" ± ")
    assert abs(float(shown) - value) <= 0.15 * relative * value
    assert float(error) == pytest.approx(relative * value, rel=0.15)


@pytest.mark.parametrize(
    ("name", "label"),
    [
        ("j_sc_ma_cm2", "Jsc"),
        ("doping_cm3", "Doping"),
        ("resistance_shunt_lower_bound", "Shunt resistance"),
        ("resistance_series_dark", "Series resistance, dark"),
        ("never_heard_of", "Never heard of"),
    ],
)
def test_every_name_has_a_label(name, label):
    assert label_of(name) == label


def test_cells_of_each_type():
    cells = [None, np.True_, 3, np.float64(0.5), "text"]
    assert [format_cell(cell) for cell in cells] == ["–", "yes", "3", "0.5000", "text"]


def test_a_table_joins_errors_and_units_to_their_values():
    table = Table(
        "",
        ("quantity", "value", "stderr", "unit"),
        ("", "", "", ""),
        (("resistance_series", 0.279, 0.004, "Ω"), ("ideality", 1.3, None, "")),
    )
    rows = [["Series resistance", "279 ± 4 mΩ"], ["Ideality", "1.300"]]
    assert format_table(table) == (["Quantity", "Value"], rows)


def test_formatting_and_charts_load_no_plotting_library():
    code = "import sys, ivlab.report.charts; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_both_arcs_of_a_spectrum_are_figures_of_merit():
    names = ("cpe_q_1", "capacitance_2", "capacitance_1", "resistance_series_upper_bound")
    result = Result(kind="impedance", values=dict.fromkeys(names, Estimate(1.0)))
    assert headline_names(result) == [names[3], *names[1:3]]
