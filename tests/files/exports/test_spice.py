import math
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest

from ivlab.curves import CVCurve, ImpedanceCurve, IVCurve
from ivlab.errors import AnalysisError, SettingError, WriteError
from ivlab.files.exports.spice import to_spice, write_spice
from ivlab.files.runs.format import SIGNATURE
from ivlab.models.circuit import Circuit
from ivlab.results import Estimate, Result

COMMON = {"resistance_series": 1.0, "resistance_shunt": 1e4, "temperature_c": 25.0}
ONE = {**COMMON, "cells_in_series": 1, "photocurrent": 0.035}
ONE |= {"saturation_current": 1e-10, "ideality": 1.3}
TWO = {**COMMON, "cells_in_series": 1, "photocurrent": 0.035}
TWO |= {"saturation_current_1": 8e-13, "ideality_1": 1, "saturation_current_2": 5e-7}
TWO |= {"ideality_2": 2}
HALLAM = {**TWO, "photocurrent": 0.0, "resistance_series": 0.3}
HALLAM |= {"saturation_current_h": 1e-5, "ideality_h": 2.5, "resistance_h": 30.0}
IDEAL = {"resistance_series": 0.0, "resistance_shunt": math.inf}
BARRIER = {"saturation_current_barrier": 1e-3, "ideality_barrier": 2.0, "resistance_barrier": 100.0}

CIRCUITS = {
    "one diode": ONE,
    "two diodes": TWO,
    "three diodes": {**HALLAM, "photocurrent": 0.2},
    "diode H with no resistance": {**HALLAM, "photocurrent": 0.2, "resistance_h": 0.0},
    "hot": {**ONE, "temperature_c": 85.0},
    "cold, with a tiny I0": {**ONE, "temperature_c": -150.0, "saturation_current": 1e-45},
    "no resistances": {**ONE, **IDEAL},
    "no resistances and a tiny I0": {**ONE, **IDEAL, "saturation_current": 1e-35},
    "Rs on its bound": {**ONE, "resistance_series": 1e-14, "resistance_shunt": 1e15},
    "a wafer's Rs": {**ONE, "photocurrent": 18.0, "resistance_series": 4e-4},
    "module": {**ONE, "photocurrent": 9.0, "cells_in_series": 140, "ideality": 3.5},
    "nanoamperes": {**ONE, **IDEAL, "photocurrent": 2e-9, "saturation_current": 1e-17},
    "collection": {**ONE, "collection_ratio": 10.0, "flat_band_voltage": 0.7},
    "barrier": {**ONE, **BARRIER},
    "barrier and no Rs": {**ONE, **BARRIER, "resistance_series": 0.0},
    "leaky": {**ONE, "saturation_current": 5e-3, "ideality": 6.0},
}
C_V = Result(
    kind="cv",
    values={"built_in_voltage": Estimate(0.88)},
    parameters={"capacitance_zero_bias": 7e-9, "built_in_voltage": 0.88},
    curve=CVCurve(voltage=[], capacitance=[]),
)


def fit(parameters, **facts):
    return Result(**{"kind": "light-iv", "model": "any", "parameters": parameters, **facts})


def spectrum(capacitance, bias):
    curve = ImpedanceCurve(frequency=[], impedance=[], bias=bias)
    return Result(kind="impedance", values={"capacitance": Estimate(capacitance)}, curve=curve)


@pytest.fixture
def simulate(tmp_path):
    """Return what ngspice makes of a library and a test circuit."""
    if not shutil.which("ngspice"):
        pytest.skip("ngspice is not installed")

    def run(library, source, analysis, vectors, options="temp=27"):
        (tmp_path / "cell.lib").write_text(library)
        (tmp_path / "deck.cir").write_text(
            f"test\n.include cell.lib\nX1 a 0 cell\n{source}\n.options {options}\n"
            f".control\n{analysis}\nwrdata out.txt {vectors}\nquit\n.endc\n.end\n"
        )
        subprocess.run(["ngspice", "-b", "deck.cir"], cwd=tmp_path, capture_output=True, check=True)
        return np.loadtxt(tmp_path / "out.txt", ndmin=2).T

    return run


# ngspice's default ABSTOL of 1 pA is too coarse for the cell of 2 nA.
@pytest.mark.parametrize(
    ("options", "tolerance"), [("temp=27", 1e-3), ("temp=120 tnom=50 reltol=1e-7", 1e-6)]
)
@pytest.mark.parametrize("name", CIRCUITS)
def test_ngspice_reproduces_the_curve(simulate, name, options, tolerance):
    circuit = Circuit.from_parameters(CIRCUITS[name])
    v_oc = circuit.voltage(0.0)
    sweep = f"dc V1 {-0.5 * v_oc} {1.02 * v_oc} {v_oc / 100}"
    library = to_spice(fit(CIRCUITS[name]))
    voltage, current = simulate(library, "V1 a 0 0", sweep, "i(V1)", f"abstol=1e-16 {options}")
    assert len(voltage) > 150
    assert np.abs(current - circuit.current(voltage)).max() < tolerance * circuit.photocurrent


@pytest.mark.parametrize("name", CIRCUITS)
def test_ngspice_finds_open_circuit_from_a_cold_start(simulate, name):
    _, voltage = simulate(to_spice(fit(CIRCUITS[name])), "I1 a 0 0", "op", "v(a)")
    expected = Circuit.from_parameters(CIRCUITS[name]).voltage(0.0)
    assert voltage[0] == pytest.approx(expected, rel=1e-3)


