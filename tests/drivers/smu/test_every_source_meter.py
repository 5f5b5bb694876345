"""What every source-meter must do to a cell, on the simulated rack."""

import math

import numpy as np
import pytest

from drivers.errors import DriverError, IdentityError, LinkError, RangeError, ReplyError
from drivers.roles import SourceSetup
from tests.drivers.rack import SOURCE_METERS, bench_with, setup_for

FOUR_QUADRANT = ["keithley2401", "keithley2450", "keithley2600", "b2900"]
MODELS = {
    "keithley2400": [f"keithley{n}" for n in (2400, 2401, 2410, 2420, 2425, 2430, 2440)],
    "keithley2450": [f"keithley{n}" for n in (2450, 2460, 2461)],
    "keithley2600": [f"keithley{n}" for n in (2601, "2602a", 2604, 2611, 2612, 2634, 2635, 2636)],
    "b2900": ["b2901", "b2902", "b2911", "b2912"],
    "ossila-x200": ["ossila-x200"],
}
OPEN_CIRCUIT = SourceSetup(source="current", largest_level=0.0, compliance=2.0, delay=0.02)


def swept(smu, levels):
    return [reading for chunk in smu.sweep(levels) for reading in chunk]


def lit(bench, name, **changes):
    bench.hands("SUNS 1")
    smu = bench.open(name)
    smu.change(setup_for(smu, **changes), 0.0)
    return smu


@pytest.mark.parametrize(
    ("name", "model", "transport"),
    [(name, model, "in-process") for name in MODELS for model in MODELS[name]]
    + [(name, MODELS[name][0], "socket") for name in MODELS],
)
def test_every_model_finds_the_maximum_power_and_ends_off(name, model, transport):
    with bench_with(name, transport, models={"smu": model}, lead_resistance=0.0) as bench:
        smu = lit(bench, name, measure_range=0.04)
        readings = swept(smu, np.linspace(0.45, 0.6, 16))
        power = max(-each.voltage * each.current for each in readings)
        assert power == pytest.approx(bench.rack.steady_maximum_power(), rel=0.005)
        assert {each.flags for each in readings} == {()}
        assert all(0.04 <= each.current_range <= 0.2 for each in readings)
        smu.switch_off()
        assert not smu.is_live()
        smu.hand_back()
        assert not bench.rack.live_sources()
        assert abs(float(bench.rack.hands.ask("METER?").split(",")[1])) < 1e-9


@pytest.mark.parametrize(("name", "model"), [(n, m) for n in MODELS for m in MODELS[n]])
def test_every_model_takes_the_corners_of_its_own_limits(name, model):
    with bench_with(name, models={"smu": model}) as bench:
        bench.hands("FIXTURE OPEN")
        smu = bench.open(name)
        smu.identify()
        for volts in (1.0, smu.max_voltage, 0.1):
            amps = smu.max_current_at(volts)
            smu.change(setup_for(smu, largest_level=volts, compliance=amps), 0.0)
            if smu.can_source_current:
                setup = setup_for(
                    smu, source="current", largest_level=amps, compliance=volts + 0.1 * (volts < 1)
                )
                smu.change(setup, 0.0)
        assert bench.rack.live_sources() == ["smu"]


@pytest.mark.parametrize("name", FOUR_QUADRANT)
def test_voc_after_a_dark_reading_draws_no_current(name):
    with bench_with(name) as bench:
        bench.hands("SUNS 0")
        smu = bench.open(name)
        smu.change(OPEN_CIRCUIT, 0.0)
        smu.measure(0.0)
        bench.hands("SUNS 1")
        bench.rack.stress.reset()
        reading = smu.measure(0.0)
        # n kT/q ln(Iph / I0) of the cell.
        assert reading.voltage == pytest.approx(1.3 * 0.025693 * math.log(0.035 / 1e-10), abs=2e-3)
        assert reading.voltage_range >= 2
        assert bench.rack.stress.max_current < 1e-6


@pytest.mark.parametrize("name", FOUR_QUADRANT)
@pytest.mark.parametrize("level", [-0.3, 0.01, 0.5])
def test_a_sense_lead_that_comes_off_is_flagged_and_ends_the_sweep(name, level):
    with bench_with(name) as bench:
        smu = lit(bench, name)
        assert smu.measure(level).flags == ()
        bench.hands("SENSE OPEN")
        readings = swept(smu, [level] * 200)
        assert "sense-open" in readings[0].flags
        assert len(readings) < 30


