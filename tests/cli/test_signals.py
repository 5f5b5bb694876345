"""Signals sent to a real child process that is measuring through `ivlab sim`."""

import json
import signal
import sys
import time
from contextlib import contextmanager

import pytest
import pyvisa
from click.testing import CliRunner

import ivlab
from ivlab.bench.config.bench_file import load_bench
from ivlab.bench.setting_up.doctor import check_instruments
from ivlab.cli.main import cli
from ivlab.files.runs.parser import RunFile
from tests.helpers.served_bench import ask, child, served_bench, wait_for

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")


@pytest.fixture(scope="module")
def bench(tmp_path_factory):
    with served_bench(tmp_path_factory.mktemp("sim"), "--realtime") as path:
        yield path


@pytest.fixture
def unguarded(bench, tmp_path):
    """As after a crash of the whole computer, no guard is left to switch anything off."""
    path = tmp_path / "unguarded.toml"
    path.write_text(bench.read_text() + "\n[safety]\nguard = false\n")
    return path


def rows_in(folder):
    return sum(path.read_text().count(",ok\n") for path in folder.glob("*.csv"))


def outputs(bench):
    return [ask(bench, role, "OUTP?") for role in ("smu", "light")]


@contextmanager
def measuring(bench, folder):
    with child(
        "measure", "light-iv", "--bench", bench, "--out", folder, "--points", 2000, "--json"
    ) as process:
        wait_for(lambda: rows_in(folder) >= 5, process)
        yield process


@pytest.mark.parametrize("names", ["SIGINT SIGINT", "SIGTERM"])
def test_a_signal_ends_safe_with_the_readings_kept(tmp_path, bench, names):
    with measuring(bench, tmp_path) as process:
        for name in names.split():
            process.send_signal(getattr(signal, name))
        while len(names.split()) > 1 and process.poll() is None:  # an impatient operator
            process.send_signal(signal.SIGINT)
            time.sleep(0.002)
        printed, errors = process.communicate(timeout=60)
    assert process.returncode == 130, errors
    assert "Traceback" not in errors
    assert outputs(bench) == ["0", "0"]
    (result,) = json.loads(printed)["results"]
    assert RunFile(tmp_path / result["file"]).read_header()["Status"] == "aborted"


def run_off(bench):
    outcome = CliRunner().invoke(cli, ["off", "--bench", str(bench)])
    assert outcome.exit_code == 0, outcome.output
    assert outputs(bench) == ["0", "0"]
    return outcome.stderr


def test_after_a_kill_the_file_opens_and_the_next_start_says_so(tmp_path, unguarded):
    bench, trace = unguarded, tmp_path / "bus.jsonl"
    ivlab.open_bench(bench, trace=trace).close()
    with measuring(bench, tmp_path) as process:
        with pytest.raises(ivlab.BenchError, match=f"in use by process {process.pid}"):
            ivlab.open_bench(bench)
        ivlab.open_bench(bench, replay=trace).close()  # needs no instrument
        rows = rows_in(tmp_path)
        process.kill()
    assert outputs(bench) == ["1", "1"]
    findings = [finding.message for finding in check_instruments(load_bench(bench))]
    assert "was killed" in findings[0]
    assert "its output is ON" in findings[1]
    (curve,) = ivlab.read(next(tmp_path.glob("*.csv")))
    assert curve.points >= rows
    assert curve.warnings[0].code == "run-incomplete"

    # Neither a replay nor a start that fails may remove the note of the kill.
    ivlab.open_bench(bench, replay=trace).close()
    wrong = tmp_path / "wrong.toml"
    wrong.write_text(bench.read_text().replace("bk8600", "dl3000"))
    with pytest.raises(ivlab.BenchError, match="another model"):
        ivlab.open_bench(wrong)
    said = run_off(bench)
    assert f"process {process.pid}" in said
    assert "was killed" in said
    with ivlab.open_bench(bench) as opened:
        assert not opened.warnings


def test_off_works_beside_the_guard(tmp_path, bench):
    with measuring(bench, tmp_path) as process:
        process.kill()
    run_off(bench)


def test_off_ends_a_long_sweep_that_another_program_began(bench):
    with pytest.raises(pyvisa.VisaIOError):
        ask(bench, "smu", ":SOUR:DEL 1;:TRIG:COUN 500;:OUTP ON;:READ?", timeout=100)
    run_off(bench)
