"""An open sense lead is named, before a run or within it, and the cell is not driven."""

import pytest

import ivlab
from ivlab.procedures.routes.faults import ContactError
from tests.helpers.simulated_bench import simulated, write_cell

SOURCE_METER = [
    ("light-iv", {}),
    ("light-iv", {"contact_check": False, "start": 0, "stop": 0.6}),
    ("dark-iv", {}),
    ("dark-iv", {"contact_check": False, "start": 0, "stop": 0.6}),
    ("dark-iv", {"start_current": 1e-4, "stop_current": 1e-2}),
    ("multi-intensity", {}),
    ("suns-voc", {}),
    ("hold", {"tolerance": 0}),
    ("hold", {"bias": 0.5, "tolerance": 0}),
    ("mppt", {}),
    ("ageing", {"pixels": "a"}),
]
OTHERS = [
    *[("light-iv", {"route": route}) for route in ("load", "source", "generator")],
    *[(kind, {"route": route}) for kind in ("mppt", "suns-voc") for route in ("load", "source")],
    ("dark-iv", {"route": "source"}),
    ("cv", {"zero": "never"}),
]


@pytest.mark.parametrize(("kind", "settings"), SOURCE_METER + OTHERS)
def test_an_open_lead_is_named_before_the_first_reading(tmp_path, kind, settings):
    bench, rack = simulated()
    rack.hands.ask("SENSE OPEN")
    points = []
    with bench, pytest.raises(ContactError, match="sense lead"):
        bench.measure(kind, out=tmp_path, on_point=points.append, **settings)
    assert not points
    assert rack.stress.max_voltage < 0.66  # Voc at one sun
    assert rack.stress.max_forward_current < 5e-3


@pytest.mark.parametrize(("kind", "settings"), SOURCE_METER + OTHERS)
def test_a_lead_that_comes_off_ends_the_run(tmp_path, kind, settings):
    def listen(point):
        points.append(point)
        if len(points) == 3:
            rack.hands.ask("SENSE OPEN")
            struck.append(rack.clock.now())

    bench, rack = simulated(limits={"max_current": 0.1})
    points, struck = [], []
    with bench:
        with pytest.raises(ContactError, match="sense lead") as caught:
            bench.measure(kind, out=tmp_path, on_point=listen, **settings)
        assert not rack.live_sources()
        assert rack.clock.now() - struck[0] < 3
    assert caught.value.fault == ivlab.read(bench.last_run.path)[0].header["Contact fault"]
    assert not caught.value.is_bad_pixel
    blind = [point for point in points[3:] if abs(point.voltage) < 1e-3 and not point.flags]
    assert [point for point in blind if not abs(point.setpoint) < 0.02] == []


def test_two_wires_need_no_sense_leads(tmp_path):
    bench, rack = simulated()
    rack.hands.ask("SENSE OPEN")
    with bench:
        run = bench.measure("light-iv", wires=2, points=21, out=tmp_path)
    assert run.results[0].values["v_oc"].value == pytest.approx(0.656, abs=3e-3)


@pytest.mark.parametrize("kind", ["light-iv", "dark-iv", "suns-voc"])
def test_long_leads_and_a_leaky_cell_raise_no_alarm(tmp_path, kind):
    cell = write_cell(tmp_path, resistance_shunt=5.0)
    bench, _ = simulated(cell=cell, simulation={"lead_resistance": 3.0})
    with bench:
        assert bench.measure(kind, points=11, out=tmp_path).status == "finished"


@pytest.mark.parametrize(
    ("kind", "settings"), [("mppt", {}), ("hold", {"bias": 0.5, "tolerance": 0})]
)
def test_a_lead_is_watched_between_rare_readings(tmp_path, kind, settings):
    bench, rack = simulated()
    rack.faults.call_after(100, lambda: rack.hands.ask("SENSE OPEN"))
    with bench, pytest.raises(ContactError, match="sense lead"):
        bench.measure(kind, duration="2 h", interval="1 h", out=tmp_path, **settings)
    assert rack.clock.now() < 132
    assert rack.stress.max_forward_current < 1.35 * 0.038  # Isc