@pytest.mark.parametrize("name", FOUR_QUADRANT)
def test_the_compliance_alone_is_not_taken_for_an_open_sense_lead(name):
    with bench_with(name) as bench:
        readings = swept(lit(bench, name, compliance=0.02), [-0.2, 0.0, 0.3, 0.65, 0.9])
        limited = ("compliance",)
        assert [each.flags for each in readings] == [limited, limited, limited, (), limited]


@pytest.mark.parametrize("name", SOURCE_METERS)
def test_a_sweep_can_stop_at_the_limit(name):
    with bench_with(name) as bench:
        bench.hands("FIXTURE RESISTOR 100")
        smu = lit(bench, name, compliance=0.0045, stop_at_compliance=True)
        readings = swept(smu, np.linspace(0.1, 1.0, 10))
        assert [each.flags for each in readings] == [()] * 4 + [("compliance",)]


@pytest.mark.parametrize("name", FOUR_QUADRANT)
def test_a_fixed_range_limits_the_current(name):
    with bench_with(name) as bench:
        bench.hands("FIXTURE RESISTOR 10")
        reading = lit(bench, name, measure_range=0.01).measure(0.5)
        assert reading.flags == ("compliance",)
        assert reading.current == pytest.approx(0.0103, rel=0.03)


@pytest.mark.parametrize("name", SOURCE_METERS)
def test_automatic_ranging_reads_a_small_current_on_a_small_range(name):
    with bench_with(name) as bench:
        bench.hands("FIXTURE RESISTOR 1e5")
        reading = lit(bench, name, nplc=1).measure(0.5)
        assert reading.current == pytest.approx(5e-6, rel=0.01)
        assert 1e-5 <= reading.current_range <= 2e-5


@pytest.mark.parametrize("name", FOUR_QUADRANT)
def test_changing_limit_range_and_speed_spares_the_relay(name):
    with bench_with(name) as bench:
        bench.hands("FIXTURE RESISTOR 1000")
        smu = lit(bench, name)
        closings = bench.rack.relay_closings
        for compliance, fixed in [(1e-5, None), (1.0, 1.0), (1e-3, 1e-3), (0.1, None), (2e-3, 0.1)]:
            smu.change(setup_for(smu, compliance=compliance, measure_range=fixed, nplc=1), 0.5)
            expected = min(compliance, 5e-4)
            assert smu.measure(0.5).current == pytest.approx(expected, abs=0.01 * compliance)
        assert bench.rack.relay_closings == closings
        smu.change(OPEN_CIRCUIT, 0.0)
        assert bench.rack.relay_closings == closings + 1


@pytest.mark.parametrize("name", SOURCE_METERS)
def test_a_power_cut_between_two_readings_gives_no_reading(name):
    with bench_with(name) as bench:
        smu = lit(bench, name)
        bench.rack.faults.outage("smu", 1, "power")
        bench.rack.clock.sleep(30)
        with pytest.raises(LinkError):
            smu.measure(0.5)
        assert smu.reconnect() is False
        assert not bench.rack.live_sources()
        with pytest.raises(DriverError, match="no set-up"):
            smu.measure(0.5)


@pytest.mark.parametrize(
    ("answer", "error"),
    [
        ("MODEL 2400,4105838,C32", IdentityError),
        ("MODEL 2400,41058370,C32", IdentityError),
        ("MODEL 2000,4105837,C32", IdentityError),
        ("MODEL 2400,41#5837,C32", ReplyError),
        ("MODEL 2@00,4105837,C32", ReplyError),
        ("MODEL 2400,4105837,C", ReplyError),
    ],
)
def test_after_an_outage_another_unit_is_told_from_a_damaged_identity(answer, error):
    with bench_with("keithley2400") as bench:
        meter, maker = bench.rack.instruments["smu"], "KEITHLEY INSTRUMENTS INC.,"
        known = meter.identity = maker + "MODEL 2400,4105837,C32"
        smu = lit(bench, "keithley2400")
        meter.identity = maker + answer
        for _ in range(2):
            with pytest.raises(error):
                smu.reconnect()
        meter.identity = known
        smu.reconnect()
        assert smu.identity == known


