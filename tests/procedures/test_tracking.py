"""Tracks and holds: the right peak, the real light, outages, and a cell that is never driven."""

import numpy as np
import pytest

import ivlab
from tests.helpers.simulated_bench import codes, simulated, value, write_cell

SIX_PIXELS = "benches/keithley2450-six-pixels.toml"
SHADED = {"cells_in_series": 4, "area_cm2": 4.0, "shaded_cells": 2}


def last_power(run):
    (track,) = run.curves
    return np.median((track.voltage * track.current)[-6:])


@pytest.mark.parametrize(
    ("cell", "interval", "duration"),
    [("silicon", 0, 5), ("silicon", 45, 3600), ("perovskite", 45, 3600), ("silicon", 900, 2e4)],
)
def test_a_track_never_drives_the_cell(tmp_path, cell, interval, duration):
    bench, rack = simulated(cell=cell)
    with bench:
        run = bench.measure("mppt", interval=interval, duration=duration, out=tmp_path)
        assert last_power(run) == pytest.approx(rack.steady_maximum_power(), rel=5e-3)
    assert not rack.stress.driven
    assert not codes(run) & {"gap", "suspended", "peak-out-of-reach", "conditions-unconfirmed"}


def test_a_huge_step_does_not_pass_voc(tmp_path):
    bench, rack = simulated()
    with bench:
        bench.measure("mppt", step=0.3, duration=8, out=tmp_path)
    assert not rack.stress.driven


@pytest.mark.parametrize("transmission", [0.1, 0.3, 0.6])
def test_the_higher_of_two_peaks_is_found(tmp_path, transmission):
    bench, rack = simulated(cell=write_cell(tmp_path, shade_transmission=transmission, **SHADED))
    with bench:
        run = bench.measure("mppt", duration=15, out=tmp_path)
        assert last_power(run) == pytest.approx(rack.steady_maximum_power(), rel=5e-3)
    assert not rack.stress.driven


def test_a_dark_spell_is_waited_out_at_zero_volts(tmp_path):
    bench, rack = simulated()
    for seconds, state in ((15, "CLOSED"), (25, "OPEN")):
        rack.faults.call_after(seconds, lambda s=state: rack.hands.ask(f"SHUTTER {s}"))
    with bench:
        run = bench.measure("mppt", duration=40, interval=1, out=tmp_path)
        assert last_power(run) == pytest.approx(rack.steady_maximum_power(), rel=5e-3)
    (track,) = run.curves
    assert (track.current < -1e-5).sum() == 1  # the reading that found the light gone
    assert (abs(track.voltage) < 1e-3).sum() > 5


@pytest.mark.parametrize(
    ("kind", "settings"), [("mppt", {}), ("hold", {"at": "isc", "tolerance": 0})]
)
def test_the_light_that_fell_is_recorded(tmp_path, kind, settings):
    bench, rack = simulated()
    rack.faults.call_after(12, lambda: rack.hands.ask("SUNS 0.7"))
    with bench:
        (curve,) = bench.measure(kind, duration=20, interval=1, out=tmp_path, **settings).curves
    assert [curve.light[0], curve.light[-1]] == pytest.approx([1000, 700], rel=0.01)
    assert curve.current[-1] / curve.current[0] == pytest.approx(0.7, rel=0.03)


@pytest.mark.parametrize("kind", ["mppt", "hold"])
@pytest.mark.parametrize(
    ("role", "how", "seconds"),
    [("smu", "cable", 4), ("smu", "silent", 90), ("smu", "power", 30), (None, "cable", 600)],
)
def test_an_outage_is_marked_and_the_run_goes_on(tmp_path, kind, role, how, seconds):
    bench, rack = simulated()
    rack.faults.outage(role, seconds, kind=how, after=30)
    points, settings = [], {"bias": 0.5, "tolerance": 0} if kind == "hold" else {}
    with bench:
        run = bench.measure(
            kind, duration=150, interval=3, on_point=points.append, out=tmp_path, **settings
        )
        assert rack.live_sources() == ["light"]
    (curve,) = run.curves
    assert (run.status, curve.points) == ("finished", len(points))
    assert "gap" in codes(run)
    (after,) = np.flatnonzero(np.array(curve.flags) == "after-gap")
    assert curve.time[after] - curve.time[after - 1] > seconds
    assert curve.points - after > 3
    assert curve.current[-1] == pytest.approx(curve.current[0], rel=0.05)
    assert not rack.stress.driven


