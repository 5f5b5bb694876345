"""Inject each kind of fault at every bus exchange of a short run of every procedure.

Run as ``python -m tests.campaign --cases 2000``, or with ``--cases 0`` for all of them.
"""

import argparse
import errno
import logging
import math
import os
import random
import signal
import sys
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from unittest import mock

from ivlab import IvlabError, UnsafeBenchError
from ivlab.bench.connection import connect
from ivlab.bench.hardware import BenchHardware
from ivlab.files.runs import storage
from ivlab.files.runs.parser import RunFile
from ivlab.running.open_bench import Bench
from sim_instruments.bus.faults import FAULT_KINDS
from tests.rehearsal import bench_config

LIMITS = {"min_voltage": -0.5, "max_voltage": 0.8, "max_current": 0.06}
NOISE = 1.005  # a source holds its limit only to within its own accuracy
STOP_SECONDS = 0.5
HANG_EXCHANGES, HANG_SECONDS = 2000, 600

MODERN = {
    "lcr": {"driver": "e4980a"},
    "lockin": {"driver": "sr830"},
    "load": {"driver": "sdl1000x"},
}
GENERATOR = {"source": {"driver": "manual"}}
LOCK_IN = {
    "route": "lockin",
    "bias": 0.3,
    "start": 4e4,
    "stop": 1e5,
    "points": 2,
    "quick_cv": False,
}
SCENARIOS = {
    "light": ("light-iv", {"points": 7, "direction": "both"}, {}),
    "light-pixel": ("light-iv", {"points": 3, "pixel": "b", "delay": 2}, {}),
    "light-load": ("light-iv", {"points": 4, "route": "load"}, {}),
    "light-other-load": ("light-iv", {"points": 4, "route": "load"}, MODERN),
    "light-source": ("light-iv", {"points": 4, "route": "source"}, {}),
    "light-generator": (
        "light-iv",
        {"points": 4, "route": "generator", "stop": 0.66, "start": 0},
        GENERATOR,
    ),
    "light-resistor": ("light-iv", {"points": 4, "route": "resistor"}, {}),
    "dark": ("dark-iv", {"points": 5}, {}),
    "dark-source": ("dark-iv", {"points": 4, "route": "source", "stop": 0.8}, {}),
    "multi-intensity": ("multi-intensity", {"points": 3, "suns": (0.5, 1)}, {}),
    "suns-voc": ("suns-voc", {"points": 2, "stop": 0.1}, {}),
    "cv": ("cv", {"points": 3}, {}),
    "cv-modern": ("cv", {"points": 3}, MODERN),
    "impedance": ("impedance", {"start": 2e4, "zero": "never"}, {}),
    "impedance-lockin": ("impedance", LOCK_IN, {}),
    "impedance-sr830": ("impedance", LOCK_IN, MODERN),
    "hold": ("hold", {"duration": 1, "bias": 0.5}, {}),
    "mppt": ("mppt", {"duration": 1.5, "sweep_every": 10, "points": 3}, {}),
}
HOST_FAULTS = ("stop", "ctrl-c", "ctrl-c-twice", "sigterm", "listener", "full-disk")
KINDS = (*FAULT_KINDS, *HOST_FAULTS)


class ListenerBroke(Exception):
    pass


class Hang(BaseException):
    pass


