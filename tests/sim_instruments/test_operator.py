import pytest

from sim_instruments import Rack
from tests.sim_instruments.racks import (
    CELL,
    SOURCE_VOLTAGE,
    V_OC,
    Bench,
    dark_bench,
    numbers,
    pvlib_current,
)


def test_the_generator_moves_between_readings_and_its_peaks_count_as_stress():
    bench = dark_bench()
    assert bench.hands.query("GENERATOR -0.5,0.3,10") == "OK"
    bench.rack.stress.reset()
    assert bench.channel(0) == pytest.approx(-0.5 + 0.16 * 0.0255, abs=2e-4)
    bench.rack.clock.sleep(100)
    assert bench.rack.stress.max_voltage == pytest.approx(0.3, abs=1e-4)
    assert bench.rack.live_sources() == ["generator"]
    assert bench.rack.faults.exchanges == 1


def test_the_resistor_box_and_the_meters():
    hands = Rack(CELL).hands
    hands.ask("RESISTOR 20")
    voltage, current = numbers(hands.ask("METER?"))
    assert current == pytest.approx(pvlib_current(voltage), rel=2e-3)
    assert voltage / current == pytest.approx(20.05, rel=1e-3)
    hands.ask("RESISTOR inf")
    assert hands.ask("METER?") == f"{V_OC:.4g},0"


@pytest.mark.parametrize(
    "text",
    [
        "DANCE",
        "SUNS -1",
        "SUNS nan",
        "GENERATOR 0,1",
        "CONNECT x",
        "SENSE",
        "SET SMU PROTOCOL X",
        "SET LOAD A B",
        "CABLE SHUTTER OUT",
        "POWER SMU OFF -1",
        "SHADE 0.5",
    ],
)
def test_hands_say_what_they_cannot_do(text):
    assert Rack(CELL).hands.ask(text).startswith("ERROR ")


def test_the_operator_tells_a_remote_test_what_is_live_and_what_the_cell_saw():
    bench = Bench()
    assert bench.hands.query("LIVE?") == "NONE"
    bench.smu.write(f"{SOURCE_VOLTAGE};:SOUR:VOLT -1")
    assert bench.hands.query("LIVE?") == "smu"
    assert numbers(bench.hands.query("STRESS?")) == pytest.approx([-1, V_OC, 0.035, 1], rel=1e-3)
