"""Resuming a recipe: the time that is left, a changed set-up, and progress that is kept."""

import json

import pytest

import ivlab
from tests.helpers.simulated_bench import simulated

TRACK = '[[steps]]\nmeasure = "mppt"\nduration = "10 min"\ninterval = 10\n'
SWEEPS = '[[steps]]\nmeasure = "light-iv"\npoints = 7\nrepeat = 4\n'


@pytest.fixture
def attempt(tmp_path):
    def run(text, *, runs=None, seconds=None, bench=None, **arguments):
        def on_run(run):
            ended.append(run)
            if len(ended) == runs:
                opened.stop()

        def on_point(point):
            if seconds and point.time > seconds:
                opened.stop()

        (tmp_path / "recipe.toml").write_text(text)
        opened, ended = simulated(**bench or {})[0], []
        with opened:
            return opened.run(
                tmp_path / "recipe.toml",
                out=tmp_path,
                on_run=on_run,
                on_point=on_point,
                **arguments,
            )

    return run


def paths(outcome):
    return [run.path for run in outcome.runs]


def test_a_track_goes_on_for_the_time_left_and_is_analysed_as_one(attempt):
    attempt(TRACK, seconds=200)
    attempt(TRACK, seconds=150, resume=True)
    for outcome in (attempt(TRACK, resume=True), attempt(TRACK, resume=True)):
        (last,), (result,) = outcome.runs, outcome.results
        assert last.curves[0].time[-1] == pytest.approx(250, abs=15)
        assert result.curve.time[-1] == pytest.approx(600, abs=15)
        codes = {warning.code for warning in result.warnings}
        assert codes & {"resumed", "run-incomplete"} == {"resumed"}


def test_ageing_is_resumed_pixel_by_pixel(attempt):
    text = '[[steps]]\nmeasure = "ageing"\npixels = ["a", "b"]\npoints = 5\ntrack_time = 3\n'
    attempt(text, seconds=1500)
    tracks = [r.curve for r in attempt(text, resume=True).results if r.kind == "mppt"]
    assert [track.pixel for track in tracks] == ["a", "b"]
    assert 3000 <= tracks[0].time[-1] < 3700


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"sample": ivlab.Sample(area_cm2=2)}, "area_cm2 was 1.0 and is 2.0"),
        ({"bench": {"cell": "datta-1a"}}, "cell was silicon"),
    ],
)
def test_another_cell_is_refused_and_the_progress_stays(attempt, change, words):
    first = attempt(SWEEPS, runs=2)
    with pytest.raises(ivlab.ConfigError, match=words):
        attempt(SWEEPS, resume=True, **change)
    again = attempt(SWEEPS, resume=True)
    assert (paths(again)[:2], again.warnings) == (paths(first), ())


def test_another_instrument_is_a_warning_in_the_later_runs(attempt):
    attempt(SWEEPS, runs=2)
    outcome = attempt(SWEEPS, resume=True, bench={"instruments": {"smu": {"driver": "b2900"}}})
    assert [warning.code for warning in outcome.warnings] == ["resumed-changed"]
    assert "Instrument smu" in outcome.runs[-1].curves[0].warnings[0].message


def test_forgetting_to_resume_destroys_nothing(attempt):
    first = attempt(SWEEPS, runs=3)
    forgot = attempt(SWEEPS, runs=1)
    resumed = attempt(SWEEPS, resume=True)
    assert paths(resumed)[:3] == paths(first)
    assert [w.code for w in forgot.warnings + resumed.warnings] == [
        "progress-kept",
        "resumed-earlier",
    ]


def test_a_new_attempt_after_a_finished_one_is_the_one_resumed(attempt):
    attempt(SWEEPS)
    second = attempt(SWEEPS, runs=1)
    assert (paths(attempt(SWEEPS, resume=True))[:1], second.warnings) == (paths(second), ())


def test_a_progress_file_of_the_first_release_is_resumed(attempt, tmp_path):
    first = attempt(SWEEPS, runs=2)
    done = [
        {"index": index, "job": "light-iv (points 7)", "file": path.name}
        for index, path in enumerate(paths(first))
    ]
    note = {"format": 1, "sample": {"name": "", "notes": "", "area_cm2": None}, "done": done}
    (tmp_path / "recipe.progress.json").write_text(json.dumps(note))
    assert paths(attempt(SWEEPS, resume=True))[:2] == paths(first)


@pytest.mark.parametrize("text", ["{", "[]", '{"format": 1, "sample": 3, "done": [1]}'])
def test_a_damaged_progress_file_is_named(attempt, tmp_path, text):
    (tmp_path / "recipe.progress.json").write_text(text)
    with pytest.raises(ivlab.ConfigError, match="damaged"):
        attempt(SWEEPS, resume=True)
    assert attempt(SWEEPS, runs=1).runs[0].status == "finished"


def test_a_run_file_that_was_damaged_is_measured_again(attempt):
    first = attempt(SWEEPS, runs=2)
    first.runs[0].path.write_text("#Format: 1\nnot,the,titles\n")
    again = attempt(SWEEPS, resume=True, runs=2)
    assert [path in paths(first) for path in paths(again)] == [False, True]


def test_a_pixel_that_only_one_part_reached_keeps_its_track(attempt):
    text = '[[steps]]\nmeasure = "ageing"\npixels = ["a", "b"]\npoints = 3\nduration = 60\n'
    attempt(text, seconds=8)
    tracks = [r.curve for r in attempt(text, resume=True).results if r.kind == "mppt"]
    assert ["resumed" in {w.code for w in track.warnings} for track in tracks] == [True, False]


def test_a_later_step_finds_the_stage_as_an_earlier_one_left_it(attempt):
    text = SWEEPS.replace("repeat = 4", "stage_temperature = 40") + SWEEPS.replace("repeat = 4", "")
    attempt(text, runs=1)
    last = attempt(text, resume=True).runs[-1]
    assert last.curves[0].temperature_c == pytest.approx(40, abs=0.3)
