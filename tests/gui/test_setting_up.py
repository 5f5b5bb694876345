import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from ivlab.bench.config.bench_file import BenchConfig
from ivlab.bench.config.toml_file import load_document
from ivlab.folders import configs_folder, state_folder
from ivlab.gui.views.bench.editor import BenchEditor
from ivlab.gui.widgets.dialogs import NameDialog


def instrument_states(desk):
    return {row.cells[0]: row.cells[3] for row in desk.views.bench.instruments.rows}


def test_check_and_connect_show_each_instruments_state(desk):
    desk.click(desk.views.bench.check)
    desk.settle()
    assert list(instrument_states(desk).values()) == ["✓ answers"] * 7
    desk.measure()
    states = instrument_states(desk)
    assert (states["Source-meter"], states["Light"]) == ("● connected", "● output on")
    rack = desk.rack
    desk.pick(desk.views.bench.cell, "perovskite")
    desk.settle()
    assert rack.live_sources() == []
    assert set(instrument_states(desk).values()) == {"○ not connected"}


def test_a_bench_is_described_without_toml_and_then_measures(desk, tmp_path):
    desk.views.bench.new()
    editor = desk.dialog(BenchEditor)
    address = editor.roles["smu"].forms[0].editors["resource"]
    desk.type(address, "24")
    desk.click(editor.confirm)
    assert "not a VISA address" in editor.problem.text()
    desk.type(address, "GPIB0::7::INSTR")
    desk.type(editor.limits.editors["max_current"], "80 mA")
    editor.rehearse.setChecked(True)
    desk.click(editor.confirm)
    desk.choose_file(tmp_path / "mine.toml")
    saved = load_document(tmp_path / "mine.toml", BenchConfig)
    assert (saved.instruments.smu.resource, saved.limits.max_current) == ("GPIB0::7::INSTR", 0.08)
    desk.measure()
    assert any("sun" in prompt for prompt in desk.prompts)
    assert desk.headers()[0]["Largest current (A)"] == "0.08"


def test_the_editor_keeps_every_built_in_bench_as_it_is(desk):
    for path in [configs_folder() / "simulated.toml", *configs_folder().glob("benches/*.toml")]:
        editor = BenchEditor(desk.window, path, print)
        assert editor.bench().model_dump() == load_document(path, BenchConfig).model_dump()
        editor.close()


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
    assert second.views.queue.table.rows[0].cells[1:3] == ("Dark I-V", "points 77")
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
    assert [look for look, _ in desk.window.messages.shown] == ["notice"]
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
