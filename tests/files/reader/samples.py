"""One known cell, from pvlib and the textbook formulas, to be written in many layouts."""

import numpy as np
import pvlib
import pytest

import ivlab

AREA = 0.25
CIRCUIT = {"saturation_current": 2e-10, "resistance_series": 3.0, "resistance_shunt": 8e3}
CIRCUIT["nNsVth"] = 1.4 * 0.025693

V = np.round(np.linspace(-0.1, 0.7, 41), 6)
LIGHT = pvlib.pvsystem.i_from_v(V, photocurrent=8e-3, **CIRCUIT)
DIM = pvlib.pvsystem.i_from_v(V, photocurrent=6e-3, **CIRCUIT)
DARK = -pvlib.pvsystem.i_from_v(V, photocurrent=0.0, **CIRCUIT)
MERIT = pvlib.pvsystem.singlediode(photocurrent=8e-3, **CIRCUIT)
J = LIGHT / AREA * 1e3  # mA/cm²

SUNS = np.geomspace(2, 0.01, 25)
VOC = pvlib.pvsystem.v_from_i(0.0, photocurrent=8e-3 * SUNS, **CIRCUIT)

F = np.geomspace(1e6, 10, 31)
Z = 12 + 800 / (1 + 2j * np.pi * F * 800 * 4e-8)

BIAS = np.round(np.linspace(-2, 0.3, 24), 6)
C = 9e-9 / np.sqrt(0.85 - BIAS)
Z_CV = 1 / (2e-5 + 2j * np.pi * 1e4 * C)


def rows(pattern, *columns):
    """Return one line a point, with ``pattern`` applied to the columns' values."""
    return "".join(pattern.format(*values) + "\n" for values in zip(*columns, strict=True))


def table(separator, *columns):
    return rows(separator.join(["{:.7g}"] * len(columns)), *columns)


def read_text(folder, text, encoding="utf-8", **options):
    path = folder / "data.txt"
    path.write_bytes(text.encode(encoding))
    return ivlab.read(path, **options)


def close(expected, rel=1e-5):
    return pytest.approx(expected, rel=rel, abs=0)


def assert_iv(curve, kind, current, voltage=V):
    assert curve.kind == kind
    order = np.argsort(curve.voltage)
    np.testing.assert_allclose(curve.voltage[order], voltage, rtol=0, atol=1e-6)
    np.testing.assert_allclose(curve.current[order], current, rtol=1e-5, atol=1e-15)


def codes(curve):
    return [warning.code for warning in curve.warnings]
