"""The window's latency, smoothness and memory.

python -m tests.benchmarks.window [latency] [stalls] [memory]
"""

import gc
import os
import statistics
import sys
import tempfile
import time
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path
from unittest.mock import patch

from PyQt5.QtCore import QEventLoop, Qt, QTimer, qInstallMessageHandler

from ivlab.gui.background.live_run import LiveRun
from ivlab.gui.launch import start_qt
from ivlab.gui.widgets.result_tables import Values
from ivlab.gui.window import Window
from tests.served import served_bench

LATENCY_MS, STALL_MS, GROWTH = 100, 50, 0.02
PATIENCE_S = 120
SWEEPS, POINTS, RUNS = 9, 100_000, 500


@contextmanager
def opened(*, bench=None, realtime=False, **settings):
    with tempfile.TemporaryDirectory() as folder, patch.dict(os.environ, IVLAB_HOME=folder):
        window = Window(bench=bench, out=Path(folder, "runs"), realtime=realtime)
        window.resize(1366, 700)
        window.show()
        window.sidebar.measurement.settings.put(settings)
        settled = time.perf_counter() + 1
        spin(lambda: time.perf_counter() > settled)
        try:
            yield window
            assert not window.messages.shown, window.messages.shown
        finally:
            window.shut_down()
            window.close()


def spin(done):
    """Run the event loop until ``done``, and return the gaps in a 2 ms heartbeat. [ms]"""
    loop, timer, beats = QEventLoop(), QTimer(), [time.perf_counter()]

    def beat():
        beats.append(time.perf_counter())
        if done() or beats[-1] - beats[0] > PATIENCE_S:
            loop.quit()

    timer.setTimerType(Qt.PreciseTimer)
    timer.timeout.connect(beat)
    timer.start(2)
    loop.exec()
    timer.stop()
    assert done(), "The window never got there."
    return [1e3 * (later - earlier) for earlier, later in pairwise(beats)]


def measure(window):
    window.sidebar.start.click()
    return spin(lambda: window.idle)


def latency():
    """From the last point of a sweep at the instruments' real pace to its parameters painted."""
    times, add, paint = {}, LiveRun.add, Values.paintEvent

    def timed_add(live, point):
        times["point"] = time.perf_counter()
        add(live, point)

    def timed_paint(table, event):
        paint(table, event)
        view = table.window().views.curve
        fitted = any(row.cells[0] == "Ideality" for row in table.rows)
        for event in ["fitted"] * fitted + ["saved"] * bool(view.result):
            # The timer fires once the whole window has been painted.
            QTimer.singleShot(0, lambda event=event: times.setdefault(event, time.perf_counter()))

    delays, saved = [], []
    with (
        patch.object(LiveRun, "add", timed_add),
        patch.object(Values, "paintEvent", timed_paint),
        opened(realtime=True, nplc=0.1) as window,
    ):
        for _ in range(SWEEPS):
            window.sidebar.start.click()
            spin(lambda: window.runner.live.count > 0)
            times.clear()
            spin(lambda: window.idle and "saved" in times)
            delays.append(1e3 * (times["fitted"] - times["point"]))
            saved.append(1e3 * (times["saved"] - times["point"]))
    middle = statistics.median(delays)
    assert min(delays) > 0
    print(
        f"Last point to parameters on screen: median {middle:.0f} ms, first {delays[0]:.0f} ms, "
        f"worst {max(delays):.0f} ms of {SWEEPS} sweeps (target {LATENCY_MS} ms); "
        f"to the closed file's result: median {statistics.median(saved):.0f} ms"
    )
    return max(delays) <= LATENCY_MS


def stalls():
    """The rack is served flat out by another process: like instruments, it computes elsewhere."""
    with (
        tempfile.TemporaryDirectory() as folder,
        served_bench(Path(folder)) as bench,
        opened(bench=bench, points=POINTS, nplc=0.01) as window,
    ):
        gaps = measure(window)
        assert window.views.curve.result.curve.points == POINTS
    print(
        f"Event loop while {POINTS} points stream in and are fitted ({sum(gaps) / 1e3:.0f} s): "
        f"longest stall {max(gaps):.0f} ms, 99th percentile "
        f"{statistics.quantiles(gaps, n=100)[-1]:.0f} ms (target {STALL_MS} ms)"
    )
    return max(gaps) <= STALL_MS


def footprint():
    """Return Python's allocated blocks and, where the system tells, the resident megabytes."""
    gc.collect()
    pages = Path("/proc/self/statm")
    resident = (
        int(pages.read_text().split()[1]) * os.sysconf("SC_PAGESIZE") if pages.exists() else 0
    )
    return sys.getallocatedblocks(), resident / 2**20


def memory():
    sizes = []
    with opened() as window:
        for run in range(1, RUNS + 1):
            measure(window)
            if run % 100 == 0:
                sizes.append(footprint())
    # The first hundred runs fill the caches.
    growth = max(
        last / second - 1 for second, last in zip(sizes[1], sizes[-1], strict=True) if second
    )
    print(
        f"Memory after each 100 of {RUNS} runs: {', '.join(f'{mb:.1f}' for _, mb in sizes)} MB; "
        f"{', '.join(str(blocks) for blocks, _ in sizes)} blocks. "
        f"Growth from run 200: {growth:.2%} (target {GROWTH:.0%})"
    )
    return growth <= GROWTH


def main():
    if sys.platform == "linux" and not os.environ.get("DISPLAY"):
        os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    application = start_qt("Set QT_QPA_PLATFORM=offscreen, or run under Xvfb.")
    qInstallMessageHandler(lambda *message: None)  # the offscreen platform chatters
    parts = {part.__name__: part for part in (latency, stalls, memory)}
    met = [parts[name]() for name in sys.argv[1:] or parts]
    application.quit()
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
