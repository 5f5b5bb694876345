"""The Substrate view: each pixel's figures and curves, filled in as they are measured."""

from functools import partial

from PyQt5.QtCore import pyqtSignal
from PyQt5.QtWidgets import QMenu, QWidget

from ivlab.files.runs.format import FINISHED
from ivlab.gui.background.bench.live_run import LiveRun
from ivlab.gui.background.documents import results_of
from ivlab.gui.background.runs.run_entry import Entry
from ivlab.gui.views import figure_columns as figures
from ivlab.gui.views.services import Services
from ivlab.gui.views.substrate import repeat, table
from ivlab.gui.views.substrate.pixels import (
    PixelSummary,
    Substrate,
    best_of,
    chart_and_reading,
    summarise,
)
from ivlab.gui.widgets.basic import (
    Combo,
    Line,
    add_menu,
    button,
    card,
    column,
    label,
    menu_button,
    row,
)
from ivlab.gui.widgets.plots.area import PlotArea
from ivlab.gui.widgets.settings_form import Field
from ivlab.gui.widgets.tables import Table
from ivlab.gui.widgets.words import natural_order
from ivlab.kinds import MPPT
from ivlab.procedures.catalogue import measurement_class
from ivlab.report.charts import Chart
from ivlab.results import grouped

_EMPTY = "Start a batch in the Batch view.\nThe pixels appear here as they are measured."
_MOST_OFFERED = 300  # substrates; an older one is reached from the Runs view


