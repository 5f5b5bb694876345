"""A real script is ended in every way, and a served rack shows what becomes of its sources."""

import os
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

import ivlab
from ivlab.bench.safety import guard
from tests.helpers.served_bench import served_here, within
from tests.helpers.simulated_bench import begun

SIX_PIXELS = "benches/keithley2450-six-pixels.toml"
PATIENCE = 60  # the promised 5 s is measured by a benchmark, since a busy machine takes longer
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
SCRIPT = """
import os, sys, threading, time
from concurrent.futures import ThreadPoolExecutor

def hold(bench=None):
    import ivlab
    with bench or ivlab.open_bench(sys.argv[1]) as bench:
        def tell(point):
            if not told:
                told.append(print(bench._hardware.guard.process.pid, flush=True))
                {at_first_point}
        told = []
        run = bench.measure("hold", duration=600, bias=0.5, out=sys.argv[2], on_point=tell)
    print(run.status, flush=True)

{main}
"""
IN_POOL = "with ThreadPoolExecutor() as pool: pool.submit(hold).result()"
IN_THREAD = "t = threading.Thread(target=hold); t.start(); time.sleep(600)"
OPENED_IN_MAIN = (
    "import ivlab; b = ivlab.open_bench(sys.argv[1])\n"
    "threading.Thread(target=hold, args=[b]).start()\n"
    "try: time.sleep(600)\n"
    "except KeyboardInterrupt: pass"
)


@pytest.fixture
def served(tmp_path):
    with served_here(tmp_path, SIX_PIXELS) as served:
        yield served


@contextmanager
def holding(path, main="hold()", at_first_point="pass"):
    script = SCRIPT.format(main=main, at_first_point=at_first_point)
    command = [sys.executable, "-c", script, path, path.parent]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "stdin": subprocess.PIPE}
    with subprocess.Popen(command, text=True, start_new_session=True, **pipes) as process:
        try:
            line = process.stdout.readline()
            assert line, process.stderr.read()
            process.guard = int(line)
            yield process
        finally:
            process.kill()


def has_ended(pid):
    """Only Linux lets a test see this of a process that is not its child."""
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] == "Z"
    except OSError:
        return True


def is_safe(rack):
    return not (rack.live_sources() or rack.closed_pixels)


def test_after_a_kill_the_guard_makes_the_bench_safe_and_ends(served):
    path, rack = served
    # A forked worker outlives the script, with copies of all that it had open.
    worker = "hasattr(os, 'fork') and (os.fork() or os._exit(len(sys.stdin.read())))"
    with holding(path, at_first_point=worker) as process:
        assert sorted(rack.live_sources()) == ["shutter", "smu"]
        process.kill()
        assert within(PATIENCE, lambda: is_safe(rack))
        assert within(PATIENCE, lambda: has_ended(process.guard))
    assert not rack.hot_switches
    with ivlab.open_bench(path) as bench:
        (notice,) = bench.warnings
        assert f"process {process.pid}" in notice.message
        assert "guard process then switched every source off" in notice.message


@posix_only
def test_sigterm_for_a_bench_in_a_pool_during_an_outage(served):
    path, rack = served
    with holding(path, IN_POOL) as process:
        rack.faults.outage("smu", 1e9)
        os.killpg(process.pid, signal.SIGTERM)
        assert within(PATIENCE, lambda: rack.live_sources() == ["smu"])
        assert rack.closed_pixels  # no relay opens under load
        os.kill(process.guard, signal.SIGTERM)
        rack.faults.restore("smu")
        assert within(PATIENCE, lambda: is_safe(rack))


@posix_only
def test_the_guard_leaves_alone_a_bench_that_another_process_has_taken(served):
    path, rack = served
    with holding(path) as process:
        os.kill(process.guard, signal.SIGSTOP)
        process.kill()
        process.wait()
        try:
            with ivlab.open_bench(path) as bench:
                assert [notice.code for notice in bench.warnings][:2] == [
                    "unclean-exit",
                    "found-live",
                ]
                begun(bench).set_light(None)
                before = rack.faults.exchanges
                os.kill(process.guard, signal.SIGCONT)
                assert within(PATIENCE, lambda: has_ended(process.guard))
                assert (rack.faults.exchanges, rack.shutter_open) == (before, True)
        finally:
            if not has_ended(process.guard):
                os.kill(process.guard, signal.SIGCONT)


@posix_only
@pytest.mark.parametrize(
    "main", [IN_POOL, IN_THREAD, OPENED_IN_MAIN], ids=["pool", "thread", "main"]
)
def test_ctrl_c_stops_a_run_in_a_thread(served, main):
    path, rack = served
    with holding(path, main) as process:
        process.send_signal(signal.SIGINT)
        assert process.stdout.readline().strip() == "aborted"
        assert is_safe(rack)


def test_the_guard_ends_with_its_bench_and_is_replaced_if_it_dies(served, tmp_path):
    with ivlab.open_bench() as simulated:
        assert simulated._hardware.guard.process is None
    with ivlab.open_bench(served[0]) as bench:
        first = bench._hardware.guard.process
        first.kill()
        first.wait()
        bench.measure("light-iv", points=3, out=tmp_path)
        second = bench._hardware.guard.process
        assert second.poll() is None
    assert second.poll() is not None


def test_a_guard_that_cannot_start_is_reported(served, monkeypatch):
    monkeypatch.setattr(guard.sys, "executable", "no-such-python")
    with ivlab.open_bench(served[0]) as bench:
        assert [notice.code for notice in bench.warnings] == ["not-guarded"]