def test_hallams_dark_cell_gives_its_known_currents(simulate):
    _, current = simulate(to_spice(fit(HALLAM)), "V1 a 0 0", "dc V1 -0.8 1 1.8", "i(V1)")
    assert -current == pytest.approx([-90.497e-6, 0.99648], rel=1e-3, abs=0)


@pytest.mark.parametrize(
    ("capacitance", "bias", "expected"),
    [
        (3e-8, 0.0, 3e-8),
        (spectrum(4e-8, 0.3), -1.0, 4e-8),
        (C_V, -2.64, 3.5e-9),  # four times the barrier halves the capacitance
        (C_V, 0.66, 14e-9),
    ],
)
def test_ngspice_sees_the_capacitance(simulate, capacitance, bias, expected):
    library = to_spice(fit({**ONE, **IDEAL}), capacitance=capacitance)
    _, _, imaginary = simulate(library, f"V1 a 0 {bias} AC 1", "ac lin 1 1k 1k", "i(V1)")
    assert -imaginary[0] / (2e3 * math.pi) == pytest.approx(expected, rel=1e-4, abs=0)


def test_depletion_capacitance_leaves_the_curve_alone_even_past_the_barrier(simulate):
    library = to_spice(fit(ONE), capacitance=C_V)
    voltage, current = simulate(library, "V1 a 0 0", "dc V1 0 3 0.02", "i(V1)")
    assert current == pytest.approx(Circuit.from_parameters(ONE).current(voltage), abs=1e-3)


def test_users_text_adds_no_line_and_no_folder():
    hostile = "x\n.control\r\nshell ls\u2028.endc\x0c{a}$b\\\\"
    plain = to_spice(fit(ONE)).splitlines()
    lines = to_spice(fit(ONE, label=hostile, file="/home/me/é.csv")).splitlines()
    assert lines[1:] == plain[1:]
    assert lines[0].startswith("* ivlab")
    assert lines[0].isascii()
    assert not set("\\{$") & set(lines[0])
    assert "home" not in lines[0]


@pytest.mark.parametrize("name", ["", "1a", "a b", "a\n", "a\n.end", "é"])
def test_a_name_that_spice_cannot_take_is_refused(name):
    with pytest.raises(SettingError, match="cannot name a subcircuit"):
        to_spice(fit(ONE), name=name)


@pytest.mark.parametrize("capacitance", [-1e-9, math.nan, "1n\n.end"])
def test_a_bad_capacitance_is_refused(capacitance):
    with pytest.raises(SettingError, match="positive number of farads"):
        to_spice(fit(ONE), capacitance=capacitance)


def test_simulated_data_is_marked():
    assert "SIMULATED" in to_spice(fit(ONE, simulated=True))
    assert "SIMULATED" not in to_spice(fit(ONE))


def test_several_fits_are_numbered_with_the_joint_fit_first(tmp_path):
    results = [fit(ONE), Result(kind="light-iv", error="dead"), fit(TWO, kind="sample")]
    text = write_spice(results, tmp_path / "new" / "cell.lib").read_text()
    first, second = text.split(".subckt cell_2 p n\n")
    assert ".subckt cell p n\n" in first
    assert "Bd2" in first
    assert "Bd2" not in second


@pytest.mark.parametrize(
    ("others", "line"),
    [
        ([spectrum(1e-8, 0.0), C_V], "Cj q sense 7e-09"),
        ([spectrum(5e-7, 0.5), spectrum(1e-8, 0.0)], "Cj j n 1e-08"),
        ([replace(C_V, curve=replace(C_V.curve, sample="another"))], None),
        ([replace(C_V, values={})], None),
    ],
)
def test_the_capacitance_comes_from_the_same_sample(tmp_path, others, line):
    light = fit(ONE, curve=IVCurve(voltage=[], current=[]))
    lines = write_spice([light, *others], tmp_path / "cell.lib").read_text().splitlines()
    assert next((found for found in lines if found.startswith("Cj")), None) == line


@pytest.mark.parametrize(("sample", "is_known"), [("", False), ("a", True)])
def test_files_that_may_be_of_different_cells_give_no_capacitance(tmp_path, sample, is_known):
    light = fit(ONE, curve=IVCurve(voltage=[], current=[], sample=sample))
    curve = replace(C_V.curve, sample=sample)
    others = [replace(C_V, curve=curve, file=file) for file in ("one.csv", "two.csv")]
    text = write_spice([light, *others], tmp_path / "cell.lib").read_text()
    assert ("Cj" in text) == is_known
    assert ("No capacitance" in text) != is_known


@pytest.mark.parametrize(("sample", "has_capacitor"), [("a", True), ("b", False)])
def test_a_joint_fit_takes_only_its_own_samples_capacitance(tmp_path, sample, has_capacitor):
    measured = replace(C_V, curve=replace(C_V.curve, sample=sample))
    path = write_spice([fit(TWO, kind="sample", label="a"), measured], tmp_path / "cell.lib")
    assert ("Cj" in path.read_text()) == has_capacitor


def test_results_with_no_circuit_are_refused(tmp_path):
    with pytest.raises(AnalysisError, match="no fitted circuit"):
        to_spice(C_V)
    with pytest.raises(AnalysisError, match="No result has a fitted circuit"):
        write_spice([C_V], tmp_path / "cell.lib")
    assert not list(tmp_path.iterdir())


def test_a_run_file_is_never_overwritten(tmp_path):
    run = tmp_path / "run.csv"
    run.write_text(SIGNATURE)
    with pytest.raises(WriteError, match="run file"):
        write_spice(fit(ONE), run)
    assert run.read_text() == SIGNATURE
