"""The example plug-in, installed by pip and used from another process."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import ivlab
from ivlab import plugins

ROOT = Path(__file__).parent.parent
EXAMPLE = ROOT / "docs" / "example-plugin"
BROKEN = "[ivlab.measurements]\nbroken = no_such_module:Broken\n"


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plug-in")
    source = shutil.copytree(EXAMPLE, folder / "source")
    install = ["install", "--quiet", "--no-index", "--no-build-isolation", "--target"]
    subprocess.run([sys.executable, "-m", "pip", *install, folder / "site", source], check=True)
    details = folder / "site" / "broken-1.dist-info"
    details.mkdir()
    (details / "METADATA").write_text("Name: broken\nVersion: 1\n")
    (details / "entry_points.txt").write_text(BROKEN)
    return folder / "site"


@pytest.fixture
def python(site, tmp_path):
    def run(*arguments):
        environment = {**os.environ, "PYTHONPATH": os.pathsep.join(map(str, (site, ROOT)))}
        done = subprocess.run(
            [sys.executable, *arguments],
            cwd=tmp_path,
            env=environment,
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr
        return done

    return run


def test_a_measurement_gets_its_command_and_its_run_file(python, tmp_path):
    done = python("-m", "ivlab", "measure", "soak", "--points", "12", "--json")
    (result,) = json.loads(done.stdout)["results"]
    assert (result["error"], result["points"]) == (None, 12)
    assert "'broken' of the package broken was skipped" in done.stderr
    (curve,) = ivlab.read(tmp_path / result["file"])  # the plug-in is not installed here
    assert curve.current == pytest.approx(0.038, rel=0.01)


def test_an_instrument_and_a_measurement_work_in_a_recipe(python, tmp_path):
    (tmp_path / "recipe.toml").write_text('[[steps]]\nmeasure = "soak"\ninterval = "2 min"\n')
    python("-m", "ivlab", "run", "recipe.toml", "--bench", EXAMPLE / "bench.toml", "--out", "runs")
    (curve,) = ivlab.read(next((tmp_path / "runs").glob("*.csv")))
    assert curve.temperature_c == pytest.approx(26.5, abs=0.05)
    assert curve.time[-1] - curve.time[0] == pytest.approx(19 * 120, rel=0.01)
    assert "T100" in curve.header["Instrument thermometer"]


def test_the_example_driver_passes_the_checks(python):
    program = (
        "from ivlab.plugins import check_driver; from ivlab_example.driver import Thermometer;"
        "print(check_driver(Thermometer))"
    )
    assert python("-c", program).stdout.strip() == "[]"


def test_reading_a_file_imports_no_driver_or_measurement(python):
    run = ROOT / "tests" / "released" / "format-1" / "light-iv.csv"
    program = "import sys, ivlab; ivlab.read(sys.argv[1]); print('ivlab_example' in sys.modules)"
    assert python("-c", program, run).stdout.strip() == "False"


@pytest.mark.parametrize("wrong", [None, "soak", dict, plugins.Measurement, plugins.Driver])
def test_what_is_no_addition_is_refused(wrong):
    with pytest.raises(ivlab.SettingError):
        plugins.register(wrong)
