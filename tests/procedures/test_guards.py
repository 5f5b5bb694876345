"""Faults that only show while a run is under way. Each ends it, or is flagged, before any harm."""

import itertools
import math
from dataclasses import replace

import pytest

import ivlab
from drivers.roles import ComplexReading, Reading, SourceReading
from ivlab.procedures.routes.climb import climb
from tests.helpers.simulated_bench import codes, simulated, write_cell

NO_REFERENCE = {"reference_channel": None}
NO_IMPEDANCE = ComplexReading(complex(math.nan, math.nan), ("overflow",))


def spoil(bench, role, method, change):
    """Pass each reading of a driver through ``change``."""
    driver = bench._hardware.drivers[role]
    real = getattr(driver, method)
    setattr(driver, method, lambda *arguments: change(real(*arguments)))


def fails(opened, words, kind, folder, **settings):
    bench, rack = opened
    with bench:
        with pytest.raises(ivlab.IvlabError, match=words):
            bench.measure(kind, out=folder, **settings)
        assert not rack.live_sources()
    return rack


def test_a_generator_that_could_pass_the_current_limit_is_never_asked_for(tmp_path):
    prompts = []
    opened = simulated(limits={"max_current": 0.05}, operator=prompts.append)
    settings = {"route": "generator", "start": -5, "stop": 0.5}
    fails(opened, "the generator could drive", "dark-iv", tmp_path, **settings)
    assert not prompts


@pytest.mark.parametrize("volts", [-1, -2], ids=["within the range", "beyond the range"])
def test_a_generator_that_is_turned_up_too_far_ends_the_run(tmp_path, volts):
    _, rack = opened = simulated(limits={"min_voltage": -0.5})
    settings = {"route": "generator", "points": 9}
    settings["on_point"] = lambda point: rack.hands.ask(f"GENERATOR {volts},{volts + 0.1},100")
    fails(opened, "past the sample's limits", "dark-iv", tmp_path, **settings)


def test_a_load_is_not_switched_on_at_a_voltage_that_it_cannot_work_with(tmp_path):
    opened = simulated(cell=write_cell(tmp_path, resistance_shunt=2.0))  # Voc is 70 mV
    rack = fails(opened, "the load works from 0.1 V", "light-iv", tmp_path, route="load")
    assert rack.stress.max_current < 1e-9


def test_a_load_whose_own_sense_lead_is_open_ends_the_run(tmp_path):
    _, rack = opened = simulated()
    load = rack.instruments["load"]
    load.__class__ = type("Blind", (type(load),), {"_senses_nothing": True})
    fails(opened, "but draws no current", "light-iv", tmp_path, route="load")


def test_a_load_lets_go_if_the_light_takes_the_current_past_the_limit(tmp_path):
    _, rack = opened = simulated(limits={"max_current": 0.06}, wiring={"four_wire": False})
    settings = {"route": "load", "on_point": lambda p: p.voltage < 0.5 and rack.hands.ask("SUNS 3")}
    fails(opened, "above the limit of 0.06 A", "light-iv", tmp_path, **settings)


@pytest.mark.parametrize("kind", ["light-iv", "suns-voc"])
def test_a_flagged_reading_of_the_scanner_is_kept_and_decides_nothing(tmp_path, kind):
    bench, _ = simulated(instruments={"light": {"driver": "manual"}}, wiring=NO_REFERENCE)
    seen, false = [], Reading(0.0, ("overload",))
    spoil(bench, "scanner", "read_channel", lambda reading: false if len(seen) == 2 else reading)
    with bench:
        run = bench.measure(kind, route="load", points=5, on_point=seen.append, out=tmp_path)
    assert run.curves[0].flags == ("", "", "overload", "", "")


def test_no_decision_rests_on_readings_that_are_all_flagged(tmp_path):
    bench, _ = opened = simulated()
    spoil(bench, "smu", "measure", lambda reading: replace(reading, flags=("overflow",)))
    fails(opened, r"Every reading of the contact check .*overflow", "light-iv", tmp_path)


def test_a_track_is_not_misled_by_flagged_readings(tmp_path):
    bench, rack = simulated()
    count = itertools.count(1)
    false = {"current": -1.0, "flags": ("overflow",)}
    spoil(bench, "smu", "measure", lambda r: r if next(count) % 5 else replace(r, **false))
    with bench:
        (track,) = bench.measure("mppt", duration=8, out=tmp_path).curves
        best = rack.steady_maximum_power()
    assert not track.good.all()
    assert (track.voltage * track.current)[track.good] == pytest.approx(best, rel=5e-3)


def test_a_range_is_not_widened_for_a_source_that_has_lost_its_sense_lead(tmp_path):
    def floating(reading):
        """A real open input need not read exactly 0 V, and the driver then sees only a limit."""
        is_open = "sense-open" in reading.flags
        return replace(reading, voltage=5e-3, flags=("compliance",)) if is_open else reading

    bench, rack = opened = simulated()
    spoil(bench, "smu", "measure", floating)
    settings = {"at": "isc", "on_point": lambda point: rack.hands.ask("SENSE OPEN")}
    fails(opened, "on two wires, but", "hold", tmp_path, **settings)
    assert rack.stress.max_current < 1.35 * rack.cell.photocurrent


