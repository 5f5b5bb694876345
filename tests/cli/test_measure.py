import json

from click.testing import CliRunner

from ivlab.cli.main import cli


def measure(*words):
    return CliRunner().invoke(cli, ["measure", *words], catch_exceptions=False)


def test_people_get_the_best_model_and_programs_keep_their_keys(tmp_path):
    shown = measure("light-iv", "--out", str(tmp_path)).stdout
    (result,) = json.loads(measure("light-iv", "--json", "--out", str(tmp_path)).stdout)["results"]
    assert "two-diode" in shown
    assert len(shown.splitlines()) <= 24
    assert "ideality" in result["values"]


def test_a_tilde_is_the_home_folder_and_a_comma_a_decimal_mark(tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    measure("impedance", "--bias=-0,5", "--no-quick-cv", "--out=~/data")
    (file,) = (tmp_path / "data").iterdir()
    assert "bias: -0.5 V" in file.read_text(encoding="utf-8")


def test_the_sweeps_of_a_track_take_a_line_each(tmp_path):
    words = ["--pixels", "a,b", "--duration", "20 min", "--points", "15", "--out", str(tmp_path)]
    lines = measure("ageing", *words).stdout.splitlines()
    assert sum("light-iv" in line and "pixel b" in line for line in lines) == 2
