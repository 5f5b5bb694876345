import pytest

from drivers.errors import DriverError, RangeError
from tests.drivers.rack import bench_with
from tests.drivers.scripted import CLEAR, accepted, conversation


def numato(command, value=None):
    return (command, f"{command}\n\r>" if value is None else f"{command}\n\r{value}\n\r>")


def test_numato_breaks_before_it_makes_and_counts_on_in_letters():
    steps = [
        *(numato("relay off 0"), numato("relay read 0", "off")),
        *(numato("relay on G"), numato("relay read G", "on")),
        *("relay off 0", "relay off G"),
    ]
    with conversation("numato", steps, relays=32) as switch:
        switch.use_relays([0, 16])
        switch.close_only([16])
        switch.switch_off()


def test_no_relay_closes_while_another_is_stuck():
    steps = [numato("relay off 0"), numato("relay read 0", "on")]
    with conversation("numato", steps) as switch:
        switch.use_relays([0, 1])
        with pytest.raises(DriverError, match="relay 0 did not open"):
            switch.close_only([1])


def test_lcus_frames_are_sent_twice_and_apart():
    steps = [*["\xa0\x01\x00\xa1"] * 2, "", *["\xa0\x02\x01\xa3"] * 2, "", ""]
    with conversation("lcus", steps, relays=2) as switch:
        switch.close_only([2])
        assert switch.is_live() is None
    assert switch.clock.time >= 3 * 0.05


def test_lcus_opens_the_closed_relay_first_and_all_if_it_is_told_again():
    one_off, two_off = "\xa0\x01\x00\xa1", "\xa0\x02\x00\xa2"
    steps = [one_off, one_off, "", *["\xa0\x02\x01\xa3"] * 2, ""]
    with conversation("lcus", [*steps, two_off, two_off, one_off, two_off], relays=2) as switch:
        switch.close_only([2])
        switch.switch_off()
        switch.switch_off()


def test_an_lcus_board_that_reports_is_read_back():
    with bench_with("lcus") as bench:
        bench.hands("SET switch READBACK TEXT")
        switch = bench.open("lcus", read_back=True)
        assert switch.is_live() is False
        switch.close_only([2])
        assert switch.is_live() is True
        bench.rack.faults.inject("lost")
        with pytest.raises(DriverError, match="relay 2 did not open"):
            switch.close_only([1])


@pytest.mark.parametrize(
    ("options", "channel", "listed"),
    [
        ({}, 102, "102"),
        ({}, 112, "112"),
        ({"pole_relay": "open"}, 112, "112,123"),
        ({"four_wire": True}, 102, "102,112,123"),
        ({"four_wire": True, "pole_relay": "open"}, 202, "202,212"),
    ],
)
def test_the_2700_opens_all_first_and_leaves_its_meter_out(options, channel, listed):
    steps = [
        (":ROUT:MULT:CLOS?", "(@101,125)"),
        *(
            accepted(":ROUT:SCAN:LSEL NONE;:ROUT:OPEN:ALL"),
            ("*OPC?", "1"),
            (":ROUT:MULT:CLOS?", "(@)"),
        ),
        *(accepted(f":ROUT:MULT:CLOS (@{listed})"), ("*OPC?", "1")),
        *[(":ROUT:MULT:CLOS?", f"(@{listed})")] * 2,
        *(CLEAR, ":ROUT:SCAN:LSEL NONE", ":ROUT:OPEN:ALL"),
    ]
    with conversation("keithley2700", steps, **options) as switch:
        switch.close_only([channel])
        switch.close_only([channel])
        switch.switch_off()


@pytest.mark.parametrize(("name", "first"), [("numato", 0), ("lcus", 1), ("keithley2700", 101)])
def test_each_pixel_is_connected_alone(name, first):
    with bench_with(name) as bench:
        switch = bench.open(name)
        switch.use_relays(range(first, first + 6))
        for pixel in (6, 1, 2, 5):
            switch.close_only([first + pixel - 1])
            assert bench.rack.closed_pixels == (pixel,)
        assert not bench.rack.parallel_pixels


@pytest.mark.parametrize(
    ("name", "relays"),
    [
        ("numato", [8]),
        ("lcus", [0]),
        ("keithley2700", [121]),
        ("numato", [1.0]),
        ("numato", "1"),
        ("numato", None),
    ],
)
def test_a_relay_that_it_does_not_have_is_refused_unsent(name, relays):
    with conversation(name, []) as switch:
        for method in (switch.use_relays, switch.close_only):
            with pytest.raises(RangeError):
                method(relays)
