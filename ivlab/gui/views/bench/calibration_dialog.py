"""Asks for the certificate's values, and then guides the calibration of the light."""

from PyQt5.QtWidgets import QWidget

from ivlab.errors import SettingError
from ivlab.gui.background.bench.bench_thread import BenchThread
from ivlab.gui.widgets.basic import label
from ivlab.gui.widgets.dialogs import Dialog
from ivlab.gui.widgets.settings_form import FreeText, SettingsForm
from ivlab.procedures.parts.settings import Setting

_CERTIFICATE = {
    "i_sc": Setting(
        "Certified Isc",
        float,
        None,
        "At one sun, from the certificate.",
        unit="A",
        minimum=1e-9,
        maximum=100,
    ),
    "cell": FreeText("Reference cell", "Its name or number, kept with each run."),
}
_HOW = (
    "ivlab will ask you to put the certified cell in the place of the sample. It then measures "
    "the cell's current, and keeps the result with its date for the runs that follow."
)


class CalibrationDialog(Dialog):
    def __init__(self, parent: QWidget, bench: BenchThread) -> None:
        super().__init__(parent, "Calibrate the light", "Calibrate")
        self._bench = bench
        self.certificate = SettingsForm(_CERTIFICATE, blank="")
        self.setMinimumWidth(420)
        self.present(
            label("Calibrate the light", "title"), label(_HOW, "muted", wrap=True), self.certificate
        )

    def apply(self) -> None:
        values = self.certificate.values()
        if "i_sc" not in values:
            raise SettingError(
                "Type the short-circuit current from the certificate, such as 140 mA."
            )
        self._bench.calibrate_light(values["i_sc"], values.get("cell", ""))
        self.accept()
