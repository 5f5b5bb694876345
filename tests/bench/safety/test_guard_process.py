"""The guard's own program, run within the test, and how it is started."""

import io
import pickle
from types import SimpleNamespace

import pytest

import ivlab
from ivlab.bench import guard_process
from ivlab.bench.safety import guard
from ivlab.bench.safety.locks import BenchLock
from tests.helpers.served_bench import served_here
from tests.helpers.simulated_bench import begun

SIX_PIXELS = "benches/keithley2450-six-pixels.toml"
DEAD_OWNER = SimpleNamespace(join=lambda: None)


@pytest.fixture
def abandoned(tmp_path, monkeypatch):
    """Yield the guard's orders and the rack of a bench whose owner died with the cell lit."""
    pipe = io.BytesIO()
    monkeypatch.setattr(guard, "_start", lambda: SimpleNamespace(stdin=pipe))
    monkeypatch.setattr(guard.Guard, "dismiss", lambda self: None)
    with served_here(tmp_path, SIX_PIXELS) as (path, rack), ivlab.open_bench(path) as bench:
        begun(bench).set_light(None)
        bench._hardware.lock.release(safe=False)
        yield pickle.loads(pipe.getvalue()), rack
        rack.faults.restore()


def left_unsafe(orders):
    lock = BenchLock(orders["addresses"])
    lock.acquire(sign=False)
    lock.release(safe=False)
    return lock.left_unsafe


@pytest.mark.parametrize("loads", [True, False])
def test_a_driver_that_does_not_load_costs_only_its_own_instrument(abandoned, loads):
    orders, rack = abandoned
    if not loads:
        orders["drivers"]["smu"] = ("gone", b"not a pickle")
    guard_process.guard(orders, DEAD_OWNER)
    assert not rack.shutter_open
    assert left_unsafe(orders) is not loads


@pytest.mark.parametrize("comes_back", [True, False])
def test_the_guard_tries_again_for_a_minute(abandoned, monkeypatch, comes_back):
    def pause(seconds):
        pauses.append(seconds)
        if comes_back:
            rack.faults.restore("shutter")

    (orders, rack), pauses = abandoned, []
    clock = SimpleNamespace(sleep=pause, monotonic=lambda: 31.0 * len(pauses))
    monkeypatch.setattr(guard_process, "time", clock)
    rack.faults.outage("shutter", 1e9)
    guard_process.guard(orders, DEAD_OWNER)
    assert len(pauses) == (1 if comes_back else 2)
    assert rack.shutter_open is left_unsafe(orders) is not comes_back


@pytest.mark.parametrize("may_leave_the_job", [True, False])
def test_on_windows_the_guard_gets_its_own_console(monkeypatch, may_leave_the_job):
    def start(creationflags, **options):
        if creationflags & breakaway and not may_leave_the_job:
            raise PermissionError
        return creationflags

    no_window, new_group, breakaway = 0x08000000, 0x200, 0x01000000  # from WinBase.h
    windows = SimpleNamespace(
        Popen=start,
        PIPE=-1,
        DEVNULL=-3,
        CREATE_NO_WINDOW=no_window,
        CREATE_NEW_PROCESS_GROUP=new_group,
        CREATE_BREAKAWAY_FROM_JOB=breakaway,
    )
    monkeypatch.setattr(guard, "subprocess", windows)
    monkeypatch.setattr(guard, "sys", SimpleNamespace(platform="win32", path=[], executable=""))
    assert guard._start() == no_window | new_group | breakaway * may_leave_the_job


def test_a_forked_child_does_not_keep_the_guards_pipe_open(monkeypatch):
    pipe = io.BytesIO()
    guards = [SimpleNamespace(process=each) for each in (SimpleNamespace(stdin=pipe), None)]
    monkeypatch.setattr(guard, "_guards", guards)
    guard._close_pipes_after_fork()
    assert pipe.closed
    assert [each.process for each in guards] == [None, None]
