from contextlib import nullcontext
from unittest.mock import Mock

import numpy as np
import pytest

import ivlab
from ivlab.files.runs.writer import NoRunFileError
from ivlab.folders import configs_folder
from ivlab.running import runner
from ivlab.running.recipe import Recipe, Step, jobs_of, load_recipe
from tests.helpers.simulated_bench import codes, simulated, write_cell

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
    "ageing": ("simulated.toml", "silicon"),
}
TESTED_BELOW = ("temperature-series", "light-and-dark")


@pytest.fixture
def recipe(tmp_path):
    path = tmp_path / "looped.toml"
    path.write_text(LOOPED)
    return path


@pytest.mark.parametrize(
    "path",
    [p for p in sorted(configs_folder().glob("recipes/*.toml")) if p.stem not in TESTED_BELOW],
    ids=lambda p: p.stem,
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


def test_the_temperature_series_ends_with_its_result(tmp_path):
    bench, _ = simulated()
    with bench:
        outcome = bench.run(configs_folder() / "recipes/temperature-series.toml", out=tmp_path)
    series = outcome.results[-1]
    assert series.kind == "temperature-series"
    assert series.values["v_oc_coefficient"].value == pytest.approx(-2e-3, abs=3e-4)


def test_six_pixels_light_and_dark_need_no_prompt(tmp_path):
    bench, rack = simulated(
        "benches/keithley2450-six-pixels.toml", cell="perovskite", operator=pytest.fail
    )
    with bench:
        outcome = bench.run(configs_folder() / "recipes/light-and-dark.toml", out=tmp_path)
    assert [(run.curves[0].pixel, run.kind) for run in outcome.runs] == [
        (pixel, kind) for pixel in "abcdef" for kind in ("light-iv", "dark-iv")
    ]
    at_zero = [np.interp(0, run.curves[0].voltage, run.curves[0].current) for run in outcome.runs]
    assert at_zero[::2] == pytest.approx(2.3e-3 * (1 - 0.01 * np.arange(6)), rel=4e-3)
    assert at_zero[1::2] == pytest.approx([0] * 6, abs=1e-7)
    assert not (
        rack.hot_switches or rack.parallel_pixels or rack.shutter_open or rack.closed_pixels
    )


def test_bad_pixels_are_passed_over_and_count_against_the_yield(tmp_path, recipe):
    recipe.write_text(LOOPED.replace('"b"]', '"b", "c", "d"]').replace("0.5, 1.0", "1.0"))
    bench, rack = simulated(cell=write_cell(tmp_path, dead_pixels=[2], shorted_pixels=[3]))
    lamp = []
    with bench:
        outcome = bench.run(recipe, out=tmp_path, on_run=lambda run: lamp.append(rack.suns > 0.9))
    faults = [run.curves[0].header.get("Contact fault") for run in outcome.runs]
    assert faults == [None, None, "open", "shorted", None, None]
    assert (outcome.status, all(lamp)) == ("finished", True)
    found = [[warning.code for warning in run.warnings] for run in outcome.runs[1:5]]
    assert found == [[], ["pixel-dead"], ["pixel-shorted"], []]
    assert "seems open" in outcome.runs[2].results[0].error
    stored = ivlab.analyze_curves(c for run in outcome.runs for c in ivlab.read(run.path))
    (row,) = ivlab.compare_groups(stored).to_json()["tables"]["groups"]["rows"]
    assert (row["pixels"], row["working"]) == (4, 2)


def test_a_fault_of_the_wiring_ends_the_recipe(tmp_path, recipe):
    bench, rack = simulated()
    rack.hands.ask("SENSE OPEN")
    with bench:
        with pytest.raises(ivlab.BenchError, match="sense lead"):
            bench.run(recipe, out=tmp_path)
        assert not rack.live_sources()
    assert bench.last_run.status == "failed"


@pytest.mark.parametrize(("how", "seconds"), [("cable", 8), ("power", 20), ("silent", 600)])
def test_a_sweep_cut_in_two_is_kept_marked_and_taken_again(tmp_path, recipe, how, seconds):
    def cut(point):
        if point.voltage > 0.3 and not rack.faults.outages:
            rack.faults.outage("smu", seconds, kind=how)

    recipe.write_text('[[steps]]\nmeasure = "light-iv"\npoints = 21\nrepeat = 2')
    bench, rack = simulated()
    with bench:
        outcome = bench.run(recipe, out=tmp_path, on_point=cut)
    assert [run.status for run in outcome.runs] == ["failed", "finished", "finished"]
    (half,) = ivlab.read(outcome.runs[0].path)
    assert 9 < half.points < 21
    assert "sweep-cut" in {warning.code for warning in half.warnings} - codes(outcome.runs[1])
    assert (outcome.status, [result.points for result in outcome.results]) == ("finished", [21, 21])


@pytest.mark.parametrize(
    ("role", "seconds", "code"),
    [
        ("switch", 0.01, "pixel-lost"),
        ("shutter", 0.01, "light-failed"),
        ("shutter", 300, "conditions-unconfirmed"),
    ],
)
def test_a_sweep_that_lost_its_light_or_pixel_is_taken_again(tmp_path, recipe, role, seconds, code):
    def cut(point):
        if not rack.faults.outages:
            rack.faults.outage(role, seconds, "power")

    bench, rack = simulated("benches/keithley2450-six-pixels.toml")
    recipe.write_text('steps = [{ measure = "light-iv", points = 21, delay = 0.3 }]')
    with bench:
        outcome = bench.run(recipe, on_point=cut, out=tmp_path)
    spoiled, good = outcome.runs
    assert {warning.code for warning in spoiled.warnings} == {"two-wire", code}
    assert [warning.code for warning in good.warnings] == ["two-wire"]
    assert outcome.results == good.results
    assert good.results[0].values["fill_factor"].value > 0.7


def test_a_recipe_outlives_its_folder(tmp_path, recipe):
    def block(run):
        if out.is_dir():
            out.rename(tmp_path / "away")
            out.write_text("not a folder")

    out = tmp_path / "runs"
    recipe.write_text('[[steps]]\nmeasure = "light-iv"\npoints = 7\nrepeat = 2')
    bench, _ = simulated()
    with bench:
        outcome = bench.run(recipe, out=out, on_run=block)
    assert (outcome.status, ivlab.read(outcome.runs[1].path)[0].points) == ("finished", 7)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('wait = "480m"', "480 min or 480 ms"),
        ("points = 0x" + "f" * 6000, "too many digits"),
        ("loop = { stage_temperature = [25, 900] }", "outside the sample's limits"),
        ("loop = { suns = [] }", "at least one value"),
        ("suns = 1\nloop = { suns = [0.5] }", "only there"),
        ("suns = 1\n[loop]\nsuns = [0.5]", "only there"),
        ('pixel = "a"', "no setting of a step"),
        ('[loop]\npixel = ["a"]', "no setting of a measurement"),
        ("repeat = 1000000", "Lower repeat"),
    ],
    ids=lambda text: text[:20],
)
def test_a_doubtful_step_is_refused(tmp_path, recipe, text, words):
    recipe.write_text(f'[[steps]]\nmeasure = "light-iv"\n{text}')
    bench, _ = simulated()
    with bench, pytest.raises(ivlab.ConfigError, match=words):
        bench.run(recipe, out=tmp_path)