@pytest.mark.parametrize("name", ["keithley2450", "keithley2600", "b2900"])
@pytest.mark.parametrize("fault", ["late", "timeout", "garbled"])
def test_on_usb_without_a_device_clear_replies_stay_in_step(name, fault):
    with bench_with(name, links={"smu": "usb"}) as bench:
        bench.hands("FIXTURE RESISTOR 100")
        smu = lit(bench, name)
        bench.rack.faults.burst(fault, 5)
        good = 0
        for level in np.linspace(0.1, 0.9, 9):
            try:
                assert smu.measure(level).current == pytest.approx(level / 100, rel=0.01)
                good += 1
            except DriverError:
                pass
        assert good >= 4
        smu.switch_off()
        assert smu.is_live() is False


@pytest.mark.parametrize("transport", ["in-process", "socket"])
@pytest.mark.parametrize(
    ("name", "second"), [("keithley2600", "b"), ("b2900", 2), ("ossila-x200", 2)]
)
def test_the_second_channel_reads_a_reference_diode_beside_the_cell(name, second, transport):
    with bench_with(name, transport, models={"reference": "second-channel"}) as bench:
        smu, reference = lit(bench, name), bench.open(name, channel=second)
        assert reference.link is smu.link
        reference.change(setup_for(smu, largest_level=0.0, four_wire=False), 0.0)
        assert smu.measure(0.1).current == pytest.approx(-0.035, rel=0.01)
        assert reference.measure(0.0).current == pytest.approx(-0.01, rel=0.01)
        reference.switch_off()
        assert smu.is_live()
        assert not reference.is_live()


@pytest.mark.parametrize(
    ("name", "model", "second"), [("keithley2600", "keithley2601", "b"), ("b2900", "b2901", 2)]
)
def test_a_second_channel_that_is_not_there_is_named(name, model, second):
    with (
        bench_with(name, models={"smu": model}) as bench,
        pytest.raises(DriverError, match="only one channel"),
    ):
        bench.open(name, channel=second).identify()


@pytest.mark.parametrize("name", SOURCE_METERS)
@pytest.mark.parametrize(
    "wrong", [None, "1", {}, 10**6000, True], ids=lambda each: type(each).__name__
)
def test_a_wrong_type_is_refused_unsent(name, wrong):
    with bench_with(name) as bench:
        smu = bench.open(name)
        for call in (lambda: smu.configure(wrong), lambda: smu.change(setup_for(smu), wrong)):
            with pytest.raises(RangeError):
                call()
        assert bench.rack.faults.exchanges == 0


@pytest.mark.parametrize("name", SOURCE_METERS)
def test_setting_up_and_handing_back_never_drive_a_lit_cell_and_hardly_load_it(name):
    with bench_with(name) as bench:
        bench.hands("SUNS 1")
        smu = bench.open(name)
        smu.switch_off()
        assert not smu.is_live()
        bench.rack.stress.reset()
        closings = bench.rack.relay_closings
        smu.configure(setup_for(smu))
        smu.hand_back()
        assert not bench.rack.stress.driven
        # Only the 2450 is reset. Its off state then allows 10 % of the 100 µA range.
        assert bench.rack.stress.max_current <= (10.5e-6 if name == "keithley2450" else 0)
        assert bench.rack.relay_closings == closings or name == "keithley2450"


@pytest.mark.parametrize("name", SOURCE_METERS)
@pytest.mark.parametrize("nplc", [0.1, 1])
def test_after_a_few_readings_the_time_for_a_point_is_right(name, nplc):
    with bench_with(name) as bench:
        smu = lit(bench, name, nplc=0.5)
        swept(smu, [0.1, 0.1])
        setup = setup_for(smu, nplc=nplc, delay=0.02, measure_range=0.04)
        smu.change(setup, 0.1)
        expected = smu.seconds_per_point(setup)
        times = [each.time for each in swept(smu, np.linspace(0.1, 0.5, 22))]
        assert np.mean(np.diff(times)) == pytest.approx(expected, rel=0.05)
