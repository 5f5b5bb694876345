import pytest

from tests.sim_instruments.racks import V_OC, Bench, no_answer, numbers, pvlib_current


@pytest.fixture
def bench():
    bench = Bench(models={"smu": "ossila-x200"})
    bench.smu.write_termination = ""
    bench.smu.write("smu1 set enabled True")
    return bench


def test_a_point_is_on_two_wires_and_needs_no_terminator(bench):
    assert bench.smu.query("cloi hello") == "Hello World"
    voltage, current = numbers(bench.smu.query("smu1 oneshot 0.55").strip("[]"))
    assert voltage == pytest.approx(0.55, abs=4e-4)
    assert -current == pytest.approx(pvlib_current(voltage, extra_resistance=0.05), rel=1e-3)
    with no_answer():
        bench.smu.query("*IDN?")


@pytest.mark.parametrize("setting", ["limiti 0.02", "range 2"])
def test_a_limit_or_a_range_trips_and_shorts_the_cell(bench, setting):
    bench.smu.write("smu1 set voltage 0.64")
    bench.smu.write(f"smu1 set {setting}")
    assert bench.smu.query("smu1 get error") == "false"
    assert (bench.smu.query("smu1 oneshot 0.3"), bench.smu.query("smu1 get error")) == ("", "true")
    assert bench.meters() == pytest.approx([0, 0.035], abs=2e-3)
    assert bench.smu.query("smu1 oneshot 0.64").startswith("[0.6")


def test_the_voltmeter_reads_the_open_cell(bench):
    bench.smu.write("smu1 set enabled 0")
    bench.smu.write("vsense1 set enabled 1")
    assert float(bench.smu.query("vsense1 measure").strip("[]")) == pytest.approx(V_OC, abs=2e-4)