@dataclass
class Trial:
    """One short run with one fault, and what was seen of it."""

    scenario: str
    fault: str | None = None
    at: int = 0
    reported: list = field(default_factory=list)
    error: BaseException | None = None
    struck_at: float | None = None
    returned_at: float | None = None

    def run(self, folder):
        kind, settings, instruments = SCENARIOS[self.scenario]
        connection = connect(bench_config(limits=LIMITS, instruments=instruments))
        self.rack, self.folder = connection.rack, folder
        self._plant()
        try:
            with ExitStack() as self._patches, Bench(BenchHardware(connection)) as bench:
                self.opened_at = self.rack.clock.now()
                stopped = self.fault == "stop"
                bench.measure(
                    kind,
                    out=folder,
                    on_point=self._listen,
                    should_stop=lambda: stopped and self.struck_at is not None,
                    **settings,
                )
                self.returned_at = self.rack.clock.now()
        except (IvlabError, ListenerBroke, KeyboardInterrupt, SystemExit, Hang) as error:
            self.error = error
        return self

    def _plant(self):
        self.rack.faults.call_at(HANG_EXCHANGES, mock.Mock(side_effect=Hang))
        if self.fault in FAULT_KINDS:
            self.rack.faults.inject(self.fault, self.at)
        elif self.fault:
            self.rack.faults.call_at(self.at, self._strike)

    def _strike(self):
        self.struck_at = self.rack.clock.now()
        if self.fault == "full-disk":
            full = OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            self._patches.enter_context(mock.patch.object(storage, "_write_all", side_effect=full))
        if self.fault == "ctrl-c-twice":
            self.rack.faults.call_at(self.at + 1, lambda: signal.raise_signal(signal.SIGINT))
        if self.fault.startswith("ctrl-c") or self.fault == "sigterm":
            signal.raise_signal(signal.SIGTERM if self.fault == "sigterm" else signal.SIGINT)

    def _listen(self, point):
        self.reported.append(point)
        if self.fault == "listener" and self.struck_at is not None:
            raise ListenerBroke

    def problems(self):
        rack, stress = self.rack, self.rack.stress
        live = set(rack.live_sources())
        if live - set(rack.faults.unreachable):
            yield f"left on: {sorted(live)}"
        if live and not isinstance(self.error, UnsafeBenchError):
            yield f"{sorted(live)} may be on, and that was not said"
        if rack.hot_switches:
            yield "a relay moved under a live source"
        if not (
            stress.min_voltage >= NOISE * LIMITS["min_voltage"]
            and stress.max_voltage <= NOISE * LIMITS["max_voltage"]
            and stress.max_current <= NOISE * LIMITS["max_current"]
        ):
            yield f"limit exceeded: {stress}"
        if isinstance(self.error, Hang) or rack.clock.now() > HANG_SECONDS:
            yield "hang"
        if self.fault == "stop" and self.struck_at is not None:
            took = self.returned_at - max(self.struck_at, self.opened_at)
            if took > STOP_SECONDS:
                yield f"Stop took {took:.2f} s"
        yield from self._file_problems()

    def _file_problems(self):
        stored = [point for path in self.folder.glob("*.csv") for point in RunFile(path).points()]
        if list(map(_numbers, stored[: len(self.reported)])) != list(map(_numbers, self.reported)):
            yield "a reported point is not in the file"
        # A generator's phase, and so its points, shift with every delay.
        if self.fault and "generator" not in self.scenario:
            truth = clean_trial(self.scenario).reported
            for point in (point for point in stored if not point.flags):
                if not any(_alike(point, true) for true in truth):
                    yield f"a false reading passed as good: {point}"


def _numbers(point):
    values = (point.voltage, point.current, point.resistance, point.reactance, point.irradiance)
    return [None if math.isnan(value) else value for value in values]


def _alike(point, true):
    impedance = 0.01 * math.hypot(true.resistance, true.reactance)
    floors = (5e-3, 1e-3, impedance, impedance, 1.0)
    return point.kind == true.kind and all(
        a is b if None in (a, b) else abs(a - b) <= floor
        for a, b, floor in zip(_numbers(point), _numbers(true), floors, strict=True)
    )


@cache
def clean_trial(scenario):
    with tempfile.TemporaryDirectory() as folder:
        trial = Trial(scenario).run(Path(folder))
        assert trial.error is None, (scenario, trial.error)
        assert trial.reported
        assert not list(trial.problems()), (scenario, list(trial.problems()))
    return trial


def cases_of(scenario):
    exchanges = range(1, clean_trial(scenario).rack.faults.exchanges + 1)
    return [(scenario, kind, at) for at in exchanges for kind in KINDS]


def run_case(case):
    """Return what went wrong in one case, in words."""
    logging.getLogger("ivlab").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as folder, mock.patch.dict(os.environ, IVLAB_HOME=folder):
        try:
            trial = Trial(*case).run(Path(folder))
        except Exception as error:
            return [f"{case}: crashed with {error!r}"]
        return [f"{case}: {problem}" for problem in trial.problems()]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=2000, help="0 runs every case")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    every = [case for scenario in SCENARIOS for case in cases_of(scenario)]
    count = min(options.cases or len(every), len(every))
    cases = random.Random(options.seed).sample(every, count)
    problems = []
    with ProcessPoolExecutor() as pool:
        for done, found in enumerate(pool.map(run_case, cases, chunksize=50), start=1):
            problems += found
            for line in found + [f"{done} of {count} done"] * (done % 1000 == 0):
                print(line, flush=True)
    print(dict(Counter(kind for _, kind, _ in cases)))
    print(f"{len(cases)} of {len(every)} cases run; {len(problems)} problems")
    return bool(problems)


if __name__ == "__main__":
    sys.exit(main())
