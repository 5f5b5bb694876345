import json

import numpy as np
import pytest

import ivlab
from ivlab.extraction.options import METHODS
from tests.extraction.cells import numbers

SANDIA = ("photocurrent", "saturation_current", "resistance_series", "resistance_shunt", "ideality")
MERIT = {
    "voc_V": ("v_oc", 0.005),
    "isc_A": ("i_sc", 0.01),
    "jsc_mA_cm2": ("j_sc_ma_cm2", 0.01),
    "ff": ("fill_factor", 0.01),
}


def table(path):
    return np.loadtxt(path, delimiter=",", skiprows=1, ndmin=2)


@pytest.mark.parametrize(
    ("name", "options", "record"),
    [
        ("rtc_france", {"temperature_c": 33}, 7.7301e-4),
        ("photowatt_pwp201", {"temperature_c": 45, "cells_in_series": 36}, 2.0530e-3),
        (
            "rtc_france",
            {
                "temperature_c": 33,
                "model": "two-diode",
                "bounds": {"ideality": (1, 2), "saturation_current": (0, 1e-6)},
            },
            7.4194e-4,
        ),
    ],
)
def test_best_known_rmse(reference_data, name, options, record):
    fit = ivlab.fit_light_iv(*table(reference_data / f"benchmarks/{name}.csv").T, **options)
    assert 0.9999 * record < fit.rmse <= record


def test_sandias_exact_curves(reference_data):
    points = table(reference_data / "ivcurves/case1_curves.csv")
    for index, *true, series in table(reference_data / "ivcurves/case1_parameters.csv"):
        fit = ivlab.fit_light_iv(*points[points[:, 0] == index, 1:].T, cells_in_series=series)
        assert list(numbers(fit, SANDIA).values()) == pytest.approx(true, rel=1e-6, abs=0)


@pytest.mark.parametrize(("case", "limit"), [("3a", 0.1), ("3b", 0.03), ("3c", 0.05)])
def test_sandias_noisy_repeats(reference_data, case, limit):
    _, voltage, current = table(reference_data / f"ivcurves/case{case}_curves.csv").T
    _, *true, series = table(reference_data / f"ivcurves/case{case}_parameters.csv")[0]
    fit = ivlab.fit_light_iv(voltage, current, cells_in_series=series)
    pairs = [(fit.values[name], value) for name, value in zip(SANDIA, true, strict=True)]
    assert sum(abs(found.value / value - 1) for found, value in pairs) <= limit
    assert all(abs(found.value - value) < 3 * found.stderr for found, value in pairs)
    assert not fit.warnings


@pytest.fixture(scope="module")
def lab_files(reference_data):
    entries = json.loads((reference_data / "manifest.json").read_text(encoding="utf-8"))
    return [
        (entry, ivlab.read(reference_data / entry["file"]))
        for entry in entries
        if entry["file"].startswith("lab-files") and entry["kind"].endswith("-iv")
    ]


def test_figures_of_merit_agree_with_the_instruments(lab_files):
    compared = 0
    for entry, curves in lab_files:
        if entry["kind"] != "light-iv":
            continue
        results = ivlab.analyze_curves([curve for curve in curves if curve.kind == "light-iv"])
        powered = [result.values for result in results if "fill_factor" in result.values]
        expected_curves = entry["expected"].get("curves", [entry["expected"]])
        for expected, values in zip(expected_curves, powered, strict=False):
            compared += 1
            for key, (name, tolerance) in MERIT.items():
                if key in expected and name in values:
                    found = values[name].value
                    assert found == pytest.approx(expected[key], rel=tolerance), entry["file"]
    assert compared >= 40


@pytest.mark.parametrize("place", range(3))
def test_every_method_copes_with_every_lab_curve(lab_files, place):
    for entry, curves in lab_files:
        for curve in [curve for curve in curves if curve.kind.endswith("-iv")][:4]:
            result = ivlab.analyze_curves([curve], method=METHODS[curve.kind][place])[0]
            assert bool(result.error) != bool(result.values), entry["file"]
            assert result.error or "no_signal" not in entry["file"]
