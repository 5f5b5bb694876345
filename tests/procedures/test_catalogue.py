"""A measurement that a script adds gets all that a built-in one has."""

import json

import pytest
from click.testing import CliRunner
from ivlab.procedures.electrical import DirectCurrent
from ivlab.procedures.measurement import Plan

import ivlab
import ivlab.plugins
from ivlab.cli.main import cli
from ivlab.procedures import common_settings as common
from ivlab.procedures.catalogue import MEASUREMENTS, register
from tests.helpers.simulated_bench import simulated


class Soak(DirectCurrent):
    """The example of the manual of ivlab 0.1, with the imports that it had."""

    kind = "old-soak"
    title = "Light soak"

    points: int = common.points(10)
    delay: float = common.delay(1.0)

    def plan(self) -> Plan:
        seconds = self.bench.plan_light(None) + self.points * self.delay
        return Plan(self.path.name, seconds, self.points)

    def execute(self) -> None:
        curve = self.recorder.new_curve("hold", "isc", **self.prepare(None))
        self.path.switch_on([0.0], self.delay)
        self.record_sweep(curve, [0.0] * self.points)


@pytest.fixture
def soak():
    yield register(Soak)
    del MEASUREMENTS[Soak.kind]


def test_it_gets_a_command_and_a_file_that_reads_back(soak, tmp_path):
    words = ["measure", "old-soak", "--points", "7", "--out", str(tmp_path), "--json"]
    (result,) = json.loads(CliRunner().invoke(cli, words).stdout)["results"]
    (curve,) = ivlab.read(result["file"])
    assert (curve.points, curve.header["Measurement"]) == (7, "old-soak")
    assert ivlab.analyze(curve).values["i_sc"].value == pytest.approx(0.038, rel=2e-3)


def test_it_gets_recipe_keys_the_stage_and_the_safe_state(soak, tmp_path):
    recipe = tmp_path / "recipe.toml"
    recipe.write_text('[[steps]]\nmeasure = "old-soak"\npoints = 3\nstage_temperature = 30')
    bench, rack = simulated()
    with bench:
        (run,) = bench.run(recipe, out=tmp_path).runs
        assert "smu" not in rack.live_sources()
    assert run.curves[0].temperature_c == pytest.approx(30, abs=0.3)


@pytest.mark.parametrize(
    ("members", "words"),
    [
        ({"kind": "light-iv"}, "its own"),
        ({"kind": "Two words"}, "small letters"),
        ({"out": common.points(3)}, "'out'"),
        ({"title": None}, "title"),
        ({"title": common.points(3)}, "called 'title'"),
        ({"record": common.points(3)}, "called 'record'"),
        ({"needs": "uv"}, "tuple of roles"),
        ({"plan": DirectCurrent.plan}, "plan and execute"),
        ({"numbers": ("dose",)}, "Choose its numbers"),
    ],
)
def test_a_class_that_would_clash_is_refused(members, words):
    with pytest.raises(ivlab.SettingError, match=words):
        register(type("Clash", (Soak,), members))


def test_only_a_measurement_can_be_registered():
    with pytest.raises(ivlab.SettingError, match="subclass"):
        register("soak")


def test_a_setting_of_words_needs_its_choices():
    with pytest.raises(ivlab.SettingError, match="needs its choices"):
        ivlab.plugins.setting("Gas", str, "air", "What flows.")


def test_planning_checks_the_roles_that_it_needs(soak, monkeypatch):
    with ivlab.open_bench() as bench:
        monkeypatch.setattr(Soak, "needs", ("light", "stage"))
        assert bench.plan(Soak.kind).points == 10
        monkeypatch.setattr(Soak, "needs", ("uv",))
        with pytest.raises(ivlab.SettingError, match=r"Add \[instruments.uv\]"):
            bench.plan(Soak.kind)


@pytest.mark.parametrize(
    ("execute", "words"),
    [
        (lambda self: self.recorder.new_curve("soak"), "Choose from: light-iv"),
        (lambda self: self.recorder.new_curve("hold", dose=1.0), "no field 'dose'"),
        (lambda self: self.recorder.record({"curve": 1}, [{"volts": 1}]), "Choose from: voltage"),
        (lambda self: self.bench.instrument("Scanner"), "Did you mean 'scanner'"),
    ],
)
def test_a_wrong_name_in_it_is_explained(soak, tmp_path, monkeypatch, execute, words):
    monkeypatch.setattr(Soak, "execute", execute)
    with ivlab.open_bench() as bench, pytest.raises(ivlab.SettingError, match=words):
        bench.measure(Soak.kind, out=tmp_path)


def test_an_ordinary_exception_names_the_file(soak, tmp_path):
    with ivlab.open_bench() as bench, pytest.raises(ZeroDivisionError) as caught:
        bench.measure(Soak.kind, out=tmp_path, on_point=lambda point: 1 / 0)
    (note,) = caught.value.__notes__
    assert note.startswith("Every source is off.")
    assert str(bench.last_run.path) in note


def test_sense_leads_are_proved_even_if_it_never_prepares_the_cell(soak, tmp_path, monkeypatch):
    monkeypatch.setattr(Soak, "execute", lambda self: self.path.switch_on([0.5], 0.0))
    bench, rack = simulated()
    rack.hands.ask("SENSE OPEN")
    with bench, pytest.raises(ivlab.ContactError, match="sense lead"):
        bench.measure(Soak.kind, out=tmp_path)
    assert rack.stress.max_current <= 1e-4
