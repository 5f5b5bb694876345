import csv
import json
import os
import subprocess
import sys
from dataclasses import fields
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from click.testing import CliRunner

from ivlab.cli import analyze
from ivlab.cli.main import cli
from ivlab.cli.terminal.output import show_results, show_rows
from ivlab.extraction.options import Options
from ivlab.results import Estimate, Result, Table
from tests.files.reader.samples import BIAS, DARK, DIM, LIGHT, MERIT, C, V, close, table


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("light.csv").write_text("V (V),I (A)\n" + table(",", V, LIGHT))
    Path("dark.csv").write_text("V (V),I (A)\n" + table(",", V, DARK))


def run(line):
    return CliRunner().invoke(cli, ["analyze", *line.split()], catch_exceptions=False)


def results(line, status=0):
    done = run(f"{line} --json")
    assert done.exit_code == status, done.stderr
    document = json.loads(done.stdout, parse_constant=pytest.fail)
    assert document["format"] == 1
    return document["results"]


def test_json_gives_the_figures_of_merit():
    (result,) = results("light.csv --area 0.25 --irradiance 1000")
    assert result["values"]["v_oc"]["value"] == close(MERIT["v_oc"], 1e-3)
    assert result["values"]["efficiency"]["value"] == close(MERIT["p_mp"] / 0.025, 2e-3)


def test_a_failure_is_a_result_and_the_rest_go_on():
    missing, light = results("missing.csv light.csv", status=1)
    assert "no such file" in missing["error"]
    assert (missing["file"], light["error"]) == ("missing.csv", None)


def test_every_analysis_option_has_a_flag():
    flags = {parameter.name for parameter in analyze.command.params}
    assert {field.name for field in fields(Options)} <= flags


def test_holds_bounds_and_ranges_reach_the_fit():
    line = "light.csv --hold ideality=1.4 --bound resistance-series=0:2.8 --fit-range :0.65"
    values = results(line)[0]["values"]
    assert values["ideality"] == {"value": 1.4, "stderr": None, "unit": "", "held": True}
    assert values["resistance_series"]["value"] == close(2.8)


@pytest.mark.parametrize(
    "option",
    ["--hold ideality", "--hold colour=1", "--bound ideality=2", "--area nan", "--summary a.pdf",
     "--units current=V", "--summary light.csv", "--spice ./light.csv"],
)  # fmt: skip
def test_wrong_usage_does_nothing(option):
    before = Path("light.csv").read_bytes()
    done = run(f"light.csv --json {option}")
    assert (done.exit_code, done.stdout) == (2, "")
    assert Path("light.csv").read_bytes() == before


def test_a_folder_is_not_fed_its_own_outputs():
    for _ in range(2):
        for summary in ("all.csv", "all.xlsx"):
            found = results(f". --summary {summary} --spice cells.cir")
            assert [result["file"] for result in found] == ["dark.csv", "light.csv"]
    assert ".subckt cell p n" in Path("cells.cir").read_text()


def test_a_summary_never_replaces_a_file_found_in_a_folder():
    assert run(". --summary dark.csv").exit_code == 2


def test_summaries_keep_text_as_text():
    Path("=1+1.csv").write_text("V (V),=A1 (A),@x;=2 (A)\n" + table(",", V, LIGHT, DIM))
    for name in ("all.csv", "all.xlsx"):
        assert run(f"=1+1.csv dark.csv missing --summary {name}").exit_code == 1
    with Path("all.csv").open(encoding="utf-8-sig", newline="") as file:
        first, second, dark, missing = csv.DictReader(file)
    assert (first["file"], first["label"]) == ("'=1+1.csv", "'=A1")
    assert ";=" not in second["label"]
    assert float(first["v_oc"]) == close(MERIT["v_oc"], 1e-3)
    assert (dark["v_oc"], dark["kind"]) == ("", "dark-iv")
    assert "no such file" in missing["error"]
    cell = openpyxl.load_workbook("all.xlsx").active["A2"]
    assert (cell.value, cell.data_type) == ("=1+1.csv", "s")


def test_joint_adds_the_result_of_the_sample():
    kinds = [result["kind"] for result in results("light.csv dark.csv missing --joint", status=1)]
    assert kinds == ["unknown", "light-iv", "dark-iv", "sample"]


def test_a_long_batch_has_one_line_a_curve(monkeypatch):
    monkeypatch.delenv("COLUMNS", raising=False)
    for number in range(10):
        Path(f"{number}.csv").write_bytes(Path("light.csv").read_bytes())
    assert len(run(".").stdout.splitlines()) == 12


