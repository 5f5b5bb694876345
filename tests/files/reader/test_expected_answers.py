"""Small awkward files and real files of every kind, against the answers in their manifests."""

import json
from pathlib import Path

import numpy as np
import pytest

import ivlab
from tests.files.reader.samples import close

AWKWARD = Path(__file__).with_name("awkward")
VALUES = {"voc_V": "v_oc", "isc_A": "i_sc", "ff": "fill_factor", "pmp_W": "p_mp"}
DETAILS = {"areas_cm2": "area_cm2", "irradiances_W_m2": "irradiance"}
DETAILS["temperatures_C"] = "temperature_c"


def entries(manifest):
    return json.loads(manifest.read_text(encoding="utf-8"))


def check(path, entry):
    kind, expected = entry["kind"].replace("tracking", "mppt"), entry["expected"]
    try:
        curves = ivlab.read(path)
    except ivlab.ReadError as error:
        assert kind == "not-a-curve" or entry["ambiguous"], error
        assert "columns option" in str(error)
        return
    assert len(curves) == entry["curves"], path.name
    curve = next(curve for curve in curves if curve.kind == kind)
    if entry["ambiguous"]:
        assert curve.warnings, path.name
        return
    for key, name in DETAILS.items():
        if key in expected:
            assert [getattr(each, name) for each in curves] == close(expected[key], 0.02), path.name
    for name, (found, wanted, tolerance) in figures(curve, expected).items():
        assert found == close(wanted, tolerance), (path.name, name)


def figures(curve, expected):
    found = {}
    if curve.kind == "light-iv":
        values = {
            name: each.value for name, each in ivlab.analyze_curves([curve])[0].values.items()
        }
        assert not values.keys() & expected.get("not_quoted", ())
        # With no area in the file, a bare density in mA/cm² is read as a current in mA.
        values.setdefault("j_sc_ma_cm2", 1e3 * values.get("i_sc", 0))
        for key, name in {**VALUES, "jsc_mA_cm2": "j_sc_ma_cm2"}.items():
            if key in expected:
                found[key] = (
                    values.get(name),
                    expected[key],
                    0.02 if key in ("ff", "pmp_W") else 0.01,
                )
    if "sample" in expected:
        voltage, whole, *density = expected["sample"]
        order = np.argsort(curve.voltage)
        column = curve.capacitance if curve.kind == "cv" else curve.current
        wanted = whole or density[0] * 1e-3 * (curve.area_cm2 or 1)
        found["sample"] = np.interp(voltage, curve.voltage[order], column[order]), wanted, 0.03
    if "z_at_f_max_ohm" in expected:
        wanted = complex(*expected["z_at_f_max_ohm"])
        found["z"] = curve.impedance[curve.frequency.argmax()], wanted, 0.03
    if "peak" in expected:
        found["peak"] = curve.eqe.max(), expected["peak"], 1e-3
        found["at"] = curve.wavelength_nm[curve.eqe.argmax()], expected["peak_nm"], 1e-3
    if "duration_s" in expected:
        found["duration"] = curve.time[-1], expected["duration_s"], 1e-3
        found["points"] = curve.points, expected["points"], 0
    return found


@pytest.mark.parametrize("entry", entries(AWKWARD / "expected.json"), ids=lambda e: e["file"])
def test_awkward_file(entry):
    check(AWKWARD / entry["file"], entry)


def test_real_files_of_every_kind(reference_data):
    folder = reference_data / "more-files"
    for entry in entries(folder / "manifest.json"):
        check(folder / entry["file"], entry)
