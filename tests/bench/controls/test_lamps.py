import itertools
import random

import pytest

import ivlab
from ivlab.bench.limited_bench import LimitedBench
from ivlab.running.planner import Planner
from tests.helpers.simulated_bench import bench_config, simulated


def watched_lamp():
    """Return a bench, its rack, and a list that gathers the light at every wait."""
    bench, rack = simulated()
    seen = []
    bench._hardware.clock.should_stop = lambda: bool(seen.append(rack.suns))
    return bench, rack, seen


def test_the_lamp_reaches_each_level_without_passing_the_limit():
    bench, rack, seen = watched_lamp()
    mount = LimitedBench(bench._hardware)
    with bench:
        for suns in (1.2, 1e-3, 0.37, 1.0):
            assert mount.set_light(suns) == pytest.approx(1000 * suns, rel=5e-4, abs=5e-3)
            assert rack.suns == pytest.approx(suns, rel=1e-3, abs=1e-5)
    assert max(seen) < 1.25


@pytest.mark.parametrize(
    "reads",
    [
        lambda suns: 0.0,
        lambda suns: -suns,
        lambda suns: 0.01 + 1e-4 * random.Random(suns).random(),
    ],
    ids=["shaded", "reversed", "floating"],
)
def test_a_lamp_that_the_reference_cannot_see_is_not_turned_up(reads):
    bench, rack, seen = watched_lamp()
    bench._hardware.light.sensor.suns = lambda: reads(rack.suns)
    with bench, pytest.raises(ivlab.BenchError, match="does not follow the lamp"):
        LimitedBench(bench._hardware).set_light(0.5)
    assert max(seen) < 0.1


def test_a_reference_that_is_shaded_later_does_not_turn_the_lamp_up():
    bench, rack, seen = watched_lamp()
    with bench:
        LimitedBench(bench._hardware).set_light(0.3)
        bench._hardware.light.sensor.suns = lambda: 0.2 * rack.suns
        with pytest.raises(ivlab.BenchError, match="fell from"):
            LimitedBench(bench._hardware).set_light(0.3)
    assert max(seen) < 0.31


def test_a_lamp_too_weak_is_refused_before_it_warms_up():
    light = {"driver": "n5767a", "warm_up": 600.0}
    bench, rack = simulated(instruments={"light": light}, limits={"max_suns": 10.0})
    with bench, pytest.raises(ivlab.BenchError, match="not the 5 asked for"):
        LimitedBench(bench._hardware).set_light(5)
    assert rack.clock.now() < 60


def test_a_manual_light_is_not_recorded_from_a_dead_reference(tmp_path):
    prompts = []
    bench, _ = simulated(instruments={"light": {"driver": "manual"}}, operator=prompts.append)
    bench._hardware.light.sensor.suns = lambda: 1e-5
    with bench, pytest.raises(ivlab.BenchError, match="reference cell"):
        bench.measure("light-iv", out=tmp_path)
    assert "Put that right" in prompts[-1].message


def test_a_level_just_beyond_the_lamp_is_refused():
    bench, _ = simulated(limits={"max_suns": 2.0})
    with bench, pytest.raises(ivlab.BenchError, match=r"not the 1\.5 asked for"):
        LimitedBench(bench._hardware).set_light(1.5)


def test_a_flickering_lamp_is_not_regulated_for_ever():
    bench, rack, seen = watched_lamp()
    flicker = itertools.cycle([0.995, 1.005])
    bench._hardware.light.sensor.suns = lambda: next(flicker) * rack.suns
    with bench:
        assert LimitedBench(bench._hardware).set_light(0.5) == pytest.approx(500, rel=0.03)
    assert max(seen) < 0.55
    assert rack.clock.now() < 10


def test_a_lamp_stays_out_while_the_dark_is_kept():
    bench, rack = simulated()
    with bench:
        (limited := LimitedBench(bench._hardware)).set_light(0)
        assert (limited.keep_light(), rack.live_sources()) == (0, [])


@pytest.mark.parametrize(("file", "seconds"), [("simulated.toml", 1), ("benches/hallam.toml", 0)])
def test_a_plan_knows_the_warm_up(file, seconds):
    assert Planner(bench_config(file)).seconds_to_warm == seconds
