import numpy as np
import pytest
from click.testing import CliRunner

from ivlab.cli.main import cli
from ivlab.cli.options import analysis as analysis_options
from tests.extraction.eqe.absorbers import absorber, light_curve


def write_light(folder, celsius):
    curve = light_curve(v_oc=1.2 - 0.002 * celsius)
    header = f"# Temperature: {celsius} C\nVoltage (V),Current (A)"
    columns = np.c_[curve.voltage, curve.current]
    np.savetxt(folder / f"{celsius}.csv", columns, delimiter=",", header=header, comments="")


def analyze(*words):
    return CliRunner().invoke(cli, ["analyze", *map(str, words)])


@pytest.mark.parametrize(
    ("words", "name", "expected"),
    [
        ("--fit-range 0,5", "fit_range", (0, 5)),
        ("--fit-range=-1,0", "fit_range", (-1, 0)),
        ("--fit-range ,0.5", "fit_range", (None, 0.5)),
        ("--fit-range 0,1:1,1", "fit_range", (0.1, 1.1)),
        ("--fit-range 0,1;1,1", "fit_range", (0.1, 1.1)),
        ("--fit-range 100mV:", "fit_range", (0.1, None)),
        ("--bound ideality=1,2", "bounds", {"ideality": (1, 2)}),
        ("--bound resistance_shunt=1e3,inf", "bounds", {"resistance_shunt": (1e3, np.inf)}),
    ],
)
def test_a_lone_comma_separates_the_ends_of_a_range(tmp_path, monkeypatch, words, name, expected):
    given = {}
    monkeypatch.setattr(analysis_options, "analyze_files", lambda _, **o: given.update(o) or [])
    write_light(tmp_path, 25)
    assert analyze(tmp_path, *words.split()).exit_code == 0
    assert given[name] == expected


@pytest.mark.parametrize("text", ["1", "0,1,0,5", "0:1:2"])
def test_a_range_without_two_ends_is_refused(tmp_path, text):
    assert "LOW:HIGH" in analyze(tmp_path, "--fit-range", text).output


def test_files_that_would_give_more_together_say_so(tmp_path):
    for celsius in (15, 25):
        write_light(tmp_path, celsius)
    assert "--joint" not in analyze(tmp_path).output
    write_light(tmp_path, 45)
    assert "--joint to get its temperature series." in analyze(tmp_path).stderr
    nm = np.arange(300, 901, 5)
    header = "Wavelength (nm),EQE"
    np.savetxt(tmp_path / "e.csv", np.c_[nm, absorber(nm)], "%g", ",", header=header, comments="")
    assert "comparison of its EQE" in analyze(tmp_path).stderr
    assert "--joint" not in analyze(tmp_path, "--joint").output
