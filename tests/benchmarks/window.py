"""The window's latency, smoothness and memory, and its list of runs.

python -m tests.benchmarks.window [latency] [stalls] [memory] [runs]
"""

import gc
import os
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from functools import partial
from itertools import pairwise
from pathlib import Path
from unittest.mock import patch

from PyQt5.QtCore import QEventLoop, Qt, QTimer, qInstallMessageHandler

from ivlab.gui.background.bench.live_run import LiveRun
from ivlab.gui.launch import start_qt
from ivlab.gui.widgets.result_tables import Values
from ivlab.gui.window import Window
from ivlab.running.open_bench import open_bench
from ivlab.sample import Sample

LATENCY_MS, STALL_MS, GROWTH = 100, 50, 0.02
PATIENCE_S = 600
SWEEPS, POINTS, RUNS = 9, 100_000, 500
STORED_RUNS, LIST_S, RESPONSE_MS = 10_000, 2, 200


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
        fitted = any(row.cells[0].startswith("Ideality") for row in table.rows)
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
    from tests.helpers.served_bench import served_bench  # loads pvlib, unlike the window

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


def stored_runs(folder):
    """Fill a folder with copies of one sweep in both directions, six to a substrate."""
    with open_bench() as bench:
        run = bench.measure("light-iv", direction="both", sample=Sample(name="NAME"), out=folder)
    text = run.path.read_text(encoding="utf-8")
    run.path.unlink()
    for number in range(STORED_RUNS):
        copy = text.replace("NAME", f"s{number // 6}")
        (folder / f"{number}.csv").write_text(copy, encoding="utf-8")


def runs():
    """The Runs view of a large folder: at first sight, and at the next launch."""

    def timed(action, done):
        began = time.perf_counter()
        action()
        acted = 1e3 * (time.perf_counter() - began)
        gaps.extend([acted, *spin(done)])
        return time.perf_counter() - began

    def listed(window, count):
        view = window.views.runs
        return timed(window.views.search, lambda: len(view.table.rows) >= count)

    gaps = []
    with opened() as window:
        stored_runs(window.folder)
        first, whole = listed(window, 1), listed(window, STORED_RUNS)
        table = window.views.runs.table
        figures = timed(lambda: None, lambda: all(row.cells[-2] for row in table.rows_in_view()))
        window.shut_down()
        again = Window(out=window.folder)
        again.show()
        try:
            view = again.views.runs
            gaps.clear()
            second = listed(again, STORED_RUNS)
            shown = view.table.rows
            order = partial(view.table.heads.setSortIndicator, 1, Qt.AscendingOrder)
            sort = timed(order, lambda: view.table.rows[0] != shown[0])
            search = timed(lambda: view.search.setText("s77"), lambda: len(view.table.rows) < 1000)
            timed(view.search.clear, lambda: len(view.table.rows) == STORED_RUNS)
            select = timed(lambda: (view.table.selectAll(), again.repaint()), lambda: True)
        finally:
            again.shut_down()
            again.close()
    print(
        f"{STORED_RUNS} runs never seen before: first rows after {first:.1f} s, all after "
        f"{first + whole:.1f} s, figures of the rows in view {figures:.1f} s later. At the next "
        f"launch: all after {second:.1f} s (target {LIST_S} s). While the rest are analysed: sort "
        f"{1e3 * sort:.0f} ms, search {1e3 * search:.0f} ms, select all {1e3 * select:.0f} ms, "
        f"longest stall {max(gaps):.0f} ms (target {RESPONSE_MS} ms)"
    )
    return second <= LIST_S and max(gaps) <= RESPONSE_MS


def main():
    parts = {part.__name__: part for part in (latency, stalls, memory, runs)}
    if len(names := sys.argv[1:] or list(parts)) > 1:
        # Each part meets a fresh launch, with nothing loaded or allocated by the part before it.
        return max(subprocess.call([sys.executable, "-m", __spec__.name, name]) for name in names)
    if sys.platform == "linux" and not os.environ.get("DISPLAY"):
        os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    application = start_qt("Set QT_QPA_PLATFORM=offscreen, or run under Xvfb.")
    qInstallMessageHandler(lambda *message: None)  # the offscreen platform chatters
    met = parts[names[0]]()
    application.quit()
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
