import numpy as np
import pytest
from pvlib.pvsystem import i_from_v

from ivlab.gui.files.column_chooser import ColumnChooser
from ivlab.gui.files.units_dialog import UnitsDialog
from tests.gui.desk import drop

VOLTS = np.linspace(0, 0.66, 60)
AMPS = i_from_v(VOLTS, 0.03, 1e-10, 1.0, 5e3, 1.3 * 0.0256926)


def test_a_dropped_file_is_analysed_and_takes_its_area(desk, tmp_path):
    np.savetxt(
        tmp_path / "lab.txt", np.c_[VOLTS, 1e3 * AMPS], header="V (V)\tI (mA)", delimiter="\t"
    )
    (tmp_path / "junk.txt").write_text("no numbers here", encoding="utf-8")
    drop(desk, tmp_path / "lab.txt", tmp_path / "junk.txt")
    assert desk.values["ideality"] == pytest.approx(1.3, rel=1e-3)
    assert not desk.curve.simulated.isVisible()
    assert "junk.txt" in desk.errors[0]
    desk.type(desk.curve.fit.conditions.fields["area_cm2"].editor, "0.5", enter=True)
    desk.settle()
    desk.curve.density.setChecked(True)
    desk.settle()
    assert desk.values["j_sc_ma_cm2"] == pytest.approx(60, rel=1e-3)
    assert desk.curve.area.shown[0].y.unit == "mA/cm²"


def test_an_ambiguous_file_asks_for_its_columns(desk, tmp_path):
    columns = np.c_[np.arange(60) % 7, 1e3 * VOLTS, 1.01 * VOLTS, 1e3 * AMPS, 900 * AMPS]
    np.savetxt(tmp_path / "bare.txt", columns)
    drop(desk, tmp_path / "bare.txt")
    chooser = desk.dialog(ColumnChooser)
    desk.click(chooser.confirm)
    desk.settle()
    assert chooser.problem.isVisible()
    for number, role, unit in ((1, "voltage", "mV"), (3, "current", "mA")):
        desk.pick(chooser.roles[number], role)
        desk.pick(chooser.units[number], unit)
    desk.click(chooser.confirm)
    desk.settle()
    assert desk.dialogs() == []
    assert desk.values["photocurrent"] == pytest.approx(0.03, rel=1e-3)
    desk.click(desk.curve.units)  # a unit is changed, and the chosen columns stay
    dialog = desk.dialog(UnitsDialog)
    desk.pick(dialog.units["current"], "A")
    desk.click(dialog.confirm)
    desk.settle()
    assert (desk.values["i_sc"], desk.dialogs()) == (pytest.approx(30, rel=1e-3), [])


def test_an_eqe_file_and_an_ageing_log_open_with_their_own_figures(desk, tmp_path):
    nm = np.arange(300, 900, 5.0)
    np.savetxt(
        tmp_path / "eqe.csv",
        np.c_[nm, 90 / (1 + np.exp((nm - 780) / 8))],
        header="Wavelength (nm),EQE (%)",
        delimiter=",",
        comments="",
    )
    drop(desk, tmp_path / "eqe.csv")
    assert float(desk.curve.tiles.shown["Band gap"].split()[0]) == pytest.approx(
        1240 / 780, abs=0.01
    )
    hours = np.arange(0, 500.0)
    np.savetxt(
        tmp_path / "log.csv",
        np.c_[hours, 20 - 0.016 * hours],
        header="Time (h),PCE (%)",
        delimiter=",",
        comments="",
    )
    drop(desk, tmp_path / "log.csv")
    assert desk.values["t80"] == pytest.approx(250 * 3600, rel=0.04)
    assert "T80" in desk.curve.tiles.shown
    assert desk.errors == []


def test_files_at_several_temperatures_open_as_a_series(desk, tmp_path):
    for celsius in (15, 30, 45, 60):
        kelvin = celsius + 273.15
        thermal = 8.617333e-5 * kelvin
        amps = i_from_v(1.2 * VOLTS, 0.03, 3e6 * np.exp(-1.12 / thermal), 1.0, 5e3, thermal)
        header = f"Sample: s1\nTemperature: {celsius} C\nV (V)\tI (A)"
        np.savetxt(
            tmp_path / f"t{celsius}.txt",
            np.c_[1.2 * VOLTS, amps][amps > -0.03],
            header=header,
            delimiter="\t",
        )
    drop(desk, *tmp_path.glob("t*.txt"))
    assert desk.curve.result.kind == "temperature-series"
    assert desk.values["activation_energy_ev"] == pytest.approx(1.12, abs=0.02)
    assert desk.curve.area.shown
