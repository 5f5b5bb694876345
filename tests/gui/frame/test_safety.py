import math
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest
from PyQt5.QtCore import Qt, QTimer
from PyQt5.QtWidgets import QApplication

from ivlab.bench.config.bench_file import load_bench
from ivlab.bench.config.toml_file import save_document
from ivlab.bench.connecting import simulation
from ivlab.bench.setting_up import doctor
from ivlab.files.runs.parser import RunFile
from ivlab.folders import configs_folder, state_folder
from ivlab.gui.background.bench import live_run
from ivlab.gui.frame.prompts import PromptDialog
from ivlab.gui.widgets.dialogs import Confirmation
from ivlab.running.open_bench import Bench

ROOT = Path(__file__).parents[3]

# The real command, with Start pressed as soon as the window is up.
STARTS_BY_ITSELF = """
from PyQt5.QtCore import QTimer
from ivlab.cli.main import main
from ivlab.gui.window import Window

def start(window, event):
    window.sidebar.measurement.choice.choose("mppt")
    window.sidebar.measurement.settings.put({"duration": 1e7, "interval": 0.02, "points": 11})
    QTimer.singleShot(0, window.sidebar.start.click)

Window.showEvent = start
main()
"""


@pytest.fixture
def served(tmp_path):
    """A rack on loopback that outlives the window, and the bench file that reaches it."""
    config = load_bench()
    rack = simulation.build_rack(config, "skipping")
    with simulation.served(config, rack, "socket") as bench:
        save_document(bench, tmp_path / "served.toml")
        yield rack, tmp_path / "served.toml"


def close_for_sure(desk):
    desk.window.close()
    desk.click(desk.dialog(Confirmation).confirm)


def break_something():
    raise ZeroDivisionError("planted")


@pytest.mark.parametrize("way", ["button", "escape", "close", "defect"])
def test_every_way_out_of_a_run_leaves_the_bench_safe(desk, way):
    desk.start_endless()
    rack = desk.rack
    desk.until(lambda: "LIVE" in desk.window.header.output.text())
    assert "smu" in rack.live_sources()
    {
        "button": lambda: desk.click(desk.window.header.stop),
        "escape": lambda: desk.press(Qt.Key_Escape),
        "close": lambda: close_for_sure(desk),
        "defect": lambda: QTimer.singleShot(0, break_something),
    }[way]()
    desk.settle()
    assert rack.live_sources() == []
    assert desk.headers()[0]["Status"] == "aborted"
    assert desk.window.isVisible() == (way != "close")
    if way == "defect":
        assert "planted" in desk.errors[0]
        (state_folder() / "errors.log").unlink()
    if way == "button":
        assert "incomplete" in desk.curve.remarks.words.text()
        desk.measure()
        assert desk.headers()[1]["Status"] == "finished"


def test_stop_when_idle_puts_the_lamp_out(desk):
    desk.measure()
    desk.press(Qt.Key_Escape)
    desk.settle()
    assert desk.rack.live_sources() == []
    assert not desk.window.header.lamp.isVisible()


@pytest.mark.parametrize("way", ["stop", "escape in the prompt", "close"])
def test_a_prompt_never_stands_in_the_way_of_stopping(desk, way):
    desk.start(route="resistor")
    prompt, rack = desk.dialog(PromptDialog), desk.rack
    assert not prompt.isModal()
    {
        "stop": lambda: desk.click(desk.window.header.stop),
        "escape in the prompt": lambda: desk.bot.keyClick(prompt, Qt.Key_Escape),
        "close": lambda: close_for_sure(desk),
    }[way]()
    desk.until(lambda: desk.window.idle and not desk.dialogs())
    assert rack.live_sources() == []
    assert desk.headers()[0]["Status"] == "aborted"


def test_a_fault_is_put_in_words_and_the_next_run_works(desk):
    rack = desk.connect()
    rack.hands.ask("FIXTURE OPEN")
    desk.measure()
    assert "open" in desk.errors[0].lower()
    assert rack.live_sources() == []
    rack.hands.ask("FIXTURE CELL")
    desk.measure()
    assert desk.errors == []
    assert [header["Status"] for header in desk.headers()] == ["failed", "finished"]


