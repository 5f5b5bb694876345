"""Saving reports, charts and models."""

from collections.abc import Callable, Sequence
from functools import partial
from importlib import import_module
from pathlib import Path

from PyQt5.QtCore import QObject, QUrl, pyqtSignal
from PyQt5.QtGui import QDesktopServices
from PyQt5.QtWidgets import QWidget

import ivlab
from ivlab.files.exports.spice import write_spice
from ivlab.files.inputs import Input, check_outputs
from ivlab.files.runs.writer import safe_file_name
from ivlab.gui.background.worker import Worker
from ivlab.gui.widgets.dialogs import ask_to_save
from ivlab.report.charts import Chart
from ivlab.results import Result


class Exports(QObject):
    """Asks where, then writes off the GUI thread, where matplotlib is first loaded too."""

    said = pyqtSignal(str)

    def __init__(self, window: QWidget, worker: Worker, folder: Callable[[], Path]) -> None:
        super().__init__(window)
        self._window, self.worker, self._folder = window, worker, folder

    def report(self, name: str, results: Callable[[], Sequence[Result]]) -> None:
        def write(path: Path) -> None:
            ivlab.write_report(_apart_from(path, results()), path)

        self._save("Save the report", name, ".html", write, _open_in_browser)

    def chart(self, name: str, chart: Chart, suffix: str) -> None:
        def write(path: Path) -> None:
            import_module("ivlab.report.figures").save_chart(chart, path)

        self._save("Save the chart", f"{Path(name).stem}-{chart.key}", suffix, write)

    def spice(self, name: str, result: Result) -> None:
        def write(path: Path) -> None:
            write_spice(_apart_from(path, [result]), path)

        self._save("Save the SPICE model", name, ".cir", write)

    def _save(
        self,
        title: str,
        name: str,
        suffix: str,
        write: Callable[[Path], object],
        then: Callable[[Path], object] | None = None,
    ) -> None:
        def chosen(path: Path) -> None:
            self.said.emit(f"Writing {path.name}…")
            self.worker.submit(partial(write, path), lambda _: written(path))

        def written(path: Path) -> None:
            self.said.emit(f"Saved {path.name}")
            if then:
                then(path)

        stem = safe_file_name(Path(name).stem)
        ask_to_save(self._window, title, self._folder() / f"{stem}{suffix}", chosen)


def _apart_from(output: Path, results: Sequence[Result]) -> Sequence[Result]:
    check_outputs([Input(result.file) for result in results if result.file], output)
    return results


def _open_in_browser(path: Path) -> None:
    QDesktopServices.openUrl(QUrl.fromLocalFile(str(path)))
