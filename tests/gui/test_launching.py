import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import ivlab
from ivlab.folders import data_folder, state_folder
from ivlab.gui.widgets.dialogs import NameDialog


def test_sample_forms_presets_queue_and_bench_are_remembered(launch):
    first = launch(cell="perovskite")
    first.type(first.sidebar.sample.name, "cell 9")
    first.set("dark-iv", points=55, compliance="20 mA")
    first.menu(first.sidebar.measurement.presets, "Save these")
    first.type(first.dialog(NameDialog).name, "gentle", enter=True)
    first.enqueue("dark-iv", points=77)

    second = launch()
    measurement = second.sidebar.measurement
    assert (second.sidebar.sample.name.text(), second.window.bench.cell) == (
        "cell 9",
        "perovskite",
    )
    assert (measurement.kind, measurement.settings.values()) == ("dark-iv", {"points": 77})
    assert second.views.queue.table.rows[0].cells[1:4] == ("cell 9", "Dark I-V", "points 77")
    second.menu(measurement.presets, "gentle")
    assert measurement.settings.values() == {"points": 55, "compliance": 0.02}


@pytest.mark.parametrize(
    "content",
    [
        '{"sample": {"na',
        "[1]",
        json.dumps(
            {
                "bench": "gone.toml",
                "sample": {"name": 3},
                "settings": {"light-iv": {"direction": [], "gone": 1}, "cv": 2},
                "queue": {"steps": [{"measure": "gone"}]},
                "geometry": "zz",
                "measurement": 4,
            }
        ),
    ],
    ids=["torn", "no table", "wrong within"],
)
def test_damaged_settings_are_said_and_do_not_stop_the_launch(launch, content):
    (state_folder() / "window.json").write_text(content, encoding="utf-8")
    desk = launch()
    assert [look for look, _ in desk.window.messages.shown] in (["notice"], ["notice"] * 2)
    desk.measure()
    assert desk.headers()[0]["Status"] == "finished"


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
@pytest.mark.parametrize("platform", [{}, {"QT_QPA_PLATFORM": "absent"}], ids=["display", "plugin"])
def test_without_a_window_the_command_gives_the_remedy(platform):
    hidden = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    environment = {name: value for name, value in os.environ.items() if name not in hidden}
    ended = subprocess.run(
        [sys.executable, "-m", "ivlab"],
        env=environment | platform,
        cwd=Path(__file__).parents[2],
        capture_output=True,
        text=True,
    )
    assert ended.returncode == 1
    assert "ivlab demo" in ended.stderr
    assert "Traceback" not in ended.stderr


def test_a_queue_stored_by_the_first_release_takes_the_sample_in_the_form(launch):
    stored = {
        "sample": {"name": "old"},
        "queue": {
            "name": "",
            "pixels": ["a"],
            "joint": False,
            "analysis": {},
            "steps": [{"measure": "light-iv", "points": 21}],
        },
    }
    (state_folder() / "window.json").write_text(json.dumps(stored), encoding="utf-8")
    desk = launch()
    desk.click(desk.views.queue.run)
    desk.settle()
    assert [(h["Sample"], h["Pixel"], h["points"]) for h in desk.headers()] == [("old", "a", "21")]


def test_runs_go_to_one_place_and_earlier_runs_stay_listed(launch, tmp_path, monkeypatch):
    with ivlab.open_bench() as bench:
        bench.measure("light-iv", points=12, sample=ivlab.Sample(name="earlier"))  # into ./runs
    first = launch()
    (tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir(tmp_path / "elsewhere")
    second = launch()
    assert first.window.folder == second.window.folder == data_folder()
    second.show(second.views.runs)
    assert [row.cells[1] for row in second.views.runs.table.rows] == ["earlier"]