def test_a_track_gives_up_on_an_instrument_that_stays_away(tmp_path):
    bench, rack = simulated(safety={"reconnect_timeout": 30.0})
    rack.faults.outage("smu", float("inf"), kind="power", after=20)
    with pytest.raises(ivlab.UnsafeBenchError, match="gave up"), bench:
        bench.measure("mppt", duration=1000, interval=2, out=tmp_path)
    assert (bench.last_run.status, bench.last_run.curves[0].points > 3) == ("failed", True)


@pytest.mark.parametrize(
    ("pauses", "seconds_read"), [({12: 20}, 6), ({2: 5}, 6), ({2: 2, 4: 2}, 6), ({2: 2}, 4)]
)
def test_a_suspended_hold_says_so_and_makes_up_much_lost_time(tmp_path, pauses, seconds_read):
    def freeze(point):
        slept.append(pauses.get(len(slept), 0))
        rack.clock.sleep(slept[-1])

    bench, rack = simulated()
    slept = []
    bench._hardware.suspensions.seconds = lambda: sum(slept)
    with bench:
        run = bench.measure("hold", duration=6, tolerance=0, on_point=freeze, out=tmp_path)
    assert {"suspended", "gap"} <= codes(run)
    assert run.curves[0].good.sum() == pytest.approx(seconds_read / 0.25, abs=2)


@pytest.mark.parametrize(
    ("kind", "settings", "role"),
    [
        ("mppt", {}, "shutter"),
        ("mppt", {}, "light"),
        ("hold", {"tolerance": 0}, "shutter"),
        ("hold", {"tolerance": 0, "bias": 0.4}, "light"),
    ],
)
def test_light_that_loses_its_power_is_not_recorded_as_on(tmp_path, kind, settings, role):
    def cut(point):
        if not rack.faults.outages:
            rack.faults.outage(role, 2, "power")

    bench, rack = simulated(SIX_PIXELS, models={"light": "verasol"})  # it has no reference
    with bench:
        run = bench.measure(kind, duration=90, interval=10, on_point=cut, out=tmp_path, **settings)
    (curve,) = run.curves
    assert curve.flags[1:3] == ("light-lost", "after-gap")
    for values in (curve.voltage, curve.current):
        assert values[curve.good] == pytest.approx(values[0], rel=0.04, abs=1e-6)


@pytest.mark.parametrize(
    ("seconds", "code"), [(0.01, "light-failed"), (1e4, "conditions-unconfirmed")]
)
def test_a_sweep_during_which_the_lamp_lost_its_power_says_so(tmp_path, seconds, code):
    def cut(point):
        if not rack.faults.outages:
            rack.faults.outage("light", seconds, "power")

    bench, rack = simulated()
    with bench:
        assert code in codes(bench.measure("light-iv", delay=0.3, on_point=cut, out=tmp_path))
        rack.faults.restore("light")


@pytest.mark.parametrize(("cell", "is_too_large"), [("araujo", True), ("silicon", False)])
def test_a_load_that_cannot_reach_the_peak_says_so(tmp_path, cell, is_too_large):
    with simulated(cell=cell)[0] as bench:
        run = bench.measure("mppt", route="load", duration=8, out=tmp_path)
    assert ("peak-out-of-reach" in codes(run)) == is_too_large


def test_ageing_visits_each_pixel_in_turn(tmp_path):
    bench, rack = simulated(cell=write_cell(tmp_path, dead_pixels=[2]), operator=pytest.fail)
    rack.faults.outage("smu", 20, after=615)
    with bench:
        run = bench.measure(
            "ageing", pixels="a, b, c", duration="30 min", points=11, track_time=5, out=tmp_path
        )
    tracks = [result for result in run.results if result.kind == "mppt"]
    assert [result.curve.pixel for result in tracks] == ["a", "c"]
    assert run.results[0] is tracks[0]
    assert tracks[1].values["p_mp"].value / value(run, "p_mp") == pytest.approx(0.98, abs=5e-3)
    visits = [c.time[0] for c in run.curves if (c.kind, c.pixel) == ("light-iv", "a")]
    assert np.diff(visits) == pytest.approx([600, 600], abs=3)
    assert {"pixel-passed-over", "gap"} <= codes(run)
    assert not rack.hot_switches


