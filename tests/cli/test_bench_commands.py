import json
import os
import subprocess
import sys
import tomllib

import pytest
from click.testing import CliRunner
from pymeasure.instruments.keithley import Keithley2400

import ivlab
from ivlab.bench.config.bench_file import load_bench
from ivlab.bench.connecting import simulation
from ivlab.bench.setting_up import finding
from ivlab.cli.main import cli
from ivlab.folders import configs_folder
from tests.helpers.served_bench import ivlab as ivlab_process, served_bench, served_here
from tests.helpers.simulated_bench import CELL, pvlib_truth, write_cell


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(*arguments, status=0, **options):
    outcome = CliRunner().invoke(cli, list(map(str, arguments)), catch_exceptions=False, **options)
    assert outcome.exit_code == status, outcome.output
    return outcome


def results(*arguments, **options):
    document = json.loads(run(*arguments, "--json", **options).stdout, parse_constant=pytest.fail)
    assert document["format"] == 1
    return document["results"]


def assert_is_the_cell(result):
    truth = pvlib_truth(CELL)
    for names, tolerance in (("v_oc i_sc fill_factor", 2e-3), ("ideality resistance_series", 0.03)):
        for name in names.split():
            assert result["values"][name]["value"] == pytest.approx(truth[name], rel=tolerance)
    assert result["simulated"]


def test_measure_in_process_and_analyze_agree(tmp_path):
    (measured,) = results("measure", "light-iv", "--cell", write_cell(tmp_path))
    assert_is_the_cell(measured)
    assert results("analyze", measured["file"])[0]["values"] == measured["values"]


@pytest.mark.parametrize("transport", ["socket", "prologix"])
def test_measure_through_a_served_rack(tmp_path, transport):
    with served_bench(tmp_path, "--cell", write_cell(tmp_path), "--transport", transport) as bench:
        assert_is_the_cell(results("measure", "light-iv", "--bench", bench)[0])
        lifetime = results("measure", "impedance", "--bench", bench)[0]["values"]["lifetime"]
        assert lifetime["value"] == pytest.approx(CELL["lifetime"], rel=0.05, abs=0)
        assert "ok     resistor" in run("doctor", "--bench", bench, "--resistor", 100).stdout
    failed = run("doctor", "--bench", bench, status=1).stdout
    assert "FAILED smu" in failed
    assert "Remedy" in failed
    assert "127.0.0.1" in results("measure", "light-iv", "--bench", bench, status=1)[0]["error"]
    assert "NOT CONFIRMED SAFE" in run("off", "--bench", bench, "--off-timeout", 0, status=1).stderr


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_the_next_program_sources_what_it_asks_for_into_a_lit_cell(tmp_path):
    with served_here(tmp_path, cell=write_cell(tmp_path)) as (bench, _):
        run("measure", "dark-iv", "--bench", bench, "--points", 30)
        resource = tomllib.loads(bench.read_text())["instruments"]["smu"]["resource"]
        stock = Keithley2400(resource, visa_library="@py", read_termination="\n")
        assert (stock.source_voltage, stock.wires) == (0, 2)
        stock.source_voltage, stock.source_enabled = 0.1, True
        reading = stock.measure_all()
        stock.adapter.close()
    assert reading["voltage"] == pytest.approx(0.1, abs=1e-3)
    assert reading["current"] == pytest.approx(-CELL["photocurrent"], rel=1e-3)


def test_the_wrong_model_at_an_address_is_refused(tmp_path):
    with served_here(tmp_path) as (bench, _):
        text = bench.read_text().replace("instruments.load", "instruments.swap")
        address = text.split("instruments.swap]")[1].split('resource = "')[1].split('"')[0]
        wrong = tmp_path / "wrong.toml"
        wrong.write_text(f'[instruments.smu]\ndriver = "keithley2401"\nresource = "{address}"\n')
        assert "8600" in run("measure", "light-iv", "--bench", wrong, status=1).stderr
    assert not (tmp_path / "runs").exists()


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        ("measure nonsense", 2, "nonsense"),
        ("measure light-iv --points many", 2, "whole number"),
        ("measure light-iv --stop 100", 2, "max_voltage"),
        ("measure light-iv --area 0", 2, "area_cm2"),
        ("measure light-iv --bench b.toml --cell silicon", 2, "--cell"),
        ("measure light-iv --bench missing.toml", 1, "ivlab init"),
        ("measure light-iv --cell unobtainium", 1, "silicon"),
        ("measure light-iv --max-voltage 1,500", 2, "ambiguous"),
        ("measure light-iv --max-current 5V", 2, "not a number in A"),
        ("sim --write-bench b.toml --model smu", 2, "--model smu=keithley2450"),
        ("sim --write-bench b.toml --model smu=keithley2540", 2, "Did you mean"),
        ("sim --write-bench b.toml --model lamp=verasol", 2, "no role 'lamp'"),
        ("sim --write-bench b.toml --model reference=second-channel", 1, "no second channel"),
        ("doctor --ask COM3", 2, "--find"),
        ("doctor --find --resistor 100", 2, "needs a bench file"),
        ("doctor --resistor 0", 2, "1 Ω to 100 MΩ"),
        ("calibrate --isc 38m --forget", 2, "not both"),
        ("run missing.toml", 1, "missing.toml"),
    ],
)
def test_bad_input_is_explained(arguments, status, words):
    assert words in run(*arguments.split(), status=status).stderr


