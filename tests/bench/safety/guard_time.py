"""Measure how long the guard takes to make a served bench safe after `kill -9`.

Run as ``python -m tests.bench.safety.guard_time``. The worst case is a kill straight after
opening, before the guard has loaded the drivers.
"""

import os
import tempfile
import time
from pathlib import Path

from tests.bench.safety.test_guard import SIX_PIXELS, holding, is_safe
from tests.helpers.served_bench import served_here, within


def seconds_until_safe(folder, running_for):
    with served_here(folder, SIX_PIXELS) as (path, rack), holding(path) as process:
        time.sleep(running_for)
        process.kill()
        killed = time.monotonic()
        assert within(60, lambda: is_safe(rack))
        return time.monotonic() - killed


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
        os.environ["IVLAB_HOME"] = name
        for running_for in (0, 8):
            times = sorted(seconds_until_safe(Path(name), running_for) for _ in range(3))
            print(f"Killed after {running_for} s: safe in {times[0]:.2f} to {times[-1]:.2f} s")