def test_text_output_marks_simulation_and_shows_text_as_it_is(capsys):
    values = {"v_oc": Estimate(0.6123, 0.0012, "V")}
    label = "[red]a[/b] :smile: \x1b[2J"
    show_results(
        [Result(kind="light-iv", label=label, values=values, simulated=True)], as_json=False
    )
    shown = capsys.readouterr().out
    assert "[red]a[/b] :smile: ?[2J" in shown
    assert "SIMULATED" in shown
    assert "612.3 ± 1.2 mV" in shown


def test_json_is_whole_even_when_interrupted(capsys):
    def interrupted():
        yield Result(kind="cv")
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        show_results(interrupted(), as_json=True)
    assert json.loads(capsys.readouterr().out)["results"][0]["kind"] == "cv"


def test_json_has_no_lone_surrogate(capsys):
    show_results([Result(kind="cv", file="caf\udce9.csv")], as_json=True)
    assert json.loads(capsys.readouterr().out)["results"][0]["file"].startswith("caf\ufffd")


def test_pooled_repeats_are_fitted_as_one():
    noise = np.random.default_rng(1).normal(0, 1e-5, (16, len(V)))
    for number, current in enumerate(LIGHT + noise):
        Path(f"r{number}.csv").write_text("V (V),I (A)\n" + table(",", V, current))
    missing, light, dark = results("r*.csv dark.csv missing --pool", status=1)
    assert (missing["kind"], light["points"], dark["points"]) == ("unknown", 16 * len(V), len(V))
    pooled, single = (each["values"]["ideality"] for each in (light, *results("r0.csv")))
    assert pooled["value"] == pytest.approx(1.4, abs=4 * pooled["stderr"])
    assert pooled["stderr"] < 0.5 * single["stderr"]
    assert "repeats-differ" not in str(light["warnings"])


def test_pooling_parts_conditions_and_warns_of_unlike_curves():
    Path("dim.csv").write_text("V (V),I (A)\n" + table(",", V, DIM))
    Path("hot.csv").write_text("Temperature: 60 C\nV (V),I (A)\n" + table(",", V, LIGHT))
    mixed, hot = results("light.csv hot.csv dim.csv --pool")
    assert (mixed["warnings"][0]["code"], hot["file"]) == ("repeats-differ", "hot.csv")


@pytest.mark.parametrize("name", ["a", "20260101-120000_a-long-sample-name_light-iv.csv forward"])
def test_a_wide_table_fits_the_terminal_with_its_values_whole(name, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    columns = ("curve", *(f"resistance_series_{n}" for n in range(9)))
    row = (name, *(n + 1.25 for n in range(9)))
    tables = {"wide": Table("Wide", columns, ("", *["ohm"] * 9), (row, row))}
    show_results([Result(kind="sample", tables=tables)], as_json=False)
    shown = capsys.readouterr().out
    assert max(map(len, shown.splitlines())) <= 80
    assert name in shown
    assert [shown.count(f"{n + 1}.250 Ω") for n in range(9)] == [2] * 9


def test_brief_rows_fit_the_terminal_and_keep_their_marks(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "40")
    values = {"v_oc": Estimate(0.612345, 1e-6, "V", True), "fill_factor": Estimate(0.7, 0.02)}
    show_rows([Result(kind="light-iv", file="a.csv", values=values, simulated=True)] * 2)
    curve = ["  Light I-V", "    Voc 612.3 mV (extrapolated)", "    FF 70.0 ± 2.0 %"]
    assert capsys.readouterr().out.splitlines() == ["a.csv  SIMULATED", *curve, *curve]


def test_a_code_page_gets_its_units_spelled_out():
    Path("cv.csv").write_text("Area: 1 cm2\nV (V),C (F)\n" + table(",", BIAS, C))
    command = [sys.executable, "-m", "ivlab", "analyze", "light.csv", "cv.csv"]
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    shown = subprocess.run(command, env=environment, capture_output=True, check=True).stdout
    assert b"kohm" in shown
    assert b"cm^-3" in shown
    assert b"\\u" not in shown


def test_help_lists_the_commands_without_loading_them():
    script = "import sys, ivlab.cli.main as m; m.cli(['--help'], standalone_mode=False); "
    script += "assert not {'numpy', 'pymeasure'} & set(sys.modules)"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True)
    assert b"analyze" in done.stdout