def test_a_trace_replays_to_the_same_numbers(tmp_path):
    traced = results("measure", "light-iv", "--cell", "alamoud", "--trace", "bus.jsonl")
    replayed = results("measure", "light-iv", "--cell", "alamoud", "--replay", "bus.jsonl")
    assert replayed[0]["values"] == traced[0]["values"]
    run("--trace", "doctor.jsonl", "doctor")
    assert "*IDN?" in (tmp_path / "doctor.jsonl").read_text()
    other = run("measure", "light-iv", "--points", 5, "--replay", "bus.jsonl", status=1)
    assert "bus.jsonl" in other.stderr
    assert "NOT CONFIRMED SAFE" not in other.stderr
    assert ivlab.read(replayed[0]["file"])[0].header["Replay of"] == "bus.jsonl"
    assert "no trace" in run("measure", "light-iv", "--trace", traced[0]["file"], status=2).stderr


def test_a_dry_run_needs_no_instruments_and_writes_nothing(tmp_path):
    folder = configs_folder()
    arguments = ("run", folder / "recipes/alamoud.toml", "--bench", folder / "benches/alamoud.toml")
    assert "Estimated time" in run(*arguments, "--dry-run").stdout
    assert len(json.loads(run(*arguments, "--dry-run", "--json").stdout)["steps"]) == 5
    assert not list(tmp_path.iterdir())


def test_typed_readings_from_the_terminal(tmp_path):
    (tmp_path / "hand.toml").write_text("format = 1")
    typed = "\n0.6, 0\n0, 30m\n0.3, 29.8m\n0.45, 28m\n0.5, 25m\n0.55, 16m\n\n"
    (result,) = results("measure", "light-iv", "--bench", "hand.toml", input=typed)
    assert result["points"] == 6


def test_init_keeps_what_is_there_and_its_script_runs(tmp_path):
    run("init")
    edited = tmp_path / "configs/benches/keithley.toml"
    edited.write_text("# mine")
    run("init")
    assert edited.read_text() == "# mine"
    script = [sys.executable, "configs/lab_script.py", "configs/simulated.toml"]
    assert subprocess.check_output(script, text=True).count("FF 0.") == 3


def test_demo_ends_with_its_report(tmp_path):
    kinds = {result["kind"] for result in results("demo")}
    assert kinds >= {"light-iv", "dark-iv", "suns-voc", "cv", "impedance", "mppt", "sample"}
    assert "simulated" in (tmp_path / "ivlab-demo/report.html").read_text(encoding="utf-8").lower()


def test_doctor_says_what_the_lock_in_driver_is():
    assert "NF 5610B" in run("doctor").stdout


def test_sample_options_take_units_and_paths_take_a_tilde(tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path / "home"))
    run("init", "~")
    options = ("--area=9mm2", "--min-voltage=-0,5", "--bench=~/configs/simulated.toml")
    (result,) = results("measure", "light-iv", "--points=5", "--out=~/data", *options)
    assert ivlab.read(result["file"])[0].area_cm2 == 0.09
    assert [path.name for path in tmp_path.iterdir()] == ["home"]


def test_sim_serves_the_models_asked_for_and_off_makes_them_safe(tmp_path):
    models = ("smu=keithley2460", "shutter=serial-line", "switch=lcus", "light=sinus")
    with served_bench(tmp_path, *(f"--model={model}" for model in models)) as bench:
        (result,) = results("measure", "light-iv", "--bench", bench, "--pixel=b", "--points=9")
        assert "MODEL 2460" in ivlab.read(result["file"])[0].header["Instrument smu"]
        assert result["values"]["i_sc"]["value"] == pytest.approx(0.99 * 0.038, rel=0.02)
        assert "shutter, stage.\nThe relays of" in run("off", "--bench", bench).stdout
        assert "cannot report its state" in run("doctor", "--bench", bench).stdout
    (tmp_path / "mine.toml").write_text("name = 'mine'")
    assert "Choose another name" in run("sim", "--write-bench", "mine.toml", status=1).stderr


