from dataclasses import replace

import numpy as np
import pytest

import ivlab
from tests.extraction.invented_cell import InventedCell, codes, value

CELL = InventedCell()


def weaker(share, **facts):
    curve = CELL.light(**facts)
    return replace(curve, current=share * curve.current)


def test_hysteresis_pairs_each_pixel_with_itself():
    curves = [
        weaker(1.0, label="f_rev", direction="reverse"),
        weaker(0.5, label="r_rev", direction="reverse"),
        weaker(0.9, label="f_for", direction="forward"),
        weaker(0.495, label="r_for", direction="forward"),
        weaker(0.7, label="alone", direction="forward"),
    ]
    *paired, alone = ivlab.analyze_curves(curves)
    indices = [value(result, "hysteresis_index") for result in paired]
    np.testing.assert_allclose(indices, (0.1, 0.01, 0.1, 0.01), rtol=1e-6)
    assert ["hysteresis" in codes(result) for result in paired] == [True, False, True, False]
    assert "hysteresis_index" not in alone.values


def test_the_order_of_the_points_tells_the_direction():
    rising = weaker(0.8)
    falling = replace(rising, voltage=rising.voltage[::-1], current=rising.current[::-1] / 0.8)
    assert value(ivlab.analyze_curves([falling, rising])[0], "hysteresis_index") == pytest.approx(
        0.2
    )
