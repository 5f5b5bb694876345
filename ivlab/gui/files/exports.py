"""Saving reports, figures, tables, curves and models."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from importlib import import_module
from pathlib import Path

from PyQt5.QtCore import QObject, QUrl, pyqtSignal
from PyQt5.QtGui import QDesktopServices
from PyQt5.QtWidgets import QMenu, QWidget

from ivlab.errors import WriteError
from ivlab.files.exports.spice import write_spice
from ivlab.files.exports.tables import Rows, write_curves, write_rows, write_table
from ivlab.files.inputs import Input, check_outputs
from ivlab.files.runs.parser import is_run_file
from ivlab.files.runs.writer import safe_file_name
from ivlab.gui.background.worker import Worker
from ivlab.gui.files.figure_dialog import FigureDialog, Width
from ivlab.gui.widgets.basic import add_action, add_menu
from ivlab.gui.widgets.dialogs import ask_to_save
from ivlab.gui.widgets.plots.area import PlotArea
from ivlab.report.charts import Chart
from ivlab.results import Result, Table

Results = Callable[[], Sequence[Result]]  # called off the GUI thread
Write = Callable[[Path], object]


class Exports(QObject):
    """Asks where, then writes off the GUI thread, where matplotlib is first loaded too."""

    said = pyqtSignal(str)

    def __init__(self, window: QWidget, worker: Worker, folder: Callable[[], Path]) -> None:
        super().__init__(window)
        self._window, self.worker, self._folder = window, worker, folder

    def report(self, name: str, results: Results) -> None:
        def write(path: Path) -> None:
            import_module("ivlab.report.page").write_report(_apart_from(path, results()), path)

        self._save("Save the report", name, ".html", write, _open_in_browser)

    def spice(self, name: str, result: Result) -> None:
        def write(path: Path) -> None:
            write_spice(_apart_from(path, [result]), path)

        self._save("Save the SPICE model", name, ".cir", write)

    def offer_charts(self, menu: QMenu, name: str, area: PlotArea) -> None:
        """Add to a menu the ways to take out the charts of a view."""
        charts = list(dict.fromkeys([*area.shown, *area.charts]))
        ask = partial(FigureDialog, self._window, charts, partial(self._figure, name))
        add_action(menu, "Figure…", ask, bool(charts))
        add_action(menu, "Copy as a picture", area.copy_picture, bool(area.choice.count()))
        add_action(menu, "Copy the numbers", area.copy_numbers, bool(area.choice.count()))
        menu.addSeparator()

    def offer_curves(self, menu: QMenu, title: str, name: str, results: Results | None) -> None:
        def write(path: Path) -> None:
            found = _apart_from(path, results() if results else ())
            write_curves([result.curve for result in found if result.curve], path)

        self._offer_formats(menu, title, f"{name}-curves", write if results else None)

    def offer_rows(
        self, menu: QMenu, title: str, name: str, rows: Callable[[], Rows] | None
    ) -> None:
        self._offer_formats(menu, title, name, rows and (lambda path: write_rows(rows(), path)))

    def offer_tables(self, menu: QMenu, name: str, tables: Iterable[tuple[str, Table]]) -> None:
        for key, table in tables:
            self._offer_formats(menu, table.title, f"{name}-{key}", partial(write_table, table))

    def _offer_formats(self, menu: QMenu, title: str, name: str, write: Write | None) -> None:
        formats = add_menu(menu, title, write is not None)
        for words, suffix in (("Excel workbook…", ".xlsx"), ("CSV file…", ".csv")):
            if write:
                add_action(
                    formats, words, partial(self._save, "Save the table", name, suffix, write)
                )

    def _figure(self, name: str, chart: Chart, suffix: str, width: Width) -> None:
        def write(path: Path) -> None:
            import_module("ivlab.report.figures").save_chart(chart, path, width=width)

        self._save("Save the figure", f"{name}-{chart.key}", suffix, write)

    def _save(
        self, title: str, name: str, suffix: str, write: Write, then: Write | None = None
    ) -> None:
        def chosen(path: Path) -> None:
            if is_run_file(path):
                raise WriteError(f"{path.name} is a run file, so it is kept. Choose another name.")
            self.said.emit(f"Writing {path.name}…")
            self.worker.submit(partial(write, path), lambda _: written(path))

        def written(path: Path) -> None:
            self.said.emit(f"Saved {path.name}")
            if then:
                then(path)

        ask_to_save(self._window, title, self._folder() / f"{safe_file_name(name)}{suffix}", chosen)


def _apart_from(output: Path, results: Sequence[Result]) -> Sequence[Result]:
    check_outputs([Input(result.file) for result in results if result.file], output)
    return results


def _open_in_browser(path: Path) -> None:
    QDesktopServices.openUrl(QUrl.fromLocalFile(str(path)))