def test_a_sense_lead_that_comes_off_before_the_sweep_is_named(tmp_path):
    _, rack = opened = simulated()
    settings = {"on_progress": lambda p: "end of" in p.message and rack.hands.ask("SENSE OPEN")}
    fails(opened, "sense lead seems open", "dark-iv", tmp_path, **settings)


def test_a_short_circuit_is_not_taken_for_an_open_sense_lead_before_the_run(tmp_path):
    bench, rack = simulated()
    rack.hands.ask("FIXTURE SHORT")
    with bench:
        run = bench.measure("dark-iv", current_levels=[1e-3], contact_check=False, out=tmp_path)
    assert run.curves[0].voltage == pytest.approx([0], abs=1e-3)


def test_a_meter_whose_limit_trips_still_names_a_cell_that_is_too_large(tmp_path):
    bench, _ = simulated("benches/keithley2400.toml", models={"smu": "ossila-x200"})
    with bench:
        run = bench.measure(
            "light-iv", compliance=0.01, start=0.6, stop=0.65, points=3, out=tmp_path
        )
    assert "isc-above-compliance" in codes(run)


def test_a_meter_that_cannot_source_current_stays_below_the_voltage_limit(tmp_path):
    tables = {"models": {"smu": "ossila-x200"}, "limits": {"max_voltage": 0.3}}
    with simulated("benches/keithley2400.toml", **tables)[0] as bench:
        run = bench.measure("light-iv", points=3, out=tmp_path)
    assert "voc-above-limit" in codes(run)
    assert run.curves[0].voltage.max() == pytest.approx(0.3, abs=1e-3)


def test_a_lit_cell_that_passes_the_current_limit_ends_a_cv(tmp_path):
    bench, rack = opened = simulated(limits={"max_current": 1e-3})
    bench._hardware.light.set = lambda suns, stated: suns  # the cover is left off
    rack.hands.ask("SUNS 1")
    fails(opened, "above the sample's limit", "cv", tmp_path, zero="never", contact_check=False)


def test_stray_light_on_a_cv_is_named(tmp_path):
    bench, rack = opened = simulated()
    bench._hardware.light.set = lambda suns, stated: suns
    rack.hands.ask("SUNS 0.1")
    fails(opened, "The cell is lit", "cv", tmp_path, zero="never")


def test_a_test_signal_beyond_the_voltage_limit_ends_the_run(tmp_path):
    bench, _ = opened = simulated(limits={"max_voltage": 0.5})
    spoil(bench, "lcr", "signal_level", lambda reading: Reading(0.4))
    fails(opened, "is past the limit", "cv", tmp_path, zero="never")


def test_an_lcr_meter_that_only_overflows_means_an_open_cell(tmp_path):
    bench, _ = opened = simulated()
    spoil(bench, "lcr", "measure", lambda reading: NO_IMPEDANCE)
    fails(opened, "seems open", "cv", tmp_path, zero="never")


def test_the_search_for_a_bias_ends_where_the_meter_overflows(tmp_path):
    bench, rack = simulated()
    circuit, points = rack.instruments["lcr"]._circuit, []
    spoil(bench, "lcr", "measure", lambda reading: NO_IMPEDANCE if circuit.bias > 0.2 else reading)
    with bench:
        bench.measure("impedance", quick_cv=False, on_point=points.append, out=tmp_path)
    assert 0.2 < points[0].voltage < 0.3


def test_a_lock_in_that_sees_nothing_gives_flagged_readings(tmp_path):
    bench, _ = simulated()
    spoil(bench, "lockin", "measure", lambda reading: ComplexReading(0j))
    settings = {"route": "lockin", "bias": 0.1, "start": 4e4, "quick_cv": False, "zero": "never"}
    with bench:
        (curve,) = bench.measure("impedance", out=tmp_path, **settings).curves
    assert set(curve.flags) == {"no-signal"}


def test_without_a_shunt_the_bias_current_follows_from_the_meters_resistance(tmp_path):
    currents = []
    for wiring in ({}, {"lcr_channel": None}):
        with simulated(wiring=wiring)[0] as bench:
            bench.measure(
                "cv",
                start=0.55,
                stop=0.6,
                points=2,
                zero="never",
                out=tmp_path,
                on_point=lambda p: currents.append(p.current),
            )
    assert currents[4:] == pytest.approx(currents[:4], rel=0.05)


def test_a_sweep_ends_where_the_meters_limit_trips(tmp_path):
    with simulated("benches/keithley2400.toml", models={"smu": "ossila-x200"})[0] as bench:
        run = bench.measure("dark-iv", levels=[0.1, 0.9, 1.0], compliance=0.01, out=tmp_path)
    assert run.curves[0].flags == ("", "compliance")


def test_a_bias_that_the_cell_does_not_follow_is_given_up(tmp_path):
    bench, _ = simulated(wiring={"lcr_channel": None})
    spoil(bench, "scanner", "read_channel", lambda reading: Reading(0.01))
    with bench:
        run = bench.measure("cv", start=0.05, points=2, contact_check=False, out=tmp_path)
    assert "bias-out-of-reach" in codes(run)


def test_the_climb_to_voc_ends_even_if_the_current_never_does():
    stuck = SourceReading(0.0, -1.0, 0.0, ("compliance",))
    assert len(list(climb(lambda level: stuck, 0.0, math.inf))) == 400