class SubstrateView(QWidget):
    opened = pyqtSignal(list)  # of paths

    def __init__(self, services: Services) -> None:
        super().__init__()
        self._services, self._runner = services, services.runner
        self.substrate: Substrate | None = None
        self.pixels: list[PixelSummary] = []
        self._entries: list[Entry] = []
        self._last_measured: Substrate | None = None
        self._drawn_count = 0
        self.choice, self._about = Combo(characters=16), Line("muted")
        self.choice.setAccessibleName("Substrate")
        self.simulated, self.summary = label("SIMULATED DATA", "simulated"), Line("answer")
        self.reading = Line("answer")
        self.table, self.area = Table(stretch=None), PlotArea(most_beside=0)
        self.track = button(
            "Track the best pixel", self._track, "primary", "Track its maximum power"
        )
        self.duration = Field("duration", measurement_class(MPPT.name).settings()["duration"])
        self.duration.setFixedWidth(104)
        self.again = button("Measure again", self._measure_again, hint="The selected pixels")
        self.correct = menu_button("Correct", self._fill_corrections)
        self.export = menu_button("Export", self._fill_exports)
        self._lay_out()
        self.choice.activated.connect(lambda: self.show_substrate(self.choice.currentData()))
        self.table.when_selected(self._enable)
        self.table.doubleClicked.connect(self._open)
        services.index.changed.connect(self._take_runs)
        self._runner.began.connect(self._follow)
        self._runner.changed.connect(self._show_table)
        self._take_pixels({})

    def show_substrate(self, substrate: Substrate) -> None:
        """Show a substrate, and stay with it until the bench gets the next one."""
        self.substrate = Substrate(*substrate)
        self._take_runs()

    def tick(self) -> None:
        live = self._live()
        if (
            live
            and self.isVisible()
            and live.count != self._drawn_count
            and self._services.drawing.idle
        ):
            self._draw()

    def showEvent(self, event: object) -> None:
        self._take_runs()

    def _lay_out(self) -> None:
        self.simulated.setFixedHeight(25)
        self.area.tools.insertWidget(0, self.reading)
        actions = row(self.track, label("for"), self.duration, None, self.again, gap=6)
        self._card = card(self.summary, (self.table, 1), actions, gap=6)
        self._card.setMinimumWidth(540)
        self._card.setMaximumWidth(620)
        top = row(self.choice, (self._about, 1), self.simulated, self.correct, self.export)
        self.setLayout(column(top, (row((self._card, 6), (self.area, 5), gap=10), 1)))

    def _live(self) -> LiveRun | None:
        live = self._runner.live
        return live if live and (live.substrate, live.simulated) == self.substrate else None

    def _follow(self, live: LiveRun) -> None:
        measured = Substrate(live.substrate, live.simulated)
        if measured != self._last_measured:
            self.substrate = self._last_measured = measured
            self._take_runs()

    def _take_runs(self) -> None:
        if not self.isVisible():
            return
        runs = grouped(self._services.index.entries, lambda e: Substrate(e.substrate, e.simulated))
        shown = {entry.path for entry in self._entries}
        is_new = self.substrate is not None and self.substrate == self._last_measured
        was_shown = any(
            Substrate(e.substrate, e.simulated) == self.substrate for e in self._entries
        )
        if self.substrate not in runs and (was_shown or not is_new):
            # It has been given another name, or none has been chosen yet.
            renamed = (key for key, each in runs.items() if shown & {e.path for e in each})
            self.substrate = next(renamed, None) or next(iter(runs), None)
        offered = list(runs)[:_MOST_OFFERED]
        if self.substrate and self.substrate not in offered:
            offered.insert(0, self.substrate)
        self.choice.offer(((s.name or "No name", s) for s in offered), self.substrate)
        entries = runs.get(self.substrate, []) if self.substrate else []
        if live := self._live():  # half a sweep is no result
            entries = [e for e in entries if e.path != live.progress.path or e.status == FINISHED]
        if [(e.path, e.stamp) for e in entries] != [(e.path, e.stamp) for e in self._entries]:
            self._entries = entries
            if not shown & {entry.path for entry in entries}:
                self._take_pixels({})  # another substrate's figures must not stay under this name
            job = partial(summarise, entries)
            self._services.analysis.submit(job, self._take_pixels, key="pixels")
        self._show_table()

    def _take_pixels(self, pixels: dict[str, PixelSummary]) -> None:
        self.pixels = [pixels[name] for name in sorted(pixels, key=natural_order)]
        self._about.say(table.details(self.pixels))
        self._show_table()
        self._draw()

    def _draw(self) -> None:
        live = self._live()
        self._drawn_count = live.count if live else 0
        self.area.words.setText("No curve yet." if self.substrate else _EMPTY)
        job = partial(chart_and_reading, self.pixels, live)
        self._services.drawing.submit(job, self._show_chart, key="pixels")

    def _show_chart(self, shown: tuple[list[Chart], str]) -> None:
        charts, reading = shown
        self.area.show_charts(charts)
        self.reading.say(reading)
        self.reading.setVisible(bool(reading))

    def _show_table(self) -> None:
        name = self.substrate and self.substrate.name
        pending = (
            pixel for item, pixel in self._runner.queue.pending() if item.sample_name == name
        )
        doing = {pixel or "": "waiting" for pixel in pending}
        doing |= {live.pixel: "measuring" for live in [self._live()] if live}
        self.table.fill(*table.headings_and_rows(self.pixels, doing))
        self.summary.say(table.summary(self.pixels))
        for widget in (self._card, self.choice, self.correct, self.export):
            widget.setVisible(self.substrate is not None)
        self.simulated.setVisible(bool(self.substrate and self.substrate.simulated))
        self._enable()

    def _selected(self) -> list[PixelSummary]:
        names = {each.key for each in self.table.selected()}
        return [pixel for pixel in self.pixels if pixel.name in names]

    def _enable(self) -> None:
        same_bench = bool(
            self.substrate and self.substrate.simulated == self._services.bench.simulated
        )
        able = same_bench and (self._runner.can_start or self._runner.running_queue)
        self.track.setEnabled(able and best_of(self.pixels) is not None)
        self.again.setEnabled(able and bool(self._selected()))

    def _track(self) -> None:
        if best := best_of(self.pixels):
            self._runner.run_soon(
                [repeat.tracking(best.entry, self._runner.queue, self.duration.value())]
            )

    def _measure_again(self) -> None:
        queue = self._runner.queue
        self._runner.run_soon([repeat.measuring_again(p.entry, queue) for p in self._selected()])

    def _open(self) -> None:
        self.opened.emit([pixel.entry.path for pixel in self._selected()])

    def _fill_corrections(self, menu: QMenu) -> None:
        offer, names = self._services.corrections.offer, [p.name for p in self._selected()]
        offer(add_menu(menu, "The whole substrate"), self._entries)
        offer(
            add_menu(menu, "The selected pixels", bool(names)),
            [e for e in self._entries if e.pixel in names],
        )

    def _fill_exports(self, menu: QMenu) -> None:
        exports, name = self._services.exports, self.choice.currentText()
        counted = [pixel.entry for pixel in self.pixels]
        paths = [entry.path for entry in counted]
        exports.offer_charts(menu, name, self.area)
        exports.offer_rows(menu, "Table of the pixels", name, partial(figures.export_rows, counted))
        exports.offer_curves(menu, "Curves", name, partial(results_of, paths, best_model=False))
