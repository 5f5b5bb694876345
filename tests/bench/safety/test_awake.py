import ctypes
import sys
from types import SimpleNamespace

import pytest

from ivlab.bench import clock as clocks
from ivlab.bench.safety import awake
from sim_instruments import VirtualClock
from tests.helpers.served_bench import within


def test_only_a_long_gap_within_a_job_is_a_suspension():
    clock = VirtualClock()
    watch = awake.SuspensionWatch(clock)
    clock.sleep(100)
    with watch.watching():
        for _ in range(5):
            clock.sleep(1)
            assert watch.seconds() == 0
        clock.sleep(5)
        assert watch.seconds() == 5
    clock.sleep(100)
    assert watch.seconds() == 5


def test_windows_is_asked_to_stay_awake_and_released(monkeypatch):
    asked = []
    kernel = SimpleNamespace(SetThreadExecutionState=lambda flags: asked.append(flags.value))
    monkeypatch.setattr(ctypes, "windll", SimpleNamespace(kernel32=kernel), raising=False)
    monkeypatch.setattr(awake, "sys", SimpleNamespace(platform="win32"))
    with awake.keep_awake():
        assert asked == [0x80000001]  # ES_CONTINUOUS | ES_SYSTEM_REQUIRED
    assert asked == [0x80000001, 0x80000000]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows needs no helper program")
@pytest.mark.parametrize(
    ("program", "asked"), [("caffeinate", "-i "), ("systemd-inhibit", "--what=idle:sleep ")]
)
def test_elsewhere_a_helper_program_runs_during_the_job(tmp_path, monkeypatch, program, asked):
    monkeypatch.setattr(awake, "_SYSTEMD_RUNS", tmp_path / ("." if "systemd" in program else "no"))
    helper = tmp_path / program
    helper.write_text(f'#!/bin/sh\necho "$@" > "{tmp_path}/asked"\nread line\n')
    helper.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    with awake.keep_awake():
        assert within(
            30, lambda: (tmp_path / "asked").exists() and (tmp_path / "asked").read_text()
        )
    assert (tmp_path / "asked").read_text().startswith(asked)


def test_a_job_goes_ahead_on_a_system_with_no_helper_program(monkeypatch):
    monkeypatch.setenv("PATH", "")
    monkeypatch.setattr(awake.subprocess, "Popen", pytest.fail)
    with awake.keep_awake():
        has_run = True
    assert has_run


@pytest.mark.parametrize(
    ("platform", "source"), [("linux", "boot"), ("darwin", "raw"), ("win32", "counter")]
)
def test_each_system_gives_the_clock_that_goes_on_during_sleep(monkeypatch, platform, source):
    time = SimpleNamespace(
        CLOCK_BOOTTIME="boot",
        CLOCK_MONOTONIC_RAW="raw",
        clock_gettime=str,
        perf_counter=lambda: "counter",
    )
    monkeypatch.setattr(clocks, "time", time)
    monkeypatch.setattr(clocks, "sys", SimpleNamespace(platform=platform))
    assert clocks.WallClock().now() == source