@pytest.mark.parametrize(
    ("file", "pixels"), [("simulated.toml", None), (SIX_PIXELS, None), (SIX_PIXELS, ["b", "d"])]
)
def test_ageing_of_sound_pixels_passes_over_none(tmp_path, file, pixels):
    with simulated(file)[0] as bench:
        run = bench.measure(
            "ageing", pixels=pixels, duration=200, points=5, track_time=2, out=tmp_path
        )
    assert {curve.pixel for curve in run.curves} == set(pixels or "abcdef")
    assert "pixel-passed-over" not in codes(run)


def test_a_track_that_begins_in_the_dark_finds_the_peak_at_dawn(tmp_path):
    bench, rack = simulated("benches/hallam.toml")
    rack.hands.ask("SHUTTER CLOSED")
    rack.faults.call_after(10, lambda: rack.hands.ask("SHUTTER OPEN"))
    with bench:
        run = bench.measure("mppt", duration=50, interval=1, contact_check=False, out=tmp_path)
        assert last_power(run) == pytest.approx(rack.steady_maximum_power(), rel=0.01)


def test_a_voltage_limit_below_the_peak_is_where_the_track_stays(tmp_path):
    bench, _ = simulated(limits={"max_voltage": 0.4})
    with bench:
        (track,) = bench.measure("mppt", duration=8, out=tmp_path).curves
    assert 0.39 < track.voltage.min() < track.voltage.max() < 0.401


@pytest.mark.parametrize("wires", [2, 4])
@pytest.mark.parametrize(("switch", "after"), [("numato", 0.5), ("lcus", 1.5), ("numato", 10)])
def test_a_relay_board_that_loses_power_is_set_again(tmp_path, wires, switch, after):
    bench, rack = simulated(SIX_PIXELS, cell="perovskite", models={"switch": switch})
    rack.faults.outage("switch", 5, kind="power", after=after)
    with bench:
        run = bench.measure("mppt", pixel="b", wires=wires, duration=40, interval=1, out=tmp_path)
        best = rack.steady_maximum_power(suns=1)  # the shutter has closed since
    (track,) = run.curves
    assert (track.voltage * track.current)[track.good] == pytest.approx(best, rel=0.03)


def test_a_relay_that_opens_with_no_signal_to_show_it_is_found_within_a_minute(tmp_path):
    bench, rack = simulated(SIX_PIXELS)
    rack.faults.call_after(10, rack.instruments["switch"].restart)
    with bench:
        run = bench.measure("hold", bias=0.6555, duration=90, interval=5, tolerance=0, out=tmp_path)
    assert codes(run) & {"gap", "pixel-lost"} == {"gap"}


def test_a_hold_follows_a_current_beyond_its_first_range(tmp_path):
    bench, _ = simulated()
    with bench:
        (curve,) = bench.measure("hold", bias=0.9, duration=2, tolerance=0, out=tmp_path).curves
    assert curve.good.all()
    assert curve.current.max() < -0.2


def test_ageing_ends_if_no_pixel_works(tmp_path):
    bench, _ = simulated(cell=write_cell(tmp_path, dead_pixels=[1, 2]))
    with bench, pytest.raises(ivlab.ContactError, match="seems open"):
        bench.measure("ageing", pixels="a b", out=tmp_path)


def suspended_at(bench, rack, reading, seconds):
    """Return a listener that suspends the process after this many readings."""
    slept = []
    bench._hardware.suspensions.seconds = lambda: sum(slept)

    def freeze(point):
        slept.append(seconds * (len(slept) + 1 == reading))
        rack.clock.sleep(slept[-1])

    return freeze


