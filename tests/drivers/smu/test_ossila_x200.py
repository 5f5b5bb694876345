import math
from dataclasses import replace

import pytest

from drivers.errors import RangeError
from drivers.roles import SourceSetup
from tests.drivers.scripted import conversation

SETUP = SourceSetup(
    source="voltage", largest_level=0.7, compliance=0.1, measure_range=0.015, four_wire=False
)
HELLO = ("cloi hello", "Hello World")
ENABLED = ("smu1 get enabled", "True")


def setting(name, value):
    return [f"smu1 set {name} {value}", (f"smu1 get {name}", f"{value}\0")]


def switching_on(limit, code):
    return [
        *("smu1 set enabled 0", "smu1 set voltage 0", HELLO, ("serial", "d8803962f1a2")),
        *("cloi set precision 7", "smu1 set filter 1", "smu1 set hiz 0", "smu1 set limitv 10"),
        HELLO,
        f"smu1 set limiti {limit}",
        *setting("range", code),
        *setting("osr", 5),
        ("smu1 get range", str(code)),
        ("smu1 get limiti", str(limit)),
        *setting("voltage", 0),
        "smu1 set enabled 1",
        ENABLED,
    ]


def point(level, reply):
    return [*setting("voltage", level), ("smu1 measure", reply)]


def test_a_trip_is_flagged_and_ends_a_sweep_that_had_begun_well():
    tripped = ("smu1 get error", "True")
    steps = [
        *switching_on(0.02, 2),
        *(*point(0.1, "[]"), tripped),
        *(*point(0.2, "[0.2,-1.2e-3]"), ENABLED),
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
        *(*point(0.5, "[0.5,1.0e-4]"), ENABLED),
        *(*setting("range", 4), ("smu1 measure", "[0.5,1.1234e-4]"), *setting("range", 1)),
    ]
    with conversation("ossila-x200", steps) as smu:
        smu.change(replace(SETUP, measure_range=None), 0.0)
        assert smu.measure(0.5).current == 1.1234e-4


def test_without_the_unconfirmed_queries_it_cannot_tell_its_state():
    steps = [step for step in switching_on(0.02, 2)[:-1] if step[0] != "smu1 get limiti"]
    with conversation("ossila-x200", [*steps, HELLO, HELLO], status_queries=False) as smu:
        smu.change(SETUP, 0.0)
        assert smu.is_live() is None


@pytest.mark.parametrize(
    "change", [{"source": "current"}, {"four_wire": True}, {"compliance": 0.3}]
)
def test_what_it_cannot_do_is_refused_unsent(change):
    with conversation("ossila-x200", []) as smu, pytest.raises(RangeError):
        smu.configure(replace(SETUP, **change))
