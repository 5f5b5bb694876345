"""Real files from many laboratories, against the values in their manifest."""

import json

import numpy as np
import pytest

import ivlab
from tests.files.reader.samples import close


@pytest.fixture(scope="module")
def files(reference_data):
    manifest = json.loads((reference_data / "manifest.json").read_text(encoding="utf-8"))
    return [(entry, ivlab.read(reference_data / entry["file"])) for entry in manifest]


def of_kind(files, kind):
    found = [(entry, [c for c in curves if c.kind == kind]) for entry, curves in files]
    found = [(entry, curves) for entry, curves in found if entry["kind"] == kind]
    assert found
    return found


def at_voltage(curve, values, voltage):
    levels = np.unique(curve.voltage)
    return np.interp(voltage, levels, [values[curve.voltage == level].mean() for level in levels])


def test_details_are_the_manifests_or_unknown(files):
    for entry, curves in files:
        curve = next(curve for curve in curves if curve.kind == entry["kind"])
        assert curve.area_cm2 in (None, close(entry["area_cm2"] or 0, 1e-3)), entry["file"]
        temperature = pytest.approx(entry["temperature_C"] or 23, abs=0.1)
        assert curve.temperature_c in (None, temperature), entry["file"]
        assert not {"header-mismatch", "rows-left-out"} & {w.code for w in curve.warnings}
        if "lab-files" in entry["file"]:
            assert curve.points == entry["expected"]["n_points"], entry["file"]
    assert sum(curves[0].area_cm2 is not None for _, curves in files) == 18


def test_light_curves_give_the_stated_figures_of_merit(files):
    for entry, curves in of_kind(files, "light-iv"):
        if "voc_V" not in entry["expected"]:
            assert len(curves) == entry["expected"].get("n_curves", 1)
            continue
        by_label = {curve.label: curve for curve in curves}
        for expected in entry["expected"].get("curves", [entry["expected"]]):
            curve = by_label[expected["label"]] if "label" in expected else curves[0]
            values = {name: each.value for name, each in ivlab.analyze(curve).values.items()}
            name = (entry["file"], curve.label)
            assert values["v_oc"] == close(expected["voc_V"], 0.005), name
            assert values["fill_factor"] == close(expected["ff"], 0.01), name
            if curve.area_cm2 or curve.per_area:
                assert values["j_sc_ma_cm2"] == close(expected["jsc_mA_cm2"], 0.01), name
            else:
                assert values["i_sc"] == close(expected["isc_A"], 0.01), name


def test_dark_and_cv_curves_pass_through_the_stated_points(files):
    for entry, (curve, *_) in (*of_kind(files, "dark-iv"), *of_kind(files, "cv")):
        for sample in entry["expected"]["samples"]:
            ((key, expected),) = [pair for pair in sample.items() if pair[0] != "voltage_V"]
            values = curve.capacitance if curve.kind == "cv" else curve.current
            factor = 1e3 / (curve.area_cm2 or 1) if key == "j_mA_cm2" else 1
            found = factor * at_voltage(curve, values, sample["voltage_V"])
            assert found == close(expected, 0.01), entry["file"]


def test_spectra_end_at_the_stated_impedances(files):
    for entry, (curve,) in of_kind(files, "impedance"):
        for end, index in (("max", curve.frequency.argmax()), ("min", curve.frequency.argmin())):
            assert curve.frequency[index] == close(entry["expected"][f"f_{end}_Hz"])
            expected = complex(*entry["expected"][f"z_at_f_{end}_ohm"])
            assert curve.impedance[index] == close(expected), entry["file"]


def test_suns_voc_curves_have_the_stated_voltage_at_one_sun(files):
    for entry, (curve,) in of_kind(files, "suns-voc"):
        suns = curve.current / curve.one_sun_current if curve.suns is None else curve.suns
        order = np.argsort(suns)
        expected = entry.get("interpolated", entry["expected"])["voc_V"]
        assert np.interp(1, suns[order], curve.voltage[order]) == close(expected, 1e-3)