def cut_the_cable_in_a_sweep(desk, start):
    rack = desk.connect()
    desk.set("light-iv", points=100_000)
    start()
    desk.until(lambda: desk.window.runner.live.count > 0)
    rack.faults.outage("smu", math.inf)
    desk.settle()
    return rack


def test_switching_off_is_tried_until_it_succeeds(desk):
    rack = cut_the_cable_in_a_sweep(desk, desk.sidebar.start.click)
    (bar,) = desk.window.messages.bars
    assert (bar.look, len(bar.text) < 140, ":OUTP" in bar.text) == ("unsafe", True, False)
    assert (bar.reconnect.isVisible(), bar.details.isVisible()) == (True, False)
    desk.click(bar.more)
    assert "GPIB" in bar.details.toPlainText()
    assert desk.window.header.output.text() == "NOT CONFIRMED SAFE"
    assert (rack.live_sources(), desk.sidebar.start.isEnabled()) == (["smu"], False)
    assert desk.curve.result.curve.points > 0
    assert ":OUTP" not in desk.curve.summary.text() + desk.curve.remarks.words.text()
    assert ":OUTP" in desk.curve.remarks.folded["Details"].text()
    desk.window.close()
    desk.settle()
    assert desk.window.isVisible()
    rack.faults.restore("smu")
    desk.until(lambda: not desk.errors)
    assert rack.live_sources() == []
    desk.until(desk.sidebar.start.isEnabled)
    assert "confirmed off" in desk.window.messages.shown[0][1]
    desk.start_endless()
    assert desk.window.messages.shown == []


def test_another_bench_does_not_confirm_that_the_lost_source_is_off(desk):
    rack = cut_the_cable_in_a_sweep(desk, desk.sidebar.start.click)
    (bar,) = desk.window.messages.bars
    assert "keeps trying" in bar.words.text()
    assert "not confirmed off" in desk.sidebar.readiness.text()
    desk.click(bar.reconnect)
    desk.settle()
    assert desk.window.status.words.text().startswith("Reconnecting failed at")
    desk.window.bench.choose(configs_folder() / "simulated.toml", None)
    desk.settle()
    assert "keeps trying" not in bar.words.text()
    desk.connect()
    assert rack.live_sources() == ["smu"]
    assert [look for look, _ in desk.window.messages.shown] == ["unsafe"]
    assert desk.sidebar.start.isEnabled()


def test_reconnect_follows_an_instrument_to_the_new_address_in_the_bench_file(launch, tmp_path):
    config, path = load_bench(), tmp_path / "served.toml"
    rack = simulation.build_rack(config, "skipping")
    with simulation.served(config, rack, "socket") as bench:
        save_document(bench, path)
        desk = launch(bench=path)
        desk.measure(points=12)
    desk.click(desk.window.header.stop)
    desk.until(lambda: desk.window.bench.unconfirmed)
    with simulation.served(config, rack, "socket") as bench:
        save_document(bench, path)
        desk.click(desk.window.messages.bars[0].reconnect)
        desk.settle()
        assert (desk.errors, rack.live_sources()) == ([], [])
        desk.window.shut_down()


def test_stop_ends_a_check_after_the_instrument_that_is_being_asked(desk, monkeypatch):
    stopped = threading.Event()

    def slow_answers(*_):
        for role in ("smu", "lcr"):
            stopped.wait(60)
            yield doctor.Finding(role, "ok", "It answers.")

    monkeypatch.setattr(doctor, "check_instruments", slow_answers)
    desk.click(desk.views.bench.check)
    assert desk.window.status.words.text() == "Checking…"
    desk.click(desk.window.header.stop)
    assert desk.window.status.words.text() == "Stopping…"
    stopped.set()
    desk.settle()
    assert [row.cells[0] for row in desk.views.bench.findings.rows] == ["Source-meter", "Check"]


def test_a_long_silence_of_the_instrument_is_shown(desk, monkeypatch):
    desk.start_endless()
    assert "no reading" not in desk.window.runner.progress().message
    monkeypatch.setattr(live_run, "_LONG_SILENCE", -1.0)
    assert "no reading for" in desk.window.runner.progress().message


def test_a_window_that_cannot_switch_off_closes_at_the_second_attempt(desk):
    cut_the_cable_in_a_sweep(desk, desk.sidebar.start.click)
    for still_open in (True, False):
        desk.window.close()
        desk.settle()
        assert desk.window.isVisible() == still_open


