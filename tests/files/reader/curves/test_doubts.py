"""Warnings that a reading rests on a guess, each with a file that must not raise it."""

import numpy as np
import pytest

from tests.files.reader.samples import DIM, LIGHT, F, V, Z, assert_iv, codes, read_text, table


@pytest.mark.parametrize("is_turned", [True, False])
def test_a_return_sweep_listed_in_time_order(tmp_path, is_turned):
    back = DIM[::-1] if is_turned else DIM
    first, second = read_text(tmp_path, "V (V),I1 (A),I2 (A)\n" + table(",", V, LIGHT, back))
    assert_iv(second, "light-iv", DIM)
    assert "order-guessed" not in codes(first)
    assert ("order-guessed" in codes(second)) == is_turned


def test_a_capacitance_without_its_loss(tmp_path):
    c, g = (1 / Z).imag / (2 * np.pi * F), (1 / Z).real
    (alone,) = read_text(tmp_path, "f (Hz),Cp (F)\n" + table(",", F, c))
    (whole,) = read_text(tmp_path, "f (Hz),Cp (F),G (S)\n" + table(",", F, c, g))
    assert "no-loss-column" in codes(alone)
    assert "no-loss-column" not in codes(whole)


@pytest.mark.parametrize(("unit", "area"), [("mA/cm2", 0.25), ("mA", 1)])
def test_a_given_unit_goes_to_the_column_that_it_suits(tmp_path, unit, area):
    text = "V,I,J\n" + table(",", V, 1e3 * LIGHT, 4e3 * LIGHT)
    (curve,) = read_text(tmp_path, text, units={"current": unit})
    assert_iv(curve, "light-iv", LIGHT / area)
    assert "unit-guessed" not in codes(curve)
