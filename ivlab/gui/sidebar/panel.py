"""The sample form, the measurement form and the Start button. All is checked as it is typed."""

from functools import partial

from PyQt5.QtCore import Qt, pyqtSignal
from PyQt5.QtWidgets import QFrame

from ivlab.errors import IvlabError
from ivlab.gui.background.bench.bench_thread import BenchThread
from ivlab.gui.memory import Memory
from ivlab.gui.sidebar.measurement_form import MeasurementForm
from ivlab.gui.sidebar.sample_form import SampleForm
from ivlab.gui.widgets.basic import button, column, label, panel, row, scrolled, set_look
from ivlab.gui.widgets.unit_question import UnitCheck
from ivlab.gui.widgets.words import roughly, without_flags
from ivlab.procedures.parts.measurement import Plan
from ivlab.running.recipe import Job

WIDTH, _NARROW = 296, 276


class Sidebar(QFrame):
    started = pyqtSignal()
    queued = pyqtSignal()
    edited = pyqtSignal()

    def __init__(self, bench: BenchThread, memory: Memory) -> None:
        super().__init__()
        self.setObjectName("sidebar")
        self._bench, self._memory, self._valid = bench, memory, False
        self._bench_is_free, self._obstacle = True, ""
        self.sample, self.measurement = SampleForm(), MeasurementForm(memory)
        self.sample.put(memory.get("sample", {}))
        self.readiness = label("", "small", wrap=True)
        self._units = UnitCheck(self, self._doubts)
        start, add = (partial(self._units.then, each.emit) for each in (self.started, self.queued))
        self.start = button("Start", start, "start", "Measure, save and fit (F5)")
        self.add = button("Add to queue", add, "tall", "Measure it later (F6)")
        for each in (self.start, self.add):  # a stray key must not switch an output on
            each.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        forms = column(self.sample, self.measurement, None, gap=14, margins=(12, 10, 10, 8))
        footer = column(self.readiness, row((self.start, 1), self.add), margins=(12, 8, 10, 8))
        self.setLayout(column((scrolled(forms), 1), panel(footer, "footer"), gap=0))
        for signal in (self.sample.edited, self.measurement.edited):
            signal.connect(self._validate)
            signal.connect(self.edited)
        bench.chosen.connect(self._take_bench)
        self._take_bench()

    def job(self) -> Job:
        settings, pixel = self.measurement.settings.values(), self.sample.pixel.currentData()
        return Job(1, self.measurement.kind, settings, pixel, 0.0, "")

    def set_compact(self, compact: bool) -> None:
        self.setFixedWidth(_NARROW if compact else WIDTH)

    def allow_start(self, allowed: bool, obstacle: str) -> None:
        self._bench_is_free = allowed
        if obstacle != self._obstacle:
            self._obstacle = obstacle
            self._validate()
        self._enable()

    def plan(self) -> Plan:
        """Return what the measurement as set would take, or raise SettingError."""
        job, sample = self.job(), self.sample.sample()
        return self._bench.planner.plan(job.kind, sample=sample, pixel=job.pixel, **job.settings)

    def remember(self) -> None:
        self._memory.put("sample", self.sample.texts())
        self.measurement.remember()

    def _take_bench(self) -> None:
        self.sample.show_defaults(self._bench.planner.config)
        self._validate()

    def _doubts(self) -> list[str]:
        return self.sample.details.doubts() + self.measurement.settings.doubts()

    def _validate(self) -> None:
        try:
            plan = self.plan()
        except IvlabError as error:
            self._valid, words, look = False, without_flags(str(error)), "problem"
        else:
            points = f"{plan.points} points, " * bool(plan.points)
            words = self._obstacle or f"Ready: {points}about {roughly(plan.seconds)}"
            self._valid, look = True, "doubt" if self._obstacle else "small"
        if doubts := self._units.open_doubts():
            words = doubts[0] if self._valid else f"{doubts[0]} {words}"
            look = "doubt" if self._valid else look
        self.readiness.setText(words)
        set_look(self.readiness, look)
        self._enable()

    def _enable(self) -> None:
        self.start.setEnabled(self._valid and self._bench_is_free)
        self.add.setEnabled(self._valid)
