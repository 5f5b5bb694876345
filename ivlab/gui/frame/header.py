"""The bar that is always in view: the views, the bench, what is live, and Stop."""

from collections.abc import Iterable

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QFrame

from ivlab.gui.background.bench.bench_thread import BenchThread
from ivlab.gui.widgets.basic import Line, button, label, panel, row, set_look, tip
from ivlab.gui.widgets.tabs import tab_bar
from ivlab.gui.widgets.words import role_title

_WIDTH_FOR_NAMES = 1500  # pixels, to name the sources that are live
_NOT_ON_THE_LEADS = {"light", "shutter", "stage", "reference"}


class Header(QFrame):
    def __init__(self, bench: BenchThread, titles: Iterable[str], left_width: int) -> None:
        super().__init__()
        self.setObjectName("header")
        self._bench = bench
        self.tabs, self._left_width = tab_bar([*titles], ""), left_width
        self.bench = Line("title")
        self.simulated = label("SIMULATED", "simulated")
        self.simulated.setToolTip(tip("No real cell is measured. Files and reports say so too."))
        self.output, self.lamp = label("", "off"), label("LIGHT ON", "lamp")
        self.lamp.setToolTip(tip("The light stays on between measurements. Stop puts it out."))
        self.heater = label("STAGE ON", "lamp")
        self.heater.setToolTip(
            tip("The stage keeps its temperature between measurements. Stop ends that.")
        )
        self.stop = button("Stop  (Esc)", lambda: None, "stop", "Switch every source off")
        self.stop.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._name = panel(row((self.bench, 1), self.simulated, margins=(12, 0, 8, 0)))
        badges = row(self.heater, self.lamp, self.output, self.stop, gap=6, margins=(0, 3, 0, 4))
        layout = row(self._name, self.tabs, None, badges, gap=0, margins=(0, 0, 10, 0))
        for badge in (self.heater, self.lamp, self.output, self.simulated):
            badge.setFixedHeight(26)
        self.setLayout(layout)
        bench.changed.connect(self.refresh)
        self.refresh()

    def set_compact(self, compact: bool) -> None:
        """Leave out the bench's name and shorten the rest, for a narrow window."""
        self.bench.setVisible(not compact)
        self._name.setMinimumWidth(0 if compact else self._left_width)
        self._name.setMaximumWidth(self._left_width)
        self.stop.setText("Stop" if compact else "Stop  (Esc)")
        set_look(self.tabs, "compact" if compact else "")
        self.tabs.setIconSize(self.tabs.iconSize())  # makes the bar measure its tabs again
        self.refresh()

    def refresh(self) -> None:
        bench = self._bench
        name = bench.planner.config.name or (bench.path.stem if bench.path else "Bench")
        if self.bench.text() != name:
            self.bench.say(name)
        self.simulated.setVisible(bench.simulated)
        live = bench.live
        self.lamp.setVisible(bool(live & {"light", "shutter"}))
        self.heater.setVisible("stage" in live)
        for badge, word in ((self.lamp, "LIGHT"), (self.heater, "STAGE")):
            badge.setText(word if "stage" in live else f"{word} ON")
        electrical = ", ".join(role_title(role) for role in sorted(live - _NOT_ON_THE_LEADS))
        if bench.unconfirmed:
            words, look = "NOT CONFIRMED SAFE", "live"
        elif electrical:
            names = f": {electrical}" if self.width() >= _WIDTH_FOR_NAMES else ""
            words, look = f"●  OUTPUT LIVE{names}", "live"
        else:
            words, look = "○  Outputs off" if bench.connected else "Not connected", "off"
        self.output.setText(words)
        self.output.setToolTip(tip(electrical))
        set_look(self.output, look)
