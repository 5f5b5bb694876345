"""Warnings about the conditions of a run: each fires on its fault, and none on a good run."""

import math

import pytest

from drivers.roles import Reading
from ivlab.files.runs.curves import read_run_curves
from tests.helpers.simulated_bench import dim, simulated, write_cell


def found(bench, kind, folder, **settings):
    with bench:
        return {warning.code for warning in bench.measure(kind, out=folder, **settings).warnings}


@pytest.mark.parametrize(
    ("kind", "settings"),
    [
        ("light-iv", {"points": 5}),
        ("light-iv", {"points": 5, "route": "load", "stage_temperature": 26}),
        ("dark-iv", {"points": 5}),
        ("dark-iv", {"points": 9, "route": "generator"}),
        ("suns-voc", {"points": 5}),
        ("cv", {"points": 5}),
        ("impedance", {"start": 2e4}),
        ("hold", {"window": 1}),
        ("mppt", {"duration": 2}),
    ],
)
def test_a_good_run_has_none(tmp_path, kind, settings):
    bench, _ = simulated(models={"switch": "numato", "shutter": "sc10"})
    assert (bench.warnings, found(bench, kind, tmp_path, **settings)) == ((), set())


def test_a_tiny_photocurrent(tmp_path):
    cell = write_cell(tmp_path, photocurrent=7e-8, saturation_current=1e-14, resistance_shunt=1e9)
    bench, _ = simulated(cell=cell)
    assert "light-weak" in found(bench, "light-iv", tmp_path, points=5)


def test_a_light_that_changes_during_a_sweep(tmp_path):
    bench, rack = simulated()
    codes = found(bench, "light-iv", tmp_path, points=5, on_point=lambda _: dim(rack, 0.9))
    assert "light-drift" in codes


def test_a_voc_that_never_settles(tmp_path):
    bench, rack = simulated()
    rack.faults.call_after(1, lambda: rack.hands.ask("TEMPERATURE 120"))
    assert "voc-unsettled" in found(bench, "suns-voc", tmp_path, points=2, stop=0.5)


def test_a_bias_that_the_shunt_takes(tmp_path):
    bench, _ = simulated(cell=write_cell(tmp_path, resistance_shunt=3.0))
    assert "bias-out-of-reach" in found(bench, "cv", tmp_path, points=3, start=-1, stop=0)


@pytest.mark.parametrize(
    ("signal", "code"),
    [(Reading(0.1), "signal-large"), (Reading(math.nan, ("overflow",)), "signal-unknown")],
)
def test_a_doubtful_test_signal(tmp_path, signal, code):
    bench, _ = simulated()
    bench._hardware.drivers["lcr"].signal_level = lambda: signal
    assert code in found(bench, "cv", tmp_path, points=3)


@pytest.mark.parametrize(("most_points", "expected"), [(10, ["thinned"]), (100, [])])
def test_a_long_track_is_thinned(tmp_path, most_points, expected):
    with simulated()[0] as bench:
        run = bench.measure("mppt", duration=10, out=tmp_path)
    (curve,) = read_run_curves(run.path, most_points)
    assert [warning.code for warning in curve.warnings] == expected
