import pytest

import ivlab
from drivers.roles import Reading
from ivlab.bench.failures import is_outage
from tests.helpers.simulated_bench import begun, simulated


@pytest.mark.parametrize("model", ["ted4015", "lakeshore335", "lakeshore336", "manual"])
def test_a_temperature_is_waited_for_measured_and_switched_off(model):
    bench, rack = simulated(models={"stage": model})
    with bench:
        limited = begun(bench, max_temperature_c=60)
        measured = limited.set_temperature(60)
        assert measured == pytest.approx(rack.temperature_c, abs=0.1)
        assert measured == pytest.approx(60, abs=0.15)
        assert measured != 60
        limited.end_run(finished=True)
        assert bench.live == {"stage"}
        before = rack.clock.now()
        begun(bench).set_temperature(60)
        assert rack.clock.now() - before < 5
    assert not limited.notices
    assert rack.stress.max_temperature_c < 60.5
    rack.clock.sleep(600)
    assert rack.temperature_c == pytest.approx(25, abs=1)


@pytest.mark.parametrize(
    ("celsius", "sample", "words"),
    [
        (121, {}, "raise max_temperature_c"),
        (121, {"max_temperature_c": 200}, "to 120 °C"),
        (41, {"max_temperature_c": 40}, "to 40 °C"),
        (19, {"min_temperature_c": 20}, "lower min_temperature_c"),
    ],
)
def test_a_temperature_beyond_the_limits_is_refused_before_anything_is_sent(celsius, sample, words):
    bench, rack = simulated()
    with bench:
        before = rack.faults.exchanges
        with pytest.raises(ivlab.SettingError, match=words):
            begun(bench, **sample).set_temperature(celsius)
        assert rack.faults.exchanges == before


def test_a_temperature_that_no_stage_can_give_is_refused():
    with simulated(instruments={"stage": None})[0] as bench:
        assert begun(bench).plan_temperature(None) == 0
        with pytest.raises(ivlab.SettingError, match=r"Add \[instruments.stage\]"):
            begun(bench).plan_temperature(30)
    bench, _ = simulated(limits={"max_temperature_c": 900.0})
    with bench, pytest.raises(ivlab.SettingError, match="The stage reaches"):
        begun(bench).plan_temperature(900)


def test_a_stage_that_is_too_hot_for_the_next_sample_is_switched_off():
    bench, rack = simulated()
    with bench:
        begun(bench).set_temperature(80)
        begun(bench, max_temperature_c=90)
        assert rack.live_sources() == ["stage"]
        begun(bench, max_temperature_c=40)
        assert not rack.live_sources()


def test_a_stage_that_is_still_warm_contradicts_the_stated_temperature():
    bench, rack = simulated()
    with bench:
        begun(bench).set_temperature(40)
        bench.stop()
        for expected in (["temperature-differs"], []):
            (limited := begun(bench, temperature_c=25)).read_temperature()
            assert [notice.code for notice in limited.notices] == expected
            rack.clock.sleep(600)


def test_a_heater_that_cannot_cool_gives_up_and_says_so():
    bench, rack = simulated(models={"stage": "lakeshore335"})
    with bench, pytest.raises(ivlab.BenchError, match="cannot cool"):
        begun(bench).set_temperature(15)
    assert rack.clock.now() < 700


@pytest.mark.parametrize("model", ["ted4015", "lakeshore336"])
def test_a_sensor_that_comes_off_switches_the_heater_off(model):
    bench, rack = simulated(models={"stage": model})
    rack.faults.call_after(20, lambda: rack.hands.ask("SENSOR STAGE OPEN"))
    with bench:
        with pytest.raises(ivlab.BenchError, match="sensor-fault"):
            begun(bench).set_temperature(60)
        assert not bench.live


def test_a_stage_that_drifts_is_noted_and_one_that_runs_away_is_switched_off():
    bench, rack = simulated()
    with bench:
        (limited := begun(bench, max_temperature_c=50)).set_temperature(40)
        bench._hardware.drivers["stage"].read_temperature = lambda: Reading(43.0)
        assert limited.read_temperature() == 43
        assert [notice.code for notice in limited.notices] == ["temperature-drift"]
        bench._hardware.drivers["stage"].read_temperature = lambda: Reading(53.0)
        with pytest.raises(ivlab.BenchError, match="outside the sample's limits"):
            limited.read_temperature()
        assert not rack.live_sources()


@pytest.mark.parametrize(("celsius", "may_restart"), [(49.0, True), (51.0, False)])
def test_a_heater_found_off_is_started_again_unless_it_tripped(celsius, may_restart):
    with simulated()[0] as bench:
        (limited := begun(bench, max_temperature_c=50)).set_temperature(50)
        reading = Reading(celsius, ("heater-off",))
        bench._hardware.drivers["stage"].read_temperature = lambda: reading
        with pytest.raises(ivlab.BenchError) as caught:
            limited.read_temperature()
    assert is_outage(caught.value) is may_restart


def test_a_temperature_set_by_hand_with_no_sensor_is_marked():
    prompts = []
    bench, _ = simulated("benches/hallam.toml", models={"stage": "manual"}, operator=prompts.append)
    with bench:
        limited = begun(bench)
        assert [limited.set_temperature(45) for _ in range(2)] == [45, 45]
    assert [notice.code for notice in limited.notices] == ["temperature-not-measured"]
    assert [prompt.expects for prompt in prompts] == ["done", "nothing"]


def test_a_stage_that_started_too_hot_may_not_become_as_hot_again():
    bench, rack = simulated()
    with bench:
        begun(bench).set_temperature(80)
        (limited := begun(bench, max_temperature_c=50)).set_temperature(40)
        bench._hardware.drivers["stage"].read_temperature = lambda: Reading(60.0)
        with pytest.raises(ivlab.BenchError, match=r"reached 60\.0 °C"):
            limited.read_temperature()
        assert not rack.live_sources()


@pytest.mark.parametrize("reading", [Reading(70.0), Reading(51.0, ("heater-off",))])
@pytest.mark.parametrize("when", ["during an outage", "between runs"])
def test_a_stage_that_ran_away_unseen_is_not_started_again(reading, when):
    bench, rack = simulated()
    with bench:
        (limited := begun(bench, max_temperature_c=50)).set_temperature(40)
        stage = bench._hardware.drivers["stage"]
        stage.read_temperature, stage.switch_on = lambda: reading, pytest.fail
        with pytest.raises(ivlab.BenchError, match="outside the sample's limits"):
            limited.reconnect() if when == "during an outage" else limited.set_temperature(40)
        assert not rack.live_sources()


def test_a_person_who_sets_the_stage_is_checked_by_the_sensor():
    bench, rack = simulated(models={"stage": "manual"}, operator=lambda prompt: None)
    bench._hardware.operator._simulated = None  # nobody acts on the prompt
    with bench:
        with pytest.raises(ivlab.BenchError, match="not steady at 45 °C"):
            begun(bench).set_temperature(45)
        rack.hands.ask("TEMPERATURE 45")
        (limited := begun(bench)).set_temperature(45)
        assert limited.set_temperature(None) == pytest.approx(45, abs=2)