def test_a_hold_is_not_called_steady_across_a_gap(tmp_path):
    bench, rack = simulated()
    with bench:
        freeze = suspended_at(bench, rack, 2, 20)
        (curve,) = bench.measure("hold", window=3, on_point=freeze, out=tmp_path).curves
    assert curve.time[-1] - curve.time[2] >= 3


def test_a_gap_that_takes_the_end_of_a_hold_is_made_up(tmp_path):
    bench, rack = simulated()
    with bench:
        freeze = suspended_at(bench, rack, 20, 2)
        run = bench.measure("hold", duration=6, tolerance=0, on_point=freeze, out=tmp_path)
    assert run.curves[0].good.sum() == pytest.approx(24, abs=2)


def test_a_cell_whose_light_goes_out_is_not_driven_for_a_whole_long_interval(tmp_path):
    bench, rack = simulated("benches/hallam.toml")
    rack.faults.call_after(10, lambda: rack.hands.ask("SHUTTER CLOSED"))
    forward = []
    rack.faults.call_after(40, rack.stress.reset)
    rack.faults.call_after(200, lambda: forward.append(rack.stress.max_forward_current))
    with bench:
        bench.measure("mppt", duration=300, interval=300, wires=2, out=tmp_path)
    assert forward[0] < 1e-6


@pytest.mark.parametrize("switch", ["numato", "lcus"])
@pytest.mark.parametrize(
    ("kind", "settings"),
    [
        ("hold", {"bias": 0.4, "nplc": 0.1, "tolerance": 0}),
        ("hold", {"tolerance": 0}),
        ("mppt", {}),
    ],
)
def test_a_relay_that_drops_out_unannounced_is_set_again(tmp_path, switch, kind, settings):
    def drop(point):
        points.append(point)
        if len(points) == 3:
            rack.instruments["switch"].restart()

    (bench, rack), points = simulated(SIX_PIXELS, models={"switch": switch}), []
    with bench:
        (curve,) = bench.measure(kind, duration=5, on_point=drop, out=tmp_path, **settings).curves
    assert curve.flags[3:5] == ("signal-lost", "after-gap")
    for values in (curve.voltage, curve.current):
        assert values[curve.good] == pytest.approx(values[0], rel=0.03, abs=1e-6)


@pytest.mark.parametrize("settings", [{"at": "isc"}, {"bias": 0.6556, "nplc": 0.01}])
def test_neither_a_shadow_nor_a_current_near_zero_is_taken_for_an_open_relay(tmp_path, settings):
    bench, rack = simulated(models={"light": "fixed"})
    if "at" in settings:
        rack.faults.call_after(4, lambda: rack.hands.ask("SHUTTER CLOSED"))
    with bench:
        run = bench.measure("hold", pixel="a", duration=30, tolerance=0, out=tmp_path, **settings)
    assert run.curves[0].good.all()


def test_the_sweeps_of_a_track_keep_their_times_through_an_outage(tmp_path):
    bench, rack = simulated()
    rack.faults.outage("smu", 2, after=15)
    with bench:
        run = bench.measure("mppt", duration=40, interval=2, sweep_every=25, points=3, out=tmp_path)
    times = [curve.time[0] for curve in run.curves if curve.kind == "light-iv"]
    assert ("gap" in codes(run), np.diff(times)) == (True, pytest.approx([27], abs=3))


def test_a_hold_at_voc_follows_it_beyond_its_first_range(tmp_path):
    cell = write_cell(tmp_path, cells_in_series=4, resistance_shunt=100.0)
    bench, rack = simulated("benches/keithley.toml", cell=cell, limits={"max_voltage": 5.0})
    rack.faults.call_after(2, lambda: rack.hands.ask("SUNS 1"))
    with bench:
        (curve,) = bench.measure("hold", suns=0.1, duration=3, tolerance=0, out=tmp_path).curves
    assert curve.good.all()
    assert curve.voltage[0] < 1 < 2.1 < curve.voltage[-1]


def test_a_hold_at_voc_never_passes_the_voltage_limit(tmp_path):
    bench, _ = simulated(limits={"max_voltage": 0.5})
    with bench:
        (curve,) = bench.measure("hold", duration=1, out=tmp_path).curves
    assert all("compliance" in flags for flags in curve.flags)
    assert curve.voltage.max() < 0.501
