"""Asks which chart to save, in which format, and how wide."""

from collections.abc import Callable, Sequence

from PyQt5.QtWidgets import QWidget

from ivlab.gui.widgets.basic import Combo, form, label
from ivlab.gui.widgets.dialogs import Dialog
from ivlab.gui.widgets.settings_form import Field
from ivlab.procedures.parts.settings import Setting
from ivlab.report.charts import Chart

Width = str | float | None  # as ``save_chart`` takes it

_OTHER = "other"
_WIDTHS = (
    ("One column of a journal (85 mm)", "single"),
    ("Two columns of a journal (175 mm)", "double"),
    ("Another width", _OTHER),
    ("For a screen, with a title", None),
)
_MILLIMETRES = Setting(
    "Width", float, 120.0, "Of the printed figure.", unit="mm", minimum=40, maximum=400
)
_HINT = "A figure for a journal has no title. Its type is 7 to 8 points when printed at that width."


class FigureDialog(Dialog):
    def __init__(
        self,
        parent: QWidget,
        charts: Sequence[Chart],
        chosen: Callable[[Chart, str, Width], object],
    ) -> None:
        super().__init__(parent, "Save a figure", "Save…")
        self._charts, self._chosen = charts, chosen
        self.chart = Combo(((chart.title, chart.key) for chart in charts), 30)
        self.size_choice, self.millimetres = Combo(_WIDTHS), Field("width", _MILLIMETRES)
        self.format = Combo((each.upper(), f".{each}") for each in ("pdf", "svg", "png"))
        self.size_choice.setCurrentIndex(0)
        self.size_choice.currentIndexChanged.connect(self._enable)
        rows = form()
        rows.addRow("Chart", self.chart)
        rows.addRow("Width", self.size_choice)
        rows.addRow("", self.millimetres)
        rows.addRow("Format", self.format)
        self.present(label("Save a figure", "title"), rows, label(_HINT, "small", wrap=True))
        self._enable()

    def apply(self) -> None:
        choice = self.size_choice.currentData()
        width = self.millimetres.value() if choice == _OTHER else choice
        self.accept()
        self._chosen(self._charts[self.chart.currentIndex()], self.format.currentData(), width)

    def _enable(self) -> None:
        self.millimetres.setEnabled(self.size_choice.currentData() == _OTHER)
