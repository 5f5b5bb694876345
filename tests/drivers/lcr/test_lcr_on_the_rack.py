"""LCR meters on the simulated rack."""

import pytest

from tests.drivers.rack import TRANSPORTS, bench_with


@pytest.fixture
def bench():
    with bench_with("hp4274a") as bench:
        yield bench


def test_the_4274a_level_is_not_raised_by_a_cell_that_loads_it(bench):
    meter = bench.open("hp4274a")
    bench.hands("FIXTURE RESISTOR 2")
    meter.configure(0.02)
    bench.hands("FIXTURE OPEN")
    assert meter.signal_level().value == pytest.approx(0.02, rel=0.02)


@pytest.mark.parametrize("transport", TRANSPORTS)
@pytest.mark.parametrize("name", ["hp4274a", "e4980a"])
def test_zeroing_takes_the_fixture_out(name, transport):
    with bench_with(name, transport) as bench:
        meter = bench.open(name)
        meter.configure(0.02)
        bench.hands("FIXTURE SHORT")
        meter.zero("short")
        meter.measure()  # on a socket, shows that zeroing is over before the fixture changes
        bench.hands("FIXTURE RESISTOR 1")
        assert meter.measure().value == pytest.approx(1.0, abs=2e-3)
