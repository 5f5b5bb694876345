import json
import math
from dataclasses import replace

import pytest

import ivlab
from ivlab.bench.config.light_calibration import (
    calibration_file,
    forget_calibration,
    save_calibration,
)
from tests.helpers.simulated_bench import begun, dim, simulated

I_SC = 0.038  # of the simulated silicon cell at one sun
LONE, DIODE = "benches/keithley2400.toml", "benches/keithley2602-reference.toml"


def test_a_reference_that_reads_wrong_is_corrected_in_later_sessions(tmp_path):
    def with_wrong_scale():
        bench, rack = simulated()
        channels = bench._hardware.channels
        channels._wiring = channels._wiring.model_copy(update={"reference_volts_per_sun": 0.9})
        return bench, rack

    with with_wrong_scale()[0] as bench:
        calibration = bench.calibrate_light("38 mA", cell="KG5-117")
    assert calibration.suns == pytest.approx(0.9, rel=2e-3)
    bench, rack = with_wrong_scale()
    with bench:
        run = bench.measure("light-iv", points=5, out=tmp_path)
        assert rack.suns == pytest.approx(1, rel=2e-3)
    assert run.curves[0].header["Light calibrated"] == calibration.date
    assert "KG5-117" in run.curves[0].header["Light calibration"]
    with simulated(LONE)[0] as other:
        assert other.light_calibration is None


@pytest.mark.parametrize(("shades", "suns"), [([0.96, 0.995], 0.995), ([0.9], 0.9)])
def test_the_operator_is_guided_to_one_sun_or_keeps_the_level(shades, suns):
    def operator(prompt):
        if "Make it" in prompt.message:
            asked.append(prompt.message)
            dim(rack, shades[len(asked) - 1])

    asked = []
    bench, rack = simulated(LONE, operator=operator)
    dim(rack, 0.9)
    with bench:
        bench.calibrate_light(I_SC)
        assert begun(bench).set_light(None) == pytest.approx(1000 * suns, rel=2e-3)
    assert len(asked) == len(shades)
    assert "11.1% brighter" in asked[0] or "11.2% brighter" in asked[0]


def test_a_solar_simulator_is_set_by_its_calibration():
    bench, rack = simulated(LONE, models={"light": "verasol"})
    dim(rack, 0.9)
    with bench:
        bench.calibrate_light(I_SC)
        assert begun(bench).set_light(0.5) == pytest.approx(500, rel=3e-3)
        assert rack.suns == pytest.approx(0.5, rel=3e-3)


@pytest.mark.parametrize(
    ("file", "i_sc", "fault", "words"),
    [
        (LONE, 38, "", "Give it in amperes"),
        (LONE, 0.0038, "", "gives more than"),
        (LONE, 0.09, "", "too far off"),
        (LONE, I_SC, "FIXTURE REVERSED", "reversed"),
        (LONE, I_SC, "FIXTURE OPEN", "too far off"),
        (DIODE, I_SC, "SENSOR REFERENCE OPEN", "calibrate again"),
    ],
)
def test_a_mistake_changes_nothing(file, i_sc, fault, words):
    bench, rack = simulated(file)
    with bench:
        earlier = bench.calibrate_light(I_SC)
        rack.hands.ask(fault)
        with pytest.raises(ivlab.IvlabError, match=words):
            bench.calibrate_light(i_sc)
        assert bench.light_calibration == earlier
        assert "smu" not in rack.live_sources()
    with simulated(file)[0] as bench:
        assert bench.light_calibration == earlier


def test_a_flickering_lamp_is_refused():
    bench, rack = simulated(LONE)
    rack._panel.light.suns = lambda time: 1 + 0.1 * math.sin(7 * time)
    with bench, pytest.raises(ivlab.BenchError, match="not steady"):
        bench.calibrate_light(I_SC)


def test_the_operator_can_stop_it():
    with simulated(operator=lambda prompt: False)[0] as bench:
        with pytest.raises(ivlab.BenchError, match="stopped"):
            bench.calibrate_light(I_SC)
        assert bench.light_calibration is None


def test_an_old_or_damaged_calibration_is_noted():
    with simulated()[0] as bench:
        fresh, config = bench.calibrate_light(I_SC), bench._hardware.config
        (limited := begun(bench)).set_light(1)
        assert not limited.notices
    save_calibration(config, replace(fresh, date="2020-01-15T10:00:00+00:00"))
    with simulated()[0] as bench:
        (limited := begun(bench)).set_light(1)
        assert [notice.code for notice in limited.notices] == ["calibration-old"]
    stored = json.loads(calibration_file(config).read_text())
    for damage in (
        "{",
        "[]",
        *(json.dumps(stored | {key: 0}) for key in ("format", "setting_gain")),
    ):
        calibration_file(config).write_text(damage)
        with simulated()[0] as bench:
            assert [notice.code for notice in bench.warnings] == ["calibration-damaged"]
            assert bench.light_calibration is None


def test_a_cell_that_is_covered_during_the_adjustment_is_refused():
    def operator(prompt):
        prompts.append(prompt)
        dim(rack, 0 if "Make it" in prompt.message else 0.9)

    prompts = []
    bench, rack = simulated(LONE, operator=operator)
    with bench, pytest.raises(ivlab.BenchError, match="too far off"):
        bench.calibrate_light(I_SC)
    assert len(prompts) == 2


def test_a_calibration_is_stored_only_if_wanted_and_can_be_forgotten():
    with simulated(LONE)[0] as bench:
        config = bench._hardware.config
        for store in (False, True):
            bench.calibrate_light(I_SC, store=store)
            assert forget_calibration(config) is store
    calibration_file(config).mkdir()
    with pytest.raises(ivlab.WriteError, match="Remove it by hand"):
        forget_calibration(config)
