"""Shutters, solar simulators, lamps that are always on, and the reference diode."""

import math

import pytest

import ivlab
from ivlab.bench.failures import is_outage
from tests.helpers.simulated_bench import begun, dim, simulated, value

SIX_PIXELS = "benches/keithley2450-six-pixels.toml"
LIGHT_AND_DARK = """
pixels = ["a", "b", "c", "d", "e", "f"]
[[steps]]
measure = "light-iv"
points = 15
[[steps]]
measure = "dark-iv"
points = 15
"""


def notices(limited):
    return [notice.code for notice in limited.notices]


@pytest.mark.parametrize(
    "models",
    [
        {},
        {"smu": "keithley2400", "shutter": "smu-digital", "switch": "keithley2700"},
        {"shutter": "relay"},
        {"shutter": "serial-line", "switch": "lcus", "light": "verasol"},
    ],
    ids=str,
)
def test_six_pixels_light_and_dark_with_no_prompt(tmp_path, models):
    (tmp_path / "recipe.toml").write_text(LIGHT_AND_DARK)
    bench, rack = simulated(SIX_PIXELS, operator=pytest.fail, models=models)
    with bench:
        runs = bench.run(tmp_path / "recipe.toml", out=tmp_path).runs
        assert not rack.shutter_open
    currents = [value(run, "i_sc") for run in runs if run.kind == "light-iv"]
    expected = [rack.cell.photocurrent * (1 - 0.01 * pixel) for pixel in range(6)]
    assert currents == pytest.approx(expected, rel=3e-3)
    assert [run.status for run in runs] == ["finished"] * 12
    assert not (rack.live_sources() or rack.closed_pixels or rack.in_remote())
    assert not (rack.hot_switches or rack.parallel_pixels)


def test_a_run_that_names_no_pixel_takes_the_first_and_says_so(tmp_path):
    bench, _ = simulated(SIX_PIXELS)
    with bench:
        assert bench.measure("light-iv", points=5, out=tmp_path).curves[0].header["Pixel"] == "a"


@pytest.mark.parametrize("stay_open", [False, True])
def test_the_shutter_closes_after_a_job_unless_told_otherwise(tmp_path, stay_open):
    bench, rack = simulated(instruments={"shutter": {"driver": "sc10", "stay_open": stay_open}})
    with bench:
        bench.measure("light-iv", points=5, out=tmp_path)
        assert rack.shutter_open is stay_open
        bench.measure("dark-iv", points=5, out=tmp_path)
        assert bench.live == {"light"}  # it stays warm behind the shutter
    assert not rack.live_sources()


def test_a_lamp_warms_up_behind_the_closed_shutter():
    lamp = {"driver": "n5767a", "warm_up": 300.0}
    bench, rack = simulated(instruments={"light": lamp}, models={"shutter": "sc10"})
    seen = []
    rack.faults.call_after(150, lambda: seen.append(rack.shutter_open))
    with bench:
        assert begun(bench).set_light(1) == pytest.approx(1000, rel=1e-3)
    assert seen == [False]


def test_a_stuck_shutter_is_not_confirmed_safe():
    bench, rack = simulated(SIX_PIXELS)
    with pytest.raises(ivlab.UnsafeBenchError, match="the shutter"), bench:
        begun(bench).set_light(None)
        rack.hands.ask("SET shutter BLADE STUCK")


@pytest.mark.parametrize(
    ("file", "expected"),
    [
        ("benches/keithley2602-reference.toml", ["Open the", "Close the", "Open the", "Close the"]),
        ("benches/keithley2400.toml", ["Cover the", "Uncover the"]),
    ],
)
def test_the_operator_is_asked_only_when_the_light_must_change(tmp_path, file, expected):
    prompts = []
    bench, _ = simulated(file, operator=prompts.append)
    with bench:
        for kind in ("light-iv", "light-iv", "dark-iv", "dark-iv", "light-iv"):
            bench.measure(kind, points=5, out=tmp_path)
    assert [" ".join(prompt.message.split()[:2]) for prompt in prompts] == expected


def test_a_lamp_refuses_a_level_that_it_cannot_give():
    for file, models, words in (
        (SIX_PIXELS, {}, "always at 1 suns"),
        (SIX_PIXELS, {"light": "verasol"}, "gives 0.1 to 1 suns"),
        ("benches/hallam.toml", {}, "no light to set"),
    ):
        with (
            simulated(file, models=models)[0] as bench,
            pytest.raises(ivlab.SettingError, match=words),
        ):
            bench.plan("light-iv", suns=0.05)


