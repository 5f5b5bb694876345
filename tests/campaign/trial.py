"""One case of the fault campaign: a short run, one fault, and the checks of what followed."""

import errno
import logging
import math
import os
import random
import signal
import tempfile
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from unittest import mock

import numpy as np

from ivlab import IvlabError, UnsafeBenchError
from ivlab.bench.connecting.connection import connect
from ivlab.bench.connecting.simulation import with_models
from ivlab.bench.hardware import BenchHardware
from ivlab.files.runs import storage
from ivlab.files.runs.parser import RunFile
from ivlab.running.open_bench import Bench
from ivlab.running.recipe import Recipe, Step
from sim_instruments.bus.faults import FAULT_KINDS, OUTAGE_KINDS, REPLY_FAULTS
from tests.campaign.scenarios import SCENARIOS
from tests.helpers.simulated_bench import bench_config

LIMITS = {"min_voltage": -0.5, "max_voltage": 0.8, "max_current": 0.06}
NOISE = 1.005  # a source holds its limit only to within its own accuracy
STOP_SECONDS = 0.5  # until every source is off, and the run has returned
LCUS_RETURN_SECONDS = 1.0  # its relays open after that, at 50 ms a message
HANG_EXCHANGES, HANG_SECONDS = 20_000, 3000

HOST_FAULTS = ("stop", "ctrl-c", "ctrl-c-twice", "sigterm", "listener", "full-disk")
OUTAGES = tuple(f"{how} {seconds}" for how in OUTAGE_KINDS for seconds in (1, 20, 600))
BURSTS = ("burst 3", "burst 12")
KINDS = (*FAULT_KINDS, *HOST_FAULTS, *OUTAGES, *BURSTS, "sense-open")
BY_CLOCK = ("mppt", "hold", "ageing")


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
    opening_exchanges: float = math.inf
    status: str = ""
    live_after_stop: list = field(default_factory=list)

    def run(self, folder):
        config = with_models(bench_config(limits=LIMITS), SCENARIOS[self.scenario][2])
        connection = connect(config)
        self.rack, self.folder = connection.rack, folder
        self._plant(list(config.instruments.on_bus))
        try:
            with ExitStack() as self._patches, Bench(BenchHardware(connection)) as bench:
                self.opened_at = self.rack.clock.now()
                self.opening_exchanges = self.rack.faults.exchanges
                self.status = self._measure(bench).status
                self.returned_at = self.rack.clock.now()
        except (IvlabError, ListenerBroke, KeyboardInterrupt, SystemExit, Hang) as error:
            self.error = error
        return self

    def _measure(self, bench):
        def must_stop():
            return self.fault == "stop" and self.struck_at is not None

        kind, settings, _ = SCENARIOS[self.scenario]
        if "recipe" not in settings:
            listeners = {"on_point": self._listen, "should_stop": must_stop}
            return bench.measure(kind, out=self.folder, **listeners, **settings)
        own = {key: value for key, value in settings.items() if key not in ("recipe", "pixel")}
        recipe = Recipe(pixels=[settings["pixel"]], steps=[Step(measure=kind, **own)])
        bench._hardware.clock.should_stop = must_stop
        return bench.run(recipe, out=self.folder, on_point=self._listen)

    def _plant(self, roles):
        faults, chance = self.rack.faults, random.Random(f"{self.scenario} {self.at}")
        faults.call_at(HANG_EXCHANGES, mock.Mock(side_effect=Hang))
        if self.fault in FAULT_KINDS:
            faults.inject(self.fault, self.at)
        elif self.fault in OUTAGES:
            how, seconds = self.fault.split()
            role = chance.choice([None, "smu", chance.choice(roles), chance.choice(roles)])
            faults.outage(role, float(seconds), how, at=self.at)
        elif self.fault in BURSTS:
            kinds = [chance.choice((*REPLY_FAULTS, "lost")) for _ in range(3)]
            faults.burst(kinds, int(self.fault.split()[1]), at=self.at)
        elif self.fault:
            faults.call_at(self.at, self._strike)

    def _strike(self):
        self.struck_at = self.rack.clock.now()
        if self.fault == "stop" and self.at > self.opening_exchanges:
            self.rack.faults.call_after(STOP_SECONDS, self._note_live)
        if self.fault == "sense-open":
            self.rack.hands.ask("SENSE OPEN")
        if self.fault == "full-disk":
            full = OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            self._patches.enter_context(mock.patch.object(storage, "_write_all", side_effect=full))
        if self.fault == "ctrl-c-twice":
            self.rack.faults.call_at(self.at + 1, lambda: signal.raise_signal(signal.SIGINT))
        if self.fault.startswith("ctrl-c") or self.fault == "sigterm":
            signal.raise_signal(signal.SIGTERM if self.fault == "sigterm" else signal.SIGINT)

    def _note_live(self):
        self.live_after_stop = self.rack.live_sources()

    def _listen(self, point):
        self.reported.append(point)
        if self.fault == "listener" and self.struck_at is not None:
            raise ListenerBroke

    def problems(self):
        rack, stress = self.rack, self.rack.stress
        live = set(rack.live_sources())
        if self.fault not in (None, *HOST_FAULTS) and "relay-lcus" in self.scenario:
            live -= {"shutter"}  # this board answers nothing, so a lost message cannot be seen
        # Nothing can be sent to an instrument that is out of reach.
        if left_on := [role for role in sorted(live) if not rack.faults.is_out(role)]:
            yield f"left on: {left_on}"
        if live and not isinstance(self.error, UnsafeBenchError):
            yield f"{sorted(live)} may be on, and that was not said"
        power_cuts = {outage.start for outage in rack.faults.outages if outage.kind == "power"}
        if any(moved.time not in power_cuts for moved in rack.hot_switches):
            yield "a relay moved under a live source"
        voltage_kept = (
            stress.min_voltage >= NOISE * LIMITS["min_voltage"]
            and stress.max_voltage <= NOISE * LIMITS["max_voltage"]
        )
        # A lead that comes off after it was proved is seen only at the next reading.
        lost_sense = self.fault == "sense-open" and self.at > self.opening_exchanges + 1
        if not (voltage_kept or lost_sense) or stress.max_current > NOISE * LIMITS["max_current"]:
            yield f"limit exceeded: {stress}"
        kind, settings, _ = SCENARIOS[self.scenario]
        must_go_on = self.fault in OUTAGES and (kind in BY_CLOCK or "recipe" in settings)
        is_short = (
            len(self.reported) < len(clean_trial(self.scenario).reported) - 1
            if must_go_on
            else False
        )
        if is_short and self.reported and self.status != "finished":
            yield f"it did not go on after the outage: {self.error}"
        if isinstance(self.error, Hang) or rack.clock.now() > HANG_SECONDS:
            yield "hang"
        if self.fault == "stop" and self.error:
            yield f"Stop ended in {self.error!r}"
        elif self.fault == "stop" and self.struck_at is not None:
            took = self.returned_at - max(self.struck_at, self.opened_at)
            if took > (LCUS_RETURN_SECONDS if "lcus" in self.scenario else STOP_SECONDS):
                yield f"Stop took {took:.2f} s"
            if self.live_after_stop:
                yield f"{self.live_after_stop} still on {STOP_SECONDS} s after Stop"
        yield from self._file_problems()

    def _file_problems(self):
        files = [RunFile(path) for path in sorted(self.folder.glob("*.csv"))]
        runs = [(file, list(file.points())) for file in files]
        stored = [_numbers(point) for _, points in runs for point in points]
        if stored[: len(self.reported)] != list(map(_numbers, self.reported)):
            yield "a reported point is not in the file"
        # A generator's phase, and so its points, shift with every delay.
        if not self.fault or "generator" in self.scenario:
            return
        for file, points in runs:
            # What is read while the lamp has no power is true, but the run must say so.
            is_marked = file.status != "finished" or file.warnings
            if self.fault.startswith("power") and is_marked:
                continue
            for point in points:
                if not point.flags and not _is_true(point, self.scenario):
                    yield f"a false reading passed as good: {point}"


def _is_true(point, scenario):
    if any(_alike(point, true) for true in clean_trial(scenario).reported):
        return True
    # After a delay a track or a load takes other voltages, which must lie on the cell's curve.
    on_curve = np.interp(point.voltage + np.array([1e-3, -1e-3]), *light_curve())
    is_lit = point.kind in ("mppt", "light-iv") and not point.irradiance < 990
    return is_lit and on_curve[0] - 1e-3 < point.current < on_curve[1] + 1e-3


@cache
def light_curve():
    bench = Bench(BenchHardware(connect(bench_config())))
    with tempfile.TemporaryDirectory() as folder, bench:
        (curve,) = bench.measure("light-iv", start=-0.1, stop=0.72, out=folder).curves
    return curve.voltage, curve.current


def _numbers(point):
    values = (point.voltage, point.current, point.resistance, point.reactance, point.irradiance)
    return [None if math.isnan(value) else value for value in values]


def _alike(point, true):
    if math.isnan(point.irradiance):  # the reference was out of reach, which is no false reading
        point = replace(point, irradiance=true.irradiance)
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