def test_off_names_what_is_worked_by_hand(tmp_path):
    with served_here(tmp_path, "benches/keithley2602-reference.toml") as (bench, _):
        assert "The shutter is manual: close it" in run("off", "--bench", bench).stdout


@pytest.mark.parametrize(
    ("answers", "roles"),
    [("", {"smu", "stage"}), ("y\n" * 20, {"smu", "stage", "shutter", "switch"})],
)
def test_find_asks_first_where_a_question_could_do_harm(tmp_path, monkeypatch, answers, roles):
    racks, build = [], simulation.build_rack
    monkeypatch.setattr(simulation, "build_rack", lambda *a: racks.append(build(*a)) or racks[-1])
    text = (configs_folder() / "benches/keithley2450-six-pixels.toml").read_text("utf-8")
    (tmp_path / "rack.toml").write_text(f"{text}[simulation]", "utf-8")
    find = ("doctor", "--find", "--bench=rack.toml", "--ask=GPIB0::24::INSTR")
    run(*find, "--write-bench=found.toml", input=answers)
    offered = load_bench("found.toml").instruments.on_bus
    assert offered.keys() - {"load", "source"} == roles
    assert offered["smu"].driver == "keithley2450"
    assert not (racks[0].live_sources() or racks[0].closed_pixels)
    assert answers or racks[0].faults.exchanges == 2
    assert "exists" in run(*find, "--write-bench=found.toml", status=1).stderr


def test_find_over_sockets_leaves_a_bench_in_use_alone(tmp_path, monkeypatch):
    monkeypatch.setattr(finding, "list_addresses", lambda manager: [])  # not this computer's
    assert "Networks are not searched" in run("doctor", "--find").stdout
    assert "not a VISA address" in run("doctor", "--find", "--ask=24", status=2).stderr
    with served_here(tmp_path, "benches/keithley2400.toml") as (bench, _):
        find = ("doctor", "--find", "--ask", load_bench(bench).instruments.smu.resource)
        (found,) = json.loads(run(*find, "--json").stdout)["found"]
        assert (found["role"], found["driver"]) == ("smu", "keithley2400")
        with ivlab.open_bench(bench):
            assert "in use by process" in run(*find).stdout


def test_calibrate_shows_and_forgets():
    assert "has no calibration" in run("calibrate").stdout
    assert "against K7" in run("calibrate", "--isc", "40 mA", "--name", "K7").stdout
    stored = json.loads(run("calibrate", "--json").stdout)["calibration"]
    assert stored["suns"] == pytest.approx(38 / 40, rel=2e-3)
    for _ in range(2):
        assert "has no calibration" in run("calibrate", "--forget").stdout


def test_a_users_drivers_module_is_named(tmp_path):
    (tmp_path / "drivers.py").write_text("raise SystemExit('imported')")
    outcome = ivlab_process("measure", "light-iv", cwd=tmp_path)
    assert outcome.returncode == 1
    assert "hides ivlab's 'drivers'" in outcome.stderr
    assert "Traceback" not in outcome.stderr


def test_analysis_loads_no_instruments_and_no_qt(tmp_path):
    with ivlab.open_bench() as bench:
        path = bench.measure("light-iv").path
    script = (
        f"import sys, ivlab; ivlab.analyze(ivlab.read({os.fspath(path)!r})[0])\n"
        "print(*{'PyQt5', 'pyvisa', 'pymeasure', 'drivers', 'matplotlib'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == ""


@pytest.mark.skipif(sys.platform != "linux", reason="uses /dev/full")
@pytest.mark.parametrize(("redirect", "status"), [(">&-", 0), (">/dev/full", 1)])
def test_a_run_is_kept_when_its_output_has_nowhere_to_go(tmp_path, redirect, status):
    command = f'"$0" -m ivlab measure light-iv --points 11 {redirect}'
    outcome = subprocess.run(["sh", "-c", command, sys.executable], capture_output=True, text=True)
    assert outcome.returncode == status
    assert "Traceback" not in outcome.stderr
    assert ivlab.read(next(tmp_path.glob("runs/*.csv")))[0].points == 11
