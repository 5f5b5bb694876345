"""What to measure and on what, checked as it is typed, with the Start button."""

from PyQt5.QtCore import Qt, pyqtSignal
from PyQt5.QtWidgets import QFrame

from ivlab.errors import IvlabError
from ivlab.gui.background.bench_thread import BenchThread
from ivlab.gui.memory import Memory
from ivlab.gui.sidebar.measurement_form import MeasurementForm
from ivlab.gui.sidebar.sample_form import SampleForm
from ivlab.gui.widgets.basic import button, column, label, panel, row, scrolled, set_look
from ivlab.gui.widgets.words import roughly
from ivlab.procedures.parts.measurement import Plan
from ivlab.running.recipe import Job


class Sidebar(QFrame):
    started = pyqtSignal()
    queued = pyqtSignal()
    edited = pyqtSignal()

    def __init__(self, bench: BenchThread, memory: Memory) -> None:
        super().__init__()
        self.setObjectName("sidebar")
        self.setFixedWidth(304)
        self._bench, self._memory, self._valid = bench, memory, False
        self.sample, self.measurement = SampleForm(), MeasurementForm(memory)
        self.sample.put(memory.get("sample", {}))
        self.verdict = label("", "small", wrap=True)
        self.start = button("Start", self.started.emit, "start", "Measure, save and fit (F5)")
        self.add = button("Add to queue", self.queued.emit, "tall", "Measure it later (F6)")
        for each in (self.start, self.add):  # a stray key must not switch an output on
            each.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        forms = column(self.sample, self.measurement, None, gap=14, margins=(16, 14, 12, 8))
        footer = column(self.verdict, row((self.start, 1), self.add), margins=(16, 10, 12, 12))
        self.setLayout(column((scrolled(forms), 1), panel(footer, "footer"), gap=0))
        for signal in (self.sample.edited, self.measurement.edited):
            signal.connect(self._validate)
            signal.connect(self.edited)
        bench.chosen.connect(self._take_bench)
        bench.changed.connect(self._enable)
        self._take_bench()

    def job(self) -> Job:
        return Job(1, self.measurement.kind, self.measurement.settings.values(), None, 0.0, "")

    def plan(self) -> Plan:
        """Return what the measurement as set would take, or raise SettingError."""
        job = self.job()
        return self._bench.planner.plan(job.kind, sample=self.sample.sample(), **job.settings)

    def remember(self) -> None:
        self._memory.put("sample", self.sample.texts())
        self.measurement.remember()

    def _take_bench(self) -> None:
        self.sample.show_defaults(self._bench.planner.config)
        self._validate()

    def _validate(self) -> None:
        try:
            plan = self.plan()
        except IvlabError as error:
            self._valid, words = False, str(error)
        else:
            points = f"{plan.points} points, " * bool(plan.points)
            self._valid, words = True, f"Ready: {points}about {roughly(plan.seconds)}"
        self.verdict.setText(words)
        set_look(self.verdict, "small" if self._valid else "problem")
        self._enable()

    def _enable(self) -> None:
        self.start.setEnabled(self._valid and not self._bench.activity)
        self.add.setEnabled(self._valid)
