"""Track a simulated cell for a week, with an outage every hour.

Run as ``python -m tests.campaign.week [INTERVAL_IN_SECONDS]``.
"""

import gc
import itertools
import sys
import tempfile
from typing import NamedTuple

import numpy as np

from ivlab.files.runs.parser import RunFile
from sim_instruments.bus.scpi_syntax import split_message
from tests.helpers.simulated_bench import simulated

HOUR = 3600.0
OUTAGES = [
    ("smu", 4, "cable"),
    ("smu", 600, "silent"),
    ("smu", 30, "power"),
    (None, 120, "cable"),
    ("scanner", 300, "power"),
]
MOST_BLOCKS_AN_HOUR = 50  # the simulator's own list of outages grows, and so does the list of gaps


class Outcome(NamedTuple):
    summary: str
    problems: list


def track(folder, hours, interval):
    bench, rack = simulated()
    for hour, outage in zip(range(1, hours), itertools.cycle(OUTAGES)):
        rack.faults.outage(*outage, after=hour * HOUR - 2)
    reported, blocks = 0, {}

    def listen(point):
        nonlocal reported
        reported += 1
        if (quarter := int(4 * point.time / (hours * HOUR))) not in blocks:
            split_message.cache_clear()  # the simulator's own memory of messages
            gc.collect()
            blocks[quarter] = sys.getallocatedblocks()

    with bench:
        run = bench.measure(
            "mppt", duration=hours * HOUR, interval=interval, on_point=listen, out=folder
        )
        best = rack.steady_maximum_power()
    points = list(RunFile(run.path).points())
    good = [point for point in points if not point.flags]
    worst = min(point.voltage * point.current for point in good) / best
    gaps, growth = len(points) - len(good), (blocks[3] - blocks[1]) / (hours / 2)
    longest = np.diff([point.time for point in points]).max()
    checks = {
        f"it ended {run.status}": run.status == "finished",
        f"{len(points)} of {reported} readings are in the file": len(points) == reported,
        "it ended early": points[-1].time > hours * HOUR - 2 * interval,
        f"one gap lasted {longest:.0f} s": longest < 630 + 2 * interval,
        "the cell was driven": not rack.stress.driven,
        f"the power fell to {worst:.1%} of the maximum": worst > 0.99,
        f"memory grew by {growth:.0f} blocks an hour": growth < MOST_BLOCKS_AN_HOUR,
        "a source was left on": not rack.live_sources(),
    }
    summary = (
        f"{hours} h, {len(points)} readings, {gaps} gaps, lowest power {worst:.2%} of the maximum, "
        f"{rack.relay_closings} closings of the output relay, {growth:.0f} memory blocks an hour"
    )
    return Outcome(summary, [problem for problem, is_good in checks.items() if not is_good])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        outcome = track(scratch, 7 * 24, float(sys.argv[1]) if sys.argv[1:] else 30.0)
    print(outcome.summary, *outcome.problems or ["No problem."], sep="\n")
    sys.exit(bool(outcome.problems))