def one_step(**settings):
    return Recipe(steps=[Step(measure="light-iv", **{"points": 3} | settings)])


def test_a_number_too_long_to_print_is_refused(tmp_path):
    with simulated()[0] as bench, pytest.raises(ivlab.ConfigError, match="very large"):
        bench.run(one_step(points=10**6000), out=tmp_path)


def test_a_first_run_file_that_cannot_be_made_ends_the_recipe(tmp_path, monkeypatch):
    monkeypatch.setattr(runner, "RunWriter", Mock(side_effect=NoRunFileError("No room.")))
    bench, rack = simulated()
    with bench, pytest.raises(ivlab.WriteError, match="No room"):
        bench.run(one_step(), out=tmp_path)
    assert rack.relay_closings == 0


def test_a_sweep_is_cut_five_times_at_most(tmp_path):
    def cut(point):
        rack.faults.outage("smu", 3)

    bench, rack = simulated()
    with bench, pytest.raises(ivlab.BenchError, match="could not be reached"):
        bench.run(one_step(delay=0.3), on_point=cut, out=tmp_path)
    assert len(list(tmp_path.glob("*.csv"))) == 5


@pytest.mark.parametrize("comes_back", [True, False])
def test_a_meter_lost_after_the_last_reading_does_not_cost_the_run(tmp_path, comes_back):
    def cut(point):
        rack.faults.outage("smu", 10 if comes_back else 1e9)

    bench, rack = simulated(safety={"off_timeout": 0.0, "reconnect_timeout": 20.0})
    one_reading = Recipe(steps=[Step(measure="hold", duration=0.1, tolerance=0)])
    ending = pytest.raises(ivlab.UnsafeBenchError, match="gave up")
    with nullcontext() if comes_back else ending, bench:
        assert len(bench.run(one_reading, on_point=cut, out=tmp_path).runs) == 1
    assert (bench.last_run.status, bench.last_run.curves[0].points) == ("finished", 1)
    assert rack.live_sources() == ([] if comes_back else ["smu"])


def test_a_temperature_series_that_cannot_be_analysed_says_why(tmp_path):
    with simulated()[0] as bench:
        outcome = bench.run(one_step(loop={"stage_temperature": [25, 25.1]}), out=tmp_path)
    assert (outcome.status, outcome.results[-1].kind) == ("finished", "temperature-series")
    assert "temperature" in outcome.results[-1].error


def test_a_joint_fit_with_no_curve_says_why(tmp_path):
    recipe = one_step().model_copy(update={"joint": True})
    with simulated("benches/shainidze.toml", operator=lambda prompt: "")[0] as bench:
        last = bench.run(recipe, out=tmp_path).results[-1]
    assert (last.kind, "curve" in last.error) == ("sample", True)
