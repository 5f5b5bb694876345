import pytest

from drivers.errors import DriverError, RangeError, ReplyError
from tests.drivers.rack import SETUP, bench_with
from tests.drivers.scripted import CLEAR, conversation


def sc10(command, value=None):
    return (command, f"{command}\r> " if value is None else f" {command}\r{value}\r>")


SC10_READY = [sc10("interlock?", 0), sc10("trig=0"), sc10("mode=1")]


def test_the_sc10_is_toggled_only_where_needed():
    steps = [
        sc10("id?", "THORLABS SC10 VERSION 1.07"),
        *(*SC10_READY, sc10("ens?", 0), sc10("ens"), sc10("ens?", 1), sc10("closed?", 0)),
        *(*SC10_READY, sc10("ens?", 1), sc10("closed?", 0)),
        *(sc10("ens?", 1), sc10("ens"), sc10("ens?", 0)),
        sc10("ens?", 0),
    ]
    with conversation("sc10", steps) as shutter:
        assert shutter.identify() == "THORLABS SC10 VERSION 1.07"
        shutter.set_open(True)
        shutter.set_open(True)
        shutter.switch_off()
        shutter.switch_off()


def test_an_sc10_toggle_without_a_reply_is_not_repeated_blindly():
    steps = [sc10("ens?", 1), ("ens", TimeoutError), CLEAR, sc10("ens?", 0)]
    with conversation("sc10", steps) as shutter:
        shutter.switch_off()


@pytest.mark.parametrize(
    ("setting", "message"),
    [("INTERLOCK TRIPPED", "interlock has"), ("BLADE STUCK", "did not open")],
)
def test_an_sc10_that_cannot_open_says_why(setting, message):
    with bench_with("sc10") as bench:
        bench.hands(f"SET shutter {setting}")
        with pytest.raises(DriverError, match=message):
            bench.open("sc10").set_open(True)


@pytest.mark.parametrize(
    ("options", "opens", "closes"),
    [({}, "dtr 1", "dtr 0"), ({"line": "rts", "open_when": "released"}, "rts 0", "rts 1")],
)
def test_a_control_line_has_a_polarity_and_no_state(options, opens, closes):
    with conversation("serial-line", [closes, opens, opens, closes, closes], **options) as shutter:
        shutter.identify()
        shutter.set_open(True)
        shutter.switch_off()
        assert shutter.is_live() is None


def test_a_digital_output_leaves_the_other_lines_as_they_are():
    steps = [
        (":SOUR2:TTL:ACT?", "6"),
        *(":SOUR2:BSIZ 4", ":SOUR2:TTL4:MODE EOT", ":SOUR2:TTL 14"),
        *[(":SOUR2:TTL:ACT?", "14")] * 2,
        ":SOUR2:TTL 6",
    ]
    with conversation("smu-digital", steps, line=4, open_when="high") as shutter:
        shutter.set_open(True)
        shutter.switch_off()


def test_a_2401_has_no_digital_output():
    identity = ("*IDN?", "KEITHLEY INSTRUMENTS INC.,MODEL 2401,1,A01")
    with (
        conversation("smu-digital", [identity, CLEAR, identity]) as shutter,
        pytest.raises(ReplyError, match="no digital outputs"),
    ):
        shutter.identify()


@pytest.mark.parametrize("protocol", ["SCPI", "488.1"])
def test_the_shutter_and_the_source_meter_share_one_connection(protocol):
    with bench_with("smu-digital") as bench:
        bench.hands(f"SET smu PROTOCOL {protocol}")
        shutter, smu = bench.open("smu-digital"), bench.open("keithley2400")
        shutter.set_open(True)
        smu.change(SETUP, 0.0)
        assert smu.measure(0.0).current == pytest.approx(-0.035, rel=0.01)
        shutter.set_open(False)
        assert abs(smu.measure(0.0).current) < 1e-6


def test_a_shutter_on_an_lcus_relay():
    steps = [*["\xa0\x03\x00\xa3"] * 2, "", *["\xa0\x03\x01\xa4"] * 2]
    with conversation("relay", steps, board="lcus", relay=3, open_when="off") as shutter:
        shutter.set_open(True)
        shutter.switch_off()
    assert not shutter.reports_state


@pytest.mark.parametrize(("board", "relay", "first"), [("numato", 7, 0), ("lcus", 8, 1)])
def test_shutter_and_pixels_on_one_board_leave_each_other_alone(board, relay, first):
    with bench_with("relay", models={"switch": board}) as bench:
        shutter, switch = bench.open("relay", board=board, relay=relay), bench.open(board)
        switch.use_relays(range(first, first + 6))
        shutter.set_open(True)
        switch.close_only([first + 2])
        assert (bench.rack.shutter_open, bench.rack.closed_pixels) == (True, (3,))
        switch.switch_off()
        assert not switch.is_live()
        bench.rack.clock.sleep(0.1)
        assert (bench.rack.shutter_open, bench.rack.closed_pixels) == (True, ())


def test_only_true_or_false_moves_a_shutter():
    with conversation("sc10", []) as shutter, pytest.raises(RangeError):
        shutter.set_open("closed")
