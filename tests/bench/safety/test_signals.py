"""What a signal does at each moment. The signals are raised within this process."""

import signal
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest

from ivlab.bench.safety import signals
from tests.helpers.simulated_bench import simulated


def ctrl_c():
    signal.raise_signal(signal.SIGINT)


@pytest.fixture(autouse=True)
def clock(monkeypatch):
    """Give the handler a clock that the test sets, and put Python's own handlers back after."""
    clock = SimpleNamespace(now=0.0, monotonic=lambda: clock.now)
    monkeypatch.setattr(signals, "time", clock)
    before = {number: signal.getsignal(number) for number in signals._unhandled_signals()}
    yield clock
    for number, handler in before.items():
        signal.signal(number, handler)


@pytest.mark.parametrize(
    ("number", "raised"), [(signal.SIGINT, KeyboardInterrupt), (signal.SIGTERM, SystemExit)]
)
def test_a_signal_waits_until_the_switching_off_is_done(number, raised):
    with signals.watched():
        with signals.shielded():
            signal.raise_signal(number)
            signal.raise_signal(number)
            signals.raise_received()
            assert signals.received()
        with pytest.raises(raised):
            signals.raise_received()


def test_a_second_signal_does_not_overtake_the_first_but_a_later_one_raises(clock):
    with signals.watched():
        with pytest.raises(KeyboardInterrupt):
            ctrl_c()
        clock.now = 0.5
        ctrl_c()
        clock.now = 1.5
        with pytest.raises(KeyboardInterrupt):
            ctrl_c()


def test_a_command_is_interrupted_once_and_then_ignores_signals(clock):
    with signals.ending_the_command():
        pass
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    with signals.ending_the_command():
        with pytest.raises(KeyboardInterrupt):
            ctrl_c()
        clock.now = 100
        ctrl_c()
    assert signal.getsignal(signal.SIGINT) is signal.SIG_IGN


def test_a_handler_of_the_script_is_left_alone():
    heard = []
    signal.signal(signal.SIGTERM, lambda number, frame: heard.append(number))
    with signals.watched():
        signal.raise_signal(signal.SIGTERM)
        assert (heard, signals.received()) == ([signal.SIGTERM], False)


def test_another_thread_sees_the_ctrl_c_that_the_main_thread_handles():
    with ThreadPoolExecutor(1) as pool:
        was_interrupted = pool.submit(signals.from_now_on).result()
        assert not pool.submit(was_interrupted).result()
        try:
            raise KeyboardInterrupt
        except KeyboardInterrupt:
            assert pool.submit(was_interrupted).result()
            since_then = pool.submit(signals.from_now_on).result()
            assert not pool.submit(since_then).result()
        assert pool.submit(was_interrupted).result()


@pytest.mark.parametrize(("presses", "reason"), [(1, "stopped"), (2, "interrupted")])
def test_ctrl_c_in_a_run_keeps_the_readings_and_makes_the_bench_safe(tmp_path, presses, reason):
    def press(point):
        for _ in range(presses):
            ctrl_c()

    bench, rack = simulated()
    with bench:
        with pytest.raises(KeyboardInterrupt):
            bench.measure("hold", on_point=press, out=tmp_path)
        assert not rack.live_sources()
    (curve,) = bench.last_run.curves
    assert (bench.last_run.status, curve.points) == ("aborted", 1)
    assert reason in curve.header["Reason"]
