"""A 200-point sweep at 0.1 NPLC on the real-time simulator, against the 2401's own measuring time.

Run with ``python -m tests.benchmarks.sweep_speed``.
"""

import sys
import tempfile
import time
from contextlib import closing

import numpy as np
from pymeasure.instruments.keithley import Keithley2400

import ivlab
from sim_instruments import RealClock
from tests.drivers.rack import SETUP, TRANSPORTS, bench_with

LEVELS = np.linspace(0.0, 0.7, 200)
MOST_RATIO = 1.15
# A run also reads the scanner 7 times, at 50 ms each, and has 52 exchanges with the meter, at 12 ms
# each. Most of those set it up for the checks of contact and sense leads, and read that back.
MOST_RATIO_OF_A_RUN = 1.45


def timed(bench, sweep):
    """Return the wall time of a sweep, and how much of it the instrument spent measuring."""
    start, measured = time.perf_counter(), bench.rack.smu.measuring_time
    assert len(sweep()) == len(LEVELS)
    return time.perf_counter() - start, bench.rack.smu.measuring_time - measured


def list_sweep(transport):
    with bench_with("keithley2401", transport, clock=RealClock()) as bench:
        smu = bench.open("keithley2401")
        smu.configure(SETUP)
        smu.switch_on(0.0)
        return timed(bench, lambda: [reading for chunk in smu.sweep(LEVELS) for reading in chunk])


def whole_run():
    """Time a script's call: light, contact check, sense leads, Voc, sweep, run file and fit."""
    with ivlab.open_bench(realtime=True) as bench, tempfile.TemporaryDirectory() as out:
        bench.measure("light-iv", points=20, nplc=SETUP.nplc, out=out)  # warms the lamp
        smu = bench._hardware.connection.rack.smu
        start, measured = time.perf_counter(), smu.measuring_time
        bench.measure("light-iv", points=len(LEVELS), nplc=SETUP.nplc, out=out)
        return time.perf_counter() - start, smu.measuring_time - measured


def stock_loop():
    with bench_with("keithley2401", "socket", clock=RealClock()) as bench:
        resource = bench.server.resources["smu"]
        smu = Keithley2400(resource, visa_library="@py", read_termination="\n")
        smu.compliance_current = SETUP.compliance
        smu.current_nplc = SETUP.nplc
        smu.source_delay = 0
        smu.source_enabled = True

        def point(level):
            smu.source_voltage = level
            return smu.measure_all()

        with closing(smu.adapter):
            return timed(bench, lambda: [point(level) for level in LEVELS])


def show(name, wall, own):
    print(f"{name:32} {wall:5.2f} s for {own:4.2f} s of measuring: ratio {wall / own:.3f}")
    return wall / own


def main():
    ratios = [show(f"ivlab, {transport}", *list_sweep(transport)) for transport in TRANSPORTS]
    of_a_run = show("ivlab, whole run to parameters", *whole_run())
    show("PyMeasure point by point, socket", *stock_loop())
    print(f"Target for ivlab: at most {MOST_RATIO}, and {MOST_RATIO_OF_A_RUN} for a whole run")
    return int(max(ratios) > MOST_RATIO or of_a_run > MOST_RATIO_OF_A_RUN)


if __name__ == "__main__":
    sys.exit(main())
