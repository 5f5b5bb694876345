"""Noise in a measured voltage must not cut a sweep, nor hide a turn."""

import numpy as np
import pvlib
import pytest

from tests.files.reader.samples import CIRCUIT, read_text, table

UP = np.linspace(-0.1, 0.68, 79)


def measured(tmp_path, levels, errors, time=False):
    current = pvlib.pvsystem.i_from_v(levels, photocurrent=8e-3, **CIRCUIT)
    columns = [levels + errors, current, 0.1 * np.arange(len(levels))][: 2 + time]
    return read_text(tmp_path, f"V (V),I (A){',t (s)' * time}\n" + table(",", *columns))


@pytest.mark.parametrize("repeats", [1, 3, 10])
@pytest.mark.parametrize("noise", [1e-5, 1e-3, 1e-2])
@pytest.mark.parametrize("legs", [[UP], [UP, UP[::-1]], [UP[::-1]] * 3])
def test_jitter_and_several_readings_a_point(tmp_path, repeats, noise, legs):
    levels = np.repeat(np.concatenate(legs), repeats)
    errors = np.random.default_rng(repeats).normal(0, noise, len(levels))
    curves = measured(tmp_path, levels, errors, time=True)
    ways = ["forward" if leg[0] < leg[-1] else "reverse" for leg in legs]
    assert [(curve.kind, curve.direction) for curve in curves] == [("light-iv", w) for w in ways]
    assert all(abs(curve.points - len(UP) * repeats) <= 3 * repeats for curve in curves)


@pytest.mark.parametrize("stray", [[40], [15, 40, 60], [40, 41], [40, 41, 42, 43, 44]])
@pytest.mark.parametrize("size", [-0.3, -0.05, 0.15])
def test_stray_readings(tmp_path, stray, size):
    (curve,) = measured(tmp_path, UP, size * np.isin(range(len(UP)), stray))
    assert (curve.points, curve.direction) == (len(UP), "forward")


@pytest.mark.parametrize("end", [0.62, 0.68])
@pytest.mark.parametrize("extra", [80, 400])
def test_a_sweep_that_dwells_at_its_end_is_no_log(tmp_path, end, extra):
    levels = np.r_[UP[end > UP], [end] * extra]
    errors = np.random.default_rng(1).normal(0, 3e-3, len(levels))
    (curve,) = measured(tmp_path, levels, errors, time=True)
    assert (curve.kind, curve.points) == ("light-iv", len(levels))
