import json
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import ivlab
from ivlab.calibration import Calibration
from ivlab.cli.main import cli
from ivlab.running.calibration_entries import calibration_entries
from tests.extraction.eqe.absorbers import absorber, black_body, light_curve

INFRARED = "".join(f"{nm},1.0\n" for nm in range(1300, 1700, 10))


@pytest.fixture
def files(tmp_path):
    nm, wide, light = np.arange(300.0, 901, 5), np.arange(300.0, 1201), light_curve()
    tables = {
        "cell": ("Wavelength (nm),EQE", nm, absorber(nm)),
        "reference": ("Wavelength (nm),EQE", wide[:801], np.full(801, 0.9)),
        "lamp": ("Wavelength (nm),Irradiance (W/m2/nm)", wide, 1e17 * black_body(wide)),
        "light": ("Voltage (V),Current (A)", light.voltage, light.current),
    }
    for name, (titles, *columns) in tables.items():
        path = tmp_path / f"{name}.csv"
        np.savetxt(path, np.transpose(columns), delimiter=",", header=titles, comments="")
    return {name: str(tmp_path / f"{name}.csv") for name in tables}


def test_the_samples_facts_come_before_the_benchs():
    bench = Calibration(mask="Usual", spectral_mismatch=1.01, light_source="LED")
    assert calibration_entries(bench, ivlab.Sample(mask="Small")) == {
        "Light source": "LED",
        "Mask": "Small",
        "Spectral mismatch": "1.01",
    }


def test_a_run_stores_the_factor_that_its_spectra_give(files):
    spectra = {"lamp_spectrum_file": files["lamp"], "reference_eqe_file": files["reference"]}
    sample = ivlab.Sample(eqe_file=files["cell"])
    entries = calibration_entries(Calibration(spectral_mismatch=1, **spectra), sample)
    assert float(entries["Spectral mismatch"]) == pytest.approx(0.6205, rel=1e-3)
    with pytest.raises(ivlab.SettingError, match="also needs reference_eqe_file"):
        calibration_entries(Calibration(), sample)
    Path(files["lamp"]).write_text("Wavelength (nm),Irradiance (W/m2/nm)\n" + INFRARED)
    with pytest.raises(ivlab.SettingError, match="give no mismatch factor"):
        calibration_entries(Calibration(**spectra), sample)


def test_the_flags_state_the_same_facts(files):
    spectra = ["--lamp-spectrum", files["lamp"], "--reference-eqe", files["reference"]]
    facts = ["--area", "10 mm2", "--irradiance", "1 sun", "--area-uncertainty", "0,02"]
    words = ["analyze", files["light"], "--cell-eqe", files["cell"], *spectra, *facts, "--json"]
    values = json.loads(CliRunner().invoke(cli, words).stdout)["results"][0]["values"]
    assert values["j_sc_ma_cm2_corrected"]["value"] == pytest.approx(23 / 0.6205, rel=1e-3)
    efficiency = values["efficiency"]
    assert efficiency["uncertainty"] == pytest.approx(0.02 * efficiency["value"], rel=0.01)


def test_a_run_file_alone_gives_the_budget_and_the_correction(tmp_path):
    sample = ivlab.Sample(spectral_mismatch=1.04, area_uncertainty=0.04)
    with ivlab.open_bench() as bench:
        path = bench.measure("light-iv", points=41, sample=sample, out=tmp_path).path
    result = ivlab.analyze(ivlab.read(path)[0])
    efficiency = result.values["efficiency"]
    assert efficiency.value == pytest.approx(10 * result.values["p_mp"].value / 1.04, rel=1e-3)
    # The simulated bench states what gives 2.0 % in Pmp.
    assert efficiency.uncertainty / efficiency.value == pytest.approx(
        np.hypot(0.02, 0.04), rel=0.01
    )
    assert "not given" not in [row[1] for row in result.tables["uncertainty"].rows]
