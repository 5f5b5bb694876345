"""A sensor with no real signal must not become a recorded condition."""

import itertools
import math

import pytest

from drivers.roles import Reading
from tests.helpers.simulated_bench import begun, simulated

NO_STAGE, NO_LAMP = {"stage": None}, {"light": None}
WANDERING = itertools.cycle([0.31, 0.22, 0.47, 0.38, 0.15])


def holding_the_last_channel():
    """An open input of a multiplexer keeps most of the charge of the channel before it."""
    held = [0.4]

    def read(real, is_open):
        if not is_open:
            held[0] = real.value
        return Reading(0.9 * held[0])

    return read


FAULTS = {
    "shorted": lambda: lambda real, _: Reading(2e-6),
    "wandering": lambda: lambda real, _: Reading(next(WANDERING)),
    "holding": holding_the_last_channel,
    "overflow": lambda: lambda real, _: Reading(math.nan, ("overflow",)),
    "reversed or absurd": lambda: lambda real, _: Reading(-9.0),
}


def break_channel(bench, broken, fault):
    scanner = bench._hardware.drivers["scanner"]
    read_channel, read = scanner.read_channel, FAULTS[fault]()

    def faulty(channel, largest=None):
        real = read_channel(channel, largest)
        changed = read(real, channel == broken)
        return changed if channel == broken else real

    scanner.read_channel = faulty


def without_stated_temperature(bench):
    hardware = bench._hardware
    hardware.config = hardware.config.model_copy(update={"sample": type(hardware.config.sample)()})
    return begun(bench)


@pytest.mark.parametrize("fault", FAULTS)
def test_a_faulty_temperature_sensor_gives_no_temperature(fault):
    bench, _ = simulated(instruments=NO_STAGE)
    with bench:
        limited = without_stated_temperature(bench)
        assert limited.read_temperature() == pytest.approx(25, abs=0.05)
        assert not limited.notices
        break_channel(bench, 3, fault)
        assert math.isnan(limited.read_temperature())
    assert [notice.code for notice in limited.notices] == ["temperature-no-signal"]


@pytest.mark.parametrize("fault", FAULTS)
def test_a_faulty_reference_gives_no_irradiance(fault):
    bench, _ = simulated(instruments=NO_LAMP)
    with bench:
        limited = begun(bench)
        assert limited.set_light(None) == pytest.approx(1000, rel=1e-3)
        assert not limited.notices
        break_channel(bench, 2, fault)
        assert math.isnan(limited.read_irradiance())  # in the middle of a run
        assert math.isnan(begun(bench).set_light(None))
    assert [notice.code for notice in limited.notices] == ["reference-no-signal"]


def test_an_unplugged_reference_gives_no_efficiency(tmp_path):
    bench, rack = simulated(instruments=NO_LAMP)
    rack.hands.ask("SENSOR REFERENCE OPEN")
    with bench:
        run = bench.measure("light-iv", points=21, out=tmp_path)
    assert run.curves[0].irradiance is None
    assert "efficiency" not in run.results[0].values


def test_an_unplugged_diode_leaves_the_level_that_was_stated():
    lamp = {"light": {"driver": "always-on", "suns": 1.0}}
    bench, rack = simulated("benches/keithley2602-reference.toml", instruments=lamp)
    rack.hands.ask("SENSOR REFERENCE OPEN")
    with bench:
        limited = begun(bench)
        assert limited.set_light(None) == 1000
        assert math.isnan(limited.read_irradiance())
    assert [notice.code for notice in limited.notices] == ["reference-no-signal"]


def test_the_stages_sensor_stands_in_unless_it_is_faulty_too():
    bench, rack = simulated()
    rack.hands.ask("SENSOR TEMPERATURE OPEN")
    with bench:
        limited = without_stated_temperature(bench)
        assert limited.read_temperature() == pytest.approx(25, abs=0.1)
        rack.hands.ask("SENSOR STAGE OPEN")
        assert math.isnan(limited.read_temperature())


@pytest.mark.parametrize(("light", "recorded"), [("manual", 500), ("n5767a", math.nan)])
def test_a_lamps_level_is_not_taken_from_a_reference_that_floats_near_it(light, recorded):
    bench, _ = simulated(models={"light": light})
    with bench:
        assert begun(bench).set_light(0.5) == pytest.approx(500, rel=1e-3)
        bench._hardware.channels.readings_after_others = lambda name: [0.56, 0.25]
        limited = begun(bench)
        assert limited.set_light(0.5) == pytest.approx(recorded, nan_ok=True)
    assert [notice.code for notice in limited.notices] == ["reference-no-signal"]


def test_darkness_is_a_real_signal_and_an_overloaded_diode_is_not():
    bench, rack = simulated("benches/keithley2602-reference.toml")
    with bench:
        (limited := begun(bench)).set_light(0)
        assert (limited.read_irradiance(), limited.notices) == (0, [])
        limited.set_light(None)
        rack.hands.ask("SUNS 5")
        assert math.isnan(limited.read_irradiance())
    assert "compliance" in limited.notices[0].message
