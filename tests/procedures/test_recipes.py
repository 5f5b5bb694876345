import pytest

import ivlab
from ivlab.folders import configs_folder
from ivlab.running.recipe import jobs_of, load_recipe
from tests.rehearsal import simulated

LOOPED = """
pixels = ["a", "b"]
[[steps]]
measure = "light-iv"
points = 21
repeat = 2
loop = { suns = [0.5, 1.0] }
"""
SET_UPS = {
    "alamoud": ("benches/alamoud.toml", "alamoud"),
    "datta": ("benches/datta.toml", "datta-1c"),
    "hallam": ("benches/hallam.toml", "hallam-test"),
    "shainidze": ("benches/shainidze.toml", "shainidze"),
    "perovskite-pixels": ("simulated.toml", "perovskite"),
    "full-characterisation": ("simulated.toml", "silicon"),
}


@pytest.fixture
def recipe(tmp_path):
    path = tmp_path / "looped.toml"
    path.write_text(LOOPED)
    return path


@pytest.mark.parametrize(
    "path", sorted(configs_folder().glob("recipes/*.toml")), ids=lambda p: p.stem
)
def test_every_recipe_runs_on_its_bench(tmp_path, path):
    file, cell = SET_UPS[path.stem]
    bench, rack = simulated(file, cell=cell)
    with bench:
        outcome = bench.run(path, out=tmp_path)
    assert outcome.status == "finished"
    assert [result.error for result in outcome.results if result.error] == []
    assert (outcome.results[-1].kind == "sample") == load_recipe(path).joint
    assert not rack.live_sources()


def test_loops_nest_pixel_repeat_and_setting(recipe):
    jobs = [(job.pixel, job.settings["suns"]) for job in jobs_of(load_recipe(recipe))]
    assert jobs == [(pixel, suns) for pixel in "ab" for suns in (0.5, 1.0, 0.5, 1.0)]


def test_a_bad_last_step_stops_the_first(tmp_path, recipe):
    recipe.write_text(LOOPED + '[[steps]]\nmeasure = "dark-iv"\nloop = { stop = [0.5, 99] }\n')
    bench, rack = simulated()
    with bench:
        before = rack.faults.exchanges
        with pytest.raises(ivlab.ConfigError, match=r"looped.toml: steps\[2\]: stop, 99 V"):
            bench.run(recipe, out=tmp_path / "runs")
        assert rack.faults.exchanges == before


def test_resume_repeats_only_what_did_not_finish(tmp_path, recipe):
    out, points = tmp_path / "runs", []

    def stop_in_the_fourth(point):
        points.append(point)
        if len(points) == 3 * 21 + 5:
            bench.stop()

    bench, rack = simulated()
    with bench:
        first = bench.run(recipe, out=out, on_point=stop_in_the_fourth)
        assert not rack.live_sources()
        second = bench.run(recipe, out=out, resume=True)
    assert [run.status for run in first.runs] == ["finished"] * 3 + ["aborted"]
    assert [run.path for run in second.runs[:3]] == [run.path for run in first.runs[:3]]
    assert (second.status, len(second.runs), len(list(out.glob("*.csv")))) == ("finished", 8, 9)


def test_stop_between_two_steps_holds(tmp_path, recipe):
    bench, rack = simulated()
    with bench:
        outcome = bench.run(recipe, out=tmp_path, on_run=lambda run: bench.stop())
        assert not rack.live_sources()
    assert (outcome.status, len(outcome.runs)) == ("aborted", 1)


def test_the_estimate_is_near_the_bench_time(tmp_path):
    bench, rack = simulated()
    progress = []
    with bench:
        recipe = configs_folder() / "recipes/full-characterisation.toml"
        bench.run(recipe, out=tmp_path, on_progress=progress.append)
    assert progress[0].seconds_left == pytest.approx(rack.clock.now(), rel=0.25)
    assert progress[-1].fraction == pytest.approx(1)


def test_a_step_resumed_half_way_is_prompted_again(tmp_path, recipe):
    recipe.write_text('[[steps]]\nmeasure = "light-iv"\npoints = 5\nrepeat = 3\nprompt = "Gas on."')
    prompts = []
    bench, _ = simulated(operator=prompts.append)
    with bench:
        bench.run(recipe, out=tmp_path, on_run=lambda run: bench.stop())
        bench.run(recipe, out=tmp_path, resume=True)
        bench.run(recipe, out=tmp_path, resume=True)
    assert [prompt.message for prompt in prompts] == ["Gas on."] * 2


def test_a_resumed_run_is_analysed_as_it_was(tmp_path, recipe):
    recipe.write_text('[[steps]]\nmeasure = "impedance"\njunction_capacitance = 5e-8')
    bench, _ = simulated()
    with bench:
        first, again = (bench.run(recipe, out=tmp_path, resume=True) for _ in range(2))
    assert again.results[0].values["lifetime"] == first.results[0].values["lifetime"]
