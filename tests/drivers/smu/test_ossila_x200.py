import math
from dataclasses import replace

import pytest

from drivers.errors import DriverError, LinkError, RangeError
from drivers.roles import SourceSetup
from tests.drivers.rack import bench_with
from tests.drivers.scripted import conversation

SETUP = SourceSetup(
    source="voltage", largest_level=0.7, compliance=0.1, measure_range=0.015, four_wire=False
)
HELLO = ("cloi hello", "Hello World")
OFF = ["smu1 set enabled 0", "smu1 set voltage 0", "smu1 set enabled 0"]


def setting(name, value):
    return [f"smu1 set {name} {value}", (f"smu1 get {name}", f"{value}\0")]


def on_range(code):
    return ("smu1 get range", str(code))


def switching_on(limit, code):
    return [
        *(*OFF, HELLO, ("serial", "d8803962f1a2")),
        *("cloi set precision 7", "smu1 set filter 1", "smu1 set hiz 0", "smu1 set limitv 10"),
        HELLO,
        *(f"smu1 set limiti {limit}", *setting("range", code)),
        *(f"smu1 set limiti {limit}", *setting("osr", 5)),
        on_range(code),
        *setting("voltage", 0),
        "smu1 set enabled 1",
        ("smu1 get voltage", "0"),
    ]


def point(level, reply):
    return [*setting("voltage", level), ("smu1 measure", reply)]


def test_a_trip_is_flagged_and_ends_a_sweep_that_had_begun_well():
    tripped = ("smu1 get error", "True")
    steps = [
        *switching_on(0.02, 2),
        *(*point(0.1, "[]"), tripped),
        *(*point(0.2, "[0.2,-1.2e-3]"), on_range(2)),
        *(*point(0.3, ""), tripped),
    ]
    with conversation("ossila-x200", steps) as smu:
        smu.change(SETUP, 0.0)
        (first,), (good,), (last,) = smu.sweep([0.1, 0.2, 0.3, 0.4])
    assert (good.voltage, good.current, good.flags) == (0.2, -0.0012, ())
    assert first.flags == last.flags == ("compliance",)
    assert math.isnan(last.current)


def test_a_small_current_is_read_again_on_a_lower_range():
    steps = [
        *switching_on(0.1, 1),
        *(*point(0.5, "[0.5,1.0e-4]"), on_range(1)),
        *(*setting("range", 4), ("smu1 measure", "[0.5,1.1234e-4]"), *setting("range", 1)),
    ]
    with conversation("ossila-x200", steps) as smu:
        smu.change(replace(SETUP, measure_range=None), 0.0)
        assert smu.measure(0.5).current == 1.1234e-4


def test_a_sweep_ends_above_the_limit_even_if_the_unit_does_not_trip():
    steps = [
        *switching_on(0.005, 2),
        *(*point(0.1, "[0.1,1e-3]"), on_range(2)),
        *(*point(0.2, "[0.2,6e-3]"), on_range(2)),
    ]
    with conversation("ossila-x200", steps) as smu:
        smu.change(replace(SETUP, compliance=0.005), 0.0)
        assert [each.flags for (each,) in smu.sweep([0.1, 0.2, 0.3])] == [(), ("compliance",)]


@pytest.mark.parametrize(
    "steps", [point(0.5, "[0.0,1e-7]"), [*point(0.5, "[0.5,1e-7]"), on_range(1)]]
)
def test_a_channel_that_has_restarted_gives_no_reading(steps):
    with conversation("ossila-x200", [*switching_on(0.02, 2), *steps]) as smu:
        smu.change(SETUP, 0.0)
        with pytest.raises(LinkError, match="went off by itself"):
            smu.measure(0.5)


@pytest.mark.parametrize(("level", "is_live"), [("0", None), ("0.4", True)])
def test_a_level_that_is_left_shows_that_switching_off_did_not_arrive(level, is_live):
    with conversation("ossila-x200", [*OFF, ("smu1 get voltage", level)]) as smu:
        smu.switch_off()
        assert smu.is_live() is is_live


def test_the_unconfirmed_queries_read_limit_and_state_back_when_asked_for():
    with bench_with("ossila-x200") as bench:
        smu = bench.open("ossila-x200", status_queries=True)
        smu.change(SETUP, 0.0)
        assert smu.is_live() is True
        bench.rack.faults.misreport_limit("smu")
        smu.configure(SETUP)
        with pytest.raises(DriverError, match="reads back"):
            smu.switch_on(0.0)
        assert smu.is_live() is False


@pytest.mark.parametrize(
    "change", [{"source": "current"}, {"four_wire": True}, {"compliance": 0.3}]
)
def test_what_it_cannot_do_is_refused_unsent(change):
    with conversation("ossila-x200", []) as smu, pytest.raises(RangeError):
        smu.configure(replace(SETUP, **change))
