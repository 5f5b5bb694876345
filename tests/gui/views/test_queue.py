import tomllib

import pytest

from ivlab.gui.frame.prompts import PromptDialog
from ivlab.gui.widgets.step_dialog import StepDialog

RECIPE = """
pixels = ["a", "b"]
joint = true

[sample]
name = "wafer 3"
max_current = 0.5

[analysis]
temperature_c = 30

[[steps]]
measure = "light-iv"
points = 41
prompt = "Open the <b>shutter</b>."
wait = 0.01
loop = { suns = [0.5, 1.0] }

[[steps]]
measure = "dark-iv"
points = 41
"""


def states(desk):
    return [row.cells[-1] for row in desk.views.queue.table.rows]


def test_a_queue_is_reordered_paused_and_resumed(desk):
    queue = desk.views.queue
    for kind in ("light-iv", "hold", "dark-iv"):
        desk.enqueue(kind)
    queue.table.selectRow(2)
    desk.click(queue.edits["Up"])
    desk.click(queue.edits["Up"])
    queue.table.selectRow(2)
    desk.click(queue.edits["Remove"])
    desk.click(queue.run)
    progress = desk.window.runner.progress()
    assert progress.message.startswith("1 of 2")
    assert progress.seconds_left == pytest.approx(2 * desk.window.runner.current.seconds, 0.2)
    desk.click(queue.pause)
    desk.settle()
    assert (states(desk), queue.run.text()) == (["done", "waiting"], "Resume")
    desk.click(queue.run)
    desk.settle()
    assert [header["Measurement"] for header in desk.headers()] == ["dark-iv", "light-iv"]


def test_stop_ends_the_queue_and_leaves_its_step_to_do(desk):
    desk.enqueue("mppt", duration=1e7)
    desk.enqueue("light-iv")
    desk.click(desk.views.queue.run)
    desk.until(lambda: bool(desk.curve.area.shown))
    desk.click(desk.window.header.stop)
    desk.settle()
    assert states(desk) == ["stopped", "waiting"]
    assert [header["Status"] for header in desk.headers()] == ["aborted"]


def test_stop_cuts_a_wait_short(desk):
    queue = desk.views.queue
    desk.enqueue("light-iv")
    queue.table.selectRow(0)
    desk.click(queue.edits["Edit"])
    dialog = desk.dialog(StepDialog)
    desk.type(dialog.timing.fields["wait"].editor, "1k")
    desk.click(dialog.confirm)
    desk.click(queue.run)
    desk.until(lambda: "Waiting" in desk.window.status.words.text())
    assert desk.window.status.left.text() == "17 min left"
    desk.click(desk.window.header.stop)
    desk.settle()
    assert desk.headers() == []


def test_a_recipe_is_honoured_in_full_and_saved_unchanged(desk, tmp_path):
    (tmp_path / "in.toml").write_text(RECIPE, encoding="utf-8")
    queue = desk.views.queue
    desk.click(queue.load)
    desk.choose_file(tmp_path / "in.toml")
    desk.click(queue.save)
    desk.choose_file(tmp_path / "out")
    saved = tomllib.loads((tmp_path / "out.toml").read_text(encoding="utf-8"))
    assert saved == tomllib.loads(RECIPE) | {"format": 1}

    desk.click(queue.run)
    desk.dialog(PromptDialog)
    desk.type(desk.sidebar.sample.name, "the next one")
    desk.settle()
    assert desk.prompts == ["Open the <b>shutter</b>."] * 2
    runs = [(h["Sample"], h["Pixel"], h.get("suns")) for h in desk.headers()]
    assert runs == [("wafer 3", p, suns) for p in "ab" for suns in ("0.5 suns", "1.0 suns", None)]
    assert desk.curve.result.curve.temperature_c == 30
    sample = desk.views.sample
    assert desk.views.currentWidget() is sample
    assert (sample.choice.currentText(), sample.runs.count()) == ("The queue's runs, pixel a", 3)
    assert sample.results[-1].values["resistance_series"].value == pytest.approx(0.6, rel=0.03)


def test_a_step_that_the_bench_refuses_keeps_the_whole_queue_from_starting(desk):
    desk.enqueue("light-iv")
    desk.enqueue("dark-iv", stop=0.8)
    desk.type(desk.sidebar.sample.details.fields["max_voltage"].editor, "0.7")
    desk.click(desk.views.queue.run)
    assert desk.errors[0].startswith("Step 2")
    assert states(desk) == ["waiting", "refused"]
    assert desk.window.bench.worker.idle


def test_a_broken_recipe_leaves_the_queue_as_it_was(desk, tmp_path):
    (tmp_path / "bad.toml").write_text("steps = 3", encoding="utf-8")
    desk.enqueue("cv")
    desk.click(desk.views.queue.load)
    desk.choose_file(tmp_path / "bad.toml")
    assert "bad.toml" in desk.errors[0]
    assert states(desk) == ["waiting"]


def test_each_step_keeps_its_sample_and_the_queue_asks_for_each(desk):
    form = desk.sidebar.sample
    for name, area in (("A", "1"), ("B", "0,5")):
        desk.type(form.name, name)
        desk.type(form.details.fields["area_cm2"].editor, area)
        desk.enqueue("light-iv", points=12)
    desk.type(form.name, "C")
    desk.type(form.details.fields["max_voltage"].editor, "0.1")  # C's limit is not theirs
    desk.click(desk.views.queue.run)
    for name in "AB":
        desk.put_in(name)
    desk.settle()
    assert [(h["Sample"], h["Area (cm2)"]) for h in desk.headers()] == [("A", "1.0"), ("B", "0.5")]


def test_a_stopped_track_goes_on_for_the_time_that_is_left(desk):
    desk.enqueue("mppt", duration="100 d", interval="10 s")
    for _ in range(2):
        desk.click(desk.views.queue.run)
        desk.until(lambda: desk.window.runner.live.count > 5)
        desk.click(desk.window.header.stop)
        desk.settle()
    first, second = (float(header["duration"].split()[0]) for header in desk.headers())
    assert second <= first - 40


def test_a_recipe_that_varies_the_temperature_ends_with_the_series(desk, tmp_path):
    recipe = 'loop = { stage_temperature = [20, 35, 50] }\n[[steps]]\nmeasure = "light-iv"\n'
    (tmp_path / "in.toml").write_text(recipe, encoding="utf-8")
    queue = desk.views.queue
    queue.load_from(tmp_path / "in.toml")
    queue.save_to(tmp_path / "out.toml")
    assert tomllib.loads((tmp_path / "out.toml").read_text("utf-8")) == tomllib.loads(recipe) | {
        "format": 1
    }
    desk.click(queue.run)
    desk.settle()
    assert desk.curve.result.kind == "temperature-series"
    assert -3e-3 < desk.values["v_oc_coefficient"] < -1e-3