def test_a_queue_takes_a_cut_sweep_again_when_the_instrument_is_back(desk):
    rack = cut_the_cable_in_a_sweep(
        desk, lambda: (desk.sidebar.add.click(), desk.views.queue.run.click())
    )
    rack.faults.restore("smu")
    desk.until(lambda: desk.window.runner.live is not None and desk.window.runner.live.count > 0)
    assert [header["Status"] for header in desk.headers()] == ["failed", "incomplete"]
    assert desk.errors == []


def test_reconnect_finds_a_lost_instrument_again(desk):
    rack = desk.connect()
    rack.faults.outage("smu", math.inf)
    desk.measure(points=12)
    rack.faults.restore("smu")
    desk.click(desk.window.messages.bars[0].reconnect)
    desk.settle()
    assert desk.errors == []
    desk.measure(points=12)
    assert desk.headers()[-1]["Status"] == "finished"


def test_escape_closes_an_open_list_and_leaves_the_run_alone(desk):
    desk.start_endless()
    choice = desk.sidebar.measurement.choice
    desk.press(Qt.Key_Shift)
    choice.showPopup()
    desk.bot.keyClick(choice.view(), Qt.Key_Escape)
    assert QApplication.activePopupWidget() is None
    count = desk.window.runner.live.count
    desk.until(lambda: desk.window.runner.live.count > count + 20)
    desk.press(Qt.Key_Escape)
    desk.settle()
    assert desk.headers()[0]["Status"] == "aborted"


def test_closing_asks_while_a_run_goes_on_but_not_when_idle(desk):
    desk.start_endless()
    desk.window.close()
    desk.bot.keyClick(desk.dialog(Confirmation), Qt.Key_Return)
    assert desk.dialogs() == []
    count = desk.window.runner.live.count
    desk.until(lambda: desk.window.runner.live.count > count + 20)
    desk.click(desk.window.header.stop)
    desk.settle()
    desk.window.close()
    desk.until(desk.window.isHidden)


def test_a_defect_in_stopping_does_not_keep_the_window_open_or_the_lamp_on(desk, monkeypatch):
    desk.measure(points=12)
    rack = desk.rack
    monkeypatch.setattr(Bench, "stop", lambda bench: break_something())
    desk.window.close()
    desk.until(desk.window.isHidden)
    assert rack.live_sources() == []
    (state_folder() / "errors.log").unlink()


def test_an_unwritable_folder_is_found_before_anything_is_on(launch, tmp_path):
    (tmp_path / "taken").touch()
    desk = launch(out=tmp_path / "taken" / "runs")
    desk.measure()
    assert "Choose another folder" in desk.errors[0]
    assert desk.rack.live_sources() == []


def test_a_bench_is_left_alone_until_asked_and_a_live_output_is_reported(launch, served):
    rack, path = served
    for line in (":SOUR:VOLT 0.1", ":OUTP ON"):
        simulation.resource_manager(rack).open_resource("GPIB0::24::INSTR").write(line)
    before = rack.faults.exchanges
    desk = launch(bench=path)
    desk.press(Qt.Key_Escape)
    desk.settle()
    assert (rack.faults.exchanges, rack.live_sources()) == (before, ["smu"])
    desk.connect()
    assert rack.live_sources() == []
    assert any("found on" in text for _, text in desk.window.messages.shown)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send these to a child")
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_a_signal_makes_the_bench_safe_and_exits_130(served, tmp_path, name):
    rack, path = served
    arguments = ["gui", "--bench", path, "--out", tmp_path / "runs"]
    environment = os.environ | {"QT_QPA_PLATFORM": "offscreen"}
    command = [sys.executable, "-c", STARTS_BY_ITSELF, *arguments]
    with subprocess.Popen(command, cwd=ROOT, env=environment) as child:
        try:
            while not any(run.stat().st_size > 3000 for run in tmp_path.glob("runs/*.csv")):
                assert child.poll() is None
                time.sleep(0.05)
            assert "light" in rack.live_sources()
            for _ in range(2):
                child.send_signal(getattr(signal, name))
                time.sleep(0.05)
            assert child.wait(60) == 130
        finally:
            child.kill()
    assert rack.live_sources() == []
    assert RunFile(next(tmp_path.glob("runs/*.csv"))).read_header()["Status"] == "aborted"
