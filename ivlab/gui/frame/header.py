"""The bar that is always in view: the views, the bench, what is live, and Stop."""

from collections.abc import Iterable

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QFrame, QTabBar

from ivlab.gui.background.bench_thread import BenchThread
from ivlab.gui.widgets.basic import Line, button, label, panel, row, set_look, tip
from ivlab.gui.widgets.words import ROLE_NAMES


class Header(QFrame):
    def __init__(self, bench: BenchThread, titles: Iterable[str], left_width: int) -> None:
        super().__init__()
        self.setObjectName("header")
        self._bench = bench
        self.tabs = QTabBar()
        for title in titles:
            self.tabs.addTab(title)
        self.tabs.setDrawBase(False)
        self.tabs.setExpanding(False)
        self.tabs.setUsesScrollButtons(False)
        self.bench = Line("title")
        self.simulated = label("SIMULATED", "simulated")
        self.simulated.setToolTip(tip("No real cell is measured. Files and reports say so too."))
        self.output, self.lamp = label("", "off"), label("LIGHT ON", "lamp")
        self.lamp.setToolTip(tip("The light stays on between measurements. Stop puts it out."))
        self.stop = button("Stop  (Esc)", lambda: None, "stop", "Switch every source off")
        self.stop.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        name = panel(row((self.bench, 1), self.simulated, margins=(16, 0, 12, 0)))
        name.setFixedWidth(left_width)
        layout = row(
            name, self.tabs, None, self.lamp, self.output, self.stop, margins=(0, 0, 12, 0)
        )
        for badge in (self.lamp, self.output, self.simulated):
            badge.setFixedHeight(26)
        self.setLayout(layout)
        bench.changed.connect(self.refresh)
        self.refresh()

    def refresh(self) -> None:
        bench = self._bench
        name = bench.planner.config.name or (bench.path.stem if bench.path else "Bench")
        if self.bench.text() != name:
            self.bench.say(name)
        self.simulated.setVisible(bench.simulated)
        live = bench.live
        self.lamp.setVisible("light" in live)
        electrical = ", ".join(ROLE_NAMES.get(role, role) for role in sorted(live - {"light"}))
        if bench.unconfirmed:
            words, look = "NOT CONFIRMED SAFE", "live"
        elif electrical:
            words, look = f"●  OUTPUT LIVE: {electrical}", "live"
        else:
            words, look = "○  Outputs off" if bench.connected else "Not connected", "off"
        self.output.setText(words)
        set_look(self.output, look)