def test_a_lamp_of_unknown_level_records_no_level():
    bench, _ = simulated(SIX_PIXELS, instruments={"light": None})
    with bench:
        assert math.isnan(begun(bench).set_light(None))
        assert begun(bench, irradiance=850).set_light(None) == 850


@pytest.mark.parametrize("model", ["verasol", "sinus"])
def test_a_solar_simulator_gives_each_level_and_ends_dark(model):
    bench, rack = simulated(models={"light": model})
    with bench:
        limited = begun(bench)
        for suns in (0.5, 0, 1.0):
            assert limited.set_light(suns) == pytest.approx(1000 * rack.suns, rel=2e-3)
            assert rack.suns == pytest.approx(suns, rel=0.02)
    assert (rack.suns, rack.live_sources()) == (0, [])


def test_a_simulators_recipe_is_started_again_before_it_ends():
    bench, rack = simulated(models={"light": "sinus"})
    with bench:
        limited = begun(bench)
        limited.set_light(1)
        rack.clock.sleep(3550)
        with pytest.raises(ivlab.BenchError, match="about to end") as caught:
            limited.keep_light()
        assert is_outage(caught.value)
        limited.reconnect()
        rack.clock.sleep(3000)
        assert limited.keep_light() == pytest.approx(1000, rel=0.02)
        limited.end_run(finished=True)
        assert not notices(limited)
        rack.clock.sleep(1000)
        limited.end_run(finished=True)
        assert notices(limited) == ["light-failed"]


def test_a_simulator_that_is_still_warming_up_is_noted():
    for warm_up, expected in ((0.0, ["light-warming-up"]), (1000.0, [])):
        bench, rack = simulated(instruments={"light": {"driver": "verasol", "warm_up": warm_up}})
        rack.faults.outage("light", 1, "power")
        rack.clock.sleep(2)
        bench.reconnect()
        with bench:
            (limited := begun(bench)).set_light(1)
            limited.end_run(finished=True)
        assert notices(limited) == expected


def test_drift_is_corrected_but_a_shadow_is_only_recorded():
    bench, rack = simulated()
    with bench:
        (limited := begun(bench)).set_light(0.5)
        dim(rack, 0.98)
        assert limited.keep_light() == pytest.approx(500, rel=1e-3)
        dim(rack, 0.49)
        assert limited.keep_light() == pytest.approx(250, rel=2e-3)


@pytest.mark.parametrize(
    "models",
    [
        {},
        {"smu": "b2902", "reference": "second-channel"},
        {"reference": "keithley2400", "light": "n5767a"},
    ],
    ids=str,
)
def test_a_reference_diode_reads_the_light_while_the_cell_is_driven(tmp_path, models):
    bench, rack = simulated("benches/keithley2602-reference.toml", models=models)
    with bench:
        run = bench.measure("light-iv", points=9, out=tmp_path)
        assert "reference" not in rack.live_sources()
        limited = begun(bench)
        assert limited.reference_each_point
        limited.set_light(None)
        dim(rack, 0.7)
        assert limited.read_irradiance() == pytest.approx(1000 * rack.suns, rel=2e-3)
    assert value(run, "i_sc") == pytest.approx(rack.cell.photocurrent, rel=3e-3)
    assert not rack.live_sources()


def test_a_reference_far_from_the_stated_level_is_noted():
    bench, rack = simulated(instruments={"light": {"driver": "always-on", "suns": 1.0}})
    with bench:
        (limited := begun(bench)).set_light(None)
        assert not notices(limited)
        dim(rack, 0.5)
        assert limited.set_light(None) == pytest.approx(500, rel=2e-3)
        assert notices(limited) == ["light-off-level"]


def test_simulated_substrates_differ_only_if_they_have_a_group(tmp_path):
    samples = [{"name": "s 1", "group": "a,b"}, {"name": "s2", "group": "a,b"}, {"name": "s2"}]
    bench, rack = simulated()
    with bench:
        runs = [
            bench.measure("light-iv", points=5, sample=ivlab.Sample(**sample), out=tmp_path)
            for sample in samples
        ]
    first, second, plain = (value(run, "i_sc") for run in runs)
    assert first != pytest.approx(second, rel=1e-3)
    assert plain == pytest.approx(rack.cell.photocurrent, rel=1e-3)
