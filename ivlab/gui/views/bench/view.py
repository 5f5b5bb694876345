"""The Bench view: which bench is in use, the state of each instrument, and what a check found."""

from pathlib import Path

from PyQt5.QtWidgets import QWidget

from ivlab.bench.config.cell_file import DEFAULT_CELL, built_in_cells
from ivlab.bench.config.instruments import InstrumentSection
from ivlab.bench.setting_up.doctor import Finding
from ivlab.gui.background.bench.bench_thread import BenchThread
from ivlab.gui.views.bench.calibration_dialog import CalibrationDialog
from ivlab.gui.views.bench.editor import BenchEditor
from ivlab.gui.views.bench.role_page import model_title
from ivlab.gui.widgets import theme
from ivlab.gui.widgets.basic import Combo, Line, button, card, column, label, row
from ivlab.gui.widgets.dialogs import ask_to_open
from ivlab.gui.widgets.tables import Row, Table
from ivlab.gui.widgets.words import role_title, without_flags

_COLOURS = {"ok": "", "note": theme.MUTED, "failed": theme.RED}
_FROM_FILE = ""
_WHEN_LIVE = {"shutter": "open", "stage": "regulating"}


class BenchView(QWidget):
    def __init__(self, bench: BenchThread) -> None:
        super().__init__()
        self._bench = bench
        self._found: dict[str, Finding] = {}
        self._live: frozenset[str] = frozenset()
        self._name, self._limits = Line("title"), Line("small")
        self.cell, self._cell_label = Combo(characters=14), label("Simulated cell")
        self.cell.activated.connect(self._choose_cell)
        self.link = button("Connect", self._toggle, "primary", "Start also connects by itself")
        self.check = button(
            "Check", bench.check, hint="Ask each instrument who it is. Nothing is switched on."
        )
        self.simulate = button("Use the simulated bench", lambda: bench.choose(None, None))
        self.edit = button("Edit…", lambda: self._edit(bench.path))
        self._changes = [self.simulate, button("Open…", self.ask_to_open), self.edit]
        self._changes.append(button("New…", self.new, hint="Describe a bench of your own"))
        self.instruments, self.findings = Table(), Table(wrap=True)
        self.instruments.widest, self.instruments.narrowest = 230, 150
        self.calibrate = button("Calibrate the light…", lambda: CalibrationDialog(self, bench))
        self.reconnect = button(
            "Reconnect", bench.reconnect, hint="Look for lost instruments again"
        )
        self._calibration = Line("small")
        top = row((column(self._name, self._limits, gap=1), 1), *self._changes)
        tools = row(
            self.link, self.reconnect, self.check, self.calibrate, None, self._cell_label, self.cell
        )
        self._checked = card(label("Last check", "heading"), (self.findings, 1), gap=2)
        instruments = card(tools, (self.instruments, 1), self._calibration, gap=6)
        self.setLayout(column(top, (instruments, 1), (self._checked, 1)))
        bench.chosen.connect(self._take_bench)
        bench.changed.connect(self._show)
        bench.checked.connect(self._take_findings)
        self._take_bench()

    def ask_to_open(self) -> None:
        folder = self._bench.path.parent if self._bench.path else Path.cwd()
        ask_to_open(self, "Open a bench", folder, "Benches (*.toml)", self._use)

    def new(self) -> None:
        self._edit(None)

    def tick(self) -> None:
        if self._bench.live != self._live:
            self._show()

    def _edit(self, path: Path | None) -> None:
        BenchEditor(self, self._bench, path, self._use)

    def _use(self, path: Path) -> None:
        self._bench.choose(path.absolute(), None)

    def _toggle(self) -> None:
        bench = self._bench
        (bench.disconnect_bench if bench.connected else bench.connect_bench)()

    def _choose_cell(self) -> None:
        chosen = self.cell.currentData()
        self._show_cell()  # the choice shows only once the bench has taken it
        if chosen == _FROM_FILE:
            ask_to_open(self, "Open a cell", Path.cwd(), "Cells (*.toml)", self._use_cell)
        else:
            self._use_cell(chosen)

    def _use_cell(self, cell: str | Path) -> None:
        self._bench.choose(self._bench.path, str(cell))

    def _show_cell(self) -> None:
        config = self._bench.planner.config
        cell = (config.simulation and config.simulation.cell) or DEFAULT_CELL
        names = ((Path(name).name, name) for name in dict.fromkeys([*built_in_cells(), cell]))
        self.cell.offer([*names, ("From a file…", _FROM_FILE)], cell)
        for widget in (self.cell, self._cell_label):
            widget.setVisible(config.in_process)

    def _take_bench(self) -> None:
        path, config = self._bench.path, self._bench.planner.config
        limits = config.limits
        self._name.say(config.name or (path.stem if path else ""))
        self._limits.say(
            f"{path.name if path else 'Built in'} · limits {limits.min_voltage:g} V to "
            f"{limits.max_voltage:g} V, {limits.max_current:g} A, {limits.max_suns:g} suns"
        )
        for own in (self.simulate, self.edit):
            own.setVisible(path is not None)
        self._show_cell()
        self._take_findings([])

    def _take_findings(self, findings: list[Finding]) -> None:
        self._found = {finding.subject: finding for finding in findings}
        rows = (
            Row(
                (role_title(f.subject), f.state, without_flags(f"{f.message} {f.remedy}")),
                colour=_COLOURS[f.state],
            )
            for f in sorted(findings, key=lambda finding: finding.state != "failed")
        )
        self.findings.fill(("Subject", "Result", "Details"), rows)
        self._checked.setVisible(bool(findings))
        self._show()

    def _show(self) -> None:
        bench = self._bench
        self._live = bench.live
        rows = (self._row(*each) for each in bench.planner.config.instruments.fitted.items())
        self.instruments.fill(("Role", "Instrument", "Address", "State", "Identity"), rows)
        self.link.setText("Disconnect" if bench.connected else "Connect")
        self.reconnect.setVisible(bench.connected and bool(bench.lost or bench.silent))
        self._calibration.say(bench.light_calibration)
        self._calibration.setVisible(bool(bench.light_calibration))
        for widget in (
            self.link,
            self.reconnect,
            self.check,
            self.calibrate,
            self.cell,
            *self._changes,
        ):
            widget.setEnabled(not bench.activity)

    def _row(self, role: str, section: InstrumentSection) -> Row:
        identity, found = self._bench.identities.get(role, ""), self._found.get(role)
        state, colour = "○ not connected", theme.MUTED
        if role in self._bench.silent:
            state, colour = "✕ does not answer", theme.RED
        elif role in self._live:
            state, colour = f"● {_WHEN_LIVE.get(role, 'output on')}", theme.RED
        elif not section.on_bus:
            state = "not on the bus"
        elif identity:
            state, colour = "● connected", ""
        elif found:
            state = "✓ answers" if found.state == "ok" else "✕ failed"
            colour, identity = theme.RED * (found.state != "ok"), found.message
        model = model_title(section.driver)
        return Row(
            (role_title(role), model, section.resource or "", state, identity), colour=colour
        )
