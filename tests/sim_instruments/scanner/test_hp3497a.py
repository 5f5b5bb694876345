import re

import pytest

from tests.sim_instruments.racks import (
    SOURCE_VOLTAGE,
    V_OC,
    Bench,
    numbers,
)


def test_the_scanner_reads_an_open_cell_in_one_sun():
    bench = Bench()
    assert re.fullmatch(r"\+2\.[45]\d{4}E-1\r", bench.scanner.query("VT4VF1VN1SO1AI3"))
    assert [bench.channel(0), bench.channel(2)] == pytest.approx([V_OC, 1], rel=1e-4)
    assert bench.scanner.query("VR1AI0") == "+9.00000E+9\r"
    assert bench.rack.clock.now() == pytest.approx(4 / 20)


def test_a_bus_trigger_steps_the_scanners_channel():
    bench = Bench()
    bench.scanner.write("AC1")
    bench.scanner.assert_trigger()
    assert float(bench.scanner.read()) == pytest.approx(1, rel=1e-4)


def test_relays_select_pixels_and_hot_switching_is_recorded():
    bench = Bench()
    bench.scanner.write("DC4,10")
    reply = bench.smu.query(f"{SOURCE_VOLTAGE};:READ?")
    assert numbers(reply)[1] == pytest.approx(-0.98 * 0.035, rel=2e-4)
    assert bench.rack.hot_switches == []
    bench.scanner.write("DO4,10")
    assert [(each.relay, each.live) for each in bench.rack.hot_switches] == [(10, ("smu",))]


@pytest.mark.parametrize(
    ("lead", "channel"), [("SENSE", 0), ("SENSOR REFERENCE", 2), ("SENSOR TEMPERATURE", 3)]
)
def test_an_unplugged_input_reads_near_zero_and_not_steadily(lead, channel):
    bench = Bench()
    assert bench.channel(channel) > 0.2
    bench.do(f"{lead} OPEN")
    readings = [bench.channel(channel) for _ in range(5)]
    assert (max(map(abs, readings)) < 0.005, len(set(readings))) == (True, 5)
